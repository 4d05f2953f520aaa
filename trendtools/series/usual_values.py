"""The usual value of a series in each month: a seasonal cycle of twelve effects on a broken line.

It stands in for the months that a block lacks. Arrays have a column for each series. Where all
series have the same gaps, the times and the weights have a single column.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers

YEARS_PER_PIECE = 2.0
MOST_PIECES = 150
# Where the readings cannot tell the line from the cycle, these ridges leave the line flat.
RIDGE_OF_EFFECTS = 1e-14
RIDGE_OF_HEIGHTS = 1e-11


class Knots(NamedTuple):
    """The `times` at which broken lines bend (knots x series), and how many `pieces` each has."""

    times: Floats
    pieces: Integers

    @classmethod
    def at_quantiles(cls, times: Floats, is_present: Booleans, pieces: Integers) -> "Knots":
        """Give all pieces of a line equally many of the `times` that are present."""
        ordered = np.sort(np.where(is_present, times, np.inf), axis=0)
        last = is_present.sum(axis=0) - 1
        ranks = last * np.minimum(np.arange(pieces.max() + 1)[:, None] / pieces, 1)
        below = ranks.astype(np.intp)
        earlier = np.take_along_axis(ordered, below, axis=0)
        later = np.take_along_axis(ordered, np.minimum(below + 1, last), axis=0)
        knots = earlier + (ranks - below) * (later - earlier)
        # A single month would give a piece of no length.
        knots[1:] += last == 0
        return cls(knots, pieces)

    def locate(self, times: Floats) -> tuple[Integers, Floats]:
        """Return the piece that holds each time, and how far along it that lies.

        The end pieces run on.
        """
        pieces = np.empty(times.shape, np.intp)
        for series, count in enumerate(self.pieces.tolist()):
            pieces[:, series] = self.times[1:count, series].searchsorted(times[:, series])
        begins = np.take_along_axis(self.times, pieces, axis=0)
        ends = np.take_along_axis(self.times, pieces + 1, axis=0)
        return pieces, (times - begins) / (ends - begins)


class SparseDesign(NamedTuple):
    """A design in which each row has three entries: one for its month, and two for its knots.

    `places` are their columns, and `entries` their values.
    """

    places: tuple[Integers, Integers, Integers]
    entries: tuple[Floats, Floats, Floats]
    width: int

    def sums(self, places: Integers, terms: Floats, size: int) -> Floats:
        """Add up the terms by their places, for each series (series x size)."""
        count = terms.shape[1]
        cells = places + size * np.arange(count)
        totals = np.bincount(cells.ravel(), terms.ravel(), size * count)
        return np.asarray(totals, float).reshape(count, size)

    def normal_matrices(self, weights: Floats) -> Floats:
        """Return X' W X for each series."""
        width = self.width
        halves = np.zeros((weights.shape[1], width * width))
        for first in range(3):
            weighted = weights * self.entries[first]
            for second in range(first, 3):
                terms = weighted * self.entries[second] * (0.5 if first == second else 1.0)
                places = self.places[first] * width + self.places[second]
                halves += self.sums(places, terms, width * width)
        matrices = halves.reshape(-1, width, width)
        return np.asarray(matrices + matrices.transpose(0, 2, 1))

    def right_sides(self, weighted_values: Floats) -> Floats:
        """Return X' W y for each series."""
        pairs = zip(self.places, self.entries)
        parts = [self.sums(at, weighted_values * entry, self.width) for at, entry in pairs]
        return np.asarray(sum(parts))


class UsualValues(NamedTuple):
    """The series that are `in_logs` describe logarithms. No usual value is below `lowest`."""

    effects: Floats
    knots: Knots
    heights: Floats
    in_logs: Booleans
    lowest: Floats

    @classmethod
    def fit(
        cls, months: Integers, times: Floats, means: Floats, weights: Floats, *, log: bool
    ) -> "UsualValues":
        """Fit monthly means by weighted least squares. An absent month has the weight 0.

        `months` count from January of the year 0.
        """
        is_present = weights > 0
        least = np.min(np.where(is_present, means, np.inf), axis=0)
        in_logs = (least > 0) & log
        means = np.log(means, out=means.copy(), where=in_logs & is_present)
        origin = np.take_along_axis(means, is_present.argmax(axis=0)[None], axis=0)

        sampled = sum(is_present[months % 12 == month].any(axis=0) for month in range(12))
        years = is_present.sum(axis=0) / sampled
        pieces = np.clip(years // YEARS_PER_PIECE, 1, MOST_PIECES).astype(np.intp)
        knots = Knots.at_quantiles(times, is_present, pieces)
        piece, share = knots.locate(times)
        places = (months[:, None] % 12, 12 + piece, 13 + piece)
        design = SparseDesign(places, (np.ones((1, 1)), 1 - share, share), 12 + len(knots.times))

        # The effects hold the level, so the height at the first knot is fixed at 0.
        free = np.delete(np.arange(design.width), 12)
        ridges = np.where(free < 12, RIDGE_OF_EFFECTS, RIDGE_OF_HEIGHTS)
        normal = design.normal_matrices(weights)[:, free[:, None], free]
        right = design.right_sides(weights * (means - origin))[:, free]
        found = solve_refined(normal, ridges, right).T
        heights = np.vstack([np.zeros(len(least)), found[12:]]) + origin
        return cls(found[:12], knots, heights, in_logs, np.where(least >= 0, 0, -np.inf))

    def line(self, times: Floats) -> Floats:
        piece, share = self.knots.locate(times)
        earlier = np.take_along_axis(self.heights, piece, axis=0)
        later = np.take_along_axis(self.heights, piece + 1, axis=0)
        return np.asarray(earlier + share * (later - earlier))

    def at(self, months: Integers, times: Floats) -> Floats:
        found = self.effects[months % 12] + self.line(times)
        np.exp(found.clip(-700, 700), out=found, where=self.in_logs)
        return np.asarray(np.maximum(found, self.lowest))


def solve_refined(normal: Floats, ridges: Floats, right: Floats) -> Floats:
    """Solve the equations of each series, with one more step that takes out the ridges' bias."""
    ridged = normal + np.diag(ridges)

    def solve(sides: Floats) -> Floats:
        if len(ridged) == 1:
            return np.asarray(np.linalg.solve(ridged[0], sides.T).T, float)
        return np.asarray(np.linalg.solve(ridged, sides[..., None])[..., 0], float)

    found = solve(right)
    return np.asarray(found + solve(ridges * found))
