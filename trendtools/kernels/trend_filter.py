"""The filter of `trend`, run on many columns at once.

    y(t) = x(t)'b + level(t) + noise(t) + white noise of variance w + extra(t) + known(t) / s2

The level is an integrated Wiener process of intensity q that starts at rest at 0. The noise has
variance 1 - w, and over a gap its correlation is `decay`. V is the covariance of all three parts.

The gains depend on the times and on (q, decay, w) alone. So they are found once, and then serve
every column of [X | Y]: the `fixed` columns of X, and any number of series. Time is linear in the
rows. A row whose `extra` is negative is not observed. All variances are in units of s2.

The last `random` columns of X have weights of variance 1 / s2, for known errors that rows share. A
fourth state is the running sum of weight(t) level(t), which gives any linear function of the trend.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import log

    from trendtools.kernels.arrays import Matrix, Vector
    from trendtools.kernels.columns import (
        COV_LEVEL_NOISE,
        COV_LEVEL_SLOPE,
        COV_SLOPE_NOISE,
        COV_SUM_LEVEL,
        COV_SUM_NOISE,
        COV_SUM_SLOPE,
        GAIN_COLUMNS,
        GAIN_LEVEL,
        GAIN_NOISE,
        GAIN_SLOPE,
        GAIN_SUM,
        NODE_DECAY,
        NODE_PRECISION,
        NODE_Q,
        NODE_WHITE,
        ROW_EXTRA,
        ROW_GAP,
        ROW_KNOWN,
        ROW_PRECISION,
        ROW_WEIGHT,
        VAR_LEVEL,
        VAR_NOISE,
        VAR_SLOPE,
    )


class TrendFilter:
    """After `sweep`, `cross` and `squares` hold the generalised least squares of Y on X.

    cross[j, c] is x_j' V^-1 column c, once the earlier columns of X are swept out of both.
    `squares` are the residual sums of squares, and `log_det` is ln det V + ln det X'V^-1 X.
    """

    def __init__(
        self, rows: Matrix, decays: Matrix, columns: Matrix, fixed: int, random: int
    ) -> None:
        self.rows = rows
        self.decays = decays
        self.random = random
        self.decay = 0
        self.white = self.precision = self.sum_variance = 0.0
        self.columns = columns
        self.count = columns.shape[0]
        self.width = columns.shape[1]
        self.fixed = fixed
        self.gains = np.zeros((self.count, GAIN_COLUMNS))
        self.level = np.zeros(self.width)
        self.slope = np.zeros(self.width)
        self.noise = np.zeros(self.width)
        self.sum = np.zeros(self.width)
        self.error = np.zeros(self.width)
        self.squares = np.zeros(self.width)
        self.row = np.zeros(self.width)
        self.cross = np.zeros((fixed, self.width))
        self.log_det = 0.0

    def find_gains(self, nodes: Matrix, node: int) -> None:
        """Each row's gains and filtered covariance. l, s, a and m are level, slope, noise, sum."""
        q = nodes[node, NODE_Q]
        white = self.white = nodes[node, NODE_WHITE]
        self.decay = cython.cast(cython.Py_ssize_t, nodes[node, NODE_DECAY])
        self.precision = nodes[node, NODE_PRECISION]
        ll = ls = la = ss = sa = ml = ms = ma = mm = 0.0
        aa = 1.0 - white
        product = 1.0
        self.log_det = 0.0
        for t in range(self.count):
            gap = self.rows[t, ROW_GAP]
            keep = self.decays[self.decay, t]
            ll += gap * (2.0 * ls + gap * (ss + q * gap / 3.0))
            ls += gap * (ss + 0.5 * q * gap)
            ss += q * gap
            la = keep * (la + gap * sa)
            sa *= keep
            aa = keep * keep * aa + (1.0 - white) * (1.0 - keep * keep)
            ml += gap * ms
            ma *= keep
            with_sum = ml + ma
            with_level = ll + la
            with_slope = ls + sa
            with_noise = la + aa
            precision = 0.0
            if self.rows[t, ROW_EXTRA] >= 0.0:
                rest = aa + white + self.rows[t, ROW_EXTRA]
                rest += self.rows[t, ROW_KNOWN] * self.precision
                variance = max(with_level + la + rest, 1e-14)
                precision = 1.0 / variance
                product *= variance
                if product > 1e100 or product < 1e-100:
                    self.log_det += log(product)
                    product = 1.0
                # In this form nothing large cancels after a long gap.
                ls = (ls * (la + rest) - with_level * sa) * precision
                ml = (ml * (la + rest) - with_level * ma) * precision
                ll = (ll * rest - la * la) * precision
                la -= with_level * with_noise * precision
                ss -= with_slope * with_slope * precision
                sa -= with_slope * with_noise * precision
                aa -= with_noise * with_noise * precision
                ms -= with_sum * with_slope * precision
                ma -= with_sum * with_noise * precision
                mm -= with_sum * with_sum * precision
            weight = self.rows[t, ROW_WEIGHT]
            mm += weight * (2.0 * ml + weight * ll)
            ml += weight * ll
            ms += weight * ls
            ma += weight * la
            self.gains[t, GAIN_SUM] = with_sum * precision
            self.gains[t, COV_SUM_LEVEL] = ml
            self.gains[t, COV_SUM_SLOPE] = ms
            self.gains[t, COV_SUM_NOISE] = ma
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
        self.sum_variance = mm

    def begin(self) -> None:
        for c in range(self.width):
            self.level[c] = self.slope[c] = self.noise[c] = self.sum[c] = self.squares[c] = 0.0
            for j in range(self.fixed):
                self.cross[j, c] = 0.0
        for j in range(self.fixed - self.random, self.fixed):
            self.cross[j, j] = 1.0 / self.precision
            self.log_det += log(self.precision)

    def advance(self, t: int) -> None:
        """Take in row t of every column."""
        gap = self.rows[t, ROW_GAP]
        keep = self.decays[self.decay, t]
        share = self.rows[t, ROW_WEIGHT]
        to_sum = self.gains[t, GAIN_SUM]
        precision = self.gains[t, ROW_PRECISION]
        to_level = self.gains[t, GAIN_LEVEL]
        to_slope = self.gains[t, GAIN_SLOPE]
        to_noise = self.gains[t, GAIN_NOISE]
        # Each loop touches few arrays, so that the compiler dares to vectorise it.
        for c in range(self.width):
            level = self.level[c] + gap * self.slope[c]
            # The speck keeps a column that is predicted exactly out of the slow subnormal range.
            error = self.columns[t, c] - level - keep * self.noise[c] + 1e-100
            level += to_level * error
            self.level[c] = level
            self.sum[c] += to_sum * error + share * level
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
        """Estimate in `row` a function of b and the last state, and return its variance.

        Row f of `loadings` has the weights of b, and then of the level, the slope and the sum. A
        function that takes the sum takes neither of the other two.
        """
        on_level = loadings[f, self.fixed]
        on_slope = loadings[f, self.fixed + 1]
        on_sum = loadings[f, self.fixed + 2]
        for c in range(self.width):
            self.row[c] = on_level * self.level[c] + on_slope * self.slope[c] + on_sum * self.sum[c]
        for j in range(self.fixed):
            self.row[j] -= loadings[f, j]
        last = self.count - 1
        variance = on_level * on_level * self.gains[last, VAR_LEVEL]
        variance += 2.0 * on_level * on_slope * self.gains[last, COV_LEVEL_SLOPE]
        variance += on_slope * on_slope * self.gains[last, VAR_SLOPE]
        variance += on_sum * on_sum * self.sum_variance
        total: float = variance + self.adjust()
        return total

    def run(
        self,
        nodes: Matrix,
        loadings: Matrix,
        log_dets: Vector,
        squares: Matrix,
        means: Matrix,
        variances: Matrix,
    ) -> None:
        """Filter at each node.

        Fills `log_dets` (nodes), `squares` (nodes x series), and for each function of `loadings`
        `variances` (nodes x functions) and `means` (nodes x functions times series).
        """
        series = self.width - self.fixed
        with cython.nogil:
            for node in range(nodes.shape[0]):
                self.find_gains(nodes, node)
                self.begin()
                for t in range(self.count):
                    self.advance(t)
                self.sweep()
                log_dets[node] = self.log_det
                for c in range(series):
                    squares[node, c] = self.squares[self.fixed + c]
                for f in range(loadings.shape[0]):
                    variances[node, f] = self.at_end(loadings, f)
                    for c in range(series):
                        means[node, f * series + c] = self.row[self.fixed + c]
