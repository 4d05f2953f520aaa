"""Recognising latitudes and longitudes, also where a file repeats them at every time.

`Field` uses this to find its coordinates, and --where and the maps use it to read them. A place is
a variable that holds latitudes or longitudes.

CF stands for the Climate and Forecast conventions for netCDF files.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.variables import is_numeric, read_text_attribute

# CF's units of latitude and longitude, such as degrees_north or degreeE.
DEGREES = re.compile(r"degrees?[_ ]?(n|e)(orth|ast)?", re.IGNORECASE)
SHORT_NAMES = {"lat": "latitude", "lon": "longitude", "long": "longitude"}
# No place lies so far away, so such a number is a fill value or damage.
FARTHEST = 1e30


def identify_kind(coordinate: Any) -> str:
    """Return the kind of a coordinate, such as "latitude", whatever its name."""
    standard = read_text_attribute(coordinate, "standard_name")
    name = coordinate.name.lower()
    side = DEGREES.fullmatch(read_text_attribute(coordinate, "units"))
    # The axes of a rotated grid may have the same units, but they are no true places.
    if side and not standard.startswith("grid_"):
        return "latitude" if side[1].lower() == "n" else "longitude"
    return standard or SHORT_NAMES.get(name, name)


def is_place(variable: Any) -> bool:
    """Return whether a variable holds latitudes or longitudes."""
    return is_numeric(variable) and identify_kind(variable) in SHORT_NAMES.values()


def read_positions(coordinate: Any, part: Any = ...) -> Floats:
    """Return a coordinate's values; in degrees where a model, such as ICON, writes radians."""
    positions = values.read_numbers(coordinate, part).astype(float)
    positions = np.where(np.abs(positions) < FARTHEST, positions, np.nan)
    return np.degrees(positions) if is_in_radians(coordinate) else positions


def is_in_radians(coordinate: Any) -> bool:
    return is_place(coordinate) and read_text_attribute(coordinate, "units").lower().startswith(
        "rad"
    )


class FixedPlace:
    """A place that is stored at every time but never moves, shown without its time dimension.

    In all else it behaves as the variable that it wraps.
    """

    def __init__(self, variable: Any) -> None:
        self.variable = variable
        self.ndim = variable.ndim - 1
        self.dimensions = variable.dimensions[1:]
        self.shape = variable.shape[1:]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.variable, name)

    def __getitem__(self, part: Any) -> Any:
        return self.variable[0][part]


def find_fixed_places(
    scope: Mapping[str, Any], variable: Any, time_dimension: str
) -> dict[str, FixedPlace]:
    """Return the variable's latitudes and longitudes that are the same at every time."""
    fixed = {}
    for name, other in scope.items():
        if name == variable.name or other.ndim < 2 or other.dimensions[0] != time_dimension:
            continue
        shares_dimensions = set(other.dimensions) <= set(variable.dimensions)
        if shares_dimensions and is_place(other) and is_stationary(other):
            fixed[name] = FixedPlace(other)
    return fixed


def is_stationary(place: Any) -> bool:
    """Return whether a place is the same at every time, which is its first dimension.

    Comparing the first and last time is a quick test. It is not enough, because a ship or a grid
    that follows a storm may end where it began.
    """
    if not np.array_equal(values.read_stored(place, 0), values.read_stored(place, -1)):
        return False
    # A grid moves as a whole, so one row of it tells. Stations each move by themselves.
    first_row = (0,) * (place.ndim - 2)
    track = values.read_numbers(place, (slice(None), *first_row, slice(None)))
    return bool(((track == track[0]) | np.isnan(track)).all())
