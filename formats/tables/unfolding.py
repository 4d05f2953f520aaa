"""Headings that are a part of the time: the months of a year, its days, or the hours of a day.

Such columns are unfolded into one, beside a new column for that part.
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
from trendtools.formats.tables.times import has_dates, possible_stamps, time_columns
from trendtools.series import dates, time_choice, time_parts
from trendtools.series.time_names import folded
from trendtools.series.time_parts import DAY, DAY_OF_YEAR, HOUR, MONTH, Part, TimeColumns

NUMBERED = re.compile(r"(\D*)([0-9]{1,2})((?::00){0,2}|\D*)")
# The numbers that the headings of each part run through.
RUNS = ((MONTH, range(1, 13)), (DAY, range(1, 32)), (HOUR, range(24)), (HOUR, range(1, 25)))
# What stands around the number in a heading that plainly names that part.
AFFIXES = {
    MONTH.role: re.compile(r"m|mo|mon|month|maand|monat|mois|mes|月"),
    DAY.role: re.compile(r"d|dy|day|dag|tag|jour|d[ií]a|日"),
    HOUR.role: re.compile(r"h|hr|hour|uur|stunde|heure|hora|時|时|(:00)+"),
}
VALUE_NAMES = {MONTH.role: "monthly value", DAY.role: "daily value", HOUR.role: "hourly value"}


class Run(NamedTuple):
    """The `columns` that stand for the `numbers` of a part. `is_plain` if their names say so."""

    part: Part
    columns: Sequence[int]
    numbers: Sequence[int]
    is_plain: bool


class Unfolded(NamedTuple):
    """The long table. Its last column has the values, and `kept` are the old ones before it."""

    table: Table
    time: TimeColumns
    kept: list[int]


def find_run(table: Table) -> Run | None:
    """Return the headings that run through the months, the days or the hours, if some do."""
    bare = (name.rstrip(".") for name in table.headings)
    months = [dates.month_number(name) if name.isalpha() else None for name in bare]
    if all(month in months for month in range(1, 13)):
        return Run(MONTH, [months.index(month) for month in range(1, 13)], range(1, 13), True)
    alike: dict[tuple[str, str], dict[int, int]] = {}
    for column, name in enumerate(table.headings):
        if found := NUMBERED.fullmatch(folded(name)):
            alike.setdefault((found[1], found[3]), {}).setdefault(int(found[2]), column)
    for (before, after), columns in alike.items():
        for part, numbers in RUNS:
            if sorted(columns) == list(numbers) and table.is_numeric(columns[numbers[0]]):
                affix = before.strip(" _.") + after.strip(" _.")
                is_plain = bool(AFFIXES[part.role].fullmatch(affix))
                return Run(part, [columns[number] for number in numbers], numbers, is_plain)
    return None


def unnamed_months(table: Table, time: TimeColumns) -> Run | None:
    """Return the twelve columns straight after a column of numbers, which may be the year."""
    if time.first is None or not table.is_numeric(time.first):
        return None
    columns = range(time.first + 1, time.first + 13)
    if columns[-1] >= len(table.names):
        return None
    if any(name.isalpha() and dates.month_number(name) for name in table.headings):
        return None
    return Run(MONTH, columns, range(1, 13), True)


def may_be_unnamed_months(table: Table, time: TimeColumns) -> bool:
    """Return whether twelve columns with no names follow years, and two more at most."""
    run = None if time.parts else unnamed_months(table, time)
    if run is None or any(table.headings[column] for column in run.columns):
        return False
    years = time_choice.leading_numbers(table, time.columns[0])
    return (
        bool(np.isin(years, np.arange(1000, 3000)).all())
        and len(table.names) <= run.columns[-1] + 2
    )


def is_continued_by(part: Part, table: Table, time: TimeColumns) -> bool:
    """Return whether the time of a row is the year, month or day that this part divides."""
    if time.first is None or part.role in time.parts:
        return False
    is_dated = has_dates(table, time.first) or bool(table.options.date_format)
    if part is MONTH:
        years = time_choice.leading_numbers(table, time.first)
        return not is_dated and not time.parts and bool(np.isin(years, np.arange(1000, 3000)).all())
    if not is_dated:
        needed = {MONTH.role} if part is DAY else {DAY.role, DAY_OF_YEAR.role}
        return not needed.isdisjoint(time.parts) and HOUR.role not in time.parts
    try:
        stamps = next(iter(possible_stamps(table, time, []).values()))
    except InputError:
        return False
    moments = stamps[~np.isnan(stamps)].astype("datetime64[s]")
    whole = moments.astype("datetime64[M]" if part is DAY else "datetime64[D]")
    is_whole = bool((moments == whole).all())
    # Dates that all begin a month are months, which have no hours.
    return is_whole and (part is DAY or not (moments == moments.astype("datetime64[M]")).all())


def unfold(table: Table, taken: Collection[int], warnings: list[str]) -> Unfolded | None:
    """Return the table with a row for each time, if its headings are a part of the time."""
    if table.provenance.is_transposed or table.provenance.placement:
        return None
    run = find_run(table)
    if table.options.monthly and (run is None or run.part is not MONTH):
        run = unnamed_months(table, time_columns(table, taken))
    if run is None or not set(run.columns).isdisjoint(taken):
        if table.options.monthly:
            needs = "twelve month columns, named or straight after the year"
            raise table.error(None, f"--monthly needs {needs}")
        return None
    time = time_columns(table, [*taken, *run.columns])
    if table.options.monthly and time.first is None:
        raise table.error(None, "--monthly needs a column of years; name it with --time")
    if not set(run.columns).isdisjoint(time.columns):
        return None
    if not (table.options.monthly or is_continued_by(run.part, table, time)):
        return None
    if not (run.is_plain or table.options.monthly):
        first, last = (table.names[column] for column in (run.columns[0], run.columns[-1]))
        remark = (
            f"the columns {first} to {last} are taken as {run.part.role}s; --value reads one alone"
        )
        warnings.append(table.remark(None, remark))
    return without_absent_days(long_table(table, time, run, taken), warnings)


def long_table(table: Table, time: TimeColumns, run: Run, taken: Collection[int]) -> Unfolded:
    caps.MAX_READINGS.check(table.row_count * len(run.columns), table.source)
    kept = [column for column in range(len(table.names)) if column not in run.columns]
    cells = [table.columns[column] for column in run.columns]
    if not all(isinstance(column, np.ndarray) for column in cells):
        cells = [table.text(column) for column in run.columns]
    others = [table.text(at) if at == table.site else table.columns[at] for at in kept]
    columns, origins = rows.unfold_columns(others, np.array(run.numbers, float), cells)
    names = [
        *(table.headings[column] for column in kept),
        run.part.role,
        VALUE_NAMES[run.part.role],
    ]
    units = [*map(table.stated_units, kept), "", table.stated_units(run.columns[0])]
    units[-1] = units[-1] or table.provenance.units
    body = table.body._replace(
        columns=columns, lines=table.lines[origins], names=names, units=units
    )
    site = None if table.site is None else str(kept.index(table.site) + 1)
    long = replace(
        table,
        body=body,
        options=table.options._replace(site=site),
        provenance=table.provenance._replace(is_unfolded=True),
        as_text=None,
    )
    first, *parts = (kept.index(column) for column in time.columns)
    found = TimeColumns(first, dict(zip(time.parts, parts)), time.guessed)
    found = found.with_part(run.part, len(kept))
    if run.part is MONTH and not table.options.time:
        # A yearbook has a row for each day, and a column for each month.
        others_taken = [len(kept) + 1, *(kept.index(column) for column in taken)]
        finder = time_parts.PartFinder(long, first, others_taken)
        finder.take(MONTH, len(kept))
        finder.add(DAY)
        found = finder.time
    return Unfolded(long, found, kept)


def without_absent_days(unfolded: Unfolded, warnings: list[str]) -> Unfolded:
    """Leave out the cells for days such as 30 February, which a table of equal rows must have."""
    table, time, _ = unfolded
    if DAY.role not in time.parts:
        return unfolded
    readings = possible_stamps(table, time, []).values()
    is_absent = np.logical_and.reduce([np.isnan(stamps) for stamps in readings])
    is_absent &= table.plain_numbers(time.parts[DAY.role]) > 28
    values = table.plain_numbers(len(table.names) - 1)[is_absent]
    if len(np.unique(values[~np.isnan(values)])) > 1:
        row = int(np.flatnonzero(is_absent)[~np.isnan(values)][0])
        remark = "some days that the calendar lacks have values, which are left out"
        warnings.append(table.remark(row, remark))
    return unfolded._replace(table=table.subset(np.flatnonzero(~is_absent)))
