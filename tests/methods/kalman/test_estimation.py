"""The optimum, its invariances, the questions asked of it, and refusals."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter
from statsmodels.tsa.api import UnobservedComponents
from support.dense import Dense, wandering

from trendtools import InputError, kalman
from trendtools.stats.classification import classify_change


@pytest.mark.parametrize("seed", range(12))
def test_no_point_of_a_grid_beats_the_legacy_optimum(seed):
    y = wandering(np.random.default_rng(seed), 32, 10.0 ** -(seed % 4))
    grid = [0, *np.logspace(-7, 0, 40), *np.linspace(0, 1, 40)]
    best = min(kalman(y, q=q, start="legacy").log_lc for q in grid)
    assert kalman(y, start="legacy").log_lc <= best + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("start", ["legacy", "diffuse"])
def test_no_point_of_a_grid_beats_the_optimum_of_three_ratios(rng, start):
    y = wandering(rng, 60, cycle=4) + np.cumsum(rng.normal(size=60))
    keywords = {"trend": "ll", "cycle": 4, "start": start}
    best = min(
        kalman(y, q=q, **keywords).log_lc for q in product([0, 1e-3, 0.01, 0.1, 0.4, 1], repeat=3)
    )
    assert kalman(y, **keywords).log_lc <= best + 1e-9


def test_q_is_converged(rng):
    y = wandering(rng, 40)
    (q,) = kalman(y).q
    found = minimize_scalar(
        lambda x: Dense(y, [q * np.exp(x)]).likelihood()[2], (-0.1, 0.1), options={"xtol": 1e-3}
    )
    assert abs(found.x) < 1e-5


def test_the_optimum_is_as_good_as_that_of_statsmodels(rng):
    y = wandering(rng, 200, cycle=4)
    result = kalman(y, cycle=4)
    model = UnobservedComponents(y, "strend", seasonal=4, use_exact_diffuse=True)
    assert (
        model.loglike(result.sigma2 * np.array([1, *result.q])) >= model.fit(disp=False).llf - 1e-7
    )


def test_only_the_legacy_start_caps_q(rng):
    y = wandering(rng, 200, q=9)
    assert kalman(y).q[0] > 3
    capped = kalman(y, start="legacy")
    assert (capped.q, capped.optimisation.on_bound) == ((1.0,), (("trend", "upper"),))


@given(st.integers(-60, 60), st.integers(-30, 30), st.floats(-1e5, 1e5))
def test_results_follow_units_and_ignore_origins(y_power, x_power, shift):
    rng = np.random.default_rng(3)
    x = rng.normal(size=50)
    y = wandering(rng, 50) + 2 * x
    y_unit, x_unit = 10.0**y_power, 10.0**x_power
    plain = kalman(y, regressors=x, q=[None, 0])
    moved = kalman((y + shift) * y_unit, regressors=(x - shift / 100) * x_unit, q=[None, 0])
    assert moved.q == pytest.approx(plain.q, rel=1e-5)
    assert moved.sigma2 / y_unit**2 == pytest.approx(plain.sigma2, rel=1e-6)
    assert_allclose(moved.change.value / y_unit, plain.change.value, atol=1e-5)
    assert_allclose(
        moved.smoothed.weights[0].value * x_unit / y_unit,
        plain.smoothed.weights[0].value,
        rtol=1e-6,
    )


def test_a_simulated_arima_trend_is_recovered(rng):
    trend = np.cumsum(lfilter([1], [1, -0.8], rng.normal(0, 0.5, 4000)))
    result = kalman(trend + rng.normal(size=4000), arima=(1, 1, 0))
    assert (*result.ar, *result.q, result.sigma2) == pytest.approx((0.8, 0.25, 1), rel=0.15)


def test_95_percent_limits_cover_about_95_percent(rng):
    covered = []
    for _ in range(200):
        trend = np.cumsum(np.cumsum(rng.normal(0, 0.1, 200)))
        found = kalman(trend + rng.normal(size=200)).smoothed.trend
        covered.append(np.abs(found.value - trend) < 1.96 * found.sd)
    assert 0.93 < np.mean(covered) < 0.96


def test_the_t_test_and_the_chance_of_exceeding(rng):
    result = kalman(np.exp(wandering(rng, 60) / 10), log=True, compare=(10, 50), exceed=2.0)
    found, trend, quantile = result.comparison, result.smoothed.trend, stats.t.ppf(0.975, 58)
    assert found.p_value == pytest.approx(2 * stats.t.sf(abs(found.difference) / found.sd, 58))
    assert found.upper == pytest.approx(found.difference + quantile * found.sd)
    for chance, shift in ((result.exceedance.chance, 0), (result.exceedance.upper, quantile)):
        assert_allclose(
            chance, stats.norm.sf(np.log(2), trend.value + shift * trend.sd, result.sigma2**0.5)
        )
    assert_allclose(1 / result.exceedance.return_period, result.exceedance.chance, atol=1e-300)


@pytest.mark.parametrize("log", [True, False])
def test_a_growing_index_has_its_yearly_rate(rng, log):
    years = 2000 + np.arange(60) / 4
    found = kalman(
        100 * 1.08 ** (years - 2000) + rng.normal(size=60), years, log=log, classify=True
    ).classification
    assert found.lower[0] < 1.08 < found.upper[0] < 1.085
    assert found.classes[0] == "strong increase"


@pytest.mark.parametrize(
    ("limits", "name"),
    [
        ((1.06, 1.2), "strong increase"),
        ((0.8, 0.94), "steep decline"),
        ((1.01, 1.04), "moderate increase"),
        ((0.9, 0.99), "moderate decline"),
        ((0.96, 1.04), "stable"),
        ((0.96, 1.06), "uncertain"),
    ],
)
def test_classes_of_change(limits, name):
    assert classify_change(*limits) == name


def test_the_legacy_prior_is_reported_when_it_moves_a_weight(rng):
    x = rng.normal(size=60)
    y = wandering(rng, 60) + 3 * x
    assert not kalman(y, regressors=x, q=[0.01, 0], start="legacy").warnings
    assert (
        "start='diffuse'" in kalman(y, regressors=x / 1000, q=[0.01, 0], start="legacy").warnings[0]
    )


def test_a_regressor_without_future_values_keeps_its_last(rng):
    y, x = wandering(rng, 40), rng.normal(size=40)
    short = kalman(y, regressors=x, forecast=2)
    assert "keep its last" in short.warnings[0]
    assert_allclose(
        short.forecast.value, kalman(y, regressors=[*x, x[-1], x[-1]], forecast=2).forecast.value
    )


NOISE = np.random.default_rng(0).normal(size=(30, 2))


@pytest.mark.parametrize(
    ("values", "keywords", "message"),
    [
        (np.full(30, 2.5), {}, "constant"),
        (1e6 + 0.1 * np.arange(30), {}, "straight line"),
        (0.1 * np.arange(30), {"start": "legacy"}, "straight line"),
        (np.full(30, np.nan), {}, "missing"),
        (NOISE[:3, 0], {}, "at least 4"),
        (NOISE[:, 0], {"regressors": NOISE[:, [1, 1]] * [1, -3]}, "regressor 2 is collinear"),
        (NOISE[:, 0], {"regressors": np.arange(30)}, "regressor 1 is collinear"),
        (NOISE[:, 0], {"start": "legacy", "tune_in": 30}, "no innovations"),
        (NOISE[:, 0], {"log": True}, "positive"),
        (NOISE[:, 0], {"q": -1}, "q must be .* not -1"),
        (NOISE[:, 0], {"cycle": 400}, "limit on states"),
        (NOISE[:, 0], {"forecast": 10**7}, "limit on readings"),
        (np.arange(9.0) ** 3, {"time": range(5)}, "time has 5 entries for 9"),
        (NOISE[:, 0], {"compare": (1, 31)}, "not one of the times"),
        ([1, 2, np.inf, 4, 5], {}, "finite"),
    ],
)
def test_refusals(values, keywords, message):
    with pytest.raises(InputError, match=message):
        kalman(values, **keywords)
