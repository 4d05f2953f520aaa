"""Reading one column as time: dates, dates written as digits, counts from a date, or durations."""

from datetime import timedelta
from typing import Any, Literal, NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.series import cf_dates, cf_time, cf_units, dates, indexes
from trendtools.series.cf_units import SECONDS
from trendtools.series.spacing import Stamps
from trendtools.series.timeline import Timeline, looks_like_years

NUMPY_UNITS = {"Y": "year", "M": "month", "W": "week", "D": "day", "h": "hour", "m": "minute"}


class TimeAxis(NamedTuple):
    """The time of each row, in the caller's order.

    `measure` is the unit of durations. `model_date` is one of the dates, if those of a model's
    calendar became decimal years. `timeline` is given if a reader has already placed the rows.
    `warning` says how the times might be mistaken.
    """

    stamps: Stamps
    kind: Literal["dates", "digits", "years", "durations", "numbers"]
    name: str = ""
    measure: str = ""
    model_date: Any = None
    timeline: Timeline | None = None
    warning: str = ""

    def begins_with(self, other: "TimeAxis") -> bool:
        own = self.stamps[: len(other.stamps)]
        is_alike = own.dtype.kind == other.stamps.dtype.kind and self.measure == other.measure
        return is_alike and np.array_equal(own, other.stamps)


def plain(column: Any) -> Any:
    """Convert a column of polars or Arrow to an array. Anything else is returned as it is."""
    kind = getattr(column, "dtype", getattr(column, "type", None))
    if kind is None or hasattr(kind, "kind") or not hasattr(column, "to_numpy"):
        return column
    if getattr(kind, "time_zone", None) or getattr(kind, "tz", None):
        # numpy would drop the zone, and with it the local date.
        cells = column.to_list() if hasattr(column, "to_list") else column.to_pylist()
        return np.array(cells, object)
    return np.asarray(column)


def axis_of(time: Any, name: str = "") -> TimeAxis:
    """Read a column as time. Raises InputError if it holds neither dates nor numbers."""
    attributes = getattr(time, "attrs", {})
    units = str(attributes.get("units", "")).strip()
    time = plain(time)
    try:
        cells = np.asarray(time)
    except ValueError:
        raise InputError("time must be one-dimensional") from None
    if cells.ndim != 1 or not len(cells):
        return TimeAxis(indexes.as_stamps(time), "numbers", name)
    if cells.dtype.kind == "m" or isinstance(cells[0], timedelta):
        return of_durations(cells, name, is_numpy=isinstance(time, np.ndarray | list))
    if cells.dtype.kind in "fiu" and cf_units.names_dates(units):
        return of_counts(cells, units, str(attributes.get("calendar", "")), name)
    if all(map(indexes.is_cftime, cells)):
        return of_moments(cells, name)
    stamps = indexes.as_stamps(time)
    if stamps.dtype.kind == "M":
        return TimeAxis(stamps, "dates", name)
    if cells.dtype.kind == "M" or hasattr(cells[0], "year"):
        # These dates lie too close for whole seconds, so they count from the first.
        return TimeAxis(stamps, "dates", name, measure="second")
    return of_numbers(stamps.astype(float), units, name)


def of_counts(cells: Any, units: str, calendar: str, name: str) -> TimeAxis:
    """Read times that xarray has left undecoded, such as those in "days since 1980-01-01"."""
    numbers = cf_time.widen(cells)
    if np.isnan(numbers).any():
        raise InputError("time has a missing entry", int(np.isnan(numbers).argmax()))
    decoded = cf_time.decode(numbers, units, calendar)
    if decoded.moments.dtype.kind == "f":
        return of_numbers(decoded.moments, "", name)
    axis = of_moments(decoded.moments, name)
    if decoded.warning:
        return axis._replace(warning=f"{name or 'time'} {decoded.warning}")
    return axis


def of_moments(moments: Any, name: str) -> TimeAxis:
    """Read the dates of any CF calendar."""
    stamps, start, warning = cf_dates.make_stamps(moments)
    axis = TimeAxis(stamps, "dates", name)
    if start:
        return axis._replace(measure="second")
    if warning:
        return axis._replace(warning=f"{name or 'time'} {warning}")
    if stamps.dtype.kind == "f" and moments[0].calendar in cf_dates.YEAR_DAYS:
        return axis._replace(model_date=moments[0])
    return axis


def of_numbers(numbers: Floats, units: str, name: str) -> TimeAxis:
    if measure := cf_units.parse_measure(units):
        return TimeAxis(numbers, "durations", name, measure)
    if (moments := from_digits(numbers)) is not None:
        return TimeAxis(moments, "digits", name)
    return TimeAxis(numbers, "years" if looks_like_years(numbers) else "numbers", name)


def from_digits(numbers: Floats) -> dates.Dates | None:
    """Read numbers such as 19990131 or 199901 as dates, or return None for plain numbers."""
    if np.isnan(numbers).any() or (moments := dates.from_digits(numbers)) is None:
        return None
    is_wrong = np.isnat(moments)
    # A plain count may pass through numbers that look like dates.
    is_count = len(np.unique(np.diff(numbers))) < 2
    if is_count and (is_wrong.any() or not "1700" <= str(moments[0]) < "2200"):
        return None
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise InputError(f"the times look like dates, but {numbers[row]:.0f} is no date", row)
    return moments


def of_durations(cells: Any, name: str, *, is_numpy: bool) -> TimeAxis:
    """Count durations in the unit that the caller chose, or else in the longest that fits a step.

    pandas and xarray choose the unit of storage themselves, so there it says nothing.
    """
    try:
        spans = cells if cells.dtype.kind == "m" else cells.astype("timedelta64[us]")
    except (TypeError, ValueError):
        raise InputError("time mixes durations with other entries") from None
    code: Any = np.datetime_data(spans.dtype)[0]
    if code in NUMPY_UNITS or (code == "s" and is_numpy):
        return TimeAxis(
            spans / np.timedelta64(1, code), "durations", name, NUMPY_UNITS.get(code, "second")
        )
    seconds = spans / np.timedelta64(1, "s")
    steps = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    step = np.median(steps) if len(steps) else 0
    measure = next((unit for unit, size in SECONDS.items() if step >= 0.9 * size), "second")
    return TimeAxis(seconds / SECONDS[measure], "durations", name, measure)
