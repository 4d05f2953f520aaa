"""Two bounds that let the break search in `branching` discard most sets of breaks unseen.

The lower bound, `earlier`, is on the cost of the readings before a knot. The upper bound, `cost`,
is that of a quick fit to the whole series: the best fit cannot be worse.

A cost is a sum of squared residuals, nodes are the origin (0) and the readings, and knots are node
0, the breaks and the last node. segments.py defines the columns of `costs`. A quadratic a v^2 + b v
+ c in the trend v at a knot is stored as a row (a, b, c). A fit is `constrained` if every break
must change the slope by at least the least change.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import inf

    from trendtools.kernels.columns import (
        CONSTANT,
        FREE_LINE,
        LINEAR,
        QUADRATIC_COLUMNS,
        SQUARE,
        VV,
        VW,
        VY,
        WW,
        WY,
        YY,
    )
    from trendtools.kernels.segments import Segments

# A move must gain more than rounding error, or tied fits could replace each other for ever.
LEAST_GAIN = 1e-12


class Bounds:
    """The lower bounds in `earlier`, and a quick fit in `knots` with its `cost`."""

    def __init__(self, segments: Segments, max_breaks: int) -> None:
        self.segments = segments
        self.earlier = np.zeros((max_breaks + 1, self.segments.count + 1))
        self.before = np.zeros((max_breaks + 2, QUADRATIC_COLUMNS))
        self.after = np.zeros((max_breaks + 2, QUADRATIC_COLUMNS))
        self.knots = np.zeros(max_breaks + 2, np.intp)
        self.trial = np.zeros(max_breaks + 2, np.intp)
        self.cost = inf

    def bound_earlier(self, breaks: int, t: int) -> None:
        """Extend `earlier` by the segments that start at node t. Call it for t = 0, 1, ... in turn.

        earlier[j, s] is the least cost up to a break at s, after j other breaks. The segments need
        not meet, which makes it a lower bound and a plain recursion (Bai and Perron).
        """
        last = self.segments.last_break
        if t == 0:
            for j in range(breaks):
                for s in range(last + 1):
                    self.earlier[j, s] = inf
            self.segments.costs_from(0, last)
            for s in range(self.segments.next_break[0], last + 1):
                self.earlier[0, s] = self.segments.costs[s, FREE_LINE]
        elif breaks > 1 and self.earlier[0, t] < inf:
            self.segments.costs_from(t, last)
            for j in range(1, breaks):
                so_far = self.earlier[j - 1, t]
                for s in range(self.segments.next_break[t], last + 1):
                    cost = so_far + self.segments.costs[s, FREE_LINE]
                    self.earlier[j, s] = min(self.earlier[j, s], cost)

    def build_greedily(self, breaks: int, constrained: bool) -> None:
        """Make a quick fit by adding the best break one at a time, and then moving each.

        The fit is left in `knots`. Its `cost` is infinite if no fit was found.
        """
        self.knots[0] = 0
        self.knots[1] = self.segments.count
        for placed in range(breaks):
            if not self.insert_best(placed, inf, constrained):
                self.cost = inf
                return
        self.relocate(breaks, constrained)

    def relocate(self, breaks: int, constrained: bool) -> None:
        """Take out one break at a time and put it at its best place, until no move gains."""
        failures = 0
        i = 0
        # The break that moved last is already at its best place, so it needs no new try.
        while failures < breaks - 1 or (failures < breaks and self.cost == inf):
            i = i % breaks + 1
            removed = self.knots[i]
            for j in range(i, breaks + 1):
                self.knots[j] = self.knots[j + 1]
            if self.insert_best(breaks - 1, self.cost - LEAST_GAIN, constrained):
                failures = 0
                continue
            # No better place exists, so the break goes back.
            for j in range(breaks, i - 1, -1):
                self.knots[j + 1] = self.knots[j]
            self.knots[i] = removed
            failures += 1

    def insert_best(self, breaks: int, to_beat: float, constrained: bool) -> bool:
        """Add the best further break to `knots`, if the result costs less than `to_beat`.

        `knots` now holds `breaks` breaks. Return whether one was added. Gap g lies between knots g
        and g + 1.
        """
        self.find_side_costs(breaks)
        best_node = 0
        best_gap = 0
        for gap in range(breaks + 1):
            left = self.knots[gap]
            right = self.knots[gap + 1]
            end = self.segments.last_break
            if gap < breaks:
                # The new break must leave enough room before the next one.
                end = right - 1
                while end > left and self.segments.next_break[end] > right:
                    end -= 1
            self.segments.costs_from(left, end)
            self.segments.costs_to(right, self.segments.next_break[left], end)
            for s in range(self.segments.next_break[left], end + 1):
                cost = self.cost_with_break(gap, s)
                if cost >= to_beat:
                    continue
                if constrained:
                    self.make_trial(breaks, gap, s)
                    self.segments.fit(self.trial, breaks + 1)
                    if not self.segments.is_admissible():
                        continue
                to_beat = cost
                best_node = s
                best_gap = gap
        # Node 0 cannot be a break, so it means that none was found.
        if best_node:
            self.make_trial(breaks, best_gap, best_node)
            for j in range(breaks + 3):
                self.knots[j] = self.trial[j]
            self.cost = to_beat
        return best_node > 0

    def find_side_costs(self, breaks: int) -> None:
        """Fill before[i] and after[i] with the least cost on each side of knot i.

        Both are quadratics in the trend there. Each step adds one segment, and minimises over the
        trend at its other end. With them, the cost of one more break takes constant time.
        """
        slot = self.segments.count
        for j in range(QUADRATIC_COLUMNS):
            self.before[0, j] = 0.0
            self.after[breaks + 1, j] = 0.0
        for i in range(breaks):
            self.segments.costs_to(self.knots[i + 1], self.knots[i], self.knots[i])
            row = slot + self.knots[i]
            inverse = 1.0 / (self.segments.costs[row, VV] + self.before[i, SQUARE])
            pull = self.segments.costs[row, VY] - 0.5 * self.before[i, LINEAR]
            cross = self.segments.costs[row, VW]
            self.before[i + 1, SQUARE] = self.segments.costs[row, WW] - cross * cross * inverse
            half_linear = cross * pull * inverse - self.segments.costs[row, WY]
            self.before[i + 1, LINEAR] = 2.0 * half_linear
            constant = self.before[i, CONSTANT] + self.segments.costs[row, YY]
            self.before[i + 1, CONSTANT] = constant - pull * pull * inverse
        for i in range(breaks, 0, -1):
            self.segments.costs_to(self.knots[i + 1], self.knots[i], self.knots[i])
            row = slot + self.knots[i]
            inverse = 1.0 / (self.segments.costs[row, WW] + self.after[i + 1, SQUARE])
            pull = self.segments.costs[row, WY] - 0.5 * self.after[i + 1, LINEAR]
            cross = self.segments.costs[row, VW]
            self.after[i, SQUARE] = self.segments.costs[row, VV] - cross * cross * inverse
            half_linear = cross * pull * inverse - self.segments.costs[row, VY]
            self.after[i, LINEAR] = 2.0 * half_linear
            constant = self.after[i + 1, CONSTANT] + self.segments.costs[row, YY]
            self.after[i, CONSTANT] = constant - pull * pull * inverse

    def cost_with_break(self, gap: int, s: int) -> float:
        """Return the least cost of the whole series with one more break, at node s.

        s lies between knots gap and gap + 1. Minimising over the trend at those two knots leaves a
        v^2 + 2 half_b v + c in the trend v at s, whose minimum is returned. The side costs and the
        costs of the two new segments must be ready.
        """
        onward = self.segments.count + s
        left = 1.0 / (self.segments.costs[s, VV] + self.before[gap, SQUARE])
        left_pull = self.segments.costs[s, VY] - 0.5 * self.before[gap, LINEAR]
        left_cross = self.segments.costs[s, VW]
        right = 1.0 / (self.segments.costs[onward, WW] + self.after[gap + 1, SQUARE])
        right_pull = self.segments.costs[onward, WY] - 0.5 * self.after[gap + 1, LINEAR]
        right_cross = self.segments.costs[onward, VW]
        a = self.segments.costs[s, WW] - left_cross * left_cross * left
        a = a + self.segments.costs[onward, VV] - right_cross * right_cross * right
        half_b = left_cross * left_pull * left - self.segments.costs[s, WY]
        half_b = half_b + right_cross * right_pull * right - self.segments.costs[onward, VY]
        c = self.before[gap, CONSTANT] + self.segments.costs[s, YY] - left_pull * left_pull * left
        c = c + self.after[gap + 1, CONSTANT] + self.segments.costs[onward, YY]
        c -= right_pull * right_pull * right
        least: float = c - half_b * half_b / a
        return least

    def make_trial(self, breaks: int, gap: int, s: int) -> None:
        """Copy `knots` to `trial`, with node s inserted after knot number `gap`."""
        for j in range(breaks + 2):
            self.trial[j + 1 if j > gap else j] = self.knots[j]
        self.trial[gap + 1] = s
