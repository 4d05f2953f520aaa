"""The Mann-Kendall test and Sen's slope, against scipy and pymannkendall."""

import numpy as np
import pymannkendall
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import trendtools
from trendtools.stats.kendall import mann_kendall

YEARS = np.arange(1961, 2011)
MONTHS = np.arange("1991-01", "2011-01", dtype="datetime64[M]")


def with_ties_and_gaps(rng, count):
    values = np.round(np.linspace(0, 1, count) + rng.normal(size=count), 1)
    values[rng.choice(np.arange(1, count - 1), count // 8)] = np.nan
    return values


def test_the_plain_test_with_ties_and_gaps(rng):
    values = with_ties_and_gaps(rng, 50)
    found, known = trendtools.trend(values, YEARS, kendall=True).kendall, ~np.isnan(values)
    theirs, sen = (
        pymannkendall.original_test(values),
        stats.theilslopes(values[known], YEARS[known]),
    )
    assert (found.s, found.seasons) == (theirs.s, 1)
    assert found.p_value == pytest.approx(theirs.p)
    assert found.tau == pytest.approx(stats.kendalltau(YEARS[known], values[known]).statistic)
    assert found.slope == pytest.approx(sen.slope)
    # scipy rounds the ranks of the limits, and we interpolate.
    assert (found.lower, found.upper) == pytest.approx((sen.low_slope, sen.high_slope), abs=3e-4)


@pytest.mark.parametrize("seasons", [12, 4])
def test_the_seasonal_test(rng, seasons):
    dates = MONTHS[:: 12 // seasons]
    values = with_ties_and_gaps(rng, len(dates)) + np.arange(len(dates)) % seasons
    values = values.round(1)
    found = trendtools.trend(values, dates, kendall=True).kendall
    theirs = pymannkendall.seasonal_test(values, seasons)
    assert (found.s, found.seasons) == (theirs.s, seasons)
    assert (found.p_value, found.slope) == pytest.approx((theirs.p, theirs.slope))


def test_days_become_the_medians_of_months_unless_years_are_asked(rng):
    days = np.arange("2001", "2011", dtype="datetime64[D]")
    values, months = rng.lognormal(size=len(days)), days.astype("datetime64[M]")
    medians = [np.median(np.log(values[months == month])) for month in np.unique(months)]
    found = trendtools.trend(values, days, kendall=True, log=True).kendall
    theirs = pymannkendall.seasonal_test(medians)
    assert (found.s, found.slope) == pytest.approx((theirs.s, theirs.slope))
    yearly = trendtools.trend(values, days, kendall=True, per="year")
    assert yearly.kendall.s == pymannkendall.original_test(yearly.table.measured).s


@pytest.mark.parametrize(("times", "seasons"), [(YEARS, 1), (MONTHS, 12)])
def test_regressors_are_taken_out_and_no_pair_spans_a_shift(rng, times, seasons):
    count = len(times)
    flow, is_later = rng.normal(size=count), np.arange(count) >= count // 2
    values = 3 * flow + 20 * is_later + rng.normal(size=count)
    found = trendtools.trend(
        values, times, kendall=True, regressors=flow, shift_at=times[count // 2]
    )
    halves = np.split(values - found.weights[0].value * flow, 2)
    assert found.kendall.s == sum(pymannkendall.seasonal_test(half, seasons).s for half in halves)


@given(st.lists(st.integers(-3, 3), min_size=3, max_size=25))
def test_s_counts_the_pairs_and_turns_with_the_values(numbers):
    values, times = np.array(numbers, float), np.arange(float(len(numbers)))
    found, turned = (mann_kendall(times, one, 0 * times) for one in (values, 0.1 + 0.2 - values))
    assert found.s == np.sign(np.triu(values - values[:, None])).sum() == -turned.s
    assert (found.p_value, found.lower) == pytest.approx((turned.p_value, -turned.upper))


def test_means_that_differ_by_rounding_are_ties():
    values = np.array([0.3, 0.1 + 0.2, 0.3, 0.1 * 3, 0.3])
    assert mann_kendall(np.arange(5.0), values, np.zeros(5, int)).s == 0
