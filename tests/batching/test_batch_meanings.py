"""Which test a batch's p-value belongs to, and which dates its curves stand at."""

import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal
from support import read_csv, write_csv
from support.grids import LON, write


def test_the_p_value_of_breaks_is_that_of_one_break_against_none(cli, rng):
    years = np.arange(1961, 2021)
    write_csv("t.csv", year=years, bent=np.abs(years - 1990) + rng.normal(0, 0.3, 60))
    assert cli("batch breaks t.csv --max-breaks 2 --maxcycle 2 --jobs 1 --out out").status == 0
    (row,) = read_csv("out/summary.csv")
    assert (int(row["tested_breaks"]), float(row["tested_time_1"])) == (1, 1990)
    # No straight line among the 199 draws bends this much.
    assert float(row["p_value"]) == pytest.approx(1 / 200)


@pytest.mark.parametrize(("per", "unit"), [("year", "Y"), ("month", "M")])
def test_curves_stand_at_the_start_of_each_block(cli, rng, per, unit):
    starts = (np.datetime64("1980", unit) + np.arange(36)).astype("M8[D]")
    time = (("time",), starts.astype(float) + 14, {"units": "days since 1970-01-01"})
    write("g.nc", time=time, lon=LON, tas=(("time", "lon"), rng.normal(size=(36, 3)), {}))
    assert cli(f"batch trend g.nc --per {per} --curves --jobs 1 --out out").status == 0
    with xarray.open_dataset("out/curves.nc") as curves:
        assert_array_equal(curves.time.values, starts)
