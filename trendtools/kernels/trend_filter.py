"""The Kalman filter of `trend`, run at many nodes and on many columns at once.

`methods.trend.filtering` calls it for the likelihood at each node. A node is one point of the grid
of (q, decay, w) over which the posterior is averaged. The model is

    y(t) = x(t)'b + level(t) + noise(t) + white noise of variance w + extra(t) + known(t) / s2

The level is an integrated Wiener process of intensity q that starts at rest at 0. The noise has
variance 1 - w, and over a gap its correlation is `decay`. V is the covariance of all three parts.
All variances are in units of s2.

The gains depend on the times and on the node alone. So they serve every column of [X | Y]: the
`fixed` columns of X, and several series. Time is linear in the rows. A row whose `extra` is
negative is not observed.

The last `random` columns of X have weights of variance 1 / s2, for known errors that rows share. A
fourth state is the running sum of weight(t) level(t), which gives any linear function of the trend.

In short names, l, s, a and m are the level, slope, noise and sum, so that `ls` is the covariance of
level and slope. `gains` and `states` are flat arrays of entries, which columns.py names. Each entry
has one number, or lane, for each of LANES nodes: entry E of node k is at E * LANES + k. Every inner
loop runs over k, and this constant spacing lets the compiler turn it into vector instructions.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import log

    from trendtools.kernels.arrays import Matrix, Stack, Vector
    from trendtools.kernels.columns import (
        COV_LEVEL_NOISE,
        COV_LEVEL_SLOPE,
        COV_SLOPE_NOISE,
        COV_SUM_LEVEL,
        COV_SUM_NOISE,
        COV_SUM_SLOPE,
        CROSS,
        ENTRY,
        GAIN_LEVEL,
        GAIN_NOISE,
        GAIN_SLOPE,
        GAIN_SUM,
        KEEP,
        LANES,
        LEVEL,
        LOG_DET,
        NODE_DECAY,
        NODE_PRECISION,
        NODE_Q,
        NODE_WHITE,
        NOISE,
        OWN_PRECISION,
        OWN_Q,
        OWN_WHITE,
        PRODUCT,
        ROW_EXTRA,
        ROW_GAP,
        ROW_KNOWN,
        ROW_PRECISION,
        ROW_WEIGHT,
        SLOPE,
        SQUARES,
        SUM,
        VAR_ENTRY,
        VAR_LEVEL,
        VAR_NOISE,
        VAR_SLOPE,
        VAR_SUM,
        WEIGHTED,
    )

# The series that share one pass. With more, their states would leave the cache.
MAX_SERIES_TOGETHER = 32
# Vectors load fastest from an address that is a multiple of this.
CACHE_LINE_BYTES = 64
# Rounding error must not make the variance of an innovation 0 or negative.
LEAST_VARIANCE = 1e-14
# A determinant moves into its logarithm above this, well before it overflows.
LARGEST_PRODUCT = 1e60
# It does so too below this, well before it underflows.
SMALLEST_PRODUCT = 1e-60
# Adding this keeps a column that is predicted exactly away from slow subnormal numbers.
SPECK = 1e-100
# A column of X that the others explain must not cause a division by 0.
LEAST_PIVOT = 1e-200


def allocate_entries(count: int) -> Vector:
    """Return zeros for `count` entries of LANES numbers each, starting at a cache line."""
    number_bytes = np.dtype(np.float64).itemsize
    room = np.zeros(count * LANES + CACHE_LINE_BYTES // number_bytes)
    skipped = -room.ctypes.data % CACHE_LINE_BYTES // number_bytes
    return room[skipped : skipped + count * LANES]


class TrendFilter:
    """After `sweep`, CROSS and SQUARES hold the generalised least squares of Y on X.

    CROSS + j of column c is x_j' V^-1 c, once the earlier columns of X are swept out of both. A
    series' SQUARES is its residual sum of squares, and LOG_DET is ln det V + ln det X'V^-1 X.

    `rows`, `decays` and `design` have a table for each of the `series`, or one that all share.
    """

    def __init__(
        self, nodes: Matrix, rows: Stack, decays: Stack, design: Stack, random: int, series: Matrix
    ) -> None:
        self.nodes = nodes
        self.rows = rows
        self.decays = decays
        self.design = design
        self.random = random
        self.series = series
        self.count = rows.shape[1]
        self.fixed = design.shape[2]
        self.together = 1 if rows.shape[0] > 1 else min(MAX_SERIES_TOGETHER, series.shape[0])
        self.stride = (CROSS + self.fixed) * LANES
        self.gains = allocate_entries(WEIGHTED + self.fixed)
        self.states = allocate_entries((CROSS + self.fixed) * (self.fixed + self.together))
        self.decay = np.zeros(LANES, np.intp)
        self.lanes = 0
        self.width = 0
        self.first = 0
        self.table = 0

    def begin(self, node: int, lanes: int, first: int, series: int) -> None:
        """Reset the filter for a new pass over the rows.

        The pass covers up to `lanes` nodes from number `node` on, and up to `series` series from
        number `first` on. `width` is then the number of columns of [X | Y] in use.
        """
        self.lanes = min(lanes, LANES)
        self.first = first
        self.table = first if self.rows.shape[0] > 1 else 0
        self.width = self.fixed + min(series, self.series.shape[0] - first)
        for entry in range(WEIGHTED + self.fixed):
            for k in range(self.lanes):
                self.gains[entry * LANES + k] = 0.0
        for entry in range((CROSS + self.fixed) * self.width):
            for k in range(self.lanes):
                self.states[entry * LANES + k] = 0.0
        for k in range(self.lanes):
            self.decay[k] = cython.cast(cython.Py_ssize_t, self.nodes[node + k, NODE_DECAY])
            self.gains[OWN_Q * LANES + k] = self.nodes[node + k, NODE_Q]
            self.gains[OWN_WHITE * LANES + k] = self.nodes[node + k, NODE_WHITE]
            self.gains[OWN_PRECISION * LANES + k] = self.nodes[node + k, NODE_PRECISION]
            self.gains[VAR_NOISE * LANES + k] = 1.0 - self.nodes[node + k, NODE_WHITE]
            self.gains[PRODUCT * LANES + k] = 1.0
            for j in range(self.fixed - self.random, self.fixed):
                precision = self.nodes[node + k, NODE_PRECISION]
                self.states[j * self.stride + SQUARES * LANES + k] = 1.0 / precision
                self.gains[LOG_DET * LANES + k] += log(precision)

    def predict(self, t: int) -> None:
        """Carry the state's covariance over the gap before row t: P = T P T' + Q.

        T adds gap times the slope to the level, and multiplies the noise by `keep`. For level and
        slope, Q is q [[gap^3 / 3, gap^2 / 2], [gap^2 / 2, gap]].
        """
        gap = self.rows[self.table, t, ROW_GAP]
        third = gap / 3.0
        for k in range(self.lanes):
            self.gains[KEEP * LANES + k] = self.decays[self.table, t, self.decay[k]]
        for k in range(self.lanes):
            q = self.gains[OWN_Q * LANES + k]
            keep = self.gains[KEEP * LANES + k]
            ls = self.gains[COV_LEVEL_SLOPE * LANES + k]
            ss = self.gains[VAR_SLOPE * LANES + k]
            sa = self.gains[COV_SLOPE_NOISE * LANES + k]
            la = self.gains[COV_LEVEL_NOISE * LANES + k]
            aa = self.gains[VAR_NOISE * LANES + k]
            fresh_noise = (1.0 - self.gains[OWN_WHITE * LANES + k]) * (1.0 - keep * keep)
            self.gains[VAR_LEVEL * LANES + k] += gap * (2.0 * ls + gap * (ss + q * third))
            self.gains[COV_LEVEL_SLOPE * LANES + k] = ls + gap * (ss + 0.5 * q * gap)
            self.gains[VAR_SLOPE * LANES + k] = ss + q * gap
            self.gains[COV_LEVEL_NOISE * LANES + k] = keep * (la + gap * sa)
            self.gains[COV_SLOPE_NOISE * LANES + k] = keep * sa
            self.gains[VAR_NOISE * LANES + k] = keep * keep * aa + fresh_noise
            self.gains[COV_SUM_LEVEL * LANES + k] += gap * self.gains[COV_SUM_SLOPE * LANES + k]
            self.gains[COV_SUM_NOISE * LANES + k] *= keep

    def observe(self, t: int) -> None:
        """Find the gains of row t, and update the covariance P for its reading.

        A reading is level plus noise plus white noise. Each `with_` is a state's covariance with
        it, and each `to_` is that state's gain: the covariance over the innovation's variance.
        """
        extra = self.rows[self.table, t, ROW_EXTRA]
        known = self.rows[self.table, t, ROW_KNOWN]
        least_variance = LEAST_VARIANCE  # The compiler keeps a local copy in a register.
        for k in range(self.lanes):
            ll = self.gains[VAR_LEVEL * LANES + k]
            ls = self.gains[COV_LEVEL_SLOPE * LANES + k]
            la = self.gains[COV_LEVEL_NOISE * LANES + k]
            sa = self.gains[COV_SLOPE_NOISE * LANES + k]
            aa = self.gains[VAR_NOISE * LANES + k]
            ml = self.gains[COV_SUM_LEVEL * LANES + k]
            ma = self.gains[COV_SUM_NOISE * LANES + k]
            with_level = ll + la
            with_slope = ls + sa
            with_noise = la + aa
            with_sum = ml + ma
            rest = aa + self.gains[OWN_WHITE * LANES + k] + extra
            rest += known * self.gains[OWN_PRECISION * LANES + k]
            variance = max(with_level + la + rest, least_variance)
            precision = 1.0 / variance
            to_slope = with_slope * precision
            to_noise = with_noise * precision
            to_sum = with_sum * precision
            self.gains[PRODUCT * LANES + k] *= variance
            self.gains[ROW_PRECISION * LANES + k] = precision
            self.gains[GAIN_LEVEL * LANES + k] = with_level * precision
            self.gains[GAIN_SLOPE * LANES + k] = to_slope
            self.gains[GAIN_NOISE * LANES + k] = to_noise
            self.gains[GAIN_SUM * LANES + k] = to_sum
            # In this form nothing large cancels after a long gap.
            self.gains[VAR_LEVEL * LANES + k] = (ll * rest - la * la) * precision
            rest += la
            self.gains[COV_LEVEL_SLOPE * LANES + k] = (ls * rest - with_level * sa) * precision
            self.gains[COV_SUM_LEVEL * LANES + k] = (ml * rest - with_level * ma) * precision
            self.gains[COV_LEVEL_NOISE * LANES + k] = la - with_level * to_noise
            self.gains[VAR_SLOPE * LANES + k] -= with_slope * to_slope
            self.gains[COV_SLOPE_NOISE * LANES + k] = sa - with_slope * to_noise
            self.gains[VAR_NOISE * LANES + k] = aa - with_noise * to_noise
            self.gains[COV_SUM_SLOPE * LANES + k] -= with_sum * to_slope
            self.gains[COV_SUM_NOISE * LANES + k] = ma - with_sum * to_noise
            self.gains[VAR_SUM * LANES + k] -= with_sum * to_sum

    def rescale(self) -> None:
        """Move the product of variances into LOG_DET before it leaves the range of a double.

        The determinant is kept as a product because a logarithm at every row would be slow.
        """
        for k in range(self.lanes):
            product = self.gains[PRODUCT * LANES + k]
            if product > LARGEST_PRODUCT or product < SMALLEST_PRODUCT:
                self.gains[LOG_DET * LANES + k] += log(product)
                self.gains[PRODUCT * LANES + k] = 1.0

    def advance(self, t: int) -> None:
        """Take in row t: update the covariance once, and then the state of every column.

        The innovations are uncorrelated, so their products over their variance add up to c'V^-1 c
        in SQUARES, and to x_j'V^-1 c in CROSS + j. The innovation itself is left in ENTRY.
        """
        gap = self.rows[self.table, t, ROW_GAP]
        weight = self.rows[self.table, t, ROW_WEIGHT]
        speck = SPECK  # The compiler keeps a local copy in a register.
        self.predict(t)
        if self.rows[self.table, t, ROW_EXTRA] >= 0.0:
            self.observe(t)
        else:
            for k in range(self.lanes):
                self.gains[ROW_PRECISION * LANES + k] = 0.0
                self.gains[GAIN_SUM * LANES + k] = 0.0
                self.gains[GAIN_LEVEL * LANES + k] = 0.0
                self.gains[GAIN_SLOPE * LANES + k] = 0.0
                self.gains[GAIN_NOISE * LANES + k] = 0.0
        # Four more variances cannot take the product out of range, so this is often enough.
        if t % 4 == 0:
            self.rescale()
        # The sum gains weight times level, which changes its variance and covariances.
        for k in range(self.lanes):
            ll = self.gains[VAR_LEVEL * LANES + k]
            ml = self.gains[COV_SUM_LEVEL * LANES + k]
            self.gains[VAR_SUM * LANES + k] += weight * (2.0 * ml + weight * ll)
            self.gains[COV_SUM_LEVEL * LANES + k] = ml + weight * ll
            self.gains[COV_SUM_SLOPE * LANES + k] += (
                weight * self.gains[COV_LEVEL_SLOPE * LANES + k]
            )
            self.gains[COV_SUM_NOISE * LANES + k] += (
                weight * self.gains[COV_LEVEL_NOISE * LANES + k]
            )
        for c in range(self.width):
            base = c * self.stride
            if c < self.fixed:
                value = self.design[self.table, t, c]
            else:
                value = self.series[self.first + c - self.fixed, t]
            # The first two fixed columns, the line, are always there and share this loop.
            for k in range(self.lanes):
                slope = self.states[base + SLOPE * LANES + k]
                level = self.states[base + LEVEL * LANES + k] + gap * slope
                noise = self.states[base + NOISE * LANES + k] * self.gains[KEEP * LANES + k]
                error = value - level - noise + speck
                level += self.gains[GAIN_LEVEL * LANES + k] * error
                slope += self.gains[GAIN_SLOPE * LANES + k] * error
                noise += self.gains[GAIN_NOISE * LANES + k] * error
                added = self.gains[GAIN_SUM * LANES + k] * error + weight * level
                square = self.gains[ROW_PRECISION * LANES + k] * error * error
                with_one = self.gains[WEIGHTED * LANES + k] * error
                with_time = self.gains[(WEIGHTED + 1) * LANES + k] * error
                self.states[base + LEVEL * LANES + k] = level
                self.states[base + SLOPE * LANES + k] = slope
                self.states[base + NOISE * LANES + k] = noise
                self.states[base + SUM * LANES + k] += added
                self.states[base + ENTRY * LANES + k] = error
                self.states[base + SQUARES * LANES + k] += square
                self.states[base + CROSS * LANES + k] += with_one
                self.states[base + (CROSS + 1) * LANES + k] += with_time
            for j in range(2, min(c, self.fixed)):
                for k in range(self.lanes):
                    added = self.gains[(WEIGHTED + j) * LANES + k]
                    added *= self.states[base + ENTRY * LANES + k]
                    self.states[base + (CROSS + j) * LANES + k] += added
            if c < self.fixed:
                for k in range(self.lanes):
                    added = self.gains[ROW_PRECISION * LANES + k]
                    added *= self.states[base + ENTRY * LANES + k]
                    self.gains[(WEIGHTED + c) * LANES + k] = added

    def sweep(self) -> None:
        """Regress the fixed columns out of all later columns.

        This is Gaussian elimination on X'V^-1 [X | Y]. Each fixed column keeps its pivot in
        SQUARES, and the pivots join the determinant. VAR_ENTRY is only working space here.
        """
        for j in range(self.fixed):
            pivot = j * self.stride + SQUARES * LANES
            self.rescale()
            for k in range(self.lanes):
                self.states[pivot + k] = max(self.states[pivot + k], LEAST_PIVOT)
                self.gains[PRODUCT * LANES + k] *= self.states[pivot + k]
            for c in range(j + 1, self.width):
                base = c * self.stride
                for k in range(self.lanes):
                    cross = self.states[base + (CROSS + j) * LANES + k]
                    factor = cross / self.states[pivot + k]
                    self.gains[VAR_ENTRY * LANES + k] = factor
                    self.states[base + SQUARES * LANES + k] -= factor * cross
                for i in range(j + 1, min(c, self.fixed)):
                    for k in range(self.lanes):
                        cross = self.states[i * self.stride + (CROSS + j) * LANES + k]
                        factor = self.gains[VAR_ENTRY * LANES + k]
                        self.states[base + (CROSS + i) * LANES + k] -= factor * cross

    def adjust_for_fixed(self) -> None:
        """Correct an estimate for the fitted weights b of the fixed columns. Call it after `sweep`.

        ENTRY holds the same linear function of every column. For each series it becomes that
        function of the residuals y - X b. The variance that comes from the error in b is added to
        VAR_ENTRY. WEIGHTED is only working space here.
        """
        for j in range(self.fixed):
            fixed_base = j * self.stride
            for k in range(self.lanes):
                entry = self.states[fixed_base + ENTRY * LANES + k]
                factor = entry / self.states[fixed_base + SQUARES * LANES + k]
                self.gains[VAR_ENTRY * LANES + k] += factor * entry
                self.gains[WEIGHTED * LANES + k] = factor
            for c in range(j + 1, self.width):
                base = c * self.stride
                for k in range(self.lanes):
                    cross = self.states[base + (CROSS + j) * LANES + k]
                    self.states[base + ENTRY * LANES + k] -= (
                        self.gains[WEIGHTED * LANES + k] * cross
                    )

    def estimate_at_end(self, loadings: Stack, function: int) -> None:
        """Estimate a linear function of b and the last state.

        The estimate is left in ENTRY, and its variance in VAR_ENTRY. Row `function` of `loadings`
        has the weights of b, and then of the level, the slope and the sum. A function takes only
        one of these three, so their covariances are not needed.
        """
        on_level = loadings[self.table, function, self.fixed]
        on_slope = loadings[self.table, function, self.fixed + 1]
        on_sum = loadings[self.table, function, self.fixed + 2]
        for c in range(self.width):
            base = c * self.stride
            on_b = loadings[self.table, function, c] if c < self.fixed else 0.0
            for k in range(self.lanes):
                entry = on_level * self.states[base + LEVEL * LANES + k]
                entry += on_slope * self.states[base + SLOPE * LANES + k]
                entry += on_sum * self.states[base + SUM * LANES + k]
                self.states[base + ENTRY * LANES + k] = entry - on_b
        for k in range(self.lanes):
            variance = on_level * on_level * self.gains[VAR_LEVEL * LANES + k]
            variance += on_slope * on_slope * self.gains[VAR_SLOPE * LANES + k]
            variance += on_sum * on_sum * self.gains[VAR_SUM * LANES + k]
            self.gains[VAR_ENTRY * LANES + k] = variance
        self.adjust_for_fixed()

    def store(self, entry: int, out: Stack, first: int, row: int, node: int) -> None:
        """Copy one entry of each series to a row of `out` (series x rows x nodes).

        The series go to the places from `first` on, and the lanes to those from `node` on.
        """
        for c in range(self.fixed, self.width):
            series = first + c - self.fixed
            base = c * self.stride + entry * LANES
            for k in range(self.lanes):
                out[series, row, node + k] = self.states[base + k]

    def run(
        self,
        begin: int,
        end: int,
        loadings: Stack,
        log_dets: Matrix,
        squares: Stack,
        means: Stack,
        variances: Stack,
    ) -> None:
        """Filter at the nodes from `begin` up to `end`.

        Fills `log_dets` (tables x nodes), `squares` (series x 1 x nodes), and for the functions of
        `loadings` their `means` (series x functions x nodes) and `variances` (tables x the same).
        """
        with cython.nogil:
            for group in range((self.series.shape[0] + self.together - 1) // self.together):
                for block in range((end - begin + LANES - 1) // LANES):
                    node = begin + block * LANES
                    self.begin(node, end - node, group * self.together, self.together)
                    for t in range(self.count):
                        self.advance(t)
                    self.sweep()
                    self.store(SQUARES, squares, self.first, 0, node)
                    # Series that share a table share its determinant, so the first group writes it.
                    if self.first == self.table:
                        for k in range(self.lanes):
                            rest = log(self.gains[PRODUCT * LANES + k])
                            log_dets[self.table, node + k] = self.gains[LOG_DET * LANES + k] + rest
                    for function in range(loadings.shape[1]):
                        self.estimate_at_end(loadings, function)
                        self.store(ENTRY, means, self.first, function, node)
                        for k in range(self.lanes):
                            variances[self.table, function, node + k] = self.gains[
                                VAR_ENTRY * LANES + k
                            ]
