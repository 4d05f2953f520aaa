"""The test of breaks, the step check and the defaults for long tables."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg
from support import read_csv, write_csv

import trendtools
from trendtools.arguments import check_options
from trendtools.methods.breaks.noise import PHI_GRID, ar_residuals, fit_ar1_noise, make_ar1_noise
from trendtools.methods.breaks.search import BreakRules
from trendtools.methods.breaks.warnings import fit_best_step

GAPPY = np.array([1, 2, 3, 6, 7, 9, 10, 11, 12, 17, 18, 19, 21, 22])


def correlations(steps, phi):
    return phi ** np.abs(np.subtract.outer(steps, steps))


def dense_deviance(residuals, steps, phi):
    matrix, count = correlations(steps, phi) / (1 - phi**2), len(steps)
    squares = residuals @ np.linalg.solve(matrix, residuals)
    return count * np.log(squares / count) + np.linalg.slogdet(matrix)[1], squares


def bent(rng, count=60, corner=35, phi=0.3):
    time = np.arange(1, count + 1)
    noise = make_ar1_noise(rng.standard_normal((1, count)), time, phi)[0]
    return 20 / count * np.maximum(time - corner, 0) + 0.5 * noise


def test_deviance_equals_dense_algebra(rng):
    residuals, steps = rng.normal(size=14).cumsum() / 9 + rng.normal(size=14), np.arange(1, 15)
    phi = residuals[1:] @ residuals[:-1] / (residuals[1:-1] @ residuals[1:-1])
    found = fit_ar1_noise(residuals[None], steps)
    assert found.phi == pytest.approx([phi])
    assert [found.deviance[0], found.squares[0]] == pytest.approx(
        dense_deviance(residuals, steps, phi)
    )


def test_with_gaps_phi_is_the_likeliest(rng):
    residuals = make_ar1_noise(rng.normal(size=(1, 14)), GAPPY, 0.7)
    dense = np.array([dense_deviance(residuals[0], GAPPY, phi) for phi in PHI_GRID])
    best, found = dense[:, 0].argmin(), fit_ar1_noise(residuals, GAPPY)
    assert found.phi[0] == PHI_GRID[best]
    assert [found.deviance[0], found.squares[0]] == pytest.approx(dense[best])


@pytest.mark.parametrize("phi", [-0.5, 0.8])
def test_drawn_noise_has_the_covariance_of_its_gaps(phi):
    root = make_ar1_noise(np.eye(len(GAPPY)), GAPPY, phi)
    assert root.T @ root == pytest.approx(correlations(GAPPY, phi) / (1 - phi**2))


@pytest.mark.parametrize("phi", [(0.7,), (0.5, 0.3)])
def test_the_papers_noise_is_whitened_across_gaps(rng, phi):
    order, noise = len(phi), np.full(22, np.nan)
    noise[GAPPY - 1] = rng.normal(size=len(GAPPY))
    polynomial = np.r_[1, -np.array(phi), np.zeros(21 - order)]
    differencing = np.tril(linalg.toeplitz(polynomial))
    differencing[:order] = np.eye(22)[:order]
    response = np.linalg.inv(differencing)[GAPPY - 1]
    root = np.linalg.cholesky(response @ response.T)
    residuals, log_variances = ar_residuals(noise, phi)
    assert residuals[GAPPY - 1] == pytest.approx(np.linalg.solve(root, noise[GAPPY - 1]))
    assert log_variances == pytest.approx(2 * np.log(np.diag(root)).sum())


@pytest.mark.slow
def test_limits_cover_the_break_and_its_slopes(rng):
    tests = [trendtools.breaks(bent(rng), max_breaks=1, maxcycle=2).test for _ in range(200)]
    lower = np.array([[*test.times_lower, *test.slopes_lower] for test in tests])
    upper = np.array([[*test.times_upper, *test.slopes_upper] for test in tests])
    truth = [35, 0, 1 / 3]
    assert ((lower <= truth) & (truth <= upper)).mean(axis=0).min() >= 0.88
    estimates = [[*test.times, *test.slopes] for test in tests]
    scatter = np.ptp(np.percentile(estimates, [2.5, 97.5], axis=0), axis=0)
    assert all(np.median(upper - lower, axis=0) <= 1.5 * scatter)


def test_a_plain_break_is_found(rng):
    values = bent(rng)
    result = trendtools.breaks(values, np.arange(1961, 2021), maxcycle=2)
    test, fit = result.test, result.fits[1]
    assert (test.breaks, test.p_values[0], result.step) == (1, 1 / 200, None)
    assert test.p_values[1] > 0.05
    assert (test.times, test.trend) == (fit.times, pytest.approx(fit.trend))
    left = values - fit.trend
    phi = left[1:] @ left[:-1] / (left[1:-1] @ left[1:-1])
    assert test.phi == pytest.approx(phi + (4 * (1 + phi) + 2 * phi) / 60)


def test_limits_of_a_straight_line_are_those_of_least_squares(rng):
    time = np.arange(1, 101)
    values = make_ar1_noise(rng.standard_normal((1, 100)), time, 0.5)[0]
    result = trendtools.breaks(values, max_breaks=0, maxcycle=2)
    test, weights = result.test, (time - 50.5) / np.sum((time - 50.5) ** 2)
    left = values - result.fits[0].trend
    variances = fit_ar1_noise(left[None], time).squares[0] / rng.chisquare(97, 2000)
    phis = rng.normal(test.phi, 1.5 * np.sqrt((1 - test.phi**2) / 97), 2000).clip(max=0.97)
    variances *= [weights @ correlations(time, phi) @ weights / (1 - phi**2) for phi in phis]
    errors = np.sqrt(variances) * rng.standard_normal((20, 2000))
    width = np.ptp(np.percentile(errors, [2.5, 97.5]))
    assert test.slopes_upper - test.slopes_lower == pytest.approx(width, rel=0.1)


@pytest.mark.slow
def test_correlated_lines_seldom_get_a_break(rng):
    lines = make_ar1_noise(rng.standard_normal((60, 48)), np.arange(48), 0.6)
    results = [trendtools.breaks(line, max_breaks=2, maxcycle=2, jobs=1) for line in lines]
    assert sum(result.test.breaks > 0 for result in results) <= 7
    assert sum(result.primary.breaks > 0 for result in results) > 10


def test_units_and_threads_do_not_change_the_test(rng):
    values = bent(rng)
    one = trendtools.breaks(values, maxcycle=2, jobs=1).test
    other = trendtools.breaks(5 + 1e-4 * values, maxcycle=2, jobs=3).test
    assert one.p_values == other.p_values
    assert other.slopes_lower == pytest.approx(1e-4 * one.slopes_lower)


def test_the_best_step_equals_brute_force(rng):
    values = rng.normal(size=40) + 0.1 * np.arange(40) - 2 * (np.arange(40) >= 17)
    values[[3, 20, 21]] = np.nan
    rows = np.flatnonzero(~np.isnan(values))
    fits = {
        first: np.linalg.lstsq(np.c_[rows**0, rows, rows >= first], values[rows], rcond=None)
        for first in rows[5:-5]
    }
    first = min(fits, key=lambda row: fits[row][1])
    index, size, residuals = fit_best_step(values, 5)
    assert (index, size) == (first, pytest.approx(fits[first][0][2]))
    assert np.nansum(residuals**2) == pytest.approx(fits[first][1][0])


@pytest.mark.parametrize(
    ("times", "flags", "label"),
    [
        (np.arange(1951, 2011), "", "1981"),
        (np.datetime64("1950-03") + np.arange(480), "", "1970-03"),
        (None, "--first-year 1951", "1981"),
    ],
    ids=["years", "months", "rows"],
)
def test_the_advice_for_a_step_works(cli, rng, times, flags, label):
    count = 60 if times is None else len(times)
    values = 0.3 * rng.normal(size=count) + 3 * (np.arange(count) >= count // 2)
    write_csv("t.csv", **({} if times is None else {"time": times}), level=values)
    run = cli(f"breaks t.csv --max-breaks 2 --maxcycle 2 {flags}")
    assert f"at {label} fits better" in run.out
    command = shlex.split(run.err.splitlines()[0].partition("run: trendtools")[2])
    (shift,) = cli("", *command, "--json").json["weights"]
    assert shift["value"] == pytest.approx(3, abs=0.5)


def test_a_long_series_is_tested_on_yearly_means(rng):
    months = np.datetime64("1950-01") + np.arange(485)
    values = bent(rng, 485, 300) + np.sin(np.arange(485) * np.pi / 6)
    result = trendtools.breaks(values, months, max_breaks=1, maxcycle=2)
    yearly = trendtools.breaks(values[5:].reshape(-1, 12).mean(axis=1), max_breaks=1, maxcycle=2)
    test = result.test
    assert (test.span, test.p_values) == (12, yearly.test.p_values)
    assert test.slopes == pytest.approx(yearly.test.slopes)
    assert test.trend[5:].reshape(-1, 12).mean(axis=1)[:5] == pytest.approx(yearly.test.trend[:5])
    assert test.times_lower <= 1975 <= test.times_upper
    assert test.times == pytest.approx(1950 + 5 / 12 + yearly.test.times - 0.5, abs=0.1)


@pytest.mark.parametrize(
    ("count", "cslope", "draws"), [(200, 0.01, 10_000), (300, 0, 10_000), (400, 0, 800)]
)
def test_only_defaults_give_way_to_length(count, cslope, draws):
    usual = BreakRules.from_options(check_options(trendtools.breaks, {})).suited_to(count, False)
    given = BreakRules.from_options(
        check_options(trendtools.breaks, {"cslope": 0.01, "maxcycle": 10_000})
    ).suited_to(count, False)
    assert (usual.cslope, usual.maxcycle) == (cslope, draws)
    assert (given.cslope, given.maxcycle, given.for_the_test().cslope) == (0.01, 10_000, 0.01)


def test_cslope_is_named_when_it_decides(cli, rng):
    values = 0.01 * bent(rng, 210, 120)
    write_csv("t.csv", level=values)
    np.savetxt("bare.dat", values)
    search = "--max-breaks 1 --maxcycle 0 --json"
    free = cli(f"breaks t.csv {search}").json
    assert (free["primary"]["breaks"], free["cslope_decided"], free["test"]) == (1, False, None)
    for words in ("t.csv --cslope 0.01", "bare.dat"):
        run = cli(f"breaks {words} {search}")
        assert run.json["cslope_decided"]
        assert f"with --cslope 0 it has breaks at {free['fits'][1]['times'][0]:.0f}" in run.err


def test_a_legacy_run_keeps_the_papers_rule_alone(cli, example):
    example("zonal_wind")
    found = cli("breaks --maxcycle 20 --json").json
    assert (found["test"], found["step"]) == (None, None)


def test_tables_and_batches_carry_the_test(cli, rng):
    write_csv("t.csv", year=np.arange(1961, 2021), level=bent(rng))
    test = cli("breaks t.csv --maxcycle 2 --json --out one").json["test"]
    cli("batch breaks t.csv --maxcycle 2 --out many")
    (first, _), (row,) = read_csv("one/tested.csv"), read_csv("many/summary.csv")
    for key, column, entry in (
        ("times_lower", "end_lower", "tested_time_1_lower"),
        ("slopes_upper", "slope_upper", "tested_slope_1_upper"),
    ):
        assert [float(first[column]), float(row[entry])] == pytest.approx([test[key][0]] * 2)


@pytest.mark.parametrize("heights", [(0, 0, 12, 12), (0, 12, 0, 12)], ids=["ramp", "zigzag"])
def test_kinks_that_mask_each_other_are_found(rng, heights):
    values = np.interp(np.arange(1, 91), [1, 30, 60, 90], heights) + rng.normal(0, 0.5, 90)
    test = trendtools.breaks(values, max_breaks=3, maxcycle=2).test
    assert test.breaks == 2
    assert test.times == pytest.approx([30, 60], abs=2)
    assert not test.inconclusive


@pytest.mark.slow
def test_breaks_that_pass_for_persistent_noise_give_no_verdict(cli, rng):
    values = np.interp(np.arange(120), np.arange(0, 121, 20), [0, 9] * 3 + [0])
    write_csv("t.csv", year=range(1900, 2020), x=values + rng.normal(0, 0.3, 120))
    run = cli("breaks t.csv --maxcycle 2 --max-breaks 5 --cslope 0 --plot t.svg")
    assert run.out.splitlines()[2].startswith("Cannot tell")
    assert "if it is all noise" in Path("t.svg").read_text(encoding="utf-8")
    assert "no break" not in run.out
    assert "cannot tell" in run.err
    cli("batch breaks t.csv --maxcycle 2 --jobs 1 --out o")
    assert read_csv("o/summary.csv")[0]["inconclusive"] == "1"


def test_a_log_gives_slopes_in_percent(cli, rng):
    logs = 0.02 * np.maximum(np.arange(60) - 30, 0) + rng.normal(0, 0.004, 60)
    write_csv("t.csv", year=range(1950, 2010), x=np.exp(logs))
    found = cli("breaks t.csv --log --max-breaks 2 --maxcycle 20 --json").json
    plain = trendtools.breaks(logs, range(1950, 2010), cslope=0, max_breaks=2, maxcycle=20)
    assert found["test"]["slopes"] == pytest.approx(plain.test.slopes)
    shown = f"slope +{100 * np.expm1(plain.test.slopes[1]):.3f}% per year"
    assert shown in cli("breaks t.csv --log --max-breaks 2 --maxcycle 20").out
    with pytest.raises(trendtools.InputError, match="positive"):
        trendtools.breaks(logs - 1, log=True)
