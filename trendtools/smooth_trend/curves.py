"""One series through time, averaged over the grid."""

import math

import numpy as np

from trendtools import limits
from trendtools.arrays import Integers
from trendtools.kernels import columns as kinds
from trendtools.smooth_trend.model import Components, Mixture, Model
from trendtools.smooth_trend.posterior import Posterior

NEGLIGIBLE = 1e-9


class Curves:
    """The first series through time, at every node that matters.

    `model` may add rows that are not observed. The change runs up to its row `anchor`.
    """

    def __init__(self, posterior: Posterior, model: Model, anchor: int) -> None:
        kept, nodes = np.flatnonzero(posterior.weights[0] > NEGLIGIBLE), model.nodes
        if posterior.exact[0]:
            kept = kept[:1]
        shape = (len(kept), kinds.CURVE_KINDS, len(model.times))
        limits.RESULT_CELLS.check(2 * math.prod(shape))
        means, variances = np.zeros(shape), np.zeros(shape)
        smoother = posterior.smoother(model, 0)
        for index, node in enumerate(kept.tolist()):
            at = (nodes.q[node], nodes.white[node], model.decays[nodes.correlation[node]])
            smoother.curves(*at, model.line, anchor, means[index], variances[index])
        # Both models span the same columns on the observed rows, though in other bases.
        own = posterior.model
        fitted = own.basis[own.observed] @ posterior.least_squares[:, 0]
        weights = model.basis[model.observed].T @ fitted
        trend, rate = model.line[:-1] @ weights, model.line[-1] @ weights
        if posterior.exact[0] and np.ptp(trend) <= 2 * posterior.rounding[0]:
            trend, rate = np.full(len(trend), trend[0]), 0.0
        means *= posterior.scale[0]
        means[:, kinds.TREND] += trend + posterior.origin[0]
        means[:, kinds.RATE] += rate
        means[:, kinds.CHANGE, :anchor] += trend[anchor] - trend[:anchor]
        means[:, kinds.EXPECTED :] += model.basis @ weights + posterior.origin[0]
        scales = np.sqrt(np.maximum(variances, 0.0, out=variances), out=variances)
        scales *= posterior.noise_sd[0, kept, None, None]
        for part in (means, scales):
            part[:, kinds.RATE] /= model.step
        self.model, self.means, self.scales = model, means, scales
        self.weights = posterior.weights[:1, kept] / posterior.weights[0, kept].sum()

    def components(self, kind: int, rows: Integers) -> Components:
        return Components(self.means[:, kind, rows].T, self.scales[:, kind, rows].T)

    def mix(self, parts: Components, tails: bool = False) -> Mixture:
        return self.model.mix(self.weights, parts, tails)

    def of(self, kind: int, rows: Integers, tails: bool = False) -> Mixture:
        return self.mix(self.components(kind, rows), tails)
