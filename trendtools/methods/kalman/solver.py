"""The maximum-likelihood estimation of one model, on any number of series of the same length.

`fitted` makes a `Solver` for a single series, and a batch keeps one for many. The solver scales the
data, chooses where the search looks, refuses a series that cannot determine the model, and has a
`statespace.Engine` estimate and smooth. `readout` converts its `Solution` back to the user's units.

A ratio q is the variance of one part's random steps over sigma2, the variance of the noise.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.kernels.likelihood import Likelihood
from trendtools.kernels.transitions import ArmaLikelihood
from trendtools.methods.kalman.results import Optimisation
from trendtools.methods.kalman.specification import Specification, find_first_weight
from trendtools.parallel import Progress, ignore_progress
from trendtools.statespace.components import count_level_states
from trendtools.statespace.engine import Engine, Smoothed
from trendtools.statespace.search import (
    SCREENED_PER_START,
    FreeParameter,
    count_legacy_starts,
    make_capped_ratio_axis,
    make_coefficient_axis,
    make_open_ratio_axis,
    spread_starts,
)

# At this ratio the noise is 0 to eight digits. A larger one would only cost precision.
NO_NOISE_RATIO = 1e8
# The likelihood is flat to rounding well before that ratio, so an estimate within this factor of
# it counts as on the bound.
FLAT_FACTOR_BELOW_BOUND = 100
# TrendSpotter allowed no larger ratio than this.
LEGACY_MAX_RATIO = 1.0
# The conversion from the optimiser's coordinates can miss that bound by this relative rounding.
BOUND_ROUNDING = 1e-12
# The unit of a capped axis is at most the cap over this, so that its log scale has some length.
FEWEST_UNITS_BELOW_CAP = 100
# A shorter series gets the unit of this length, which keeps the unit well below 1.
FEWEST_STEPS_FOR_UNIT = 4
# ARMA parameters are searched as partial autocorrelations. These stay inside -1 to 1, so that the
# process is stationary and invertible.
MAX_PARTIAL_CORRELATION = 0.999
# The optimiser wants a step of 1 in its coordinates to be a real but moderate change.
PARTIAL_CORRELATION_UNIT = 0.25

# From this many steps on, the scans along the axes find nearly all that more starts would.
LONG_SERIES = 1000
# A likelihood costs about steps x states^2. Above this cost the search makes the fewest starts.
COSTLY_LIKELIHOOD = 1e8
FEWEST_STARTS = 2
STARTS_PER_PARAMETER = 2

# Scaled readings that a model fits to within this rounding error have no noise. The error grows
# with the size of the origin that was taken off, by about the precision of a double.
FILTER_ROUNDING = 1e-11
DOUBLE_PRECISION = 1e-15
# In the regression for the first state, a pivot below this for each reading is only rounding error.
ZERO_PIVOT_PER_READING = 1e-14
# A regressor's scale is at least this share of its size, or scaling would magnify its rounding.
SMALLEST_RELATIVE_SCALE = 1e-5


class Solution(NamedTuple):
    """The fit to one series, which was scaled to `readings` = (values - origin) / scale.

    `smoothed` is on that scale, but `sigma2` and `log_lc` are in the units of the values. log_lc is
    n ln sigma2 + sum ln f, for n `innovations` with the variances sigma2 f. `present` counts the
    readings that are not missing, and `span` has the positions of the first and the last of them.
    """

    readings: Floats
    origin: float
    scale: float
    smoothed: Smoothed
    innovations: int
    sigma2: float
    log_lc: float
    span: tuple[int, int]
    present: int

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood of the innovations: -(n (ln 2 pi + 1) + log_lc) / 2."""
        return -(self.innovations * (math.log(2 * math.pi) + 1) + self.log_lc) / 2


