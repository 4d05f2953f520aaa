"""The posterior of the split m, the highest level of the mixed layer, and of the parameters.

`layer.py` calls `split_posterior` with the n levels of a screened profile. Levels 1..m have
theta_v = T1, and those above have T1 + delta + gamma (z - z(m)), plus normal noise. With Q = X'X
and RSS from the least-squares fit at m, and f degrees of freedom,

    p(m) is proportional to prior(m) det(Q)^(-1/2) RSS^(-f/2).

Under the Jeffreys prior f is n - 3; Christen and Salcido print the formula with f = n. Given m,
(T1, delta, gamma) is Student with scale matrix Q^-1 RSS / f. Their posterior is thus a mixture
over m, of which this module gives the intervals and the densities.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.mixheight.regression import GRADIENT, JUMP, LEVEL, SplitFits
from trendtools.methods.mixheight.results import Marginal, MixheightResult
from trendtools.methods.mixheight.student import log_density, log_tail, student_cdf

# The prior of the noise's correlation is uniform from 0 to this. At 1 the noise is not stationary.
LARGEST_CORRELATION = 0.998
# The quadrature over the correlation has 2.5 sqrt(n) nodes, within a range that bounds its cost.
NODES_PER_ROOT = 2.5
FEWEST_NODES = 24
MAX_NODES = 400
# The nodes of the quadrature over a positive jump.
JUMP_NODES = 48
# The relative precision of a float, rounded up.
ROUNDING = 1e-15
# Components this far below the best, in log weight, cannot show in a mean or an interval.
NEGLIGIBLE = 30.0
# Costly sums leave out the components whose weight is under this share of the largest.
MINOR_SHARE = 1e-6
# The search for a quantile leaves out components that together weigh less than this.
MINOR_TOTAL = 1e-8
# The probabilities below the two ends of a central 95% credible interval.
INTERVAL_ENDS = (0.025, 0.975)
# A Newton step squares the error, so the step from this error in probability is the last.
LAST_STEP_ERROR = 1e-5
MAX_STEPS = 100
# A divisor is kept above this, where the density between two peaks underflows.
TINY_DENSITY = 1e-200
# Student's quantile is not computed for a tail that is smaller than this.
TINY_TAIL = 1e-100
# Rounding could make a conditional variance negative, so it keeps this share of the variance.
LEAST_VARIANCE_SHARE = 1e-12
# A plotted density has this many points, and passes its interval by this share of the width.
CURVE_POINTS = 300
CURVE_MARGIN = 0.4
# A perfect fit has an interval of no width, and its plot still needs a range.
LEAST_MARGIN = 1e-9


class ProfileAssumptions(NamedTuple):
    """The options of `mixheight` that define the posterior. `prior` is heights and weights."""

    posterior: str
    positive_jump: bool
    noise: str
    prior: tuple[Floats, Floats] | None


class HeightPosterior(NamedTuple):
    """The probability of each m in `pmf`, and the Student mixture of the parameters.

    The mixture has a component for each m and noise correlation that is not negligible. `centres`,
    `variances` (squared scales) and `with_jump` have a row each for T1, delta and gamma.
    """

    pmf: Floats
    weights: Floats
    correlations: Floats
    centres: Floats
    variances: Floats
    with_jump: Floats  # the covariances with delta
    freedom: int


def choose_correlations(count: int, noise: str) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre nodes and log weights to integrate over the noise's correlation.

    The nodes are laid out in arcsin(rho), where the posterior of `count` levels has the width
    1 / sqrt(count) throughout. White noise has the single node 0.
    """
    if noise != "ar1":
        return np.zeros(1), np.zeros(1)
    node_count = int(NODES_PER_ROOT * math.sqrt(count))
    node_count = max(FEWEST_NODES, min(MAX_NODES, node_count))
    points, weights = np.polynomial.legendre.leggauss(node_count)
    angles = (points + 1) / 2 * math.asin(LARGEST_CORRELATION)
    # The cosine is the Jacobian, which keeps the prior uniform in rho.
    return np.sin(angles), np.log(weights * np.cos(angles))


def log_prior(above_ground: Floats, prior: tuple[Floats, Floats] | None) -> Floats:
    """Return the log weight of each height, from the user's table or else the same for all."""
    weights = np.ones(len(above_ground))
    if prior is not None:
        weights = np.interp(above_ground, *prior)
    if not weights.any():
        raise InputError("the prior is 0 at every level that could be the mixing height")
    with np.errstate(divide="ignore"):
        return np.log(weights)


