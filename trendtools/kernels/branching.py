"""The exact search for the least-squares breaks of a continuous trend, by branch and bound.

`methods.breaks.search.Searcher` calls it with the data, and with every simulated series. Breaks are
fixed from the first to the last, and the most promising choice is followed first.

A cost is a sum of squared residuals; segments.py defines it, with nodes and knots. The fixed breaks
cost one quadratic in the trend w at the newest of them, and the envelopes bound the rest. Without a
least slope change that bound is exact, and the search is a plain trace-back. With one, each earlier
slope change is linear in w and so forbids an interval of w, which tightens the bound.

Row d of `path` holds the quadratic (a, b, c) at knot d, then (alpha, beta): the best trend at knot
d - 1 is alpha + beta w.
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
# Bounds are loosened by this much, so that rounding error cannot rule out the best set.
SLACK = 1e-9
# An interval with this half-width forbids every value of the trend.
WHOLE_LINE = 1e100
# Progress is reported after about this many segment costs. Each report takes Python's lock.
REPORT_WORK = 1e7


class BreakSearch:
    """The search for series that share their times.

    `knots` is the set of breaks being tried. `best` is the best set so far, if `has_best`, and
    `cost` is its cost. While `constrained`, a set must have the least slope change at each break.
    """

    def __init__(
        self,
        positions: Vector,
        max_breaks: int,
        end_length: int,
        spacing: int,
        progress: Callable[[int, int], None],
    ) -> None:
        self.segments = Segments(positions, max_breaks, end_length, spacing)
        self.bounds = Bounds(self.segments, max_breaks)
        self.envelopes = Envelopes(self.segments, max_breaks)
        self.knots = np.zeros(max_breaks + 2, np.intp)
        self.best = np.zeros(max_breaks + 2, np.intp)
        self.path = np.zeros((max_breaks + 1, PATH_COLUMNS))
        self.children = np.zeros((max_breaks + 1, len(positions) + 1, CHILD_COLUMNS))
        self.child_nodes = np.zeros((max_breaks + 1, len(positions) + 1), np.intp)
        self.forbidden = np.zeros((max_breaks + 1, INTERVAL_COLUMNS))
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
        """Find the best `breaks` breaks for each row of `series`, and fill a row of each output.

        `nodes` gets the breaks. `coefficients` gets the slopes and then the trend at the origin, or
        NaN if no set is admissible. `binds` gets 1 if `least_change`, the smallest slope change
        allowed, ruled out the best set.
        """
        self.breaks = breaks
        with cython.nogil:
            for row in range(series.shape[0]):
                self.segments.load(series[row], least_change)
                binds[row] = self.solve_one()
                # The search saw a scaled series without its line, and both are now put back.
                scale = nan
                if self.has_best:
                    self.segments.fit(self.best, breaks)
                    scale = sqrt(self.segments.total)
                for i in range(breaks):
                    nodes[row, i] = self.best[i + 1] if self.has_best else 0
                for i in range(breaks + 1):
                    slope = self.segments.line_slope + scale * self.segments.slopes[i]
                    coefficients[row, i] = slope
                start = self.segments.line_start + scale * self.segments.first_value
                coefficients[row, breaks + 1] = start

    def solve_one(self) -> bool:
        """Leave the best set in `best`, and return whether the least slope change mattered.

        The search without the least slope change is much quicker, and its result often obeys that
        rule anyway. A second, constrained search runs only if it does not.
        """
        self.knots[self.breaks + 1] = self.segments.count
        self.best[self.breaks + 1] = self.segments.count
        self.has_best = self.breaks == 0
        if self.breaks == 0 or self.segments.last_break < self.segments.next_break[0]:
            return False
        for t in range(self.segments.last_break + 1):
            self.bounds.bound_earlier(self.breaks, t)
            self.account(self.segments.count - t)
        self.constrained = False
        # The straight line costs 1, and breaks can only lower that.
        self.cost = 1.0 + SLACK
        self.bounds.build_greedily(self.breaks, False)
        self.adopt_quick_fit()
        self.search()
        if not self.has_best:
            return False
        self.segments.fit(self.best, self.breaks)
        if self.segments.is_admissible():
            return False

        self.constrained = True
        self.has_best = False
        self.cost = 1.0 + SLACK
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
        """Try the quick fit of `bounds`, so that the search starts with a low cost to beat."""
        if self.bounds.cost < inf:
            for i in range(self.breaks + 2):
                self.knots[i] = self.bounds.knots[i]
            self.try_knots()

    def search(self) -> int:
        """Build the envelopes from the last node back, and then branch from the origin.

        An envelope is needed only below its ceiling: the best cost so far, less a lower bound on
        the cost of the readings before its node.
        """
        self.envelopes.clear(self.breaks)
        for t in range(self.segments.last_break, self.segments.next_break[0] - 1, -1):
            has_costs = False
            for k in range(self.breaks):
                ceiling = self.cost + SLACK - self.bounds.earlier[self.breaks - 1 - k, t]
                if ceiling > 0.0:
                    if not has_costs:
                        end = self.segments.last_break if self.breaks > 1 else 0
                        self.segments.costs_from(t, end)
                        has_costs = True
                    self.account(self.envelopes.build(k, t, ceiling) + self.segments.count - t)
        self.branch(0)
        return 0

    def branch(self, depth: int) -> int:
        """Try each break that can follow knots[depth], in rising order of its lower bound.

        These candidates are the children. Each that can still win is followed by recursion, until
        the set of breaks is complete.
        """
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
        # Take out the child with the lowest bound, and move the last child into its row.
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
                    self.try_knots()
        return 0

    def step_to(self, depth: int, s: int) -> None:
        """Extend `path` by the segment to node s, minimising over the trend at its start."""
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
        """Return a lower bound on the cost of all sets whose knot number `depth` is node s.

        It is the minimum of the path's quadratic plus the envelope, over the trend values that are
        not forbidden. Where it cannot beat the best cost, any higher number is returned.
        """
        remaining = self.breaks - depth
        bound = self.cost + 3.0 * TIE
        linear = self.path[depth, LINEAR]
        path_minimum = (
            self.path[depth, CONSTANT] - 0.25 * linear * linear / self.path[depth, SQUARE]
        )
        if path_minimum + self.envelopes.least[remaining, s] > bound:
            return inf
        # The forbidden intervals are listed only when first needed, and -1 means not yet.
        intervals = -1 if self.constrained else 0
        for row in range(self.envelopes.begin[remaining, s], self.envelopes.end[remaining, s]):
            a = self.path[depth, SQUARE] + self.envelopes.pool[row, SQUARE]
            b = self.path[depth, LINEAR] + self.envelopes.pool[row, LINEAR]
            vertex = -0.5 * b / a
            c = self.path[depth, CONSTANT] + self.envelopes.pool[row, CONSTANT]
            least = c + 0.5 * b * vertex
            if least < bound:
                if intervals < 0:
                    intervals = self.list_forbidden(depth)
                below = self.nearest_allowed(vertex, intervals, LOW)
                above = self.nearest_allowed(vertex, intervals, HIGH)
                shift = min(vertex - below, above - vertex)
                bound = min(bound, least + a * shift * shift)
        return bound

    def list_forbidden(self, depth: int) -> int:
        """Fill `forbidden` with the intervals of w in which an earlier slope change is too small.

        w is the trend at knot `depth`. Return the number of intervals.
        """
        least_change = self.segments.least_change * (1.0 - SLACK)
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
            if i < depth and (change_tilt != 0.0 or -least_change < change < least_change):
                if change_tilt != 0.0:
                    centre = -change / change_tilt
                    width = least_change / max(change_tilt, -change_tilt)
                else:
                    # The change is too small whatever w is.
                    centre = 0.0
                    width = WHOLE_LINE
                self.forbidden[count, LOW] = centre - width
                self.forbidden[count, HIGH] = centre + width
                count += 1
            slope -= change
            slope_tilt -= change_tilt
            level = earlier_level
            tilt = earlier_tilt
        return count

    def nearest_allowed(self, value: float, intervals: int, side: int) -> float:
        """Return the nearest value outside the first `intervals` rows of `forbidden`.

        It lies below `value` if `side` is LOW, and above it if HIGH. Intervals can overlap, so the
        loop repeats until none holds the value.
        """
        moved = intervals > 0
        while moved:
            moved = False
            for i in range(intervals):
                if self.forbidden[i, LOW] < value < self.forbidden[i, HIGH]:
                    value = self.forbidden[i, side]
                    moved = True
        return value

    def can_win(self, bound: float, depth: int) -> bool:
        """Return whether sets that begin with the knots up to `depth` could replace the best.

        `bound` is a lower bound on their cost. A tie goes to the set with the earlier breaks.
        """
        if bound > self.cost + TIE:
            return False
        if bound < self.cost - TIE or not self.has_best:
            return True
        for i in range(1, depth + 1):
            if self.knots[i] < self.best[i]:
                return True
            if self.knots[i] > self.best[i]:
                return False
        return True

    def try_knots(self) -> None:
        """Fit the complete set in `knots`, and keep it if it is allowed and the best so far."""
        cost = self.segments.fit(self.knots, self.breaks)
        if self.constrained and not self.segments.is_admissible():
            return
        if not self.can_win(cost, self.breaks):
            return
        self.has_best = True
        self.cost = min(self.cost, cost)
        for i in range(self.breaks + 2):
            self.best[i] = self.knots[i]

    def account(self, work: float) -> int:
        """Count arithmetic, and return to Python now and then for progress and Ctrl-C."""
        self.work += work
        if self.work > REPORT_WORK:
            self.work = 0.0
            self.report()
        return 0

    def report(self) -> int:
        """Take Python's lock and call `progress`, which may raise. The total work is unknown."""
        self.progress(0, 0)
        return 0
