"""The posterior of `trend`: the weight of each node, and the estimates that follow."""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from trendtools import caps
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.kernels import columns as kinds
from trendtools.kernels.trend_curves import TrendCurves
from trendtools.kernels.trend_smoother import TrendSmoother
from trendtools.methods.trend.filtering import Filtered, run_filter
from trendtools.methods.trend.model import (
    CHANGE,
    CONTRAST,
    FIRST_WEIGHT,
    LEVEL,
    RATE,
    Mixture,
    StudentComponents,
    TrendModel,
    as_stack,
)
from trendtools.parallel import Progress, no_progress

NEGLIGIBLE = 1e-9
# Known errors and hidden values give many thousands of components, of which curves take a sample.
SAMPLED = 1000
# The curves of so many components at once stay in the processor's cache.
CURVE_CELLS = 320_000


class TrendPosterior:
    """Some series (rows x series) under one model. `weights` is series x nodes.

    The kernels see what least squares leaves, divided by `scale`. A series that leaves nothing
    but rounding is `exact`, and has a scale of 0. `count` is that of the series once completions
    are pooled. `noise` is the noise's sd at each node, in units of `scale`.
    """

    def __init__(self, model: TrendModel, values: Floats, progress: Progress = no_progress) -> None:
        self.model, self.values = model, values
        known, basis = values[model.observed], model.basis[..., model.observed, :]
        self.origin = known[0]
        known = known - self.origin
        self.least_squares = np.einsum("...rf,r...->f...", basis, known)
        left = known - self.fitted(basis)
        self.rounding = 4e-15 * np.abs(self.origin) + 1e-10 * np.abs(known).max(axis=0)
        reach = np.abs(left).max(axis=0)
        self.exact = (reach <= self.rounding) & (model.errors is None)
        self.scale = np.where(self.exact, 0.0, np.where(reach > 0, reach, 1.0))
        self.left = left / np.where(self.exact, np.inf, self.scale)
        self.count = values.shape[1] // model.completions
        self.weigh(run_filter(model, self.left, progress))

    def with_independent_noise(self) -> "TrendPosterior":
        """Return the posterior at the nodes with phi = 0, which need no second fit."""
        model = self.model
        is_kept = model.nodes.phi == 0
        found = copy(self)
        found.model = replace(model, assumed=model.assumed._replace(independent=True))
        found.weigh(Filtered(*(part[..., is_kept] for part in self.filtered)))
        return found

    def fitted(self, loadings: Floats) -> Floats:
        """Return what least squares makes of some functions of b (functions x series)."""
        return np.asarray(np.einsum("...kf,f...->k...", loadings, self.least_squares))

    def weigh(self, filtered: Filtered) -> None:
        """Find each node's weight: its prior times det(V)^-1/2 det(X'V^-1 X)^-1/2 times a fit.

        With s2 integrated out, the fit is RSS^(-freedom / 2). With known errors s2 is on the grid,
        and the fit is the normal likelihood.
        """
        model = self.model
        self.filtered = filtered
        self.squares = np.maximum(filtered.squares, 1e-30, order="C")
        if model.errors:
            precisions = model.nodes.table[:, kinds.NODE_PRECISION]
            logs = self.squares * self.scale[:, None] ** 2 * precisions
            logs = (model.freedom * np.log(precisions) - logs) / 2
            self.noise = precisions**-0.5 / self.scale[:, None]
        else:
            logs = np.log(self.squares)
            logs *= -model.freedom / 2
            self.noise = self.squares * (1 / model.freedom)
            np.sqrt(self.noise, out=self.noise)
        logs += model.nodes.log_prior - filtered.log_dets / 2
        logs -= logs.max(axis=1, keepdims=True)
        self.weights = np.exp(np.maximum(logs, -600, out=logs), out=logs)
        self.weights *= 1 / self.weights.sum(axis=1, keepdims=True)

    @property
    def noise_sd(self) -> Floats:
        return np.asarray(self.noise * self.scale[:, None])

    def at_end(
        self, wanted: slice | list[int], tails: bool = False, weights: Floats | None = None
    ) -> Mixture:
        """Return the `wanted` functions of Model.end_loadings (functions x series).

        Other `weights` than the posterior's own stand for another prior.
        """
        model, weights = self.model, self.weights if weights is None else weights
        fitted = self.fitted(model.end_loadings)
        flat = self.exact & (np.abs(fitted[CHANGE]) <= 2 * self.rounding)
        fitted[RATE:FIRST_WEIGHT, flat] = 0.0
        fitted[LEVEL] += self.origin
        fitted, means = fitted[wanted], self.filtered.means[:, wanted]
        variances = np.maximum(self.filtered.variances[:, wanted], 0.0)
        scales = np.sqrt(variances) * self.noise[:, None]
        scale, origin = np.where(self.exact, 1.0, self.scale), fitted
        if model.completions > 1:
            # The completions are one mixture, so they need one scale.
            means = means * self.scale[:, None, None] + fitted.T[..., None]
            scales = scales * self.scale[:, None, None]
            means, scales = np.hstack(list(means))[None], np.hstack(list(scales))[None]
            weights = weights.reshape(1, -1) / model.completions
            scale, origin = np.ones(1), np.zeros((len(fitted), 1))
        zeros = -(origin / scale).T if tails else np.nan
        found = model.mix(weights, StudentComponents(means, scales), zeros).stretched(scale, origin)
        return exactly(found, fitted[:, : self.count], self.exact[: self.count])

    def trends(self) -> Floats:
        """Return the trend and its two limits (3 x rows x series), with no known errors."""
        model, count = self.model, len(self.scale)
        shape = len(model.observed), len(model.nodes.table)
        caps.MAX_RESULT_CELLS.check(2 * math.prod(shape))
        size = max(1, CURVE_CELLS // math.prod(shape))
        room, found = np.empty((2, size, *shape)), np.empty((3, shape[0], count))
        smoother, line = TrendCurves(model.filter_of(self.left)), as_stack(model.line)
        for begin in range(0, count, size):
            parts, some = StudentComponents(*room[:, : count - begin]), slice(begin, begin + size)
            smoother.run(begin, line, model.freedom, *parts)
            found[..., some] = model.mix(self.weights[some], parts, np.nan, smooth=True).with_limits
        return np.asarray(found * self.scale + self.fitted(model.line) + self.origin)

    def contrast(self, model: TrendModel, weights: Floats) -> Mixture:
        """Return a sum of the trend with `weights` that add up to 0, for each series.

        `model` may add rows that are not observed.
        """
        values = np.zeros((len(model.times), self.values.shape[1]))
        values[model.observed] = self.values[self.model.observed]
        return (
            TrendPosterior(replace(model, contrast=weights), values).at_end([CONTRAST], True).at(0)
        )

    def shocks(self) -> tuple[Floats, Floats]:
        """Test an outlier and a step at each row, at the heaviest node. Return t and the sizes.

        Both are kinds x rows x series. Each t takes its variance from the fit with that shock.
        """
        model, best = self.model, self.weights[: self.count].argmax(axis=1)
        scores, informations = np.zeros((2, len(best), kinds.SHOCK_KINDS, len(model.observed)))
        TrendSmoother(model.filter_of(self.left)).shocks(best, scores, informations)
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


def components_that_matter(
    posterior: TrendPosterior, most: int
) -> tuple[Integers, Integers, Floats]:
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
    posterior: TrendPosterior, series: int, model: TrendModel, anchor: int, baseline: Floats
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


class PosteriorCurves:
    """The first series through time, at every node that matters.

    `model` may add rows that are not observed. The change runs up to its row `anchor`. Levels are
    less the sum of the trend with the weights `baseline`, which add up to 1 or are all 0.
    """

    def __init__(
        self,
        posterior: TrendPosterior,
        model: TrendModel,
        anchor: int,
        baseline: Floats,
        most: int = SAMPLED,
    ) -> None:
        series, nodes, weights = components_that_matter(posterior, most)
        shape = (len(nodes), kinds.CURVE_KINDS, len(model.times))
        caps.MAX_RESULT_CELLS.check(2 * math.prod(shape))
        means, variances = np.zeros(shape), np.zeros(shape)
        smoother = TrendSmoother(model.filter_of(posterior.left, baseline))
        line = model.padded(np.vstack([model.line, model.rate, baseline @ model.line]))
        design = model.padded(model.basis)
        for index, (completion, node) in enumerate(zip(series.tolist(), nodes.tolist())):
            smoother.curves(node, completion, line, design, anchor, means[index], variances[index])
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

    def components(self, kind: int, rows: Integers) -> StudentComponents:
        return StudentComponents(self.means[:, kind, rows].T, self.scales[:, kind, rows].T)

    def mix(self, parts: StudentComponents, tails: bool = False) -> Mixture:
        one = StudentComponents(parts.means[None], parts.scales[None])
        return self.model.mix(self.weights, one, 0.0 if tails else np.nan).at((slice(None), 0))

    def of(self, kind: int, rows: Integers, tails: bool = False) -> Mixture:
        return self.mix(self.components(kind, rows), tails)
