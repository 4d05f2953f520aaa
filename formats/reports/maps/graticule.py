"""The meridians and parallels of a map, and their labels.

The sheet of a map calls `draw_graticule` for each panel. A cylindrical map needs only ticks. On a
stereographic one the lines are curved, so they are drawn, and labelled where they cross the frame.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.maps.projections import (
    Cylindrical,
    Plane,
    Projection,
    Stereographic,
    Window,
    to_angles,
)

# The round steps between two lines, in degrees: 0.0001, 0.0002, 0.0005, and so on.
STEPS = (*(step / 10**power for power in (4, 3, 2, 1, 0) for step in (1, 2, 5)), 10, 20, 30, 60, 90)
# However small a map is, its range may hold so many steps, or it could be left without a label.
ALWAYS_ALLOWED_STEPS = 2.5
# In inches: the room that is planned for the label of a meridian and of a parallel.
MERIDIAN_ROOM = 0.6
PARALLEL_ROOM = 0.4
# In inches: curved lines may crowd at the frame, and a label is dropped if another is this near.
LEAST_MERIDIAN_GAP = 0.45
LEAST_PARALLEL_GAP = 0.15
# A window whose longitudes span more degrees than this contains a pole.
POLE_SPAN = 270
# The parallel at a pole is a point, so none is drawn beyond this latitude.
HIGHEST_PARALLEL = 89.9

# Meridians or parallels by their angle, each as x and y on the map.
Curves = dict[float, tuple[Floats, Floats]]


class Graticule(NamedTuple):
    """The curved lines of a stereographic map, and whether its window contains a pole."""

    meridians: Curves
    parallels: Curves
    has_pole: bool


def format_longitude(longitude: float) -> str:
    degrees = round((longitude + 180) % 360 - 180, 6)
    text = f"{abs(degrees):.8g}°"
    if abs(degrees) in (0, 180):
        return text
    return text + ("W" if degrees < 0 else "E")


def format_latitude(latitude: float) -> str:
    degrees = round(latitude, 6)
    text = f"{abs(degrees):.8g}°"
    if degrees == 0:
        return text
    return text + ("S" if degrees < 0 else "N")


def choose_round_angles(low: float, high: float, max_steps: float) -> Floats:
    """Return round angles from low to high, with at most that many steps in the range."""
    max_steps = max(max_steps, ALWAYS_ALLOWED_STEPS)
    step = next((step for step in STEPS if (high - low) / step <= max_steps), 180)
    # The small margins keep an angle that lies on an end, in spite of rounding.
    first = np.ceil(low / step - 1e-6)
    last = np.floor(high / step + 1e-6)
    return np.arange(first, last + 1) * float(step)


def draw_graticule(axes: Axes, projection: Projection, window: Window, inches: float) -> None:
    """Label the frame of a map that is so many inches wide."""
    height = inches * projection.aspect(window) * window.height / window.width
    axes.spines[:].set(visible=True, linewidth=0.6)
    axes.tick_params(length=2.5, width=0.6, labelsize=8)
    if isinstance(projection, Plane):
        x_label, y_label = projection.labels
        axes.set_xlabel(style.escape_label(x_label))
        axes.set_ylabel(style.escape_label(y_label))
    elif isinstance(projection, Cylindrical):
        meridians = choose_round_angles(window.left, window.right, min(inches / MERIDIAN_ROOM, 8))
        parallels = choose_round_angles(window.bottom, window.top, min(height / PARALLEL_ROOM, 7))
        axes.set_xticks(meridians, list(map(format_longitude, meridians)))
        axes.set_yticks(parallels, list(map(format_latitude, parallels)))
    else:
        draw_curved_graticule(axes, projection, window, inches, height)


def trace_graticule(
    projection: Stereographic, window: Window, width: float, height: float
) -> Graticule:
    """Choose and project the lines for a map of this width and height in inches."""
    # The range of the angles in the window is found from a lattice of points over it.
    x, y = np.meshgrid(
        np.linspace(window.left, window.right, 101), np.linspace(window.bottom, window.top, 101)
    )
    longitude, latitude = to_angles(projection.to_vectors(x, y))
    # The longitudes are wrapped opposite the centre, so that they do not jump within the window.
    longitude, _ = Cylindrical(projection.longitude - 180).project(longitude, latitude)
    south = latitude.min()
    north = latitude.max()
    has_pole = bool(np.ptp(longitude) > POLE_SPAN)

    # The lines run a little past the frame, so that they cross it.
    if has_pole:
        meridians = np.arange(0.0, 360, 30 if width > 2.5 else 60)
        longitudes = np.linspace(projection.longitude - 180, projection.longitude + 180, 361)
    else:
        west = longitude.min()
        east = longitude.max()
        # The labels stand along the bottom, where the meridians may be fewer than above.
        max_steps = width / MERIDIAN_ROOM * (east - west) / np.ptp(longitude[0])
        meridians = choose_round_angles(west, east, max_steps)
        margin = (east - west) / 20
        longitudes = np.linspace(west - margin, east + margin, 361)
    parallels = choose_round_angles(
        max(south, -HIGHEST_PARALLEL), min(north, HIGHEST_PARALLEL), min(height / PARALLEL_ROOM, 6)
    )
    margin = (north - south) / 20
    latitudes = np.linspace(south - margin, north + margin, 200).clip(-90, 90)

    meridian_curves = {
        angle: projection.project(np.full_like(latitudes, angle), latitudes) for angle in meridians
    }
    parallel_curves = {
        angle: projection.project(longitudes, np.full_like(longitudes, angle))
        for angle in parallels
    }
    return Graticule(meridian_curves, parallel_curves, has_pole)


def draw_curved_graticule(
    axes: Axes, projection: Stereographic, window: Window, width: float, height: float
) -> None:
    """Draw and label the lines of a stereographic map of this width and height in inches."""
    meridians, parallels, has_pole = trace_graticule(projection, window, width, height)
    for x, y in (*meridians.values(), *parallels.values()):
        axes.plot(x, y, color="black", alpha=0.3, linewidth=0.3, zorder=1.5)

    units_per_inch = window.width / width
    meridian_gap = LEAST_MERIDIAN_GAP * units_per_inch
    label_side(axes, "bottom", window, meridians, format_longitude, meridian_gap)
    if has_pole:
        # Around a pole the meridians reach every side, and the parallels may reach none.
        for side in ("left", "right", "top"):
            label_side(axes, side, window, meridians, format_longitude, meridian_gap)
        label_rings(axes, projection, window, np.array(list(parallels)), units_per_inch)
    else:
        parallel_gap = LEAST_PARALLEL_GAP * units_per_inch
        label_side(axes, "left", window, parallels, format_latitude, parallel_gap)


def label_rings(
    axes: Axes, projection: Stereographic, window: Window, parallels: Floats, units_per_inch: float
) -> None:
    """Label the parallels around a pole inside the map, along one diagonal."""
    halo = [patheffects.withStroke(linewidth=2, foreground="white")]
    diagonal = np.full_like(parallels, projection.longitude + 45)
    # A label that is nearer to the frame than this would run into it.
    margin = 0.2 * units_per_inch
    for parallel, x, y in zip(parallels, *projection.project(diagonal, parallels)):
        fits_across = window.left < x - margin < window.right - 2 * margin
        fits_up = window.bottom < y - margin < window.top - 2 * margin
        if fits_across and fits_up:
            text = format_latitude(parallel)
            axes.text(x, y, text, size=7, ha="center", va="center", path_effects=halo, zorder=6)


def find_crossings(distance: Floats, along: Floats) -> list[float]:
    """Return the values of `along` at which `distance` changes sign, by linear interpolation."""
    crossings = []
    for point in np.flatnonzero(distance[:-1] * distance[1:] < 0):
        share = distance[point] / (distance[point] - distance[point + 1])
        crossings.append(along[point] + share * (along[point + 1] - along[point]))
    return crossings


def label_side(
    axes: Axes,
    side: str,
    window: Window,
    curves: Curves,
    format_angle: Callable[[float], str],
    least_gap: float,
) -> None:
    """Put a tick where each curve crosses one side of the frame, unless another is too near."""
    is_upright = side in ("left", "right")
    edge: float = getattr(window, side)
    crossings = []
    for angle, (x, y) in curves.items():
        across, along = (x, y) if is_upright else (y, x)
        crossings += [
            (place, format_angle(angle)) for place in find_crossings(across - edge, along)
        ]

    low, high = (window.bottom, window.top) if is_upright else (window.left, window.right)
    ticks: dict[float, str] = {}
    previous = -np.inf
    for place, text in sorted(crossings):
        if low <= place <= high and place - previous > least_gap:
            ticks[place] = text
            previous = place

    axis: Axis
    if side == "right":
        axis = axes.secondary_yaxis("right").yaxis
    elif side == "top":
        axis = axes.secondary_xaxis("top").xaxis
    elif side == "left":
        axis = axes.yaxis
    else:
        axis = axes.xaxis
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.set_tick_params(length=2.5, width=0.6, labelsize=8)
