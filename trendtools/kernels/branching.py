"""The exact break search: branch and bound from the first break to the last, best child first.

Fixed breaks cost one quadratic in the trend w at the newest of them, and the envelopes bound the
rest. Without the least slope change that bound is exact and the search a plain trace-back. With it,
each earlier slope change is affine in w and so forbids an interval of w, which tightens the bound.

Notation is that of segments.py. Row d of `path` holds the quadratic (a, b, c) at knot d, then
(alpha, beta): the best trend at knot d - 1 is alpha + beta w.
"""

from collections.abc import Callable

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import inf, nan, sqrt

    from trendtools.kernels.arrays import IndexMatrix, Indices, Matrix, Vector
    from trendtools.kernels.bounds import Bounds
    from trendtools.kernels.columns import (
        BACK_LEVEL,
        BACK_TILT,
        BOUND,
        CHILD_COLUMNS,
        CONSTANT,
        HIGH,
        INTERVAL_COLUMNS,
        LINEAR,
        LOW,
        PATH_COLUMNS,
        SQUARE,
        VV,
        VW,
        VY,
        WW,
        WY,
        YY,
    )
    from trendtools.kernels.envelopes import Envelopes
    from trendtools.kernels.segments import Segments

# Costs this close are equal, and the earlier set of breaks wins.
TIE = 1e-12


