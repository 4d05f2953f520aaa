"""The posterior of the split m, and the densities of T1, delta and gamma."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr, stdtr, stdtrit

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.mixheight.regression import GRADIENT, JUMP, LEVEL, Splits
from trendtools.methods.mixheight.results import Marginal, MixheightResult

LARGEST_CORRELATION = 0.998
# Components this far below the best, in log weight, cannot show in a mean or an interval.
NEGLIGIBLE = 30.0
JUMP_NODES = 48


class ProfileAssumptions(NamedTuple):
    posterior: str
    positive_jump: bool
    noise: str
    prior: tuple[Floats, Floats] | None


class HeightPosterior(NamedTuple):
    """`pmf` is over m. The rest is the mixture, with a component per m and noise correlation."""

    pmf: Floats
    weights: Floats
    correlations: Floats
    centres: Floats
    variances: Floats
    with_jump: Floats  # the covariances with delta
    freedom: int


def correlation_nodes(count: int) -> tuple[Floats, Floats]:
    """Return nodes and log weights for a uniform prior.

    In arcsin(rho) the posterior's width is 1 / sqrt(count) throughout.
    """
    nodes = max(24, min(400, int(2.5 * math.sqrt(count))))
    points, weights = np.polynomial.legendre.leggauss(nodes)
    angles = (points + 1) / 2 * math.asin(LARGEST_CORRELATION)
    return np.sin(angles), np.log(weights * np.cos(angles))


def log_prior(above_ground: Floats, prior: tuple[Floats, Floats] | None) -> Floats:
    weights = np.ones(len(above_ground)) if prior is None else np.interp(above_ground, *prior)
    if not weights.any():
        raise InputError("the prior is 0 at every level that could be the mixing height")
    with np.errstate(divide="ignore"):
        return np.log(weights)


def split_posterior(
    height: Floats, theta: Floats, assumptions: ProfileAssumptions
) -> HeightPosterior:
    count = len(height)
    freedom = count - 3 if assumptions.posterior == "exact" else count
    prior = log_prior(height[:-2] - height[0], assumptions.prior)
    nodes = correlation_nodes(count) if assumptions.noise == "ar1" else (np.zeros(1), np.zeros(1))
    rounding = count * (1e-15 * np.abs(theta).max()) ** 2
    total, best = np.full(count - 2, -np.inf), -np.inf
    pieces: list[Floats] = []
    for rho, node_weight in zip(*nodes):
        fits = Splits(height, theta, rho)
        rss = np.maximum(fits.rss, rounding)
        log_evidence = (math.log1p(-(rho**2)) - fits.log_det - freedom * np.log(rss)) / 2
        logs = prior + node_weight + log_evidence
        if assumptions.positive_jump:
            estimates, inverse = fits.estimates(slice(None))
            jump_scale = np.sqrt(inverse[JUMP, JUMP] * rss / freedom)
            logs += log_tail(estimates[JUMP] / jump_scale, freedom)
        total, best = np.logaddexp(total, logs) if pieces else logs, max(best, logs.max())
        kept = np.flatnonzero(logs > best - NEGLIGIBLE)
        estimates, inverse = fits.estimates(kept)
        scales = inverse * (rss[kept] / freedom)
        variances = np.einsum("iim->im", scales)
        correlations = np.full(len(kept), rho)
        pieces.append(np.vstack([logs[kept], correlations, estimates, variances, scales[JUMP]]))
    mixture = np.hstack(pieces)
    mixture = mixture[:, mixture[0] > best - NEGLIGIBLE]
    log_weights, correlations = mixture[:2]
    centres, variances, with_jump = np.split(mixture[2:], 3)
    pmf, weights = np.exp(total - total.max()), np.exp(log_weights - best)
    pmf, weights = pmf / pmf.sum(), weights / weights.sum()
    return HeightPosterior(pmf, weights, correlations, centres, variances, with_jump, freedom)


def log_density(t: Floats, freedom: int) -> Floats:
    constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - math.log(freedom * math.pi) / 2
    return np.asarray(constant - (freedom + 1) / 2 * np.log1p(t**2 / freedom))


def log_tail(t: Floats, freedom: int) -> Floats:
    """Return ln P(T < t), by its leading term where the probability underflows."""
    chance = stdtr(freedom, t)
    far = np.minimum(t, -1.0)
    leading = log_density(far, freedom) + np.log((freedom + far**2) / (freedom * -far))
    return np.asarray(np.where(chance > 1e-280, np.log(np.maximum(chance, 1e-280)), leading))


def student_chance(t: Floats, freedom: int) -> Floats:
    """Return P(T < t).

    With many degrees of freedom, Hill's (1970) normal form is within 1e-11 and far quicker.
    """
    if freedom < 500:
        return np.asarray(stdtr(freedom, t))
    square = (freedom - 0.5) * np.log1p(t**2 / freedom)
    correction = 1 + (square + 3) / (48 * (freedom - 0.5) ** 2)
    return np.asarray(ndtr(np.copysign(np.sqrt(square), t) * correction))


def central_interval(weights: Floats, centres: Floats, scales: Floats, freedom: int) -> Floats:
    """Return the 2.5% and 97.5% points of each row's mixture, by bracketed Newton steps."""
    chances, main = np.array([0.025, 0.975]), weights > 1e-8 / len(weights)
    weights, centres, scales = weights[main], centres[:, main], scales[:, main]
    each = centres[:, None] + scales[:, None] * stdtrit(freedom, chances)[:, None]
    low, high, point = each.min(axis=2), each.max(axis=2), each @ weights
    for _ in range(100):
        scores = (point[..., None] - centres[:, None]) / scales[:, None]
        excess = student_chance(scores, freedom) @ weights - chances
        low, high = np.where(excess < 0, point, low), np.where(excess < 0, high, point)
        slope = (np.exp(log_density(scores, freedom)) / scales[:, None]) @ weights
        newton = point - excess / np.maximum(slope, 1e-200)
        inside = (low <= newton) & (newton <= high)
        point = np.where(inside, newton, (low + high) / 2)
        # A Newton step squares the error.
        if ((inside & (np.abs(excess) < 1e-5)) | (high - low <= 1e-15 * np.abs(point))).all():
            break
    return np.asarray(point)


