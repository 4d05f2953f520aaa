"""A time that is spread over several columns: finding its parts, and making dates of them.

A part is known by its name, or else by its values. It is added only while the time so far repeats.
"""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.series import dates, time_names
from trendtools.series.time_names import folded

# The time so far counts as repeated if under this share of the rows is distinct.
DISTINCT_SHARE = 0.8
TOP_ROWS = 400
# A part is in order if so many of its steps go one way. By chance half of them do, so
# they must also be so many standard deviations more than that.
ORDERED_SHARE = 0.75
CHANCE_SDS = 3
# Rows in any order are spread evenly over a part if their index of dispersion is under this. By
# chance it is about 1 or more, and it must also be so many standard deviations less than that.
EVEN_DISPERSION = 0.5
EVEN_SDS = 4
FEWEST_CELLS = 20

CLOCK = re.compile(r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))? ?([AP]M)?", re.IGNORECASE)
NUMBERED_PERIOD = re.compile(r"([QKM])([0-9]{1,2})", re.IGNORECASE)
NUMBERED_WEEK = re.compile(r"(?:W|week ?)([0-9]{1,2})", re.IGNORECASE)
OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([0-9]{2}):?([0-9]{2})")
INITIALS = "DJFMAMJJASONDJ"
SEASONS = {INITIALS[month - 1 : month + 2]: month for month in range(1, 13)}
# Hours east of Greenwich. Where a name has several meanings, only its hour from the other matters.
ZONES = {
    name: hours
    for hours, names in {
        -10: "HST",
        -9: "AKST HDT",
        -8: "PST AKDT",
        -7: "MST PDT",
        -6: "CST MDT",
        -5: "EST CDT",
        -4: "AST EDT",
        -3.5: "NST",
        -3: "ADT",
        -2.5: "NDT",
        0: "UTC GMT WET",
        1: "CET MEZ BST WEST",
        2: "EET CEST MESZ",
        3: "EEST",
        9.5: "ACST",
        10: "AEST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}


class Columns(Protocol):
    """The columns of a table or a data frame, numbered from 0. A heading may be empty."""

    @property
    def headings(self) -> Sequence[str]: ...

    @property
    def row_count(self) -> int: ...

    def cells(self, column: int) -> Floats | Sequence[str]:
        """Return a column as numbers if it was stored so, and else as text."""

    def plain_numbers(self, column: int, count: int | None = None) -> Floats:
        """Return the first `count` cells as numbers, with NaN for any that is none."""

    def is_numeric(self, column: int) -> bool: ...

    def holds_dates(self, column: int) -> bool: ...

    def is_constant(self, column: int) -> bool: ...

    def is_row_names(self, column: int) -> bool: ...


def month_in(cell: str) -> int | None:
    """Read a month from a name, Q3, M07, or a season such as DJF (its middle month)."""
    if found := NUMBERED_PERIOD.fullmatch(cell):
        return int(found[2]) if found[1].upper() == "M" else 3 * int(found[2]) - 2
    return SEASONS.get(cell.upper()) or (dates.month_number(cell) if cell.isalpha() else None)


def week_in(cell: str) -> int | None:
    found = NUMBERED_WEEK.fullmatch(cell)
    return int(found[1]) if found else None


def clock_in(cell: str) -> float | None:
    """Read a clock time as the seconds of the day."""
    if not (found := CLOCK.fullmatch(cell)):
        return None
    return dates.clock_seconds(dict(zip(("hour", "minute", "second", "half"), found.groups(""))))


def zone_in(cell: str) -> float | None:
    """Read a time zone as its seconds east of Greenwich."""
    if found := OFFSET.fullmatch(cell):
        return int(found[1] + "1") * (3600 * int(found[2]) + 60 * int(found[3]))
    return 3600 * ZONES[cell] if cell in ZONES else None


class Part(NamedTuple):
    """One kind of part.

    Attributes
    ----------
    names, initial
        Its usual names, and the short one that counts only beside the part before it.
    lowest, highest
        The range of its values.
    first, last
        Under another name, its values must begin by `first` and reach `last`.
    read_text
        Reads it where it is written in words or signs.
    """

    role: str
    names: re.Pattern[str] | None = None
    initial: str = "?"
    lowest: int = 0
    highest: int = 0
    first: int | None = None
    last: int = 0
    read_text: Callable[[str], float | None] | None = None


MONTH = Part("month", time_names.MONTH, "m", 1, 12, 1, 12, month_in)
# Four numbers a year may be anything, so a quarter needs its name.
QUARTER = Part("quarter", time_names.QUARTER, "q", 1, 4)
WEEK = Part("week", time_names.WEEK, "w", 0, 53, 2, 51, week_in)
DAY_OF_YEAR = Part("day of the year", time_names.DAY_OF_YEAR, "doy", 1, 366, 16, 350)
DAY = Part("day", time_names.DAY, "d", 1, 31, 1, 28)
HOUR = Part("hour", time_names.HOUR, "h", 0, 24, 1, 18)
MINUTE = Part("minute", time_names.MINUTE, "m", 0, 59, 0, 30)
CLOCK_TIME = Part("clock time", read_text=clock_in)
ZONE = Part("time zone", read_text=zone_in)
PARTS = {
    part.role: part
    for part in (MONTH, QUARTER, WEEK, DAY_OF_YEAR, DAY, HOUR, MINUTE, CLOCK_TIME, ZONE)
}


class TimeColumns(NamedTuple):
    """The column of the time or the year, if there is one, and that of each further part.

    `guessed` are the roles of the parts that are known by their values alone.
    """

    first: int | None = None
    parts: Mapping[str, int] = {}
    guessed: tuple[str, ...] = ()

    @property
    def columns(self) -> list[int]:
        return [] if self.first is None else [self.first, *self.parts.values()]

    def with_part(self, part: Part, column: int) -> "TimeColumns":
        return self._replace(parts={**self.parts, part.role: column})


def codes_of(cells: Sequence[str] | Floats) -> Integers:
    """Number the distinct cells from 0."""
    if isinstance(cells, np.ndarray):
        return np.asarray(np.unique(cells, return_inverse=True)[1])
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(cell, len(seen)) for cell in cells], np.intp)


