"""The model of `trend`, and the grid of its parameters with their prior.

    y = X b + f + e,    f an integrated Wiener process,    e correlated plus white noise

The first two columns of X are a straight line, and the trend is that line plus f.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers, triangular_factor
from trendtools.kernels import columns as kinds
from trendtools.kernels.mixture import Mixer

CORRELATIONS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.875, 0.925, 0.96, 0.985])
WHITE_SHARES = (0.0, 0.5)
LARGEST_Q = 1e4
UNOBSERVED = -1.0
LEVEL, RATE, CHANGE, FIRST_WEIGHT = range(4)


class Nodes(NamedTuple):
    """For each node: q, the white share of the noise, its place in CORRELATIONS, and its prior."""

    q: Floats
    white: Floats
    correlation: Integers
    log_prior: Floats


@lru_cache(maxsize=64)
def nodes_for(blocks: int) -> Nodes:
    exponents = np.arange(1 - 4 * np.log10(blocks), np.log10(LARGEST_Q) - 1e-9, 0.5)
    edges = np.concatenate([[0], (CORRELATIONS[1:] + CORRELATIONS[:-1]) / 2, [1]])
    priors = np.diff(np.arcsin(edges)) / np.pi
    priors[0] += 0.5
    # With no correlation both white shares are one model, which takes the weight of both.
    noises = [(0, 0.0, priors[0])]
    for index in range(1, len(CORRELATIONS)):
        noises += [(index, white, priors[index] / len(WHITE_SHARES)) for white in WHITE_SHARES]
    which, white, prior = np.tile(np.array(noises).T, len(exponents))
    q = np.repeat(10**exponents, len(noises))
    return Nodes(q, white, which.astype(np.intp), np.log(prior * np.minimum(1, q**-0.5)))


class Mixture(NamedTuple):
    """Arrays of one shape. `below` and `above` are the chances on either side of 0."""

    value: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    below: Floats
    above: Floats

    @property
    def p_value(self) -> Floats:
        return np.asarray(np.minimum(2 * np.minimum(self.below, self.above), 1.0))

    @property
    def with_limits(self) -> tuple[Floats, Floats, Floats]:
        return self.value, self.lower, self.upper

    def at(self, index: int | slice | Integers | tuple[int | slice, int]) -> "Mixture":
        return Mixture(*(part[index] for part in self))


class Components(NamedTuple):
    """The Student distributions that make up some mixtures (..., nodes)."""

    means: Floats
    scales: Floats


class Model:
    """All that depends on the times and the fixed columns, for any number of series.

    A row whose `extra` variance is UNOBSERVED only asks for estimates. `step` is the mean spacing
    h, and `blocks` the n that sets the grid.
    """

    def __init__(
        self, times: Floats, extra: Floats, others: Floats, step: float, blocks: int
    ) -> None:
        self.times, self.extra, self.others, self.step = times, extra, others, step
        self.observed = extra >= 0
        self.nodes = nodes_for(blocks)
        self.gaps = np.diff(times, prepend=times[0]) / step
        self.decays = CORRELATIONS[:, None] ** self.gaps
        line = np.column_stack([np.ones(len(times)), np.cumsum(self.gaps) / blocks])
        design = np.hstack([line, others])
        self.fixed = design.shape[1]
        self.freedom = int(self.observed.sum()) - self.fixed
        # The kernels see orthonormal columns, and `to_basis` takes weights of b to theirs.
        self.to_basis = np.linalg.inv(triangular_factor(design[self.observed]))
        self.basis = design @ self.to_basis
        rate = np.array([[0.0, 1 / blocks]])
        self.line = np.ascontiguousarray(np.vstack([line, rate]) @ self.to_basis[:2])
        self.mixer = Mixer(self.freedom, len(self.nodes.q))

    def end_loadings(self) -> Floats:
        """Return the loadings of LEVEL, RATE and CHANGE at the last row, and of each weight."""
        *_, last, rate = self.line
        of_b = np.vstack([last, rate / self.step, last - self.line[0], self.to_basis[2:]])
        of_state = np.zeros((len(of_b), 2))
        of_state[:FIRST_WEIGHT] = [[1.0, 0.0], [0.0, 1 / self.step], [1.0, 0.0]]
        return np.hstack([of_b, of_state])

    def mix(self, weights: Floats, parts: Components, tails: bool = False) -> Mixture:
        """Summarise mixtures of Student distributions.

        `weights` has a row for each entry of the last axis but one, or a single row.
        """
        shape, nodes = parts.means.shape[:-1], parts.means.shape[-1]
        means, scales = (np.ascontiguousarray(part).reshape(-1, nodes) for part in parts)
        out = np.empty((len(means), kinds.MIXTURE_COLUMNS))
        self.mixer.summarise(weights, means, scales, tails, out)
        return Mixture(*out.T.reshape(kinds.MIXTURE_COLUMNS, *shape))
