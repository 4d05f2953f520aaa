"""The model of `trend`, and the grid of its parameters with their prior.

    y = X b + f + e,    f an integrated Wiener process,    e correlated plus white noise

The first two columns of X are a straight line, and the trend is that line plus f.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers, triangular_factor
from trendtools.kernels import columns as kinds
from trendtools.kernels.mixture import Mixer
from trendtools.kernels.trend_filter import TrendFilter

CORRELATIONS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.875, 0.925, 0.96, 0.985])
WHITE_SHARES = (0.0, 0.5)
LARGEST_Q = 1e4
UNOBSERVED = -1.0
# So many degrees of freedom make the mixer's components normal.
NORMAL_FREEDOM = 1e15
# The functions of the trend that one pass of the filter gives. By default CONTRAST is the slope.
LEVEL, RATE, CHANGE, CONTRAST, FIRST_WEIGHT = range(5)


class Assumptions(NamedTuple):
    """What the user takes as known: that q is 0, and that phi is 0."""

    straight: bool = False
    independent: bool = False


class KnownErrors(NamedTuple):
    """Errors of the blocks, with the covariance diag(`variances`) + `shared` `shared`'.

    `noise_variances` are the values of s2 on the grid, and `log_prior` has their weights.
    """

    variances: Floats
    shared: Floats
    noise_variances: Floats
    log_prior: Floats

    @property
    def sd(self) -> Floats:
        return np.asarray(np.sqrt(self.variances + (self.shared**2).sum(axis=1)))


class Nodes(NamedTuple):
    """`table` has a row for each node, in the kernels' columns."""

    table: Floats
    log_prior: Floats

    @property
    def white(self) -> Floats:
        return self.table[:, kinds.NODE_WHITE]

    @property
    def phi(self) -> Floats:
        return CORRELATIONS[self.table[:, kinds.NODE_DECAY].astype(np.intp)]

    def at_each_variance(self, errors: KnownErrors) -> "Nodes":
        """Return the grid with s2 on it. With known errors it cannot be integrated out."""
        table = np.repeat(self.table, len(errors.log_prior), axis=0)
        table[:, kinds.NODE_PRECISION] = np.tile(1 / errors.noise_variances, len(self.table))
        return Nodes(table, np.add.outer(self.log_prior, errors.log_prior).ravel())


@lru_cache(maxsize=64)
def nodes_for(blocks: int, assumed: Assumptions) -> Nodes:
    exponents = np.arange(1 - 4 * np.log10(blocks), np.log10(LARGEST_Q) - 1e-9, 0.5)
    edges = np.concatenate([[0], (CORRELATIONS[1:] + CORRELATIONS[:-1]) / 2, [1]])
    priors = np.diff(np.arcsin(edges)) / np.pi
    priors[0] += 0.5
    # With no correlation both white shares are one model, which takes the weight of both.
    noises = [(0, 0.0, priors[0])]
    for index in range(1, 1 if assumed.independent else len(CORRELATIONS)):
        noises += [(index, white, priors[index] / len(WHITE_SHARES)) for white in WHITE_SHARES]
    flexibilities = np.zeros(1) if assumed.straight else 10**exponents
    which, white, prior = np.tile(np.array(noises).T, len(flexibilities))
    q = np.repeat(flexibilities, len(noises))
    table = np.column_stack([q, white, which, np.zeros(len(q))])
    return Nodes(table, np.log(prior * np.maximum(q, 1) ** -0.5))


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
    def width(self) -> Floats:
        return self.upper - self.lower

    @property
    def with_limits(self) -> tuple[Floats, Floats, Floats]:
        return self.value, self.lower, self.upper

    def at(self, index: int | slice | Integers | tuple[int | slice, int]) -> "Mixture":
        return Mixture(*(part[index] for part in self))


class Components(NamedTuple):
    """The Student distributions that make up some mixtures (..., nodes)."""

    means: Floats
    scales: Floats


