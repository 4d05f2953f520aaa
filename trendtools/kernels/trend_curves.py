"""The smoothed trend of many series at every node, for the curves of a batch.

`methods.trend.posterior` calls it. `trend_smoother` gives every kind of curve at one node. This
module gives the trend alone, at the nodes of `trend_filter` side by side, and in its layout: entry
E of node k is at E * LANES + k.

The filter gives the state's mean a and covariance P from the rows up to t. Going backwards, r is
the pull of the later rows on that state and N their information about it. The smoothed state is a +
P r, with covariance P - P N P. In short names, l, s and a are the level, slope and noise; p is the
level's column of P, and k_l, k_s and k_a are the gains.
"""

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

from trendtools.kernels.trend_filter import allocate_entries

if not cython.compiled:
    from math import sqrt

    from trendtools.kernels.arrays import Stack
    from trendtools.kernels.columns import (
        COV_LEVEL_NOISE,
        COV_LEVEL_SLOPE,
        ENTRY,
        FIRST_PULL,
        GAIN_LEVEL,
        GAIN_NOISE,
        GAIN_SLOPE,
        GAIN_SUM,
        KEEP,
        LANES,
        LEVEL,
        N_AA,
        N_LA,
        N_LL,
        N_LS,
        N_SA,
        N_SS,
        ROW_GAP,
        ROW_PRECISION,
        SQUARES,
        VAR_ENTRY,
        VAR_LEVEL,
    )
    from trendtools.kernels.trend_filter import TrendFilter


