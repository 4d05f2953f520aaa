"""Laying the cells of a field out on a map: the projection, the window and the cells' outlines."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.formats.netcdf.places import Places
from trendtools.formats.reports.maps.projections import (
    Cylindrical,
    Plane,
    Projection,
    Stereographic,
    Window,
    angles,
    unit_vectors,
    unrotated,
)

NO_CELL = -1
# Places that surround a pole and stay beyond this latitude are seen from above that pole.
POLAR = 25.0
# A curved grid that reaches further than this from its centre is drawn on a map of the world.
REGIONAL = 75.0
# The least height of a map for its width, and the least width for its height.
FLATTEST, NARROWEST = 0.25, 0.5
PIXELS_ACROSS = 1080


class Mesh(NamedTuple):
    """The corners of quadrilaterals, and the cell that fills each, or NO_CELL.

    Where the cells' own outlines are not known, the mesh `is_sampled`, and is one of pixels.
    """

    x: Floats
    y: Floats
    cells: Integers
    is_sampled: bool = False


class MapLayout(NamedTuple):
    """`x` and `y` are the cells' centres on the map. With no `mesh`, they are drawn as points."""

    projection: Projection
    window: Window
    x: Floats
    y: Floats
    mesh: Mesh | None

    @property
    def shape(self) -> float:
        """The height of the map for its width."""
        return self.projection.aspect(self.window) * self.window.height / self.window.width


def layout_of(places: Places) -> MapLayout:
    x, y = unrotated(places.x, places.y, places.pole) if places.pole else (places.x, places.y)
    plane = None if places.on_earth else Plane(places.labels)
    if x.ndim == 1 or np.isfinite(x).sum() == 1:
        return of_points(x, y, plane)
    if np.ptp(x, axis=0).max() < 1e-5 and np.ptp(y, axis=1).max() < 1e-5:
        if np.ptp(x) or np.ptp(y):
            return of_rows_and_columns(x, y, (None, None) if places.pole else places.bounds, plane)
        return of_points(x, y, plane)
    return of_points(x, y, plane) if 1 in x.shape else of_curved_grid(x, y, plane)


def of_points(x: Floats, y: Floats, plane: Plane | None) -> MapLayout:
    projection = plane or by_extent(x, y)
    if not isinstance(projection, Plane):
        x, y = projection.forward(x, y)
    span = max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
    # A lone station needs a wide view to tell where it is.
    margin = (span / 10 if plane else float(np.clip(span / 10, 0.15, 6))) if span else 5.0
    window = framed(projection, x, y, margin)
    if isinstance(projection, Cylindrical) and window.width > 330:
        projection = Cylindrical(-180)
        x, y = projection.forward(x, y)
        window = window._replace(left=-180, right=180)
    return MapLayout(projection, window, x, y, None)


def of_rows_and_columns(
    x: Floats, y: Floats, bounds: tuple[Floats | None, Floats | None], plane: Plane | None
) -> MapLayout:
    across, up = x[0], y[:, 0]
    if not plane:
        across = Cylindrical(western_end(across) - 1e-6).forward(across, up)[0].round(7)
    step = max(np.ptp(one) / max(len(one) - 1, 1) for one in (across, up))
    x_edges, columns = intervals(across, x[0], bounds[0], step)
    y_edges, rows = intervals(up, up, bounds[1], step)
    if np.diff(x_edges)[columns != NO_CELL].sum() < np.ptp(x_edges) / 20:
        # A few cells picked from a grid would be too small to see.
        return of_points(x, y, plane)
    projection = plane or by_extent(x, y)
    if not plane:
        y_edges = y_edges.clip(-90, 90)
    if isinstance(projection, Stereographic):
        # A wide cell is drawn in parts, to follow the curve of its parallels.
        finer = np.union1d(x_edges, np.arange(x_edges[0], x_edges[-1], 2.0))
        x_edges, columns = finer, columns[np.searchsorted(x_edges, finer[:-1], "right") - 1]
    is_gap = (rows[:, None] == NO_CELL) | (columns == NO_CELL)
    cells = np.where(is_gap, NO_CELL, rows[:, None] * len(across) + columns)
    corner_x, corner_y = np.meshgrid(x_edges, y_edges)
    x = np.broadcast_to(across, x.shape)
    if isinstance(projection, Stereographic):
        (corner_x, corner_y), (x, y) = (
            projection.forward(corner_x, corner_y),
            projection.forward(x, y),
        )
    window = framed(projection, corner_x, corner_y)
    return MapLayout(projection, window, x, y, Mesh(corner_x, corner_y, cells))


