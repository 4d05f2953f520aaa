"""Reading the file of `mixheight --prior`: a table of height above ground and weight."""

from pathlib import Path

from trendtools.arrays import Floats
from trendtools.formats.soundings.quantities import Unit, find_unit, normalise
from trendtools.formats.tables.column_values import read_values
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.tables.value_choice import list_value_columns


def read_prior(path: Path, decimal: str | None) -> tuple[Floats, Floats]:
    """Return the heights in metres and their weights. Heights come first, unless named second."""
    table = read_table(path, TableOptions(decimal=decimal))
    columns = list_value_columns(table, ())
    if len(columns) != 2:
        raise table.error(
            None, f"a prior has two columns, height above ground and weight, not {len(columns)}"
        )
    height_column, weight_column = columns
    if normalise(table.names[height_column]) in ("weight", "prior"):
        weight_column, height_column = columns
    unit = find_unit(table.names[height_column], "height") or Unit(1)
    heights = read_values(table, height_column, []).values
    weights = read_values(table, weight_column, []).values
    return unit.factor * heights, weights