class TrendCurves:
    """A smoother that runs beside a `TrendFilter`.

    For each row, `past` keeps the filter's gains before GAIN_SUM, and then each column's level and
    innovation. `back` holds N, and then r of each column.
    """

    def __init__(self, filter: TrendFilter) -> None:
        self.filter = filter
        columns = filter.fixed + filter.together
        self.stride = (GAIN_SUM + 2 * columns) * LANES
        self.past = allocate_entries((GAIN_SUM + 2 * columns) * filter.count)
        self.back = allocate_entries(FIRST_PULL + 3 * columns)

    def remember(self, t: int) -> None:
        """Copy to `past` what the backward pass needs of the filter's newest row, t."""
        row = t * self.stride
        for k in range(GAIN_SUM * LANES):
            self.past[row + k] = self.filter.gains[k]
        for c in range(self.filter.width):
            base = c * self.filter.stride
            kept = row + (GAIN_SUM + 2 * c) * LANES
            for k in range(self.filter.lanes):
                self.past[kept + k] = self.filter.states[base + LEVEL * LANES + k]
                self.past[kept + LANES + k] = self.filter.states[base + ENTRY * LANES + k]

    def smooth_columns(self, t: int, line: Stack) -> None:
        """Put each column's smoothed level at row t in ENTRY, and take r back past that row.

        A fixed column has its weight in `line` subtracted, so that `adjust_for_fixed` adds the
        fitted line to the trend.
        """
        row = t * self.stride
        gap = self.filter.rows[self.filter.table, t, ROW_GAP]
        for c in range(self.filter.width):
            kept = row + (GAIN_SUM + 2 * c) * LANES
            pulls = (FIRST_PULL + 3 * c) * LANES
            entry = c * self.filter.stride + ENTRY * LANES
            on_b = line[self.filter.table, t, c] if c < self.filter.fixed else 0.0
            for k in range(self.filter.lanes):
                r_l = self.back[pulls + k]
                r_s = self.back[pulls + LANES + k]
                r_a = self.back[pulls + 2 * LANES + k]
                level = self.past[kept + k] + self.past[row + VAR_LEVEL * LANES + k] * r_l
                level += self.past[row + COV_LEVEL_SLOPE * LANES + k] * r_s
                level += self.past[row + COV_LEVEL_NOISE * LANES + k] * r_a
                pull = self.past[row + ROW_PRECISION * LANES + k] * self.past[kept + LANES + k]
                pull -= self.past[row + GAIN_LEVEL * LANES + k] * r_l
                pull -= self.past[row + GAIN_SLOPE * LANES + k] * r_s
                pull -= self.past[row + GAIN_NOISE * LANES + k] * r_a
                r_a = (r_a + pull) * self.past[row + KEEP * LANES + k]
                self.back[pulls + k] = r_l + pull
                self.back[pulls + LANES + k] = r_s + gap * (r_l + pull)
                self.back[pulls + 2 * LANES + k] = r_a
                self.filter.states[entry + k] = level - on_b

    def smooth_variance(self, t: int) -> None:
        """Put the level's smoothed variance at row t in VAR_ENTRY, and take N back past that row.

        With gains k, innovation variance f, and z picking level plus noise, N becomes T'(z z' / f +
        L'N L) T, where L = I - k z' and T is the transition over the gap before the row.
        """
        row = t * self.stride
        gap = self.filter.rows[self.filter.table, t, ROW_GAP]
        for k in range(self.filter.lanes):
            ll = self.back[N_LL * LANES + k]
            ls = self.back[N_LS * LANES + k]
            la = self.back[N_LA * LANES + k]
            ss = self.back[N_SS * LANES + k]
            sa = self.back[N_SA * LANES + k]
            aa = self.back[N_AA * LANES + k]
            p_l = self.past[row + VAR_LEVEL * LANES + k]
            p_s = self.past[row + COV_LEVEL_SLOPE * LANES + k]
            p_a = self.past[row + COV_LEVEL_NOISE * LANES + k]
            k_l = self.past[row + GAIN_LEVEL * LANES + k]
            k_s = self.past[row + GAIN_SLOPE * LANES + k]
            k_a = self.past[row + GAIN_NOISE * LANES + k]
            keep = self.past[row + KEEP * LANES + k]
            learnt = ll * p_l * p_l + ss * p_s * p_s + aa * p_a * p_a
            learnt += 2.0 * (ls * p_l * p_s + la * p_l * p_a + sa * p_s * p_a)
            nk_l = ll * k_l + ls * k_s + la * k_a
            nk_s = ls * k_l + ss * k_s + sa * k_a
            nk_a = la * k_l + sa * k_s + aa * k_a
            diagonal = self.past[row + ROW_PRECISION * LANES + k]
            diagonal += k_l * nk_l + k_s * nk_s + k_a * nk_a
            ll += diagonal - 2.0 * nk_l
            la += diagonal - nk_l - nk_a
            ls -= nk_s
            self.back[N_LL * LANES + k] = ll
            self.back[N_LS * LANES + k] = ls + gap * ll
            self.back[N_LA * LANES + k] = keep * la
            self.back[N_SS * LANES + k] = ss + gap * (2.0 * ls + gap * ll)
            self.back[N_SA * LANES + k] = keep * (sa - nk_s + gap * la)
            self.back[N_AA * LANES + k] = keep * keep * (aa + diagonal - 2.0 * nk_a)
            self.filter.gains[VAR_ENTRY * LANES + k] = p_l - learnt

    def store_scales(self, freedom: float, scales: Stack, first: int, t: int, node: int) -> None:
        """Write the scale of the trend's Student distribution at row t, for each series and node.

        It is the root of VAR_ENTRY times s2, and s2 is the residual sum of squares over `freedom`.
        """
        share = 1.0 / freedom
        for c in range(self.filter.fixed, self.filter.width):
            series = first + c - self.filter.fixed
            squares = c * self.filter.stride + SQUARES * LANES
            for k in range(self.filter.lanes):
                variance = self.filter.gains[VAR_ENTRY * LANES + k] * share
                variance *= self.filter.states[squares + k]
                scales[series, t, node + k] = sqrt(max(variance, 0.0))

    def run(self, first: int, line: Stack, freedom: float, means: Stack, scales: Stack) -> None:
        """Fill the trend's Student `means` and `scales` (series from `first` on x rows x nodes).

        `line` has the weights of b in the trend, for each table and row.
        """
        together = self.filter.together
        with cython.nogil:
            for group in range((means.shape[0] + together - 1) // together):
                for block in range((means.shape[2] + LANES - 1) // LANES):
                    node = block * LANES
                    done = group * together
                    series = min(together, means.shape[0] - done)
                    self.filter.begin(node, means.shape[2] - node, first + done, series)
                    for t in range(self.filter.count):
                        self.filter.advance(t)
                        self.remember(t)
                    self.filter.sweep()
                    for k in range(self.back.shape[0]):
                        self.back[k] = 0.0
                    for t in range(self.filter.count - 1, -1, -1):
                        self.smooth_columns(t, line)
                        self.smooth_variance(t)
                        self.filter.adjust_for_fixed()
                        self.filter.store(ENTRY, means, done, t, node)
                        self.store_scales(freedom, scales, done, t, node)
