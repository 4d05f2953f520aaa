"""Estimating one model on any number of series of the same length."""

import math
from collections.abc import Collection
from dataclasses import replace
from operator import truediv
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.kernels.likelihood import Likelihood
from trendtools.kernels.transitions import ArmaLikelihood
from trendtools.methods.kalman.results import Optimisation
from trendtools.methods.kalman.specification import Specification
from trendtools.parallel import Progress, no_progress
from trendtools.statespace.engine import (
    SCREENED_PER_START,
    Engine,
    FreeParameter,
    Smoothed,
    capped_ratio_axis,
    coefficient_axis,
    least_starts,
    open_ratio_axis,
    spread_starts,
)

# At this ratio the noise is 0 to eight digits; a larger one would only cost precision.
NO_NOISE = 1e8
LARGEST_PARTIAL = 0.999
LONG_SERIES, COSTLY = 1000, 1e8


class Solution(NamedTuple):
    """A fit to `readings` = (values - origin) / scale.

    `sigma2` and `log_lc` are in the units of the values. `span` has the positions of the first and
    last of the `present` readings.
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
        return -(self.innovations * (math.log(2 * math.pi) + 1) + self.log_lc) / 2


class Solver:
    """`regressors` has a row for each reading and each forecast, and no NaN.

    `readouts` limits what is smoothed.
    """

    def __init__(
        self,
        specification: Specification,
        count: int,
        regressors: Floats,
        progress: Progress = no_progress,
        readouts: Collection[str] | None = None,
    ) -> None:
        self.specification = specification
        self.count = count
        self.regressors = regressors
        self.regressor_scales = [column_scale(column[:count]) for column in regressors.T]
        self.ratio_scales = np.ones(len(specification.q))
        first_weight = len(self.ratio_scales) - specification.regressors
        self.ratio_scales[first_weight:] = np.square(self.regressor_scales)
        ar_order, differences, ma_order = specification.arima
        self.fixed = [
            float((ratio or 0.0) * scale)
            for ratio, scale in zip(specification.q, self.ratio_scales)
        ]
        self.fixed += [0.0] * (ar_order + ma_order)
        self.axes = self.free_axes()
        model = specification.model(self.regressor_scales)
        if readouts is not None:
            wanted = {name: row for name, row in model.readouts.items() if name in readouts}
            model = model._replace(readouts=wanted)
        self.engine = Engine(
            model,
            self.fixed,
            self.axes,
            regressors=regressors / self.regressor_scales,
            likelihood_type=ArmaLikelihood if specification.trend == "arima" else Likelihood,
            progress=progress,
        )
        if isinstance(self.engine.likelihood, ArmaLikelihood):
            self.engine.likelihood.place(max(differences, 1), ar_order, ma_order)
        self.bounds = np.column_stack(self.engine.bounds).tolist()
        self.starts = np.zeros((0, len(self.axes)))
        if starts := self.start_count():
            screened = starts * SCREENED_PER_START
            self.starts = spread_starts(list(self.axes.values()), screened)

    def start_count(self) -> int:
        """Return how many descents precede the scans.

        A single axis is scanned whole, and on a long series the scans find nearly all that starts
        would.
        """
        specification, free = self.specification, len(self.axes)
        if free < 2:
            return 0
        many_minima = specification.start == "legacy" or specification.trend == "arima"
        if many_minima or self.count < LONG_SERIES:
            return least_starts(free)
        return 2 if self.count * specification.states**2 > COSTLY else 2 * free

    def free_axes(self) -> dict[int, FreeParameter]:
        specification = self.specification
        # A k-times integrated disturbance begins to show at a ratio of about 1 / count^(2k).
        integrations = {
            "trend": 2 if specification.trend == "irw" else max(specification.arima[1], 1),
            "slope": 2,
        }
        axes = {}
        for index, (name, ratio) in enumerate(zip(specification.q_names, specification.q)):
            if ratio is None:
                unit = 0.5 * (2 / max(self.count, 4)) ** (2 * integrations.get(name, 1))
                cap = float(self.ratio_scales[index])
                if specification.start == "legacy":
                    axes[index] = capped_ratio_axis(min(unit, cap / 100), cap)
                else:
                    axes[index] = open_ratio_axis(unit, NO_NOISE)
        if specification.estimate_arma:
            for index in range(len(specification.q), len(self.fixed)):
                axes[index] = coefficient_axis(0.25, -LARGEST_PARTIAL, LARGEST_PARTIAL)
        return axes

    def solve(self, values: Floats) -> Solution:
        """Estimate the model and smooth the series.

        `values` has NaN for missing readings and for each forecast.
        """
        specification, engine = self.specification, self.engine
        (places,) = (~np.isnan(values)).nonzero()
        present = values[places]
        if not len(present):
            raise InputError("every reading is missing")
        # This origin is also the legacy start: the level begins at the first reading.
        origin = float(present[0]) if specification.trend != "none" else 0.0
        scale = float(np.maximum.reduce(np.abs(present - origin)))
        if not scale:
            raise InputError(
                "the series is constant, so there is no noise to model and no trend to estimate"
            )
        readings = (values - origin) / scale
        self.check_identified(readings, len(present), 1e-11 + 1e-15 * abs(origin) / scale)

        engine.parameters[:] = self.fixed
        if self.axes:
            engine.estimate(self.starts, SCREENED_PER_START)
        smoothed = engine.smooth(readings, self.count - 1, self.count - 1)
        count, squares, logs = smoothed.totals
        sigma2 = squares / count * scale**2
        if not sigma2 > 0:
            raise InputError(
                "every reading after the tune-in is predicted exactly, "
                "so there is no noise to model"
            )
        log_lc = count * math.log(sigma2) + logs
        span = int(places[0]), int(places[-1])
        return Solution(readings, origin, scale, smoothed, count, sigma2, log_lc, span, len(places))

    def anchored_at(self, solution: Solution, row: int) -> Smoothed:
        """Return the latest solution's smoothing, with the variances of the changes up to `row`."""
        if row == self.count - 1:
            return solution.smoothed
        return self.engine.smooth(solution.readings, self.count - 1, row)

    def check_identified(self, readings: Floats, present: int, rounding: float) -> None:
        """Refuse a series that cannot determine the model.

        It is judged by least squares: the model with every q = 0.
        """
        specification = self.specification
        legacy = specification.start == "legacy"
        engine = self.diffuse_twin().engine if legacy else self.engine
        unknowns = engine.start.size
        if specification.tune_in and np.isnan(readings[specification.tune_in :]).all():
            raise InputError(
                f"a tune-in of {specification.tune_in} steps leaves no innovations "
                f"in {self.count} readings; shorten it"
            )
        needed = unknowns + len(self.axes) + 1
        if not legacy and present < needed:
            raise InputError(
                f"this model needs at least {needed} readings, and there are {present}"
            )
        engine.load(readings)
        engine.parameters.fill(0.0)
        engine.log_lc(exactly=False)
        if engine.likelihood.count and engine.sigma2 <= rounding**2:
            raise InputError(
                "the series is exactly a straight line, or exactly follows the cycle "
                "and regressors: there is no noise to model"
            )
        if legacy:
            self.engine.load(readings, specification.tune_in)
            return
        if engine.start.unknown or specification.regressors:
            self.check_pivots(np.asarray(engine.start.pivots) < 1e-14 * present)
        engine.likelihood.tune_in = specification.tune_in
        engine.start.keep_schedule = True
        if specification.tune_in and math.isinf(engine.log_lc()):
            raise InputError(
                f"a tune-in of {specification.tune_in} steps leaves no innovations; shorten it"
            )

    def check_pivots(self, lost: Booleans) -> None:
        if not lost.any():
            return
        number = int(lost.argmax()) - (len(lost) - self.specification.regressors) + 1
        if number > 0:
            raise InputError(
                f"{self.specification.regressor(number)} is collinear with the trend, the cycle "
                "or the regressors before it (or constant), so its weight cannot be estimated; "
                "leave it out"
            )
        raise InputError(
            "some positions in the cycle have too few readings, "
            "so the cycle cannot be told from the trend"
        )

    def diffuse_twin(self, q: tuple[float, ...] | None = None) -> "Solver":
        """Return the same model with a diffuse start and nothing to estimate."""
        ratios = q or (0.0,) * len(self.specification.q)
        twin = replace(
            self.specification, start="diffuse", tune_in=0, q=ratios, estimate_arma=False
        )
        return Solver(twin, self.count, self.regressors)

    @property
    def q(self) -> tuple[float, ...]:
        ratios = map(truediv, self.engine.parameters.tolist(), self.ratio_scales.tolist())
        cap = 1.0 if self.specification.start == "legacy" else math.inf
        return tuple(
            given if given is not None else cap if ratio > cap * (1 - 1e-12) else ratio
            for given, ratio in zip(self.specification.q, ratios)
        )

    def optimisation(self) -> Optimisation:
        if not self.axes:
            return Optimisation(0, 0, True, 0.0, ())
        engine, minimiser, names = self.engine, self.engine.minimiser, self.specification.q_names
        on_bound = []
        for index, point, (lower, upper) in zip(self.axes, engine.best.tolist(), self.bounds):
            is_ratio = index < len(names)
            # The likelihood is flat to rounding well before the last bound.
            if is_ratio and self.specification.start == "diffuse":
                upper -= math.log(100)
            if point <= lower or point >= upper:
                ar_side = index < len(names) + self.specification.arima[0]
                name = names[index] if is_ratio else "AR part" if ar_side else "MA part"
                on_bound.append((name, "lower" if point <= lower else "upper"))
        return Optimisation(
            int(engine.likelihood.evaluations),
            int(minimiser.descents),
            bool(minimiser.converged),
            max(0.0, -math.log10(min(1.0, max(minimiser.last_step, 1e-15)))),
            tuple(on_bound),
        )


def column_scale(column: Floats) -> float:
    """Return a regressor's spread, kept well above the rounding error of its values."""
    return max(float(column.std()), 1e-5 * float(np.abs(column).max())) or 1.0
