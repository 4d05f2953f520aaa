"""A prior for the noise and the flexibility, learnt from the series of a batch together.

Alone, a short series cannot tell wandering noise from trend. Many series that are alike can.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.trend.model import CONTRAST, Mixture, TrendModel
from trendtools.methods.trend.posterior import TrendPosterior

SAMPLE = 1000
# The pool counts as this many independent series at most, and the usual prior as two.
MOST_EFFECTIVE, USUAL = 50, 2
ROUNDS = 100
MOST_TIMES, LEAST_OVERLAP = 2000, 5


def evenly_spread(count: int) -> Integers:
    """Return the positions of the sample among so many series."""
    return np.linspace(0, count - 1, min(count, SAMPLE)).round().astype(np.intp)


class Evidence(NamedTuple):
    """One series: the usual `prior` and its `posterior`, as tables by `as_table`.

    `steps` are the differences of its blocks, less the fixed terms. They end at these `times`.
    """

    prior: Floats
    posterior: Floats
    times: Floats
    steps: Floats


def as_table(model: TrendModel, by_node: Floats) -> Floats:
    """Give a row to each q, phi and w, and a column to each variance beside known errors."""
    variances = len(model.errors.log_prior) if model.errors else 1
    return by_node.reshape(*by_node.shape[:-1], -1, variances)


def evidence_of(posterior: TrendPosterior, starts: Floats) -> dict[int, Evidence]:
    """Return that of each series that has any noise. Its blocks begin at `starts`."""
    model, count = posterior.model, posterior.count
    prior = as_table(model, np.exp(model.nodes.log_prior))
    prior /= prior.sum()
    weights = as_table(model, posterior.weights.reshape(count, model.completions, -1).mean(axis=1))
    steps = np.diff(posterior.left, axis=0).T
    times = np.broadcast_to(starts[..., 1:], steps.shape)
    noisy = np.flatnonzero(~posterior.exact[:count]).tolist()
    return {at: Evidence(prior, weights[at], times[at], steps[at]) for at in noisy}


def effective_number(sample: Sequence[Evidence]) -> float:
    """Return how many independent series they are worth, by the correlations of their steps."""
    times, counts = np.unique(np.concatenate([one.times for one in sample]), return_counts=True)
    times = np.sort(times[np.argsort(-counts, kind="stable")[:MOST_TIMES]])
    steps, seen = np.zeros((2, len(sample), len(times)))
    for row, one in enumerate(sample):
        places = np.searchsorted(times, one.times).clip(max=len(times) - 1)
        is_shared = times[places] == one.times
        steps[row, places[is_shared]], seen[row, places[is_shared]] = one.steps[is_shared], 1
    # Each pair is compared over the times that both have.
    overlap, sums = np.maximum(seen @ seen.T, 1), steps @ seen.T
    means = sums / overlap
    covariances, variances = steps @ steps.T - means * sums.T, steps**2 @ seen.T - means * sums
    products, shared = variances * variances.T, 0.0
    is_pair = np.triu((overlap >= LEAST_OVERLAP) & (products > 0), 1)
    if is_pair.any():
        chance = np.mean(1.5 / overlap[is_pair])
        shared = (np.mean(covariances[is_pair] ** 2 / products[is_pair]) - chance) / (1 - chance)
    return float(min(MOST_EFFECTIVE, 1 / max(shared, 1 / len(sample))))


class Pool(NamedTuple):
    """`factors` has the pooled prior over the usual one, by node.

    Nodes align by their index. A series may have more of them than any in the sample, such as a
    longer one with more values of q, and there `rest` applies.
    """

    factors: Floats = np.zeros((0, 0))
    rest: float = 1.0

    @classmethod
    def of(cls, sample: Sequence[Evidence]) -> "Pool":
        if not sample:
            return cls()
        shape = np.max([one.prior.shape for one in sample], axis=0)
        usual, posteriors = np.zeros(shape), np.zeros((len(sample), *shape))
        for one, posterior in zip(sample, posteriors):
            own = tuple(map(slice, one.prior.shape))
            usual[own] += one.prior / len(sample)
            posterior[own] = one.posterior
        usual, posteriors = np.maximum(usual.ravel(), 1e-300), posteriors.reshape(len(sample), -1)
        number = effective_number(sample)
        factors = np.ones(len(usual))
        for _ in range(ROUNDS):
            mean = factors * ((1 / (posteriors @ factors)) @ posteriors) / len(sample)
            factors = (number * mean / usual + USUAL) / (number + USUAL)
        return cls(factors.reshape(shape), USUAL / (number + USUAL))

    def slopes(self, posterior: TrendPosterior) -> Mixture:
        """Return the slope of each series under the pooled prior."""
        factors = as_table(posterior.model, np.full(posterior.weights.shape[1], self.rest))
        both = tuple(map(slice, np.minimum(factors.shape, self.factors.shape)))
        factors[both] = self.factors[both]
        weights = posterior.weights * factors.ravel()
        weights /= weights.sum(axis=1, keepdims=True)
        return posterior.at_end([CONTRAST], True, weights).at(0)
