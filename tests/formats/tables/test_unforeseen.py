"""The ways through any file: --header, --date-format, companions, month 13, ages and workbooks."""

import datetime
import io
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from trendtools import caps
from trendtools.formats.tables.date_patterns import find_date_pattern, read_dates

DAYS = [datetime.date(2021, 3, 10) + datetime.timedelta(n) for n in range(40)]
VALUES = [round(float(np.sin(n)) * 9, 2) for n in range(40)]
TIMES = [2021 + (68 + n) / 365 for n in range(40)]


def rows(form):
    return "".join(form.format(d=d, v=v, n=n) + "\n" for n, (d, v) in enumerate(zip(DAYS, VALUES)))


def is_the_series(run):
    return run.json["value"] == VALUES and run.json["time"] == pytest.approx(TIMES, abs=1e-9)


def saved(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("gap", ["", "  \n"])
def test_a_logger_has_facts_names_units_and_processing(read, gap):
    top = (
        f'"TOA5","Mast","CR1000"\n{gap}"TIMESTAMP","RECORD","Air"\n"TS","RN","Deg C"\n"","","Avg"\n'
    )
    run = read(top + rows('"{d} 00:00:00",{n},{v}'))
    assert is_the_series(run)
    assert (run.json["name"], run.json["units"]) == ("Air", "Deg C")


def test_equal_names_are_told_apart_by_the_row_above(read):
    text = ",North,,South,\ndate,rain,snow,rain,snow\n" + rows("{d},1.{n},2.{n},{v},3.{n}")
    assert is_the_series(read(text, "--value", "South rain"))


@pytest.mark.parametrize("unit", ["1", "10^3"])
def test_a_row_of_units_may_hold_numbers(read, unit):
    assert is_the_series(read(f"date,share\nunit,{unit}\n" + rows("{d},{v}")))


def test_header_names_the_line_and_labels_under_it_are_passed_over(read):
    text = "when,first,second\ncode,A,B\ndate,x,y\n" + rows("{d},{n}.5,{v}")
    assert is_the_series(read(text, "--header", "1", "--value", "second"))
    assert "line 90 is empty" in read(text, "--header", "90").err


def test_companions_are_no_candidates(read):
    top = "date,station id,lat,level,level sd,n days,flag\n"
    run = read(top + rows("{d},1{n},50.{n},{v},0.{n},{n},{n}"))
    assert is_the_series(run)
    assert "level is taken as the value" in run.err


def test_a_real_choice_gives_a_command_that_works(read, cli):
    run = read("date,n days,sea level,tide\n" + rows("{d},{n},{v},{n}.5"))
    assert run.status == 2
    assert run.err.index("sea level") < run.err.index("n days")
    words = shlex.split(run.err.partition("For example: ")[2])
    assert is_the_series(cli("", *words[1:]))


@pytest.mark.parametrize("pattern", ["%d%b%Y", "%Y_%j", "day %d of %B, %Y", "%d~%m~%Y"])
def test_the_advised_date_format_works(read, pattern):
    text = "date;v\n" + rows("{d:" + pattern + "};{v}")
    assert is_the_series(read(text, "--date-format", pattern))
    first = read(text)
    if first.status or not is_the_series(first):
        advised = shlex.split(first.err[first.err.index("--date-format") :].splitlines()[0])[:2]
        assert is_the_series(read(text, *advised))


def test_a_date_format_that_does_not_fit_names_the_line(read):
    run = read("date,v\n" + rows("{d},{v}"), "--date-format", "%d.%m.%Y")
    assert run.status == 2
    assert "line 2" in run.err


@given(
    st.permutations(["%d", "%m", "%Y"]),
    st.sampled_from("_~+ "),
    st.dates(datetime.date(1850, 1, 1), datetime.date(2050, 1, 1)),
)
def test_the_pattern_that_is_found_gives_the_dates_back(parts, mark, first):
    days = [first + datetime.timedelta(n) for n in range(70)]
    cells = [day.strftime(mark.join(parts)) for day in days]
    found = read_dates(cells, find_date_pattern(cells))
    assert found.astype("datetime64[D]").tolist() == days


@pytest.mark.parametrize(
    ("form", "whole"), [("{}", "13"), ("M{:02}", "M13"), ("{:02}", "Annual")], ids=str
)
def test_a_thirteenth_month_is_left_out_with_a_note(read, form, whole):
    months = [*map(form.format, range(1, 13)), whole]
    lines = [f"{year},{month},{n}.5" for year in (2001, 2002) for n, month in enumerate(months)]
    run = read("\n".join(["year,month,v", *lines]))
    assert run.json["value"] == [n + 0.5 for n in range(12)] * 2
    assert "left out: 2" in run.err


def test_hours_are_no_months(read):
    top = "date," + ",".join(f"h{hour}" for hour in range(1, 13))
    run = read(top + "\n" + rows("{d}" + ",{v}" * 12))
    assert run.status == 2
    assert "--monthly" not in run.err


@pytest.mark.parametrize("method", ["trend", "kalman"])
def test_what_grows_with_age_falls_towards_the_present(cli, method, rng):
    lines = (f"{100 * n},{0.3 * n + rng.normal():.2f}\n" for n in range(60))
    Path("core.csv").write_text("age (yr BP),d18O\n" + "".join(lines))
    assert "fall towards the present" in cli(f"{method} core.csv").out


def test_the_1904_date_system(read):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [("date", "v"), *zip(DAYS, VALUES)]:
        book.active.append(row)
    assert is_the_series(read(saved(book)))


def test_merged_cells_spread_over_their_columns(read):
    book = openpyxl.Workbook()
    top = [("", "North", None, "South", None), ("date", "rain", "snow", "rain", "snow")]
    for row in [*top, *((d, v + 1, v + 2, v + 3, v) for d, v in zip(DAYS, VALUES))]:
        book.active.append(row)
    book.active.merge_cells("B1:C1")
    book.active.merge_cells("D1:E1")
    assert is_the_series(read(saved(book), "--value", "South snow"))


def test_an_open_document_sheet(read):
    def row(*cells):
        return f"<table:table-row>{''.join(f'<table:table-cell {one}' for one in cells)}"

    text = 'office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    date = 'office:value-type="date" office:date-value="{}"/>'.format
    number = 'office:value-type="float" office:value="{}"/>'.format
    lines = [row(text("date"), text("v")), *(row(date(d), number(v)) for d, v in zip(DAYS, VALUES))]
    body = "".join(f"{line}</table:table-row>" for line in lines)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="S">{body}</table:table>')
    assert is_the_series(read(buffer.getvalue()))


def test_a_stray_cell_far_out_is_refused_before_the_sheet_is_filled(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = 1, 2
    run = read(saved(book))
    assert run.status == 2
    assert caps.MAX_SHEET_CELLS.name in run.err


def test_an_archive_that_unpacks_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(caps, "MAX_FILE_BYTES", caps.MAX_FILE_BYTES._replace(most=50_000))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", "2001,1\n" * 100_000)
    run = read(buffer.getvalue())
    assert len(buffer.getvalue()) < 50_000
    assert run.status == 2
    assert "limit" in run.err


def test_one_day_of_readings_takes_its_time_from_the_clock(read):
    text = "".join(f"10/18/2018,{n // 2:02}:{n % 2 * 30:02},{v}\n" for n, v in enumerate(VALUES))
    run = read("DATE (MM/DD/YYYY),MST,Global [W/m^2]\n" + text)
    assert run.json["time"] == pytest.approx(
        [2018 + (290 + n / 48) / 365 for n in range(40)], abs=1e-9
    )


@pytest.mark.parametrize("flags", [[], ["--date-format", "%y%m%d"]])
def test_six_digit_dates_run_on_from_before_1969(read, flags):
    text = "".join(f"{(58 + n) % 100:02}0101,{n}\n" for n in range(45))
    run = read("date,co2\n" + text, *flags)
    assert run.json["time"] == list(range(1958, 2003))
    assert run.json["value"] == list(range(45))
    assert "are read as 1958 to 2002" in run.err


def test_a_code_is_found_beside_a_single_reading(read):
    run = read("year,v\n" + "".join(f"{1990 + n},{-999 if n else 3.5}\n" for n in range(20)))
    assert [value for value in run.json["value"] if value is not None] == [3.5]


@pytest.mark.parametrize("name", ["1 Sigma Error [mm]", "Standard error (per mil)"])
def test_an_uncertainty_with_units_only_accompanies_the_value(read, name):
    assert is_the_series(read(f"date,Height [mm],{name}\n" + rows("{d},{v},0.{n}1")))


@pytest.mark.parametrize("header, form", [("date,n,rain", ",{n},{v}"), ("Year,rain", "NA,{v}")])
def test_an_empty_time_column_is_reported(read, header, form):
    run = read(f"{header}\n" + rows(form))
    assert run.json["value"] == VALUES
    assert f"since {header.split(',')[0]} is empty" in run.err


def test_an_empty_column_beside_real_dates_is_not_reported(read):
    run = read("date,time,rain\n" + rows("{d},,{v}"))
    assert is_the_series(run)
    assert "is empty" not in run.err


def test_the_advice_on_a_timestamp_of_day_numbers_works(read):
    body = "".join(f"{44265 + n},{value}\n" for n, value in enumerate(VALUES))
    assert "44265 is 2021-03-10, name the column date" in read("TIMESTAMP,rain\n" + body).err
    assert is_the_series(read("date,rain\n" + body))


def test_a_julian_date_beside_the_date_is_no_value(read):
    assert is_the_series(read("date,MJD,lod\n" + rows("{d},592{n},{v}")))
