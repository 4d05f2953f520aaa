"""Copying a field's coordinates to a new file, in the form that CF-1.8 asks for.

The input need not be in that form. xarray, for one, writes integers of 64 bits and gives every
float a fill value, and it leaves the naming of coordinates to its user.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.coordinates import DEGREES, is_place, kind_of
from trendtools.formats.netcdf.field import Field
from trendtools.formats.netcdf.files import attributes_of, is_numeric, named_by, text_of
from trendtools.formats.netcdf.places import places_of
from trendtools.series.cf_units import SINCE

FILLS = ("_FillValue", "missing_value")
# These attributes must have the type of their variable.
TYPED = (*FILLS, *values.VALID, "flag_values", "flag_masks")
# These attributes name variables that are not copied, or describe a larger grid.
STALE = ("actual_range", "coordinates", "formula_terms", "ancillary_variables", "climatology")
# Bounds take everything but their packing from their coordinate.
OWN_TO_BOUNDS = ("scale_factor", "add_offset", "_Unsigned")
DEGREE_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}
# Double precision holds every whole number up to this one.
EXACT_IN_DOUBLE = 2**53


def choose_type(stored: NDArray[Any], attributes: dict[str, Any]) -> np.dtype[Any]:
    """Return a type of CF-1.8 that holds the values. It has no unsigned or 64-bit integers."""
    kind = stored.dtype.newbyteorder("=")
    if not (kind.kind == "u" or kind == np.int64):
        return kind
    largest = np.abs(stored.astype(float)).max(initial=0)
    typed = [values.stated(attributes, name).astype(float) for name in TYPED]
    if np.abs(np.concatenate(typed)).max(initial=largest) <= np.iinfo(np.int32).max:
        return np.dtype(np.int32)
    # A time can spare its last nanoseconds, but a station's number needs every digit.
    if largest < EXACT_IN_DOUBLE or SINCE.fullmatch(str(attributes.get("units", ""))):
        return np.dtype(np.float64)
    return kind


def convert_attributes(attributes: dict[str, Any], kind: np.dtype[Any]) -> dict[str, Any]:
    """Return the attributes for a variable of integers that takes another type."""
    converted = dict(attributes)
    converted.pop("_Unsigned", None)
    for name in filter(attributes.__contains__, TYPED):
        given = np.asarray(attributes[name])
        if given.dtype.kind in "iu":
            converted[name] = given.astype(kind)[()]
    return converted


def add_names(field: Field, original: Any, attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes with the names that the input has left unsaid."""
    added = {}
    units = text_of(original, "units")
    if original is field.axis and SINCE.fullmatch(units):
        added["standard_name"] = "time"
    elif is_place(original) and DEGREES.fullmatch(units):
        # cdo may call degrees the coordinates of a projection, and the units know better.
        return attributes | {"standard_name": kind_of(original)}
    elif is_place(original) and not units and is_geographic(field):
        added["standard_name"] = kind_of(original)
        added["units"] = DEGREE_UNITS[kind_of(original)]
    elif not {"standard_name", "grid_mapping_name"} & set(attributes):
        added["long_name"] = original.name
    return added | attributes


def is_geographic(field: Field) -> bool:
    """Return whether the cells lie at true latitudes and longitudes."""
    places = places_of(field)
    return places is not None and places.on_earth and places.pole is None


def choose_attributes(field: Field, original: Any, is_bounds: bool) -> dict[str, Any]:
    given = attributes_of(original)
    if is_bounds:
        return {name: given[name] for name in OWN_TO_BOUNDS if name in given}
    dropped = set(STALE)
    if original.dimensions == (original.name,):
        # A coordinate variable may have no missing values.
        dropped.update(FILLS)
    elif "_FillValue" in given:
        # xarray cannot write two fill values again.
        dropped.add("missing_value")
    if text_of(original, "bounds") not in field.scope:
        dropped.add("bounds")
    kept = {name: value for name, value in given.items() if name not in dropped}
    return add_names(field, original, kept)


def copy_variable(field: Field, original: Any, file: Any, *, is_bounds: bool = False) -> None:
    """Copy the part of a variable that lies over the wanted cells."""
    for name, size in zip(original.dimensions, original.shape):
        if name not in file.dimensions:
            file.createDimension(name, size)
    part = field.within(original) or ...
    stored = values.raw(original, part)
    attributes = choose_attributes(field, original, is_bounds)
    kind = original.dtype
    if is_numeric(original):
        if is_bounds and np.isnan(numbers := values.numbers(original, part)).any():
            # Without its fill value, only NaN can say that a corner is missing.
            stored = numbers
            attributes = {}
        kind = choose_type(stored, attributes)
        if kind != stored.dtype.newbyteorder("="):
            attributes = convert_attributes(attributes, kind)
        stored = stored.astype(kind)
    fill = attributes.pop("_FillValue", None)
    copy = file.createVariable(original.name, kind, original.dimensions, fill_value=fill)
    for name, value in attributes.items():
        # zarr allows names of attributes that netCDF refuses.
        with suppress(AttributeError):
            copy.setncattr(name, value)
    copy.set_auto_maskandscale(False)
    copy.set_auto_chartostring(False)
    copy[...] = stored


def copy_time(field: Field, file: Any) -> None:
    copy_variable(field, field.axis, file)
    for name in filter(field.scope.__contains__, named_by(field.axis, "bounds")):
        copy_variable(field, field.scope[name], file, is_bounds=True)


def tie_on(areas: Any, coordinates: list[Any]) -> None:
    """Let the areas of the cells name the coordinates that run over their own dimensions."""
    own = set(areas.dimensions)
    names = [one.name for one in coordinates if one.dimensions and set(one.dimensions) <= own]
    if names and areas.name not in names:
        areas.coordinates = " ".join(names)


def copy_grid(field: Field, file: Any) -> dict[str, str]:
    """Copy the coordinates and all about them, and return the attributes that tie a map on."""
    for name, size in zip(field.dimensions, field.shape):
        file.createDimension(name, size)
    bounds = [name for one in field.coordinates.values() for name in named_by(one, "bounds")]
    described = named_by(field.variable, "grid_mapping", "cell_measures")
    for name in dict.fromkeys([*field.coordinates, *bounds, *described]):
        if name in field.scope and field.along not in field.scope[name].dimensions:
            copy_variable(field, field.scope[name], file, is_bounds=name in bounds)
    auxiliary = [name for name in field.coordinates if name not in (*field.dimensions, *bounds)]
    ties = {"coordinates": " ".join(auxiliary)}
    for name in filter(file.variables.__contains__, named_by(field.variable, "cell_measures")):
        tie_on(file[name], [file[other] for other in auxiliary if other in file.variables])
    for attribute in ("grid_mapping", "cell_measures"):
        if set(named_by(field.variable, attribute)) & set(file.variables):
            ties[attribute] = text_of(field.variable, attribute)
    return {name: text for name, text in ties.items() if text}
