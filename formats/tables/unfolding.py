"""Headings that are a part of the time: the months of a year, its days, or the hours of a day.

Such columns are unfolded into one column of values, beside a new column for that part of the time.
`extraction` and the batch reader try `unfold` when the user has chosen no column of values.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats.tables import rows
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.times import find_time_columns, has_dates, read_possible_stamps
from trendtools.series import dates, part_finding, time_choice
from trendtools.series.time_names import fold_name
from trendtools.series.time_parts import DAY, DAY_OF_YEAR, HOUR, MONTH, TimeColumns, TimePart

MONTHS = range(1, 13)
SHORTEST_MONTH_DAYS = 28
# Whole numbers in this range may be years.
POSSIBLE_YEARS = np.arange(1000, 3000)
NUMBERED_HEADING = re.compile(r"(?P<prefix>\D*)(?P<number>[0-9]{1,2})(?P<suffix>(?::00){0,2}|\D*)")
# These are the numbers that the headings of each part run through. Hours may begin at 0 or at 1.
NUMBERINGS = ((MONTH, MONTHS), (DAY, range(1, 32)), (HOUR, range(24)), (HOUR, range(1, 25)))
# One of these before or after its number makes it certain which part a heading names.
AFFIXES = {
    MONTH.role: re.compile(r"m|mo|mon|month|maand|monat|mois|mes|月"),
    DAY.role: re.compile(r"d|dy|day|dag|tag|jour|d[ií]a|日"),
    HOUR.role: re.compile(r"h|hr|hour|uur|stunde|heure|hora|時|时|(:00)+"),
}
VALUE_NAMES = {MONTH.role: "monthly value", DAY.role: "daily value", HOUR.role: "hourly value"}


class PartColumns(NamedTuple):
    """The `columns` that stand for the `numbers` of one part of the time, such as months 1 to 12.

    `is_certain` is false if only their count suggests that part, as with the headings V1 to V12.
    """

    part: TimePart
    columns: Sequence[int]
    numbers: Sequence[int]
    is_certain: bool


class UnfoldedTable(NamedTuple):
    """A long table, whose last two columns are the unfolded part of the time and the values.

    `kept` has, for each column before those, its index in the original table.
    """

    table: Table
    time: TimeColumns
    kept: list[int]


def unfold(table: Table, taken: Collection[int], warnings: list[str]) -> UnfoldedTable | None:
    """Return the table with a row for each time, or None if its headings are no part of the time.

    The `taken` columns have another role. With --monthly, a table that cannot be unfolded is
    refused.
    """
    if table.provenance.is_transposed or table.provenance.placement:
        return None
    is_monthly = table.options.monthly
    part_columns = find_named_months(table) or find_numbered_columns(table)
    if is_monthly and (part_columns is None or part_columns.part is not MONTH):
        part_columns = assume_months(table, find_time_columns(table, taken))
    if part_columns is None or not set(part_columns.columns).isdisjoint(taken):
        if is_monthly:
            needs = "twelve month columns, named or straight after the year"
            raise table.error(None, f"--monthly needs {needs}")
        return None

    time = find_time_columns(table, [*taken, *part_columns.columns])
    if is_monthly and time.first is None:
        raise table.error(None, "--monthly needs a column of years; name it with --time")
    if not set(part_columns.columns).isdisjoint(time.columns):
        return None
    if not is_monthly:
        if not is_next_finer_part(part_columns.part, table, time):
            return None
        warnings += uncertain_part_warnings(table, part_columns)
    unfolded = build_long_table(table, time, part_columns, taken)
    return drop_impossible_days(unfolded, warnings)


def find_named_months(table: Table) -> PartColumns | None:
    """Return the columns that are named after the twelve months, if all are there."""
    column_by_month: dict[int | None, int] = {}
    for column, heading in enumerate(table.headings):
        name = heading.rstrip(".")
        if name.isalpha():
            column_by_month.setdefault(dates.parse_month_name(name), column)
    if not all(month in column_by_month for month in MONTHS):
        return None
    columns = [column_by_month[month] for month in MONTHS]
    return PartColumns(MONTH, columns, MONTHS, is_certain=True)


def find_numbered_columns(table: Table) -> PartColumns | None:
    """Return like headings, such as D1 to D31, that run through the months, days or hours."""
    columns_by_affixes: dict[tuple[str, str], dict[int, int]] = {}
    for column, heading in enumerate(table.headings):
        match = NUMBERED_HEADING.fullmatch(fold_name(heading))
        if match:
            alike = columns_by_affixes.setdefault((match["prefix"], match["suffix"]), {})
            alike.setdefault(int(match["number"]), column)
    for (prefix, suffix), column_by_number in columns_by_affixes.items():
        for part, numbers in NUMBERINGS:
            if sorted(column_by_number) != list(numbers):
                continue
            columns = [column_by_number[number] for number in numbers]
            if table.is_numeric(columns[0]):
                affix = prefix.strip(" _.") + suffix.strip(" _.")
                is_certain = bool(AFFIXES[part.role].fullmatch(affix))
                return PartColumns(part, columns, numbers, is_certain)
    return None


def assume_months(table: Table, time: TimeColumns) -> PartColumns | None:
    """Return the twelve columns straight after a numeric time as the months, if they exist."""
    if time.first is None or not table.is_numeric(time.first):
        return None
    columns = [time.first + month for month in MONTHS]
    if columns[-1] >= len(table.names):
        return None
    # If only some months are named, position would be a bad guide to the rest.
    if any(name.isalpha() and dates.parse_month_name(name) for name in table.headings):
        return None
    return PartColumns(MONTH, columns, MONTHS, is_certain=True)


def holds_years(table: Table, column: int) -> bool:
    return bool(np.isin(time_choice.read_leading_numbers(table, column), POSSIBLE_YEARS).all())


def may_be_unnamed_months(table: Table, time: TimeColumns) -> bool:
    """Return whether years are followed by twelve unnamed columns, and at most an annual one."""
    if time.parts:
        return False
    months = assume_months(table, time)
    if months is None or any(table.headings[column] for column in months.columns):
        return False
    columns_after = len(table.names) - 1 - months.columns[-1]
    return columns_after <= 1 and holds_years(table, time.columns[0])


def is_next_finer_part(part: TimePart, table: Table, time: TimeColumns) -> bool:
    """Return whether each row's time is the year, month or day that this part divides."""
    if time.first is None or part.role in time.parts:
        return False
    is_dated = has_dates(table, time.first) or bool(table.options.date_format)
    if part is MONTH:
        return not is_dated and not time.parts and holds_years(table, time.first)
    if not is_dated:
        coarser_roles = {MONTH.role} if part is DAY else {DAY.role, DAY_OF_YEAR.role}
        return not coarser_roles.isdisjoint(time.parts) and HOUR.role not in time.parts

    try:
        stamps, *_ = read_possible_stamps(table, time, []).values()
    except InputError:
        return False
    moments = stamps[~np.isnan(stamps)].astype("datetime64[s]")
    are_months = bool((moments == moments.astype("datetime64[M]")).all())
    if part is DAY:
        return are_months
    # Hours divide whole days, and dates that all begin a month stand for months.
    are_days = bool((moments == moments.astype("datetime64[D]")).all())
    return are_days and not are_months


