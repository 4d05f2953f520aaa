"""Known errors, counts and sites, against dense algebra and statsmodels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import read_csv, write_csv
from support.dense_trend import DenseKnownErrors

import trendtools

YEARS = np.arange(2001, 2015)


def limits(found):
    return np.array([found.value, found.lower, found.upper])


def slope_weights(times):
    centred = times - times.mean()
    return centred / (centred @ centred)


def test_known_errors_against_dense_algebra(rng):
    times, errors = np.cumsum(rng.uniform(0.5, 2, 14)), rng.uniform(0.1, 2, 14)
    y = np.sin(times / 4) + rng.normal(0, errors) + rng.normal(0, 0.3, 14)
    found = trendtools.trend(y, times, errors=errors, baseline=(times[0], times[3]))
    dense = DenseKnownErrors(times, y, np.diag(errors**2))
    baseline = (np.arange(14) < 4) / 4
    assert limits(found.slope) == pytest.approx(dense.limits(slope_weights(times)), abs=1e-6)
    assert limits(found.level) == pytest.approx(dense.limits(np.eye(14)[13] - baseline), abs=1e-5)
    # The curves take a sample of the nodes.
    middle, table = dense.limits(np.eye(14)[7] - baseline), found.table
    curve = [table.trend[7], table.lower[7], table.upper[7]]
    assert curve == pytest.approx(middle, abs=0.01 * (middle[2] - middle[1]))


def test_readings_count_by_their_precision_within_a_month(rng):
    months = np.arange("1990-01", "2015-01", dtype="datetime64[M]").astype("datetime64[D]")
    days = np.column_stack([months + np.timedelta64(day, "D") for day in (4, 19)])
    errors = rng.uniform(0.2, 1, days.shape)
    values = 10 + rng.normal(0, errors)
    of_months = 1 / (errors**-2).sum(axis=1)
    means = ((values / errors**2).sum(axis=1) * of_months).reshape(-1, 12).mean(axis=1)
    sd = np.sqrt(of_months.reshape(-1, 12).sum(axis=1)) / 12
    for log in (False, True):
        found = trendtools.trend(values.ravel(), days.ravel(), errors=errors.ravel(), log=log)
        assert found.table.measured == pytest.approx(np.log(means) if log else means)
        assert found.errors == pytest.approx(sd / means if log else sd)


@settings(max_examples=8)
@given(st.floats(-8, 8))
def test_the_units_of_readings_and_errors_change_nothing(power):
    y, errors = np.cos(np.arange(14.0) ** 2), np.linspace(0.2, 1, 14)
    one, other = (trendtools.trend(y * c, errors=errors * c).slope for c in (1, 10**power))
    assert limits(other) / 10**power == pytest.approx(limits(one), rel=1e-6)


def test_errors_that_the_readings_do_not_show_are_doubted(rng):
    smooth = trendtools.trend(np.arange(30.0), errors=np.ones(30))
    assert (smooth.exact, "scatter far less" in smooth.warnings[0]) == (False, True)
    assert trendtools.trend(rng.normal(size=30), errors=np.ones(30)).warnings == ()


def test_counts_beside_a_poisson_regression(rng):
    years, effort = np.arange(1961, 2021), rng.integers(1, 9, 60)
    counts = rng.poisson(effort * 0.8 * np.exp(-0.04 * (years - 1961)))
    found = trendtools.trend(
        counts, years, counts=True, effort=effort, straight=True, independent=True
    )
    design = sm.add_constant(years - 2020.0)
    theirs = sm.GLM(counts, design, sm.families.Poisson(), exposure=effort).fit()
    assert found.slope.value == pytest.approx(theirs.params[1], abs=0.3 * theirs.bse[1])
    assert theirs.bse[1] < found.slope.sd < 1.4 * theirs.bse[1]
    assert found.level.value == pytest.approx(theirs.params[0], abs=0.3 * theirs.bse[0])
    assert (found.log, found.outliers, found.classify.classes[0]) == (True, (), "moderate decline")


def test_the_chance_of_a_count_is_that_of_poisson(rng):
    counts = rng.poisson(2, 400)
    found = trendtools.trend(
        counts, counts=True, exceed=3, below=1, straight=True, independent=True
    )
    mean = np.exp(found.table.trend[200])
    assert found.exceed.chance[200] == pytest.approx(stats.poisson.sf(3, mean), abs=0.02)
    assert found.below.chance[200] == pytest.approx(stats.poisson.pmf(0, mean), abs=0.02)


def test_counts_of_nothing_or_of_one_are_answers():
    none = trendtools.trend(np.zeros(20), counts=True)
    assert (none.level.value, none.slope.p_value, "under 0.15" in none.notes[0]) == (0, 1, True)
    for at in (0, 9, 19):
        assert trendtools.trend(np.eye(20)[at], counts=True).slope.p_value > 0.05


def test_months_that_are_no_longer_counted_make_no_trend(rng):
    months = np.arange("1990-01", "2020-01", dtype="datetime64[M]")
    is_winter = np.arange(360) % 12 < 3
    counts = np.where(is_winter & (np.arange(360) > 180), np.nan, rng.poisson(10 + 90 * is_winter))
    assert abs(trendtools.trend(counts, months, counts=True).slope.value) < 0.004


@pytest.fixture
def scheme(rng):
    """Twelve plots that come and go. Those that come later hold more."""
    rows = [(f"p{plot}", year) for plot in range(12) for year in YEARS[max(plot - 3, 0) : plot + 4]]
    table = pd.DataFrame(rows, columns=["site", "year"])
    size = 1 + table.site.str[1:].astype(int) / 5 - 0.05 * (table.year - 2001)
    table["visits"] = rng.integers(1, 4, len(table))
    table["count"] = rng.poisson(table.visits * np.exp(size + 1))
    table["level"] = size + rng.normal(0, 0.2, len(table))
    table.to_csv("sites.csv", index=False)
    return table


def effects_design(table):
    return pd.concat(
        [pd.get_dummies(table.year), pd.get_dummies(table.site).iloc[:, 1:]], axis=1
    ).astype(float)


def test_the_site_step_of_counts_is_a_poisson_regression(scheme):
    found = trendtools.trend(
        scheme["count"], scheme.year, counts=True, effort=scheme.visits, site=scheme.site
    )
    family = sm.families.Poisson()
    theirs = sm.GLM(scheme["count"], effects_design(scheme), family, exposure=scheme.visits).fit()
    years, sites = theirs.params.iloc[:14], np.append(0, theirs.params.iloc[14:])
    assert found.table.measured == pytest.approx(years + np.log(np.exp(sites).sum()), abs=1e-6)
    weights = slope_weights(YEARS)
    sd = np.sqrt(weights @ theirs.cov_params().iloc[:14, :14] @ weights)
    assert sd < found.slope.sd < 2 * sd
    assert (found.sites, found.n, found.slope.upper < 0) == (12, len(scheme), True)


def test_measured_sites_against_least_squares_and_the_whole_covariance(scheme):
    found = trendtools.trend(scheme.level, scheme.year, site=scheme.site)
    theirs = sm.OLS(scheme.level, effects_design(scheme)).fit()
    effects = theirs.params.iloc[:14].to_numpy() + theirs.params.iloc[14:].sum() / 12
    assert found.table.measured == pytest.approx(effects, abs=1e-7)
    M = pd.crosstab(scheme.site, scheme.year).to_numpy(float)
    precision = np.diag(M.sum(axis=0)) - M.T @ np.diag(1 / M.sum(axis=1)) @ M
    known = theirs.scale * (np.linalg.pinv(precision, 1e-10) + 1 / M.sum())
    expected = DenseKnownErrors(YEARS * 1.0, effects, known).limits(slope_weights(YEARS))
    assert limits(found.slope) == pytest.approx(expected, abs=0.01 * (expected[2] - expected[1]))


def test_the_order_of_rows_and_empty_sites_change_nothing(scheme):
    empty = scheme[scheme.site == "p3"].assign(site="bare", count=0)
    other = pd.concat([scheme, empty]).sample(frac=1, random_state=1)
    one, two = (
        trendtools.trend(t["count"], t.year, counts=True, site=t.site) for t in (scheme, other)
    )
    assert limits(two.slope) == pytest.approx(limits(one.slope), rel=1e-4)
    assert "every count is 0 tell nothing of the trend: 1 left out" in two.notes[0]


def test_sites_on_the_command_line_and_in_a_batch(cli, scheme):
    own = trendtools.trend(scheme["count"], scheme.year, counts=True, site=scheme.site)
    asked = "--value count --counts --site site"
    assert cli(f"trend sites.csv {asked} --out out --json").json["slope"] == pytest.approx(
        vars(own.slope)
    )
    index = read_csv("out/index.csv")
    assert float(index[5]["index"]) == pytest.approx(
        np.exp(own.table.measured[5] - own.table.measured[0])
    )
    both = pd.concat([scheme.assign(bird="lark"), scheme.assign(bird="pipit", count=scheme.visits)])
    both.to_csv("both.csv", index=False)
    cli(f"batch trend both.csv {asked} --by bird --out birds")
    lark = read_csv("birds/summary.csv")[0]
    assert (float(lark["slope"]), lark["sites"]) == (pytest.approx(own.slope.value), "12")
    assert "--where bird=lark" in cli(f"trend both.csv {asked}").err
    frame = both.pivot(index=["year", "site"], columns="bird", values="count").reset_index("site")
    rows = trendtools.batch("trend", frame[["lark", "pipit"]], counts=True, site=frame.site)
    assert rows.slope["lark"] == pytest.approx(own.slope.value)


@pytest.mark.parametrize("flags", ["", "--per year"])
def test_sites_are_never_pooled_as_replicates(refused, scheme, flags):
    refused(
        "--where site=p0.*batch --by site.*--site site", f"trend sites.csv --value level {flags}"
    )


def test_sites_that_share_no_year_are_named(refused, scheme):
    scheme[(scheme.site < "p2") & (scheme.site != "p1")].to_csv("apart.csv", index=False)
    refused("share no time with the rest.*: p0;", "trend apart.csv --value level --site site")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--value half --counts", r"line 4 .*whole number from 0, but this is 2\.5"),
        ("--value signed --counts", "line 5 .*but this is -1"),
        ("--value n --errors signed", "line 5 .*standard error must be positive"),
        ("--value n --errors gappy", "line 6 .*but it is missing"),
        ("--value n --counts --effort signed", "line 5 .*effort must be positive"),
        ("--value n --effort half", "--effort needs --counts"),
        ("--value n --counts --errors half", "--counts and --errors cannot be combined"),
        ("--value n --counts --how max", "--counts and --how max cannot be combined"),
        ("--value n --counts --how sum", "--counts and --how sum cannot be combined"),
        ("--value n --errors half --return-period 10", "--errors and --return-period cannot"),
    ],
)
def test_bad_input_is_refused(refused, flags, said):
    n = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]
    spoilt = {"half": (2, 2.5), "signed": (3, -1), "gappy": (4, "NA")}
    columns = {name: [*n[:at], cell, *n[at + 1 :]] for name, (at, cell) in spoilt.items()}
    write_csv("a.csv", year=YEARS, n=n, **columns)
    refused(said, f"trend a.csv --out out {flags}")


def test_a_file_that_looks_like_another_kind_names_the_flag(cli, example):
    example("monitoring")
    for words, flag in (
        ("index.csv --value index", "--errors se"),
        ("owls.csv --value owls", "--counts"),
    ):
        assert flag in cli(f"trend {words}").err
        assert cli(f"trend {words} {flag}").err == ""
    cli("batch trend owls.csv --out out")
    assert ["--counts" in row["warnings"] for row in read_csv("out/summary.csv")] == [True, False]


def test_the_chance_for_many_sites_is_that_of_their_total(rng):
    years, sites = np.tile(np.arange(1990, 2020), 8), np.repeat(np.arange(8), 30)
    seen = (sites < 2) | (years < 2010)
    counts = rng.poisson(5, 240)[seen]
    fit = trendtools.trend(counts, years[seen], counts=True, site=sites[seen], exceed=50)
    # Fewer sites were visited in the last years, which does not make the total more variable.
    assert fit.exceed.chance[-1] < 0.15


def test_a_negative_count_may_be_a_missing_one(refused):
    Path("t.csv").write_text("year,n\n" + "".join(f"{2000 + n},{n % 5 - 1}\n" for n in range(20)))
    refused("--missing -1", "trend t.csv --counts")
