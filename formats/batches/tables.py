"""Many series from a wide table, or from a long one."""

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
from trendtools.formats.tables.censored import Marks, read_with_limits
from trendtools.formats.tables.column_values import ColumnValues, scaled_units
from trendtools.formats.tables.extraction import (
    Roles,
    as_series,
    companion,
    finish_values,
    given_roles,
    read_chosen,
    scaled,
)
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.placing import place_table
from trendtools.formats.tables.selection import row_keys
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.time_doubts import time_warnings
from trendtools.formats.tables.times import time_columns
from trendtools.formats.tables.unfolding import unfold
from trendtools.series.series import Series
from trendtools.series.spacing import Placement
from trendtools.series.time_parts import TimeColumns

TOTALS = re.compile(
    r"(grand )?(totals?|sum|totaal|gesamt|insgesamt|summe|totale)\W*", re.IGNORECASE
)


def table_source(
    table: Table, by: Sequence[str], regressors: Sequence[str], method: BatchMethod
) -> BatchInput:
    keys = [table.find(name) for name in by]
    if table.provenance.is_transposed and not keys:
        has_keys = time_columns(table).first != 0
        keys = row_keys(table) or [0] * has_keys
    if keys:
        return long_source(table, keys, regressors, method)
    return wide_source(table, regressors, method)


