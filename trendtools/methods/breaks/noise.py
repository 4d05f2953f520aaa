"""Autoregressive (AR) models of the noise around a trend.

`paper` gives each trend AR(0), AR(1) and AR(2) noise with `fit_noise_models`, and ranks the pairs.
`significance` needs only AR(1) noise, but for many series at once: it fits that noise and draws it
with the functions at the end of this module.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.breaks.results import Choice, NoiseModel, Statistics
from trendtools.stats.diagnostics import anderson_darling, autocovariances

# The critical values of the Anderson-Darling statistic by significance level, for an estimated
# mean and variance (Stephens, 1974).
CRITICAL_A2 = {0.15: 0.576, 0.10: 0.656, 0.05: 0.787, 0.025: 0.918, 0.01: 1.092}
# The paper drops a model whose residuals fail the normality test at this level.
NORMALITY_LEVEL = 0.05
AR_ORDERS = (0, 1, 2)
# The AR(1) coefficient stays clear of 1, where the variance of the noise would be infinite.
LARGEST_PHI = 0.97
# With gaps, phi is chosen from these values, which lie 0.005 apart.
PHI_GRID = np.linspace(-LARGEST_PHI, LARGEST_PHI, 389)


class ModelScore(NamedTuple):
    """A model's BIC, and whether its residuals pass as both normal and white."""

    bic: float
    passes: bool


def significance_level(a2_star: float) -> float:
    """Return the highest level at which an Anderson-Darling statistic passes as normal, or 0."""
    for level, critical in CRITICAL_A2.items():
        if a2_star <= critical:
            return level
    return 0.0


def describe_residuals(series: Floats) -> Statistics:
    """Return the statistics by which the paper judges residuals, which are NaN in gaps.

    phi1 and phi2 solve the Yule-Walker equations of an AR(2) process.
    """
    present = series[~np.isnan(series)]
    c0, c1, c2 = autocovariances(series, 2).tolist()
    rho1 = c1 / c0
    rho2 = c2 / c0
    unexplained = 1 - rho1**2
    if unexplained == 0:
        unexplained = math.nan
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


def white_noise_bound(count: int) -> float:
    """Return two standard errors of an autocorrelation of white noise with `count` values."""
    return 2 / math.sqrt(count)


def is_white(mean: float, sd: float, rho1: float, rho2: float, count: int) -> bool:
    """Return whether the mean and the first two autocorrelations are those of white noise.

    Only positive correlations fail, because fitting breaks makes the correlations negative.
    """
    bound = white_noise_bound(count)
    return rho1 <= bound and rho2 <= bound and abs(mean) <= bound * sd


def ar_residuals(noise: Floats, phi: tuple[float, ...]) -> tuple[Floats, float]:
    """Return the innovations, and the sum of the logs of the variances by which they were scaled.

    The innovation is e(t) = N(t) - phi1 N(t-1) - phi2 N(t-2). As in the paper, the first values
    stay as they are. Without gaps nothing is scaled, and the sum is 0.
    """
    order = len(phi)
    if order and np.isnan(noise).any():
        return filter_across_gaps(noise, phi)
    residuals = noise.copy()
    for lag, coefficient in enumerate(phi, 1):
        residuals[order:] -= coefficient * noise[order - lag : -lag]
    return residuals, 0.0


def filter_across_gaps(noise: Floats, phi: tuple[float, ...]) -> tuple[Floats, float]:
    """Return what `ar_residuals` does, for AR(1) or AR(2) noise with NaN in its gaps.

    A value after a gap is predicted across the whole gap, and its larger error is scaled down to
    that of one step. This is a Kalman filter with innovations of variance 1. Its state is the
    `current` and the `previous` value of the noise.
    """
    order = len(phi)
    phi1 = phi[0]
    phi2 = phi[1] if order == 2 else 0.0
    residuals = noise.copy()
    log_variances = 0.0
    current = previous = 0.0
    current_variance = previous_variance = covariance = 0.0
    for index, value in enumerate(noise.tolist()):
        # The next value is predicted, with its covariance with each of the two before it.
        prediction = phi1 * current + phi2 * previous
        with_current = phi1 * current_variance + phi2 * covariance
        with_previous = phi1 * covariance + phi2 * previous_variance
        variance = phi1 * with_current + phi2 * with_previous + 1

        previous = current
        previous_variance = current_variance
        current = prediction
        current_variance = variance
        covariance = with_current
        if math.isnan(value):
            continue

        error = value - prediction
        if index >= order:
            residuals[index] = error / math.sqrt(variance)
            log_variances += math.log(variance)
        # A reading fixes the current value exactly, and also tells about a missing previous one.
        previous += covariance / variance * error
        previous_variance -= covariance**2 / variance
        current = value
        current_variance = 0.0
        covariance = 0.0
    return residuals, log_variances


