"""The chance that a reading lies above or below a level."""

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
        with np.errstate(divide="ignore", over="ignore"):
            return cls(level, time, chance, lower, upper, 1 / chance, 1 / upper, 1 / lower, below)


def on_model_scale(keyword: str, level: float, log: bool) -> float:
    if log and level <= 0:
        raise arguments.wrong(keyword, "positive after a log", level)
    return math.log(level) if log else level


def exceedance(
    level: float, time: Floats, scores: Floats, ahead: Floats, below: bool
) -> Exceedance:
    """Return the chances that follow from normal `scores` of the expected value beyond the level.

    `scores` has a row for the estimate and one for each of its limits. The last times are those of
    forecasts, whose own chances are given as `ahead`.
    """
    from scipy.special import ndtr

    chances = ndtr(scores)
    chances[0, len(time) - len(ahead) :] = ahead
    # Far in a tail, the forecast's own chance can lie outside the limits.
    return Exceedance.of(level, time, chances[0], chances.min(axis=0), chances.max(axis=0), below)
