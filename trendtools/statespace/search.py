"""Where the search for the maximum likelihood looks: an axis for each parameter, and starts.

The likelihood can have several maxima. So the optimiser starts from points that are spread over a
box, and then scans along each axis for a better maximum. A method describes each free parameter
with a `FreeParameter`, and gives these and the starts to `engine.Engine`.

The optimiser works in coordinates x. A variance ratio is unit (e^x - 1), which is a log scale that
still reaches 0. Any other parameter is unit x.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats

# A descent costs many evaluations, so it starts only from the best of this many points.
SCREENED_PER_START = 12
# The old TrendSpotter program made no more starts than this.
MAX_STARTS = 100

# An open axis is scanned in equal steps of x up to this ratio. Beyond it the noise hardly matters,
# so a few ratios suffice.
OPEN_SCAN_DENSE_UP_TO = 100
OPEN_SCAN_STEP = 1.5
OPEN_SCAN_LARGE_RATIOS = (1e3, 1e5)
# A capped axis is scanned more finely, because a tune-in can make the maxima narrow.
CAPPED_SCAN_STEP = 0.25
CAPPED_SCAN_LINEAR_STEPS = 40
# The log scale stops this far below the cap, which the linear scale already holds.
CAPPED_SCAN_GAP = 0.01
# The number is odd, so that the scan holds the middle of the range.
COEFFICIENT_SCAN_POINTS = 21
# The iteration for the golden ratio gains at least half a digit a step, so these are plenty.
GOLDEN_RATIO_ITERATIONS = 40


class FreeParameter(NamedTuple):
    """The axis of a parameter that is estimated.

    `unit` turns a coordinate into the parameter. `scan` has the rising coordinates at which the
    likelihood is scanned. Its first and last are the bounds of the search.
    """

    unit: float
    scan: Floats


def make_open_ratio_axis(unit: float, largest: float) -> FreeParameter:
    """Return the axis of a variance ratio from 0 to `largest`, which stands for infinity."""
    dense = np.arange(0.0, np.log1p(OPEN_SCAN_DENSE_UP_TO / unit), OPEN_SCAN_STEP)
    sparse = np.log1p(np.array([*OPEN_SCAN_LARGE_RATIOS, largest]) / unit)
    return FreeParameter(unit, np.append(dense, sparse))


def make_capped_ratio_axis(unit: float, cap: float) -> FreeParameter:
    """Return the axis of a variance ratio from 0 to `cap`.

    It is scanned on both a log and a linear scale, so that a narrow maximum is found near either
    end.
    """
    at_cap = np.log1p(cap / unit)
    on_log_scale = np.arange(0.0, at_cap - CAPPED_SCAN_GAP, CAPPED_SCAN_STEP)
    even_ratios = np.linspace(0, cap, CAPPED_SCAN_LINEAR_STEPS + 1)[1:]
    on_linear_scale = np.log1p(even_ratios / unit)
    return FreeParameter(unit, np.sort(np.concatenate([on_log_scale, on_linear_scale])))


def make_coefficient_axis(unit: float, lower: float, upper: float) -> FreeParameter:
    """Return the axis of a parameter that is no variance ratio. It is scanned in equal steps."""
    return FreeParameter(unit, np.linspace(lower, upper, COEFFICIENT_SCAN_POINTS) / unit)


def interpolate_scan(axis: FreeParameter, fractions: Floats) -> Floats:
    """Return the coordinates that lie these fractions of the way through the points of a scan."""
    return np.interp(fractions, np.linspace(0, 1, len(axis.scan)), axis.scan)


def stack_scans(axes: Sequence[FreeParameter]) -> Floats:
    """Return the scans as the rows of one matrix. Shorter ones are interpolated to fill it."""
    if not axes:
        # The columns of the two bounds must exist, even with nothing to estimate.
        return np.zeros((0, 2))
    longest = max(len(axis.scan) for axis in axes)
    fractions = np.linspace(0, 1, longest)
    return np.array([interpolate_scan(axis, fractions) for axis in axes])


def spread_starts(axes: Sequence[FreeParameter], count: int) -> Floats:
    """Return `count` points, one to a row, that fill the box of the axes evenly.

    They are a Kronecker sequence, which needs no random numbers. In d dimensions, point n lies at
    the fraction (1/2 + n / g^k) mod 1 of axis k. The generalised golden ratio g solves
    g^(d+1) = g + 1.
    """
    dimensions = len(axes)
    golden_ratio = 2.0
    for _ in range(GOLDEN_RATIO_ITERATIONS):
        golden_ratio = (1 + golden_ratio) ** (1 / (dimensions + 1))
    strides = golden_ratio ** -np.arange(1.0, dimensions + 1)
    fractions = (0.5 + np.outer(np.arange(count), strides)) % 1
    coordinates = [interpolate_scan(axis, column) for axis, column in zip(axes, fractions.T)]
    return np.column_stack(coordinates)


def count_legacy_starts(free: int) -> int:
    """Return 2^free + 5, the number of starts (NSRCH) of TrendSpotter for `free` parameters."""
    return min(MAX_STARTS, (1 << free) + 5)
