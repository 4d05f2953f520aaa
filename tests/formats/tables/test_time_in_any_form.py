"""One known series, written in many forms, comes back the same from a file and from a frame."""

import re
import shlex
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import read_csv, write_csv
from support.workbooks import write_workbook

import trendtools
from trendtools import InputError
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table

STEPS = {
    "year": (pd.date_range("1961", periods=40, freq="YS"), ["year"]),
    "month": (pd.date_range("1998-03", periods=70, freq="MS"), ["year", "month"]),
    "week": (pd.date_range("2003-01-02", periods=220, freq="7D"), ["year", "week"]),
    "day": (pd.date_range("1999-01-01", "2000-12-31"), ["year", "month", "day"]),
    "day of year": (pd.date_range("1999-01-01", "2000-12-31"), ["year", "doy"]),
    "hour": (pd.date_range("2020-02-25", periods=24 * 9, freq="h"), ["date", "hour"]),
}
NONSENSE = ["發病", "qzx", "Kolonne 7", "ξψ", "obsA", "foo.bar", "zzz"]


def parts_of(times):
    return {
        "year": times.year,
        "month": times.month,
        "week": times.isocalendar().week.to_numpy(int),
        "day": times.day,
        "doy": times.day_of_year,
        "hour": times.hour,
        "date": times.strftime("%Y-%m-%d"),
    }


def known_values(count):
    return np.random.default_rng(count).normal(20, 3, count).round(3)


def read_with_advice(cli, flags=""):
    """Read t.csv. If that is refused, follow the error's own advice, twice at most."""
    words = shlex.split(flags)
    for _ in range(3):
        run = cli("read t.csv --json", *words)
        if run.status == 0:
            return run.json
        advice = re.search(r"as with ((?:--where (?:'[^']*'|[^\s,]+) ?)+)", run.err)
        if "--value" in run.err and "--value" not in words:
            words += ["--value", "flow"]
        else:
            assert advice, run.err
        if advice and "--where" not in words:
            words += shlex.split(advice[1])
    raise AssertionError(run.err)


def assert_is_series(found, times, values):
    years = times.year + (times - times.to_period("Y").start_time) / pd.Timedelta(days=365.25)
    kept = [row for row, value in enumerate(found["value"]) if value is not None]
    assert [found["value"][row] for row in kept] == values.tolist()
    assert [found["time"][row] for row in kept] == pytest.approx(years.to_numpy(), abs=0.01)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    step=st.sampled_from(list(STEPS)),
    renamed=st.booleans(),
    is_long=st.booleans(),
    companions=st.booleans(),
    padding=st.sampled_from([0, 3, 70]),
    rows=st.sampled_from(["rising", "falling", "shuffled"]),
    seed=st.integers(0, 99),
)
def test_parts_in_any_order_and_under_any_name(
    cli, step, renamed, is_long, companions, padding, rows, seed
):
    generator = np.random.default_rng(seed)
    times, parts = STEPS[step]
    values = known_values(len(times))
    names = generator.permutation(NONSENSE)[: len(parts)] if renamed else parts
    table = pd.DataFrame({name: parts_of(times)[part] for name, part in zip(names, parts)})
    table["flow"] = values
    if companions:
        table["lower_95"] = values - 1
        table["n days"] = generator.integers(1, 13, len(times))
    if is_long:
        table = pd.concat([table.assign(river="Aa"), table.assign(river="Ems", flow=-values)])
    if rows == "falling":
        table = table[::-1]
    # One row for each year shows nothing but its order, so that must stay.
    if rows == "shuffled" and (step != "year" or not renamed):
        table = table.sample(frac=1, random_state=seed)
    table = table.reindex(columns=[*table, *(f"note {number}" for number in range(padding))])
    table[generator.permutation(table.columns)].to_csv("t.csv", index=False)
    found = read_with_advice(cli)
    sign = -1 if "river=Ems" in found["where"] else 1
    assert_is_series(found, times, sign * values)


@pytest.mark.parametrize("step", STEPS)
def test_a_frame_has_the_time_of_its_file(step):
    times, parts = STEPS[step]
    table = pd.DataFrame({name: parts_of(times)[part] for name, part in zip(NONSENSE, parts)})
    table.insert(0, "flow", known_values(len(times)))
    table.to_csv("t.csv", index=False)
    of_file = trendtools.trend(trendtools.read("t.csv"))
    assert trendtools.trend(table).table.time == pytest.approx(of_file.table.time)
    assert of_file.table.time[0] == pytest.approx(times.year[0], abs=1)


