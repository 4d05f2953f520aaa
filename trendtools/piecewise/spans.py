"""Means of equal spans, which stand for a long series in the test of breaks."""

import math
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.dated.timeline import Timeline
from trendtools.piecewise.rules import LONG_SERIES

MOST_SPANS = 150
FEWEST_YEARS = 25


class Spans(NamedTuple):
    """Spans of `length` steps, after `skipped` steps. `steps` numbers the usable ones from 1."""

    length: int
    skipped: int
    steps: Integers

    @classmethod
    def of(cls, values: Floats, timeline: Timeline) -> "Spans":
        present = ~np.isnan(values)
        length = 1 if present.sum() <= LONG_SERIES else span_length(len(values), timeline)
        skipped = len(values) % length
        counts = present[skipped:].reshape(-1, length).sum(axis=1)
        usable = counts >= np.median(counts[counts > 0]) / 2
        return cls(length, skipped, np.flatnonzero(usable) + 1)

    def means(self, values: Floats) -> Floats:
        rows = values[self.skipped :].reshape(-1, self.length)[self.steps - 1]
        return np.asarray(np.nanmean(rows, axis=1))

    def middles(self, steps: Floats) -> Floats:
        """Where spans lie among the readings, which count from 0."""
        return self.skipped + (steps - 0.5) * self.length - 0.5

    def at_least(self, steps: int) -> int:
        """A least distance in spans. A few spans are kept, as a few steps are in short series."""
        return max(math.ceil(steps / self.length), min(steps, 5))


def span_length(count: int, timeline: Timeline) -> int:
    """Whole years where there are enough of them, so that seasons average out."""
    length = math.ceil(count / MOST_SPANS)
    years = float(timeline.values[-1] - timeline.values[0])
    if timeline.in_years and years >= FEWEST_YEARS - 0.1 and count > 1.5 * years:
        per_year = round((count - 1) / years)
        return math.ceil(length / per_year) * per_year
    return length
