"""Each method's test of independence takes its fitted parameters off the degrees of freedom."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import VAR
from support import FIXTURES
from support.dense import wandering

from trendtools import arfit, kalman, seasonal
from trendtools.stats.diagnostics import check_independence, ljung_box

AR2 = np.loadtxt(FIXTURES / "ar2/example/ar2.csv", delimiter=",", skiprows=1)


@pytest.mark.parametrize(
    ("model", "fitted"),
    [
        ({"q": 0.01}, 0),
        ({}, 1),
        ({"trend": "ll"}, 2),
        ({"cycle": 4}, 2),
        ({"cycle": 4, "q": [None, 0]}, 1),
        ({"arima": (1, 1, 1)}, 3),
    ],
    ids=str,
)
def test_ljung_box_of_kalman_against_statsmodels(rng, model, fitted):
    result = kalman(wandering(rng, 80), **model)
    found = result.tests.independence
    innovations = result.standardised_innovations[-result.innovations :]
    expected = acorr_ljungbox(innovations, [found.lags], model_df=fitted).iloc[0]
    assert found.statistic == pytest.approx(expected.lb_stat)
    assert found.p_value == pytest.approx(expected.lb_pvalue)


# Two variance ratios are always fitted; a and b only where they are not held at 1.
@pytest.mark.parametrize(
    ("a", "b", "model", "fitted"), [(0.5, 0.5, 0, 4), (1, 0.5, 1, 3), (0.5, 1, 2, 3), (1, 1, 3, 2)]
)
def test_ljung_box_of_seasonal_against_scipy(cli, a, b, model, fitted):
    cli(f"simulate seasonal --a {a} --b {b} --length 200 --seed 2 --out .")
    values = np.loadtxt("simulated.csv", delimiter=",", skiprows=1, usecols=-1)
    result = seasonal(values, hegy=False, compare_likelihoods=False)
    found = result.tests.independence
    assert result.decision == model
    assert found.p_value == pytest.approx(stats.chi2.sf(found.statistic, found.lags - fitted))


@pytest.mark.parametrize(("variables", "order"), [(2, 2), (2, 4), (3, 3)])
def test_li_mcleod_against_statsmodels(rng, variables, order):
    values = np.column_stack([AR2, rng.normal(size=len(AR2))])[:, :variables]
    found = arfit(values, pmin=order, pmax=order).residual_test
    reference = VAR(values).fit(order)
    plain = reference.test_whiteness(found.lags)
    # Li and McLeod add this to the plain portmanteau statistic, and keep its distribution.
    correction = variables**2 * found.lags * (found.lags + 1) / (2 * reference.nobs)
    statistic = plain.test_statistic + correction
    assert found.statistic == pytest.approx(statistic)
    assert found.p_value == pytest.approx(stats.chi2.sf(statistic, plain.df))


def test_ljung_box_counts_the_pairs_at_each_lag(rng):
    values = rng.normal(size=90)
    # Pairs of neighbours, five steps apart: lags 2, 3, 7 and 8 have no pair.
    values[np.arange(90) % 5 > 1] = np.nan
    centred = values - np.nanmean(values)
    statistic = 0
    for lag in (1, 4, 5, 6, 9, 10):
        products = centred[lag:] * centred[:-lag]
        correlation = np.nansum(products) / np.nansum(centred**2)
        statistic += 36 * 38 * correlation**2 / np.isfinite(products).sum()
    found = ljung_box(values, 10, fitted=1)
    assert (found.statistic, found.lags) == (pytest.approx(statistic), 6)
    assert found.p_value == pytest.approx(stats.chi2.sf(statistic, 5))


def test_ljung_box_of_one_reading_in_twelve_is_that_of_the_readings(rng):
    values = np.full(600, np.nan)
    values[3::12] = rng.normal(size=50)
    expected = acorr_ljungbox(values[3::12], [10]).iloc[0]
    assert ljung_box(values, 10).p_value == pytest.approx(expected.lb_pvalue)


@pytest.mark.parametrize(("correlation", "least", "most"), [(0, 0.03, 0.07), (0.6, 0.5, 1)])
def test_size_and_power_of_ljung_box_with_most_readings_missing(rng, correlation, least, most):
    draws = lfilter([1], [1, -correlation], rng.normal(size=(1000, 300)))
    draws[rng.random(draws.shape) < 0.7] = np.nan
    rejected = [check_independence(values, 0).p_value < 0.05 for values in draws]
    assert least < np.mean(rejected) < most
