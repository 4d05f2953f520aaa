"""The series of a batch, from a wide table or from a long one.

A wide table has a column for each series. A long one has one column of values, and key columns
(--by) that say to which series each row belongs. The command line calls `open_table` for each file.
A series is converted only when the driver asks for it, and a fault in it fails that series alone.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from trendtools.arrays import Integers
from trendtools.batching.methods import BatchMethod
from trendtools.batching.supply import Entry, ListedSeries
from trendtools.errors import InputError
from trendtools.formats.batches.source import BatchInput
from trendtools.formats.tables import value_choice
from trendtools.formats.tables.censored import NonDetectMarks, read_with_non_detects
from trendtools.formats.tables.column_values import ColumnValues, scale_units
from trendtools.formats.tables.extraction import (
    ColumnRoles,
    build_series,
    find_given_roles,
    finish_values,
    read_chosen,
    read_companion,
    scale_series,
)
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.placing import place_table
from trendtools.formats.tables.selection import find_row_keys
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.time_doubts import time_warnings
from trendtools.formats.tables.times import find_time_columns
from trendtools.formats.tables.unfolding import unfold
from trendtools.series.placement import Placement
from trendtools.series.series import Series
from trendtools.series.time_parts import TimeColumns

# A row with such a label, in one of several languages, may sum up the others.
TOTALS = re.compile(
    r"(grand )?(totals?|sum|totaal|gesamt|insgesamt|summe|totale)\W*", re.IGNORECASE
)


def open_table(
    table: Table, by: Sequence[str], regressors: Sequence[str], method: BatchMethod
) -> BatchInput:
    """Return the series of a table. It is long if --by names keys, or if it was transposed."""
    keys = [table.find(name) for name in by]
    if table.provenance.is_transposed and not keys:
        # The file had a row for each series, whose label is now a key in every row of the table.
        starts_with_time = find_time_columns(table).first == 0
        keys = find_row_keys(table)
        if not keys and not starts_with_time:
            keys = [0]
    if keys:
        return open_long_table(table, keys, regressors, method)
    return open_wide_table(table, regressors, method)


def group_rows(table: Table, keys: Sequence[int], warnings: list[str]) -> dict[str, Integers]:
    """Return the rows of each series, by its name, in order of first appearance.

    Labels that differ only in their blanks name one series. A line of totals is left out.
    """
    rows_by_labels: dict[tuple[str, ...], list[int]] = {}
    for row, labels in enumerate(zip(*map(table.text, keys))):
        rows_by_labels.setdefault(labels, []).append(row)

    first_names: dict[tuple[str, ...], str] = {}
    rows_by_name: dict[str, list[int]] = {}
    for labels, rows in rows_by_labels.items():
        line = table.lines[rows[0]]
        is_one_line = line == table.lines[rows[-1]]
        if any(map(TOTALS.fullmatch, labels)) and is_one_line and len(rows_by_labels) > 1:
            warnings.append(f"{table.source}, line {line}: a row of totals is no series")
            continue
        if not all(labels):
            raise table.error(rows[0], "the label is missing", keys[labels.index("")])
        name = ", ".join(labels)
        without_blanks = tuple("".join(label.split()) for label in labels)
        known = first_names.setdefault(without_blanks, name)
        if known != name:
            alike = f"{name!r} differs from {known!r} only in its blanks, so they are one series"
            warnings.append(f"{table.source}, line {line}: {alike}")
        rows_by_name.setdefault(known, []).extend(rows)
    if not rows_by_name:
        raise table.error(None, "it has only rows of totals")
    return {name: np.sort(rows) for name, rows in rows_by_name.items()}


def make_series(
    table: Table, placement: Placement, column: int, values: ColumnValues, name: str
) -> Series:
    """Return a column's values as a series with this name. The batch as a whole holds the units."""
    series = scale_series(build_series(table, placement, column, values), table.options.scale)
    return series._replace(name=name, units="")


def find_units(table: Table, column: int) -> str:
    return scale_units(table.units_of(column), table.options.scale or 1.0)


def holds_series(table: Table, column: int) -> bool:
    """Return whether a column is a series, even an empty or spoilt one, and not a label."""
    if table.is_numeric(column):
        return True
    cells = table.sample(column)
    if cells:
        return any(map(is_number, cells))
    return bool(table.headings[column])


def find_series_columns(table: Table, roles: ColumnRoles, marks: NonDetectMarks) -> Sequence[int]:
    """Return the columns that --value chose, or else all series that have no other role."""
    if roles.chosen:
        return roles.chosen
    taken = {*roles.time.columns, *roles.others, *marks.columns}
    columns = [
        column
        for column in range(len(table.names))
        if column not in taken and not table.is_row_names(column) and holds_series(table, column)
    ]
    if not columns:
        raise value_choice.make_no_values_error(table, taken)
    return columns