def series_rows(table: Table, keys: Sequence[int], warnings: list[str]) -> dict[str, Integers]:
    """Return the rows of each series, by its name, in order of first appearance."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, labels in enumerate(zip(*map(table.text, keys))):
        groups.setdefault(labels, []).append(row)
    names: dict[tuple[str, ...], str] = {}
    found: dict[str, list[int]] = {}
    for labels, rows in groups.items():
        name, line = ", ".join(filter(None, labels)), table.lines[rows[0]]
        if any(map(TOTALS.fullmatch, labels)) and line == table.lines[rows[-1]] and len(groups) > 1:
            warnings.append(f"{table.source}, line {line}: a row of totals is no series")
            continue
        if not all(labels):
            raise table.error(rows[0], "the label is missing", keys[labels.index("")])
        known = names.setdefault(tuple("".join(label.split()) for label in labels), name)
        if known != name:
            alike = f"{name!r} differs from {known!r} only in its blanks, so they are one series"
            warnings.append(f"{table.source}, line {line}: {alike}")
        found.setdefault(known, []).extend(rows)
    if not found:
        raise table.error(None, "it has only rows of totals")
    return {name: np.sort(rows) for name, rows in found.items()}


def named_series(
    table: Table, placement: Placement, column: int, found: ColumnValues, name: str
) -> Series:
    series = scaled(as_series(table, placement, column, found), table.options.scale)
    return series._replace(name=name, units="")


def units_of(table: Table, column: int) -> str:
    return scaled_units(table.units_of(column), table.options.scale or 1.0)


def holds_series(table: Table, column: int) -> bool:
    """Return whether a column is a series, even an empty or spoilt one, and not a label."""
    if table.is_numeric(column):
        return True
    cells = table.sample(column)
    return any(map(is_number, cells)) if cells else bool(table.headings[column])


def wide_source(table: Table, regressors: Sequence[str], method: BatchMethod) -> BatchInput:
    warnings = table.warnings
    roles = given_roles(table, [table.find(name) for name in regressors])
    marks = Marks(table)
    taken = {*roles.time.columns, *roles.others, *marks.columns}
    columns = roles.chosen or [
        column
        for column in range(len(table.names))
        if column not in taken and not table.is_row_names(column) and holds_series(table, column)
    ]
    if not columns:
        raise value_choice.no_values(table, taken)
    placement = place_table(table, roles.time, roles.chosen, warnings).placement
    named = [*roles.chosen, *roles.others]
    warnings += time_warnings(table, roles.time, named, placement.timeline.unit)
    shared = [companion(table, placement, column, warnings) for column in roles.others]

    def entry(index: int) -> Entry:
        column = columns[index]
        name = table.names[column]
        own: list[str] = []
        try:
            found = read_chosen(marks, column, roles.time, own)
        except InputError as error:
            return Entry(name, error=str(error))
        series = named_series(table, placement, column, found, name)
        return Entry(name, series, shared, warnings=tuple(own))

    units = {units_of(table, column) for column in columns}
    shared_units = units.pop() if len(units) == 1 else ""
    size = method.chunk_size(len(placement.timeline.values))
    return BatchInput(ListedSeries(len(columns), size, entry), warnings, units=shared_units)


def longest_series(table: Table, groups: Mapping[str, Integers]) -> Table:
    """Return the rows of one series, in which the time looks as it does in any table."""
    return table.subset(max(groups.values(), key=len), range(len(table.names)))


def long_roles(table: Table, keys: Sequence[int], others: list[int], warnings: list[str]) -> Roles:
    """Return the roles in a long table. Its `others` are the keys and then the regressors."""
    chosen = [table.find(name) for name in table.options.value]
    if len(chosen) > 1:
        raise InputError("with --by, give one --value")
    taken = [*keys, *others]
    if not chosen and (unfolded := unfold(table, taken, warnings)):
        values = len(unfolded.table.names) - 1
        return Roles(unfolded.table, unfolded.time, [values], list(map(unfolded.kept.index, taken)))
    time = time_columns(longest_series(table, series_rows(table, keys, [])), [*taken, *chosen])
    if not chosen:
        unwanted = [*taken, *time.columns, *Marks(table).columns]
        chosen = [value_choice.only_value(table, unwanted, time, warnings)]
    return Roles(table, time, chosen, taken)


def with_numbers(table: Table, columns: Sequence[int]) -> Table:
    """Convert some columns as a whole, which settles their decimal mark.

    A column with a spoilt cell stays text, so that only the series with that cell fails.
    """
    converted = {}
    for column in columns:
        with suppress(InputError):
            if table.is_numeric(column) and column != table.site:
                converted[column] = table.raw_numbers(column)
    return table.with_columns(converted)


def long_source(
    table: Table, keys: Sequence[int], regressors: Sequence[str], method: BatchMethod
) -> BatchInput:
    warnings = table.warnings
    roles = long_roles(table, keys, [table.find(name) for name in regressors], warnings)
    table = roles.table
    time = roles.time
    (value,) = roles.chosen
    others = roles.others[len(keys) :]
    groups = series_rows(table, roles.others[: len(keys)], warnings)
    marks = Marks(table)
    limited = None
    if table.options.takes_limits or table.options.censored or marks.columns:
        limited = read_with_limits(marks, value, time.columns, warnings)
    longest = longest_series(table, groups)
    with suppress(InputError):
        unit = place_table(longest, time, roles.chosen, []).placement.timeline.unit
        warnings += time_warnings(longest, time, [value, *roles.others], unit)

    # The table of one series has its values first, then the regressors, and then the time.
    columns = [value, *others, *time.columns]
    converted = with_numbers(table, columns)
    own_time = TimeColumns()
    if time.first is not None:
        first, *parts = range(1 + len(others), len(columns))
        own_time = TimeColumns(first, dict(zip(time.parts, parts)))
    names = list(groups)

    def entry(index: int) -> Entry:
        name = names[index]
        rows = groups[name]
        part = converted.subset(rows, columns)
        part = replace(part, provenance=part.provenance._replace(meanings={0: name}))
        own: list[str] = []
        try:
            placement = place_table(part, own_time, range(1 + len(others)), own).placement
            beside = [companion(part, placement, at, own) for at in range(1, 1 + len(others))]
            found = finish_values(part, 0, limited and limited.only(rows), own)
        except InputError as error:
            return Entry(name, error=str(error))
        series = named_series(part, placement, 0, found, name)
        return Entry(name, series, beside, warnings=tuple(own), is_group=True)

    size = method.chunk_size(longest.row_count)
    supply = ListedSeries(len(groups), size, entry)
    return BatchInput(supply, warnings, table.names[value], units_of(table, value))


def one_after_another(sources: Mapping[Path, BatchInput]) -> BatchInput:
    """Join the sources of several tables. Each series is named after its file too."""
    parts = [(path, at) for path, one in sources.items() for at in range(one.series.count)]

    def entry(index: int) -> Entry:
        path, at = parts[index]
        found = cast(ListedSeries, sources[path].series).entry(at)
        return found._replace(name=f"{path}: {found.name}")

    size = min(one.series.size for one in sources.values())
    warnings = [text for one in sources.values() for text in one.warnings]
    return BatchInput(ListedSeries(len(parts), size, entry), warnings)
