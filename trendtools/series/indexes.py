"""Reading the dates of pandas, xarray and cftime objects, without importing them."""

import re
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from trendtools.arrays import as_series
from trendtools.errors import InputError
from trendtools.series import dates
from trendtools.series.cf_dates import COARSE_STEP, YEAR_DAYS, make_stamps
from trendtools.series.spacing import Stamps

ISO_DATE = re.compile(r"(\d{1,4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d))?)?)?)?")


def is_cftime(item: object) -> bool:
    return hasattr(item, "calendar") and hasattr(item, "dayofyr")


def as_stamps(time: Any) -> Stamps:
    """Return times as numbers, or as dates in whole seconds."""
    if getattr(getattr(time, "dtype", None), "tz", None) is not None:
        time = getattr(time, "dt", time)
        local, universal = (np.asarray(one(None)) for one in (time.tz_localize, time.tz_convert))
        return from_datetime64(one_clock(local, universal))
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
        return np.array([item.asfreq("s", "start").ordinal for item in items], "datetime64[s]")
    if all(isinstance(item, date | np.datetime64) for item in items):
        return from_objects(items)
    if all(isinstance(item, str) for item in items) and dates.match_date(items[0]):
        readings = list(dates.from_text(items).values())
        readings = [one for one in readings if not np.isnat(one).any()] or readings[:1]
        if any((other != readings[0]).any() for other in readings[1:]):
            raise InputError(
                "time does not show the order of day and month; write it as 2015-04-20"
            )
        return readings[0]
    return as_series(time, "time")


def one_clock(local: dates.Dates, universal: dates.Dates) -> dates.Dates:
    """Return universal times for readings within the day, and local dates for daily ones."""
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
    local, offsets = [], []
    for item in items:
        is_known = item == item  # NaT is a datetime too
        has_clock = is_known and isinstance(item, datetime)
        local.append(item.replace(tzinfo=None) if has_clock else item if is_known else None)
        offsets.append((item.utcoffset() if has_clock else None) or timedelta())
    moments = np.array(local, dtype="datetime64[us]")
    return from_datetime64(one_clock(moments, moments - np.array(offsets, "timedelta64[us]")))


def model_period(text: str, model_date: Any) -> tuple[float, float] | None:
    """Return the decimal years in which a year, month, day or moment begins and ends; None for
    other text.

    `model_date` is any date of the calendar, which must be one of YEAR_DAYS.
    """
    if not (match := ISO_DATE.fullmatch(text)):
        return None
    parts = {"year": 0, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0}
    given = {name: int(part) for name, part in zip(parts, match.groups()) if part}
    try:
        start = model_date.replace(**parts | given)
    except ValueError:
        raise InputError(f"{text} is no date of the {model_date.calendar} calendar") from None
    year_days = YEAR_DAYS[start.calendar]
    days = {1: year_days, 2: start.daysinmonth, 3: 1}.get(len(given), 1 / 1440)
    clock = (start.hour * 3600 + start.minute * 60 + start.second) / 86400
    begin = start.year + (start.dayofyr - 1 + clock) / year_days
    return begin, begin + days / year_days
