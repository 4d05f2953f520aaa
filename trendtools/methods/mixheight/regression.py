"""The least-squares fits for every split m = 1..n-2 together, in O(n), under white or AR(1) noise.

Subtracting rho times the level below whitens the noise and leaves three kinds of row:

    levels 1..m       T1 alone
    level m + 1       the link, (1 - rho) T1 + delta + gamma (z(m+1) - z(m))
    levels above      a straight line in the whitened height

The first and last are separate regressions, found from running sums in which every term is a
square, so nothing cancels. In the coordinates (T1, the line's value at its centre, gamma) their
information is diagonal, and the link is one rank-one update.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers

# The rows of the estimates: T1, delta and gamma.
LEVEL, JUMP, GRADIENT = range(3)


class Running(NamedTuple):
    """Element k describes the first k + 1 points."""

    mean: Floats
    deviation: Floats  # of each point from the mean of those before it
    share: Floats  # the weight with which that deviation's square joins the sum of squares


def running(values: Floats, weights: Floats) -> Running:
    total = np.cumsum(weights)
    mean = values[0] + np.cumsum(weights * (values - values[0])) / total
    deviation = values - np.append(values[0], mean[:-1])
    return Running(mean, deviation, weights * (total - weights) / total)


def running_line(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return the means of x and y, x's sum of squares, slope and RSS of the first k + 1 points."""
    ones = np.ones(len(x))
    along, up = running(x, ones), running(y, ones)
    spread = np.cumsum(along.share * along.deviation**2)
    safe = np.where(spread > 0, spread, np.inf)
    slope = np.cumsum(along.share * along.deviation * up.deviation) / safe
    # Each point adds its squared error of prediction from the line through those before it.
    error = up.deviation[1:] - slope[:-1] * along.deviation[1:]
    weight = along.share[1:] * np.where(spread[1:] > 0, spread[:-1] / safe[1:], 1.0)
    return along.mean, up.mean, spread, slope, np.append(0.0, np.cumsum(weight * error**2))


class Splits:
    """`rss` and `log_det`, ln det Q, have an entry for every m."""

    def __init__(self, height: Floats, theta: Floats, rho: float = 0.0) -> None:
        count, rest = len(height), 1 - rho
        z, y = height - height[-1], theta - theta[0]
        white_z, white_y = z[1:] - rho * z[:-1], y[1:] - rho * y[:-1]
        weights = np.append(1 - rho**2, np.full(count - 3, rest**2))
        below = running(np.append(y[0], white_y[: count - 3] / rest), weights)
        above = running_line(white_z[:0:-1], white_y[:0:-1])
        centre, level, spread, slope, upper_rss = (part[::-1] for part in above)

        self.rest, self.origin = rest, theta[0]
        self.reach = centre / rest - z[:-2]  # delta = level / rest - T1 - gamma reach
        self.separate = below.mean, level, slope
        self.information = np.cumsum(weights), np.arange(count - 2, 0, -1.0), spread
        slope_link = z[1:-1] - centre / rest
        self.link = np.full(count - 2, -rho), np.full(count - 2, 1 / rest), slope_link
        self.error = white_y[:-1] + rho * below.mean - level / rest - slope_link * slope
        first, second, third = self.information
        both = first * second
        without_slope = both + rho**2 * second + first / rest**2
        self.determinant = without_slope * third + slope_link**2 * both
        linked = self.error**2 * both * third / self.determinant
        self.rss = np.cumsum(below.share * below.deviation**2) + upper_rss + linked
        self.log_det = np.log(self.determinant * rest**2)

    def estimates(self, chosen: Integers | slice) -> tuple[Floats, Floats]:
        """Return (T1, delta, gamma) for some m, and their Q^-1 as [i, j, m]."""
        estimates, information, link = (
            np.array([row[chosen] for row in rows])
            for rows in (self.separate, self.information, self.link)
        )
        inverse = np.empty((3, *link.shape))
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            others = information[j] * information[k]
            estimates[i] += link[i] * others * self.error[chosen] / self.determinant[chosen]
            inverse[i, i] = others + information[j] * link[k] ** 2 + information[k] * link[j] ** 2
            inverse[i, j] = inverse[j, i] = -link[i] * link[j] * information[k]
        inverse /= self.determinant[chosen]
        for array in (estimates, inverse, inverse.transpose(1, 0, 2)):
            rise = self.reach[chosen] * array[GRADIENT]
            array[JUMP] = array[JUMP] / self.rest - array[LEVEL] - rise
        estimates[LEVEL] += self.origin
        return estimates, inverse
