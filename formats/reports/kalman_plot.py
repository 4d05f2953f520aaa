"""The figures of `kalman`: those of the manual's Appendix A, and its diagnostics."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Panel, Sheet, Sheets
from trendtools.formats.reports.kalman import KalmanFit
from trendtools.formats.reports.style import chance_panel
from trendtools.methods.kalman.results import Forecast
from trendtools.series.timeline import Timeline
from trendtools.stats.diagnostics import autocorrelations
from trendtools.stats.distributions import Z95, t95
from trendtools.stats.exceedance import Exceedance

LAGS = 25
GROUP = 10


def diagnostics_sheet(
    title: str, timeline: Timeline, quantity: str, measured: Floats, innovations: Floats
) -> Sheet:
    panels = [
        partial(with_parabola, timeline, quantity, measured),
        partial(range_mean, measured),
        partial(correlogram, "readings", measured),
        partial(correlogram, "first differences", np.diff(measured)),
        partial(correlogram, "second differences", np.diff(measured, 2)),
        partial(correlogram, "innovations", innovations),
        partial(normal_plot, innovations),
        partial(lag_plot, innovations),
    ]
    return Sheet(f"{title.strip()}: diagnostics", panels, panel_size=(4.8, 2.5))


def with_parabola(timeline: Timeline, quantity: str, measured: Floats, axes: Axes) -> None:
    time, present = style.time_axis(axes, timeline)[: len(measured)], ~np.isnan(measured)
    style.points(axes, time, measured)
    if present.sum() > 3:
        steps = np.arange(len(measured))
        axes.plot(
            time,
            np.polynomial.Polynomial.fit(steps[present], measured[present], 2)(steps),
            color=style.BLUE,
        )
    style.label(axes, "Readings and a parabola", y=quantity)


def range_mean(measured: Floats, axes: Axes) -> None:
    present = measured[~np.isnan(measured)]
    groups = present[: len(present) // GROUP * GROUP].reshape(-1, GROUP)
    if len(groups):
        style.points(axes, groups.mean(axis=1), groups.std(axis=1, ddof=1), colour=style.BLUE)
    style.label(
        axes,
        "Range-mean plot (a rise suggests a log)",
        f"mean of {GROUP} readings",
        "standard deviation",
    )


def correlogram(name: str, series: Floats, axes: Axes) -> None:
    count = int(np.count_nonzero(~np.isnan(series)))
    if count > 3:
        lags = min(LAGS, count - 2)
        style.spikes(axes, np.arange(1, lags + 1), autocorrelations(series, lags))
        axes.axhspan(-Z95 / count**0.5, Z95 / count**0.5, color=style.GREY, alpha=0.18, linewidth=0)
    style.whole_ticks(axes)
    style.label(axes, f"Autocorrelation of the {name}", "lag", "correlation")


def normal_plot(innovations: Floats, axes: Axes) -> None:
    ordered = np.sort(innovations[~np.isnan(innovations)])
    style.points(
        axes,
        ndtri((np.arange(len(ordered)) + 0.5) / max(len(ordered), 1)),
        ordered,
        colour=style.BLUE,
    )
    axes.axline((0, 0), slope=1, color="black", linewidth=0.6)
    style.label(
        axes, "Normal plot of the innovations", "normal quantile", "standardised innovation"
    )


def lag_plot(innovations: Floats, axes: Axes) -> None:
    style.points(axes, innovations[:-1], innovations[1:], colour=style.BLUE)
    style.label(
        axes,
        "Lag plot of the innovations",
        "innovation one step earlier",
        "standardised innovation",
    )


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
    """Leave out the filter's first steps, whose wide limits would flatten the rest."""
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
