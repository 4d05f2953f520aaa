"""The generalised extreme value distribution (GEV), and its posterior on a grid.

The formulas are those of Coles, "An Introduction to Statistical Modeling of Extreme Values".
"""

import math
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats

# The prior of the shape is normal around 0 with this sd.
SHAPE_SD = 0.2
# The grid has so many points along each parameter, and reaches so many sd to either side.
GRID = 18
REACH = 4.5
DRAWS = 4000


class Gev(NamedTuple):
    """Arrays of parameters. A positive shape is a heavy upper tail."""

    location: Floats
    scale: Floats
    shape: Floats

    def log_rate(self, values: Floats) -> Floats:
        """Return ln(-ln F), which is infinite outside the range of the distribution."""
        with np.errstate(divide="ignore"):
            reduced = np.maximum(self.shape * (values - self.location) / self.scale, -1)
            return np.asarray(-np.log1p(reduced) / self.shape)

    def chance(self, values: Floats, above: bool) -> Floats:
        rate = np.exp(np.minimum(self.log_rate(values), 700))
        return np.asarray(-np.expm1(-rate) if above else np.exp(-rate))

    def level(self, period: float | Floats) -> Floats:
        growth = np.expm1(-self.shape * np.log(-np.log1p(-1 / period))) / self.shape
        return np.asarray(self.location + self.scale * growth)


def log_posterior(values: Floats, points: Floats) -> Floats:
    """Return it at rows of location, log scale and shape. The first two have flat priors."""
    found = np.empty(len(points))
    for rows in np.array_split(np.arange(len(points)), 1 + len(points) * len(values) // 200_000):
        location, log_scale, shape = points[rows].T[..., None]
        log_rate = Gev(location, np.exp(log_scale), shape).log_rate(values).clip(-1e3, 600)
        density = np.where(log_rate > -1e3, (1 + shape) * log_rate - np.exp(log_rate), -np.inf)
        found[rows] = (density - log_scale).sum(axis=1)
    return np.asarray(found - (points[:, 2] / SHAPE_SD) ** 2 / 2)


def posterior_draws(values: Floats, generator: "np.random.Generator") -> Gev:
    """Draw from a grid that is laid three times, each time over the posterior of the last."""
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    scale = (high - low) / 1.57 or values.std()
    centre = np.array([middle - 0.37 * scale, math.log(scale), 0.0])
    root = np.diag([0.3 * scale, 0.3, SHAPE_SD])
    steps, width = np.linspace(-REACH, REACH, GRID, retstep=True)
    cube = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    for _ in range(3):
        # No shape may be exactly 0, where the formulas have only a limit.
        points, cell = centre + cube @ root.T + [0, 0, 1e-9], width * root
        logs = log_posterior(values, points)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        centre = weights @ points
        spread = ((points - centre).T * weights) @ (points - centre)
        root = np.linalg.cholesky(spread + cell @ cell.T / 12)
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(DRAWS) + 0.5) / DRAWS)
    drawn = points[chosen] + generator.uniform(-0.5, 0.5, (DRAWS, 3)) @ cell.T
    return Gev(drawn[:, 0], np.exp(drawn[:, 1]), drawn[:, 2])
