"""Parsing dates from text and numbers."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache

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
CENTURY_PIVOT = 69
# The weeks of an agency may lie so many days from those of ISO.
MOST_WEEK_DRIFT = 14
YEAR = "(?P<year>[0-9]{4})"
NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
CLOCK = (
    r"(?:[T ]+(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:\.0+)?)?"
    r" ?(?P<half>[AP]M)?(?: ?Z| ?UTC|(?P<zone>[-+][0-9]{2}):?(?P<zone_minutes>[0-9]{2}))?)?"
)


@cache
def patterns() -> list[re.Pattern[str]]:
    forms = (
        YEAR + r"(?P<mark>[-/.:])(?P<month>[0-9]{1,2})(?P=mark)(?P<day>[0-9]{1,2})" + CLOCK,
        YEAR + r"(?:[-/]|[- ]?MM?)(?P<month>[0-9]{1,2})",
        YEAR + r"[-:/ ]?(?:[QK]|KW0|Q0)(?P<quarter>[1-4])",
        YEAR + r"(?P<whole>JJ00)",
        YEAR + r"[- _]?W(?P<week>[0-5]?[0-9])",
        r"[QK](?P<quarter>[1-4])[-/ ]?" + YEAR,
        r"(?P<first>[0-9]{1,2})(?P<mark>[-/.])(?P<next>[0-9]{1,2})(?P=mark)(?P<year>[0-9]{4}|[0-9]{2})"
        + CLOCK,
        r"(?P<first>[0-9]{1,2}):(?P<next>[0-9]{1,2}):" + YEAR + CLOCK,
        r"(?P<year>[12][0-9]{3})[-/](?P<ordinal>[0-3][0-9]{2})" + CLOCK,
        r"(?P<month>[0-9]{1,2})[-/]" + YEAR,
        r"(?:(?P<day>[0-9]{1,2})\.?[- ]?)?"
        + NAME
        + r"[- ]?(?P<year>[0-9]{4}|(?<=-)[0-9]{2})"
        + CLOCK,
        NAME + r" (?P<day>[0-9]{1,2}),? " + YEAR + CLOCK,
        YEAR + "[- ]" + NAME,
    )
    return [re.compile(form, re.IGNORECASE) for form in forms]


def month_number(name: str) -> int | None:
    lowered = name.lower()
    return next(
        (
            month
            for month, starts in enumerate(MONTH_NAMES, 1)
            if lowered.startswith((*starts.split(),))
        ),
        None,
    )


def match_date(cell: str) -> dict[str, str] | None:
    if len(cell) <= 40 and any(map(str.isdigit, cell)):
        for pattern in patterns():
            if found := pattern.fullmatch(cell):
                parts = found.groupdict("")
                if "name" not in parts or month_number(parts["name"]):
                    return parts
    return None


def from_parts(year: Floats, month: Floats, day: Floats, seconds: Floats | float = 0.0) -> Dates:
    """Make dates from their parts, with NaT where they make none."""
    parts = np.array([year, month, day])
    valid = ((parts == np.floor(parts)) & (parts >= 1) & (parts <= [[9999], [12], [31]])).all(
        axis=0
    )
    years, months, days = np.where(valid, parts, 1).astype(np.int64)
    first = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    valid &= dates.astype("datetime64[M]") == first
    moments = dates + np.asarray(np.nan_to_num(seconds)).astype("timedelta64[s]")
    return np.where(valid & ~np.isnan(seconds), moments, np.datetime64("NaT", "s"))


def from_ordinal(year: Floats, day: Floats) -> Dates:
    """Read a year and a day of the year from 1, which may have a fraction. NaT if there is none."""
    first = from_parts(year, np.ones(len(year)), np.ones(len(year)))
    is_near = np.abs(day) < 400
    moments = first + np.rint(86400 * np.where(is_near, day - 1, 0)).astype("timedelta64[s]")
    in_year = is_near & (moments.astype("datetime64[Y]") == first.astype("datetime64[Y]"))
    return np.where(in_year, moments, np.datetime64("NaT", "s"))


def later_by(moments: Dates, seconds: Floats | float) -> Dates:
    """Add some seconds to dates. Where those are NaN, the result is NaT."""
    added = np.asarray(np.nan_to_num(seconds)).astype("timedelta64[s]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "s"), moments.astype("M8[s]") + added)


def first_thursdays(years: Floats) -> Floats:
    """Return the Thursday of each year's ISO week 1, in days from 1970, which began on one."""
    new_year = (years - 1970).astype(np.int64).astype("M8[Y]").astype("M8[D]").astype(float)
    return np.asarray(new_year + -new_year % 7)


