"""Laying the cells of a field out on a map: their centres and their outlines.

The sheet of a map calls `lay_out_map`. It tells three cases apart: points such as stations, a grid
of straight rows and columns, and a curved grid. `views` chooses the projection and window for each.

The functions take x and y as longitude and latitude. If they are given a `plane`, x and y are the
file's own axes instead, whose place on the earth is not known.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.formats.netcdf.places import Places
from trendtools.formats.reports.maps import views
from trendtools.formats.reports.maps.projections import (
    Cylindrical,
    Plane,
    Projection,
    Stereographic,
    Window,
    unrotate,
)

NO_CELL = -1
# Rows and columns are straight if the coordinate varies by less than this along each.
STRAIGHT_TOLERANCE = 1e-5
# The margin around points is a tenth of their span, but within these degrees on the earth. A lone
# point needs a wide view to tell where it is.
LEAST_MARGIN = 0.15
MAX_MARGIN = 6
LONE_MARGIN = 5.0
# A window of points, or of a curved grid, that is wider than this in degrees shows the whole world.
WORLD_OF_POINTS = 330
WORLD_OF_GRID = 350
# On a polar map a cell is drawn in parts of at most so many degrees, to follow its parallels.
WIDEST_PART = 2.0
# A gap between two centres is a hole in the axis if it is so many times wider than the next.
HOLE_RATIO = 4
# A curved grid has a seam if a step between two centres is so many times the usual one.
SEAM_RATIO = 10
# A grid whose outlines are not known is sampled on so many pixels across.
PIXELS_ACROSS = 1080
# A point belongs to the nearest cell only within this share of that cell's diagonal. Half of it
# would just reach the corners.
CELL_REACH = 0.6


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
    def height_ratio(self) -> float:
        """The height of the map on paper, divided by its width."""
        return self.projection.aspect(self.window) * self.window.height / self.window.width


class CellEdges(NamedTuple):
    """The rising `edges` along one axis, and the row or column between each two, or NO_CELL."""

    edges: Floats
    indices: Integers


def lay_out_map(places: Places) -> MapLayout:
    """Return the projection, the window and the outlines that suit these places."""
    x = places.x
    y = places.y
    bounds = places.bounds
    if places.pole:
        x, y = unrotate(x, y, places.pole)
        # The bounds of the cells are in the rotated coordinates, and no longer apply.
        bounds = (None, None)
    plane = None if places.on_earth else Plane(places.labels)

    if x.ndim == 1 or np.isfinite(x).sum() == 1:
        return lay_out_points(x, y, plane)
    has_straight_columns = np.ptp(x, axis=0).max() < STRAIGHT_TOLERANCE
    has_straight_rows = np.ptp(y, axis=1).max() < STRAIGHT_TOLERANCE
    if has_straight_columns and has_straight_rows:
        if np.ptp(x) or np.ptp(y):
            return lay_out_straight_grid(x, y, bounds, plane)
        return lay_out_points(x, y, plane)
    if 1 in x.shape:
        # One curved row of cells does not tell how wide they are.
        return lay_out_points(x, y, plane)
    return lay_out_curved_grid(x, y, plane)


def lay_out_points(x: Floats, y: Floats, plane: Plane | None) -> MapLayout:
    """Return the layout of places that are drawn as points, with no outlines."""
    projection = plane or views.choose_by_extent(x, y)
    if not isinstance(projection, Plane):
        x, y = projection.project(x, y)
    span = max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
    if not span:
        margin = LONE_MARGIN
    elif plane:
        margin = span / 10
    else:
        margin = float(np.clip(span / 10, LEAST_MARGIN, MAX_MARGIN))
    window = views.choose_window(projection, x, y, margin)
    if isinstance(projection, Cylindrical) and window.width > WORLD_OF_POINTS:
        projection = Cylindrical(-180)
        x, y = projection.project(x, y)
        window = window._replace(left=-180, right=180)
    return MapLayout(projection, window, x, y, None)


def lay_out_straight_grid(
    x: Floats, y: Floats, bounds: tuple[Floats | None, Floats | None], plane: Plane | None
) -> MapLayout:
    """Return the layout of a grid in which each column has one x, and each row one y."""
    stored_x = x[0]
    column_x = stored_x
    row_y = y[:, 0]
    if not plane:
        column_x, _ = views.fit_cylinder(stored_x).project(stored_x, row_y)
        # Rounding removes the error of the wrapping, so that 0 and 360 become the same column.
        column_x = column_x.round(7)
    step = max(np.ptp(centres) / max(len(centres) - 1, 1) for centres in (column_x, row_y))
    x_bounds, y_bounds = bounds
    x_edges, columns = find_edges(column_x, stored_x, x_bounds, step)
    y_edges, rows = find_edges(row_y, row_y, y_bounds, step)
    covered_width = np.diff(x_edges)[columns != NO_CELL].sum()
    if covered_width < np.ptp(x_edges) / 20:
        # A few cells picked from a grid would be too small to see.
        return lay_out_points(x, y, plane)

    projection = plane or views.choose_by_extent(x, y)
    if not plane:
        y_edges = y_edges.clip(-90, 90)
    if isinstance(projection, Stereographic):
        finer_edges = np.union1d(x_edges, np.arange(x_edges[0], x_edges[-1], WIDEST_PART))
        columns = columns[np.searchsorted(x_edges, finer_edges[:-1], "right") - 1]
        x_edges = finer_edges
    is_gap = (rows[:, None] == NO_CELL) | (columns == NO_CELL)
    cells = np.where(is_gap, NO_CELL, rows[:, None] * len(column_x) + columns)

    corner_x, corner_y = np.meshgrid(x_edges, y_edges)
    x = np.broadcast_to(column_x, x.shape)
    if isinstance(projection, Stereographic):
        corner_x, corner_y = projection.project(corner_x, corner_y)
        x, y = projection.project(x, y)
    window = views.choose_window(projection, corner_x, corner_y)
    return MapLayout(projection, window, x, y, Mesh(corner_x, corner_y, cells))


def find_edges(centres: Floats, stored: Floats, bounds: Floats | None, step: float) -> CellEdges:
    """Return the edges of the cells along one axis.

    A cell reaches halfway to its neighbours, unless the file gives sound `bounds`. Those lie about
    the `stored` centres, which may differ from `centres` by whole turns. A lone cell without bounds
    is one `step` wide.
    """
    centres, order = np.unique(centres, return_index=True)
    count = len(centres)
    gaps = np.diff(centres) if count > 1 else np.array([step])
    gap_before = np.r_[gaps[0], gaps][:count]
    gap_after = np.r_[gaps, gaps[-1]][:count]
    # A cell beside a hole in the axis does not stretch to fill it.
    below = np.where(gap_before > HOLE_RATIO * gap_after, gap_after, gap_before) / 2
    above = np.where(gap_after > HOLE_RATIO * gap_before, gap_before, gap_after) / 2
    if bounds is not None:
        lower, upper = np.sort(bounds - stored[:, None]).T[:, order]
        if are_sound_bounds(centres, lower, upper):
            below = -lower
            above = upper

    starts = centres - below
    ends = centres + above
    # A space under a hundredth of a cell is only rounding. A wider one gets edges of its own.
    spaces = starts[1:] - ends[:-1]
    holes = np.flatnonzero(spaces > (ends - starts)[1:] / 100) + 1
    edges = np.insert(np.append(starts, ends[-1]), holes, ends[holes - 1])
    return CellEdges(edges, np.insert(order, holes, NO_CELL))


def are_sound_bounds(centres: Floats, lower: Floats, upper: Floats) -> bool:
    """Return whether bounds, as offsets from rising centres, enclose those and hardly overlap."""
    if not ((lower <= 0) & (upper >= 0) & (lower < upper)).all():
        return False
    overlaps = (centres + upper)[:-1] - (centres + lower)[1:]
    return not (overlaps > np.diff(centres) / 10).any()


def lay_out_curved_grid(x: Floats, y: Floats, plane: Plane | None) -> MapLayout:
    """Return the layout of a grid whose rows and columns bend, as those of many models do."""
    projection = plane or views.choose_for_curved_grid(x, y)
    if not isinstance(projection, Plane):
        x, y = projection.project(x, y)
    if isinstance(projection, Cylindrical) or not is_smooth(x, y):
        return lay_out_pixels(projection, x, y)
    corner_x = find_corners(x)
    corner_y = find_corners(y)
    mesh = Mesh(corner_x, corner_y, np.arange(x.size).reshape(x.shape))
    return MapLayout(projection, views.choose_window(projection, corner_x, corner_y), x, y, mesh)


def lay_out_pixels(projection: Projection, x: Floats, y: Floats) -> MapLayout:
    """Return a layout in which each pixel takes the nearest of the projected centres x and y.

    It serves a grid with seams, folds or unknown places, whose cells cannot be outlined.
    """
    half_cell = (np.nanmax(y) - np.nanmin(y)) / min(x.shape) / 2
    window = views.choose_window(projection, x, y, half_cell)
    if isinstance(projection, Cylindrical) and window.width > WORLD_OF_GRID:
        window = window._replace(left=projection.west, right=projection.west + 360)
    layout = MapLayout(projection, window, x, y, None)

    pixels_up = int(PIXELS_ACROSS * min(layout.height_ratio, 1))
    corner_x, corner_y = np.meshgrid(
        np.linspace(window.left, window.right, PIXELS_ACROSS + 1),
        np.linspace(window.bottom, window.top, pixels_up + 1),
    )
    middle_x = (corner_x[1:, 1:] + corner_x[:-1, :-1]) / 2
    middle_y = (corner_y[1:, 1:] + corner_y[:-1, :-1]) / 2
    cells = find_nearest_cells(layout, middle_x, middle_y)
    return layout._replace(mesh=Mesh(corner_x, corner_y, cells, is_sampled=True))


def is_smooth(x: Floats, y: Floats) -> bool:
    """Return whether a grid has no seam, and no centre whose place is unknown."""
    steps = (np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis)) for axis in (0, 1))
    return all(step.max() < SEAM_RATIO * np.median(step) for step in steps)


def find_corners(centres: Floats) -> Floats:
    """Return one coordinate of the cells' corners, each as the mean of four centres."""
    between_rows = interpolate_between_rows(centres)
    return interpolate_between_rows(between_rows.T).T


