"""Where the cells of a field lie, for a map.

The figures of a batch ask for the places of their `Field`, and `copies.py` asks whether they are
true latitudes and longitudes. Throughout, `across` and `up` are the coordinate variables that give
the map's x and y.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.coordinates import identify_kind, is_in_radians, read_positions
from trendtools.formats.netcdf.field import Field, read_units
from trendtools.formats.netcdf.variables import is_numeric, list_references, read_text_attribute

GEOGRAPHIC = ("longitude", "latitude")
ROTATED = ("grid_longitude", "grid_latitude")
# The usual pairs, the best first: only degrees tell where the coasts are.
AXES = (GEOGRAPHIC, ROTATED, ("projection_x_coordinate", "projection_y_coordinate"), ("x", "y"))
ROTATED_NAMES = dict(zip(("rlon", "rlat"), ROTATED))
METRES = ("m", "meter", "meters", "metre", "metres")
# A larger angle is a fill value. Longitudes may go round twice, and a pole may be rounded upward.
LARGEST_LONGITUDE = 720
LARGEST_LATITUDE = 90.001


class Pole(NamedTuple):
    """Where the pole of a rotated grid lies, and the grid's longitude of the true North Pole."""

    longitude: float
    latitude: float
    turn: float


class Places(NamedTuple):
    """The positions of a field's cells on a map.

    `x` and `y` have the shape of one map. Further dimensions, such as a level, make several maps,
    which `layers` names. `cells` has the numbers of the field's cells on each of them.

    Places `on_earth` are longitudes and latitudes, about the rotated `pole` if there is one.
    `bounds` has the two ends of each column and of each row, where the file gives them.
    """

    x: Floats
    y: Floats
    cells: Integers
    layers: list[str]
    labels: tuple[str, str]
    on_earth: bool
    pole: Pole | None
    bounds: tuple[Floats | None, Floats | None]


def find_places(field: Field) -> Places | None:
    """Return the places by the best pair of coordinates, or None if there is no such pair."""
    by_axis: dict[str, Any] = {}
    for coordinate in filter(is_numeric, field.coordinates.values()):
        axis = identify_axis(coordinate)
        # Of two latitudes, that with more dimensions is the true one.
        if axis not in by_axis or coordinate.ndim > by_axis[axis].ndim:
            by_axis[axis] = coordinate
    for x_axis, y_axis in AXES:
        if x_axis in by_axis and y_axis in by_axis:
            places = make_places(field, by_axis[x_axis], by_axis[y_axis])
            if places:
                return places
    return None


def identify_axis(coordinate: Any) -> str:
    """Return the kind of a coordinate. The names rlon and rlat always mean a rotated grid."""
    return ROTATED_NAMES.get(coordinate.name.lower()) or identify_kind(coordinate)


def make_places(field: Field, across: Any, up: Any) -> Places | None:
    """Return the places by one pair of coordinates, or None if they locate no cell."""
    map_dimensions = list(dict.fromkeys([*up.dimensions, *across.dimensions]))
    if not map_dimensions:
        return None
    layer_dimensions = [name for name in field.dimensions if name not in map_dimensions]
    cells = number_cells(field, layer_dimensions, map_dimensions)
    x = spread_over_map(field, across, map_dimensions, cells.shape[1:])
    y = spread_over_map(field, up, map_dimensions, cells.shape[1:])
    if len(map_dimensions) > 2:
        # Such cells, as on the tiles of a cubed sphere, form no single grid and are only listed.
        x = x.ravel()
        y = y.ravel()
        cells = cells.reshape(len(cells), -1)

    pair = (identify_axis(across), identify_axis(up))
    rotation = find_rotation(field)
    pole = read_pole(rotation) if pair == ROTATED else None
    is_rectangular = x.ndim == 2 and across.ndim == up.ndim == 1
    # Plain axes beside a rotated pole may be true or rotated; the file does not tell.
    is_ambiguous = rotation is not None and is_rectangular
    is_geographic = pair == GEOGRAPHIC and not is_ambiguous
    on_earth = (is_geographic or pole is not None) and are_angles(across, up, x, y)
    if on_earth:
        is_known = (np.abs(x) <= LARGEST_LONGITUDE) & (np.abs(y) <= LARGEST_LATITUDE)
    else:
        is_known = np.isfinite(x + y)
        pole = None
    if not is_known.any():
        return None

    bounds: tuple[Floats | None, Floats | None] = (None, None)
    if is_rectangular:
        bounds = (read_bounds(field, across), read_bounds(field, up))
    layer_labels = [label_layers(field, dimension) for dimension in layer_dimensions]
    return Places(
        x=np.where(is_known, x, np.nan),
        y=np.where(is_known, y, np.nan),
        cells=cells,
        layers=[" ".join(names) for names in product(*layer_labels)],
        labels=(format_axis_label(across), format_axis_label(up)),
        on_earth=on_earth,
        pole=pole,
        bounds=bounds,
    )


