"""Reading one column as time: dates, dates written as digits, counts from a date, or durations.

`frames` calls `read_axis` on an index, a column, or the keyword `time`. The resulting `TimeAxis` is
still in the caller's order; `intake` sorts it and finds its step.
"""

from datetime import timedelta
from typing import Any, Literal, NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.series import cf_dates, cf_time, cf_units, dates, indexes
from trendtools.series.cf_units import SECONDS
from trendtools.series.placement import Stamps
from trendtools.series.timeline import Timeline, looks_like_years

NUMPY_UNITS = {"Y": "year", "M": "month", "W": "week", "D": "day", "h": "hour", "m": "minute"}
# Evenly rising numbers are dates in digits only if they begin within these years. The years are
# text, because they are compared with the text of a date.
FIRST_LIKELY_YEAR = "1700"
END_LIKELY_YEAR = "2200"
# A step counts in a unit if it is at least this share of it, so that jitter keeps days as days.
UNIT_SHARE = 0.9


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
        """Return whether the first times here are exactly those of the other axis."""
        beginning = self.stamps[: len(other.stamps)]
        is_alike = beginning.dtype.kind == other.stamps.dtype.kind and self.measure == other.measure
        return is_alike and np.array_equal(beginning, other.stamps)


def as_numpy_column(column: Any) -> Any:
    """Convert a column of polars or Arrow to an array. Anything else is returned as it is."""
    kind = getattr(column, "dtype", getattr(column, "type", None))
    if kind is None or hasattr(kind, "kind") or not hasattr(column, "to_numpy"):
        return column
    if getattr(kind, "time_zone", None) or getattr(kind, "tz", None):
        # numpy would drop the zone, and with it the local date.
        cells = column.to_list() if hasattr(column, "to_list") else column.to_pylist()
        return np.array(cells, object)
    return np.asarray(column)


def read_axis(time: Any, name: str = "") -> TimeAxis:
    """Read a column as time. Raises InputError if it holds neither dates nor numbers."""
    attributes = getattr(time, "attrs", {})
    units = str(attributes.get("units", "")).strip()
    time = as_numpy_column(time)
    try:
        cells = np.asarray(time)
    except ValueError:
        raise InputError("time must be one-dimensional") from None
    if cells.ndim != 1 or not len(cells):
        return TimeAxis(indexes.as_stamps(time), "numbers", name)
    if cells.dtype.kind == "m" or isinstance(cells[0], timedelta):
        return read_durations(cells, name, is_numpy=isinstance(time, np.ndarray | list))
    if cells.dtype.kind in "fiu" and cf_units.names_dates(units):
        return read_counts(cells, units, str(attributes.get("calendar", "")), name)
    if all(map(indexes.is_cftime, cells)):
        return read_moments(cells, name)
    stamps = indexes.as_stamps(time)
    if stamps.dtype.kind == "M":
        return TimeAxis(stamps, "dates", name)
    if cells.dtype.kind == "M" or hasattr(cells[0], "year"):
        # These dates lie too close for whole seconds, so they count from the first.
        return TimeAxis(stamps, "dates", name, measure="second")
    return read_numbers(stamps.astype(float), units, name)


def read_counts(cells: Any, units: str, calendar: str, name: str) -> TimeAxis:
    """Read times that xarray has left undecoded, such as those in "days since 1980-01-01"."""
    numbers = cf_time.widen(cells)
    if np.isnan(numbers).any():
        raise InputError("time has a missing entry", int(np.isnan(numbers).argmax()))
    decoded = cf_time.decode(numbers, units, calendar)
    if decoded.moments.dtype.kind == "f":
        return read_numbers(decoded.moments, "", name)
    axis = read_moments(decoded.moments, name)
    if decoded.warning:
        return axis._replace(warning=f"{name or 'time'} {decoded.warning}")
    return axis


def read_moments(moments: Any, name: str) -> TimeAxis:
    """Read the dates of any CF calendar."""
    converted = cf_dates.make_stamps(moments)
    axis = TimeAxis(converted.stamps, "dates", name)
    if converted.start:
        return axis._replace(measure="second")
    if converted.warning:
        return axis._replace(warning=f"{name or 'time'} {converted.warning}")
    if converted.stamps.dtype.kind == "f" and moments[0].calendar in cf_dates.YEAR_DAYS:
        return axis._replace(model_date=moments[0])
    return axis


def read_numbers(numbers: Floats, units: str, name: str) -> TimeAxis:
    """Decide whether numbers are durations, dates in digits, years, or just numbers."""
    measure = cf_units.parse_measure(units)
    if measure:
        return TimeAxis(numbers, "durations", name, measure)
    moments = read_digit_dates(numbers)
    if moments is not None:
        return TimeAxis(moments, "digits", name)
    return TimeAxis(numbers, "years" if looks_like_years(numbers) else "numbers", name)


def read_digit_dates(numbers: Floats) -> dates.Dates | None:
    """Read numbers such as 19990131 or 199901 as dates, or return None for plain numbers."""
    if np.isnan(numbers).any():
        return None
    moments = dates.from_digits(numbers)
    if moments is None:
        return None
    is_wrong = np.isnat(moments)
    # A plain count may pass through numbers that look like dates.
    is_count = len(np.unique(np.diff(numbers))) < 2
    has_likely_year = FIRST_LIKELY_YEAR <= str(moments[0]) < END_LIKELY_YEAR
    if is_count and (is_wrong.any() or not has_likely_year):
        return None
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise InputError(f"the times look like dates, but {numbers[row]:.0f} is no date", row)
    return moments


def read_durations(cells: Any, name: str, *, is_numpy: bool) -> TimeAxis:
    """Count durations in the unit that the caller chose, or else in the longest that fits a step.

    pandas and xarray choose the unit of storage themselves, so there it says nothing.
    """
    try:
        spans = cells if cells.dtype.kind == "m" else cells.astype("timedelta64[us]")
    except (TypeError, ValueError):
        raise InputError("time mixes durations with other entries") from None
    code: Any = np.datetime_data(spans.dtype)[0]
    if code in NUMPY_UNITS or (code == "s" and is_numpy):
        measure = NUMPY_UNITS.get(code, "second")
        return TimeAxis(spans / np.timedelta64(1, code), "durations", name, measure)
    seconds = spans / np.timedelta64(1, "s")
    steps = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    step = np.median(steps) if len(steps) else 0
    fitting_units = [unit for unit, size in SECONDS.items() if step >= UNIT_SHARE * size]
    measure = fitting_units[0] if fitting_units else "second"
    return TimeAxis(seconds / SECONDS[measure], "durations", name, measure)
