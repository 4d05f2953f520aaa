"""The summary of `kalman`, which the command prints and `summary` returns.

`kalman.make_report` calls `format_summary`. The answers come first, each with its 95% interval from
Student's t distribution, and then the model and its checks. The result holds values on the model's
scale, after any log and standardising. Levels and changes are converted back here.
"""

import math
from itertools import zip_longest

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import MAX_EXPONENT
from trendtools.formats.reports.kalman_view import KalmanView
from trendtools.formats.reports.questions import format_chance_table, format_class_table
from trendtools.formats.reports.wording import (
    align_columns,
    format_abridgement,
    format_count,
    format_heading,
    format_interval,
    format_p_value,
    name_direction,
    percent,
    spread_over,
)
from trendtools.methods.kalman.doubts import DOUBT_REASONS
from trendtools.methods.kalman.results import Comparison, Estimate
from trendtools.methods.kalman.specification import Specification
from trendtools.series.calendar import is_age
from trendtools.stats.diagnostics import Significance
from trendtools.stats.distributions import SIGNIFICANCE_LEVEL, t95
from trendtools.stats.exceedance import Exceedance

TREND_NAMES = {
    "irw": "integrated random walk",
    "ll": "local linear trend",
    "level": "local level",
    "none": "no trend",
}
MEANING_OF_ZERO_RATIO = {
    "trend": "the trend is as stiff as it can be",
    "level": "the level takes no random steps",
    "slope": "the slope is constant",
    "cycle": "the cycle keeps its shape",
}
# For readings in these units, a yearly cycle is suggested if the innovations are dependent.
YEARLY_CYCLES = {"month": 12, "quarter": 4}
# The summary stays short. The tables hold all the forecasts.
MAX_FORECAST_ROWS = 8


def format_summary(view: KalmanView) -> list[str]:
    """Return the lines of the summary. A section with nothing to say is left out."""
    result = view.result
    title = view.readings.with_units(view.display.title)
    lines = [format_heading(title, view.timeline, result.measured), "", "Estimates (95% limits)"]
    lines += align_columns(list_estimates(view) + list_weights(view), 2)
    if result.doubt:
        lines.append(f"  Do not rely on these limits: {DOUBT_REASONS[result.doubt]}")
    sections = (
        format_forecasts(view),
        format_chances(view, result.exceedance),
        format_chances(view, result.below),
        format_classes(view),
        format_model(view),
        format_checks(view),
    )
    for section in sections:
        if section:
            lines += ["", *section]
    return lines


def format_level(view: KalmanView, estimate: Estimate, index: int) -> str:
    """Return one value of an estimate with its interval, in the units of the readings."""
    result = view.result

    def convert(on_model_scale: float) -> float:
        level = result.origin + result.scale * on_model_scale
        if result.specification.log:
            return math.exp(min(level, MAX_EXPONENT))
        return level

    value = estimate.value[index]
    margin = t95(result.innovations) * estimate.sd[index]
    return format_interval(convert(value), convert(value - margin), convert(value + margin))


def format_difference(view: KalmanView, difference: float, sd: float) -> str:
    """Return a difference with its interval: in the readings' units, or in percent after a log."""
    result = view.result
    margin = t95(result.innovations) * sd
    # Adding 0 turns -0.0 into 0.0, which prints without a minus sign.
    value = result.scale * (difference + 0.0)
    lower = result.scale * (difference - margin)
    upper = result.scale * (difference + margin)
    if result.specification.log:
        return format_interval(percent(value), percent(lower), percent(upper), "+", "%")
    return format_interval(value, lower, upper, "+")


def format_verdict(view: KalmanView, change: Comparison) -> str:
    """Say whether a change is significant. No verdict is given if the fit is in doubt."""
    if view.result.doubt:
        return "not tested"
    if change.p_value < SIGNIFICANCE_LEVEL:
        rise = change.difference
        if is_age(view.timeline) and change.second < change.first:
            # For ages, `name_direction` expects the change from the smaller age to the greater.
            rise = -rise
        outcome = f"a significant {name_direction(rise, view.timeline)}"
    else:
        outcome = "not significant"
    return f"{outcome} ({format_p_value(change.p_value)})"