def joint_codes(first: Integers, second: Integers) -> Integers:
    """Number the distinct pairs from 0."""
    return np.asarray(np.unique(first * (second.max() + 1) + second, return_inverse=True)[1])


def is_in_order(steps: Floats) -> bool:
    moves = steps[steps != 0]
    rising = int(np.count_nonzero(moves > 0))
    agreeing = max(rising, len(moves) - rising)
    by_chance = len(moves) / 2 + CHANCE_SDS * math.sqrt(len(moves)) / 2
    return agreeing > max(ORDERED_SHARE * len(moves), by_chance)


def is_spread_evenly(groups: Integers, codes: Integers) -> bool:
    """Return whether each group has all the codes about equally often.

    This is Fisher's index of dispersion over the table of groups by codes. Groups under half the
    usual size, such as a first year that begins late, are left out.
    """
    sizes = np.bincount(groups)
    is_full = sizes >= np.median(sizes) / 2
    count = int(codes.max()) + 1
    cells = np.count_nonzero(is_full) * (count - 1)
    if cells < FEWEST_CELLS:
        return False
    pairs = joint_codes(groups, codes)
    squares = np.bincount(groups, np.bincount(pairs)[pairs])
    pearson = squares * count / sizes - sizes
    dispersion = float(pearson[is_full].sum()) / cells
    # The cube root of a chi-square over its degrees of freedom is near normal (Wilson-Hilferty).
    variance = 2 / (9 * cells)
    by_chance = (1 - variance - EVEN_SDS * math.sqrt(variance)) ** 3
    return bool(dispersion < min(EVEN_DISPERSION, by_chance))


def runs_through(groups: Integers, values: Floats) -> bool:
    """Return whether the values pass through their range within each group, as a calendar does."""
    steps = np.diff(values)[np.diff(groups) == 0]
    return is_in_order(steps) or is_spread_evenly(groups, codes_of(values))


