"""Centring and scaling the trials, and refusing columns that are constant or collinear."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from trendtools.arrays import SMALLEST, Booleans, Floats, Integers, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.arfit.trials import Trial, Trials
from trendtools.series.timeline import printed_unit

COLLINEAR = 1e-7
# Of the standard deviation of a unit combination of standardised columns: below the first only
# rounding is likely to be left, and above the second the columns are far from collinear.
NEGLIGIBLE, AMPLE = 1e-5, 0.15
# A combination that varies by under this many times its rounding holds little else.
ROUNDINGS = 1.5
MOST_NAMED = 8


def involved(labels: Sequence[str], direction: Floats, least: float = 1e-3) -> str:
    names = [label for label, weight in zip(labels, direction) if abs(weight) > least]
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def check_collinear(
    columns: Floats, mean: Floats, scale: Floats, labels: Sequence[str]
) -> list[str]:
    """Refuse collinear columns, and warn of those that differ only by rounding."""
    _, singular, directions = np.linalg.svd(triangular_factor((columns - mean) / scale))
    if singular[-1] < COLLINEAR * singular[0]:
        raise InputError(
            f"{involved(labels, directions[-1])} are collinear: "
            "one follows from the others; leave one out"
        )
    spreads = singular / np.sqrt(len(columns))
    if spreads[-1] > AMPLE:
        return []
    sample = columns[:: len(columns) // 2000 + 1]
    rounding = np.array([rounding_sd(column) for column in sample.T]) / scale
    allowed = np.clip(ROUNDINGS * np.linalg.norm(directions * rounding, axis=1), NEGLIGIBLE, AMPLE)
    if not (spreads < allowed).any():
        return []
    direction = directions[np.argmin(spreads / allowed)]
    return [
        f"{involved(labels, direction, 0.05 * np.abs(direction).max())} are collinear but for "
        "their rounding, as average-referenced channels are, so the coefficients and tests "
        "partly describe rounding errors; leave one out"
    ]


def rounding_sd(column: Floats) -> float:
    """Return the sd of rounding to decimals, significant digits or a converter's steps."""
    units = [printed_unit(column) or 1.0]
    values = column[column != 0]
    leading = 10.0 ** np.floor(np.log10(np.abs(values)).clip(-290))
    for digits in range(1, 8):
        counts = values / leading * 10.0 ** (digits - 1)
        if len(values) and np.abs(counts - np.rint(counts)).max() < 1e-6:
            top = leading.max()
            units.append(top * np.sqrt(np.mean((leading / top) ** 2)) / 10.0 ** (digits - 1))
            break
    gaps = np.diff(np.unique(column))
    if len(gaps) > 20:
        counts = gaps[gaps < 10 * gaps.min()] / gaps.min()
        if len(counts) > 20 and np.abs(counts - np.rint(counts)).max() < 0.1:
            units.append(gaps.min())
    return float(max(units) / np.sqrt(12))


@contextmanager
def refusing_singular() -> Iterator[None]:
    """Turn LAPACK's failure on a singular matrix into an InputError."""
    try:
        yield
    except np.linalg.LinAlgError:
        raise InputError(
            "the model is singular: some variable follows all but exactly from the others or from "
            "the past; leave it out, or use a lower order"
        ) from None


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
        """Return the rows that can be predicted from `order` lags."""
        return np.flatnonzero(self.depth >= order)


class ScaledTrials(NamedTuple):
    """The values of each trial are (given - origin) / scale."""

    trials: list[Stretch]
    origin: Floats
    scale: Floats
    names: tuple[str, ...]
    regressor_names: tuple[str, ...]

    def count(self, order: int) -> int:
        """Return the rows whose lags are all there."""
        return sum(int(np.count_nonzero(trial.depth >= order)) for trial in self.trials)

    def lost(self, order: int) -> int:
        """Return the further rows that there would be without gaps."""
        return sum(max(len(trial.values) - order, 0) for trial in self.trials) - self.count(order)


def prepare(
    given: Trials, starts: Sequence[int], intercept: bool, warnings: list[str]
) -> ScaledTrials:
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
    return ScaledTrials(trials, origin, scale, labels, given.regressor_names)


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
