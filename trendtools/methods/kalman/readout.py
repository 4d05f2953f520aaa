"""The smoother's output, converted to estimates in the units of the values that were fitted.

The solver works on shifted and scaled readings and on scaled regressors, and its variances are in
units of the noise variance sigma2. `fitted`, `questions` and `rows` call this module to undo that.
A readout is a linear function of the state that the smoother estimates, such as the trend.
"""

import math
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.kalman.results import Components, Estimate
from trendtools.methods.kalman.solver import Solution, Solver
from trendtools.statespace.components import count_level_states
from trendtools.statespace.engine import Smoothed

# These are the rows of `Smoothed.means` and `Smoothed.variances`, if the model has these readouts.
TREND_ROW = 1
INCREMENT_ROW = 2
# A change whose variance is below this share of the level's own variance is only rounding error.
# The level cannot move then, and the change is set to 0, or its t statistic would be mere noise.
ROUNDING_VARIANCE_SHARE = 1e-13
# This state of the local linear trend is carried only to be read out. The textbook form lacks it.
CARRIED_INCREMENT_STATE = 2


class TextbookForm(NamedTuple):
    """The transition matrix, and the last filtered covariance of the states over sigma2."""

    transition: Floats
    final_covariance: Floats


def convert_to_sd(variances: Floats, sigma2: float) -> Floats:
    """Return the standard deviations for variances that are in units of `sigma2`.

    Rounding can leave a variance just below 0, which counts as 0. `fit_warnings` reports worse.
    """
    return np.sqrt(np.maximum(variances, 0.0)) * math.sqrt(sigma2)


def read_components(
    solver: Solver, solution: Solution, smoothed: Smoothed, length: int
) -> Components:
    """Return the estimates of the model's parts at the first `length` steps."""
    names = solver.engine.names

    def read(name: str, origin: float = 0.0, regressor_scale: float = 1.0) -> Estimate:
        row = names.index(name)
        value = origin + smoothed.means[row, :length] * (solution.scale / regressor_scale)
        sd = convert_to_sd(smoothed.variances[row, :length], solution.sigma2) / regressor_scale
        return Estimate(value, sd)

    def read_if_present(name: str, origin: float = 0.0) -> Estimate | None:
        return read(name, origin) if name in names else None

    weights = tuple(
        read(f"weight{number}", regressor_scale=scale)
        for number, scale in enumerate(solver.regressor_scales, 1)
    )
    # Only levels get the origin back. It drops out of differences.
    return Components(
        model=read("model", solution.origin),
        trend=read_if_present("trend", solution.origin),
        increment=read_if_present("increment"),
        previous_trend=read_if_present("previous_trend", solution.origin),
        slope=read_if_present("slope"),
        cycle=read_if_present("cycle"),
        weights=weights,
    )


def read_changes(
    solution: Solution,
    smoothed: Smoothed,
    anchor: int,
    row: int = TREND_ROW,
    regressor_scale: float = 1.0,
) -> Estimate:
    """Return the readout in `row` at step `anchor`, minus its value at each step up to there.

    The smoother must have been run for this same readout and anchor, since the variance of a change
    needs the covariance between the two steps.
    """
    means = smoothed.means[row, : anchor + 1]
    variances = smoothed.change_variances[: anchor + 1]
    changes = (means[-1] - means) * solution.scale / regressor_scale
    sd = convert_to_sd(variances, solution.sigma2) / regressor_scale
    is_constant = variances < ROUNDING_VARIANCE_SHARE * smoothed.variances[row, anchor]
    return Estimate(np.where(is_constant, 0.0, changes), np.where(is_constant, 0.0, sd))


def read_weight_changes(solver: Solver, solution: Solution, number: int, anchor: int) -> Estimate:
    """Return weight `number` (counted from 1) at step `anchor`, minus its value at each step.

    The series is smoothed again, because one run gives the changes of only one readout.
    """
    engine = solver.engine
    name = f"weight{number}"
    smoothed = engine.smooth(solution.readings, solver.count - 1, anchor, changing=name)
    regressor_scale = solver.regressor_scales[number - 1]
    return read_changes(solution, smoothed, anchor, engine.names.index(name), regressor_scale)


def read_textbook_form(solver: Solver, ar: tuple[float, ...]) -> TextbookForm:
    """Return the transition and the last covariance for the states of the TrendSpotter manual.

    The filter uses other states, which lose less to rounding. If the manual's states are B x, their
    covariance is B P B'. `ar` holds the estimated AR coefficients of an ARIMA trend.
    """
    specification = solver.specification
    transition = solver.engine.model.transition.copy()
    basis = np.eye(len(transition))
    if specification.trend == "irw":
        # The manual's second state is mu(t-1), which is the level minus the increment.
        basis[1, :2] = [1, -1]
        transition[:2, :2] = [[2, -1], [1, 0]]
    if ar:
        _, differences, _ = specification.arima
        first_arma = count_level_states(differences)
        transition[first_arma : first_arma + len(ar), first_arma] = ar
    first_weight_state = len(basis) - specification.regressors
    for state, scale in enumerate(solver.regressor_scales, first_weight_state):
        basis[state, state] = 1 / scale
    covariance = basis @ solver.engine.final_covariance @ basis.T

    states = list(range(len(basis)))
    if specification.trend == "ll":
        states.remove(CARRIED_INCREMENT_STATE)
    kept = np.ix_(states, states)
    return TextbookForm(transition[kept], covariance[kept])


def read_headline(solver: Solver, solution: Solution) -> dict[str, float]:
    """Return the figures at the last reading, under the names of a batch's columns.

    They equal those of `read_components` and `read_changes`. A batch of many short series is faster
    this way, because no arrays are made.
    """
    first, last = solution.span
    names = solver.engine.names
    smoothed = solver.smooth_with_anchor(solution, last)
    means = smoothed.means[:, last].tolist()
    variances = smoothed.variances[:, last].tolist()

    def sd(variance: float) -> float:
        return math.sqrt(max(variance, 0.0)) * math.sqrt(solution.sigma2)

    figures = {
        "innovations": solution.innovations,
        "sigma2": solution.sigma2,
        "log_lc": solution.log_lc,
        "log_likelihood": solution.log_likelihood,
    }
    if "trend" in names:
        figures["trend"] = solution.origin + means[TREND_ROW] * solution.scale
        figures["sdtrend"] = sd(variances[TREND_ROW])
        change_variance = float(smoothed.change_variances[first])
        if change_variance >= ROUNDING_VARIANCE_SHARE * variances[TREND_ROW]:
            change = means[TREND_ROW] - float(smoothed.means[TREND_ROW, first])
            figures["change"] = change * solution.scale
            figures["sdchange"] = sd(change_variance)
        else:
            figures["change"] = 0.0
            figures["sdchange"] = 0.0
    if "increment" in names:
        figures["increment"] = means[INCREMENT_ROW] * solution.scale
        figures["sdinc"] = sd(variances[INCREMENT_ROW])
    return figures
