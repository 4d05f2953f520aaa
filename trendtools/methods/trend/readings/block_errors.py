"""Errors of the blocks that are known before the trend is fitted.

They come from given standard errors, from the Poisson variance of counts, or from the fit of many
sites. Each kind of readings hands them to `add_known_errors`, which puts them into the trend model.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.trend.model import KnownErrors, TrendModel

# The unknown noise variance s2 lies on a grid, in powers of ten times the typical known variance.
# The grid starts at 3% of that variance, where s2 hardly matters beside it.
LOWEST_POWER = -1.5
POWER_STEP = 0.25
# Each node costs a fit of its own, so their number is capped.
MAX_NODES = 60
# The grid ends at this multiple of the variance about a straight line, far above any likely s2.
HEADROOM = 30


class BlockErrors(NamedTuple):
    """The known errors of the blocks, whose covariance is diag(variances) + shared @ shared.T.

    Each column of `shared` is a pattern of error that several blocks have in common.
    """

    variances: Floats
    shared: Floats

    @classmethod
    def independent(cls, variances: Floats) -> "BlockErrors":
        """Return errors that have no shared pattern."""
        return cls(variances, np.zeros((len(variances), 0)))

    def add_shared(self, patterns: Floats) -> "BlockErrors":
        """Return these errors with further shared patterns (blocks x patterns)."""
        return self._replace(shared=np.hstack([self.shared, patterns]))


def add_known_errors(model: TrendModel, values: Floats, errors: BlockErrors) -> TrendModel:
    """Return the model for blocks that have these `values` and known `errors`.

    The known errors are a floor under the noise, and the variance s2 stands for all other noise.
    Beside known errors, s2 cannot be integrated out, so it gets a grid of nodes. Their prior is
    sqrt(s2 / (s2 + r)), where r is the harmonic mean of the known variances.
    """
    known_variances = errors.variances + (errors.shared**2).sum(axis=1)
    typical_variance = 1 / np.mean(1 / known_variances)

    line_basis, _ = np.linalg.qr(model.line)
    residuals = values - line_basis @ (line_basis.T @ values)
    variance_about_line = np.sum(residuals**2) / (len(values) - 2)

    highest_power = math.log10(HEADROOM * max(variance_about_line / typical_variance, 1))
    powers = np.arange(LOWEST_POWER, highest_power + 1e-9, POWER_STEP)
    # A long grid means that the errors are tiny beside the scatter, so its low end has no weight.
    powers = powers[-MAX_NODES:]
    noise_variances = typical_variance * 10**powers
    log_prior = np.log(noise_variances / (noise_variances + typical_variance)) / 2
    known = KnownErrors(errors.variances, errors.shared, noise_variances, log_prior)
    return replace(model, errors=known)
