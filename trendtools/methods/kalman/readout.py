"""Converting the smoother's output to estimates and measures of fit in the user's units."""

import math

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.kalman.results import Components, Estimate, Goodness
from trendtools.methods.kalman.solver import Solution, Solver
from trendtools.statespace.engine import Smoothed

# The rows of `Smoothed.means` and `.variances`, in a model that has these readouts.
TREND, INCREMENT = 1, 2


def deviation(variances: Floats, sigma2: float) -> Floats:
    """Return the sd. A variance just below 0 is rounding; `lost_precision` reports worse."""
    return np.sqrt(np.maximum(variances, 0.0)) * math.sqrt(sigma2)


def lost_precision(smoothed: Smoothed) -> bool:
    return smoothed.least_variance < -1e-6


def read_components(
    solver: Solver, solution: Solution, smoothed: Smoothed, part: slice
) -> Components:
    """Return the estimates at the times in `part`."""
    names = solver.engine.names

    def read(name: str, origin: float = 0.0, units: float = 1.0) -> Estimate:
        row = names.index(name)
        return Estimate(
            origin + smoothed.means[row, part] * (solution.scale / units),
            deviation(smoothed.variances[row, part], solution.sigma2) / units,
        )

    return Components(
        read("model", solution.origin),
        read("trend", solution.origin) if "trend" in names else None,
        read("increment") if "increment" in names else None,
        read("previous_trend", solution.origin) if "previous_trend" in names else None,
        read("slope") if "slope" in names else None,
        read("cycle") if "cycle" in names else None,
        tuple(
            read(f"weight{number}", units=scale)
            for number, scale in enumerate(solver.regressor_scales, 1)
        ),
    )


def read_change(
    solution: Solution, smoothed: Smoothed, anchor: int, row: int = TREND, units: float = 1.0
) -> Estimate:
    """Return a readout at the anchor less that at each earlier time; `smoothed` was given both."""
    means = smoothed.means[row, : anchor + 1]
    variances = smoothed.change_variances[: anchor + 1]
    # A level that cannot move leaves only rounding error, which would make a t statistic of noise.
    still = variances < 1e-13 * smoothed.variances[row, anchor]
    return Estimate(
        np.where(still, 0.0, (means[-1] - means) * solution.scale / units),
        np.where(still, 0.0, deviation(variances, solution.sigma2) / units),
    )


def read_weight_change(solver: Solver, solution: Solution, number: int, anchor: int) -> Estimate:
    """Return the same for a weight, counted from 1. It takes a smoothing of its own."""
    engine, name = solver.engine, f"weight{number}"
    smoothed = engine.smooth(solution.readings, solver.count - 1, anchor, changing=name)
    units = solver.regressor_scales[number - 1]
    return read_change(solution, smoothed, anchor, engine.names.index(name), units)


def textbook_form(solver: Solver, ar: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Return the transition and last filtered covariance.

    Both are in the manual's states and the regressors' own units.
    """
    specification = solver.specification
    transition = solver.engine.model.transition.copy()
    basis = np.eye(len(transition))
    if specification.trend == "irw":
        basis[1, :2] = 1, -1
        transition[:2, :2] = [[2, -1], [1, 0]]
    offset = max(specification.arima[1], 1)
    if ar:
        transition[offset : offset + len(ar), offset] = ar
    for back, scale in enumerate(reversed(solver.regressor_scales), 1):
        basis[-back, -back] = 1 / scale
    # The local linear trend's third state is carried only to be read out.
    carried = 2 if specification.trend == "ll" else None
    kept = [state for state in range(len(basis)) if state != carried]
    covariance = basis @ solver.engine.final_covariance @ basis.T
    return transition[np.ix_(kept, kept)], covariance[np.ix_(kept, kept)]


def headline(solver: Solver, solution: Solution) -> dict[str, float]:
    """Return the main figures alone, without the arrays that the functions above make."""
    first, last = solution.span
    names, smoothed = solver.engine.names, solver.anchored_at(solution, last)
    means, variances = smoothed.means[:, last].tolist(), smoothed.variances[:, last].tolist()

    def sd(variance: float) -> float:
        return math.sqrt(max(variance, 0.0)) * math.sqrt(solution.sigma2)

    figures = {
        "innovations": solution.innovations,
        "sigma2": solution.sigma2,
        "log_lc": solution.log_lc,
        "log_likelihood": solution.log_likelihood,
    }
    if "trend" in names:
        figures["trend"] = solution.origin + means[TREND] * solution.scale
        figures["sdtrend"] = sd(variances[TREND])
        variance = float(smoothed.change_variances[first])
        moves = variance >= 1e-13 * variances[TREND]
        change = means[TREND] - float(smoothed.means[TREND, first])
        figures["change"] = change * solution.scale if moves else 0.0
        figures["sdchange"] = sd(variance) if moves else 0.0
    if "increment" in names:
        figures["increment"] = means[INCREMENT] * solution.scale
        figures["sdinc"] = sd(variances[INCREMENT])
    return figures


def variance(values: Floats) -> float:
    present = values[~np.isnan(values)]
    return float(present.var(ddof=1)) if len(present) > 1 else np.nan


def measure_goodness(
    measured: Floats,
    regressors: Floats,
    parts: Components,
    innovations: Floats,
    last_variance: float,
    tune_in: int,
) -> Goodness:
    """Return the manual's measures of fit.

    `last_variance` is that of the last innovation, sigma2 f(N).
    """
    present = innovations[~np.isnan(innovations)]
    # The yardstick predicts each reading by the mean of those since the end of the tune-in.
    later = measured[max(tune_in - 1, 0) :]
    later = later[~np.isnan(later)]
    later = later - later[0]
    yardstick = float(np.sum((later[1:] - np.cumsum(later)[:-1] / np.arange(1, len(later))) ** 2))

    around = measured - parts.trend.value if parts.trend else measured
    effects = {"cycle": parts.cycle.value} if parts.cycle else {}
    for number, weight in enumerate(parts.weights, 1):
        effects[f"regressor {number}"] = weight.value * regressors[:, number - 1]
    if effects:
        effects["all"] = np.sum(list(effects.values()), axis=0)
    return Goodness(
        1 - len(present) * last_variance / yardstick if yardstick else np.nan,
        float(np.mean(present**2)),
        variance(around),
        tuple((name, variance(around - effect)) for name, effect in effects.items()),
    )
