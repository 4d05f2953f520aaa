"""The summary, JSON and tables of `kalman`."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats
from trendtools.formats.reports.questions import (
    chance_columns,
    chance_table,
    class_columns,
    class_table,
)
from trendtools.formats.reports.report import Report
from trendtools.formats.reports.wording import (
    abridged,
    aligned,
    direction,
    format_count,
    heading,
    interval,
    probability,
    spread_over,
)
from trendtools.formats.tidy import Columns, Record, in_columns, plain
from trendtools.methods.kalman.results import Comparison, Estimate, Forecast, KalmanResult
from trendtools.methods.kalman.warnings import REASONS
from trendtools.series.calendar import is_age
from trendtools.series.series import Series
from trendtools.stats.distributions import t95

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets

TRENDS = {
    "irw": "integrated random walk",
    "ll": "local linear trend",
    "level": "local level",
    "none": "no trend",
}
AT_ZERO = {
    "trend": "the trend is as stiff as it can be",
    "level": "the level takes no random steps",
    "slope": "the slope is constant",
    "cycle": "the cycle keeps its shape",
}
CYCLE_OF = {"month": 12, "quarter": 4}
MOST_ROWS = 8


class Display(NamedTuple):
    title: str
    increments: bool = True
    responses: bool = False


class KalmanFit:
    """`series` holds the readings, then the regressors. `timeline` includes the forecasts."""

    def __init__(self, result: KalmanResult, series: Sequence[Series], display: Display) -> None:
        self.result, self.series, self.display = result, series, display
        self.forecasts = len(result.forecast.time) if result.forecast else 0
        length = len(result.time) + self.forecasts
        self.timeline = series[0].timeline.extended(length).part(0, length)
        given = result.specification.regressor_names or [""] * result.specification.regressors
        self.regressor_names = [name or f"variable {n}" for n, name in enumerate(given, 1)]

    @property
    def increment(self) -> Estimate | None:
        """The increments, if they are asked for.

        The first has no earlier trend to start from.
        """
        found = self.result.estimates.increment
        if found is None or not self.display.increments:
            return None
        return Estimate(np.append(np.nan, found.value[1:]), np.append(np.nan, found.sd[1:]))

    def columns(self) -> dict[str, Floats]:
        """Return the columns of writeall.out, with NaN where there is no value."""
        result, parts = self.result, self.result.estimates
        columns = {
            "time": result.time,
            "measured": result.measured,
            "model": parts.model.value,
            "residual": result.residuals,
            "stinnov": result.standardised_innovations,
        }
        for name, sd_name, estimate in (
            ("trend", "sdtrend", parts.trend),
            ("mutNN", "SDmutNN", result.change),
            ("increment", "sdinc", self.increment),
            ("cycle", "sdcycle", parts.cycle),
        ):
            if estimate:
                columns |= {name: estimate.value, sd_name: estimate.sd}
        for number, (weight, values) in enumerate(zip(parts.weights, result.regressors.T), 1):
            columns |= {
                f"exp{number}": weight.value,
                f"sdexp{number}": weight.sd,
                f"expval{number}": values,
            }
        return columns


def summary(fit: KalmanFit) -> list[str]:
    lines = [
        heading(fit.series[0].with_units(fit.display.title), fit.timeline, fit.result.measured)
    ]
    lines += ["", "Estimates (95% limits)", *aligned(answers(fit), 2)]
    if doubt := fit.result.doubt:
        lines.append(f"  Do not rely on these limits: {REASONS[doubt]}")
    for section in (forecasts, exceeding, staying_below, classes, assumptions, checks):
        if found := section(fit):
            lines += ["", *found]
    return lines


def level(fit: KalmanFit, estimate: Estimate, index: int) -> str:
    """Return a level in the readings' own units."""
    result = fit.result
    margin = t95(result.innovations) * estimate.sd[index]
    values = [
        result.origin + result.scale * (estimate.value[index] + shift)
        for shift in (0, -margin, margin)
    ]
    value, lower, upper = (
        (math.exp(min(value, 700)) for value in values) if result.specification.log else values
    )
    return interval(value, lower, upper)


