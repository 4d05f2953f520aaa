"""Errors of the blocks that are known before the trend is fitted, and the model that has them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.trend.model import KnownErrors, TrendModel

# The grid of s2, in powers of ten times the harmonic mean of the known variances.
LOWEST_POWER = -1.5
POWER_STEP = 0.25
MOST_STEPS = 60
# The grid ends at this multiple of the variance about a straight line.
HEADROOM = 30


class BlockErrors(NamedTuple):
    """The covariance of the errors is diag(`variances`) + `shared` `shared`'."""

    variances: Floats
    shared: Floats

    @classmethod
    def independent(cls, variances: Floats) -> "BlockErrors":
        return cls(variances, np.zeros((len(variances), 0)))

    def also_sharing(self, patterns: Floats) -> "BlockErrors":
        return self._replace(shared=np.hstack([self.shared, patterns]))


def with_errors(model: TrendModel, values: Floats, errors: BlockErrors) -> TrendModel:
    """Return the model of blocks with these errors. They are a floor, and s2 is all the rest."""
    typical = 1 / np.mean(1 / (errors.variances + (errors.shared**2).sum(axis=1)))
    line = np.linalg.qr(model.line)[0]
    about_line = np.sum((values - line @ (line.T @ values)) ** 2) / (len(values) - 2)
    highest = math.log10(HEADROOM * max(about_line / typical, 1))
    # Where the errors are tiny beside the scatter, the lowest values have no weight.
    powers = np.arange(LOWEST_POWER, highest + 1e-9, POWER_STEP)[-MOST_STEPS:]
    noise = typical * 10**powers
    log_prior = np.log(noise / (noise + typical)) / 2
    return replace(model, errors=KnownErrors(errors.variances, errors.shared, noise, log_prior))
