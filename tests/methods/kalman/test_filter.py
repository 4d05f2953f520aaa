"""Filter, smoother and forecasts at fixed q, against dense algebra and statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import SARIMAX, UnobservedComponents
from support.dense import Dense, wandering

from trendtools import kalman
from trendtools.statespace import components
from trendtools.statespace.engine import Engine
from trendtools.statespace.model import combine

MODELS = [
    ("irw", 0, 0, [0.02]),
    ("irw", 0, 0, [0.0]),
    ("ll", 0, 0, [0.3, 0.01]),
    ("level", 4, 0, [0.5, 0.1]),
    ("irw", 5, 2, [0.01, 0.05, 0.1, 0.0]),
    ("ll", 2, 1, [0.0, 0.01, 0.2, 0.03]),
    ("none", 3, 1, [0.1, 0.2]),
]


def close(estimate, expected, sigma2):
    assert_allclose(estimate.value, expected[0], atol=1e-7)
    assert_allclose(estimate.sd**2 / sigma2, expected[1], atol=1e-7, rtol=1e-7)


@pytest.mark.parametrize("gaps", [(), (0, 2, 3, 17, 18, 19, 35)], ids=["whole", "gaps"])
@pytest.mark.parametrize("start", ["diffuse", "legacy"])
@pytest.mark.parametrize(("trend", "cycle", "count", "q"), MODELS)
def test_against_dense_algebra(rng, trend, cycle, count, q, start, gaps):
    y, x = wandering(rng, 36, cycle=cycle), rng.normal(2, 3, (39, count))
    x[:22, 1:] = 0  # a step that comes long after the diffuse phase of all else
    y[list(gaps)] = np.nan
    tune_in = 8 * (start == "legacy")
    keywords = {
        "trend": trend,
        "cycle": cycle,
        "regressors": x,
        "q": q,
        "start": start,
        "tune_in": tune_in,
    }
    result = kalman(y, forecast=3, **keywords)
    dense = Dense(
        np.append(y, [np.nan] * 3), q, trend, cycle, x, 100 if start == "legacy" else None
    )
    parts, states, sigma2 = result.smoothed, dense.states[:36], result.sigma2

    assert (result.innovations, sigma2, result.log_lc) == pytest.approx(
        dense.likelihood(tune_in), rel=1e-8
    )
    close(parts.model, dense.estimate(dense.signal[:36]), sigma2)
    if trend != "none":
        close(parts.trend, dense.estimate(states[:, 0]), sigma2)
        close(result.change, dense.estimate(states[-1, 0] - states[:, 0]), sigma2)
    if parts.increment:
        close(parts.increment[1:], dense.estimate(np.diff(states[:, 0], axis=0)), sigma2)
    if cycle:
        close(parts.cycle, dense.estimate(states[:, dense.cycle_state]), sigma2)
    for back, weight in enumerate(reversed(parts.weights), 1):
        close(weight, dense.estimate(states[:, -back]), sigma2)
    mean, variance = dense.estimate(dense.signal[36:])
    close(result.forecast, (mean, 1 + variance), sigma2)
    assert_allclose(np.diag(result.final_covariance), dense.estimate(states[-1])[1], rtol=1e-7)
    close(kalman(y, smooth=False, **keywords).estimates.model, dense.predictions()[:, :36], sigma2)


def test_a_comparison_of_inner_times(rng):
    y = wandering(rng, 30)
    result, dense = kalman(y, np.arange(1901, 1931), q=0.02, compare=(1920, 1905)), Dense(y, [0.02])
    mean, variance = dense.estimate(dense.states[4, 0] - dense.states[19, 0])
    assert (result.comparison.difference, result.comparison.sd**2) == pytest.approx(
        (float(mean), variance * result.sigma2)
    )


def test_a_series_of_several_blocks_against_statsmodels(rng):
    y = wandering(rng, 5000, 1e-4, cycle=7)
    y[2040:2060] = np.nan
    result = kalman(y, cycle=7, q=[1e-4, 1e-2])
    model = UnobservedComponents(y, "strend", seasonal=7, use_exact_diffuse=True)
    model.ssm.tolerance = 0
    reference = model.smooth(result.sigma2 * np.array([1, 1e-4, 1e-2]))
    assert_allclose(result.smoothed.trend.value, reference.level.smoothed, atol=1e-6)
    assert_allclose(result.smoothed.trend.sd**2, reference.level.smoothed_cov, rtol=1e-6)
    assert_allclose(result.smoothed.cycle.value, reference.seasonal.smoothed, atol=1e-6)
    assert result.log_likelihood == pytest.approx(reference.llf_obs[8:].sum())


@pytest.mark.parametrize("orders", [(1, 1, 0), (2, 1, 1), (0, 2, 1)])
def test_an_arima_trend_against_statsmodels(rng, orders):
    y = np.cumsum(np.convolve(rng.normal(size=152), [1, 0.8, 0.4], "valid")) + rng.normal(size=150)
    result = kalman(y, arima=orders)
    model = SARIMAX(y, order=orders, measurement_error=True, use_exact_diffuse=True)
    reference = model.smooth([*result.ar, *result.ma, result.sigma2, result.q[0] * result.sigma2])
    assert result.log_likelihood == pytest.approx(reference.llf_obs[orders[1] :].sum())
    assert_allclose(
        result.smoothed.trend.value, model.ssm["design"][0] @ reference.smoothed_state, atol=1e-6
    )


@pytest.mark.parametrize("tune_in", [0, 50])
@pytest.mark.parametrize("q", [0, 1e-12, 1e-3, 1e4])
@pytest.mark.parametrize("cycle", [0, 4, 7, 12])
def test_the_quick_recursions_equal_the_full_filter(rng, cycle, q, tune_in):
    parts = [
        components.build_integrated_random_walk(),
        *([components.build_cycle(cycle)] if cycle else []),
    ]
    engine = Engine(combine(parts), [q, 0.01][: len(parts)])
    engine.load(wandering(rng, 3000, 1e-5, cycle) / 100, tune_in)
    assert engine.likelihood.unbroken
    assert engine.log_lc(exactly=False) == pytest.approx(engine.log_lc(exactly=True), abs=1e-5)
