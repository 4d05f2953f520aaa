"""The HEGY test for seasonal unit roots, of Hylleberg, Engle, Granger and Yoo.

`fit` runs it on a series without gaps, as a second opinion beside the choice of a model.

The yearly difference (1 - L^period) y is regressed on its own lags, on a constant, a trend and
seasonal dummies, and on root terms. Each root term is a filter of the past year that keeps one
harmonic, and its coefficient is 0 if that harmonic has a unit root. Harmonic 0 and the highest
have one term each, with a t test. Those between have a cosine and a sine term, with an F test.
The statistics have no standard distribution, so their p-values are simulated.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trendtools.arrays import Floats, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.seasonal.results import Hegy
from trendtools.methods.seasonal.seasons import QUARTERLY, encode_model, list_harmonics
from trendtools.parallel import Progress, ignore_progress
from trendtools.stats.diagnostics import Significance

# A unit root is rejected at a p-value below this conventional level.
HEGY_LEVEL = 0.05
# With this many simulated series, a p-value near 0.05 has a standard error of about 0.002.
NULL_DRAWS = 10_000
# They are simulated in blocks of about this many lagged values, which bounds the memory used.
BLOCK_CELLS = 200_000
# The lags must leave this many degrees of freedom, to estimate the variance of the residuals.
FEWEST_FREEDOM = 3
# BIC chooses among at most this many lags, and at most one for so many readings of a short series.
MAX_CHOSEN_LAGS = 8
READINGS_PER_LAG = 8
# The series is scaled to a range of 1, so a diagonal entry of R below this is only rounding.
SINGULAR_DIAGONAL = 1e-12
# This floor keeps the logarithm finite when a regression fits exactly.
LEAST_RESIDUAL_SQUARES = 1e-300
# Rounding the waves to these decimals makes their zeros exact.
WAVE_DECIMALS = 14

# A batch asks for the same few null distributions again and again, so this many are kept.
MAX_KEPT_DISTRIBUTIONS = 32
# The key is the length of the series, the lags, the period and the seed.
null_distributions: dict[tuple[int, int, int, int], Floats] = {}


def hegy_test(
    values: Floats,
    lags: int | None,
    seed: int,
    period: int = QUARTERLY,
    progress: Progress = ignore_progress,
) -> Hegy | None:
    """Test each harmonic for a unit root, or return None if the regression is singular.

    If `lags` is None, BIC chooses them.
    """
    count = len(values)
    series = (values - values.mean()) / np.ptp(values)
    possible_lags = count_possible_lags(count, period)
    if lags is None:
        lags = choose_lags(series, period)
    elif not 0 <= lags <= possible_lags:
        raise InputError(f"HEGY can take 0 to {possible_lags} lags with {count} values, not {lags}")
    regression = HegyRegression(count, lags, period)
    factor = triangular_factor(regression.build_terms(series).T)
    if np.abs(np.diag(factor)).min() < SINGULAR_DIAGONAL:
        return None
    statistics = regression.compute_statistics(factor[None])[0]

    # A low t, or a high F, speaks against a unit root.
    null = simulate_null_distribution(count, lags, period, seed, progress)
    is_t = np.isin(np.arange(len(statistics)), [0, period // 2])
    as_extreme = np.where(is_t, null <= statistics, null >= statistics).sum(axis=0)
    # The series itself counts as one more draw, so that no p-value is 0.
    p_values = (as_extreme + 1) / (NULL_DRAWS + 1)
    tests = tuple(map(Significance, statistics.tolist(), p_values.tolist()))
    unit_roots = tuple(
        harmonic for harmonic in list_harmonics(period) if tests[harmonic].p_value >= HEGY_LEVEL
    )
    return Hegy(
        lags=lags,
        t_pi1=tests[0],
        t_pi2=tests[period // 2],
        F_pi3pi4=tests[period // 4],
        decision=encode_model(unit_roots, period),
        harmonics=tests,
        unit_roots=unit_roots,
    )


def count_freedom(count: int, lags: int, period: int) -> int:
    """Return the residual degrees of freedom of the regression for `count` readings."""
    rows = count - period - lags
    root_terms = period
    dummies_and_trend = period + 1
    return rows - lags - root_terms - dummies_and_trend


def count_possible_lags(count: int, period: int) -> int:
    """Return the most lags that `count` readings allow. Each lag costs a row and a parameter."""
    return (count_freedom(count, 0, period) - FEWEST_FREEDOM) // 2


def build_filters(lags: int, period: int) -> Floats:
    """Return each term of the regression as a row of weights on y(t), ..., y(t - period - lags).

    The rows are, in order: the lags of the yearly difference; the root terms of harmonic 0 and of
    the highest harmonic; a cosine and a sine term for each harmonic between; and last the
    response, which is the yearly difference itself.
    """
    size = period + lags + 1
    differences = np.eye(lags + 1, size) - np.eye(lags + 1, size, period)
    angles = 2 * np.pi * np.arange(1, period + 1) / period
    *paired_harmonics, highest = list_harmonics(period)
    waves = [np.ones(period), np.cos(highest * angles)]
    for harmonic in paired_harmonics:
        waves += [np.cos(harmonic * angles), -np.sin(harmonic * angles)]
    # The root terms weigh y(t - 1) to y(t - period), and nothing else.
    root_terms = np.pad(np.round(waves, WAVE_DECIMALS), ((0, 0), (1, lags)))
    return np.vstack([differences[1:], root_terms, differences[0]])


class HegyRegression:
    """The regression for series of `count` readings.

    The dummies and the trend are projected out of all other terms, which leaves the coefficients
    of those terms as they are (the Frisch-Waugh theorem) and makes the matrices smaller.
    """

    def __init__(self, count: int, lags: int, period: int) -> None:
        self.period = period
        self.freedom = count_freedom(count, lags, period)
        # The weights are reversed, because `stack_lags` puts the oldest value first.
        self.filters = np.ascontiguousarray(build_filters(lags, period)[:, ::-1])
        time = np.arange(count - period - lags)
        dummies = [time % period == season for season in range(period)]
        self.deterministic_basis, _ = np.linalg.qr(np.column_stack([*dummies, time / count]))

    def stack_lags(self, series: Floats) -> Floats:
        """Return y(t - period - lags), ..., y(t) as rows over t, for one series or for several."""
        rows = len(self.deterministic_basis)
        return np.ascontiguousarray(sliding_window_view(series, rows, axis=-1))

    def build_terms(self, series: Floats) -> Floats:
        """Return the terms for one series, as rows over time, less their deterministic parts."""
        basis = self.deterministic_basis
        terms = self.filters @ self.stack_lags(series)
        return np.asarray(terms - terms @ basis @ basis.T)

    def factorise_many(self, series: Floats) -> Floats:
        """Return the triangular factor R of the terms, for each row of `series`.

        A Cholesky factor of the cross-products is quicker than a QR factorisation. It is less
        precise, but precise enough for simulated random walks.
        """
        lagged = self.stack_lags(series)
        projected = lagged @ self.deterministic_basis
        products = lagged @ lagged.transpose(0, 2, 1) - projected @ projected.transpose(0, 2, 1)
        lower = np.linalg.cholesky(self.filters @ products @ self.filters.T)
        return np.asarray(lower, dtype=float).transpose(0, 2, 1)

    def compute_statistics(self, factors: Floats) -> Floats:
        """Return the statistic of each harmonic from 0 up, with a row for each factor R.

        The first and the last are t statistics. For a pair of terms with the statistics t1 and t2,
        whose estimates have the correlation c, F is (t1^2 - 2 c t1 t2 + t2^2) / (2 (1 - c^2)).
        """
        # The root terms are the last predictors, so their own block of R gives their estimates.
        roots = slice(-self.period - 1, -1)
        residual_variance = factors[:, -1, -1, None] ** 2 / self.freedom
        inverse = np.linalg.inv(factors[:, roots, roots])
        coefficients = np.einsum("nij,nj->ni", inverse, factors[:, roots, -1])
        row_lengths = np.linalg.norm(inverse, axis=2)
        t = coefficients / row_lengths / np.sqrt(residual_variance)

        cosines = slice(2, None, 2)
        sines = slice(3, None, 2)
        unit_rows = inverse / row_lengths[:, :, None]
        correlation = (unit_rows[:, cosines] * unit_rows[:, sines]).sum(axis=2)
        t_cosine = t[:, cosines]
        t_sine = t[:, sines]
        quadratic = t_cosine**2 - 2 * correlation * t_cosine * t_sine + t_sine**2
        f_statistics = quadratic / (1 - correlation**2) / 2
        return np.column_stack([t[:, 0], f_statistics, t[:, 1]])


def simulate_null_distribution(
    count: int, lags: int, period: int, seed: int, progress: Progress
) -> Floats:
    """Return the statistics of many seasonal random walks, which have every unit root.

    In such a series each season follows a random walk of its own from year to year.
    """
    key = (count, lags, period, seed)
    known = null_distributions.get(key)
    if known is not None:
        return known
    generator = np.random.default_rng([seed, count, lags])
    regression = HegyRegression(count, lags, period)
    years = math.ceil(count / period)
    block_draws = max(1, BLOCK_CELLS // (count * (lags + period + 1)))
    blocks = []
    for done in range(0, NULL_DRAWS, block_draws):
        draws = min(block_draws, NULL_DRAWS - done)
        walks = generator.standard_normal((draws, years, period)).cumsum(axis=1)
        series = walks.reshape(draws, -1)[:, :count]
        blocks.append(regression.compute_statistics(regression.factorise_many(series)))
        progress(done, 0)
    null = np.concatenate(blocks)
    if len(null_distributions) >= MAX_KEPT_DISTRIBUTIONS:
        null_distributions.clear()
    null_distributions[key] = null
    return null


def choose_lags(series: Floats, period: int) -> int:
    """Choose the lags by BIC. Every candidate is fitted to the rows that the most lags leave."""
    count = len(series)
    most = min(MAX_CHOSEN_LAGS, count // READINGS_PER_LAG, count_possible_lags(count, period))
    terms = HegyRegression(count, most, period).build_terms(series)
    lag_terms, root_terms, response = np.split(terms, [most, most + period])
    # With the lags after the root terms, the predictors of each candidate are the first columns.
    # Its residual sum of squares is then that of the remaining entries in the last column of R.
    factor = triangular_factor(np.vstack([root_terms, lag_terms, response]).T)
    remaining_squares = np.cumsum(factor[::-1, -1] ** 2)[::-1]
    residual_squares = np.maximum(remaining_squares[period:], LEAST_RESIDUAL_SQUARES)
    rows = terms.shape[1]
    bic = rows * np.log(residual_squares) + np.arange(most + 1) * np.log(rows)
    return int(np.argmin(bic))
