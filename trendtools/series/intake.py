"""Making a series from the arrays, data frames or readings that a Python caller passes.

A method begins with `take_series`. That separates the values from their times, sorts them, and
puts them on a timeline, with NaN where a row is absent. The resulting `Intake` remembers where each
row went, so that `companions` can line up other columns and an error can name the caller's row.
"""

import re
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trendtools.arrays import Floats, Integers, as_series
from trendtools.errors import InputError
from trendtools.series import frames
from trendtools.series.averaging import Averaging, average_into_blocks
from trendtools.series.axes import TimeAxis, as_numpy_column
from trendtools.series.flagged_arrays import mask_flagged
from trendtools.series.frames import FoundTime, LabelledValues
from trendtools.series.missing_codes import code_warnings
from trendtools.series.placement import (
    Placement,
    Stamps,
    find_repeats,
    place_off_grid,
    place_on_grid,
    sort_stamps,
)
from trendtools.series.readings import ONLY_TREND, Readings, get_source, refuse_non_detects
from trendtools.series.series import Series, direction_warnings, drift_warnings, parse_side
from trendtools.series.timeline import Timeline, looks_like_years

Values = ArrayLike | Sized
"""Numbers with NaN or None where missing: an array, list, data frame, DataArray or `Readings`."""
Times = ArrayLike | Sized
"""Numbers, dates or durations of numpy, pandas, cftime or Python, or the name of a column."""

TAKEN_AS_EVEN = "the times are {}, and the readings are taken as equally spaced all the same"
UNEVEN_ADVICE = "; trendtools.trend takes uneven times, and per= averages dated ones"
# A non-detect that is written as text, such as "<0.5".
NON_DETECT = re.compile(r"\s*(?P<sign>[<>\u2264\u2265])=?\s*(?P<number>[-+.\d].*)")
# A step that differs from the mean step by nearly half of it may hide an absent reading.
UNEVEN_MISFIT = 0.45
# The lengths of the months differ from their mean by less than this share, so they draw no warning.
HARMLESS_MISFIT = 0.1


@dataclass(frozen=True)
class AcceptedInput:
    """What the calling method can work with, beyond plain numbers at even times.

    Attributes
    ----------
    uneven_times
        The times may be uneven or repeated. Otherwise such times become row numbers, with a
        warning, or are refused if they come from `read`.
    future_times
        There may be more times than values. The extra ones are the times of forecasts.
    non_detects
        Values may lie beyond a detection limit, as "<0.5" does. Otherwise those are refused.
    """

    uneven_times: bool = False
    future_times: bool = False
    non_detects: bool = False


PLAIN_INPUT = AcceptedInput()


class Intake(NamedTuple):
    """A caller's series, with what is needed to relate it to the caller's own rows.

    Attributes
    ----------
    placement
        Where each of the caller's rows lies on the timeline. It is None if a reader made the
        series, or if the rows were averaged.
    later
        The times that the caller gave for forecasts, if those are numbers.
    by_index
        Whether the times are those that the values carry, as in the index of a pandas Series.
    model_date
        One of the dates, if those of a climate model's calendar became decimal years.
    time
        The time that the values themselves carry, and the columns that hold it.
    averaging
        The averaging that was asked of `read`.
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
        series, *columns = average_into_blocks([self.series, *cut], averaging, warnings)
        if not averaging.per:
            return self._replace(series=series), columns
        time = FoundTime() if self.placement else self.time
        return Intake(series, None, np.zeros(0), False, time=time), columns

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Make an error point to the caller's own row, or to the line of the file that was read.

        A method knows only positions on the timeline, where the rows are sorted and gaps filled.
        """
        try:
            yield
        except InputError as error:
            is_from_file = self.time.axis and self.time.axis.timeline
            if is_from_file:
                message = f"{self.series.place(error.index)}: {error}"
                raise InputError(message, error.index) from None
            lines = self.series.lines
            if self.placement and error.index is not None and error.index < len(lines):
                # Lines count from 1, and an absent row has the line 0.
                line = int(lines[error.index])
                error.index = line - 1 if line else None
            raise


def take_series(
    values: Any, time: Any, warnings: list[str], *, accepts: AcceptedInput = PLAIN_INPUT
) -> Intake:
    """Make a series from a caller's values and times, as far as the method `accepts` them."""
    if isinstance(values, Series):
        # The command line passes a series that its reader has already placed.
        series = values._replace(values=as_series(values.values))
        return Intake(series, placement=None, later=np.zeros(0), by_index=False)
    if isinstance(values, Readings):
        return take_readings(values, time, accepts, warnings)

    data = values if isinstance(values, LabelledValues) else frames.unpack(values, time)
    data = data._replace(values=mask_flagged(data.values, warnings))
    array, sides = split_non_detects(select_single_column(data), accepts.non_detects)
    count = len(array)
    axis = choose_axis(time, data.time, count, warnings, ahead=accepts.future_times)
    placement = place_axis(axis, count, warnings, even=not accepts.uneven_times)
    series = Series(
        source="",
        name=data.names[0] if data.names else "value",
        timeline=placement.timeline,
        values=placement.spread(array),
        lines=placement.origins(np.arange(1, count + 1)),
        units=str(data.attributes.get("units", "")),
        row_labels=choose_row_labels(data, time, axis, count),
        sides=None if sides is None else placement.spread(sides),
    )
    warnings += direction_warnings(describe_variable(series.name, data.attributes), array)
    warnings += code_warnings(array)
    if axis is None:
        return Intake(series, placement, later=np.zeros(0), by_index=False)

    later = np.zeros(0)
    if axis.stamps.dtype.kind == "f":
        later = axis.stamps[count:].astype(float)
    model_date = None if series.timeline.unit == "row" else axis.model_date
    by_index = axis is data.time.axis
    return Intake(series, placement, later, by_index, model_date, data.time)


