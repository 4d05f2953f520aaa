"""Decoding the numbers of time of the CF conventions, such as "days since 1980-01-01", into dates.

The readers of netCDF, zarr and soundings call `decode`, and so does `axes` for times that xarray
has left undecoded. The dates are cftime's, which knows every calendar. Where that package is absent
they are numpy's, and other calendars than ours are refused.
"""

import warnings
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.series import cf_units
from trendtools.series.cf_dates import REAL_CALENDARS
from trendtools.series.cf_units import SECONDS, TimeOrigin, TimeUnits
from trendtools.series.dates import DAY_SECONDS
from trendtools.series.leap_seconds import without_leap_seconds

# The standard calendar is Julian before this day.
FIRST_GREGORIAN_DAY = np.datetime64("1582-10-15")
# This is MATLAB's number for that day.
GREGORIAN_DATENUM = 578_102
# Twelfths of a year in single precision fall short of their month by up to this part of it.
MONTH_SLACK = 0.002
# Dates count microseconds in 64 bits, which hold a little more than so many seconds.
MAX_SECONDS = 9e12


class DecodedTimes(NamedTuple):
    """`moments` are dates of the `calendar`, or decimal years for parts of months.

    `warning` says how they might be mistaken. It is to follow the name of the time.
    """

    moments: NDArray[Any]
    calendar: str = ""
    warning: str = ""


def widen(numbers: NDArray[Any]) -> Floats:
    """Return numbers in double precision, with the decimals that their writer meant.

    In single precision 1950.1 is stored as 1950.0999756. Going through text gives 1950.1 back.
    """
    if numbers.dtype == np.float32:
        numbers = numbers.astype(str)
    return numbers.astype(float)


def decode(
    numbers: Floats,
    units: str,
    calendar: str = "",
    *,
    edges: Floats | None = None,
    in_utc: bool = False,
    may_repeat: bool = False,
) -> DecodedTimes:
    """Return the dates of numbers whose units name dates, or raise InputError.

    With `edges`, the two ends of each time's cell, the dates are the middles. A daily series keeps
    its local dates, unless it is wanted `in_utc`. With `may_repeat`, the numbers are of several
    series, so a month may occur twice.
    """
    if not np.isfinite(numbers).all():
        raise InputError("a time is infinite")
    try:
        with warnings.catch_warnings(), np.errstate(over="ignore", invalid="ignore"):
            # cftime warns of the years before 1, which CF leaves open.
            warnings.filterwarnings("ignore", "this date/calendar/year zero")
            absolute = cf_units.ABSOLUTE.match(units)
            if absolute:
                return decode_absolute(numbers, edges, absolute[1], calendar)
            if edges is not None:
                numbers = edges.mean(axis=1)
            counting = cf_units.parse_counting(units)
            if counting.unit == "month":
                decoded = count_months(numbers, counting, calendar, may_repeat)
            else:
                decoded = count_time(numbers, counting, calendar, in_utc)
            if counting.origin.has_zeros:
                return settle_zeros(decoded, numbers, counting)
            return decoded
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"times in {units} cannot be read: {error}") from None


def load_cftime() -> Any:
    """Return the package cftime, or None if it is not installed."""
    try:
        import cftime
    except ImportError:
        return None
    return cftime


def make_day(year: int, month: int, day: int, calendar: str) -> Any:
    """Return the midnight of a day, as a date of cftime if that is installed, and else of numpy."""
    cftime = load_cftime()
    if cftime is not None:
        return cftime.datetime(year, month, day, calendar=calendar, has_year_zero=True)
    return np.datetime64(f"{year:04}-{month:02}-{day:02}", "us")


