"""Checking the trials, and bringing them to a common origin and scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import SMALLEST, Floats, Integers, triangular_factor
from trendtools.autoregression.trials import Trials
from trendtools.errors import InputError

COLLINEAR = 1e-7


class Sample(NamedTuple):
    """Each trial is (values - origin) / scale. `trimmed` counts the incomplete rows left out."""

    trials: list[Floats]
    origin: Floats
    scale: Floats
    names: tuple[str, ...]
    trimmed: int


def prepare(given: Trials, intercept: bool) -> Sample:
    data, labels = given.data, given.names
    for label, column in zip(labels, data.T):
        if np.isnan(column).all():
            raise InputError(f"{label} has no values")
    trials = [complete_stretch(data, rows, labels) for rows in given.rows]
    pooled = np.concatenate(trials)
    if len(pooled) <= len(labels):
        raise InputError(
            f"the series is too short: {len(pooled)} complete rows for {len(labels)} variables"
        )
    reach = np.ptp(pooled, axis=0)
    for label, size, largest in zip(labels, reach, np.abs(pooled).max(axis=0)):
        if size <= 4e-16 * largest:
            raise InputError(f"{label} is constant, so it cannot be modelled; leave it out")
        if size < SMALLEST:
            raise InputError(f"{label} varies by less than {SMALLEST:g}; change its units")
    mean = pooled.mean(axis=0)
    scale = reach * ((pooled - mean) / reach).std(axis=0)
    refuse_collinear((pooled - mean) / scale, labels)
    origin = mean if intercept else np.zeros(len(mean))
    trimmed = int(np.count_nonzero(~np.isnan(data).all(axis=1))) - len(pooled)
    return Sample([(rows - origin) / scale for rows in trials], origin, scale, labels, trimmed)


def complete_stretch(data: Floats, rows: Integers, labels: Sequence[str]) -> Floats:
    """The trial without incomplete rows at its ends. A gap inside is refused."""
    block = data if np.array_equal(rows, np.arange(len(data))) else data[rows]
    complete = np.flatnonzero(~np.isnan(block).any(axis=1))
    if not len(complete):
        raise InputError("no row of this trial has every variable", int(rows[0]))
    stretch = block[complete[0] : complete[-1] + 1]
    if len(complete) < len(stretch):
        row, column = np.argwhere(np.isnan(stretch))[0]
        raise InputError(
            f"{labels[column]} has a gap, which an AR fit cannot bridge; "
            "fill it, or make each side a trial",
            int(rows[complete[0] + row]),
        )
    return stretch


def refuse_collinear(standardised: Floats, labels: Sequence[str]) -> None:
    _, singular, directions = np.linalg.svd(triangular_factor(standardised))
    if singular[-1] < COLLINEAR * singular[0]:
        involved = [label for label, weight in zip(labels, directions[-1]) if abs(weight) > 1e-3]
        raise InputError(
            f"{', '.join(involved)} are collinear: one follows from the others; leave one out"
        )
