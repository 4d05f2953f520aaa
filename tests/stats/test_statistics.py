"""The shared diagnostics and tail areas, against scipy and statsmodels."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, normal_ad

from trendtools.stats import diagnostics, distributions


@pytest.mark.parametrize("freedom", [1, 2, 7, 100, 5001])
def test_tail_areas(freedom):
    assert distributions.t95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-9)
    for x in (0.01, 0.9, 2.5, 8.0):
        assert distributions.t_two_sided(x, freedom) == pytest.approx(
            2 * stats.t.sf(x, freedom), rel=1e-8
        )
        assert distributions.f_tail(x, 5, freedom) == pytest.approx(
            stats.f.sf(x, 5, freedom), rel=1e-8
        )
        expected = stats.chi2.sf(x * freedom, freedom)
        assert distributions.chi_squared_tail(x * freedom, freedom) == pytest.approx(
            expected, rel=1e-8
        )


def test_innovation_tests(rng):
    values = rng.standard_t(5, 90)
    found = diagnostics.check_innovations(values, fitted=1)
    reference = acorr_ljungbox(values, [10], model_df=1).iloc[0]
    assert (found.independence.statistic, found.independence.p_value) == pytest.approx(
        tuple(reference)
    )
    assert (found.normality.statistic, found.normality.p_value) == pytest.approx(
        tuple(stats.jarque_bera(values))
    )
    ratio = np.sum(values[60:] ** 2) / np.sum(values[:30] ** 2)
    assert found.constant_variance.p_value == pytest.approx(
        2 * stats.f.sf(max(ratio, 1 / ratio), 30, 30)
    )


def test_anderson_darling_has_stephens_1974_factor(rng):
    values = rng.normal(size=48)
    assert diagnostics.anderson_darling(values) == pytest.approx(
        normal_ad(values)[0] * (1 + 4 / 48 - 25 / 48**2)
    )


def test_anderson_darling_survives_an_outlier():
    assert 100 < diagnostics.anderson_darling(np.append(np.zeros(5000), 1.0)) < np.inf


def test_autocovariances_use_the_pairs_that_exist():
    found = diagnostics.autocovariances(np.array([1, -1, np.nan, 2, -2]), 2)
    assert found == pytest.approx([10 / 4, -5 / 2, -2 / 1])
