"""Parsing dates from text and numbers.

The readers of tables and the intake of data frames call this for a whole column at a time. Dates
are numpy's, in whole seconds. NaT ("not a time") stands where the parts make no date, so that the
caller can name the row.
"""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Floats
from trendtools.errors import InputError

Dates = NDArray[np.datetime64]

# English, Dutch, German, French and Spanish, by their first letters.
MONTH_NAMES = (
    "jan ene",
    "feb fev fév",
    "mar maa mrt mär mrz",
    "apr avr abr",
    "may mei mai",
    "jun juin",
    "jul juil",
    "aug aoû aou ago",
    "sep",
    "oct okt",
    "nov",
    "dec dez déc dic",
)
DAY_SECONDS = 86_400
NO_DATE = np.datetime64("NaT", "s")
# Two-digit years from this one on are 19xx, and earlier ones 20xx, as in POSIX.
CENTURY_PIVOT = 69
# No date is longer than so many characters, and no more of a cell is shown in a message.
MAX_DATE_LENGTH = 40
# Numbers are dates in digits only if less than this share of them makes no date.
WRONG_DIGITS_SHARE = 0.2
# Seven digits are a year and a day of the year only within these years.
FIRST_ORDINAL_YEAR = 1800
END_ORDINAL_YEAR = 2200
# A column with more numbers than this is first judged by a sample. The stride of that is a prime,
# so that it follows no calendar.
LONG_COLUMN = 100_000
SAMPLE_STRIDE = 101
ISO_SHAPES = {"0000-00", "0000-00-00", "0000-00-00 00:00", "0000-00-00 00:00:00"}
# The weeks of an agency may lie so many days from those of ISO.
MAX_WEEK_DRIFT = 14
YEAR = "(?P<year>[0-9]{4})"
NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
CLOCK = (
    r"(?:[T ]+(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:\.0+)?)?"
    r" ?(?P<half>[AP]M)?(?: ?Z| ?UTC|(?P<zone>[-+][0-9]{2}):?(?P<zone_minutes>[0-9]{2}))?)?"
)


class WrittenDates(NamedTuple):
    """The parts of a column of dates, read as if the day comes first and the year last.

    The last three fields are 1 or 0. They say whether the day and month could be exchanged, whether
    the year has two digits, and whether the day and year could be exchanged.
    """

    years: Floats
    months: Floats
    days: Floats
    seconds: Floats
    zones: Floats
    may_be_month_first: Floats
    has_short_year: Floats
    may_be_year_first: Floats


@cache
def compile_patterns() -> list[re.Pattern[str]]:
    """Return the forms in which a date may be written. They are compiled on first use."""
    day = "(?P<day>[0-9]{1,2})"
    month = "(?P<month>[0-9]{1,2})"
    # Either of these two may be the day.
    first = "(?P<first>[0-9]{1,2})"
    second = "(?P<next>[0-9]{1,2})"
    forms = (
        # 2015-04-20
        YEAR + "(?P<mark>[-/.:])" + month + "(?P=mark)" + day + CLOCK,
        # 2015-04 and 2015M04
        YEAR + "(?:[-/]|[- ]?MM?)" + month,
        # 2015Q2 and 2015KW02
        YEAR + "[-:/ ]?(?:[QK]|KW0|Q0)(?P<quarter>[1-4])",
        # 2015JJ00, a whole year in the tables of Statistics Netherlands
        YEAR + "(?P<whole>JJ00)",
        # 2015-W17
        YEAR + "[- _]?W(?P<week>[0-5]?[0-9])",
        # Q2 2015
        "[QK](?P<quarter>[1-4])[-/ ]?" + YEAR,
        # 20/04/2015 and 04/20/15
        first + "(?P<mark>[-/.])" + second + "(?P=mark)(?P<year>[0-9]{4}|[0-9]{2})" + CLOCK,
        # 20:04:2015
        first + ":" + second + ":" + YEAR + CLOCK,
        # 2015-110, with the day of the year
        "(?P<year>[12][0-9]{3})[-/](?P<ordinal>[0-3][0-9]{2})" + CLOCK,
        # 04/2015
        month + "[-/]" + YEAR,
        # 20 April 2015 and Apr-15
        rf"(?:{day}\.?[- ]?)?" + NAME + "[- ]?(?P<year>[0-9]{4}|(?<=-)[0-9]{2})" + CLOCK,
        # April 20, 2015
        NAME + " " + day + ",? " + YEAR + CLOCK,
        # 2015 April
        YEAR + "[- ]" + NAME,
    )
    return [re.compile(form, re.IGNORECASE) for form in forms]