class BreakSearch:
    def __init__(
        self,
        positions: Vector,
        most_breaks: int,
        end_length: int,
        spacing: int,
        progress: Callable[[int, int], None],
    ) -> None:
        self.segments = Segments(positions, most_breaks, end_length, spacing)
        self.bounds = Bounds(self.segments, most_breaks)
        self.envelopes = Envelopes(self.segments, most_breaks)
        self.knots = np.zeros(most_breaks + 2, np.intp)
        self.best = np.zeros(most_breaks + 2, np.intp)
        self.path = np.zeros((most_breaks + 1, PATH_COLUMNS))
        self.children = np.zeros((most_breaks + 1, len(positions) + 1, CHILD_COLUMNS))
        self.child_nodes = np.zeros((most_breaks + 1, len(positions) + 1), np.intp)
        self.forbidden = np.zeros((most_breaks + 1, INTERVAL_COLUMNS))
        self.progress = progress
        self.work = 0.0

    def solve(
        self,
        series: Matrix,
        breaks: int,
        least_change: float,
        nodes: IndexMatrix,
        coefficients: Matrix,
        binds: Indices,
    ) -> None:
        """Search each row of `series`.

        The results are the break nodes, then the slopes and the trend at the origin, NaN if no set
        is admissible, and whether the least slope change ruled out the best set.
        """
        self.breaks = breaks
        with cython.nogil:
            for row in range(series.shape[0]):
                self.segments.load(series[row], least_change)
                binds[row] = self.solve_one()
                scale = nan
                if self.found:
                    self.segments.fit(self.best, breaks)
                    scale = sqrt(self.segments.total)
                for i in range(breaks):
                    nodes[row, i] = self.best[i + 1] if self.found else 0
                for i in range(breaks + 1):
                    slope = self.segments.line_slope + scale * self.segments.slopes[i]
                    coefficients[row, i] = slope
                start = self.segments.line_start + scale * self.segments.first_value
                coefficients[row, breaks + 1] = start

    def solve_one(self) -> bool:
        """The free optimum if it is admissible, else a second search. True if that was needed."""
        self.knots[self.breaks + 1] = self.segments.count
        self.best[self.breaks + 1] = self.segments.count
        self.found = self.breaks == 0
        if self.breaks == 0 or self.segments.last_break < self.segments.next_break[0]:
            return False
        for t in range(self.segments.last_break + 1):
            self.bounds.bound_earlier(self.breaks, t)
            self.account(self.segments.count - t)
        self.constrained = False
        self.cost = 1.0 + 1e-9
        self.bounds.build_greedily(self.breaks, False)
        self.adopt_quick_fit()
        self.search()
        if not self.found:
            return False
        self.segments.fit(self.best, self.breaks)
        if self.segments.is_admissible():
            return False

        self.constrained = True
        self.found = False
        self.cost = 1.0 + 1e-9
        for i in range(self.breaks + 2):
            self.bounds.knots[i] = self.best[i]
        self.bounds.cost = inf
        self.bounds.relocate(self.breaks, True)
        self.adopt_quick_fit()
        self.bounds.build_greedily(self.breaks, True)
        self.adopt_quick_fit()
        self.search()
        return True

    def adopt_quick_fit(self) -> None:
        if self.bounds.cost < inf:
            for i in range(self.breaks + 2):
                self.knots[i] = self.bounds.knots[i]
            self.try_leaf()

    def search(self) -> int:
        """Build the envelopes under the best cost so far, from the last node back, then branch."""
        self.envelopes.clear(self.breaks)
        for t in range(self.segments.last_break, self.segments.next_break[0] - 1, -1):
            ready = False
            for k in range(self.breaks):
                ceiling = self.cost + 1e-9 - self.bounds.earlier[self.breaks - 1 - k, t]
                if ceiling > 0.0:
                    if not ready:
                        end = self.segments.last_break if self.breaks > 1 else 0
                        self.segments.costs_from(t, end)
                        ready = True
                    self.account(self.envelopes.build(k, t, ceiling) + self.segments.count - t)
        self.branch(0)
        return 0

    def branch(self, depth: int) -> int:
        """Try each break that can follow knots[depth], in rising order of its bound."""
        t = self.knots[depth]
        remaining = self.breaks - 1 - depth
        self.segments.costs_from(t, self.segments.last_break)
        self.account(self.segments.count - t)
        count = 0
        for s in range(self.segments.next_break[t], self.segments.last_break + 1):
            if self.envelopes.least[remaining, s] == inf:
                continue
            self.knots[depth + 1] = s
            self.step_to(depth, s)
            bound = self.child_bound(depth + 1, s)
            if self.can_win(bound, depth + 1):
                self.children[depth, count, BOUND] = bound
                self.child_nodes[depth, count] = s
                for j in range(PATH_COLUMNS):
                    self.children[depth, count, j] = self.path[depth + 1, j]
                count += 1
        while count:
            chosen = 0
            for i in range(1, count):
                if self.children[depth, i, BOUND] < self.children[depth, chosen, BOUND]:
                    chosen = i
            bound = self.children[depth, chosen, BOUND]
            if bound > self.cost + TIE:
                break
            self.knots[depth + 1] = self.child_nodes[depth, chosen]
            for j in range(PATH_COLUMNS):
                self.path[depth + 1, j] = self.children[depth, chosen, j]
            count -= 1
            self.child_nodes[depth, chosen] = self.child_nodes[depth, count]
            for j in range(CHILD_COLUMNS):
                self.children[depth, chosen, j] = self.children[depth, count, j]
            if self.can_win(bound, depth + 1):
                if remaining:
                    self.branch(depth + 1)
                else:
                    self.try_leaf()
        return 0

    def step_to(self, depth: int, s: int) -> None:
        """Extend the path by the segment to node s."""
        inverse = 1.0 / (self.segments.costs[s, VV] + self.path[depth, SQUARE])
        pull = self.segments.costs[s, VY] - 0.5 * self.path[depth, LINEAR]
        cross = self.segments.costs[s, VW]
        self.path[depth + 1, SQUARE] = self.segments.costs[s, WW] - cross * cross * inverse
        self.path[depth + 1, LINEAR] = 2.0 * (cross * pull * inverse - self.segments.costs[s, WY])
        constant = self.path[depth, CONSTANT] + self.segments.costs[s, YY]
        self.path[depth + 1, CONSTANT] = constant - pull * pull * inverse
        self.path[depth + 1, BACK_LEVEL] = pull * inverse
        self.path[depth + 1, BACK_TILT] = -cross * inverse

    def child_bound(self, depth: int, s: int) -> float:
        """The least of path + envelope over the allowed trend values at knot `depth`."""
        remaining = self.breaks - depth
        bound = self.cost + 3.0 * TIE
        linear = self.path[depth, LINEAR]
        alone = self.path[depth, CONSTANT] - 0.25 * linear * linear / self.path[depth, SQUARE]
        if alone + self.envelopes.least[remaining, s] > bound:
            return inf
        cuts = -1 if self.constrained else 0
        for row in range(self.envelopes.begin[remaining, s], self.envelopes.end[remaining, s]):
            a = self.path[depth, SQUARE] + self.envelopes.pool[row, SQUARE]
            b = self.path[depth, LINEAR] + self.envelopes.pool[row, LINEAR]
            vertex = -0.5 * b / a
            c = self.path[depth, CONSTANT] + self.envelopes.pool[row, CONSTANT]
            least = c + 0.5 * b * vertex
            if least < bound:
                if cuts < 0:
                    cuts = self.forbid(depth)
                below = self.escape(vertex, cuts, LOW)
                above = self.escape(vertex, cuts, HIGH)
                shift = min(vertex - below, above - vertex)
                bound = min(bound, least + a * shift * shift)
        return bound

    def forbid(self, depth: int) -> int:
        """List and count the intervals of w in which an earlier slope change is too small."""
        limit = self.segments.least_change * (1.0 - 1e-9)
        count = 0
        # The trend at the knot in hand is level + tilt w, and the slope after it is
        # slope + slope_tilt w.
        level = 0.0
        tilt = 1.0
        slope = 0.0
        slope_tilt = 0.0
        for i in range(depth, 0, -1):
            earlier_level = self.path[i, BACK_LEVEL] + self.path[i, BACK_TILT] * level
            earlier_tilt = self.path[i, BACK_TILT] * tilt
            inverse = 1.0 / (self.segments.x[self.knots[i]] - self.segments.x[self.knots[i - 1]])
            change = slope - (level - earlier_level) * inverse
            change_tilt = slope_tilt - (tilt - earlier_tilt) * inverse
            if i < depth and (change_tilt != 0.0 or -limit < change < limit):
                centre = -change / change_tilt if change_tilt != 0.0 else 0.0
                width = limit / max(change_tilt, -change_tilt) if change_tilt != 0.0 else 1e100
                self.forbidden[count, LOW] = centre - width
                self.forbidden[count, HIGH] = centre + width
                count += 1
            slope -= change
            slope_tilt -= change_tilt
            level = earlier_level
            tilt = earlier_tilt
        return count

    def escape(self, value: float, cuts: int, side: int) -> float:
        """The nearest value that no interval forbids: below for side LOW, above for HIGH."""
        moved = cuts > 0
        while moved:
            moved = False
            for i in range(cuts):
                if self.forbidden[i, LOW] < value < self.forbidden[i, HIGH]:
                    value = self.forbidden[i, side]
                    moved = True
        return value

    def can_win(self, bound: float, depth: int) -> bool:
        """Whether sets that begin with knots[..depth] could beat the best.

        A tie goes to the set that comes earlier.
        """
        if bound > self.cost + TIE:
            return False
        if bound < self.cost - TIE or not self.found:
            return True
        for i in range(1, depth + 1):
            if self.knots[i] < self.best[i]:
                return True
            if self.knots[i] > self.best[i]:
                return False
        return True

    def try_leaf(self) -> None:
        cost = self.segments.fit(self.knots, self.breaks)
        if self.constrained and not self.segments.is_admissible():
            return
        if not self.can_win(cost, self.breaks):
            return
        self.found = True
        self.cost = min(self.cost, cost)
        for i in range(self.breaks + 2):
            self.best[i] = self.knots[i]

    def account(self, work: float) -> int:
        """Count arithmetic, and return to Python now and then for progress and Ctrl-C."""
        self.work += work
        if self.work > 1e7:
            self.work = 0.0
            self.report()
        return 0

    def report(self) -> int:
        self.progress(0, 0)
        return 0
