import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FIXTURES

from trendtools.formats import fortran
from trendtools.formats.fortran.grammar import parse_flat_format, parse_nested_format


def cases(name):
    return [
        json.loads(line)
        for line in (FIXTURES / "fortran" / f"{name}.jsonl").read_text().splitlines()
    ]


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except fortran.FortranError:
        return "refused"


def test_read_matches_gfortran():
    for case in cases("read"):
        found = outcome(fortran.read, case["format"], case["lines"], case["n"])
        if case["kind"] == "dot_for_comma":
            assert found != "refused", case
        else:
            assert found == (
                "refused" if case["kind"] == "bad_text" else case.get("values", "refused")
            ), case


def test_write_matches_gfortran():
    for case in cases("write"):
        assert outcome(fortran.write, case["format"], case["value"]) == case.get(
            "text", "refused"
        ), case


def test_list_directed_read_matches_gfortran():
    for case in cases("list"):
        assert outcome(fortran.read_list, case["lines"], case["n"]) == case.get(
            "values", "refused"
        ), case


def test_a_dot_may_stand_for_a_comma():
    assert fortran.read("(F4.0.2X,F6.3)", ["1901xx 8.908"], 2) == [1901, 8.908]


def test_a_format_reverts_to_its_last_group():
    assert fortran.read("(F2.0,2(1X,F1.0))", ["12 3 4", " 5 6"], 5) == [12, 3, 4, 5, 6]
    assert fortran.write("(I2,2(1X,I1))", 12, 3, 4, 5, 6) == "12 3 4\n 5 6"


@pytest.mark.parametrize(
    ("format", "message"),
    [
        ("(" * 33 + "F5.0" + ")" * 33, "nesting"),
        ("(1001(1000F5.0))", "expanded FORMAT items"),
        ("(F1000001.0)", "width"),
        ("(F5.0", "closing bracket"),
        ("(3X)", "no field"),
    ],
)
def test_bad_formats_are_refused_by_name(format, message):
    with pytest.raises(ValueError, match=message):
        fortran.read(format, ["    1"], 1)


def test_nesting_at_the_limit_is_read():
    assert fortran.read("(" * 32 + "F5.0" + ")" * 32, ["    1"], 1) == [1]


def test_stars_name_their_line():
    with pytest.raises(fortran.FortranError, match=r"line 2.*overflowed"):
        fortran.read("(F5.0)", ["    1", "*****"], 2)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=7))
def test_what_is_written_reads_back(values):
    lines = fortran.write("(3ES26.16E3)", *values).split("\n")
    assert fortran.read("(3E26.16)", lines, len(values)) == values
    assert fortran.read_list(lines, len(values)) == values


@given(
    st.text("()FEGIDXTLRPBZS/,.:'0123 -", max_size=14), st.text("0123456789 .+-eD*,/", max_size=20)
)
def test_any_format_reads_or_is_refused(body, line):
    found = outcome(fortran.read, f"({body})", [line] * 3, 2)
    assert found == "refused" or len(found) == 2


PIECES = [
    "F8.2",
    "3I4",
    "E12.4E2",
    "2X",
    "A",
    "T5",
    "-1P",
    "BZ",
    "/",
    "'a)'",
    ",",
    ".",
    "7",
    ")",
    "Q",
]


@given(st.lists(st.sampled_from(PIECES), max_size=6))
def test_the_quick_reading_of_flat_formats_agrees_with_the_grammar(pieces):
    text = f"({''.join(pieces)})"
    try:
        expected = parse_nested_format(text, text)
    except fortran.FortranError:
        expected = None
    assert parse_flat_format(text) == expected
