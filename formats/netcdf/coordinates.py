"""Recognising latitudes and longitudes, also where a file repeats them at every time."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.files import is_numeric, text_of

DEGREES = re.compile(r"degrees?[_ ]?(n|e)(orth|ast)?", re.IGNORECASE)
NAMES = {"lat": "latitude", "lon": "longitude", "long": "longitude"}
# No place lies so far away, so such a number is a fill value or damage.
FARTHEST = 1e30


def kind_of(coordinate: Any) -> str:
    """Return the kind of a coordinate, such as "latitude", whatever its name."""
    standard = text_of(coordinate, "standard_name")
    name = coordinate.name.lower()
    side = DEGREES.fullmatch(text_of(coordinate, "units"))
    if side and not standard.startswith("grid_"):
        return "latitude" if side[1].lower() == "n" else "longitude"
    return standard or NAMES.get(name, name)


def is_place(variable: Any) -> bool:
    return is_numeric(variable) and kind_of(variable) in NAMES.values()


def positions(coordinate: Any, part: Any = ...) -> Floats:
    """Return a coordinate's values; in degrees where a model, such as ICON, writes radians."""
    found = values.numbers(coordinate, part).astype(float)
    found = np.where(np.abs(found) < FARTHEST, found, np.nan)
    return np.degrees(found) if in_radians(coordinate) else found


def in_radians(coordinate: Any) -> bool:
    return is_place(coordinate) and text_of(coordinate, "units").lower().startswith("rad")


class AtOneTime:
    """Stands for a variable without its first dimension."""

    def __init__(self, variable: Any) -> None:
        self.variable = variable
        self.ndim = variable.ndim - 1
        self.dimensions = variable.dimensions[1:]
        self.shape = variable.shape[1:]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.variable, name)

    def __getitem__(self, part: Any) -> Any:
        return self.variable[0][part]


def fixed_places(scope: Mapping[str, Any], variable: Any, along: str) -> dict[str, AtOneTime]:
    """Return the variable's latitudes and longitudes that are the same at every time."""
    return {
        name: AtOneTime(other)
        for name, other in scope.items()
        if other.ndim > 1
        and other.dimensions[0] == along
        and set(other.dimensions) <= set(variable.dimensions)
        and name != variable.name
        and is_place(other)
        and stays_put(other)
    }


def stays_put(place: Any) -> bool:
    """Return whether places never move. A ship or a storm's nest may end where it began."""
    if not np.array_equal(values.raw(place, 0), values.raw(place, -1)):
        return False
    # A grid moves as a whole, so one row of it tells. Stations each move by themselves.
    rows = (0,) * (place.ndim - 2)
    track = values.numbers(place, (slice(None), *rows, slice(None)))
    return bool(((track == track[0]) | np.isnan(track)).all())