def uncertain_part_warnings(table: Table, part_columns: PartColumns) -> list[str]:
    """Say how numbered columns were understood, unless their names leave no doubt."""
    if part_columns.is_certain:
        return []
    first = table.names[part_columns.columns[0]]
    last = table.names[part_columns.columns[-1]]
    role = part_columns.part.role
    warning = f"the columns {first} to {last} are taken as {role}s; --value reads one alone"
    return [table.remark(None, warning)]


def unfold_body(table: Table, part_columns: PartColumns, kept: Sequence[int]) -> rows.TableBody:
    """Return the `kept` columns, the part of the time and the values, with a row for each value."""
    values = [table.columns[column] for column in part_columns.columns]
    if not all(isinstance(cells, np.ndarray) for cells in values):
        values = [table.text(column) for column in part_columns.columns]
    keys = list(map(table.cells, kept))
    if table.site is not None:
        # The long table cannot be reread as text, and a site such as 007 must keep its spelling.
        keys[kept.index(table.site)] = table.text(table.site)
    columns, old_rows = rows.unfold_columns(keys, np.array(part_columns.numbers, float), values)

    role = part_columns.part.role
    names = [table.headings[column] for column in kept] + [role, VALUE_NAMES[role]]
    value_units = table.stated_units(part_columns.columns[0]) or table.provenance.units
    units = [*map(table.stated_units, kept), "", value_units]
    lines = table.lines[old_rows]
    return table.body._replace(columns=columns, lines=lines, names=names, units=units)


def build_long_table(
    table: Table, time: TimeColumns, part_columns: PartColumns, taken: Collection[int]
) -> UnfoldedTable:
    """Return the unfolded table, with the columns of its time at their new positions."""
    caps.MAX_READINGS.check(table.row_count * len(part_columns.columns), table.source)
    kept = table.list_other_columns(part_columns.columns)
    part_column = len(kept)
    value_column = len(kept) + 1
    site = None
    if table.site is not None:
        site = str(kept.index(table.site) + 1)
    long_table = replace(
        table,
        body=unfold_body(table, part_columns, kept),
        options=table.options._replace(site=site),
        provenance=table.provenance._replace(is_unfolded=True),
        reread_as_text=None,
    )

    first, *parts = (kept.index(column) for column in time.columns)
    if part_columns.part is MONTH and not table.options.time:
        # A yearbook has a column for each month and a row for each day, so a day is looked for.
        moved_taken = [kept.index(column) for column in taken]
        finder = part_finding.PartFinder(long_table, first, [value_column, *moved_taken])
        finder.take(MONTH, part_column)
        finder.add(DAY)
        return UnfoldedTable(long_table, finder.time, kept)
    moved_time = TimeColumns(first, dict(zip(time.parts, parts)), time.guessed)
    return UnfoldedTable(long_table, moved_time.with_part(part_columns.part, part_column), kept)


def drop_impossible_days(unfolded: UnfoldedTable, warnings: list[str]) -> UnfoldedTable:
    """Leave out the cells for days such as 30 February, which a rectangular table must have."""
    table = unfolded.table
    time = unfolded.time
    if DAY.role not in time.parts:
        return unfolded
    stamps_by_order = read_possible_stamps(table, time, [])
    is_no_date = np.logical_and.reduce([np.isnan(stamps) for stamps in stamps_by_order.values()])
    # An impossible date earlier in the month is a real fault, and is kept to be reported.
    is_late = table.plain_numbers(time.parts[DAY.role]) > SHORTEST_MONTH_DAYS
    is_impossible = is_no_date & is_late

    values = table.plain_numbers(len(table.names) - 1)
    is_lost = is_impossible & ~np.isnan(values)
    # A single value on all such days is only a filler, such as -99.
    if len(np.unique(values[is_lost])) > 1:
        warning = "some days that the calendar lacks have values, which are left out"
        warnings.append(table.remark(int(is_lost.argmax()), warning))
    return unfolded._replace(table=table.select_rows(np.flatnonzero(~is_impossible)))
