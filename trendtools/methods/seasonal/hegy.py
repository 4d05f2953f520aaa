"""The test of Hylleberg, Engle, Granger and Yoo, with a constant, a trend and seasonal dummies."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trendtools.arrays import Floats, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.seasonal.results import Hegy
from trendtools.methods.seasonal.seasons import QUARTERLY, harmonics, model_number
from trendtools.parallel import Progress, no_progress
from trendtools.stats.diagnostics import Significance

DRAWS = 10_000
FEWEST_FREEDOM = 3
LEVEL = 0.05
MOST_REMEMBERED = 32
# A batch asks for the same few null distributions again and again.
remembered: dict[tuple[int, int, int, int], Floats] = {}


def freedom_left(count: int, lags: int, period: int) -> int:
    """Return the degrees of freedom left by the difference, root terms, dummies and trend."""
    return count - period - 2 * lags - (2 * period + 1)


def most_lags(count: int, period: int) -> int:
    return (freedom_left(count, 0, period) - FEWEST_FREEDOM) // 2


def weights(lags: int, period: int) -> Floats:
    """Return the terms of the regression, as rows of weights on y(t), y(t-1), ..., y(t - period -
    lags).

    They are the lags of (1 - L^period) y; the root terms of harmonic 0, of the highest, and a
    pair for each between; and (1 - L^period) y itself.
    """
    size = period + lags + 1
    differences = np.eye(lags + 1, size) - np.eye(lags + 1, size, period)
    angles = 2 * np.pi * np.arange(1, period + 1) / period
    waves = [np.ones(period), np.cos(period // 2 * angles)]
    for harmonic in harmonics(period)[:-1]:
        waves += [np.cos(harmonic * angles), -np.sin(harmonic * angles)]
    root_terms = np.pad(np.round(waves, 14), ((0, 0), (1, lags)))
    return np.vstack([differences[1:], root_terms, differences[:1]])


class HegyRegression:
    """The regression for series of one length, with the deterministic terms projected out."""

    def __init__(self, count: int, lags: int, period: int) -> None:
        self.period, self.freedom = period, freedom_left(count, lags, period)
        self.weights = np.ascontiguousarray(weights(lags, period)[:, ::-1])
        time = np.arange(count - period - lags)
        seasons = [time % period == season for season in range(period)]
        self.basis = np.linalg.qr(np.column_stack([*seasons, time / count]))[0]

    def lagged(self, series: Floats) -> Floats:
        return np.ascontiguousarray(sliding_window_view(series, len(self.basis), axis=-1))

    def columns(self, series: Floats) -> Floats:
        """Return the regression's columns for one series, as [term, time]."""
        terms = self.weights @ self.lagged(series)
        return np.asarray(terms - terms @ self.basis @ self.basis.T)

    def quick_factors(self, series: Floats) -> Floats:
        """Return R for each row of `series`, from products, which is exact enough here."""
        lagged = self.lagged(series)
        fitted = lagged @ self.basis
        products = lagged @ lagged.transpose(0, 2, 1) - fitted @ fitted.transpose(0, 2, 1)
        lower = np.linalg.cholesky(self.weights @ products @ self.weights.T)
        return np.asarray(lower, dtype=float).transpose(0, 2, 1)

    def statistics(self, factors: Floats) -> Floats:
        """Return [series, harmonic] statistics from factors R: t for the first and last, else F."""
        roots = slice(-self.period - 1, -1)
        variance = factors[:, -1, -1, None] ** 2 / self.freedom
        inverse = np.linalg.inv(factors[:, roots, roots])
        coefficients = np.einsum("nij,nj->ni", inverse, factors[:, roots, -1])
        lengths = np.linalg.norm(inverse, axis=2)
        t = coefficients / lengths / np.sqrt(variance)
        rows = inverse / lengths[:, :, None]
        correlation = (rows[:, 2::2] * rows[:, 3::2]).sum(axis=2)
        cosine, sine = t[:, 2::2], t[:, 3::2]
        pairs = (cosine**2 - 2 * correlation * cosine * sine + sine**2) / (1 - correlation**2) / 2
        return np.column_stack([t[:, 0], pairs, t[:, 1]])


def null_distribution(count: int, lags: int, period: int, seed: int, progress: Progress) -> Floats:
    """Return the statistics of seasonal random walks."""
    key = count, lags, period, seed
    if (known := remembered.get(key)) is not None:
        return known
    generator = np.random.default_rng([seed, count, lags])
    regression = HegyRegression(count, lags, period)
    block = max(1, 200_000 // (count * (lags + period + 1)))
    found = []
    for begin in range(0, DRAWS, block):
        shape = min(block, DRAWS - begin), -(-count // period), period
        walks = generator.standard_normal(shape).cumsum(axis=1).reshape(shape[0], -1)
        found.append(regression.statistics(regression.quick_factors(walks[:, :count])))
        progress(begin, 0)
    if len(remembered) >= MOST_REMEMBERED:
        remembered.clear()
    remembered[key] = null = np.concatenate(found)
    return null


def choose_lags(series: Floats, period: int) -> int:
    """Choose the lags by BIC, fitting each candidate on the sample that the most lags leave."""
    most = min(8, len(series) // 8, most_lags(len(series), period))
    terms = HegyRegression(len(series), most, period).columns(series)
    roots_first = np.vstack([terms[most:-1], terms[:most], terms[-1:]])
    left = np.cumsum(triangular_factor(roots_first.T)[::-1, -1] ** 2)[::-1][period:]
    rows = terms.shape[1]
    bic = rows * np.log(np.maximum(left, 1e-300)) + np.arange(most + 1) * np.log(rows)
    return int(np.argmin(bic))


def hegy_test(
    values: Floats,
    lags: int | None,
    seed: int,
    period: int = QUARTERLY,
    progress: Progress = no_progress,
) -> Hegy | None:
    """Run the test, or return None if its regression is singular."""
    series, count = (values - values.mean()) / np.ptp(values), len(values)
    if lags is None:
        lags = choose_lags(series, period)
    elif not 0 <= lags <= most_lags(count, period):
        raise InputError(
            f"HEGY can take 0 to {most_lags(count, period)} lags with {count} values, not {lags}"
        )
    regression = HegyRegression(count, lags, period)
    factor = triangular_factor(regression.columns(series).T)
    if np.abs(np.diag(factor)).min() < 1e-12:
        return None
    found = regression.statistics(factor[None])[0]
    null = null_distribution(count, lags, period, seed, progress)
    is_t = np.arange(len(found)) % (period // 2) == 0
    extreme = np.where(is_t, null <= found, null >= found).sum(axis=0)
    p_values = (extreme + 1) / (DRAWS + 1)
    tests = tuple(map(Significance, found.tolist(), p_values.tolist()))
    roots = tuple(one for one in harmonics(period) if tests[one].p_value >= LEVEL)
    decision = model_number(roots, period)
    return Hegy(lags, tests[0], tests[-1], tests[period // 4], decision, tests, roots)
