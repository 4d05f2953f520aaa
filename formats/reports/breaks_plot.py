"""The figures of `breaks`."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Sheet, Sheets
from trendtools.formats.reports.wording import format_count
from trendtools.methods.breaks.noise import AR_ORDERS
from trendtools.methods.breaks.results import BreaksResult, BreaksTest, Choice, Fit
from trendtools.series.series import Series


def breaks_sheets(result: BreaksResult, series: Series) -> Sheets:
    test = result.test
    if result.log:
        series = series._replace(name=f"ln of {series.caption}", values=result.values, units="")
    panels = [
        partial(tested, result, test, series) if test else partial(primary, result, series),
        *(partial(each_fit, fit, series, result) for fit in filter(None, result.fits)),
        partial(scores, result, "ssr", "Sum of squared residuals"),
        partial(scores, result, "bic", "BIC (open: rejected; ring: best)"),
    ]
    complete = [partial(complete_models, result, series, shown) for shown in (False, True)]
    return {
        "breaks": Sheet(series.name, panels, columns=4, lead=True, panel_size=(2.9, 2.6)),
        "models": Sheet(series.name, complete, columns=1, lead=True, panel_size=(9.6, 2.6)),
    }


def describe(choice: Choice) -> str:
    noise = f"AR({choice.ar})" if choice.ar else "white"
    return f"{format_count(choice.breaks, 'break')}, {noise} noise"


def broken_line(series: Series, trend: Floats, times: Floats, axes: Axes) -> None:
    time = style.time_axis(axes, series.timeline)
    style.points(axes, time, series.values, "readings")
    knots = np.searchsorted(series.timeline.values, times).tolist()
    axes.plot(time, trend, "-o", markevery=knots, markersize=4, color=style.BLUE, label="trend")
    axes.set_ylabel(style.literal(series.caption))


def each_fit(fit: Fit, series: Series, result: BreaksResult, axes: Axes) -> None:
    broken_line(series, fit.trend, fit.times, axes)
    chosen = " (the paper's choice)" if fit.breaks == result.primary.breaks else ""
    style.label(axes, format_count(fit.breaks, "break") + chosen)


def mark_breaks(series: Series, times: Floats, ranges: Floats, name: str, axes: Axes) -> None:
    """Mark the breaks and their limits.

    `ranges` has a row of two times for each break, NaN if there are none.
    """
    time, values = style.time_axis(axes, series.timeline), series.timeline.values
    for index, (when, limits) in enumerate(zip(times, ranges)):
        place = int(np.searchsorted(values, when))
        axes.axvline(time[place], color=style.VERMILION, linewidth=0.8)
        axes.annotate(
            series.timeline.label(place),
            (time[place], 1),
            (3, -10 - 11 * (index % 2)),
            ("data", "axes fraction"),
            "offset points",
            color=style.VERMILION,
        )
        if np.isfinite(limits).all():
            ends = np.interp(limits, values, axes.convert_xunits(time))
            label = None if index else name
            axes.axvspan(*ends, color=style.VERMILION, alpha=0.15, linewidth=0, label=label)


def tested(result: BreaksResult, test: BreaksTest, series: Series, axes: Axes) -> None:
    broken_line(series, test.trend, test.times, axes)
    ranges = np.column_stack([test.times_lower, test.times_upper])
    mark_breaks(series, test.times, ranges, "95% limits of a break", axes)
    title = f"Tested at 5%: {format_count(test.breaks, 'break') if test.breaks else 'no break'}"
    if test.inconclusive:
        title = "Cannot tell breaks from very persistent noise"
        axes.lines[-1].set_label("if it is all noise")
        with_breaks, _ = result.model(result.primary)
        time = style.time_axis(axes, series.timeline)
        axes.plot(time, with_breaks.trend, "--", color=style.VERMILION, label="the paper's choice")
    if result.step:
        place = int(np.searchsorted(result.time, result.step.time))
        when = style.time_axis(axes, series.timeline)[place]
        axes.axvline(when, color=style.GREEN, linestyle="--", label="step")
        title += f", but a step at {series.timeline.label(place)} fits better"
    style.label(axes, title)
    style.legend_above(axes)


def primary(result: BreaksResult, series: Series, axes: Axes) -> None:
    fit, noise = result.model(result.primary)
    broken_line(series, fit.trend, fit.times, axes)
    sd = noise.monte_carlo[-1].times_sd if noise.monte_carlo else np.nan
    ranges = np.column_stack([fit.times - sd, fit.times + sd])
    mark_breaks(series, fit.times, ranges, "break +/- 1 sd", axes)
    style.label(axes, f"Best model: {describe(result.primary)}")
    style.legend_above(axes)


def complete_models(result: BreaksResult, series: Series, residuals: bool, axes: Axes) -> None:
    """Draw the paper's Figure 4: each chosen trend with its AR part, or the residuals."""
    time = style.time_axis(axes, series.timeline)
    if residuals:
        style.zero_line(axes)
    else:
        style.points(axes, time, series.values, "readings")
    width = 1.4 if len(time) < 300 else 0.5
    for name, choice, line, colour in (
        ("primary", result.primary, "-", style.BLUE),
        ("secondary", result.secondary, ":", style.VERMILION),
    ):
        if choice:
            left = result.model(choice)[1].residuals
            shown = left if residuals else result.values - left
            label = f"{name}: {describe(choice)}"
            axes.plot(time, shown, line, color=colour, linewidth=width, label=label)
    style.label(axes, "Residuals" if residuals else "Complete models", y=series.caption)
    if not residuals:
        style.legend_above(axes)


def scores(result: BreaksResult, name: str, title: str, axes: Axes) -> None:
    for order, colour, marker in zip(AR_ORDERS, style.PALETTE, "os^"):
        models = {
            fit.breaks: noise for fit in filter(None, result.fits) if (noise := fit.noise[order])
        }
        values = [getattr(noise, name) for noise in models.values()]
        axes.plot(
            list(models),
            values,
            marker=marker,
            markersize=4,
            linewidth=1,
            color=colour,
            label=f"AR({order})",
        )
        for (breaks, noise), value in zip(models.items(), values if name == "bic" else []):
            if not (noise.normal and noise.white):
                axes.plot(
                    breaks, value, marker, markersize=4, color=colour, markerfacecolor="white"
                )
            if Choice(breaks, order) == result.primary:
                axes.plot(breaks, value, "o", markersize=11, color="black", markerfacecolor="none")
    style.whole_ticks(axes)
    style.label(axes, title, "number of breaks", name.upper())
    if name == "ssr":
        axes.legend()
