"""Choosing the view of a map: its projection, and the window that it shows.

`layout` calls these functions with the places of the cells. All angles are in degrees.
"""

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.reports.maps.projections import (
    Cylindrical,
    Projection,
    Stereographic,
    Window,
    to_angles,
    to_unit_vectors,
)

# Places are seen from above a pole if they span more longitudes than POLAR_SPAN, all lie beyond the
# latitude POLAR_EDGE, and some lie beyond POLAR_REACH.
POLAR_SPAN = 200
POLAR_EDGE = 25.0
POLAR_REACH = 65
# A curved grid that reaches further than this from its centre is drawn on a map of the world.
REGIONAL_RADIUS = 75.0
# A curved grid whose centre lies beyond this latitude is seen from above the pole.
POLAR_CENTRE = 75
# A map is turned so that the rows of its grid are level, unless north would tilt by this much.
MAX_TILT = 20
# Longitudes circle the earth if no gap between them reaches this many degrees, or this multiple of
# the usual gap.
CIRCLE_GAP = 3
CIRCLE_GAP_RATIO = 1.5
# A map begins this far west of its first longitude, or rounding could move that to the other end.
WEST_MARGIN = 1e-6
# The least height of a map for its width, and the least width for its height.
FLATTEST = 0.25
NARROWEST = 0.5
# Near a pole the stretch of a cylindrical map has no bound. A window is sized for at most this.
MAX_ASPECT = 10


def find_western_end(longitudes: Floats) -> float:
    """Return the longitude east of the widest gap, or the file's least if they circle the earth."""
    known = np.unique(longitudes[np.isfinite(longitudes)])
    around = np.unique(known % 360)
    gaps = np.diff(around, prepend=around[-1] - 360)
    is_circle = len(gaps) > 1 and gaps.max() < max(CIRCLE_GAP_RATIO * np.median(gaps), CIRCLE_GAP)
    if is_circle:
        return float(known[0])
    return float((around[gaps.argmax()] + 180) % 360 - 180)


def fit_cylinder(longitudes: Floats) -> Cylindrical:
    """Return the cylindrical projection that keeps these longitudes in one piece."""
    return Cylindrical(find_western_end(longitudes) - WEST_MARGIN)


def choose_by_extent(longitude: Floats, latitude: Floats) -> Cylindrical | Stereographic:
    """Return a view from above a pole for places that surround it, and else a cylindrical one."""
    cylinder = fit_cylinder(longitude)
    x, _ = cylinder.project(longitude, latitude)
    if np.nanmax(x) - cylinder.west > POLAR_SPAN:
        for hemisphere in (1, -1):
            poleward = hemisphere * latitude
            if np.nanmin(poleward) > POLAR_EDGE and np.nanmax(poleward) > POLAR_REACH:
                return Stereographic(0, 90 * hemisphere)
    return cylinder


def choose_for_curved_grid(longitude: Floats, latitude: Floats) -> Cylindrical | Stereographic:
    """Return the view from above the middle of a curved grid, unless the grid is too wide."""
    vectors = to_unit_vectors(longitude, latitude)
    east, north = map(float, to_angles(np.nanmean(vectors, axis=(0, 1))))
    cosines_from_centre = vectors @ to_unit_vectors(east, north)
    if np.nanmin(cosines_from_centre) < np.cos(np.radians(REGIONAL_RADIUS)):
        return choose_by_extent(longitude, latitude)
    if abs(north) < POLAR_CENTRE:
        tilt = measure_tilt(*Stereographic(east, north).project(longitude, latitude))
        return Stereographic(east, north, tilt if abs(tilt) < MAX_TILT else 0)
    # Near a pole north is no guide, so any meridian may be the upright one.
    hemisphere = float(np.sign(north))
    tilt = measure_tilt(*Stereographic(0, 90 * hemisphere).project(longitude, latitude))
    return Stereographic(tilt * hemisphere, 90 * hemisphere)


def measure_tilt(x: Floats, y: Floats) -> float:
    """Return the angle by which a grid's rows rise, or 0 if they have no common direction."""
    run = np.nansum(np.diff(x))
    rise = np.nansum(np.diff(y))
    path_length = np.nansum(np.hypot(np.diff(x), np.diff(y)))
    # Rows that bend around end far nearer to their start than their length.
    if np.hypot(run, rise) < path_length / 2:
        return 0.0
    angle = np.degrees(np.arctan2(rise, run))
    return float((angle + 90) % 180 - 90)


def choose_window(projection: Projection, x: Floats, y: Floats, margin: float = 0) -> Window:
    """Return a window with a margin around some points, widened if the map would be a sliver."""
    tight = Window(
        float(np.nanmin(x)), float(np.nanmax(x)), float(np.nanmin(y)), float(np.nanmax(y))
    )
    aspect = min(projection.aspect(tight), MAX_ASPECT)
    padded_width = tight.width + 2 * margin * aspect
    padded_height = tight.height + 2 * margin
    width = max(padded_width, NARROWEST * padded_height * aspect)
    height = max(padded_height, FLATTEST * padded_width / aspect)
    if isinstance(projection, Cylindrical):
        width = min(width, max(tight.width, 360))

    across = (width - tight.width) / 2
    up = (height - tight.height) / 2
    window = Window(tight.left - across, tight.right + across, tight.bottom - up, tight.top + up)
    if isinstance(projection, Cylindrical):
        return window._replace(bottom=max(window.bottom, -90), top=min(window.top, 90))
    return window
