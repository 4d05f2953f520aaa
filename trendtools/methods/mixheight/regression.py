"""The least-squares fits for every split m = 1..n-2 together, in O(n), under white or AR(1) noise.

`posterior.py` makes these fits once for each noise correlation rho. Levels 1..m have theta_v = T1,
and those above have T1 + delta + gamma (z - z(m)). With X the design, Q is X'X.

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


class RunningMean(NamedTuple):
    """The terms of Welford's update. Element k describes the first k + 1 points."""

    mean: Floats
    deviation: Floats  # of each point from the mean of those before it
    share: Floats  # the weight with which that deviation's square joins the sum of squares


class RunningLine(NamedTuple):
    """The least-squares lines of y on x. Element k describes the first k + 1 points."""

    mean_x: Floats
    mean_y: Floats
    spread: Floats  # the sum of squares of x about its mean
    slope: Floats
    rss: Floats


def accumulate_mean(values: Floats, weights: Floats) -> RunningMean:
    """Return the weighted mean of the first point, of the first two, and so on."""
    total = np.cumsum(weights)
    mean = values[0] + np.cumsum(weights * (values - values[0])) / total
    deviation = values - np.append(values[0], mean[:-1])
    return RunningMean(mean, deviation, weights * (total - weights) / total)


def accumulate_line(x: Floats, y: Floats) -> RunningLine:
    """Return the least-squares line through the first point, the first two, and so on."""
    ones = np.ones(len(x))
    running_x = accumulate_mean(x, ones)
    running_y = accumulate_mean(y, ones)
    spread = np.cumsum(running_x.share * running_x.deviation**2)
    # One point has no spread, and dividing by infinity gives it a slope of 0.
    divisor = np.where(spread > 0, spread, np.inf)
    slope = np.cumsum(running_x.share * running_x.deviation * running_y.deviation) / divisor
    # Each point adds its squared error of prediction from the line through those before it.
    error = running_y.deviation[1:] - slope[:-1] * running_x.deviation[1:]
    weight = running_x.share[1:] * np.where(spread[1:] > 0, spread[:-1] / divisor[1:], 1.0)
    rss = np.append(0.0, np.cumsum(weight * error**2))
    return RunningLine(running_x.mean, running_y.mean, spread, slope, rss)


class SplitFits:
    """The fits of one profile at every split m, for one noise correlation `rho`.

    `rss` is the residual sum of squares and `log_det` is ln det Q. Each has an entry for every m.
    """

    def __init__(self, height: Floats, theta: Floats, rho: float = 0.0) -> None:
        count = len(height)
        # Whitening multiplies a constant by this factor.
        damping = 1 - rho
        self.damping = damping
        # The large common part of the values is removed, so that it costs no digits.
        self.origin = theta[0]
        z = height - height[-1]
        y = theta - theta[0]
        white_z = z[1:] - rho * z[:-1]
        white_y = y[1:] - rho * y[:-1]

        # Levels 1..m give a weighted mean. The first has the variance of stationary noise.
        weights = np.append(1 - rho**2, np.full(count - 3, damping**2))
        below = accumulate_mean(np.append(y[0], white_y[: count - 3] / damping), weights)
        below_rss = np.cumsum(below.share * below.deviation**2)
        # The line above is accumulated from the top down, and then put in the order of m.
        downward = accumulate_line(white_z[:0:-1], white_y[:0:-1])
        above = RunningLine(*(part[::-1] for part in downward))

        # The two separate fits give T1, the line's value at its centre, and gamma.
        self.separate = (below.mean, above.mean_y, above.slope)
        below_weight = np.cumsum(weights)
        above_count = np.arange(count - 2, 0, -1.0)
        self.information = (below_weight, above_count, above.spread)
        # With this, delta = (the line's value at its centre) / damping - T1 - gamma * reach.
        self.reach = above.mean_x / damping - z[:-2]

        # `link` is the design row of level m + 1, and `error` its misfit to the separate fits.
        slope_link = z[1:-1] - above.mean_x / damping
        self.link = (np.full(count - 2, -rho), np.full(count - 2, 1 / damping), slope_link)
        self.error = (
            white_y[:-1] + rho * below.mean - above.mean_y / damping - slope_link * above.slope
        )

        # For the diagonal information D and the link u, det(D + uu') = det(D) (1 + u' D^-1 u).
        # It is multiplied out, because the spread is 0 where only one level lies above the link.
        both = below_weight * above_count
        without_slope = both + rho**2 * above_count + below_weight / damping**2
        self.determinant = without_slope * above.spread + slope_link**2 * both
        link_rss = self.error**2 * both * above.spread / self.determinant
        self.rss = below_rss + above.rss + link_rss
        self.log_det = np.log(self.determinant * damping**2)

    def estimates(self, chosen: Integers | slice) -> tuple[Floats, Floats]:
        """Return (T1, delta, gamma) for some m, and their Q^-1 as [i, j, m]."""
        estimates = np.array([row[chosen] for row in self.separate])
        information = np.array([row[chosen] for row in self.information])
        link = np.array([row[chosen] for row in self.link])
        # The link is added by the Sherman-Morrison formula, written out for three parameters.
        inverse = np.empty((3, *link.shape))
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            others = information[j] * information[k]
            estimates[i] += link[i] * others * self.error[chosen] / self.determinant[chosen]
            inverse[i, i] = others + information[j] * link[k] ** 2 + information[k] * link[j] ** 2
            inverse[i, j] = inverse[j, i] = -link[i] * link[j] * information[k]
        inverse /= self.determinant[chosen]
        # The second coordinate becomes delta: in the estimates, and on both sides of Q^-1.
        for array in (estimates, inverse, inverse.transpose(1, 0, 2)):
            rise = self.reach[chosen] * array[GRADIENT]
            array[JUMP] = array[JUMP] / self.damping - array[LEVEL] - rise
        estimates[LEVEL] += self.origin
        return estimates, inverse
