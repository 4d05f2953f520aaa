"""What `trend` makes of dates, seasons and gaps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.dense_trend import DenseTrend

from trendtools import InputError, trend


def seasonal(index, slope=0.0, noise=0.3, seed=0):
    years = index.year - index.year[0] + (index.day_of_year - 1) / 365.25
    wave = -8 * np.cos(2 * np.pi * years)
    return pd.Series(
        wave + slope * years + np.random.default_rng(seed).normal(0, noise, len(index)), index
    )


@pytest.mark.parametrize(
    ("step", "count", "per", "blocks"),
    [
        ("MS", 240, "year", 20),
        ("MS", 228, "quarter", 76),
        ("MS", 57, "month", 57),
        ("MS", 23, None, 23),
        ("QS", 19, None, 19),
        ("6MS", 60, None, 60),
        ("D", 600, "day", 600),
        ("W", 60, None, 60),
        ("h", 24 * 20, "day", 20),
        ("min", 4001, "span", 1334),
    ],
)
def test_auto_takes_the_coarsest_block_that_fits(step, count, per, blocks):
    found = trend(seasonal(pd.date_range("2000", periods=count, freq=step)))
    assert (found.per, found.blocks) == (per, blocks)


def test_thin_blocks_weigh_less_and_thin_ends_go(rng):
    months = pd.date_range("1979-09", "2004-12", freq="MS")
    series = seasonal(months, 0.1)
    series["1990-01":"1990-09"] = np.nan
    found = trend(series)
    assert (found.blocks, found.n) == (25, 291)
    assert "1979 is left out" in found.notes[0]
    assert found.table.time[10] == pytest.approx(1990 + 10 / 12)
    dense = DenseTrend(found.table.time, found.table.measured, extra=3.0 * (np.arange(25) == 10))
    assert found.level.upper == pytest.approx(dense.levels(found.table.time[-1:], [1])["upper"])


@pytest.mark.parametrize("years", [4, 12, 30])
def test_a_cycle_on_a_line_gives_the_line_whatever_the_gaps(rng, years):
    times = 1990 + np.arange(12 * years) / 12
    values = 5 + 0.25 * (times - 1990) + np.tile(rng.normal(0, 9, 12), years)
    values[12:][rng.random(12 * years - 12) < 0.2] = np.nan
    found = trend(values, times)
    assert found.exact
    assert found.rate.lower == found.rate.upper == pytest.approx(0.25)


def test_summers_alone_are_named_and_strays_left_out():
    days = pd.date_range("1990", "2015", freq="SMS")
    found = trend(seasonal(days[days.month.isin([6, 7, 8]) | (days == "2001-01-15")]))
    assert found.level.value == pytest.approx(7, abs=0.5)
    assert "January are too rare" in found.notes[0]
    assert "June to August" in found.summary()


def test_a_visit_that_drifts_through_the_season_is_no_trend(rng):
    days = pd.to_timedelta(np.linspace(70, 130, 30).round() + rng.integers(-9, 9, 30), "D")
    visits = seasonal(pd.date_range("1990", periods=30, freq="YS") + days)
    assert trend(visits.to_numpy()).change.p_value < 0.01
    assert trend(visits).change.p_value > 0.05


@pytest.mark.parametrize("day", ["01-01", "04-15", "12-31"])
def test_leap_years_make_no_season(rng, day):
    values, years = rng.normal(size=20), range(1990, 2010)
    dated = trend(values, [f"{year}-{day}" for year in years])
    assert dated.change.upper == pytest.approx(trend(values, years).change.upper)


@pytest.mark.parametrize(("name", "unit"), [("year", "year"), ("age BP", "unit of age BP")])
def test_ages_are_no_dates(rng, name, unit):
    index = pd.Index(1500 + np.arange(300) / 10, name=name)
    found = trend(pd.Series(rng.normal(size=300), index))
    assert (found.per == "year") == (name == "year")
    assert f"per {unit}" in found.summary()


@pytest.mark.parametrize("period", [2, 7, 11.3])
def test_a_cycle_of_any_length(period):
    steps = np.arange(60)
    wave = 4 * np.cos(2 * np.pi * steps / period)
    found = trend(0.5 * steps + wave, cycle=period, forecast=3)
    assert found.exact
    ahead = np.arange(60, 63)
    assert_allclose(found.forecast.value, 0.5 * ahead + 4 * np.cos(2 * np.pi * ahead / period))


def test_replicates_are_averaged_only_among_uneven_times(rng):
    depth = np.sort(rng.uniform(0, 800, 20))
    values = rng.normal(size=22)
    found = trend(values, [*depth, depth[3], depth[7] + 1e-9])
    assert (found.n, found.blocks) == (22, 20)
    assert found.table.measured[3] == pytest.approx(values[[3, 20]].mean())
    with pytest.raises(InputError, match="1990 is repeated"):
        trend(values, [*range(1990, 2001)] * 2)


def test_forecasts_keep_the_sampled_seasons_and_take_future_regressors(rng):
    months = pd.date_range("2000", "2005-12", freq="MS")
    x = pd.Series(rng.normal(size=len(months)), months, name="x")
    y = (2 * x + months.month)[:"2003-12"]
    found = trend(y, regressors=x, months="4-9", forecast=7)
    wanted = [*pd.date_range("2004-04", "2004-09", freq="MS"), pd.Timestamp("2005-04")]
    assert_allclose(found.forecast.value, [2 * x[month] + month.month for month in wanted])
    assert list(found.to_frame("forecast")["time"])[-2:] == ["2004-09", "2005-04"]


def test_a_shift_inside_a_block_counts_by_its_share():
    months = pd.date_range("1980", "2004-12", freq="MS")
    found = trend(seasonal(months, noise=0.01) + 3.0 * (months >= "1990-10"), shift_at="1990-10")
    assert (found.weights[0].value, found.change.difference) == pytest.approx((3, 0), abs=0.02)
    assert found.outliers == ()