def from_weeks(years: Floats, weeks: Floats) -> Dates:
    """Date each week by its Thursday, as ISO does. The result is NaT where there is no such week.

    Health agencies have a week 53 in other years than ISO. Their weeks are then counted on from the
    first. If that drifts, or if there is a week 0, the weeks are blocks of days from 1 January.
    """
    is_valid = np.isin(weeks, np.arange(54)) & np.isin(years, np.arange(1, 9999))
    if not is_valid.any():
        return np.full(len(years), np.datetime64("NaT", "s"))
    years = np.where(is_valid, years, years[is_valid][0])
    weeks = np.where(is_valid, weeks, 1)
    every = np.arange(years.min(), years.max() + 2)
    positions = (years - every[0]).astype(np.intp)
    iso = first_thursdays(every)
    has_53 = np.isin(every[:-1], years[weeks == 53])
    starts = iso
    if (has_53 & (np.diff(iso) < 7 * 53)).any():
        starts = iso[0] + 7 * np.append(0, np.cumsum(52 + has_53))
    if weeks.min() == 0 or np.abs(starts - iso).max() > MOST_WEEK_DRIFT:
        days = np.minimum(7 * (weeks - weeks.min().clip(0, 1)) + 1, 365)
        moments = from_ordinal(years, days)
    else:
        days = starts[positions] + 7 * (weeks - 1)
        moments = days.astype(np.int64).astype("M8[D]").astype("M8[s]")
    return np.where(is_valid, moments, np.datetime64("NaT", "s"))


def with_century(years: Floats) -> Floats:
    """Complete two-digit years: 69 to 99 are 19xx, unless rows in order run on from below 69."""
    is_short = years < 100
    full = np.where(is_short, years + np.where(years < CENTURY_PIVOT, 2000, 1900), years)
    if not is_short.all():
        return full
    joined = np.unwrap(full, period=100)
    steps = np.diff(joined)
    if not ((steps >= 0).all() or (steps <= 0).all()):
        return full
    return np.asarray(joined + (full - joined)[joined.argmax()])


