"""Transforming one series and its regressors, and fitting the model to it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats, logarithm
from trendtools.errors import InputError
from trendtools.kernels.transitions import ArmaLikelihood
from trendtools.methods.kalman import readout
from trendtools.methods.kalman.results import Components
from trendtools.methods.kalman.solver import Solver
from trendtools.methods.kalman.specification import Specification
from trendtools.methods.kalman.warnings import fit_warnings
from trendtools.parallel import Progress
from trendtools.statespace.engine import Smoothed


class Transformed(NamedTuple):
    """values = (reading or its log - origin) / scale."""

    values: Floats
    origin: float
    scale: float


def transform(readings: Floats, used: int, specification: Specification) -> Transformed:
    """Take the log, then standardise by the first `used` readings, never those held back."""
    values = logarithm(readings) if specification.log else readings
    if specification.standardise != "all":
        return Transformed(values, 0.0, 1.0)
    origin, scale = mean_and_spread(values[:used], "the series")
    return Transformed((values - origin) / scale, origin, scale)


def mean_and_spread(values: Floats, name: str) -> tuple[float, float]:
    present = values[~np.isnan(values)]
    if len(present) < 2 or present.min() == present.max():
        raise InputError(f"{name} is constant or missing, so it cannot be standardised")
    return float(present.mean()), float(present.std(ddof=1))


def prepare_regressors(
    columns: Floats, used: int, length: int, specification: Specification, warnings: list[str]
) -> Floats:
    """Return `length` rows, standardised if asked. Unknown future values repeat the last."""
    prepared = np.full((length, columns.shape[1]), np.nan)
    prepared[: len(columns)] = columns[:length]
    for number, column in enumerate(prepared.T, 1):
        name = specification.regressor(number)
        if np.isnan(column[:used]).all():
            raise InputError(f"{name} has no values")
        if specification.standardise != "none":
            origin, scale = mean_and_spread(column[:used], name)
            column[:] = (column - origin) / scale
        if np.isnan(column[used:]).any():
            warnings.append(f"{name} lacks future values, so the forecasts keep its last one")
            latest = np.maximum.accumulate(np.where(np.isnan(column), 0, np.arange(length)))
            column[used:] = column[latest[used:]]
    return prepared


class Fitted:
    """`times`, `measured` and `regressors` run through the `count` readings and the forecasts."""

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
        length = len(times)
        self.specification, self.times, self.count = specification, times, count
        self.transformed = transform(readings, count, specification)
        self.regressors = prepare_regressors(regressors, count, length, specification, warnings)
        self.measured = np.append(self.transformed.values, np.full(length - count, np.nan))[:length]
        self.unusable = np.asarray(np.isnan(self.regressors).any(axis=1))
        if skipped := np.count_nonzero(self.unusable & ~np.isnan(self.measured)):
            warnings.append(
                f"{skipped} readings are treated as missing, since a regressor is missing there"
            )
        is_left_out = self.unusable | (np.arange(length) >= count)
        is_fitted = ~(is_left_out | np.isnan(self.measured))[:count]
        pulses = pulse_ratios(specification, regressors[:count][is_fitted])
        ratios = (0.0 if at in pulses else ratio for at, ratio in enumerate(specification.q))
        estimable = replace(specification, q=tuple(ratios))
        self.solver = Solver(estimable, count, np.nan_to_num(self.regressors), progress)
        self.solution = self.solver.solve(np.where(is_left_out, np.nan, self.measured))
        search = self.solver.optimisation()
        at_zero = tuple((specification.q_names[index], "lower") for index in pulses)
        self.optimisation = replace(search, on_bound=search.on_bound + at_zero)
        likelihood = self.solver.engine.likelihood
        self.ar, self.ma = (
            likelihood.polynomials() if isinstance(likelihood, ArmaLikelihood) else ((), ())
        )
        self.transition, self.final_covariance = readout.textbook_form(self.solver, self.ar)

        self.whole = self.components(self.solution.smoothed, length)
        self.smoothed = self.estimates = self.components(self.solution.smoothed, count)
        if not specification.smooth:
            last = count - 1
            predicted = self.solver.engine.smooth(
                self.solution.readings, last, last, predicted=True
            )
            self.estimates = self.components(predicted, count)
        warnings += fit_warnings(specification, self.solution, self.optimisation.converged)
        if specification.start == "legacy" and self.smoothed.weights:
            warnings += self.prior_influence()

    def components(self, smoothed: Smoothed, length: int) -> Components:
        parts = readout.read_components(self.solver, self.solution, smoothed, slice(length))
        parts.model.value[self.unusable[:length]] = np.nan
        parts.model.sd[self.unusable[:length]] = np.nan
        return parts

    def prior_influence(self) -> list[str]:
        """Compare the weights with those from a diffuse start at the same parameters."""
        solver, solution, diffuse = self.solver, self.solution, option("start", "diffuse")
        twin = solver.diffuse_twin(solver.q)
        twin.fixed = solver.engine.parameters.tolist()
        try:
            vague = twin.solve(solution.readings * solution.scale + solution.origin)
        except InputError as error:
            alone = "the weights rest on the legacy prior alone"
            return [f"{alone}, and {diffuse} would refuse them: {error}"]
        free = readout.read_components(twin, vague, vague.smoothed, slice(self.count)).weights
        found = []
        for number, (weight, other) in enumerate(zip(self.smoothed.weights, free), 1):
            sd = np.where(weight.sd > 0, weight.sd, np.inf)
            if (shift := float(np.max(np.abs(weight.value - other.value) / sd))) > 0.1:
                found.append(
                    f"the legacy prior moves the weight of {self.specification.regressor(number)} "
                    f"by {shift:.2g} standard deviations; {diffuse} removes it"
                )
        return found


def pulse_ratios(specification: Specification, regressors: Floats) -> list[int]:
    """Return the places in q of the free weights that only one reading sees.

    The diffuse likelihood is flat in such a q. Under the legacy prior it is not.
    """
    if specification.start == "legacy":
        return []
    first = len(specification.q) - specification.regressors
    return [
        index
        for index, column in enumerate(regressors.T, first)
        if specification.q[index] is None and np.count_nonzero(column) == 1
    ]
