"""Which column is the time, how it is read, and what is said when that is a guess."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import read_csv, write_csv

import trendtools
from trendtools.formats.tables.extraction import extract_one_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import parse_table

RANDOM = np.random.default_rng(8)
VALUES = RANDOM.uniform(1, 9, 40).round(2)
DAYS = pd.date_range("2019-01-13", periods=40, freq="3D")
DECIMAL = (1993 + np.cumsum(RANDOM.uniform(0.02, 0.04, 40))).round(5)


@pytest.fixture
def read(cli):
    def record(flags="", **columns):
        return cli(f"read {write_csv('t.csv', **columns)} --json {flags}").json

    return record


@pytest.mark.parametrize(
    "form", ["%d:%m:%Y", "%Y:%m:%d", "%Y-%j", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d"]
)
def test_dates_win_over_the_day_of_the_year(read, form):
    found = read(Day_of_Year=DAYS.day_of_year, when=DAYS.strftime(form), aod=VALUES)
    assert found["time"] == pytest.approx(2019 + (DAYS.day_of_year - 1) / 365)
    assert (found["time_columns"], found["value"]) == (["when"], list(VALUES))
    assert any("2019 to 2019" in text for text in found["warnings"]) == ("y" in form)


def test_years_with_their_day_in_one_number(read):
    days = pd.date_range("2019-12-01", periods=40)
    found = read(date=days.strftime("%Y%j"), x=VALUES)
    assert (found["step"], found["time"][31]) == ("day", 2020)


def test_the_day_of_the_year_is_never_the_year(cli):
    write_csv("t.csv", day_of_year=DAYS.day_of_year, x=VALUES)
    assert "per unit of day_of_year" in cli("trend t.csv").out


@pytest.mark.parametrize(
    ("first", "form"), [(1969, "%d-%b-%y"), (1950, "%d/%m/%y"), (1995, "%b-%y"), (1965, "%y")]
)
def test_two_digit_years_keep_their_order(read, first, form):
    dates = pd.date_range(f"{first}", periods=40, freq="YS") + pd.Timedelta(days=44)
    found = read(year=dates.strftime(form), x=VALUES)
    assert (found["time"], found["value"]) == (list(range(first, first + 40)), list(VALUES))
    assert f"{first} to {first + 39}" in found["warnings"][0]


def test_two_digit_years_that_fit_two_orders_are_refused(refused, read):
    dates = pd.date_range("2005", periods=20, freq="YS").strftime("%d/%m/%y")
    write_csv("t.csv", date=dates, x=VALUES)
    refused("--dates dmy or .*--dates ymd", "read t.csv")
    assert read("--dates ymd", date=dates, x=VALUES)["step"] == "day"
    write_csv("t.csv", date=pd.date_range("2005", periods=40).strftime("%b-%d"), x=VALUES)
    refused("may have no year", "read t.csv")


@pytest.mark.parametrize(
    ("name", "cell", "separator"),
    [
        ("Year", '"1,9{}"', ","),
        ("Jahr", "1.9{}", ";"),
        ("Season", "1,9{}", "\t"),
        ("Year", "1 9{}", ";"),
    ],
)
def test_years_with_a_thousands_separator(name, cell, separator):
    lines = [
        f"{name}{separator}n",
        *(f"{cell.format(at)}{separator}{at % 7}" for at in range(50, 90)),
    ]
    (series,) = extract_one_series(parse_table(lines, "t", TableOptions())).series
    assert list(series.timeline.values) == list(range(1950, 1990))


@pytest.mark.parametrize("name", ["time", "year_frac", "epoch"])
@pytest.mark.parametrize("counter", ["n", "index", "t"])
def test_named_decimal_years_win_over_a_counter(read, counter, name):
    found = read("--value x", **{counter: range(40), "x": VALUES, name: DECIMAL})
    assert (found["time"], found["time_read_as"]) == (list(DECIMAL), "decimal years")
    assert found["warnings"] == []


def test_nameless_decimal_years_win_too_but_that_is_said(cli):
    np.savetxt("t.txt", np.column_stack([np.arange(40), DECIMAL, VALUES]), "%.10g")
    found = cli("read t.txt --value 3 --json").json
    assert found["time"] == list(DECIMAL)
    assert "taken from column 2" in found["warnings"][0]


def test_rising_readings_near_2000_stay_readings(read):
    found = read(n=range(40), ch4=DECIMAL)
    assert (found["value"], found["warnings"]) == (list(DECIMAL), [])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x": VALUES, "depth": np.cumsum(VALUES).round(2)}, "rows are counted.*depth rises"),
        ({"x": VALUES, "at": DAYS.strftime("%d_%m_%Y")}, "rows are counted.*at looks like dates"),
        (
            {"n": range(40), "x": VALUES, "at": DAYS.strftime("%a %d %b %Y")},
            "from n.*at looks like",
        ),
        ({"n": range(40), "x": VALUES, "z": DECIMAL}, "from n.*z looks like dates"),
    ],
)
@pytest.mark.parametrize("command", ["trend", "kalman", "batch trend --jobs 1 --out o"])
def test_a_weak_guess_is_said(cli, command, columns, message):
    run = cli(f"{command} {write_csv('t.csv', **columns)} --value x")
    assert re.search(message, run.err)
    assert "although" not in cli(f"{command} t.csv --value x --time row").err


@given(
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["<0.5", "< 0.5", ">200", "ND", "bdl", "<LOD"]),
    st.sampled_from([[0], [0, 1, 2], [9], [39], [37, 38, 39], range(5, 40)]),
    st.booleans(),
)
def test_no_row_with_a_non_detect_is_lost(separator, word, rows, has_time):
    lead = [word if row in rows else value for row, value in enumerate(VALUES)]
    cells = [("year", "lead", "flow"), *zip(range(1980, 2020), lead, VALUES)]
    lines = [separator.join(map(str, row[0 if has_time else 1 :])) for row in cells]

    def taken(*value):
        return (
            extract_one_series(parse_table(lines, "t", TableOptions(value=value))).series[0].values
        )

    assert list(taken("flow")) == list(VALUES)
    with pytest.raises(trendtools.InputError, match=f"line {rows[0] + 2}.*{word}"):
        taken("lead")
    with pytest.raises(trendtools.InputError, match="lead, flow"):
        taken()


def test_rows_that_were_commented_out_are_counted(cli):
    Path("t.csv").write_text("year,x\n1990,1\n#1991,2\n# a remark\n#1992,3\n1993,5\n1994,4\n")
    assert "comments are left out: 2, from line 3" in cli("read t.csv").err


def workbook(**states):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, (name, state) in enumerate(states.items()):
        sheet = book.create_sheet(name)
        sheet.sheet_state = state
        for row in [
            ("year", "x"),
            *zip(range(1900, 2000 if name == "Old" else 1910), [number] * 99),
        ]:
            sheet.append(row)
    book.create_sheet("Cover").append(["Made in 2020"])
    book.active = len(states) - 1 if state == "visible" else len(states)
    book.save("t.xlsx")


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(cli, refused, state):
    workbook(Old=state, Data="visible")
    found = cli("read t.xlsx --json").json
    assert found["mean"] == 1
    assert "Data is read" in found["warnings"][0] and "Old (hidden)" in found["warnings"][0]
    assert cli("read t.xlsx --sheet old --json").json["mean"] == 0
    workbook(Old=state)
    refused(r"no visible sheet.*Old \(hidden\)", "read t.xlsx")


def test_of_like_sheets_the_open_one_is_read_and_the_others_are_named(cli):
    workbook(North="visible", South="visible")
    found = cli("read t.xlsx --json").json
    assert found["mean"] == 1
    assert found["warnings"][0].endswith("South is read; for another, give --sheet: North")


ANGLES = (VALUES * 20 + 260).round() % 360


@pytest.mark.parametrize("name", ["wind_direction", "WDIR", "Windrichtung", "DDVEC", "wd10"])
@pytest.mark.parametrize("method", ["trend", "kalman", "arfit"])
def test_a_direction_draws_a_warning(cli, name, method):
    write_csv("t.csv", year=range(1980, 2020), **{name: ANGLES})
    assert cli(f"{method} t.csv").err.count("looks like a direction") == 1
    in_python = getattr(trendtools, method)(pd.Series(ANGLES, name=name))
    assert "looks like a direction" in in_python.warnings[0]


@pytest.mark.parametrize(("name", "scale"), [("direction", 9), ("dir_rad", 1), ("added", 1)])
def test_other_values_draw_none(name, scale):
    assert trendtools.trend(pd.Series(scale * VALUES * 20, name=name)).warnings == ()


def test_directions_in_batches_and_netcdf(cli):
    table = pd.DataFrame({"wd": ANGLES, "speed": VALUES}, pd.Index(range(1980, 2020), name="year"))
    said = trendtools.batch("trend", table)["warnings"]
    assert ["direction" in text for text in said] == [True, False]
    table.melt(ignore_index=False).to_csv("long.csv")
    assert "direction" in cli("trend long.csv --where variable=wd").err
    cli("batch trend long.csv --by variable --jobs 1 --out o")
    assert ["direction" in row["warnings"] for row in read_csv("o/summary.csv")] == [True, False]
    grid = xr.DataArray(table, dims=("time", "x"), name="a").drop_vars("x")
    grid.assign_attrs(standard_name="wind_from_direction").to_netcdf("g.nc")
    assert "direction" in cli("trend g.nc --where x=0").err
    cli("batch trend g.nc --jobs 1 --out g")
    assert "direction" in read_csv("g/summary.csv")[0]["warnings"]
