"""A prior for the mixing height: a table of height above ground and weight."""

from pathlib import Path

from trendtools.arrays import Floats
from trendtools.formats.soundings.quantities import Unit, unit_in, words
from trendtools.formats.tables.column_values import read_values
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.tables.value_choice import value_columns


def read_prior(path: Path, decimal: str | None) -> tuple[Floats, Floats]:
    table = read_table(path, TableOptions(decimal=decimal))
    columns = value_columns(table, ())
    if len(columns) != 2:
        raise table.error(
            None, f"a prior has two columns, height above ground and weight, not {len(columns)}"
        )
    height, weight = (
        reversed(columns) if words(table.names[columns[0]]) in ("weight", "prior") else columns
    )
    unit = unit_in(table.names[height], "height") or Unit(1)
    heights, weights = (read_values(table, column, []).values for column in (height, weight))
    return unit.factor * heights, weights
