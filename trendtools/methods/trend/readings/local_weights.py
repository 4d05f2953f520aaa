"""Weights of local regressors, which are fitted to the readings before the trend is.

A local regressor differs between sites at one time. It cannot be replaced by its mean over a block,
because that mean follows the choice of sites. So `site_survey` and `counts` fit it here, beside the
effects of sites, months and blocks. By the Frisch-Waugh theorem, its weight is that of a regression
on its `parts`: what those effects leave of it.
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
# A column may even be all 0, and then needs this on the diagonal as well.
TINY_INFORMATION = 1e-200
# Newton's method stops after so many steps, or when the squared step, in standard errors, is small.
MAX_NEWTON_STEPS = 30
NEWTON_TOLERANCE = 1e-7


class LocalWeights(NamedTuple):
    """Estimates with their covariance, and the degrees of freedom of their t distribution."""

    values: Floats
    covariance: Floats
    freedom: int

    @classmethod
    def none(cls) -> "LocalWeights":
        """Return the weights of no regressor at all."""
        return cls(np.zeros(0), np.zeros((0, 0)), 1)

    @classmethod
    def pool(cls, versions: Sequence["LocalWeights"]) -> "LocalWeights":
        """Combine the fits to several drawings of the non-detects, by Rubin's rules."""
        values = np.array([version.values for version in versions])
        deviations = values - values.mean(axis=0)
        between = deviations.T @ deviations / max(len(versions) - 1, 1)
        within = np.mean([version.covariance for version in versions], axis=0)
        covariance = within + (1 + 1 / len(versions)) * between
        freedom = min(version.freedom for version in versions)
        return cls(values.mean(axis=0), covariance, freedom)

    def error_patterns(self, block_means: Floats) -> Floats:
        """Return the errors that blocks share because these weights are uncertain.

        With X the centred `block_means` of the regressors and C the weights' covariance, the result
        P has P P' = X C X'.
        """
        variances, directions = np.linalg.eigh(self.covariance)
        centred = block_means - block_means.mean(axis=0)
        return np.asarray(centred @ directions * np.sqrt(np.maximum(variances, 0)))

    def to_results(self, names: Sequence[str]) -> list[Weight]:
        """Return each weight with its 95% confidence interval and the p-value of its t test."""
        results = []
        for name, value, variance in zip(names, self.values.tolist(), self.covariance.diagonal()):
            sd = float(np.sqrt(variance))
            margin = t_point(0.05, self.freedom) * sd
            p_value = 0.0
            if sd:
                p_value = f_tail((value / sd) ** 2, 1, self.freedom)
            results.append(Weight(value, sd, value - margin, value + margin, name, p_value))
        return results


def remove_effects(
    indices: SurveyIndices, columns: Floats, weights: Floats | None = None
) -> Floats:
    """Return what the effects of sites, months and blocks leave of each column."""
    parts = [fit_additive(indices, column, weights).residuals for column in columns.T]
    return np.column_stack([np.zeros((len(columns), 0)), *parts])


def varies_by_itself(indices: SurveyIndices, column: Floats) -> bool:
    """Return whether a regressor varies beyond what sites, months and blocks explain."""
    unexplained = np.linalg.norm(fit_additive(indices, column).residuals)
    total = np.linalg.norm(column - column.mean())
    return bool(unexplained > LEAST_OWN_SHARE * total)


def check_distinct(indices: SurveyIndices, columns: Floats, names: Sequence[str]) -> None:
    """Refuse regressors whose own parts are collinear, or that use up all the readings."""
    if not names:
        return
    parts = remove_effects(indices, columns)
    parts /= np.linalg.norm(parts, axis=0)
    rank = np.linalg.matrix_rank(parts, LEAST_OWN_SHARE)
    if rank < len(names) or indices.freedom <= len(names):
        raise InputError(
            f"beside the effects of the sites and the times, the readings cannot tell the weights "
            f"of {' and '.join(names)}; leave one out"
        )


