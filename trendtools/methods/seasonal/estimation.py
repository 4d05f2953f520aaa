"""The search for the maximum likelihood, as `selection`, `monthly` and `no_season` all use it.

The parameters of a model are qm and qs, the variances of the trend's and the season's shocks over
that of the noise, and then the coefficients of its seasonal polynomial, here called roots. The
variance of the noise is concentrated out of the likelihood.

The optimiser works in coordinates: LOG_OFFSET + ln q for a ratio, and root / ROOT_UNIT for a root.
Starts and optima are in these coordinates, and have an entry for every parameter, free or not.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.statespace.engine import Engine, Smoothed
from trendtools.statespace.search import FreeParameter

# These are the places of the two ratios among the parameters, and of the first root after them.
TREND_RATIO = 0
SEASONAL_RATIO = 1
FIRST_ROOT = 2

# The kernel's coordinate for a ratio is ln(1 + q / unit). With a unit as small as
# exp(-LOG_OFFSET), that is LOG_OFFSET + ln q.
LOG_OFFSET = 40.0
# A root has a much narrower range than ln q, so it moves in smaller units.
ROOT_UNIT = 0.1
# A root that is not free stays at this coordinate, where it is 1.
UNIT_ROOT_COORDINATE = 1 / ROOT_UNIT
# Beyond this size of ln q, one variance is negligible beside the other.
LOG_RATIO_BOUND = 16
# A root may pass 1, so that a unit root lies inside the range and a growing pattern can show.
ROOT_BOUND = 1.5
# With gaps, a root of 0 could leave a seasonal state that no reading identifies.
LEAST_ROOT_WITH_GAPS = 0.01

# The likelihood has several maxima, so a search starts from each of these pairs (ln qm, ln qs).
LOG_RATIO_STARTS = ((-2, -2), (2, 0), (-4, -8))
# A descent stops when -2 ln L gains less than its tolerance. The descents from the many starts
# are rough, to save time, and only the last one is fine.
ROUGH_TOLERANCE = 1e-3
FINE_TOLERANCE = 1e-7


class FitCriteria(NamedTuple):
    """The measures by which fitted models are compared."""

    log_likelihood: float
    aic: float
    bic: float


def standardise_series(values: Floats) -> tuple[Floats, float]:
    """Subtract the last value and scale the rest to within -1 to 1. Return them and the scale.

    The paper's likelihood starts its trend at the last reading, which is therefore made 0.
    """
    scale = float(np.nanmax(np.abs(values - values[-1])))
    return (values - values[-1]) / scale, scale


def build_search_axes(free: Sequence[int], least_root: float) -> dict[int, FreeParameter]:
    """Return the unit and the bounds of each parameter whose place is in `free`."""
    ratio_bounds = np.array([LOG_OFFSET - LOG_RATIO_BOUND, LOG_OFFSET + LOG_RATIO_BOUND])
    ratio = FreeParameter(math.exp(-LOG_OFFSET), ratio_bounds)
    root = FreeParameter(ROOT_UNIT, np.array([least_root, ROOT_BOUND]) / ROOT_UNIT)
    return {place: ratio if place < FIRST_ROOT else root for place in free}


def descend(
    engine: Engine, starts: Sequence[Floats], starts_per_descent: int, tolerance: float
) -> Floats:
    """Minimise -2 ln L from these starts, and return the coordinates of the best optimum.

    The starts are taken in groups of `starts_per_descent`, and only the best of each group is
    followed downhill. The engine is left at the optimum, so its estimates can be read from it.
    """
    free = np.asarray(engine.likelihood.free)
    engine.minimiser.tolerance = tolerance
    bounded_starts = np.array(starts)[:, free].clip(*engine.bounds)
    engine.estimate(np.ascontiguousarray(bounded_starts), starts_per_descent, scan=False)
    optimum = np.full(len(engine.parameters), UNIT_ROOT_COORDINATE)
    optimum[free] = engine.best
    return optimum


def compute_criteria(engine: Engine, scale: float, readings: int, parameters: int) -> FitCriteria:
    """Return the criteria of the engine's fit, for the series before it was divided by `scale`.

    AIC is -2 ln L + 2k and BIC is -2 ln L + k ln T, for k `parameters` and T `readings`.
    """
    # The kernel's concentrated likelihood leaves out these constants, which each term has.
    constant = math.log(2 * math.pi) + 1 + 2 * math.log(scale)
    concentrated = engine.log_lc()
    deviance = concentrated + engine.likelihood.count * constant
    return FitCriteria(
        log_likelihood=-deviance / 2,
        aic=deviance + 2 * parameters,
        bic=deviance + parameters * math.log(readings),
    )


def run_smoother(engine: Engine, readings: Floats) -> Smoothed:
    """Smooth all the readings, with the parameters that the engine was given."""
    last_step = len(readings) - 1
    return engine.smooth(readings, last_step, last_step)