def open_wide_table(table: Table, regressors: Sequence[str], method: BatchMethod) -> BatchInput:
    """Return a series for each column of values. All share the times and the regressors."""
    warnings = table.warnings
    roles = find_given_roles(table, [table.find(name) for name in regressors])
    marks = NonDetectMarks(table)
    columns = find_series_columns(table, roles, marks)
    placement = place_table(table, roles.time, roles.chosen, warnings).placement
    named = [*roles.chosen, *roles.others]
    warnings += time_warnings(table, roles.time, named, placement.timeline.unit)
    companions = [read_companion(table, placement, column, warnings) for column in roles.others]

    def read_entry(index: int) -> Entry:
        column = columns[index]
        name = table.names[column]
        series_warnings: list[str] = []
        try:
            values = read_chosen(marks, column, roles.time, series_warnings)
        except InputError as error:
            return Entry(name, error=str(error))
        series = make_series(table, placement, column, values, name)
        return Entry(name, series, companions, warnings=tuple(series_warnings))

    units = {find_units(table, column) for column in columns}
    shared_units = units.pop() if len(units) == 1 else ""
    size = method.chunk_size(len(placement.timeline.values))
    return BatchInput(ListedSeries(len(columns), size, read_entry), warnings, units=shared_units)


def select_longest_series(table: Table, groups: Mapping[str, Integers]) -> Table:
    """Return the table of the longest series alone.

    In the whole table each time repeats, but in one series it looks as it does in any other table.
    """
    return table.subset(max(groups.values(), key=len), range(len(table.names)))


def find_long_roles(
    table: Table, keys: Sequence[int], others: list[int], warnings: list[str]
) -> ColumnRoles:
    """Find the time and the values of a long table. `others` are the columns of the regressors.

    The `others` of the result are the keys, followed by the regressors.
    """
    chosen = [table.find(name) for name in table.options.value]
    if len(chosen) > 1:
        raise InputError("with --by, give one --value")
    taken = [*keys, *others]
    if not chosen:
        # The values may be spread over several columns, such as one for each month.
        unfolded = unfold(table, taken, warnings)
        if unfolded:
            value_column = len(unfolded.table.names) - 1
            moved = [unfolded.kept.index(column) for column in taken]
            return ColumnRoles(unfolded.table, unfolded.time, [value_column], moved)
    longest = select_longest_series(table, group_rows(table, keys, []))
    time = find_time_columns(longest, [*taken, *chosen])
    if not chosen:
        unwanted = [*taken, *time.columns, *NonDetectMarks(table).columns]
        chosen = [value_choice.choose_only_value(table, unwanted, time, warnings)]
    return ColumnRoles(table, time, chosen, taken)


def convert_columns(table: Table, columns: Sequence[int]) -> Table:
    """Convert some columns as a whole, which settles their decimal mark.

    A column with a spoilt cell stays text, so that only the series with that cell fails.
    """
    converted = {}
    for column in columns:
        with suppress(InputError):
            if table.is_numeric(column) and column != table.site:
                converted[column] = table.read_raw_numbers(column)
    return table.with_columns(converted)


def open_long_table(
    table: Table, keys: Sequence[int], regressors: Sequence[str], method: BatchMethod
) -> BatchInput:
    """Return a series for each group of rows with the same keys. Each has its own times."""
    warnings = table.warnings
    roles = find_long_roles(table, keys, [table.find(name) for name in regressors], warnings)
    table = roles.table
    time = roles.time
    (value,) = roles.chosen
    others = roles.others[len(keys) :]
    groups = group_rows(table, roles.others[: len(keys)], warnings)
    marks = NonDetectMarks(table)
    with_non_detects = None
    if table.options.takes_non_detects or table.options.censored or marks.columns:
        with_non_detects = read_with_non_detects(marks, value, time.columns, warnings)
    longest = select_longest_series(table, groups)
    # A fault in the times is reported with its series, when that is read.
    with suppress(InputError):
        unit = place_table(longest, time, roles.chosen, []).placement.timeline.unit
        warnings += time_warnings(longest, time, [value, *roles.others], unit)

    # The table of one series has its values first, then the regressors, and then the time.
    columns = [value, *others, *time.columns]
    converted = convert_columns(table, columns)
    part_time = TimeColumns()
    if time.first is not None:
        first, *parts = range(1 + len(others), len(columns))
        part_time = TimeColumns(first, dict(zip(time.parts, parts)))
    names = list(groups)

    def read_entry(index: int) -> Entry:
        name = names[index]
        rows = groups[name]
        part = converted.subset(rows, columns)
        part = replace(part, provenance=part.provenance._replace(meanings={0: name}))
        series_warnings: list[str] = []
        try:
            placement = place_table(
                part, part_time, range(1 + len(others)), series_warnings
            ).placement
            companions = [
                read_companion(part, placement, column, series_warnings)
                for column in range(1, 1 + len(others))
            ]
            already_read = with_non_detects.only(rows) if with_non_detects else None
            values = finish_values(part, 0, already_read, series_warnings)
        except InputError as error:
            return Entry(name, error=str(error))
        series = make_series(part, placement, 0, values, name)
        return Entry(name, series, companions, warnings=tuple(series_warnings), is_group=True)

    size = method.chunk_size(longest.row_count)
    supply = ListedSeries(len(groups), size, read_entry)
    return BatchInput(supply, warnings, table.names[value], find_units(table, value))


def join_sources(sources: Mapping[Path, BatchInput]) -> BatchInput:
    """Return the series of several tables, one after another. Each is named after its file too."""
    origins = [
        (path, position)
        for path, source in sources.items()
        for position in range(source.series.count)
    ]

    def read_entry(index: int) -> Entry:
        path, position = origins[index]
        entry = cast(ListedSeries, sources[path].series).read_entry(position)
        return entry._replace(name=f"{path}: {entry.name}")

    size = min(source.series.size for source in sources.values())
    warnings = [warning for source in sources.values() for warning in source.warnings]
    return BatchInput(ListedSeries(len(origins), size, read_entry), warnings)