def difference(fit: KalmanFit, value: float, sd: float) -> str:
    """Return a difference in the readings' own units, or in percent after a log."""
    margin = t95(fit.result.innovations) * sd
    values = [fit.result.scale * (value + shift) for shift in (0, -margin, margin)]
    if fit.result.specification.log:
        value, lower, upper = (100 * math.expm1(min(value, 700)) for value in values)
        return interval(value, lower, upper, "+", "%")
    return interval(values[0], values[1], values[2], "+")


def verdict(fit: KalmanFit, change: Comparison) -> str:
    if fit.result.doubt:
        return "not tested"
    is_turned = is_age(fit.timeline) and change.second < change.first
    way = direction(-change.difference if is_turned else change.difference, fit.timeline)
    outcome = f"a significant {way}" if change.p_value < 0.05 else "not significant"
    return f"{outcome} ({probability(change.p_value)})"


def trend_change(fit: KalmanFit, change: Comparison) -> str:
    if not change.sd:
        return "none: the fitted trend is constant"
    return f"{difference(fit, change.difference, change.sd)}, {verdict(fit, change)}"


def period_of(fit: KalmanFit, change: Comparison) -> str:
    return f"{fit.timeline.label_at(change.first)} to {fit.timeline.label_at(change.second)}"


def answers(fit: KalmanFit) -> list[tuple[str, str]]:
    result, parts, timeline = fit.result, fit.result.smoothed, fit.timeline
    begin, end = result.span
    last = timeline.label(end)
    rows = [(f"Trend in {last}", level(fit, parts.trend, end))] if parts.trend else []
    if overall := result.overall_change:
        rows.append((f"Change since {timeline.label(begin)}", trend_change(fit, overall)))
    if (rate := parts.slope or parts.increment) and len(result.time) > 1:
        per_unit = (len(result.time) - 1) / (result.time[-1] - result.time[0])
        pace = difference(fit, rate.value[end] * per_unit, rate.sd[end] * per_unit)
        rows.append((f"Rate in {last}", f"{pace} per {timeline.rate_unit}"))
    if asked := result.comparison:
        rows.append((f"From {period_of(fit, asked)}", trend_change(fit, asked)))
    if parts.cycle:
        latest = parts.cycle.value[: end + 1][-result.specification.cycle :]
        rows.append(
            ("Latest cycle", f"from {latest.min():+.3g} to {latest.max():+.3g}{scale_note(fit)}")
        )
    return rows + weights(fit)


def weights(fit: KalmanFit) -> list[tuple[str, str]]:
    result, end = fit.result, fit.result.span[1]
    per = "" if result.specification.standardise == "none" else " per standard deviation"
    units = per + scale_note(fit)
    rows = []
    for name, weight, change in zip_longest(
        fit.regressor_names, result.smoothed.weights, result.weight_comparisons
    ):
        value, margin = weight.value[end], t95(result.innovations) * weight.sd[end]
        shown = interval(value, value - margin, value + margin, "+")
        rows.append((f"Weight of {name} in {fit.timeline.label(end)}", shown + units))
        if change:
            shown = interval(change.difference, change.lower, change.upper, "+")
            label = f"Weight of {name} from {period_of(fit, change)}"
            rows.append((label, f"{shown}{units}, {verdict(fit, change)}"))
        elif result.weight_comparisons:
            rows.append((f"Change of the weight of {name}", "none: the fitted weight is constant"))
    return rows


def scale_note(fit: KalmanFit) -> str:
    model = fit.result.specification
    scales = ["standardised"] if model.standardise == "all" else []
    if model.log:
        scales.append("ln")
    return f" on the {' '.join(scales)} scale" if scales else ""


