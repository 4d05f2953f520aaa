"""The grid of models over which `trend` averages, and its prior."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers

CORRELATIONS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.875, 0.925, 0.96, 0.985])
WHITE_SHARES = (0.0, 0.5)
LARGEST_Q = 1e4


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
