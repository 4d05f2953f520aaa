"""Trials, which are separate realisations of one process, and how they are put on one clock.

`intake` makes them from Python's arguments, and the table reader from a file. The fit begins by
synchronising them, so that a line or a seasonal cycle means the same in every trial.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.methods.arfit.clock import DAY_NAMES, Clock, find_weekdays
from trendtools.series.timeline import Timeline

# Steps that differ by under this share are equal, since they may come from rounded times.
STEP_TOLERANCE = 1e-3
# A day of the week with no more than this share of the usual readings is a day off.
DAY_OFF_SHARE = 0.05
# A working week shows only if the usual day has been read this often.
FEWEST_WEEKS = 2
# Readings on a single day of the week are a weekly series, not a working week.
FEWEST_WORKING_DAYS = 2


class Trial(NamedTuple):
    """One realisation. `values` and `regressors` have a row for each time, with NaN where missing.

    `rows` gives the caller's row for each time, or -1 where the caller had none.
    `future_regressors` holds the regressors of the steps that follow the last time, for forecasts.
    """

    values: Floats
    regressors: Floats
    timeline: Timeline
    rows: Integers
    future_regressors: Floats | None = None


class Trials(NamedTuple):
    """Each of the trials, with the names of the variables and regressors that they share."""

    each: list[Trial]
    names: tuple[str, ...]
    regressor_names: tuple[str, ...]


def synchronise_trials(trials: list[Trial], warnings: list[str]) -> tuple[list[Trial], Clock]:
    """Put the trials on one count of steps, and return them with their clock.

    Days off, such as weekends, are removed, since as gaps they would leave few rows with all
    their lags. Trials that have no common, even step all start at the first step.
    """
    timelines = [trial.timeline for trial in trials]
    last = timelines[-1]
    steps_agree = all(has_same_step(timeline, last) for timeline in timelines)
    if not steps_agree:
        warnings.append("the trials have different time steps, which are taken as equal")
    if not steps_agree or not last.even or last.unit == "row":
        return trials, Clock([0] * len(trials), Timeline.of_rows(0))

    first_times = np.array(
        [timeline.origin if timeline.is_calendar else timeline.values[0] for timeline in timelines]
    )
    working_week = None
    if last.unit == "day" and last.step == 1:
        working_week = find_working_week(trials, warnings)
    if working_week is None:
        delays = (first_times - first_times.min()) / last.step
        return trials, Clock([round(delay) for delay in delays], last)

    first_days = first_times.astype("datetime64[D]")
    starts = np.busday_count(first_days.min(), first_days, working_week).tolist()
    closed_up = [drop_days_off(trial, working_week) for trial in trials]
    return closed_up, Clock(starts, last, working_week)


def has_same_step(timeline: Timeline, reference: Timeline) -> bool:
    if timeline.unit != reference.unit:
        return False
    return abs(timeline.step - reference.step) <= STEP_TOLERANCE * reference.step


def find_row_weekdays(trial: Trial) -> Integers:
    """Return the day of the week of each row of a daily trial, from 0 for Monday."""
    return find_weekdays(trial.timeline.moments(0, len(trial.values)))


def find_working_week(trials: list[Trial], warnings: list[str]) -> Booleans | None:
    """Mark the days from Monday to Sunday that have readings, or return None if none is off."""
    weekdays_read = []
    for trial in trials:
        has_reading = ~np.isnan(trial.values).all(axis=1)
        weekdays_read.append(find_row_weekdays(trial)[has_reading])
    counts = np.bincount(np.concatenate(weekdays_read), minlength=7)
    # The median is taken over the busy days alone, since most days of the week may be off.
    usual_count = np.median(counts[counts >= counts.max() / 2])
    is_working: Booleans = counts > DAY_OFF_SHARE * usual_count
    if usual_count < FEWEST_WEEKS or is_working.sum() < FEWEST_WORKING_DAYS or is_working.all():
        return None

    days_off = " and ".join(f"{DAY_NAMES[day]}s" for day in np.flatnonzero(~is_working))
    strays = int(counts[~is_working].sum())
    readings = f"hardly any readings ({strays} left out)" if strays else "no readings"
    # An earlier warning counted the days off as missing readings, so it is withdrawn.
    warnings[:] = [text for text in warnings if not text.endswith("as missing (step: day)")]
    warnings.append(f"{days_off} have {readings}, so they are closed up: a step is a working day")
    return is_working


def drop_days_off(trial: Trial, working_week: Booleans) -> Trial:
    """Keep only the rows of working days. The timeline stays, since it gives the first date."""
    is_kept = working_week[find_row_weekdays(trial)]
    return trial._replace(
        values=trial.values[is_kept], regressors=trial.regressors[is_kept], rows=trial.rows[is_kept]
    )