@dataclass(eq=False)
class Model:
    """All that depends on the times and the fixed columns, for any number of series.

    A row whose `extra` variance is UNOBSERVED only asks for estimates. `step` is the mean spacing
    h, and `blocks` the n that sets the grid. `contrast` has a weight for the trend at each row, and
    they sum to 0. With several `completions`, the series are versions of one series in which hidden
    values were drawn, and the estimates are the mixture of them all.
    """

    times: Floats
    extra: Floats
    others: Floats
    step: float
    blocks: int
    assumed: Assumptions = Assumptions()  # noqa: RUF009 (a tuple)
    contrast: Floats | None = None
    errors: KnownErrors | None = None
    completions: int = 1

    def __post_init__(self) -> None:
        self.observed = self.extra >= 0
        self.nodes = nodes_for(self.blocks, self.assumed)
        if self.errors:
            self.nodes = self.nodes.at_each_variance(self.errors)
        self.gaps = np.diff(self.times, prepend=self.times[0]) / self.step
        self.decays = CORRELATIONS[:, None] ** self.gaps
        line = np.column_stack([np.ones(len(self.times)), np.cumsum(self.gaps) / self.blocks])
        design = np.hstack([line, self.others])
        self.fixed = design.shape[1]
        self.freedom = int(self.observed.sum()) - self.fixed
        # The kernels see orthonormal columns, and `to_basis` takes weights of b to theirs.
        self.to_basis = np.linalg.inv(triangular_factor(design[self.observed]))
        self.basis = design @ self.to_basis
        self.line = line @ self.to_basis[:2]
        self.rate = self.to_basis[1] / self.blocks
        self.shared = self.errors.shared if self.errors else np.zeros((len(self.times), 0))
        # The filter's columns before the series.
        self.width = self.fixed + self.shared.shape[1]
        freedom = NORMAL_FREEDOM if self.errors else self.freedom
        self.mixer = Mixer(freedom, len(self.nodes.table) * self.completions)

    def extended(self, times: Floats) -> "Model":
        """Return the model at more times, which are not observed. Their other columns are 0."""
        rows = np.searchsorted(times, self.times)

        def spread(values: Floats, fill: float = 0.0) -> Floats:
            found = np.full((len(times), *values.shape[1:]), fill)
            found[rows] = values
            return found

        errors = self.errors and self.errors._replace(
            variances=spread(self.errors.variances), shared=spread(self.shared)
        )
        extra, others = spread(self.extra, UNOBSERVED), spread(self.others)
        return replace(self, times=times, extra=extra, others=others, errors=errors)

    def contrast_weights(self) -> Floats:
        """Return the `contrast`, or else the weights of the least-squares slope of the trend."""
        if self.contrast is not None:
            return self.contrast
        centred = np.where(self.observed, self.times - self.times[self.observed].mean(), 0.0)
        return np.asarray(centred / (centred @ centred))

    def columns_with(self, series: Floats) -> Floats:
        """Return the filter's columns, given those of the series at the observed rows."""
        columns = np.zeros((len(self.times), self.width + series.shape[1]))
        columns[:, : self.width] = np.hstack([self.basis, self.shared])
        columns[self.observed, self.width :] = series
        return columns

    def padded(self, loadings: Floats) -> Floats:
        """Add the weights 0 for the shared errors to some loadings of b."""
        return np.hstack([loadings, np.zeros((len(loadings), self.width - self.fixed))])

    def filter_of(self, columns: Floats, weights: Floats) -> TrendFilter:
        """Return the filter of these columns, which sums the trend with these `weights`."""
        known = self.errors.variances if self.errors else np.zeros(len(weights))
        rows = np.column_stack([self.gaps, self.extra, known, weights])
        return TrendFilter(rows, self.decays, columns, self.width, self.width - self.fixed)

    def end_loadings(self) -> Floats:
        """Return the loadings of LEVEL, RATE, CHANGE and CONTRAST, and of each weight."""
        first, last = self.line[[0, -1]]
        contrast = self.contrast_weights() @ self.line
        of_b = np.vstack([last, self.rate / self.step, last - first, contrast, self.to_basis[2:]])
        of_state = np.zeros((len(of_b), 3))
        of_state[:FIRST_WEIGHT] = np.array([[1, 0, 0], [0, 1 / self.step, 0], [1, 0, 0], [0, 0, 1]])
        return np.hstack([self.padded(of_b), of_state])

    def mix(self, weights: Floats, parts: Components, tails: bool = False) -> Mixture:
        """Summarise mixtures of Student distributions.

        `weights` has a row for each entry of the last axis but one, or a single row.
        """
        shape, nodes = parts.means.shape[:-1], parts.means.shape[-1]
        means, scales = (np.ascontiguousarray(part).reshape(-1, nodes) for part in parts)
        out = np.empty((len(means), kinds.MIXTURE_COLUMNS))
        self.mixer.summarise(weights, means, scales, tails, out)
        return Mixture(*out.T.reshape(kinds.MIXTURE_COLUMNS, *shape))