class Solver:
    """The estimator of one model for series of `count` steps. It keeps the latest estimates.

    `regressors` has a row for each step and each forecast, and no NaN. If `readouts` is given, only
    the parts with those names are smoothed.

    Each regressor is divided by its scale, so that the search does not depend on its units. That
    multiplies the ratio of its weight by the square of the scale, which `ratio_scales` holds.
    """

    def __init__(
        self,
        specification: Specification,
        count: int,
        regressors: Floats,
        progress: Progress = ignore_progress,
        readouts: Collection[str] | None = None,
    ) -> None:
        self.specification = specification
        self.count = count
        self.regressors = regressors
        self.regressor_scales = [measure_scale(column[:count]) for column in regressors.T]
        self.ratio_scales = np.ones(len(specification.q))
        self.ratio_scales[find_first_weight(specification) :] = np.square(self.regressor_scales)

        # The engine's parameters are the scaled ratios, and then those of the ARMA process. The
        # free ones are 0 here, until the search sets them.
        ar_order, differences, ma_order = specification.arima
        self.fixed_parameters = [
            float((ratio or 0.0) * scale)
            for ratio, scale in zip(specification.q, self.ratio_scales)
        ]
        self.fixed_parameters += [0.0] * (ar_order + ma_order)
        self.axes = self.make_axes()

        model = specification.model(self.regressor_scales)
        if readouts is not None:
            wanted = {name: row for name, row in model.readouts.items() if name in readouts}
            model = model._replace(readouts=wanted)
        self.engine = Engine(
            model,
            self.fixed_parameters,
            self.axes,
            regressors=regressors / self.regressor_scales,
            likelihood_type=ArmaLikelihood if specification.trend == "arima" else Likelihood,
            progress=progress,
        )
        if isinstance(self.engine.likelihood, ArmaLikelihood):
            self.engine.likelihood.place(count_level_states(differences), ar_order, ma_order)
        self.bounds = np.column_stack(self.engine.bounds).tolist()

        descents = self.count_starts()
        if descents:
            self.starts = spread_starts(list(self.axes.values()), descents * SCREENED_PER_START)
        else:
            self.starts = np.zeros((0, len(self.axes)))

    def count_starts(self) -> int:
        """Return how many descents from spread points come before the scans along the axes."""
        specification = self.specification
        free_parameters = len(self.axes)
        if free_parameters < 2:
            # The scan of a single axis already covers the whole search.
            return 0
        has_many_maxima = specification.start == "legacy" or specification.trend == "arima"
        if has_many_maxima or self.count < LONG_SERIES:
            return count_legacy_starts(free_parameters)
        if self.count * specification.states**2 > COSTLY_LIKELIHOOD:
            return FEWEST_STARTS
        return STARTS_PER_PARAMETER * free_parameters

    def make_axes(self) -> dict[int, FreeParameter]:
        """Return the search axis of each free parameter, by its index among the parameters."""
        specification = self.specification
        axes = {}
        for index, name in enumerate(specification.q_names):
            if specification.q[index] is not None:
                continue
            unit = self.choose_ratio_unit(name)
            if specification.start == "legacy":
                cap = LEGACY_MAX_RATIO * float(self.ratio_scales[index])
                axes[index] = make_capped_ratio_axis(min(unit, cap / FEWEST_UNITS_BELOW_CAP), cap)
            else:
                axes[index] = make_open_ratio_axis(unit, NO_NOISE_RATIO)
        if specification.estimate_arma:
            for index in range(len(specification.q), len(self.fixed_parameters)):
                axes[index] = make_coefficient_axis(
                    PARTIAL_CORRELATION_UNIT, -MAX_PARTIAL_CORRELATION, MAX_PARTIAL_CORRELATION
                )
        return axes

    def choose_ratio_unit(self, name: str) -> float:
        """Return about the smallest value of the ratio `name` that the series can tell from 0.

        The search is on a log scale above this unit, and on a linear scale below it. A disturbance
        that is summed k times begins to show in n steps at a ratio of about 1 / n^(2k).
        """
        if name == "slope" or (name == "trend" and self.specification.trend == "irw"):
            summations = 2
        elif name == "trend":
            _, differences, _ = self.specification.arima
            summations = max(differences, 1)
        else:
            summations = 1
        steps = max(self.count, FEWEST_STEPS_FOR_UNIT)
        return 0.5 * (2 / steps) ** (2 * summations)

    def solve(self, values: Floats) -> Solution:
        """Estimate the model and smooth the series.

        `values` has NaN for missing readings and for each forecast. They are scaled to lie within
        -1 to 1, so that no tolerance depends on their units.
        """
        (positions,) = (~np.isnan(values)).nonzero()
        present = values[positions]
        if not len(present):
            raise InputError("every reading is missing")
        # Only a trend can take up a shift of the readings. This origin also gives the legacy
        # start, in which the level begins at the first reading.
        origin = 0.0
        if self.specification.trend != "none":
            origin = float(present[0])
        scale = float(np.maximum.reduce(np.abs(present - origin)))
        if not scale:
            raise InputError(
                "the series is constant, so there is no noise to model and no trend to estimate"
            )
        readings = (values - origin) / scale
        rounding = FILTER_ROUNDING + DOUBLE_PRECISION * abs(origin) / scale
        self.check_and_load(readings, len(present), rounding)

        engine = self.engine
        engine.parameters[:] = self.fixed_parameters
        if self.axes:
            engine.estimate(self.starts, SCREENED_PER_START)
        last = self.count - 1
        smoothed = engine.smooth(readings, last, anchor=last)
        totals = smoothed.totals
        sigma2 = totals.weighted_squares / totals.innovations * scale**2
        if not sigma2 > 0:
            raise InputError(
                "every reading after the tune-in is predicted exactly, "
                "so there is no noise to model"
            )
        return Solution(
            readings=readings,
            origin=origin,
            scale=scale,
            smoothed=smoothed,
            innovations=totals.innovations,
            sigma2=sigma2,
            log_lc=totals.innovations * math.log(sigma2) + totals.log_variances,
            span=(int(positions[0]), int(positions[-1])),
            present=len(positions),
        )

    def smooth_with_anchor(self, solution: Solution, anchor: int) -> Smoothed:
        """Return the smoothed series, with the variances of the trend's changes up to `anchor`.

        `solution` must be the latest one, since the engine holds its parameters.
        """
        last = self.count - 1
        if anchor == last:
            return solution.smoothed
        return self.engine.smooth(solution.readings, last, anchor)

    def check_and_load(self, readings: Floats, present: int, rounding: float) -> None:
        """Refuse a series that cannot determine the model, and load any other into the engine.

        `present` counts the readings that are not missing, and `rounding` is their rounding error.
        """
        specification = self.specification
        tune_in = specification.tune_in
        if tune_in and np.isnan(readings[tune_in:]).all():
            raise InputError(
                f"a tune-in of {tune_in} steps leaves no innovations "
                f"in {self.count} readings; shorten it"
            )
        if specification.start == "legacy":
            # The prior determines every state, so only the lack of noise remains to be checked.
            check_has_noise(self.make_diffuse_copy().engine, readings, rounding)
            self.engine.load(readings, tune_in)
            return

        engine = self.engine
        # Each unknown of the start takes a reading, as do each free parameter and sigma2.
        needed = engine.start.size + len(self.axes) + 1
        if present < needed:
            raise InputError(
                f"this model needs at least {needed} readings, and there are {present}"
            )
        check_has_noise(engine, readings, rounding)
        if engine.start.unknown or specification.regressors:
            self.check_start_is_determined(present)
        engine.likelihood.tune_in = tune_in
        # The same steps must determine the start at all ratios, or the likelihood could jump.
        engine.start.keep_schedule = True
        if tune_in and math.isinf(engine.log_lc()):
            raise InputError(f"a tune-in of {tune_in} steps leaves no innovations; shorten it")

    def check_start_is_determined(self, present: int) -> None:
        """Refuse a model with an unknown that the `present` readings cannot tell from the others.

        The engine has just estimated the first state by least squares. A pivot of 0 in that
        regression marks an unknown that is collinear with those before it. The weights come last.
        """
        pivots = np.asarray(self.engine.start.pivots)
        is_collinear = pivots < ZERO_PIVOT_PER_READING * present
        if not is_collinear.any():
            return
        first_collinear = int(is_collinear.argmax())
        first_weight = len(pivots) - self.specification.regressors
        if first_collinear >= first_weight:
            regressor = self.specification.regressor(first_collinear - first_weight + 1)
            raise InputError(
                f"{regressor} is collinear with the trend, the cycle "
                "or the regressors before it (or constant), so its weight cannot be estimated; "
                "leave it out"
            )
        raise InputError(
            "some positions in the cycle have too few readings, "
            "so the cycle cannot be told from the trend"
        )

    def make_diffuse_copy(self, q: tuple[float, ...] | None = None) -> "Solver":
        """Return a solver of the same model with a diffuse start, and ratios fixed at `q` or 0."""
        if q is None:
            q = (0.0,) * len(self.specification.q)
        diffuse = replace(self.specification, start="diffuse", tune_in=0, q=q, estimate_arma=False)
        return Solver(diffuse, self.count, self.regressors)

    @property
    def q(self) -> tuple[float, ...]:
        """The ratios of the latest solution, for the regressors in their original units."""
        is_capped = self.specification.start == "legacy"
        parameters = self.engine.parameters.tolist()
        ratios = []
        for given, scaled, scale in zip(
            self.specification.q, parameters, self.ratio_scales.tolist()
        ):
            estimate = scaled / scale
            if given is not None:
                ratios.append(given)
            elif is_capped and estimate > LEGACY_MAX_RATIO * (1 - BOUND_ROUNDING):
                ratios.append(LEGACY_MAX_RATIO)
            else:
                ratios.append(estimate)
        return tuple(ratios)

    def describe_search(self) -> Optimisation:
        """Return how the search for the latest solution went."""
        if not self.axes:
            return Optimisation(evaluations=0, starts=0, converged=True, digits=0.0, on_bound=())
        minimiser = self.engine.minimiser
        # A last step of 10^-k on the log scale means that k digits of q are settled.
        last_step = min(1.0, max(minimiser.last_step, DOUBLE_PRECISION))
        return Optimisation(
            evaluations=int(self.engine.likelihood.evaluations),
            starts=int(minimiser.descents),
            converged=bool(minimiser.converged),
            digits=max(0.0, -math.log10(last_step)),
            on_bound=self.find_parameters_on_bound(),
        )

    def find_parameters_on_bound(self) -> tuple[tuple[str, str], ...]:
        """Return the name of each estimate that lies on a bound, with "lower" or "upper"."""
        on_bound = []
        best = self.engine.best.tolist()
        for index, coordinate, (lower, upper) in zip(self.axes, best, self.bounds):
            is_ratio = index < len(self.specification.q)
            if is_ratio and self.specification.start == "diffuse":
                upper -= math.log(FLAT_FACTOR_BELOW_BOUND)
            if coordinate <= lower:
                on_bound.append((self.name_parameter(index), "lower"))
            elif coordinate >= upper:
                on_bound.append((self.name_parameter(index), "upper"))
        return tuple(on_bound)

    def name_parameter(self, index: int) -> str:
        """Return the part of the model to which one of the engine's parameters belongs."""
        ratio_names = self.specification.q_names
        ar_order, _, _ = self.specification.arima
        if index < len(ratio_names):
            return ratio_names[index]
        if index < len(ratio_names) + ar_order:
            return "AR part"
        return "MA part"


def check_has_noise(engine: Engine, readings: Floats, rounding: float) -> None:
    """Load the readings into `engine`, and refuse them if least squares fits them exactly.

    With a diffuse start and every ratio 0, the Kalman filter is ordinary least squares. If that
    leaves nothing but `rounding`, the likelihood has no maximum.
    """
    engine.load(readings)
    engine.parameters.fill(0.0)
    engine.log_lc(exactly=False)
    if engine.likelihood.count and engine.sigma2 <= rounding**2:
        raise InputError(
            "the series is exactly a straight line, or exactly follows the cycle "
            "and regressors: there is no noise to model"
        )


def measure_scale(regressor: Floats) -> float:
    """Return the number by which a regressor is divided: as a rule, its standard deviation."""
    smallest = SMALLEST_RELATIVE_SCALE * float(np.abs(regressor).max())
    scale = max(float(regressor.std()), smallest)
    if scale == 0:
        # The regressor is 0 throughout, so any scale will do.
        return 1.0
    return scale