def number_cells(field: Field, layer_dimensions: list[str], map_dimensions: list[str]) -> Integers:
    """Return each cell's number in the field's order, arranged as one map after another."""
    cells = np.arange(math.prod(field.shape)).reshape(field.shape)
    order = [field.dimensions.index(name) for name in (*layer_dimensions, *map_dimensions)]
    cells = cells.transpose(order)
    map_shape = cells.shape[len(layer_dimensions) :]
    return cells.reshape(-1, *map_shape)


def label_layers(field: Field, dimension: str) -> list[str]:
    """Return a label such as "level=500 hPa" for each map along a dimension."""
    coordinate = field.coordinates.get(dimension)
    units = "" if coordinate is None else read_units(coordinate)
    return [f"{name} {units}".strip() for name in field.label_cells_along(dimension)]


def are_angles(across: Any, up: Any, x: Floats, y: Floats) -> bool:
    """Return whether both can be angles. Some files give the name lat to metres or row numbers."""
    units = [read_text_attribute(coordinate, "units").lower() for coordinate in (across, up)]
    if all(text.startswith(("deg", "rad", "°")) for text in units):
        return True
    if any(units) or (are_row_numbers(x) and are_row_numbers(y)):
        return False
    return not ((np.abs(y) > 90).any() or (np.abs(x) > 360).any())


def are_row_numbers(positions: Floats) -> bool:
    """Return whether the positions merely count up from 0 or 1."""
    distinct = np.unique(positions)
    return bool(distinct.size > 1 and distinct.min() in (0, 1) and (np.diff(distinct) == 1).all())


def find_rotation(field: Field) -> Any:
    """Return the variable that describes a rotated pole, or None."""
    for name in list_references(field.variable, "grid_mapping"):
        if name in field.scope and "rotated" in read_text_attribute(
            field.scope[name], "grid_mapping_name"
        ):
            return field.scope[name]
    return None


def read_pole(rotation: Any) -> Pole | None:
    """Return the pole of a rotated grid, or None if the file does not state it in numbers."""
    if rotation is None:
        return None
    try:
        pole = Pole(
            float(read_text_attribute(rotation, "grid_north_pole_longitude")),
            float(read_text_attribute(rotation, "grid_north_pole_latitude")),
            float(read_text_attribute(rotation, "north_pole_grid_longitude") or 0),
        )
    except ValueError:
        return None
    return pole if math.isfinite(sum(pole)) else None


def spread_over_map(
    field: Field, coordinate: Any, map_dimensions: list[str], shape: tuple[int, ...]
) -> Floats:
    """Return a coordinate's value at every cell of a map, also if it varies along only one axis."""
    positions = np.asarray(read_positions(coordinate, field.select_part(coordinate)))
    positions = positions * find_map_scale(coordinate)
    aligned = values.align_axes(positions, coordinate.dimensions, map_dimensions)
    return np.broadcast_to(aligned, shape)


def read_bounds(field: Field, coordinate: Any) -> Floats | None:
    """Return the two ends of each cell along an axis, in the map's units, if the file has them."""
    bounds = field.scope.get(read_text_attribute(coordinate, "bounds"))
    if bounds is None or not is_numeric(bounds) or bounds.shape != (*coordinate.shape, 2):
        return None
    part = (*field.select_part(coordinate), slice(None))
    ends: Floats = values.read_numbers(bounds, part).astype(float)
    if is_in_radians(coordinate):
        return np.degrees(ends)
    return ends * find_map_scale(coordinate)


def find_map_scale(coordinate: Any) -> float:
    """Return the factor to the units of the map, which has kilometres for metres."""
    return 0.001 if read_text_attribute(coordinate, "units").lower() in METRES else 1.0


def format_axis_label(coordinate: Any) -> str:
    """Return the kind of a coordinate, with the units in which the map shows it."""
    name = identify_axis(coordinate).replace("_", " ")
    units = read_text_attribute(coordinate, "units").replace("_", " ")
    if is_in_radians(coordinate):
        units = "degrees"
    elif units.lower() in METRES:
        units = "km"
    return f"{name} ({units})" if units else name