def interpolate_between_rows(centres: Floats) -> Floats:
    """Return the midpoints between rows, and those half a step beyond the first and the last."""
    padded = np.pad(centres, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def measure_cell_sides(centres: Floats, axis: int) -> Floats:
    """Return each cell's distance to its nearer neighbour along an axis, or 0 if it has none."""
    differences = np.diff(centres, axis=axis, prepend=np.nan, append=np.nan)
    distances = np.linalg.norm(differences, axis=-1)
    to_next = np.delete(distances, 0, axis)
    to_previous = np.delete(distances, -1, axis)
    return np.asarray(np.nan_to_num(np.fmin(to_next, to_previous)))


def find_nearest_cells(layout: MapLayout, x: Floats, y: Floats) -> Integers:
    """Return the nearest cell of a grid to each point of the map, or NO_CELL outside the grid."""
    from scipy.spatial import KDTree

    # Distances are taken in space, where the map's seams and distortions do not matter.
    centres = layout.projection.to_vectors(layout.x, layout.y)
    points = layout.projection.to_vectors(x, y)
    known = np.flatnonzero(np.isfinite(layout.x))
    diagonals = np.hypot(measure_cell_sides(centres, 0), measure_cell_sides(centres, 1))
    reach = CELL_REACH * diagonals.ravel()[known]

    tree = KDTree(centres.reshape(layout.x.size, -1)[known], balanced_tree=False)
    # The bound spares a slow search from points far outside the grid.
    distance, nearest = tree.query(points, distance_upper_bound=reach.max())
    # Beyond the bound, the tree gives an infinite distance and an index past the end.
    nearest = np.minimum(nearest, len(known) - 1)
    return np.where(distance <= reach[nearest], known[nearest], NO_CELL)
