"""The sheet that helps to choose a transformation and a trend, and to check the innovations."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from trendtools.arrays import Floats
from trendtools.dated.timeline import Timeline
from trendtools.diagnostics import autocorrelations
from trendtools.distributions import Z95
from trendtools.formats.figures import style
from trendtools.formats.figures.sheets import Sheet

LAGS = 25
GROUP = 10


def diagnostics_sheet(
    title: str, timeline: Timeline, quantity: str, measured: Floats, innovations: Floats
) -> Sheet:
    panels = [
        partial(with_parabola, timeline, quantity, measured),
        partial(range_mean, measured),
        partial(correlogram, "readings", measured),
        partial(correlogram, "first differences", np.diff(measured)),
        partial(correlogram, "second differences", np.diff(measured, 2)),
        partial(correlogram, "innovations", innovations),
        partial(normal_plot, innovations),
        partial(lag_plot, innovations),
    ]
    return Sheet(f"{title.strip()}: diagnostics", panels, panel_size=(4.8, 2.5))


def with_parabola(timeline: Timeline, quantity: str, measured: Floats, axes: Axes) -> None:
    time, present = style.time_axis(axes, timeline)[: len(measured)], ~np.isnan(measured)
    style.points(axes, time, measured)
    if present.sum() > 3:
        steps = np.arange(len(measured))
        axes.plot(
            time,
            np.polynomial.Polynomial.fit(steps[present], measured[present], 2)(steps),
            color=style.BLUE,
        )
    style.label(axes, "Readings and a parabola", y=quantity)


def range_mean(measured: Floats, axes: Axes) -> None:
    present = measured[~np.isnan(measured)]
    groups = present[: len(present) // GROUP * GROUP].reshape(-1, GROUP)
    if len(groups):
        style.points(axes, groups.mean(axis=1), groups.std(axis=1, ddof=1), colour=style.BLUE)
    style.label(
        axes,
        "Range-mean plot (a rise suggests a log)",
        f"mean of {GROUP} readings",
        "standard deviation",
    )


def correlogram(name: str, series: Floats, axes: Axes) -> None:
    count = int(np.count_nonzero(~np.isnan(series)))
    if count > 3:
        lags = min(LAGS, count - 2)
        style.spikes(axes, np.arange(1, lags + 1), autocorrelations(series, lags))
        axes.axhspan(-Z95 / count**0.5, Z95 / count**0.5, color=style.GREY, alpha=0.18, linewidth=0)
    style.whole_ticks(axes)
    style.label(axes, f"Autocorrelation of the {name}", "lag", "correlation")


def normal_plot(innovations: Floats, axes: Axes) -> None:
    ordered = np.sort(innovations[~np.isnan(innovations)])
    style.points(
        axes,
        ndtri((np.arange(len(ordered)) + 0.5) / max(len(ordered), 1)),
        ordered,
        colour=style.BLUE,
    )
    axes.axline((0, 0), slope=1, color="black", linewidth=0.6)
    style.label(
        axes, "Normal plot of the innovations", "normal quantile", "standardised innovation"
    )


def lag_plot(innovations: Floats, axes: Axes) -> None:
    style.points(axes, innovations[:-1], innovations[1:], colour=style.BLUE)
    style.label(
        axes,
        "Lag plot of the innovations",
        "innovation one step earlier",
        "standardised innovation",
    )
