"""Which seasons the dates of each series stand for, and whether they hide the trend."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.series import grouping
from trendtools.series.averaging import Averaging
from trendtools.series.calendar import Calendar, name_months

# Readings that lie further apart than this many years have no months to speak of.
LONGEST_STEP = 0.9
# Single readings in more months than this get an annual wave, and so stand for the whole year.
MOST_MONTHS_OF_A_SEASON = 6
# This is two years, less what leap days and rounding may take.
FEWEST_YEARS = 1.99


class Sampling(NamedTuple):
    """`confounded_season` is the reason why the dates cannot tell the season from the trend."""

    notes: tuple[str, ...] = ()
    confounded_season: str | None = None


def describe_sampling(
    calendar: Calendar, used: Booleans, steps: Floats, averaging: Averaging, unit: str
) -> list[Sampling]:
    """Describe each series, which has the readings that are `used` and its own usual step.

    `averaging` has the kind of block that was chosen, and `unit` is that of the readings' times.
    """
    first = used.argmax(axis=0)
    last = len(used) - 1 - used[::-1].argmax(axis=0)
    spans = calendar.times[last] - calendar.times[first]
    found = [Sampling()] * used.shape[1]

    is_sampled = grouping.sampled_months(calendar.months, used)
    most_months = 11 if averaging.per else MOST_MONTHS_OF_A_SEASON
    is_partial = (is_sampled.sum(axis=0) <= most_months) & (steps <= LONGEST_STEP)
    is_partial &= (unit != "quarter") & ((spans >= 1) | bool(averaging.months))
    for series in np.flatnonzero(is_partial).tolist():
        months = name_months(grouping.month_numbers(is_sampled[:, series]))
        found[series] = Sampling((f"the level stands for {months} alone",))

    is_short = spans + steps < FEWEST_YEARS
    for series in np.flatnonzero(is_short | ~thirds_share_a_month(calendar, used)).tolist():
        if calendar.only(used[:, series]).is_yearly:
            continue
        reason = "the first and last thirds of the readings share no calendar month"
        if is_short[series]:
            reason = "the dates span under two years"
        found[series] = found[series]._replace(confounded_season=reason)
    return found


def thirds_share_a_month(calendar: Calendar, used: Booleans) -> Booleans:
    """Return whether the first and last thirds of each series' readings share a calendar month."""
    ranks = np.cumsum(used, axis=0, dtype=np.int32)
    third = np.maximum(ranks[-1] // 3, 1)
    early = grouping.month_counts(calendar.months, used & (ranks <= third))
    late = grouping.month_counts(calendar.months, used & (ranks > ranks[-1] - third))
    return np.asarray(((early > 0) & (late > 0)).any(axis=0))
