"""The grid of the parameters of `trend`, with their prior.

`trend` optimises nothing. It fits the model at every node of this grid, and averages the answers.
`TrendModel` asks for the grid, and the filter reads its table. A node has three parameters:

    q      the flexibility of the trend: its variance over that of the noise
    phi    the correlation of the correlated part of the noise, over one mean step
    w      the share of the noise's variance that is white
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels import columns as kinds

# The values of phi. They lie closer together near 1, where a small change matters most.
CORRELATIONS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.875, 0.925, 0.96, 0.985])
# The values of w, which are equally likely.
WHITE_SHARES = (0.0, 0.5)
# The values of q stay below this. A trend that is so flexible follows every block.
LARGEST_Q = 1e4
# Each value of q is the one before it times 10 to this power.
Q_EXPONENT_STEP = 0.5


class TrendAssumptions(NamedTuple):
    """What the user takes as known: a `straight` trend has q = 0, `independent` noise phi = 0."""

    straight: bool = False
    independent: bool = False


class Nodes(NamedTuple):
    """The grid. `table` has a row for each node, in the columns that the kernels expect.

    `log_prior` has the logarithm of each node's prior weight, up to a constant.
    """

    table: Floats
    log_prior: Floats

    @property
    def white(self) -> Floats:
        """The white share w of each node."""
        return self.table[:, kinds.NODE_WHITE]

    @property
    def phi(self) -> Floats:
        """The correlation of each node. The table holds its position in CORRELATIONS."""
        return CORRELATIONS[self.table[:, kinds.NODE_DECAY].astype(np.intp)]

    def repeat_for_variances(self, variances: Floats, log_prior: Floats) -> "Nodes":
        """Return the grid in which each node is repeated for each variance s2 of the noise.

        Known errors do not scale with s2, so that s2 can no longer be integrated out.
        """
        table = np.repeat(self.table, len(log_prior), axis=0)
        table[:, kinds.NODE_PRECISION] = np.tile(1 / variances, len(self.table))
        return Nodes(table, np.add.outer(self.log_prior, log_prior).ravel())


def list_flexibilities(block_count: int) -> Floats:
    """Return the values of q, from 10 / n^4 upwards, for n blocks.

    The trend's variance over the series grows as q n^3, and the mean of the noise has the variance
    1 / n. So a trend with q near 1 / n^4 can hardly be told from a straight line.
    """
    lowest = 1 - 4 * np.log10(block_count)
    # The small margin leaves LARGEST_Q itself out, however the exponents are rounded.
    exponents = np.arange(lowest, np.log10(LARGEST_Q) - 1e-9, Q_EXPONENT_STEP)
    return np.asarray(10**exponents)


def correlation_priors() -> Floats:
    """Return the prior weight of each value of phi.

    Half of the weight is on phi = 0. The other half has the density 1 / (pi sqrt(1 - phi^2)), of
    which each value gets the part that lies nearest to it.
    """
    midpoints = (CORRELATIONS[1:] + CORRELATIONS[:-1]) / 2
    edges = np.concatenate([[0], midpoints, [1]])
    priors = np.diff(np.arcsin(edges)) / np.pi
    priors[0] += 0.5
    return np.asarray(priors)


@lru_cache(maxsize=64)
def make_nodes(block_count: int, assumed: TrendAssumptions) -> Nodes:
    """Return every combination of q, phi and w that the user's assumptions leave open.

    The prior weight of q is min(1, q^-1/2).
    """
    priors = correlation_priors()
    # With no correlation both white shares are one model, which takes the weight of both.
    noises = [(0, 0.0, priors[0])]
    if not assumed.independent:
        for phi_index in range(1, len(CORRELATIONS)):
            prior = priors[phi_index] / len(WHITE_SHARES)
            noises += [(phi_index, white, prior) for white in WHITE_SHARES]

    flexibilities = np.zeros(1) if assumed.straight else list_flexibilities(block_count)
    phi_indices, white_shares, noise_priors = np.tile(np.array(noises).T, len(flexibilities))
    q = np.repeat(flexibilities, len(noises))
    # The precision 1 / s2 is only set beside known errors.
    precisions = np.zeros(len(q))
    table = np.column_stack([q, white_shares, phi_indices, precisions])
    return Nodes(table, np.log(noise_priors * np.maximum(q, 1) ** -0.5))
