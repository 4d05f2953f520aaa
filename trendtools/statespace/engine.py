"""Likelihood, estimation, smoothing and forecasts of a state-space model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels.columns import FIRST_MEAN, INNOVATION, INNOVATION_VARIANCE
from trendtools.kernels.filter import Filter
from trendtools.kernels.likelihood import Likelihood
from trendtools.kernels.optimiser import Minimiser
from trendtools.kernels.smoother import Smoother
from trendtools.parallel import Progress, no_progress
from trendtools.statespace.model import StateSpaceModel

SCREENED_PER_START = 12
# From here on the diffuse steps cost more than all later ones, and rounding can mislead the search.
MANY_STATES = 40


class FreeParameter(NamedTuple):
    """A free parameter.

    It has a unit (see kernels.likelihood) and rising coordinates to scan, bounds included.
    """

    unit: float
    scan: Floats


def open_ratio_axis(unit: float, largest: float) -> FreeParameter:
    """Return an axis of ratios from 0 to `largest`. The scan thins out beyond 100."""
    dense = np.arange(0.0, np.log1p(100 / unit), 1.5)
    return FreeParameter(unit, np.append(dense, np.log1p(np.array([1e3, 1e5, largest]) / unit)))


def capped_ratio_axis(unit: float, cap: float) -> FreeParameter:
    """Return ratios from 0 to `cap`.

    They are scanned on a log and a linear scale, since a tune-in can make minima narrow.
    """
    top = np.log1p(cap / unit)
    linear = np.log1p(np.linspace(0, cap, 41)[1:] / unit)
    return FreeParameter(unit, np.sort(np.concatenate([np.arange(0.0, top - 0.01, 0.25), linear])))


def coefficient_axis(unit: float, lower: float, upper: float) -> FreeParameter:
    return FreeParameter(unit, np.linspace(lower, upper, 21) / unit)


def scan_grids(axes: Sequence[FreeParameter]) -> Floats:
    """Return the axes' scans, resampled to one length."""
    count = max(len(axis.scan) for axis in axes)
    return np.array([along(axis, np.linspace(0, 1, count)) for axis in axes])


def along(axis: FreeParameter, fractions: Floats) -> Floats:
    return np.interp(fractions, np.linspace(0, 1, len(axis.scan)), axis.scan)


def spread_starts(axes: Sequence[FreeParameter], count: int) -> Floats:
    """Return `count` points that fill the box evenly.

    They are a Kronecker sequence on the generalised golden ratio.
    """
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (len(axes) + 1))
    fractions = (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, len(axes) + 1))) % 1
    return np.column_stack([along(axis, column) for axis, column in zip(axes, fractions.T)])


def least_starts(free: int) -> int:
    """Return the old optimiser's NSRCH."""
    return min(100, (1 << free) + 5)


class Smoothed(NamedTuple):
    """Series over time, with variances in units of the noise variance.

    They are NaN where nothing can be known. `means` and `variances` have a row for each name in
    `Engine.names`. `change_variances` belongs to a readout's change from each earlier time to the
    anchor. `totals` are the number of innovations v after the tune-in, the sum of v^2 / f and the
    sum of ln f.
    """

    innovations: Floats
    innovation_variances: Floats
    means: Floats
    variances: Floats
    change_variances: Floats
    totals: tuple[int, float, float]
    least_variance: float