def fit_noise_models(noise: Floats, breaks: int) -> tuple[NoiseModel | None, ...]:
    """Fit AR(0), AR(1) and AR(2) models to what a trend with so many `breaks` leaves.

    The coefficients are the Yule-Walker estimates. With n readings, a model of order r has
    BIC = n ln(SSR / n) + (2 breaks + 2 + r) ln n. A model that is not stationary is None.
    """
    count = int(np.count_nonzero(~np.isnan(noise)))
    raw = describe_residuals(noise)
    coefficients = ((), (raw.rho1,), (raw.phi1, raw.phi2))
    models: list[NoiseModel | None] = []
    for order, phi in zip(AR_ORDERS, coefficients):
        # Dividing by the number of pairs can put the estimates outside the stationary region.
        if order and not (abs(raw.rho1) < 1 and abs(phi[-1]) < 1):
            models.append(None)
            continue
        residuals, log_variances = ar_residuals(noise, phi)
        ssr = float(np.nansum(residuals**2))
        parameters = count_trend_parameters(breaks) + order
        bic = count * math.log(ssr / count) + parameters * math.log(count)
        # The likelihood must allow for the larger variances after gaps.
        bic += log_variances
        statistics = describe_residuals(residuals) if order else raw
        white = is_white(statistics.mean, statistics.sd, statistics.rho1, statistics.rho2, count)
        normal = statistics.level >= NORMALITY_LEVEL
        models.append(NoiseModel(order, phi, residuals, ssr, bic, statistics, normal, white))
    return tuple(models)


def count_trend_parameters(breaks: int) -> int:
    """Count the intercept, the first slope, and a time and a new slope for each break."""
    return 2 + 2 * breaks


def rank_models(scores: Mapping[Choice, ModelScore]) -> list[Choice]:
    """Return the models from best to worst.

    Those that pass both residual checks come first. Then the lower BIC decides, and ties go to
    fewer parameters and then to fewer breaks.
    """

    def sort_key(choice: Choice) -> tuple[bool, float, int, int]:
        score = scores[choice]
        parameters = count_trend_parameters(choice.breaks) + choice.ar
        return not score.passes, score.bic, parameters, choice.breaks

    return sorted(scores, key=sort_key)


class Ar1Fit(NamedTuple):
    """AR(1) fits, with one entry for each series.

    `squares` is the innovations' sum of squares, and `deviance` is -2 ln L less a constant.
    """

    phi: Floats
    squares: Floats
    deviance: Floats


def fit_ar1_noise(residuals: Floats, steps: Integers) -> Ar1Fit:
    """Fit stationary AR(1) noise to each row of `residuals`, which are observed at `steps`.

    Without gaps, phi is the sum of e(t) e(t-1) over the sum of e(t)^2 without its two ends. Then

        S = (1 - phi^2) e(1)^2 + sum of (e(t) - phi e(t-1))^2
        deviance = n ln(S / n) - ln(1 - phi^2)
    """
    count = len(steps)
    has_gaps = steps[-1] - steps[0] >= count
    if has_gaps:
        return fit_ar1_across_gaps(residuals, np.diff(steps))
    later = residuals[:, 1:]
    earlier = residuals[:, :-1]
    inner = residuals[:, 1:-1]
    phi = (later * earlier).sum(axis=1) / (inner**2).sum(axis=1)
    phi = np.clip(phi, -LARGEST_PHI, LARGEST_PHI)
    squares = ((later - phi[:, None] * earlier) ** 2).sum(axis=1)
    squares += (1 - phi**2) * residuals[:, 0] ** 2
    deviance = count * np.log(squares / count) - np.log(1 - phi**2)
    return Ar1Fit(phi, squares, deviance)


def fit_ar1_across_gaps(residuals: Floats, gaps: Integers) -> Ar1Fit:
    """Fit AR(1) noise to each row by maximum likelihood, with phi from PHI_GRID.

    `gaps` has the steps between neighbouring readings. Across k steps the correlation is
    c = phi^k, and a share 1 - c^2 of the variance is new. In units of the noise's variance,

        S = e(1)^2 + sum of (e(t) - c e(t-1))^2 / (1 - c^2)
        deviance = n ln(S / n) + sum of ln(1 - c^2)
    """
    count = len(gaps) + 1
    later = residuals[:, 1:]
    earlier = residuals[:, :-1]
    lengths, length_counts = np.unique(gaps, return_counts=True)
    correlation = PHI_GRID ** lengths[:, None]
    new_share = 1 - correlation**2

    # The square is multiplied out and its terms are summed for each length of gap. One matrix
    # product then gives S for every row and every phi.
    has_length = (gaps[:, None] == lengths).astype(float)
    terms = (later**2, later * earlier, earlier**2)
    sums = np.hstack([term @ has_length for term in terms])
    weights = np.vstack([1 / new_share, -2 * correlation / new_share, correlation**2 / new_share])
    squares = residuals[:, :1] ** 2 + sums @ weights
    log_determinant = length_counts @ np.log(new_share)

    # This product rises with the deviance, and needs no logarithm for each row and phi.
    best = (squares * np.exp(log_determinant / count)).argmin(axis=1)
    best_squares = squares[np.arange(len(best)), best]
    phi = PHI_GRID[best]
    deviance = count * np.log(best_squares / count) + log_determinant[best]
    return Ar1Fit(phi, best_squares * (1 - phi**2), deviance)


def make_ar1_noise(white: Floats, steps: Integers, phi: float | Floats) -> Floats:
    """Turn rows of standard normal values into stationary AR(1) noise, observed at `steps`.

    The innovations of one step have variance 1. `phi` is one number, or one for each row.
    """
    row_phi = np.reshape(phi, (-1, 1))
    # This is each value's correlation with the reading before it, and 0 for the first value.
    correlation = np.pad(row_phi ** np.diff(steps), ((0, 0), (1, 0)))
    noise: Floats = white * np.sqrt((1 - correlation**2) / (1 - row_phi**2))
    for index in range(1, len(steps)):
        noise[:, index] += correlation[:, index] * noise[:, index - 1]
    return noise
