"""Local times that pass through a change of clocks, so that an hour in autumn comes twice.

The reader of tables tries `undo_clock_changes` on times that repeat or go back. If daylight saving
time explains that, the series gets its even step again.
"""

from itertools import pairwise

import numpy as np

from trendtools.arrays import Booleans, Integers
from trendtools.series.dates import DAY_SECONDS, Dates

HOUR = 3600
# Clocks change in the night to a Sunday, or in some countries to a Friday or Saturday.
# Weekdays count from 0 for Monday.
WEEKDAYS = (4, 5, 6)
HOURS = (23, 0, 1, 2, 3)
MONTHS = (2, 3, 4, 9, 10, 11)
# Clocks go back at most once in so many seconds.
SHORTEST_SUMMER = 150 * DAY_SECONDS


def may_change_clocks(moments: Dates) -> Booleans:
    """Return which moments lie in a month, on a weekday and at an hour when clocks may change."""
    seconds = moments.astype("datetime64[s]").astype(np.int64)
    # 1 January 1970 was a Thursday.
    weekdays = (seconds // DAY_SECONDS + 3) % 7
    months = moments.astype("datetime64[M]").astype(np.int64) % 12 + 1
    is_night = np.isin(seconds // HOUR % 24, HOURS)
    return np.asarray(is_night & np.isin(weekdays, WEEKDAYS) & np.isin(months, MONTHS))


def undo_clock_changes(moments: Dates) -> Dates | None:
    """Return times, in the order of their rows, as the clock of the earliest row would show them.

    The result is None unless the times go back, and only by an hour at a change of clocks.
    """
    seconds = moments.astype("datetime64[s]").astype(np.int64)
    steps = np.diff(seconds)
    if len(steps) < 3:
        return None
    usual = float(np.median(steps))
    if usual < 0:
        rising = undo_clock_changes(moments[::-1])
        return None if rising is None else rising[::-1]
    autumns = np.flatnonzero(steps <= 0)
    if not 0 < usual <= HOUR or not len(autumns):
        return None
    may_be_change = may_change_clocks(moments[1:])
    is_one_hour_back = (steps[autumns] > -HOUR) & (steps[autumns] <= usual - HOUR)
    if not (may_be_change[autumns] & is_one_hour_back).all():
        return None
    if (np.diff(seconds[autumns]) < SHORTEST_SUMMER).any():
        return None
    springs = find_springs(steps, usual, autumns, may_be_change)
    if springs is None:
        return None

    shifts = np.zeros(len(steps), np.int64)
    shifts[autumns] = HOUR
    shifts[springs] = -HOUR
    offsets = np.append(0, np.cumsum(shifts))
    return np.asarray((seconds + offsets).astype("datetime64[s]"))


def find_springs(
    steps: Integers, usual: float, autumns: Integers, may_be_change: Booleans
) -> list[int] | None:
    """Return the steps at which the clocks went forward, given those at which they went back.

    Between two autumns there must be a spring. The result is None if there is no room for one.
    """
    skips_hour = may_be_change & (steps == usual + HOUR)
    has_room = steps >= usual + HOUR
    springs = []
    edges = [0, *autumns.tolist(), len(steps)]
    for number, (begin, end) in enumerate(pairwise(edges)):
        is_between_autumns = 0 < number < len(autumns)
        if skips_hour[begin:end].any():
            springs.append(begin + int(skips_hour[begin:end].argmax()))
        elif is_between_autumns:
            if not has_room[begin:end].any():
                return None
            # The clocks went forward while no readings were taken, so the longest gap is used.
            springs.append(begin + int(steps[begin:end].argmax()))
    return springs