def forecasts(fit: KalmanFit) -> list[str]:
    forecast, count = fit.result.forecast, len(fit.result.time)
    if not forecast:
        return []
    expected = Estimate(forecast.value, forecast.sd)
    rows = []
    for index in spread_over(len(forecast.time), MOST_ROWS):
        actual = (
            ""
            if np.isnan(forecast.measured[index])
            else f"measured {fit.series[0].values[count + index]:.5g}"
        )
        rows.append((fit.timeline.label(count + index), level(fit, expected, index), actual))
    rest = abridged(len(rows), len(forecast.time), "forecasts")
    return ["Forecasts of the readings (95% limits)", *aligned(rows, 3), *rest]


def exceeding(fit: KalmanFit) -> list[str]:
    return chance_table(
        fit.result.exceedance, fit.timeline.label, fit.timeline.step_noun, *fit.result.span
    )


def staying_below(fit: KalmanFit) -> list[str]:
    return chance_table(
        fit.result.below, fit.timeline.label, fit.timeline.step_noun, *fit.result.span
    )


def classes(fit: KalmanFit) -> list[str]:
    found = fit.result.classification
    timeline = fit.timeline.part(fit.result.span[0], len(fit.result.time))
    lines = class_table(found, timeline.label, timeline.rate_unit)
    if lines and (doubt := fit.result.doubt):
        lines.append(f"  Do not rely on these classes: {REASONS[doubt]}")
    return lines


def assumptions(fit: KalmanFit) -> list[str]:
    result, model = fit.result, fit.result.specification
    parts = [TRENDS.get(model.trend) or "ARIMA({},{},{}) trend".format(*model.arima)]
    if model.cycle:
        parts.append(f"a cycle of {model.cycle}")
    if model.regressors:
        parts.append(format_count(model.regressors, "regressor"))
    start = (
        "diffuse start"
        if model.start == "diffuse"
        else f"legacy start with a tune-in of {model.tune_in}"
    )
    ratios = (
        f"{name} {ratio:.4g}{'' if given is None else ' (fixed)'}"
        for name, ratio, given in zip(model.q_names, result.q, model.q)
    )
    lines = [
        f"Model: {', '.join(parts)}; {start}",
        f"  noise sd {math.sqrt(result.sigma2):.4g}{scale_note(fit)}; q: {', '.join(ratios)}",
    ]
    for name, coefficients in (("AR", result.ar), ("MA", result.ma)):
        if coefficients:
            listed = ", ".join(f"{value:.3f}" for value in coefficients)
            lines.append(f"  {name} coefficients: {listed}")
    for name, bound in result.optimisation.on_bound:
        if name not in model.q_names:
            lines.append(
                f"  the {name} is on its bound, a root on the unit circle: try other orders"
            )
        elif bound == "lower":
            meaning = AT_ZERO.get(name, "the weight is constant")
            lines.append(f"  q of the {name} is on its bound of 0: {meaning}")
        elif model.start == "legacy":
            diffuse = option("start", "diffuse")
            lines.append(f"  q of the {name} is on the legacy bound of 1; {diffuse} lifts it")
        else:
            lines.append(f"  q of the {name} is on its upper bound: the noise is estimated as 0")
    if not result.optimisation.converged:
        lines.append("  the optimiser did not converge")
    if not model.smooth:
        lines.append(
            "  the tables hold predictions from the step before; the estimates above are smoothed"
        )
    return lines


def checks(fit: KalmanFit) -> list[str]:
    tests, count = fit.result.tests, fit.result.innovations
    if not tests:
        return [
            f"Checks: {format_count(count, 'innovation')} cannot be tested for independence, "
            "normality or constant variance"
        ]
    period = CYCLE_OF.get(fit.timeline.unit) if not fit.result.specification.cycle else None
    narrow = "the limits may be too narrow" + (f"; try {option('cycle', period)}" if period else "")
    rows = []
    for name, method, test, advice in (
        ("independent", "Ljung-Box", tests.independence, narrow),
        ("normal", "Jarque-Bera", tests.normality, "look for outliers or skew"),
        (
            "constant variance",
            "first and last third",
            tests.constant_variance,
            "the limits suit some periods better",
        ),
    ):
        fails = test.p_value < 0.05
        rows.append(
            (
                name,
                "NO" if fails else "yes",
                f"({method}, {probability(test.p_value)})",
                advice if fails else "",
            )
        )
    return [f"Checks of the {format_count(count, 'innovation')}", *aligned(rows, 4)]


