"""Splitting the rows into trials, and putting all trials on one count of steps."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trendtools import arguments, caps
from trendtools.arguments import option
from trendtools.arrays import Booleans, Floats, Integers, as_floats
from trendtools.errors import InputError
from trendtools.series import companions, frames, intake
from trendtools.series.averaging import Averaging, averaged
from trendtools.series.axes import TimeAxis
from trendtools.series.calendar import MONTH_NAMES, calendar_of, is_dated
from trendtools.series.dates import Dates
from trendtools.series.flagged_arrays import mask_flagged
from trendtools.series.frames import FoundTime, Labelled
from trendtools.series.readings import Readings, all_readings
from trendtools.series.series import Series, direction_warnings, stacked
from trendtools.series.timeline import Timeline, decimal_years

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# A day of the week with under this share of the usual readings is a day off.
STRAY = 0.05
YEAR_DAYS, DAY_SECONDS = 365.25, 86400


class Trial(NamedTuple):
    """`values` and the `regressors` have a row for each time, with NaN where missing.

    `rows` are the caller's own, or -1 for an absent time. `later` holds regressors for the steps
    that follow the last time.
    """

    values: Floats
    regressors: Floats
    timeline: Timeline
    rows: Integers
    later: Floats | None = None


class Trials(NamedTuple):
    each: list[Trial]
    names: tuple[str, ...]
    regressor_names: tuple[str, ...]


class Regressors(NamedTuple):
    """The rows go by `times` if there are any, and else by position."""

    columns: Floats
    names: tuple[str, ...]
    times: TimeAxis | None = None


def named_columns(
    data: Labelled, keyword: str, names: object, names_keyword: str, letter: str
) -> tuple[Floats, tuple[str, ...]]:
    columns = as_floats(data.values, keyword)
    columns = columns[:, None] if columns.ndim == 1 else columns
    if columns.ndim != 2 or not columns.size:
        raise InputError(
            f"{keyword} need a row per time and a column per variable, "
            f"not the shape {columns.shape}"
        )
    count = columns.shape[1]
    caps.MAX_AR_PREDICTORS.check(count)
    labels = arguments.names(names_keyword, names, count) or data.names
    labels = labels or tuple(f"{letter}{number}" for number in range(1, count + 1))
    if len(labels) != count:
        raise InputError(f"{names_keyword} has {len(labels)} entries for {count} variables")
    return columns, labels


def take_regressors(
    regressors: Any, names: object, count: int, own: FoundTime, warnings: list[str]
) -> Regressors:
    """Read the regressors. `own` is the time that the values carry."""
    if regressors is None:
        return Regressors(np.zeros((count, 0)), ())
    if every := all_readings(regressors):
        data = joined([companions.unpack_readings(one, None, warnings) for one in every])
    else:
        data = frames.unpack(frames.time_first(regressors), only=own.columns)
    columns, labels = named_columns(data, "regressors", names, "regressor_names", "x")
    if own.axis and companions.goes_by_time(own.axis, data.time.axis):
        return Regressors(columns, labels, data.time.axis)
    if len(columns) < count:
        raise InputError(f"regressors need a row for each of {count} readings, not {len(columns)}")
    return Regressors(columns, labels)


def joined(parts: list[Labelled]) -> Labelled:
    """Put columns that have the same times side by side."""
    times = [one.time.axis.stamps if one.time.axis else np.arange(len(one.values)) for one in parts]
    if not all(np.array_equal(one, times[0]) for one in times):
        raise InputError("the regressors must all have the same times")
    values = np.column_stack([one.values for one in parts])
    return Labelled(values, [one.names[0] for one in parts], time=parts[0].time)


def of_readings(
    every: list[Readings],
    time: Any,
    regressors: Any,
    regressor_names: object,
    ahead: int,
    averaging: Averaging,
    warnings: list[str],
) -> Trials:
    """Make one trial of what `read` gave, along the times of the first variable."""
    first = intake.take_series(every[0], time, warnings, even=not averaging.per)
    count = len(first.series.values)
    others = companions.take_regressors(every[1:], (), first, count, 0, warnings, "values")
    if any(len(one.values) != count for one in others):
        raise InputError("values must have the same number of rows for each variable")
    outside = companions.take_regressors(regressors, regressor_names, first, count, ahead, warnings)
    later = stacked(outside)[count:] if outside and not averaging.per else None
    columns = [one._replace(values=one.values[:count]) for one in (first.series, *others, *outside)]
    columns = averaged(columns, averaging, warnings, len(every))
    values, beside = np.hsplit(stacked(columns), [len(every)])
    trial = Trial(values, beside, columns[0].timeline, np.arange(len(values)), later)
    labels = tuple(one.name or f"x{number}" for number, one in enumerate(outside, 1))
    return Trials([trial], tuple(one.name for one in every), labels)


def take_trials(
    values: Any,
    time: Any,
    trial: ArrayLike | None,
    names: Iterable[str] | None,
    regressors: Any,
    regressor_names: Iterable[str] | None,
    ahead: int,
    averaging: Averaging,
    warnings: list[str],
) -> Trials:
    """Split the values into trials.

    Regressors are wanted for `ahead` steps past the values. A reader's Trials pass through.
    """
    if isinstance(values, Trials):
        return values
    if every := all_readings(values):
        if trial is not None:
            raise InputError("trial cannot split what read gives; pass arrays or a data frame")
        found = of_readings(every, time, regressors, regressor_names, ahead, averaging, warnings)
        variables = Labelled(found.each[0].values, found.names)
        return found._replace(names=named_columns(variables, "values", names, "names", "v")[1])
    labelled = frames.unpack(frames.time_first(mask_flagged(values, warnings)), time)
    data, labels = named_columns(labelled, "values", names, "names", "v")
    count = len(data)
    groups = trial_rows(trial, count)
    given = intake.given_axis(time, labelled.time, count, warnings)
    own = labelled.time if given is labelled.time.axis else FoundTime()
    own = FoundTime(given) if all_readings(regressors) else own
    outside = take_regressors(regressors, regressor_names, count, own, warnings)
    notes = [text for pair in zip(labels, data.T) for text in direction_warnings(*pair)]
    trials = []
    for rows in groups:
        is_continued = rows is groups[-1] and not averaging.per
        one = placed(data, outside, given, rows, not averaging.is_asked, notes)
        if outside.times is not None:
            one = with_dated_regressors(one, outside, ahead if is_continued else 0)
        elif is_continued:
            one = one._replace(later=outside.columns[count:])
        trials.append(in_blocks(one, averaging, notes) if averaging.is_asked else one)
    warnings += dict.fromkeys(notes)
    return Trials(trials, labels, outside.names)


def placed(
    data: Floats,
    outside: Regressors,
    times: TimeAxis | None,
    rows: Integers,
    even: bool,
    notes: list[str],
) -> Trial:
    axis = times._replace(stamps=times.stamps[rows]) if times else None
    placement = intake.place_axis(axis, len(rows), notes, even=even)
    if times is None and len(rows) == len(data) and outside.times is None:
        return Trial(data, outside.columns[: len(data)], placement.timeline, rows)  # with no copy
    beside = outside.columns[rows] if outside.times is None else np.zeros((len(rows), 0))
    values, regressors = placement.spread(data[rows]), placement.spread(beside)
    return Trial(values, regressors, placement.timeline, placement.origins(rows + 1) - 1)


def with_dated_regressors(trial: Trial, outside: Regressors, ahead: int) -> Trial:
    """Return the trial gains empty rows, where the regressors run on."""
    assert outside.times is not None
    if trial.timeline.unit == "row":
        raise InputError(
            "regressors cannot go by their times, since those of values are uneven or repeated; "
            "to pair them by position, pass regressors.to_numpy()"
        )
    caps.MAX_READINGS.check(ahead)
    # Steps of a working day take more days than that.
    ahead = 2 * ahead + 7 if ahead and trial.timeline.unit == "day" else ahead
    regressors = companions.by_time(outside.columns, outside.times, trial.timeline, ahead)
    more = len(regressors) - len(trial.values)
    return Trial(
        np.pad(trial.values, ((0, more), (0, 0)), constant_values=np.nan),
        regressors,
        trial.timeline.extended(len(regressors)),
        np.pad(trial.rows, (0, more), constant_values=-1),
    )


def in_blocks(trial: Trial, averaging: Averaging, notes: list[str]) -> Trial:
    like = Series("", "", trial.timeline, np.zeros(0), trial.rows + 1)
    columns = [like._replace(values=column) for column in (*trial.values.T, *trial.regressors.T)]
    blocks = averaged(columns, averaging, notes)
    values, regressors = np.hsplit(stacked(blocks), [trial.values.shape[1]])
    return Trial(values, regressors, blocks[0].timeline, blocks[0].lines - 1, trial.later)


def trial_rows(trial: ArrayLike | None, count: int) -> list[Integers]:
    if trial is None:
        return [np.arange(count)]
    if np.shape(trial) != (count,):
        raise InputError(f"trial needs one label for each of the {count} rows")
    groups: dict[object, list[int]] = {}
    for row, label in enumerate(np.asarray(trial).tolist()):
        groups.setdefault(label, []).append(row)
    return [np.array(rows) for rows in groups.values()]


class CalendarCycle(NamedTuple):
    """A cycle of the calendar, whose `length` in steps need not be whole."""

    name: str
    length: float


class Clock(NamedTuple):
    """`starts` counts the steps from the earliest trial's first row to each trial's.

    `timeline` is the last trial's. `week` marks the working days, if only those are steps.
    """

    starts: list[int]
    timeline: Timeline
    week: Booleans | None = None

    @property
    def step(self) -> str:
        """The name of the step, or "" if rows are just counted."""
        if self.week is not None:
            return "workday"
        return "" if self.timeline.unit == "row" else self.timeline.step_name

    def working_days(self, begin: int, end: int) -> Dates:
        assert self.week is not None
        first = self.timeline.moments(0, 1)[0]
        return np.asarray(np.busday_offset(first, np.arange(begin, end), "forward", self.week))

    def times(self, begin: int, end: int) -> tuple[Floats, tuple[str, ...]] | tuple[None, None]:
        """Return times and labels for rows of the last trial, which may lie past its end."""
        if not self.step:
            return None, None
        if self.week is not None:
            days = self.working_days(begin, end)
            return decimal_years(days), tuple(np.datetime_as_string(days).tolist())
        timeline = self.timeline.extended(end)
        return timeline.values[begin:end], tuple(timeline.labels(begin, end))

    def cycles(self) -> list[CalendarCycle]:
        """Return those that readings at this step could show, the longest first."""
        unit, step = self.timeline.unit, self.timeline.step
        if unit == "row" or not is_dated(self.timeline):
            return []
        if self.week is not None:
            days = int(self.week.sum())
            return [CalendarCycle("yearly", YEAR_DAYS * days / 7), CalendarCycle("weekly", days)]
        if unit == "second":
            found = [CalendarCycle("daily", DAY_SECONDS / step)]
        elif unit == "day":
            found = [CalendarCycle("yearly", YEAR_DAYS / step), CalendarCycle("weekly", 7 / step)]
        else:
            found = [CalendarCycle("yearly", (12 if self.timeline.is_calendar else 1) / step)]
        return [cycle for cycle in found if cycle.length >= 2]

    def season_names(self, cycle: int) -> tuple[str, ...]:
        """Name the first `cycle` steps as months, quarters or days, or else by number."""
        names: Sequence[str] = [f"{number}" for number in range(1, cycle + 1)]
        first = self.starts[-1]
        if (self.step, cycle) in (("month", 12), ("quarter", 4)):
            names = MONTH_NAMES if cycle == 12 else ("Q1", "Q2", "Q3", "Q4")
            first = int(calendar_of(self.timeline.part(0, 1)).months[0]) % 12 * cycle // 12
        elif self.week is not None and cycle == self.week.sum():
            names, first = [DAY_NAMES[day] for day in weekdays(self.working_days(0, cycle))], 0
        elif (self.step, cycle) == ("day", 7):
            names, first = DAY_NAMES, int(weekdays(self.timeline.moments(0, 1))[0])
        return tuple(names[(first - self.starts[-1] + step) % cycle] for step in range(cycle))


def weekdays(days: Dates) -> Integers:
    """Return the day of the week of each time, from 0 for Monday."""
    return np.asarray((days.astype(np.intp) + 3) % 7)


def synchronised(trials: list[Trial], warnings: list[str]) -> tuple[list[Trial], Clock]:
    """Return the trials without their days off, and their clock."""
    timelines = [trial.timeline for trial in trials]
    last = timelines[-1]
    agree = all(
        one.unit == last.unit and abs(one.step - last.step) <= 1e-3 * last.step for one in timelines
    )
    if not agree:
        warnings.append("the trials have different time steps, which are taken as equal")
    if not agree or not last.even or last.unit == "row":
        return trials, Clock([0] * len(trials), Timeline.of_rows(0))
    firsts = np.array([one.origin if one.is_calendar else one.values[0] for one in timelines])
    week = working_week(trials, warnings) if (last.unit, last.step) == ("day", 1) else None
    if week is None:
        return trials, Clock([round(gap) for gap in (firsts - firsts.min()) / last.step], last)
    days = firsts.astype("datetime64[D]")
    starts = np.busday_count(days.min(), days, week).tolist()
    return [on_working_days(trial, week) for trial in trials], Clock(starts, last, week)


def weekdays_of(trial: Trial) -> Integers:
    return weekdays(trial.timeline.moments(0, len(trial.values)))


def working_week(trials: list[Trial], warnings: list[str]) -> Booleans | None:
    """Return the days of the week that have readings, if some have next to none."""
    read = [weekdays_of(trial)[~np.isnan(trial.values).all(axis=1)] for trial in trials]
    counts = np.bincount(np.concatenate(read), minlength=7)
    usual = np.median(counts[counts >= counts.max() / 2])
    week: Booleans = counts > STRAY * usual
    if usual < 2 or not 2 <= week.sum() <= 6:
        return None
    off = " and ".join(f"{name}s" for name, is_open in zip(DAY_NAMES, week) if not is_open)
    strays = int(counts[~week].sum())
    held = f"hardly any readings ({strays} left out)" if strays else "no readings"
    # Days off are no missing readings.
    warnings[:] = [text for text in warnings if not text.endswith("as missing (step: day)")]
    warnings.append(f"{off} have {held}, so they are closed up: a step is a working day")
    return week


def on_working_days(trial: Trial, week: Booleans) -> Trial:
    kept = week[weekdays_of(trial)]
    values, regressors = trial.values[kept], trial.regressors[kept]
    return trial._replace(values=values, regressors=regressors, rows=trial.rows[kept])


def rate_doubts(clock: Clock, rate: float | None) -> list[str]:
    if rate is None or not clock.timeline.is_calendar:
        return []
    is_exact = clock.timeline.unit in ("second", "day")
    seconds = clock.timeline.step * (1 if clock.timeline.unit == "second" else DAY_SECONDS)
    if is_exact and abs(seconds * rate - 1) < 0.01:
        return []
    return [f"{option('rate')} is used as given, but the dates have another step: {clock.step}"]
