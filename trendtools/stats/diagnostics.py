"""Tests of residuals, shared by all methods. NaN marks a gap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.stats.distributions import chi_squared_tail, f_tail

FEWEST_TO_TEST = 8


@dataclass(frozen=True)
class Significance:
    """A test's outcome.

    Attributes
    ----------
    statistic, p_value : float
        A small p-value speaks against the null hypothesis.
    lags : int or None
        Given for tests of autocorrelation.
    """

    statistic: float
    p_value: float
    lags: int | None = None


@dataclass(frozen=True)
class InnovationTests:
    """Three tests of the standardised innovations.

    Attributes
    ----------
    independence, normality : Significance
        Ljung-Box and Jarque-Bera.
    constant_variance : Significance
        The last third's sum of squares over the first third's, tested on both sides.
    """

    independence: Significance
    normality: Significance
    constant_variance: Significance


def autocovariances(series: Floats, lags: int) -> Floats:
    """Return the autocovariances at lags 0..lags, over the pairs that exist."""
    present = ~np.isnan(series)
    centred = np.where(present, series - series[present].mean(), 0.0)
    result = np.zeros(lags + 1)
    for lag in range(min(lags + 1, len(series))):
        stop = len(series) - lag
        pairs = np.count_nonzero(present[lag:] & present[:stop])
        result[lag] = centred[lag:] @ centred[:stop] / max(pairs, 1)
    return result


def autocorrelations(series: Floats, lags: int) -> Floats:
    """Return the autocorrelations at lags 1..lags, with one divisor for all lags."""
    centred = np.nan_to_num(series - np.nanmean(series))
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return np.asarray(products / (float(centred @ centred) or 1.0))


def lagged_products(series: Floats, lags: int) -> list[float]:
    """Return the sums of series(t) series(t + lag), for lags 0..lags."""
    padded = np.zeros(len(series) + lags)
    padded[: len(series)] = series
    products: list[float] = np.correlate(padded, series).tolist()
    return products


def ljung_box(series: Floats, lags: int, fitted: int = 0) -> Significance | None:
    """Run the Ljung-Box test over up to n / 3 lags, counting only the pairs that exist.

    Without gaps a lag has n - lag pairs, as in the textbook. Values that all lie a multiple of k
    steps apart have their lags counted in k steps. Too few values, or constant ones, give None.
    """
    (places,) = np.isfinite(series).nonzero()
    count = len(places)
    if count < FEWEST_TO_TEST:
        return None
    lags, centred = min(lags, count // 3), series[places]
    centred -= np.add.reduce(centred) / count
    pairs: Sequence[float] = range(count, count - lags - 1, -1)
    if places[-1] - places[0] >= count:
        places = (places - places[0]) // np.gcd.reduce(np.diff(places))
        spread, present = np.zeros((2, places[-1] + 1))
        spread[places], present[places] = centred, 1.0
        centred, pairs = spread, lagged_products(present, lags)
    squares, *products = lagged_products(centred, lags)
    if squares < 1e-18 * count:
        return None
    terms = [total * total / used for total, used in zip(products, pairs[1:]) if used]
    statistic, tested = count * (count + 2) * sum(terms) / squares**2, len(terms)
    return Significance(statistic, chi_squared_tail(statistic, max(1, tested - fitted)), tested)


def jarque_bera(values: Floats) -> Significance:
    count = len(values)
    centred = values - np.add.reduce(values) / count
    scores = centred / math.sqrt(float(centred @ centred) / count or math.nan)
    squares = scores * scores
    skewness, kurtosis = float(squares @ scores) / count, float(squares @ squares) / count
    statistic = float(len(values) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24))
    return Significance(statistic, chi_squared_tail(statistic, 2))


def variance_ratio(values: Floats) -> Significance:
    """Run Harvey's two-sided H test of the last third's sum of squares against the first's."""
    third = round(len(values) / 3)
    first, last = float(values[:third] @ values[:third]), float(values[-third:] @ values[-third:])
    statistic = last / first if first else np.inf
    tail = f_tail(statistic, third, third)
    return Significance(statistic, 2 * min(tail, 1 - tail))


def check_independence(innovations: Floats, fitted: int, period: int = 0) -> Significance | None:
    """Run Ljung-Box at the usual lags. As in Harvey, the scale does not count as `fitted`."""
    return ljung_box(innovations, max(10, 2 * period, fitted + 1), fitted)


def check_innovations(innovations: Floats, fitted: int, period: int = 0) -> InnovationTests | None:
    """Run the three tests of standardised innovations, or return None if they are too few."""
    independence = check_independence(innovations, fitted, period)
    if independence is None:
        return None
    values = innovations[~np.isnan(innovations)]
    return InnovationTests(independence, jarque_bera(values), variance_ratio(values))


def anderson_darling(samples: Floats) -> Floats:
    """Return Stephens' 1974 A*2 along the last axis, for an estimated mean and variance."""
    from scipy.special import log_ndtr

    count = samples.shape[-1]
    scores = np.sort(samples - samples.mean(axis=-1, keepdims=True), axis=-1)
    scores /= samples.std(axis=-1, ddof=1, keepdims=True)
    logs = log_ndtr(scores) + log_ndtr(-scores[..., ::-1])
    statistic = -count - (logs * np.arange(1, 2 * count, 2)).sum(axis=-1) / count
    return np.asarray(statistic * (1 + 4 / count - 25 / count**2))


def li_mcleod(trials: Sequence[Floats], order: int, lags: int) -> Significance | None:
    """Return the portmanteau test of multivariate AR residuals: a (rows, variables) array per
    trial.

    A lag that gaps rob of some pairs is scaled up to match, and one without pairs is not counted.
    """
    present = [np.asarray(~np.isnan(trial).any(axis=1)) for trial in trials]
    count, variables = sum(int(rows.sum()) for rows in present), trials[0].shape[1]
    centred = [centred_on(trial, rows) for trial, rows in zip(trials, present)]
    # Whitening by the lag-0 factor turns each trace into a sum of squares.
    moments = np.sum([trial.T @ trial for trial in centred], axis=0)
    whitener = np.linalg.inv(np.linalg.cholesky(moments)).T
    white = [trial @ whitener for trial in centred]
    has_gaps = count < sum(map(len, trials))
    statistic, tested = 0.0, 0
    for lag in range(1, lags + 1):
        product = np.sum([trial[lag:].T @ trial[:-lag] for trial in white], axis=0)
        squares = count * float(np.sum(product**2))
        if not has_gaps:
            statistic, tested = statistic + squares + variables**2 * lag / count, tested + 1
        elif pairs := sum(int((rows[lag:] & rows[:-lag]).sum()) for rows in present):
            statistic, tested = statistic + squares * count / pairs, tested + 1
    if tested <= order:
        return None
    freedom = variables**2 * (tested - order)
    return Significance(statistic, chi_squared_tail(statistic, freedom), tested)


def centred_on(values: Floats, rows: Booleans) -> Floats:
    """Subtract the mean of these rows, and set the other rows to 0."""
    if rows.all():
        return np.asarray(values - values.mean(axis=0))
    mean = values[rows].sum(axis=0) / max(rows.sum(), 1)
    return np.where(rows[:, None], values - mean, 0.0)
