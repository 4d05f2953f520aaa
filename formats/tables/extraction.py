"""Taking series out of a table: choose the columns, place the rows in time, read the numbers.

A command calls `extract_one_series` or `extract_all_series` with the `Table` from
`reading.read_table`. The batch reader uses the single steps, since it repeats some of them for each
series.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.system import quote_for_shell
from trendtools.formats.tables import selection, value_choice
from trendtools.formats.tables.censored import (
    NonDetectMarks,
    assume_detection_limits,
    read_with_non_detects,
)
from trendtools.formats.tables.column_values import (
    ColumnValues,
    read_values,
    scale_units,
    unwrap_days,
)
from trendtools.formats.tables.numbers import is_missing, is_non_detect, strip_mark
from trendtools.formats.tables.placing import PlacedRows, place_table
from trendtools.formats.tables.table import OpenChoiceError, Table, format_listing
from trendtools.formats.tables.time_doubts import time_warnings
from trendtools.formats.tables.times import find_time_columns
from trendtools.formats.tables.unfolding import unfold
from trendtools.formats.tables.vocabulary import PLACE, STANDARD_ERROR
from trendtools.series.averaging import Averaging, average_into_blocks
from trendtools.series.placement import Placement
from trendtools.series.series import Series
from trendtools.series.time_names import fold_name
from trendtools.series.time_parts import TimeColumns


@dataclass(frozen=True, eq=False)
class ColumnRoles:
    """What the columns of a `table` are used for.

    The `chosen` columns hold the series to fit, and are empty until that is settled. The `others`
    go with those series, as regressors, standard errors or sites do.
    """

    table: Table
    time: TimeColumns
    chosen: list[int]
    others: list[int]


@dataclass(frozen=True, eq=False)
class ExtractedSeries:
    """The `series` of the chosen columns and then of the others, with how they were read.

    `first_values` is the first chosen column before it was placed in time.
    """

    roles: ColumnRoles
    placed: PlacedRows
    first_values: ColumnValues
    series: list[Series]
    warnings: list[str]

    def in_blocks(self, averaging: Averaging) -> "ExtractedSeries":
        """Return the series averaged into the blocks, such as years, that the user asks for."""
        warnings = list(self.warnings)
        series = average_series(self.series, averaging, len(self.roles.chosen), warnings)
        return replace(self, series=series, warnings=warnings)


def average_series(
    series: list[Series], averaging: Averaging, fitted_count: int, warnings: list[str]
) -> list[Series]:
    """Return the blocks of some series of one table, naming its file in every error and warning.

    The first `fitted_count` series are to be fitted, and the rest go with them.
    """
    block_warnings: list[str] = []
    with series[0].locating_errors():
        blocks = average_into_blocks(series, averaging, block_warnings, fitted_count)
    warnings += [f"{series[0].source}: {warning}" for warning in block_warnings]
    return blocks


def extract_one_series(table: Table, extra: Sequence[str] = ()) -> ExtractedSeries:
    """Return the series that the options choose, or else the only one, then the `extra` columns."""
    if len(table.options.value) > 1:
        raise InputError("this command takes one --value; for many series use `trendtools batch`")
    warnings = table.warnings
    refuse_several_rows(table)
    others = [table.find(name) for name in extra]
    roles = find_roles(table, others, warnings)
    if not roles.chosen:
        roles = replace(roles, chosen=[choose_value_column(roles, warnings)])
    return extract_series(roles, warnings)


def extract_all_series(table: Table, extra: Sequence[str] = ()) -> ExtractedSeries:
    """Return the series that the options choose, or else every one, then the `extra` columns."""
    if table.options.monthly:
        return extract_one_series(table, extra)
    warnings = table.warnings
    refuse_several_rows(table)
    others = [table.find(name) for name in extra]
    roles = find_given_roles(table, others)
    if not roles.chosen:
        chosen = value_choice.choose_all_values(table, list_taken_columns(roles), warnings)
        roles = replace(roles, chosen=chosen)
    return extract_series(roles, warnings)


def find_given_roles(table: Table, others: list[int]) -> ColumnRoles:
    """Return the columns that --value names, if any, and find the time among the rest."""
    chosen = [table.find(name) for name in table.options.value]
    time = find_time_columns(table, [*chosen, *others, *NonDetectMarks(table).columns])
    return ColumnRoles(table, time, chosen, others)


def find_roles(table: Table, others: list[int], warnings: list[str]) -> ColumnRoles:
    """Return the roles for one series, after unfolding any headings that are a part of the time."""
    if table.options.value:
        if table.options.monthly:
            raise InputError(
                "--monthly takes the twelve month columns, so no other column can be chosen"
            )
        return find_given_roles(table, others)
    unfolded = unfold(table, others, warnings)
    if unfolded is None:
        return find_given_roles(table, others)
    value_column = len(unfolded.table.names) - 1
    moved_others = [unfolded.kept.index(column) for column in others]
    return ColumnRoles(unfolded.table, unfolded.time, [value_column], moved_others)


def list_taken_columns(roles: ColumnRoles) -> list[int]:
    """Return the columns that cannot hold the series, because they have another role."""
    return [*roles.time.columns, *roles.others, *NonDetectMarks(roles.table).columns]


def choose_value_column(roles: ColumnRoles, warnings: list[str]) -> int:
    """Return the only column of values.

    If the user must choose, the error also tells what else is needed, so that the next try
    succeeds.
    """
    try:
        return value_choice.choose_only_value(
            roles.table, list_taken_columns(roles), roles.time, warnings
        )
    except OpenChoiceError as error:
        further_choices = foresee_choices(roles.table, roles.time)
        if not further_choices:
            raise
        raise OpenChoiceError("\n".join([str(error), *further_choices])) from None


def foresee_choices(table: Table, time: TimeColumns) -> list[str]:
    """Return a sentence for each choice that would still be open once the values are chosen."""
    sentences = []
    word = find_word_for_missing(table, time)
    if word:
        advice = f"if it means a missing value, give --missing {quote_for_shell(word)}"
        sentences.append(f"Also, {word!r} stands among the numbers; {advice}")
    try:
        place_table(table, time, (), [])
    except OpenChoiceError as error:
        sentences.append(f"Also{error.choice}")
    except InputError:
        # Any other fault is reported once the values are chosen.
        pass
    return sentences


def find_word_for_missing(table: Table, time: TimeColumns) -> str | None:
    """Return an unknown word that most columns of numbers hold, as it may mean a missing value."""
    columns = value_choice.list_value_columns(table, time.columns)
    column_counts: Counter[str] = Counter()
    for column in columns:
        cells = table.columns[column]
        if isinstance(cells, np.ndarray):
            continue
        for word in sorted(filter(str.isalpha, set(cells))):
            if is_missing(word, table.options.missing) or is_non_detect(word) or strip_mark(word):
                continue
            column_counts[word] += 1
    if not column_counts:
        return None
    commonest = max(column_counts, key=lambda word: column_counts[word])
    return commonest if 2 * column_counts[commonest] > len(columns) else None


def extract_series(roles: ColumnRoles, warnings: list[str]) -> ExtractedSeries:
    """Place the rows in time, and read every column that has a role as a series."""
    table = roles.table
    time = roles.time
    used = [*roles.chosen, *roles.others]
    placed = place_table(table, time, used, warnings)
    placement = placed.placement
    warnings += time_warnings(table, time, used, placement.timeline.unit)
    warnings += mixed_places_warnings(table, used)

    marks = NonDetectMarks(table)
    chosen_values = [read_chosen(marks, column, time, warnings) for column in roles.chosen]
    marks.refuse_marked(roles.chosen[0], roles.others, time.columns)
    series = []
    for column, readings in zip(roles.chosen, chosen_values):
        unscaled = build_series(table, placement, column, readings)
        series.append(scale_series(unscaled, table.options.scale))
    for column in roles.others:
        series.append(read_companion(table, placement, column, warnings))
    return ExtractedSeries(roles, placed, chosen_values[0], series, warnings)


def read_chosen(
    marks: NonDetectMarks, column: int, time: TimeColumns, warnings: list[str]
) -> ColumnValues:
    """Return the values of a column that holds one series, with any non-detects."""
    with_non_detects = read_with_non_detects(marks, column, time.columns, warnings)
    return finish_values(marks.table, column, with_non_detects, warnings)


def finish_values(
    table: Table, column: int, with_non_detects: ColumnValues | None, warnings: list[str]
) -> ColumnValues:
    """Return the values of one series, given what `read_with_non_detects` returned for its rows.

    These steps look at a series as a whole, so a batch takes them apart for each of its series.
    """
    if with_non_detects is not None:
        return assume_detection_limits(table, column, with_non_detects, warnings)
    readings = read_values(table, column, warnings)
    return readings._replace(values=unwrap_days(table, column, readings.values, warnings))


def build_series(table: Table, placement: Placement, column: int, readings: ColumnValues) -> Series:
    """Return a column's values as a series: in order of time, with NaN where no row falls."""
    name = table.names[column]
    if table.provenance.cell:
        name += f" at {table.provenance.cell}"
    return Series(
        source=table.source,
        name=name,
        timeline=placement.timeline,
        values=placement.spread(readings.values),
        lines=placement.origins(table.lines),
        units=table.units_of(column),
        sides=None if readings.sides is None else placement.spread(readings.sides),
    )


