"""The figures of `mixheight`, which its report loads only when a plot is asked for.

One sounding gets its profile and posteriors. Several get their heights, over time if possible.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Sheet, Sheets
from trendtools.formats.reports.mixheight import SoundingRow, format_title, judge_use
from trendtools.methods.mixheight.posterior import Curve, compute_parameter_curves
from trendtools.methods.mixheight.results import MixheightResult

# With more stations than this, a panel for each would be too many, so they share one.
MAX_STATION_PANELS = 6
# With more soundings than this, only the heights are drawn, as small dots.
MAX_DETAILED_SOUNDINGS = 400
# From this many levels, the bars of the posterior are thin, so that they stay apart.
DENSE_LEVELS = 150
# Each parameter's title, its unit, and the factor that converts it to that unit.
PARAMETERS = {
    "T1": ("Mixed layer", "K", 1),
    "delta": ("Jump", "K", 1),
    "gamma": ("Slope above", "K/km", 1000),
}
ABOVE_GROUND = "height above ground (m)"


def make_mixheight_sheets(
    rows: list[SoundingRow], sole_result: MixheightResult | None, choices: Mapping[str, Any]
) -> Sheets:
    """Return the figures by name. `sole_result` is given where there is just one sounding."""
    if sole_result:
        title = format_title(rows[0])
        panels = [partial(draw_profile, sole_result), partial(draw_posterior, sole_result)]
        curves = compute_parameter_curves(sole_result, choices)
        densities = [partial(draw_parameter, curve) for curve in curves]
        return {
            "profile": Sheet(title, panels, panel_size=(4.2, 5.0)),
            "parameters": Sheet(title, densities, columns=3, panel_size=(3.4, 2.8)),
        }
    groups = group_by_station([row for row in rows if not row.error])
    panels = [
        partial(draw_heights, station or "Soundings", group) for station, group in groups.items()
    ]
    return {"heights": Sheet("Mixing height", panels, columns=1, panel_size=(10, 3.8))}


def group_by_station(rows: list[SoundingRow]) -> dict[str | None, list[SoundingRow]]:
    """Return the rows of each panel: by station if a few have several each, or else all in one."""
    groups: dict[str | None, list[SoundingRow]] = {}
    for row in rows:
        groups.setdefault(row.station, []).append(row)
    if len(groups) <= MAX_STATION_PANELS and min(map(len, groups.values())) > 1:
        return groups
    return {None: rows}


def set_height_range(result: MixheightResult, axes: Axes) -> None:
    """Give the profile and the posterior the same vertical axis, so that they line up."""
    top = result.heights[-1] - result.surface_height
    axes.set_ylim(-0.02 * top, 1.02 * top)


def draw_profile(result: MixheightResult, axes: Axes) -> None:
    """Draw the levels and the fit, with lines at the mixing height and the classical estimates."""
    height = result.heights - result.surface_height
    split = result.index
    style.draw_points(axes, result.theta_v, height, "levels")
    # A layer of one level has no length, so it is drawn as a square.
    layer_style = "-" if split > 1 else "s"
    axes.plot(result.fitted[:split], height[:split], layer_style, color=style.BLUE)
    axes.plot(result.fitted[split:], height[split:], color=style.BLUE, label="fit")
    for name, level, colour, dashes in (
        ("mixing height", result.height_agl, style.VERMILION, "-"),
        ("parcel", result.parcel_height_agl, style.GREEN, "--"),
        ("Richardson 0.25", result.richardson_height_agl, style.PURPLE, ":"),
    ):
        if level is not None:
            axes.axhline(
                level, color=colour, linestyle=dashes, linewidth=1.1, label=f"{name}, {level:.0f} m"
            )
    set_height_range(result, axes)
    style.label_axes(axes, "Profile", "virtual potential temperature (K)", ABOVE_GROUND)
    axes.legend(loc="upper left")


def draw_posterior(result: MixheightResult, axes: Axes) -> None:
    """Draw each level's probability as a bar. The two highest levels have none."""
    height = result.heights[:-2] - result.surface_height
    inside = np.isin(result.heights[:-2], result.credible_set_heights)
    for chosen, colour, name in (
        (~inside, style.GREY, "other levels"),
        (inside, style.VERMILION, "95% set"),
    ):
        axes.hlines(
            height[chosen],
            0,
            result.pmf[chosen],
            color=colour,
            linewidth=2 if len(height) < DENSE_LEVELS else 0.8,
            label=name,
        )
    set_height_range(result, axes)
    axes.set_xlim(left=0)
    style.label_axes(axes, "Posterior of the mixing height", "probability", ABOVE_GROUND)
    flag_lines = "\n".join(f"flag: {flag}" for flag in result.flags)
    axes.legend(loc="upper right", title=flag_lines or None, alignment="left")


