"""The smoother of `trend`, for one series at one node: see `trend_filter` for the model.

`methods.trend.posterior` calls it for the curves of a result, and to look for outliers and steps.
The series y has covariance V around X b, and every column of [X | y] is smoothed alike.

Going backwards it carries r, the pull of the later rows on each column's state, and their
information N about that state. The smoothed state is then a + P r with covariance P - P N P, where
a and P are filtered. The same r and N test for an outlier or a step at every row (de Jong and
Penzer, "Diagnosing shocks in time series").

In short names, l, s and a are the level, slope and noise, k is the gain, and m is the filter's
weighted sum of levels, which serves as the baseline.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from trendtools.kernels.arrays import Indices, Matrix, Stack
    from trendtools.kernels.columns import (
        CHANGE,
        COV_LEVEL_NOISE,
        COV_LEVEL_SLOPE,
        COV_SLOPE_NOISE,
        COV_SUM_LEVEL,
        COV_SUM_NOISE,
        COV_SUM_SLOPE,
        CROSS,
        ENTRY,
        EXPECTED,
        GAIN_COLUMNS,
        GAIN_LEVEL,
        GAIN_NOISE,
        GAIN_SLOPE,
        KEEP,
        LANES,
        LEVEL,
        NOISE,
        OUTLIER,
        OWN_WHITE,
        RATE,
        READING,
        ROW_EXTRA,
        ROW_GAP,
        ROW_PRECISION,
        ROW_WEIGHT,
        SLOPE,
        SQUARES,
        STEP,
        SUM,
        TREND,
        VAR_LEVEL,
        VAR_NOISE,
        VAR_SLOPE,
        VAR_SUM,
    )
    from trendtools.kernels.trend_filter import TrendFilter

# A smaller share of a shock's information is only the rounding error of a difference.
ROUNDING_SHARE = 1e-9


class TrendSmoother:
    """The backward pass over the columns of X and one series, which is the last column.

    `row` holds the estimate in hand, with one number for each column. r has one entry for each
    column and two more, which track the covariances with the anchor's level and with the sum.
    """

    def __init__(self, filter: TrendFilter) -> None:
        self.filter = filter
        self.width = filter.fixed + 1
        self.gains = np.zeros((filter.count, GAIN_COLUMNS))
        self.cross = np.zeros((filter.fixed, self.width))
        self.row = np.zeros(self.width)
        shape = (filter.count, self.width)
        self.levels = np.zeros(shape)
        self.slopes = np.zeros(shape)
        self.noises = np.zeros(shape)
        self.errors = np.zeros(shape)
        # Two entries more: the covariances with the anchor and with the sum obey r's recursion.
        self.r_l = np.zeros(self.width + 2)
        self.r_s = np.zeros(self.width + 2)
        self.r_a = np.zeros(self.width + 2)
        self.anchored = np.zeros(self.width)
        self.baseline = np.zeros(self.width)
        self.n_ll = 0.0
        self.n_ls = 0.0
        self.n_la = 0.0
        self.n_ss = 0.0
        self.n_sa = 0.0
        self.n_aa = 0.0
        self.p_l: float = 0.0
        self.p_s: float = 0.0
        self.p_a: float = 0.0

    def read_filter(self, column: int, entry: int) -> float:
        """Return one entry of a column's state in the filter, whose first lane holds our node."""
        value: float = self.filter.states[column * self.filter.stride + entry * LANES]
        return value

    def run_forward(self, node: int, series: int) -> None:
        """Filter one series at one node, keep the results of every row, and clear r and N.

        `cross` gets the swept products X'V^-1 [X | y], with the inverse pivots on its diagonal.
        """
        self.filter.begin(node, 1, series, 1)
        for t in range(self.filter.count):
            self.filter.advance(t)
            for entry in range(GAIN_COLUMNS):
                self.gains[t, entry] = self.filter.gains[entry * LANES]
            for c in range(self.width):
                self.levels[t, c] = self.read_filter(c, LEVEL)
                self.slopes[t, c] = self.read_filter(c, SLOPE)
                self.noises[t, c] = self.read_filter(c, NOISE)
                self.errors[t, c] = self.read_filter(c, ENTRY)
        self.filter.sweep()
        for j in range(self.filter.fixed):
            self.cross[j, j] = 1.0 / self.read_filter(j, SQUARES)
            for c in range(j + 1, self.width):
                self.cross[j, c] = self.read_filter(c, CROSS + j)
        for c in range(self.width + 2):
            self.r_l[c] = 0.0
            self.r_s[c] = 0.0
            self.r_a[c] = 0.0
        self.n_ll = 0.0
        self.n_ls = 0.0
        self.n_la = 0.0
        self.n_ss = 0.0
        self.n_sa = 0.0
        self.n_aa = 0.0

    def adjust_for_fixed(self) -> float:
        """Correct the estimate in `row` for the fitted b, and return the variance that b adds.

        `row` holds the same linear function of every column. Its last number becomes that function
        of the residuals y - X b.
        """
        variance = 0.0
        for j in range(self.filter.fixed):
            factor = self.row[j] * self.cross[j, j]
            variance += factor * self.row[j]
            for c in range(j + 1, self.width):
                self.row[c] -= factor * self.cross[j, c]
        return variance

    def absorb_row(self, t: int) -> float:
        """Add the reading of row t to r and N.

        This leaves row t of V^-1 [X | y] in `row`, and returns that row's diagonal element of V^-1.
        """
        precision = self.gains[t, ROW_PRECISION]
        k_l = self.gains[t, GAIN_LEVEL]
        k_s = self.gains[t, GAIN_SLOPE]
        k_a = self.gains[t, GAIN_NOISE]
        for c in range(self.width + 2):
            pull = -k_l * self.r_l[c] - k_s * self.r_s[c] - k_a * self.r_a[c]
            if c < self.width:
                pull += precision * self.errors[t, c]
                self.row[c] = pull
            self.r_l[c] += pull
            self.r_a[c] += pull
        nk_l = self.n_ll * k_l + self.n_ls * k_s + self.n_la * k_a
        nk_s = self.n_ls * k_l + self.n_ss * k_s + self.n_sa * k_a
        nk_a = self.n_la * k_l + self.n_sa * k_s + self.n_aa * k_a
        diagonal: float = precision + k_l * nk_l + k_s * nk_s + k_a * nk_a
        self.n_ll += diagonal - 2.0 * nk_l
        self.n_la += diagonal - nk_l - nk_a
        self.n_aa += diagonal - 2.0 * nk_a
        self.n_ls -= nk_s
        self.n_sa -= nk_s
        return diagonal

    def step_back(self, t: int) -> None:
        """Carry r and N back over the gap before row t: r = T'r and N = T'N T.

        The transition T adds gap times the slope to the level, and multiplies the noise by `keep`.
        """
        gap = self.filter.rows[self.filter.table, t, ROW_GAP]
        keep = self.gains[t, KEEP]
        for c in range(self.width + 2):
            self.r_s[c] += gap * self.r_l[c]
            self.r_a[c] *= keep
        self.n_ss += gap * (2.0 * self.n_ls + gap * self.n_ll)
        self.n_ls += gap * self.n_ll
        self.n_sa = keep * (self.n_sa + gap * self.n_la)
        self.n_la *= keep
        self.n_aa *= keep * keep

    def smooth_state(self, t: int, on_l: float, on_s: float, on_a: float) -> float:
        """Smooth z'state at row t for every column into `row`, and return its variance given b.

        z = (on_l, on_s, on_a) weighs the level, slope and noise. P z is left in p_l, p_s and p_a.
        """
        ls = self.gains[t, COV_LEVEL_SLOPE]
        la = self.gains[t, COV_LEVEL_NOISE]
        sa = self.gains[t, COV_SLOPE_NOISE]
        p_l = on_l * self.gains[t, VAR_LEVEL] + on_s * ls + on_a * la
        p_s = on_l * ls + on_s * self.gains[t, VAR_SLOPE] + on_a * sa
        p_a = on_l * la + on_s * sa + on_a * self.gains[t, VAR_NOISE]
        self.p_l = p_l
        self.p_s = p_s
        self.p_a = p_a
        for c in range(self.width):
            known = on_l * self.levels[t, c] + on_s * self.slopes[t, c] + on_a * self.noises[t, c]
            self.row[c] = known + p_l * self.r_l[c] + p_s * self.r_s[c] + p_a * self.r_a[c]
        learnt = self.n_ll * p_l * p_l + self.n_ss * p_s * p_s + self.n_aa * p_a * p_a
        learnt += 2.0 * (self.n_ls * p_l * p_s + self.n_la * p_l * p_a + self.n_sa * p_s * p_a)
        variance: float = on_l * p_l + on_s * p_s + on_a * p_a - learnt
        return variance

    def add_fixed(self, loadings: Matrix, index: int) -> None:
        """Add the fixed effects, weighted by row `index` of `loadings`, to the estimate in `row`.

        The weights are subtracted here, because `adjust_for_fixed` subtracts the fixed columns in
        turn.
        """
        for j in range(self.filter.fixed):
            self.row[j] -= loadings[index, j]

    def write_estimate(
        self, kind: int, t: int, variance: float, means: Matrix, variances: Matrix
    ) -> None:
        """Finish the estimate in `row`, and write it as row t of one kind of curve.

        `variance` takes b as known, so the part from the error in b is added here.
        """
        variances[kind, t] = variance + self.adjust_for_fixed()
        means[kind, t] = self.row[self.filter.fixed]

    def track_level(self, entry: int, weight: float) -> None:
        """Let an extra entry of r track `weight` times the level that was just smoothed.

        The entry gains weight (z - N P z). As it is carried back, it gives the covariance of
        earlier states with that level.
        """
        p_l = self.p_l
        p_s = self.p_s
        p_a = self.p_a
        self.r_l[entry] += weight * (1.0 - self.n_ll * p_l - self.n_ls * p_s - self.n_la * p_a)
        self.r_s[entry] -= weight * (self.n_ls * p_l + self.n_ss * p_s + self.n_sa * p_a)
        self.r_a[entry] -= weight * (self.n_la * p_l + self.n_sa * p_s + self.n_aa * p_a)

    def covariance_with_tracked(self, entry: int) -> float:
        """Return the covariance of what was just smoothed with the levels that an entry tracks."""
        total: float = self.p_l * self.r_l[entry] + self.p_s * self.r_s[entry]
        of_noise: float = self.p_a * self.r_a[entry]
        return total + of_noise

    def smooth_from_baseline(self, t: int, on_a: float, loadings: Matrix) -> float:
        """Smooth a value at row t less the baseline into `row`, and return its variance given b.

        The value is the level, plus `on_a` times the noise, plus the fixed effects in `loadings`.
        Its covariance with the baseline has two parts: the filter knows that with the earlier
        levels, and the last entry of r tracks that with the later ones.
        """
        variance = self.smooth_state(t, 1.0, 0.0, on_a)
        self.add_fixed(loadings, t)
        for c in range(self.width):
            self.row[c] -= self.baseline[c]
        m_l = self.gains[t, COV_SUM_LEVEL]
        m_s = self.gains[t, COV_SUM_SLOPE]
        m_a = self.gains[t, COV_SUM_NOISE]
        earlier = m_l + on_a * m_a
        earlier -= self.p_l * (self.n_ll * m_l + self.n_ls * m_s + self.n_la * m_a)
        earlier -= self.p_s * (self.n_ls * m_l + self.n_ss * m_s + self.n_sa * m_a)
        earlier -= self.p_a * (self.n_la * m_l + self.n_sa * m_s + self.n_aa * m_a)
        later = self.covariance_with_tracked(self.width + 1)
        variance += self.gains[self.filter.count - 1, VAR_SUM]
        total: float = variance - 2.0 * (earlier + later)
        return total

    def curves(
        self,
        node: int,
        series: int,
        line: Matrix,
        design: Matrix,
        anchor: int,
        means: Matrix,
        variances: Matrix,
    ) -> None:
        """Fill `means` and `variances` (kinds x rows) with the curves of one series at one node.

        TREND is the level and the line, and RATE is its slope. EXPECTED adds the other fixed
        effects, and READING is a new reading, at a row that is not observed. CHANGE is the trend at
        row `anchor` less that at an earlier row, and is not written from there on.

        `design` has for each row the weights of b in EXPECTED, and `line` has those in TREND. Two
        last rows of `line` have those in the rate and in the baseline. The baseline is the filter's
        sum, and it is subtracted from TREND, EXPECTED and READING.
        """
        width: int = self.width
        anchor_entry = width
        sum_entry = width + 1
        anchor_variance = 0.0
        with cython.nogil:
            self.run_forward(node, series)
            for c in range(width):
                self.baseline[c] = self.read_filter(c, SUM)
            for c in range(self.filter.fixed):
                self.baseline[c] -= line[self.filter.count + 1, c]
            for t in range(self.filter.count - 1, -1, -1):
                variance = self.smooth_from_baseline(t, 0.0, line)
                self.write_estimate(TREND, t, variance, means, variances)
                variance = self.smooth_from_baseline(t, 0.0, design)
                self.write_estimate(EXPECTED, t, variance, means, variances)
                if self.filter.rows[self.filter.table, t, ROW_EXTRA] < 0.0:
                    variance = self.smooth_from_baseline(t, 1.0, design)
                    variance += self.filter.gains[OWN_WHITE * LANES]
                    self.write_estimate(READING, t, variance, means, variances)
                variance = self.smooth_state(t, 0.0, 1.0, 0.0)
                self.add_fixed(line, self.filter.count)
                self.write_estimate(RATE, t, variance, means, variances)
                variance = self.smooth_state(t, 1.0, 0.0, 0.0)
                self.add_fixed(line, t)
                if t == anchor:
                    self.track_level(anchor_entry, 1.0)
                    anchor_variance = variance
                    for c in range(width):
                        self.anchored[c] = self.row[c]
                elif t < anchor:
                    for c in range(width):
                        self.row[c] = self.anchored[c] - self.row[c]
                    variance += anchor_variance - 2.0 * self.covariance_with_tracked(anchor_entry)
                    self.write_estimate(CHANGE, t, variance, means, variances)
                self.track_level(sum_entry, self.filter.rows[self.filter.table, t, ROW_WEIGHT])
                self.absorb_row(t)
                self.step_back(t)

    def shocks(self, nodes: Indices, scores: Stack, informations: Stack) -> None:
        """Fill the scores z'My and informations z'Mz, for an OUTLIER and a STEP at each row.

        z is 1 at that row for an outlier, and from that row on for a step. M is V^-1 with X swept
        out, so a shock's estimated size is its score over its information. Both outputs are series
        x kinds x rows, and each series has its own one of the `nodes`.
        """
        with cython.nogil:
            for series in range(nodes.shape[0]):
                self.run_forward(nodes[series], series)
                for t in range(self.filter.count - 1, -1, -1):
                    diagonal = self.absorb_row(t)
                    explained = self.adjust_for_fixed()
                    informations[series, OUTLIER, t] = remaining_information(diagonal, explained)
                    scores[series, OUTLIER, t] = self.row[self.filter.fixed]
                    for c in range(self.width):
                        self.row[c] = self.r_l[c]
                    explained = self.adjust_for_fixed()
                    informations[series, STEP, t] = remaining_information(self.n_ll, explained)
                    scores[series, STEP, t] = self.row[self.filter.fixed]
                    self.step_back(t)


def remaining_information(whole: float, explained: float) -> float:
    """Return the information about a shock that is left once X has explained its part.

    It is exactly 0 for a shock that X already holds, such as a step that is in the model.
    """
    remaining = whole - explained
    if remaining > ROUNDING_SHARE * whole:
        return remaining
    return 0.0
