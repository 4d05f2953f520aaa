"""`trendtools trend`: its warnings, its refusals and its files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import read_csv, write_csv

import trendtools
from trendtools.formats.reports.wording import format_interval

YEARS = np.arange(1951, 2011)


def test_a_step_is_named_and_the_advice_works(cli, rng):
    write_csv("t.csv", year=YEARS, y=rng.normal(size=60) + 10 * (YEARS >= 1982))
    advice = re.search(r"add (--shift-at \S+)", cli("trend t.csv").err)[1]
    again = cli(f"trend t.csv --json {advice}")
    assert (advice, again.err) == ("--shift-at 1982", "")
    assert again.json["weights"][0]["lower"] < 10 < again.json["weights"][0]["upper"]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_log_is_advised_only_where_it_can_help(cli, rng, sign):
    write_csv("t.csv", year=YEARS, y=sign * np.exp(0.06 * (YEARS - 1951) + rng.normal(0, 0.2, 60)))
    run = cli("trend t.csv --json")
    assert run.json["doubts"] == ["spread"]
    assert ("--log" in run.err) == (sign > 0)
    assert sign < 0 or cli("trend t.csv --log").err == ""


def test_a_significant_random_walk_is_doubted():
    walks = np.cumsum(np.random.default_rng(1).normal(size=(12, 120)), axis=1)
    fits = [found for found in map(trendtools.trend, walks) if found.change.p_value < 0.05]
    assert 2 * sum("wanders" in found.doubts for found in fits) > len(fits) > 1


def test_an_outlier_stays_and_its_effect_is_told(cli, rng):
    y = rng.normal(size=60) + 14 * (YEARS == 2010)
    write_csv("t.csv", year=YEARS, y=y)
    found = cli("trend t.csv --json").json
    assert (found["outliers"], found["blocks"], found["doubts"]) == ([2010], 60, [])
    rest = trendtools.trend(y[:-1], YEARS[:-1], forecast=1).forecast
    assert found["level_without_outliers"]["value"] == pytest.approx(rest.trend[0], abs=0.02)
    assert "Without them" in cli("trend t.csv").out


@pytest.mark.slow
@pytest.mark.parametrize(("slope", "p_value", "words"), [(0, 1, "constant"), (0.1, 0, "line")])
def test_no_noise_gives_limits_of_no_width(cli, slope, p_value, words):
    months = 1951 + np.arange(300) / 12
    write_csv("t.csv", time=months, y=0.1 + slope * (months - 1951))
    found = cli("trend t.csv --json --forecast 2 --exceed 1 --classify --report r.html").json
    assert found["change"]["p_value"] == p_value
    assert found["rate"]["lower"] == found["rate"]["upper"] == pytest.approx(slope, abs=1e-12)
    assert words in cli("trend t.csv").out


def test_a_short_record_cannot_tell_the_season(cli, rng):
    write_csv("t.csv", date=np.arange("2020-01", "2020-07", dtype="M8[D]"), y=rng.normal(size=182))
    assert "season cannot be told" in cli("trend t.csv").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--value few", "too short.*needs 8.*there are 5"),
        ("--value y --log", r"line 2 \(time 1951\).*log of.*leave out --log"),
        ("--value y --regressor x --regressor twice", "twice is collinear with x.*leave it out"),
        ("--value y --regressor line", "line is collinear with time"),
        ("--value y --shift-at 1951", "shift at 1951 lies outside.*after 1951"),
        ("--value y --shift-at 2020", "shift at 2020 lies outside"),
        ("--value y --shift-at 1980 --shift-at 1979.5", "collinear with shift at 1980"),
        ("--value y --compare 1900 2000", "1900 lies outside"),
        ("--value y --per month", "--per month is finer"),
        ("--value y --months 6-8", "--months cannot split"),
        ("--value y --cycle 1", "--cycle must be"),
        ("--value y --how sum", "--how needs blocks"),
    ],
)
def test_refusals(refused, rng, flags, message):
    x, few = rng.normal(size=60), [*range(5), *[""] * 55]
    write_csv("t.csv", year=YEARS, y=x**2 - 99, x=x, twice=2 * x + 1, line=YEARS / 3, few=few)
    refused(message, f"trend t.csv --time year --out results --plot t.png {flags}")


def test_repeated_times(cli, refused, rng):
    depth = np.repeat(np.sort(rng.uniform(0, 800, 15)).round(1), 2)
    write_csv("twice.csv", depth=depth, y=rng.normal(size=30))
    assert cli("trend twice.csv --time depth --json").json["blocks"] == 15
    write_csv("cores.csv", depth=depth, core="AB" * 15, y=rng.normal(size=30))
    refused("(?s)line 3.*repeated.*--where core=A", "trend cores.csv --time depth")
    write_csv("years.csv", year=np.repeat(YEARS, 2), y=rng.normal(size=120))
    refused("(?s)1951 is repeated.*--per year averages", "trend years.csv")
    assert cli("trend years.csv --per year --json").json["blocks"] == 60


def test_uneven_times_go_to_trend_or_into_blocks(cli, refused, rng):
    days = np.datetime64("1990-01-01") + np.sort(rng.choice(9000, 200, replace=False))
    write_csv("t.csv", date=days, y=rng.normal(size=200))
    refused("(?s)trendtools trend.*--per", "kalman t.csv")
    assert cli("read t.csv --json").json["count"] == 200
    assert cli("kalman t.csv --per year --json").json["n"] == 25
    assert cli("trend t.csv").err == ""


@pytest.mark.slow
def test_files_and_python_agree(cli, rng):
    days = pd.date_range("1990", "2011-10-20", name="date")
    pd.Series(rng.normal(9, 3, len(days)).round(1), days, name="t").to_csv("t.csv")
    flags = "--compare 1995 2005 --forecast 2 --exceed 9.2 --below 9 --classify"
    found = cli(f"trend t.csv --json --out o --plot t.png --report t.html {flags}").json
    asked = {"compare": (1995, "2005"), "forecast": 2, "exceed": 9.2, "below": 9, "classify": True}
    result = trendtools.trend(pd.read_csv("t.csv", index_col=0, parse_dates=True), **asked)
    assert result.to_dict() == found
    names = {"trend", "estimates", "forecast", "exceed", "below", "classify"}
    assert {path.stem for path in Path("o").iterdir()} == names
    last = read_csv("o/trend.csv")[-1]
    assert (last["time"], float(last["upper"])) == ("2011", pytest.approx(found["level"]["upper"]))
    assert list(result.to_frame().index[[0, -1]]) == [1990, 2011]
    assert len(result.plot()[0].axes) == 8


def test_a_limit_near_zero_keeps_its_side():
    assert format_interval(-0.47, -1.02, -0.00074, "+") == "-0.47 (-1.02 to -0.0007)"
    assert format_interval(0.47, -0.002, 1.02, "+") == "+0.47 (-0.002 to +1.02)"


@pytest.mark.parametrize(
    ("file", "where", "span"),
    [
        ("debilt.csv", "year=1950:1990", "41 readings, 1950 to 1990"),
        ("nottingham.csv", "month=1930:", "119 readings in 40 quarterly means, 1930Q1"),
    ],
)
def test_a_period_can_be_chosen_and_the_series_named(cli, file, where, span):
    cli("example trend .")
    first, *rest = cli(f"trend {file} --where {where} --title Air --units degC").out.splitlines()
    assert first.startswith(f"Air (degC): {span}")
    assert " degC (" in rest[2]


def test_the_summary_names_other_units_and_a_cycle_of_blocks(cli, rng):
    months = np.datetime64("1961-01") + np.arange(480)
    write_csv("t.csv", **{"month": months, "t (degC)": rng.normal(size=480)})
    said = " ".join(cli("trend t.csv --units K --cycle 11 --per year").out.split())
    assert said.startswith("t (K): ") and "a cycle of 11 years" in said
