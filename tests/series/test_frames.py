"""Time wherever pandas, xarray and polars users keep it."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import trendtools
from trendtools import InputError

DATES = pd.date_range("1990-01-01", periods=96, freq="MS")
VALUES = 0.02 * np.arange(96) + np.random.default_rng(3).normal(size=96)
DAYS = (DATES - pd.Timestamp("1980-01-01")).days.to_numpy()
DIGITS = (10_000 * DATES.year + 100 * DATES.month + DATES.day).to_numpy()
PARTS = {"year": DATES.year.to_numpy(), "month": DATES.month.to_numpy()}
FORMS = {
    "auxiliary coordinate": lambda: xr.DataArray(VALUES, {"when": ("obs", DATES)}, ["obs"]),
    "undecoded": lambda: xr.DataArray(
        VALUES, {"time": ("time", DAYS, {"units": "days since 1980-01-01"})}, ["time"]
    ),
    "undecoded months": lambda: xr.DataArray(
        VALUES, {"T": ("T", np.arange(96) + 0.5, {"units": "months since 1990-01-01"})}, ["T"]
    ),
    "digits": lambda: pd.Series(VALUES, DIGITS),
    "digits of months": lambda: pd.Series(VALUES, DIGITS // 100),
    "MultiIndex": lambda: pd.DataFrame(PARTS | {"v": VALUES}).set_index(["year", "month"])["v"],
    "grouped": lambda: pd.Series(VALUES, DATES).groupby([DATES.year, DATES.month]).mean(),
    "a column": lambda: pd.DataFrame({"date": DATES, "v": VALUES}),
    "columns of parts": lambda: pd.DataFrame(PARTS | {"v": VALUES}),
    "polars": lambda: pl.DataFrame({"v": VALUES, "day": DATES.to_numpy()}),
    "polars text": lambda: pl.DataFrame({"date": list(DATES.strftime("%Y-%m-%d")), "v": VALUES}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_answer_of_a_dated_index(form):
    expected, found = (trendtools.trend(one) for one in (pd.Series(VALUES, DATES), FORMS[form]()))
    assert_allclose(found.slope.value, expected.slope.value, rtol=1e-9)
    assert found.warnings == expected.warnings
    times = trendtools.kalman(FORMS[form]()).time
    assert_allclose(times, 1990 + np.arange(96) / 12)


@pytest.mark.parametrize(("unit", "step"), [("day", "1D"), ("hour", "1h")])
def test_rates_of_durations_are_per_a_named_unit(unit, step):
    fit = trendtools.trend(pd.Series(VALUES, pd.timedelta_range(0, periods=96, freq=step)))
    assert_allclose(fit.slope.value, trendtools.trend(VALUES).slope.value, rtol=1e-9)
    assert f"per {unit}" in fit.summary()


@pytest.mark.parametrize(
    "index", [np.linspace(0.3, 7.9, 96), [f"sample {n}" for n in range(96)], DATES.asi8]
)
def test_an_index_that_is_no_time_draws_a_warning_and_rows_are_counted(index):
    fit = trendtools.trend(pd.Series(VALUES, index))
    assert any("rows are counted" in text for text in fit.warnings)
    assert fit.slope == trendtools.trend(VALUES).slope


def test_time_may_name_a_column():
    frame = pl.DataFrame({"depth": 2.0 * np.arange(96), "v": VALUES})
    found = trendtools.trend(frame, "depth").slope.value
    assert_allclose(2 * found, trendtools.trend(VALUES).slope.value, rtol=1e-9)
    with pytest.raises(InputError, match="names no column"):
        trendtools.trend(frame, "age")
    with pytest.raises(InputError, match="choose one series"):
        trendtools.trend(frame)
    with pytest.raises(InputError, match="collect"):
        trendtools.trend(frame.lazy())


def test_a_batch_of_polars_columns_gives_a_polars_frame():
    columns = {"date": DATES.to_numpy(), "a": VALUES, "b": -VALUES}
    found = trendtools.batch("trend", pl.DataFrame(columns))
    expected = trendtools.batch("trend", pd.DataFrame(columns).set_index("date"))
    assert found["series"].to_list() == ["a", "b"]
    assert_allclose(found["slope"], expected["slope"])


def test_text_beyond_a_limit_is_a_non_detect():
    marks, levels = VALUES < -0.5, np.maximum(VALUES, -0.5) + 2
    cells = [f"<{one}" if mark else one for mark, one in zip(marks, levels)]
    assert trendtools.trend(cells).slope == trendtools.trend(levels, censored=marks).slope
    with pytest.raises(InputError, match=r"only trendtools\.trend"):
        trendtools.kalman(cells)
