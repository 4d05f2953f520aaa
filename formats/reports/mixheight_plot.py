"""The figures of `mixheight`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Sheet, Sheets
from trendtools.formats.reports.mixheight import SoundingRow, advice, sounding_label
from trendtools.methods.mixheight.posterior import Curve, parameter_curves
from trendtools.methods.mixheight.results import MixheightResult

MOST_STATIONS = 6
PARAMETERS = {
    "T1": ("Mixed layer", "K", 1),
    "delta": ("Jump", "K", 1),
    "gamma": ("Slope above", "K/km", 1000),
}
ABOVE_GROUND = "height above ground (m)"


def mixheight_sheets(
    rows: list[SoundingRow], only: MixheightResult | None, choices: Mapping[str, Any]
) -> Sheets:
    if only:
        title, panels = sounding_label(rows[0]), [partial(profile, only), partial(posterior, only)]
        densities = [partial(parameter, curve) for curve in parameter_curves(only, choices)]
        return {
            "profile": Sheet(title, panels, panel_size=(4.2, 5.0)),
            "parameters": Sheet(title, densities, columns=3, panel_size=(3.4, 2.8)),
        }
    usable = [row for row in rows if not row.error]
    stations = list(dict.fromkeys(row.station for row in usable))
    groups = {station: [row for row in usable if row.station == station] for station in stations}
    apart = len(stations) <= MOST_STATIONS and min(map(len, groups.values())) > 1
    panels = [
        partial(over_time, name or "Soundings", group)
        for name, group in (groups if apart else {None: usable}).items()
    ]
    return {"heights": Sheet("Mixing height", panels, columns=1, panel_size=(10, 3.8))}


def height_limits(result: MixheightResult, axes: Axes) -> None:
    top = result.heights[-1] - result.surface_height
    axes.set_ylim(-0.02 * top, 1.02 * top)


def profile(result: MixheightResult, axes: Axes) -> None:
    height, split = result.heights - result.surface_height, result.index
    style.points(axes, result.theta_v, height, "levels")
    axes.plot(result.fitted[:split], height[:split], "-" if split > 1 else "s", color=style.BLUE)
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
    height_limits(result, axes)
    style.label(axes, "Profile", "virtual potential temperature (K)", ABOVE_GROUND)
    axes.legend(loc="upper left")


def posterior(result: MixheightResult, axes: Axes) -> None:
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
            linewidth=2 if len(height) < 150 else 0.8,
            label=name,
        )
    height_limits(result, axes)
    axes.set_xlim(left=0)
    style.label(axes, "Posterior of the mixing height", "probability", ABOVE_GROUND)
    axes.legend(
        loc="upper right",
        title="\n".join(f"flag: {flag}" for flag in result.flags) or None,
        alignment="left",
    )


def parameter(curve: Curve, axes: Axes) -> None:
    """Draw the posterior of one parameter, as in the paper's Figures 3 to 5."""
    title, unit, factor = PARAMETERS[curve.name]
    x, y = factor * curve.points, curve.density / factor
    axes.plot(x, y, color=style.BLUE)
    inside = (curve.points >= curve.marginal.lower) & (curve.points <= curve.marginal.upper)
    style.band(axes, x[inside], 0 * y[inside], y[inside], "95%")
    if curve.name == "delta" and x[0] <= 0 <= x[-1]:
        axes.axvline(0, color="black", linewidth=0.6)
    axes.set_ylim(bottom=0)
    axes.locator_params("x", nbins=4)
    style.label(axes, title, f"{curve.name} ({unit})", "posterior density")
    style.legend_above(axes)


def over_time(title: str, rows: list[SoundingRow], axes: Axes) -> None:
    times = np.array([row.time for row in rows], dtype="datetime64[s]")
    # Soundings from all over, years apart, read better side by side.
    dated = not np.isnat(times).any() and len({row.station for row in rows}) == 1
    x = times if dated else np.arange(1, len(rows) + 1)

    def column(name: str) -> Floats:
        return np.array([row.figures[name] for row in rows], dtype=float)

    many = len(rows) > 400
    marks: dict[str, Any] = {
        "markersize": 1.5 if many else 5,
        "rasterized": many,
        "linestyle": "none",
    }
    if not many:
        axes.vlines(
            x,
            column("set_lower_agl"),
            column("set_upper_agl"),
            color=style.SKY,
            linewidth=1.2,
            label="95% set",
        )
        axes.plot(
            x,
            column("parcel_height_agl"),
            marker="_",
            color=style.VERMILION,
            label="parcel",
            **marks,
        )
        axes.plot(
            x,
            column("richardson_height_agl"),
            marker="x",
            color=style.GREEN,
            label="Richardson",
            **marks,
        )
    fails, height = np.array([advice(row) == "no" for row in rows]), column("height_agl")
    axes.plot(
        x[fails],
        height[fails],
        marker="o",
        color=style.GREY,
        markerfacecolor="white",
        label="model does not apply",
        **marks,
    )
    axes.plot(
        x[~fails], height[~fails], marker="o", color=style.BLUE, label="mixing height", **marks
    )
    (style.date_ticks if dated else style.whole_ticks)(axes)
    style.label(
        axes, title, "time (UTC)" if dated else "sounding, in the order given", ABOVE_GROUND
    )
    style.legend_above(axes)
