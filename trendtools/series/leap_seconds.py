"""The leap seconds that times in the `utc` calendar of the CF conventions include.

`cf_time` takes them off before it makes dates, because numpy and cftime know no leap seconds.
"""

import numpy as np

from trendtools.arrays import Floats

# A leap second came just before 1 January, or 1 July, of these years.
JANUARIES = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
JULIES = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)


def without_leap_seconds(elapsed: Floats, origin: np.datetime64) -> Floats:
    """Return seconds since `origin` as a calendar with days of one length counts them.

    Many files name this calendar and count no leap seconds. So they are only taken off where
    that puts more of the times on a whole minute.
    """
    months = [f"{year}-01" for year in JANUARIES] + [f"{year}-07" for year in JULIES]
    leap_dates = np.sort(np.array(months, "datetime64[s]"))
    leaps = (leap_dates - origin) / np.timedelta64(1, "s")
    before_origin = np.count_nonzero(leaps <= 0)
    # In elapsed seconds, each leap second comes later by the number of those since the origin.
    leap_middles = leaps + np.arange(len(leaps)) - before_origin + 0.5
    passed = np.searchsorted(leap_middles, elapsed) - before_origin
    corrected = elapsed - passed
    if count_whole_minutes(corrected) > count_whole_minutes(elapsed):
        return corrected
    return elapsed


def count_whole_minutes(seconds: Floats) -> int:
    return int(np.count_nonzero(np.rint(seconds) % 60 == 0))
