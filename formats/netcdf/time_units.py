"""Units such as "days since 1980-01-01", as producers spell them."""

import re
from typing import NamedTuple

from trendtools.errors import InputError

SINCE = re.compile(
    r"(?:([0-9.]+) |[a-z]+[ _])?([a-z]+)(?:\(s\))?[\s_]+(?:since|after|from|ref)[\s_]+(.+)",
    re.IGNORECASE,
)
# Each unit that cftime knows, or that is counted here, with its spellings and a factor.
UNITS = (
    ("months", r"a|y|yrs?|years?", 12),
    ("months", r"mo|mons?|months?", 1),
    ("days", r"weeks?", 7),
    ("days", r"d|days?", 1),
    ("hours", r"h|hrs?|hours?", 1),
    ("minutes", r"mins?|minutes?", 1),
    ("seconds", r"s|secs?|seconds?", 1),
    ("seconds", r"ms|msecs?|milliseconds?", 1e-3),
    ("seconds", r"us|microseconds?", 1e-6),
    ("seconds", r"ns|nanoseconds?", 1e-9),
)
SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
DATES = (
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?!\d)",
    r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3})[a-z]*[- ](?P<year>\d{4})",
    r"(?P<month>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})",
    r"(?P<year>-?\d{1,7})(?:[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?)?(?![-/.]?\d)",
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)(?=-\d)",
)
CLOCK = re.compile(
    r"(?:[t_, ]+(\d\d?)(?::?(\d\d?)(?::?(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:utc|gmt)?\s*(?:([-+ ])(\d\d?):?(\d\d)?)?(?![:.]?\d)"
)


class Counting(NamedTuple):
    """Times are `factor` times so many of `unit`, from `seconds` after midnight on a date.

    That clock is `zone` seconds ahead of UTC.
    """

    unit: str
    factor: float
    year: int
    month: int
    day: int
    seconds: float
    zone: int


def counting(units: str) -> Counting | None:
    """None for units that count from no date."""
    if not (since := SINCE.fullmatch(units)):
        return None
    spelt, origin = since[2].lower(), since[3].lower()
    if (entry := next((one for one in UNITS if re.fullmatch(one[1], spelt)), None)) is None:
        raise InputError(f"the unit {since[2]!r} is not known; days, hours, months and years are")
    date = next(filter(None, (re.match(pattern, origin) for pattern in DATES)), None)
    clock = CLOCK.match(origin, date.end()) if date else None
    month = (date["month"] if date else None) or "1"
    month = str(MONTHS.index(month) + 1) if month in MONTHS else month
    if not (date and clock and month.isdecimal() and 1 <= int(month) <= 12):
        raise InputError(f"{since[3]!r} is no date to count from; write it as 1980-01-31")
    hour, minute, second = (float(part or 0) for part in clock.groups()[:3])
    zone = (3600 * int(clock[5] or 0) + 60 * int(clock[6] or 0)) * (-1 if clock[4] == "-" else 1)
    day = int(date["year"]), int(month), int(date["day"] or 1)
    factor = entry[2] * float(since[1] or 1)
    return Counting(entry[0], factor, *day, 3600 * hour + 60 * minute + second, zone)