def parse_month_name(name: str) -> int | None:
    """Return the month, from 1, that a name begins with, or None if it names no month."""
    lowered = name.lower()
    for month, beginnings in enumerate(MONTH_NAMES, 1):
        if lowered.startswith(tuple(beginnings.split())):
            return month
    return None


def match_date(cell: str) -> dict[str, str] | None:
    """Return the parts of a date under the names of its pattern, or None for any other text."""
    if len(cell) > MAX_DATE_LENGTH or not any(map(str.isdigit, cell)):
        return None
    for pattern in compile_patterns():
        match = pattern.fullmatch(cell)
        if match:
            parts = match.groupdict("")
            if "name" not in parts or parse_month_name(parts["name"]):
                return parts
    return None


def from_parts(year: Floats, month: Floats, day: Floats, seconds: Floats | float = 0.0) -> Dates:
    """Make dates from their parts, with NaT where they make none."""
    parts = np.array([year, month, day])
    highest = [[9999], [12], [31]]
    is_possible = (parts == np.floor(parts)) & (parts >= 1) & (parts <= highest)
    valid = is_possible.all(axis=0)
    years, months, days = np.where(valid, parts, 1).astype(np.int64)
    first = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    # A day such as 30 February has run over into the next month.
    valid &= dates.astype("datetime64[M]") == first
    moments = dates + np.asarray(np.nan_to_num(seconds)).astype("timedelta64[s]")
    return np.where(valid & ~np.isnan(seconds), moments, NO_DATE)


def from_ordinal(year: Floats, day: Floats) -> Dates:
    """Read a year and a day of the year from 1, which may have a fraction. NaT if there is none."""
    first = from_parts(year, np.ones(len(year)), np.ones(len(year)))
    # Days that lie far outside the year are set aside first, since they could overflow.
    is_near = np.abs(day) < 400
    moments = first + np.rint(DAY_SECONDS * np.where(is_near, day - 1, 0)).astype("timedelta64[s]")
    in_year = is_near & (moments.astype("datetime64[Y]") == first.astype("datetime64[Y]"))
    return np.where(in_year, moments, NO_DATE)


def add_seconds(moments: Dates, seconds: Floats | float) -> Dates:
    """Add some seconds to dates. Where those are NaN, the result is NaT."""
    added = np.asarray(np.nan_to_num(seconds)).astype("timedelta64[s]")
    return np.where(np.isnan(seconds), NO_DATE, moments.astype("M8[s]") + added)


def find_first_thursdays(years: Floats) -> Floats:
    """Return the first Thursday of each year, which lies in its ISO week 1, in days from 1970.

    The day 0 was a Thursday, so the Thursdays are the multiples of 7.
    """
    new_year = (years - 1970).astype(np.int64).astype("M8[Y]").astype("M8[D]").astype(float)
    return np.asarray(new_year + (-new_year) % 7)


def from_weeks(years: Floats, weeks: Floats) -> Dates:
    """Date each week by its Thursday, as ISO does. The result is NaT where there is no such week.

    Health agencies have a week 53 in other years than ISO. Their weeks are then counted on from the
    first. If that drifts, or if there is a week 0, the weeks are blocks of days from 1 January.
    """
    is_valid = np.isin(weeks, np.arange(54)) & np.isin(years, np.arange(1, 9999))
    if not is_valid.any():
        return np.full(len(years), NO_DATE)
    years = np.where(is_valid, years, years[is_valid][0])
    weeks = np.where(is_valid, weeks, 1)

    # One more year is included, whose start gives the length of the last.
    all_years = np.arange(years.min(), years.max() + 2)
    iso_starts = find_first_thursdays(all_years)
    has_53 = np.isin(all_years[:-1], years[weeks == 53])
    iso_has_52 = np.diff(iso_starts) < 7 * 53
    starts = iso_starts
    if (has_53 & iso_has_52).any():
        starts = iso_starts[0] + 7 * np.append(0, np.cumsum(52 + has_53))

    if weeks.min() == 0 or np.abs(starts - iso_starts).max() > MAX_WEEK_DRIFT:
        first_week = weeks.min().clip(0, 1)
        days = np.minimum(7 * (weeks - first_week) + 1, 365)
        moments = from_ordinal(years, days)
    else:
        positions = (years - all_years[0]).astype(np.intp)
        days = starts[positions] + 7 * (weeks - 1)
        moments = days.astype(np.int64).astype("M8[D]").astype("M8[s]")
    return np.where(is_valid, moments, NO_DATE)


