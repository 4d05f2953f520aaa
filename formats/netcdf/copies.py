"""Copying a field's coordinates to a new file, in the form that CF-1.8 asks for.

A batch calls `copy_grid` and `copy_time` when it begins a netCDF file of results, so that they lie
on the input's grid. Throughout, `original` is a variable of the input and `file` is the output.

The input need not be in that form. xarray, for one, writes integers of 64 bits and gives every
float a fill value, and it leaves the naming of coordinates to its user.

CF stands for the Climate and Forecast conventions for netCDF files.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.coordinates import DEGREES, identify_kind, is_place
from trendtools.formats.netcdf.field import Field
from trendtools.formats.netcdf.places import find_places
from trendtools.formats.netcdf.variables import (
    is_numeric,
    list_references,
    read_attributes,
    read_text_attribute,
)
from trendtools.series.cf_units import SINCE

FILLS = ("_FillValue", "missing_value")
# These attributes must have the type of their variable.
TYPED = (*FILLS, *values.RANGE_ATTRIBUTES, "flag_values", "flag_masks")
# These attributes name variables that are not copied, or describe a larger grid.
STALE = ("actual_range", "coordinates", "formula_terms", "ancillary_variables", "climatology")
# Bounds take everything but their packing from their coordinate.
PACKING = ("scale_factor", "add_offset", "_Unsigned")
DEGREE_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}
# Double precision holds every whole number up to this one.
EXACT_IN_DOUBLE = 2**53


def choose_type(stored: NDArray[Any], attributes: dict[str, Any]) -> np.dtype[Any]:
    """Return a type of CF-1.8 that holds the values. It has no unsigned or 64-bit integers."""
    dtype = stored.dtype.newbyteorder("=")
    if not (dtype.kind == "u" or dtype == np.int64):
        return dtype
    largest = np.abs(stored.astype(float)).max(initial=0)
    # The fill values and the valid range must fit the new type too.
    typed = [values.parse_attribute(attributes, name).astype(float) for name in TYPED]
    if np.abs(np.concatenate(typed)).max(initial=largest) <= np.iinfo(np.int32).max:
        return np.dtype(np.int32)
    # A time can spare its last nanoseconds, but a station's number needs every digit.
    if largest < EXACT_IN_DOUBLE or SINCE.fullmatch(str(attributes.get("units", ""))):
        return np.dtype(np.float64)
    return dtype


def convert_attributes(attributes: dict[str, Any], dtype: np.dtype[Any]) -> dict[str, Any]:
    """Return the attributes for a variable of integers that takes another type."""
    converted = dict(attributes)
    converted.pop("_Unsigned", None)
    for name in TYPED:
        if name not in attributes:
            continue
        given = np.asarray(attributes[name])
        if given.dtype.kind in "iu":
            converted[name] = given.astype(dtype)[()]
    return converted


def add_names(field: Field, original: Any, attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes with the names that the input has left unsaid."""
    added = {}
    units = read_text_attribute(original, "units")
    if original is field.axis and SINCE.fullmatch(units):
        added["standard_name"] = "time"
    elif is_place(original) and DEGREES.fullmatch(units):
        # cdo may call degrees the coordinates of a projection, and the units know better.
        return attributes | {"standard_name": identify_kind(original)}
    elif is_place(original) and not units and is_geographic(field):
        added["standard_name"] = identify_kind(original)
        added["units"] = DEGREE_UNITS[identify_kind(original)]
    elif not {"standard_name", "grid_mapping_name"} & set(attributes):
        added["long_name"] = original.name
    return added | attributes


def is_geographic(field: Field) -> bool:
    """Return whether the cells lie at true latitudes and longitudes."""
    places = find_places(field)
    return places is not None and places.on_earth and places.pole is None


def choose_attributes(field: Field, original: Any) -> dict[str, Any]:
    """Return the attributes for the copy of a coordinate, without those that would be wrong."""
    attributes = read_attributes(original)
    dropped = set(STALE)
    if original.dimensions == (original.name,):
        # This is the coordinate of its own dimension, for which CF forbids missing values.
        dropped.update(FILLS)
    elif "_FillValue" in attributes:
        # xarray refuses to save a variable that has two different codes for missing values.
        dropped.add("missing_value")
    if read_text_attribute(original, "bounds") not in field.scope:
        dropped.add("bounds")
    kept = {name: value for name, value in attributes.items() if name not in dropped}
    return add_names(field, original, kept)