def split_posterior(
    height: Floats, theta: Floats, assumptions: ProfileAssumptions
) -> HeightPosterior:
    """Return the posterior of m = 1..n-2, summed over the noise's correlation."""
    count = len(height)
    freedom = count - 3 if assumptions.posterior == "exact" else count
    prior = log_prior(height[:-2] - height[0], assumptions.prior)
    # A perfect fit would have infinite weight, so no RSS may be less than rounding error.
    least_rss = count * (ROUNDING * np.abs(theta).max()) ** 2
    log_pmf = np.full(count - 2, -np.inf)
    best = -np.inf
    components: list[Floats] = []
    for rho, node_weight in zip(*choose_correlations(count, assumptions.noise)):
        fits = SplitFits(height, theta, rho)
        rss = np.maximum(fits.rss, least_rss)
        # The first term is the Jacobian of whitening the noise.
        log_evidence = (math.log1p(-(rho**2)) - fits.log_det - freedom * np.log(rss)) / 2
        log_weights = prior + node_weight + log_evidence
        if assumptions.positive_jump:
            # The constraint multiplies each weight by P(delta > 0) at that m.
            estimates, inverse = fits.estimates(slice(None))
            jump_scale = np.sqrt(inverse[JUMP, JUMP] * rss / freedom)
            log_weights += log_tail(estimates[JUMP] / jump_scale, freedom)
        log_pmf = np.logaddexp(log_pmf, log_weights) if components else log_weights
        best = max(best, log_weights.max())

        kept = np.flatnonzero(log_weights > best - NEGLIGIBLE)
        estimates, inverse = fits.estimates(kept)
        scale_matrices = inverse * (rss[kept] / freedom)
        variances = np.einsum("iim->im", scale_matrices)
        correlations = np.full(len(kept), rho)
        rows = [log_weights[kept], correlations, estimates, variances, scale_matrices[JUMP]]
        components.append(np.vstack(rows))

    # A later node may have raised the best weight, so the components are thinned once more.
    mixture = np.hstack(components)
    is_kept = mixture[0] > best - NEGLIGIBLE
    mixture = mixture[:, is_kept]
    log_weights, correlations = mixture[:2]
    centres, variances, with_jump = np.split(mixture[2:], 3)
    pmf = np.exp(log_pmf - log_pmf.max())
    pmf = pmf / pmf.sum()
    weights = np.exp(log_weights - best)
    weights = weights / weights.sum()
    return HeightPosterior(pmf, weights, correlations, centres, variances, with_jump, freedom)


def central_interval(weights: Floats, centres: Floats, scales: Floats, freedom: int) -> Floats:
    """Return the 2.5% and 97.5% points of each row's Student mixture.

    They are found by Newton steps, with bisection wherever a step would leave the bracket.
    """
    targets = np.array(INTERVAL_ENDS)
    main = weights > MINOR_TOTAL / len(weights)
    weights = weights[main]
    centres = centres[:, main]
    scales = scales[:, main]
    # The quantile of a mixture lies between the least and the greatest of its components'.
    quantiles = centres[:, None] + scales[:, None] * stdtrit(freedom, targets)[:, None]
    low = quantiles.min(axis=2)
    high = quantiles.max(axis=2)
    point = quantiles @ weights
    for _ in range(MAX_STEPS):
        scores = (point[..., None] - centres[:, None]) / scales[:, None]
        excess = student_cdf(scores, freedom) @ weights - targets
        low = np.where(excess < 0, point, low)
        high = np.where(excess < 0, high, point)
        slope = (np.exp(log_density(scores, freedom)) / scales[:, None]) @ weights
        newton = point - excess / np.maximum(slope, TINY_DENSITY)
        inside = (low <= newton) & (newton <= high)
        point = np.where(inside, newton, (low + high) / 2)
        has_converged = inside & (np.abs(excess) < LAST_STEP_ERROR)
        is_bracket_closed = high - low <= ROUNDING * np.abs(point)
        if (has_converged | is_bracket_closed).all():
            break
    return np.asarray(point)


def marginals(posterior: HeightPosterior) -> list[Marginal]:
    """Return the means and intervals of T1, delta and gamma, where delta may have any sign."""
    scales = np.sqrt(posterior.variances)
    intervals = central_interval(posterior.weights, posterior.centres, scales, posterior.freedom)
    means = posterior.centres @ posterior.weights
    return [Marginal(float(mean), *ends) for mean, ends in zip(means, intervals.tolist())]


def probability_of_no_jump(posterior: HeightPosterior) -> float:
    """Return P(delta <= 0), where no positive jump is imposed."""
    scores = posterior.centres[JUMP] / np.sqrt(posterior.variances[JUMP])
    return float(stdtr(posterior.freedom, -scores) @ posterior.weights)


