"""Kinds of layout met in the files of further agencies. All the data here are made up."""

import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from trendtools import InputError
from trendtools.formats.tables.extraction import extract_one_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table


def read(lines, **flags):
    Path("file").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return extract_one_series(read_table(Path("file"), TableOptions(**flags))).series[0]


def buoy(year):
    return [
        "#YY MM DD hh mm WIND GUST AIR SEA",
        "#yr mo dy hr mn m/s m/s degC degC",
        f"{year} 03 01 00 00 4.5 6.5 MM 8.1",
        f"{year} 03 01 00 30 MM 6.0 MM 8.2",
        f"{year} 03 01 01 00 5.5 7.0 7.5 8.2",
        f"{year} 03 01 01 30 6.5 8.5 MM 8.3",
    ]


def test_names_and_units_may_both_be_comments():
    series = read(buoy(2011), value=("wind",))
    assert (series.name, series.units) == ("WIND", "m/s")
    assert_array_equal(series.values, [4.5, np.nan, 5.5, 6.5])


def test_a_year_without_its_century_gains_it():
    assert read(buoy(97), value=("wind",)).timeline.label(0) == "1997-03-01T00:00:00"


def test_units_under_names_where_the_time_has_neither():
    rows = [f"2003;{month};9{at}.5;+0.{at}" for at, month in enumerate(("May", "June", "July"))]
    lines = ["Prices;;;", ";;Index;Change", ";;2010=100;in (%)", *rows]
    assert read(lines, value=("index",)).units == "2010=100"
    assert read(lines, value=("change",)).units == "%"


def test_a_row_that_names_only_the_time_leaves_the_names_to_the_top_row():
    facts = ["Libellé;Beurre;Codes", "Numéro;0042;", "Révision;01/02/2020 09:00;", "Période;;"]
    series = read([*facts, *(f"2019-0{month};{month}.5;A" for month in (4, 3, 2, 1))])
    assert series.name == "Beurre"
    assert_array_equal(series.values, [1.5, 2.5, 3.5, 4.5])


WIND = [f"20150601{hour:02d};{100 + 10 * hour};{hour % 3}.5" for hour in range(6)]


@pytest.mark.parametrize("stamp", ["AAAAMMJJHH", "JJJJMMTTHH", "stamp"])
def test_a_wind_direction_is_not_the_day(stamp):
    lines = [f"{stamp};DD;FF", *WIND]
    assert read(lines, value=("FF",)).timeline.name == stamp
    with pytest.raises(InputError, match="--value: DD, FF"):
        read(lines)


def test_the_first_message_tells_of_a_word_among_the_numbers():
    lines = ["year,a,b", "2001,1.5,2.5", "2002,NR,NR", "2003,2.5,3.5", "2004,3.5,1.5"]
    with pytest.raises(InputError, match=r"(?s)--value.*--missing NR"):
        read(lines)
    with pytest.raises(InputError) as refusal:
        read(lines, missing=("NR",))
    assert "--missing" not in str(refusal.value)
    assert np.isnan(read(lines, value=("b",), missing=("NR",)).values[1])


YEARLY = ["year,v", *(f"{year},{year % 7}.5" for year in range(2001, 2007))]


def test_units_of_measure_are_kept():
    assert read(["# Unit of measure:      m3/s", *YEARLY]).units == "m3/s"


def test_a_long_line_about_units_takes_no_time():
    began = time.process_time()
    assert read(["# units:" + " " * 50_000 + "x" * 40, *YEARLY]).units == ""
    assert time.process_time() - began < 2


def test_a_title_of_two_words_is_not_the_header():
    series = read(["# Total rainfall", *YEARLY])
    assert (series.name, series.units) == ("v", "")


@pytest.mark.parametrize(("step", "count"), [("month", 61), ("0.5", 11)])
def test_whole_times_with_a_finer_step(step, count):
    assert len(read(YEARLY, step=step).values) == count


def test_whole_times_that_miss_the_given_step_are_refused():
    with pytest.raises(InputError, match="off the grid"):
        read(YEARLY, step="0.3")


def test_a_row_broken_in_two_does_not_start_another_table():
    with pytest.raises(InputError, match="line 5"):
        read([*YEARLY[:4], "2Q", "004,2.5", *YEARLY[5:]])


def test_a_broken_row_that_looks_like_a_header_drops_no_rows():
    with pytest.raises(InputError, match="line 5"):
        read([*YEARLY[:4], "2004x,e", ",2.5", *YEARLY[5:]])


def test_tables_too_short_to_compare_are_refused():
    with pytest.raises(InputError):
        read(["site,2001,2002,0300,2208", "i2 p,:,x", "b,5,6,,6,7,8"])


def test_a_spoilt_time_draws_no_advice_to_call_it_missing():
    with pytest.raises(InputError, match=r"line 4.*'about 2003' is not a number; correct it$"):
        read([*YEARLY[:3], "about 2003,1.5", *YEARLY[4:]])
