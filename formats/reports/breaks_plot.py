"""The figures of `breaks`, which its report loads only when one is wanted.

Each `draw_` function draws on the axes that it gets as its last argument.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Sheet, Sheets
from trendtools.formats.reports.wording import format_count
from trendtools.methods.breaks.noise import AR_ORDERS
from trendtools.methods.breaks.results import BreaksResult, BreaksTest, Choice, Fit, NoiseModel
from trendtools.series.series import Series

# A line through this many times or more is drawn thin, so that it does not hide the readings.
LONG_LINE = 300
# AR(0), AR(1) and AR(2) are drawn as circles, squares and triangles.
ORDER_MARKERS = "os^"


def make_breaks_sheets(result: BreaksResult, series: Series) -> Sheets:
    """Return two sheets: the answer above every fitted trend, and the paper's two best models."""
    if result.log:
        series = series._replace(name=f"ln of {series.caption}", values=result.values, units="")
    if result.test:
        panels = [partial(draw_tested, result, result.test, series)]
    else:
        panels = [partial(draw_primary, result, series)]
    panels += [partial(draw_fit, fit, series, result) for fit in filter(None, result.fits)]
    panels += [partial(draw_squares, result), partial(draw_bics, result)]
    model_panels = [
        partial(draw_complete_models, result, series),
        partial(draw_residuals, result, series),
    ]
    return {
        "breaks": Sheet(series.name, panels, columns=4, lead=True, panel_size=(2.9, 2.6)),
        "models": Sheet(series.name, model_panels, columns=1, lead=True, panel_size=(9.6, 2.6)),
    }


def format_choice(choice: Choice) -> str:
    """Name a model, such as "2 breaks, white noise"."""
    noise = f"AR({choice.ar})" if choice.ar else "white"
    return f"{format_count(choice.breaks, 'break')}, {noise} noise"


def draw_broken_line(series: Series, trend: Floats, times: Floats, axes: Axes) -> None:
    """Draw the readings and a trend, with a dot at each of its break `times`."""
    time = style.prepare_time_axis(axes, series.timeline)
    style.draw_points(axes, time, series.values, "readings")
    knots = np.searchsorted(series.timeline.values, times).tolist()
    axes.plot(time, trend, "-o", markevery=knots, markersize=4, color=style.BLUE, label="trend")
    axes.set_ylabel(style.escape_label(series.caption))


def draw_fit(fit: Fit, series: Series, result: BreaksResult, axes: Axes) -> None:
    """Draw the small panel of the best trend with one number of breaks."""
    draw_broken_line(series, fit.trend, fit.times, axes)
    chosen = " (the paper's choice)" if fit.breaks == result.primary.breaks else ""
    style.label_axes(axes, format_count(fit.breaks, "break") + chosen)


def mark_breaks(series: Series, times: Floats, intervals: Floats, name: str, axes: Axes) -> None:
    """Mark each break with a labelled line, and shade the interval around it.

    `intervals` has a row of two times for each break, or NaN. `name` is their entry in the legend.
    """
    time = style.prepare_time_axis(axes, series.timeline)
    numeric_time = series.timeline.values
    for index, (when, ends) in enumerate(zip(times, intervals)):
        place = int(np.searchsorted(numeric_time, when))
        axes.axvline(time[place], color=style.VERMILION, linewidth=0.8)
        # The labels alternate between two heights, so that those of close breaks do not overlap.
        axes.annotate(
            series.timeline.label(place),
            xy=(time[place], 1),
            xytext=(3, -10 - 11 * (index % 2)),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            color=style.VERMILION,
        )
        if np.isfinite(ends).all():
            # The axis may show dates, so the ends are converted to its own coordinates.
            left, right = np.interp(ends, numeric_time, axes.convert_xunits(time))
            label = name if index == 0 else None
            axes.axvspan(left, right, color=style.VERMILION, alpha=0.15, linewidth=0, label=label)


def draw_tested(result: BreaksResult, test: BreaksTest, series: Series, axes: Axes) -> None:
    """Draw the tested trend, with the 95% confidence interval of each break.

    If the test cannot tell, the paper's trend is drawn beside it. A sudden step is marked too.
    """
    draw_broken_line(series, test.trend, test.times, axes)
    intervals = np.column_stack([test.times_lower, test.times_upper])
    mark_breaks(series, test.times, intervals, "95% limits of a break", axes)
    breaks = format_count(test.breaks, "break") if test.breaks else "no break"
    title = f"Tested at 5%: {breaks}"
    if test.inconclusive:
        title = "Cannot tell breaks from very persistent noise"
        # No break was marked, so the last line that was drawn is the straight trend.
        axes.lines[-1].set_label("if it is all noise")
        with_breaks, _ = result.model(result.primary)
        time = style.prepare_time_axis(axes, series.timeline)
        axes.plot(time, with_breaks.trend, "--", color=style.VERMILION, label="the paper's choice")
    if result.step:
        place = int(np.searchsorted(result.time, result.step.time))
        when = style.prepare_time_axis(axes, series.timeline)[place]
        axes.axvline(when, color=style.GREEN, linestyle="--", label="step")
        title += f", but a step at {series.timeline.label(place)} fits better"
    style.label_axes(axes, title)
    style.draw_legend_above(axes)


