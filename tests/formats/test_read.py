"""`trendtools.read` gives every method what the command would."""

import inspect
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.grids import VALUES, write_grid

import trendtools
from trendtools import InputError
from trendtools.formats.tables.options import TableOptions

NOISE = np.random.default_rng(5).normal(size=(240, 2)).round(3)
ROWS = [f"{1990 + n // 12}-{n % 12 + 1:02};{a + 9};{b}" for n, (a, b) in enumerate(NOISE)]


@pytest.fixture(autouse=True)
def table(in_empty_folder):
    Path("t.csv").write_text("\n".join(["month;rain (mm);index", *ROWS]))


def test_every_flag_of_the_reader_is_a_keyword():
    keywords = set(inspect.signature(trendtools.read).parameters)
    set_by_commands = {"uneven", "grouped", "takes_non_detects", "warns_of_gaps"}
    assert set(TableOptions._fields) - keywords == set_by_commands


@pytest.mark.parametrize("method", ["trend", "kalman", "seasonal", "breaks", "arfit"])
@pytest.mark.parametrize("per", [None, "quarter"])
def test_a_method_gives_the_answer_of_its_command(cli, method, per):
    keywords, flags = ({"maxcycle": 0}, "--maxcycle 0") if method == "breaks" else ({}, "")
    flags += f" --per {per}" if per else ""
    rain = trendtools.read("t.csv", value=2, per=per)
    expected = cli(f"{method} t.csv --value 2 --json {flags}").json
    found = getattr(trendtools, method)(rain, **keywords).to_dict()
    key = {"trend": "slope", "kalman": "q", "seasonal": "decision", "breaks": "test", "arfit": "A"}
    assert found[key[method]] == expected[key[method]]


def test_readings_show_their_series_and_serve_as_regressors(cli):
    rain, index = (trendtools.read("t.csv", value=name) for name in (2, "index"))
    assert (rain.units, str(rain.time[1])[:7], len(rain)) == ("mm", "1990-02", 240)
    assert_allclose(rain.to_pandas(), NOISE[:, 0] + 9)
    assert "240 values" in repr(rain)
    expected = cli("trend t.csv --value 2 --regressor index --json").json
    assert trendtools.trend(rain, regressors=index).to_dict()["weights"] == expected["weights"]


def test_a_cell_of_a_grid():
    found = trendtools.read(write_grid(), where={"lat": 50, "lon": 120})
    assert_allclose(found.values, VALUES[:, 0, 1])


def test_non_detects_and_warnings_reach_the_method():
    cells = ["<8" if a < -1 else -999 if a > 2 else a + 9 for a in NOISE[:60, 0]]
    Path("n.csv").write_text("year,v\n" + "".join(f"{1950 + n},{v}\n" for n, v in enumerate(cells)))
    found = trendtools.read("n.csv")
    assert_array_equal(found.censored == "<", NOISE[:60, 0] < -1)
    fit = trendtools.trend(found)
    assert fit.censored == np.count_nonzero(NOISE[:60, 0] < -1)
    assert any("missing='none'" in text for text in fit.warnings)
    with pytest.raises(InputError, match="limit of detection"):
        trendtools.kalman(found)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "choose one with value="),
        ({"value": "snow"}, "snow"),
        ({"value": 2, "dates": "dym"}, "dates"),
        ({"value": 2, "where": "a=b"}, "where"),
        ({"value": 2, "header": 900}, "line 900"),
    ],
)
def test_errors_name_keywords_and_no_flags(keywords, message):
    with pytest.raises(InputError, match=message) as caught:
        trendtools.read("t.csv", **keywords)
    assert "--" not in str(caught.value)


def test_blocks_are_asked_for_once():
    with pytest.raises(InputError, match="not to both"):
        trendtools.trend(trendtools.read("t.csv", value=2, per="year"), per="quarter")
