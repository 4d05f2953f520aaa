"""pandas and xarray in: a notebook gets the answer that the command line gives."""

import datetime
import subprocess
import sys

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.dense import wandering

import trendtools
from trendtools import InputError

MONTHS = pd.date_range("1990-01", periods=60, freq="MS")
VALUES = wandering(np.random.default_rng(3), 60)
DECIMAL = 1990 + np.arange(60) / 12


@pytest.mark.parametrize(
    "time",
    [
        MONTHS,
        MONTHS.to_numpy(),
        MONTHS.to_period("M"),
        MONTHS + pd.offsets.MonthEnd(),
        MONTHS.tz_localize("Asia/Tokyo"),
        list(MONTHS.tz_localize("Europe/Amsterdam")),
        list(MONTHS.date),
        list(MONTHS.strftime("%Y-%m")),
        [cftime.Datetime360Day(month.year, month.month, 30) for month in MONTHS],
        DECIMAL,
    ],
    ids=lambda time: type(time[0]).__name__,
)
def test_every_kind_of_date_gives_years(time):
    expected = trendtools.kalman(VALUES, q=0.01).smoothed.trend.value
    array = xr.DataArray(VALUES, {"time": pd.Index(time)}, "time")
    for found in (
        trendtools.kalman(VALUES, time, q=0.01),
        trendtools.kalman(pd.Series(VALUES, time), q=0.01),
        trendtools.kalman(pd.DataFrame({"y": VALUES}, time), q=0.01),
        trendtools.kalman(array, q=0.01),
    ):
        assert_allclose(found.time, DECIMAL)
        assert_array_equal(found.smoothed.trend.value, expected)
        assert "1994-12" in found.summary()


@given(st.permutations(range(60)), st.sets(st.integers(1, 58), max_size=15))
def test_order_and_absent_rows_do_not_matter(order, absent):
    whole = pd.Series(VALUES, MONTHS)
    holed = whole.iloc[[row for row in order if row not in absent]]
    whole.iloc[list(absent)] = np.nan
    found, expected = (trendtools.kalman(one, q=0.01) for one in (holed, whole))
    assert found.overall_change == expected.overall_change
    assert found.to_frame().equals(expected.to_frame().loc[holed.index])


@pytest.mark.parametrize("method", ["kalman", "breaks", "seasonal", "arfit"])
def test_a_reversed_series_gives_the_same_answer(method):
    series = pd.Series(VALUES, pd.period_range("1990Q1", periods=60, freq="Q"))
    choices = {"maxcycle": 0} if method == "breaks" else {}
    forward, backward = (
        getattr(trendtools, method)(one, **choices) for one in (series, series[::-1])
    )
    assert forward.to_dict() == backward.to_dict()


@pytest.mark.parametrize(
    ("index", "first"),
    [(None, 1), (range(1950, 2010), 1950), (range(500, 560), 1), ([f"s{n}" for n in range(60)], 1)],
)
def test_plain_numbers_are_time_only_as_years(index, first):
    series = pd.Series(VALUES, index)
    assert trendtools.kalman(series).time[0] == first
    assert trendtools.kalman(series, np.arange(60) / 2).time[-1] == 29.5


@pytest.mark.parametrize(
    ("index", "word"),
    [
        (np.repeat(np.arange(1990, 1995), 12), "repeated"),
        (np.tile(np.arange(1950, 1980), 2), "repeated"),
        (1900 + np.cumsum(np.random.default_rng(1).exponential(size=60)), "uneven"),
        (MONTHS[0] + pd.to_timedelta(np.arange(60) ** 3, "h"), "uneven"),
    ],
)
def test_uneven_times_count_as_equal_steps_with_a_warning(index, word):
    found = trendtools.kalman(pd.Series(VALUES, index))
    assert found.q == trendtools.kalman(VALUES).q
    assert word in found.warnings[0]


def test_a_model_calendar_has_even_days():
    days = xr.date_range("2001-02-01", periods=60, calendar="360_day", use_cftime=True)
    found = trendtools.kalman(xr.DataArray(VALUES, {"time": days}, "time", attrs={"units": "K"}))
    assert_allclose(found.time, 2001 + np.arange(30, 90) / 360)
    assert found.summary().startswith("value (K)")


def test_arfit_keeps_names_and_takes_working_days(rng):
    frame = pd.DataFrame(rng.normal(size=(90, 2)), pd.bdate_range("2020", periods=90), ["u", "v"])
    found = trendtools.arfit(frame, pmax=2)
    assert found.names == ("u", "v")
    assert_array_equal(found.A, trendtools.arfit(frame.to_numpy(), pmax=2).A)
    assert any("closed up" in warning for warning in found.warnings)


