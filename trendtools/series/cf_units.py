"""The spellings of units of time, such as "days since 1980-01-01", and of calendars.

They follow the Climate and Forecast (CF) conventions, and the variants that real files have.
`cf_time` parses a variable's attributes here before it decodes the numbers.
"""

import re
from typing import NamedTuple

from trendtools.errors import InputError

SINCE = re.compile(
    r"(?:([0-9.]+) +|[a-z]+[ _])?([a-z]+)(?:\(s\))?[\s_]+(?:since|after|from|ref)[\s_]+(.+)",
    re.IGNORECASE,
)
# cdo can write the date itself as a number, in units such as "day as %Y%m%d.%f".
ABSOLUTE = re.compile(r"(day|month|year) as %Y")
# The spellings of each unit, then the unit in which it is counted, and how many of those it is.
UNITS = (
    (r"a|y|yrs?|years?", "month", 12),
    (r"mo|mons?|months?", "month", 1),
    (r"weeks?", "day", 7),
    (r"d|days?", "day", 1),
    (r"h|hrs?|hours?", "hour", 1),
    (r"mins?|minutes?", "minute", 1),
    (r"s|secs?|seconds?", "second", 1),
    (r"ms|msecs?|millisec(ond)?s?", "second", 1e-3),
    (r"us|microsec(ond)?s?", "second", 1e-6),
    (r"ns|nanosec(ond)?s?", "second", 1e-9),
)
SECONDS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
# The forms of an origin: 19800131, 31-jan-1980, jan 31, 1980, then 1980-01-31 or a shorter part of
# it, and last that date with a zone directly after it.
DATES = (
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?!\d)",
    r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3})[a-z]*[- ](?P<year>\d{4})",
    r"(?P<month>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})",
    r"(?P<year>-?\d{1,7})(?:[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?)?(?![-/.]?\d)",
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)(?=-\d)",
)
CLOCK = re.compile(
    r"(?:[t_, ]+(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:utc|gmt)?\s*(?:(?P<sign>[-+ ])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?![:.]?\d)"
)
# Each calendar that cftime knows, with its spellings in letters and digits alone. The empty
# spelling is the default. "utc" and "tai" (atomic time) differ from these only by leap seconds.
CALENDARS = {
    "standard": r"|standard|gregorian|utc",
    "proleptic_gregorian": r"prolepticgregorian|tai",
    "julian": r"julian",
    "noleap": r"noleap|365(days?)?",
    "all_leap": r"allleap|366(days?)?",
    "360_day": r"360(days?)?|thirtydaymonths",
}


class TimeOrigin(NamedTuple):
    """The moment from which times count: `seconds` after midnight on a date.

    That clock is `zone` seconds ahead of UTC. `has_zeros` says that the month or day was 0.
    """

    year: int
    month: int
    day: int
    seconds: float
    zone: int
    has_zeros: bool


class TimeUnits(NamedTuple):
    """A stored 1 means `factor` times the `unit` after the `origin`."""

    unit: str
    factor: float
    origin: TimeOrigin


def names_dates(units: str) -> bool:
    """Return whether numbers in these units stand for dates."""
    return bool(SINCE.fullmatch(units) or ABSOLUTE.match(units))


def parse_counting(units: str) -> TimeUnits:
    """Read units such as "days since 1980-01-01"."""
    since = SINCE.fullmatch(units)
    if since is None:
        raise InputError(f"the units {units!r} name no date")
    multiple, unit_name, origin = since.groups()
    for spellings, unit, factor in UNITS:
        if re.fullmatch(spellings, unit_name.lower()):
            return TimeUnits(unit, factor * float(multiple or 1), parse_origin(origin))
    raise InputError(f"the unit {unit_name!r} is not known; days, hours, months and years are")


def parse_origin(text: str) -> TimeOrigin:
    """Read the date after "since", with its time of day and its zone if it has them."""
    refusal = InputError(f"{text!r} is no date to count from; write it as 1980-01-31")
    text = text.lower()
    for pattern in DATES:
        date = re.match(pattern, text)
        if date:
            break
    else:
        raise refusal
    clock = CLOCK.match(text, date.end())
    month = date["month"] or "1"
    if month in MONTHS:
        month = str(MONTHS.index(month) + 1)
    if clock is None or not month.isdecimal() or int(month) > 12:
        raise refusal
    day = int(date["day"] or 1)
    minutes = 60 * int(clock["hour"] or 0) + int(clock["minute"] or 0)
    zone = 3600 * int(clock["hours"] or 0) + 60 * int(clock["minutes"] or 0)
    if clock["sign"] == "-":
        zone = -zone
    return TimeOrigin(
        year=int(date["year"]),
        month=max(int(month), 1),
        day=max(day, 1),
        seconds=60 * minutes + float(clock["second"] or 0),
        zone=zone,
        has_zeros=0 in (int(month), day),
    )


def parse_calendar(text: str) -> str:
    """Return cftime's name for a calendar. With no text it is the standard one."""
    letters = re.sub(r"[-_ ]", "", text.lower())
    for calendar, spellings in CALENDARS.items():
        if re.fullmatch(spellings, letters):
            return calendar
    known = ", ".join(CALENDARS)
    raise InputError(f"the calendar {text.lower()!r} is not known; {known}, tai and utc are")


def parse_measure(units: str) -> str:
    """Return the unit of durations, such as "day" for "days", and no text for other units."""
    measure = units.lower().removesuffix("s")
    return measure if measure in SECONDS else ""
