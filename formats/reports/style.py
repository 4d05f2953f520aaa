"""The colours, marks and panels that the figures share.

Each NAME_plot.py draws its panels with these, so that all commands look alike.
"""

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from trendtools.arrays import Floats
from trendtools.series.timeline import CALENDAR_UNITS, Timeline
from trendtools.stats.exceedance import Exceedance

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
GREY = "#666666"
# More points than this are drawn as pixels, which keeps an SVG or PDF file small.
CROWDED = 3000
# Fewer points than these lie far enough apart for full-sized dots and for thick spikes.
FEW_DOTS = 300
FEW_SPIKES = 200
# A shorter forecast shows its points, since its dashed line would hardly be seen.
FEW_FORECASTS = 6
MAX_LABEL_LENGTH = 100
# An axis that is wider than this has room for more dates.
WIDE_AXIS_INCHES = 6
# Over fewer years than this, an axis shows dates and not years.
FEW_YEARS = 6
# An axis over a shorter span has too few whole numbers for its ticks.
WHOLE_TICKS_SPAN = 4
# The format of a date, by the number of days between the ticks.
DATE_FORMATS = {
    1 / 1440: "%Y-%m-%d\n%H:%M:%S",
    1 / 24: "%Y-%m-%d\n%H:%M",
    1: "%Y-%m-%d",
    31: "%Y-%m",
    365: "%Y",
}
SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "savefig.dpi": 150,
    "svg.hashsalt": "trendtools",
    "pdf.fonttype": 42,
    "agg.path.chunksize": 10_000,
}


def escape_label(text: str) -> str:
    """Return a user's text, kept from being read as maths."""
    printable = "".join(character if character.isprintable() else " " for character in text.strip())
    if len(printable) > MAX_LABEL_LENGTH:
        printable = printable[: MAX_LABEL_LENGTH - 3] + "..."
    return printable.replace("$", r"\$")


def label_axes(axes: Axes, title: str, x: str | None = None, y: str | None = None) -> None:
    axes.set_title(escape_label(title))
    if x is not None:
        axes.set_xlabel(escape_label(x))
    if y is not None:
        axes.set_ylabel(escape_label(y))


def use_whole_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def use_date_ticks(axes: Axes) -> None:
    """Mark the x axis with as many dates as fit without touching."""
    inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    if inches > WIDE_AXIS_INCHES:
        locator = dates.AutoDateLocator(minticks=3, maxticks=8, interval_multiples=False)
    else:
        locator = dates.AutoDateLocator(minticks=2, maxticks=5, interval_multiples=False)
    formatter = dates.AutoDateFormatter(locator)
    formatter.scaled = DATE_FORMATS
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)


def prepare_time_axis(axes: Axes, timeline: Timeline) -> NDArray[Any]:
    """Label the x axis, and return the times to draw at: dates over a few years, else numbers."""
    span = timeline.values[-1] - timeline.values[0]
    if timeline.unit in CALENDAR_UNITS and span < FEW_YEARS:
        use_date_ticks(axes)
        axes.set_xlabel("date")
        return timeline.moments(0, len(timeline.values)).astype("datetime64[s]")
    if span >= WHOLE_TICKS_SPAN:
        use_whole_ticks(axes)
    axes.set_xlabel("year" if timeline.in_years else escape_label(timeline.name))
    return timeline.values


def draw_points(
    axes: Axes, x: NDArray[Any], y: Floats, name: str | None = None, colour: str = GREY
) -> None:
    """Draw readings as dots, which are smaller where there are many."""
    if len(x) < FEW_DOTS:
        size = 3.0
    elif len(x) < CROWDED:
        size = 1.6
    else:
        size = 0.6
    axes.plot(
        x,
        y,
        "o",
        color=colour,
        markersize=size,
        markeredgewidth=0,
        label=name,
        rasterized=len(x) > CROWDED,
    )


def draw_band(
    axes: Axes, x: NDArray[Any], lower: Floats, upper: Floats, name: str | None, colour: str = BLUE
) -> None:
    """Shade an interval through time."""
    axes.fill_between(
        x,
        lower,
        upper,
        color=colour,
        alpha=0.22,
        linewidth=0,
        label=name,
        rasterized=len(x) > CROWDED,
    )


def draw_forecast(axes: Axes, x: NDArray[Any], value: Floats, lower: Floats, upper: Floats) -> None:
    line_style = ".--" if len(x) < FEW_FORECASTS else "--"
    axes.plot(x, value, line_style, color=VERMILION, label="forecast")
    draw_band(axes, x, lower, upper, None, VERMILION)
    if len(x) == 1:
        # A band over one time has no width.
        axes.vlines(x, lower, upper, color=VERMILION)


def draw_spikes(axes: Axes, x: NDArray[Any], y: Floats) -> None:
    """Draw residuals as lines from zero, or as dots where the lines would merge."""
    if len(x) > CROWDED:
        draw_points(axes, x, y, colour=BLUE)
    else:
        width = 1.2 if len(x) < FEW_SPIKES else 0.5
        axes.vlines(x, 0, np.nan_to_num(y), color=BLUE, linewidth=width)
    draw_zero_line(axes)


def draw_zero_line(axes: Axes) -> None:
    axes.axhline(0, color="black", linewidth=0.6)


def draw_legend_above(axes: Axes) -> None:
    """Put the legend beside the title, where it hides no data."""
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=6,
        borderaxespad=0,
        columnspacing=1.2,
        handlelength=1.6,
    )


def draw_chance_panel(exceedance: Exceedance, timeline: Timeline, axes: Axes) -> None:
    """Draw the panel of exceedance chances.

    `timeline` has every time of `exceedance`.
    """
    draw_chances(exceedance, prepare_time_axis(axes, timeline), timeline.step_noun, axes)


def draw_chances(exceedance: Exceedance, time: NDArray[Any], step: str, axes: Axes) -> None:
    """Draw the chance that the value of one `step`, such as a year, passes the level."""
    axes.plot(time, exceedance.chance, color=BLUE)
    draw_band(axes, time, exceedance.lower, exceedance.upper, None)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.set_ylim(bottom=0)
    side = "staying below" if exceedance.below else "exceeding"
    label_axes(axes, f"Chance of {side} {exceedance.level:g}", y=f"chance per {step}")
