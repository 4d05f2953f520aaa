"""The Mann-Kendall test and Sen's slope, for one season or several.

The seasonal form is that of Hirsch, Slack and Smith, "Techniques of trend analysis for monthly
water quality data". The limits are those of Gilbert, "Statistical Methods for Environmental
Pollution Monitoring".
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.stats.distributions import Z95

# How far hidden values may move Sen's slope, as a share of the width of its limits.
SLOPE_LEEWAY = 0.25


@dataclass(frozen=True)
class Kendall:
    """The Mann-Kendall test and Sen's slope. They take the readings as independent.

    Attributes
    ----------
    s : int
        The pairs that rise less those that fall, within each season.
    tau : float
        Kendall's tau-b.
    p_value : float
        Two-sided, corrected for ties and for continuity.
    slope, lower, upper : float
        The median slope of the pairs per unit of time, and its 95% limits. A limit is infinite if
        there are too few pairs. All three are NaN if they rest on values beyond a limit.
    seasons : int
        12 for all months, 4 for quarters, and 1 for the plain test.
    """

    s: int
    tau: float
    p_value: float
    slope: float
    lower: float
    upper: float
    seasons: int


def pair_slopes(times: Floats, values: Floats) -> list[Floats]:
    lags = range(1, len(times))
    return [(values[lag:] - values[:-lag]) / (times[lag:] - times[:-lag]) for lag in lags]


def ranked(ordered: Floats, rank: float) -> float:
    """Return the slope at a rank from 1, which need not be whole."""
    if not 1 <= rank <= len(ordered):
        return math.copysign(math.inf, rank - 1)
    low = min(int(rank), len(ordered) - 1)
    return float(ordered[low - 1] + (rank - low) * (ordered[low] - ordered[low - 1]))


def mann_kendall(times: Floats, values: Floats, seasons: Integers) -> Kendall:
    """Test for a monotonic trend. Only values with one label in `seasons` are compared.

    Within a season the times rise, and none is repeated.
    An infinite value only ranks as the lowest or highest. Sen's slope is NaN if it rests on those.
    """
    if (is_known := np.isfinite(values)).all():
        return of_numbers(times, values, seasons)
    low, high = (values[is_known].min(), values[is_known].max()) if is_known.any() else (0, 0)
    near, far = (
        of_numbers(times, values.clip(low - reach, high + reach), seasons)
        for reach in np.array([1e-6, 10]) * (high - low or 1)
    )
    # Two hidden values tie, and give a slope of 0 that was never measured.
    is_tie = near.slope == 0 and np.count_nonzero(~is_known) > 1
    if is_tie or abs(far.slope - near.slope) > SLOPE_LEEWAY * (near.upper - near.lower):
        return replace(near, slope=math.nan, lower=math.nan, upper=math.nan)
    return replace(near, lower=min(near.lower, far.lower), upper=max(near.upper, far.upper))


def of_numbers(times: Floats, values: Floats, seasons: Integers) -> Kendall:
    groups = [np.flatnonzero(seasons == one) for one in np.unique(seasons)]
    if not (groups := [rows for rows in groups if len(rows) > 1]):
        raise InputError("the Kendall test has no two values to compare")
    caps.MAX_KENDALL_PAIRS.check(sum(math.comb(len(rows), 2) for rows in groups))
    # Means and medians that are equal may differ in their last bits, and must still tie.
    unit = 2.0 ** (math.frexp(np.abs(values).max())[1] - 44)
    order = np.argsort(values)
    is_new = np.append(True, np.diff(values[order]) > unit)
    values = values[order][is_new][np.cumsum(is_new) - 1][np.argsort(order)]
    variance = most = 0.0
    for rows in groups:
        count, ties = len(rows), np.unique(values[rows], return_counts=True)[1].astype(float)
        variance += (
            count * (count - 1) * (2 * count + 5) - ties @ ((ties - 1) * (2 * ties + 5))
        ) / 18
        pairs = math.comb(count, 2)
        most += math.sqrt(pairs * (pairs - ties @ (ties - 1) / 2))
    slopes = np.concatenate(
        [one for rows in groups for one in pair_slopes(times[rows], values[rows])]
    )
    slopes.sort()
    s = int(np.count_nonzero(slopes > 0) - np.count_nonzero(slopes < 0))
    p_value = math.erfc((abs(s) - 1) / math.sqrt(2 * variance)) if s else 1.0
    middle, reach = len(slopes) / 2, Z95 * math.sqrt(variance) / 2
    slope, lower, upper = (
        ranked(slopes, at) for at in (middle + 0.5, middle - reach, middle + reach + 1)
    )
    return Kendall(s, s / most if most else 0.0, p_value, slope, lower, upper, len(groups))
