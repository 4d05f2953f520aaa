"""Turning the dates of any calendar of the CF conventions into the stamps of a series.

The readers of grids and `axes` call `make_stamps` on the dates that `cf_time` or xarray decoded.
Stamps are Gregorian dates in whole seconds. Dates that do not fit those become numbers: decimal
years for a model's calendar and for distant years, and seconds for steps that need fractions.
"""

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Floats
from trendtools.series import dates
from trendtools.series.dates import DAY_SECONDS
from trendtools.series.placement import Stamps

# The calendars of climate models, in which all years have one length.
YEAR_DAYS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")

# The standard calendar turns from Julian to Gregorian in this year.
LAST_JULIAN_YEAR = 1582
# From this step in seconds, rounding to a whole second is no more than a clock's jitter.
COARSE_STEP = 20
# Steps that differ by less than this share are meant to be the same.
SAME_STEP = 0.01
# A step such as 2.5 s makes the errors of rounding differ by half a second, and noise by less.
ROUNDING_NOISE = 0.45
# cftime's ordinal of 1970-01-01. Seconds counted from it keep their fractions in a float.
ORDINAL_1970 = 2_440_588


class ConvertedTimes(NamedTuple):
    """`start` is the moment from which the `stamps` count, if they are seconds.

    `warning` says where they differ from the dates. It is to follow the name of the time.
    """

    stamps: Stamps
    start: str = ""
    warning: str = ""


class DateParts(NamedTuple):
    """Some dates, taken apart. `clock` counts the seconds since midnight."""

    year: Floats
    month: Floats
    day: Floats
    clock: Floats


def make_stamps(moments: NDArray[Any]) -> ConvertedTimes:
    """Return the stamps of cftime's or numpy's dates. Numbers stay as they are."""
    if moments.dtype.kind not in "OM" or not len(moments):
        return ConvertedTimes(moments)
    if has_fractions(moments):
        seconds = count_seconds(moments)
        if needs_fractions(seconds):
            start = moments[seconds.argmin()]
            label = str(start).replace(" ", "T").removesuffix(".000000")
            return ConvertedTimes(count_from(start, moments), label)
        # Times in single precision or in fractions of a day miss the second by a little.
        if moments.dtype.kind == "M":
            moments = moments + np.timedelta64(500, "ms")
        else:
            moments = moments + timedelta(milliseconds=500)
    if moments.dtype.kind == "M":
        return ConvertedTimes(moments.astype("datetime64[s]"))
    return convert_calendar(moments)


def describe_julian_shift(moments: NDArray[Any]) -> str:
    """Return the warning of `make_stamps`, without its work for dates that cannot draw one."""
    if moments.dtype.kind != "O" or not may_be_julian(moments):
        return ""
    return make_stamps(moments).warning


def may_be_julian(moments: NDArray[Any]) -> bool:
    """Return whether any of cftime's dates may be one of the Julian calendar."""
    calendar = moments[0].calendar
    if calendar in ("standard", "gregorian"):
        return any(moment.year <= LAST_JULIAN_YEAR for moment in moments)
    return bool(calendar == "julian")


def make_keys(moments: NDArray[Any]) -> NDArray[Any]:
    """Return values that sort as the times do, and are equal where their stamps are."""
    if moments.dtype.kind != "O":
        return moments
    seconds = count_seconds(moments)
    if needs_fractions(seconds):
        return seconds
    return np.floor(seconds + 0.5)


def has_fractions(moments: NDArray[Any]) -> bool:
    """Return whether any date has a fraction of a second."""
    if moments.dtype.kind == "M":
        is_whole = moments == moments.astype("datetime64[s]")
        return not (is_whole | np.isnat(moments)).all()
    return any(moment.microsecond for moment in moments)


