"""The likelihood, estimation and smoothing of a state-space model.

`kalman` and `seasonal` make an `Engine` from a model. They `load` a series, `estimate` the free
parameters, and `smooth` the series. The loops themselves are in `kernels`.

In this module v is an innovation (the error of a one-step prediction), s2 is the variance of the
noise, and s2 f is the variance of v. s2 is concentrated out of the likelihood.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels.columns import FIRST_MEAN, INNOVATION, INNOVATION_VARIANCE
from trendtools.kernels.filter import Filter
from trendtools.kernels.likelihood import Likelihood
from trendtools.kernels.optimiser import Minimiser
from trendtools.kernels.smoother import Smoother
from trendtools.parallel import Progress, ignore_progress
from trendtools.statespace.model import StateSpaceModel
from trendtools.statespace.search import FreeParameter, stack_scans

# With this many states the diffuse steps cost more than all later ones, and rounding can mislead
# the search.
MANY_STATES = 40
# The optimiser takes central differences at this distance, in the coordinates of the axes.
DIFFERENCE_SPACING = 5e-4
# A descent ends when its next Newton step promises to lower log_lc by less than this.
DESCENT_TOLERANCE = 1e-12
# This tells the smoother that the changes of no readout are wanted.
NO_READOUT = -1


class LikelihoodTotals(NamedTuple):
    """The number of innovations after the tune-in, and their sums of v^2 / f and of ln f."""

    innovations: int
    weighted_squares: float
    log_variances: float


class Smoothed(NamedTuple):
    """The output of the smoother: series over time, with NaN where nothing can be known.

    All variances are in units of s2. `means` and `variances` have a row for each name in
    `Engine.names`. `change_variances` belongs to the change of one readout from each earlier time
    to the anchor that `Engine.smooth` was given. A `least_variance` well below 0 shows that
    rounding has spoiled the variances.
    """

    innovations: Floats
    innovation_variances: Floats
    means: Floats
    variances: Floats
    change_variances: Floats
    totals: LikelihoodTotals
    least_variance: float


class Engine:
    """A model with its Kalman filter, optimiser and smoother, which can serve many series in turn.

    `parameters` holds the variance ratios, and then any others that `likelihood_type` knows. Those
    whose index is a key of `axes` are estimated, and the rest stay as given. The kernels share this
    array, so change it only in place.

    Readings may hold NaN. To forecast, smooth readings that end in NaN.
    """

    def __init__(
        self,
        model: StateSpaceModel,
        parameters: Sequence[float],
        axes: Mapping[int, FreeParameter] | None = None,
        *,
        regressors: Floats | None = None,
        likelihood_type: type[Likelihood] = Likelihood,
        progress: Progress = ignore_progress,
    ) -> None:
        if axes is None:
            axes = {}
        if regressors is None:
            regressors = np.zeros((0, 0))
        self.model = model
        # The first row of the smoother's output is the expected reading.
        self.names = ["model", *model.readouts]
        self.parameters = np.array(parameters, dtype=float)
        self.has_regressors = regressors.shape[1] > 0

        free = np.array(list(axes), dtype=np.intp)
        units = np.array([axis.unit for axis in axes.values()])
        kalman_filter = Filter(model, np.ascontiguousarray(regressors))
        self.likelihood = likelihood_type(kalman_filter, self.parameters, free, units, progress)
        # This regression estimates the unknown first state.
        self.start = self.likelihood.filter.start

        # A large model has its diffuse steps filtered only once, and may get a wider spacing for
        # its derivatives. Both need all free parameters to be ratios: others change the diffuse
        # steps, and have no room beyond their bounds.
        only_ratios = all(index < len(model.loadings) for index in axes)
        self.is_large = only_ratios and len(model.design) >= MANY_STATES
        self.likelihood.is_rough = self.is_large

        self.grids = stack_scans(list(axes.values()))
        lower = self.grids[:, 0].copy()
        upper = self.grids[:, -1].copy()
        self.bounds = (lower, upper)
        self.minimiser = Minimiser(
            self.likelihood, lower, upper, spacing=DIFFERENCE_SPACING, tolerance=DESCENT_TOLERANCE
        )
        # This view follows the minimiser's latest optimum, in the coordinates of the axes.
        self.best = np.asarray(self.minimiser.best)
        self.smoother: Smoother | None = None
        self.smoother_length = 0

    def load(self, readings: Floats, tune_in: int = 0, *, quick: bool = True) -> None:
        """Set the series whose likelihood is wanted, leaving out its first `tune_in` steps.

        Faster recursions serve a series that has no gap between its readings, if the model has a
        diffuse start and no regressors. `quick=False` rules them out.
        """
        is_missing = np.isnan(readings)
        missing_count = np.count_nonzero(is_missing)
        is_unbroken = True
        if missing_count:
            leading = int(is_missing.argmin())
            trailing = int(is_missing[::-1].argmin())
            is_unbroken = missing_count == leading + trailing
            # The steps after the last reading add nothing to the likelihood.
            readings = readings[: len(readings) - trailing]
        allows_quick = not self.has_regressors and not self.model.prior_precision
        self.likelihood.readings = readings
        self.likelihood.tune_in = tune_in
        self.likelihood.unbroken = quick and is_unbroken and allows_quick
        # Other steps than in the last series may be the ones that determine the start.
        self.start.keep_schedule = False

    def log_lc(self, *, exactly: bool = True) -> float:
        """Return n ln s2 + sum ln f at `parameters`, and set `sigma2` to s2 = mean(v^2 / f).

        Apart from a constant, this is -2 times the concentrated log-likelihood of the n
        innovations. `exactly=False` allows the faster recursions.
        """
        return self.likelihood.evaluate(exactly)

    @property
    def sigma2(self) -> float:
        """The variance of the noise, from the latest evaluation of the likelihood."""
        return float(self.likelihood.squares / self.likelihood.count)

    def estimate(self, starts: Floats, group: int = 1, *, scan: bool = True) -> None:
        """Minimise `log_lc` of the loaded series, and leave the estimates in `parameters`.

        A descent begins at the best of each `group` rows of `starts`. With `scan`, more descents
        begin at the dips along each axis.
        """
        grids = self.grids
        if not scan:
            grids = grids[:0]
        if self.is_large and self.likelihood.unbroken:
            # The costly diffuse steps are filtered once, for all the ratios that are tried.
            self.likelihood.keep_opening()
        try:
            self.minimiser.search(starts, group, grids)
        finally:
            # The kept steps hold for this series only.
            self.likelihood.opening_steps = 0
        self.likelihood.settle(self.minimiser.best)

    def smooth(
        self, readings: Floats, last: int, anchor: int, *, changing: str = "trend"
    ) -> Smoothed:
        """Estimate each readout at each time from all the readings.

        The readout named `changing` also gets the variance of its change from each earlier step to
        step `anchor`. Afterwards `final_covariance` is that of step `last`.
        """
        return self.run_smoother(readings, last, anchor, changing, backward_pass=True)

    def predict(self, readings: Floats, last: int) -> Smoothed:
        """Estimate each readout at each time from the earlier readings alone."""
        return self.run_smoother(readings, last, last, "trend", backward_pass=False)

    def run_smoother(
        self, readings: Floats, last: int, anchor: int, changing: str, *, backward_pass: bool
    ) -> Smoothed:
        """Run the kernel for `smooth` or `predict`, and name the rows of its output."""
        # The series of a batch mostly have one length, so the smoother's memory is used again.
        if self.smoother is None or self.smoother_length != len(readings):
            readout_rows = np.array([self.model.design, *self.model.readouts.values()])
            self.smoother = Smoother(self.likelihood, readout_rows, len(readings))
            self.smoother_length = len(readings)
        first_variance_row = FIRST_MEAN + len(self.names)
        change_row = first_variance_row + len(self.names)
        results = np.empty((change_row + 1, len(readings)))
        results.fill(np.nan)
        changing_index = NO_READOUT
        if changing in self.names:
            changing_index = self.names.index(changing)
        totals = self.smoother.run(readings, results, last, anchor, changing_index, backward_pass)
        return Smoothed(
            innovations=results[INNOVATION],
            innovation_variances=results[INNOVATION_VARIANCE],
            means=results[FIRST_MEAN:first_variance_row],
            variances=results[first_variance_row:change_row],
            change_variances=results[change_row],
            totals=LikelihoodTotals(*totals),
            least_variance=self.smoother.least_variance,
        )

    @property
    def final_covariance(self) -> Floats:
        """The filtered covariance of the states over s2, at step `last` of the latest smoothing."""
        assert self.smoother is not None
        return np.array(self.smoother.final_covariance)