def from_digits(numbers: Floats) -> Dates | None:
    """Read YYYYMM, YYYYDDD, YYYYMMDD or YYYYMMDDHH, if nearly all the numbers are such.

    Minutes may follow the hours.
    """
    if 1e11 <= numbers[len(numbers) // 2] < 3e11 and (numbers % 100 < 60).all():
        hourly = from_digits(numbers // 100)
        return None if hourly is None else hourly + (60 * (numbers % 100)).astype("timedelta64[s]")
    if not 100001 <= numbers[len(numbers) // 2] < 3e9 or (numbers != np.floor(numbers)).any():
        return None
    digits = len(str(int(numbers[len(numbers) // 2])))
    if digits == 7 and 1800 <= numbers.min() // 1000 < numbers.max() // 1000 < 2200:
        dates = from_ordinal(numbers // 1000, numbers % 1000)
        return None if np.isnat(dates).any() else dates
    if digits % 2:
        return None
    # A long column of plain numbers is told by a sample. The prime stride follows no calendar.
    if len(numbers) > 100_000 and from_digits(numbers[::101]) is None:
        return None
    stamp = numbers * 100 + 1 if digits == 6 else numbers // 100 if digits == 10 else numbers
    # KNMI counts hours from 1 to 24.
    hours = np.where(numbers % 100 <= 24, numbers % 100, np.nan) if digits == 10 else 0.0
    year = np.where((stamp >= 1e7) & (stamp < 3e7), stamp // 10000, 0)
    dates = from_parts(year, stamp // 100 % 100, stamp % 100, hours * 3600)
    return dates if np.isnat(dates).mean() < 0.2 else None


def from_iso(cells: Sequence[str]) -> Dates | None:
    """Return the quick way, for a column of plain ISO dates."""
    shapes = set("\n".join(cells).translate(str.maketrans("123456789T", "000000000 ")).split("\n"))
    if not shapes <= {"0000-00", "0000-00-00", "0000-00-00 00:00", "0000-00-00 00:00:00"}:
        return None
    try:
        return np.array(cells, dtype="datetime64[s]")
    except ValueError:
        return None


def clock_seconds(parts: dict[str, str]) -> float:
    hour, minute, second = (int(parts.get(name) or 0) for name in ("hour", "minute", "second"))
    if parts.get("half"):
        hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
    return (
        hour * 3600 + minute * 60 + second
        if hour <= 24 and minute < 60 and second <= 60
        else np.nan
    )


def zone_seconds(parts: dict[str, str]) -> int:
    zone = parts.get("zone")
    return int(zone) * 3600 + int(zone[0] + parts["zone_minutes"]) * 60 if zone else 0


def calendar_day(parts: dict[str, str], cell: str, index: int) -> tuple[int, int]:
    """Return the month and the day, as they are if the day comes first."""
    try:
        if "week" in parts:
            # An ISO week is dated by its Thursday, which always lies in its own year.
            day = date.fromisocalendar(int(parts["year"]), int(parts["week"]), 4)
            return day.month, day.day
        if "ordinal" in parts:
            day = date(int(parts["year"]), 1, 1) + timedelta(int(parts["ordinal"]) - 1)
            return day.month * (day.year == int(parts["year"])), day.day
    except ValueError:
        raise InputError(f"{cell!r} is not a week in the calendar", index) from None
    month = int(parts.get("month") or parts.get("next") or "whole" in parts)
    month = month_number(parts["name"]) or 0 if "name" in parts else month
    month = 3 * int(parts["quarter"]) - 2 if "quarter" in parts else month
    return month, int(parts.get("day") or parts.get("first") or 1)


def from_text(cells: Sequence[str]) -> dict[str, Dates]:
    """Return the dates under each order that matters: "dmy", "mdy", "ymd", or "" if it is shown."""
    if (dates := from_iso(cells)) is not None:
        return {"": dates}
    if "week" in (match_date(cells[0]) or {}):
        weeks = [match_date(cell) or {} for cell in cells]
        if all("week" in parts for parts in weeks):
            numbers = np.array([(parts["year"], parts["week"]) for parts in weeks], float)
            return {"": from_weeks(numbers[:, 0], numbers[:, 1])}
    rows = []
    for index, cell in enumerate(cells):
        parts = match_date(cell)
        if parts is None:
            raise InputError(
                f"{cell[:40]!r} is not a date" if cell else "the time is missing", index
            )
        is_short = len(parts["year"]) == 2
        may_turn = is_short and len(parts.get("first") or parts.get("day") or "") == 2
        clock = clock_seconds(parts), zone_seconds(parts)
        kind = "first" in parts, is_short, may_turn
        rows.append((int(parts["year"]), *calendar_day(parts, cell, index), *clock, *kind))
    written, months, days, seconds, zones, either, short, turns = np.array(rows, dtype=float).T
    # Zones matter only to readings within the day; a daily series keeps its local dates.
    seconds = seconds - zones if np.ptp(seconds) > 0 else seconds
    years = np.where(short > 0, with_century(written), written)
    found = {"dmy": from_parts(years, months, days, seconds)}
    if either.any():
        found["mdy"] = np.where(either > 0, from_parts(years, days, months, seconds), found["dmy"])
    if turns.all():
        found["ymd"] = from_parts(with_century(days), months, written, seconds)
    return found if len(found) > 1 else {"": found["dmy"]}


def has_short_year(cell: str) -> bool:
    return len((match_date(cell) or {}).get("year", "")) == 2


def period_of(text: str) -> tuple[np.datetime64, np.datetime64]:
    """Return the first and last second of the year, quarter, month, day or moment a user typed."""
    if text.isdecimal() and len(text) in (6, 8):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}".rstrip("-")
    whole_year = re.fullmatch("[0-9]{4}", text)
    parts = {"year": text} if whole_year else match_date(text) or {}
    readings = list(from_text([f"{text}-01" if whole_year else text]).values()) if parts else []
    if len(readings) != 1 or np.isnat(readings[0][0]):
        raise InputError(
            f"{text!r} is not a clear date; "
            "write it as 2015, 2015-04, 2015-04-20 or 2015-04-20T12:00"
        )
    unit = "s" if parts.get("hour") else "D" if parts.get("day") else "M"
    count = 12 if whole_year else 3 if "quarter" in parts else 1
    after = readings[0].astype(f"datetime64[{unit}]") + np.timedelta64(count, unit)  # type: ignore[call-overload]
    return readings[0][0], (after.astype("datetime64[s]") - np.timedelta64(1, "s"))[0]
