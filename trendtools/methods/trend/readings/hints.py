"""Warnings that name the flag for a kind of readings, where the data look like that kind."""

import math
import re

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats, Integers
from trendtools.stats.distributions import chi_squared_tail

MAXIMA = re.compile(
    r"(?<![a-z])(max(imum|ima)?|a?max|peaks?|highest|rx[15]day|txx)(?![a-z])", re.IGNORECASE
)
MEANS = re.compile(r"mean|avg|average|daily", re.IGNORECASE)
ZERO_SHARE = 0.2
# Blocks with a larger total are close to normal, however many zeros they hold.
LARGEST_TOTAL = 200
SKEWNESS_POINT = 2.576


def count_hints(readings: Floats, blocks: Integers | int) -> list[list[str]]:
    """Return the warnings of each row of readings, which are taken as plain measurements."""
    found: list[list[str]] = [[] for _ in range(len(readings))]
    if not (is_zero := readings == 0).any():
        return found
    zeros = is_zero.sum(axis=1) / np.maximum((~np.isnan(readings)).sum(axis=1), 1)
    is_small = np.nansum(readings, axis=1) <= LARGEST_TOTAL * blocks
    for series in np.flatnonzero((zeros >= ZERO_SHARE) & (zeros < 1) & is_small).tolist():
        own = readings[series]
        if not ((own < 0) | (np.floor(own) < own)).any():
            found[series].append(
                f"the values are whole numbers, and {zeros[series]:.0%} of them are 0; "
                f"if they are counts, give {option('counts', True)}"
            )
    return found


def looks_like_maxima(name: str) -> bool:
    return bool(MAXIMA.search(name)) and not MEANS.search(name)


def maxima_hints(name: str) -> list[str]:
    """Return the warnings of a series of yearly values with this name."""
    if looks_like_maxima(name):
        return [
            f"{name} looks like yearly maxima; for return levels, give {option('extremes', True)}"
        ]
    return []


def skewness_score(values: Floats) -> float:
    """Return D'Agostino's normal score of the skewness."""
    count, centred = len(values), values - values.mean()
    skewness = np.mean(centred**3) / np.mean(centred**2) ** 1.5
    scaled = skewness * math.sqrt((count + 1) * (count + 3) / (6 * (count - 2)))
    kurtosis = 3 * (count**2 + 27 * count - 70) * (count + 1) * (count + 3)
    square = (
        math.sqrt(2 * (kurtosis / ((count - 2) * (count + 5) * (count + 7) * (count + 9)) - 1)) - 1
    )
    return math.asinh(scaled * math.sqrt((square - 1) / 2)) / math.sqrt(math.log(square) / 2)


def skewness_hints(residuals: Floats) -> list[str]:
    if (
        not residuals.any()
        or abs(skewness_score(residuals / np.abs(residuals).max())) < SKEWNESS_POINT
    ):
        return []
    return [
        "the residuals are skewed, but the chances take them as normal; if the readings are "
        f"maxima, give {option('extremes', True)}, or {option('how', 'min')} for minima"
    ]


def error_hints(scores: Floats) -> list[str]:
    """Warn if the residuals, in standard errors, are too small for those to be independent."""
    squares = float(scores @ scores)
    if squares > len(scores) / 4 or chi_squared_tail(squares, len(scores) - 4) < 0.999:
        return []
    return [
        "the readings scatter far less than their standard errors, so those are too large or not "
        "independent, as in a smoothed or reconstructed series; the trend may then be too stiff"
    ]
