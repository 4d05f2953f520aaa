"""The figures of `breaks`."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from trendtools.dated.series import Series
from trendtools.formats.figures import style
from trendtools.formats.figures.sheets import Sheet, Sheets
from trendtools.formats.summaries.wording import counted
from trendtools.piecewise.noise import AR_ORDERS
from trendtools.piecewise.results import BreaksResult, Choice, Fit


def breaks_sheets(result: BreaksResult, series: Series) -> Sheets:
    panels = [
        partial(primary, result, series),
        *(partial(each_fit, fit, series) for fit in filter(None, result.fits)),
        partial(scores, result, "ssr", "Sum of squared residuals"),
        partial(scores, result, "bic", "BIC (open: rejected; ring: best)"),
    ]
    return {"breaks": Sheet(series.name, panels, columns=4, lead=True, panel_size=(2.9, 2.6))}


def each_fit(fit: Fit, series: Series, axes: Axes) -> None:
    time = style.time_axis(axes, series.timeline)
    style.points(axes, time, series.values, "readings")
    knots = np.searchsorted(series.timeline.values, fit.times)
    axes.plot(
        time,
        fit.trend,
        "-o",
        markevery=knots.tolist(),
        markersize=4,
        color=style.BLUE,
        label="trend",
    )
    style.label(axes, counted(fit.breaks, "break"), y=series.caption)


def primary(result: BreaksResult, series: Series, axes: Axes) -> None:
    fit, noise = result.model(result.primary)
    each_fit(fit, series, axes)
    time, values = style.time_axis(axes, series.timeline), series.timeline.values
    for index, when in enumerate(fit.times):
        place = int(np.searchsorted(values, when))
        axes.axvline(time[place], color=style.VERMILION, linewidth=0.8)
        name = series.timeline.label(place)
        axes.annotate(
            name,
            (time[place], 1),
            (3, -10),
            ("data", "axes fraction"),
            "offset points",
            color=style.VERMILION,
        )
        if noise.monte_carlo and np.isfinite(sd := noise.monte_carlo[-1].times_sd[index]):
            ends = np.interp([when - sd, when + sd], values, axes.convert_xunits(time))
            axes.axvspan(
                *ends,
                color=style.VERMILION,
                alpha=0.15,
                linewidth=0,
                label=None if index else "break +/- 1 sd",
            )
    noise_name = f"AR({noise.ar})" if noise.ar else "white"
    style.label(axes, f"Best model: {counted(fit.breaks, 'break')}, {noise_name} noise")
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
