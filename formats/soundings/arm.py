"""ARM's radiosonde files (sondewnpn) in netCDF-3."""

import io
import warnings
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.soundings.sounding import Sounding
from trendtools.mixing_layer.thermodynamics import FREEZING

MAGIC = (b"CDF\x01", b"CDF\x02")
VARIABLES = {
    "alt": "height",
    "pres": "pressure",
    "tdry": "temperature",
    "dp": "dewpoint",
    "rh": "relative_humidity",
    "wspd": "wind_speed",
}


def attribute(owner: Any, name: str) -> str:
    value = getattr(owner, name, b"")
    return value.decode("latin-1").strip() if isinstance(value, bytes) else ""


def values_of(variable: Any) -> Floats:
    values = np.array(variable.data, dtype=float).ravel()
    codes = [
        -9999.0,
        *(float(getattr(variable, name, np.nan)) for name in ("missing_value", "_FillValue")),
    ]
    invalid = (values < getattr(variable, "valid_min", -np.inf)) | (
        values > getattr(variable, "valid_max", 1e30)
    )
    values[np.isin(values, codes) | invalid] = np.nan
    values = values * getattr(variable, "scale_factor", 1.0) + getattr(variable, "add_offset", 0.0)
    unit = attribute(variable, "units").lower()
    if unit in ("c", "degc", "deg c", "celsius"):
        return np.asarray(values + FREEZING)
    return np.asarray(values * {"kpa": 10, "pa": 0.01, "km": 1000}.get(unit, 1))


def sounding(data: bytes) -> Sounding:
    from scipy.io import netcdf_file

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with netcdf_file(io.BytesIO(data), mmap=False) as file:
                return assemble(file)
    except Exception as error:  # scipy trusts the header, and a damaged one can raise anything
        return Sounding(
            None, None, error=f"the netCDF file is damaged or cut short ({type(error).__name__})"
        )


def assemble(file: Any) -> Sounding:
    variables = file.variables
    station = attribute(file, "site_id") + attribute(file, "facility_id").partition(":")[0]
    lacking = [
        name for name in ("base_time", "time_offset", "pres", "tdry") if name not in variables
    ]
    if lacking:
        return Sounding(
            station or None,
            None,
            error=f"this is not an ARM sounding: it lacks {', '.join(lacking)}",
        )
    seconds = float(np.ravel(variables["base_time"].data)[0]) + float(
        variables["time_offset"].data[0]
    )
    levels = {
        quantity: values_of(variables[name])
        for name, quantity in VARIABLES.items()
        if name in variables
    }
    # After the balloon bursts, the sonde passes the same heights again.
    end = int(np.nan_to_num(levels["pressure"], nan=np.inf).argmin()) + 1
    end = end if end > 1 else len(levels["pressure"])
    ascent = {quantity: values[:end] for quantity, values in levels.items()}
    return Sounding(
        station or None, datetime(1970, 1, 1) + timedelta(seconds=round(seconds)), ascent
    )
