"""Dates, steps and absent rows."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from trendtools import InputError
from trendtools.formats.tables.extraction import extract_one_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import parse_table

MONTHS = [date(1999 + month // 12, month % 12 + 1, 1) for month in range(10, 40)]


def read(times, header="date", **flags):
    lines = [f"{header},value", *(f"{time},{np.sin(row):.4f}" for row, time in enumerate(times))]
    return extract_one_series(parse_table(lines, "file", TableOptions(**flags))).series[0]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y %H:%M:%S"]
)
@given(first=st.dates(date(1700, 1, 1), date(2300, 1, 1)))
def test_days(form, first):
    days = [first + timedelta(day) for day in range(40)]
    expected = [
        day.year + (day.timetuple().tm_yday - 1) / date(day.year, 12, 31).timetuple().tm_yday
        for day in days
    ]
    timeline = read([day.strftime(form) for day in days]).timeline
    assert_allclose(timeline.values, expected, rtol=1e-15)
    assert timeline.labels() == [day.isoformat() for day in days]


@pytest.mark.parametrize(
    "form", ["%Y-%m", "%Y%m", "%Y-%m-15", "%d/%m/%Y", "%m/%d/%Y", "%b %Y", "%YM%m"]
)
def test_months_with_one_absent(form):
    series = read([month.strftime(form) for month in MONTHS if month != MONTHS[5]])
    assert_allclose(series.timeline.values, 1999 + np.arange(10, 40) / 12, rtol=1e-15)
    assert list(np.flatnonzero(np.isnan(series.values))) == [5]


def test_one_date_a_month_is_monthly_whatever_the_day():
    assert read([month - timedelta(1) for month in MONTHS]).timeline.labels()[:2] == [
        "1999-10",
        "1999-11",
    ]


def test_year_and_month_in_a_column_each():
    assert (
        read([f"{month.year},{month.month}" for month in MONTHS], "year,month").timeline.label(-1)
        == "2002-04"
    )


def test_decimal_years_fit_their_grid_to_the_printed_precision():
    timeline = read([f"{1999 + (month + 0.5) / 12:.2f}" for month in range(30)]).timeline
    assert (timeline.unit, len(timeline.values), timeline.label(0)) == ("month", 30, "1999-01")


@pytest.mark.parametrize("form", ["{}Q{}", "{}-Q{}", "Q{1} {0}"])
def test_quarters(form):
    timeline = read([form.format(1955 + n // 4, n % 4 + 1) for n in range(1, 9)]).timeline
    assert_allclose(timeline.values, 1955 + np.arange(1, 9) / 4)
    assert timeline.label(0) == "1955Q2"


def test_a_spreadsheets_day_numbers_are_dates():
    assert read(range(43831, 43850)).timeline.label(0) == "2020-01-01"


def test_dates_that_could_go_either_way_need_a_flag():
    days = [f"01/{number:02d}/2001" for number in range(1, 12)]
    with pytest.raises(InputError, match="--dates"):
        read(days)
    assert [read(days, dates=order).timeline.unit for order in ("dmy", "mdy")] == ["month", "day"]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([*range(1900, 1950, 5), 1952, *range(1955, 2000, 5)], "line 12.*off the grid"),
        ([*range(1900, 1920), 1920.4, *range(1921, 1940)], "line 22.*off the grid"),
        (["2001-02-27", "2001-02-28", "2001-02-29", "2001-03-01"], "line 4.*not a date"),
        (["01/02/03", "02/02/03", "03/02/03"], "day, the month or the year first"),
        ([1, 2, 3, 4, 5, 20_000_000], "limit on readings"),
    ],
)
def test_refusals(times, message):
    with pytest.raises(InputError, match=message):
        read(times, "time")


def test_twelve_month_columns_unfold():
    names = "Year Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec Annual"
    lines = [
        names,
        *(" ".join(map(str, [2000 + n, *range(12 * n, 12 * n + 12), 77])) for n in range(3)),
    ]
    (series,) = extract_one_series(parse_table(lines, "file", TableOptions(monthly=True))).series
    assert_allclose(
        [series.values, series.timeline.values], [np.arange(36), 2000 + np.arange(36) / 12]
    )