def test_seasonal_refuses_days_for_quarters():
    with pytest.raises(InputError, match="without their times"):
        trendtools.seasonal(pd.Series(VALUES, pd.date_range("2020", periods=60)))


def test_regressors_go_by_their_dates(rng):
    rain = pd.DataFrame(
        {"rain": rng.normal(size=70)}, pd.date_range("1989-06", periods=70, freq="MS")
    )
    expected = trendtools.kalman(VALUES, regressors=rain.to_numpy()[7:], forecast=3, q=[0.1, 0])
    series = pd.Series(VALUES, MONTHS)
    for values, regressors in ((series, rain[::-1]), (series[::-1], rain)):
        found = trendtools.kalman(values, regressors=regressors, forecast=3, q=[0.1, 0])
        assert_allclose(found.forecast.value, expected.forecast.value)
        assert "Weight of rain" in found.summary()
    with pytest.raises(InputError, match="regressors do not match"):
        trendtools.kalman(series, regressors=rain.shift(600, "MS"))


@pytest.mark.parametrize(
    "pair",
    [
        ("1991", "1993-06"),
        (1991, DECIMAL[41]),
        (MONTHS[12], datetime.date(1993, 6, 15)),
        (np.datetime64("1991-01"), pd.Period("1993-06")),
        (13, 42),
    ],
)
def test_compare_takes_what_the_flag_takes(pair):
    found = trendtools.kalman(pd.Series(VALUES, MONTHS), compare=pair)
    assert (found.comparison.first, found.comparison.second) == pytest.approx(DECIMAL[[12, 41]])
    assert any("row numbers" in warning for warning in found.warnings) == (pair[0] == 13)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2021-03-27", periods=60, freq="h", tz="Europe/Amsterdam"),
        pd.date_range("2021-03-01", periods=60, tz="Asia/Tokyo"),
        pd.date_range("2021-03-01", periods=60, tz="UTC").tz_convert("America/New_York"),
        xr.date_range("2001-02-01 12:00", periods=60, calendar="360_day", use_cftime=True),
        xr.date_range("0001-01-01", periods=60, freq="6h", calendar="noleap", use_cftime=True),
    ],
    ids=["hours", "local days", "universal days", "360 days", "model hours"],
)
def test_compare_finds_the_entries_of_the_index(index):
    found = trendtools.kalman(pd.Series(VALUES, index), compare=(index[4], index[29]))
    assert [found.comparison.first, found.comparison.second] == list(found.time[[4, 29]])


def test_compare_reads_text_in_a_model_calendar():
    days = xr.date_range("2001-02-05 12:00", periods=60, calendar="360_day", use_cftime=True)
    for pair, rows in ((("2001", "2001-03"), [0, 26]), (("2001-02-30", "2001-04-01"), [25, 56])):
        found = trendtools.kalman(VALUES, days, compare=pair)
        assert [found.comparison.first, found.comparison.second] == list(found.time[rows])
    for wrong, message in (("2001-02-04", "not one of the times"), ("2001-03-31", "no date of")):
        with pytest.raises(InputError, match=message):
            trendtools.kalman(VALUES, days, compare=("2001", wrong))


def test_regressors_may_have_time_as_their_second_dimension(rng):
    frame = pd.DataFrame(rng.normal(size=(60, 2)), MONTHS, ["rain", "sun"])
    found, expected = (
        trendtools.kalman(pd.Series(VALUES, MONTHS), regressors=one, q=[0.1, 0, 0])
        for one in (frame.to_xarray().to_dataarray(), frame)
    )
    assert found.to_dict() == expected.to_dict()


def test_one_column_takes_a_bare_name(rng):
    found = trendtools.kalman(VALUES, regressors=rng.normal(size=60), regressor_names="rain")
    assert found.specification.regressor_names == ("rain",)
    assert trendtools.arfit(VALUES, names="wind").names == ("wind",)


@pytest.mark.parametrize(("rows", "words"), [([5], "1 absent time "), ([5, 9], "2 absent times ")])
@pytest.mark.parametrize("method", [trendtools.kalman, trendtools.arfit])
def test_absent_times_are_counted(method, rows, words):
    assert method(pd.Series(VALUES, MONTHS).drop(MONTHS[rows])).warnings[0].startswith(words)


def test_an_error_points_at_the_callers_row():
    series = pd.Series(np.abs(VALUES) + 1, MONTHS)[::-1]
    series.iloc[4] = 0
    with pytest.raises(InputError) as caught:
        trendtools.kalman(series, log=True)
    assert caught.value.index == 4


def test_neither_library_is_loaded():
    code = "import sys, trendtools as t; [getattr(t, name) for name in t.__all__]; "
    code += (
        "t.kalman([1, 3, 2, 5, 4, 7]).summary(); assert not {'pandas', 'xarray'} & {*sys.modules}"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
