"""The sample that is fitted: the trials with their ends trimmed, centred and scaled.

`fit.fit_trials` calls `prepare_sample` once the trials share a clock. All algebra is done on the
scaled values, because a large mean or tiny units would otherwise cost it its precision.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import SMALLEST, Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.arfit.collinearity import check_collinear
from trendtools.methods.arfit.trials import Trial, Trials

# A column whose range is within this share of its size varies only in its last binary digits.
CONSTANT_RANGE = 4e-16


class TrimmedTrial(NamedTuple):
    """A trial from its first complete row to its last. A complete row has every variable.

    `first_step` is the step t of the first row, where t is 1 at the start of the earliest trial.
    `regressors` may run on beyond `values`, for forecasts. `depth` counts the complete rows just
    before each row, and is -1 where the row itself lacks a value or a regressor.
    """

    values: Floats
    regressors: Floats
    first_step: int
    depth: Integers

    def find_usable_rows(self, order: int) -> Integers:
        """Return the rows that can be predicted from `order` lags."""
        return np.flatnonzero(self.depth >= order)


class ScaledTrials(NamedTuple):
    """All trials, with values that are (given - origin) / scale for each variable."""

    trials: list[TrimmedTrial]
    origin: Floats
    scale: Floats
    names: tuple[str, ...]
    regressor_names: tuple[str, ...]

    def count_usable(self, order: int) -> int:
        """Count the rows that are complete and have `order` complete rows before them."""
        return sum(int(np.count_nonzero(trial.depth >= order)) for trial in self.trials)

    def count_lost(self, order: int) -> int:
        """Count the further rows that would be usable at this order if there were no gaps."""
        without_gaps = sum(max(len(trial.values) - order, 0) for trial in self.trials)
        return without_gaps - self.count_usable(order)


def prepare_sample(
    given: Trials, starts: Sequence[int], intercept: bool, warnings: list[str]
) -> ScaledTrials:
    """Check, trim, centre and scale the trials, which begin `starts` steps after the earliest.

    The mean and the scale are those of the complete rows of all trials together.
    """
    names = given.names
    missing = [np.isnan(trial.values) for trial in given.each]
    refuse_empty_columns(given, missing)
    complete = [np.asarray(~is_missing.any(axis=1)) for is_missing in missing]
    trials = list(map(trim_trial, given.each, complete, starts))

    pooled = np.concatenate(
        [select_rows(trial.values, rows) for trial, rows in zip(given.each, complete)]
    )
    if len(pooled) <= len(names):
        raise InputError(
            f"the series is too short: {len(pooled)} complete rows for {len(names)} variables"
        )
    mean, scale = measure_mean_and_sd(pooled, names)
    check_collinear(pooled, mean, scale, names, warnings)

    rows_given = sum(count_rows_with_values(is_missing) for is_missing in missing)
    rows_kept = sum(count_rows_with_values(np.isnan(trial.values)) for trial in trials)
    if rows_kept != rows_given:
        warnings.append(
            f"rows at the ends that lack some variable are left out: {rows_given - rows_kept}"
        )

    # Subtracting the mean would give a constant term to a model that must have none.
    origin = mean if intercept else np.zeros(len(mean))
    trials = [trial._replace(values=(trial.values - origin) / scale) for trial in trials]
    return ScaledTrials(trials, origin, scale, names, given.regressor_names)


def refuse_empty_columns(given: Trials, missing: list[Booleans]) -> None:
    """Refuse a variable or regressor with no value in any trial. `missing` marks the NaN values."""
    is_empty = np.logical_and.reduce([is_missing.all(axis=0) for is_missing in missing])
    if is_empty.any():
        raise InputError(f"{given.names[int(is_empty.argmax())]} has no values")
    for column, name in enumerate(given.regressor_names):
        if all(np.isnan(trial.regressors[:, column]).all() for trial in given.each):
            raise InputError(f"the regressor {name} has no values")


def count_rows_with_values(is_missing: Booleans) -> int:
    return int(np.count_nonzero(~is_missing.all(axis=1)))


def select_rows(values: Floats, is_kept: Booleans) -> Floats:
    """Return the marked rows, without a copy if all are marked."""
    return values if is_kept.all() else values[is_kept]


def measure_mean_and_sd(columns: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation of each column, and refuse one that does not vary."""
    ranges = np.ptp(columns, axis=0)
    for name, value_range, largest in zip(names, ranges, np.abs(columns).max(axis=0)):
        if value_range <= CONSTANT_RANGE * largest:
            raise InputError(f"{name} is constant, so it cannot be modelled; leave it out")
        if value_range < SMALLEST:
            raise InputError(f"{name} varies by less than {SMALLEST:g}; change its units")
    mean = columns.mean(axis=0)
    # Dividing by the range first keeps the squares from overflowing or underflowing.
    sd = ranges * ((columns - mean) / ranges).std(axis=0)
    return mean, sd


def trim_trial(trial: Trial, is_complete: Booleans, start: int) -> TrimmedTrial:
    """Cut the incomplete rows off both ends of a trial, and count the lags that each row has."""
    if not is_complete.any():
        first_row = next((int(row) for row in trial.rows if row >= 0), None)
        raise InputError("no row of this trial has every variable", first_row)
    begin = int(is_complete.argmax())
    end = len(is_complete) - int(is_complete[::-1].argmax())

    # Regressors past the last complete row are kept, because forecasts need them.
    regressors = trial.regressors[begin:]
    if trial.future_regressors is not None:
        regressors = np.vstack([regressors, trial.future_regressors])

    rows = np.arange(end - begin)
    latest_incomplete_row = np.maximum.accumulate(np.where(is_complete[begin:end], -1, rows))
    depth = rows - latest_incomplete_row - 1
    # A row without a regressor cannot be predicted, but it can still be a lag of later rows.
    depth[np.isnan(regressors[: len(rows)]).any(axis=1)] = -1
    return TrimmedTrial(trial.values[begin:end], regressors, start + begin + 1, depth)