def count_seconds(moments: NDArray[Any]) -> Floats:
    """Count seconds from one fixed midnight of the calendar."""
    if moments.dtype.kind == "M":
        return np.asarray((moments - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    days = np.array([moment.toordinal() for moment in moments], float) - ORDINAL_1970
    fractions = np.array([moment.microsecond for moment in moments]) / 1e6
    return np.asarray(DAY_SECONDS * days + take_apart(moments).clock + fractions)


def count_from(start: Any, moments: NDArray[Any]) -> Floats:
    """Count the seconds since a moment, exactly to the microsecond."""
    if moments.dtype.kind == "M":
        return np.asarray((moments - start) / np.timedelta64(1, "s"))
    return np.array([(moment - start).total_seconds() for moment in moments])


def needs_fractions(seconds: Floats) -> bool:
    """Return whether whole seconds would merge close readings, or make even steps uneven."""
    distinct = np.unique(seconds)
    steps = np.diff(distinct)
    if not len(steps) or np.median(steps) >= COARSE_STEP:
        return False
    rounded = np.floor(distinct + 0.5)
    if not np.diff(rounded).all():
        return True
    is_usual = np.abs(steps / np.median(steps) - 1) < SAME_STEP
    is_even = is_usual.mean() > 0.5
    return bool(is_even and np.ptp(distinct - rounded) > ROUNDING_NOISE)


def take_apart(moments: NDArray[Any]) -> DateParts:
    """Return the parts of cftime's dates, without the fractions of a second."""
    rows = [
        (
            moment.year,
            moment.month,
            moment.day,
            3600 * moment.hour + 60 * moment.minute + moment.second,
        )
        for moment in moments
    ]
    return DateParts(*np.array(rows, float).reshape(-1, 4).T)


def convert_calendar(moments: NDArray[Any]) -> ConvertedTimes:
    """Convert cftime's dates to ours if they are monthly or real, and else to decimal years."""
    parts = take_apart(moments)
    calendar = moments[0].calendar
    if parts.year.min() < 1 or parts.year.max() > 9999:
        return ConvertedTimes(count_distant_years(moments, parts))
    is_monthly = len(np.unique(12 * parts.year + parts.month)) == len(moments)
    if calendar in YEAR_DAYS and not is_monthly:
        return ConvertedTimes(count_model_years(moments, parts))
    # Every calendar has the first 28 days of each month.
    safe_dates = dates.from_parts(parts.year, parts.month, np.minimum(parts.day, 28), parts.clock)
    if is_monthly and calendar not in REAL_CALENDARS:
        return ConvertedTimes(safe_dates)
    # These have the same year, month and day in our calendar, or are NaT if it has no such date.
    named = dates.from_parts(parts.year, parts.month, parts.day, parts.clock)
    if is_monthly:
        return ConvertedTimes(np.where(np.isnat(named), safe_dates, named))
    if may_be_julian(moments):
        return bridge_julian_days(moments, named, safe_dates)
    return ConvertedTimes(named)


def count_model_years(moments: NDArray[Any], parts: DateParts) -> Floats:
    """Return decimal years. A model's years have one length, so its days are even in them."""
    days = np.array([moment.dayofyr for moment in moments]) - 1 + parts.clock / DAY_SECONDS
    return np.asarray(parts.year + days / YEAR_DAYS.get(moments[0].calendar, 365.25))


def count_distant_years(moments: NDArray[Any], parts: DateParts) -> Floats:
    """Return decimal years for dates outside the years 1 to 9999, as coarse as they can be.

    They are whole years, or the middles of months, if that still tells all the times apart.
    """
    count = len(np.unique(moments))
    middles = parts.year + (parts.month - 0.5) / 12
    for coarse in (parts.year, middles):
        if len(np.unique(coarse)) == count:
            return coarse
    return count_model_years(moments, parts)


def bridge_julian_days(
    moments: NDArray[Any], named: dates.Dates, safe_dates: dates.Dates
) -> ConvertedTimes:
    """Keep the year, month and day of Julian dates, unless that loses a day or breaks an even step.

    The Julian calendar has leap days that ours lacks, such as 29 February 1900, and the standard
    one skips ten days in 1582. Across those the days are counted on from one date, with a warning.
    `named` are our dates of the same names, or NaT, and `safe_dates` stop at the 28th of the month.
    """
    seconds = np.floor(count_seconds(moments)).astype(np.int64)
    is_named = ~np.isnat(named)
    if is_named.all():
        drift = named.astype(np.int64) - seconds
        steps = np.diff(np.unique(seconds))
        is_even = len(steps) > 0 and np.mean(steps == np.median(steps)) > 0.5
        if not (np.ptp(drift) and is_even):
            return ConvertedTimes(named)
    # The standard calendar ends as ours, so there the last date is the one to keep.
    anchor = seconds.argmin() if moments[0].calendar == "julian" else seconds.argmax()
    kept = np.where(is_named, named, safe_dates)[anchor]
    counted = kept + (seconds - seconds[anchor]).astype("timedelta64[s]")
    moved = np.abs(counted - named)[is_named] // np.timedelta64(1, "D")
    warning = (
        "has Julian dates that do not fit our calendar, so its days are counted from "
        f"{kept.astype('datetime64[D]')}; a date may differ from the one given by "
        f"{moved.max(initial=1)} d"
    )
    return ConvertedTimes(counted, warning=warning)