def copy_coordinate(field: Field, original: Any, file: Any) -> None:
    """Copy the part of a variable that lies over the wanted cells."""
    stored = values.read_stored(original, field.select_part(original))
    write_copy(original, stored, choose_attributes(field, original), file)


def copy_bounds(field: Field, original: Any, file: Any) -> None:
    """Copy the bounds of the wanted cells, with no attributes but those of their packing."""
    part = field.select_part(original)
    if is_numeric(original):
        corners = values.read_numbers(original, part)
        if np.isnan(corners).any():
            # Without its fill value, only NaN can say that a corner is missing.
            write_copy(original, corners, {}, file)
            return
    attributes = read_attributes(original)
    packing = {name: attributes[name] for name in PACKING if name in attributes}
    write_copy(original, values.read_stored(original, part), packing, file)


def write_copy(original: Any, stored: NDArray[Any], attributes: dict[str, Any], file: Any) -> None:
    """Write a variable with the name and dimensions of the original, in a type of CF-1.8."""
    for name, size in zip(original.dimensions, original.shape):
        if name not in file.dimensions:
            file.createDimension(name, size)
    dtype = original.dtype
    if is_numeric(original):
        dtype = choose_type(stored, attributes)
        if dtype != stored.dtype.newbyteorder("="):
            attributes = convert_attributes(attributes, dtype)
        stored = stored.astype(dtype)
    # The library takes a fill value only while it creates the variable.
    fill = attributes.pop("_FillValue", None)
    copy = file.createVariable(original.name, dtype, original.dimensions, fill_value=fill)
    for name, value in attributes.items():
        # zarr allows names of attributes that netCDF refuses.
        with suppress(AttributeError):
            copy.setncattr(name, value)
    copy.set_auto_maskandscale(False)
    copy.set_auto_chartostring(False)
    copy[...] = stored


def copy_time(field: Field, file: Any) -> None:
    """Copy the time axis, with its bounds if it has them."""
    copy_coordinate(field, field.axis, file)
    for name in list_references(field.axis, "bounds"):
        if name in field.scope:
            copy_bounds(field, field.scope[name], file)


def link_coordinates(areas: Any, coordinates: list[Any]) -> None:
    """Let the variable of the cells' areas name the coordinates that run over its dimensions."""
    names = [
        coordinate.name
        for coordinate in coordinates
        if coordinate.dimensions and set(coordinate.dimensions) <= set(areas.dimensions)
    ]
    if names and areas.name not in names:
        areas.coordinates = " ".join(names)


def copy_grid(field: Field, file: Any) -> dict[str, str]:
    """Copy the coordinates, their bounds, the projection and the areas of the cells.

    Return the attributes by which each variable of results must refer to those copies.
    """
    for name, size in zip(field.dimensions, field.shape):
        file.createDimension(name, size)
    bounds = []
    for coordinate in field.coordinates.values():
        bounds += list_references(coordinate, "bounds")
    descriptions = list_references(field.variable, "grid_mapping", "cell_measures")
    for name in dict.fromkeys([*field.coordinates, *bounds, *descriptions]):
        if name not in field.scope or field.along in field.scope[name].dimensions:
            continue
        if name in bounds:
            copy_bounds(field, field.scope[name], file)
        else:
            copy_coordinate(field, field.scope[name], file)

    # A coordinate that is named like its dimension needs no mention. CF calls the rest auxiliary.
    auxiliary = [name for name in field.coordinates if name not in (*field.dimensions, *bounds)]
    for name in list_references(field.variable, "cell_measures"):
        if name in file.variables:
            copies = [file[other] for other in auxiliary if other in file.variables]
            link_coordinates(file[name], copies)
    links = {"coordinates": " ".join(auxiliary)}
    for attribute in ("grid_mapping", "cell_measures"):
        if set(list_references(field.variable, attribute)) & set(file.variables):
            links[attribute] = read_text_attribute(field.variable, attribute)
    return {attribute: text for attribute, text in links.items() if text}