def choose_row_labels(data: LabelledValues, time: Any, axis: TimeAxis | None, count: int) -> Any:
    """Return the labels for the rows of a result: the caller's index, or else the times."""
    if data.index is not None or not axis:
        return data.index
    if time is None or isinstance(time, str):
        return axis.stamps[:count]
    return np.asarray(as_numpy_column(time))[:count]


def select_single_column(data: LabelledValues) -> Any:
    """Return the values of one series. A data frame is taken only if it has just one column."""
    shape: tuple[int, ...] = getattr(data.values, "shape", ())
    is_xarray = hasattr(data.values, "dims")
    is_table = len(shape) == 2 and data.headings is not None and not is_xarray
    is_frame = is_table and bool(data.names or data.index is not None)
    if (is_xarray and len(shape) > 1) or (is_frame and shape[1] != 1):
        doubt = f" ({data.time.doubt})" if data.time.doubt else ""
        raise InputError(
            f"values must be one-dimensional, not of shape {shape}{doubt}; choose one series, "
            "name the column of times with time=, or take them all with trendtools.batch"
        )
    if is_frame:
        return get_column(data.values, 0)
    return data.values


def get_column(table: Any, position: int) -> Any:
    """Return one column of a pandas data frame or of a two-dimensional array."""
    return table.iloc[:, position] if hasattr(table, "iloc") else table[:, position]


def split_non_detects(column: Any, takes_non_detects: bool) -> tuple[Floats, Floats | None]:
    """Return a column as numbers, and the side of the detection limit on which each value lies.

    The text "<0.5" gives the number 0.5 and the side -1. The side is 1 for ">", and 0 for a
    measured value. If all cells are plain numbers, the sides are None.
    """
    try:
        return as_series(column, "values"), None
    except InputError:
        cells = np.asarray(column, object)
        matches = [match_non_detect(cell) for cell in cells.flat]
        if cells.ndim != 1 or not any(matches):
            raise
    sides = np.array([parse_side(match["sign"]) if match else 0 for match in matches], float)
    if not takes_non_detects:
        row = int((sides != 0).argmax())
        raise InputError(f"{cells[row]!r} {ONLY_TREND}", row)
    numbers = [match["number"] if match else cell for match, cell in zip(matches, cells)]
    return as_series(numbers, "values"), sides


def match_non_detect(cell: object) -> re.Match[str] | None:
    return NON_DETECT.fullmatch(cell) if isinstance(cell, str) else None


def take_readings(
    readings: Readings, time: object, accepts: AcceptedInput, warnings: list[str]
) -> Intake:
    """Take what `read` gave, and refuse what the method's command would refuse."""
    if time is not None:
        raise InputError(
            "what read gives has its own times; choose them in read, or pass its values with time"
        )
    source = get_source(readings)
    series = source.series._replace(values=as_series(source.series.values))
    if not accepts.non_detects:
        refuse_non_detects(series)
    if not accepts.uneven_times and not series.timeline.even:
        raise InputError(f"{series.source}: the times are uneven or repeated{UNEVEN_ADVICE}")
    warnings += source.warnings
    return Intake(
        series,
        placement=None,
        later=np.zeros(0),
        by_index=False,
        time=FoundTime(make_placed_axis(series.timeline)),
        averaging=source.averaging,
    )


def make_placed_axis(timeline: Timeline) -> TimeAxis:
    """Return the axis of rows that a reader has already put on this timeline."""
    return TimeAxis(timeline.values, "numbers", timeline.name, timeline=timeline)


def take_even_series(values: Any, time: Any, averaging: Averaging, warnings: list[str]) -> Intake:
    """Make a series with an even step. Uneven times will do if they are averaged into blocks."""
    accepts = AcceptedInput(uneven_times=bool(averaging.per))
    intake = take_series(values, time, warnings, accepts=accepts)
    averaged_intake, _ = intake.in_blocks([], averaging, warnings)
    return averaged_intake


def describe_variable(name: object, attributes: Any) -> str:
    """Return a name, followed by the CF standard name or long name that the data carry."""
    fuller = attributes.get("standard_name") or attributes.get("long_name")
    return f"{name} ({fuller})" if fuller else str(name)


