"""--per, --how and --months, against pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import read_csv, write_csv

import trendtools

DAYS = pd.date_range("2001", "2010-12-31", name="date")
RAIN = pd.Series(np.random.default_rng(2).gamma(2, size=len(DAYS)).round(2), DAYS, name="rain")
RULES = {"year": "YS", "quarter": "QS", "month": "MS"}


@pytest.fixture
def read(cli):
    def values(series, flags):
        series.to_csv("t.csv")
        run = cli(f"read t.csv --json {flags}")
        return np.array(run.json["value"], float), run.err

    return values


@pytest.mark.parametrize("per", RULES)
@pytest.mark.parametrize("how", ["mean", "sum", "min", "max"])
def test_complete_blocks(read, per, how):
    expected = RAIN.resample("MS").agg(how).resample(RULES[per]).agg(how)
    found, said = read(RAIN, f"--per {per} --how {how}")
    assert_allclose(found, expected)
    assert said == ""


def test_hours_make_days(read):
    hours = pd.Series(
        RAIN.to_numpy()[:245], pd.date_range("2001", periods=245, freq="h", name="date")
    )
    found, said = read(hours, "--per day --how max")
    assert_allclose(found, [*hours.resample("D").max()[:10], np.nan])
    assert "1 of 11 days" in said


@pytest.mark.parametrize("months", ["12,1,2", "12-2"])
def test_a_winter_counts_with_the_year_of_its_end(read, months):
    winters = RAIN.resample("QS-DEC").sum()[::4]
    found, _ = read(RAIN, f"--per year --how sum --months {months}")
    assert_allclose(found, [np.nan, *winters[1:-1], np.nan])


def test_sums_need_nine_tenths_of_their_readings_even_if_all_lack_some(read):
    found, _ = read(RAIN.drop(DAYS[400:440]).drop(DAYS[800:830]), "--per year --how sum")
    assert list(np.isnan(found[:3])) == [False, True, False]
    assert np.isnan(read(RAIN[DAYS.day > 5], "--per year --how sum")[0]).all()
    assert not np.isnan(read(RAIN[DAYS.day_of_week < 5], "--per month --how sum")[0]).any()


def test_a_summer_record_gives_summer_means(read):
    summers = RAIN[DAYS.month.isin([6, 7, 8])]
    found, said = read(summers, "--per year")
    assert_allclose(found, summers.resample("MS").mean().resample("YS").mean())
    assert "June to August" in said


@given(st.sets(st.integers(24, 119), max_size=40), st.sampled_from(["year", "quarter"]))
def test_a_cycle_on_a_line_gives_back_the_line(gaps, per):
    months = pd.date_range("2001", periods=120, freq="MS")
    whole = pd.Series(0.1 * np.arange(120) + np.tile(np.arange(12) ** 2, 10), months)
    noise = np.random.default_rng(0).normal(0, 1e-7, 120)
    holed = (whole + noise).mask(np.isin(np.arange(120), list(gaps)))
    found = trendtools.kalman(holed, per=per, q=0).measured
    counts = holed.resample(RULES[per]).count()
    expected = whole.resample(RULES[per]).mean()
    known = ~np.isnan(found)
    assert_allclose(found[known], expected[known], atol=1e-5)
    assert known[counts == counts.max()].all()


def test_a_thin_mean_is_missing(read):
    found, said = read(RAIN[:"2010-05"], "--per year")
    assert list(np.isnan(found[-2:])) == [False, True]
    assert "1 of 10 years have under half" in said


@pytest.mark.parametrize(
    ("method", "choices"),
    [("kalman", {}), ("breaks", {"maxcycle": 0}), ("seasonal", {}), ("arfit", {}), ("trend", {})],
)
def test_every_method_takes_blocks(cli, method, choices):
    RAIN.to_csv("days.csv")
    RAIN.resample("QS").max().to_csv("quarters.csv")
    flags = "--json" + (" --maxcycle 0" if choices else "")
    found = cli(f"{method} days.csv --per quarter --how max {flags}").json
    in_python = getattr(trendtools, method)(RAIN, per="quarter", how="max", **choices).to_dict()
    assert in_python | {"warnings": []} == found | {"warnings": []}
    if method != "trend":
        assert found == cli(f"{method} quarters.csv {flags}").json


def test_a_batch_and_trials_take_blocks(cli):
    halves = {"date": [*DAYS.date] * 2, "site": np.repeat(["a", "b"], len(DAYS))}
    write_csv("long.csv", **halves, rain=[*RAIN, *RAIN[::-1]])
    cli("batch kalman long.csv --by site --per year --jobs 1 --out o")
    single = trendtools.kalman(RAIN, per="year").smoothed.trend.value[-1]
    assert float(read_csv("o/summary.csv")[0]["trend"]) == pytest.approx(single)
    assert cli("arfit long.csv --trial site --per month --pmax 1 --json").json["n"] == 238


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--months 13", "--months must be months from 1 to 12"),
        ("--how sum", "needs blocks"),
        ("--per year --time row", "needs dates"),
    ],
)
def test_refusals(refused, flags, message):
    RAIN.to_csv("t.csv")
    refused(message, f"read t.csv --value rain {flags}")
