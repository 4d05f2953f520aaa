"""netCDF as it is downloaded: packed, as zarr, in two versions, flagged, or too short."""

import csv
import gzip
import shutil
import tempfile
import warnings
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose
from support.grids import DAYS, LON, TIME, VALUES, YEARS, spelt, write, write_grid

from trendtools import caps
from trendtools.batching.methods import METHODS, load_batch_method
from trendtools.formats.batches.checkpoints import fingerprint
from trendtools.series import leap_seconds
from trendtools.series.timeline import Timeline

ONE, CELL, STEPS = VALUES[:, 0, 1], "--where lat=50 --where lon=120", np.arange(30)
VERSIONS = [2] if zarr.__version__.startswith("2.") else [2, 3]
TABLE = "year,v\n" + "".join(f"{year},{year % 7}\n" for year in YEARS)


def over_time(values=ONE, **attributes):
    return ("time",), values, attributes


def values_of(cli, words):
    return np.array(cli(f"read --json {words}").json["value"], float)


def summary(cli, words):
    run = cli(f"batch trend --jobs 1 --out o {words}")
    assert run.status == 0, run.err
    return Path("o/summary.csv").read_text()


def gzipped(path):
    Path(f"{path}.gz").write_bytes(gzip.compress(Path(path).read_bytes()))
    return f"{path}.gz"


