"""Reading the dates of pandas, xarray and cftime objects, without importing those packages.

`axes` calls `as_stamps` on a column of times. Whatever its type, the result is numbers, or numpy's
dates in whole seconds with no time zone.
"""

import re
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from trendtools.arrays import as_series
from trendtools.errors import InputError
from trendtools.series import dates
from trendtools.series.cf_dates import COARSE_STEP, YEAR_DAYS, make_stamps
from trendtools.series.placement import Stamps

ISO_DATE = re.compile(r"(\d{1,4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d))?)?)?)?")


def is_cftime(item: object) -> bool:
    return hasattr(item, "calendar") and hasattr(item, "dayofyr")


def as_stamps(time: Any) -> Stamps:
    """Return times as numbers, or as dates in whole seconds."""
    if getattr(getattr(time, "dtype", None), "tz", None) is not None:
        # A pandas Series has these methods under `dt`, and an index has them itself.
        time = getattr(time, "dt", time)
        local = np.asarray(time.tz_localize(None))
        universal = np.asarray(time.tz_convert(None))
        return from_datetime64(choose_clock(local, universal))
    try:
        array = np.asarray(time)
    except ValueError:
        raise InputError("time must be one-dimensional") from None
    if array.ndim != 1 or not len(array) or array.dtype.kind not in "MOU":
        return as_series(time, "time")
    if array.dtype.kind == "M":
        return from_datetime64(array)
    items = array.tolist()
    if all(map(is_cftime, items)):
        return make_stamps(array).stamps
    if all(hasattr(item, "asfreq") for item in items):
        # These are pandas' periods, which are dated at their start.
        return np.array([item.asfreq("s", "start").ordinal for item in items], "datetime64[s]")
    if all(isinstance(item, date | np.datetime64) for item in items):
        return from_objects(items)
    if all(isinstance(item, str) for item in items) and dates.match_date(items[0]):
        return from_date_text(items)
    return as_series(time, "time")


def from_date_text(cells: list[str]) -> dates.Dates:
    """Read dates from text, and refuse them if two orders of day and month both fit but differ."""
    in_each_order = list(dates.from_text(cells).values())
    possible = [moments for moments in in_each_order if not np.isnat(moments).any()]
    if not possible:
        # The caller reports the first NaT as a missing time.
        return in_each_order[0]
    first, *others = possible
    if any((other != first).any() for other in others):
        raise InputError("time does not show the order of day and month; write it as 2015-04-20")
    return first


def choose_clock(local: dates.Dates, universal: dates.Dates) -> dates.Dates:
    """Return local times if all have the same time of day, and otherwise universal times.

    A daily series so keeps its own dates, and a finer one keeps its step when the clocks change.
    """
    clock = local - local.astype("datetime64[D]")
    return local if (clock == clock[:1]).all() else universal


def from_datetime64(moments: dates.Dates) -> Stamps:
    """Round dates to seconds, or count closer readings in seconds from the first."""
    seconds = moments.astype("datetime64[s]")
    if np.isnat(moments).any() or (seconds == moments).all():
        return seconds
    steps = np.diff(np.sort(moments)) / np.timedelta64(1, "s")
    if len(steps) and np.median(steps) < COARSE_STEP:
        return np.asarray((moments - moments.min()) / np.timedelta64(1, "s"))
    return (moments + np.timedelta64(500, "ms")).astype("datetime64[s]")


def from_objects(items: list[Any]) -> Stamps:
    """Read Python's dates and datetimes, each of which may have its own time zone."""
    local: list[object] = []
    offsets = []
    for item in items:
        offset = timedelta()
        if item != item:
            # Only NaT differs from itself. It is a datetime too, so it must be caught first.
            local.append(None)
        elif isinstance(item, datetime):
            local.append(item.replace(tzinfo=None))
            offset = item.utcoffset() or offset
        else:
            local.append(item)
        offsets.append(offset)
    moments = np.array(local, dtype="datetime64[us]")
    universal = moments - np.array(offsets, "timedelta64[us]")
    return from_datetime64(choose_clock(moments, universal))


def find_model_period(text: str, model_date: Any) -> tuple[float, float] | None:
    """Return the decimal years at which a period of a climate model's calendar begins and ends.

    The text names a year, month, day or minute in ISO form; any other text gives None.
    `model_date` is any date of the calendar, which must be one of YEAR_DAYS.
    """
    match = ISO_DATE.fullmatch(text)
    if not match:
        return None
    parts = {"year": 0, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0}
    given = {name: int(part) for name, part in zip(parts, match.groups()) if part}
    try:
        start = model_date.replace(**parts | given)
    except ValueError:
        raise InputError(f"{text} is no date of the {model_date.calendar} calendar") from None
    year_days = YEAR_DAYS[start.calendar]
    days: float
    if "hour" in given:
        days = 1 / (24 * 60)
    elif "day" in given:
        days = 1
    elif "month" in given:
        days = start.daysinmonth
    else:
        days = year_days
    clock = (start.hour * 3600 + start.minute * 60 + start.second) / dates.DAY_SECONDS
    begin = start.year + (start.dayofyr - 1 + clock) / year_days
    return begin, begin + days / year_days