def forecast_columns(forecast: Forecast) -> Record:
    columns = {
        "time": forecast.time,
        "value": forecast.value,
        "sd": forecast.sd,
        "measured": forecast.measured,
    }
    return columns | (
        {"trend": forecast.trend.value, "sdtrend": forecast.trend.sd} if forecast.trend else {}
    )


def comparison_row(fit: KalmanFit, change: Comparison) -> Record:
    row: Record = plain(change)
    return row | {end: fit.timeline.label_at(row[end]) for end in ("first", "second")}


def record(fit: KalmanFit) -> Record:
    result, model, goodness = fit.result, fit.result.specification, fit.result.goodness
    return {
        "title": fit.display.title,
        "model": {
            "trend": model.trend,
            "arima": model.arima if model.trend == "arima" else None,
            "cycle": model.cycle,
            "regressors": fit.regressor_names,
            "start": model.start,
            "tune_in": model.tune_in,
            "log": model.log,
            "standardise": model.standardise,
            "smooth": model.smooth,
        },
        "n": len(result.time),
        "innovations": result.innovations,
        "sigma2": result.sigma2,
        "q": result.q,
        "q_names": model.q_names,
        "ar": result.ar,
        "ma": result.ma,
        "log_lc": result.log_lc,
        "log_likelihood": result.log_likelihood,
        "converged": result.optimisation.converged,
        "on_bound": dict(result.optimisation.on_bound),
        "rd_square": goodness.rd_square,
        "explained_percent": {
            name: goodness.percent_explained(left) for name, left in goodness.variance_left
        },
        "tests": result.tests,
        "doubt": result.doubt,
        "change": result.overall_change,
        "table": fit.columns(),
        "forecast": forecast_columns(result.forecast)
        if result.forecast
        else {"time": [], "value": [], "sd": []},
        "compare": result.comparison,
        "compare_weights": result.weight_comparisons,
        "exceed": result.exceedance,
        "below": result.below,
        "classify": class_columns(result.classification) if result.classification else None,
    }


def tables(fit: KalmanFit) -> dict[str, Columns]:
    result, labels = fit.result, fit.timeline.labels()
    count = len(result.time)
    found: dict[str, Columns] = {"trend": {**fit.columns(), "time": labels[:count]}}
    if result.forecast:
        found["forecast"] = forecast_columns(result.forecast) | {
            "time": labels[count : count + fit.forecasts]
        }
    if result.comparison:
        found["compare"] = in_columns([comparison_row(fit, result.comparison)])
    moved = [
        {"regressor": name} | comparison_row(fit, change)
        for name, change in zip(fit.regressor_names, result.weight_comparisons)
        if change
    ]
    if moved:
        found["compare_weights"] = in_columns(moved)
    for side, chances in (("exceed", result.exceedance), ("below", result.below)):
        if chances:
            found[side] = chance_columns(chances) | {"time": labels}
    if result.classification:
        earlier = labels[slice(*result.span)]
        found["classify"] = class_columns(result.classification) | {"time": earlier}
    return found


def make_report(
    result: KalmanResult, series: Sequence[Series] = (), display: Display | None = None
) -> Report:
    """Return the report of a result.

    `series` holds the readings, then the regressors.
    """
    series = series or [Series.unnamed(result.measured, result.time)]
    fit = KalmanFit(result, series, display or Display(series[0].name))

    def sheets() -> "Sheets":
        from trendtools.formats.reports.kalman_plot import kalman_sheets

        return kalman_sheets(fit)

    views = (lambda: summary(fit), lambda: record(fit), lambda: tables(fit), sheets)
    return Report(fit.display.title, result.warnings, *views, "trend", series[0])
