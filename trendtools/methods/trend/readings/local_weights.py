"""Weights of regressors that are fitted to the readings, beside the effects of sites and blocks.

A regressor that differs between sites at one time cannot be replaced by its mean over a block,
because that mean follows the choice of sites. By the Frisch-Waugh theorem, its weight is that of a
regression on what the effects leave of it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.trend.readings.sites import SurveyIndices, fit_additive, fit_proportional
from trendtools.methods.trend.results import Weight
from trendtools.stats.distributions import f_tail, t_point

# With fewer sites, their scatter is too poor an estimate of a variance.
FEWEST_CLUSTERS = 10
# A regressor of which the effects leave less than this share has no variation of its own.
LEAST_OWN_SHARE = 1e-6
# The counts may all be 0 wherever a regressor varies. This keeps the equations solvable.
LEAST_INFORMATION = 1e-10
NEWTON_STEPS = 30
NEWTON_TOLERANCE = 1e-7


class LocalWeights(NamedTuple):
    """Estimates with their covariance, and the degrees of freedom of their t distribution."""

    values: Floats
    covariance: Floats
    freedom: int

    @classmethod
    def none(cls) -> "LocalWeights":
        return cls(np.zeros(0), np.zeros((0, 0)), 1)

    @classmethod
    def pooled(cls, versions: Sequence["LocalWeights"]) -> "LocalWeights":
        """Combine the fits of several drawings of the hidden values, by Rubin's rules."""
        values = np.array([version.values for version in versions])
        apart = values - values.mean(axis=0)
        between = apart.T @ apart / max(len(versions) - 1, 1)
        within = np.mean([version.covariance for version in versions], axis=0)
        covariance = within + (1 + 1 / len(versions)) * between
        return cls(values.mean(axis=0), covariance, min(version.freedom for version in versions))

    def error_patterns(self, block_means: Floats) -> Floats:
        """Return the errors that the weights give to blocks with these means of the regressors."""
        sizes, directions = np.linalg.eigh(self.covariance)
        centred = block_means - block_means.mean(axis=0)
        return np.asarray(centred @ directions * np.sqrt(np.maximum(sizes, 0)))

    def results(self, names: Sequence[str]) -> list[Weight]:
        found = []
        for name, value, variance in zip(names, self.values.tolist(), self.covariance.diagonal()):
            sd = float(np.sqrt(variance))
            margin = t_point(0.05, self.freedom) * sd
            p_value = f_tail((value / sd) ** 2, 1, self.freedom) if sd else 0.0
            found.append(Weight(value, sd, value - margin, value + margin, name, p_value))
        return found


def own_parts(layout: SurveyIndices, columns: Floats, weights: Floats | None = None) -> Floats:
    """Return what the effects of sites, months and blocks leave of each column."""
    parts = [fit_additive(layout, column, weights).residuals for column in columns.T]
    return np.column_stack([np.zeros((len(columns), 0)), *parts])


def varies_by_itself(layout: SurveyIndices, column: Floats) -> bool:
    left = fit_additive(layout, column).residuals
    return bool(np.linalg.norm(left) > LEAST_OWN_SHARE * np.linalg.norm(column - column.mean()))


def check_distinct(layout: SurveyIndices, columns: Floats, names: Sequence[str]) -> None:
    """Refuse regressors whose own parts are collinear, or that use up all the readings."""
    parts = own_parts(layout, columns)
    parts /= np.linalg.norm(parts, axis=0)
    rank = np.linalg.matrix_rank(parts, LEAST_OWN_SHARE) if names else 0
    if rank < len(names) or (names and layout.freedom <= len(names)):
        raise InputError(
            f"beside the effects of the sites and the times, the readings cannot tell the weights "
            f"of {' and '.join(names)}; leave one out"
        )


def with_covariance(
    layout: SurveyIndices, values: Floats, parts: Floats, residuals: Floats, variance: float
) -> LocalWeights:
    """Give estimates the wider of the usual covariance and the one that is clustered by site.

    The errors at one site are often correlated in time, which only the second allows for. It is the
    jackknife over the sites (Bell and McCaffrey), since the plain sandwich is too small where a few
    sites hold most of the information. `parts` and `residuals` are scaled to equal variance.
    """
    information = parts.T @ parts + np.diag(LEAST_INFORMATION * (parts**2).sum(axis=0) + 1e-200)
    usual = variance * np.linalg.inv(information)
    count = layout.site_count
    if count >= FEWEST_CLUSTERS:
        scores = np.zeros((count, len(values), 1))
        np.add.at(scores, layout.sites, (parts * residuals[:, None])[..., None])
        own = np.zeros((count, *information.shape))
        np.add.at(own, layout.sites, parts[:, :, None] * parts[:, None, :])
        moves = np.linalg.solve(information - own, scores)[..., 0]
        clustered = moves.T @ moves
        if (clustered.diagonal() > usual.diagonal()).any():
            lacking = np.maximum(usual.diagonal() - clustered.diagonal(), 0)
            return LocalWeights(values, clustered + np.diag(lacking), count - 1)
    return LocalWeights(values, usual, max(layout.freedom - len(values), 1))


def fit_least_squares(layout: SurveyIndices, parts: Floats, residuals: Floats) -> LocalWeights:
    """Regress what the effects leave of the readings on what they leave of the regressors."""
    if not parts.size:
        return LocalWeights.none()
    information = parts.T @ parts
    values = np.asarray(np.linalg.solve(information, parts.T @ residuals), float)
    left = residuals - parts @ values
    variance = float(left @ left) / (layout.freedom - len(values))
    return with_covariance(layout, values, parts, left, variance)


def fit_poisson(
    layout: SurveyIndices, columns: Floats, counts: Floats, effort: Floats
) -> LocalWeights:
    """Fit the weights of a log-linear model by Newton's method on their profile likelihood."""
    if not columns.size:
        return LocalWeights.none()
    values = np.zeros(columns.shape[1])
    for _ in range(NEWTON_STEPS):
        fit = fit_proportional(layout, counts, effort * np.exp(columns @ values))
        parts = own_parts(layout, columns, fit.fitted)
        information = parts.T @ (parts * fit.fitted[:, None])
        information += np.diag(LEAST_INFORMATION * columns.var(axis=0))
        step = np.linalg.solve(information, parts.T @ (counts - fit.fitted))
        # Far from the maximum, a step may change no expected count by more than a factor e.
        values += step / max(np.abs(parts @ step).max(), 1.0)
        if step @ information @ step < NEWTON_TOLERANCE:
            break
    dispersion = fit.dispersion(counts, layout.freedom - len(values))
    roots = np.sqrt(fit.fitted)
    pearson = (counts - fit.fitted) / np.where(roots > 0, roots, np.inf)
    return with_covariance(layout, values, parts * roots[:, None], pearson, dispersion)