@pytest.mark.parametrize(
    ("step", "heading", "keys"),
    [
        ("month", "%b", ["year"]),
        ("month", "m%m", ["year"]),
        ("month", "%Y.%m", []),
        ("month", "X%Y.%m", []),
        ("month", "%Ym%m", []),
        ("month", "%Y%m", []),
        ("day", "%d", ["year", "month"]),
        ("day", "day_%d", ["year", "month"]),
        ("day", "%b", ["year", "day"]),
        ("hour", "h%H", ["date"]),
        ("hour", "%H:00", ["date"]),
    ],
)
def test_times_across_the_top(cli, step, heading, keys):
    times, _ = STEPS[step]
    values = known_values(len(times))
    long = pd.DataFrame({key: parts_of(times)[key] for key in keys} | {"flow": values})
    long = long.assign(heading=times.strftime(heading), river="Aa")
    wide = long.pivot(index=["river", *keys], columns="heading", values="flow")
    wide[list(dict.fromkeys(long.heading))].to_csv("t.csv")
    assert_is_series(cli("read t.csv --json").json, times, values)


def test_one_of_the_columns_across_the_top_can_be_read_alone(cli):
    write_csv(
        "t.csv", year=range(2000, 2010), **{f"m{month}": [month] * 10 for month in range(1, 13)}
    )
    assert cli("read t.csv --value m7 --json").json["value"] == [7] * 10


def test_headings_in_a_given_format_and_short_months(cli):
    Path("t.csv").write_text("site,01~2001,02~2001,03~2001,04~2001\na,1,2,3,4\n")
    assert cli("read t.csv --date-format %m~%Y --json").json["step"] == "month"
    rows = [f"2001,{month}" + ",1" * days for month, days in ((1, 31), (2, 28), (3, 31), (4, 30))]
    Path("t.csv").write_text("\n".join(["year,month," + ",".join(map(str, range(1, 32))), *rows]))
    assert cli("read t.csv --json").json["count"] == 120


def test_a_long_batch_unfolds_each_station(cli, rng):
    hours = {f"h{hour:02}": rng.normal(size=60) for hour in range(24)}
    days = np.repeat(np.arange("2020-01-01", "2020-01-31", dtype="datetime64[D]"), 2)
    write_csv("t.csv", date=days, station=["a", "b"] * 30, **hours)
    assert cli("batch trend t.csv --by station --out o").status == 0
    assert [row["readings"] for row in read_csv("o/summary.csv")] == ["720", "720"]


@pytest.mark.parametrize("long_year", [2008, 2009])
@pytest.mark.parametrize("form", ["{},{}", "{}-W{:02}"])
def test_a_week_53_is_a_week_in_any_year(cli, long_year, form):
    weeks = [(y, w) for y in range(2007, 2011) for w in range(1, 53 + (y == long_year))]
    header = "year,week" if "," in form else "when"
    Path("t.csv").write_text(
        "\n".join([f"{header},v", *(form.format(*one) + ",1.5" for one in weeks)])
    )
    found = cli("read t.csv --json").json
    assert (found["count"], found["missing"], found["step"]) == (209, 0, "7 days")


@pytest.mark.parametrize(("code", "day"), [("%W", "02-14"), ("%U", "02-13"), ("%V", "02-17")])
def test_a_date_format_honours_the_week(code, day):
    write_csv("t.csv", when=[f"2005~{week:02}" for week in range(7, 20)], v=range(13))
    assert str(trendtools.read("t.csv", date_format=f"%Y~{code}").time[0]) == f"2005-{day}"


def test_numbers_of_sites_and_random_counts_are_no_months(refused, rng):
    years = np.repeat(np.arange(2000, 2010), 12)
    write_csv("t.csv", year=years, plot=np.tile(np.arange(1, 13), 10), v=rng.normal(size=120))
    refused("--site plot", "trend t.csv --value v")
    write_csv("t.csv", year=years, eggs=rng.integers(1, 13, 120), v=rng.normal(size=120))
    refused("repeated[^\n]*slip", "trend t.csv --value v")
    wells = np.tile([f"W{number:02}" for number in range(12)], 10)
    write_csv("t.csv", year=years, put=wells, v=rng.normal(size=120))
    refused("--site put", "trend t.csv")


def test_a_name_is_offered_before_its_code(refused, rng):
    columns = {"nr": [7, 9] * 10, "iso": ["NL", "BE"] * 10, "land": ["Holland", "Belgium"] * 10}
    write_csv("t.csv", year=np.repeat(np.arange(2000, 2010), 2), **columns, v=rng.normal(size=20))
    refused("--site land", "trend t.csv --value v")


def test_rows_are_not_counted_in_silence(cli, rng):
    write_csv("t.csv", v=rng.normal(size=36), k=np.tile(np.arange(1, 13), 3))
    assert "k looks like the month" in cli("read t.csv --value v").err


