"""Warnings that name the option for another kind of readings, where the data look like it.

The `hints` method of a kind calls these after the fit, and a batch calls the first two for many
series at once. They change no result.
"""

import math
import re

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import Floats, Integers
from trendtools.stats.distributions import chi_squared_tail

# Names that suggest maxima. Rx1day, Rx5day and TXx are climate indices of yearly maxima.
MAXIMA = re.compile(
    r"(?<![a-z])(max(imum|ima)?|a?max|peaks?|highest|rx[15]day|txx)(?![a-z])", re.IGNORECASE
)
# A name such as "mean daily maximum" is no extreme, although it holds the word.
MEANS = re.compile(r"mean|avg|average|daily", re.IGNORECASE)
# Whole numbers with at least this share of zeros look like counts, and are far from normal.
ZERO_SHARE = 0.2
# Blocks with a larger total are close to normal, however many zeros they hold.
LARGEST_TOTAL = 200
# The two-sided 1% point of the normal distribution.
SKEWNESS_POINT = 2.576
# Residuals are too small if their mean square, in standard errors, is at most the first number,
# and a chi-squared test agrees. That test allows the trend so many degrees of freedom.
SMALL_MEAN_SQUARE = 1 / 4
SMALL_SCATTER_TAIL = 0.999
TREND_FREEDOM = 4


def count_warnings_by_series(readings: Floats, blocks: Integers | int) -> list[list[str]]:
    """Return a list for each series (series x times), with a warning if it looks like counts.

    That is, it has small whole numbers from 0, of which many but not all are 0. `blocks` is the
    number of blocks in each series.
    """
    warnings: list[list[str]] = [[] for _ in range(len(readings))]
    is_zero = readings == 0
    if not is_zero.any():
        return warnings
    reading_counts = (~np.isnan(readings)).sum(axis=1)
    zero_shares = is_zero.sum(axis=1) / np.maximum(reading_counts, 1)
    is_small = np.nansum(readings, axis=1) <= LARGEST_TOTAL * blocks
    is_candidate = (zero_shares >= ZERO_SHARE) & (zero_shares < 1) & is_small
    for series in np.flatnonzero(is_candidate).tolist():
        values = readings[series]
        is_no_count = (values < 0) | (np.floor(values) < values)
        if not is_no_count.any():
            warnings[series].append(
                f"the values are whole numbers, and {zero_shares[series]:.0%} of them are 0; "
                f"if they are counts, give {spell_option('counts', True)}"
            )
    return warnings


def looks_like_maxima(name: str) -> bool:
    return bool(MAXIMA.search(name)) and not MEANS.search(name)


def maxima_warnings(name: str) -> list[str]:
    """Warn if the name of a series of yearly values suggests that they are maxima."""
    if looks_like_maxima(name):
        extremes_option = spell_option("extremes", True)
        return [f"{name} looks like yearly maxima; for return levels, give {extremes_option}"]
    return []


def skewness_score(values: Floats) -> float:
    """Return D'Agostino's score of the skewness, which is standard normal for normal values.

    The sample skewness is scaled to unit variance. A Johnson SU transformation then removes the
    kurtosis that the scaled skewness has in samples of size n.
    """
    n = len(values)
    centred = values - values.mean()
    skewness = np.mean(centred**3) / np.mean(centred**2) ** 1.5
    scaled = skewness * math.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    numerator = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3)
    kurtosis = numerator / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w_squared = math.sqrt(2 * (kurtosis - 1)) - 1
    transformed = math.asinh(scaled * math.sqrt((w_squared - 1) / 2))
    return transformed / math.sqrt(math.log(w_squared) / 2)


def skewness_warnings(residuals: Floats) -> list[str]:
    """Warn if the residuals are significantly skewed, since chances assume that they are not."""
    if not residuals.any():
        return []
    # The scaling changes no skewness, and keeps the cubes from overflowing.
    scaled = residuals / np.abs(residuals).max()
    if abs(skewness_score(scaled)) < SKEWNESS_POINT:
        return []
    return [
        "the residuals are skewed, but the chances take them as normal; if the readings are "
        f"maxima, give {spell_option('extremes', True)}, or {spell_option('how', 'min')} for minima"
    ]


def small_scatter_warnings(scores: Floats) -> list[str]:
    """Warn if the residuals, in standard errors, are too small for those to be independent."""
    squares = float(scores @ scores)
    if squares > SMALL_MEAN_SQUARE * len(scores):
        return []
    if chi_squared_tail(squares, len(scores) - TREND_FREEDOM) < SMALL_SCATTER_TAIL:
        return []
    return [
        "the readings scatter far less than their standard errors, so those are too large or not "
        "independent, as in a smoothed or reconstructed series; the trend may then be too stiff"
    ]