def scale_series(series: Series, scale: float | None) -> Series:
    """Return a series multiplied by the factor of --scale, with its units changed to match."""
    if scale is None:
        return series
    sides = series.sides
    if sides is not None:
        # A negative factor turns "below the limit" into "above the limit".
        sides = sides * np.sign(scale)
    units = scale_units(series.units, scale)
    return series._replace(values=series.values * scale, sides=sides, units=units)


def read_companion(table: Table, placement: Placement, column: int, warnings: list[str]) -> Series:
    """Return a column that goes with the series, such as a regressor.

    The column of the sites becomes a series of codes, with the names of the sites as its labels.
    """
    if column != table.site:
        return build_series(table, placement, column, read_values(table, column, warnings))
    cells = np.array(table.text(column))
    labels, codes = np.unique(cells, return_inverse=True)
    missing = ["", "NA", "nan"] if table.options.finds_codes else [""]
    site_codes = ColumnValues(np.where(np.isin(cells, missing), np.nan, codes))
    return build_series(table, placement, column, site_codes)._replace(labels=labels.tolist())


def standard_error_warnings(roles: ColumnRoles) -> list[str]:
    """Suggest --errors if an unused column looks like the standard error of the values.

    Its name must mention the values, as in temp_se, or else it must come straight after them.
    """
    table = roles.table
    value_column = roles.chosen[0]
    value_name = re.escape(fold_name(table.names[value_column]))
    error_of_values = re.compile(
        rf"{value_name}[ _.]*({STANDARD_ERROR})|({STANDARD_ERROR})[ _.]*(of )?{value_name}"
    )
    for column in table.list_other_columns([*roles.chosen, *roles.others]):
        name = fold_name(table.headings[column])
        is_error_beside = column == value_column + 1 and re.fullmatch(STANDARD_ERROR, name)
        if (is_error_beside or error_of_values.fullmatch(name)) and table.is_numeric(column):
            flag = f"--errors {quote_for_shell(table.choice(column))}"
            warning = f"if {table.names[column]} holds the standard errors, give {flag}"
            return [table.remark(None, warning)]
    return []


def refuse_several_rows(table: Table) -> None:
    """Refuse a table with times as columns if more than one row, and so series, is left."""
    if not table.provenance.is_transposed or table.lines[0] == table.lines[-1]:
        return
    keys = selection.find_row_keys(table)
    advice = selection.advise_on_series(table, keys) if keys else "choose one with --lines"
    raise table.make_open_choice(None, f"the times are columns, and each row is a series; {advice}")


def mixed_places_warnings(table: Table, used: Sequence[int]) -> list[str]:
    """Warn if rows of several places, which do not overlap in time, are taken as one series."""
    if table.options.has_blocks:
        return []
    for column, name in enumerate(table.headings):
        if (
            PLACE.fullmatch(fold_name(name))
            and column not in used
            and not table.is_constant(column)
        ):
            places = format_listing(list(dict.fromkeys(table.text(column))), 3)
            warning = f"rows with different {name} ({places}) are taken as one series"
            return [table.remark(None, f"{warning}; --where chooses one")]
    return []
