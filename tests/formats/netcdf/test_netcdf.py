"""One series from netCDF, however the conventions let it be stored."""

import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import grids
from support.grids import DAYS, TIME, VALUES, YEARS, spelt, write, write_grid

from trendtools.formats.netcdf.values import unpack_values

ONE = VALUES[:, 0, 1]
SINGLE = ONE.astype("f4")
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
    "cdo in a model's calendar": {
        "time": over_time(10_000 * YEARS + 230.0, units="day as %Y%m%d.%f", calendar="360_day")
    },
    "a stale range": {"time": over_time(DAYS, valid_max=DAYS[3], **TIME[2])},
    "beside a date that is data": {
        "time": over_time(YEARS),
        "thaw": (("site",), [1.0], TIME[2]),
        "v_bnds": (("time", "two"), np.zeros((30, 2)), {}),
    },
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
    "sums from one start": {
        "time": over_time(365 * STEPS + 100, bounds="edges", **NOLEAP),
        "edges": (("time", "two"), np.column_stack([0 * STEPS, 365 * STEPS + 100]), {}),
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


@pytest.mark.parametrize(
    "units",
    [
        "hours since 19800301T06",
        "hours since 1980/03/01 06:00",
        "Hours since 1-MAR-1980 06:00:00 UTC",
        "hours since March 1, 1980 6:00",
        "hours_since_1980-03-01_06:00:00",
        "hours since 1980-03-01 06",
        "hours since 1980-3-1 0:0:0 -6:00",
        "hours since 1980-03-01T11:30:00.000+0530",
        "60 minutes since 1980-03-01T06:00:00Z",
    ],
)
def test_origins(cli, units):
    found = cli("read --json", write("s.nc", time=over_time(STEPS, units=units), v=over_time()))
    assert_allclose(found.json["time"], 1980 + (60 * 24 + 6 + STEPS) / (366 * 24), rtol=1e-12)


@pytest.mark.parametrize("parts", [12, 365])
def test_parts_of_years(cli, parts):
    counts = (140 + STEPS / parts).astype("f4" if parts == 12 else "f8")
    path = write("s.nc", time=over_time(counts, units="years since 1850-1-1"), v=over_time())
    assert_allclose(cli("read --json", path).json["time"], 1990 + STEPS / parts)


def test_times_that_could_mislead_get_a_warning(cli):
    assert "count in steps" in cli("read", write("s.nc", v=over_time())).err
    ages = write("s.nc", time=over_time(STEPS, units="years BP"), v=over_time())
    assert "counts backwards" in cli("read", ages).err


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
    "range in double": (over_time(spoilt(SINGLE, 70), valid_range=[0.1, 50.1]), ""),
    "range as text": (over_time(spoilt(SINGLE, 70), valid_range="0, 50"), ""),
    "code in double": (over_time(spoilt(SINGLE, 7.7), missing_value=7.7), ""),
    "code as text": (over_time(spoilt(SINGLE, 7), missing_value="7"), ""),
    "unwritten": (over_time(spoilt(SINGLE, 9.96921e36), _FillValue=np.float32(-1)), ""),
    "unsigned": (
        over_time(
            spoilt(np.rint(ONE * 3000).astype("u2"), 65_535).view("i2"),
            _Unsigned="true",
            _FillValue=np.int16(-1),
            scale_factor=1 / 3000,
        ),
        "",
    ),
    "flag for packed values": (over_time(spoilt(PACKED, -2300), **PACKING), "--missing 7.7"),
    "flag": (over_time(spoilt(ONE.astype("f4"), 7.7)), "--missing 7.7"),
}


@pytest.mark.parametrize("name", MISSING)
def test_missing_values(cli, name):
    variable, flags = MISSING[name]
    found = cli(f"read --json {flags}", write("s.nc", time=TIME, v=variable)).json
    assert_allclose(np.array(found["value"], float), spoilt(ONE, np.nan), atol=1e-3)


def test_a_range_that_leaves_nothing_can_be_set_aside(cli, refused):
    write("s.nc", time=TIME, v=over_time(valid_range=[7500, 65535]))
    refused("7500 to 65535.*--missing none", "read s.nc")
    assert "--missing none" in cli("batch trend s.nc --out out").err
    assert cli("read s.nc --missing none --json").json["value"] == list(ONE)


def test_coordinates_in_another_group(cli):
    inner = {"geo/time": TIME, "geo/x": (("x",), [5.0, 6.0], {})}
    write("g.nc", **inner, **{"data/v": (("time", "x"), VALUES[:, 0, :2], {})})
    found = cli("read g.nc --where x=6 --json").json
    assert (found["time"], found["value"]) == (list(YEARS), list(ONE))


