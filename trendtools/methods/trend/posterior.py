"""The posterior of `trend`: the weight of each node, and the estimates that follow."""

import math
from dataclasses import replace

import numpy as np

from trendtools import limits
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.kernels import columns as kinds
from trendtools.kernels.trend_smoother import TrendSmoother
from trendtools.methods.trend.model import (
    CHANGE,
    CONTRAST,
    FIRST_WEIGHT,
    LEVEL,
    RATE,
    Components,
    Mixture,
    Model,
)
from trendtools.parallel import Progress, no_progress

# Steps of the filter between two reports of progress.
STRIDE = 5_000_000
NEGLIGIBLE = 1e-9
# Known errors and hidden values give many thousands of components, of which curves take a sample.
SAMPLED = 1000


class Posterior:
    """Some series (rows x series) under one model. `weights` is series x nodes.

    The kernels see what least squares leaves, divided by `scale`. A series that leaves nothing
    but rounding is `exact`, and has a scale of 0. `count` is that of the series once completions
    are pooled.
    """

    def __init__(self, model: Model, values: Floats, progress: Progress = no_progress) -> None:
        self.model, self.values = model, values
        known, basis = values[model.observed], model.basis[model.observed]
        self.origin = known[0]
        known = known - self.origin
        self.least_squares = basis.T @ known
        left = known - basis @ self.least_squares
        self.rounding = 4e-15 * np.abs(self.origin) + 1e-10 * np.abs(known).max(axis=0)
        reach = np.abs(left).max(axis=0)
        self.exact = (reach <= self.rounding) & (model.errors is None)
        self.scale = np.where(self.exact, 0.0, np.where(reach > 0, reach, 1.0))
        self.left = left / np.where(self.exact, np.inf, self.scale)
        self.count = values.shape[1] // model.completions
        self.filter(progress)

    def filter(self, progress: Progress) -> None:
        model, nodes, series = self.model, self.model.nodes, len(self.scale)
        loadings, count = model.end_loadings(), len(nodes.table)
        log_dets, squares = np.empty(count), np.empty((count, series))
        means = np.empty((count, len(loadings) * series))
        variances = np.empty((count, len(loadings)))
        columns = model.columns_with(self.left)
        whitener = model.filter_of(columns, model.contrast_weights())
        stride = max(1, STRIDE // columns.size)
        for begin in range(0, count, stride):
            part = slice(begin, begin + stride)
            found = log_dets[part], squares[part], means[part], variances[part]
            whitener.run(nodes.table[part], loadings, *found)
            progress(min(begin + stride, count), count)
        self.squares = np.maximum(squares.T, 1e-30, order="C")
        if model.errors:
            precisions = nodes.table[:, kinds.NODE_PRECISION]
            misfit = self.squares * self.scale[:, None] ** 2 * precisions
            misfit -= model.freedom * np.log(precisions)
            self.noise_sd = np.tile(precisions**-0.5, (series, 1))
        else:
            misfit = model.freedom * np.log(self.squares)
            self.noise_sd = np.sqrt(self.squares / model.freedom) * self.scale[:, None]
        logs = nodes.log_prior - log_dets / 2 - misfit / 2
        self.weights = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -600))
        self.weights /= self.weights.sum(axis=1, keepdims=True)
        self.end_means, self.end_variances = means, variances

    def at_end(self, wanted: slice | list[int], tails: bool = False) -> Mixture:
        """Return the `wanted` functions of Model.end_loadings (functions x series)."""
        model, series = self.model, len(self.scale)
        fitted = model.end_loadings()[:, : model.fixed] @ self.least_squares
        flat = self.exact & (np.abs(fitted[CHANGE]) <= 2 * self.rounding)
        fitted[RATE:FIRST_WEIGHT, flat] = 0.0
        fitted[LEVEL] += self.origin
        means = self.end_means.T.reshape(-1, series, len(model.nodes.table))[wanted]
        means = np.multiply(means, self.scale[:, None], order="C")
        spreads = np.sqrt(np.maximum(self.end_variances.T[wanted], 0.0))
        means += fitted[wanted, :, None]
        shape = (len(means), self.count, model.completions * len(model.nodes.table))
        parts = Components(means.reshape(shape), (spreads[:, None] * self.noise_sd).reshape(shape))
        found = model.mix(self.weights.reshape(shape[1:]) / model.completions, parts, tails)
        return exactly(found, fitted[wanted, : self.count], self.exact[: self.count])

    def contrast(self, model: Model, weights: Floats) -> Mixture:
        """Return a sum of the trend with `weights` that add up to 0, for each series.

        `model` may add rows that are not observed.
        """
        values = np.zeros((len(model.times), self.values.shape[1]))
        values[model.observed] = self.values[self.model.observed]
        return Posterior(replace(model, contrast=weights), values).at_end([CONTRAST], True).at(0)

    def shocks(self) -> tuple[Floats, Floats]:
        """Test an outlier and a step at each row, at the heaviest node. Return t and the sizes.

        Both are kinds x rows x series. Each t takes its variance from the fit with that shock.
        """
        model, nodes, best = self.model, self.model.nodes, self.weights[: self.count].argmax(axis=1)
        scores, informations = np.zeros((2, len(best), kinds.SHOCK_KINDS, len(model.times)))
        columns = model.columns_with(self.left[:, :1])
        smoother = TrendSmoother(model.filter_of(columns, np.zeros(len(columns))))
        for series, node in enumerate(best.tolist()):
            columns[model.observed, -1] = self.left[:, series]
            smoother.shocks(nodes.table, node, scores[series], informations[series])
        scores, informations = scores.transpose(1, 2, 0), informations.transpose(1, 2, 0)
        informations = np.where(informations > 0, informations, np.inf)
        squares = self.squares[np.arange(len(best)), best]
        left = np.maximum(squares - scores**2 / informations, 1e-14 * squares)
        statistics = scores / np.sqrt(informations * left / (model.freedom - 1))
        return statistics, scores / informations * self.scale[: self.count]


