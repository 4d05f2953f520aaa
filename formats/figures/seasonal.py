"""The figures of `seasonal`."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from trendtools.dated.series import Series
from trendtools.distributions import Z95
from trendtools.formats.figures import style
from trendtools.formats.figures.sheets import Sheet, Sheets
from trendtools.formats.summaries.seasonal import ROOTS, quantity
from trendtools.unit_roots.results import SeasonalResult

MODEL_LABELS = ("0\nnone", "1\n-1", "2\n+i, -i", "3\nall")


def seasonal_sheets(results: Sequence[tuple[SeasonalResult, Series]]) -> Sheets:
    return {
        str(number): Sheet(
            f"{series.name}: model {result.decision}, {ROOTS[result.decision]}",
            [
                *(partial(panel, result, series) for panel in (trend, pattern, irregular)),
                partial(criteria, result),
            ],
        )
        for number, (result, series) in enumerate(results, 1)
    }


def trend(result: SeasonalResult, series: Series, axes: Axes) -> None:
    time, parts = style.time_axis(axes, series.timeline), result.decomposition
    axes.plot(time, result.values, color=style.GREY, linewidth=0.7, label="readings")
    axes.plot(time, parts.trend, color=style.BLUE, label="trend")
    style.band(
        axes,
        time,
        parts.trend - Z95 * parts.trend_sd,
        parts.trend + Z95 * parts.trend_sd,
        "95% limits",
    )
    style.label(axes, "Trend", y=quantity(result, series))
    style.legend_above(axes)


def pattern(result: SeasonalResult, series: Series, axes: Axes) -> None:
    axes.plot(
        style.time_axis(axes, series.timeline),
        result.decomposition.seasonal,
        color=style.BLUE,
        linewidth=0.9,
    )
    style.zero_line(axes)
    style.label(axes, "Seasonal", y=quantity(result, series))


def irregular(result: SeasonalResult, series: Series, axes: Axes) -> None:
    style.spikes(axes, style.time_axis(axes, series.timeline), result.decomposition.irregular)
    style.label(axes, "Irregular", y=quantity(result, series))


def criteria(result: SeasonalResult, axes: Axes) -> None:
    for name, shift, colour, hatch in (
        ("aic", -0.18, style.BLUE, ""),
        ("bic", 0.18, style.ORANGE, "//"),
    ):
        values = np.array([getattr(fit, name) for fit in result.models])
        bars = axes.bar(
            np.arange(4) + shift,
            values - values.min(),
            0.34,
            color=colour,
            hatch=hatch,
            label=name.upper(),
        )
        axes.bar_label(bars, fmt="%.1f", fontsize=8)
    axes.set_xticks(range(4), MODEL_LABELS)
    axes.margins(y=0.1)
    style.label(
        axes,
        "Criteria (0 is the best)",
        "model and its seasonal unit roots",
        "excess over the lowest",
    )
    style.legend_above(axes)
