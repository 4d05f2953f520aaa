"""The Mann-Kendall test and Sen's slope, for one season or several.

The seasonal form is that of Hirsch, Slack and Smith, "Techniques of trend analysis for monthly
water quality data". The limits are those of Gilbert, "Statistical Methods for Environmental
Pollution Monitoring". `methods/trend/ranks.py` chooses the values, and calls `mann_kendall`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.stats.distributions import Z95

# Non-detects are tried just outside the measured values and far outside, at these multiples of
# their range. Sen's slope is only given if it then moves by less than a share of its interval.
NEAR_DISTANCE = 1e-6
FAR_DISTANCE = 10
SLOPE_LEEWAY = 0.25
# Values tie if they agree in so many of the 53 bits of the largest one.
TIE_BITS = 44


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


def mann_kendall(times: Floats, values: Floats, seasons: Integers) -> Kendall:
    """Test for a monotonic trend. Only values with one label in `seasons` are compared.

    Within a season the times rise, and none is repeated. An infinite value stands for a non-detect,
    which is only known to rank lowest or highest. Sen's slope is NaN if it rests on those.
    """
    is_measured = np.isfinite(values)
    if is_measured.all():
        return run_finite_test(times, values, seasons)

    lowest = highest = 0.0
    if is_measured.any():
        lowest = values[is_measured].min()
        highest = values[is_measured].max()
    value_range = highest - lowest if highest > lowest else 1.0

    def run_with_non_detects_at(distance: float) -> Kendall:
        margin = distance * value_range
        return run_finite_test(times, values.clip(lowest - margin, highest + margin), seasons)

    # The ranks, and so the test, are the same in both runs. Only the slopes differ.
    near = run_with_non_detects_at(NEAR_DISTANCE)
    far = run_with_non_detects_at(FAR_DISTANCE)
    # Two non-detects tie, and give a slope of 0 that was never measured.
    may_be_tie = near.slope == 0 and np.count_nonzero(~is_measured) > 1
    slope_moves = abs(far.slope - near.slope) > SLOPE_LEEWAY * (near.upper - near.lower)
    if may_be_tie or slope_moves:
        return replace(near, slope=math.nan, lower=math.nan, upper=math.nan)
    return replace(near, lower=min(near.lower, far.lower), upper=max(near.upper, far.upper))


def run_finite_test(times: Floats, values: Floats, seasons: Integers) -> Kendall:
    """Run the test, and find Sen's slope, for values that are all finite.

    S, its variance and the denominator of tau-b are each summed over the seasons.
    """
    groups = [np.flatnonzero(seasons == season) for season in np.unique(seasons)]
    groups = [rows for rows in groups if len(rows) > 1]
    if not groups:
        raise InputError("the Kendall test has no two values to compare")
    caps.MAX_KENDALL_PAIRS.check(sum(math.comb(len(rows), 2) for rows in groups))
    values = merge_near_ties(values)

    variance = 0.0
    tau_denominator = 0.0
    for rows in groups:
        _, tie_sizes = np.unique(values[rows], return_counts=True)
        ties = tie_sizes.astype(float)
        # For n values with ties of sizes t, var S = (n(n-1)(2n+5) - sum t(t-1)(2t+5)) / 18.
        count = len(rows)
        without_ties = count * (count - 1) * (2 * count + 5)
        variance += (without_ties - ties @ ((ties - 1) * (2 * ties + 5))) / 18
        pairs = math.comb(count, 2)
        tied_pairs = ties @ (ties - 1) / 2
        tau_denominator += math.sqrt(pairs * (pairs - tied_pairs))

    slopes = sort_pair_slopes(times, values, groups)
    s = int(np.count_nonzero(slopes > 0) - np.count_nonzero(slopes < 0))
    p_value = 1.0
    if s:
        # This is the two-sided normal tail. Taking 1 from |S| corrects for continuity.
        p_value = math.erfc((abs(s) - 1) / math.sqrt(2 * variance))

    # Of N slopes, Gilbert's interval runs from rank (N - C) / 2 to (N + C) / 2 + 1, C = z sd(S).
    middle = len(slopes) / 2
    half_width = Z95 * math.sqrt(variance) / 2
    return Kendall(
        s=s,
        tau=s / tau_denominator if tau_denominator else 0.0,
        p_value=p_value,
        slope=interpolate_rank(slopes, middle + 0.5),
        lower=interpolate_rank(slopes, middle - half_width),
        upper=interpolate_rank(slopes, middle + half_width + 1),
        seasons=len(groups),
    )


def merge_near_ties(values: Floats) -> Floats:
    """Give values that differ only by rounding the lowest value among them.

    Means and medians that are equal may differ in their last bits, and must still tie.
    """
    _, exponent = math.frexp(np.abs(values).max())
    tolerance = 2.0 ** (exponent - TIE_BITS)
    order = np.argsort(values)
    ordered = values[order]
    starts_a_tie = np.append(True, np.diff(ordered) > tolerance)
    distinct = ordered[starts_a_tie]
    tie_numbers = np.cumsum(starts_a_tie) - 1
    merged = np.empty_like(values)
    merged[order] = distinct[tie_numbers]
    return merged


def sort_pair_slopes(times: Floats, values: Floats, groups: list[Integers]) -> Floats:
    """Return the slopes between all pairs of rows within each group, in rising order."""
    by_lag = []
    for rows in groups:
        group_times = times[rows]
        group_values = values[rows]
        for lag in range(1, len(rows)):
            rises = group_values[lag:] - group_values[:-lag]
            by_lag.append(rises / (group_times[lag:] - group_times[:-lag]))
    slopes = np.concatenate(by_lag)
    slopes.sort()
    return slopes


def interpolate_rank(ordered: Floats, rank: float) -> float:
    """Return the sorted value at a rank that counts from 1, and need not be whole.

    Outside the values it is infinite, since too few pairs leave an interval open.
    """
    if not 1 <= rank <= len(ordered):
        return math.copysign(math.inf, rank - 1)
    whole_rank = min(int(rank), len(ordered) - 1)
    below = ordered[whole_rank - 1]
    above = ordered[whole_rank]
    return float(below + (rank - whole_rank) * (above - below))
