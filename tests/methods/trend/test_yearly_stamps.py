"""Yearly values have no season, wherever their stamps lie."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import read_csv
from support.grids import write_grid

import trendtools

COUNT = 60
VALUES = 0.03 * np.arange(COUNT) + np.random.default_rng(4).normal(0, 0.3, COUNT)
PLAIN = trendtools.trend(VALUES, 1901 + np.arange(COUNT))


def figures(found):
    return [found.level.lower, found.change.upper, found.rate.value, found.change.p_value]


def stamps(length, shift):
    if length == "calendar":
        return pd.date_range("1901", periods=COUNT, freq="YS") + pd.Timedelta(days=shift)
    return pd.Timestamp("1901") + pd.to_timedelta(shift + length * np.arange(COUNT), "D")


@settings(max_examples=40)
@given(st.sampled_from(["calendar", 360, 364, 365, 365.25, 366]), st.integers(-400, 400))
def test_moving_all_stamps_changes_no_answer(length, shift):
    series = pd.Series(VALUES, stamps(length, shift))
    found = trendtools.trend(series)
    assert figures(found) == pytest.approx(figures(PLAIN), rel=1e-9)
    assert found.doubts == ()
    flexible = trendtools.kalman(series, q=1e-3).smoothed.trend.value
    assert flexible == pytest.approx(trendtools.kalman(VALUES, q=1e-3).smoothed.trend.value)


def test_absent_years_and_decades_keep_their_place():
    for kept in (np.delete(np.arange(COUNT), [3, 20, 21, 22]), np.arange(0, COUNT, 5)):
        found = trendtools.trend(VALUES[kept], stamps(365, 5)[kept])
        assert figures(found) == pytest.approx(figures(trendtools.trend(VALUES[kept], 1901 + kept)))


def test_drifting_decimal_years():
    found = trendtools.trend(VALUES, np.round(1901.5 + np.arange(COUNT) * 360 / 365.25, 2))
    assert found.change.upper == pytest.approx(PLAIN.change.upper, rel=0.01)


@given(st.integers(0, 364))
@settings(max_examples=10)
def test_dates_within_thirty_days_get_no_season(shift):
    days = pd.to_timedelta(np.linspace(0, 24, COUNT).round() + 4 * (np.arange(COUNT) % 2), "D")
    found = trendtools.trend(VALUES, stamps("calendar", shift) + days)
    assert found.change.upper == pytest.approx(PLAIN.change.upper, rel=0.01)
    assert found.doubts == ()


def test_a_stamp_that_is_named_after_another_year_is_told():
    (warning,) = trendtools.trend(VALUES, stamps(365, 5)).warnings
    assert "1959-12-23 counts as 1960" in warning


def test_a_season_that_hides_the_trend_is_told_with_the_slope_without_it():
    days = pd.to_timedelta(np.rint(np.linspace(0, 1, COUNT) ** 1.5 * 90), "D")
    series = pd.Series(VALUES, stamps("calendar", 100) + days, name="x")
    found = trendtools.trend(series)
    plain = trendtools.trend(VALUES, found.table.time - 1900).slope
    assert found.doubts == ("season",)
    assert f"{plain.value:+.3g} ({plain.lower:+.3g} to {plain.upper:+.3g})" in found.warnings[0]
    assert trendtools.batch("trend", series.to_frame())["warnings"]["x"] == found.warnings[0]


def test_a_grid_with_drifting_stamps(cli):
    time = (("time",), 182 + 365.0 * np.arange(COUNT), {"units": "days since 1901-01-01"})
    cells = np.broadcast_to(VALUES[:, None, None], (COUNT, 2, 3))
    write_grid(time=time, tas=(("time", "lat", "lon"), cells, {}))
    cli("batch trend g.nc --jobs 1 --out o")
    changes = [float(row["change"]) for row in read_csv("o/summary.csv")]
    assert changes == pytest.approx([PLAIN.change.difference] * 6)
