"""One series, transformed as the user asked, with the model fitted to it.

`kalman` makes a `FittedSeries` and passes it to `questions.build_result`. This module takes the
log, standardises, and decides which readings enter the fit. `solver` does the estimation.

A ratio q is the variance of a component's random steps over the variance of the noise. The weight
of a regressor is its coefficient, which may drift too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import Floats, take_logarithm
from trendtools.errors import InputError
from trendtools.kernels.transitions import ArmaLikelihood
from trendtools.methods.kalman import readout
from trendtools.methods.kalman.results import Components
from trendtools.methods.kalman.solver import Solver
from trendtools.methods.kalman.specification import Specification, find_first_weight
from trendtools.methods.kalman.warnings import fit_warnings
from trendtools.parallel import Progress
from trendtools.statespace.engine import Smoothed

# The legacy prior is meant to be vague. It is not, if it moves a weight by more than this many
# standard deviations.
NEGLIGIBLE_PRIOR_SHIFT = 0.1


class TransformedReadings(NamedTuple):
    """The readings on the model's scale: values = (reading or its log - origin) / scale."""

    values: Floats
    origin: float
    scale: float


def transform(readings: Floats, count: int, specification: Specification) -> TransformedReadings:
    """Take the log and standardise, where the specification asks for it.

    The mean and standard deviation are those of the first `count` readings, so that readings which
    are held back cannot influence their own forecasts.
    """
    values = take_logarithm(readings) if specification.log else readings
    if specification.standardise != "all":
        return TransformedReadings(values, origin=0.0, scale=1.0)
    mean, sd = measure_mean_and_sd(values[:count], "the series")
    return TransformedReadings((values - mean) / sd, origin=mean, scale=sd)


def measure_mean_and_sd(values: Floats, name: str) -> tuple[float, float]:
    """Return the mean and sample standard deviation for standardising. Errors use `name`."""
    present = values[~np.isnan(values)]
    if len(present) < 2 or present.min() == present.max():
        raise InputError(f"{name} is constant or missing, so it cannot be standardised")
    return float(present.mean()), float(present.std(ddof=1))


def prepare_regressors(
    columns: Floats, count: int, length: int, specification: Specification, warnings: list[str]
) -> Floats:
    """Return the regressors for `count` readings and their forecasts, in `length` rows in all.

    They are standardised if that is asked. A forecast needs a value of each regressor, so the last
    known value stands in for a future one that is missing.
    """
    prepared = np.full((length, columns.shape[1]), np.nan)
    prepared[: len(columns)] = columns[:length]
    for number, column in enumerate(prepared.T, 1):
        name = specification.regressor(number)
        if np.isnan(column[:count]).all():
            raise InputError(f"{name} has no values")
        if specification.standardise != "none":
            mean, sd = measure_mean_and_sd(column[:count], name)
            column[:] = (column - mean) / sd
        if np.isnan(column[count:]).any():
            warnings.append(f"{name} lacks future values, so the forecasts keep its last one")
            known_rows = np.where(np.isnan(column), 0, np.arange(length))
            latest_known_row = np.maximum.accumulate(known_rows)
            column[count:] = column[latest_known_row[count:]]
    return prepared


def find_pulse_ratios(specification: Specification, regressors: Floats) -> list[int]:
    """Return where q has the free ratios of pulses: regressors that are 0 at all times but one.

    Only one reading sees the weight of a pulse, so nothing shows how that weight moves, and the
    diffuse likelihood is flat in its ratio. Under the legacy prior the likelihood is not flat.
    """
    if specification.start == "legacy":
        return []
    pulses = []
    for index, column in enumerate(regressors.T, find_first_weight(specification)):
        if specification.q[index] is None and np.count_nonzero(column) == 1:
            pulses.append(index)
    return pulses


def fix_ratios_at_zero(specification: Specification, indices: list[int]) -> Specification:
    ratios = list(specification.q)
    for index in indices:
        ratios[index] = 0.0
    return replace(specification, q=tuple(ratios))


