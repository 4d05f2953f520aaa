"""The `kalman` function."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from trendtools import limits
from trendtools.arrays import Floats, as_series, as_times
from trendtools.diagnostics import check_innovations
from trendtools.errors import InputError
from trendtools.flexible_trend import inference, readout
from trendtools.flexible_trend.goodness import measure_goodness
from trendtools.flexible_trend.preparation import (
    Transformed,
    as_columns,
    prepare_regressors,
    transform,
)
from trendtools.flexible_trend.results import (
    Classification,
    Comparison,
    Components,
    Estimate,
    Exceedance,
    Forecast,
    KalmanResult,
)
from trendtools.flexible_trend.solver import Solution, Solver
from trendtools.flexible_trend.specification import specify
from trendtools.kernels.transitions import ArmaLikelihood
from trendtools.parallel import Progress, no_progress

FEW_INNOVATIONS = 10


def kalman(
    values: ArrayLike,
    time: ArrayLike | None = None,
    *,
    trend: str = "irw",
    arima: Sequence[int] | None = None,
    cycle: int = 0,
    regressors: ArrayLike | None = None,
    regressor_names: Sequence[str] = (),
    q: float | Sequence[float | None] | None = None,
    estimate_arma: bool = True,
    start: str = "diffuse",
    tune_in: int | None = None,
    log: bool = False,
    standardise: str = "none",
    smooth: bool = True,
    forecast: int = 0,
    held_back: int = 0,
    compare: tuple[float, float] | None = None,
    exceed: float | None = None,
    classify: bool = False,
    progress: Progress = no_progress,
) -> KalmanResult:
    """Fit values = trend + cycle + weighted regressors + noise by maximum likelihood.

    values       Equally spaced readings, NaN where missing.
    time         Their times, 1, 2, ... by default. It may run on through the forecasts.
    trend        "irw", "ll", "level" or "none". `arima=(p, d, q)` replaces it by an ARIMA trend.
    cycle        The period in steps, or 0.
    regressors   One column each. Rows beyond the readings serve the forecasts. Messages use `regressor_names`.
    q            Variances over the noise's, for trend, cycle and weights. None estimates one, or all.
    start        "diffuse", or "legacy": the old program's prior, its tune-in (20 by default) and its cap of 1 on q.
    standardise  "none", "regressors" or "all".
    smooth       False gives each time's prediction from the step before.
    forecast     How many steps to forecast. The last `held_back` values are only compared with these.
    compare      Two times whose trends are to be compared.
    exceed       A level, in the values' units, whose chance of being exceeded is wanted.
    classify     Whether to class the change per unit of time up to the last reading.
    """
    readings = as_series(values)
    count = len(readings) - held_back
    if forecast < 0 or held_back < 0 or count < 1:
        raise InputError(
            "there must be some readings, and no negative number of forecasts or held-back readings"
        )
    length = count + forecast
    limits.READINGS.check(length)
    columns = as_columns(regressors, count)
    specification = specify(
        trend=trend,
        arima=arima,
        cycle=cycle,
        regressors=columns.shape[1],
        q=q,
        estimate_arma=estimate_arma,
        start=start,
        tune_in=tune_in,
        log=log,
        standardise=standardise,
        smooth=smooth,
        regressor_names=regressor_names,
    )
    limits.RESULT_CELLS.check(length * (specification.regressors + 4))
    if specification.trend == "none" and (compare or classify):
        raise InputError("comparing and classifying need a trend")
    times = extend_times(time, len(readings), length)
    warnings: list[str] = []
    transformed = transform(readings, count, specification)
    columns = prepare_regressors(columns, count, length, specification, warnings)
    measured = np.append(transformed.values, np.full(forecast, np.nan))[:length]
    unusable = np.asarray(np.isnan(columns).any(axis=1))
    if skipped := np.count_nonzero(unusable & ~np.isnan(measured)):
        warnings.append(
            f"{skipped} readings are treated as missing, since a regressor is missing there"
        )

    solver = Solver(specification, count, np.nan_to_num(columns), progress)
    solution = solver.solve(np.where(unusable | (np.arange(length) >= count), np.nan, measured))
    optimisation, ratios, engine = solver.optimisation(), solver.q, solver.engine
    ar, ma = (
        engine.likelihood.polynomials()
        if isinstance(engine.likelihood, ArmaLikelihood)
        else ((), ())
    )
    transition, final_covariance = readout.textbook_form(solver, ar)

    whole = readout.read_components(solver, solution, solution.smoothed, slice(None))
    smoothed = estimates = readout.read_components(
        solver, solution, solution.smoothed, slice(count)
    )
    if not smooth:
        predicted = engine.smooth(solution.readings, count - 1, count - 1, predicted=True)
        estimates = readout.read_components(solver, solution, predicted, slice(count))
    for parts in (whole, smoothed, estimates):
        parts.model.value[unusable[: len(parts.model.value)]] = np.nan
        parts.model.sd[unusable[: len(parts.model.sd)]] = np.nan
    change = readout.read_change(solution, solution.smoothed, count - 1) if smoothed.trend else None

    innovations = solution.smoothed.innovations[:count] * solution.scale
    variances = solution.smoothed.innovation_variances[:count] * solution.sigma2
    standardised = innovations / np.sqrt(variances)
    last_variance = float(variances[~np.isnan(innovations)][-1])
    warnings += cautions(solution, optimisation.converged)
    if start == "legacy" and smoothed.weights:
        warnings += prior_influence(solver, solution, smoothed)
    return KalmanResult(
        specification=specification,
        time=times[:count],
        measured=measured[:count],
        origin=transformed.origin,
        scale=transformed.scale,
        regressors=columns[:count],
        estimates=estimates,
        smoothed=smoothed,
        change=change,
        standardised_innovations=standardised,
        innovations=solution.innovations,
        sigma2=solution.sigma2,
        q=ratios,
        ar=ar,
        ma=ma,
        log_lc=solution.log_lc,
        log_likelihood=solution.log_likelihood,
        final_covariance=final_covariance,
        transition=transition,
        optimisation=optimisation,
        goodness=measure_goodness(
            measured[:count],
            columns[:count],
            smoothed,
            innovations,
            last_variance,
            specification.tune_in,
        ),
        tests=check_innovations(standardised, len(solver.axes), specification.cycle),
        forecast=read_forecast(whole, times, measured, count, solution.sigma2)
        if forecast
        else None,
        overall_change=compare_times(solver, solution, times, 0, count - 1) if change else None,
        comparison=compare_times(
            solver, solution, times, *(inference.locate(times, when) for when in compare)
        )
        if compare
        else None,
        exceedance=None
        if exceed is None
        else exceed_level(exceed, log, transformed, times, whole.model, solution),
        classification=classify_trend(
            times[:count], smoothed.trend, change, transformed, log, solution.innovations
        )
        if classify and smoothed.trend and change
        else None,
        warnings=tuple(warnings),
    )


def extend_times(time: ArrayLike | None, given: int, length: int) -> Floats:
    """`length` times: those given, continued in their mean step."""
    times = as_times(time, given if time is None else max(given, np.size(time)))
    step = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 1.0
    return np.append(times, times[-1] + step * np.arange(1, length - len(times) + 1))[:length]


def read_forecast(
    whole: Components, times: Floats, measured: Floats, count: int, sigma2: float
) -> Forecast:
    future = whole.model[count:]
    trend = whole.trend[count:] if whole.trend else None
    return Forecast(
        times[count:], future.value, np.sqrt(sigma2 + future.sd**2), measured[count:], trend
    )


def compare_times(
    solver: Solver, solution: Solution, times: Floats, first: int, second: int
) -> Comparison:
    earlier, later = sorted((first, second))
    smoothed = solution.smoothed
    if later != solver.count - 1:
        smoothed = solver.engine.smooth(solution.readings, solver.count - 1, later)
    change = readout.read_change(solution, smoothed, later)
    difference = float(change.value[earlier]) * (1 if first <= second else -1)
    return inference.compare_levels(
        float(times[first]),
        float(times[second]),
        difference,
        float(change.sd[earlier]),
        solution.innovations,
    )


def exceed_level(
    level: float,
    log: bool,
    transformed: Transformed,
    times: Floats,
    expected: Estimate,
    solution: Solution,
) -> Exceedance:
    if not math.isfinite(level) or (log and level <= 0):
        raise InputError(
            f"the level to exceed must be finite, and positive after a log, not {level:g}"
        )
    threshold = ((math.log(level) if log else level) - transformed.origin) / transformed.scale
    return inference.exceedance(
        level, threshold, times, expected, math.sqrt(solution.sigma2), solution.innovations
    )


def classify_trend(
    times: Floats,
    trend: Estimate,
    change: Estimate,
    transformed: Transformed,
    log: bool,
    freedom: int,
) -> Classification:
    scale = transformed.scale
    trend = Estimate(transformed.origin + scale * trend.value, scale * trend.sd)
    return inference.classify_changes(
        times, trend, Estimate(scale * change.value, scale * change.sd), log, freedom
    )


def cautions(solution: Solution, converged: bool) -> list[str]:
    found = []
    if not converged:
        found.append(
            "the optimiser did not converge, so q may not be the best; try a simpler model"
        )
    if solution.innovations < FEW_INNOVATIONS:
        found.append(
            f"few innovations are left ({solution.innovations}), so q and all limits are very uncertain"
        )
    if readout.lost_precision(solution.smoothed):
        found.append(
            "rounding made some variances negative, as a large q across a long gap can; their sd shows as 0"
        )
    return found


def prior_influence(solver: Solver, solution: Solution, smoothed: Components) -> list[str]:
    """Compare the weights with those from a diffuse start at the same parameters."""
    twin = solver.diffuse_twin(solver.q)
    twin.fixed = solver.engine.parameters.tolist()
    try:
        vague = twin.solve(solution.readings * solution.scale + solution.origin)
    except InputError as error:
        return [
            f"the weights rest on the legacy prior alone, and --start diffuse would refuse them: {error}"
        ]
    vague_weights = readout.read_components(
        twin, vague, vague.smoothed, slice(solver.count)
    ).weights
    found = []
    for number, (weight, vague_weight) in enumerate(zip(smoothed.weights, vague_weights), 1):
        shift = float(
            np.max(
                np.abs(weight.value - vague_weight.value)
                / np.where(weight.sd > 0, weight.sd, np.inf)
            )
        )
        if shift > 0.1:
            found.append(
                f"the legacy prior moves the weight of {solver.specification.regressor(number)} "
                f"by {shift:.2g} standard deviations; --start diffuse removes it"
            )
    return found
