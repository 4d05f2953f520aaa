"""Gaps, absent times and business days."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.api import VARMAX
from support import FIXTURES

from trendtools import InputError, arfit

DATA = np.loadtxt(FIXTURES / "ar2/example/ar2.csv", delimiter=",", skiprows=1)


def test_the_fit_is_that_of_the_rows_whose_lags_are_there():
    frame = pd.DataFrame(DATA, pd.period_range("1990-01", periods=200, freq="M"), copy=True)
    frame.iloc[[20, 21, 90]] = np.nan
    frame.iloc[150, 1] = np.nan
    lags = pd.concat([frame.shift(lag) for lag in range(5)], axis=1).dropna().to_numpy()
    reference = OLS(lags[:, 1], add_constant(lags[:, 2:6])).fit()
    for values in (frame, frame.dropna(), frame.to_numpy()):
        found = arfit(values, pmax=4)
        assert (found.order, found.n, found.lost_to_gaps) == (2, len(lags), 196 - len(lags))
        assert_allclose(np.r_[found.w[1], found.A[:, 1].flat], reference.params)
        assert_allclose(found.A_err[:, 1].flat, np.diff(reference.conf_int())[1:, 0] / 2)
        assert any("180 of 196 rows" in text for text in found.warnings)
        assert np.isnan(found.residuals[0][:, 0]).sum() == 10
        assert found.residual_test.p_value > 0.05


@pytest.mark.parametrize("holes", [[(-2, 0)], [(-2, 0), (-2, 1), (-4, 1), (-6, 0)]])
def test_forecasts_bridge_a_late_gap_as_a_kalman_filter_does(holes):
    values = DATA.copy()
    values[tuple(zip(*holes))] = np.nan
    found = arfit(values, pmin=2, pmax=2, forecast=4)
    root = np.linalg.cholesky(found.C)[np.tril_indices(2)]
    model = VARMAX(values, order=(2, 0)).filter(np.r_[found.w, np.hstack(found.A).flat, root])
    expected = model.get_forecast(4)
    assert_allclose(found.forecast.value, expected.predicted_mean)
    assert_allclose(found.forecast.sd, expected.se_mean)


def test_weekends_are_no_gaps_but_holidays_are(cli):
    days = pd.bdate_range("2021-01-04", periods=203)
    rain = pd.Series(np.cos(np.arange(400.0) ** 2), pd.date_range("2021", periods=400), name="rain")
    frame = pd.DataFrame(DATA, days[:200], ["a", "b"]).drop(days[60])
    choices = {"pmax": 3, "forecast": 3, "cycle": 5}
    found = arfit(frame, regressors=rain, **choices)
    plain = arfit(frame.reindex(days).to_numpy(), regressors=rain[days].to_numpy(), **choices)
    assert found.n == 193
    assert_allclose(found.forecast.value, plain.forecast.value)
    assert found.forecast.label == ("2021-10-11", "2021-10-12", "2021-10-13")
    assert found.terms.seasons[::4] == ("Monday", "Friday")
    frame.reindex(days).join(rain).to_csv("t.csv", index_label="date")
    printed = cli("arfit t.csv --pmax 3 --forecast 3 --cycle 5 --regressor rain")
    assert printed.out == found.summary() + "\n"
    assert "working day" in printed.err


def test_too_many_gaps_are_refused():
    values = DATA.copy()
    values[::4] = np.nan
    assert arfit(values, pmax=2).n == 50
    with pytest.raises(InputError, match=r"gaps leave too few rows.*order 2 is the highest"):
        arfit(values, pmax=3)


def test_the_default_orders_spare_the_rows_between_many_gaps():
    values = DATA.copy()
    values[::12] = np.nan
    assert arfit(values, pmax=9).n == 32
    found = arfit(values)
    assert (found.orders[-1], found.order, found.n) == (6, 2, 81)


def test_the_residual_test_keeps_its_size_with_gaps_and_terms(rng):
    def p_value():
        values = rng.normal(size=(100, 2))
        values[rng.random(100) < 0.1] = np.nan
        return arfit(values, pmax=1, cycle=12, detrend=True).residual_test.p_value

    assert 0.4 < np.mean([p_value() for _ in range(100)]) < 0.6