class Engine:
    """`parameters` holds the variance ratios, then any others that `likelihood_type` knows.

    Those with an entry in `axes` are estimated. Readings may hold NaN, and to forecast is to smooth
    readings that end in NaN.
    """

    def __init__(
        self,
        model: StateSpaceModel,
        parameters: Sequence[float],
        axes: Mapping[int, FreeParameter] | None = None,
        *,
        regressors: Floats | None = None,
        likelihood_type: type[Likelihood] = Likelihood,
        progress: Progress = no_progress,
    ) -> None:
        axes = axes or {}
        self.model = model
        self.names = ["model", *model.readouts]
        self.parameters = np.array(parameters, dtype=float)
        self.has_regressors = regressors is not None and regressors.shape[1] > 0
        columns = np.zeros((0, 0)) if regressors is None else np.ascontiguousarray(regressors)
        free = np.array(list(axes), dtype=np.intp)
        units = np.array([axis.unit for axis in axes.values()])
        kalman_filter = Filter(model, columns)
        self.likelihood = likelihood_type(kalman_filter, self.parameters, free, units, progress)
        self.start = self.likelihood.filter.start
        # Other parameters change the diffuse steps, and have no room for a wide spacing.
        only_ratios = all(index < len(model.loadings) for index in axes)
        self.is_large = self.likelihood.is_rough = only_ratios and len(model.design) >= MANY_STATES
        self.grids = scan_grids(list(axes.values())) if axes else np.zeros((0, 2))
        self.bounds = self.grids[:, 0].copy(), self.grids[:, -1].copy()
        self.minimiser = Minimiser(self.likelihood, *self.bounds, spacing=5e-4, tolerance=1e-12)
        # A view of the optimum, in the axes' coordinates.
        self.best = np.asarray(self.minimiser.best)
        self.smoother: Smoother | None = None
        self.smoother_length = 0

    def load(self, readings: Floats, tune_in: int = 0, *, quick: bool = True) -> None:
        """Set the series whose likelihood is wanted.

        `quick=False` rules out the recursions for unbroken series.
        """
        missing, unbroken = np.isnan(readings), True
        if absent := np.count_nonzero(missing):
            trailing = int(missing[::-1].argmin())
            readings = readings[: len(readings) - trailing]
            unbroken = absent == trailing + int(missing.argmin())
        self.likelihood.readings = readings
        self.likelihood.tune_in = tune_in
        self.likelihood.unbroken = (
            quick and unbroken and not self.has_regressors and not self.model.prior_precision
        )
        self.start.keep_schedule = False

    def log_lc(self, *, exactly: bool = True) -> float:
        """Return n ln s2 + sum ln f at `parameters`, and set `sigma2` to s2."""
        return self.likelihood.evaluate(exactly)

    @property
    def sigma2(self) -> float:
        return float(self.likelihood.squares / self.likelihood.count)

    def estimate(self, starts: Floats, group: int = 1, *, scan: bool = True) -> None:
        """Minimise log_lc from the best of each `group` starts, into `parameters`."""
        if self.is_large and self.likelihood.unbroken:
            self.likelihood.keep_opening()
        try:
            self.minimiser.search(starts, group, self.grids if scan else self.grids[:0])
        finally:
            self.likelihood.opening_steps = 0
        self.likelihood.settle(self.minimiser.best)

    def smooth(
        self,
        readings: Floats,
        last: int,
        anchor: int,
        *,
        predicted: bool = False,
        changing: str = "trend",
    ) -> Smoothed:
        """Estimate from all readings or, with `predicted`, from the earlier ones alone.

        Afterwards `final_covariance` is the filtered state covariance at step `last`.
        `changing` is the readout whose changes up to `anchor` get their variances.
        """
        if self.smoother is None or self.smoother_length != len(readings):
            rows = np.array([self.model.design, *self.model.readouts.values()])
            self.smoother = Smoother(self.likelihood, rows, len(readings))
            self.smoother_length = len(readings)
        first_variance = FIRST_MEAN + len(self.names)
        change_variance = first_variance + len(self.names)
        results = np.empty((change_variance + 1, len(readings)))
        results.fill(np.nan)
        anchored = self.names.index(changing) if changing in self.names else -1
        totals = self.smoother.run(readings, results, last, anchor, anchored, not predicted)
        return Smoothed(
            results[INNOVATION],
            results[INNOVATION_VARIANCE],
            results[FIRST_MEAN:first_variance],
            results[first_variance:change_variance],
            results[change_variance],
            totals,
            self.smoother.least_variance,
        )

    @property
    def final_covariance(self) -> Floats:
        assert self.smoother is not None
        return np.array(self.smoother.final_covariance)
