"""Making a series from the arrays, data frames or readings that a Python caller passes."""

import re
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from datetime import datetime, timezone
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trendtools import arguments
from trendtools.arrays import Floats, Integers, as_floats, as_series
from trendtools.errors import InputError
from trendtools.series import frames, indexes
from trendtools.series.averaging import Averaging, averaged
from trendtools.series.axes import Axis, plain
from trendtools.series.frames import Found, Labelled
from trendtools.series.readings import ONLY_TREND, Readings, all_readings, refuse_limits, source_of
from trendtools.series.series import (
    DETECTED,
    UNDETECTED,
    Series,
    direction_warnings,
    drift_warnings,
    side_of,
)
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
    time: Found = Found()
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
        time = Found() if self.placement else self.time
        return Intake(series, None, np.zeros(0), False, time=time), columns

    @contextmanager
    def blamed(self) -> Iterator[None]:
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


def take(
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
    found = Found(axis_along(series.timeline))
    return Intake(series, None, np.zeros(0), False, time=found, averaging=source.averaging)


def axis_along(timeline: Timeline) -> Axis:
    return Axis(timeline.values, "numbers", timeline.name, timeline=timeline)


def take_even(values: Any, time: Any, averaging: Averaging, warnings: list[str]) -> Intake:
    intake = take(values, time, warnings, even=not averaging.per)
    return intake.in_blocks([], averaging, warnings)[0]


def described(name: object, attributes: Any) -> str:
    """Return a name, followed by the CF standard name or long name that the data carry."""
    fuller = attributes.get("standard_name") or attributes.get("long_name")
    return f"{name} ({fuller})" if fuller else str(name)


def given_axis(
    time: Any, own: Found, count: int, warnings: list[str], *, ahead: bool = False
) -> Axis | None:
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


def place_axis(axis: Axis | None, count: int, warnings: list[str], *, even: bool) -> Placement:
    if axis is None or not count:
        return place(None, count, warnings, even=even)
    if axis.timeline:
        return Placement.as_given(axis.timeline)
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


def take_column(keyword: str, values: Any, intake: Intake, warnings: list[str]) -> Series:
    """Return values that go with the readings, along the same times."""
    if isinstance(values, Series):
        return values
    count = len(intake.series.values)
    column, *others = take_regressors(values, (), intake, count, 0, warnings, keyword)
    if others or len(column.values) != count:
        raise InputError(f"{keyword} must have one value for each reading")
    return column


def take_labels(keyword: str, labels: Any, intake: Intake, warnings: list[str]) -> Series:
    """Return names that go with the readings, by position, as numbers with their `labels`."""
    if isinstance(labels, Series):
        return labels
    if isinstance(labels, Readings):
        column = take_column(keyword, labels, intake, warnings)
        return take_labels(keyword, column.values, intake._replace(placement=None), warnings)
    texts = np.asarray(plain(labels), object).astype(str)
    names, codes = np.unique(texts, return_inverse=True)
    is_missing = np.isin(texts, ["", "nan", "None", "<NA>", "NaT"])
    numbers = np.where(is_missing, np.nan, codes.reshape(texts.shape))
    column = take_column(keyword, numbers, intake, warnings)
    return column._replace(labels=names.tolist())


def take_sides(keyword: str, marks: Any, intake: Intake, warnings: list[str]) -> Floats:
    """Return -1 for each reading that is marked as below its value, 1 for above, and else 0."""
    column = take_labels(keyword, marks, intake, warnings)
    known = [side_of(label) for label in column.labels]
    name = str(getattr(marks, "name", ""))
    if DETECTED.fullmatch(name.lower()) and not {"<", ">"} & set(column.labels):
        warnings.append(f"{name} marks the measured values, so false or 0 is a non-detect")
        known = [-1 if UNDETECTED.fullmatch(label) else 0 for label in column.labels]
    if None in known:
        raise arguments.wrong(
            keyword, "true, '<' or '>' at a limit", column.labels[known.index(None)]
        )
    sides = np.array([0 if np.isnan(code) else known[int(code)] for code in column.values], float)
    written = intake.series.sides
    return sides if written is None else np.where(np.abs(written) > 0, written, sides)


def take_regressors(
    regressors: Any,
    names: object,
    intake: Intake,
    needed: int,
    ahead: int,
    warnings: list[str],
    keyword: str = "regressors",
) -> list[Series]:
    """Return each column along the readings' times, and up to `ahead` times beyond.

    Rows go by their dates where both sides carry times, else by position.
    """
    if regressors is None:
        return []
    if isinstance(regressors, list) and all(isinstance(one, Series) for one in regressors):
        return regressors
    parts = [unpack_readings(one, intake, warnings) for one in all_readings(regressors)] or [
        frames.unpack(frames.time_first(regressors), only=intake.time.columns)
    ]
    columns = [column for one in parts for column in along(one, intake, needed, ahead, keyword).T]
    own = tuple(name for one in parts for name in one.names)
    titles = arguments.names("regressor_names", names, len(columns)) or own
    if titles and len(titles) != len(columns):
        raise InputError(f"regressor_names has {len(titles)} names for {len(columns)} columns")
    return [
        intake.series._replace(name=title, values=column, units="", sides=None)
        for title, column in zip(titles or ("",) * len(columns), columns)
    ]


def unpack_readings(readings: Readings, intake: Intake | None, warnings: list[str]) -> Labelled:
    """Unpack what `read` gave. If it is averaged as the other readings are, that is done later."""
    source = source_of(readings)
    is_alike = intake is not None and source.averaging == intake.averaging
    series = source.series if is_alike else source.blocks
    if series.sides is not None:
        raise InputError(
            f"{series.source}: {series.name} has values beyond a limit of detection, "
            "which trendtools.trend takes only in the series that it fits"
        )
    said = source.warnings if is_alike else readings.warnings
    warnings += [text for text in said if text not in warnings]
    # Rows of one table go together even where their times repeat.
    own = intake.series if intake and not intake.placement else None
    is_paired = own and own.source == series.source and np.array_equal(own.lines, series.lines)
    if series.timeline.unit == "row" or is_paired:
        return Labelled(series.values, [series.name])
    return Labelled(series.values, [series.name], time=Found(axis_along(series.timeline)))


def goes_by_time(own: Axis | None, other: Axis | None) -> bool:
    """Return whether a column is paired with the values by time. `own` is what those carry."""
    if other is None or other.timeline:
        return other is not None
    return (
        own is not None and bool(own.measure) == bool(other.measure) and not other.begins_with(own)
    )


def along(data: Labelled, intake: Intake, needed: int, ahead: int, keyword: str) -> Floats:
    columns = as_floats(data.values, keyword)
    columns = columns[:, None] if columns.ndim == 1 else columns
    if columns.ndim != 2:
        raise InputError(f"{keyword} must have a column each, not the shape {columns.shape}")
    timeline, placement, axis = intake.series.timeline, intake.placement, data.time.axis
    if axis and timeline.unit != "row" and goes_by_time(intake.time.axis, axis):
        return by_time(columns, axis, timeline, ahead, keyword)
    count = len(placement.rows) if placement else len(timeline.values)
    if len(columns) < min(needed, count):
        raise InputError(
            f"{keyword} must have a row for each of {count} readings, not {len(columns)}"
        )
    if not placement:
        return columns
    padded = np.pad(columns, ((0, max(count - len(columns), 0)), (0, 0)), constant_values=np.nan)
    return np.vstack([placement.spread(padded), padded[count:]])


def by_time(
    columns: Floats, axis: Axis, timeline: Timeline, ahead: int, keyword: str = "regressors"
) -> Floats:
    dated = axis.stamps
    if np.isnan(dated).any() or len(np.unique(dated)) < len(dated):
        raise InputError(f"the index of {keyword} has missing or repeated times")
    own = place_axis(axis, len(dated), [], even=False)
    wanted = (
        timeline.extended(len(timeline.values) + ahead).values if timeline.even else timeline.values
    )
    has_other_step = timeline.even and own.timeline.even and own.timeline.unit != timeline.unit
    times = own.timeline.values
    nearest = np.rint(np.interp(wanted, times, np.arange(len(times)))).astype(np.intp)
    reach = 0.45 * np.min(np.diff(wanted), initial=1.0)
    matches = np.abs(times[nearest] - wanted) <= reach
    if has_other_step or own.timeline.measure != timeline.measure or not matches.any():
        bare = "values" if axis.timeline else "to_numpy()"
        raise InputError(
            f"the times of {keyword} do not match those of values; "
            f"to pair them by position, pass {keyword}.{bare}"
        )
    return np.where(matches[:, None], own.spread(columns)[nearest], np.nan)


def as_text(when: object, keyword: str) -> str:
    """Return a time as it would be typed after a flag."""
    if isinstance(when, str):
        return when.strip()
    if isinstance(when, np.datetime64):
        return str(when.astype("datetime64[s]")).removesuffix("T00:00:00")
    if hasattr(when, "isoformat"):
        return str(when.isoformat())[:19].removesuffix("T00:00:00")
    if hasattr(when, "asfreq"):
        return str(when)
    return repr(arguments.number(keyword, when)).removesuffix(".0")


def locate_pair(
    pair: list[Any] | None, intake: Intake, timeline: Timeline, warnings: list[str]
) -> list[float]:
    """Return the two times of `compare`, on a timeline that may run on through the forecasts."""
    if not pair:
        return []
    numbers = np.array([arguments.as_float(when) for when in pair])
    times, placement = timeline.values, intake.placement
    if intake.by_index and placement and timeline.unit != "row":
        extra = np.arange(len(intake.series.values), len(times))
        places = np.append(placement.places[np.argsort(placement.rows)], extra)
        is_outside = (numbers < np.floor(times[0])) | (numbers > times[-1])
        if is_outside.all() and np.isin(numbers, np.arange(1, len(places) + 1)).all():
            found = places[numbers.astype(int) - 1]
            labels = tuple(map(timeline.label, found))
            warnings.append(f"compare is read as row numbers; to name times, give compare={labels}")
            return [float(time) for time in times[found]]
    return [locate(when, timeline, intake.model_date) for when in pair]


def locate(when: Any, timeline: Timeline, model_date: Any) -> float:
    if isinstance(when, datetime) and when.tzinfo:
        # Readings within the day were put on universal time, and daily ones may have been.
        universal = when.astimezone(timezone.utc).replace(tzinfo=None)
        is_reading = timeline.dates is not None and np.datetime64(universal) in timeline.dates
        when = universal if is_reading or timeline.unit == "second" else when
    text = as_text(when, "compare")
    period = None if model_date is None else indexes.model_period(text, model_date)
    if period is None:
        return timeline.locate(text)
    begin, end = np.array(period) - 1e-8  # a third of a second, for rounding
    inside = timeline.values[(timeline.values >= begin) & (timeline.values < end)]
    if not len(inside):
        span = f"from {timeline.label(0)} to {timeline.label(-1)}"
        raise InputError(f"{text} is not one of the times, which run {span}")
    return float(inside[0])