def test_the_rows_of_a_sum_may_repeat_their_time(cli):
    months = np.repeat(np.arange("2000", "2012", dtype="datetime64[M]"), [1, 2, 3, 3] * 36)
    ages = [age for count in [1, 2, 3, 3] * 36 for age in "abc"[:count]]
    write_csv("t.csv", month=months, age=ages, cases=np.arange(len(ages)))
    found = cli("trend t.csv --per year --how sum --json").json
    assert found["table"]["measured"] == np.arange(len(ages)).reshape(12, -1).sum(axis=1).tolist()
    assert cli("trend t.csv --per year").status == 2


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("with_zones", [False, True])
def test_a_change_of_clocks_leaves_an_even_series(cli, zone, with_zones):
    local = pd.date_range("2019-01-01", "2020-12-31", freq="30min", tz="UTC").tz_convert(zone)
    zones = {"tz": local.strftime("%Z")} if with_zones else {}
    write_csv("t.csv", time=local.strftime("%Y-%m-%d %H:%M"), **zones, v=np.arange(len(local)))
    found = cli("read t.csv --json").json
    assert (found["value"], found["step"]) == (list(range(len(local))), "30 minutes")


def test_another_repeated_hour_is_still_refused(refused):
    hours = np.arange("2019-06-01", "2019-06-09", dtype="datetime64[h]").astype("datetime64[m]")
    write_csv("t.csv", time=np.sort(np.append(hours, hours[50])), v=range(len(hours) + 1))
    refused("is repeated", "trend t.csv")


@pytest.mark.parametrize("codes", [(-7999,), (7999, -7999), (-6999, -7999), (-5000,)])
def test_the_codes_of_a_logger_are_missing(cli, codes):
    values = known_values(60)
    values[: 2 * len(codes)] = np.repeat(codes, 2)
    write_csv("t.csv", step=range(60), v=values)
    assert cli("read t.csv --json").json["missing_codes"] == {str(code): 2 for code in codes}


def test_a_round_count_is_kept(cli, rng):
    write_csv("t.csv", step=range(40), birds=[1000, 1000, *rng.integers(0, 60, 38)])
    found = cli("read t.csv --json").json
    assert (found["count"], "--missing 1000" in found["warnings"][0]) == (40, True)


def test_units_from_a_legend_or_a_row_above_and_a_scale(cli):
    rows = "".join(f"{year},{year - 1900}\n" for year in range(1990, 2000))
    Path("t.csv").write_text(f"# TG : Mean temperature (in 0.1 degrees Celsius)\n# YEAR,TG\n{rows}")
    found = cli("read t.csv --scale 0.1 --json").json
    assert (found["units"], found["value"][0]) == ("degrees Celsius", 9)
    assert trendtools.read("t.csv", scale=0.1).values[0] == 9
    Path("t.csv").write_text(f",mm\nyear,rain\n{rows}")
    assert cli("read t.csv --json").json["units"] == "mm"
    with pytest.raises(InputError, match="scale"):
        trendtools.read("t.csv", scale=0)


def test_a_scale_serves_the_errors_and_a_batch_too(cli, rng):
    write_csv("t.csv", year=range(2000, 2020), v=rng.normal(50, 3, 20), se=[2] * 20)
    flags = "t.csv --value v --errors se --scale 10"
    assert cli(f"trend {flags} --json").json["errors"] == [20] * 20
    cli(f"batch trend {flags} --out o")
    assert float(read_csv("o/summary.csv")[0]["level"]) == pytest.approx(500, abs=50)


def test_two_names_make_two_columns_and_a_fact_is_no_header(cli):
    rows = "".join(f"{year},{year % 7 + 100}\n" for year in range(1990, 2000))
    Path("t.csv").write_text(f"Nests\n\n# year,nests\n{rows}")
    assert cli("read t.csv --json").json["columns"] == ["year", "nests"]
    Path("t.csv").write_text("# columns: 2\n" + rows.replace(",", " "))
    assert cli("read t.csv --json").json["columns"] == ["column 1", "column 2"]


def test_a_doubt_about_the_encoding_comes_first(cli):
    Path("t.csv").write_bytes("год,сток,осадки\n2001,1.5,2\n2002,2.5,3\n2003,1,4".encode("cp1251"))
    assert "--encoding" in cli("read t.csv").err.splitlines()[0]


@pytest.mark.slow
def test_a_figure_warns_of_letters_that_no_font_has(cli):
    write_csv("t.csv", year=range(2000, 2020), v=known_values(20))
    assert (
        "no installed font" in cli("trend t.csv --plot t.png --title", "\U00013000\U0001b170").err
    )
    assert not cli("trend t.csv --plot t.png --title", "сток").err


def test_days_of_the_year_on_both_sides_of_new_year_are_unwrapped(cli):
    write_csv("t.csv", year=range(2000, 2005), iceDate=[350, 360, 3, 355, 10])
    assert cli("read t.csv --json").json["value"] == [350, 360, 368, 355, 375]
    write_csv("t.csv", year=range(2000, 2005), dry_days=[350, 360, 3, 355, 10])
    assert cli("read t.csv --json").json["value"] == [350, 360, 3, 355, 10]


