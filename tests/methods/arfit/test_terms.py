"""A line, a cycle and regressors, against statsmodels, and through `simulate ar`."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.api import VAR, AutoReg
from support import FIXTURES, read_csv, write_csv

from trendtools import InputError, arfit

STEPS = np.arange(206)
RAIN = 50 + np.random.default_rng(2).normal(size=206)
DATA = np.loadtxt(FIXTURES / "ar2/example/ar2.csv", delimiter=",", skiprows=1)
DATA += (0.05 * STEPS + np.array([3, 0, -1, 5])[STEPS % 4] + RAIN)[:200, None] * [1, -2]
QUARTERS = pd.period_range("1970Q3", periods=206, freq="Q")
ALL = {"pmin": 2, "pmax": 2, "detrend": True, "cycle": 4}


@pytest.mark.parametrize(("detrend", "cycle"), list(product([False, True], [0, 4])))
def test_against_statsmodels(detrend, cycle):
    seasons = np.eye(4)[STEPS % 4]
    exog = np.column_stack([(seasons[:, :3] - seasons[:, 3:])[:, :cycle], RAIN])
    model, trend = VAR(DATA, exog[:200]), "ct" if detrend else "c"
    reference = model.fit(2, trend=trend)
    choices = {"detrend": detrend, "cycle": cycle, "regressors": RAIN}
    found = arfit(DATA, pmin=2, pmax=2, forecast=6, granger=True, **choices)
    margins = reference.stderr * stats.t.ppf(0.975, reference.df_resid)
    for end, expected in (("", reference.params), ("_err", margins)):
        line, means, weights = (
            getattr(found.terms, f"{n}{end}") for n in ("trend", "cycle", "weights")
        )
        parts = [getattr(found, f"w{end}"), line, means[:3] if cycle else None, weights]
        parts.append(np.hstack(getattr(found, f"A{end}")).T)
        assert_allclose(np.vstack([part for part in parts if part is not None]), expected, 1e-6)
    assert_allclose(found.C, reference.sigma_u)
    assert_allclose(found.residuals[0], reference.resid, atol=1e-8)
    ahead = reference.forecast_interval(DATA[-2:], 6, exog_future=exog[200:])
    assert_allclose([found.forecast.value, found.forecast.lower, found.forecast.upper], ahead)
    expected = reference.test_causality(1, 0)
    assert_allclose(found.granger[0].statistic, expected.test_statistic)
    assert_allclose(found.granger[0].p_value, expected.pvalue, 1e-6)
    # Their BIC counts all equations, and uses the covariance for the cross-product.
    assert_allclose(found.sbc, reference.bic / 2)


def test_without_an_intercept_the_cycle_holds_the_means():
    reference = AutoReg(DATA[:, 0], 2, trend="t", seasonal=True, period=4).fit()
    found = arfit(DATA[:, 0], intercept=False, forecast=5, **ALL)
    assert_allclose(
        np.r_[found.terms.trend, found.terms.cycle[:, 0], found.A.flat], reference.params
    )
    assert_allclose(found.forecast.value[:, 0], reference.forecast(5))
    assert (found.w, found.w_err) == (0, None)


def test_the_command_and_python_agree_on_dates(cli):
    table = pd.DataFrame(DATA, QUARTERS[:200], ["a", "b"]).reindex(QUARTERS).assign(rain=RAIN)
    table = table.drop(QUARTERS[[50, 90]])
    table.to_csv("t.csv", index_label="quarter")
    line = "arfit t.csv --pmin 2 --pmax 2 --detrend --cycle 4 --regressor rain --forecast 6"
    printed = cli(f"{line} --json --out out").json
    # By their dates: backwards, and with rows that the values lack.
    found = arfit(table[["a", "b"]].dropna(), regressors=table["rain"][::-1], forecast=6, **ALL)
    assert_allclose(found.forecast.value, printed["forecast"]["value"])
    assert found.summary() + "\n" == cli(line).out
    assert found.terms.seasons == ("Q3", "Q4", "Q1", "Q2")
    assert (found.forecast.label[0], found.forecast.time[0]) == ("2020Q3", 2020.5)
    assert "2021Q4" in found.summary()
    assert [row["time"] for row in read_csv("out/forecast.csv")][1:3] == ["2020Q3", "2020Q4"]
    terms = {row["variable"] for row in read_csv("out/coefficients.csv")}
    assert {"(trend)", "(season Q1)", "rain"} <= terms
    titles = [figure.get_suptitle() for figure in found.plot()]
    assert titles[1:] == ["Forecasts of a, b", "The cycle in the equations of a, b"]


def test_dated_trials_share_the_calendar():
    kept = np.r_[0:77, 90:200]
    frame = pd.DataFrame(DATA, QUARTERS[:200]).iloc[kept]
    whole, parts = (arfit(frame, trial=trial, forecast=2, **ALL) for trial in (None, kept > 80))
    assert_allclose(parts.terms.cycle, whole.terms.cycle)
    assert_allclose(parts.forecast.value, whole.forecast.value)
    assert parts.terms.seasons == whole.terms.seasons
    assert parts.forecast.label == whole.forecast.label


def test_a_season_without_rows_has_no_mean_and_no_forecast():
    values = np.where(STEPS[:200, None] % 4 == 0, np.nan, DATA)
    found = arfit(values, pmax=1, cycle=4)
    assert list(np.isnan(found.terms.cycle[:, 0])) == [True, True, False, False]
    with pytest.raises(InputError, match="no forecast can be made for step 1"):
        arfit(values, pmax=1, cycle=4, forecast=1)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"regressors": np.ones(200)}, "regressor x1 is constant"),
        ({"regressors": STEPS, "detrend": True}, "regressor x1 is collinear"),
        ({"regressors": STEPS % 2, "cycle": 4}, "regressor x1 is collinear"),
        ({"regressors": DATA[:, 1]}, "v2 follows exactly"),
        ({"regressors": RAIN[:150]}, "a row for each of 200"),
        ({"regressors": RAIN, "forecast": 8}, "x1 at step 7.*lower forecast to 6"),
        ({"regressors": RAIN * np.nan}, "x1 has no values"),
        ({"cycle": 1}, "at least 2"),
        ({"cycle": 150}, "two cycles"),
        ({"rate": 0}, "positive"),
    ],
)
def test_unusable_terms_are_refused(choices, message):
    with pytest.raises(InputError, match=message):
        arfit(DATA, **choices)


def test_terms_are_simulated_and_recovered(cli, refused, rng):
    model = arfit(DATA, regressors=RAIN, regressor_names="rain", **ALL)
    Path("model.json").write_text(json.dumps(model.to_dict()))
    write_csv("rain.csv", rain=50 + rng.normal(size=5000))
    refused("give a table .* --regressors", "simulate ar model.json --length 5")
    refused("5001 rows", "simulate ar model.json --length 5001 --regressors rain.csv")
    cli("simulate ar model.json --length 5000 --regressors rain.csv --out drawn")
    flags = "--pmin 2 --pmax 2 --detrend --cycle 4 --regressor rain --level 0.9999 --json"
    again = cli(f"arfit drawn/simulated.csv {flags}").json
    assert (abs(again["w"] - model.w) < again["w_err"]).all()
    for name in ("trend", "cycle", "weights"):
        error = abs(again["terms"][name] - getattr(model.terms, name))
        assert (error < again["terms"][f"{name}_err"]).all()


def test_a_model_without_noise_follows_its_terms(cli):
    terms = {"trend": [0.5], "cycle": [[1], [-1]]}
    Path("model.json").write_text(json.dumps({"A": [], "w": [3], "C": [[0]], "terms": terms}))
    assert_allclose(cli("simulate ar model.json --length 3 --json").json["v1"], [4.5, 3, 5.5])


@pytest.mark.parametrize("terms", [3, {"trend": [1, 2]}, {"cycle": [[None]]}, {"weights": [[1]]}])
def test_bad_saved_terms_are_refused(refused, terms):
    Path("model.json").write_text(json.dumps({"A": [[[0.5]]], "C": [[1]], "terms": terms}))
    refused("terms may hold", "simulate ar model.json --length 5")
