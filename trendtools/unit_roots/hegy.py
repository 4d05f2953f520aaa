"""The test of Hylleberg, Engle, Granger and Yoo, with a constant, a trend and seasonal dummies."""

from functools import lru_cache

import numpy as np

from trendtools.arrays import Floats, triangular_factor
from trendtools.diagnostics import Significance
from trendtools.errors import InputError
from trendtools.unit_roots.results import Hegy

DRAWS = 10_000
REGRESSORS = 9
FEWEST_FREEDOM = 3
LEVEL = 0.05


def most_lags(count: int) -> int:
    return (count - 4 - REGRESSORS - FEWEST_FREEDOM) // 2


def columns(series: Floats, lags: int, skipped: int) -> Floats:
    """The terms of the regression, for each row of `series`.

    They are the lags of (1 - L^4) y, the four root terms and (1 - L^4) y, from t = skipped + 5.
    The deterministic terms are projected out, and the result is indexed [series, column, time].
    """
    count = series.shape[1]

    def lagged(lag: int) -> Floats:
        return series[:, skipped + 4 - lag : count - lag]

    y1, y2, y3, y4 = (lagged(lag) for lag in (1, 2, 3, 4))
    differences = [lagged(lag) - lagged(lag + 4) for lag in range(lags + 1)]
    root_terms = y1 + y2 + y3 + y4, y2 + y4 - y1 - y3, y4 - y2, y3 - y1
    terms = np.stack([*differences[1:], *root_terms, differences[0]], axis=1)
    time = np.arange(terms.shape[-1])
    seasons = [time % 4 == season for season in range(4)]
    basis, _ = np.linalg.qr(np.column_stack([*seasons, time / count]))
    flat = terms.reshape(-1, len(time))
    flat -= flat @ basis @ basis.T
    return terms


def statistics(factors: Floats, freedom: int) -> Floats:
    """t(pi1), t(pi2) and F(pi3, pi4), from triangular factors R of the columns."""
    variance = factors[:, -1, -1] ** 2 / freedom
    inverse, projected = np.linalg.inv(factors[:, -5:-1, -5:-1]), factors[:, -5:-1, -1]
    coefficients = np.einsum("nij,nj->ni", inverse, projected)
    t = coefficients / np.linalg.norm(inverse, axis=2) / np.sqrt(variance)[:, None]
    trend, biannual = t.T[:2]
    annual = (projected[:, 2:] ** 2).sum(axis=1) / 2 / variance
    return np.column_stack([trend, biannual, annual])


def freedom_left(count: int, lags: int) -> int:
    return count - 4 - 2 * lags - REGRESSORS


@lru_cache(maxsize=32)
def null_distribution(count: int, lags: int, seed: int) -> Floats:
    """The statistics of seasonal random walks."""
    generator = np.random.default_rng([seed, count, lags])
    block = max(1, 200_000 // (count * (lags + 5)))
    found = []
    for begin in range(0, DRAWS, block):
        shocks = generator.standard_normal((min(block, DRAWS - begin), -(-count // 4), 4))
        terms = columns(shocks.cumsum(axis=1).reshape(len(shocks), -1)[:, :count], lags, lags)
        lower = np.asarray(np.linalg.cholesky(terms @ terms.transpose(0, 2, 1)), dtype=float)
        found.append(statistics(lower.transpose(0, 2, 1), freedom_left(count, lags)))
    return np.concatenate(found)


def choose_lags(series: Floats) -> int:
    """By BIC, every candidate on the sample that the most lags leave."""
    most = min(8, len(series) // 8, most_lags(len(series)))
    terms = columns(series[None], most, most)[0]
    roots_first = np.vstack([terms[most:-1], terms[:most], terms[-1:]])
    left = np.cumsum(triangular_factor(roots_first.T)[::-1, -1] ** 2)[::-1][4:]
    rows = terms.shape[1]
    bic = rows * np.log(np.maximum(left, 1e-300)) + np.arange(most + 1) * np.log(rows)
    return int(np.argmin(bic))


def hegy_test(values: Floats, lags: int | None, seed: int) -> Hegy | None:
    """None when the regression is singular, as for a series that is exact but for a few values."""
    series = (values - values.mean()) / np.ptp(values)
    if lags is None:
        lags = choose_lags(series)
    elif not 0 <= lags <= most_lags(len(series)):
        raise InputError(
            f"HEGY can take 0 to {most_lags(len(series))} lags "
            f"with {len(series)} values, not {lags}"
        )
    factor = triangular_factor(columns(series[None], lags, lags)[0].T)
    if np.abs(np.diag(factor)).min() < 1e-12:
        return None
    found = statistics(factor[None], freedom_left(len(series), lags))[0]
    null = null_distribution(len(series), lags, seed)
    extreme = np.where([True, True, False], null <= found, null >= found).sum(axis=0)
    p_values = (extreme + 1) / (DRAWS + 1)
    trend, biannual, annual = map(Significance, found.tolist(), p_values.tolist())
    decision = 1 if biannual.p_value >= LEVEL else 0
    if annual.p_value >= LEVEL:
        decision += 2
    return Hegy(lags, trend, biannual, annual, decision)