def add_century(years: Floats) -> Floats:
    """Complete two-digit years: 69 to 99 are 19xx, unless rows in order run on from below 69."""
    is_short = years < 100
    full = np.where(is_short, years + np.where(years < CENTURY_PIVOT, 2000, 1900), years)
    if not is_short.all():
        return full
    # Without its jumps of a century, 68, 69, 70 runs on smoothly. The latest year then keeps the
    # century that the pivot gave it.
    joined = np.unwrap(full, period=100)
    steps = np.diff(joined)
    if not ((steps >= 0).all() or (steps <= 0).all()):
        return full
    return np.asarray(joined + (full - joined)[joined.argmax()])


def from_digits(numbers: Floats) -> Dates | None:
    """Read YYYYMM, YYYYDDD, YYYYMMDD, YYYYMMDDHH or YYYYMMDDHHMM. Return None for other numbers.

    The number in the middle of the column decides the form. A few numbers may make no date, and
    become NaT.
    """
    middle = numbers[len(numbers) // 2]
    # The bounds here are the years 1000 and 3000, with the digits that follow them.
    has_minutes = 1e11 <= middle < 3e11 and (numbers % 100 < 60).all()
    if has_minutes:
        hourly = from_digits(numbers // 100)
        if hourly is None:
            return None
        return np.asarray(hourly + (60 * (numbers % 100)).astype("timedelta64[s]"))
    if not 100001 <= middle < 3e9 or (numbers != np.floor(numbers)).any():
        return None
    digits = len(str(int(middle)))
    if digits == 7:
        return from_ordinal_digits(numbers)
    if digits == 9:
        return None
    if len(numbers) > LONG_COLUMN and from_digits(numbers[::SAMPLE_STRIDE]) is None:
        return None

    hours: Floats | float = 0.0
    if digits == 6:
        yyyymmdd = numbers * 100 + 1
    elif digits == 8:
        yyyymmdd = numbers
    else:
        yyyymmdd = numbers // 100
        # KNMI counts hours from 1 to 24.
        hours = np.where(numbers % 100 <= 24, numbers % 100, np.nan)
    years = np.where((yyyymmdd >= 1e7) & (yyyymmdd < 3e7), yyyymmdd // 10000, 0)
    dates = from_parts(years, yyyymmdd // 100 % 100, yyyymmdd % 100, hours * 3600)
    return dates if np.isnat(dates).mean() < WRONG_DIGITS_SHARE else None


def from_ordinal_digits(numbers: Floats) -> Dates | None:
    """Read YYYYDDD, if every number is such a date and they cover more than one year."""
    first_year = numbers.min() // 1000
    last_year = numbers.max() // 1000
    if not FIRST_ORDINAL_YEAR <= first_year < last_year < END_ORDINAL_YEAR:
        return None
    dates = from_ordinal(numbers // 1000, numbers % 1000)
    return None if np.isnat(dates).any() else dates


def from_iso(cells: Sequence[str]) -> Dates | None:
    """Let numpy read a column of plain ISO dates, which is quick. Return None for other text."""
    # With every digit turned into 0, a whole column has only a few distinct shapes.
    to_shape = str.maketrans("123456789T", "000000000 ")
    shapes = set("\n".join(cells).translate(to_shape).split("\n"))
    if not shapes <= ISO_SHAPES:
        return None
    try:
        return np.array(cells, dtype="datetime64[s]")
    except ValueError:
        return None


def read_clock(parts: dict[str, str]) -> float:
    """Return the seconds since midnight in the parts of a date, or NaN for an impossible time."""
    hour = int(parts.get("hour") or 0)
    minute = int(parts.get("minute") or 0)
    second = int(parts.get("second") or 0)
    if parts.get("half"):
        hour %= 12
        if parts["half"].upper() == "PM":
            hour += 12
    # 24:00 ends a day, and the second 60 is a leap second.
    if hour > 24 or minute >= 60 or second > 60:
        return np.nan
    return hour * 3600 + minute * 60 + second


def read_zone(parts: dict[str, str]) -> int:
    """Return the seconds by which the zone in the parts of a date is ahead of UTC."""
    hours = parts.get("zone")
    if not hours:
        return 0
    sign = hours[0]
    return int(hours) * 3600 + int(sign + parts["zone_minutes"]) * 60


def read_month_and_day(parts: dict[str, str], cell: str, index: int) -> tuple[int, int]:
    """Return the month and the day. Where their order is open, the day is taken to come first.

    A month of 0 means that there is no such date. `cell` and `index` serve the error message.
    """
    try:
        if "week" in parts:
            # An ISO week is dated by its Thursday, which always lies in its own year.
            day = date.fromisocalendar(int(parts["year"]), int(parts["week"]), 4)
            return day.month, day.day
        if "ordinal" in parts:
            day = date(int(parts["year"]), 1, 1) + timedelta(int(parts["ordinal"]) - 1)
            month = day.month if day.year == int(parts["year"]) else 0
            return month, day.day
    except ValueError:
        raise InputError(f"{cell!r} is not a week in the calendar", index) from None
    if "quarter" in parts:
        month = 3 * int(parts["quarter"]) - 2
    elif "name" in parts:
        month = parse_month_name(parts["name"]) or 0
    elif "whole" in parts:
        month = 1
    else:
        month = int(parts.get("month") or parts["next"])
    return month, int(parts.get("day") or parts.get("first") or 1)


def from_text(cells: Sequence[str]) -> dict[str, Dates]:
    """Read a column of dates in each order of day, month and year that its form allows.

    The keys are the orders "dmy", "mdy" and "ymd", among which the caller must choose. If the form
    leaves no doubt, the only key is "".
    """
    dates = from_iso(cells)
    if dates is None:
        dates = from_week_text(cells)
    if dates is not None:
        return {"": dates}

    written = split_dates(cells)
    seconds = written.seconds
    # Zones matter only to readings within the day; a daily series keeps its local dates.
    if np.ptp(seconds) > 0:
        seconds = seconds - written.zones
    years = np.where(written.has_short_year > 0, add_century(written.years), written.years)
    day_first = from_parts(years, written.months, written.days, seconds)
    by_order = {"dmy": day_first}
    if written.may_be_month_first.any():
        month_first = from_parts(years, written.days, written.months, seconds)
        by_order["mdy"] = np.where(written.may_be_month_first > 0, month_first, day_first)
    if written.may_be_year_first.all():
        leading_years = add_century(written.days)
        by_order["ymd"] = from_parts(leading_years, written.months, written.years, seconds)
    return by_order if len(by_order) > 1 else {"": day_first}


def from_week_text(cells: Sequence[str]) -> Dates | None:
    """Read a column in which every cell is a week, such as 2015-W17. Return None for others."""
    weeks = []
    for cell in cells:
        parts = match_date(cell)
        if parts is None or "week" not in parts:
            return None
        weeks.append((parts["year"], parts["week"]))
    years, numbers = np.array(weeks, float).T
    return from_weeks(years, numbers)


def split_dates(cells: Sequence[str]) -> WrittenDates:
    """Take each cell apart, and raise an error for the first that is no date."""
    rows = []
    for index, cell in enumerate(cells):
        parts = match_date(cell)
        if parts is None:
            if not cell:
                raise InputError("the time is missing", index)
            raise InputError(f"{cell[:MAX_DATE_LENGTH]!r} is not a date", index)
        year = int(parts["year"])
        month, day = read_month_and_day(parts, cell, index)
        seconds = read_clock(parts)
        zone = read_zone(parts)
        month_first = "first" in parts
        short_year = len(parts["year"]) == 2
        year_first = short_year and len(parts.get("first") or parts.get("day") or "") == 2
        rows.append((year, month, day, seconds, zone, month_first, short_year, year_first))
    return WrittenDates(*np.array(rows, dtype=float).T)


def has_short_year(cell: str) -> bool:
    """Return whether a cell is a date whose year has only two digits."""
    parts = match_date(cell)
    return parts is not None and len(parts["year"]) == 2


def parse_period(text: str) -> tuple[np.datetime64, np.datetime64]:
    """Return the first and last second of the year, quarter, month, day or moment a user typed."""
    if text.isdecimal() and len(text) in (6, 8):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}".rstrip("-")
    is_whole_year = bool(re.fullmatch("[0-9]{4}", text))
    written_start = f"{text}-01" if is_whole_year else text
    parts = match_date(written_start)
    # A date that can be read in several orders has no entry under "".
    start = from_text([written_start]).get("") if parts else None
    if parts is None or start is None or np.isnat(start[0]):
        raise InputError(
            f"{text!r} is not a clear date; "
            "write it as 2015, 2015-04, 2015-04-20 or 2015-04-20T12:00"
        )
    if parts.get("hour"):
        after = start + np.timedelta64(1, "s")
    elif parts.get("day"):
        after = start.astype("datetime64[D]") + np.timedelta64(1, "D")
    elif is_whole_year:
        after = start.astype("datetime64[M]") + np.timedelta64(12, "M")
    elif "quarter" in parts:
        after = start.astype("datetime64[M]") + np.timedelta64(3, "M")
    else:
        after = start.astype("datetime64[M]") + np.timedelta64(1, "M")
    end = after.astype("datetime64[s]") - np.timedelta64(1, "s")
    return start[0], end[0]
