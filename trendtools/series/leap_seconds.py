"""The leap seconds that times in CF's `utc` calendar include."""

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
    leaps = (np.sort(np.array(months, "datetime64[s]")) - origin) / np.timedelta64(1, "s")
    before = np.count_nonzero(leaps <= 0)
    passed = np.searchsorted(leaps + np.arange(len(leaps)) - before + 0.5, elapsed) - before
    plain = elapsed - passed
    on_minute = [np.count_nonzero(np.rint(one) % 60 == 0) for one in (plain, elapsed)]
    return plain if on_minute[0] > on_minute[1] else elapsed
