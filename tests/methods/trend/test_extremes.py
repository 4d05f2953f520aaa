"""Block maxima and minima, against scipy's generalised extreme value distribution."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import read_csv

import trendtools
from trendtools.methods.trend.readings.hints import skewness_score


def maxima(rng, count, shape=0.1):
    return stats.genextreme(-shape, 50, 10).rvs(count, random_state=rng)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [-0.25, 0, 0.25])
def test_a_long_series_gives_the_maximum_likelihood_fit(rng, shape):
    values = maxima(rng, 1500, shape)
    found = trendtools.trend(values, return_period=50, exceed=75, straight=True, independent=True)
    theirs = stats.genextreme(
        *stats.genextreme.fit(values - found.table.trend + found.level.value, 0)
    )
    ours, (minus_shape, location, scale) = found.extremes, theirs.args
    assert ours.shape == pytest.approx(-minus_shape, abs=0.01)
    assert (ours.location, ours.scale) == pytest.approx((location, scale), rel=0.01)
    assert found.return_levels[0].value == pytest.approx(theirs.isf(1 / 50), rel=0.01)
    assert found.exceed.chance[-1] == pytest.approx(theirs.sf(75), rel=0.08)


def test_a_rise_makes_the_old_level_more_likely(rng):
    values = maxima(rng, 300) + np.linspace(0, 20, 300)
    found = trendtools.trend(values, return_period=[20], exceed=85, below=85)
    level, truth = found.return_levels[0], stats.genextreme(-0.1, 50, 10)
    assert level.start_lower < truth.isf(0.05) < level.start_upper
    assert level.lower < truth.isf(0.05) + 20 < level.upper
    assert 1 < level.ratio.lower < truth.sf(truth.isf(0.05) - 20) / 0.05 < level.ratio.upper
    assert found.extremes.below_ratio.upper < 1 < found.extremes.exceed_ratio.lower
    assert found.exceed.chance + found.below.chance == pytest.approx(1, abs=1e-3)


def test_minima_mirror_maxima_and_days_become_their_blocks(rng):
    days = np.arange("1980", "2020", dtype="datetime64[D]")
    values = rng.gamma(2, size=len(days))
    high = trendtools.trend(values, days, extremes=True, exceed=12)
    low = trendtools.trend(-values, days, how="min", below=-12)
    assert high.table.measured == pytest.approx(
        pd.Series(values).groupby(days.astype("M8[Y]")).max()
    )
    one, other = high.return_levels[1], low.return_levels[1]
    assert (other.value, other.upper) == pytest.approx((-one.value, -one.lower), rel=0.02)
    assert low.below.chance == pytest.approx(high.exceed.chance, rel=0.1)
    assert (low.extremes.minima, low.outliers) == (True, ())


def test_a_shift_and_a_baseline_move_the_return_level(rng):
    values, years = maxima(rng, 80), np.arange(1941, 2021)
    plain = trendtools.trend(values, years, extremes=True, shift_at=1990)
    moved = trendtools.trend(values + 100 * (years >= 1990), years, extremes=True, shift_at=1990)
    one, other = plain.return_levels[0], moved.return_levels[0]
    assert (other.start, other.value) == pytest.approx((one.start, one.value + 100))
    relative = trendtools.trend(values, years, extremes=True, shift_at=1990, baseline="1941:2020")
    assert relative.return_levels[0].value == pytest.approx(one.value - relative.baseline.value)


def test_what_cannot_give_return_levels_is_refused(rng):
    with pytest.raises(trendtools.InputError, match="needs 15 blocks, and there are 12"):
        trendtools.trend(maxima(rng, 12), extremes=True)
    assert trendtools.trend(maxima(rng, 12), how="max").extremes is None
    months = np.arange("2000-01", "2010-01", dtype="datetime64[M]")
    with pytest.raises(trendtools.InputError, match="needs yearly blocks"):
        trendtools.trend(maxima(rng, 120), months, return_period=100)
    with pytest.raises(trendtools.InputError, match=r"at least 1\.01"):
        trendtools.trend(maxima(rng, 30), return_period=1)


def test_skewed_residuals_and_a_name_point_to_the_flag(rng):
    values = maxima(rng, 200)
    assert skewness_score(values) == pytest.approx(stats.skewtest(values).statistic)
    assert "extremes=True" in trendtools.trend(values, exceed=90).warnings[0]
    assert trendtools.trend(rng.normal(size=200), exceed=2).warnings == ()
    named = pd.DataFrame({"peak flow": values[:30], "mean of max": values[:30]}, range(1991, 2021))
    said = trendtools.batch("trend", named).warnings
    assert ["extremes=True" in text for text in said] == [True, False]


@pytest.mark.slow
def test_files_and_batches_hold_the_return_levels(cli, example):
    example("monitoring")
    found = cli("trend floods.csv --return-period 100 --out one --plot a.png --json").json
    (level,) = found["return_levels"]
    assert level["lower"] < 1044 < level["upper"]
    assert float(read_csv("one/return_levels.csv")[0]["value"]) == level["value"]
    cli("batch trend floods.csv --return-period 100 --out all")
    assert float(read_csv("all/summary.csv")[0]["return_level_100_upper"]) == level["upper"]


@pytest.mark.parametrize("sign", [1, -1])
def test_forecasts_have_the_limits_of_the_extreme_value_distribution(rng, sign):
    years = np.arange("1000", "2500", dtype="datetime64[Y]")
    how = "max" if sign > 0 else "min"
    found = trendtools.trend(sign * maxima(rng, 1500, 0.2), years, per="year", how=how, forecast=1)
    limits = np.sort(sign * np.array([found.forecast.lower[0], found.forecast.upper[0]]))
    assert limits == pytest.approx(stats.genextreme(-0.2, 50, 10).ppf([0.025, 0.975]), rel=0.06)
