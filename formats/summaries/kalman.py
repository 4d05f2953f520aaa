"""The summary of `kalman`."""

import math
from itertools import groupby

import numpy as np

from trendtools.distributions import t95
from trendtools.flexible_trend.results import Comparison, Estimate
from trendtools.formats.summaries.wording import (
    abridged,
    aligned,
    counted,
    heading,
    interval,
    probability,
    spread_over,
)
from trendtools.formats.trendspotter.run import KalmanRun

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


def summary(run: KalmanRun) -> list[str]:
    lines = [heading(run.options.title, run.timeline, run.result.measured)]
    lines += ["", "Estimates (95% limits)", *aligned(answers(run), 2)]
    for section in (forecasts, exceedance, classes, assumptions, checks):
        if found := section(run):
            lines += ["", *found]
    return lines


def level(run: KalmanRun, estimate: Estimate, index: int) -> str:
    """A level in the readings' own units."""
    result = run.result
    margin = t95(result.innovations) * estimate.sd[index]
    values = [
        result.origin + result.scale * (estimate.value[index] + shift)
        for shift in (0, -margin, margin)
    ]
    value, lower, upper = (
        (math.exp(min(value, 700)) for value in values) if result.specification.log else values
    )
    return interval(value, lower, upper)


def difference(run: KalmanRun, value: float, sd: float) -> str:
    """A difference in the readings' own units, or in percent after a log."""
    margin = t95(run.result.innovations) * sd
    values = [run.result.scale * (value + shift) for shift in (0, -margin, margin)]
    if run.result.specification.log:
        value, lower, upper = (100 * math.expm1(min(value, 700)) for value in values)
        return interval(value, lower, upper, "+", "%")
    return interval(values[0], values[1], values[2], "+")


def verdict(run: KalmanRun, change: Comparison) -> str:
    if not change.sd:
        return "none: the fitted trend is constant"
    clear = (
        f"a significant {'rise' if change.difference > 0 else 'fall'}"
        if change.p_value < 0.05
        else "not significant"
    )
    return (
        f"{difference(run, change.difference, change.sd)}, {clear} ({probability(change.p_value)})"
    )


def answers(run: KalmanRun) -> list[tuple[str, str]]:
    result, parts, timeline = run.result, run.result.smoothed, run.timeline
    last = timeline.label(len(result.time) - 1)
    rows = [(f"Trend in {last}", level(run, parts.trend, -1))] if parts.trend else []
    if result.overall_change:
        rows.append((f"Change since {timeline.label(0)}", verdict(run, result.overall_change)))
    if (rate := parts.slope or parts.increment) and len(result.time) > 1:
        per_unit = (len(result.time) - 1) / (result.time[-1] - result.time[0])
        pace = difference(run, rate.value[-1] * per_unit, rate.sd[-1] * per_unit)
        rows.append((f"Rate in {last}", f"{pace} per {timeline.rate_unit}"))
    if result.comparison:
        first, second = (
            timeline.label_at(time) for time in (result.comparison.first, result.comparison.second)
        )
        rows.append((f"From {first} to {second}", verdict(run, result.comparison)))
    if parts.cycle:
        latest = parts.cycle.value[-result.specification.cycle :]
        rows.append(
            ("Latest cycle", f"from {latest.min():+.3g} to {latest.max():+.3g}{scale_note(run)}")
        )
    for weight, regressor in zip(parts.weights, run.series[1:]):
        value, margin = weight.value[-1], t95(result.innovations) * weight.sd[-1]
        per = "" if result.specification.standardise == "none" else " per standard deviation"
        shown = interval(value, value - margin, value + margin, "+")
        rows.append((f"Weight of {regressor.name} in {last}", f"{shown}{per}{scale_note(run)}"))
    return rows


def scale_note(run: KalmanRun) -> str:
    model = run.result.specification
    scales = ["standardised"] if model.standardise == "all" else []
    if model.log:
        scales.append("ln")
    return f" on the {' '.join(scales)} scale" if scales else ""


