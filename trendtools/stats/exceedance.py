"""The chance that a reading lies above or below a level.

`trend` and `kalman` share the options `exceed` and `below`, which are declared here. After its fit,
each method passes the normal scores of its expected values, and keeps the `Exceedance`.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from trendtools import arguments
from trendtools.arguments import Option, Real
from trendtools.arrays import Floats

ExceedOption = Annotated[
    Real | None, Option.number("Give the chance that a value exceeds LEVEL.", "LEVEL")
]
BelowOption = Annotated[
    Real | None, Option.number("Give the chance that a value stays below LEVEL.", "LEVEL")
]


@dataclass(frozen=True, eq=False)
class Exceedance:
    """The chance that a reading exceeds a level, or stays below it.

    Attributes
    ----------
    level : float
        In the readings' own units.
    time : ndarray
        The times of the readings, then of the forecasts.
    chance, lower, upper : ndarray
        The chance at each time, and its 95% limits. At a forecast time it comes from the
        forecast's own distribution.
    return_period, return_period_lower, return_period_upper : ndarray
        1 / chance, in steps, and its 95% limits.
    below : bool
        Whether it is the chance of staying below.
    """

    level: float
    time: Floats
    chance: Floats
    lower: Floats
    upper: Floats
    return_period: Floats
    return_period_lower: Floats
    return_period_upper: Floats
    below: bool = False

    @classmethod
    def of(
        cls, level: float, time: Floats, chance: Floats, lower: Floats, upper: Floats, below: bool
    ) -> "Exceedance":
        """Complete some chances with their return periods, which are 1 / chance."""
        with np.errstate(divide="ignore", over="ignore"):
            return cls(
                level=level,
                time=time,
                chance=chance,
                lower=lower,
                upper=upper,
                return_period=1 / chance,
                # The largest chance gives the shortest period.
                return_period_lower=1 / upper,
                return_period_upper=1 / lower,
                below=below,
            )


def to_model_scale(keyword: str, level: float, log: bool) -> float:
    """Take a level in the readings' units to the scale of the fit. `keyword` names its option."""
    if log and level <= 0:
        raise arguments.make_option_error(keyword, "positive after a log", level)
    return math.log(level) if log else level


def compute_exceedance(
    level: float, time: Floats, scores: Floats, ahead: Floats, below: bool
) -> Exceedance:
    """Return the chances that follow from normal `scores` of the expected value beyond the level.

    A score is that distance over the noise's standard deviation. `scores` has a row for the
    estimate and one for each end of its 95% interval. The last times are those of forecasts, whose
    own chances are given as `ahead`.
    """
    from scipy.special import ndtr

    chances = ndtr(scores)
    first_forecast = len(time) - len(ahead)
    chances[0, first_forecast:] = ahead
    # Far in a tail, the forecast's own chance can lie outside the interval, which is then widened.
    lower = chances.min(axis=0)
    upper = chances.max(axis=0)
    return Exceedance.of(level, time, chances[0], lower, upper, below)
