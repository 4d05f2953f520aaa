"""The model of `trend`, and the grid of its parameters with their prior.

    y = X b + f + e,    f an integrated Wiener process,    e correlated plus white noise

The first two columns of X are a straight line, and the trend is that line plus f.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers, triangular_factor
from trendtools.kernels import columns as kinds
from trendtools.kernels.mixture import Mixer, StudentTail
from trendtools.kernels.trend_filter import TrendFilter

CORRELATIONS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.875, 0.925, 0.96, 0.985])
WHITE_SHARES = (0.0, 0.5)
LARGEST_Q = 1e4
UNOBSERVED = -1.0
# So many degrees of freedom make the mixer's components normal.
NORMAL_FREEDOM = 1e15
# The functions of the trend that one pass of the filter gives. By default CONTRAST is the slope.
LEVEL, RATE, CHANGE, CONTRAST, FIRST_WEIGHT = range(5)


class TrendAssumptions(NamedTuple):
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
def nodes_for(blocks: int, assumed: TrendAssumptions) -> Nodes:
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


student_tail = lru_cache(maxsize=64)(StudentTail)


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

    def stretched(self, scale: Floats, origin: Floats) -> "Mixture":
        value, lower, upper = (origin + scale * part for part in self.with_limits)
        return self._replace(value=value, sd=scale * self.sd, lower=lower, upper=upper)

    def at(self, index: int | slice | Integers | tuple[int | slice, int]) -> "Mixture":
        return Mixture(*(part[index] for part in self))


class StudentComponents(NamedTuple):
    """The Student distributions that make up some mixtures (..., nodes)."""

    means: Floats
    scales: Floats


@dataclass(eq=False)
class TrendModel:
    """All that depends on the times and the fixed columns, for any number of series.

    A row whose `extra` variance is UNOBSERVED only asks for estimates. `step` is the mean spacing
    h, and `blocks` the n that sets the grid. `contrast` has a weight for the trend at each row, and
    they sum to 0. With several `completions`, the series are versions of one series in which hidden
    values were drawn, and the estimates are the mixture of them all.

    Series with times of their own but equally many rows can form a stack. `times`, `extra`,
    `others` and `step` then have a first axis with an entry for each, and every row is observed.
    """

    times: Floats
    extra: Floats
    others: Floats
    step: float | Floats
    blocks: int
    assumed: TrendAssumptions = TrendAssumptions()  # noqa: RUF009 (a tuple)
    contrast: Floats | None = None
    errors: KnownErrors | None = None
    completions: int = 1

    def __post_init__(self) -> None:
        *self.stack, count = self.times.shape
        self.observed = np.ones(count, bool) if self.stack else self.extra >= 0
        self.nodes = nodes_for(self.blocks, self.assumed)
        if self.errors:
            self.nodes = self.nodes.at_each_variance(self.errors)
        self.per_step = 1 / np.expand_dims(self.step, -1)
        self.gaps = np.diff(self.times, prepend=self.times[..., :1]) / np.expand_dims(self.step, -1)
        line = np.stack([np.ones_like(self.gaps), self.gaps.cumsum(-1) / self.blocks], axis=-1)
        design = np.concatenate([line, self.others], axis=-1)
        self.fixed = design.shape[-1]
        self.freedom = int(self.observed.sum()) - self.fixed
        # The kernels see orthonormal columns, and `to_basis` takes weights of b to theirs.
        self.to_basis = np.linalg.inv(triangular_factor(design[..., self.observed, :]))
        self.basis = design @ self.to_basis
        self.line = line @ self.to_basis[..., :2, :]
        self.rate = self.to_basis[..., 1, :] / self.blocks
        self.shared = self.errors.shared if self.errors else np.zeros((*self.times.shape, 0))

    def only(self, series: int | slice) -> "TrendModel":
        """Return the model of one series, or of some."""
        if not self.stack:
            return self
        parts = self.times, self.extra, self.others, np.asarray(self.step)
        times, extra, others, step = (part[series] for part in parts)
        return replace(self, times=times, extra=extra, others=others, step=step)

    def extended(self, times: Floats) -> "TrendModel":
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
        middle = self.times[..., self.observed].mean(axis=-1, keepdims=True)
        centred = np.where(self.observed, self.times - middle, 0.0)
        return np.asarray(centred / (centred**2).sum(axis=-1, keepdims=True))

    def padded(self, loadings: Floats) -> Floats:
        """Add the weights 0 for the shared errors to some loadings of b."""
        zeros = np.zeros((*loadings.shape[:-1], self.shared.shape[-1]))
        return np.concatenate([loadings, zeros], axis=-1)

    @cached_property
    def decays(self) -> Floats:
        """The noise's correlation over each gap, at each phi."""
        return np.asarray(CORRELATIONS ** self.gaps[..., None])

    def filter_of(self, series: Floats, weights: Floats | float = 0.0) -> TrendFilter:
        """Return the filter of some series (observed rows x series).

        It sums the trend with these `weights`.
        """
        known = self.errors.variances if self.errors else 0.0
        rows = np.stack(np.broadcast_arrays(self.gaps, self.extra, known, weights), axis=-1)
        design = np.concatenate([self.basis, self.shared], axis=-1)
        values = np.zeros((series.shape[1], len(self.observed)))
        values[:, self.observed] = series.T
        rows, decays, design = map(as_stack, (rows, self.decays, design))
        return TrendFilter(self.nodes.table, rows, decays, design, self.shared.shape[-1], values)

    @cached_property
    def end_loadings(self) -> Floats:
        """The weights of b in LEVEL, RATE, CHANGE and CONTRAST, and in each weight."""
        first, last = self.line[..., 0, :], self.line[..., -1, :]
        contrast = (self.contrast_weights()[..., None] * self.line).sum(axis=-2)
        of_trend = np.stack([last, self.rate * self.per_step, last - first, contrast], axis=-2)
        return np.concatenate([of_trend, self.to_basis[..., 2:, :]], axis=-2)

    def filter_loadings(self) -> Floats:
        """Return the `end_loadings`, and then the weights of the level, the slope and the sum."""
        of_state = np.zeros((*self.end_loadings.shape[:-1], 3))
        of_state[..., [LEVEL, CHANGE, CONTRAST], [0, 0, 2]] = 1
        of_state[..., RATE, 1:2] = self.per_step
        return as_stack(np.concatenate([self.padded(self.end_loadings), of_state], axis=-1))

    def mix(
        self, weights: Floats, parts: StudentComponents, zeros: Floats | float, smooth: bool = False
    ) -> Mixture:
        """Summarise mixtures of Student distributions (series x rows x components).

        `weights` has a row for each series. The chances are those on either side of `zeros`, and
        are left out where that is NaN. With `smooth`, the rows follow a curve through time.
        """
        means, scales = map(np.ascontiguousarray, parts)
        out = np.empty((*means.shape[:2], kinds.MIXTURE_COLUMNS))
        tail = student_tail(NORMAL_FREEDOM if self.errors else self.freedom)
        points = np.full(means.shape[:2], zeros)
        Mixer(tail, means.shape[2]).summarise(weights, means, scales, points, smooth, out)
        return Mixture(*out.T)


def as_stack(tables: Floats) -> Floats:
    return np.ascontiguousarray(tables.reshape(-1, *tables.shape[-2:]))