def estimate_covariance(
    indices: SurveyIndices, values: Floats, parts: Floats, residuals: Floats, variance: float
) -> LocalWeights:
    """Return the estimated `values` with the wider of two covariances: usual, or by site.

    The errors at one site are often correlated in time, which only the second allows for. It is the
    jackknife over the sites (Bell and McCaffrey), since the plain sandwich is too small where a few
    sites hold most of the information. `parts` and `residuals` are scaled to equal variance.
    """
    ridge = LEAST_INFORMATION * (parts**2).sum(axis=0) + TINY_INFORMATION
    information = parts.T @ parts + np.diag(ridge)
    usual = variance * np.linalg.inv(information)
    if indices.site_count >= FEWEST_CLUSTERS:
        clustered = jackknife_sites(indices, parts, residuals, information)
        if (clustered.diagonal() > usual.diagonal()).any():
            # No weight may end up with less than its usual variance.
            shortfall = np.maximum(usual.diagonal() - clustered.diagonal(), 0)
            return LocalWeights(values, clustered + np.diag(shortfall), indices.site_count - 1)
    return LocalWeights(values, usual, max(indices.freedom - len(values), 1))


def jackknife_sites(
    indices: SurveyIndices, parts: Floats, residuals: Floats, information: Floats
) -> Floats:
    """Return the covariance of the weights, from how they move when each site is left out.

    Without site s they move by (X'X - Xs'Xs)^-1 Xs'es, where X is `parts` and e is `residuals`.
    """
    site_scores = np.zeros((indices.site_count, parts.shape[1], 1))
    np.add.at(site_scores, indices.sites, (parts * residuals[:, None])[..., None])
    site_information = np.zeros((indices.site_count, *information.shape))
    np.add.at(site_information, indices.sites, parts[:, :, None] * parts[:, None, :])
    moves = np.linalg.solve(information - site_information, site_scores)[..., 0]
    return np.asarray(moves.T @ moves)


def fit_least_squares(indices: SurveyIndices, parts: Floats, residuals: Floats) -> LocalWeights:
    """Regress what the effects leave of the readings on what they leave of the regressors."""
    if not parts.size:
        return LocalWeights.none()
    information = parts.T @ parts
    values = np.asarray(np.linalg.solve(information, parts.T @ residuals), float)
    unexplained = residuals - parts @ values
    variance = float(unexplained @ unexplained) / (indices.freedom - len(values))
    return estimate_covariance(indices, values, parts, unexplained, variance)


def fit_poisson(
    indices: SurveyIndices, columns: Floats, counts: Floats, effort: Floats
) -> LocalWeights:
    """Fit the weights of a Poisson log-linear model, by Newton's method on the profile likelihood.

    Each step first refits the effects of sites, months and blocks for the current weights. The
    covariance allows for more variance than Poisson's.
    """
    if not columns.size:
        return LocalWeights.none()
    values = np.zeros(columns.shape[1])
    for _ in range(MAX_NEWTON_STEPS):
        fit = fit_proportional(indices, counts, effort * np.exp(columns @ values))
        parts = remove_effects(indices, columns, fit.fitted)
        information = parts.T @ (parts * fit.fitted[:, None])
        information += np.diag(LEAST_INFORMATION * columns.var(axis=0))
        step = np.linalg.solve(information, parts.T @ (counts - fit.fitted))
        # Far from the maximum, a step may change no expected count by more than a factor e.
        values += step / max(np.abs(parts @ step).max(), 1.0)
        if step @ information @ step < NEWTON_TOLERANCE:
            break
    dispersion = fit.dispersion(counts, indices.freedom - len(values))
    roots = np.sqrt(fit.fitted)
    pearson = (counts - fit.fitted) / np.where(roots > 0, roots, np.inf)
    return estimate_covariance(indices, values, parts * roots[:, None], pearson, dispersion)