def format_trend_change(view: KalmanView, change: Comparison) -> str:
    if not change.sd:
        return "none: the fitted trend is constant"
    size = format_difference(view, change.difference, change.sd)
    return f"{size}, {format_verdict(view, change)}"


def format_period(view: KalmanView, change: Comparison) -> str:
    return f"{view.timeline.label_at(change.first)} to {view.timeline.label_at(change.second)}"


def format_scale(model: Specification) -> str:
    """Return the words that follow a figure which stays on a log or standardised scale."""
    scales = []
    if model.standardise == "all":
        scales.append("standardised")
    if model.log:
        scales.append("ln")
    if not scales:
        return ""
    return f" on the {' '.join(scales)} scale"


def list_estimates(view: KalmanView) -> list[tuple[str, str]]:
    """Return a label and a text for the latest trend, its changes and rate, and the cycle."""
    result = view.result
    components = result.smoothed
    timeline = view.timeline
    first, last = result.span
    last_label = timeline.label(last)
    rows = []
    if components.trend:
        rows.append((f"Trend in {last_label}", format_level(view, components.trend, last)))
    if result.overall_change:
        change = format_trend_change(view, result.overall_change)
        rows.append((f"Change since {timeline.label(first)}", change))

    # Only the local linear trend has a slope of its own. The model's rates are per step.
    rate = components.slope or components.increment
    if rate and len(result.time) > 1:
        steps_per_unit = (len(result.time) - 1) / (result.time[-1] - result.time[0])
        size = format_difference(
            view, rate.value[last] * steps_per_unit, rate.sd[last] * steps_per_unit
        )
        rows.append((f"Rate in {last_label}", f"{size} per {timeline.rate_unit}"))
    if result.comparison:
        period = format_period(view, result.comparison)
        rows.append((f"From {period}", format_trend_change(view, result.comparison)))
    if components.cycle:
        up_to_last = components.cycle.value[: last + 1]
        latest = up_to_last[-result.specification.cycle :]
        extremes = f"from {latest.min():+.3g} to {latest.max():+.3g}"
        rows.append(("Latest cycle", extremes + format_scale(result.specification)))
    return rows


def list_weights(view: KalmanView) -> list[tuple[str, str]]:
    """Return a label and a text for each regressor's latest weight, and for its change if asked."""
    result = view.result
    _, last = result.span
    units = format_scale(result.specification)
    if result.specification.standardise != "none":
        units = " per standard deviation" + units
    rows = []
    # There are no comparisons unless two times were named.
    for name, weight, change in zip_longest(
        view.regressor_names, result.smoothed.weights, result.weight_comparisons
    ):
        value = weight.value[last]
        margin = t95(result.innovations) * weight.sd[last]
        size = format_interval(value, value - margin, value + margin, "+")
        rows.append((f"Weight of {name} in {view.timeline.label(last)}", size + units))
        if change:
            size = format_interval(change.difference, change.lower, change.upper, "+")
            label = f"Weight of {name} from {format_period(view, change)}"
            rows.append((label, f"{size}{units}, {format_verdict(view, change)}"))
        elif result.weight_comparisons:
            rows.append((f"Change of the weight of {name}", "none: the fitted weight is constant"))
    return rows


def format_forecasts(view: KalmanView) -> list[str]:
    """Return a few of the forecasts, each beside the reading that was held back, if any."""
    forecast = view.result.forecast
    if not forecast:
        return []
    future_readings = Estimate(forecast.value, forecast.sd)
    rows = []
    for index in spread_over(len(forecast.time), MAX_FORECAST_ROWS):
        step = len(view.result.time) + index
        held_back = ""
        if not np.isnan(forecast.measured[index]):
            held_back = f"measured {view.readings.values[step]:.5g}"
        expected = format_level(view, future_readings, index)
        rows.append((view.timeline.label(step), expected, held_back))
    ending = format_abridgement(len(rows), len(forecast.time), "forecasts")
    return ["Forecasts of the readings (95% limits)", *align_columns(rows, 3), *ending]


def format_chances(view: KalmanView, chances: Exceedance | None) -> list[str]:
    """Return the table of the chances of exceeding a level, or of staying below it, if asked."""
    first, last = view.result.span
    return format_chance_table(chances, view.timeline.label, view.timeline.step_noun, first, last)


