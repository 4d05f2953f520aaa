"""The figures of `seasonal`: the parts of each series, and the evidence for its decision.

`seasonal.make_joint_report` calls `make_seasonal_sheets` when a figure is asked for. A sheet is one
figure. Each of its panels is a `draw_` function that is given all its arguments but the axes.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Panel, Sheet, Sheets
from trendtools.formats.reports.seasonal_wording import (
    MONTHLY_HARMONICS,
    ResultWithSeries,
    describe_decision,
    find_best_of_each_step,
    format_monthly_roots,
    name_quantity,
)
from trendtools.methods.seasonal.results import SeasonalResult
from trendtools.methods.seasonal.seasons import MONTHLY
from trendtools.series.series import Series
from trendtools.stats.distributions import Z95

# Each quarterly model is labelled with its number, above its seasonal unit roots.
MODEL_LABELS = ("0\nnone", "1\n-1", "2\n+i, -i", "3\nall")
# The bars of AIC and BIC stand this far to either side of their model, and just clear each other.
BAR_SHIFT = 0.18
BAR_WIDTH = 0.34
# The axis of the moduli reaches this far above the highest bar, to leave room for its label.
HEADROOM = 1.15


def make_seasonal_sheets(fitted: Sequence[ResultWithSeries]) -> Sheets:
    """Return a figure for each series, named by its number from 1."""
    return {
        str(number): make_sheet(result, series) for number, (result, series) in enumerate(fitted, 1)
    }


def make_sheet(result: SeasonalResult, series: Series) -> Sheet:
    """Return the figure of one series: its parts, and the comparison that made the decision."""
    panels: list[Panel] = [partial(draw_trend, result, series)]
    if result.has_season:
        panels.append(partial(draw_pattern, result, series))
    panels.append(partial(draw_irregular, result, series))
    if not result.has_season:
        panels.append(partial(draw_season_evidence, result))
    elif result.period == MONTHLY:
        panels.append(partial(draw_moduli, result))
        panels.append(partial(draw_season_evidence, result))
    else:
        panels.append(partial(draw_criteria, result))
    return Sheet(f"{series.name}: {describe_decision(result)}", panels)


def draw_trend(result: SeasonalResult, series: Series, axes: Axes) -> None:
    """Draw the readings and the smoothed trend, with its 95% confidence interval."""
    time = style.prepare_time_axis(axes, series.timeline)
    trend = result.decomposition.trend
    margin = Z95 * result.decomposition.trend_sd
    axes.plot(time, result.values, color=style.GREY, linewidth=0.7, label="readings")
    axes.plot(time, trend, color=style.BLUE, label="trend")
    style.draw_band(axes, time, trend - margin, trend + margin, "95% limits")
    style.label_axes(axes, "Trend", y=name_quantity(result, series))
    style.draw_legend_above(axes)


def draw_pattern(result: SeasonalResult, series: Series, axes: Axes) -> None:
    """Draw the smoothed seasonal part over time."""
    time = style.prepare_time_axis(axes, series.timeline)
    axes.plot(time, result.decomposition.seasonal, color=style.BLUE, linewidth=0.9)
    style.draw_zero_line(axes)
    style.label_axes(axes, "Seasonal", y=name_quantity(result, series))


def draw_irregular(result: SeasonalResult, series: Series, axes: Axes) -> None:
    """Draw what the trend and the seasonal part leave of each reading."""
    time = style.prepare_time_axis(axes, series.timeline)
    style.draw_spikes(axes, time, result.decomposition.irregular)
    style.label_axes(axes, "Irregular", y=name_quantity(result, series))


def draw_criteria(result: SeasonalResult, axes: Axes) -> None:
    """Draw AIC and BIC of the four quarterly models. Only differences matter, so the best is 0."""
    places = np.arange(len(MODEL_LABELS))

    def draw_bars(name: str, values: list[float], shift: float, colour: str, hatch: str) -> None:
        excess = np.array(values) - np.min(values)
        bars = axes.bar(places + shift, excess, BAR_WIDTH, color=colour, hatch=hatch, label=name)
        axes.bar_label(bars, fmt="%.1f", fontsize=8)

    draw_bars("AIC", [fit.aic for fit in result.models], -BAR_SHIFT, style.BLUE, hatch="")
    draw_bars("BIC", [fit.bic for fit in result.models], BAR_SHIFT, style.ORANGE, hatch="//")
    axes.set_xticks(places, MODEL_LABELS)
    axes.margins(y=0.1)
    style.label_axes(
        axes,
        "Criteria (0 is the best)",
        "model and its seasonal unit roots",
        "excess over the lowest",
    )
    style.draw_legend_above(axes)


def draw_moduli(result: SeasonalResult, axes: Axes) -> None:
    """Draw the modulus of each harmonic in the chosen monthly model, and mark the unit roots."""
    fit = result.model(result.decision)
    harmonics = np.array(MONTHLY_HARMONICS)
    moduli = np.array(fit.moduli)
    is_unit_root = np.isin(harmonics, fit.unit_roots)
    for is_shown, name, colour, hatch in (
        (is_unit_root, "unit root", style.BLUE, ""),
        (~is_unit_root, "estimated", style.ORANGE, "//"),
    ):
        if is_shown.any():
            bars = axes.bar(
                harmonics[is_shown], moduli[is_shown], 0.6, color=colour, hatch=hatch, label=name
            )
            axes.bar_label(bars, fmt="%.4g", fontsize=8)
    axes.set_xticks(harmonics, [f"{harmonic}\n({MONTHLY / harmonic:g})" for harmonic in harmonics])
    axes.set_ylim(0, HEADROOM * max(1.0, moduli.max()))
    style.label_axes(axes, "Moduli", "harmonic (months in a cycle)", "modulus")
    style.draw_legend_above(axes)


def draw_season_evidence(result: SeasonalResult, axes: Axes) -> None:
    """Draw the conditional BIC of the best seasonal models beside that of trend plus noise."""
    if result.period == MONTHLY:
        x_label = "harmonics with a unit root"
        bics = {format_monthly_roots(fit.model): fit.bic for fit in find_best_of_each_step(result)}
    else:
        x_label = "model"
        # The result's own fits may be under the paper's likelihood, whose BIC does not compare.
        bics = {"best seasonal model": result.no_season.bic - result.season_evidence}
    bics["no season"] = result.no_season.bic
    excess = np.array(list(bics.values())) - min(bics.values())
    bars = axes.bar(range(len(bics)), excess, 0.5, color=style.BLUE)
    axes.bar_label(bars, fmt="%.1f", fontsize=8)
    axes.set_xticks(range(len(bics)), list(bics))
    axes.margins(y=0.15)
    style.label_axes(
        axes, "Criteria: conditional BIC (0 is the best)", x_label, "excess over the lowest"
    )
