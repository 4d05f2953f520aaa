"""The filter of `trend`, run on many columns at once.

    y(t) = x(t)'b + level(t) + noise(t) + white noise of variance w + extra(t)

The level is an integrated Wiener process of intensity q that starts at rest at 0. The noise has
variance 1 - w, and over a gap its correlation is `decay`. V is the covariance of all three parts.

The gains depend on the times and on (q, decay, w) alone. So they are found once, and then serve
every column of [X | Y]: the `fixed` columns of X, and any number of series. Time is linear in the
rows. A row whose `extra` is negative is not observed.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import log

    from trendtools.kernels.arrays import Indices, Matrix, Vector
    from trendtools.kernels.columns import (
        COV_LEVEL_NOISE,
        COV_LEVEL_SLOPE,
        COV_SLOPE_NOISE,
        GAIN_COLUMNS,
        GAIN_LEVEL,
        GAIN_NOISE,
        GAIN_SLOPE,
        ROW_PRECISION,
        VAR_LEVEL,
        VAR_NOISE,
        VAR_SLOPE,
    )


class TrendFilter:
    """After `sweep`, `cross` and `squares` hold the generalised least squares of Y on X.

    cross[j, c] is x_j' V^-1 column c, once the earlier columns of X are swept out of both.
    `squares` are the residual sums of squares, and `log_det` is ln det V + ln det X'V^-1 X.
    """

    def __init__(self, gaps: Vector, extra: Vector, columns: Matrix, fixed: int) -> None:
        self.gaps = gaps
        self.extra = extra
        self.columns = columns
        self.count = columns.shape[0]
        self.width = columns.shape[1]
        self.fixed = fixed
        self.gains = np.zeros((self.count, GAIN_COLUMNS))
        self.level = np.zeros(self.width)
        self.slope = np.zeros(self.width)
        self.noise = np.zeros(self.width)
        self.error = np.zeros(self.width)
        self.squares = np.zeros(self.width)
        self.row = np.zeros(self.width)
        self.cross = np.zeros((fixed, self.width))
        self.log_det = 0.0

    def find_gains(self, q: float, white: float, decay: Vector) -> None:
        """Each row's gains and filtered covariance. l, s and a are level, slope and noise."""
        ll = ls = la = ss = sa = 0.0
        aa = 1.0 - white
        product = 1.0
        self.log_det = 0.0
        for t in range(self.count):
            gap = self.gaps[t]
            keep = decay[t]
            ll += gap * (2.0 * ls + gap * (ss + q * gap / 3.0))
            ls += gap * (ss + 0.5 * q * gap)
            ss += q * gap
            la = keep * (la + gap * sa)
            sa *= keep
            aa = keep * keep * aa + (1.0 - white) * (1.0 - keep * keep)
            with_level = ll + la
            with_slope = ls + sa
            with_noise = la + aa
            precision = 0.0
            if self.extra[t] >= 0.0:
                rest = aa + white + self.extra[t]
                variance = max(with_level + la + rest, 1e-14)
                precision = 1.0 / variance
                product *= variance
                if product > 1e100 or product < 1e-100:
                    self.log_det += log(product)
                    product = 1.0
                # In this form nothing large cancels after a long gap.
                ls = (ls * (la + rest) - with_level * sa) * precision
                ll = (ll * rest - la * la) * precision
                la -= with_level * with_noise * precision
                ss -= with_slope * with_slope * precision
                sa -= with_slope * with_noise * precision
                aa -= with_noise * with_noise * precision
            self.gains[t, ROW_PRECISION] = precision
            self.gains[t, GAIN_LEVEL] = with_level * precision
            self.gains[t, GAIN_SLOPE] = with_slope * precision
            self.gains[t, GAIN_NOISE] = with_noise * precision
            self.gains[t, VAR_LEVEL] = ll
            self.gains[t, VAR_SLOPE] = ss
            self.gains[t, VAR_NOISE] = aa
            self.gains[t, COV_LEVEL_SLOPE] = ls
            self.gains[t, COV_LEVEL_NOISE] = la
            self.gains[t, COV_SLOPE_NOISE] = sa
        self.log_det += log(product)

    def begin(self) -> None:
        for c in range(self.width):
            self.level[c] = self.slope[c] = self.noise[c] = self.squares[c] = 0.0
            for j in range(self.fixed):
                self.cross[j, c] = 0.0

    def advance(self, t: int, keep: float) -> None:
        """Take in row t of every column."""
        gap = self.gaps[t]
        precision = self.gains[t, ROW_PRECISION]
        to_level = self.gains[t, GAIN_LEVEL]
        to_slope = self.gains[t, GAIN_SLOPE]
        to_noise = self.gains[t, GAIN_NOISE]
        # Each loop touches few arrays, so that the compiler dares to vectorise it.
        for c in range(self.width):
            level = self.level[c] + gap * self.slope[c]
            # The speck keeps a column that is predicted exactly out of the slow subnormal range.
            error = self.columns[t, c] - level - keep * self.noise[c] + 1e-100
            self.level[c] = level + to_level * error
            self.error[c] = error
        for c in range(self.width):
            error = self.error[c]
            self.slope[c] += to_slope * error
            self.noise[c] = keep * self.noise[c] + to_noise * error
            self.squares[c] += precision * error * error
        for j in range(self.fixed):
            weight = precision * self.error[j]
            for c in range(j, self.width):
                self.cross[j, c] += weight * self.error[c]

    def sweep(self) -> None:
        for j in range(self.fixed):
            pivot = max(self.cross[j, j], 1e-300)
            self.cross[j, j] = pivot
            self.log_det += log(pivot)
            inverse = 1.0 / pivot
            for k in range(j + 1, self.fixed):
                factor = self.cross[j, k] * inverse
                for c in range(k, self.width):
                    self.cross[k, c] -= factor * self.cross[j, c]
            for c in range(self.fixed, self.width):
                self.squares[c] -= self.cross[j, c] * self.cross[j, c] * inverse

    def adjust(self) -> float:
        """Turn `row`, one linear function of every column, into that of each series' residuals.

        Returns the variance that the error in b adds to it.
        """
        variance = 0.0
        for j in range(self.fixed):
            factor = self.row[j] / self.cross[j, j]
            variance += factor * self.row[j]
            for c in range(j + 1, self.width):
                self.row[c] -= factor * self.cross[j, c]
        return variance

    def at_end(self, loadings: Matrix, f: int) -> float:
        """Estimate in `row` a function of b and of the last level and slope; return its variance.

        Row f of `loadings` has the weights of b, and then of those two.
        """
        on_level = loadings[f, self.fixed]
        on_slope = loadings[f, self.fixed + 1]
        for c in range(self.width):
            self.row[c] = on_level * self.level[c] + on_slope * self.slope[c]
        for j in range(self.fixed):
            self.row[j] -= loadings[f, j]
        last = self.count - 1
        variance = on_level * on_level * self.gains[last, VAR_LEVEL]
        variance += 2.0 * on_level * on_slope * self.gains[last, COV_LEVEL_SLOPE]
        variance += on_slope * on_slope * self.gains[last, VAR_SLOPE]
        total: float = variance + self.adjust()
        return total

    def run(
        self,
        q: Vector,
        white: Vector,
        which: Indices,
        decays: Matrix,
        loadings: Matrix,
        log_dets: Vector,
        squares: Matrix,
        means: Matrix,
        variances: Matrix,
    ) -> None:
        """Filter at each node, whose decay is row `which` of `decays`.

        Fills `log_dets` (nodes), `squares` (nodes x series), and for each function of `loadings`
        `variances` (nodes x functions) and `means` (nodes x functions times series).
        """
        series = self.width - self.fixed
        for node in range(q.shape[0]):
            decay = decays[which[node]]
            with cython.nogil:
                self.find_gains(q[node], white[node], decay)
                self.begin()
                for t in range(self.count):
                    self.advance(t, decay[t])
                self.sweep()
                log_dets[node] = self.log_det
                for c in range(series):
                    squares[node, c] = self.squares[self.fixed + c]
                for f in range(loadings.shape[0]):
                    variances[node, f] = self.at_end(loadings, f)
                    for c in range(series):
                        means[node, f * series + c] = self.row[self.fixed + c]
