"""Each kind of file that agencies publish, in small tables of our own."""

import io
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

MONTHS = [(2001 + n // 12, n % 12 + 1) for n in range(30)]
VALUES = [round(float(np.sin(n)) * 9, 2) for n in range(30)]
TIMES = [year + (month - 1) / 12 for year, month in MONTHS]


def rows(form, values=VALUES):
    return "".join(form.format(y=y, m=m, v=v) + "\n" for (y, m), v in zip(MONTHS, values))


def is_the_series(found):
    return found["value"] == VALUES and found["time"] == pytest.approx(TIMES)


ISO = rows("{y}-{m:02},{v}")
LAYOUTS = {
    "facts below the header": '"",X1,X1_FLAGS\nunit,EUR,\nlast update,2020-01-02 10:00:00,\n'
    + rows("{y}-{m:02},{v},"),
    "facts above the header": "Title,Rain\nUnit:,mm\nTime Period,R1\n" + ISO,
    "a small table above": "site;from;height\nOne;1990-01-01;25.0\nOne;1980-01-01;50.0\n\n"
    + "date;t;quality\n"
    + rows("{y}-{m:02}-01;{v};G"),
    "field widths": "# made\nagency\tdate\tflow\n5s\t20d\t14n\n" + rows("X\t{y}-{m:02}-01\t{v}"),
    "a constant column": "stn,date,t\n" + rows("260,{y}{m:02}01,{v}"),
    "a column of flags": "date,t,Q_T\n" + rows("{y}-{m:02},{v},{m}0"),
    "initials": "Y M Index\n" + rows("{y} {m} {v}"),
    "no names": rows("{y} {m} {v}"),
    "a decimal date too": "year,month,decimal,t\n" + rows("{y},{m},{y}.{m:02},{v}"),
    "periods": "year\tperiod\tvalue\n" + rows("{y}\tM{m:02}\t{v}"),
    "seasons": "SEAS YR ANOM\n"
    + "".join(f"{'DJFMAMJJASONDJ'[m - 1 : m + 2]} {y} {v}\n" for (y, m), v in zip(MONTHS, VALUES)),
    "a newline in a cell": 'date,"mean\ntemperature",note\n' + rows('{y}-{m:02},{v},"a\nb, c"'),
    "times as columns": "Source,Us\n\nname,"
    + ",".join(f"{y}M{m:02}" for y, m in MONTHS)
    + "\nrain,"
    + ",".join(map(str, VALUES)),
    "a remark in further cells": "date;t\n"
    + rows("{y}-{m:02};{v}").replace("\n", ";;checked\n", 3),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_reads_at_the_first_try(read, name):
    run = read(LAYOUTS[name])
    assert is_the_series(run.json)
    note = "warning: file: t is taken as the value, and these only accompany it: Q_T\n"
    assert run.err == (note if name == "a column of flags" else "")


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from([",", ";", "\t", "   "]),
    st.sampled_from(
        [
            ("date", "{y}-{m:02}"),
            ("DATE", "{y}{m:02}15"),
            ("year|month", "{y}|{m}"),
            ("period", "{y}M{m:02}"),
        ]
    ),
    st.sampled_from(["", "Rain at the station, 2001 to 2003\n\n", "# made in 2020\n#\n"]),
    st.sampled_from(["", "\nSource: the archive\n", "# end\n"]),
    st.lists(st.sampled_from([("station", "260"), ("name", "Bilt"), ("lat", "52.1")]), unique=True),
    st.booleans(),
    st.booleans(),
)
def test_one_series_in_many_layouts(cli, separator, time, above, below, others, reverse, quote):
    columns = [*others[:1], time, ("rain", '"{v}"' if quote else "{v}"), *others[1:]]
    header, form = ("|".join(part).replace("|", separator) for part in zip(*columns))
    body = rows(form).splitlines(keepends=True)[:: -1 if reverse else 1]
    Path("file").write_text(f"{above}{header}\n{''.join(body)}{below}")
    assert is_the_series(cli("read file --json").json)


@pytest.mark.parametrize(
    ("head", "name", "units"),
    [
        ("date,Extent\nYYYY-MM,10^6 sq km\n", "Extent", "10^6 sq km"),
        ("date,CO2\n,filled\n,[ppm]\n", "CO2 filled", "ppm"),
        ("Units: Degrees Celsius\ndate,t\n", "t", "Degrees Celsius"),
        ("date,rain (mm)\n", "rain (mm)", "mm"),
    ],
)
def test_names_and_units(cli, read, head, name, units):
    found = read(head + ISO).json
    assert (found["name"], found["units"]) == (name, units)
    assert units in cli("trend file").out.splitlines()[0]


def test_marks_and_remarks_in_aligned_columns(read):
    text = "yyyy  mm   tmax    sun\n           degC  hours\n" + rows("{y}  {m:2} {v:6}   40.0")
    text += "2003   7    3.5*   51.7#  Provisional\n2003   8           52.0   Provisional\n"
    run = read(text, "--value", "tmax")
    assert (run.json["value"], run.json["units"]) == ([*VALUES, 3.5, None], "degC")
    assert "3.5* count as they are (1 in all)" in run.err
    assert read(text, "--value", "sun").json["value"][-2:] == [51.7, 52]


@pytest.mark.parametrize(
    ("cell", "value"),
    [("37 p", 37), ("3.5(e)", 3.5), (":", None), (": c", None), ("M", None), ("T", 0)],
)
def test_marked_cells(read, cell, value):
    assert read(f"date,v\n{ISO}2003-07,{cell}\n2003-08,1\n").json["value"][-2] == value


@pytest.mark.parametrize(
    ("above", "code", "warns"),
    [
        ("Missing: -77\n", -77, False),
        ("# Missing values are\n# denoted by -99.99\n", -99.99, False),
        ("", -999, True),
    ],
)
def test_codes_are_missing_unless_asked_for(read, above, code, warns):
    text = f"{above}date,v\n{ISO}2003-07,{code}\n"
    run = read(text)
    assert (run.json["value"][-1], run.json["missing_codes"]) == (None, {str(code): 1})
    assert ("--missing none" in run.err) == warns
    assert read(text, "--missing", "none").json["value"][-1] == code


LONG = "Site,kind,date,v,n\n" + "".join(
    rows(
        f"{site},{kind},{{y}}-{{m:02}},{{v}},{{v}}",
        VALUES if (site, kind) == ("A b", 1) else VALUES[::-1],
    )
    for site in ("A b", "C")
    for kind in (1, 2)
)
ACROSS = "unit,geo\\time\t" + "\t".join(f"{y}-{m:02} " for y, m in MONTHS) + "\n"
ACROSS += "".join(
    f"EUR,{geo}\t" + "\t".join(map(str, VALUES[::way])) + "\n"
    for geo, way in (("AT", 1), ("BE", -1))
)


@pytest.mark.parametrize("text", [LONG, ACROSS], ids=["long", "across"])
def test_the_first_error_gives_all_that_the_second_try_needs(read, text):
    said = read(text).err
    assert "batch --by" in said
    flags = shlex.split(re.search("as with (.*), or take", said)[1])
    assert is_the_series(read(text, *flags, *(["--value", "v"] if "--value" in said else [])).json)


def test_where_in_any_case_and_with_no_match(read):
    assert is_the_series(read(LONG, "--where", "site=a B", "--where", "2=1.0", "--value", "v").json)
    assert "it has A b, C" in read(LONG, "--where", "site=D").err
    assert "--where" in read(ACROSS, "--value", "3", "--per", "year").err


def test_places_that_follow_each_other_are_not_joined_in_silence(read):
    text = "station,date,v\n" + rows("A,{y}-{m:02},{v}").replace("A,2003", "B,2003")
    assert "different station (A, B)" in read(text).err


def test_stacked_steps(read):
    text = "Title,GDP\nCDID,A\n2001,5\n2002,6\n2001 Q1,1\n2001 Q2,2\n" + rows("{y}M{m:02},{v}")
    assert "--step year or --step quarter or --step month" in read(text).err
    assert is_the_series(read(text, "--step", "month").json)
    assert read(text, "--step", "year").json["value"] == [5, 6]


@pytest.mark.parametrize("between", ["\n% the second\n% year month v\n", "Second\nyear month v\n"])
def test_stacked_tables_and_the_lines_of_the_others(read, between):
    header = between.splitlines()[-1] + "\n"
    text = header + rows("{y} {m} {v}") + between + rows("{y} {m} {v}", VALUES[::-1])
    run = read(text)
    assert is_the_series(run.json)
    assert read(text, *re.search(r"--lines \S+", run.err)[0].split()).json["value"] == VALUES[::-1]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Datum;Tid (UTC);t", "2001-03-{d:02};{h:02}:00:00;{v}"),
        ("YYYYMMDD,HH,t", "200103{d:02},{h},{v}"),
        ("YY MM DD hh t".replace("YY", "YYYY"), "2001 3 {d} {h} {v}"),
        ("MESS_DATUM;t", "200103{d:02}{h:02}00;{v}"),
    ],
)
def test_a_date_and_its_clock(read, header, form):
    lines = [form.format(d=1 + n // 4, h=6 * (n % 4), v=v) for n, v in enumerate(VALUES)]
    found = read("\n".join([header, *lines])).json
    assert (found["step"], found["value"]) == ("6 hours", VALUES)
    assert found["time"][5] == pytest.approx(2001 + 60.25 / 365)


def test_stamps_just_off_the_grid_are_on_it(read):
    minutes = np.datetime64("2024-03-08T01:00") + 60 * np.arange(30) - np.arange(30) % 3
    found = read("time,v\n" + "".join(f"{at},{v}\n" for at, v in zip(minutes, VALUES))).json
    assert (found["step"], found["missing"]) == ("hour", 0)


def test_psl(read):
    years = " 2001" + "   1.50" * 12 + "\n 2002" + "   2.50" * 10 + "  -9.00-100.25\n"
    found = read(f" 2001 2002\n{years}  -9.0\n An index\n").json
    assert (found["value"][-3:], found["time"][-1]) == (
        [2.5, None, -100.25],
        pytest.approx(2002 + 11 / 12),
    )
    assert "line 4" in read(f" 2001 2003\n{years}  -9.0\n").err


def test_ghcn_daily(read):
    def record(month, element, first):
        days = [first + day if day != 2 else -9999 for day in range(31)]
        return f"XX000000001200{month}{element}" + "".join(f"{day:5}  6" for day in days) + "\n"

    text = record("102", "TMAX", -100) + record("102", "PRCP", 0) + record("103", "TMAX", 200)
    found = read(text, "--value", "tmax").json
    assert (found["count"], found["value"][1:3], found["value"][28]) == (57, [-99, None], 200)
    assert "TMAX, PRCP" in read(text).err


def test_ages_run_backwards(read):
    text = "Age (ka),v\n" + "".join(f"{n**1.5:.2f},{v}\n" for n, v in enumerate(VALUES))
    assert "runs backwards" in read(text).err


def test_workbooks(read):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [("year", "v"), (2001, 1.101), (2002, "2,5"), (2003, "=B2"), (2004, 3.303)]:
        book.active.append(row)
    book.create_sheet("About").append(["Made in 2020"])
    book.save(stream)
    run = read(stream.getvalue())
    assert run.json["value"] == [1.101, 2.5, None, 3.303]
    assert "formulas with no stored value" in run.err


def test_the_table_in_a_zip_file(read):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("about.txt", "Version 2")
        archive.writestr("data.csv", ISO)
    assert is_the_series(read(stream.getvalue()).json)


def test_another_script(read):
    name = "\u043e\u0441\u0430\u0434\u043a\u0438"
    data = f"date,{name}\n{ISO}".encode("cp1251")
    assert "--encoding" in read(data).err
    run = read(data, "--encoding", "cp1251")
    assert (run.json["name"], run.err) == (name, "")
    assert "not 'klingon'" in read(data, "--encoding", "klingon").err


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("year v\n2001 1\n2002 2\n2003 4\n2004 not yet available for this site\n", 5),
        ("year v\n2001 1\n2002 2\n2003 4\n\n2004 abc\n", 6),
        (f"date,v\n{ISO}2003-07 to be confirmed, by the office, later\n", 32),
        ("date,v\n" + ISO.replace("2001-04", "a,b\n2001-04"), 5),
        ("date,v\n" + ISO.replace("2001-04", '"2001-04').replace("\n2001-08", '"\n2001-08'), 5),
    ],
)
def test_a_row_that_cannot_be_read_is_never_skipped(read, text, line):
    run = read(text)
    assert (run.status, f"line {line}" in run.err) == (2, True)


def test_a_column_of_units_belongs_to_one_neighbour(read):
    text = "year,dust,units,index\n" + "".join(
        f"{2000 + n},{n}.5,ug/m3,{3 * n}\n" for n in range(9)
    )
    assert read(text, "--value", "dust").json["units"] == "ug/m3"
    assert not read(text, "--value", "index").json["units"]