class FittedSeries:
    """A series with its estimated model. Making one runs the whole fit.

    The first `count` steps are fitted, and any later ones are forecast. `times`, `measured`,
    `regressors` and `with_forecasts` run through both. `smoothed` and `estimates` cover the fitted
    steps only. They are the same, unless one-step predictions are asked for as the estimates.
    """

    def __init__(
        self,
        specification: Specification,
        readings: Floats,
        regressors: Floats,
        times: Floats,
        count: int,
        progress: Progress,
        warnings: list[str],
    ) -> None:
        self.specification = specification
        self.times = times
        self.count = count
        length = len(times)
        self.transformed = transform(readings, count, specification)
        self.regressors = prepare_regressors(regressors, count, length, specification, warnings)
        # Readings that are held back fill the first steps of the forecast period.
        padding = np.full(length - count, np.nan)
        self.measured = np.append(self.transformed.values, padding)[:length]

        self.lacks_regressor = np.asarray(np.isnan(self.regressors).any(axis=1))
        skipped = np.count_nonzero(self.lacks_regressor & ~np.isnan(self.measured))
        if skipped:
            warnings.append(
                f"{skipped} readings are treated as missing, since a regressor is missing there"
            )
        is_forecast = np.arange(length) >= count
        fitted_values = np.where(self.lacks_regressor | is_forecast, np.nan, self.measured)
        is_fitted = ~np.isnan(fitted_values[:count])

        pulses = find_pulse_ratios(specification, regressors[:count][is_fitted])
        estimable = fix_ratios_at_zero(specification, pulses)
        self.solver = Solver(estimable, count, np.nan_to_num(self.regressors), progress)
        self.solution = self.solver.solve(fitted_values)
        search = self.solver.describe_search()
        # The user left the ratios of pulses free, so they are reported as estimates of 0.
        pulse_bounds = tuple((specification.q_names[index], "lower") for index in pulses)
        self.optimisation = replace(search, on_bound=search.on_bound + pulse_bounds)

        self.ar: tuple[float, ...] = ()
        self.ma: tuple[float, ...] = ()
        likelihood = self.solver.engine.likelihood
        if isinstance(likelihood, ArmaLikelihood):
            self.ar, self.ma = likelihood.polynomials()
        self.transition, self.final_covariance = readout.read_textbook_form(self.solver, self.ar)

        self.with_forecasts = self.read_components(self.solution.smoothed, length)
        self.smoothed = self.read_components(self.solution.smoothed, count)
        self.estimates = self.smoothed
        if not specification.smooth:
            predicted = self.solver.engine.predict(self.solution.readings, count - 1)
            self.estimates = self.read_components(predicted, count)

        warnings += fit_warnings(specification, self.solution, self.optimisation.converged)
        if specification.start == "legacy" and self.smoothed.weights:
            warnings += self.legacy_prior_warnings()

    def read_components(self, smoothed: Smoothed, length: int) -> Components:
        """Return the components at the first `length` steps.

        The expected reading is unknown where a regressor is missing. The solver was given 0 there.
        """
        components = readout.read_components(self.solver, self.solution, smoothed, length)
        is_unknown = self.lacks_regressor[:length]
        components.model.value[is_unknown] = np.nan
        components.model.sd[is_unknown] = np.nan
        return components

    def legacy_prior_warnings(self) -> list[str]:
        """Warn of each weight that differs from its estimate under a diffuse start.

        The legacy prior has a fixed variance, which is not vague for every unit of a regressor. The
        series is smoothed again at the same parameters, so that only the start differs.
        """
        diffuse_option = spell_option("start", "diffuse")
        diffuse_solver = self.solver.make_diffuse_copy(self.solver.q)
        # This brings along the ARMA parameters, which are not among the ratios.
        diffuse_solver.fixed_parameters = self.solver.engine.parameters.tolist()
        values = self.solution.readings * self.solution.scale + self.solution.origin
        try:
            diffuse_solution = diffuse_solver.solve(values)
        except InputError as error:
            return [
                "the weights rest on the legacy prior alone, "
                f"and {diffuse_option} would refuse them: {error}"
            ]
        diffuse_weights = readout.read_components(
            diffuse_solver, diffuse_solution, diffuse_solution.smoothed, self.count
        ).weights

        warnings = []
        for number, (legacy, diffuse) in enumerate(zip(self.smoothed.weights, diffuse_weights), 1):
            # A step whose standard deviation is 0 counts as not shifted.
            sd = np.where(legacy.sd > 0, legacy.sd, np.inf)
            shift = float(np.max(np.abs(legacy.value - diffuse.value) / sd))
            if shift > NEGLIGIBLE_PRIOR_SHIFT:
                warnings.append(
                    f"the legacy prior moves the weight of {self.specification.regressor(number)} "
                    f"by {shift:.2g} standard deviations; {diffuse_option} removes it"
                )
        return warnings
