"""Making a series from the arrays, pandas or xarray objects that a Python caller passes."""

from collections.abc import Iterator, Sized
from contextlib import contextmanager
from datetime import datetime, timezone
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trendtools import arguments
from trendtools.arrays import Floats, Integers, as_floats, as_series
from trendtools.errors import InputError
from trendtools.series import indexes
from trendtools.series.averaging import Averaging, averaged
from trendtools.series.series import Series, direction_warnings, drift_warnings, side_of
from trendtools.series.spacing import Placement, Stamps, off_grid, on_grid, repeats, sorted_stamps
from trendtools.series.timeline import Timeline

Values = ArrayLike | Sized
"""Numbers with NaN or None where missing: an array, a list, or an object of pandas or xarray."""
Times = ArrayLike | Sized
"""Numbers, or dates of numpy, pandas, cftime or Python."""

UNEVEN = "the times are {}, and the readings are taken as equally spaced all the same"
WAYS_ON = "; trendtools.trend takes uneven times, and per= averages dated ones"


class Intake(NamedTuple):
    """`placement` is None for a series that a reader made. `later` are given times of forecasts.

    `model_date` is one of the dates, if those of a model's calendar became decimal years.
    """

    series: Series
    placement: Placement | None
    later: Floats
    by_index: bool
    model_date: Any = None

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
        return Intake(series, None, np.zeros(0), False) if averaging.per else self._replace(
            series=series
        ), columns

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Make an error's index that of the caller's own row."""
        try:
            yield
        except InputError as error:
            lines = self.series.lines
            if self.placement and error.index is not None and error.index < len(lines):
                error.index = int(lines[error.index]) - 1 if lines[error.index] else None
            raise


def take(
    values: Any, time: Any, warnings: list[str], *, even: bool = True, ahead: bool = False
) -> Intake:
    """Make a series from a caller's values and times.

    With `even`, uneven times become row numbers. With `ahead`, `time` may outrun `values`.
    """
    if isinstance(values, Series):
        return Intake(values._replace(values=as_series(values.values)), None, np.zeros(0), False)
    names = column_names(values)
    array = as_floats(values, "values")
    if array.ndim == 2 and array.shape[1] == 1 and hasattr(values, "columns"):
        array = array[:, 0]
    if array.ndim > 1 and (hasattr(values, "columns") or hasattr(values, "dims")):
        raise InputError(
            f"values must be one-dimensional, not of shape {array.shape}; "
            "choose one series, or take them all with trendtools.batch"
        )
    array = as_series(array, "values")
    index = indexes.index_of(values)
    given = given_stamps(time, index, len(array), warnings, ahead=ahead)
    placement = place(given, len(array), warnings, even=even, name=getattr(index, "name", None))
    if index is None and time is not None:
        index = np.asarray(time)[: len(array)]
    series = Series(
        source="",
        name=names[0] if names else "value",
        timeline=placement.timeline,
        values=placement.spread(array),
        lines=placement.origins(np.arange(1, len(array) + 1)),
        units=str(getattr(values, "attrs", {}).get("units", "")),
        row_labels=index,
    )
    warnings += direction_warnings(described(series.name, values), array)
    by_index = time is None and given is not None
    if given is None or given.dtype.kind != "f" or not len(given):
        return Intake(series, placement, np.zeros(0), by_index)
    first = np.asarray(index if by_index else time)[0]
    model_date = first if indexes.is_cftime(first) and series.timeline.unit != "row" else None
    return Intake(series, placement, given[len(array) :].astype(float), by_index, model_date)


def take_even(values: Any, time: Any, averaging: Averaging, warnings: list[str]) -> Intake:
    intake = take(values, time, warnings, even=not averaging.per)
    return intake.in_blocks([], averaging, warnings)[0]


def described(name: object, data: Any) -> str:
    """Return a name, followed by the CF standard name or long name that the data carry."""
    attributes = getattr(data, "attrs", {})
    fuller = attributes.get("standard_name") or attributes.get("long_name")
    return f"{name} ({fuller})" if fuller else str(name)


def column_names(data: Any) -> tuple[str, ...]:
    if hasattr(data, "columns"):
        labels = list(data.columns)
    elif len(getattr(data, "dims", ())) == 2:
        labels = list(data.indexes.get(data.dims[1], ()))
    else:
        labels = [getattr(data, "name", None)]
    # The positions that pandas gives to nameless columns are no names.
    is_named = labels != [None] and labels != list(range(len(labels)))
    return tuple(map(str, labels)) if is_named else ()


def given_stamps(
    time: Any, index: Any, count: int, warnings: list[str], *, ahead: bool = False
) -> Stamps | None:
    if time is None:
        found = indexes.stamps_of_index(index)
        if found is not None and np.isnan(found).any():
            warnings.append("the index has missing times, so rows are counted instead")
            return None
        return found
    found = indexes.as_stamps(time)
    if len(found) < count or (len(found) > count and not ahead):
        raise InputError(f"time has {len(found)} entries for {count} values")
    if np.isnan(found).any():
        raise InputError("time has a missing entry", int(np.isnan(found).argmax()))
    return found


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


def take_column(keyword: str, values: Any, intake: Intake) -> Series:
    """Return values that go with the readings, along the same times."""
    if isinstance(values, Series):
        return values
    count = len(intake.series.values)
    column, *others = take_regressors(values, (), intake, count, 0, keyword)
    if others or len(column.values) != count:
        raise InputError(f"{keyword} must have one value for each reading")
    return column


def take_labels(keyword: str, labels: Any, intake: Intake) -> Series:
    """Return names that go with the readings, by position, as numbers with their `labels`."""
    if isinstance(labels, Series):
        return labels
    texts = np.asarray(labels, object).astype(str)
    names, codes = np.unique(texts, return_inverse=True)
    is_missing = np.isin(texts, ["", "nan", "None", "<NA>", "NaT"])
    column = take_column(keyword, np.where(is_missing, np.nan, codes.reshape(texts.shape)), intake)
    return column._replace(labels=names.tolist())


def take_sides(keyword: str, marks: Any, intake: Intake) -> Floats:
    """Return -1 for each reading that is marked as below its value, 1 for above, and else 0."""
    column = take_labels(keyword, marks, intake)
    known = [side_of(label) for label in column.labels]
    if None in known:
        raise arguments.wrong(
            keyword, "true, '<' or '>' at a limit", column.labels[known.index(None)]
        )
    return np.array([0 if np.isnan(code) else known[int(code)] for code in column.values], float)


def take_regressors(
    regressors: Any,
    names: object,
    intake: Intake,
    needed: int,
    ahead: int,
    keyword: str = "regressors",
) -> list[Series]:
    """Return each column along the readings' times, and up to `ahead` times beyond.

    Rows go by their dates where both sides have an index of times, else by position.
    """
    if regressors is None:
        return []
    if isinstance(regressors, list) and all(isinstance(one, Series) for one in regressors):
        return regressors
    series, placement = intake.series, intake.placement
    regressors = indexes.time_first(regressors)
    columns = as_floats(regressors, keyword)
    columns = columns[:, None] if columns.ndim == 1 else columns
    if columns.ndim != 2:
        raise InputError(f"{keyword} must have a column each, not the shape {columns.shape}")
    titles = arguments.names("regressor_names", names, columns.shape[1]) or column_names(regressors)
    if titles and len(titles) != columns.shape[1]:
        raise InputError(f"regressor_names has {len(titles)} names for {columns.shape[1]} columns")
    count = len(placement.rows) if placement else len(series.values)
    index = indexes.index_of(regressors)
    dated = indexes.stamps_of_index(index) if intake.by_index else None
    if (
        dated is not None
        and series.timeline.unit != "row"
        and not index[:count].equals(series.row_labels)
    ):
        columns = by_time(columns, dated, series.timeline, ahead, keyword)
    elif len(columns) < min(needed, count):
        raise InputError(
            f"{keyword} must have a row for each of {count} readings, not {len(columns)}"
        )
    elif placement:
        padded = np.pad(
            columns, ((0, max(count - len(columns), 0)), (0, 0)), constant_values=np.nan
        )
        columns = np.vstack([placement.spread(padded), padded[count:]])
    return [
        series._replace(name=title, values=column, units="")
        for title, column in zip(titles or ("",) * columns.shape[1], columns.T)
    ]


def by_time(
    columns: Floats, dated: Stamps, timeline: Timeline, ahead: int, keyword: str = "regressors"
) -> Floats:
    if np.isnan(dated).any() or len(np.unique(dated)) < len(dated):
        raise InputError(f"the index of {keyword} has missing or repeated times")
    own = place(dated, len(dated), [], even=False)
    wanted = (
        timeline.extended(len(timeline.values) + ahead).values if timeline.even else timeline.values
    )
    has_other_step = timeline.even and own.timeline.even and own.timeline.unit != timeline.unit
    times = own.timeline.values
    nearest = np.rint(np.interp(wanted, times, np.arange(len(times)))).astype(np.intp)
    reach = 0.45 * np.min(np.diff(wanted), initial=1.0)
    matches = np.abs(times[nearest] - wanted) <= reach
    if has_other_step or not matches.any():
        raise InputError(
            f"the times of {keyword} do not match those of values; "
            f"to pair them by position, pass {keyword}.to_numpy()"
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
