"""Many series from a wide table, or from a long one."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import cast

import numpy as np

from trendtools.arrays import Integers
from trendtools.batching.methods import BatchMethod
from trendtools.batching.supply import Entry, Listed
from trendtools.errors import InputError
from trendtools.formats.batches.source import Source
from trendtools.formats.tables import time_choice, value_choice
from trendtools.formats.tables.censored import marking_columns, settle_limits
from trendtools.formats.tables.extraction import place_table, series_of
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.selection import row_keys
from trendtools.formats.tables.table import Table
from trendtools.series.series import Series
from trendtools.series.spacing import Placement

TOTALS = re.compile(
    r"(grand )?(totals?|sum|totaal|gesamt|insgesamt|summe|totale)\W*", re.IGNORECASE
)


def table_source(
    table: Table, by: Sequence[str], regressors: Sequence[str], method: BatchMethod
) -> Source:
    keys = [table.find(name) for name in by]
    if table.provenance.is_transposed and not keys:
        starts = np.flatnonzero(np.diff(table.lines, prepend=0))
        time = time_choice.time_columns(table)[0]
        keys = row_keys(table, starts, time) or list(range(min(time, 1)))
    if keys:
        return long_source(table, keys, regressors, method)
    return wide_source(table, regressors, method)


def series_rows(table: Table, keys: Sequence[int]) -> dict[str, Integers]:
    """Return the rows of each series, by its name, in order of first appearance."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, labels in enumerate(zip(*map(table.text, keys))):
        groups.setdefault(labels, []).append(row)
    names: dict[tuple[str, ...], str] = {}
    found: dict[str, list[int]] = {}
    for labels, rows in groups.items():
        name, line = ", ".join(filter(None, labels)), table.lines[rows[0]]
        if any(map(TOTALS.fullmatch, labels)) and line == table.lines[rows[-1]] and len(groups) > 1:
            table.warnings.append(f"{table.source}, line {line}: a row of totals is no series")
            continue
        if not all(labels):
            raise table.error(rows[0], "the label is missing", keys[labels.index("")])
        known = names.setdefault(tuple("".join(label.split()) for label in labels), name)
        if known != name:
            alike = f"{name!r} differs from {known!r} only in its blanks, so they are one series"
            table.warnings.append(f"{table.source}, line {line}: {alike}")
        found.setdefault(known, []).extend(rows)
    if not found:
        raise table.error(None, "it has only rows of totals")
    return {name: np.sort(rows) for name, rows in found.items()}


def entry_of(
    table: Table, placement: Placement, column: int, name: str, regressors: list[Series]
) -> Entry:
    """Return the series, with the warnings that reading it raised."""
    known = len(table.warnings)
    try:
        settle_limits(table, column)
        series = series_of(table, placement, column)._replace(name=name, units="")
    except InputError as error:
        return Entry(name, error=str(error))
    warnings = tuple(table.warnings[known:])
    del table.warnings[known:]
    return Entry(name, series, regressors, warnings=warnings)


def holds_series(table: Table, column: int) -> bool:
    """Return whether a column is a series, even an empty or spoilt one, and not a label."""
    if table.is_numeric(column):
        return True
    cells = table.sample(column)
    return any(map(is_number, cells)) if cells else bool(table.headings[column])


def wide_source(table: Table, regressors: Sequence[str], method: BatchMethod) -> Source:
    chosen, others = (
        [table.find(name) for name in table.options.value],
        [table.find(name) for name in regressors],
    )
    marks = marking_columns(table)
    time = table.time = time_choice.time_columns(table, [*chosen, *others, *marks])
    taken = {*time, *others, *marks}
    columns = chosen or [
        column
        for column in range(len(table.names))
        if column not in taken and not table.is_row_names(column) and holds_series(table, column)
    ]
    if not columns:
        raise value_choice.no_values(table, taken)
    placement = place_table(table, time)
    known = [*chosen, *others]
    table.warnings += time_choice.passed_over(table, time, known, placement.timeline.unit)
    shared = [series_of(table, placement, column) for column in others]
    size = method.chunk_size(len(placement.timeline.values))

    def entry(index: int) -> Entry:
        return entry_of(table, placement, columns[index], table.names[columns[index]], shared)

    units = {table.units_of(column) for column in columns[:50]}
    shared_units = units.pop() if len(units) == 1 else ""
    return Source(Listed(len(columns), size, entry), table.warnings, units=shared_units)


def long_source(
    table: Table, keys: Sequence[int], regressors: Sequence[str], method: BatchMethod
) -> Source:
    groups = list(series_rows(table, keys).items())
    chosen, others = (
        [table.find(name) for name in table.options.value],
        [table.find(name) for name in regressors],
    )
    if len(chosen) > 1:
        raise InputError("with --by, give one --value")
    # Within one series the time column looks as it does in any table.
    longest = table.subset(max((rows for _, rows in groups), key=len), range(len(table.names)))
    time = time_choice.time_columns(longest, [*keys, *chosen, *others])
    if table.provenance.is_transposed:
        chosen = chosen or [time[0] + 1]
    columns = [
        *(
            chosen
            or [
                value_choice.only_value(
                    table, [*keys, *time, *others, *marking_columns(table)], time
                )
            ]
        ),
        *others,
        *time,
    ]
    table.time = time
    if table.options.takes_limits or table.options.censored or marking_columns(table):
        settle_limits(table, columns[0])
    for column in columns:
        # The whole column settles the decimal mark. If a cell is spoilt, only its own series fails.
        with suppress(InputError):
            if table.is_numeric(column) and column != table.site:
                table.columns[column] = table.raw_numbers(column)
    size = method.chunk_size(len(longest.lines))
    with suppress(InputError):
        unit = place_table(longest, time).timeline.unit
        table.warnings += time_choice.passed_over(longest, time, [*keys, *columns], unit)

    def entry(index: int) -> Entry:
        name, rows = groups[index]
        part = table.subset(rows, columns)
        part.meanings, part.chosen = {0: name}, list(range(1 + len(others)))
        try:
            placement = place_table(part, range(1 + len(others), len(columns)))
            own = [series_of(part, placement, column) for column in range(1, 1 + len(others))]
        except InputError as error:
            return Entry(name, error=str(error))
        found = entry_of(part, placement, 0, name, own)
        return found._replace(warnings=(*part.warnings, *found.warnings), is_group=True)

    name, units = table.names[columns[0]], table.units_of(columns[0])
    return Source(Listed(len(groups), size, entry), table.warnings, name, units)


def one_after_another(sources: Mapping[Path, Source]) -> Source:
    """Join the sources of several tables. Each series is named after its file too."""
    parts = [(path, at) for path, one in sources.items() for at in range(one.series.count)]

    def entry(index: int) -> Entry:
        path, at = parts[index]
        found = cast(Listed, sources[path].series).entry(at)
        return found._replace(name=f"{path}: {found.name}")

    size = min(one.series.size for one in sources.values())
    warnings = [text for one in sources.values() for text in one.warnings]
    return Source(Listed(len(parts), size, entry), warnings)
