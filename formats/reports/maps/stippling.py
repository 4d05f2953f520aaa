"""Where the dots lie that mark the significant cells of a grid.

The sheet of a map calls `plan_stippling` once, and `Stippling.dots` for each panel. On a coarse
grid each cell has its own dot. On a fine one the dots form an even lattice, and each stands for the
cells around it.
"""

from typing import NamedTuple

import numpy as np
from matplotlib.path import Path

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.formats.reports.maps.layout import NO_CELL, MapLayout, find_nearest_cells

# In points on paper. Dots any closer than this would hide the colours.
CLOSEST = 3.6
# The square around a dot is sampled at this many points each way.
SAMPLES = 5
POINTS_PER_INCH = 72
# A cell's own dot grows with the room for it, between these diameters in points.
SMALLEST_DOT = 1.4
LARGEST_DOT = 4
LATTICE_DOT = 1.0


class Stippling(NamedTuple):
    """The places that may get a dot, with a row of the `cells` that each stands for.

    The middle entry of a row is the cell right under the dot. The `diameter` is in points.
    """

    x: Floats
    y: Floats
    cells: Integers
    diameter: float

    @property
    def is_by_area(self) -> bool:
        """Whether a dot stands for an area, and not for one cell."""
        return self.cells.size > len(self.cells)

    def dots(self, marked: Booleans, is_known: Booleans) -> tuple[Floats, Floats]:
        """Return the dots that lie on a marked cell, with most of the data around it marked."""
        is_known = is_known[self.cells] & (self.cells != NO_CELL)
        marked = marked[self.cells] & is_known
        is_on_marked = marked[:, marked.shape[1] // 2]
        is_mostly_marked = 2 * marked.sum(axis=1) > is_known.sum(axis=1)
        is_dot = is_on_marked & is_mostly_marked
        return self.x[is_dot], self.y[is_dot]


def plan_stippling(layout: MapLayout, inches: float) -> Stippling:
    """Return a dot for each cell if there is room on a map that wide, and else an even lattice."""
    points_per_unit = POINTS_PER_INCH * inches / layout.window.width
    room = points_per_unit * measure_close_spacing(layout)
    if room >= CLOSEST or 1 in layout.x.shape:
        cells = np.arange(layout.x.size)[:, None]
        diameter = float(np.clip(room / 3.5, SMALLEST_DOT, LARGEST_DOT))
        return Stippling(layout.x.ravel(), layout.y.ravel(), cells, diameter)
    return make_lattice(layout, CLOSEST / points_per_unit)


def measure_close_spacing(layout: MapLayout) -> float:
    """Return the 5th percentile of the distance between neighbours, along the tighter axis.

    It is in the units of x. The very least distance would follow a few cells near a pole.
    """
    aspect = layout.projection.aspect(layout.window)
    spacings = []
    for axis in (0, 1):
        steps = np.hypot(np.diff(layout.x, axis=axis), aspect * np.diff(layout.y, axis=axis))
        steps = steps[steps > 0]
        if len(steps):
            spacings.append(float(np.percentile(steps, 5)))
    return min(spacings, default=0.0)


def make_lattice(layout: MapLayout, step: float) -> Stippling:
    """Return dots that form squares on paper, `step` units of x apart, inside the grid's rim."""
    window = layout.window
    aspect = layout.projection.aspect(window)
    x, y = np.meshgrid(
        np.arange(window.left + step / 2, window.right, step),
        np.arange(window.bottom + step / aspect / 2, window.top, step / aspect),
    )
    x = x.ravel()
    y = y.ravel()
    if layout.mesh:
        rim = Path(np.column_stack([trace_rim(layout.mesh.x), trace_rim(layout.mesh.y)]))
        is_inside = rim.contains_points(np.column_stack([x, y]))
        x = x[is_inside]
        y = y[is_inside]

    offsets = (np.arange(SAMPLES) - SAMPLES // 2) * step / SAMPLES
    across, up = np.meshgrid(offsets, offsets / aspect)
    sample_x = x.reshape(-1, 1) + across.ravel()
    sample_y = y.reshape(-1, 1) + up.ravel()
    return Stippling(x, y, find_nearest_cells(layout, sample_x, sample_y), LATTICE_DOT)


def trace_rim(corners: Floats) -> Floats:
    """Return the values along the four sides of a table, once around."""
    return np.concatenate([corners[0], corners[:, -1], corners[-1, ::-1], corners[::-1, 0]])
