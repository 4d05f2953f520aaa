"""Making a series from the arrays, data frames or readings that a Python caller passes."""

import re
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trendtools.arrays import Floats, Integers, as_series
from trendtools.errors import InputError
from trendtools.series import frames
from trendtools.series.averaging import Averaging, averaged
from trendtools.series.axes import TimeAxis, plain
from trendtools.series.flagged_arrays import mask_flagged
from trendtools.series.frames import FoundTime, Labelled
from trendtools.series.missing_codes import code_warnings
from trendtools.series.readings import ONLY_TREND, Readings, refuse_limits, source_of
from trendtools.series.series import Series, direction_warnings, drift_warnings, side_of
from trendtools.series.spacing import Placement, Stamps, off_grid, on_grid, repeats, sorted_stamps
from trendtools.series.timeline import Timeline, looks_like_years

Values = ArrayLike | Sized
"""Numbers with NaN or None where missing: an array, list, data frame, DataArray or `Readings`."""
Times = ArrayLike | Sized
"""Numbers, dates or durations of numpy, pandas, cftime or Python, or the name of a column."""

UNEVEN = "the times are {}, and the readings are taken as equally spaced all the same"
WAYS_ON = "; trendtools.trend takes uneven times, and per= averages dated ones"
BEYOND_LIMIT = re.compile(r"\s*([<>\u2264\u2265])=?\s*([-+.\d].*)")


