"""Small netCDF files, written variable by variable."""

import netCDF4
import numpy as np

YEARS = np.arange(1980, 2010)
DAYS = (YEARS - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(float)
TIME = (("time",), DAYS, {"units": "days since 1970-01-01"})
LAT = (("lat",), [50.0, 52.0], {"units": "degrees_north", "bounds": "lat_bnds"})
LON = (("lon",), [0.0, 120.0, 240.0], {"units": "degrees_east"})
RATES = np.array([[0.0, 0.1, -0.1], [0.2, 0.0, 0.05]])
VALUES = (
    10 + RATES * np.arange(30)[:, None, None] + np.random.default_rng(3).normal(0, 0.2, (30, 2, 3))
)


def write(path, kind="NETCDF4", group=None, **variables):
    """Each variable is its dimensions, stored values and attributes, and maybe its storage."""
    with netCDF4.Dataset(path, "w", format=kind) as root:
        file = root.createGroup(group) if group else root
        for name, (dimensions, values, attributes, *storage) in variables.items():
            values, attributes = np.asarray(values), dict(attributes)
            for dimension, size in zip(dimensions, values.shape):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension == "record" else size)
            is_text, fill = values.dtype.kind == "U", attributes.pop("_FillValue", None)
            kept = storage[0] if storage else {}
            dtype = str if is_text else values.dtype
            variable = file.createVariable(name, dtype, dimensions, fill_value=fill, **kept)
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)
            variable[...] = values.astype(object) if is_text else values
    return path


def write_grid(path="g.nc", steps=slice(None), **changes):
    variables = {
        "time": (TIME[0], DAYS[steps], TIME[2]),
        "lat": LAT,
        "lat_bnds": (("lat", "two"), [[49.0, 51], [51, 53]], {}),
        "lon": LON,
        "crs": ((), np.int32(0), {"grid_mapping_name": "latitude_longitude"}),
        "tas": (("time", "lat", "lon"), VALUES[steps], {"units": "K", "grid_mapping": "crs"}),
    }
    return write(path, **variables | changes)


def spelt(names, width=24):
    return np.array(names, f"S{width}").view("S1").reshape(len(names), width)
