"""Means and sums of blocks with gaps give back what complete blocks hold."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import read_csv

import trendtools
from trendtools.series.averaging import Averaging, average_into_blocks
from trendtools.series.intake import AcceptedInput, take_series

MONTHS = pd.date_range("1990", "2013-12", freq="MS", name="date")
DAYS = pd.date_range("1990", "2001-12-31", name="date")
SEASON = np.array([9, 7, 4, 2, 1, 0.5, 0.3, 0.8, 3, 6, 12, 10])
month_ranges = st.tuples(st.integers(1, 12), st.integers(1, 12))


def pure(index, log):
    """A season on a growth curve, or on a line."""
    years = (index - index[0]).days / 365.25 if index is DAYS else np.arange(len(index)) / 12
    season = SEASON[index.month - 1]
    return pd.Series(season * np.exp(-0.15 * years) if log else season + 0.2 * years, index)


def blocks(series, per="year", how="mean", months=None, log=False):
    accepts = AcceptedInput(uneven_times=True)
    taken, notes = take_series(series, None, [], accepts=accepts).series, []
    (found,) = average_into_blocks([taken], Averaging.checked(per, how, months, log), notes)
    return pd.Series(found.values, found.timeline.values), notes


def by_pandas(series, how, first, last):
    """The complete years of the months `first` to `last`, named after the year of the last."""
    count = (last - first) % 12 + 1
    monthly = series.resample("MS").agg(how)
    monthly = monthly[(monthly.index.month - first) % 12 < count]
    years = monthly.groupby(monthly.index.year + (monthly.index.month > last))
    return years.agg(how)[years.size() == count]


@given(st.sets(st.integers(24, 287), max_size=90), month_ranges, st.booleans())
def test_means_with_any_gaps_under_any_months(gaps, months, log):
    whole = pure(MONTHS, log)
    found, _ = blocks(whole.drop(MONTHS[list(gaps)]), months="{}-{}".format(*months), log=log)
    expected = by_pandas(whole, "mean", *months).reindex(found.index)
    known = found.notna() & expected.notna()
    assert known.sum() > 5
    assert_allclose(found[known], expected[known], rtol=1e-6)


@given(
    st.lists(st.tuples(st.integers(800, 4300), st.integers(1, 33)), max_size=12),
    month_ranges,
    st.booleans(),
)
def test_sums_with_any_gaps_under_any_months(gaps, months, log):
    whole = pure(DAYS, log)
    holed = whole.copy()
    for start, length in gaps:
        holed.iloc[start : start + length] = np.nan
    found, _ = blocks(holed, how="sum", months="{}-{}".format(*months), log=log)
    expected = by_pandas(whole, "sum", *months)
    filled = by_pandas(holed.notna(), "sum", *months) / by_pandas(whole.notna(), "sum", *months)
    assert_allclose(found[expected.index[filled >= 0.91]], expected[filled >= 0.91], rtol=1e-4)
    assert found.reindex(expected.index[filled < 0.89]).isna().all()


@given(st.sets(st.integers(24, 287), max_size=90), month_ranges, st.booleans())
def test_trend_finds_the_rate_with_any_gaps_under_any_months(gaps, months, log):
    holed = pure(MONTHS, log).drop(MONTHS[list(gaps)])
    found = trendtools.trend(holed, per="year", months="{}-{}".format(*months), log=log)
    rate = found.mean_rate
    assert [rate.lower, rate.upper] == pytest.approx([-0.15 if log else 0.2] * 2, rel=1e-5)


def test_a_sum_that_lacks_a_month_stands_at_the_middle_of_its_year():
    found = trendtools.trend(pure(MONTHS, False).drop(MONTHS[[0, 47, 287]]), how="sum")
    assert found.exact
    assert found.mean_rate.value == pytest.approx(12 * 0.2)
    assert found.notes == ("3 of 24 years lack some readings, so their sums are scaled up",)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("1990", "1999-12-31", freq="W"),
        pd.date_range("1990", "1999-12-31", freq="B"),
        pd.date_range("1990", "1993-12-31 23:00", freq="6h"),
        DAYS[DAYS.day.isin([1, 11, 21])],
        DAYS[DAYS.month.isin([5, 6, 7, 8])],
    ],
    ids=["weeks", "working days", "six hours", "ten days", "summers"],
)
def test_sums_know_which_readings_are_due(index):
    whole = pd.Series(2.0, index)
    expected = whole.groupby(index.year).sum()
    found, notes = blocks(whole, how="sum")
    assert_allclose(found, expected)
    assert not any("scaled" in note for note in notes)
    assert_allclose(blocks(whole.drop(index[[0, 60, 61, -1]]), how="sum")[0], expected)


def test_a_missing_noon_counts_for_more_than_a_missing_night():
    hours = pd.date_range("2001", periods=240, freq="h")
    sun = pd.Series(np.maximum(-np.cos(2 * np.pi * hours.hour / 24), 0), hours)
    assert_allclose(blocks(sun.drop(hours[[12, 25, 239]]), "day", "sum")[0], sun[:24].sum())


def test_sums_of_both_signs_gain_the_usual_values():
    flux = pure(MONTHS, False) - 6.5
    assert_allclose(
        blocks(flux.drop(MONTHS[[30, 70]]), how="sum")[0], by_pandas(flux, "sum", 1, 12)
    )


def test_sums_of_events_say_that_they_are_not_scaled(rng):
    events = pd.Series(1.0, DAYS[np.sort(rng.choice(len(DAYS), 300, replace=False))])
    found, notes = blocks(events, how="sum")
    assert (found.dropna() == events.groupby(events.index.year).sum()[found.notna()]).all()
    assert "keep no step" in notes[0]


def test_dry_months_do_not_stop_a_log(rng):
    rain = pd.Series(rng.gamma(3, size=288) * np.floor(SEASON)[MONTHS.month - 1], MONTHS)
    holed = rain.mask(rng.random(288) < 0.4)
    assert (blocks(holed, log=True)[0].dropna() > 0).all()


@pytest.mark.parametrize("months", ["10-9", "10-12,1-9", [*range(10, 13), *range(1, 10)]])
def test_water_years(months):
    whole = pure(MONTHS, False)
    found, notes = blocks(whole, how="sum", months=months)
    assert_allclose(found.dropna(), whole["1990-10":"2013-09"].resample("YS-OCT").sum())
    assert found.dropna().index[0] == 1991
    assert "October to September" in notes[0]


def test_a_winter_with_no_january_stays_whole():
    found, _ = blocks(pd.Series(np.arange(288.0), MONTHS), how="sum", months="12,2")
    assert found[1991] == 11 + 13


def test_a_year_cannot_start_inside_a_quarter():
    with pytest.raises(trendtools.InputError, match="cannot split"):
        blocks(pure(MONTHS, False)[::3], months="11-10")


@pytest.mark.parametrize("method", ["trend", "kalman", "breaks", "seasonal"])
def test_every_way_in_corrects_by_a_factor_under_a_log(cli, method, rng):
    whole = pure(MONTHS, True) * np.exp(rng.normal(0, 1e-3, 288))
    holed = whole.drop(MONTHS[[250, 262, 274, 275, 286]]).rename("x")
    holed.to_csv("t.csv")
    keywords = {"log": True, "per": "quarter" if method == "seasonal" else "year"}
    keywords |= {"maxcycle": 0} if method == "breaks" else {}
    flags = " ".join(f"--{k} {v}" for k, v in keywords.items()).replace(" True", "")
    result = getattr(trendtools, method)(holed, **keywords)
    logs = result.table.measured if method == "trend" else None
    logs = result.measured if method == "kalman" else getattr(result, "values", logs)
    expected = np.log(whole.resample("QS" if method == "seasonal" else "YS").mean())
    known = ~np.isnan(logs)
    assert_allclose(logs[known], expected[known], atol=0.03 if method == "trend" else 0.003)
    quiet = {"warnings": []}
    assert cli(f"{method} t.csv {flags} --json").json | quiet == result.to_dict() | quiet
    cli(f"batch {method} t.csv {flags} --jobs 1 --out o")
    row = trendtools.batch(method, holed.to_frame(), **keywords).iloc[0]
    name = {"trend": "level", "kalman": "trend", "breaks": "slope_1"}.get(method, "var_irregular")
    assert float(read_csv("o/summary.csv")[0][name]) == pytest.approx(row[name])
    assert row["status"] == "ok"


def test_sums_say_when_the_step_becomes_finer():
    index = DAYS[:4000:2].append(DAYS[4000:])
    assert (
        "1 of 12 years have readings at a finer step"
        in blocks(pd.Series(1.0, index), how="sum")[1][-1]
    )
