"""The least cost of the readings after a knot, as a function of the trend v there.

`branching` builds these envelopes from the last node back, and uses them as lower bounds on the
part of a set of breaks that it has not yet chosen. A cost is a sum of squared residuals.

The knot is at node t, and k more breaks follow. Each placement of the k breaks gives a quadratic in
v, and only those on the lower envelope can be part of an optimum. The envelope for (k, t) follows
from those for (k - 1, s) at later nodes s. It ignores the least slope change, so it is a lower
bound, and it is kept only where it lies below a ceiling.

Notation is that of segments.py. The quadratics of (k, t) are rows begin[k, t]..end[k, t] of `pool`.
While one envelope is built, piece i ends at edges[i] and belongs to row owners[i] of `candidates`;
row 0 is the ceiling.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import copysign, fabs, inf, sqrt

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

# No reading and no residual exceeds 1 in size, so no trend value that matters exceeds 2.
REACH = 2.001
# A candidate must gain more than rounding error, or ties would fill the envelope.
MARGIN = 1e-14
# A smaller coefficient of v^2 is rounding error, and must not be divided by.
FLAT = 1e-12
# The pool starts at this size, and doubles when it is full.
FIRST_POOL_ROWS = 1024
# The arrays for one envelope start at this size, and double too.
FIRST_PIECES = 256


class Envelopes:
    """The envelopes for every k and t.

    least[k, t] is the minimum of one, or infinite if it is empty.
    """

    def __init__(self, segments: Segments, max_breaks: int) -> None:
        self.segments = segments
        shape = (max_breaks + 1, self.segments.count + 1)
        self.least = np.zeros(shape)
        self.begin = np.zeros(shape, np.intp)
        self.end = np.zeros(shape, np.intp)
        self.pool = np.zeros((FIRST_POOL_ROWS, QUADRATIC_COLUMNS))
        self.candidates = np.zeros((FIRST_PIECES, QUADRATIC_COLUMNS))
        self.edges, self.new_edges = np.zeros((2, FIRST_PIECES))
        self.owners, self.new_owners, self.kept = np.zeros((3, FIRST_PIECES), np.intp)
        self.used = 0
        self.pieces = 0
        self.new_pieces = 0
        self.offered = 0
        self.ceiling = 0.0

    def clear(self, breaks: int) -> None:
        """Mark all envelopes as empty, before a new search."""
        self.used = 0
        for k in range(breaks):
            for t in range(self.segments.count + 1):
                self.least[k, t] = inf

    def build(self, k: int, t: int, ceiling: float) -> int:
        """Build the envelope for k more breaks after node t, where it lies below `ceiling`.

        The segment costs from t and the envelopes at later nodes must be ready. Return the number
        of quadratics tried, as a measure of work for the progress reports.
        """
        self.ceiling = ceiling
        self.candidates[0, CONSTANT] = ceiling
        self.offered = 1
        self.pieces = 1
        self.edges[0] = REACH
        self.owners[0] = 0
        work = 1
        if k == 0:
            self.offer(self.segments.count, 0.0, 0.0, 0.0)
        else:
            for s in range(self.segments.next_break[t], self.segments.last_break + 1):
                if self.segments.costs[s, FREE_LINE] + self.least[k - 1, s] < ceiling:
                    for row in range(self.begin[k - 1, s], self.end[k - 1, s]):
                        a = self.pool[row, SQUARE]
                        b = self.pool[row, LINEAR]
                        c = self.pool[row, CONSTANT]
                        self.offer(s, a, b, c)
                        work += 1
        self.store(k, t)
        return work

    def offer(self, s: int, a: float, b: float, c: float) -> int:
        """Add a candidate to the envelope if it lowers it anywhere.

        The candidate is the segment to node s, followed by the later cost a w^2 + b w + c in the
        trend w at s. Minimising over w leaves a quadratic in v.
        """
        inverse = 1.0 / (self.segments.costs[s, WW] + a)
        pull = self.segments.costs[s, WY] - 0.5 * b
        cross = self.segments.costs[s, VW]
        a = self.segments.costs[s, VV] - cross * cross * inverse
        b = 2.0 * (cross * pull * inverse - self.segments.costs[s, VY])
        c = self.segments.costs[s, YY] + c - pull * pull * inverse
        if self.improves(a, b, c):
            self.insert(a, b, c)
        return 0

    def improves(self, a: float, b: float, c: float) -> bool:
        """Return whether a v^2 + b v + c dips below the envelope anywhere.

        Most candidates do not, and this test is cheaper than inserting them.
        """
        low = -REACH
        high = REACH
        # Only the range in which the quadratic lies below the ceiling needs a look.
        if a > FLAT:
            discriminant = b * b - 4.0 * a * (c - self.ceiling)
            if discriminant <= 0.0:
                return False
            root = sqrt(discriminant)
            half = 0.5 / a
            low = max(low, (-b - root) * half)
            high = min(high, (root - b) * half)
        left = low
        for i in range(self.pieces):
            if self.edges[i] <= low:
                continue
            right = min(self.edges[i], high)
            da = a - self.candidates[self.owners[i], SQUARE]
            db = b - self.candidates[self.owners[i], LINEAR]
            dc = c - self.candidates[self.owners[i], CONSTANT] + MARGIN
            # The difference can be negative at an end of the piece, or at its vertex inside.
            if (da * left + db) * left + dc < 0.0 or (da * right + db) * right + dc < 0.0:
                return True
            if db * db > 4.0 * da * dc and 2.0 * da * left < -db < 2.0 * da * right:
                return True
            if right >= high:
                break
            left = right
        return False

    def insert(self, a: float, b: float, c: float) -> int:
        """Cut each piece where the new quadratic crosses it, and give each part to the lower."""
        # Two crossings can cut each piece into three.
        while max(3 * self.pieces, self.offered + 1) > self.edges.shape[0]:
            self.grow()
        self.candidates[self.offered, SQUARE] = a
        self.candidates[self.offered, LINEAR] = b
        self.candidates[self.offered, CONSTANT] = c
        self.new_pieces = 0
        left = -REACH
        for i in range(self.pieces):
            owner = self.owners[i]
            right = self.edges[i]
            da = a - self.candidates[owner, SQUARE]
            db = b - self.candidates[owner, LINEAR]
            dc = c - self.candidates[owner, CONSTANT]
            discriminant = db * db - 4.0 * da * dc
            if discriminant > 0.0:
                # This form of the two roots avoids cancellation.
                half = -0.5 * (db + copysign(sqrt(discriminant), db))
                first = dc / half
                second = half / da if da != 0.0 else inf
                if second < first:
                    first, second = second, first
                if left < first < right:
                    self.append_piece(left, first, owner, da, db, dc)
                    left = first
                if left < second < right:
                    self.append_piece(left, second, owner, da, db, dc)
                    left = second
            self.append_piece(left, right, owner, da, db, dc)
            left = right
        self.pieces = self.new_pieces
        for i in range(self.pieces):
            self.edges[i] = self.new_edges[i]
            self.owners[i] = self.new_owners[i]
        self.offered += 1
        return 0

    def append_piece(
        self, left: float, right: float, owner: int, a: float, b: float, c: float
    ) -> None:
        """Add the stretch from `left` to `right` to the new envelope, under its lower quadratic.

        (a, b, c) is the new quadratic less that of the present `owner`. It has one sign over the
        stretch, so the middle decides. Neighbouring pieces with the same owner are joined.
        """
        middle = 0.5 * (left + right)
        if (a * middle + b) * middle + c < 0.0:
            owner = self.offered
        if self.new_pieces == 0 or self.new_owners[self.new_pieces - 1] != owner:
            self.new_owners[self.new_pieces] = owner
            self.new_pieces += 1
        self.new_edges[self.new_pieces - 1] = right

    def store(self, k: int, t: int) -> int:
        """Copy the quadratics that own a piece into `pool`, once each, and note their minimum."""
        while self.used + self.pieces > self.pool.shape[0]:
            self.grow()
        # Row 0 is the ceiling and no real cost, so it is marked as done.
        for row in range(self.offered):
            self.kept[row] = row == 0
        self.begin[k, t] = self.used
        for i in range(self.pieces):
            owner = self.owners[i]
            if not self.kept[owner]:
                self.kept[owner] = True
                a = self.candidates[owner, SQUARE]
                b = self.candidates[owner, LINEAR]
                c = self.candidates[owner, CONSTANT]
                self.pool[self.used, SQUARE] = a
                self.pool[self.used, LINEAR] = b
                self.pool[self.used, CONSTANT] = c
                self.used += 1
                # A flat quadratic is a line, which is lowest at one end of the range.
                lowest = c - 0.25 * b * b / a if a > FLAT else c - REACH * fabs(b)
                self.least[k, t] = min(self.least[k, t], lowest)
        self.end[k, t] = self.used
        return 0

    def grow(self) -> int:
        """Double whichever store is short of room."""
        if self.used + self.pieces > self.pool.shape[0]:
            self.pool = np.concatenate([self.pool, self.pool])
        else:
            self.candidates = np.concatenate([self.candidates, self.candidates])
            self.edges, self.new_edges = np.tile(self.edges, (2, 2))
            self.owners, self.new_owners, self.kept = np.tile(self.owners, (3, 2))
        return 0