def intervals(
    centres: Floats, stored: Floats, bounds: Floats | None, step: float
) -> tuple[Floats, Integers]:
    """Return the rising edges along one axis, and the row or column between each two.

    `bounds` lie about the `stored` centres. Where no width is known, a cell is one `step` wide.
    """
    centres, order = np.unique(centres, return_index=True)
    gaps = np.diff(centres) if len(centres) > 1 else np.array([step])
    before, after = np.r_[gaps[0], gaps][: len(centres)], np.r_[gaps, gaps[-1]][: len(centres)]
    # A cell beside a hole in the axis does not stretch to fill it.
    below = np.where(before > 4 * after, after, before) / 2
    above = np.where(after > 4 * before, before, after) / 2
    if bounds is not None:
        lower, upper = np.sort(bounds - stored[:, None]).T[:, order]
        if ((lower <= 0) & (upper >= 0) & (lower < upper)).all():
            overlaps = (centres + upper)[:-1] - (centres + lower)[1:] > gaps[
                : len(centres) - 1
            ] / 10
            below, above = (below, above) if overlaps.any() else (-lower, upper)
    starts, ends = centres - below, centres + above
    holes = np.flatnonzero(starts[1:] - ends[:-1] > (ends - starts)[1:] / 100) + 1
    edges = np.insert(np.append(starts, ends[-1]), holes, ends[holes - 1])
    return edges, np.insert(order, holes, NO_CELL)


def of_curved_grid(x: Floats, y: Floats, plane: Plane | None) -> MapLayout:
    projection = plane or facing(x, y) or by_extent(x, y)
    if not isinstance(projection, Plane):
        x, y = projection.forward(x, y)
    if not isinstance(projection, Cylindrical) and is_smooth(x, y):
        corner_x, corner_y = (midpoints(midpoints(centres).T).T for centres in (x, y))
        mesh = Mesh(corner_x, corner_y, np.arange(x.size).reshape(x.shape))
        return MapLayout(projection, framed(projection, corner_x, corner_y), x, y, mesh)
    # Seams, folds and unknown places leave no outlines, so each pixel takes its nearest cell.
    window = framed(projection, x, y, (np.nanmax(y) - np.nanmin(y)) / min(x.shape) / 2)
    if isinstance(projection, Cylindrical) and window.width > 350:
        window = window._replace(left=projection.west, right=projection.west + 360)
    layout = MapLayout(projection, window, x, y, None)
    corner_x, corner_y = np.meshgrid(
        np.linspace(window.left, window.right, PIXELS_ACROSS + 1),
        np.linspace(window.bottom, window.top, int(PIXELS_ACROSS * min(layout.shape, 1)) + 1),
    )
    middles = ((corner[1:, 1:] + corner[:-1, :-1]) / 2 for corner in (corner_x, corner_y))
    return layout._replace(mesh=Mesh(corner_x, corner_y, cells_at(layout, *middles), True))


def is_smooth(x: Floats, y: Floats) -> bool:
    steps = (np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis)) for axis in (0, 1))
    return all(step.max() < 10 * np.median(step) for step in steps)


