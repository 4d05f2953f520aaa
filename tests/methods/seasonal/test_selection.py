"""The two likelihoods against direct computation, and the decision against the paper's tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize, stats
from statsmodels.tsa.api import UnobservedComponents
from support import FIXTURES, read_csv

from trendtools import InputError, seasonal
from trendtools.methods.seasonal.selection import choose_model
from trendtools.methods.seasonal.simulation import SimulationModel, simulate

SERIES = simulate(SimulationModel(a=0.6, var_trend=1e-5), 70, np.random.default_rng(5))


def selection(values, **keywords):
    return seasonal(values, hegy=False, compare_likelihoods=False, **keywords)


@pytest.mark.parametrize(
    "row", read_csv(FIXTURES / "seasonal_paper/series.csv"), ids=lambda row: row["series"]
)
def test_the_rule_gives_each_published_decision(row):
    aic, bic = ([float(row[f"{name}_{model}"]) for model in range(4)] for name in ("aic", "bic"))
    assert choose_model(aic, bic)[2] == int(row["decision"])


def moving_average_likelihood(y, a, b, var_trend, var_seasonal, var_irregular):
    trend, roots = [1, -2, 1], np.convolve([1, a], [1, 0, b])
    both = np.convolve(trend, roots)
    autocovariances = np.zeros(len(y) - 5)
    for variance, weights in ((var_trend, roots), (var_seasonal, trend), (var_irregular, both)):
        autocovariances[: len(weights)] += (
            variance * np.correlate(weights, weights, "full")[len(weights) - 1 :]
        )
    factor = np.linalg.cholesky(linalg.toeplitz(autocovariances))
    scores = linalg.solve_triangular(factor, np.convolve(y, both, "valid"), lower=True)
    return stats.norm.logpdf(scores).sum() - np.log(np.diag(factor)).sum()


def paper_likelihood(y, fit):
    """A textbook filter, backwards and then forwards, in extended precision if there is any."""
    ratios = np.array([fit.var_trend, 0, fit.var_seasonal, 0, 0], np.longdouble) / fit.var_irregular
    transition = linalg.block_diag(
        [[2, -1], [1, 0]], [[-fit.a, -fit.b, -fit.a * fit.b], [1, 0, 0], [0, 1, 0]]
    )
    design, mean = np.array([1, 0, 1, 0, 0]), np.array([y[-1], y[-1], 0, 0, 0])
    covariance, terms = 1e7 * (1 + ratios.sum()) * np.eye(5), []
    for value in (*y[::-1], *y):
        if not np.isnan(value):
            gain, error = covariance @ design, value - design @ mean
            terms.append((error, variance := 1 + design @ gain))
            mean, covariance = (
                mean + gain * error / variance,
                covariance - np.outer(gain, gain) / variance,
            )
        mean, covariance = (
            transition @ mean,
            transition @ covariance @ transition.T + np.diag(ratios),
        )
    errors, variances = np.array(terms[len(terms) // 2 :], dtype=float).T
    return (
        -(
            len(errors) * (np.log(2 * np.pi * np.mean(errors**2 / variances)) + 1)
            + np.log(variances).sum()
        )
        / 2
    )


def test_the_conditional_likelihood_is_that_of_the_moving_average():
    for fit, free in zip(selection(SERIES, likelihood="conditional").models, (4, 3, 3, 2)):
        value = moving_average_likelihood(
            SERIES, fit.a, fit.b, fit.var_trend, fit.var_seasonal, fit.var_irregular
        )
        assert fit.log_likelihood == pytest.approx(value, abs=1e-6)
        assert (fit.aic, fit.bic) == pytest.approx(
            (2 * free - 2 * value, free * np.log(70) - 2 * value)
        )


@pytest.mark.parametrize("gaps", [[], [10, 33, 34]])
def test_the_papers_likelihood(gaps):
    values = SERIES.copy()
    values[gaps] = np.nan
    for fit in selection(values).models:
        assert fit.log_likelihood == pytest.approx(paper_likelihood(values, fit), abs=1e-5)


def test_scipy_finds_no_better_optimum(rng):
    def cost(point):
        return -moving_average_likelihood(SERIES, *point[:2], *np.exp(point[2:]))

    bounds = np.array([(0, 1.5)] * 2 + [(-16, -5)] * 3)
    best = min(optimize.minimize(cost, rng.uniform(*bounds.T), bounds=bounds).fun for _ in range(6))
    assert selection(SERIES, likelihood="conditional").models[0].log_likelihood >= -best - 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b", "model"), [(0.5, 0.5, 0), (1, 0.5, 1), (0.5, 1, 2), (1, 1, 3)])
def test_clear_roots_are_found(rng, a, b, model):
    drawn = (simulate(SimulationModel(a, b, var_irregular=1e-5), 400, rng) for _ in range(20))
    decisions = [selection(values, likelihood="conditional").decision for values in drawn]
    assert decisions.count(model) >= 14  # AIC alone frees a true root in about one series of six


def test_the_decomposition_against_statsmodels(rng):
    values = simulate(SimulationModel(), 80, rng)
    result = selection(values, likelihood="conditional")
    fit, model = (
        result.models[3],
        UnobservedComponents(values, "strend", seasonal=4, use_exact_diffuse=True),
    )
    model.ssm.tolerance = 0
    reference = model.smooth([fit.var_irregular, fit.var_trend, fit.var_seasonal])
    assert result.decision == 3
    assert_allclose(result.decomposition.seasonal, reference.seasonal.smoothed, atol=1e-9)
    assert_allclose(result.decomposition.trend_sd**2, reference.level.smoothed_cov, rtol=1e-6)


def test_units_and_missing_ends_change_no_choice():
    plain, moved = selection(SERIES), selection([np.nan, *(1e9 * SERIES - 4e10), np.nan])
    differences = [ours.aic - theirs.aic for ours, theirs in zip(moved.models, plain.models)]
    assert_allclose(differences, 2 * 70 * np.log(1e9), atol=1e-5)


@pytest.mark.slow
def test_calibration_does_not_depend_on_the_threads():
    one, two = (
        selection(SERIES[:30], calibrate=7, jobs=jobs).calibration.shares for jobs in (1, 2)
    )
    assert_array_equal(one, two)
    assert_allclose(one.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("values", "keywords", "message"),
    [
        (SERIES[:19], {}, "19 values and needs at least 20"),
        (np.tile([1, 5, 2, 3], 10), {}, "repeats exactly"),
        (SERIES - 1, {"log": True}, "positive"),
        (SERIES, {"hegy_lags": 28}, "0 to 27 lags"),
    ],
)
def test_refusals(values, keywords, message):
    with pytest.raises(InputError, match=message):
        seasonal(values, **keywords)


def test_several_series_give_one_table(cli, example):
    example("uk_gas")
    cli("simulate seasonal --length 60 --out .")
    run = cli("seasonal ukgas.csv simulated.csv --log --out results")
    single = cli("seasonal ukgas.csv --log --json").json
    assert run.out.splitlines()[2].split() == ["ukgas", "simulated"]
    assert float(read_csv("results/decisions.csv")[0]["aic_2"]) == single["models"][2]["aic"]
