"""The answers that `trend` and `kalman` share: chances of a level, and classes of change."""

import math
from dataclasses import dataclass

from trendtools.arrays import Floats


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


@dataclass(frozen=True, eq=False)
class Classification:
    """The change from each earlier time of the result's `span` to its last.

    Attributes
    ----------
    time : ndarray
        The earlier times.
    rate, lower, upper : ndarray
        The factor of change per unit of time (a year, for dates), and its 95% limits.
    classes : tuple of (str or None)
        Such as "moderate increase" or "stable"; None where the trend is not positive.
    """

    time: Floats
    rate: Floats
    lower: Floats
    upper: Floats
    classes: tuple[str | None, ...]


def change_class(lower: float, upper: float) -> str | None:
    """The classes of Soldaat et al. (2007), tried in this order."""
    if math.isnan(lower) or math.isnan(upper):
        return None
    tests = {
        "strong increase": lower > 1.05,
        "steep decline": upper < 0.95,
        "moderate increase": lower > 1,
        "moderate decline": upper < 1,
        "stable": lower >= 0.95 and upper <= 1.05,
    }
    return next((name for name, holds in tests.items() if holds), "uncertain")
