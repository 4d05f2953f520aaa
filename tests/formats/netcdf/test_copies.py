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


def test_metres_named_lat_are_not_called_degrees(cli):
    lat = ("lat",), [4000.0, 5000], {}
    lon = ("lon",), [1000.0, 2000, 3000], {}
    write("g.nc", time=TIME, lat=lat, lon=lon, v=(("time", "lat", "lon"), VALUES, {}))
    assert cli("batch trend g.nc --out o").status == 0
    with netCDF4.Dataset("o/maps.nc") as file:
        assert file["lat"].ncattrs() == ["long_name"]