@pytest.mark.parametrize(
    "times",
    [
        {"time": (("obs", "site"), DAYS[:, None] + [0, 1, 2], TIME[2])},
        {"year": (("obs",), YEARS, {"axis": "T"}), "opened": (("site",), DAYS[:3], TIME[2])},
    ],
)
def test_stations_may_be_the_last_axis(cli, times):
    names = spelt([b"Eelde", b"K\xf6ln\0junk", b"Uccle"])
    ids = ("site", "n"), names, {"cf_role": "timeseries_id"}
    write("s.nc", **times, name=ids, v=(("obs", "site"), VALUES[:, 0], {}))
    found = cli("read s.nc --where name=K\xf6ln --json").json
    assert (found["time"], found["value"]) == (list(YEARS), list(ONE))


def test_forecasts_run_along_their_starts(cli):
    start = over_time(DAYS, standard_name="forecast_reference_time", **TIME[2])
    valid = ("time", "step"), DAYS[:, None] + [1, 2], TIME[2]
    write("g.nc", time=start, valid_time=valid, v=(("time", "step", "x"), VALUES, {}))
    assert cli("read g.nc --where step=0 --where x=1 --json").json["value"] == list(ONE)


def test_places_that_are_repeated_at_every_time(cli, refused):
    row, column = np.mgrid[:2, :3]
    places = {
        name: (("time", "y", "x"), np.tile(degrees, (30, 1, 1)), {"units": units})
        for name, degrees, units in (
            ("XLAT", 50.0 + row + 3 * column, "degree_north"),
            ("XLONG", 5.0 + row - 3 * column, "degree_east"),
        )
    }
    v = ("time", "y", "x"), VALUES, {"coordinates": "XLONG XLAT"}
    write("g.nc", time=TIME, **places, v=v)
    assert cli("read g.nc --where lat=53 --where lon=2 --json").json["value"] == list(ONE)
    refused("give both", "read g.nc --where lat=53")
    assert cli("batch trend g.nc --out out").status == 0
    with netCDF4.Dataset("out/maps.nc") as maps:
        assert_allclose(maps["XLAT"][:], places["XLAT"][1][0])


def test_a_level_or_place_that_is_not_there(cli, refused):
    levels = ("plev",), [85_000.0, 1000], {"units": "Pa"}
    lon = ("lon",), [355.0, 0, 5], {"units": "degrees_east"}
    write("g.nc", time=TIME, plev=levels, lon=lon, v=(("time", "plev", "lon"), VALUES, {}))
    assert "plev=1000.0 Pa" in cli("read g.nc --where plev=850 --where lon=1").err
    assert not cli("read g.nc --where plev=85000 --where lon=1").err
    refused("outside the grid", "read g.nc --where plev=85000 --where lon=100")


def test_cells_in_radians_and_by_number(cli, refused):
    places = {
        name: (("site",), np.radians(degrees), {"units": "radian", "standard_name": name})
        for name, degrees in (("latitude", [40, 52, 60]), ("longitude", [0, 5, 9]))
    }
    site = ("site",), [240, 260, 280], {}
    write("g.nc", time=TIME, site=site, **places, v=(("time", "site"), VALUES[:, 0], {}))
    for where in ("lat=51 --where lon=5", "site=260"):
        assert cli(f"read g.nc --where {where} --json").json["value"] == list(ONE)
    refused("no site is '261'", "read g.nc --where site=261")
    assert cli("batch trend g.nc --out out").status == 0
    with netCDF4.Dataset("out/maps.nc") as maps:
        assert (maps["first"].units, maps["rate"].units) == ("1 year", "1 year-1")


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
        ({"time": over_time(DAYS, units="days since 01-02-1970")}, "no date to count from"),
        ({"time": TIME, "v": over_time(scale_factor="large")}, "scale_factor is not a number"),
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


@pytest.mark.parametrize("command", ["read --where lat=50 --where lon=0", "batch trend --out out"])
def test_flags_for_text_are_not_passed_over_in_silence(cli, command):
    run = cli(f"{command} {write_grid()} --header 2 --decimal comma")
    assert run.status == 0
    assert "--decimal and --header cannot apply to netCDF" in run.err


def test_a_packed_value_at_the_edge_of_an_unpacked_valid_range_is_kept():
    """Packing moves a value by up to half a step, also out of the range that it lay in."""
    stored = np.array([-2, -1, 0, 100, 101, 102], "i2")
    given = {"scale_factor": 0.1, "valid_range": [-0.07, 10.07]}
    assert np.isnan(unpack_values(stored, given)).tolist() == [
        True,
        False,
        False,
        False,
        False,
        True,
    ]
