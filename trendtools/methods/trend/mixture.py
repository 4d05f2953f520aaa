"""Mixtures of Student distributions, which is the form of every estimate of `trend`.

At one node of the grid, a linear function of the trend has a Student distribution. Its posterior is
the mixture of these over all nodes. `TrendModel.mix` passes the components here to be summarised.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.kernels import columns as kinds
from trendtools.kernels.mixture import Mixer, StudentTail

# The tail of a Student distribution is prepared once for each number of degrees of freedom.
student_tail = lru_cache(maxsize=64)(StudentTail)


class StudentComponents(NamedTuple):
    """The Student distributions that make up some mixtures. The last axis is that of the nodes."""

    means: Floats
    scales: Floats


class Mixture(NamedTuple):
    """The summaries of some mixtures, as arrays of one shape.

    `value` and `sd` are the mean and the standard deviation, and `lower` to `upper` is the 95%
    credible interval. `below` and `above` are the chances on either side of 0.
    """

    value: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    below: Floats
    above: Floats

    @property
    def p_value(self) -> Floats:
        """Twice the smaller tail at 0."""
        smaller_tail = np.minimum(self.below, self.above)
        return np.asarray(np.minimum(2 * smaller_tail, 1.0))

    @property
    def width(self) -> Floats:
        return self.upper - self.lower

    @property
    def with_interval(self) -> tuple[Floats, Floats, Floats]:
        """The mean, and the two ends of the credible interval."""
        return self.value, self.lower, self.upper

    def rescale(self, scale: Floats, origin: Floats) -> "Mixture":
        """Return the summaries of origin + scale * x. The two chances stay as they are."""
        return self._replace(
            value=origin + scale * self.value,
            sd=scale * self.sd,
            lower=origin + scale * self.lower,
            upper=origin + scale * self.upper,
        )

    def at(self, index: int | slice | Integers | tuple[int | slice, int]) -> "Mixture":
        """Return the summaries at a numpy index, which is usually (function, series)."""
        return Mixture(*(field[index] for field in self))


def summarise_mixtures(
    weights: Floats,
    components: StudentComponents,
    freedom: float,
    zeros: Floats | float,
    smooth: bool,
) -> Mixture:
    """Return the summaries (rows x series) of some mixtures (series x rows x nodes).

    `weights` is series x nodes. The chances are those on either side of `zeros`, and are left out
    where that is NaN. `smooth` tells the kernel that the rows follow a curve through time.
    """
    means = np.ascontiguousarray(components.means)
    scales = np.ascontiguousarray(components.scales)
    series_count, row_count, node_count = means.shape
    summaries = np.empty((series_count, row_count, kinds.MIXTURE_COLUMNS))
    points = np.full((series_count, row_count), zeros)
    mixer = Mixer(student_tail(freedom), node_count)
    mixer.summarise(weights, means, scales, points, smooth, summaries)
    return Mixture(*summaries.T)
