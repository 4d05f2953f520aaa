"""Checking the trials, and bringing them to a common origin and scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import SMALLEST, Booleans, Floats, Integers
from trendtools.autoregression.collinearity import check_collinear
from trendtools.autoregression.trials import Trial, Trials
from trendtools.errors import InputError


class Stretch(NamedTuple):
    """A trial from its first complete row to its last.

    `first` is the step t of that row. `regressors` may run on beyond `values`. `depth` counts the
    complete rows just before each row, and is -1 where the row itself lacks something.
    """

    values: Floats
    regressors: Floats
    first: int
    depth: Integers

    def usable(self, order: int) -> Integers:
        """The rows that can be predicted from `order` lags."""
        return np.flatnonzero(self.depth >= order)


class Sample(NamedTuple):
    """The values of each trial are (given - origin) / scale."""

    trials: list[Stretch]
    origin: Floats
    scale: Floats
    names: tuple[str, ...]
    regressor_names: tuple[str, ...]

    def count(self, order: int) -> int:
        """The rows whose lags are all there."""
        return sum(int(np.count_nonzero(trial.depth >= order)) for trial in self.trials)

    def lost(self, order: int) -> int:
        """The further rows that there would be without gaps."""
        return sum(max(len(trial.values) - order, 0) for trial in self.trials) - self.count(order)


def prepare(given: Trials, starts: Sequence[int], intercept: bool, warnings: list[str]) -> Sample:
    labels = given.names
    absences = [np.isnan(trial.values) for trial in given.each]
    is_empty = np.logical_and.reduce([absent.all(axis=0) for absent in absences])
    if is_empty.any():
        raise InputError(f"{labels[int(is_empty.argmax())]} has no values")
    has_none = [np.isnan(trial.regressors).all(axis=0) for trial in given.each]
    for name in np.compress(np.all(has_none, axis=0), given.regressor_names):
        raise InputError(f"the regressor {name} has no values")
    complete = [np.asarray(~absent.any(axis=1)) for absent in absences]
    trials = list(map(stretch_of, given.each, complete, starts))
    pooled = np.concatenate([rows_of(one.values, rows) for one, rows in zip(given.each, complete)])
    if len(pooled) <= len(labels):
        raise InputError(
            f"the series is too short: {len(pooled)} complete rows for {len(labels)} variables"
        )
    mean, scale = mean_and_scale(pooled, labels)
    warnings += check_collinear(pooled, mean, scale, labels)
    with_some = sum(int(np.count_nonzero(~absent.all(axis=1))) for absent in absences)
    inside = sum(int(np.count_nonzero(~np.isnan(one.values).all(axis=1))) for one in trials)
    if trimmed := with_some - inside:
        warnings.append(f"rows at the ends that lack some variable are left out: {trimmed}")
    origin = mean if intercept else np.zeros(len(mean))
    trials = [trial._replace(values=(trial.values - origin) / scale) for trial in trials]
    return Sample(trials, origin, scale, labels, given.regressor_names)


def rows_of(values: Floats, kept: Booleans) -> Floats:
    return values if kept.all() else values[kept]


def mean_and_scale(columns: Floats, labels: Sequence[str]) -> tuple[Floats, Floats]:
    reach = np.ptp(columns, axis=0)
    for label, size, largest in zip(labels, reach, np.abs(columns).max(axis=0)):
        if size <= 4e-16 * largest:
            raise InputError(f"{label} is constant, so it cannot be modelled; leave it out")
        if size < SMALLEST:
            raise InputError(f"{label} varies by less than {SMALLEST:g}; change its units")
    mean = columns.mean(axis=0)
    return mean, reach * ((columns - mean) / reach).std(axis=0)


def stretch_of(trial: Trial, complete: Booleans, start: int) -> Stretch:
    if not complete.any():
        row = next((int(row) for row in trial.rows if row >= 0), None)
        raise InputError("no row of this trial has every variable", row)
    begin, end = int(complete.argmax()), len(complete) - int(complete[::-1].argmax())
    regressors = trial.regressors[begin:]
    if trial.later is not None:
        regressors = np.vstack([regressors, trial.later])
    rows = np.arange(end - begin)
    depth = rows - np.maximum.accumulate(np.where(complete[begin:end], -1, rows)) - 1
    depth[np.isnan(regressors[: len(rows)]).any(axis=1)] = -1
    return Stretch(trial.values[begin:end], regressors, start + begin + 1, depth)
