"""Each method's test of independence takes its fitted parameters off the degrees of freedom."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import VAR
from support import FIXTURES
from support.dense import wandering

from trendtools import arfit, kalman, seasonal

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
