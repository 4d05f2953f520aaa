"""Building the result: forecasts, comparisons, exceedance chances and classes."""

import math
from collections.abc import Sequence

import numpy as np

from trendtools.arguments import Options
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.kalman import readout
from trendtools.methods.kalman.fitted import Fitted
from trendtools.methods.kalman.readout import measure_goodness
from trendtools.methods.kalman.results import Comparison, Estimate, Forecast, Goodness, KalmanResult
from trendtools.methods.kalman.warnings import doubt_warnings, reason_for_doubt
from trendtools.stats.classification import (
    Classification,
    classification,
    log_ratio_sd,
    positive_levels,
)
from trendtools.stats.diagnostics import check_innovations
from trendtools.stats.distributions import t95, t_two_sided
from trendtools.stats.exceedance import Exceedance, exceedance, on_model_scale


def locate(time: Floats, wanted: float) -> int:
    index = int(np.abs(time - wanted).argmin())
    step = (time[-1] - time[0]) / max(len(time) - 1, 1)
    if not abs(time[index] - wanted) <= 0.25 * step:
        span = f"from {time[0]:.10g} to {time[-1]:.10g} in steps of {step:.4g}"
        raise InputError(f"{wanted:.10g} is not one of the times, which run {span}")
    return index


def compare_levels(
    first: float, second: float, difference: float, sd: float, freedom: int
) -> Comparison:
    """Run the manual's test D.29. A trend that cannot change has sd 0 and p = 1."""
    statistic = difference / sd if sd > 0 else 0.0
    margin = t95(freedom) * sd
    p_value = t_two_sided(statistic, freedom)
    return Comparison(
        first,
        second,
        difference,
        sd,
        difference - margin,
        difference + margin,
        statistic,
        freedom,
        p_value,
    )


def answer(
    fitted: Fitted,
    options: Options,
    times: Sequence[float],
    seasons: Sequence[float],
    warnings: list[str],
) -> KalmanResult:
    solution, count, model = fitted.solution, fitted.count, fitted.specification
    standardised, goodness = innovations_and_goodness(fitted)
    tests = check_innovations(standardised, len(fitted.solver.axes), model.cycle)
    doubt = reason_for_doubt(
        fitted.solver, solution, tests.independence if tests else None, seasons
    )
    first, last = solution.span if options.trim else (0, count - 1)
    compared = [locate(fitted.times, time) for time in times]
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
        exceedance=chances(fitted, "exceed", options.exceed, last),
        below=chances(fitted, "below", options.below, last),
        classification=classify_trend(fitted, first, last) if options.classify else None,
        warnings=(*warnings, *doubt_warnings(doubt)),
    )


def innovations_and_goodness(fitted: Fitted) -> tuple[Floats, Goodness]:
    """Return the standardised innovations, and the manual's measures of fit."""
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
    """Test the change between two rows.

    `change` runs up to the later of the two rows.
    """
    earlier = min(first, second)
    difference = float(change.value[earlier]) * (1 if first <= second else -1)
    ends = float(fitted.times[first]), float(fitted.times[second])
    freedom = fitted.solution.innovations
    return compare_levels(*ends, difference, float(change.sd[earlier]), freedom)


def chances(fitted: Fitted, keyword: str, level: float | None, last: int) -> Exceedance | None:
    """Return the chances of a level. Every step after `last` is a forecast."""
    if level is None:
        return None
    from scipy.special import stdtr

    _, origin, scale = fitted.transformed
    threshold = (on_model_scale(keyword, level, fitted.specification.log) - origin) / scale
    expected, freedom = fitted.whole.model, fitted.solution.innovations
    noise_sd, is_below = math.sqrt(fitted.solution.sigma2), keyword == "below"
    excess = threshold - expected.value if is_below else expected.value - threshold
    ahead = stdtr(freedom, (excess / np.hypot(noise_sd, expected.sd))[last + 1 :])
    scores = with_limits(excess, expected.sd, freedom) / noise_sd
    return exceedance(level, fitted.times, scores, ahead, is_below)


def classify_trend(fitted: Fitted, first: int, last: int) -> Classification:
    assert fitted.smoothed.trend
    rows, (_, origin, scale) = slice(first, last + 1), fitted.transformed
    trend, change = fitted.smoothed.trend[rows], change_up_to(fitted, last)[first:last]
    log_ratio, sd = scale * change.value, scale * change.sd
    if not fitted.specification.log:
        levels, sds = origin + scale * trend.value, scale * trend.sd
        earlier = positive_levels(levels)
        log_ratio = np.log(levels[-1] / earlier)
        sd = log_ratio_sd(earlier, levels[-1], sds[:-1], sds[-1], sd)
    log_ratios = with_limits(log_ratio, sd, fitted.solution.innovations)
    return classification(fitted.times[rows], log_ratios)


def with_limits(value: Floats, sd: Floats, freedom: int) -> Floats:
    """Return three rows: the values, and their lower and upper 95% limits."""
    margin = t95(freedom) * sd
    return np.array([value, value - margin, value + margin])
