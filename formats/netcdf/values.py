"""A variable's values, unpacked and with NaN where they are missing."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.formats.netcdf.files import is_numeric

VALID = ("valid_range", "valid_min", "valid_max")


def numbers(variable: Any, part: Any = ...) -> NDArray[np.floating[Any]]:
    """In single precision where that loses nothing.

    netCDF4 applies the fill values, default or stated, the valid range and the packing.
    """
    given = vars(variable)
    limits = [np.asarray(given[name]) for name in VALID if name in given]
    is_packed = variable.dtype.kind in "iu" and {"scale_factor", "add_offset"} & set(given)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if is_packed and any(limit.dtype.kind == "f" for limit in limits):
            return with_unpacked_range(variable, part)
        values = variable[part]
    kind = np.float32 if values.dtype == np.float32 else np.float64
    return np.asarray(np.ma.filled(np.ma.asarray(values).astype(kind, copy=False), np.nan))


def with_unpacked_range(variable: Any, part: Any) -> NDArray[np.float64]:
    """A range of floats for packed integers, as in NCEP's reanalysis, is in the true units."""
    import netCDF4

    given, stored = vars(variable), raw(variable, part)
    fill = given.get("_FillValue", netCDF4.default_fillvals[stored.dtype.str[1:]])
    values = stored * float(given.get("scale_factor", 1)) + float(given.get("add_offset", 0))
    low, high = given.get("valid_range", (-np.inf, np.inf))
    outside = (values < given.get("valid_min", low)) | (values > given.get("valid_max", high))
    is_code = np.isin(stored, np.append(given.get("missing_value", []), fill))
    return np.where(outside | is_code, np.nan, values)


def raw(variable: Any, part: Any = ...) -> NDArray[Any]:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    try:
        return np.asarray(variable[part])
    finally:
        variable.set_auto_maskandscale(True)


def labels(variable: Any) -> NDArray[np.str_]:
    """As text: names without their padding, and numbers as short as their precision allows."""
    if is_numeric(variable):
        is_packed = "scale_factor" in variable.ncattrs()
        return (numbers(variable) if is_packed else raw(variable)).astype(str)
    stored = raw(variable)
    if stored.dtype.kind == "S":
        spelt = np.ascontiguousarray(np.atleast_1d(stored))
        stored = np.char.decode(spelt.view(f"S{spelt.shape[-1]}")[..., 0], "utf-8", "replace")
    return np.char.strip(stored.astype(str), " \0")
