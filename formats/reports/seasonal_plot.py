"""The figures of `seasonal`."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Sheet, Sheets
from trendtools.formats.reports.seasonal import answer, best_of_each_step, listed, quantity
from trendtools.methods.seasonal.results import SeasonalResult
from trendtools.methods.seasonal.seasons import MONTHLY
from trendtools.series.series import Series
from trendtools.stats.distributions import Z95

MODEL_LABELS = ("0\nnone", "1\n-1", "2\n+i, -i", "3\nall")


def seasonal_sheets(results: Sequence[tuple[SeasonalResult, Series]]) -> Sheets:
    return {str(number): sheet(*pair) for number, pair in enumerate(results, 1)}


def sheet(result: SeasonalResult, series: Series) -> Sheet:
    parts = (trend, pattern, irregular) if result.has_season else (trend, irregular)
    if not result.has_season:
        choice = [against_no_season]
    elif result.period == MONTHLY:
        choice = [moduli, against_no_season]
    else:
        choice = [criteria]
    return Sheet(
        f"{series.name}: {answer(result)}",
        [
            *(partial(panel, result, series) for panel in parts),
            *(partial(panel, result) for panel in choice),
        ],
    )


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


def moduli(result: SeasonalResult, axes: Axes) -> None:
    fit = result.model(result.decision)
    harmonics, heights = np.arange(1, 7), np.array(fit.moduli)
    fixed = np.isin(harmonics, fit.unit_roots)
    for shown, name, colour, hatch in (
        (fixed, "unit root", style.BLUE, ""),
        (~fixed, "estimated", style.ORANGE, "//"),
    ):
        if shown.any():
            bars = axes.bar(
                harmonics[shown], heights[shown], 0.6, color=colour, hatch=hatch, label=name
            )
            axes.bar_label(bars, fmt="%.4g", fontsize=8)
    axes.set_xticks(harmonics, [f"{one}\n({MONTHLY / one:g})" for one in harmonics])
    axes.set_ylim(0, 1.15 * max(1.0, heights.max()))
    style.label(axes, "Moduli", "harmonic (months in a cycle)", "modulus")
    style.legend_above(axes)


def against_no_season(result: SeasonalResult, axes: Axes) -> None:
    """Draw the conditional BIC of the seasonal models beside that of no season."""
    scores = {"best seasonal model": result.no_season.bic - result.season_evidence}
    if result.period == MONTHLY:
        scores = {listed(fit.model, MONTHLY): fit.bic for fit in best_of_each_step(result)}
    scores["no season"] = result.no_season.bic
    excess = np.array(list(scores.values())) - min(scores.values())
    bars = axes.bar(range(len(scores)), excess, 0.5, color=style.BLUE)
    axes.bar_label(bars, fmt="%.1f", fontsize=8)
    axes.set_xticks(range(len(scores)), list(scores))
    axes.margins(y=0.15)
    models = "harmonics with a unit root" if result.period == MONTHLY else "model"
    style.label(axes, "Criteria: conditional BIC (0 is the best)", models, "excess over the lowest")
