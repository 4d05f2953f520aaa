import numpy as np
import pytest
from scipy import stats
from statsmodels.api import OLS

from trendtools import seasonal
from trendtools.methods.seasonal.hegy import hegy_test


def regression(y, lags, skipped):
    rows = []
    for t in range(skipped + 4, len(y)):
        y1, y2, y3, y4 = y[t - 4 : t][::-1]
        own = [y[t - lag] - y[t - lag - 4] for lag in range(1, lags + 1)]
        rows.append(
            [y1 + y2 + y3 + y4, -(y1 - y2 + y3 - y4), y4 - y2, y3 - y1, *own, t, *np.eye(4)[t % 4]]
        )
    return OLS((y[4:] - y[:-4])[skipped:], np.array(rows)).fit()


def test_statistics_and_lags_against_ordinary_regressions(rng):
    y = np.convolve(rng.normal(size=(31, 4)).cumsum(axis=0).ravel(), [1, 0.9, 0.5], "valid")
    found = hegy_test(y, None, 1)
    assert found.lags == np.argmin([regression(y, lags, 8).bic for lags in range(9)]) > 0
    fit = regression(y, found.lags, found.lags)
    expected = [*fit.tvalues[:2], fit.f_test(np.eye(len(fit.params))[2:4]).fvalue]
    assert [test.statistic for test in (found.t_pi1, found.t_pi2, found.F_pi3pi4)] == pytest.approx(
        expected
    )


@pytest.mark.slow
def test_p_values_are_uniform_for_seasonal_random_walks(rng):
    tests = [
        hegy_test(rng.normal(size=(15, 4)).cumsum(axis=0).ravel() + np.arange(60), 1, 1)
        for _ in range(600)
    ]
    for name in ("t_pi1", "t_pi2", "F_pi3pi4"):
        assert (
            stats.kstest([getattr(test, name).p_value for test in tests], "uniform").pvalue > 0.01
        )


def test_white_noise_rejects_every_root(rng):
    found = hegy_test(rng.normal(size=200), 0, 1)
    assert found.decision == 0
    assert max(found.t_pi1.p_value, found.t_pi2.p_value, found.F_pi3pi4.p_value) < 0.001


def test_a_gap_leaves_the_test_out(rng):
    result = seasonal(np.where(np.arange(40) == 20, np.nan, rng.normal(size=40)))
    assert result.hegy is None
    assert "HEGY is left out, since the series has gaps" in result.warnings