def truncated_marginals(posterior: HeightPosterior) -> list[Marginal]:
    """Return the means and intervals of T1, delta and gamma, given that delta > 0.

    One quadrature over delta is enough. Given delta, T1 and gamma are Student again, with one more
    degree of freedom, so the nodes become the components of a larger Student mixture.
    """
    weights = posterior.weights
    freedom = posterior.freedom
    jump_scale = np.sqrt(posterior.variances[JUMP])
    t = posterior.centres[JUMP] / jump_scale
    log_positive = log_tail(t, freedom)
    # This is E(T | T > -t), the mean of standardised delta in each truncated component.
    mean_score = (freedom + t**2) / (freedom - 1) * np.exp(log_density(t, freedom) - log_positive)
    # These regress each parameter on standardised delta.
    slopes = posterior.with_jump / jump_scale
    means = (posterior.centres + slopes * mean_score) @ weights

    # The nodes are spread over the probability of delta > 0, and turned into scores of delta.
    main = weights > MINOR_SHARE * weights.max()
    points, node_weights = np.polynomial.legendre.leggauss(JUMP_NODES)
    tails = np.outer(np.exp(log_positive[main]), (points + 1) / 2)
    quantiles = -stdtrit(freedom, np.maximum(tails, TINY_TAIL))
    scores = np.where(tails > TINY_TAIL, quantiles, mean_score[main, None])

    rows = np.ix_([LEVEL, GRADIENT], main)
    centres = posterior.centres[rows][..., None] + slopes[rows][..., None] * scores
    variances = residual_variance(posterior.variances, slopes)[rows]
    scales = conditional_scale(variances[..., None], scores, freedom)
    joint = np.outer(weights[main], node_weights).ravel()
    level_interval, gradient_interval = central_interval(
        joint / joint.sum(), centres.reshape(2, -1), scales.reshape(2, -1), freedom + 1
    ).tolist()
    intervals = (level_interval, positive_jump_interval(posterior), gradient_interval)
    return [Marginal(float(mean), *ends) for mean, ends in zip(means, intervals)]


def positive_jump_interval(posterior: HeightPosterior) -> list[float]:
    """Return the 2.5% and 97.5% points of delta, given that it is positive."""
    from scipy.optimize import brentq

    scale = np.sqrt(posterior.variances[JUMP])
    t = posterior.centres[JUMP] / scale
    log_positive = log_tail(t, posterior.freedom)

    def measure_excess(jump: float, target: float) -> float:
        """Return P(delta > jump | delta > 0) minus the target."""
        above = np.exp(log_tail(t - jump / scale, posterior.freedom) - log_positive)
        return float(above @ posterior.weights) - target

    # The bracket is very wide, because with few levels the tails are heavy.
    highest = float(np.max(np.abs(posterior.centres[JUMP]) + scale)) * 1e3
    return [
        brentq(measure_excess, 0, highest, args=(target,), xtol=1e-18 * highest)
        for target in reversed(INTERVAL_ENDS)
    ]


def residual_variance(variance: Floats, slope: Floats) -> Floats:
    """Return what is left of a variance after regression on a standardised variable."""
    return np.maximum(variance - slope**2, LEAST_VARIANCE_SHARE * variance)


def conditional_scale(residual: Floats, scores: Floats, freedom: int) -> Floats:
    """Return the scale of one variable of a bivariate Student, given the score of the other."""
    return np.sqrt(residual * (freedom + scores**2) / (freedom + 1))


class Curve(NamedTuple):
    """The posterior density of one parameter, at the points where it is plotted."""

    name: str
    marginal: Marginal
    points: Floats
    density: Floats


def compute_parameter_curves(result: MixheightResult, choices: Mapping[str, Any]) -> list[Curve]:
    """Return the densities of T1, delta and gamma for a plot. `choices` are the fit's options.

    The mixture is computed again, because it is too large to keep in the result.
    """
    assumptions = ProfileAssumptions(
        posterior=choices.get("posterior", "exact"),
        positive_jump=bool(result.refitted or choices.get("positive_jump")),
        noise=choices.get("noise", "white"),
        prior=choices.get("prior"),
    )
    posterior = split_posterior(result.heights, result.theta_v, assumptions)
    curves = []
    for parameter, name in enumerate(("T1", "delta", "gamma")):
        marginal = getattr(result, name)
        margin = max(CURVE_MARGIN * (marginal.upper - marginal.lower), LEAST_MARGIN)
        points = np.linspace(marginal.lower - margin, marginal.upper + margin, CURVE_POINTS)
        density = marginal_density(posterior, parameter, points, assumptions.positive_jump)
        curves.append(Curve(name, marginal, points, density))
    return curves


def marginal_density(
    posterior: HeightPosterior, parameter: int, points: Floats, positive_jump: bool
) -> Floats:
    """Return the density of one parameter, which is LEVEL, JUMP or GRADIENT.

    With a positive jump, Bayes' rule multiplies each component by
    P(delta > 0 | parameter) / P(delta > 0).
    """
    main = posterior.weights > MINOR_SHARE * posterior.weights.max()
    centres = posterior.centres[:, main]
    variances = posterior.variances[:, main]
    freedom = posterior.freedom
    scale = np.sqrt(variances[parameter])
    scores = (points[:, None] - centres[parameter]) / scale
    logs = log_density(scores, freedom) - np.log(scale)
    if positive_jump:
        logs -= log_tail(centres[JUMP] / np.sqrt(variances[JUMP]), freedom)
        if parameter == JUMP:
            logs[points < 0] = -np.inf
        else:
            slope = posterior.with_jump[parameter, main] / scale
            jump_scale = conditional_scale(
                residual_variance(variances[JUMP], slope), scores, freedom
            )
            logs += log_tail((centres[JUMP] + slope * scores) / jump_scale, freedom + 1)
    return np.asarray(np.exp(logs) @ posterior.weights[main])
