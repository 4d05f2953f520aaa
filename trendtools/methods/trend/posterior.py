"""The posterior of `trend`: the weight of each node of the grid, and the estimates that follow.

`analysis.py` makes a `TrendPosterior` from the model and the blocks of one series, and `rows.py`
makes one for many series of a batch. The model is y = X b + f + e, as `model.py` describes.
"""

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arrays import Booleans, Floats
from trendtools.kernels import columns as kinds
from trendtools.kernels.trend_curves import TrendCurves
from trendtools.kernels.trend_smoother import TrendSmoother
from trendtools.methods.trend.filtering import Filtered, run_filter
from trendtools.methods.trend.mixture import Mixture, StudentComponents
from trendtools.methods.trend.model import (
    CHANGE,
    CONTRAST,
    FIRST_WEIGHT,
    LEVEL,
    RATE,
    TrendModel,
    as_stack,
)
from trendtools.parallel import Progress, ignore_progress

# Residuals are mere rounding up to the sum of these shares of the first value, which is stored
# with about 16 digits, and of the largest distance from it, which has passed through least squares.
ROUNDING_OF_ORIGIN = 4e-15
ROUNDING_OF_FIT = 1e-10
# An exact fit leaves a sum of squares of 0, which has no logarithm.
LEAST_SQUARES_FLOOR = 1e-30
# The log of a node's weight stays above this, so that its exponential does not underflow.
LOWEST_LOG_WEIGHT = -600
# A shock leaves at least this share of the sum of squares, so that its t stays finite.
LEAST_UNEXPLAINED_SHARE = 1e-14
# So many numbers of the curves at once stay in the processor's cache.
CURVE_CELLS = 320_000


class Shocks(NamedTuple):
    """The t statistic and the size of a shock, as kinds (OUTLIER, STEP) x rows x series."""

    statistics: Floats
    sizes: Floats


