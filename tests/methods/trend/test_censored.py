"""Values beyond a limit of detection: their draws, their forms in files, and their ranks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pymannkendall
import pytest
from scipy import optimize, stats
from support import read_csv, write_csv

import trendtools
from trendtools.methods.trend.readings.gibbs import draw_non_detects, draw_normal_above

MONTHS = np.arange("2000-01", "2020-01", dtype="datetime64[M]")
LIMITS = np.where(np.arange(240) < 120, 1.5, 0.4)


@pytest.fixture
def zinc(rng):
    """The values or their limits, and which are limits. There is no trend."""
    values = rng.lognormal(0, 0.6, 240).round(3)
    return np.maximum(values, LIMITS), values < LIMITS


@pytest.mark.parametrize("bound", [-2, 0.1, 3, 30])
def test_draws_above_a_bound_are_truncated_normal(rng, bound):
    draws = draw_normal_above(np.full((500, 8), float(bound)), rng).ravel()
    assert stats.kstest(draws, stats.truncnorm(bound, np.inf).cdf).pvalue > 0.01


def test_the_draws_agree_with_a_tobit_likelihood(rng):
    time = np.linspace(-1, 1, 400)
    true, low = 1 + 0.5 * time + rng.normal(size=400), np.where(time < 0, 1.0, 0.0)
    values, sides = true.clip(low, 2.5), (true > 2.5) * 1.0 - (true < low)

    def misfit(at):
        normal = stats.norm(at[0] + at[1] * time, np.exp(at[2]))
        each = np.choose(
            sides.astype(int) + 1,
            [normal.logcdf(values), normal.logpdf(values), normal.logsf(values)],
        )
        return -each.sum()

    columns = np.column_stack([np.ones(400), time])
    versions = draw_non_detects(values, sides, columns, np.zeros(2), None, 30, 1)
    fits, squares, *_ = np.linalg.lstsq(columns, versions, rcond=None)
    tobit = optimize.minimize(misfit, [0, 0, 0], method="Nelder-Mead").x
    assert [*fits.mean(axis=1), np.log(squares / 400).mean() / 2] == pytest.approx(tobit, abs=0.025)
    assert (sides[:, None] * (versions - values[:, None]) >= 0).all()


def test_falling_limits_make_no_trend_where_the_limits_themselves_do(zinc):
    values, is_hidden = zinc
    found = trendtools.trend(values, MONTHS, censored=is_hidden, log=True)
    assert (
        trendtools.trend(values, MONTHS, log=True, straight=True, independent=True).slope.upper < 0
    )
    assert (found.censored, found.slope.p_value > 0.2) == (is_hidden.sum(), True)
    assert found.table.trend[-1] == pytest.approx(found.level.value, abs=0.05 * found.level.sd)
    other = trendtools.trend(values, MONTHS, censored=is_hidden, log=True, seed=5)
    assert 0 < abs(other.slope.value - found.slope.value) < 0.3 * found.slope.sd


def test_no_hidden_value_gives_the_plain_fit(zinc):
    one, other = (
        trendtools.trend(zinc[0], MONTHS, censored=marks) for marks in (None, [False] * 240)
    )
    assert one.slope == other.slope


def test_sites_with_hidden_values(rng):
    years, sites = np.tile(np.arange(2000, 2020), 6), np.repeat(np.arange(6), 20)
    true = np.exp(sites / 3 - 0.05 * (years - 2000) + rng.normal(0, 0.3, 120))
    whole = trendtools.trend(true, years, site=sites, log=True).slope
    found = trendtools.trend(np.maximum(true, 1), years, site=sites, censored=true < 1, log=True)
    assert found.slope.value == pytest.approx(whole.value, abs=found.slope.sd)


def forms(values, is_hidden):
    """Each way to write the same readings, with the flags that it needs."""
    bare = np.where(is_hidden, "", values.astype(str))
    signs, flags = np.where(is_hidden, "<", ""), is_hidden.astype(int)
    condition = np.where(is_hidden, "Not Detected", "")
    return {
        "written": ({"zinc": np.char.add(signs, values.astype(str))}, ""),
        "spaced": ({"zinc": np.char.add(np.where(is_hidden, "< ", ""), values.astype(str))}, ""),
        "sign before": ({"remark": signs, "zinc": values}, ""),
        "sign after": (
            {"zinc": values, "r": np.where(is_hidden, "<", "NA"), "flow": np.arange(240) ** 0.5},
            "--value zinc",
        ),
        "ones": ({"zinc": values, "nd": flags}, "--censored nd"),
        "letters": ({"zinc": values, "q": np.where(is_hidden, "U", "J")}, "--censored q"),
        "inverted": ({"zinc": values, "Uncen": 1 - flags}, "--censored Uncen"),
        "portal": ({"Condition": condition, "zinc": bare, "DetectionLimit": LIMITS}, ""),
        "limit column": ({"zinc": np.where(is_hidden, "ND", bare), "MDL": LIMITS}, "--value zinc"),
    }


@pytest.mark.parametrize("form", forms(np.ones(240), np.ones(240, bool)))
def test_each_form_of_file_gives_the_same_answer(cli, refused, zinc, form):
    columns, flags = forms(*zinc)[form]
    write_csv("a.csv", date=MONTHS, **columns)
    own = trendtools.trend(zinc[0], MONTHS, censored=np.where(zinc[1], "<", ""))
    assert cli(f"trend a.csv --json {flags}").json["slope"] == pytest.approx(vars(own.slope))
    assert cli(f"read a.csv --json {flags}").json["limits"]["<1.5"] == zinc[1][:120].sum()
    cli(f"batch trend a.csv --out out {flags}")
    assert float(read_csv("out/summary.csv")[0]["slope"]) == pytest.approx(own.slope.value)
    refused(r"line \d+, column zinc: .*`trendtools trend`", f"kalman a.csv {flags}")
    assert "--missing" not in cli(f"breaks a.csv {flags}").err


def test_a_long_batch_keeps_each_row_with_its_sign(cli, zinc):
    columns = forms(*zinc)["sign before"][0]
    twice = {name: np.repeat(cells, 2) for name, cells in columns.items()}
    twice["remark"][1::2] = ""
    write_csv("a.csv", river=["Ems", "Aa"] * 240, date=np.repeat(MONTHS, 2), **twice)
    cli("batch trend a.csv --by river --out out")
    assert [row["censored"] for row in read_csv("out/summary.csv")] == [str(zinc[1].sum()), ""]


def test_signs_of_another_column_are_not_taken(cli, zinc):
    write_csv("a.csv", date=MONTHS, **forms(*zinc)["sign after"][0])
    assert cli("trend a.csv --value flow --json").json["censored"] == 0
    assert cli("kalman a.csv --value zinc --censored none").status == 0


def test_a_non_detect_with_no_limit_lies_below_the_lowest_number(cli):
    write_csv(
        "a.csv", year=range(2000, 2012), value=[3, "ND", 2, "<0.5", 4, "BDL", 1, ">9", 2, 3, 1, 2]
    )
    run = cli("read a.csv --json")
    assert run.json["limits"] == {"<0.5": 3, ">9": 1}
    assert "line 3, column value: non-detects with no limit (2 in all)" in run.err


def test_too_many_hidden_values_and_zeros_under_a_log(cli, refused):
    for name, measured in (("few", 3), ("some", 8)):
        write_csv(
            f"{name}.csv",
            year=range(2000, 2020),
            value=["<1"] * (20 - measured) + [2, 3, 5, 4, 2, 3, 6, 2][:measured],
        )
    refused("85% of the values", "trend few.csv")
    assert "60% of the values" in cli("trend some.csv").err
    Path("zero.csv").write_text(Path("some.csv").read_text().replace("<1", "0"))
    refused("line 2 .*--counts.*--censored", "trend zero.csv --log")


def test_kendall_ranks_all_below_the_highest_limit_as_ties(zinc):
    values, is_hidden = zinc
    found = trendtools.trend(values, MONTHS, censored=is_hidden, kendall=True).kendall
    theirs = pymannkendall.seasonal_test(np.where(is_hidden | (values < 1.5), 0, values))
    assert (found.s, found.p_value) == pytest.approx((theirs.s, theirs.p))
    assert np.isnan(found.slope)
    rising = np.arange(30.0) + np.cos(np.arange(30))
    few = trendtools.trend(np.maximum(rising, 1.3), censored=rising < 1.3, kendall=True).kendall
    assert few.slope == pytest.approx(1, abs=0.02)


def written(rows, header):
    Path("t.csv").write_text(
        "\n".join([header, *(f"{when},{row}" for when, row in zip(MONTHS, rows))])
    )
    return "t.csv"


@pytest.mark.parametrize(
    ("header", "hidden", "measured", "flags"),
    [
        ("month,remark,zinc", "<,{}", "E,{}", ""),
        ("month,remark,zinc", "<,{}", "=,{}", ""),
        ("month,zinc", "{} U", "{}", ""),
        ("month,zinc,detect_flag", "{},N", "{},Y", "--censored detect_flag"),
        ("month,zinc,qualifier", "{},U", "{},", "--censored qualifier"),
    ],
)
def test_other_marks_of_laboratories(cli, zinc, header, hidden, measured, flags):
    file = written([(hidden if mark else measured).format(one) for one, mark in zip(*zinc)], header)
    found = cli(f"trend {file} --json {flags}").json
    assert found["slope"] == trendtools.trend(zinc[0], MONTHS, censored=zinc[1]).to_dict()["slope"]
    assert flags in cli(f"trend {file}").err


def test_a_series_named_detected_marks_the_measured_values(zinc):
    fit = trendtools.trend(zinc[0], MONTHS, censored=pd.Series(~zinc[1], name="detected"))
    assert fit.censored == zinc[1].sum()
    assert "marks the measured values" in fit.warnings[0]


def test_a_bare_non_detect_lies_below_the_lowest_number_of_its_own_series(cli, zinc):
    cells = {
        site: ["ND" if mark else f"{scale * one:g}" for one, mark in zip(*zinc)]
        for site, scale in (("a", 1), ("b", 1000))
    }
    lines = [f"{site},{when},{one}" for site in cells for when, one in zip(MONTHS, cells[site])]
    Path("t.csv").write_text("\n".join(["site,month,zinc", *lines]))
    assert cli("batch trend t.csv --by site --log --out o --jobs 1").status == 0
    first, second = (float(row["slope"]) for row in read_csv("o/summary.csv"))
    assert second == pytest.approx(first, rel=1e-6)


def test_non_detects_in_another_column_are_refused(refused, zinc):
    rows = [f"{n % 7}.5,{'<' * int(mark)},{one}" for n, (one, mark) in enumerate(zip(*zinc))]
    file = written(rows, "month,lead,remark,zinc")
    refused("column zinc.*limit of detection", f"trend {file} --value lead --minus zinc")


def test_kendall_says_when_most_values_tie(zinc):
    fit = trendtools.trend(zinc[0], MONTHS, censored=zinc[1], kendall=True)
    assert any("the Kendall test ties" in text for text in fit.warnings)