def draw_parameter(curve: Curve, axes: Axes) -> None:
    """Draw the posterior of one parameter, as in Figures 3 to 5 of Christen and Salcido."""
    title, unit, factor = PARAMETERS[curve.name]
    x = factor * curve.points
    y = curve.density / factor
    axes.plot(x, y, color=style.BLUE)
    inside = (curve.points >= curve.marginal.lower) & (curve.points <= curve.marginal.upper)
    style.draw_band(axes, x[inside], 0 * y[inside], y[inside], "95%")
    if curve.name == "delta" and x[0] <= 0 <= x[-1]:
        axes.axvline(0, color="black", linewidth=0.6)
    axes.set_ylim(bottom=0)
    axes.locator_params("x", nbins=4)
    style.label_axes(axes, title, f"{curve.name} ({unit})", "posterior density")
    style.draw_legend_above(axes)


def gather_column(rows: list[SoundingRow], name: str) -> Floats:
    """Return one number of every sounding, with NaN where it has none."""
    return np.array([row.numbers[name] for row in rows], dtype=float)


def draw_heights(title: str, rows: list[SoundingRow], axes: Axes) -> None:
    """Draw the mixing heights of several soundings, with hollow marks where the model fails."""
    times = np.array([row.time for row in rows], dtype="datetime64[s]")
    # Soundings from different stations may be years apart, and read better side by side.
    is_over_time = not np.isnat(times).any() and len({row.station for row in rows}) == 1
    x = times if is_over_time else np.arange(1, len(rows) + 1)

    is_crowded = len(rows) > MAX_DETAILED_SOUNDINGS
    marker_size = 1.5 if is_crowded else 5
    draw_marks = partial(axes.plot, markersize=marker_size, rasterized=is_crowded, linestyle="none")
    if not is_crowded:
        lower = gather_column(rows, "set_lower_agl")
        upper = gather_column(rows, "set_upper_agl")
        axes.vlines(x, lower, upper, color=style.SKY, linewidth=1.2, label="95% set")
        parcel = gather_column(rows, "parcel_height_agl")
        draw_marks(x, parcel, marker="_", color=style.VERMILION, label="parcel")
        richardson = gather_column(rows, "richardson_height_agl")
        draw_marks(x, richardson, marker="x", color=style.GREEN, label="Richardson")

    height = gather_column(rows, "height_agl")
    fails = np.array([judge_use(row) == "no" for row in rows])
    draw_marks(
        x[fails],
        height[fails],
        marker="o",
        color=style.GREY,
        markerfacecolor="white",
        label="model does not apply",
    )
    draw_marks(x[~fails], height[~fails], marker="o", color=style.BLUE, label="mixing height")
    if is_over_time:
        style.use_date_ticks(axes)
        style.label_axes(axes, title, "time (UTC)", ABOVE_GROUND)
    else:
        style.use_whole_ticks(axes)
        style.label_axes(axes, title, "sounding, in the order given", ABOVE_GROUND)
    style.draw_legend_above(axes)
