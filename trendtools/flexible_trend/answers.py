"""From a fitted model to the result of `kalman`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools import arguments
from trendtools.arrays import Floats
from trendtools.chances import Classification, Exceedance
from trendtools.diagnostics import check_innovations
from trendtools.flexible_trend import inference, readout
from trendtools.flexible_trend.doubts import doubt_warnings, judge
from trendtools.flexible_trend.fitted import Fitted
from trendtools.flexible_trend.goodness import measure_goodness
from trendtools.flexible_trend.results import Comparison, Estimate, Forecast, Goodness, KalmanResult


class Questions(NamedTuple):
    compare: Sequence[float] | None
    exceed: float | None
    below: float | None
    classify: bool
    trim: bool


def answer(
    fitted: Fitted, questions: Questions, seasons: Sequence[float], warnings: list[str]
) -> KalmanResult:
    solution, count, model = fitted.solution, fitted.count, fitted.specification
    standardised, goodness = innovations_and_goodness(fitted)
    tests = check_innovations(standardised, len(fitted.solver.axes), model.cycle)
    doubt = judge(fitted.solver, solution, tests.independence if tests else None, seasons)
    first, last = solution.span if questions.trim else (0, count - 1)
    compared = [inference.locate(fitted.times, time) for time in questions.compare or ()]
    return KalmanResult(
        specification=model,
        time=fitted.times[:count],
        span=(first, last),
        measured=fitted.measured[:count],
        origin=fitted.transformed.origin,
        scale=fitted.transformed.scale,
        regressors=fitted.regressors[:count],
        estimates=fitted.estimates,
        smoothed=fitted.smoothed,
        change=change_up_to(fitted, count - 1) if fitted.smoothed.trend else None,
        standardised_innovations=standardised,
        innovations=solution.innovations,
        sigma2=solution.sigma2,
        q=fitted.solver.q,
        ar=fitted.ar,
        ma=fitted.ma,
        log_lc=solution.log_lc,
        log_likelihood=solution.log_likelihood,
        final_covariance=fitted.final_covariance,
        transition=fitted.transition,
        optimisation=fitted.optimisation,
        goodness=goodness,
        tests=tests,
        doubt=doubt,
        forecast=read_forecast(fitted),
        overall_change=compare_trend(fitted, (first, last)),
        comparison=compare_trend(fitted, compared),
        weight_comparisons=compare_weights(fitted, compared),
        exceedance=chances(fitted, "exceed", questions.exceed, last),
        below=chances(fitted, "below", questions.below, last),
        classification=classify_trend(fitted, first, last) if questions.classify else None,
        warnings=(*warnings, *doubt_warnings(doubt)),
    )


def innovations_and_goodness(fitted: Fitted) -> tuple[Floats, Goodness]:
    """The standardised innovations, and the manual's measures of fit."""
    solution, rows = fitted.solution, slice(fitted.count)
    innovations = solution.smoothed.innovations[rows] * solution.scale
    variances = solution.smoothed.innovation_variances[rows] * solution.sigma2
    last_variance = float(variances[~np.isnan(innovations)][-1])
    data = (fitted.measured[rows], fitted.regressors[rows], fitted.smoothed, innovations)
    goodness = measure_goodness(*data, last_variance, fitted.specification.tune_in)
    return innovations / np.sqrt(variances), goodness


def read_forecast(fitted: Fitted) -> Forecast | None:
    if len(fitted.times) == fitted.count:
        return None
    ahead = slice(fitted.count, None)
    future = fitted.whole.model[ahead]
    sd = np.sqrt(fitted.solution.sigma2 + future.sd**2)
    trend = fitted.whole.trend[ahead] if fitted.whole.trend else None
    return Forecast(fitted.times[ahead], future.value, sd, fitted.measured[ahead], trend)


def compare_trend(fitted: Fitted, rows: Sequence[int]) -> Comparison | None:
    if not rows or not fitted.smoothed.trend:
        return None
    return compare_rows(fitted, change_up_to(fitted, max(rows)), *rows)


def compare_weights(fitted: Fitted, rows: Sequence[int]) -> tuple[Comparison | None, ...]:
    if not rows:
        return ()
    solver = fitted.solver
    found: list[Comparison | None] = []
    first_weight = len(solver.q) - fitted.specification.regressors
    for number, ratio in enumerate(solver.q[first_weight:], 1):
        if ratio > 0:
            change = readout.read_weight_change(solver, fitted.solution, number, max(rows))
            found.append(compare_rows(fitted, change, *rows))
        else:
            found.append(None)
    return tuple(found)


def change_up_to(fitted: Fitted, row: int) -> Estimate:
    smoothed = fitted.solver.anchored_at(fitted.solution, row)
    return readout.read_change(fitted.solution, smoothed, row)


def compare_rows(fitted: Fitted, change: Estimate, first: int, second: int) -> Comparison:
    """`change` runs up to the later of the two rows."""
    earlier = min(first, second)
    difference = float(change.value[earlier]) * (1 if first <= second else -1)
    ends = float(fitted.times[first]), float(fitted.times[second])
    freedom = fitted.solution.innovations
    return inference.compare_levels(*ends, difference, float(change.sd[earlier]), freedom)


def chances(fitted: Fitted, keyword: str, level: float | None, last: int) -> Exceedance | None:
    """Every step after `last` is a forecast."""
    if level is None:
        return None
    log, solution = fitted.specification.log, fitted.solution
    if log and level <= 0:
        raise arguments.wrong(keyword, "positive after a log", level)
    _, origin, scale = fitted.transformed
    threshold = ((math.log(level) if log else level) - origin) / scale
    noise = (math.sqrt(solution.sigma2), solution.innovations)
    expected, is_below = fitted.whole.model, keyword == "below"
    return inference.exceedance(
        level, threshold, fitted.times, expected, *noise, ahead=last + 1, below=is_below
    )


def classify_trend(fitted: Fitted, first: int, last: int) -> Classification:
    assert fitted.smoothed.trend
    rows = slice(first, last + 1)
    trend, change = fitted.smoothed.trend[rows], change_up_to(fitted, last)[rows]
    _, origin, scale = fitted.transformed
    return inference.classify_changes(
        fitted.times[rows],
        Estimate(origin + scale * trend.value, scale * trend.sd),
        Estimate(scale * change.value, scale * change.sd),
        fitted.specification.log,
        fitted.solution.innovations,
    )
