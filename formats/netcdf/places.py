"""Where the cells of a field lie, for a map."""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.formats.netcdf.coordinates import in_radians, kind_of, positions
from trendtools.formats.netcdf.field import Field
from trendtools.formats.netcdf.files import is_numeric, text_of

# The usual pairs, the best first. A projection's own axes draw a pole better than degrees do.
AXES = (
    ("projection_x_coordinate", "projection_y_coordinate"),
    ("longitude", "latitude"),
    ("grid_longitude", "grid_latitude"),
    ("x", "y"),
)


class Places(NamedTuple):
    """`x` and `y` have the shape of one map. `cells` numbers those of each of the `layers`."""

    x: Floats
    y: Floats
    cells: Integers
    layers: list[str]
    labels: tuple[str, str]
    in_degrees: bool

    @property
    def are_points(self) -> bool:
        """Whether the cells are drawn as points: stations, or cells with no known outline."""
        if self.x.ndim == 1 or min(self.x.shape) < 2 or np.isnan(self.x + self.y).any():
            return True
        jump = max(np.abs(np.diff(self.x, axis=axis)).max() for axis in (0, 1))
        is_curved = np.ptp(self.x, axis=0).any()
        return bool(self.in_degrees and is_curved and jump > 90)

    @property
    def corners(self) -> tuple[Floats, Floats]:
        x, y = (edges(edges(centres).T).T for centres in (self.x, self.y))
        return x, y.clip(-90, 90) if self.in_degrees else y


def edges(centres: Floats) -> Floats:
    padded = np.pad(centres, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def places_of(field: Field) -> Places | None:
    usable = [one for one in field.coordinates.values() if one.ndim and is_numeric(one)]
    kinds = {kind_of(one): one for one in reversed(usable)}
    pair = next((names for names in AXES if set(names) <= set(kinds)), None)
    if pair is None:
        return None
    across, up = (kinds[name] for name in pair)
    spanned = list(dict.fromkeys([*up.dimensions, *across.dimensions]))
    others = [name for name in field.dimensions if name not in spanned]
    order = [field.dimensions.index(name) for name in (*others, *spanned)]
    cells = np.arange(math.prod(field.shape)).reshape(field.shape).transpose(order)
    cells = cells.reshape(-1, *cells.shape[len(others) :])
    x, y = (spread(field, one, spanned, cells.shape[1:]) for one in (across, up))
    in_degrees = pair == AXES[1]
    if in_degrees and x.ndim == 2 and not (np.diff(x, axis=1) > 0).all():
        x = np.unwrap(np.unwrap(x, period=360, axis=1), period=360, axis=0)
    layers = [" ".join(names) for names in product(*map(field.labels_along, others))]
    return Places(x, y, cells, layers, (caption(across), caption(up)), in_degrees)


def spread(field: Field, coordinate: Any, spanned: list[str], shape: tuple[int, ...]) -> Floats:
    found = positions(coordinate, field.within(coordinate))
    own = list(coordinate.dimensions)
    found = found.transpose([own.index(name) for name in spanned if name in own])
    lacking = [axis for axis, name in enumerate(spanned) if name not in own]
    return np.broadcast_to(np.expand_dims(found, lacking), shape)


def caption(coordinate: Any) -> str:
    units = "degrees" if in_radians(coordinate) else text_of(coordinate, "units").replace("_", " ")
    return kind_of(coordinate).replace("_", " ") + (f" ({units})" if units else "")