def zipped(members, path="g.zip"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def grid_bytes(**changes):
    return Path(write_grid(**changes)).read_bytes()


def as_zarr(path="g.nc", version=2, consolidated=True, **encoding):
    keywords = {"zarr_format": version} if len(VERSIONS) > 1 else {}
    with xr.open_dataset(path) as data, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data.to_zarr("g.zarr", consolidated=consolidated, encoding=encoding, **keywords)
    return "g.zarr"


PACKINGS = {
    "gzip": lambda: gzipped("g.nc"),
    "classic gzip": lambda: gzipped(write_grid("c.nc", kind="NETCDF3_CLASSIC")),
    "zip": lambda: zipped({"a/g.nc": grid_bytes(), "README.txt": "1.0", "__MACOSX/._g.nc": "x"}),
    "zip named nc": lambda: zipped({"data": grid_bytes()}, "download.nc"),
    "gzip in zip": lambda: zipped({"g.nc.gz": gzip.compress(grid_bytes())}),
    "zarr": as_zarr,
    "zipped zarr": lambda: Path(shutil.make_archive("z", "zip", ".", as_zarr())).name,
}


@pytest.mark.parametrize("name", PACKINGS)
def test_packed_files_give_the_same_results(cli, name, monkeypatch):
    Path("scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("scratch").resolve()))
    plain, path = summary(cli, write_grid()), PACKINGS[name]()
    assert list(values_of(cli, f"{path} {CELL}")) == list(ONE)
    assert summary(cli, path) == plain
    assert not list(Path("scratch").iterdir())


@pytest.mark.parametrize("name", ["zip", "zarr"])
@pytest.mark.parametrize("method", ["trend", "kalman", "breaks --maxcycle 0", "arfit"])
def test_every_method_takes_them(cli, name, method):
    plain = cli(f"{method} {write_grid()} {CELL}")
    path = PACKINGS[name]()
    run = cli(f"{method} {path} {CELL}")
    assert (run.status, run.out.replace(path, "g.nc")) == (0, plain.out)


def test_gzipped_parts_are_joined(cli):
    parts = [gzipped(write_grid(f"{at}.nc", slice(at, at + 10))) for at in (20, 0, 10)]
    assert summary(cli, " ".join(parts)) == summary(cli, write_grid())


def test_a_zip_with_several_files_lists_them(cli, refused):
    other = grid_bytes(tas=(("time", "lat", "lon"), VALUES + 1, {}))
    zipped({"a.nc": grid_bytes(), "in/b.nc": other, "t.csv": TABLE})
    refused("--sheet: a.nc, in/b.nc, t.csv", "read g.zip")
    refused("--sheet: a.nc, in/b.nc, t.csv", "batch trend g.zip --out o --sheet c.nc")
    assert list(values_of(cli, f"g.zip --sheet b.nc {CELL}")) == list(ONE + 1)
    assert list(values_of(cli, "g.zip --sheet t.csv")) == list(YEARS % 7)
    assert summary(cli, "g.zip --sheet a.nc") == summary(cli, "g.nc")


def test_the_limit_holds_for_what_is_unpacked(refused, monkeypatch):
    monkeypatch.setattr(caps, "MAX_FILE_BYTES", caps.MAX_FILE_BYTES._replace(most=50_000))
    Path("g.nc").write_bytes(b"CDF\x01" + bytes(100_000))
    for path in (gzipped("g.nc"), zipped({"g.nc": Path("g.nc").read_bytes()})):
        refused("limit on unpacked bytes", "read", path)


def test_cut_archives_are_refused(refused):
    Path("a.nc.gz").write_bytes(gzip.compress(grid_bytes())[:-300])
    Path("b.nc.gz").write_bytes(gzip.compress(grid_bytes(kind="NETCDF3_CLASSIC")[:-300]))
    for path in ("a.nc.gz", "b.nc.gz"):
        refused("cut short", "read", path)


@pytest.mark.parametrize(
    ("head", "pattern"),
    [
        (b"GRIB\0\0\0\x02", "GRIB.*cdo -f nc copy"),
        (b"HTXA50 EGRR\r\r\nGRIB\0\1\0\x01", "GRIB.*cdo -f nc copy"),
        (b"II*\0", "GeoTIFF.*gdal_translate -of netCDF"),
    ],
)
def test_other_formats_are_named(refused, head, pattern):
    Path("x").write_bytes(head + bytes(50))
    for path in ("x", gzipped("x"), zipped({"x": head, "y": head})):
        refused(pattern, "trend", path)
        refused(pattern, "batch trend --out o", path)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.parametrize("packing", [{}, {"dtype": "i2", "scale_factor": 0.001}])
def test_zarr_with_missing_values(cli, version, consolidated, packing):
    holed = np.where(STEPS[:, None, None] == 4, np.nan, VALUES.round(3))
    write_grid(tas=(("time", "lat", "lon"), holed, {"units": "K"}))
    as_zarr("g.nc", version, consolidated, tas=packing | {"_FillValue": -77, "chunks": (7, 1, 2)})
    assert_allclose(values_of(cli, f"g.zarr {CELL}"), holed[:, 0, 1])
    summary(cli, "g.zarr --curves")
    with netCDF4.Dataset("o/maps.nc") as maps:
        assert (list(maps["lon"][:]), maps["readings"][0, 1]) == (LON[1], 29)


@pytest.mark.parametrize("version", VERSIONS)
def test_zarr_stations(cli, version):
    names = ("station",), ["Eelde", "Vlieland"], {"cf_role": "timeseries_id"}
    write("g.nc", time=TIME, name=names, v=(("time", "station"), VALUES[:, 0, :2], {}))
    as_zarr("g.nc", version)
    assert list(values_of(cli, "g.zarr --where station=Vlieland")) == list(ONE)
    assert "Vlieland,ok" in summary(cli, "g.zarr")


def test_zarr_zeros_absent_chunks_and_damage(cli, refused):
    write("g.nc", time=TIME, v=over_time(STEPS % 3))
    as_zarr(v={"_FillValue": 0, "chunks": (10,)})
    run = cli("read --json g.zarr")
    assert run.json["value"] == list(STEPS % 3)
    assert "--missing 0" in run.err
    key = fingerprint([Path("g.zarr")], "")
    assert key == fingerprint([Path("g.zarr")], "")
    Path("g.zarr/v/1").unlink()
    assert "chunks of v are absent" in cli("read g.zarr").err
    assert key != fingerprint([Path("g.zarr")], "")
    Path("g.zarr/v/0").write_bytes(b"cut")
    refused("damaged", "read g.zarr")


@pytest.mark.parametrize("axis", [0, 1, 3])
@pytest.mark.parametrize("names", [[1, 5], [5, 1], ["0005", "0001"]])
def test_expver_as_a_dimension(cli, axis, names):
    steps, dimensions = STEPS[:, None, None], ["time", "lat", "lon"]
    final = np.where(steps < 27, VALUES, np.nan)
    early = np.where(steps < 25, np.nan, VALUES + (steps < 27))
    dimensions.insert(axis, "expver")
    both = np.stack([final if int(name) == 1 else early for name in names], axis)
    write_grid("e.nc", expver=(("expver",), names, {}), tas=(dimensions, both, {}))
    assert list(values_of(cli, f"e.nc {CELL}")) == list(ONE)
    assert summary(cli, "e.nc") == summary(cli, write_grid())
    assert np.nansum(values_of(cli, f"e.nc {CELL} --where expver={names[0]}")) == pytest.approx(
        np.nansum((final if names[0] == 1 else early)[:, 0, 1])
    )


def write_era5(path, steps, names):
    wrong = (np.array(names) == "0005") & (steps < 27)
    return write(
        path,
        number=((), 0, {}),
        valid_time=(("valid_time",), 86_400 * DAYS[steps], {"units": "seconds since 1970-01-01"}),
        expver=(("valid_time",), names, {}),
        lon=LON,
        t2m=(
            ("valid_time", "lon"),
            VALUES[steps, 0] + wrong[:, None],
            {"coordinates": "number expver"},
        ),
    )


def test_expver_along_time(cli):
    write_era5("whole.nc", STEPS, ["0001"] * 27 + ["0005"] * 3)
    write_era5("twice.nc", np.r_[25:30, :27], ["0005"] * 5 + ["0001"] * 27)
    write_era5("old.nc", STEPS[:27], ["0001"] * 20 + ["0005"] * 7)
    write_era5("new.nc", STEPS[20:], ["0001"] * 7 + ["0005"] * 3)
    for path in ("whole.nc", "twice.nc"):
        assert list(values_of(cli, f"{path} --where lon=120")) == list(ONE)
    assert summary(cli, "twice.nc") == summary(cli, "old.nc new.nc") == summary(cli, "whole.nc")


@pytest.mark.parametrize(
    ("calendar", "origin", "days"),
    [
        ("360", "1980-01-01", 360 * STEPS),
        ("365", "1980-01-01", 365 * STEPS),
        ("TAI", "1970-01-01", DAYS),
        ("utc", "1970-01-01", DAYS),
        ("360_day", "0000-00-00 00:00:00", 360 * YEARS),
        ("noleap", "1980-00-00", 365 * STEPS),
        ("proleptic_gregorian", "0000-00-00", DAYS + 719_528),
        ("proleptic_gregorian", "0000-00-00", DAYS + 719_529),
        ("gregorian", "0000-01-00", DAYS + 719_529),
    ],
)
def test_calendars_and_origins(cli, calendar, origin, days):
    time = over_time(days, units=f"days since {origin}", calendar=calendar)
    run = cli("read --json", write("s.nc", time=time, v=over_time()))
    assert run.json["time"] == list(YEARS)
    assert ("starts on 1980-01-01" in run.err) == ("-00" in origin)


def test_leap_seconds(cli):
    assert len(leap_seconds.JANUARIES + leap_seconds.JULIES) == 37 - 10
    hours, units = 3600 * (STEPS + 24 * 731 - 10), "seconds since 2015-01-01"
    write("a.nc", time=over_time(hours, units=units), v=over_time())
    counted = over_time(hours + 1 + (STEPS >= 10), units=units, calendar="utc")
    write("b.nc", time=counted, v=over_time())
    assert cli("read --json b.nc").json["time"] == cli("read --json a.nc").json["time"]


MEANINGS = "good_data no_test_failed suspect bad_data missing_but_interpolated"
FLAGS = {
    "values": ([0, 1, 2, 4, 3], {"flag_values": [0, 1, 2, 3, 4], "flag_meanings": MEANINGS}),
    "values as text": ([1, 1, 1, 3, 4], {"flag_values": "1b, 4b", "flag_meanings": "ok FAIL"}),
    "masks": (
        [0, 1, 2, -1, -127],
        {
            "flag_masks": np.array([1, 2, -128], "i1"),
            "flag_meanings": "low_battery night outside_valid_range",
            "_FillValue": -1,
        },
    ),
    "masks and values": (
        [0, 4, 12, 1, 9],
        {"flag_masks": [1, 12, 12], "flag_values": [1, 4, 8], "flag_meanings": "day fair bad"},
    ),
    "ARM bits": ([0, 1, 4, 5, 3], {"bit_1_assessment": "Indeterminate", "bit_2_assessment": "Bad"}),
    "ARM integers": ([0, 1, 2, 4, 3], {"flag_3_assessment": "Bad"}),
    "ARM lists": (
        [0, 1, 1, 0, 2],
        {
            "flag_masks": [1, 2],
            "flag_meanings": ["Test failed", "Too warm"],
            "flag_assessments": ["Indeterminate", "Bad"],
        },
    ),
    "the file's bits": ([0, 1, 2, 3, 4], {}),
}


@pytest.mark.parametrize("name", FLAGS)
def test_flagged_values_are_missing(cli, name):
    codes, attributes = FLAGS[name]
    flags = over_time(np.roll(np.tile(np.array(codes, "i1"), 6), -2), **attributes)
    write("s.nc", time=TIME, v=over_time(ancillary_variables="gone qc_v"), qc_v=flags)
    with netCDF4.Dataset("s.nc", "a") as file:
        file.qc_bit_3_assessment = "Bad"
    assert_allclose(values_of(cli, "s.nc"), np.where(STEPS % 5 == 2, np.nan, ONE))
    assert "qc_v flags as bad count as missing: 6;" in cli("trend s.nc").err
    assert list(values_of(cli, "s.nc --missing none")) == list(ONE)


GOOD_BAD = {"flag_values": [0, 1], "flag_meanings": "good bad"}


def test_flags_of_a_grid(cli):
    bad = np.zeros((3, 30), "i1")
    bad[1, 5:9] = 1
    tas = ("time", "lat", "lon"), VALUES, {"ancillary_variables": "qc"}
    write_grid("q.nc", tas=tas, qc=(("lon", "time"), bad, GOOD_BAD))
    write_grid(tas=(tas[0], np.where(bad.T[:, None], np.nan, VALUES), {}))
    assert summary(cli, "q.nc") == summary(cli, "g.nc")
    assert "count as missing: 8;" in cli("batch trend q.nc --out o").err
    assert "count as missing: 4;" in cli(f"read q.nc {CELL}").err


def test_flags_of_stations_with_their_own_times(cli):
    write(
        "s.nc",
        station_name=(("station", "n"), spelt(["a", "b"]), {}),
        size=(("station",), [12, 18], {"sample_dimension": "obs"}),
        time=(("obs",), DAYS, TIME[2]),
        v=(("obs",), ONE, {"ancillary_variables": "qc"}),
        qc=(("obs",), np.isin(STEPS, [3, 20, 21]).astype("S1"), {}),
    )
    with netCDF4.Dataset("s.nc", "a") as file:
        file["qc"].setncatts({"flag_values": "F T", "flag_meanings": "good bad"})
    assert "count as missing: 2;" in cli("read s.nc --where station_name=b").err
    rows = csv.DictReader(summary(cli, "s.nc").splitlines())
    assert [row["readings"] for row in rows] == ["11", "16"]


def test_flags_that_cannot_be_applied_get_a_warning(cli):
    flags = over_time(STEPS % 2, flag_values=[0, 1, 2], flag_meanings="good bad")
    write("s.nc", time=TIME, v=over_time(ancillary_variables="qc"), qc=flags)
    assert "flags in qc are not applied" in cli("read s.nc").err


@pytest.mark.parametrize(
    ("units", "shown"), [("1", ""), ("0.1 degC", " (0.1 degC)"), ("1e-3", " (1e-3)")]
)
@pytest.mark.parametrize("method", ["trend", "breaks --maxcycle 0"])
def test_units(cli, units, shown, method):
    plain = cli(method, write("s.nc", time=TIME, v=over_time(units="K"))).out
    found = cli(method, write("s.nc", time=TIME, v=over_time(units=units))).out
    rates = [line.split() for line in plain.replace(" K", shown).splitlines() if " per " in line]
    assert rates
    assert all(" ".join(words) in " ".join(found.split()) for words in rates)


def write_months(count, first=0):
    time = over_time(first + np.arange(count), units="months since 1980-01-01")
    noise = np.random.default_rng(1).normal(size=(count, 3))
    return write("m.nc", time=time, lon=LON, v=(("time", "lon"), noise, {}))


@pytest.mark.parametrize("method", METHODS)
def test_too_few_times_are_refused_as_the_method_would(cli, refused, method):
    needed = load_batch_method(method)({}).fewest_times_on(Timeline.of_calendar("month", 0, 1, 1))
    refused("has 1 time, and", f"batch {method} --out o", write_months(1))
    refused(f"needs at least {needed}", f"batch {method} --out o", write_months(needed - 1))
    assert cli(f"{method} m.nc --where lon=0").status == 2


def test_too_few_blocks_are_refused(cli, refused):
    refused("has 7 years", "batch trend --per year --out o", write_months(84))
    assert summary(cli, f"{write_months(96)} --per year").count(",ok,") == 3
