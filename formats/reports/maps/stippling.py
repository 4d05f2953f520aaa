"""Where the dots lie that mark the significant cells of a grid."""

from typing import NamedTuple

import numpy as np
from matplotlib.path import Path

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.formats.reports.maps.layout import NO_CELL, MapLayout, cells_at

# In points on paper. Dots any closer than this would hide the colours.
CLOSEST = 3.6
# The square around a dot is sampled at this many points each way.
SAMPLES = 5


class Stippling(NamedTuple):
    """The places that may get a dot, with a row of the `cells` that each stands for."""

    x: Floats
    y: Floats
    cells: Integers
    diameter: float

    @property
    def is_by_area(self) -> bool:
        return self.cells.size > len(self.cells)

    def dots(self, marked: Booleans, is_known: Booleans) -> tuple[Floats, Floats]:
        """Return the dots that lie on a marked cell, with most of the data around it marked."""
        is_known = is_known[self.cells] & (self.cells != NO_CELL)
        marked = marked[self.cells] & is_known
        is_dot = marked[:, marked.shape[1] // 2] & (2 * marked.sum(1) > is_known.sum(1))
        return self.x[is_dot], self.y[is_dot]


def stippling_of(layout: MapLayout, inches: float) -> Stippling:
    """Return a dot for each cell if there is room on a map that wide, and else an even lattice."""
    window, aspect = layout.window, layout.projection.aspect(layout.window)
    points = 72 * inches / window.width
    steps = [
        np.hypot(np.diff(layout.x, axis=at), aspect * np.diff(layout.y, axis=at)) for at in (0, 1)
    ]
    room = points * min(
        (np.percentile(one[one > 0], 5) for one in steps if (one > 0).any()), default=0
    )
    if room >= CLOSEST or 1 in layout.x.shape:
        cells = np.arange(layout.x.size)[:, None]
        return Stippling(
            layout.x.ravel(), layout.y.ravel(), cells, float(np.clip(room / 3.5, 1.4, 4))
        )
    step = CLOSEST / points
    x, y = np.meshgrid(
        np.arange(window.left + step / 2, window.right, step),
        np.arange(window.bottom + step / aspect / 2, window.top, step / aspect),
    )
    x, y = x.ravel(), y.ravel()
    if layout.mesh:
        rim = [
            np.r_[one[0], one[:, -1], one[-1, ::-1], one[::-1, 0]]
            for one in (layout.mesh.x, layout.mesh.y)
        ]
        is_inside = Path(np.column_stack(rim)).contains_points(np.column_stack([x, y]))
        x, y = x[is_inside], y[is_inside]
    offsets = (np.arange(SAMPLES) - SAMPLES // 2) * step / SAMPLES
    across, up = (one.ravel() for one in np.meshgrid(offsets, offsets / aspect))
    cells = cells_at(layout, x.reshape(-1, 1) + across, y.reshape(-1, 1) + up)
    return Stippling(x, y, cells, 1.0)
