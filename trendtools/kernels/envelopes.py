"""The least cost of the readings after a knot, as a function of the trend v there.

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


class Envelopes:
    def __init__(self, segments: Segments, most_breaks: int) -> None:
        self.segments = segments
        shape = (most_breaks + 1, self.segments.count + 1)
        self.least = np.zeros(shape)
        self.begin = np.zeros(shape, np.intp)
        self.end = np.zeros(shape, np.intp)
        self.pool = np.zeros((1024, QUADRATIC_COLUMNS))
        self.candidates = np.zeros((256, QUADRATIC_COLUMNS))
        self.edges, self.new_edges = np.zeros((2, 256))
        self.owners, self.new_owners, self.kept = np.zeros((3, 256), np.intp)
        self.used = self.pieces = self.new_pieces = self.offered = 0
        self.ceiling = 0.0

    def clear(self, breaks: int) -> None:
        self.used = 0
        for k in range(breaks):
            for t in range(self.segments.count + 1):
                self.least[k, t] = inf

    def build(self, k: int, t: int, ceiling: float) -> int:
        """Needs the costs from t, and the envelopes at later nodes. Returns the work done."""
        self.ceiling = ceiling
        self.candidates[0, CONSTANT] = ceiling
        self.offered = 1
        self.pieces = 1
        self.edges[0] = REACH
        self.owners[0] = 0
        work = 1
        if k == 0:
            self.extend(self.segments.count, 0.0, 0.0, 0.0)
        else:
            for s in range(self.segments.next_break[t], self.segments.last_break + 1):
                if self.segments.costs[s, FREE_LINE] + self.least[k - 1, s] < ceiling:
                    for row in range(self.begin[k - 1, s], self.end[k - 1, s]):
                        a = self.pool[row, SQUARE]
                        b = self.pool[row, LINEAR]
                        c = self.pool[row, CONSTANT]
                        self.extend(s, a, b, c)
                        work += 1
        self.store(k, t)
        return work

    def extend(self, s: int, a: float, b: float, c: float) -> int:
        """Offer the segment to node s and then the cost a w^2 + b w + c, at each v's best w."""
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
        """Whether this quadratic dips below the envelope anywhere."""
        low = -REACH
        high = REACH
        if a > 1e-12:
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
        """(a, b, c) is the new quadratic less the owner's, of one sign from left to right."""
        middle = 0.5 * (left + right)
        if (a * middle + b) * middle + c < 0.0:
            owner = self.offered
        if self.new_pieces == 0 or self.new_owners[self.new_pieces - 1] != owner:
            self.new_owners[self.new_pieces] = owner
            self.new_pieces += 1
        self.new_edges[self.new_pieces - 1] = right

    def store(self, k: int, t: int) -> int:
        while self.used + self.pieces > self.pool.shape[0]:
            self.grow()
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
                lowest = c - 0.25 * b * b / a if a > 1e-12 else c - REACH * fabs(b)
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
