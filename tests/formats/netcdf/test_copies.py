"""The maps of a batch follow CF-1.8, also where xarray wrote the input."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support.grids import DAYS, TIME, VALUES, write

DATES = DAYS.astype("datetime64[D]").astype("datetime64[ns]")


@pytest.mark.parametrize("name", ["maps.nc", "curves.nc"])
def test_what_xarray_wrote_is_mended(cli, name):
    variables = {
        "tas": (("time", "lat", "lon"), VALUES, {"units": "K", "grid_mapping": "crs"}),
        "lat_bnds": (("lat", "two"), [[49.0, 51], [51, 53]], {"long_name": "edges"}),
        "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
    }
    coordinates = {
        "time": DATES,
        "lat": ("lat", [50.0, 52], {"bounds": "lat_bnds"}),
        "lon": (
            "lon",
            [0, 10, 20],
            {"valid_range": [0, 360], "actual_range": [0, 90], "ancillary_variables": "gone"},
        ),
        "member": np.uint8(200),
    }
    xr.Dataset(variables, coordinates).to_netcdf("g.nc")
    assert cli("batch trend g.nc --curves --out o").status == 0
    with netCDF4.Dataset(f"o/{name}") as file:
        assert file.title
        assert {one.dtype.str[1:] for one in file.variables.values()} == {"i4", "f8"}
        for one in file.variables.values():
            if one.dimensions == (one.name,):
                assert "_FillValue" not in one.ncattrs()
                assert one.standard_name in ("time", "latitude", "longitude")
        assert file["lat_bnds"].ncattrs() == []
        assert (file["lat"].units, list(file["lon"][:])) == ("degrees_north", [0, 10, 20])
        assert file["lon"].valid_range.dtype == file["lon"].dtype
        assert not {"ancillary_variables", "actual_range"} & set(file["lon"].ncattrs())
        assert (file["member"][...], file["member"].long_name) == (200, "member")


@pytest.mark.parametrize(("first", "kind"), [(1, "i4"), (2**40, "f8"), (2**60 + 1, "i8")])
def test_numbers_of_stations_keep_every_digit(cli, first, kind):
    numbers = [first, first + 1, first + 2]
    write("g.nc", time=TIME, site=(("site",), numbers, {}), v=(("time", "site"), VALUES[:, 0], {}))
    assert cli("batch trend g.nc --out o").status == 0
    with netCDF4.Dataset("o/maps.nc") as file:
        assert (file["site"][:].tolist(), file["site"].dtype) == (numbers, np.dtype(kind))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_an_attribute_that_netcdf_refuses_is_left_out(cli):
    x = "x", [1.0, 2, 3], {"a/b": 1, "comment": "kept"}
    xr.Dataset({"v": (("time", "x"), VALUES[:, 0])}, {"time": DATES, "x": x}).to_zarr("g.zarr")
    assert cli("batch trend g.zarr --out o").status == 0
    with netCDF4.Dataset("o/maps.nc") as file:
        assert set(file["x"].ncattrs()) == {"comment", "long_name"}


def test_curves_leave_the_name_time_to_a_coordinate_that_has_it(cli):
    start = (), 0.0, {"standard_name": "forecast_reference_time", **TIME[2]}
    values = ("step", "x"), VALUES[:, 0], {"coordinates": "time valid_time"}
    write("g.nc", time=start, valid_time=(("step",), *TIME[1:]), v=values)
    assert cli("batch trend g.nc --curves --out o").status == 0
    with netCDF4.Dataset("o/curves.nc") as file:
        assert file["trend"].dimensions == ("time_result", "x")
        assert list(file["time_result"][:]) == list(DAYS)


def test_metres_named_lat_are_not_called_degrees(cli):
    lat = ("lat",), [4000.0, 5000], {}
    lon = ("lon",), [1000.0, 2000, 3000], {}
    write("g.nc", time=TIME, lat=lat, lon=lon, v=(("time", "lat", "lon"), VALUES, {}))
    assert cli("batch trend g.nc --out o").status == 0
    with netCDF4.Dataset("o/maps.nc") as file:
        assert file["lat"].ncattrs() == ["long_name"]


def test_the_rates_of_close_readings_name_the_second(cli):
    time = ("time", np.arange(len(VALUES)) / 10, {"units": "seconds since 2020-01-01"})
    heights = (("time", "lat", "lon"), VALUES, {"units": "m"})
    coordinates = {"time": time, "lat": [50.0, 52], "lon": [0.0, 10, 20]}
    xr.Dataset({"height": heights}, coordinates).to_netcdf("g.nc")
    assert cli("batch trend g.nc --out o").status == 0
    with netCDF4.Dataset("o/maps.nc") as file:
        assert file["slope"].units == "m second-1"