def midpoints(centres: Floats) -> Floats:
    padded = np.pad(centres, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def cells_at(layout: MapLayout, x: Floats, y: Floats) -> Integers:
    """Return the nearest cell of a grid to each point of the map, or NO_CELL outside the grid."""
    from scipy.spatial import KDTree

    centres = layout.projection.in_space(layout.x, layout.y)
    sides = []
    for axis in (0, 1):
        steps = np.linalg.norm(np.diff(centres, axis=axis, prepend=np.nan, append=np.nan), axis=-1)
        sides.append(np.nan_to_num(np.fmin(np.delete(steps, 0, axis), np.delete(steps, -1, axis))))
    known = np.flatnonzero(np.isfinite(layout.x))
    reach = 0.6 * np.hypot(*sides).ravel()[known]
    tree = KDTree(centres.reshape(layout.x.size, -1)[known], balanced_tree=False)
    # The bound spares a slow search from points far outside the grid.
    distance, nearest = tree.query(
        layout.projection.in_space(x, y), distance_upper_bound=reach.max()
    )
    nearest = np.minimum(nearest, len(known) - 1)
    return np.where(distance <= reach[nearest], known[nearest], NO_CELL)


def western_end(longitudes: Floats) -> float:
    """Return the longitude east of the widest gap, or the file's least if they circle the earth."""
    known = np.unique(longitudes[np.isfinite(longitudes)])
    around = np.unique(known % 360)
    gaps = np.diff(around, prepend=around[-1] - 360)
    is_circle = len(gaps) > 1 and gaps.max() < max(1.5 * np.median(gaps), 3)
    return float(known[0] if is_circle else (around[gaps.argmax()] + 180) % 360 - 180)


def by_extent(longitude: Floats, latitude: Floats) -> Cylindrical | Stereographic:
    """Return a view from above a pole for places that surround it, and else a cylindrical one."""
    cylinder = Cylindrical(western_end(longitude) - 1e-6)
    if np.nanmax(cylinder.forward(longitude, latitude)[0]) - cylinder.west > 200:
        for side in (1, -1):
            if np.nanmin(side * latitude) > POLAR and np.nanmax(side * latitude) > 65:
                return Stereographic(0, 90 * side)
    return cylinder


def facing(longitude: Floats, latitude: Floats) -> Stereographic | None:
    """Return the view from above the middle of a curved grid, or None if it is too wide."""
    vectors = unit_vectors(longitude, latitude)
    east, north = map(float, angles(np.nanmean(vectors, axis=(0, 1))))
    if np.nanmin(vectors @ unit_vectors(east, north)) < np.cos(np.radians(REGIONAL)):
        return None
    if abs(north) < 75:
        tilt = tilt_of(*Stereographic(east, north).forward(longitude, latitude))
        return Stereographic(east, north, tilt if abs(tilt) < 20 else 0)
    # Near a pole north is no guide, so any meridian may be the upright one.
    side = float(np.sign(north))
    tilt = tilt_of(*Stereographic(0, 90 * side).forward(longitude, latitude))
    return Stereographic(tilt * side, 90 * side)


def tilt_of(x: Floats, y: Floats) -> float:
    """Return the angle by which a grid's rows rise, or 0 if they have no common direction."""
    run, rise = np.nansum(np.diff(x)), np.nansum(np.diff(y))
    if np.hypot(run, rise) < np.nansum(np.hypot(np.diff(x), np.diff(y))) / 2:
        return 0.0
    return float((np.degrees(np.arctan2(rise, run)) + 90) % 180 - 90)


def framed(projection: Projection, x: Floats, y: Floats, margin: float = 0) -> Window:
    """Return a window around some points, widened if the map would be a sliver."""
    tight = Window(*(float(end(one)) for one in (x, y) for end in (np.nanmin, np.nanmax)))
    aspect = min(projection.aspect(tight), 10)
    width, height = tight.width + 2 * margin * aspect, tight.height + 2 * margin
    width, height = max(width, NARROWEST * height * aspect), max(height, FLATTEST * width / aspect)
    if isinstance(projection, Cylindrical):
        width = min(width, max(tight.width, 360))
    across, up = (width - tight.width) / 2, (height - tight.height) / 2
    window = Window(tight.left - across, tight.right + across, tight.bottom - up, tight.top + up)
    if isinstance(projection, Cylindrical):
        return window._replace(bottom=max(window.bottom, -90), top=min(window.top, 90))
    return window