@pytest.mark.parametrize("origin", [date(1899, 12, 30), date(1904, 1, 1)])
def test_a_workbook_keeps_its_dates_before_its_first_day(origin):
    days = [date(year, 7, 1) for year in range(1890, 1910)]
    rows = [[((day - origin).days, "date"), 1.5] for day in days]
    write_workbook("t.xlsx", [["date", "v"], *rows], from_1904=origin.year == 1904)
    assert trendtools.read("t.xlsx").time.tolist() == list(range(1890, 1910))


def test_a_workbook_with_24_00_stray_fractions_and_durations():
    rows = [[(40000, "date"), (hour / 24 - 1e-7, "clock"), hour] for hour in range(1, 24)]
    rows += [[(40000, "date"), (1, "clock"), 24]]
    write_workbook("t.xlsx", [["date", "clock", "v"], *rows])
    first = datetime.combine(date(1899, 12, 30) + timedelta(40000), time())
    assert trendtools.read("t.xlsx").time.tolist() == [
        first + timedelta(hours=n) for n in range(1, 25)
    ]
    write_workbook("t.xlsx", [["time", "v"], *([(n / 4, "duration"), n % 3] for n in range(12))])
    assert trendtools.read("t.xlsx").time.tolist() == list(range(0, 72, 6))


def portal_file(condition, limit="0.002", unit="mg/L"):
    """A made-up download with the width and the names of the Water Quality Portal's."""
    count = 450
    columns = {f"Field_{number}": [""] * count for number in range(174)}
    rows = np.arange(count)
    own = {
        "Activity_StartDate": np.datetime64("1990-01-10") + 20 * rows,
        "Result_ResultDetectionCondition": np.where(rows == 431, condition, ""),
        "Result_Measure": np.where(rows == 431, "", known_values(count).astype(str)),
        "Result_MeasureUnit": np.where(rows == 431, "", "ug/L"),
        "DetectionLimit_MeasureA": np.where(rows == 431, limit, ""),
        "DetectionLimit_MeasureUnitA": np.where(rows == 431, unit, ""),
    }
    write_csv("t.csv", **columns, **own)
    return "read t.csv --value Result_Measure --json"


@pytest.mark.parametrize(
    ("condition", "sign"),
    [
        ("Not Detected", "<"),
        ("Detected Not Quantified", "<"),
        ("Between Inst Detect and Quant Limit", "<"),
        ("Below Long-term Blank-basd Dt Limit", "<"),
        ("*Non-detect", "<"),
        ("Not Present", "<"),
        ("Present Above Quantification Limit", ">"),
        ("Above Operating Range", ">"),
    ],
)
def test_each_condition_of_the_portal_is_a_limit_in_the_unit_of_the_values(cli, condition, sign):
    found = cli(portal_file(condition)).json
    assert (found["limits"], found["units"]) == ({f"{sign}2": 1}, "ug/L")


def test_an_unknown_condition_and_a_foreign_unit_are_named(cli, refused):
    assert "High Moisture" in cli(portal_file("High Moisture")).err
    refused("this limit is in NTU", portal_file("Not Detected", unit="NTU"))


def test_the_qualifiers_and_peak_codes_of_the_usgs_are_limits(cli):
    years = range(2000, 2006)
    qualifiers = ["A", "A:<", "A:e", "A:>", "P", "A"]
    write_csv("t.csv", year=years, **{"1_00060": range(1, 7), "1_00060_cd": qualifiers})
    assert cli("read t.csv --json").json["limits"] == {"<2": 1, ">4": 1}
    write_csv("t.csv", year=years, peak_va=range(1, 7), peak_cd=["", "4", "2", "6:8", "5", ""])
    assert cli("read t.csv --json").json["limits"] == {"<2": 1, ">4": 1}


@pytest.mark.parametrize("marks", [("TRUE", "FALSE"), (1, 0)])
def test_true_and_false_beside_a_few_repeated_numbers_point_to_the_flag(cli, marks):
    values = known_values(60)
    is_low = values < 19
    write_csv("t.csv", step=range(60), v=np.maximum(values, 19), xq=np.where(is_low, *marks))
    assert "--censored xq" in cli("trend t.csv --value v").err
    write_csv("t.csv", step=range(60), v=values, xq=np.where(is_low, *marks))
    assert "--censored" not in cli("trend t.csv --value v").err


def test_a_sparse_column_is_not_taken_for_an_empty_one(tmp_path):
    path = tmp_path / "sparse.csv"
    path.write_text(
        "time,value\n" + "".join(f"{at},{7 if at == 3 else 'nan'}\n" for at in range(2000))
    )
    assert set(map(float, read_table(path, TableOptions()).sample(1))) == {7}
