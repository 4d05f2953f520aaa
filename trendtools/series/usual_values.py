"""The usual value of a series in each month: a seasonal cycle of twelve effects on a broken line.

`block_values` fits this model, to stand in for the months that a block lacks:

    monthly mean = effect[month of the year] + line(time) + noise

The line is straight between its knots, and is described by its heights there. Arrays have a column
for each series. Where all series have the same gaps, the times and the weights have a single
column.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import MAX_EXPONENT, Booleans, Floats, Integers

# Each piece of the line spans about two seasonal cycles, so it cannot follow the season itself.
YEARS_PER_PIECE = 2.0
# This keeps the normal equations of a very long record small.
MAX_PIECES = 150
# Where the readings cannot tell the line from the cycle, these ridges leave the line flat.
RIDGE_OF_EFFECTS = 1e-14
RIDGE_OF_HEIGHTS = 1e-11
# The design has a column for the effect of each month, followed by one for each knot.
EFFECTS = 12


class Knots(NamedTuple):
    """The `times` at which broken lines bend (knots x series), and how many `pieces` each has."""

    times: Floats
    pieces: Integers

    @classmethod
    def at_quantiles(cls, times: Floats, is_present: Booleans, pieces: Integers) -> "Knots":
        """Give all pieces of a line equally many of the `times` that are present."""
        ordered = np.sort(np.where(is_present, times, np.inf), axis=0)
        last = is_present.sum(axis=0) - 1
        # A line with fewer pieces than the others repeats its last knot.
        probabilities = np.minimum(np.arange(pieces.max() + 1)[:, None] / pieces, 1)
        ranks = last * probabilities
        below = ranks.astype(np.intp)
        earlier = np.take_along_axis(ordered, below, axis=0)
        later = np.take_along_axis(ordered, np.minimum(below + 1, last), axis=0)
        knots = earlier + (ranks - below) * (later - earlier)
        # A single month would give a piece of no length.
        knots[1:] += last == 0
        return cls(knots, pieces)

    def locate(self, times: Floats) -> tuple[Integers, Floats]:
        """Return the piece that holds each time, and the share of that piece that lies before it.

        The first and last pieces run on without end, so a share may be below 0 or above 1.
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

    def add_by_place(self, places: Integers, terms: Floats, size: int) -> Floats:
        """Add up the terms by their places, for each series (series x size)."""
        count = terms.shape[1]
        # Each series gets its own range of cells, so that one call adds up all of them.
        cells = places + size * np.arange(count)
        totals = np.bincount(cells.ravel(), terms.ravel(), size * count)
        return np.asarray(totals, float).reshape(count, size)

    def form_normal_matrices(self, weights: Floats) -> Floats:
        """Return X' W X for each series.

        It is symmetric, so only one triangle and half the diagonal are added up. Adding the
        transpose completes it.
        """
        width = self.width
        halves = np.zeros((weights.shape[1], width * width))
        for first in range(3):
            weighted = weights * self.entries[first]
            for second in range(first, 3):
                terms = weighted * self.entries[second] * (0.5 if first == second else 1.0)
                places = self.places[first] * width + self.places[second]
                halves += self.add_by_place(places, terms, width * width)
        matrices = halves.reshape(-1, width, width)
        return np.asarray(matrices + matrices.transpose(0, 2, 1))

    def form_right_sides(self, weighted_values: Floats) -> Floats:
        """Return X' W y for each series."""
        pairs = zip(self.places, self.entries)
        parts = [
            self.add_by_place(places, weighted_values * entries, self.width)
            for places, entries in pairs
        ]
        return np.asarray(sum(parts))


class UsualValues(NamedTuple):
    """The fitted model: the twelve `effects`, and the `heights` of the line at its `knots`.

    For the series that are `in_logs`, the model describes logarithms. No prediction is below
    `lowest`, which is 0 for a series that is never negative.
    """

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
        # The fit is made to differences from the first mean, to keep the digits of large values.
        origin = np.take_along_axis(means, is_present.argmax(axis=0)[None], axis=0)

        sampled = sum(is_present[months % 12 == month].any(axis=0) for month in range(12))
        years = is_present.sum(axis=0) / sampled
        pieces = np.clip(years // YEARS_PER_PIECE, 1, MAX_PIECES).astype(np.intp)
        knots = Knots.at_quantiles(times, is_present, pieces)
        piece, share = knots.locate(times)
        design = SparseDesign(
            places=(months[:, None] % 12, EFFECTS + piece, EFFECTS + piece + 1),
            entries=(np.ones((1, 1)), 1 - share, share),
            width=EFFECTS + len(knots.times),
        )

        # The effects hold the level, so the height at the first knot is fixed at 0.
        free = np.delete(np.arange(design.width), EFFECTS)
        ridges = np.where(free < EFFECTS, RIDGE_OF_EFFECTS, RIDGE_OF_HEIGHTS)
        normal = design.form_normal_matrices(weights)[:, free[:, None], free]
        right = design.form_right_sides(weights * (means - origin))[:, free]
        coefficients = solve_refined(normal, ridges, right).T
        heights = np.vstack([np.zeros(len(least)), coefficients[EFFECTS:]]) + origin
        lowest = np.where(least >= 0, 0, -np.inf)
        return cls(coefficients[:EFFECTS], knots, heights, in_logs, lowest)

    def evaluate_line(self, times: Floats) -> Floats:
        """Return the broken line at these times, without the seasonal effects."""
        piece, share = self.knots.locate(times)
        earlier = np.take_along_axis(self.heights, piece, axis=0)
        later = np.take_along_axis(self.heights, piece + 1, axis=0)
        return np.asarray(earlier + share * (later - earlier))

    def predict(self, months: Integers, times: Floats) -> Floats:
        """Return the usual values at these months and times, in the units of the readings."""
        values = self.effects[months % 12] + self.evaluate_line(times)
        np.exp(values.clip(-MAX_EXPONENT, MAX_EXPONENT), out=values, where=self.in_logs)
        return np.asarray(np.maximum(values, self.lowest))


def solve_refined(normal: Floats, ridges: Floats, right: Floats) -> Floats:
    """Solve N x = b for each series, where N may be singular.

    The ridges R make N + R regular. Its solution x leaves the residual b - N x = R x, so one step
    of iterative refinement with that residual takes out nearly all of the ridges' bias.
    """
    ridged = normal + np.diag(ridges)

    def solve(sides: Floats) -> Floats:
        if len(ridged) == 1:
            return np.asarray(np.linalg.solve(ridged[0], sides.T).T, float)
        return np.asarray(np.linalg.solve(ridged, sides[..., None])[..., 0], float)

    solution = solve(right)
    return np.asarray(solution + solve(ridges * solution))
