"""The classes of change of Soldaat et al., from strong increase to steep decline."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from trendtools.arguments import Option
from trendtools.arrays import Floats
from trendtools.errors import InputError

ClassifyOption = Annotated[
    bool, Option.switch("Class the yearly change, from strong increase to steep decline.")
]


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
    """Return the classes of Soldaat et al. (2007), tried in this order."""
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


def positive_levels(trend: Floats) -> Floats:
    """Return the trend before its last time, with NaN where it is not positive."""
    if trend[-1] <= 0:
        raise InputError(
            "a rate of change needs a positive trend, as of a count or an index; "
            "this one ends at or below 0"
        )
    return np.where(trend[:-1] > 1e-15 * trend[-1], trend[:-1], np.nan)


def log_ratio_sd(
    earlier: Floats, last: float, earlier_sd: Floats, last_sd: Floats, change_sd: Floats
) -> Floats:
    """Return the standard deviation of ln(last / earlier), by the delta method."""
    covariance = (last_sd**2 + earlier_sd**2 - change_sd**2) / 2
    variance = (last_sd / last) ** 2 + (earlier_sd / earlier) ** 2
    return np.sqrt(np.abs(variance - 2 * covariance / (last * earlier)))


def classification(time: Floats, log_ratios: Floats) -> Classification:
    """Class ln(trend at the last time / at each earlier one), given as estimates and two limits."""
    with np.errstate(over="ignore"):
        rate, lower, upper = np.exp(log_ratios / (time[-1] - time[:-1]))
    classes = tuple(map(change_class, lower.tolist(), upper.tolist()))
    return Classification(time[:-1], rate, lower, upper, classes)
