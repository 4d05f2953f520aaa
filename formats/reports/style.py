"""The colours, marks and panels that the figures share."""

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from trendtools.arrays import Floats
from trendtools.series.timeline import CALENDAR, Timeline
from trendtools.stats.exceedance import Exceedance

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
GREY = "#666666"
CROWDED = 3000
# By the days between ticks.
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


def literal(text: str) -> str:
    """Return a user's text, kept from being read as maths."""
    printable = "".join(character if character.isprintable() else " " for character in text.strip())
    return (printable if len(printable) <= 100 else printable[:97] + "...").replace("$", r"\$")


def label(axes: Axes, title: str, x: str | None = None, y: str | None = None) -> None:
    axes.set_title(literal(title))
    if x is not None:
        axes.set_xlabel(literal(x))
    if y is not None:
        axes.set_ylabel(literal(y))


def whole_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def date_ticks(axes: Axes) -> None:
    wide = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi > 6
    locator = dates.AutoDateLocator(
        minticks=3 if wide else 2, maxticks=8 if wide else 5, interval_multiples=False
    )
    formatter = dates.AutoDateFormatter(locator)
    formatter.scaled = DATE_FORMATS
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)


def time_axis(axes: Axes, timeline: Timeline) -> NDArray[Any]:
    """Label the x axis, and return the times to draw at: dates over a few years, else numbers."""
    span = timeline.values[-1] - timeline.values[0]
    if timeline.unit in CALENDAR and span < 6:
        date_ticks(axes)
        axes.set_xlabel("date")
        return timeline.moments(0, len(timeline.values)).astype("datetime64[s]")
    if span >= 4:
        whole_ticks(axes)
    axes.set_xlabel("year" if timeline.in_years else literal(timeline.name))
    return timeline.values


def points(
    axes: Axes, x: NDArray[Any], y: Floats, name: str | None = None, colour: str = GREY
) -> None:
    size = 3 if len(x) < 300 else 1.6 if len(x) < CROWDED else 0.6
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


def band(
    axes: Axes, x: NDArray[Any], lower: Floats, upper: Floats, name: str | None, colour: str = BLUE
) -> None:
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


def forecast(axes: Axes, x: NDArray[Any], value: Floats, lower: Floats, upper: Floats) -> None:
    axes.plot(x, value, ".--" if len(x) < 6 else "--", color=VERMILION, label="forecast")
    band(axes, x, lower, upper, None, VERMILION)
    if len(x) == 1:
        axes.vlines(x, lower, upper, color=VERMILION)


def spikes(axes: Axes, x: NDArray[Any], y: Floats) -> None:
    if len(x) > CROWDED:
        points(axes, x, y, colour=BLUE)
    else:
        axes.vlines(x, 0, np.nan_to_num(y), color=BLUE, linewidth=1.2 if len(x) < 200 else 0.5)
    zero_line(axes)


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color="black", linewidth=0.6)


def legend_above(axes: Axes) -> None:
    """Put the legend beside the title, where it hides no data."""
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=6,
        borderaxespad=0,
        columnspacing=1.2,
        handlelength=1.6,
    )


def chance_panel(found: Exceedance, timeline: Timeline, axes: Axes) -> None:
    """Draw the panel of exceedance chances.

    `timeline` has every time of `found`.
    """
    draw_chances(found, time_axis(axes, timeline), timeline.step_noun, axes)


def draw_chances(found: Exceedance, time: NDArray[Any], step: str, axes: Axes) -> None:
    axes.plot(time, found.chance, color=BLUE)
    band(axes, time, found.lower, found.upper, None)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.set_ylim(bottom=0)
    side = "staying below" if found.below else "exceeding"
    label(axes, f"Chance of {side} {found.level:g}", y=f"chance per {step}")