class PartFinder:
    """Completes a first column with the parts that its repeats call for."""

    def __init__(self, table: Columns, first: int, taken: Collection[int]) -> None:
        self.table = table
        self.time = TimeColumns(first)
        self.free = [at for at in range(len(table.headings)) if at not in taken and at != first]
        self.groups = codes_of(table.cells(first))

    def repeats(self) -> bool:
        top = self.groups[:TOP_ROWS]
        at_top = len(np.unique(top)) < DISTINCT_SHARE * len(top)
        return at_top or self.groups.max() + 1 < DISTINCT_SHARE * len(self.groups)

    def take(self, part: Part, column: int | None) -> bool:
        if column is None:
            return False
        self.time = self.time.with_part(part, column)
        self.free.remove(column)
        self.groups = joint_codes(self.groups, codes_of(self.table.cells(column)))
        return True

    def whole_numbers(self, column: int, part: Part, count: int | None = None) -> Floats | None:
        """Return the first `count` cells, if all its numbers are whole and in the part's range."""
        numbers = self.table.plain_numbers(column, count)
        known = numbers[~np.isnan(numbers)]
        is_inside = (known >= part.lowest) & (known <= part.highest) & (known % 1 == 0)
        return numbers if len(known) and is_inside.all() else None

    def by_name(self, part: Part) -> int | None:
        """Return the column of that name, or the next one if its initial and its numbers fit."""
        last = self.time.columns[-1]
        for column in self.free:
            name = folded(self.table.headings[column])
            if part.names and part.names.fullmatch(name) and not self.table.holds_dates(column):
                return column
            is_beside = name == part.initial and abs(column - last) == 1
            is_next = not name and column == last + 1 and part is not WEEK
            if (is_beside or is_next) and self.whole_numbers(column, part, TOP_ROWS) is not None:
                return column
        return None

    def numbers_series(self, column: int) -> bool:
        return bool(time_names.SERIES_NUMBER.fullmatch(folded(self.table.headings[column])))

    def by_text(self, part: Part) -> int | None:
        if part.read_text is None:
            return None
        for column in self.free:
            cells = self.table.cells(column)
            if isinstance(cells, np.ndarray) or self.numbers_series(column):
                continue
            top = cells[:40]
            if sum(part.read_text(cell) is not None for cell in top) <= 0.9 * len(top):
                continue
            # Wells may be called W01, W02 and so on, so weeks must also fill the year.
            if part is not WEEK or np.nanmax(read_text_part(part.role, cells)) in (52, 53):
                return column
        return None

    def by_values(self, part: Part) -> int | None:
        if part.first is None:
            return None
        for column in self.free:
            if self.whole_numbers(column, part, 5) is None or self.numbers_series(column):
                continue
            numbers = self.whole_numbers(column, part)
            if numbers is None or np.isnan(numbers).any():
                continue
            spans_range = numbers.min() <= part.first and numbers.max() >= part.last
            if spans_range and runs_through(self.groups, numbers):
                return column
        return None

    def add_named(self, part: Part) -> bool:
        return self.take(part, self.by_name(part)) or self.take(part, self.by_text(part))

    def add_guessed(self, part: Part) -> bool:
        if not (self.repeats() and self.take(part, self.by_values(part))):
            return False
        self.time = self.time._replace(guessed=(*self.time.guessed, part.role))
        return True

    def add(self, part: Part) -> bool:
        return self.repeats() and (self.add_named(part) or self.add_guessed(part))

    def after_date(self) -> TimeColumns:
        if not self.add(CLOCK_TIME) and self.add(HOUR):
            self.add(MINUTE)
        zone = self.by_text(ZONE)
        if zone is not None and not self.table.is_constant(zone):
            self.take(ZONE, zone)
        return self.time

    def after_year(self) -> TimeColumns:
        """Add the parts that follow a year. One with a name wins over any that is guessed."""
        for add in (self.add_named, self.add_guessed):
            if add(MONTH):
                names = map(folded, self.table.headings)
                is_day_named = any(map(time_names.DAY.fullmatch, names))
                if (is_day_named and self.add_named(DAY)) or self.add(DAY):
                    return self.after_date()
                return self.time
            if add(DAY_OF_YEAR):
                return self.after_date()
            if add(QUARTER) or add(WEEK):
                return self.time
        return self.time


