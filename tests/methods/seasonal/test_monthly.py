"""Monthly data: the likelihood and HEGY against dense algebra, and each way in and out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal
from statsmodels.api import OLS
from statsmodels.tsa.api import UnobservedComponents
from support import read_csv, write_csv

from trendtools import InputError, seasonal
from trendtools.methods.seasonal.hegy import hegy_test
from trendtools.methods.seasonal.simulation import SimulationModel, simulate

MODULI = [1, 1, 0.5, 0.5, 0.5, 1]
SERIES = simulate(
    SimulationModel(var_irregular=1e-5).monthly(MODULI), 150, np.random.default_rng(1)
)
MONTHS = np.datetime64("2000-01") + np.arange(150)


def from_roots(moduli):
    roots = np.array(moduli) * np.exp(2j * np.pi * np.arange(1, 7) / 12)
    return np.poly([*roots, *roots[:5].conj()]).real


def dense_likelihood(y, fit):
    """The differenced series is a moving average, in which each gap is an unknown constant."""
    trend, roots = [1, -2, 1], from_roots(fit.moduli)
    both = np.convolve(trend, roots)
    row = np.zeros(len(y) - 13)
    parts = (fit.var_trend, roots), (fit.var_seasonal, trend), (fit.var_irregular, both)
    for variance, weights in parts:
        row[: len(weights)] += variance * np.correlate(weights, weights, "full")[len(weights) - 1 :]
    factor = np.linalg.cholesky(linalg.toeplitz(row))
    columns = [*np.eye(len(y))[np.isnan(y)], np.nan_to_num(y)]
    differenced = np.column_stack([np.convolve(column, both, "valid") for column in columns])
    white = linalg.solve_triangular(factor, differenced, lower=True)
    *gaps, left = np.abs(np.diag(np.linalg.qr(white, mode="r")))
    logs = np.log(np.diag(factor)).sum() + np.log(gaps).sum()
    return -logs - (left**2 + (len(row) - len(gaps)) * np.log(2 * np.pi)) / 2


@pytest.mark.parametrize("gaps", [[], [20, 21, 77]])
def test_the_likelihood_and_the_roots(gaps):
    values = SERIES.copy()
    values[gaps] = np.nan
    result = seasonal(values, MONTHS, hegy=False)
    assert (result.period, result.unit_roots, result.decision) == (12, (1, 2, 6), 32 + 16 + 1)
    assert result.to_dict()["filter"] == "(1 - sqrt(3) L + L^2)(1 - L + L^2)(1 + L)"
    assert len(result.models) == 1 + 6 + 5 + 4 + 3
    for fit in result.models:
        expected = dense_likelihood(values, fit)
        assert fit.log_likelihood == pytest.approx(expected, abs=1e-5)
        free = 8 - len(fit.unit_roots)
        assert fit.bic == pytest.approx(free * np.log(result.n) - 2 * expected, abs=1e-4)


@pytest.mark.slow
def test_gaps_in_the_first_year_leave_the_models_comparable():
    values = np.where(np.isin(np.arange(70), [1, 5, 17]), np.nan, SERIES[:70])
    result = seasonal(values, period=12)
    assert result.has_season
    assert "HEGY is left out, since the series has gaps" in result.warnings
    # With the sixth month first seen at step 30, every model has the last 40 terms.
    scaled = seasonal(1e3 * values, period=12)
    for ours, theirs in zip((*result.models, result.no_season), (*scaled.models, scaled.no_season)):
        assert theirs.bic - ours.bic == pytest.approx(2 * 40 * np.log(1e3), abs=1e-2)


def test_the_decomposition_against_statsmodels():
    values = simulate(SimulationModel().monthly([1] * 6), 96, np.random.default_rng(0))
    result = seasonal(values, period=12, hegy=False)
    fit = result.model(63)
    model = UnobservedComponents(values, "strend", seasonal=12, use_exact_diffuse=True)
    model.ssm.tolerance = 0
    reference = model.smooth([fit.var_irregular, fit.var_trend, fit.var_seasonal])
    assert result.decision == 63
    assert_allclose(result.decomposition.seasonal, reference.seasonal.smoothed, atol=1e-8)


def test_hegy_against_an_ordinary_regression():
    y, lags = SERIES[:72], np.arange(1, 13)
    waves = [wave(np.pi * j * lags / 6) for j in range(1, 6) for wave in (np.cos, np.sin)]
    waves = np.array([np.ones(12), *waves, (-1.0) ** lags])
    rows = [
        [*waves @ y[t - lags], y[t - 1] - y[t - 13], t, *np.eye(12)[t % 12]] for t in range(13, 72)
    ]
    fit = OLS(y[13:] - y[1:-12], np.array(rows)).fit()
    pairs = [fit.f_test(np.eye(26)[2 * j - 1 : 2 * j + 1]).fvalue for j in range(1, 6)]
    found = [test.statistic for test in hegy_test(y, 1, 1, 12).harmonics]
    assert found == pytest.approx([fit.tvalues[0], *pairs, fit.tvalues[11]])


def test_hegy_keeps_its_level(rng):
    walks = rng.normal(size=(300, 6, 12)).cumsum(axis=1)
    tests = [hegy_test(walk.ravel(), 1, 1, 12).harmonics for walk in walks]
    p_values = np.array([[test.p_value for test in row] for row in tests])
    assert_allclose(p_values.mean(axis=0), 0.5, atol=0.06)
    assert 0.03 < (p_values < 0.05).mean() < 0.07


def test_simulated_months_follow_their_polynomial(cli):
    flags = "--moduli 1,1,0.5,0.5,0.5,1 --var-trend 0 --var-irregular 0 --length 2000"
    drawn = cli(f"simulate seasonal {flags} --json").json
    shocks = signal.detrend(np.convolve(drawn["value"], from_roots(MODULI), "valid"))
    assert drawn["month"][:2] == ["1970-01", "1970-02"]
    assert shocks.var() == pytest.approx(1e-4, rel=0.1)


@pytest.mark.slow
def test_calibration_and_its_progress():
    calls = []
    keywords = {"period": 12, "hegy": False, "calibrate": 1}
    one = seasonal(SERIES[:60], jobs=1, progress=lambda *call: calls.append(call), **keywords)
    two = seasonal(SERIES[:60], jobs=2, **keywords)
    assert_array_equal(one.calibration.shares, two.calibration.shares)
    assert_allclose(one.calibration.shares.sum(axis=1), 1)
    assert one.calibration.models[0] == one.decision
    assert calls[-1] == (5, 5)
    assert "This decision follows in" in one.summary()


@pytest.mark.slow
def test_batch_rows_equal_single_runs(cli, rng):
    write_csv("wide.csv", month=MONTHS, roots=SERIES, noise=rng.normal(size=150))
    cli("batch seasonal wide.csv --hegy-lags 0 --jobs 1 --out batch")
    run = cli("seasonal wide.csv --hegy-lags 0 --out single --plot roots.png")
    rows = read_csv("batch/summary.csv")
    assert [row["unit_roots"] for row in rows] == ["1 2 6", ""]
    assert [row["has_season"].lower() for row in rows] == ["true", "false"]
    assert "1 2 6" in run.out
    for row, single in zip(rows, read_csv("single/decisions.csv"), strict=True):
        assert single.items() <= row.items()


@pytest.mark.parametrize(
    ("values", "keywords", "message"),
    [
        (SERIES[:59], {"period": 12}, "59 values and needs at least 60"),
        (SERIES, {"period": 6}, "period must be 4 for quarters or 12"),
        (SERIES, {"time": MONTHS, "period": 4}, "period=4 does not match"),
        (SERIES, {"time": pd.date_range("2000", periods=150, freq="2MS")}, "quarterly or monthly"),
        (np.where(np.arange(150) % 12 == 3, np.nan, SERIES), {"period": 12}, "twelve months"),
        (np.tile(np.arange(12) ** 2, 6), {"period": 12}, "repeats exactly"),
    ],
)
def test_refusals(values, keywords, message):
    with pytest.raises(InputError, match=message):
        seasonal(values, **keywords)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--moduli 1,1", "six numbers"),
        ("--moduli 1,1,1,1,1,-1", "not negative"),
        ("--moduli 1,1,1,1,1,9", "explodes"),
        ("--period 12 --a 0.5", "for quarters"),
        ("--period 4 --moduli 1,1,1,1,1,1", "for months"),
    ],
)
def test_simulate_refusals(refused, flags, message):
    refused(message, f"simulate seasonal {flags}")