class Intake(NamedTuple):
    """`placement` is None for a series that a reader made. `later` are given times of forecasts.

    `model_date` is one of the dates, if those of a model's calendar became decimal years. `time`
    is what the values themselves carry. `averaging` is that which was asked of `read`.
    """

    series: Series
    placement: Placement | None
    later: Floats
    by_index: bool
    model_date: Any = None
    time: FoundTime = FoundTime()
    averaging: Averaging = Averaging()

    def timeline(self, length: int) -> Timeline:
        """Return the times of the readings and the forecasts, which take any `later` times."""
        timeline = self.series.timeline
        times = np.append(timeline.values, self.later)
        if len(self.later) and not timeline.is_calendar:
            if not (np.diff(times) > 0).all():
                raise InputError("time must go on rising through the forecasts")
            timeline = timeline._replace(values=times)
        return timeline.extended(length)

    def in_blocks(
        self, columns: list[Series], averaging: Averaging, warnings: list[str]
    ) -> "tuple[Intake, list[Series]]":
        """Return the readings and the regressors, averaged if that is asked."""
        if not averaging.is_asked:
            return self, columns
        count = len(self.series.values)
        cut = [column._replace(values=column.values[:count]) for column in columns]
        series, *columns = averaged([self.series, *cut], averaging, warnings)
        if not averaging.per:
            return self._replace(series=series), columns
        time = FoundTime() if self.placement else self.time
        return Intake(series, None, np.zeros(0), False, time=time), columns

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Make an error's index that of the caller's own row, or name the line that `read` read."""
        try:
            yield
        except InputError as error:
            lines = self.series.lines
            if self.time.axis and self.time.axis.timeline:
                raise InputError(
                    f"{self.series.place(error.index)}: {error}", error.index
                ) from None
            if self.placement and error.index is not None and error.index < len(lines):
                error.index = int(lines[error.index]) - 1 if lines[error.index] else None
            raise


def take_series(
    values: Any,
    time: Any,
    warnings: list[str],
    *,
    even: bool = True,
    ahead: bool = False,
    limits: bool = False,
) -> Intake:
    """Make a series from a caller's values and times.

    With `even`, uneven times become row numbers. With `ahead`, `time` may outrun `values`. With
    `limits`, values may lie beyond a limit of detection.
    """
    if isinstance(values, Series):
        return Intake(values._replace(values=as_series(values.values)), None, np.zeros(0), False)
    if isinstance(values, Readings):
        return take_readings(values, time, warnings, even=even, limits=limits)
    data = values if isinstance(values, Labelled) else frames.unpack(values, time)
    data = data._replace(values=mask_flagged(data.values, warnings))
    array, sides = one_column(data, limits)
    axis = given_axis(time, data.time, len(array), warnings, ahead=ahead)
    placement = place_axis(axis, len(array), warnings, even=even)
    index = data.index
    if index is None and axis:
        is_own = time is not None and not isinstance(time, str)
        index = (np.asarray(plain(time)) if is_own else axis.stamps)[: len(array)]
    series = Series(
        source="",
        name=data.names[0] if data.names else "value",
        timeline=placement.timeline,
        values=placement.spread(array),
        lines=placement.origins(np.arange(1, len(array) + 1)),
        units=str(data.attributes.get("units", "")),
        row_labels=index,
        sides=None if sides is None else placement.spread(sides),
    )
    warnings += direction_warnings(described(series.name, data.attributes), array)
    warnings += code_warnings(array)
    if axis is None:
        return Intake(series, placement, np.zeros(0), False)
    later = (
        axis.stamps[len(array) :].astype(float) if axis.stamps.dtype.kind == "f" else np.zeros(0)
    )
    model_date = None if series.timeline.unit == "row" else axis.model_date
    return Intake(series, placement, later, axis is data.time.axis, model_date, data.time)


def one_column(data: Labelled, limits: bool) -> tuple[Floats, Floats | None]:
    """Return the values of one series, and their sides if any is text such as "<0.5"."""
    shape: tuple[int, ...] = getattr(data.values, "shape", ())
    is_frame = len(shape) == 2 and data.headings is not None and not hasattr(data.values, "dims")
    is_frame = is_frame and bool(data.names or data.index is not None)
    if len(shape) > 1 and (hasattr(data.values, "dims") or (is_frame and shape[1] != 1)):
        doubt = f" ({data.time.doubt})" if data.time.doubt else ""
        raise InputError(
            f"values must be one-dimensional, not of shape {shape}{doubt}; choose one series, "
            "name the column of times with time=, or take them all with trendtools.batch"
        )
    return with_sides(column_at(data.values, 0) if is_frame else data.values, limits)


def column_at(table: Any, position: int) -> Any:
    return table.iloc[:, position] if hasattr(table, "iloc") else table[:, position]


def with_sides(column: Any, limits: bool) -> tuple[Floats, Floats | None]:
    try:
        return as_series(column, "values"), None
    except InputError:
        cells = np.asarray(column, object)
        marks = [
            BEYOND_LIMIT.fullmatch(one) if isinstance(one, str) else None for one in cells.flat
        ]
        if cells.ndim != 1 or not any(marks):
            raise
    sides = np.array([side_of(mark[1]) if mark else 0 for mark in marks], float)
    if not limits:
        row = int((sides != 0).argmax())
        raise InputError(f"{cells[row]!r} {ONLY_TREND}", row)
    return as_series([mark[2] if mark else one for mark, one in zip(marks, cells)], "values"), sides


def take_readings(
    readings: Readings, time: Any, warnings: list[str], *, even: bool, limits: bool
) -> Intake:
    """Take what `read` gave, and refuse what the method's command would refuse."""
    if time is not None:
        raise InputError(
            "what read gives has its own times; choose them in read, or pass its values with time"
        )
    source = source_of(readings)
    series = source.series._replace(values=as_series(source.series.values))
    if not limits:
        refuse_limits(series)
    if even and not series.timeline.even:
        raise InputError(f"{series.source}: the times are uneven or repeated{WAYS_ON}")
    warnings += source.warnings
    found = FoundTime(axis_along(series.timeline))
    return Intake(series, None, np.zeros(0), False, time=found, averaging=source.averaging)


def axis_along(timeline: Timeline) -> TimeAxis:
    return TimeAxis(timeline.values, "numbers", timeline.name, timeline=timeline)


def take_even_series(values: Any, time: Any, averaging: Averaging, warnings: list[str]) -> Intake:
    intake = take_series(values, time, warnings, even=not averaging.per)
    return intake.in_blocks([], averaging, warnings)[0]


