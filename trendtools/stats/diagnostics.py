"""Tests of residuals: for independence, normality and a constant variance.

The methods call these after a fit, with its residuals or standardised innovations. NaN marks a gap.
`fitted` is the number of estimated parameters, which a test loses in degrees of freedom. "Harvey"
is his book "Forecasting, Structural Time Series Models and the Kalman Filter".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.stats.distributions import chi_squared_tail, f_tail

# The tests rest on approximations for large samples, which say nothing of fewer values than this.
FEWEST_TO_TEST = 8
# Standardised values with a smaller variance than this are constant but for rounding.
LEAST_VARIANCE = 1e-18
# The Ljung-Box test looks at so many lags, unless a season or the parameters need more.
USUAL_LAGS = 10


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
    """Return the autocovariances at lags 0..lags. Each is a mean over the pairs that exist."""
    present = ~np.isnan(series)
    centred = np.where(present, series - series[present].mean(), 0.0)
    covariances = np.zeros(lags + 1)
    for lag in range(min(lags + 1, len(series))):
        stop = len(series) - lag
        pairs = np.count_nonzero(present[lag:] & present[:stop])
        covariances[lag] = centred[lag:] @ centred[:stop] / max(pairs, 1)
    return covariances


def autocorrelations(series: Floats, lags: int) -> Floats:
    """Return the autocorrelations at lags 1..lags, with one divisor for all lags."""
    centred = np.nan_to_num(series - np.nanmean(series))
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    squares = float(centred @ centred)
    if squares == 0:
        # A constant series shows no correlation.
        return products
    return np.asarray(products / squares)


def sum_lagged_products(series: Floats, lags: int) -> list[float]:
    """Return the sums of series(t) series(t + lag), for lags 0..lags."""
    padded = np.zeros(len(series) + lags)
    padded[: len(series)] = series
    products: list[float] = np.correlate(padded, series).tolist()
    return products


def ljung_box(series: Floats, lags: int, fitted: int = 0) -> Significance | None:
    """Run the Ljung-Box test over up to n / 3 lags, counting only the pairs that exist.

    The statistic is n (n + 2) sum r(k)^2 / pairs(k), where r(k) is the autocorrelation at lag k.
    Without gaps a lag has n - k pairs, as in the textbook. Too few values, or constant ones, give
    None.
    """
    (places,) = np.isfinite(series).nonzero()
    count = len(places)
    if count < FEWEST_TO_TEST:
        return None
    lags = min(lags, count // 3)
    centred = series[places]
    centred -= np.add.reduce(centred) / count

    pair_counts: Sequence[float]
    has_gaps = places[-1] - places[0] >= count
    if has_gaps:
        # One reading a year in a monthly series has no pairs at short lags. So the lags count in
        # the largest step of which all distances are multiples.
        step = np.gcd.reduce(np.diff(places))
        places = (places - places[0]) // step
        with_zeros, present = np.zeros((2, places[-1] + 1))
        with_zeros[places] = centred
        present[places] = 1.0
        centred = with_zeros
        pair_counts = sum_lagged_products(present, lags)
    else:
        pair_counts = range(count, count - lags - 1, -1)

    squares, *products = sum_lagged_products(centred, lags)
    if squares < LEAST_VARIANCE * count:
        return None
    terms = [total * total / pairs for total, pairs in zip(products, pair_counts[1:]) if pairs]
    statistic = count * (count + 2) * sum(terms) / squares**2
    tested_lags = len(terms)
    freedom = max(1, tested_lags - fitted)
    return Significance(statistic, chi_squared_tail(statistic, freedom), tested_lags)


def jarque_bera(values: Floats) -> Significance:
    """Test for normality by n (skewness^2 / 6 + (kurtosis - 3)^2 / 24), which is chi-squared(2)."""
    count = len(values)
    centred = values - np.add.reduce(values) / count
    variance = float(centred @ centred) / count
    # Constant values have no skewness or kurtosis.
    sd = math.sqrt(variance) if variance else math.nan
    scores = centred / sd
    squares = scores * scores
    skewness = float(squares @ scores) / count
    kurtosis = float(squares @ squares) / count
    statistic = count * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
    return Significance(statistic, chi_squared_tail(statistic, 2))


def variance_ratio(values: Floats) -> Significance:
    """Run Harvey's two-sided H test of the last third's sum of squares against the first's."""
    third = round(len(values) / 3)
    first_squares = float(values[:third] @ values[:third])
    last_squares = float(values[-third:] @ values[-third:])
    statistic = last_squares / first_squares if first_squares else np.inf
    tail = f_tail(statistic, third, third)
    return Significance(statistic, 2 * min(tail, 1 - tail))