def count_months(
    numbers: Floats, counting: TimeUnits, calendar_name: str, may_repeat: bool
) -> DecodedTimes:
    """Date each time at the first of its month, or give decimal years if some share a month."""
    calendar = cf_units.parse_calendar(calendar_name)
    origin = counting.origin
    months = 12 * origin.year + origin.month - 1 + numbers * counting.factor
    whole = np.floor(months + MONTH_SLACK)
    if len(np.unique(whole)) < len(np.unique(months)) and not may_repeat:
        return DecodedTimes(months / 12)
    days = [make_day(int(month // 12), int(month % 12) + 1, 1, calendar) for month in whole]
    return DecodedTimes(np.array(days), calendar)


def count_time(
    numbers: Floats, counting: TimeUnits, calendar_name: str, in_utc: bool
) -> DecodedTimes:
    """Decode days, hours, minutes or seconds since an origin.

    The dates are in UTC, except that a daily series keeps its local dates unless `in_utc`.
    """
    calendar = cf_units.parse_calendar(calendar_name)
    origin = counting.origin
    unit_seconds = SECONDS[counting.unit]
    counts = numbers * counting.factor
    if not (np.abs(counts) < MAX_SECONDS / unit_seconds).all():
        raise InputError(f"a time lies too far from its origin: {np.abs(numbers).max():.6g}")
    if calendar_name.lower() == "utc":
        start = np.datetime64(f"{origin.year:04}-{origin.month:02}-{origin.day:02}")
        elapsed = counts * unit_seconds + origin.seconds
        leaps = elapsed - without_leap_seconds(elapsed, start)
        counts = counts - leaps / unit_seconds
    shift = origin.seconds
    is_daily = not (np.diff(counts) * unit_seconds % DAY_SECONDS).any()
    if in_utc or not is_daily:
        shift -= origin.zone
    cftime = load_cftime()
    if cftime is None:
        return DecodedTimes(
            count_with_numpy(counts * unit_seconds + shift, origin, calendar), calendar
        )
    units = f"{counting.unit}s since {origin.year}-{origin.month}-{origin.day}"
    has_year_zero = True if origin.year == 0 else None
    moments = np.asarray(cftime.num2date(counts, units, calendar, has_year_zero=has_year_zero))
    if shift:
        moments = moments + timedelta(seconds=shift)
    return DecodedTimes(moments, calendar)


def count_with_numpy(seconds: Floats, origin: TimeOrigin, calendar: str) -> NDArray[Any]:
    """Return the dates that lie so many seconds after the midnight of the origin."""
    midnight = make_day(origin.year, origin.month, origin.day, calendar)
    moments: NDArray[Any] = midnight + np.rint(seconds * 1e6).astype("timedelta64[us]")
    is_modern = midnight >= FIRST_GREGORIAN_DAY and (moments >= FIRST_GREGORIAN_DAY).all()
    if calendar == "proleptic_gregorian" or (calendar == "standard" and is_modern):
        return moments
    raise InputError(f"these dates of the {calendar} calendar need the package cftime")


def settle_zeros(decoded: DecodedTimes, numbers: Floats, counting: TimeUnits) -> DecodedTimes:
    """Settle what an origin such as 0000-00-00 means, and warn of it.

    Days that reach our own era from the year 0 are MATLAB's, whose day 1 is 0000-01-01, unless
    the plain reading puts each on the first of a month.
    """
    if decoded.moments.dtype.kind == "f" or not len(numbers):
        return decoded
    origin = counting.origin
    in_days = counting.unit == "day" and counting.factor == 1
    from_year_zero = origin.year == 0 and origin.month == 1
    is_modern = decoded.calendar in REAL_CALENDARS and numbers.min() >= GREGORIAN_DATENUM
    rule = "a month or day of 0 is taken as the first"
    if in_days and from_year_zero and is_modern:
        days_of_month = {format_day(moment)[-2:] for moment in decoded.moments}
        if days_of_month != {"01"}:
            units = f"days since {FIRST_GREGORIAN_DAY}"
            decoded = decode(numbers - GREGORIAN_DATENUM, units, decoded.calendar)
            rule = "days count as in MATLAB"
    first = format_day(decoded.moments.min())
    warning = f"counts from no real date, so {rule}; check that it starts on {first}"
    return decoded._replace(warning=warning)


def format_day(moment: Any) -> str:
    """Return a date of cftime or numpy as text, without its time of day."""
    return str(moment).replace("T", " ").partition(" ")[0]


def decode_absolute(
    numbers: Floats, edges: Floats | None, unit: str, calendar_name: str
) -> DecodedTimes:
    """Decode cdo's absolute times, such as 20060416.5, 200604.5 and 2006.5."""
    calendar = cf_units.parse_calendar(calendar_name)
    if load_cftime() is None:
        raise InputError("times that are written as dates need the package cftime")

    def read(column: Floats) -> NDArray[Any]:
        return np.array([read_absolute(number, unit, calendar) for number in column.tolist()])

    if edges is None or unit != "day":
        return DecodedTimes(read(numbers), calendar)
    begin = read(edges[:, 0])
    end = read(edges[:, 1])
    return DecodedTimes(begin + (end - begin) // 2, calendar)


def read_absolute(number: float, unit: str, calendar: str) -> Any:
    """Read one number whose digits are a day, a month or a year, as the `unit` says."""
    whole, fraction = divmod(abs(number), 1)
    # A month or a year is completed to the digits YYYYMMDD of its first day.
    as_days = {"day": whole, "month": 100 * whole + 1, "year": 10_000 * whole + 101}
    digits = int(as_days[unit])
    year = digits // 10_000
    if number < 0:
        year = -year
    try:
        day = make_day(year, digits // 100 % 100, digits % 100, calendar)
    except ValueError:
        raise InputError(f"{number:.10g} is no date of the {calendar} calendar") from None
    if unit != "day":
        return day
    return day + timedelta(seconds=round(DAY_SECONDS * fraction))
