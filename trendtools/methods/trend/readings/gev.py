"""The generalised extreme value distribution (GEV), and its posterior on a grid.

`extremes` calls `draw_from_posterior` with the residuals of block maxima. The distribution function
is F(x) = exp(-(1 + shape (x - location) / scale)^(-1 / shape)). The formulas are those of Coles,
"An Introduction to Statistical Modeling of Extreme Values".
"""

import math
from typing import NamedTuple

import numpy as np

from trendtools.arrays import MAX_EXPONENT, Floats

# The prior of the shape is normal around 0 with this sd. A short record says little about it.
SHAPE_SD = 0.2
# The grid has so many points along each parameter, and reaches so many sd to either side.
GRID_POINTS = 18
GRID_REACH = 4.5
# The grid is laid so many times, each time over the posterior that the last one gave.
GRID_PASSES = 3
# The number of draws from the posterior.
DRAWS = 4000
# A Gumbel distribution (shape 0) has this interquartile range, and its median lies this far above
# its location, both in units of its scale. They give the centre of the first grid.
GUMBEL_QUARTILE_RANGE = 1.57
GUMBEL_MEDIAN = 0.37
# The first grid takes this sd for the log scale, and for the location in units of the scale.
FIRST_SD = 0.3
# This moves every shape off 0, where the formulas would divide by 0.
SHAPE_OFFSET = 1e-9
MAX_SUMMED_LOG_RATE = 600
# A log rate as low as this marks a value above the upper end of the distribution.
LOWEST_LOG_RATE = -1e3
# So many densities are computed at a time, which bounds the memory.
DENSITIES_AT_ONCE = 200_000


class Gev(NamedTuple):
    """Many GEV distributions, as arrays of parameters. A positive shape is a heavy upper tail."""

    location: Floats
    scale: Floats
    shape: Floats

    def log_rate(self, values: Floats) -> Floats:
        """Return ln(-ln F), which is infinite outside the range of the distribution."""
        with np.errstate(divide="ignore"):
            reduced = np.maximum(self.shape * (values - self.location) / self.scale, -1)
            return np.asarray(-np.log1p(reduced) / self.shape)

    def rate(self, values: Floats) -> Floats:
        """Return -ln F, the expected number of events above each value in one block."""
        return np.exp(np.minimum(self.log_rate(values), MAX_EXPONENT))

    def chance_above(self, values: Floats) -> Floats:
        """Return 1 - F, in a form that stays accurate for tiny chances."""
        return np.asarray(-np.expm1(-self.rate(values)))

    def chance_below(self, values: Floats) -> Floats:
        """Return the distribution function F."""
        return np.asarray(np.exp(-self.rate(values)))

    def return_level(self, period: float | Floats) -> Floats:
        """Return the level that one block in `period` exceeds, where F = 1 - 1 / period."""
        log_rate = np.log(-np.log1p(-1 / period))
        growth = np.expm1(-self.shape * log_rate) / self.shape
        return np.asarray(self.location + self.scale * growth)


def log_posterior(values: Floats, points: Floats) -> Floats:
    """Return the log posterior, up to a constant, at rows of location, log scale and shape.

    With t = -ln F, the log density of a value is (1 + shape) ln t - t - ln scale. The location and
    the log scale have flat priors.
    """
    log_likelihood = np.empty(len(points))
    part_count = 1 + len(points) * len(values) // DENSITIES_AT_ONCE
    for rows in np.array_split(np.arange(len(points)), part_count):
        location, log_scale, shape = points[rows].T[..., None]
        log_rate = Gev(location, np.exp(log_scale), shape).log_rate(values)
        log_rate = log_rate.clip(LOWEST_LOG_RATE, MAX_SUMMED_LOG_RATE)
        is_possible = log_rate > LOWEST_LOG_RATE
        log_density = np.where(is_possible, (1 + shape) * log_rate - np.exp(log_rate), -np.inf)
        log_likelihood[rows] = (log_density - log_scale).sum(axis=1)
    shapes = points[:, 2]
    return np.asarray(log_likelihood - (shapes / SHAPE_SD) ** 2 / 2)


def draw_from_posterior(values: Floats, generator: "np.random.Generator") -> Gev:
    """Return DRAWS draws from the posterior of the GEV of these values.

    The posterior is evaluated on a grid of location, log scale and shape. The grid is a cube that
    is moved to `centre` and stretched by `root`, the Cholesky factor of a covariance. It starts
    from a Gumbel distribution, and each pass takes the mean and covariance that the last one gave.
    """
    lower_quartile, median, upper_quartile = np.quantile(values, [0.25, 0.5, 0.75])
    scale = (upper_quartile - lower_quartile) / GUMBEL_QUARTILE_RANGE
    if not scale:
        scale = values.std()
    centre = np.array([median - GUMBEL_MEDIAN * scale, math.log(scale), 0.0])
    root = np.diag([FIRST_SD * scale, FIRST_SD, SHAPE_SD])

    steps, step_width = np.linspace(-GRID_REACH, GRID_REACH, GRID_POINTS, retstep=True)
    cube = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    for _ in range(GRID_PASSES):
        points = centre + cube @ root.T + [0, 0, SHAPE_OFFSET]
        cell_edges = step_width * root
        logs = log_posterior(values, points)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        centre = weights @ points
        covariance = ((points - centre).T * weights) @ (points - centre)
        # Adding the variance within one cell keeps the next grid from shrinking to a point.
        root = np.linalg.cholesky(covariance + cell_edges @ cell_edges.T / 12)

    # Cells are chosen by systematic sampling, and each draw is uniform within its cell.
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(DRAWS) + 0.5) / DRAWS)
    drawn = points[chosen] + generator.uniform(-0.5, 0.5, (DRAWS, 3)) @ cell_edges.T
    location, log_scale, shape = drawn.T
    return Gev(location, np.exp(log_scale), shape)