def forecasts(run: KalmanRun) -> list[str]:
    forecast, count = run.result.forecast, len(run.result.time)
    if not forecast:
        return []
    expected = Estimate(forecast.value, forecast.sd)
    rows = []
    for index in spread_over(len(forecast.time), MOST_ROWS):
        actual = (
            ""
            if np.isnan(forecast.measured[index])
            else f"measured {run.series[0].values[count + index]:.5g}"
        )
        rows.append((run.timeline.label(count + index), level(run, expected, index), actual))
    rest = abridged(len(rows), len(forecast.time), "forecasts")
    return ["Forecasts of the readings (95% limits)", *aligned(rows, 3), *rest]


def exceedance(run: KalmanRun) -> list[str]:
    found = run.result.exceedance
    if not found:
        return []

    def percent(chance: float) -> str:
        return f"{100 * chance:.3g}%" if chance > 1e-6 else "under 0.0001%"

    def period(steps: float) -> str:
        return (
            f"{steps:,.0f}"
            if 100 <= steps < 1e6
            else f"{steps:.3g}"
            if steps < 100
            else "over a million"
        )

    def with_limits(value: str, lower: str, upper: str) -> str:
        return value if lower == upper else f"{value} ({lower} to {upper})"

    chances = np.column_stack([found.chance, found.lower, found.upper])
    periods = np.column_stack(
        [found.return_period, found.return_period_lower, found.return_period_upper]
    )
    rows = [
        (
            run.timeline.label(at),
            with_limits(*map(percent, chances[at])),
            with_limits(*map(period, periods[at])),
        )
        for at in sorted({*spread_over(len(run.result.time), 5), len(found.time) - 1})
        if not np.isnan(found.chance[at])
    ]
    step = run.timeline.step_name
    title = ("", "chance", f"return period in {step if step.isalpha() else 'step'}s")
    rest = abridged(len(rows), len(found.time), "times")
    return [f"Exceeding {found.level:g} (95% limits)", *aligned([title, *rows], 3), *rest]


def classes(run: KalmanRun) -> list[str]:
    found, timeline = run.result.classification, run.timeline
    if not found or not found.classes:
        return []
    rows = []
    for name, group in groupby(range(len(found.classes)), key=found.classes.__getitem__):
        first, *rest = group
        span = timeline.label(first) + (f" to {timeline.label(rest[-1])}" if rest else "")
        rate = interval(found.rate[first], found.lower[first], found.upper[first])
        rows.append(
            (
                span,
                name or "no class: the trend is not positive",
                f"{rate} from {timeline.label(first)}" if name else "",
            )
        )
    end = timeline.label(len(found.classes))
    title = f"Change up to {end}, by starting time (factor per {timeline.rate_unit})"
    return [title, *aligned(rows[:20], 3), *abridged(20, len(rows), "spans")]


def assumptions(run: KalmanRun) -> list[str]:
    result, model = run.result, run.result.specification
    parts = [TRENDS.get(model.trend) or "ARIMA({},{},{}) trend".format(*model.arima)]
    if model.cycle:
        parts.append(f"a cycle of {model.cycle}")
    if model.regressors:
        parts.append(counted(model.regressors, "regressor"))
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
        f"  noise sd {math.sqrt(result.sigma2):.4g}{scale_note(run)}; q: {', '.join(ratios)}",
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
            lines.append(f"  q of the {name} is on the legacy bound of 1; --start diffuse lifts it")
        else:
            lines.append(f"  q of the {name} is on its upper bound: the noise is estimated as 0")
    if not result.optimisation.converged:
        lines.append("  the optimiser did not converge")
    if not model.smooth:
        lines.append(
            "  the tables hold predictions from the step before; the estimates above are smoothed"
        )
    return lines


def checks(run: KalmanRun) -> list[str]:
    tests, count = run.result.tests, run.result.innovations
    if not tests:
        return [
            f"Checks: {counted(count, 'innovation')} cannot be tested for independence, "
            "normality or constant variance"
        ]
    period = CYCLE_OF.get(run.timeline.unit) if not run.result.specification.cycle else None
    narrow = "the limits may be too narrow" + (f"; try --cycle {period}" if period else "")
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
    return [f"Checks of the {counted(count, 'innovation')}", *aligned(rows, 4)]
