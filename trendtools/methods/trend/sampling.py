"""Which seasons the dates of each series stand for, and whether they hide the trend.

`blocks.make_tables` calls this for dated series. It looks at the dates alone, and never at values.
"""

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
# Averaged blocks stand for the whole year only if all twelve months are sampled.
MOST_MONTHS_OF_PARTIAL_BLOCKS = 11
# A season shows only when it repeats. This is two years, less what leap days and rounding may take.
FEWEST_YEARS = 1.99


class Sampling(NamedTuple):
    """What the dates of one series imply.

    `notes` say which months the level stands for, if not all. `confounded_season` is the reason,
    if any, why the dates cannot tell the season from the trend.
    """

    notes: tuple[str, ...] = ()
    confounded_season: str | None = None


def describe_sampling(
    calendar: Calendar, used: Booleans, steps: Floats, averaging: Averaging, unit: str
) -> list[Sampling]:
    """Describe each series, which has the readings that are `used` (dates x series).

    `steps` has the usual step of each, in years. `averaging` has the kind of block that was chosen,
    and `unit` is that of the readings' times.
    """
    first_rows = used.argmax(axis=0)
    last_rows = len(used) - 1 - used[::-1].argmax(axis=0)
    spans = calendar.times[last_rows] - calendar.times[first_rows]
    samplings = [Sampling()] * used.shape[1]

    is_sampled = grouping.find_sampled_months(calendar.months, used)
    most_months = MOST_MONTHS_OF_PARTIAL_BLOCKS if averaging.per else MOST_MONTHS_OF_A_SEASON
    is_partial = is_sampled.sum(axis=0) <= most_months
    # A yearly or quarterly value is dated in one month, but stands for its whole period.
    is_partial &= (steps <= LONGEST_STEP) & (unit != "quarter")
    if not averaging.months:
        # It goes without saying that a series of under a year lacks some months.
        is_partial &= spans >= 1
    for series in np.flatnonzero(is_partial).tolist():
        months = name_months(grouping.list_months(is_sampled[:, series]))
        samplings[series] = Sampling(notes=(f"the level stands for {months} alone",))

    is_short = spans + steps < FEWEST_YEARS
    is_confounded = is_short | ~thirds_share_a_month(calendar, used)
    for series in np.flatnonzero(is_confounded).tolist():
        if calendar.only(used[:, series]).is_yearly:
            # Yearly values have no season, even if their dates drift through the months.
            continue
        if is_short[series]:
            reason = "the dates span under two years"
        else:
            reason = "the first and last thirds of the readings share no calendar month"
        samplings[series] = samplings[series]._replace(confounded_season=reason)
    return samplings


def thirds_share_a_month(calendar: Calendar, used: Booleans) -> Booleans:
    """Return whether the first and last thirds of each series' readings share a calendar month.

    If they do not, a difference between them may as well come from the season as from a trend.
    """
    ranks = np.cumsum(used, axis=0, dtype=np.int32)
    reading_counts = ranks[-1]
    third = np.maximum(reading_counts // 3, 1)
    early = grouping.count_by_month(calendar.months, used & (ranks <= third))
    late = grouping.count_by_month(calendar.months, used & (ranks > reading_counts - third))
    return np.asarray(((early > 0) & (late > 0)).any(axis=0))
