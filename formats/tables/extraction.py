"""Taking series out of a table: choose the columns, place the rows, read the numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.system import quoted
from trendtools.formats.tables import selection, value_choice
from trendtools.formats.tables.censored import Marks, read_with_limits, with_lowest_limit
from trendtools.formats.tables.column_values import (
    ColumnValues,
    read_values,
    scaled_units,
    unwrap_days,
)
from trendtools.formats.tables.numbers import is_censored, is_missing, unmarked
from trendtools.formats.tables.placing import Placed, place_table
from trendtools.formats.tables.table import OpenChoiceError, Table, listing
from trendtools.formats.tables.time_doubts import time_warnings
from trendtools.formats.tables.times import time_columns
from trendtools.formats.tables.unfolding import unfold
from trendtools.formats.tables.vocabulary import PLACE, STANDARD_ERROR
from trendtools.series.averaging import Averaging, averaged
from trendtools.series.series import Series
from trendtools.series.spacing import Placement
from trendtools.series.time_names import folded
from trendtools.series.time_parts import TimeColumns


@dataclass(frozen=True, eq=False)
class Roles:
    """The columns of a `table` that hold the time, the series, and what goes with the series."""

    table: Table
    time: TimeColumns
    chosen: list[int]
    others: list[int]


@dataclass(frozen=True, eq=False)
class Extract:
    """The `series` of the chosen columns and then of the others, with how they were read."""

    roles: Roles
    placed: Placed
    first_values: ColumnValues
    series: list[Series]
    warnings: list[str]

    def in_blocks(self, averaging: Averaging) -> "Extract":
        series, notes = average_series(self.series, averaging, len(self.roles.chosen))
        return replace(self, series=series, warnings=[*self.warnings, *notes])


def average_series(
    series: list[Series], averaging: Averaging, fitted: int
) -> tuple[list[Series], list[str]]:
    """Return the blocks of some series of a table, and the notes as warnings about its file."""
    notes: list[str] = []
    with series[0].locating_errors():
        found = averaged(series, averaging, notes, fitted)
    return found, [f"{series[0].source}: {note}" for note in notes]


def one_series(table: Table, extra: Sequence[str] = ()) -> Extract:
    """Return the series that the options choose, or else the only one; then the `extra` columns."""
    if len(table.options.value) > 1:
        raise InputError("this command takes one --value; for many series use `trendtools batch`")
    warnings = table.warnings
    refuse_several_rows(table)
    roles = find_roles(table, [table.find(name) for name in extra], warnings)
    return extract(with_only_value(roles, warnings), warnings)


def all_series(table: Table, extra: Sequence[str] = ()) -> Extract:
    """Return the series that the options choose, or else every one; then the `extra` columns."""
    if table.options.monthly:
        return one_series(table, extra)
    warnings = table.warnings
    refuse_several_rows(table)
    roles = given_roles(table, [table.find(name) for name in extra])
    if not roles.chosen:
        taken = [*roles.time.columns, *roles.others, *Marks(table).columns]
        roles = replace(roles, chosen=value_choice.every_value(table, taken, warnings))
    return extract(roles, warnings)


def given_roles(table: Table, others: list[int]) -> Roles:
    chosen = [table.find(name) for name in table.options.value]
    time = time_columns(table, [*chosen, *others, *Marks(table).columns])
    return Roles(table, time, chosen, others)


def find_roles(table: Table, others: list[int], warnings: list[str]) -> Roles:
    """Find the time of one series, which may lie in part in the headings."""
    if table.options.monthly and table.options.value:
        raise InputError(
            "--monthly takes the twelve month columns, so no other column can be chosen"
        )
    unfolded = None if table.options.value else unfold(table, others, warnings)
    if unfolded is None:
        return given_roles(table, others)
    values = len(unfolded.table.names) - 1
    return Roles(unfolded.table, unfolded.time, [values], list(map(unfolded.kept.index, others)))


def with_only_value(roles: Roles, warnings: list[str]) -> Roles:
    if roles.chosen:
        return roles
    table = roles.table
    taken = [*roles.time.columns, *roles.others, *Marks(table).columns]
    try:
        return replace(roles, chosen=[value_choice.only_value(table, taken, roles.time, warnings)])
    except OpenChoiceError as error:
        raise with_next_choices(error, table, roles.time) from None


def with_next_choices(error: OpenChoiceError, table: Table, time: TimeColumns) -> OpenChoiceError:
    """Tell at once what else must be given, so that the second try succeeds."""
    more = []
    if word := word_for_missing(table, time):
        advice = f"if it means a missing value, give --missing {quoted(word)}"
        more.append(f"Also, {word!r} stands among the numbers; {advice}")
    try:
        place_table(table, time, (), [])
    except OpenChoiceError as other:
        more.append(f"Also{other.choice}")
    except InputError:
        # Any other fault is reported once the values are chosen.
        pass
    return OpenChoiceError("\n".join([str(error), *more])) if more else error


def word_for_missing(table: Table, time: TimeColumns) -> str | None:
    """Return a word that most columns of numbers hold, unless it marks a non-detect."""
    columns = [table.columns[column] for column in value_choice.value_columns(table, time.columns)]
    words = Counter(
        cell
        for cells in columns
        if isinstance(cells, list)
        for cell in sorted(filter(str.isalpha, set(cells)))
        if not (is_missing(cell, table.options.missing) or is_censored(cell) or unmarked(cell))
    )
    return next((word for word, count in words.most_common(1) if 2 * count > len(columns)), None)


def extract(roles: Roles, warnings: list[str]) -> Extract:
    table = roles.table
    time = roles.time
    used = [*roles.chosen, *roles.others]
    placed = place_table(table, time, used, warnings)
    placement = placed.placement
    warnings += time_warnings(table, time, used, placement.timeline.unit)
    warnings += several_places(table, used)
    marks = Marks(table)
    values = [read_chosen(marks, column, time, warnings) for column in roles.chosen]
    marks.refuse_marked(roles.chosen[0], roles.others, time.columns)
    series = [as_series(table, placement, *pair) for pair in zip(roles.chosen, values)]
    series = [scaled(one, table.options.scale) for one in series]
    series += [companion(table, placement, column, warnings) for column in roles.others]
    return Extract(roles, placed, values[0], series, warnings)


def read_chosen(marks: Marks, column: int, time: TimeColumns, warnings: list[str]) -> ColumnValues:
    limited = read_with_limits(marks, column, time.columns, warnings)
    return finish_values(marks.table, column, limited, warnings)


def finish_values(
    table: Table, column: int, limited: ColumnValues | None, warnings: list[str]
) -> ColumnValues:
    """Return the values of one series. `limited` has them already, if some lie beyond a limit."""
    if limited is not None:
        return with_lowest_limit(table, column, limited, warnings)
    found = read_values(table, column, warnings)
    return found._replace(values=unwrap_days(table, column, found.values, warnings))


def as_series(table: Table, placement: Placement, column: int, found: ColumnValues) -> Series:
    name = table.names[column]
    cell = table.provenance.cell
    return Series(
        source=table.source,
        name=f"{name} at {cell}" if cell else name,
        timeline=placement.timeline,
        values=placement.spread(found.values),
        lines=placement.origins(table.lines),
        units=table.units_of(column),
        sides=None if found.sides is None else placement.spread(found.sides),
    )


def scaled(series: Series, scale: float | None) -> Series:
    if scale is None:
        return series
    sides = None if series.sides is None else series.sides * np.sign(scale)
    units = scaled_units(series.units, scale)
    return series._replace(values=series.values * scale, sides=sides, units=units)


def companion(table: Table, placement: Placement, column: int, warnings: list[str]) -> Series:
    """Return a column that goes with the series. That of the sites has their names as labels."""
    if column != table.site:
        return as_series(table, placement, column, read_values(table, column, warnings))
    cells = np.array(table.text(column))
    labels, codes = np.unique(cells, return_inverse=True)
    missing = ["", "NA", "nan"] if table.options.finds_codes else [""]
    numbers = ColumnValues(np.where(np.isin(cells, missing), np.nan, codes))
    return as_series(table, placement, column, numbers)._replace(labels=labels.tolist())


def error_hints(roles: Roles) -> list[str]:
    """Name a column that looks like the standard error of the values."""
    table = roles.table
    value = roles.chosen[0]
    own = re.escape(folded(table.names[value]))
    named = re.compile(rf"{own}[ _.]*({STANDARD_ERROR})|({STANDARD_ERROR})[ _.]*(of )?{own}")
    for column, name in enumerate(map(folded, table.headings)):
        is_next = column == value + 1 and re.fullmatch(STANDARD_ERROR, name)
        is_free = column not in roles.chosen and column not in roles.others
        if (is_next or named.fullmatch(name)) and is_free and table.is_numeric(column):
            flag = f"--errors {quoted(table.choice(column))}"
            remark = f"if {table.names[column]} holds the standard errors, give {flag}"
            return [table.remark(None, remark)]
    return []


def refuse_several_rows(table: Table) -> None:
    """Refuse a table with times as columns if more than one row, and so series, is left."""
    if not table.provenance.is_transposed or table.lines[0] == table.lines[-1]:
        return
    keys = selection.row_keys(table)
    way = selection.which_series(table, keys) if keys else "choose one with --lines"
    raise table.open_choice(None, f"the times are columns, and each row is a series; {way}")


def several_places(table: Table, used: Sequence[int]) -> list[str]:
    """Warn if rows of several places, which do not overlap in time, are taken as one series."""
    if table.options.has_blocks:
        return []
    for column, name in enumerate(table.headings):
        if PLACE.fullmatch(folded(name)) and column not in used and not table.is_constant(column):
            labels = listing(list(dict.fromkeys(table.text(column))), 3)
            joined = f"rows with different {name} ({labels}) are taken as one series"
            return [table.remark(None, f"{joined}; --where chooses one")]
    return []
