"""AR models of the noise around a trend: the paper's three, and the AR(1) of the test."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.breaks.results import Choice, NoiseModel, Statistics
from trendtools.stats.diagnostics import anderson_darling, autocovariances

# Stephens (1974), for an estimated mean and variance.
CRITICAL_A2 = {0.15: 0.576, 0.10: 0.656, 0.05: 0.787, 0.025: 0.918, 0.01: 1.092}
AR_ORDERS = (0, 1, 2)
LARGEST_PHI = 0.97
PHI_GRID = np.linspace(-LARGEST_PHI, LARGEST_PHI, 389)


class Score(NamedTuple):
    bic: float
    passes: bool


def significance_level(a2_star: float) -> float:
    return next((level for level, critical in CRITICAL_A2.items() if a2_star <= critical), 0.0)


def describe(series: Floats) -> Statistics:
    present = series[~np.isnan(series)]
    c0, c1, c2 = autocovariances(series, 2).tolist()
    rho1, rho2 = c1 / c0, c2 / c0
    unexplained = (1 - rho1**2) or math.nan
    a2_star = float(anderson_darling(present))
    return Statistics(
        mean=float(present.mean()),
        sd=float(present.std(ddof=1)),
        c0=c0,
        c1=c1,
        c2=c2,
        rho1=rho1,
        rho2=rho2,
        phi1=rho1 * (1 - rho2) / unexplained,
        phi2=(rho2 - rho1**2) / unexplained,
        ad_a2_star=a2_star,
        level=significance_level(a2_star),
    )


def is_white(mean: float, sd: float, rho1: float, rho2: float, count: int) -> bool:
    """Test for white noise. Only positive correlations fail, as breaks cause negative ones."""
    limit = 2 / math.sqrt(count)
    return rho1 <= limit and rho2 <= limit and abs(mean) <= limit * sd


def ar_residuals(noise: Floats, phi: tuple[float, ...]) -> tuple[Floats, float]:
    """Return the innovations, and the sum of the logs of the variances by which they were scaled.

    As in the paper the first values stay as they are. A value after a gap is predicted across the
    whole gap, and its larger error is scaled down to that of one step.
    """
    order = len(phi)
    residuals = noise.copy()
    for lag, coefficient in enumerate(phi, 1):
        residuals[order:] -= coefficient * noise[order - lag : -lag]
    if not (order and np.isnan(noise).any()):
        return residuals, 0.0

    # A Kalman filter on the last two values, with innovations of variance 1.
    first, second = (*phi, 0.0)[:2]
    last = before = var_last = covariance = var_before = log_variances = 0.0
    for index, value in enumerate(noise.tolist()):
        last, before = first * last + second * before, last
        carried = first * var_last + second * covariance
        variance = first * carried + second * (first * covariance + second * var_before) + 1
        var_last, covariance, var_before = variance, carried, var_last
        if math.isnan(value):
            continue
        if index >= order:
            residuals[index] = (value - last) / math.sqrt(variance)
            log_variances += math.log(variance)
        before += covariance / variance * (value - last)
        var_before -= covariance**2 / variance
        last, var_last, covariance = value, 0.0, 0.0
    return residuals, log_variances


def noise_models(noise: Floats, breaks: int) -> tuple[NoiseModel | None, ...]:
    count = int(np.count_nonzero(~np.isnan(noise)))
    raw = describe(noise)
    models: list[NoiseModel | None] = []
    for order, phi in zip(AR_ORDERS, ((), (raw.rho1,), (raw.phi1, raw.phi2))):
        # Dividing by the number of pairs can put the estimates outside the stationary region.
        if order and not (abs(raw.rho1) < 1 and abs(phi[-1]) < 1):
            models.append(None)
            continue
        residuals, log_variances = ar_residuals(noise, phi)
        ssr = float(np.nansum(residuals**2))
        bic = count * math.log(ssr / count) + (2 * breaks + 2 + order) * math.log(count)
        bic += log_variances
        found = describe(residuals) if order else raw
        white = is_white(found.mean, found.sd, found.rho1, found.rho2, count)
        passes = found.level >= 0.05
        models.append(NoiseModel(order, phi, residuals, ssr, bic, found, passes, white))
    return tuple(models)


def rank(scores: Mapping[Choice, Score]) -> list[Choice]:
    """Order models by passing both checks, then by BIC, fewer parameters and fewer breaks."""
    return sorted(
        scores, key=lambda c: (not scores[c].passes, scores[c].bic, 2 * c.breaks + c.ar, c.breaks)
    )


class Whitened(NamedTuple):
    """For each series: phi, the innovations' sum of squares, and -2 ln L less a constant."""

    phi: Floats
    squares: Floats
    deviance: Floats


def whiten(residuals: Floats, steps: Integers) -> Whitened:
    """Fit AR(1) noise to each row. With gaps, phi is the likeliest on a grid."""
    count, later, earlier = len(steps), residuals[:, 1:], residuals[:, :-1]
    if steps[-1] - steps[0] >= count:
        return whiten_across_gaps(residuals, np.diff(steps))
    phi = (later * earlier).sum(axis=1) / (later[:, :-1] ** 2).sum(axis=1)
    phi = np.clip(phi, -LARGEST_PHI, LARGEST_PHI)
    squares = ((later - phi[:, None] * earlier) ** 2).sum(axis=1)
    squares += (1 - phi**2) * residuals[:, 0] ** 2
    return Whitened(phi, squares, count * np.log(squares / count) - np.log(1 - phi**2))


def whiten_across_gaps(residuals: Floats, gaps: Integers) -> Whitened:
    """Fit AR(1) noise with gaps. Across k steps the correlation is phi^k."""
    count, later, earlier = len(gaps) + 1, residuals[:, 1:], residuals[:, :-1]
    lengths, counts = np.unique(gaps, return_counts=True)
    by_length = (gaps[:, None] == lengths).astype(float)
    carried = PHI_GRID ** lengths[:, None]
    fresh = 1 - carried**2
    sums = np.hstack([pairs @ by_length for pairs in (later**2, later * earlier, earlier**2)])
    weights = np.vstack([1 / fresh, -2 * carried / fresh, carried**2 / fresh])
    squares = residuals[:, :1] ** 2 + sums @ weights
    log_fresh = counts @ np.log(fresh)
    best = (squares * np.exp(log_fresh / count)).argmin(axis=1)
    least, phi = squares[np.arange(len(best)), best], PHI_GRID[best]
    return Whitened(phi, least * (1 - phi**2), count * np.log(least / count) + log_fresh[best])


def colour(white: Floats, steps: Integers, phi: float | Floats) -> Floats:
    """Turn rows of standard normal values into AR(1) noise with innovations of variance 1.

    `phi` is one number, or one for each row.
    """
    each = np.reshape(phi, (-1, 1))
    carried = np.pad(each ** np.diff(steps), ((0, 0), (1, 0)))
    noise: Floats = white * np.sqrt((1 - carried**2) / (1 - each**2))
    for index in range(1, len(steps)):
        noise[:, index] += carried[:, index] * noise[:, index - 1]
    return noise
