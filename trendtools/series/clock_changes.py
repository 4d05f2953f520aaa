"""Local times that pass through a change of clocks, so that an hour in autumn comes twice."""

from itertools import pairwise

import numpy as np

from trendtools.arrays import Booleans
from trendtools.series.dates import Dates

HOUR = 3600
# Clocks change in the night to a Sunday, or in some countries to a Friday or Saturday.
WEEKDAYS = (4, 5, 6)
HOURS = (23, 0, 1, 2, 3)
MONTHS = (2, 3, 4, 9, 10, 11)
# Clocks go back at most once in so many seconds.
SHORTEST_SUMMER = 150 * 86400


def may_change_clocks(moments: Dates) -> Booleans:
    seconds = moments.astype("datetime64[s]").astype(np.int64)
    weekdays = (seconds // 86400 + 3) % 7
    months = moments.astype("datetime64[M]").astype(np.int64) % 12 + 1
    is_night = np.isin(seconds // HOUR % 24, HOURS)
    return np.asarray(is_night & np.isin(weekdays, WEEKDAYS) & np.isin(months, MONTHS))


def on_first_clock(moments: Dates) -> Dates | None:
    """Return times, in the order of their rows, as the clock of the first row would show them.

    The result is None unless the times go back, and only by an hour at a change of clocks.
    """
    seconds = moments.astype("datetime64[s]").astype(np.int64)
    steps = np.diff(seconds)
    if len(steps) < 3:
        return None
    if np.median(steps) < 0:
        found = on_first_clock(moments[::-1])
        return None if found is None else found[::-1]
    usual = np.median(steps)
    back = np.flatnonzero(steps <= 0)
    if not 0 < usual <= HOUR or not len(back):
        return None
    is_change = may_change_clocks(moments[1:])
    is_one_hour = (steps[back] > -HOUR) & (steps[back] <= usual - HOUR)
    if not (is_change[back] & is_one_hour).all():
        return None
    if (np.diff(seconds[back]) < SHORTEST_SUMMER).any():
        return None

    shifts = np.zeros(len(steps), np.int64)
    shifts[back] = HOUR
    has_room = steps >= usual + HOUR
    is_spring = is_change & (steps == usual + HOUR)
    edges = [0, *back.tolist(), len(steps)]
    for number, (begin, end) in enumerate(pairwise(edges)):
        springs = begin + np.flatnonzero(is_spring[begin:end])
        is_between = 0 < number < len(back)
        if len(springs):
            shifts[springs[0]] = -HOUR
        elif is_between and has_room[begin:end].any():
            # The clocks went forward while no readings were taken.
            shifts[begin + steps[begin:end].argmax()] = -HOUR
        elif is_between:
            return None
    offsets = np.append(0, np.cumsum(shifts))
    return np.asarray((seconds + offsets).astype("datetime64[s]"))
