"""The classes of change of Soldaat et al., from strong increase to steep decline.

`trend` and `kalman` estimate ln(last trend / earlier trend) for each earlier time, and pass it here
for their option `classify`. The source is Soldaat et al. (2007), "Smoothing and trend detection in
waterbird monitoring data using structural time-series analysis and the Kalman filter".
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from trendtools.arguments import Option
from trendtools.arrays import Floats
from trendtools.errors import InputError

# The classes call a change of more than 5% a year strong or steep.
STRONG_INCREASE = 1.05
STEEP_DECLINE = 0.95
# A level below this share of the last one is 0 but for rounding.
ROUNDING_SHARE = 1e-15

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


def classify_change(lower: float, upper: float) -> str | None:
    """Return the class of a yearly factor of change that has this 95% interval, if it has one."""
    if math.isnan(lower) or math.isnan(upper):
        return None
    if lower > STRONG_INCREASE:
        return "strong increase"
    if upper < STEEP_DECLINE:
        return "steep decline"
    if lower > 1:
        return "moderate increase"
    if upper < 1:
        return "moderate decline"
    if lower >= STEEP_DECLINE and upper <= STRONG_INCREASE:
        return "stable"
    return "uncertain"


def take_positive_levels(trend: Floats) -> Floats:
    """Return the trend before its last time, with NaN where it is not positive.

    A factor of change is a ratio of two levels, which has a meaning only if both are positive.
    """
    if trend[-1] <= 0:
        raise InputError(
            "a rate of change needs a positive trend, as of a count or an index; "
            "this one ends at or below 0"
        )
    earlier = trend[:-1]
    return np.where(earlier > ROUNDING_SHARE * trend[-1], earlier, np.nan)


def log_ratio_sd(
    earlier: Floats, last: float, earlier_sd: Floats, last_sd: Floats, change_sd: Floats
) -> Floats:
    """Return the standard deviation of ln(last / earlier), by the delta method.

    `change_sd` is that of last - earlier, from which the covariance of the two levels follows.
    """
    covariance = (last_sd**2 + earlier_sd**2 - change_sd**2) / 2
    relative_variances = (last_sd / last) ** 2 + (earlier_sd / earlier) ** 2
    variance = relative_variances - 2 * covariance / (last * earlier)
    # Rounding can take a variance near 0 just below it.
    return np.sqrt(np.abs(variance))


def classify_changes(time: Floats, log_ratios: Floats) -> Classification:
    """Class the change from each earlier time to the last.

    `log_ratios` has three rows: ln(last trend / earlier trend), and the two ends of its interval.
    """
    elapsed = time[-1] - time[:-1]
    with np.errstate(over="ignore"):
        rate, lower, upper = np.exp(log_ratios / elapsed)
    classes = tuple(map(classify_change, lower.tolist(), upper.tolist()))
    return Classification(time[:-1], rate, lower, upper, classes)
