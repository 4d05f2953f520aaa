"""One series from netCDF, however the conventions let it be stored."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import grids
from support.grids import DAYS, TIME, VALUES, YEARS, spelt, write, write_grid

ONE = VALUES[:, 0, 1]
STEPS = np.arange(30.0)
NOLEAP = {"units": "days since 1980-01-01", "calendar": "365_day"}


def over_time(values=ONE, **attributes):
    return ("time",), values, attributes


AXES = {
    "hours": {"time": over_time(24 * DAYS, units="Hrs since 1970-1-1 00:00:0.0")},
    "years": {"time": over_time(STEPS, units="yr since 1980")},
    "months": {
        "time": over_time(12 * STEPS + 6.5, units="months since 1980-01-01", calendar="360_day")
    },
    "cdo": {"time": over_time(10_000 * YEARS + 701.5, units="day as %Y%m%d.%f")},
    "plain years": {"time": over_time(YEARS)},
    "text": {"time": over_time([f"{year}-07-01" for year in YEARS])},
    "WRF": {"Times": (("time", "n"), spelt([f"{year}-07-01_00:00:00" for year in YEARS]), {})},
    "auxiliary": {"time": over_time(STEPS), "XTIME": over_time(DAYS, **TIME[2])},
    "beside a reference time": {
        "issued": over_time(DAYS - 900, standard_name="forecast_reference_time", **TIME[2]),
        "valid": over_time(DAYS, **TIME[2]),
    },
    "stamped at the end": {
        "time": over_time(365 * (STEPS + 1), bounds="edges", **NOLEAP),
        "edges": (("time", "two"), 365 * np.column_stack([STEPS, STEPS + 1]), {}),
    },
    "bounds of other units": {
        "time": over_time(365 * STEPS + 100, bounds="edges", **NOLEAP),
        "edges": (("time", "two"), 8760 * np.column_stack([STEPS, STEPS + 1]), {}),
    },
}


@pytest.mark.parametrize("name", AXES)
def test_time_axes(cli, name):
    found = cli("read --json", write("s.nc", **AXES[name], v=over_time(units="K"))).json
    assert (found["time"], found["value"], found["units"]) == (list(YEARS), list(ONE), "K")


@pytest.mark.parametrize(
    ("origin", "first"), [("0000-01-01", 0), ("-21000-01-01", -21_000), ("12000-01-01", 12_000)]
)
def test_any_year(cli, origin, first):
    time = over_time(360 * STEPS + 180, units=f"days since {origin}", calendar="360_day")
    found = cli("read --json", write("s.nc", time=time, v=over_time())).json
    assert found["time"] == list(first + STEPS)


def spoilt(values, code):
    return np.where(STEPS == 4, code, values).astype(values.dtype)


PACKED, PACKING = (
    np.rint((ONE - 10) * 1000).astype("i2"),
    {"scale_factor": 0.001, "add_offset": 10.0},
)
MISSING = {
    "valid_range": (over_time(spoilt(ONE, 70), valid_range=[0.0, 50.0]), ""),
    "valid_min": (over_time(spoilt(ONE, -3), valid_min=0.0), ""),
    "default fill": (over_time(spoilt(PACKED, -32767), **PACKING), ""),
    "packed range": (over_time(spoilt(PACKED, 30_000), valid_max=np.int16(20_000), **PACKING), ""),
    "unpacked range": (over_time(spoilt(PACKED, 30_000), valid_range=[0.0, 30.0], **PACKING), ""),
    "flag": (over_time(spoilt(ONE.astype("f4"), 7.7)), "--missing 7.7"),
}


@pytest.mark.parametrize("name", MISSING)
def test_missing_values(cli, name):
    variable, flags = MISSING[name]
    found = cli(f"read --json {flags}", write("s.nc", time=TIME, v=variable)).json
    assert_allclose(np.array(found["value"], float), spoilt(ONE, np.nan), atol=1e-3)


def test_the_nearest_cell_is_taken_and_named(cli, refused):
    write_grid(group="model")
    found = cli("read g.nc --where latitude=51.5 --where lon=-110 --json").json
    assert (found["name"], found["value"]) == ("tas at lat=52.0, lon=240.0", list(VALUES[:, 1, 2]))
    refused("6 series; choose one, as with --where lat=50.0 --where lon=0.0", "trend g.nc")
    refused("lat=10 lies outside the grid", "read g.nc --where lat=10 --where lon=0")
    refused("no coordinate 'depth'", "read g.nc --where depth=1")


def test_the_nearest_cell_of_a_curved_grid(cli):
    # Near the pole a degree of longitude is short.
    lat = (("y", "x"), [[80.0, 84, 60], [70, 60, 60]], {"units": "degrees_north"})
    lon = (("y", "x"), [[20.0, 10, 50], [10, 30, 50]], {"units": "degrees_east"})
    write("g.nc", time=TIME, a=lat, b=lon, v=(("time", "y", "x"), VALUES, {"coordinates": "a b"}))
    found = cli("read g.nc --where lat=80 --where lon=10 --json").json
    assert found["value"] == list(VALUES[:, 0, 0])


@pytest.mark.parametrize("method", ["trend", "kalman", "breaks --maxcycle 0", "arfit"])
def test_every_method_gives_what_it_gives_on_a_table(cli, method):
    write("s.nc", time=TIME, v=over_time(), other=over_time(ONE[::-1]))
    Path("s.csv").write_text("time,v\n" + "".join(f"{y}-01-01,{v}\n" for y, v in zip(YEARS, ONE)))
    ours, plain = cli(f"{method} s.nc --variable v --json").json, cli(f"{method} s.csv --json").json
    key = {"trend": "level", "kalman": "sigma2", "breaks": "fits", "arfit": "A"}[method.split()[0]]
    assert ours[key] == plain[key]


@pytest.mark.parametrize(
    "kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
@pytest.mark.parametrize("along", ["time", "record"])
def test_a_file_that_is_cut_short_is_refused(cli, refused, kind, along):
    path = Path(write("s.nc", kind, t=((along,), *TIME[1:]), v=((along,), ONE, {"units": "K"})))
    assert cli("read s.nc --json").json["count"] == 30
    whole = path.read_bytes()
    for size in (len(whole) - 1, len(whole) // 2, 20):
        path.write_bytes(whole[:size])
        refused("damaged or cut short", "read s.nc")


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"v": (("x",), ONE, {})}, "no time axis"),
        (
            {"time": over_time(DAYS, units="days since 1970-01-01", calendar="martian")},
            "'martian' is not known",
        ),
        ({"time": over_time(DAYS, units="sols since 1970-01-01")}, "'sols' is not known"),
        ({"time": over_time(spoilt(DAYS, DAYS[3]), **TIME[2])}, "1983-01-01 is repeated"),
        ({"time": over_time(spoilt(DAYS, np.nan), **TIME[2])}, "entry 5 is missing"),
        ({"time": TIME, "w": (("time", "lat", "lon"), VALUES, {})}, "choose with --variable: v, w"),
    ],
)
def test_refusals(refused, variables, message):
    own = {"v": over_time()} if "time" in variables else {}
    refused(message, "read", write("s.nc", **own | variables))


def test_a_missing_extra_is_named(refused, monkeypatch):
    grids.write_grid()
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    refused("'grid' extra", "batch trend g.nc --out out")
