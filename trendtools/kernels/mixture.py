"""Moments, 95% limits and tails of mixtures of Student distributions with one number of degrees.

The tail is read from a table of cubics in s = x / (x + BEND), which is good to about 1e-11. Tails
too small for that are summed exactly. With NORMAL degrees or more, the components are normal.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import erfc, exp, fabs, lgamma, log, log1p, sqrt

    from trendtools.kernels.arrays import Matrix
    from trendtools.kernels.beta import fraction
    from trendtools.kernels.columns import ABOVE, BELOW, CENTRE, LOWER, SD, UPPER

BEND = 4.0
PIECES = 1024
NORMAL = 1e15
# Components with less weight than this move no limit.
NEGLIGIBLE = 1e-9


class Mixer:
    def __init__(self, freedom: float, most_components: int) -> None:
        self.freedom = freedom
        self.log_beta = lgamma(0.5 * freedom) + lgamma(0.5) - lgamma(0.5 * freedom + 0.5)
        if freedom >= NORMAL:
            self.log_beta = 0.5 * log(6.283185307179586 / freedom)
        self.cubics = np.zeros((PIECES + 1, 4))
        self.weights = np.zeros(most_components)
        self.centres = np.zeros(most_components)
        self.sharpness = np.zeros(most_components)
        self.size = 0
        self.density = 0.0
        self.tabulate()

    def exact_tail(self, x: float) -> float:
        """P(T > x)."""
        if x == 0.0:
            return 0.5
        if self.freedom >= NORMAL:
            return 0.5 * erfc(x * sqrt(0.5))
        a = 0.5 * self.freedom
        ratio = max(x * x / self.freedom, 1e-300)
        front = exp(0.5 * log(ratio) - (a + 0.5) * log1p(ratio) - self.log_beta)
        if 1.0 / (1.0 + ratio) < (a + 1.0) / (a + 2.5):
            tail = 0.5 * front / fraction(a, 0.5, 1.0 / (1.0 + ratio))
        else:
            tail = 0.5 - 0.5 * front / fraction(0.5, a, ratio / (1.0 + ratio))
        return tail if x > 0.0 else 1.0 - tail

    def tabulate(self) -> None:
        """Hermite's cubics, from the tail and its slope at the ends of each piece."""
        power = 0.5 * (self.freedom + 1.0)
        for i in range(PIECES):
            x = BEND * i / (PIECES - i)
            density = exp(-power * log1p(x * x / self.freedom) - self.log_beta) / sqrt(self.freedom)
            self.cubics[i, 0] = self.exact_tail(x)
            self.cubics[i, 1] = -density * (x + BEND) * (x + BEND) / (BEND * PIECES)
        for i in range(PIECES):
            fall = self.cubics[i + 1, 0] - self.cubics[i, 0]
            self.cubics[i, 2] = 3.0 * fall - 2.0 * self.cubics[i, 1] - self.cubics[i + 1, 1]
            self.cubics[i, 3] = self.cubics[i, 1] + self.cubics[i + 1, 1] - 2.0 * fall

    def tail(self, point: float, side: float) -> float:
        """The mixture's chance beyond `point`: above it for a `side` of 1, below for -1.

        Leaves the density there in `density`.
        """
        total = density = 0.0
        bend = BEND
        pieces = 1.0 * PIECES
        for k in range(self.size):
            x = side * (point - self.centres[k]) * self.sharpness[k]
            inverse = 1.0 / (fabs(x) + bend)
            place = pieces * fabs(x) * inverse
            i = cython.cast(cython.Py_ssize_t, place)
            d = place - i
            first = self.cubics[i, 1]
            second = self.cubics[i, 2]
            third = d * self.cubics[i, 3]
            tail = self.cubics[i, 0] + d * (first + d * (second + third))
            total += self.weights[k] * (tail if x > 0.0 else 1.0 - tail)
            slope = first + d * (2.0 * second + 3.0 * third)
            density -= self.weights[k] * self.sharpness[k] * slope * inverse * inverse
        self.density = density * bend * pieces
        return total

    def limit(self, mean: float, sd: float, side: float) -> float:
        """The 2.5% point on one side, by Newton's method on the log of the tail, kept in bounds."""
        # In sds from the mean. Cantelli's inequality gives the bounds.
        near = -0.2
        far = 6.3
        reach = 2.0
        for _ in range(100):
            tail = self.tail(mean + side * sd * reach, side)
            if tail > 0.025:
                near = reach
            else:
                far = reach
            step = 10.0
            if tail > 0.0 and self.density > 0.0:
                step = log(tail / 0.025) * tail / (self.density * sd)
            if fabs(step) < 1e-5:
                return mean + side * sd * (reach + step)
            reach = reach + step if near < reach + step < far else 0.5 * (near + far)
        return mean + side * sd * reach

    def small_tail(
        self, weights: Matrix, means: Matrix, scales: Matrix, row: int, side: float
    ) -> float:
        """The chance beyond 0. It may rest on components of hardly any weight, so all are seen."""
        total = 0.0
        for k in range(means.shape[1]):
            weight = weights[row % weights.shape[0], k]
            if weight > 1e-9 * total and scales[row, k] > 0.0:
                total += weight * self.exact_tail(-side * means[row, k] / scales[row, k])
        return total

    def load(self, weights: Matrix, means: Matrix, scales: Matrix, row: int, out: Matrix) -> None:
        """Take the components of one mixture that matter, and find its mean and sd."""
        among = row % weights.shape[0]
        mean = variance = 0.0
        for k in range(means.shape[1]):
            mean += weights[among, k] * means[row, k]
        inflation = self.freedom / (self.freedom - 2.0)
        self.size = 0
        for k in range(means.shape[1]):
            scale = scales[row, k]
            offset = means[row, k] - mean
            variance += weights[among, k] * (offset * offset + inflation * scale * scale)
            if weights[among, k] > NEGLIGIBLE:
                self.weights[self.size] = weights[among, k]
                self.centres[self.size] = means[row, k]
                self.sharpness[self.size] = scale
                self.size += 1
        out[row, CENTRE] = out[row, LOWER] = out[row, UPPER] = mean
        out[row, SD] = sqrt(variance)
        for k in range(self.size):
            self.sharpness[k] = 1.0 / max(self.sharpness[k], 1e-12 * out[row, SD] + 1e-300)

    def summarise(
        self, weights: Matrix, means: Matrix, scales: Matrix, tails: bool, out: Matrix
    ) -> None:
        """A row of `out` for each row of `means` and `scales`; the rows of `weights` repeat.

        With `tails`, also the chances BELOW and ABOVE 0.
        """
        with cython.nogil:
            for row in range(means.shape[0]):
                self.load(weights, means, scales, row, out)
                mean = out[row, CENTRE]
                below = 0.5 if mean == 0.0 else 1.0 if mean < 0.0 else 0.0
                above = 1.0 - below
                if 0.0 < out[row, SD] < 1e300:
                    out[row, LOWER] = self.limit(mean, out[row, SD], -1.0)
                    out[row, UPPER] = self.limit(mean, out[row, SD], 1.0)
                    if tails:
                        below = self.tail(0.0, -1.0)
                        above = 1.0 - below
                        if below < 1e-3:
                            below = self.small_tail(weights, means, scales, row, -1.0)
                        elif above < 1e-3:
                            above = self.small_tail(weights, means, scales, row, 1.0)
                out[row, BELOW] = below
                out[row, ABOVE] = above
