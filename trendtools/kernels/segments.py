"""The sums of squares of straight segments, on which the whole break search is built.

`branching.BreakSearch` loads each series into one `Segments`, which it shares with `bounds` and
`envelopes`.

Node 0 is the origin x = 0 and nodes 1..count are the readings. The segment from node t to node s
owns readings t+1..s. If the trend is v at t and w at s, the segment's cost, which is its sum of
squared residuals, is

    A v^2 + 2 B v w + C w^2 - 2 D v - 2 E w + F

With u = (x - x_t) / (x_s - x_t), A to F are the sums over its readings of (1 - u)^2, u (1 - u),
u^2, (1 - u) y, u y and y^2. A row of `costs` holds them in the columns VV, VW, WW, VY, WY and YY.
Its last column is the minimum over v and w: the cost of a free line, which need not meet its
neighbours.

A set of breaks is given as knots: node 0, the breaks, and node count. The straight line is removed
from the series and the rest is scaled to a sum of squares of 1, so every cost lies in 0..1.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import fabs, sqrt

    from trendtools.kernels.arrays import Indices, Vector
    from trendtools.kernels.columns import (
        COST_COLUMNS,
        FREE_LINE,
        LINK_COLUMNS,
        LINK_LEVEL,
        LINK_TILT,
        PER_DETERMINANT,
        PER_LENGTH,
        SHAPE_COLUMNS,
        SHAPE_VV,
        SHAPE_VW,
        SHAPE_WW,
        SUM_COLUMNS,
        SUM_X,
        SUM_XX,
        SUM_XY,
        SUM_Y,
        SUM_YY,
        VV,
        VW,
        VY,
        WW,
        WY,
        YY,
    )

# A slope change that equals the least one is allowed, whichever way it was rounded.
ROUNDING_SLACK = 1e-9


class Segments:
    """The segment costs of one series, and its best continuous trend with given knots."""

    def __init__(self, positions: Vector, max_breaks: int, end_length: int, spacing: int) -> None:
        """Prepare all that depends only on the times.

        `positions` are the readings' whole time steps, from 1. The first and last segment must be
        at least `end_length` steps long, and breaks must lie at least `spacing` steps apart.
        """
        x = np.append(0.0, positions)
        count = len(positions)
        self.x = x
        self.count = count
        # The earliest node that can be the next break after each node, and the latest
        # that can be a break.
        next_break = np.searchsorted(x, x + spacing)
        next_break[0] = max(2, int(np.searchsorted(x, end_length)))
        self.next_break = next_break
        self.last_break = int(np.searchsorted(x, x[count] - end_length, side="right")) - 1
        sums = np.zeros((count + 1, SUM_COLUMNS))
        sums[:, SUM_X] = np.cumsum(x)
        sums[:, SUM_XX] = np.cumsum(x * x)
        self.sums = sums
        # Without gaps, 1 / length, A, B, C and 1 / (A C - B^2) depend on the length alone.
        n = np.maximum(np.arange(count + 1.0), 1)
        shapes = np.zeros((count + 1, SHAPE_COLUMNS))
        shapes[:, PER_LENGTH] = 1 / n
        shapes[:, SHAPE_VV] = (n - 1) * (2 * n - 1) / (6 * n)
        shapes[:, SHAPE_VW] = (n * n - 1) / (6 * n)
        shapes[:, SHAPE_WW] = (n + 1) * (2 * n + 1) / (6 * n)
        shapes[:, PER_DETERMINANT] = 12 / np.maximum(n * n - 1, 1)
        self.shapes = shapes
        # `costs_from` and `costs_to` each have their own rows, and `fit` uses the last row.
        self.costs = np.zeros((2 * count + 3, COST_COLUMNS))
        self.links = np.zeros((max_breaks + 1, LINK_COLUMNS))
        self.slopes = np.zeros(max_breaks + 1)
        self.first_value = 0.0

    def load(self, y: Vector, least_change: float) -> None:
        """Take a new series: remove its straight line, scale the rest, and form the running sums.

        Without the line, differences of running sums lose far fewer digits. `line_start`,
        `line_slope` and `total`, the residual sum of squares, are kept to undo both steps.
        `least_change`, the smallest slope change allowed at a break, is scaled like the series.
        """
        centre = self.sums[self.count, SUM_X] / self.count
        mean = 0.0
        for i in range(self.count):
            mean += y[i]
        mean /= self.count
        products = 0.0
        squares = 0.0
        for i in range(self.count):
            products += (self.x[i + 1] - centre) * (y[i] - mean)
            squares += (self.x[i + 1] - centre) * (self.x[i + 1] - centre)
        self.line_slope = products / squares
        self.line_start = mean - self.line_slope * centre
        squares = 0.0
        for i in range(self.count):
            residual = y[i] - mean - self.line_slope * (self.x[i + 1] - centre)
            self.sums[i + 1, SUM_Y] = residual
            squares += residual * residual
        self.total = squares
        shrink = 1.0 / sqrt(squares) if squares > 0.0 else 1.0
        self.least_change = least_change * shrink * (1.0 - ROUNDING_SLACK)
        for i in range(1, self.count + 1):
            residual = self.sums[i, SUM_Y] * shrink
            self.sums[i, SUM_Y] = self.sums[i - 1, SUM_Y] + residual
            self.sums[i, SUM_XY] = self.sums[i - 1, SUM_XY] + residual * self.x[i]
            self.sums[i, SUM_YY] = self.sums[i - 1, SUM_YY] + residual * residual

    def compute_cost(self, t: int, s: int, slot: int) -> None:
        """Write the cost of the segment from node t to node s into row `slot` of `costs`.

        Differences of the running sums give it in constant time.
        """
        start = self.x[t]
        points = 1.0 * (s - t)
        # A segment without gaps takes A, B and C from the table.
        if self.x[s] - start == points:
            per_length = self.shapes[s - t, PER_LENGTH]
            a = self.shapes[s - t, SHAPE_VV]
            b = self.shapes[s - t, SHAPE_VW]
            c = self.shapes[s - t, SHAPE_WW]
            per_determinant = self.shapes[s - t, PER_DETERMINANT]
        else:
            per_length = 1.0 / (self.x[s] - start)
            offsets = self.sums[s, SUM_X] - self.sums[t, SUM_X] - points * start
            squares = self.sums[s, SUM_XX] - self.sums[t, SUM_XX]
            c = (squares - start * (2.0 * offsets + points * start)) * (per_length * per_length)
            b = offsets * per_length - c
            a = points - 2.0 * b - c
            per_determinant = 1.0 / (a * c - b * b) if points > 2.0 else 0.0
        sum_y = self.sums[s, SUM_Y] - self.sums[t, SUM_Y]
        e = (self.sums[s, SUM_XY] - self.sums[t, SUM_XY] - start * sum_y) * per_length
        d = sum_y - e
        f = self.sums[s, SUM_YY] - self.sums[t, SUM_YY]
        self.costs[slot, VV] = a
        self.costs[slot, VW] = b
        self.costs[slot, WW] = c
        self.costs[slot, VY] = d
        self.costs[slot, WY] = e
        self.costs[slot, YY] = f
        # A line passes exactly through one or two readings.
        free_line = (
            f - (c * d * d - 2.0 * b * d * e + a * e * e) * per_determinant if points > 2.0 else 0.0
        )
        self.costs[slot, FREE_LINE] = free_line

    def costs_from(self, t: int, end: int) -> None:
        """Fill row s of `costs` for the segment from t to each possible next break s up to `end`.

        The segment to the last node is always included.
        """
        for s in range(self.next_break[t], end + 1):
            self.compute_cost(t, s, s)
        self.compute_cost(t, self.count, self.count)

    def costs_to(self, s: int, begin: int, end: int) -> None:
        """Fill row count + t of `costs` for the segment to s from each t in begin..end."""
        for t in range(begin, end + 1):
            self.compute_cost(t, s, self.count + t)

    def fit(self, knots: Indices, breaks: int) -> float:
        """Return the least sum of squares of a continuous trend with these knots.

        The forward pass eliminates the trend at one knot after another, and keeps in `links` how
        its best value depends on the next. The backward pass then finds the values. It sets
        `slopes`, `first_value` (the trend at the origin) and `smallest_change` (of slope).
        """
        slot = 2 * self.count + 2
        # The best cost so far is a w^2 + b w + c in the trend w at the newest knot.
        a = 0.0
        b = 0.0
        c = 0.0
        for i in range(breaks + 1):
            self.compute_cost(knots[i], knots[i + 1], slot)
            inverse = 1.0 / (self.costs[slot, VV] + a)
            pull = self.costs[slot, VY] - 0.5 * b
            self.links[i, LINK_LEVEL] = pull * inverse
            self.links[i, LINK_TILT] = -self.costs[slot, VW] * inverse
            a = self.costs[slot, WW] + self.costs[slot, VW] * self.links[i, LINK_TILT]
            b = 2.0 * (self.costs[slot, VW] * self.links[i, LINK_LEVEL] - self.costs[slot, WY])
            c += self.costs[slot, YY] - pull * self.links[i, LINK_LEVEL]
        value = -0.5 * b / a
        least = c + 0.5 * b * value
        self.smallest_change = 1e300
        for i in range(breaks, -1, -1):
            earlier = self.links[i, LINK_LEVEL] + self.links[i, LINK_TILT] * value
            self.slopes[i] = (value - earlier) / (self.x[knots[i + 1]] - self.x[knots[i]])
            if i < breaks:
                change = fabs(self.slopes[i + 1] - self.slopes[i])
                self.smallest_change = min(self.smallest_change, change)
            value = earlier
        self.first_value = value
        return least

    def is_admissible(self) -> bool:
        """Return whether every slope change of the last fit is large enough."""
        return self.smallest_change >= self.least_change
