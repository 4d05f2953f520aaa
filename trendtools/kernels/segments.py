"""Sums of squares of straight segments, the common ground of the break search.

Node 0 is the origin x = 0 and nodes 1..count are the readings. The segment from node t to node s
owns readings t+1..s. If the trend is v at t and w at s, the segment costs

    A v^2 + 2 B v w + C w^2 - 2 D v - 2 E w + F

A row of `costs` holds A, B, C, D, E, F and that cost's minimum, the cost of a free line. A set of
breaks is given as knots: node 0, the breaks, node count. The straight line is removed from the
series and the rest scaled to a sum of squares of 1, so every cost lies in 0..1.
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


class Segments:
    def __init__(self, positions: Vector, most_breaks: int, end_length: int, spacing: int) -> None:
        """`positions` are the readings' whole time steps, from 1."""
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
        self.costs = np.zeros((2 * count + 3, COST_COLUMNS))
        self.links = np.zeros((most_breaks + 1, LINK_COLUMNS))
        self.slopes = np.zeros(most_breaks + 1)
        self.first_value = 0.0

    def load(self, y: Vector, least_change: float) -> None:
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
            rest = y[i] - mean - self.line_slope * (self.x[i + 1] - centre)
            self.sums[i + 1, SUM_Y] = rest
            squares += rest * rest
        self.total = squares
        shrink = 1.0 / sqrt(squares) if squares > 0.0 else 1.0
        # A change that equals the limit is allowed, whichever way it was rounded.
        self.least_change = least_change * shrink * (1.0 - 1e-9)
        for i in range(1, self.count + 1):
            rest = self.sums[i, SUM_Y] * shrink
            self.sums[i, SUM_Y] = self.sums[i - 1, SUM_Y] + rest
            self.sums[i, SUM_XY] = self.sums[i - 1, SUM_XY] + rest * self.x[i]
            self.sums[i, SUM_YY] = self.sums[i - 1, SUM_YY] + rest * rest

    def cost(self, t: int, s: int, slot: int) -> None:
        start = self.x[t]
        points = 1.0 * (s - t)
        if self.x[s] - start == points:
            inverse = self.shapes[s - t, PER_LENGTH]
            a = self.shapes[s - t, SHAPE_VV]
            b = self.shapes[s - t, SHAPE_VW]
            c = self.shapes[s - t, SHAPE_WW]
            share = self.shapes[s - t, PER_DETERMINANT]
        else:
            inverse = 1.0 / (self.x[s] - start)
            offsets = self.sums[s, SUM_X] - self.sums[t, SUM_X] - points * start
            squares = self.sums[s, SUM_XX] - self.sums[t, SUM_XX]
            c = (squares - start * (2.0 * offsets + points * start)) * (inverse * inverse)
            b = offsets * inverse - c
            a = points - 2.0 * b - c
            share = 1.0 / (a * c - b * b) if points > 2.0 else 0.0
        level = self.sums[s, SUM_Y] - self.sums[t, SUM_Y]
        e = (self.sums[s, SUM_XY] - self.sums[t, SUM_XY] - start * level) * inverse
        d = level - e
        f = self.sums[s, SUM_YY] - self.sums[t, SUM_YY]
        self.costs[slot, VV] = a
        self.costs[slot, VW] = b
        self.costs[slot, WW] = c
        self.costs[slot, VY] = d
        self.costs[slot, WY] = e
        self.costs[slot, YY] = f
        free_line = f - (c * d * d - 2.0 * b * d * e + a * e * e) * share if points > 2.0 else 0.0
        self.costs[slot, FREE_LINE] = free_line

    def costs_from(self, t: int, end: int) -> None:
        """Row s of `costs` for the segment from t to each next break s up to `end`.

        The segment to the last node is always included.
        """
        for s in range(self.next_break[t], end + 1):
            self.cost(t, s, s)
        self.cost(t, self.count, self.count)

    def costs_to(self, s: int, begin: int, end: int) -> None:
        """Row count + t of `costs` for the segment to s from each t in begin..end."""
        for t in range(begin, end + 1):
            self.cost(t, s, self.count + t)

    def fit(self, knots: Indices, breaks: int) -> float:
        """The least sum of squares with these knots.

        Sets `slopes`, `first_value` and `smallest_change`.
        """
        slot = 2 * self.count + 2
        # The best cost so far is a w^2 + b w + c in the trend w at the newest knot.
        a = 0.0
        b = 0.0
        c = 0.0
        for i in range(breaks + 1):
            self.cost(knots[i], knots[i + 1], slot)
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
        """Whether every slope change of the last fit is large enough."""
        return self.smallest_change >= self.least_change
