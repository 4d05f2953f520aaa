"""The right figure where two options meet. `test_combinations` sweeps over all the pairs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import read_csv, write_csv

import trendtools
from trendtools import InputError
from trendtools.series.cycles import Cycle, parse_cycles

YEARS = np.arange(1991, 2021)
MONTHS = np.arange("1996", "2021", dtype="datetime64[M]")
MONTH_TIMES = np.arange(len(MONTHS)) / 12


def holds(found, truth):
    return found.lower < truth < found.upper


@pytest.mark.parametrize("rate", [-0.3, 0.3])
def test_counts_that_collapse_or_invade(rng, rate):
    means = 300 * np.exp(rate * (YEARS - YEARS.mean()))
    found = trendtools.trend(rng.poisson(means), YEARS, counts=True)
    assert found.slope.value == pytest.approx(rate, abs=0.015)
    assert holds(found.level, np.log(means[-1]))


def test_counts_of_nothing_have_no_level_among_the_logs_of_a_batch(rng):
    table = pd.DataFrame({"seen": rng.poisson(5, 30), "never": 0}, YEARS)
    found = trendtools.batch("trend", table, counts=True)
    assert found["status"].tolist() == ["ok", "constant"]
    assert np.isnan(found["level"].tolist()).tolist() == [False, True]


def test_equal_counts_with_a_growing_effort_are_no_constant():
    table = pd.DataFrame({"a": np.full(30, 40)}, YEARS)
    found = trendtools.batch("trend", table, counts=True, effort=np.exp(0.05 * np.arange(30)))
    assert found["status"].tolist() == ["ok"]
    assert found["slope"].item() == pytest.approx(-0.05, abs=0.002)


@pytest.mark.parametrize("log", [False, True])
def test_an_error_of_zero_is_the_median_of_the_others_at_its_site(rng, log):
    sites = np.repeat(["a", "b"], 30)
    values = rng.uniform(50, 150, 60)
    errors = np.append(rng.uniform(1, 2, 30), rng.uniform(10, 20, 30))
    sizes = values if log else np.ones(60)
    filled = errors.copy()
    errors[[0, 30]] = 0
    for first in (0, 30):
        filled[first] = sizes[first] * np.median((errors / sizes)[first + 1 : first + 30])
    keywords = {"time": np.tile(YEARS, 2), "site": sites, "log": log}
    found = trendtools.trend(values, errors=errors, **keywords)
    assert found.errors == pytest.approx(trendtools.trend(values, errors=filled, **keywords).errors)
    assert "2 replaced" in found.notes[0]
    with pytest.raises(InputError, match="every standard error is 0"):
        trendtools.trend(values, errors=0 * errors, **keywords)


def test_the_error_of_a_ratio_is_the_relative_error_of_the_reading(rng):
    values = rng.uniform(50, 60, 30)
    other = rng.uniform(500, 600, 30)
    found = trendtools.trend(values, minus=other, errors=np.ones(30), log=True)
    assert found.errors == pytest.approx(1 / values)


def test_logs_with_a_regressor_are_averaged_as_logs(rng):
    flow = rng.normal(size=len(MONTHS)) * np.linspace(0.3, 2, len(MONTHS))
    values = np.exp(1.2 * flow + rng.normal(0, 0.2, len(MONTHS)))
    found = trendtools.trend(values, MONTHS, log=True, regressors=flow)
    of_logs = trendtools.trend(np.log(values), MONTHS, regressors=flow)
    assert vars(found.slope) == pytest.approx(vars(of_logs.slope))
    assert "yearly geometric means" in found.method
    values[5] = 0
    with_zero = trendtools.trend(values, MONTHS, log=True, regressors=flow)
    assert "not positive" in with_zero.warnings[0]


@pytest.fixture
def plots(rng):
    """Plots that come and go. Those that come later are warmer."""
    rows = [
        (plot, year) for plot in range(8) for year in YEARS[max(3 * plot - 4, 0) : 3 * plot + 9]
    ]
    table = pd.DataFrame(rows, columns=["site", "year"])
    table["warmth"] = table.site / 2 + rng.normal(size=len(table))
    signal = 0.3 * table.warmth - 0.02 * (table.year - 2000) + rng.normal(size=8)[table.site]
    table["level"] = signal + rng.normal(0, 0.2, len(table))
    table["count"] = rng.poisson(20 * np.exp(signal))
    return table


@pytest.mark.parametrize("name", ["level", "count"])
def test_a_regressor_that_differs_between_sites_is_fitted_to_the_readings(plots, name):
    design = pd.get_dummies(plots[["site", "year"]].astype(str), drop_first=True, dtype=float)
    design = sm.add_constant(design.assign(warmth=plots.warmth))
    family = sm.families.Poisson() if name == "count" else sm.families.Gaussian()
    theirs = sm.GLM(plots[name], design, family).fit()
    if name == "count":
        theirs = theirs.model.fit(scale=max(float(theirs.pearson_chi2 / theirs.df_resid), 1.0))
    found = trendtools.trend(
        plots[name], plots.year, site=plots.site, counts=name == "count", regressors=plots.warmth
    )
    (weight,) = found.weights
    expected = (theirs.params["warmth"], theirs.bse["warmth"])
    assert (weight.value, weight.sd) == pytest.approx(expected, rel=1e-4)
    assert holds(found.slope, -0.02)


def test_a_regressor_that_is_constant_at_each_site_is_refused(plots):
    habitat = (plots.site % 2).rename("habitat")
    with pytest.raises(InputError, match="habitat is constant at each site"):
        trendtools.trend(plots.level, plots.year, site=plots.site, regressors=habitat)


def test_sites_whose_names_differ_in_blanks_or_case_are_one(plots):
    names = "Plot " + plots.site.astype(str)
    sloppy = names.where(plots.year % 2 == 0, names.str.lower().str.replace(" ", ""))
    found = trendtools.trend(plots.level, plots.year, site=sloppy)
    assert found.sites == 8
    assert vars(found.slope) == pytest.approx(
        vars(trendtools.trend(plots.level, plots.year, site=names).slope)
    )
    assert "letter case" in found.notes[0]


def test_a_site_may_be_called_na(cli, refused, plots):
    plots.assign(site=plots.site.astype(str).replace("3", "NA")).to_csv("t.csv", index=False)
    command = "trend t.csv --value level --site site"
    refused("site is missing", command)
    assert cli(f"{command} --missing none --json").json["sites"] == 8


def test_hidden_values_at_sites_are_drawn_with_the_shift(rng):
    wells = np.repeat(np.arange(12), 30)
    years = np.tile(YEARS, 12)
    values = np.exp(wells / 10 - 1.5 * (years >= 2006) + rng.normal(0, 0.2, 360))
    found = trendtools.trend(
        np.maximum(values, 0.4), years, site=wells, censored=values < 0.4, log=True, shift_at=2006
    )
    assert found.weights[0].value == pytest.approx(-1.5, abs=0.1)
    assert holds(found.slope, 0)


def test_days_keep_a_season_of_any_shape_out_of_the_trend(rng):
    days = np.arange("2001-01-01", "2004-07-01", dtype="datetime64[D]")
    years = np.arange(len(days)) / 365.25
    season = 8 * np.cos(2 * np.pi * years) + 3 * np.sin(6 * np.pi * years)
    found = trendtools.trend(season + 0.4 * years + rng.normal(size=len(days)), days, per="day")
    assert found.mean_rate.value == pytest.approx(0.4, abs=0.08)
    assert found.table.season == pytest.approx(season - season.mean(), abs=0.4)
    assert "3 annual harmonics" in found.method


def test_each_cycle_counts_and_is_least_squares_on_its_harmonics(cli, rng):
    steps = np.arange(200.0)
    angles = 2 * np.pi * np.outer(steps, [1 / 7, 2 / 7, 1 / 18.6])
    waves = np.hstack([np.sin(angles), np.cos(angles)])
    values = waves @ rng.normal(size=6) + 0.01 * steps + rng.normal(size=200)
    theirs = sm.OLS(values, sm.add_constant(np.column_stack([steps, waves]))).fit()
    write_csv("t.csv", step=steps, value=values)
    flags = "--cycle 7:2 --cycle 18.6:1 --straight --independent --json"
    slope = cli(f"trend t.csv {flags}").json["slope"]
    assert [slope["lower"], slope["upper"]] == pytest.approx(theirs.conf_int()[1])


@pytest.mark.parametrize("per", ["auto", "day"])
def test_a_week_keeps_its_phase_through_leap_years(rng, per):
    days = np.arange("2001", "2006", dtype="datetime64[D]")
    is_sunday = days.astype(int) % 7 == 3
    found = trendtools.trend(5 * is_sunday + rng.normal(0, 0.1, len(days)), days, cycle=7, per=per)
    assert found.noise_sd == pytest.approx(0.1, rel=0.1)


def test_a_cycle_that_the_season_holds_is_named(rng):
    found = trendtools.trend(rng.normal(size=len(MONTHS)), MONTHS, per="month", cycle=6)
    assert "adds nothing" in found.warnings[0]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.floats(4, 1e6), st.none() | st.integers(1, 2))
def test_a_cycle_is_read_as_it_is_written(steps, harmonics):
    text = repr(steps) if harmonics is None else f"{steps!r}:{harmonics}"
    assert parse_cycles("cycle", [text, 0, text]) == (Cycle(steps, harmonics),)


@pytest.mark.parametrize("text", ["1", "x", "7:", "7:0", "7:4", "7:1.5", "nan", "inf", "-7", ""])
def test_a_wrong_cycle_is_refused(text):
    with pytest.raises(InputError, match="cycle must be"):
        parse_cycles("cycle", text)


def test_the_kendall_test_of_counts_is_seasonal(rng):
    counts = rng.poisson(np.exp(5 + 2 * np.cos(2 * np.pi * MONTH_TIMES) + 0.01 * MONTH_TIMES))
    found = trendtools.trend(counts, MONTHS, counts=True, kendall=True).kendall
    of_logs = trendtools.trend(counts, MONTHS, log=True, kendall=True).kendall
    assert vars(found) == pytest.approx(vars(of_logs))
    assert found.seasons == 12


def test_medians_that_tie_point_to_the_monthly_means(rng):
    days = np.arange("2001", "2021", dtype="datetime64[D]")
    rain = np.round(rng.exponential(1.2, len(days)) * np.linspace(1, 1.5, len(days)))
    assert "per='month'" in trendtools.trend(rain, days, kendall=True).warnings[0]
    means = pd.Series(rain, days).resample("MS").mean()
    found = trendtools.trend(rain, days, kendall=True, per="month").kendall
    assert vars(found) == pytest.approx(vars(trendtools.trend(means, kendall=True).kendall))


def test_a_python_batch_warns_as_the_single_run_does(rng):
    values = rng.normal(20, 1, (30, 2))
    values[7, 1] = -999
    grid = xr.DataArray(values, {"time": YEARS, "x": [1, 2]}, name="peak flow")
    found = trendtools.batch("trend", grid)["warnings"].values
    for cell in (0, 1):
        assert found[cell] == "; ".join(trendtools.trend(grid[:, cell]).warnings)
    assert "yearly maxima" in found[0]
    assert "code for a missing value" in found[1]


def test_a_map_of_counts_is_on_the_log_scale(cli, rng):
    places = {"time": ("time", YEARS, {"units": "year"}), "x": [1.0, 2.0]}
    grid = xr.DataArray(rng.poisson(50, (30, 2)), places, name="n", attrs={"units": "birds"})
    grid.to_netcdf("g.nc")
    assert cli("batch trend g.nc --counts --out o --plot m.svg").status == 0
    assert float(read_csv("o/summary.csv")[0]["level"]) == pytest.approx(np.log(50), abs=0.2)
    assert "birds per" not in Path("m.svg").read_text(encoding="utf-8")
