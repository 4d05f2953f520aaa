"""The least-squares fits for every split m = 1..n-2 together, in O(n), under white or AR(1) noise.

Subtracting rho times the level below whitens the noise and leaves three kinds of row:

    levels 1..m       T1 alone
    level m + 1       the link, (1 - rho) T1 + delta + gamma (z(m+1) - z(m))
    levels above      a straight line in the whitened height

The first and last are separate regressions, found from running sums in which every term is a square, so
nothing cancels. In the coordinates (T1, the line's value at its centre, gamma) their information is diagonal,
and the link is one rank-one update.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats


class Fits(NamedTuple):
    """Over m: the estimates of (T1, delta, gamma), their Q^-1 as [i, j, m], the RSS and ln det Q."""

    estimates: Floats
    inverse: Floats
    rss: Floats
    log_det: Floats


class Running(NamedTuple):
    """Element k describes the first k + 1 points."""

    mean: Floats
    deviation: Floats  # of each point from the mean of those before it
    share: Floats  # the weight with which that deviation's square joins the sum of squares


def running(values: Floats, weights: Floats) -> Running:
    total = np.cumsum(weights)
    mean = values[0] + np.cumsum(weights * (values - values[0])) / total
    return Running(mean, values - np.append(values[0], mean[:-1]), weights * (total - weights) / total)


def running_line(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """For the first k + 1 points: the means of x and y, the sum of squares of x, the slope and the RSS."""
    ones = np.ones(len(x))
    along, up = running(x, ones), running(y, ones)
    spread = np.cumsum(along.share * along.deviation**2)
    safe = np.where(spread > 0, spread, np.inf)
    slope = np.cumsum(along.share * along.deviation * up.deviation) / safe
    # Each point adds its squared error of prediction from the line through those before it.
    error = up.deviation[1:] - slope[:-1] * along.deviation[1:]
    weight = along.share[1:] * np.where(spread[1:] > 0, spread[:-1] / safe[1:], 1.0)
    return along.mean, up.mean, spread, slope, np.append(0.0, np.cumsum(weight * error**2))


def fit_splits(height: Floats, theta: Floats, rho: float = 0.0) -> Fits:
    count, rest = len(height), 1 - rho
    z, y = height - height[-1], theta - theta[0]
    white_z, white_y = z[1:] - rho * z[:-1], y[1:] - rho * y[:-1]

    weights = np.append(1 - rho**2, np.full(count - 3, rest**2))
    below = running(np.append(y[0], white_y[: count - 3] / rest), weights)
    centre, level, spread, slope, upper_rss = (part[::-1] for part in running_line(white_z[:0:-1], white_y[:0:-1]))
    first, second, third = np.cumsum(weights), np.arange(count - 2, 0, -1.0), spread

    # delta = level / rest - T1 - gamma reach
    reach = centre / rest - z[:-2]
    link = np.array([np.full(count - 2, -rho), np.full(count - 2, 1 / rest), z[1:-1] - centre / rest])
    estimates = np.array([below.mean, level, slope])
    error = white_y[:-1] - (link * estimates).sum(axis=0)
    others = np.array([second * third, first * third, first * second])
    determinant = first * second * third + (link**2 * others).sum(axis=0)
    estimates += link * others * (error / determinant)
    rss = np.cumsum(below.share * below.deviation**2) + upper_rss + error**2 * first * second * third / determinant

    information = (first, second, third)
    inverse = np.empty((3, 3, count - 2))
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        inverse[i, i] = others[i] + information[j] * link[k] ** 2 + information[k] * link[j] ** 2
        inverse[i, j] = inverse[j, i] = -link[i] * link[j] * information[k]
    inverse /= determinant
    for array in (estimates, inverse, inverse.transpose(1, 0, 2)):
        array[1] = array[1] / rest - array[0] - reach * array[2]
    estimates[0] += theta[0]
    return Fits(estimates, inverse, rss, np.log(determinant) + 2 * np.log(rest))
