"""One count of steps for all trials, and the dates that go with it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.autoregression.trials import Trial
from trendtools.dated.calendar import MONTH_NAMES, calendar_of, is_dated
from trendtools.dated.dates import Dates
from trendtools.dated.timeline import Timeline, decimal_years
from trendtools.spelling import option

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# A day of the week with under this share of the usual readings is a day off.
STRAY = 0.05
YEAR_DAYS, DAY_SECONDS = 365.25, 86400


class Cycle(NamedTuple):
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
        """Empty when rows are just counted."""
        if self.week is not None:
            return "workday"
        return "" if self.timeline.unit == "row" else self.timeline.step_name

    def working_days(self, begin: int, end: int) -> Dates:
        assert self.week is not None
        first = self.timeline.moments(0, 1)[0]
        return np.asarray(np.busday_offset(first, np.arange(begin, end), "forward", self.week))

    def times(self, begin: int, end: int) -> tuple[Floats, tuple[str, ...]] | tuple[None, None]:
        """Some rows of the last trial, which may lie past its end, as numbers and as labels."""
        if not self.step:
            return None, None
        if self.week is not None:
            days = self.working_days(begin, end)
            return decimal_years(days), tuple(np.datetime_as_string(days).tolist())
        timeline = self.timeline.extended(end)
        return timeline.values[begin:end], tuple(timeline.labels(begin, end))

    def cycles(self) -> list[Cycle]:
        """Those that readings at this step could show, the longest first."""
        unit, step = self.timeline.unit, self.timeline.step
        if unit == "row" or not is_dated(self.timeline):
            return []
        if self.week is not None:
            days = int(self.week.sum())
            return [Cycle("yearly", YEAR_DAYS * days / 7), Cycle("weekly", days)]
        if unit == "second":
            found = [Cycle("daily", DAY_SECONDS / step)]
        elif unit == "day":
            found = [Cycle("yearly", YEAR_DAYS / step), Cycle("weekly", 7 / step)]
        else:
            found = [Cycle("yearly", (12 if self.timeline.is_calendar else 1) / step)]
        return [cycle for cycle in found if cycle.length >= 2]

    def season_names(self, cycle: int) -> tuple[str, ...]:
        """Of the first `cycle` steps: months, quarters or days if they are those, else numbers."""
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
    """From 0 for Monday."""
    return np.asarray((days.astype(np.intp) + 3) % 7)


def synchronised(trials: list[Trial], warnings: list[str]) -> tuple[list[Trial], Clock]:
    """The trials without their days off, and their clock."""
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
    """The days of the week that have readings, if some have next to none."""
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
