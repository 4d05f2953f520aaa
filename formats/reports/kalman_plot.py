"""The figures of `kalman`: those of Appendix A of the TrendSpotter manual, and its diagnostics.

They are drawn from a `KalmanChart`, which holds the columns of writeall.out. The report of a fit
makes one in `plan_result_sheets`, and `trendtools plot` makes one from an existing file. A sheet
lists panels, and each panel is a `draw_` function that lacks only its axes.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Panel, Sheet, Sheets
from trendtools.formats.reports.kalman_view import KalmanView
from trendtools.formats.reports.style import draw_chance_panel
from trendtools.methods.kalman.results import Estimate, Forecast
from trendtools.series.timeline import Timeline
from trendtools.stats.diagnostics import autocorrelations
from trendtools.stats.distributions import Z95, t95
from trendtools.stats.exceedance import Exceedance

# This covers two years of monthly readings.
MAX_CORRELOGRAM_LAGS = 25
# The range-mean plot has one point for each group of this many successive readings.
RANGE_MEAN_GROUP = 10
# A parabola or a correlogram of fewer values says nothing.
FEWEST_VALUES = 4
# A dashed line through this few forecasts is hard to see, so each also gets a dot.
MAX_DOTTED_FORECASTS = 5
# At the start, a margin of more than this many times the median would flatten the rest of a panel.
UNSETTLED_MARGIN_FACTOR = 6
# A curve that travels more than this many times its own range would blot a panel in a thick line.
BUSY_CURVE_TRAVEL = 20


class KalmanChart(NamedTuple):
    """All that the figures show.

    `columns` are named as in writeall.out. An interval reaches `margin_in_sd` standard deviations
    to each side. `timeline` runs on through any forecasts. `quantity` labels the axis of the
    readings, and `responses` draws each weight times its regressor.
    """

    title: str
    columns: Mapping[str, Floats]
    timeline: Timeline
    quantity: str = "measured"
    margin_in_sd: float = 2.0
    interval_label: str = "2 sd limits"
    regressor_names: tuple[str, ...] = ()
    responses: bool = False
    forecast: Forecast | None = None
    chances: tuple[Exceedance, ...] = ()


def plan_result_sheets(view: KalmanView) -> Sheets:
    """Return the sheets of a fit, which has the degrees of freedom for true 95% intervals."""
    result = view.result
    model = result.specification
    quantity = view.readings.caption
    if model.log:
        quantity = f"ln {quantity}"
    if model.standardise == "all":
        quantity = f"standardised {quantity}"
    title = view.display.title
    if not model.smooth:
        title += " (one-step predictions)"
    chart = KalmanChart(
        title=title,
        columns=view.collect_columns(),
        timeline=view.timeline,
        quantity=quantity,
        margin_in_sd=t95(result.innovations),
        interval_label="95% limits",
        regressor_names=tuple(view.regressor_names),
        responses=view.display.responses,
        forecast=result.forecast,
        chances=tuple(chances for chances in (result.exceedance, result.below) if chances),
    )
    return plan_chart_sheets(chart)


def plan_chart_sheets(chart: KalmanChart) -> Sheets:
    """Return the main sheet, with a panel for each part that has columns, and the diagnostics."""
    columns = chart.columns
    last_label = chart.timeline.label(len(columns["time"]) - 1)
    panels: list[Panel] = [partial(draw_readings_and_trend, chart)]
    for name, sd_name, title, quantity in (
        ("mutNN", "SDmutNN", f"Trend in {last_label} minus trend at each time", "difference"),
        ("increment", "sdinc", "Increment of the trend", "change per step"),
        ("cycle", "sdcycle", "Cycle", chart.quantity),
    ):
        if name in columns and sd_name in columns:
            estimate = Estimate(columns[name], columns[sd_name])
            panels.append(partial(draw_estimate, chart, estimate, title, quantity))
    regressor_panels = plan_regressor_panels(chart)
    panels += regressor_panels
    if "trend" in columns and ("cycle" in columns or regressor_panels):
        panels.append(partial(draw_whole_model, chart))
    for chances in chart.chances:
        panels.append(partial(draw_chance_panel, chances, chart.timeline))
    panels.append(partial(draw_residuals, chart))
    return {
        "trend": Sheet(chart.title, panels, lead=True),
        "diagnostics": plan_diagnostics_sheet(chart),
    }


def plan_regressor_panels(chart: KalmanChart) -> list[Panel]:
    """Return a panel for each regressor, with its weight or its response (weight times value)."""
    columns = chart.columns
    panels: list[Panel] = []
    number = 1
    while {f"exp{number}", f"sdexp{number}", f"expval{number}"} <= columns.keys():
        name = f"variable {number}"
        if chart.regressor_names:
            name = chart.regressor_names[number - 1]
        weight = Estimate(columns[f"exp{number}"], columns[f"sdexp{number}"])
        if chart.responses:
            values = columns[f"expval{number}"]
            response = Estimate(weight.value * values, weight.sd * np.abs(values))
            panel = partial(draw_estimate, chart, response, f"Response to {name}", chart.quantity)
        else:
            panel = partial(draw_estimate, chart, weight, f"Weight of {name}", "weight")
        panels.append(panel)
        number += 1
    return panels


def draw_readings_and_trend(chart: KalmanChart, axes: Axes) -> None:
    """Draw the main panel. A model without a trend shows its expected readings instead."""
    columns = chart.columns
    count = len(columns["time"])
    all_times = style.prepare_time_axis(axes, chart.timeline)
    times = all_times[:count]
    style.draw_points(axes, times, columns["measured"], "readings")
    name = "trend" if "trend" in columns else "model"
    curve = columns[name]
    axes.plot(times, curve, color=style.BLUE, linewidth=1.8, label=name)
    if "sdtrend" in columns:
        margin = hide_unsettled_start(chart.margin_in_sd * columns["sdtrend"])
        style.draw_band(axes, times, curve - margin, curve + margin, chart.interval_label)
    if chart.forecast:
        draw_forecast(chart.forecast, all_times[count:], chart.margin_in_sd, axes)
    style.label_axes(axes, f"Readings and {name}", y=chart.quantity)
    style.draw_legend_above(axes)


def draw_forecast(forecast: Forecast, times: Floats, margin_in_sd: float, axes: Axes) -> None:
    """Draw the forecasts with their interval, and the readings that were held back."""
    margin = margin_in_sd * forecast.sd
    line_style = ".--" if len(times) <= MAX_DOTTED_FORECASTS else "--"
    axes.plot(times, forecast.value, line_style, color=style.VERMILION, label="forecast")
    style.draw_band(
        axes, times, forecast.value - margin, forecast.value + margin, None, style.VERMILION
    )
    if len(times) == 1:
        # The band of a single forecast has no width.
        axes.errorbar(times, forecast.value, margin, color=style.VERMILION)
    style.draw_points(axes, times, forecast.measured, colour="black")


def hide_unsettled_start(margin: Floats) -> Floats:
    """Return the margins of an interval, with NaN for the very wide ones at the start.

    One-step predictions begin with hardly any information. Their first intervals would stretch the
    axis until the rest of the curve looked flat.
    """
    known = margin[~np.isnan(margin)]
    if not len(known):
        return margin
    is_settled = margin <= UNSETTLED_MARGIN_FACTOR * np.median(known)
    has_settled = np.logical_or.accumulate(is_settled)
    return np.where(has_settled, margin, np.nan)


def draw_estimate(
    chart: KalmanChart, estimate: Estimate, title: str, quantity: str, axes: Axes
) -> None:
    """Draw a series with its interval, and a line at 0 to show where it differs from 0."""
    value = estimate.value
    times = style.prepare_time_axis(axes, chart.timeline)[: len(value)]
    margin = hide_unsettled_start(chart.margin_in_sd * estimate.sd)
    travel = np.nansum(np.abs(np.diff(value)))
    value_range = np.fmax.reduce(value) - np.fmin.reduce(value)
    line_width = 0.5 if travel > BUSY_CURVE_TRAVEL * value_range else 1.4
    shown = np.where(np.isnan(margin), np.nan, value)
    axes.plot(times, shown, color=style.BLUE, linewidth=line_width)
    style.draw_band(axes, times, value - margin, value + margin, None)
    style.draw_zero_line(axes)
    style.label_axes(axes, title, y=quantity)


def draw_whole_model(chart: KalmanChart, axes: Axes) -> None:
    """Draw the readings with the trend, and with the sum of trend, cycle and regressors."""
    columns = chart.columns
    times = style.prepare_time_axis(axes, chart.timeline)[: len(columns["time"])]
    style.draw_points(axes, times, columns["measured"])
    axes.plot(times, columns["model"], color=style.VERMILION, linewidth=0.6, label="model")
    axes.plot(times, columns["trend"], color=style.BLUE, label="trend")
    style.label_axes(axes, "The whole model", y=chart.quantity)
    style.draw_legend_above(axes)


def draw_residuals(chart: KalmanChart, axes: Axes) -> None:
    residuals = chart.columns["residual"]
    times = style.prepare_time_axis(axes, chart.timeline)[: len(residuals)]
    style.draw_spikes(axes, times, residuals)
    style.label_axes(axes, "Residuals", y="reading - model")


def plan_diagnostics_sheet(chart: KalmanChart) -> Sheet:
    """Return panels of the readings, to choose a model, and of the innovations, to check it."""
    measured = chart.columns["measured"]
    innovations = chart.columns["stinnov"]
    panels = [
        partial(draw_readings_and_parabola, chart),
        partial(draw_range_mean_plot, measured),
        partial(draw_correlogram, "readings", measured),
        partial(draw_correlogram, "first differences", np.diff(measured)),
        partial(draw_correlogram, "second differences", np.diff(measured, 2)),
        partial(draw_correlogram, "innovations", innovations),
        partial(draw_normal_plot, innovations),
        partial(draw_lag_plot, innovations),
    ]
    return Sheet(f"{chart.title.strip()}: diagnostics", panels, panel_size=(4.8, 2.5))


def draw_readings_and_parabola(chart: KalmanChart, axes: Axes) -> None:
    """Draw the readings with a least-squares parabola, as a first impression of their trend."""
    measured = chart.columns["measured"]
    times = style.prepare_time_axis(axes, chart.timeline)[: len(measured)]
    style.draw_points(axes, times, measured)
    is_present = ~np.isnan(measured)
    if is_present.sum() >= FEWEST_VALUES:
        steps = np.arange(len(measured))
        parabola = np.polynomial.Polynomial.fit(steps[is_present], measured[is_present], 2)
        axes.plot(times, parabola(steps), color=style.BLUE)
    style.label_axes(axes, "Readings and a parabola", y=chart.quantity)


def draw_range_mean_plot(measured: Floats, axes: Axes) -> None:
    """Draw the spread of successive groups of readings against their mean.

    If the spread rises with the mean, the log of the readings has a more constant variance.
    """
    present = measured[~np.isnan(measured)]
    group_count = len(present) // RANGE_MEAN_GROUP
    if group_count:
        groups = present[: group_count * RANGE_MEAN_GROUP].reshape(-1, RANGE_MEAN_GROUP)
        style.draw_points(axes, groups.mean(axis=1), groups.std(axis=1, ddof=1), colour=style.BLUE)
    style.label_axes(
        axes,
        "Range-mean plot (a rise suggests a log)",
        f"mean of {RANGE_MEAN_GROUP} readings",
        "standard deviation",
    )


def draw_correlogram(name: str, series: Floats, axes: Axes) -> None:
    """Draw the autocorrelations, with the band 1.96 / sqrt(n) that holds 95% for white noise."""
    count = int(np.count_nonzero(~np.isnan(series)))
    if count >= FEWEST_VALUES:
        lags = min(MAX_CORRELOGRAM_LAGS, count - 2)
        style.draw_spikes(axes, np.arange(1, lags + 1), autocorrelations(series, lags))
        margin = Z95 / count**0.5
        axes.axhspan(-margin, margin, color=style.GREY, alpha=0.18, linewidth=0)
    style.use_whole_ticks(axes)
    style.label_axes(axes, f"Autocorrelation of the {name}", "lag", "correlation")


def draw_normal_plot(innovations: Floats, axes: Axes) -> None:
    """Draw the sorted innovations against the normal quantiles of (i - 1/2) / n."""
    ordered = np.sort(innovations[~np.isnan(innovations)])
    probabilities = (np.arange(len(ordered)) + 0.5) / max(len(ordered), 1)
    style.draw_points(axes, ndtri(probabilities), ordered, colour=style.BLUE)
    axes.axline((0, 0), slope=1, color="black", linewidth=0.6)
    style.label_axes(
        axes, "Normal plot of the innovations", "normal quantile", "standardised innovation"
    )


def draw_lag_plot(innovations: Floats, axes: Axes) -> None:
    """Draw each innovation against the one before it. Independent ones form a round cloud."""
    style.draw_points(axes, innovations[:-1], innovations[1:], colour=style.BLUE)
    style.label_axes(
        axes,
        "Lag plot of the innovations",
        "innovation one step earlier",
        "standardised innovation",
    )
