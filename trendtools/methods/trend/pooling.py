"""A prior for the noise and the flexibility, learnt from the series of a batch together.

Alone, a short series cannot tell wandering noise from trend. Many series that are alike can. So a
batch first fits a sample of its series under the usual prior, and collects their `Evidence`. That
gives a `Pool`, under whose prior every series then gets a second slope. This is empirical Bayes.

The prior is one over the nodes of `grid.py`, each of which has a flexibility q, a correlation phi
and a white share w.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.trend.mixture import Mixture
from trendtools.methods.trend.model import CONTRAST, TrendModel
from trendtools.methods.trend.posterior import TrendPosterior

# The sample is fitted twice, so a large batch lends only so many series to it.
MAX_SAMPLE_SIZE = 1000
# The sample counts as this many independent series at most, and the usual prior as two. So a series
# that is unlike all the others keeps a part of the usual prior.
MAX_EFFECTIVE_SERIES = 50
USUAL_PRIOR_SERIES = 2
# The number of rounds of the iteration that finds the pooled prior.
ROUNDS = 100
# Series are compared at so many of their commonest times, which bounds the size of the table.
MAX_COMPARED_TIMES = 2000
# A correlation over fewer common times than this tells next to nothing.
LEAST_OVERLAP = 5
# The steps of two unrelated white series have a squared correlation of about this over their
# number. It is above 1 because neighbouring steps of one series have the correlation -1/2.
CHANCE_FACTOR = 1.5


def choose_sample(series_count: int) -> Integers:
    """Return the positions of a sample that is spread evenly among so many series."""
    size = min(series_count, MAX_SAMPLE_SIZE)
    return np.linspace(0, series_count - 1, size).round().astype(np.intp)


class Evidence(NamedTuple):
    """What one series tells the pool.

    `prior` is the usual one, and `posterior` follows from it. Both are as `tabulate_nodes` gives
    them. `steps` are the differences of the blocks, less the fixed terms, and end at these `times`.
    """

    prior: Floats
    posterior: Floats
    times: Floats
    steps: Floats


def tabulate_nodes(model: TrendModel, by_node: Floats) -> Floats:
    """Give a row to each (q, phi, w), and a column to each variance of the noise on the grid.

    Only a model with known errors has several such variances. In this form, the nodes of series
    with and without known errors line up.
    """
    variance_count = len(model.errors.log_prior) if model.errors else 1
    return by_node.reshape(*by_node.shape[:-1], -1, variance_count)


def gather_evidence(posterior: TrendPosterior, starts: Floats) -> dict[int, Evidence]:
    """Return the evidence of each series that has any noise, by its position in the posterior.

    `starts` has the times at which the blocks begin. Unlike their mean times, series share these.
    """
    model = posterior.model
    prior = tabulate_nodes(model, np.exp(model.nodes.log_prior))
    prior /= prior.sum()
    by_completion = posterior.weights.reshape(posterior.count, model.completions, -1)
    weights = tabulate_nodes(model, by_completion.mean(axis=1))
    steps = np.diff(posterior.residuals, axis=0).T
    times = np.broadcast_to(starts[..., 1:], steps.shape)
    noisy = np.flatnonzero(~posterior.exact[: posterior.count]).tolist()
    return {
        series: Evidence(prior, weights[series], times[series], steps[series]) for series in noisy
    }


def align_steps(sample: Sequence[Evidence]) -> tuple[Floats, Floats]:
    """Return the steps on common times (series x times), and a table with 1 where they exist."""
    all_times = np.concatenate([evidence.times for evidence in sample])
    times, counts = np.unique(all_times, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:MAX_COMPARED_TIMES]
    times = np.sort(times[commonest])

    steps, present = np.zeros((2, len(sample), len(times)))
    for row, evidence in enumerate(sample):
        places = np.searchsorted(times, evidence.times).clip(max=len(times) - 1)
        is_common = times[places] == evidence.times
        steps[row, places[is_common]] = evidence.steps[is_common]
        present[row, places[is_common]] = 1
    return steps, present


def effective_number(sample: Sequence[Evidence]) -> float:
    """Return how many independent series the sample is worth.

    Neighbouring series share their noise, and so repeat each other's evidence. The number is
    (1 - c) / (r2 - c), where r2 is the mean squared correlation between the steps of two series,
    and c is what chance alone gives. It is at most the size of the sample.
    """
    steps, present = align_steps(sample)
    # Entry (i, j) of each table is about series i, over the times that it shares with series j.
    overlaps = np.maximum(present @ present.T, 1)
    sums = steps @ present.T
    means = sums / overlaps
    cross_products = steps @ steps.T - means * sums.T
    squares = steps**2 @ present.T - means * sums
    square_products = squares * squares.T

    is_pair = np.triu((overlaps >= LEAST_OVERLAP) & (square_products > 0), 1)
    shared_variance = 0.0
    if is_pair.any():
        by_chance = np.mean(CHANCE_FACTOR / overlaps[is_pair])
        squared_correlation = np.mean(cross_products[is_pair] ** 2 / square_products[is_pair])
        shared_variance = (squared_correlation - by_chance) / (1 - by_chance)
    number = 1 / max(shared_variance, 1 / len(sample))
    return float(min(MAX_EFFECTIVE_SERIES, number))


class Pool(NamedTuple):
    """The pooled prior. `factors` has its ratio to the usual prior, by node.

    Nodes align by their index. A series may have more of them than any in the sample, such as a
    longer one with more values of q, and there the factor is `default_factor`.
    """

    factors: Floats = np.zeros((0, 0))
    default_factor: float = 1.0

    @classmethod
    def from_sample(cls, sample: Sequence[Evidence]) -> "Pool":
        """Learn the prior p from a sample that is worth N independent series.

        Start from the usual prior p0, and repeat p = (N m + 2 p0) / (N + 2), where m is the mean
        of the series' posteriors under p.
        """
        if not sample:
            return cls()
        shape = np.max([evidence.prior.shape for evidence in sample], axis=0)
        usual_prior = np.zeros(shape)
        posteriors = np.zeros((len(sample), *shape))
        for evidence, posterior in zip(sample, posteriors):
            rows, columns = evidence.prior.shape
            usual_prior[:rows, :columns] += evidence.prior / len(sample)
            posterior[:rows, :columns] = evidence.posterior
        # A node that no series has must not cause a division by 0.
        usual_prior = np.maximum(usual_prior.ravel(), 1e-300)
        posteriors = posteriors.reshape(len(sample), -1)

        number = effective_number(sample)
        total = number + USUAL_PRIOR_SERIES
        factors = np.ones(len(usual_prior))
        for _ in range(ROUNDS):
            # Under p, a series' posterior is its usual one times the factors, scaled to sum to 1.
            normalisers = 1 / (posteriors @ factors)
            mean_posterior = factors * (normalisers @ posteriors) / len(sample)
            factors = (number * mean_posterior / usual_prior + USUAL_PRIOR_SERIES) / total
        return cls(factors.reshape(shape), USUAL_PRIOR_SERIES / total)

    def estimate_slopes(self, posterior: TrendPosterior) -> Mixture:
        """Return the slope of each series under the pooled prior, by reweighting its nodes."""
        node_count = posterior.weights.shape[1]
        factors = tabulate_nodes(posterior.model, np.full(node_count, self.default_factor))
        rows, columns = np.minimum(factors.shape, self.factors.shape)
        factors[:rows, :columns] = self.factors[:rows, :columns]
        weights = posterior.weights * factors.ravel()
        weights /= weights.sum(axis=1, keepdims=True)
        return posterior.estimate_at_end([CONTRAST], tails=True, weights=weights).at(0)
