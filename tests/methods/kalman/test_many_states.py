"""The shortcuts for long cycles leave the likelihood and its optimum as they are."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support.dense import wandering

from trendtools import kalman, kernels
from trendtools.statespace import components, engine
from trendtools.statespace.model import combine

pytestmark = pytest.mark.skipif(not kernels.compiled(), reason="long cycles need compiled kernels")


@pytest.mark.parametrize("empty", [0, 30])
@pytest.mark.parametrize(
    "trend", [components.build_local_level, components.build_local_linear_trend]
)
def test_the_kept_opening_serves_any_ratios(rng, trend, empty):
    model = combine([trend(), components.build_cycle(45)])
    fitter = engine.Engine(model, np.ones(len(model.loadings)))
    fitter.load(np.append(np.full(empty, np.nan), wandering(rng, 200, cycle=45)))
    every = [np.zeros(len(model.loadings)), *10 ** rng.uniform(-8, 1, (5, len(model.loadings)))]

    def log_lc(ratios, exactly):
        fitter.parameters[:] = ratios
        return fitter.log_lc(exactly=exactly)

    expected = [log_lc(ratios, True) for ratios in every]
    fitter.likelihood.keep_opening()
    assert fitter.likelihood.opening_steps == empty + model.initial_columns.shape[1]
    assert list(fitter.parameters) == list(every[-1])
    assert [log_lc(ratios, False) for ratios in every] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize(
    "keywords", [{}, {"trend": "ll"}, {"arima": (1, 1, 0)}, {"q": (None, 0.01), "tune_in": 60}]
)
def test_the_optimum_is_that_of_the_plain_search(rng, monkeypatch, keywords, gap):
    y = wandering(rng, 200, cycle=42)
    y[100] = np.nan if gap else y[100]
    quick = kalman(y, cycle=42, **keywords)
    monkeypatch.setattr(engine, "MANY_STATES", 1000)
    assert quick.log_lc <= kalman(y, cycle=42, **keywords).log_lc + 1e-6


@pytest.mark.slow
def test_rounding_does_not_keep_the_search_going(rng):
    y = lfilter([1], [1, -0.8], rng.normal(size=1100))
    search = kalman(y, cycle=365).optimisation
    assert search.converged
    assert search.evaluations < 400