def exactly(found: Mixture, fitted: Floats, exact: Booleans) -> Mixture:
    """Replace the estimates of exact fits by their values, with limits of no width."""
    below = (1 - np.sign(fitted)) / 2
    certain: tuple[Floats | float, ...] = (fitted, 0.0, fitted, fitted, below, 1 - below)
    return Mixture(*(np.where(exact, sure, part) for sure, part in zip(certain, found)))


def components_that_matter(posterior: Posterior, most: int) -> tuple[Integers, Integers, Floats]:
    """Return the completion, node and weight of the components of the first series."""
    model = posterior.model
    weights = posterior.weights[: model.completions].T.ravel() / model.completions
    kept = np.flatnonzero(weights > NEGLIGIBLE)[: 1 if posterior.exact[0] else None]
    shares = weights[kept] / weights[kept].sum()
    if (model.errors or model.completions > 1) and len(kept) > most:
        # Heavy components keep their weight, and the light ones are sampled at even steps.
        step = 1 / most
        while np.minimum(shares / step, 1).sum() < 0.9 * most:
            step *= 0.9
        chances = np.minimum(shares / step, 1)
        is_taken = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
        kept, shares = kept[is_taken], np.maximum(shares, step)[is_taken]
    return kept % model.completions, kept // model.completions, shares / shares.sum()


def least_squares_part(
    posterior: Posterior, series: int, model: Model, anchor: int, baseline: Floats
) -> Floats:
    """Return what the kernels did not see of each kind of curve (kinds x rows)."""
    # Both models span the same columns on the observed rows, though in other bases.
    own = posterior.model
    fitted = own.basis[own.observed] @ posterior.least_squares[:, series]
    weights = model.basis[model.observed].T @ fitted
    trend, rate = model.line @ weights, model.rate @ weights
    if posterior.exact[series] and np.ptp(trend) <= 2 * posterior.rounding[series]:
        trend, rate = np.full(len(trend), trend[0]), 0.0
    origin = -baseline @ trend if baseline.any() else posterior.origin[series]
    part = np.zeros((kinds.CURVE_KINDS, len(trend)))
    part[kinds.TREND], part[kinds.RATE] = trend + origin, rate
    part[kinds.CHANGE, :anchor] = trend[anchor] - trend[:anchor]
    part[kinds.EXPECTED :] = model.basis @ weights + origin
    return part


class Curves:
    """The first series through time, at every node that matters.

    `model` may add rows that are not observed. The change runs up to its row `anchor`. Levels are
    less the sum of the trend with the weights `baseline`, which add up to 1 or are all 0.
    """

    def __init__(
        self, posterior: Posterior, model: Model, anchor: int, baseline: Floats, most: int = SAMPLED
    ) -> None:
        series, nodes, weights = components_that_matter(posterior, most)
        shape = (len(nodes), kinds.CURVE_KINDS, len(model.times))
        limits.RESULT_CELLS.check(2 * math.prod(shape))
        means, variances = np.zeros(shape), np.zeros(shape)
        columns = model.columns_with(posterior.left[:, :1])
        smoother = TrendSmoother(model.filter_of(columns, baseline))
        line = model.padded(np.vstack([model.line, model.rate, baseline @ model.line]))
        design = model.padded(model.basis)
        for index, (completion, node) in enumerate(zip(series.tolist(), nodes.tolist())):
            if model.completions > 1:
                columns[model.observed, -1] = posterior.left[:, completion]
            found = means[index], variances[index]
            smoother.curves(model.nodes.table, node, line, design, anchor, *found)
        means *= posterior.scale[series, None, None]
        for completion in np.unique(series).tolist():
            means[series == completion] += least_squares_part(
                posterior, completion, model, anchor, baseline
            )
        scales = np.sqrt(np.maximum(variances, 0.0, out=variances), out=variances)
        scales *= posterior.noise_sd[series, nodes, None, None]
        for part in (means, scales):
            part[:, kinds.RATE] /= model.step
        self.model, self.means, self.scales, self.weights = model, means, scales, weights[None]

    def mean(self, kind: int) -> Floats:
        return np.asarray(self.weights[0] @ self.means[:, kind])

    def components(self, kind: int, rows: Integers) -> Components:
        return Components(self.means[:, kind, rows].T, self.scales[:, kind, rows].T)

    def mix(self, parts: Components, tails: bool = False) -> Mixture:
        return self.model.mix(self.weights, parts, tails)

    def of(self, kind: int, rows: Integers, tails: bool = False) -> Mixture:
        return self.mix(self.components(kind, rows), tails)