def format_classes(view: KalmanView) -> list[str]:
    """Return the table of the classes of change, such as "moderate decline", if asked."""
    result = view.result
    first, _ = result.span
    # The classes begin at the first reading, so their labels must be counted from there.
    timeline = view.timeline.part(first, len(result.time))
    lines = format_class_table(result.classification, timeline.label, timeline.rate_unit)
    if lines and result.doubt:
        lines.append(f"  Do not rely on these classes: {DOUBT_REASONS[result.doubt]}")
    return lines


def format_model(view: KalmanView) -> list[str]:
    """Return the section that names the model, with its parameters and how the search ended."""
    result = view.result
    model = result.specification
    ratios = []
    for name, ratio, given in zip(model.q_names, result.q, model.q):
        mark = "" if given is None else " (fixed)"
        ratios.append(f"{name} {ratio:.4g}{mark}")
    lines = [
        f"Model: {describe_model(model)}",
        f"  noise sd {math.sqrt(result.sigma2):.4g}{format_scale(model)}; q: {', '.join(ratios)}",
    ]
    for name, coefficients in (("AR", result.ar), ("MA", result.ma)):
        if coefficients:
            values = ", ".join(f"{value:.3f}" for value in coefficients)
            lines.append(f"  {name} coefficients: {values}")
    for name, bound in result.optimisation.on_bound:
        lines.append(f"  {explain_bound(model, name, bound)}")
    if not result.optimisation.converged:
        lines.append("  the optimiser did not converge")
    if not model.smooth:
        lines.append(
            "  the tables hold predictions from the step before; the estimates above are smoothed"
        )
    return lines


def describe_model(model: Specification) -> str:
    """Return the model's parts and its start, such as "local level, 1 regressor; diffuse start"."""
    if model.trend == "arima":
        parts = ["ARIMA({},{},{}) trend".format(*model.arima)]
    else:
        parts = [TREND_NAMES[model.trend]]
    if model.cycle:
        parts.append(f"a cycle of {model.cycle}")
    if model.regressors:
        parts.append(format_count(model.regressors, "regressor"))
    if model.start == "diffuse":
        start = "diffuse start"
    else:
        start = f"legacy start with a tune-in of {model.tune_in}"
    return f"{', '.join(parts)}; {start}"


def explain_bound(model: Specification, name: str, bound: str) -> str:
    """Say what it means that the parameter `name` is estimated on its "lower" or "upper" bound."""
    is_arma_part = name not in model.q_names
    if is_arma_part:
        return f"the {name} is on its bound, a root on the unit circle: try other orders"
    if bound == "lower":
        meaning = MEANING_OF_ZERO_RATIO.get(name, "the weight is constant")
        return f"q of the {name} is on its bound of 0: {meaning}"
    if model.start == "legacy":
        diffuse_start = spell_option("start", "diffuse")
        return f"q of the {name} is on the legacy bound of 1; {diffuse_start} lifts it"
    return f"q of the {name} is on its upper bound: the noise is estimated as 0"


def format_checks(view: KalmanView) -> list[str]:
    """Return the section with the three tests of the innovations, and advice where one fails."""
    result = view.result
    innovations = format_count(result.innovations, "innovation")
    tests = result.tests
    if not tests:
        return [
            f"Checks: {innovations} cannot be tested for independence, "
            "normality or constant variance"
        ]
    if_dependent = "the limits may be too narrow"
    yearly_cycle = YEARLY_CYCLES.get(view.timeline.unit)
    if yearly_cycle and not result.specification.cycle:
        if_dependent += f"; try {spell_option('cycle', yearly_cycle)}"
    rows = [
        make_check_row("independent", "Ljung-Box", tests.independence, if_dependent),
        make_check_row("normal", "Jarque-Bera", tests.normality, "look for outliers or skew"),
        make_check_row(
            "constant variance",
            "first and last third",
            tests.constant_variance,
            "the limits suit some periods better",
        ),
    ]
    return [f"Checks of the {innovations}", *align_columns(rows, 4)]


def make_check_row(assumption: str, method: str, test: Significance, advice: str) -> list[str]:
    """Return the cells for one test. The advice is shown only if the assumption is rejected."""
    evidence = f"({method}, {format_p_value(test.p_value)})"
    if test.p_value < SIGNIFICANCE_LEVEL:
        return [assumption, "NO", evidence, advice]
    return [assumption, "yes", evidence, ""]
