"""The figures of `kalman`: those of the manual's Appendix A, drawn from writeall.out's columns."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from trendtools.arrays import Floats
from trendtools.chances import Exceedance
from trendtools.dated.timeline import Timeline
from trendtools.distributions import t95
from trendtools.flexible_trend.results import Forecast
from trendtools.formats.figures import style
from trendtools.formats.figures.chances import chance_panel
from trendtools.formats.figures.diagnostics import diagnostics_sheet
from trendtools.formats.figures.sheets import Panel, Sheet, Sheets
from trendtools.formats.views.kalman_fit import KalmanFit


class Chart(NamedTuple):
    """Limits are `factor` standard deviations wide. `timeline` runs on through any forecasts."""

    title: str
    columns: Mapping[str, Floats]
    timeline: Timeline
    quantity: str = "measured"
    factor: float = 2.0
    limits: str = "2 sd limits"
    regressors: tuple[str, ...] = ()
    responses: bool = False
    forecast: Forecast | None = None
    chances: tuple[Exceedance, ...] = ()


def kalman_sheets(fit: KalmanFit) -> Sheets:
    result, model = fit.result, fit.result.specification
    quantity = f"ln {fit.series[0].caption}" if model.log else fit.series[0].caption
    if model.standardise == "all":
        quantity = f"standardised {quantity}"
    chart = Chart(
        fit.display.title + ("" if model.smooth else " (one-step predictions)"),
        fit.columns(),
        fit.timeline,
        quantity,
        t95(result.innovations),
        "95% limits",
        tuple(fit.regressor_names),
        fit.display.responses,
        result.forecast,
        tuple(found for found in (result.exceedance, result.below) if found),
    )
    return chart_sheets(chart)


def chart_sheets(chart: Chart) -> Sheets:
    columns, last = chart.columns, chart.timeline.label(len(chart.columns["time"]) - 1)
    panels: list[Panel] = [partial(data_and_trend, chart)]
    for name, sd, title, quantity in (
        ("mutNN", "SDmutNN", f"Trend in {last} minus trend at each time", "difference"),
        ("increment", "sdinc", "Increment of the trend", "change per step"),
        ("cycle", "sdcycle", "Cycle", chart.quantity),
    ):
        if name in columns and sd in columns:
            panels.append(partial(with_limits, chart, columns[name], columns[sd], title, quantity))
    number = 1
    while all(f"{prefix}{number}" in columns for prefix in ("exp", "sdexp", "expval")):
        name = chart.regressors[number - 1] if chart.regressors else f"variable {number}"
        weight, weight_sd, values = (
            columns[f"{prefix}{number}"] for prefix in ("exp", "sdexp", "expval")
        )
        if chart.responses:
            shown = (
                weight * values,
                weight_sd * np.abs(values),
                f"Response to {name}",
                chart.quantity,
            )
        else:
            shown = weight, weight_sd, f"Weight of {name}", "weight"
        panels.append(partial(with_limits, chart, *shown))
        number += 1
    if "trend" in columns and ("cycle" in columns or number > 1):
        panels.append(partial(whole_model, chart))
    panels += [partial(chance_panel, found, chart.timeline) for found in chart.chances]
    panels.append(partial(residuals, chart))
    diagnostics = diagnostics_sheet(
        chart.title, chart.timeline, chart.quantity, columns["measured"], columns["stinnov"]
    )
    return {"trend": Sheet(chart.title, panels, lead=True), "diagnostics": diagnostics}


def data_and_trend(chart: Chart, axes: Axes) -> None:
    columns, count = chart.columns, len(chart.columns["time"])
    time = style.time_axis(axes, chart.timeline)
    style.points(axes, time[:count], columns["measured"], "readings")
    name = "trend" if "trend" in columns else "model"
    axes.plot(time[:count], columns[name], color=style.BLUE, linewidth=1.8, label=name)
    if "sdtrend" in columns:
        margin = settled(chart.factor * columns["sdtrend"])
        style.band(axes, time[:count], columns[name] - margin, columns[name] + margin, chart.limits)
    if forecast := chart.forecast:
        future, margin = time[count:], chart.factor * forecast.sd
        axes.plot(
            future,
            forecast.value,
            ".--" if len(future) < 6 else "--",
            color=style.VERMILION,
            label="forecast",
        )
        style.band(
            axes, future, forecast.value - margin, forecast.value + margin, None, style.VERMILION
        )
        if len(future) == 1:
            axes.errorbar(future, forecast.value, margin, color=style.VERMILION)
        style.points(axes, future, forecast.measured, colour="black")
    style.label(axes, f"Readings and {name}", y=chart.quantity)
    style.legend_above(axes)


def settled(margin: Floats) -> Floats:
    """Without the filter's first steps, whose limits would flatten all the rest."""
    known = margin[~np.isnan(margin)]
    unsettled = (
        np.logical_and.accumulate(~(margin <= 6 * np.median(known))) if len(known) else False
    )
    return np.where(unsettled, np.nan, margin)


def with_limits(
    chart: Chart, value: Floats, sd: Floats, title: str, quantity: str, axes: Axes
) -> None:
    time, margin = style.time_axis(axes, chart.timeline)[: len(value)], settled(chart.factor * sd)
    busy = np.nansum(np.abs(np.diff(value))) > 20 * (np.fmax.reduce(value) - np.fmin.reduce(value))
    axes.plot(
        time,
        np.where(np.isnan(margin), np.nan, value),
        color=style.BLUE,
        linewidth=0.5 if busy else 1.4,
    )
    style.band(axes, time, value - margin, value + margin, None)
    style.zero_line(axes)
    style.label(axes, title, y=quantity)


def whole_model(chart: Chart, axes: Axes) -> None:
    columns = chart.columns
    time = style.time_axis(axes, chart.timeline)[: len(columns["time"])]
    style.points(axes, time, columns["measured"])
    axes.plot(time, columns["model"], color=style.VERMILION, linewidth=0.6, label="model")
    axes.plot(time, columns["trend"], color=style.BLUE, label="trend")
    style.label(axes, "The whole model", y=chart.quantity)
    style.legend_above(axes)


def residuals(chart: Chart, axes: Axes) -> None:
    values = chart.columns["residual"]
    style.spikes(axes, style.time_axis(axes, chart.timeline)[: len(values)], values)
    style.label(axes, "Residuals", y="reading - model")