def draw_primary(result: BreaksResult, series: Series, axes: Axes) -> None:
    """Draw the paper's best trend, which leads the sheet when there is no test."""
    fit, noise = result.model(result.primary)
    draw_broken_line(series, fit.trend, fit.times, axes)
    sd = noise.monte_carlo[-1].times_sd if noise.monte_carlo else np.nan
    intervals = np.column_stack([fit.times - sd, fit.times + sd])
    mark_breaks(series, fit.times, intervals, "break +/- 1 sd", axes)
    style.label_axes(axes, f"Best model: {format_choice(result.primary)}")
    style.draw_legend_above(axes)


def draw_complete_models(result: BreaksResult, series: Series, axes: Axes) -> None:
    """Draw the readings and each chosen trend with its AR part, as in the paper's Figure 4."""
    time = style.prepare_time_axis(axes, series.timeline)
    style.draw_points(axes, time, series.values, "readings")
    draw_chosen_models(result, time, lambda noise: result.values - noise.residuals, axes)
    style.label_axes(axes, "Complete models", y=series.caption)
    style.draw_legend_above(axes)


def draw_residuals(result: BreaksResult, series: Series, axes: Axes) -> None:
    """Draw what the chosen models leave. The legend of the panel above serves this one too."""
    time = style.prepare_time_axis(axes, series.timeline)
    style.draw_zero_line(axes)
    draw_chosen_models(result, time, lambda noise: noise.residuals, axes)
    style.label_axes(axes, "Residuals", y=series.caption)


def draw_chosen_models(
    result: BreaksResult, time: ArrayLike, curve_of: Callable[[NoiseModel], Floats], axes: Axes
) -> None:
    """Draw one curve for the primary model and one for the secondary, each in its own style."""
    width = 1.4 if len(result.time) < LONG_LINE else 0.5
    for role, choice, line, colour in (
        ("primary", result.primary, "-", style.BLUE),
        ("secondary", result.secondary, ":", style.VERMILION),
    ):
        if choice:
            _, noise = result.model(choice)
            label = f"{role}: {format_choice(choice)}"
            axes.plot(time, curve_of(noise), line, color=colour, linewidth=width, label=label)


def collect_models(result: BreaksResult, order: int) -> dict[int, NoiseModel]:
    """Return the fitted models of one AR order, by their number of breaks."""
    models = {}
    for fit in filter(None, result.fits):
        noise = fit.noise[order]
        if noise:
            models[fit.breaks] = noise
    return models


def draw_score_line(scores: dict[int, float], order: int, axes: Axes) -> None:
    """Draw a score against the number of breaks, in the colour and marker of its AR order."""
    axes.plot(
        list(scores),
        list(scores.values()),
        marker=ORDER_MARKERS[order],
        markersize=4,
        linewidth=1,
        color=style.PALETTE[order],
        label=f"AR({order})",
    )


def draw_squares(result: BreaksResult, axes: Axes) -> None:
    """Draw every model's sum of squared residuals."""
    for order in AR_ORDERS:
        models = collect_models(result, order)
        draw_score_line({breaks: noise.ssr for breaks, noise in models.items()}, order, axes)
    style.use_whole_ticks(axes)
    style.label_axes(axes, "Sum of squared residuals", "number of breaks", "SSR")
    axes.legend()


def draw_bics(result: BreaksResult, axes: Axes) -> None:
    """Draw every model's BIC. Rejected models get an open marker, and the best one a ring."""
    for order in AR_ORDERS:
        models = collect_models(result, order)
        draw_score_line({breaks: noise.bic for breaks, noise in models.items()}, order, axes)
        marker = ORDER_MARKERS[order]
        colour = style.PALETTE[order]
        for breaks, noise in models.items():
            bic = noise.bic
            if not (noise.normal and noise.white):
                axes.plot(breaks, bic, marker, markersize=4, color=colour, markerfacecolor="white")
            if Choice(breaks, order) == result.primary:
                axes.plot(breaks, bic, "o", markersize=11, color="black", markerfacecolor="none")
    style.use_whole_ticks(axes)
    style.label_axes(axes, "BIC (open: rejected; ring: best)", "number of breaks", "BIC")