def choose_axis(
    time: Any, carried: FoundTime, count: int, warnings: list[str], *, ahead: bool = False
) -> TimeAxis | None:
    """Return the times of `count` values: the keyword `time`, or else those that they carry.

    None means that the rows are to be counted. With `ahead` there may be more times than values.
    """
    if time is None:
        if carried.axis and np.isnan(carried.axis.stamps).any():
            warnings.append("the index has missing times, so rows are counted instead")
            return None
        if carried.doubt:
            warnings.append(f"{carried.doubt}, so rows are counted instead; time= gives the times")
        return carried.axis
    # If `time` is the name of a column, that column was already read with the values.
    axis = carried.axis or frames.read_time_keyword(time)
    stamps = axis.stamps
    if len(stamps) < count or (len(stamps) > count and not ahead):
        raise InputError(f"time has {len(stamps)} entries for {count} values")
    if np.isnan(stamps).any():
        raise InputError("time has a missing entry", int(np.isnan(stamps).argmax()))
    return axis


def place_axis(axis: TimeAxis | None, count: int, warnings: list[str], *, even: bool) -> Placement:
    """Put the first `count` rows on a timeline. With `even`, that must have an even step."""
    if axis is None or not count:
        return place_stamps(None, count, warnings, even=even)
    if axis.timeline:
        return Placement.as_given(axis.timeline)
    if axis.warning:
        warnings.append(axis.warning)
    if not axis.measure:
        return place_stamps(axis.stamps, count, warnings, even=even, name=axis.name)
    # Durations that look like years are shifted to 0 and back, so that they get no calendar.
    numbers = axis.stamps.astype(float)
    start = np.floor(numbers.min()) if looks_like_years(numbers[:count]) else 0
    placement = place_stamps(numbers - start, count, warnings, even=even, name=f"{axis.measure}s")
    timeline = placement.timeline
    if timeline.unit == "row":
        return placement
    timeline = timeline._replace(values=timeline.values + start, measure=axis.measure)
    return placement._replace(timeline=timeline)


def place_stamps(
    stamps: Stamps | None, count: int, warnings: list[str], *, even: bool, name: object = None
) -> Placement:
    """Sort the first `count` rows by their stamps, and put them on an even grid if one fits.

    If none fits, the rows keep their uneven times. Where the timeline must be `even`, they are
    numbered instead, with a warning.
    """
    if stamps is None or not count:
        return Placement.as_given(Timeline.of_rows(count))
    rising, rows = sort_stamps(stamps, np.arange(count))
    is_repeated = bool(len(find_repeats(rising)))
    if is_repeated:
        placement = None
    elif even:
        placement = place_roughly_evenly(rising, rows, warnings)
    else:
        placement = try_grid(rising, rows)

    if placement is None and even:
        fault = "repeated" if is_repeated else "uneven"
        warnings.append(TAKEN_AS_EVEN.format(fault) + UNEVEN_ADVICE)
        if is_repeated:
            rows = order_repeated_rows(stamps[:count])
        return Placement.as_given(Timeline.of_rows(count), rows)

    row_steps = np.diff(rows)
    is_shuffled = (row_steps < 0).any() and (row_steps > 0).any()
    if is_shuffled and not is_repeated:
        warnings.append("the readings are not in order of time, and were sorted")
    if placement is None:
        placement = place_off_grid(rising, rows, named_year=False)
    timeline = placement.timeline._replace(name=str(name or "time"))
    warnings += drift_warnings(timeline)
    absent = len(timeline.values) - count
    if even and absent:
        times = "time counts" if absent == 1 else "times count"
        warnings.append(f"{absent} absent {times} as missing (step: {timeline.step_name})")
    return placement._replace(timeline=timeline)


def order_repeated_rows(stamps: Stamps) -> Integers:
    """Return the rows in the caller's order, or reversed if their times run backwards.

    Repeated times may be several series end to end, which sorting would interleave.
    """
    rows = np.arange(len(stamps))
    never_rise = np.less_equal(stamps[1:], stamps[:-1]).all()
    if never_rise and stamps[0] != stamps[-1]:
        return rows[::-1]
    return rows


def try_grid(rising: Stamps, rows: Integers) -> Placement | None:
    """Put rising, distinct stamps on an even grid, or return None if they fit none."""
    try:
        return place_on_grid(rising, rows, step=None, named_year=False)
    except InputError:
        return None


def place_roughly_evenly(rising: Stamps, rows: Integers, warnings: list[str]) -> Placement | None:
    """Put stamps on a grid as `try_grid` does, but take nearly even numbers as one step each.

    Months that are counted in days are such numbers. Their exact grid would be daily, and almost
    empty.
    """
    placement = try_grid(rising, rows)
    fills_grid = placement is not None and len(placement.timeline.values) == len(rows)
    if rising.dtype.kind == "M" or fills_grid:
        return placement
    times = rising.astype(float)
    relative_steps = np.diff(times) * (len(times) - 1) / (times[-1] - times[0])
    misfit = np.abs(relative_steps - 1).max()
    if misfit >= UNEVEN_MISFIT:
        return placement
    if misfit > HARMLESS_MISFIT:
        warnings.append(TAKEN_AS_EVEN.format("not quite even"))
    return Placement.as_given(Timeline.of_numbers(times), rows)
