"""Many series from a wide table, or from a long one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from trendtools.arrays import Integers
from trendtools.dated.placing import Placement
from trendtools.dated.series import Series
from trendtools.errors import InputError
from trendtools.formats.batches.source import Entry, Source, chunk_size
from trendtools.formats.tables import roles
from trendtools.formats.tables.extraction import groups_of, place_table
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.table import Table


def series_at(table: Table, placement: Placement, column: int, name: str) -> Series:
    values = placement.spread(table.numbers(column))
    return Series(table.source, name, placement.timeline, values, placement.origins(table.lines))


def entry_of(
    table: Table, placement: Placement, column: int, name: str, regressors: list[Series]
) -> Entry:
    """The series, with the warnings that reading it raised."""
    known = len(table.warnings)
    try:
        series = series_at(table, placement, column, name)
    except InputError as error:
        return Entry(name, error=str(error))
    warnings = tuple(table.warnings[known:])
    del table.warnings[known:]
    return Entry(name, series, regressors, warnings=warnings)


def holds_series(table: Table, column: int) -> bool:
    """An empty or spoilt column is a series that fails. One of pure text is a label."""
    if table.is_numeric(column):
        return True
    cells = table.sample(column)
    return any(map(is_number, cells)) if cells else bool(table.headings[column])


def wide_source(table: Table, regressors: Sequence[str], per_chunk: int) -> Source:
    chosen, others = (
        [table.find(name) for name in table.options.value],
        [table.find(name) for name in regressors],
    )
    time = roles.time_columns(table, [*chosen, *others])
    taken = {*time, *others}
    columns = chosen or [
        column
        for column in range(len(table.names))
        if column not in taken
        and not roles.is_row_names(table, column)
        and holds_series(table, column)
    ]
    if not columns:
        raise roles.no_values(table, taken)
    placement = place_table(table, time)
    shared = [series_at(table, placement, column, table.names[column]) for column in others]
    size = chunk_size(per_chunk, len(placement.timeline.values))

    def chunks(wanted: Sequence[int]) -> Iterator[list[Entry]]:
        for index in wanted:
            part = columns[index * size : (index + 1) * size]
            yield [
                entry_of(table, placement, column, table.names[column], shared) for column in part
            ]

    return Source(-(-len(columns) // size), chunks, table.warnings)


def long_source(table: Table, by: str, regressors: Sequence[str], per_chunk: int) -> Source:
    label = table.find(by)
    groups = list(groups_of(table, label).items())
    chosen, others = (
        [table.find(name) for name in table.options.value],
        [table.find(name) for name in regressors],
    )
    if len(chosen) > 1:
        raise InputError("with --by, give one --value")
    # Within one series the time column looks as it does in any table.
    longest = table.subset(max((rows for _, rows in groups), key=len), range(len(table.names)))
    time = roles.time_columns(longest, [label, *chosen, *others])
    columns = [
        *(chosen or [roles.only_value(table, [label, *time, *others], time)]),
        *others,
        *time,
    ]
    for column in columns:
        # The whole column settles the decimal mark. If a cell is spoilt, only its own series fails.
        with suppress(InputError):
            if table.is_numeric(column):
                table.columns[column] = table.raw_numbers(column)
    size = chunk_size(per_chunk, len(longest.lines))

    def entry(name: str, rows: Integers) -> Entry:
        part = table.subset(rows, columns)
        try:
            placement = place_table(part, range(1 + len(others), len(columns)))
            own = [
                series_at(part, placement, column, part.names[column])
                for column in range(1, 1 + len(others))
            ]
        except InputError as error:
            return Entry(name, error=str(error))
        found = entry_of(part, placement, 0, name, own)
        return found._replace(warnings=(*part.warnings, *found.warnings))

    def chunks(wanted: Sequence[int]) -> Iterator[list[Entry]]:
        for index in wanted:
            yield [entry(*group) for group in groups[index * size : (index + 1) * size]]

    return Source(-(-len(groups) // size), chunks, table.warnings)
