"""The means of equal spans of time, on which the bootstrap test of a long series runs.

The test in `significance` searches hundreds of simulated series, which is too slow for a long one.
A short series has spans of one step, and so stays as it is.
"""

import math
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.breaks.search import LONG_SERIES
from trendtools.series.timeline import Timeline

# A long series is averaged into at most this many spans, which keeps the searches quick.
MAX_SPANS = 150
# Spans of whole years need a record of about this many years, or there would be too few of them.
FEWEST_YEARS = 25
# The first and last readings of so many whole years lie a little less far apart, in years.
YEARS_SLACK = 0.1
# With more steps in a year than this, a series can have seasons.
SEASONAL_STEPS_PER_YEAR = 1.5
# A least distance does not shrink below this many spans, the default in steps for a short series.
FEWEST_SPANS_APART = 5


class Spans(NamedTuple):
    """A division of a series into spans of `length` steps.

    The first `skipped` steps are left out, so that the last span ends at the last reading. The
    spans are numbered from 1, and `steps` has the numbers of those with enough readings.
    """

    length: int
    skipped: int
    steps: Integers

    @classmethod
    def from_values(cls, values: Floats, timeline: Timeline) -> "Spans":
        """Divide a series, and drop spans with under half the usual number of readings."""
        present = ~np.isnan(values)
        length = 1
        if present.sum() > LONG_SERIES:
            length = choose_span_length(len(values), timeline)
        skipped = len(values) % length
        counts = present[skipped:].reshape(-1, length).sum(axis=1)
        usual_count = np.median(counts[counts > 0])
        usable = counts >= usual_count / 2
        return cls(length, skipped, np.flatnonzero(usable) + 1)

    def average(self, values: Floats) -> Floats:
        """Return the mean of the readings in each usable span."""
        by_span = values[self.skipped :].reshape(-1, self.length)
        return np.asarray(np.nanmean(by_span[self.steps - 1], axis=1))

    def locate_middles(self, span_numbers: Floats) -> Floats:
        """Return the middles of spans as indices into the series, which count from 0."""
        return self.skipped + (span_numbers - 0.5) * self.length - 0.5

    def locate_readings(self, count: int) -> Floats:
        """Return the place of each of a series' `count` steps on the axis of span numbers."""
        return (np.arange(count) - self.skipped + 0.5) / self.length + 0.5

    def convert_distance(self, steps: int) -> int:
        """Convert a least distance, such as that between breaks, from steps to spans.

        Rounding up alone would often give one span, and a segment could then follow a single mean.
        """
        return max(math.ceil(steps / self.length), min(steps, FEWEST_SPANS_APART))


def choose_span_length(count: int, timeline: Timeline) -> int:
    """Return the steps in a span, for a series of `count` steps.

    A span is a whole number of years if possible, so that the seasons average out.
    """
    length = math.ceil(count / MAX_SPANS)
    years = float(timeline.values[-1] - timeline.values[0])
    has_enough_years = timeline.in_years and years >= FEWEST_YEARS - YEARS_SLACK
    if has_enough_years and count > SEASONAL_STEPS_PER_YEAR * years:
        per_year = round((count - 1) / years)
        return math.ceil(length / per_year) * per_year
    return length