class TrendPosterior:
    """The fit of some series (rows x series) under one model.

    To keep rounding errors small, the kernels see only what ordinary least squares leaves of each
    series, at a size of about 1. The estimates are linear in the values, so the rest is added back.

    Attributes
    ----------
    origin
        The first value of each series, which is subtracted first.
    least_squares
        The ordinary least-squares weights of the model's basis, as columns x series.
    residuals, scale
        What they leave, and the number by which it was divided.
    exact, rounding
        A series is exact if no residual exceeds `rounding`. Its scale is then 0.
    count
        The number of series, where all completions of one series count as one.
    weights
        The posterior weight of each node, as series x nodes.
    noise
        The noise's standard deviation at each node, in units of `scale`.
    """

    def __init__(
        self, model: TrendModel, values: Floats, progress: Progress = ignore_progress
    ) -> None:
        self.model = model
        self.values = values
        self.count = values.shape[1] // model.completions

        observed = values[model.observed]
        self.origin = observed[0]
        observed = observed - self.origin
        basis = model.basis[..., model.observed, :]
        # The basis is orthonormal, so the least-squares weights are plain products.
        self.least_squares = np.einsum("...rf,r...->f...", basis, observed)
        residuals = observed - self.apply_least_squares(basis)

        self.rounding = ROUNDING_OF_ORIGIN * np.abs(self.origin)
        self.rounding += ROUNDING_OF_FIT * np.abs(observed).max(axis=0)
        largest = np.abs(residuals).max(axis=0)
        # Known errors leave an uncertainty even where the values lie on a line.
        self.exact = (largest <= self.rounding) & (model.errors is None)
        divisor = np.where(largest > 0, largest, 1.0)
        self.scale = np.where(self.exact, 0.0, divisor)
        self.residuals = residuals / np.where(self.exact, np.inf, divisor)

        self.weigh_nodes(run_filter(model, self.residuals, progress))

    def with_independent_noise(self) -> "TrendPosterior":
        """Return the posterior under independent noise.

        That model consists of the nodes with phi = 0, so it needs no second run of the filter.
        """
        model = self.model
        is_independent = model.nodes.phi == 0
        restricted = copy(self)
        restricted.model = replace(model, assumed=model.assumed._replace(independent=True))
        restricted.weigh_nodes(Filtered(*(field[..., is_independent] for field in self.filtered)))
        return restricted

    def apply_least_squares(self, loadings: Floats) -> Floats:
        """Return the least-squares value of some functions of b (functions x series)."""
        return np.asarray(np.einsum("...kf,f...->k...", loadings, self.least_squares))

    def weigh_nodes(self, filtered: Filtered) -> None:
        """Set each node's weight: its prior times det(V)^-1/2 det(X'V^-1 X)^-1/2 times a fit.

        V is the covariance of the blocks over s2. With s2 integrated out, the fit is
        RSS^(-freedom / 2). With known errors s2 is on the grid, and the fit is the normal
        likelihood s2^(-freedom / 2) exp(-RSS / (2 s2)).
        """
        model = self.model
        self.filtered = filtered
        self.squares = np.maximum(filtered.squares, LEAST_SQUARES_FLOOR, order="C")
        # The arrays of a batch are large, so they are changed in place.
        if model.errors:
            precisions = model.nodes.table[:, kinds.NODE_PRECISION]
            standardised_squares = self.squares * self.scale[:, None] ** 2 * precisions
            log_weights = (model.freedom * np.log(precisions) - standardised_squares) / 2
            self.noise = precisions**-0.5 / self.scale[:, None]
        else:
            log_weights = np.log(self.squares)
            log_weights *= -model.freedom / 2
            self.noise = self.squares * (1 / model.freedom)
            np.sqrt(self.noise, out=self.noise)
        log_weights += model.nodes.log_prior - filtered.log_dets / 2
        log_weights -= log_weights.max(axis=1, keepdims=True)
        np.maximum(log_weights, LOWEST_LOG_WEIGHT, out=log_weights)
        self.weights = np.exp(log_weights, out=log_weights)
        self.weights *= 1 / self.weights.sum(axis=1, keepdims=True)

    @property
    def noise_sd(self) -> Floats:
        """The noise's standard deviation in the units of the values, as series x nodes."""
        return np.asarray(self.noise * self.scale[:, None])

    def least_squares_ends(self) -> Floats:
        """Return what the kernels did not see of each function in `TrendModel.end_loadings`."""
        fitted = self.apply_least_squares(self.model.end_loadings)
        # A constant series must show no change at all, and not one of the size of rounding.
        is_constant = self.exact & (np.abs(fitted[CHANGE]) <= 2 * self.rounding)
        fitted[RATE:FIRST_WEIGHT, is_constant] = 0.0
        fitted[LEVEL] += self.origin
        return fitted

    def estimate_at_end(
        self, wanted: slice | list[int], tails: bool = False, weights: Floats | None = None
    ) -> Mixture:
        """Estimate the functions that the filter gives at its end (functions x series).

        `wanted` selects among LEVEL, RATE, CHANGE, CONTRAST and the weights from FIRST_WEIGHT on.
        The chances for a p-value are only computed with `tails`. Other `weights` of the nodes than
        the posterior's own stand for another prior.
        """
        model = self.model
        if weights is None:
            weights = self.weights
        fitted = self.least_squares_ends()[wanted]
        means = self.filtered.means[:, wanted]
        variances = np.maximum(self.filtered.variances[:, wanted], 0.0)
        scales = np.sqrt(variances) * self.noise[:, None]

        # Each estimate is origin + scale * x, where x has the mixture of these components.
        if model.completions == 1:
            scale = np.where(self.exact, 1.0, self.scale)
            origin = fitted
        else:
            # All completions form one mixture, so each is first taken to the units of the values.
            means = means * self.scale[:, None, None] + fitted.T[..., None]
            scales = scales * self.scale[:, None, None]
            means = np.hstack(list(means))[None]
            scales = np.hstack(list(scales))[None]
            weights = weights.reshape(1, -1) / model.completions
            scale = np.ones(1)
            origin = np.zeros((len(fitted), 1))

        zeros = -(origin / scale).T if tails else np.nan
        estimates = model.mix(weights, StudentComponents(means, scales), zeros)
        estimates = estimates.rescale(scale, origin)
        return replace_exact_fits(estimates, fitted[:, : self.count], self.exact[: self.count])

    def smooth_trends(self) -> Floats:
        """Return the trend, its lower and its upper credible limit (3 x rows x series).

        This is the quick way for the many series of a batch. It does not allow for known errors.
        """
        model = self.model
        series_count = len(self.scale)
        row_count = len(model.observed)
        shape = (row_count, len(model.nodes.table))
        caps.MAX_RESULT_CELLS.check(2 * math.prod(shape))
        part_size = max(1, CURVE_CELLS // math.prod(shape))

        # The means and the scales of one part of the series. Each part overwrites the last.
        workspace = np.empty((2, part_size, *shape))
        trends = np.empty((3, row_count, series_count))
        smoother = TrendCurves(model.make_filter(self.residuals))
        line = as_stack(model.line)
        for begin in range(0, series_count, part_size):
            part = slice(begin, begin + part_size)
            components = StudentComponents(*workspace[:, : series_count - begin])
            smoother.run(begin, line, model.freedom, components.means, components.scales)
            mixture = model.mix(self.weights[part], components, np.nan, smooth=True)
            trends[..., part] = mixture.with_interval
        return np.asarray(trends * self.scale + self.apply_least_squares(model.line) + self.origin)

    def estimate_contrast(self, model: TrendModel, row_weights: Floats) -> Mixture:
        """Estimate a sum of the trend with `row_weights` that add up to 0, for each series.

        `model` is the posterior's own, perhaps with added rows that are not observed. The filter
        keeps only one such sum, so it runs again.
        """
        values = np.zeros((len(model.times), self.values.shape[1]))
        values[model.observed] = self.values[self.model.observed]
        posterior = TrendPosterior(replace(model, contrast=row_weights), values)
        return posterior.estimate_at_end([CONTRAST], tails=True).at(0)

    def shocks(self) -> Shocks:
        """Test for an outlier and for a step at each row, at each series' heaviest node.

        A shock is one more column in X. With its score u and its information i, its size is u / i,
        and it takes u^2 / i from the sum of squares. Its t uses the variance that is then left.
        """
        model = self.model
        best_nodes = self.weights[: self.count].argmax(axis=1)
        scores, informations = np.zeros((2, self.count, kinds.SHOCK_KINDS, len(model.observed)))
        TrendSmoother(model.make_filter(self.residuals)).shocks(best_nodes, scores, informations)
        scores = scores.transpose(1, 2, 0)
        informations = informations.transpose(1, 2, 0)
        # A shock that the data cannot show gets the size 0 and the t 0.
        informations = np.where(informations > 0, informations, np.inf)

        squares = self.squares[np.arange(self.count), best_nodes]
        unexplained = squares - scores**2 / informations
        unexplained = np.maximum(unexplained, LEAST_UNEXPLAINED_SHARE * squares)
        statistics = scores / np.sqrt(informations * unexplained / (model.freedom - 1))
        sizes = scores / informations * self.scale[: self.count]
        return Shocks(statistics, sizes)


def replace_exact_fits(estimates: Mixture, fitted: Floats, exact: Booleans) -> Mixture:
    """Give each series with no noise its `fitted` values, with intervals of no width."""
    # A value of exactly 0 gets half of the chance on each side, and so the p-value 1.
    below = (1 - np.sign(fitted)) / 2
    return Mixture(
        value=np.where(exact, fitted, estimates.value),
        sd=np.where(exact, 0.0, estimates.sd),
        lower=np.where(exact, fitted, estimates.lower),
        upper=np.where(exact, fitted, estimates.upper),
        below=np.where(exact, below, estimates.below),
        above=np.where(exact, 1 - below, estimates.above),
    )
