"""When `kalman` says not to trust it, and the command that it advises."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from support import read_csv, replace, write_csv
from support.dense import Dense, wandering

import trendtools
from trendtools import kalman
from trendtools.arguments import check_options
from trendtools.cli.advice import format_advice
from trendtools.formats import system
from trendtools.methods.kalman.doubts import gain
from trendtools.methods.kalman.solver import Solver
from trendtools.methods.kalman.specification import specify


def wave(count, period):
    return np.sin(2 * np.pi * np.arange(count) / period)


def dates(unit, count):
    return np.datetime64("1990-01-01", unit) + np.arange(count)


def advised(text):
    """The words after `trendtools` in the one advised command."""
    (line,) = (line for line in text.splitlines() if "run: trendtools " in line)
    return shlex.split(line.partition("run: trendtools ")[2])


@pytest.fixture
def correlated(rng):
    return 20 + 0.05 * np.arange(120) + lfilter([1], [1, -0.7], rng.normal(size=120))


@pytest.mark.parametrize(
    ("unit", "period", "count"),
    [("D", 365.25, 500), ("D", 365.25, 1095), ("D", 365.25, 3000), ("M", 12, 240), ("h", 24, 300)],
)
def test_a_trend_that_follows_the_season(rng, unit, period, count):
    values = 4 * wave(count, period) + np.linspace(0, 9, count) + rng.normal(size=count)
    result = kalman(values, dates(unit, count))
    assert result.doubt == result.to_dict()["doubt"] == "season"
    assert result.warnings[-1].endswith("use trendtools.trend")
    assert "significant" not in result.summary()


def test_a_season_is_doubted_though_the_tests_pass(rng):
    draws = 4 * wave(1500, 365.25) + rng.normal(size=(10, 1500))
    fits = [kalman(values, dates("D", 1500)) for values in draws]
    passing = [fit for fit in fits if all(t.p_value > 0.05 for t in vars(fit.tests).values())]
    assert {fit.doubt for fit in passing} == {"season"}


def test_a_modelled_season_and_a_slow_curve_are_trusted(rng):
    monthly = 4 * wave(240, 12) + np.linspace(0, 9, 240) + rng.normal(size=240)
    result = kalman(monthly, dates("M", 240), cycle=12)
    assert (result.doubt, result.warnings) == (None, ())
    assert "a significant rise" in result.summary()
    daily = 20 * wave(1500, 1200) + rng.normal(size=1500)
    assert kalman(daily, dates("D", 1500)).doubt is None


@pytest.mark.parametrize("model", [{"trend": "level"}, {"trend": "ll"}, {"arima": (1, 1, 0)}])
def test_a_trend_that_follows_the_readings(rng, model):
    assert kalman(np.cumsum(rng.normal(size=100)), **model).doubt == "readings"


@pytest.mark.parametrize(("trend", "q"), [("irw", [0.2]), ("level", [0.3]), ("ll", [0.3, 0.1])])
@pytest.mark.parametrize(("spacing", "tolerance"), [(1, 1e-6), (2, 0.03)])
def test_the_gain_is_the_share_of_a_wave_in_the_smoothed_trend(rng, trend, q, spacing, tolerance):
    solver = Solver(
        specify(check_options(trendtools.kalman, {"trend": trend, "q": q})), 161, np.zeros((161, 0))
    )
    solver.solve(wandering(rng, 161))
    values = np.cos(2 * np.pi * np.arange(-80, 81) / 16)
    values[np.arange(161) % spacing > 0] = np.nan
    dense = Dense(values, q, trend)
    crest, _ = dense.estimate(dense.states[80, 0])
    assert gain(solver, 16, spacing) == pytest.approx(crest, abs=tolerance)


def test_the_gain_of_an_arima_trend(rng):
    values = np.cumsum(lfilter([1, 0.5], [1, -0.6], rng.normal(size=300))) + rng.normal(size=300)
    solver = Solver(
        specify(check_options(trendtools.kalman, {"arima": (1, 1, 1), "q": 0.3})),
        300,
        np.zeros((300, 0)),
    )
    solver.solve(values)
    crest = solver.engine.smooth(np.cos(2 * np.pi * np.arange(-150, 150) / 8), 299, 299)
    assert gain(solver, 8, 1) == pytest.approx(crest.means[1, 150], abs=1e-4)


@pytest.mark.slow
def test_white_noise_is_seldom_doubted_and_correlated_noise_mostly(rng):
    noise, curve = rng.normal(size=(200, 120)), 3 * wave(120, 300)
    white = [kalman(curve + values).doubt is not None for values in noise]
    red = [kalman(curve + values).doubt is not None for values in lfilter([1], [1, -0.6], noise)]
    assert np.mean(white) < 0.12
    assert np.mean(red) > 0.85


@pytest.mark.parametrize(
    ("time", "cycle"), [(range(1, 121), ["--cycle", "4"]), (dates("M", 120), [])], ids=["n", "M"]
)
def test_the_command_for_a_table(cli, rng, correlated, time, cycle):
    write_csv("my site.csv", t=time, **{"air temp": correlated}, x=rng.normal(size=120))
    flags = "--time t --missing -99 --regressor x --log --cycle 4 --q 0,0,0 --compare"
    run = cli(f"kalman {flags} {time[5]} {time[99]} --value", "air temp", "my site.csv")
    assert "significant" not in run.out
    reading = ["my site.csv", "--time", "t", "--value", "air temp", "--missing", "-99"]
    assert advised(run.err) == ["trend", *reading, "--regressor", "x", "--log", *cycle]
    assert "leaves out" not in run.err


@pytest.mark.parametrize("flags", ["--readings 100", "--missing-range 5 9"])
def test_readings_that_the_command_would_take_back_are_mentioned(cli, correlated, flags):
    write_csv("site.csv", t=range(120), v=correlated)
    assert "leaves out, then run:" in cli(f"kalman site.csv --q 0 {flags}").err


@pytest.mark.parametrize("folded", [False, True], ids=["a line a record", "a line a number"])
def test_the_command_for_a_legacy_run_reads_the_same_series(cli, correlated, folded):
    correlated[7] = np.nan
    write_csv("site.csv", year=range(1901, 2021), v=correlated)
    cli("kalman site.csv --q 0 --save-options old")
    if folded:
        data = Path("old/data.km")
        data.write_text("".join(f"{word:>26}\n" for word in data.read_text().split()))
        replace("old/optie.km", "(2E26.16)", "(E26.16)")
    run = cli("kalman old --json")
    assert "leaves out" not in run.err
    command, *words = advised(run.err)
    assert (command, run.json["doubt"]) == ("trend", "dependent")
    again = cli("kalman --json", *words).json["table"]
    for name in ("time", "measured"):
        assert again[name] == run.json["table"][name]


@pytest.mark.parametrize("flags", ["", "--forecast 1"], ids=["shared solver", "single fits"])
def test_batch_rows_carry_the_doubt_of_single_runs(cli, rng, flags):
    columns = {
        "": rng.normal(size=120),
        "season": 4 * wave(120, 12) + rng.normal(size=120),
        "readings": 9 * wave(120, 40) * wave(120, 90) + 0.01 * rng.normal(size=120),
        "dependent": np.resize([1, -1], 120) + rng.normal(size=120),
    }
    write_csv("wide.csv", month=dates("M", 120), **{f"s{k}": v for k, v in columns.items()})
    cli(f"batch kalman wide.csv --out out --jobs 1 {flags}")
    for row, doubt in zip(read_csv("out/summary.csv"), columns, strict=True):
        single = cli(f"kalman wide.csv --value s{doubt} --json {flags}").json
        assert row["doubt"] == (single["doubt"] or "") == doubt
        assert row["warnings"] == "; ".join(single["warnings"])


def test_a_long_table_is_sent_to_a_batch(cli, correlated):
    write_csv("long.csv", site=["a"] * 120, t=range(120), v=correlated)
    cli("batch kalman long.csv --by site --q 0 --out out")
    (row,) = read_csv("out/summary.csv")
    assert advised(row["warnings"])[:5] == ["batch", "trend", "long.csv", "--by", "site"]


def test_windows_gets_double_quotes(monkeypatch):
    monkeypatch.setattr(system, "WINDOWS", True)
    found = format_advice(["trend", r"C:\a\b.txt", "--format", "(2F8.2)"], False)
    assert found == r'run: trendtools trend C:\a\b.txt --format "(2F8.2)"'


def test_the_advised_command_runs(cli, example):
    example("debilt")
    for words in ("kalman", "kalman debilt.csv --q 50"):
        advised = re.search("run: trendtools (trend .*)", cli(words).err)[1]
        found = cli("", *shlex.split(advised), "--json").json
        assert found["level"] == pytest.approx(
            cli("trend debilt.csv --json").json["level"], rel=1e-5
        )