def marginals(posterior: HeightPosterior, positive_jump: bool) -> tuple[list[Marginal], float]:
    """Return those of T1, delta and gamma, and the probability that delta is not positive."""
    scales = np.sqrt(posterior.variances)
    if positive_jump:
        return truncated_marginals(posterior, scales), 0.0
    limits = central_interval(posterior.weights, posterior.centres, scales, posterior.freedom)
    means = posterior.centres @ posterior.weights
    found = [Marginal(float(mean), *ends) for mean, ends in zip(means, limits.tolist())]
    return found, chance_of_no_jump(posterior)


def chance_of_no_jump(posterior: HeightPosterior) -> float:
    """Return P(delta <= 0), where no positive jump is imposed."""
    scores = posterior.centres[JUMP] / np.sqrt(posterior.variances[JUMP])
    return float(stdtr(posterior.freedom, -scores) @ posterior.weights)


def truncated_marginals(posterior: HeightPosterior, scales: Floats) -> list[Marginal]:
    """Return the intervals of T1 and gamma, by one quadrature over delta > 0.

    One is enough, since given delta both are Student again.
    """
    from scipy.optimize import brentq

    weights, freedom, centres = posterior.weights, posterior.freedom, posterior.centres
    t = centres[JUMP] / scales[JUMP]
    mass = log_tail(t, freedom)
    mean_score = (freedom + t**2) / (freedom - 1) * np.exp(log_density(t, freedom) - mass)
    slopes = posterior.with_jump / scales[JUMP]
    means = (centres + slopes * mean_score) @ weights

    def above(jump: float, chance: float) -> float:
        return float(np.exp(log_tail(t - jump / scales[JUMP], freedom) - mass) @ weights) - chance

    top = float(np.max(np.abs(centres[JUMP]) + scales[JUMP])) * 1e3
    jump = [brentq(above, 0, top, args=(chance,), xtol=1e-18 * top) for chance in (0.975, 0.025)]

    main = weights > 1e-6 * weights.max()
    points, node_weights = np.polynomial.legendre.leggauss(JUMP_NODES)
    tails = np.outer(np.exp(mass[main]), (points + 1) / 2)
    quantiles = -stdtrit(freedom, np.maximum(tails, 1e-100))
    scores = np.where(tails > 1e-100, quantiles, mean_score[main, None])
    rows = np.ix_([LEVEL, GRADIENT], main)
    given = centres[rows][..., None] + slopes[rows][..., None] * scores
    left = np.maximum(posterior.variances - slopes**2, 1e-12 * posterior.variances)[rows]
    spread = np.sqrt(left[..., None] * (freedom + scores**2) / (freedom + 1))
    joint = np.outer(weights[main], node_weights).ravel()
    limits = central_interval(
        joint / joint.sum(), given.reshape(2, -1), spread.reshape(2, -1), freedom + 1
    )
    first, last = limits.tolist()
    return [Marginal(float(mean), *ends) for mean, ends in zip(means, (first, jump, last))]


class Curve(NamedTuple):
    name: str
    marginal: Marginal
    points: Floats
    density: Floats


def parameter_curves(result: MixheightResult, choices: Mapping[str, Any]) -> list[Curve]:
    """Return the posterior densities. They are computed again, being too large to keep."""
    positive = bool(result.refitted or choices.get("positive_jump"))
    kinds = choices.get("posterior", "exact"), choices.get("noise", "white")
    assumptions = ProfileAssumptions(kinds[0], positive, kinds[1], choices.get("prior"))
    posterior = split_posterior(result.heights, result.theta_v, assumptions)
    curves = []
    for parameter, name in enumerate(("T1", "delta", "gamma")):
        marginal = getattr(result, name)
        margin = max(0.4 * (marginal.upper - marginal.lower), 1e-9)
        points = np.linspace(marginal.lower - margin, marginal.upper + margin, 300)
        curves.append(
            Curve(name, marginal, points, density(posterior, parameter, points, positive))
        )
    return curves


def density(
    posterior: HeightPosterior, parameter: int, points: Floats, positive_jump: bool
) -> Floats:
    """Return the density of one parameter.

    With a positive jump, each component is weighed by P(delta > 0) given the parameter.
    """
    main = posterior.weights > 1e-6 * posterior.weights.max()
    centres, variances = posterior.centres[:, main], posterior.variances[:, main]
    freedom, scale = posterior.freedom, np.sqrt(variances[parameter])
    scores = (points[:, None] - centres[parameter]) / scale
    logs = log_density(scores, freedom) - np.log(scale)
    if positive_jump:
        logs -= log_tail(centres[JUMP] / np.sqrt(variances[JUMP]), freedom)
        if parameter == JUMP:
            logs[points < 0] = -np.inf
        else:
            slope = posterior.with_jump[parameter, main] / scale
            left = np.maximum(variances[JUMP] - slope**2, 1e-12 * variances[JUMP])
            spread = np.sqrt(left * (freedom + scores**2) / (freedom + 1))
            logs += log_tail((centres[JUMP] + slope * scores) / spread, freedom + 1)
    return np.asarray(np.exp(logs) @ posterior.weights[main])
