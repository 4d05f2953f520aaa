"""A table as people really save it must read like the clean one, or be refused with its line."""

import gzip
import io
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from trendtools import InputError
from trendtools.formats.tables.extraction import extract_one_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table

YEARS = list(range(1990, 1998))
VALUES = [1.5, -2.25, 0.5, 1234.75, 3.0, -0.75, 8.5, 4.25]


def rows(form="{},{}", values=VALUES):
    return "".join(form.format(year, value) + "\n" for year, value in zip(YEARS, values))


def read(data, **flags):
    Path("file").write_bytes(data.encode() if isinstance(data, str) else data)
    table = read_table(Path("file"), TableOptions(**flags))
    found = extract_one_series(table)
    return found.series[0], found.warnings


CLEAN = "year,temp\n" + rows()
SAME = {
    "clean": CLEAN,
    "no header": rows(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "cp1252": CLEAN.replace("temp", "temp \xb0C").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "DOS": CLEAN.replace("\n", "\r\n") + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": "year  temp\n" + rows("{:6} {:9}"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": "year,temp\n" + rows('{},"{:,}"'),
    "Dutch thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "spellings": CLEAN.replace(",0.5", ",.5")
    .replace("1234.75", "1.23475D3")
    .replace("8.5", ".85+1"),
    "Unicode minus": CLEAN.replace("-", "\u2212"),
    "titles": "2 m temperature, 1990 to 1997\nSource: KNMI\n\n" + CLEAN,
    "header in a comment": "# made in 2020\n# year temp\n" + rows("{} {}"),
    "repeated header": CLEAN.replace("1994", "year,temp\n1994"),
    "units": CLEAN.replace("temp\n", "temp\n(yr),(K)\n"),
    "dashes for units": CLEAN.replace("temp\n", "temp\n,-\n"),
    "footer": CLEAN + "\nDownloaded on 3 May 2020 by the archive\n",
    "empty rows": CLEAN.replace("1994", ",\n\n1994"),
    "R": '"","year","temp"\n'
    + "".join(f'"{n}",{row}\n' for n, row in enumerate(rows().split(), 1)),
    "newest first": "year,temp\n" + "\n".join(reversed(rows().split())),
    "time last": "temp,year\n" + rows("{1},{0}"),
    "a column of text": "station,year,temp\n" + rows("De Bilt,{},{}"),
}


@pytest.mark.parametrize("name", SAME)
def test_reads_like_the_clean_file(name):
    series, warnings = read(SAME[name])
    assert (list(series.timeline.values), list(series.values), warnings) == (YEARS, VALUES, [])


@pytest.mark.parametrize("mark", ["", "NA", "NaN", "*****", "-99.9", "gone"])
@pytest.mark.parametrize("form", ["{},{}", "{:6}{:>9}"])
def test_missing_values(form, mark):
    series, _ = read(rows(form, [*VALUES[:2], mark, *VALUES[3:]]), missing=("-99.9", "gone"))
    assert_array_equal(series.values, [*VALUES[:2], np.nan, *VALUES[3:]])


def test_blank_cells_and_stars_that_touch_keep_their_columns():
    text = (
        "year     a     b\n"
        "1990   1.5   2.5\n"
        "1991         3.5\n"
        "1992   2.5******\n"
        "1993******   4.5\n"
        "1994   0.5   5.5\n"
    )
    assert_array_equal(read(text, value=("B",))[0].values, [2.5, 3.5, np.nan, 4.5, 5.5])


def test_an_undeclared_code_draws_a_warning():
    assert (
        "line 4, column temp: -999 looks like a code"
        in read(CLEAN.replace(",0.5", ",-999").replace("1234", "1"))[1][0]
    )


@pytest.mark.parametrize(
    ("value", "suspect"), [("9.96921e36", True), ("1e20", True), ("2.3e30", False)]
)
def test_only_the_usual_huge_fill_values_are_suspected(value, suspect):
    assert bool(read(CLEAN.replace("8.5", value))[1]) == suspect


def test_a_fortran_format():
    assert (
        list(read("title\n" + rows("xyz{:5}{:8.2f}"), format="(3X,F5.0,F8.2)")[0].values) == VALUES
    )


def test_a_workbook(cli):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("second")):
        for row in [
            ("date", "temp"),
            *((datetime(year, 1, 1), value) for year, value in zip(YEARS, VALUES)),
        ]:
            sheet.append(row)
    book.save("book.xlsx")
    assert "--sheet: second" in cli("read book.xlsx").err
    found = cli("read book.xlsx --sheet second --json").json
    assert (found["time"], found["value"]) == (YEARS, VALUES)


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    found = cli("read - --json").json
    assert (found["count"], found["mean"]) == (8, np.mean(VALUES))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (CLEAN.replace("3.0", "3.O"), "line 6.*'3.O' is not a number"),
        (CLEAN.replace("1994,3.0", "page two"), "line 6"),
        (CLEAN.replace("3.0", "3,0"), "line 6: 3 cells"),
        (CLEAN.replace("1.5", "1.S"), "line 2"),
        (CLEAN.replace("4.25", "4.2S"), "line 9"),
        (CLEAN.replace("1994", "1993"), "line 6.*repeated from line 5"),
        ("year,a,b\n" + rows("{0},{1},{1}"), "--value: a, b"),
        ("year,a\n" + rows("{},{} C"), "line 2"),
        ("date\n" + rows("{}-01-01"), "no column of values"),
        ("1,5\n1,7\n2,3\n1,9\n", "--decimal"),
        (CLEAN + "\0" * 9, "not a text file"),
    ],
)
def test_refusals(refused, text, message):
    Path("table.csv").write_text(text)
    refused(message, "read table.csv")


def test_an_empty_column_is_not_dropped_in_silence(cli, rng):
    Path("table.csv").write_text(
        "a,b,c\n" + "".join(f"{a},,{c}\n" for a, c in rng.normal(size=(40, 2)))
    )
    assert "b is left out, since it has no values" in cli("arfit table.csv").err


@given(
    st.lists(st.floats(-1e12, 1e12) | st.just(np.nan), min_size=3, max_size=30),
    st.sampled_from([",", ";", "\t", "  "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
)
def test_any_values_come_back(values, separator, end, encoding, comma):
    values = [0.25, *values]
    cells = [
        repr(value).replace(".", "," if comma and separator != "," else ".") for value in values
    ]
    lines = [
        f"year{separator}value",
        *(f"{1900 + n}{separator}{cell}" for n, cell in enumerate(cells)),
    ]
    assert_array_equal(read(end.join(lines).encode(encoding))[0].values, values)


@given(st.integers(0, len(CLEAN)), st.text('0123456789.,;-/ \n"#*eQ:', max_size=6))
def test_a_spoilt_file_is_read_or_refused(position, inserted):
    try:
        series, _ = read(CLEAN[:position] + inserted + CLEAN[position:])
    except InputError as error:
        assert str(error).startswith("file")
    else:
        assert (np.diff(series.timeline.values) > 0).all()
        assert len(set(VALUES) - set(series.values)) <= 1


def test_a_column_may_be_named_without_its_units(cli, refused):
    rows = [f"{2000 + at},{at},{2 * at},{3 * at}" for at in range(9)]
    Path("t.csv").write_text("\n".join(["year,Level (m),flow [m3/s],flow [l/s]", *rows]))
    assert cli("read t.csv --value level --json").json["value"] == list(range(9))
    refused("several columns are named", "read t.csv --value flow")
