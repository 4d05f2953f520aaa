"""The slope, the assumptions, periods, the baseline, the time of passing, and differences."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from support import read_csv, write_csv
from support.dense_trend import DenseTrend

import trendtools

YEARS = np.arange(1981, 2011)


def limits(found):
    return [found.value, found.lower, found.upper]


def agree(found, dense):
    expected = [dense[name] for name in ("value", "lower", "upper")]
    assert list(found) == pytest.approx(expected, abs=2e-6 * dense["sd"])


@pytest.fixture
def rising(rng):
    return 10 + 0.002 * np.arange(30) ** 2 + rng.normal(0, 0.2, 30)


@pytest.mark.parametrize("widest", [2, 400])
def test_slope_periods_and_baseline_against_dense_algebra(rng, widest):
    times = 50 + np.cumsum(np.where(np.arange(20) == 9, widest, rng.uniform(0.3, 2, 20)))
    x, y = rng.normal(size=20), np.sin(np.arange(20) / 5) + rng.normal(0, 0.4, 20)
    first, second = (times[2], times[7]), (times[5], times[16])
    asked = {"compare": (first, second), "baseline": second, "forecast": 1}
    found = trendtools.trend(y, times, regressors=x, **asked)
    dense = DenseTrend(times, y, (x - x.mean())[:, None])
    centred = times - times.mean()
    slope = dense.levels(times, centred / (centred @ centred))
    agree(limits(found.slope), slope)
    assert found.slope.p_value == pytest.approx(slope["p_value"], rel=1e-4)
    early, late = (((times >= a) & (times <= b)) * 1.0 for a, b in (first, second))
    early, late, compared = early / 6, late / 12, found.compare
    agree([compared.difference, compared.lower, compared.upper], dense.levels(times, late - early))
    table = found.table
    for row in (0, 8, 12, 19):
        relative = dense.levels(times, np.eye(20)[row] - late)
        agree([table.trend[row], table.lower[row], table.upper[row]], relative)
    agree(limits(found.level), relative)
    ahead = dense.reading(times[-1] + dense.h, [x[-1] - x.mean()], baseline=late)
    agree([part[0] for part in limits(found.forecast)], ahead)
    assert found.baseline.value == pytest.approx(dense.levels(times, late)["value"])
    assert table.measured == pytest.approx(y - found.baseline.value)


def test_both_assumptions_give_least_squares(rng, rising):
    x = rng.normal(size=30)
    rising[[4, 17]] = np.nan
    found = trendtools.trend(rising, YEARS, regressors=x, straight=True, independent=True)
    theirs = sm.OLS(rising, np.column_stack([YEARS, x, np.ones(30)]), missing="drop").fit()
    for index, ours in enumerate([found.slope, found.weights[0]]):
        assert limits(ours) == pytest.approx([theirs.params[index], *theirs.conf_int()[index]])
        assert ours.p_value == pytest.approx(theirs.pvalues[index], rel=1e-6)
    assert "assumed to be a straight line" in found.method
    assert "assume independent noise" in found.method


@pytest.mark.parametrize("assumed", ["straight", "independent"])
def test_one_assumption_against_dense_algebra(rising, assumed):
    found = trendtools.trend(rising[:14], YEARS[:14], **{assumed: True})
    dense = DenseTrend(YEARS[:14], rising[:14], **{assumed: True})
    agree(limits(found.level), dense.levels(YEARS[13:14], [1]))


def test_a_wrong_assumption_draws_a_warning(rng):
    share, noise = np.linspace(-1, 1, 100), rng.normal(size=100)
    both = {"straight": True, "independent": True}
    assert trendtools.trend(share + noise, **both).doubts == ()
    assert "bends" in trendtools.trend(3 * share**2 + noise, straight=True).doubts
    smooth = np.convolve(noise, np.ones(10), "same")
    found, free = trendtools.trend(smooth, **both), trendtools.trend(smooth, straight=True)
    assert f"({free.slope.lower:+.3g} to {free.slope.upper:+.3g})" in found.warnings[-1]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_time_at_which_a_level_is_reached(rising, sign):
    found = trendtools.trend(sign * rising, YEARS, reaches=sign * 10.8)
    passage, table = found.reaches, found.table
    near, far = (table.upper, table.lower)[::sign]
    for time, curve in ((passage.time, table.trend), (passage.lower, near), (passage.upper, far)):
        assert np.interp(time, YEARS, curve) == pytest.approx(sign * 10.8)
    assert passage.lower < passage.time < passage.upper


def test_a_level_past_the_end_follows_the_forecast(rising):
    found = trendtools.trend(rising, YEARS, reaches=2, baseline="1981:1990", forecast=29)
    ahead = found.forecast
    assert np.interp(found.reaches.time, ahead.time, ahead.trend) == pytest.approx(2, abs=1e-3)
    assert "no scenario" in str(found.summary())
    never = trendtools.trend(rising, YEARS, reaches=500)
    assert never.reaches.time is None
    assert re.search(r"Reaches 500 +not by 2039", str(never.summary()))


def test_a_baseline_under_a_log_gives_ratios_and_leaves_the_classes(rising):
    plain, relative = (
        trendtools.trend(rising, YEARS, log=True, reaches=level, baseline=period)
        for level, period in ((None, None), (1.1, (1981, 1990)))
    )
    expected = plain.table.trend - plain.table.trend[:10].mean()
    assert relative.table.trend == pytest.approx(expected, abs=1e-7)
    assert np.interp(relative.reaches.time, YEARS, expected) == pytest.approx(np.log(1.1))
    one, other = (trendtools.trend(rising, YEARS, classify=True, baseline=b) for b in (None, 1990))
    assert other.classify.lower == pytest.approx(one.classify.lower)


@pytest.mark.parametrize(
    ("step", "choices", "period", "label"),
    [
        ("M", {}, "1985:1994", "1985 to 1994"),
        ("M", {"months": "12,1,2"}, "1985:1994", "1985 to 1994"),
        ("M", {"per": "month"}, "1985-03:1994", "1985-03 to 1994-12"),
        ("M", {"per": "quarter"}, "1990", "1990Q1 to 1990Q4"),
        (
            "h",
            {"per": "none"},
            "1981-01-02 06:00/1981-01-03",
            "1981-01-02T06:00:00 to 1981-01-03T23:00:00",
        ),
    ],
)
def test_a_period_includes_both_its_ends(rng, step, choices, period, label):
    dates = np.datetime64("1981-01", step) + np.arange(300).astype(f"timedelta64[{step}]")
    found = trendtools.trend(rng.normal(size=300), dates, baseline=period, **choices)
    assert found.baseline.period == label


def test_a_period_that_the_series_half_covers_is_named(rising):
    found = trendtools.trend(rising, YEARS, baseline="1961:1990")
    assert found.warnings == ("the series covers only 1981 to 1990 of the period 1961:1990",)


def test_a_line_with_no_noise_gives_exact_figures():
    found = trendtools.trend(2.0 * YEARS, YEARS, baseline=(1981, 1985), reaches=30, kendall=True)
    assert limits(found.slope) + limits(found.level) == pytest.approx([2] * 3 + [54] * 3)
    assert (found.reaches.lower, found.kendall.slope) == pytest.approx((1998, 2))


@pytest.fixture
def towns(rng, rising):
    weather = rng.normal(0, 1, 30)
    columns = {"town": rising + weather, "country": 10 + weather, "village": 9 + weather / 2}
    apart = {
        "early": np.where(YEARS < 1995, 1.0, np.nan),
        "late": np.where(YEARS > 1995, 1, np.nan),
    }
    write_csv("a.csv", year=YEARS, **columns, **apart)
    return pd.DataFrame(columns, YEARS)


def test_minus_is_the_difference_or_the_ratio(cli, towns):
    for flag, values in (("", towns.town - towns.country), ("--log", towns.town / towns.country)):
        found = cli(f"trend a.csv --value town --minus country --json {flag}").json
        expected = trendtools.trend(values, log=bool(flag)).slope
        assert found["slope"] == pytest.approx(vars(expected))
        assert f"town {'over' if flag else 'less'} country" in found["method"]
    shuffled = trendtools.trend(towns.town, minus=towns.country[::-1], log=True)
    assert vars(shuffled.slope) == pytest.approx(vars(expected))


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--baseline 1850:1900", "1850:1900 holds nothing of the series, which runs from 1981 to"),
        ("--compare 1990:1985 2000", "runs backwards"),
        ("--compare 1990:then 2000", "a time like 1981"),
        ("--reaches 0 --log", "positive after a log"),
        ("--minus nothing", "nothing"),
    ],
)
def test_bad_questions_are_refused(refused, towns, flags, said):
    refused(said, f"trend a.csv --value town --out out {flags}")


def test_columns_that_never_overlap_are_refused(refused, towns):
    refused("early and late never have a value", "trend a.csv --value early --minus late")


@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"straight": True, "independent": True},
        {"kendall": True, "baseline": "1981:1990", "reaches": 0.5},
    ],
)
def test_a_batch_gives_the_figures_of_single_runs(cli, towns, asked):
    flags = [f"--{name}" + ("" if one is True else f"={one}") for name, one in asked.items()]
    pair = towns[["town", "village"]]
    for minus, flag in (({}, []), ({"minus": towns.country}, ["--minus", "country"])):
        cli("batch trend a.csv --value town --value village --out out", *flags, *flag)
        row, rows = (
            read_csv("out/summary.csv")[0],
            trendtools.batch("trend", pair, **asked, **minus),
        )
        own = trendtools.trend(towns.town, **asked, **minus)
        expected = {
            "slope": own.slope.value,
            "slope_upper": own.slope.upper,
            "level": own.level.value,
        }
        expected["slope_fdr"] = min(2 * own.slope.p_value, rows.slope_p.max())
        if own.kendall:
            expected |= {"sen_slope": own.kendall.slope, "reaches": own.reaches.time}
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected)
        assert dict(rows.loc["town", list(expected)]) == pytest.approx(expected)
        assert rows.loc["town", "warnings"] == "; ".join(own.warnings)


def test_a_batch_takes_a_second_table_or_grid(towns):
    other = towns[["village", "town", "country"]] * [0.1, 0.2, 0.3]
    expected = trendtools.batch("trend", towns - other).slope[towns.columns].to_numpy()
    assert trendtools.batch("trend", towns, minus=other).slope.to_numpy() == pytest.approx(expected)
    one, two = (xr.DataArray(table, dims=("time", "place")) for table in (towns, other))
    assert trendtools.batch("trend", one, minus=two.T).slope.values == pytest.approx(expected)


@pytest.mark.parametrize("step", ["Y", "M"])
def test_kendall_compares_no_pair_across_a_shift(rng, step):
    dates = np.arange("1980", "2020", dtype=f"datetime64[{step}]")
    values, half = rng.normal(size=len(dates)), len(dates) // 2
    whole = trendtools.trend(values, dates, kendall=True, shift_at="2000").kendall
    halves = (slice(half), slice(half, None))
    parts = [trendtools.trend(values[part], dates[part], kendall=True).kendall for part in halves]
    assert (whole.s, whole.seasons) == (parts[0].s + parts[1].s, parts[0].seasons)


def test_a_level_below_the_start_is_said_to_be_reached_by_falling(rng):
    fit = trendtools.trend(np.arange(50) + rng.normal(size=50), reaches=-9)
    assert "starts above -9" in fit.summary()


def test_a_period_with_a_hyphen_is_shown_with_a_colon(rng):
    with pytest.raises(trendtools.InputError, match="as 1850:1900"):
        trendtools.trend(rng.normal(size=99), np.arange(1850, 1949), baseline="1850-1900")