def described(name: object, attributes: Any) -> str:
    """Return a name, followed by the CF standard name or long name that the data carry."""
    fuller = attributes.get("standard_name") or attributes.get("long_name")
    return f"{name} ({fuller})" if fuller else str(name)


def given_axis(
    time: Any, own: FoundTime, count: int, warnings: list[str], *, ahead: bool = False
) -> TimeAxis | None:
    """Return the keyword `time`, or else the time that the values carry."""
    if time is None:
        if own.axis and np.isnan(own.axis.stamps).any():
            warnings.append("the index has missing times, so rows are counted instead")
            return None
        if own.doubt:
            warnings.append(f"{own.doubt}, so rows are counted instead; time= gives the times")
        return own.axis
    axis = own.axis or frames.given_axis(time)
    found = axis.stamps
    if len(found) < count or (len(found) > count and not ahead):
        raise InputError(f"time has {len(found)} entries for {count} values")
    if np.isnan(found).any():
        raise InputError("time has a missing entry", int(np.isnan(found).argmax()))
    return axis


def place_axis(axis: TimeAxis | None, count: int, warnings: list[str], *, even: bool) -> Placement:
    if axis is None or not count:
        return place(None, count, warnings, even=even)
    if axis.timeline:
        return Placement.as_given(axis.timeline)
    if axis.warning:
        warnings.append(axis.warning)
    if not axis.measure:
        return place(axis.stamps, count, warnings, even=even, name=axis.name)
    # Durations that happen to look like years are placed from 0.
    numbers = axis.stamps.astype(float)
    start = np.floor(numbers.min()) if looks_like_years(numbers[:count]) else 0
    found = place(numbers - start, count, warnings, even=even, name=f"{axis.measure}s")
    if found.timeline.unit == "row":
        return found
    values = found.timeline.values + start
    return found._replace(timeline=found.timeline._replace(values=values, measure=axis.measure))


def place(
    given: Stamps | None, count: int, warnings: list[str], *, even: bool, name: object = None
) -> Placement:
    if given is None or not count:
        return Placement.as_given(Timeline.of_rows(count))
    rising, rows = sorted_stamps(given, np.arange(count))
    steps = np.diff(rows)
    is_shuffled = (steps < 0).any() and (steps > 0).any()
    is_repeated = bool(len(repeats(rising)))
    found = None if is_repeated else evenly(rising, rows, warnings, strictly=not even)
    if found is None and even:
        warnings.append(UNEVEN.format("repeated" if is_repeated else "uneven") + WAYS_ON)
        # Repeated times may be several series end to end, which sorting would interleave.
        if is_repeated:
            is_reversed = np.less_equal(given[1:count], given[: count - 1]).all()
            rows = np.arange(count)[:: -1 if is_reversed and given[0] != given[count - 1] else 1]
        return Placement.as_given(Timeline.of_rows(count), rows)
    if is_shuffled and not is_repeated:
        warnings.append("the readings are not in order of time, and were sorted")
    found = found or off_grid(rising, rows, False)
    timeline = found.timeline._replace(name=str(name or "time"))
    warnings += drift_warnings(timeline)
    if even and (absent := len(timeline.values) - count):
        times = "time counts" if absent == 1 else "times count"
        warnings.append(f"{absent} absent {times} as missing (step: {timeline.step_name})")
    return found._replace(timeline=timeline)


def evenly(rising: Stamps, rows: Integers, warnings: list[str], strictly: bool) -> Placement | None:
    try:
        found = on_grid(rising, rows, None, False)
    except InputError:
        found = None
    if strictly or rising.dtype.kind == "M" or (found and len(found.timeline.values) == len(rows)):
        return found
    # Numbers that are roughly even, as months counted in days are, stand as they were given.
    times = rising.astype(float)
    misfit = np.abs(np.diff(times) * (len(times) - 1) / (times[-1] - times[0]) - 1).max()
    if misfit >= 0.45:
        return found
    if misfit > 0.1:
        warnings.append(UNEVEN.format("not quite even"))
    return Placement.as_given(Timeline.of_numbers(times), rows)
