"""The answers to what the user asked: forecasts, comparisons, exceedance chances and classes.

`kalman` calls `build_result` with the fitted series, as its last step. A row in this module is the
index of a time step. All 95% intervals and tests use Student's t distribution, with the number of
innovations as its degrees of freedom.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from trendtools.arguments import Options
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.kalman import readout
from trendtools.methods.kalman.doubts import find_doubt
from trendtools.methods.kalman.fitted import FittedSeries
from trendtools.methods.kalman.goodness import measure_goodness
from trendtools.methods.kalman.results import Comparison, Estimate, Forecast, KalmanResult
from trendtools.methods.kalman.specification import find_first_weight
from trendtools.methods.kalman.warnings import doubt_warnings
from trendtools.stats.classification import (
    Classification,
    classify_changes,
    log_ratio_sd,
    take_positive_levels,
)
from trendtools.stats.diagnostics import check_innovations
from trendtools.stats.distributions import t95, t_two_sided
from trendtools.stats.exceedance import Exceedance, compute_exceedance, to_model_scale

# A time that the user names may be rounded, so it may lie this fraction of a step from a true one.
TIME_TOLERANCE = 0.25


def build_result(
    fitted: FittedSeries,
    options: Options,
    compared_times: Sequence[float],
    season_lengths: Sequence[float],
    warnings: list[str],
) -> KalmanResult:
    """Test the fit, answer the questions in `options`, and gather everything in the result.

    `compared_times` holds two times, or none. `season_lengths` are the steps in a year and in a
    day, for the check that the trend does not follow the season.
    """
    solution = fitted.solution
    count = fitted.count
    model = fitted.specification

    innovations = solution.smoothed.innovations[:count] * solution.scale
    innovation_variances = solution.smoothed.innovation_variances[:count] * solution.sigma2
    standardised = innovations / np.sqrt(innovation_variances)
    goodness = measure_goodness(fitted, innovations, innovation_variances)
    tests = check_innovations(standardised, len(fitted.solver.axes), model.cycle)
    doubt = find_doubt(fitted.solver, solution, tests, season_lengths)

    if options.trim:
        first, last = solution.span
    else:
        first = 0
        last = count - 1
    compared_rows = [find_row(fitted.times, time) for time in compared_times]
    change = None
    if fitted.smoothed.trend:
        change = estimate_trend_changes(fitted, count - 1)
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
        change=change,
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
        comparison=compare_trend(fitted, compared_rows),
        weight_comparisons=compare_weights(fitted, compared_rows),
        exceedance=estimate_chances(fitted, "exceed", options.exceed, last),
        below=estimate_chances(fitted, "below", options.below, last),
        classification=classify_trend(fitted, first, last) if options.classify else None,
        warnings=(*warnings, *doubt_warnings(doubt)),
    )


def find_row(times: Floats, wanted: float) -> int:
    """Return the row whose time is nearest to `wanted`. Refuse a time that is near none."""
    row = int(np.abs(times - wanted).argmin())
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    is_near = abs(times[row] - wanted) <= TIME_TOLERANCE * step
    if not is_near:
        span = f"from {times[0]:.10g} to {times[-1]:.10g} in steps of {step:.4g}"
        raise InputError(f"{wanted:.10g} is not one of the times, which run {span}")
    return row


def read_forecast(fitted: FittedSeries) -> Forecast | None:
    """Return the forecasts of the readings, or None if none were asked for.

    The variance of a future reading is that of its expected value plus that of the noise.
    """
    if len(fitted.times) == fitted.count:
        return None
    future = slice(fitted.count, None)
    components = fitted.with_forecasts
    expected = components.model[future]
    return Forecast(
        time=fitted.times[future],
        value=expected.value,
        sd=np.sqrt(fitted.solution.sigma2 + expected.sd**2),
        measured=fitted.measured[future],
        trend=components.trend[future] if components.trend else None,
    )


def compare_trend(fitted: FittedSeries, rows: Sequence[int]) -> Comparison | None:
    """Test the change of the trend between two rows. Return None without rows or a trend."""
    if not rows or not fitted.smoothed.trend:
        return None
    changes = estimate_trend_changes(fitted, max(rows))
    return compare_rows(fitted, changes, *rows)


def compare_weights(fitted: FittedSeries, rows: Sequence[int]) -> tuple[Comparison | None, ...]:
    """Test the change of each weight between two rows.

    A weight whose variance ratio is 0 cannot change, and gets None.
    """
    if not rows:
        return ()
    weight_ratios = fitted.solver.q[find_first_weight(fitted.specification) :]
    comparisons: list[Comparison | None] = []
    for number, ratio in enumerate(weight_ratios, 1):
        if ratio > 0:
            changes = readout.read_weight_changes(fitted.solver, fitted.solution, number, max(rows))
            comparisons.append(compare_rows(fitted, changes, *rows))
        else:
            comparisons.append(None)
    return tuple(comparisons)


def estimate_trend_changes(fitted: FittedSeries, row: int) -> Estimate:
    """Return the trend at `row` minus the trend at each row up to it."""
    smoothed = fitted.solver.smooth_with_anchor(fitted.solution, row)
    return readout.read_changes(fitted.solution, smoothed, row)


def compare_rows(fitted: FittedSeries, changes: Estimate, first: int, second: int) -> Comparison:
    """Test the change from row `first` to row `second`, which may come in either order.

    `changes` holds the change from each row up to the later of the two.
    """
    earlier = min(first, second)
    difference = float(changes.value[earlier])
    if first > second:
        difference = -difference
    return compare_levels(
        first_time=float(fitted.times[first]),
        second_time=float(fitted.times[second]),
        difference=difference,
        sd=float(changes.sd[earlier]),
        freedom=fitted.solution.innovations,
    )


def compare_levels(
    first_time: float, second_time: float, difference: float, sd: float, freedom: int
) -> Comparison:
    """Test a difference against 0, by t = difference / sd (TrendSpotter manual, equation D.29).

    A level that cannot change has sd 0, and gets t = 0 and p = 1.
    """
    statistic = difference / sd if sd > 0 else 0.0
    margin = t95(freedom) * sd
    return Comparison(
        first=first_time,
        second=second_time,
        difference=difference,
        sd=sd,
        lower=difference - margin,
        upper=difference + margin,
        statistic=statistic,
        degrees_of_freedom=freedom,
        p_value=t_two_sided(statistic, freedom),
    )


def estimate_chances(
    fitted: FittedSeries, side: Literal["exceed", "below"], level: float | None, last: int
) -> Exceedance | None:
    """Return the chance at each time that a reading lies on one side of `level`, if one is given.

    Up to row `last` the chance is Phi(excess / sd of the noise), where the excess is how far the
    expected reading lies beyond the level. Its interval comes from that of the expected reading.
    Every later step is a forecast, whose chance comes from the forecast's own t distribution.
    """
    if level is None:
        return None
    from scipy.special import stdtr

    level_or_log = to_model_scale(side, level, fitted.specification.log)
    threshold = (level_or_log - fitted.transformed.origin) / fitted.transformed.scale
    expected = fitted.with_forecasts.model
    is_below = side == "below"
    excess = threshold - expected.value if is_below else expected.value - threshold

    freedom = fitted.solution.innovations
    noise_sd = math.sqrt(fitted.solution.sigma2)
    forecast_scores = excess / np.hypot(noise_sd, expected.sd)
    forecast_chances = stdtr(freedom, forecast_scores[last + 1 :])
    scores = stack_with_interval(excess, expected.sd, freedom) / noise_sd
    return compute_exceedance(level, fitted.times, scores, forecast_chances, is_below)


def classify_trend(fitted: FittedSeries, first: int, last: int) -> Classification:
    """Class the change from each row since `first` up to row `last`, after Soldaat et al. (2007).

    The classes rest on the interval of ln(trend at `last` / trend at the earlier row). After a log
    transformation that is simply the change of the trend. Otherwise it is found from the levels.
    """
    assert fitted.smoothed.trend
    rows = slice(first, last + 1)
    scale = fitted.transformed.scale
    changes = estimate_trend_changes(fitted, last)[first:last]
    change_sd = scale * changes.sd
    if fitted.specification.log:
        log_ratio = scale * changes.value
        sd = change_sd
    else:
        trend = fitted.smoothed.trend[rows]
        levels = fitted.transformed.origin + scale * trend.value
        level_sd = scale * trend.sd
        earlier_levels = take_positive_levels(levels)
        log_ratio = np.log(levels[-1] / earlier_levels)
        sd = log_ratio_sd(earlier_levels, levels[-1], level_sd[:-1], level_sd[-1], change_sd)
    log_ratios = stack_with_interval(log_ratio, sd, fitted.solution.innovations)
    return classify_changes(fitted.times[rows], log_ratios)


def stack_with_interval(value: Floats, sd: Floats, freedom: int) -> Floats:
    """Return three rows: the values, and the lower and upper ends of their 95% intervals."""
    margin = t95(freedom) * sd
    return np.array([value, value - margin, value + margin])
