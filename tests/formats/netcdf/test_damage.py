"""Damage inside a netCDF file or a zarr folder is refused, and never read as data."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from support.grids import LAT, TIME, VALUES, write, write_grid

IS_OLD = zarr.__version__.startswith("2.")
CELL = "--where lat=50 --where lon=120"


def write_zarr(version=2, **encoding):
    keywords = {} if IS_OLD else {"zarr_format": version}
    with xr.open_dataset(write_grid()) as data, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data.to_zarr("g.zarr", encoding=encoding, **keywords)


def cut(path, size):
    Path(path).write_bytes(Path(path).read_bytes()[:size])


@pytest.mark.parametrize("size", [0, 10, 100, -1])
@pytest.mark.parametrize("version", [2] if IS_OLD else [2, 3])
def test_a_short_chunk_is_refused(refused, version, size):
    encoding = {"chunks": (10, 2, 3)}
    chunk = "g.zarr/tas/1.0.0"
    if version == 3:
        encoding["compressors"] = [zarr.codecs.BloscCodec()]
        chunk = "g.zarr/tas/c/1/0/0"
    write_zarr(version, tas=encoding)
    cut(chunk, size)
    refused("g.zarr: .*cut short .tas: its chunk", f"read g.zarr {CELL}")
    refused("g.zarr: .*cut short .tas: its chunk", "batch trend g.zarr --out o")


@pytest.mark.parametrize("name", ["time", "lat", "lon"])
@pytest.mark.parametrize("damage", [lambda path: cut(path, -3), Path.unlink], ids=["cut", "gone"])
def test_a_damaged_coordinate_of_zarr_is_refused(refused, name, damage):
    write_zarr()
    damage(Path(f"g.zarr/{name}/0"))
    refused(f"g.zarr: .*damaged.*{name}: its chunk 0", f"read g.zarr {CELL}")
    refused(f"g.zarr: .*damaged.*{name}: its chunk 0", "batch trend g.zarr --out o")


def test_a_coordinate_that_equals_the_fill_value_needs_no_chunk(cli):
    write_zarr(lon={"chunks": (1,), "_FillValue": 0.0})
    Path("g.zarr/lon/0").unlink(missing_ok=True)
    assert cli(f"read --json g.zarr {CELL}").json["value"] == list(VALUES[:, 0, 1])


def test_a_damaged_coordinate_of_netcdf_is_refused(refused):
    degrees = np.array([50.0, 52.123])
    path = Path(write_grid(lat=(LAT[0], degrees, LAT[2], {"fletcher32": True})))
    path.write_bytes(path.read_bytes().replace(degrees.tobytes(), bytes(16)))
    refused("g.nc: the file is damaged or cut short .lat", f"read g.nc {CELL}")
    refused("g.nc: the file is damaged or cut short .lat", "batch trend g.nc --out o")


def test_a_place_that_ends_where_it_began_is_not_fixed(refused):
    voyage = np.tile([50.0, 52, 54], (30, 1))
    voyage[1:-1] += 20
    lat = ("time", "ship"), voyage, {"units": "degrees_north"}
    write("g.nc", time=TIME, lat=lat, v=(("time", "ship"), VALUES[:, 0], {"coordinates": "lat"}))
    refused("no coordinate 'lat'", "read g.nc --where lat=52")
