"""The parts of a time that is spread over several columns, and making dates of them.

`part_finding` says which column holds each part. The reader then passes their numbers to
`complete_dates`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.series import dates, time_names

CLOCK = re.compile(r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))? ?([AP]M)?", re.IGNORECASE)
NUMBERED_PERIOD = re.compile(r"([QKM])([0-9]{1,2})", re.IGNORECASE)
NUMBERED_WEEK = re.compile(r"(?:W|week ?)([0-9]{1,2})", re.IGNORECASE)
OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([0-9]{2}):?([0-9]{2})")
# A season is named by the initials of three months, such as DJF, and dated by the middle one.
INITIALS = "DJFMAMJJASONDJ"
SEASONS = {INITIALS[month - 1 : month + 2]: month for month in range(1, 13)}
# Hours east of Greenwich. Where a name has several meanings, only its hour from the other matters.
ZONE_NAMES = {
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
}
ZONES = {name: hours for hours, names in ZONE_NAMES.items() for name in names.split()}


def read_month(cell: str) -> int | None:
    """Read a month from a name, M07, Q3 (its first month), or a season such as DJF (its middle)."""
    match = NUMBERED_PERIOD.fullmatch(cell)
    if match:
        letter, number = match.groups()
        if letter.upper() == "M":
            return int(number)
        return 3 * int(number) - 2
    if cell.upper() in SEASONS:
        return SEASONS[cell.upper()]
    return dates.parse_month_name(cell) if cell.isalpha() else None


def read_quarter(cell: str) -> float | None:
    """Read a quarter from its first month, or from Q3. Any other month gives a fraction."""
    month = read_month(cell)
    return (month + 2) / 3 if month else None


def read_week(cell: str) -> int | None:
    match = NUMBERED_WEEK.fullmatch(cell)
    return int(match[1]) if match else None


def read_clock_time(cell: str) -> float | None:
    """Read a clock time as the seconds of the day."""
    match = CLOCK.fullmatch(cell)
    if not match:
        return None
    parts = dict(zip(("hour", "minute", "second", "half"), match.groups("")))
    return dates.read_clock(parts)


def read_time_zone(cell: str) -> float | None:
    """Read a time zone as its seconds east of Greenwich."""
    match = OFFSET.fullmatch(cell)
    if match:
        sign, hours, minutes = match.groups()
        seconds = 3600 * int(hours) + 60 * int(minutes)
        return -seconds if sign == "-" else seconds
    return 3600 * ZONES[cell] if cell in ZONES else None


class TimePart(NamedTuple):
    """One kind of part of a time, such as the month, and how its column is recognised.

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


MONTH = TimePart(
    "month", time_names.MONTH, "m", lowest=1, highest=12, first=1, last=12, read_text=read_month
)
# Four numbers a year may be anything, so a quarter needs its name.
QUARTER = TimePart("quarter", time_names.QUARTER, "q", lowest=1, highest=4)
WEEK = TimePart(
    "week", time_names.WEEK, "w", lowest=0, highest=53, first=2, last=51, read_text=read_week
)
DAY_OF_YEAR = TimePart(
    "day of the year", time_names.DAY_OF_YEAR, "doy", lowest=1, highest=366, first=16, last=350
)
DAY = TimePart("day", time_names.DAY, "d", lowest=1, highest=31, first=1, last=28)
HOUR = TimePart("hour", time_names.HOUR, "h", lowest=0, highest=24, first=1, last=18)
MINUTE = TimePart("minute", time_names.MINUTE, "m", lowest=0, highest=59, first=0, last=30)
CLOCK_TIME = TimePart("clock time", read_text=read_clock_time)
ZONE = TimePart("time zone", read_text=read_time_zone)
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

    def with_part(self, part: TimePart, column: int) -> "TimeColumns":
        return self._replace(parts={**self.parts, part.role: column})


def read_text_part(role: str, cells: Sequence[str]) -> Floats:
    """Return a part that is written in words or signs as numbers, with NaN for any other text."""
    read = read_quarter if role == QUARTER.role else PARTS[role].read_text
    if read is None:
        return np.full(len(cells), np.nan)
    # A long column has few distinct cells, so each is read only once.
    numbers = {cell: read(cell) for cell in set(cells)}
    return np.array([numbers[cell] for cell in cells], float)


def count_seconds_of_day(parts: Mapping[str, Floats]) -> Floats | float:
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


def add_clock(days: dates.Dates, parts: Mapping[str, Floats]) -> dates.Dates:
    """Add the clock to some dates. Times in several zones are moved to that of the first row."""
    moments = dates.add_seconds(days, count_seconds_of_day(parts))
    if ZONE.role not in parts:
        return moments
    # Zones matter only to readings within the day. A daily series keeps its local dates.
    times_of_day = moments[~np.isnat(moments)].astype(np.int64) % dates.DAY_SECONDS
    if not np.ptp(times_of_day):
        return moments
    zones = parts[ZONE.role]
    return dates.add_seconds(moments, zones[0] - zones)


def complete_dates(stamps: Floats | dates.Dates, parts: Mapping[str, Floats]) -> dates.Dates:
    """Make dates from years, months or days and their further parts, with NaT where they fail."""
    if stamps.dtype.kind != "M":
        has_month = not {MONTH.role, QUARTER.role, WEEK.role, DAY_OF_YEAR.role}.isdisjoint(parts)
        if not has_month:
            return np.full(len(stamps), dates.NO_DATE)
        return compose_dates(stamps.astype(float), parts)
    moments = stamps.astype("datetime64[s]")
    if DAY.role not in parts:
        return add_clock(moments, parts)
    years, months = np.divmod(moments.astype("datetime64[M]").astype(float), 12)
    return compose_dates(1970 + years, {**parts, MONTH.role: months + 1})


def compose_dates(years: Floats, parts: Mapping[str, Floats]) -> dates.Dates:
    """Make dates from years and their parts, with NaT where they make none."""
    if WEEK.role in parts:
        return dates.from_weeks(years, parts[WEEK.role])
    if DAY_OF_YEAR.role in parts:
        return add_clock(dates.from_ordinal(years, parts[DAY_OF_YEAR.role]), parts)
    months = parts[MONTH.role] if MONTH.role in parts else 3 * parts[QUARTER.role] - 2
    days = parts.get(DAY.role, np.ones(len(years)))
    return add_clock(dates.from_parts(years, months, days), parts)