def assign_roles(table: Columns, columns: Sequence[int], has_date: bool) -> TimeColumns:
    """Return the time that a user has named: a date or a year, and then its smaller parts."""
    time = TimeColumns(columns[0])
    for column in columns[1:]:
        has_day = has_date or DAY.role in time.parts or DAY_OF_YEAR.role in time.parts
        if has_day and not table.is_numeric(column):
            has_clock = CLOCK_TIME.role in time.parts or HOUR.role in time.parts
            is_zone = has_clock or zone_in(str(table.cells(column)[0])) is not None
            part = ZONE if is_zone else CLOCK_TIME
        elif has_day:
            part = MINUTE if HOUR.role in time.parts else HOUR
        elif time.parts:
            part = DAY
        else:
            part = part_of_a_year(table, column)
        if part.role not in time.parts:
            time = time.with_part(part, column)
    return time


def part_of_a_year(table: Columns, column: int) -> Part:
    name = folded(table.headings[column])
    for part in (MONTH, QUARTER, WEEK, DAY_OF_YEAR):
        if part.names and part.names.fullmatch(name):
            return part
    if not table.is_numeric(column):
        return MONTH if week_in(str(table.cells(column)[0])) is None else WEEK
    # A thirteenth month is a slip, or the year's own figure.
    highest = np.nanmax(table.plain_numbers(column), initial=0)
    if highest <= MONTH.highest + 1:
        return MONTH
    return WEEK if highest <= WEEK.highest else DAY_OF_YEAR


def read_text_part(role: str, cells: Sequence[str]) -> Floats:
    """Return a part that is written in words or signs as numbers, with NaN for any other text."""
    read = PARTS[role].read_text or (lambda _: None)
    if role == QUARTER.role:
        known = {cell: ((month_in(cell) or np.nan) + 2) / 3 for cell in set(cells)}
        return np.array([known[cell] for cell in cells], float)
    numbers = {cell: read(cell) for cell in set(cells)}
    return np.array([numbers[cell] for cell in cells], float)


def seconds_of_day(parts: Mapping[str, Floats]) -> Floats | float:
    """Return the seconds that the parts add to a date, with NaN where they make no clock time."""
    if HOUR.role not in parts:
        return parts.get(CLOCK_TIME.role, 0.0)
    hours = parts[HOUR.role]
    minutes = parts.get(MINUTE.role, np.zeros(len(hours)))
    if np.nanmax(hours, initial=0) > 100:
        # Loggers write half past twelve as 1230.
        hours, minutes = np.divmod(hours, 100)
    is_valid = (hours >= 0) & (hours <= 24) & (minutes >= 0) & (minutes < 60)
    return np.where(is_valid, 3600 * hours + 60 * minutes, np.nan)


def with_clock(days: dates.Dates, parts: Mapping[str, Floats]) -> dates.Dates:
    """Add the clock to some dates. Times in several zones are moved to that of the first row."""
    moments = dates.later_by(days, seconds_of_day(parts))
    # Zones matter only to readings within the day. A daily series keeps its local dates.
    if ZONE.role in parts and np.ptp(moments[~np.isnat(moments)].astype(np.int64) % 86400):
        zones = parts[ZONE.role]
        return dates.later_by(moments, zones[0] - zones)
    return moments


def complete_dates(stamps: Floats | dates.Dates, parts: Mapping[str, Floats]) -> dates.Dates:
    """Make dates from years, months or days and their further parts, with NaT where they fail."""
    if stamps.dtype.kind != "M":
        has_month = not {MONTH.role, QUARTER.role, WEEK.role, DAY_OF_YEAR.role}.isdisjoint(parts)
        if not has_month:
            return np.full(len(stamps), np.datetime64("NaT", "s"))
        return compose_dates(stamps.astype(float), parts)
    moments = stamps.astype("datetime64[s]")
    if DAY.role not in parts:
        return with_clock(moments, parts)
    years, months = np.divmod(moments.astype("datetime64[M]").astype(float), 12)
    return compose_dates(1970 + years, {**parts, MONTH.role: months + 1})


def compose_dates(years: Floats, parts: Mapping[str, Floats]) -> dates.Dates:
    """Make dates from years and their parts, with NaT where they make none."""
    if WEEK.role in parts:
        return dates.from_weeks(years, parts[WEEK.role])
    if DAY_OF_YEAR.role in parts:
        return with_clock(dates.from_ordinal(years, parts[DAY_OF_YEAR.role]), parts)
    months = parts[MONTH.role] if MONTH.role in parts else 3 * parts[QUARTER.role] - 2
    days = parts.get(DAY.role, np.ones(len(years)))
    return with_clock(dates.from_parts(years, months, days), parts)
