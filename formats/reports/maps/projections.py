"""From longitude and latitude to the plane of a map, and back. All angles are in degrees.

`layout` chooses one of three projections for a map. Each has these methods:

- `project` takes longitudes and latitudes to x and y on the map. A `Plane` needs none.
- `to_vectors` takes x and y to points in space, between which distances are true.
- `aspect` is the length on paper of a unit of y, over that of a unit of x.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.netcdf.places import Pole

# A window with more degrees of latitude than this is a map of the world, which is not stretched.
WORLD_HEIGHT = 120
# A stereographic map leaves out the points whose cosine of the angle from its centre is under this.
FAR_SIDE = -0.99


class Window(NamedTuple):
    """The part of the plane that a map shows."""

    left: float
    right: float
    bottom: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom


def to_unit_vectors(longitude: Floats | float, latitude: Floats | float) -> Floats:
    """Return points of the unit sphere, with their three components along a last axis."""
    east = np.radians(longitude)
    north = np.radians(latitude)
    x = np.cos(north) * np.cos(east)
    y = np.cos(north) * np.sin(east)
    return np.stack([x, y, np.sin(north)], -1)


def to_angles(vectors: Floats) -> tuple[Floats, Floats]:
    """Return the longitudes and latitudes to which the vectors point."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    longitude = np.degrees(np.arctan2(y, x))
    latitude = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return longitude, latitude


def make_local_axes(longitude: float, latitude: float) -> Floats:
    """Return the directions up, east and north at a place, as rows."""
    up = to_unit_vectors(longitude, latitude)
    east = to_unit_vectors(longitude + 90, 0)
    return np.array([up, east, np.cross(up, east)])


def unrotate(longitude: Floats, latitude: Floats, pole: Pole) -> tuple[Floats, Floats]:
    """Return the true longitudes and latitudes of points on a grid with a rotated pole.

    Regional climate models move the pole so that their area lies on the grid's own equator.
    """
    # These are the grid's three axes in space. The first points to its longitude 0 and latitude 0.
    grid_axes = make_local_axes(pole.longitude + 180, 90 - pole.latitude)
    return to_angles(to_unit_vectors(longitude - pole.turn, latitude) @ grid_axes)


class Cylindrical(NamedTuple):
    """Longitude across and latitude up. The longitudes run for 360 degrees from `west`."""

    west: float

    def project(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        return self.west + (longitude - self.west) % 360, latitude

    def to_vectors(self, x: Floats, y: Floats) -> Floats:
        return to_unit_vectors(x, y)

    def aspect(self, window: Window) -> float:
        """Return the stretch of the y axis that gives true shapes at the middle latitude."""
        if window.height > WORLD_HEIGHT:
            return 1.0
        middle_latitude = (window.bottom + window.top) / 2
        return float(1 / np.cos(np.radians(middle_latitude)))


class Stereographic(NamedTuple):
    """The stereographic projection about a centre, which keeps small shapes true everywhere.

    At the centre, one unit is one degree of latitude, and north is `tilt` degrees to the right of
    straight up.
    """

    longitude: float
    latitude: float
    tilt: float = 0.0

    @property
    def directions(self) -> Floats:
        """The unit vectors towards the viewer, to the right and to the top, as rows."""
        up, east, north = make_local_axes(self.longitude, self.latitude)
        cos = np.cos(np.radians(self.tilt))
        sin = np.sin(np.radians(self.tilt))
        return np.array([up, cos * east + sin * north, cos * north - sin * east])

    def project(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        """Return x and y. At the angle c from the centre, the stretch is 2 / (1 + cos c)."""
        components = to_unit_vectors(longitude, latitude) @ self.directions.T
        cosine, right, top = np.moveaxis(components, -1, 0)
        stretch = np.degrees(2 / np.maximum(1 + cosine, 1e-9))
        # The far side of the earth lies at infinity.
        stretch = np.where(cosine > FAR_SIDE, stretch, np.nan)
        return stretch * right, stretch * top

    def to_vectors(self, x: Floats, y: Floats) -> Floats:
        """Return the points of the unit sphere that `project` takes to x and y."""
        right = np.radians(x)
        top = np.radians(y)
        # This is tan(c / 2)^2, where c is the angle from the centre.
        square = (right**2 + top**2) / 4
        components = np.stack([1 - square, right, top], -1) / (1 + square)[..., None]
        return np.asarray(components @ self.directions)

    def aspect(self, window: Window) -> float:
        return 1.0


class Plane(NamedTuple):
    """A file's own axes, whose place on the earth is not known."""

    labels: tuple[str, str]

    def to_vectors(self, x: Floats, y: Floats) -> Floats:
        return np.stack([x, y], -1)

    def aspect(self, window: Window) -> float:
        return 1.0


Projection = Cylindrical | Stereographic | Plane