def check_independence(innovations: Floats, fitted: int, period: int = 0) -> Significance | None:
    """Run Ljung-Box at the usual lags. As in Harvey, the scale does not count as `fitted`.

    The lags cover two seasons of this `period`, and leave at least one degree of freedom.
    """
    lags = max(USUAL_LAGS, 2 * period, fitted + 1)
    return ljung_box(innovations, lags, fitted)


def check_innovations(innovations: Floats, fitted: int, period: int = 0) -> InnovationTests | None:
    """Run the three tests of standardised innovations, or return None if they are too few."""
    independence = check_independence(innovations, fitted, period)
    if independence is None:
        return None
    values = innovations[~np.isnan(innovations)]
    return InnovationTests(independence, jarque_bera(values), variance_ratio(values))


def anderson_darling(samples: Floats) -> Floats:
    """Return the Anderson-Darling statistic of normality, for each sample along the last axis.

    For sorted scores z, A2 = -n - sum (2i - 1) (ln Phi(z[i]) + ln Phi(-z[n + 1 - i])) / n. The
    result is Stephens' (1974) A*2, which allows for an estimated mean and variance.
    """
    from scipy.special import log_ndtr

    count = samples.shape[-1]
    scores = np.sort(samples - samples.mean(axis=-1, keepdims=True), axis=-1)
    scores /= samples.std(axis=-1, ddof=1, keepdims=True)
    log_tails = log_ndtr(scores) + log_ndtr(-scores[..., ::-1])
    odd_numbers = np.arange(1, 2 * count, 2)
    statistic = -count - (log_tails * odd_numbers).sum(axis=-1) / count
    correction = 1 + 4 / count - 25 / count**2
    return np.asarray(statistic * correction)


def li_mcleod(trials: Sequence[Floats], order: int, lags: int) -> Significance | None:
    """Run Li and McLeod's portmanteau test on the residuals of a multivariate AR of this `order`.

    Each trial is an array of rows x variables, and no pair spans two trials. With n rows of m
    variables, lag k adds n trace(C(k)' C(0)^-1 C(k) C(0)^-1) + m^2 k / n, where C(k) is the
    autocovariance. The second term makes up for the pairs that a lag loses at the end. With gaps,
    the first term is instead scaled up by n / pairs, and a lag without pairs is not counted.
    """
    present = [np.asarray(~np.isnan(trial).any(axis=1)) for trial in trials]
    count = sum(int(rows.sum()) for rows in present)
    has_gaps = count < sum(map(len, trials))
    variables = trials[0].shape[1]
    centred = [centre_on_rows(trial, rows) for trial, rows in zip(trials, present)]
    # Whitening by the lag-0 factor turns each trace into a sum of squares.
    moments = np.sum([trial.T @ trial for trial in centred], axis=0)
    whitener = np.linalg.inv(np.linalg.cholesky(moments)).T
    whitened = [trial @ whitener for trial in centred]

    statistic = 0.0
    tested_lags = 0
    for lag in range(1, lags + 1):
        correlations = np.sum([trial[lag:].T @ trial[:-lag] for trial in whitened], axis=0)
        term = count * float(np.sum(correlations**2))
        if has_gaps:
            pairs = sum(int((rows[lag:] & rows[:-lag]).sum()) for rows in present)
            if not pairs:
                continue
            statistic += term * count / pairs
        else:
            statistic += term
            statistic += variables**2 * lag / count
        tested_lags += 1
    if tested_lags <= order:
        return None
    freedom = variables**2 * (tested_lags - order)
    return Significance(statistic, chi_squared_tail(statistic, freedom), tested_lags)


def centre_on_rows(values: Floats, rows: Booleans) -> Floats:
    """Subtract the mean of these rows, and set the other rows to 0, so that they add to no sum."""
    if rows.all():
        return np.asarray(values - values.mean(axis=0))
    mean = values[rows].sum(axis=0) / max(rows.sum(), 1)
    return np.where(rows[:, None], values - mean, 0.0)
