"""Counts, fitted on the log scale as readings with known errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trendtools.arguments import option, uses_flags
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.kernels.columns import EXPECTED
from trendtools.methods.trend.model import Model
from trendtools.methods.trend.posterior import Curves, Posterior
from trendtools.methods.trend.readings.errors import with_errors

PASSES = 3
# No expected count is taken to be under this share of the mean count.
FLOOR = 1 / 30
# The trend between two passes needs only a small sample of the nodes.
SAMPLED = 100

Covariance = Callable[[Floats], tuple[Floats, Floats | None]]
"""Takes the expected counts to the variances of their logs, and to any errors that they share."""


def check_counts(values: Floats) -> None:
    if (is_wrong := (values < 0) | (values % 1 > 0)).any():
        row = int(is_wrong.argmax())
        shown = f"{values[row]:.10g}"
        advice = f"for a count per visit or area, give the count and {option('effort')}"
        if values[row] < 0:
            way = f"give --missing {shown}" if uses_flags() else "make it NaN"
            advice = f"if it marks a missed visit, {way}"
        raise InputError(
            f"a count must be a whole number from 0, but this is {shown}; {advice}", row
        )


def poisson_fit(columns: Floats, counts: Floats, effort: Floats) -> Floats:
    """Return the expected counts of a log-linear model, by Newton's method."""
    expected = (counts + counts.mean()) / 2
    for _ in range(50):
        root, before = np.sqrt(expected), expected
        working = np.log(expected / effort) + (counts - expected) / expected
        weights = np.linalg.lstsq(columns * root[:, None], working * root, rcond=None)[0]
        # Where only zeros lie on one side, the fit would fall without end.
        expected = np.maximum(
            effort * np.exp(np.minimum(columns @ weights, 300)), 1e-8 * counts.mean()
        )
        if np.abs(expected - before).max() < 1e-8 * counts.mean():
            break
    return np.asarray(expected)


def fit_counts(
    model: Model, counts: Floats, effort: Floats, covariance: Covariance | None = None
) -> tuple[Model, Floats]:
    """Return the model with its errors, and the working logarithms of count per effort."""
    # The effort already tells a thin block.
    model = replace(model, extra=np.zeros(len(counts)))
    expected = poisson_fit(model.basis, counts, effort)
    for done in range(1, PASSES + 1):
        expected = np.maximum(expected, FLOOR * counts.mean())
        excess = max(np.sum((counts - expected) ** 2 - expected) / np.sum(expected**2), 0)
        # With variance beyond Poisson's, a block's own mean lies between the trend and its count.
        own = expected * (1 + excess * counts) / (1 + excess * expected)
        working = np.log(own / effort) + (counts - own) / own
        fitted = with_errors(model, working, *(covariance(own) if covariance else (1 / own, None)))
        if done < PASSES:
            curves = Curves(Posterior(fitted, working[:, None]), fitted, 0, 0 * effort, SAMPLED)
            expected = effort * np.exp(curves.mean(EXPECTED))
    return fitted, working[:, None]


def count_chances(
    logs: Floats, sd: Floats | float, effort: Floats, level: float, side: int
) -> Floats:
    """Return the chance that count per effort lies beyond a level, for a lognormal Poisson mean."""
    from scipy.special import pdtr, pdtrc

    points, weights = np.polynomial.hermite_e.hermegauss(61)
    means = effort[:, None] * np.exp(
        np.minimum(logs[..., None] + np.multiply.outer(sd, points), 300)
    )
    if side > 0:
        chances = pdtrc(np.floor(level * effort + 1e-9)[:, None], means)
    else:
        chances = pdtr(np.ceil(level * effort - 1e-9)[:, None] - 1, means)
    return np.asarray(np.clip(chances @ weights / weights.sum(), 0, 1))
