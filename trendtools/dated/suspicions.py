"""Warnings about a series that is read rightly, but is not what the methods assume."""

import re

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated.timeline import Timeline

DIRECTION = re.compile(
    r"direction|direcci[oó]n|richtung|richting|riktning|retning|azimuth|wi?nd_?dir|dirn"
    r"|(?<![a-z])(w?dir|wd|mwd|wdf|wdr|drct|dd|ddd|ddvec|bearing|heading)(?![a-z])(?!.?(rad|sol))",
    re.IGNORECASE,
)
# Stations write 888, 990 or 999 for a variable wind.
FIRST_CODE = 888


def direction_warnings(name: str, values: Floats) -> list[str]:
    """Warn of values from 0 to 360 that are named as a direction."""
    if not DIRECTION.search(name):
        return []
    is_angle, is_code = (values >= 0) & (values <= 360), (values >= FIRST_CODE) & (values < 1000)
    if not (is_angle | is_code | np.isnan(values)).all() or is_angle.sum() <= is_code.sum():
        return []
    return [
        f"{name} looks like a direction in degrees, which cannot be averaged or fitted as a plain "
        "number: the mean of 350 and 10 is not 180; use its sine and cosine, or u and v"
    ]


def drift_warnings(timeline: Timeline) -> list[str]:
    """Warn where yearly stamps drift so far that one is named after another year than its own."""
    if timeline.unit != "year" or timeline.dates is None or not timeline.even:
        return []
    years = timeline.dates.astype("datetime64[Y]").astype(float) + 1970
    moved = np.flatnonzero((years != timeline.values) & ~np.isnat(timeline.dates))
    if not len(moved):
        return []
    day, year = timeline.dates[moved[-1]].astype("datetime64[D]"), timeline.label(moved[-1])
    return [f"the dates are one year apart but drift over New Year, so {day} counts as {year}"]
