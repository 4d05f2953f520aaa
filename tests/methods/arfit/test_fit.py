"""The fit and what follows from it, against plain least squares and statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.api import VAR
from support import FIXTURES, read_csv, write_csv

from trendtools import InputError, arfit
from trendtools.methods.arfit import least_squares

DATA = np.loadtxt(FIXTURES / "ar2/example/ar2.csv", delimiter=",", skiprows=1)


def regression(trials, order, pmax, intercept):
    rows = [
        (trial[t - order : t][::-1].ravel(), trial[t])
        for trial in trials
        for t in range(pmax, len(trial))
    ]
    lags, targets = map(np.array, zip(*rows))
    design = np.column_stack([np.ones((len(lags), intercept)), lags])
    coefficients = np.linalg.lstsq(design, targets, rcond=None)[0]
    residuals = targets - design @ coefficients
    return design, coefficients, residuals.T @ residuals


@pytest.mark.parametrize("intercept", [1, 0])
def test_trials_against_one_regression_per_order(intercept, monkeypatch):
    monkeypatch.setattr(least_squares, "BLOCK_CELLS", 200)
    trials = np.split(DATA, [50, 120])
    result = arfit(
        DATA, trial=np.repeat([0, 1, 2], [50, 70, 80]), pmin=0, pmax=4, intercept=bool(intercept)
    )
    for order in range(5):
        design, _, products = regression(trials, order, 4, intercept)
        (rows, used), log_det = design.shape, np.linalg.slogdet(products)[1]
        assert result.sbc[order] == pytest.approx(log_det / 2 - (1 - used / rows) * np.log(rows))
        assert result.fpe[order] == pytest.approx(
            log_det / 2 - np.log(rows * (rows - used) / (rows + used))
        )
    design, coefficients, products = regression(trials, 2, 4, intercept)
    freedom = len(design) - design.shape[1]
    variances = np.outer(np.diag(products) / freedom, np.diag(np.linalg.inv(design.T @ design)))
    margins = stats.t.ppf(0.975, freedom) * np.sqrt(variances)
    assert result.order == 2
    assert_allclose(np.hstack(result.A), coefficients.T[:, intercept:])
    assert_allclose(np.hstack(result.A_err), margins[:, intercept:])
    assert_allclose(result.C, products / freedom)
    assert_allclose(result.w, coefficients[0] * intercept)
    assert result.w_err == (pytest.approx(margins[:, 0]) if intercept else None)


def test_forecasts_responses_and_granger_tests_against_statsmodels():
    result, reference = (
        arfit(DATA, pmin=2, pmax=2, forecast=6, impulse=5, granger=True),
        VAR(DATA).fit(2),
    )
    found = result.forecast
    assert_allclose(
        [found.value, found.lower, found.upper], reference.forecast_interval(DATA[-2:], 6)
    )
    assert_allclose(result.impulse.response, reference.irf(5).irfs)
    assert_allclose(result.impulse.orthogonal, reference.irf(5).orth_irfs)
    for test, (cause, effect) in zip(result.granger, [(0, 1), (1, 0)], strict=True):
        expected = reference.test_causality(effect, cause)
        assert_allclose(
            [test.statistic, test.p_value], [expected.test_statistic, expected.pvalue], rtol=1e-6
        )
    expected = reference.test_whiteness(20).test_statistic + 4 * 20 * 21 / (2 * 198)
    assert result.residual_test.statistic == pytest.approx(expected)


def test_spectra_integrate_to_the_covariances():
    spectrum = arfit(DATA, pmin=2, pmax=2, spectrum=True).spectrum
    covariances = VAR(DATA).fit(2).acf(2)
    cross = np.sqrt(spectrum.coherence[:, 0, 1] * spectrum.power.prod(axis=1))
    weights = np.r_[0.5, np.ones(511), 0.5] / 1024
    assert_allclose(weights @ spectrum.power, np.diag(covariances[0]))
    lagged = weights @ (cross * np.cos(spectrum.phase[:, 0, 1] + 2 * np.pi * spectrum.frequency))
    assert lagged == pytest.approx(covariances[1, 0, 1])


@pytest.mark.parametrize(
    ("shift", "units"), [(1e7, [1, 1]), (0, [1e-100, 1e-100]), (3, [1e-40, 1e40])]
)
def test_a_mean_or_units_change_nothing_that_they_should_not(shift, units):
    plain, moved = arfit(DATA), arfit((DATA + shift) * units)
    assert moved.order == plain.order
    assert_allclose(moved.C / np.outer(units, units), plain.C, rtol=1e-7)
    for name in ("eigenvalue", "period_err", "damping_time_err"):
        found, expected = (
            np.sort([getattr(mode, name) for mode in fit.modes]) for fit in (moved, plain)
        )
        assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("third", "message"),
    [
        (np.full(200, 0.1), "c is constant"),
        (DATA @ [2, -1] + 5, "a, b, c are collinear"),
        (np.arange(200.0), "c follows exactly"),
    ],
)
def test_unusable_columns_are_refused_by_name(third, message):
    with pytest.raises(InputError, match=message):
        arfit(np.column_stack([DATA, third]), names="abc")


def test_incomplete_rows_at_the_ends_are_trimmed_with_a_warning():
    result = arfit([[np.nan, np.nan], [1, np.nan], *DATA])
    assert_allclose(result.A, arfit(DATA).A)
    assert result.warnings == ("rows at the ends that lack some variable are left out: 1",)


def test_the_length_limits_the_order():
    assert arfit(DATA[:15]).orders[-1] == 4
    with pytest.raises(InputError, match="needs 18 rows, and there are 15"):
        arfit(DATA[:15], pmax=5)


def test_a_fitted_model_can_be_simulated_and_recovered(cli, example, tmp_path):
    example("ar2")
    first = cli("arfit ar2.csv --json")
    (tmp_path / "fitted.json").write_text(first.out)
    cli("simulate ar fitted.json --length 20000 --out drawn")
    questions = "--spectrum --impulse 2 --forecast 2 --granger"
    second = cli(f"arfit drawn/simulated.csv --json --out tables {questions}").json
    for key in ("w", "A", "C"):
        assert_allclose(second[key], first.json[key], atol=0.04)
    assert [float(row["damping_time"]) for row in read_csv("tables/modes.csv")] == [
        mode["damping_time"] for mode in second["modes"]
    ]


def test_time_and_trial_columns_are_no_variables(cli):
    write_csv(
        "runs.csv", run=np.repeat(["a", "b"], 100), year=np.tile(range(1901, 2001), 2), x=DATA[:, 0]
    )
    found = cli("arfit runs.csv --trial run --pmax 3 --json").json
    assert (found["names"], found["n"]) == (["x"], 194)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("{", "not JSON"),
        ('{"A": [[[0.5]]]}', "a model needs"),
        ('{"A": [[[1.5]]], "C": [[1]]}', "unstable"),
    ],
)
def test_bad_models_are_refused(refused, tmp_path, model, message):
    (tmp_path / "model.json").write_text(model)
    refused(message, "simulate ar model.json --length 5")
