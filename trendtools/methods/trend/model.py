"""The model of `trend` at given times, in the form that the kernels need.

    y = X b + f + e,    f an integrated Wiener process,    e correlated plus white noise

The first two columns of X are a straight line, and the trend is that line plus f. The weights b
have a flat prior. The noise has the variance s2, and `grid.py` has the other parameters.

`design.py` builds a model from the blocks, and `posterior.py` fits values to it. A model holds no
values, so it serves any number of series. The "loadings" of a quantity are the vector l for which
l'b is the part of that quantity that comes from b.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, triangular_factor
from trendtools.kernels.trend_filter import TrendFilter
from trendtools.methods.trend.grid import CORRELATIONS, TrendAssumptions, make_nodes
from trendtools.methods.trend.mixture import Mixture, StudentComponents, summarise_mixtures

# The kernels take a negative extra variance as the mark of a row that has no value.
UNOBSERVED = -1.0
# So many degrees of freedom make a Student distribution normal.
NORMAL_FREEDOM = 1e15
# The functions of the trend that one pass of the filter gives: the last level, the last rate, the
# change from first to last, a weighted sum (by default the slope), and each further weight in b.
LEVEL, RATE, CHANGE, CONTRAST, FIRST_WEIGHT = range(5)
# The filter's last states that enter these functions: f, its slope, and its weighted sum.
END_STATES = STATE_LEVEL, STATE_SLOPE, STATE_SUM = range(3)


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
        """The standard error of each block."""
        return np.asarray(np.sqrt(self.variances + (self.shared**2).sum(axis=1)))


@dataclass(eq=False)
class TrendModel:
    """All that depends on the times and the fixed columns, for any number of series.

    Series with times of their own but equally many rows can form a stack. `times`, `extra`,
    `others` and `step` then have a first axis with an entry for each, and every row is observed.

    Attributes
    ----------
    extra
        The variance of each row beyond the usual one, as a multiple of s2. A row that is UNOBSERVED
        only asks for estimates at its time.
    others
        The columns of X beside the straight line.
    step, blocks
        The mean distance between the blocks, and their number. Added rows change neither.
    contrast
        A weight for the trend at each row. They sum to 0.
    completions
        If above 1, the series are so many versions of one series in which non-detects were drawn,
        and the estimates are the mixture of them all.
    stack
        A list with the number of stacked models, which is empty for a single one.
    gaps
        The distance of each row from the one before, in steps.
    fixed, freedom
        The number of columns of X, and the observed rows less that number.
    basis, to_basis
        The kernels see X in columns that are orthonormal on the observed rows: X `to_basis`.
    line, rate
        The loadings in that basis of the straight line at each row, and of its slope per step.
    shared
        The columns of the known errors that the rows share.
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
        *self.stack, row_count = self.times.shape
        self.observed = np.ones(row_count, bool) if self.stack else self.extra >= 0

        self.nodes = make_nodes(self.blocks, self.assumed)
        self.shared = np.zeros((*self.times.shape, 0))
        if self.errors:
            variances = self.errors.noise_variances
            self.nodes = self.nodes.repeat_for_variances(variances, self.errors.log_prior)
            self.shared = self.errors.shared

        step = np.expand_dims(self.step, -1)
        self.steps_per_time = 1 / step
        self.gaps = np.diff(self.times, prepend=self.times[..., :1]) / step

        # Time runs from 0 to about 1 in the line, so that its two columns are of one size.
        line = np.stack([np.ones_like(self.gaps), self.gaps.cumsum(-1) / self.blocks], axis=-1)
        design = np.concatenate([line, self.others], axis=-1)
        self.fixed = design.shape[-1]
        self.freedom = int(self.observed.sum()) - self.fixed

        # With X = QR on the observed rows, X R^-1 is orthonormal there.
        self.to_basis = np.linalg.inv(triangular_factor(design[..., self.observed, :]))
        self.basis = design @ self.to_basis
        self.line = line @ self.to_basis[..., :2, :]
        self.rate = self.to_basis[..., 1, :] / self.blocks

    def select(self, series: int | slice) -> "TrendModel":
        """Return the model of some series of a stack. Outside a stack all share this model."""
        if not self.stack:
            return self
        return replace(
            self,
            times=self.times[series],
            extra=self.extra[series],
            others=self.others[series],
            step=np.asarray(self.step)[series],
        )

    def extend_to(self, times: Floats) -> "TrendModel":
        """Return the model at sorted `times` that include its own, to get estimates there.

        The new rows are not observed, and their other columns are 0.
        """
        old_rows = np.searchsorted(times, self.times)

        def add_rows(values: Floats, fill: float = 0.0) -> Floats:
            extended = np.full((len(times), *values.shape[1:]), fill)
            extended[old_rows] = values
            return extended

        errors = self.errors
        if errors:
            variances = add_rows(errors.variances)
            errors = errors._replace(variances=variances, shared=add_rows(errors.shared))
        extra = add_rows(self.extra, UNOBSERVED)
        others = add_rows(self.others)
        return replace(self, times=times, extra=extra, others=others, errors=errors)

    def contrast_weights(self) -> Floats:
        """Return the `contrast`, or else the weights of the least-squares slope of the trend.

        Those are (t - mean t) / sum (t - mean t)^2, over the observed rows.
        """
        if self.contrast is not None:
            return self.contrast
        mean_time = self.times[..., self.observed].mean(axis=-1, keepdims=True)
        centred = np.where(self.observed, self.times - mean_time, 0.0)
        return np.asarray(centred / (centred**2).sum(axis=-1, keepdims=True))

    def pad_loadings(self, loadings: Floats) -> Floats:
        """Append a loading of 0 for each shared error.

        The kernels treat shared errors as further columns of X, but no estimate includes them.
        """
        zeros = np.zeros((*loadings.shape[:-1], self.shared.shape[-1]))
        return np.concatenate([loadings, zeros], axis=-1)

    @cached_property
    def decays(self) -> Floats:
        """The noise's correlation phi^gap over each gap, at each phi."""
        return np.asarray(CORRELATIONS ** self.gaps[..., None])

    def make_filter(self, series: Floats, sum_weights: Floats | float = 0.0) -> TrendFilter:
        """Return the kernel that filters some series (observed rows x series).

        It also keeps a running sum of the trend, with these `sum_weights` for the rows.
        """
        known_variances = self.errors.variances if self.errors else 0.0
        by_row = np.broadcast_arrays(self.gaps, self.extra, known_variances, sum_weights)
        rows = as_stack(np.stack(by_row, axis=-1))
        design = as_stack(np.concatenate([self.basis, self.shared], axis=-1))
        values = np.zeros((series.shape[1], len(self.observed)))
        values[:, self.observed] = series.T
        decays = as_stack(self.decays)
        return TrendFilter(self.nodes.table, rows, decays, design, self.shared.shape[-1], values)

    @cached_property
    def end_loadings(self) -> Floats:
        """The loadings of LEVEL, RATE, CHANGE and CONTRAST, and then of each further weight."""
        level = self.line[..., -1, :]
        rate = self.rate * self.steps_per_time
        change = level - self.line[..., 0, :]
        contrast = (self.contrast_weights()[..., None] * self.line).sum(axis=-2)
        of_trend = np.stack([level, rate, change, contrast], axis=-2)
        of_weights = self.to_basis[..., 2:, :]
        return np.concatenate([of_trend, of_weights], axis=-2)

    def filter_loadings(self) -> Floats:
        """Return the `end_loadings`, each followed by the loadings of the filter's END_STATES."""
        of_states = np.zeros((*self.end_loadings.shape[:-1], len(END_STATES)))
        of_states[..., LEVEL, STATE_LEVEL] = 1
        of_states[..., RATE, STATE_SLOPE] = self.steps_per_time[..., 0]
        # Since f starts at 0, its change is its last value.
        of_states[..., CHANGE, STATE_LEVEL] = 1
        of_states[..., CONTRAST, STATE_SUM] = 1
        return as_stack(np.concatenate([self.pad_loadings(self.end_loadings), of_states], axis=-1))

    def mix(
        self,
        weights: Floats,
        components: StudentComponents,
        zeros: Floats | float,
        smooth: bool = False,
    ) -> Mixture:
        """Call `summarise_mixtures` with the degrees of freedom of this model.

        With known errors each node has its own s2, so the components are normal.
        """
        freedom = NORMAL_FREEDOM if self.errors else self.freedom
        return summarise_mixtures(weights, components, freedom, zeros, smooth)


def as_stack(tables: Floats) -> Floats:
    """Return one table or several as the contiguous array of three axes that the kernels take."""
    return np.ascontiguousarray(tables.reshape(-1, *tables.shape[-2:]))
