"""The figure of `trend`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Panel, Sheet, Sheets
from trendtools.formats.reports.style import draw_chances
from trendtools.methods.trend.description import Naming, SeasonalPart
from trendtools.methods.trend.results import Extremes, TrendResult
from trendtools.series.calendar import MONTH_NAMES
from trendtools.stats.exceedance import Exceedance

PALE = "#A3A3A3"
# Readings that range this much wider than the blocks would flatten the trend, and get a panel.
SWAMPING = 2.5


def name_months(axes: Axes) -> None:
    axes.set_xticks(np.arange(12) / 12, [name[:3] for name in MONTH_NAMES])


class Painter:
    def __init__(self, result: TrendResult, naming: Naming) -> None:
        self.result, self.naming, self.table = result, naming, result.table
        self.timeline, self.quantity = naming.blocks.timeline, naming.blocks.caption
        if baseline := result.baseline:
            self.quantity += f", relative to {baseline.period}"
            if readings := naming.readings:
                values = readings.values
                values = values / np.exp(baseline.value) if result.log else values - baseline.value
                self.naming = naming._replace(readings=readings._replace(values=values))

    def time(self, axes: Axes, times: Floats) -> NDArray[Any]:
        """Return where to draw these times: at dates over a few years, else at the numbers."""
        if style.time_axis(axes, self.timeline).dtype.kind != "M":
            return times
        years = np.floor(times).astype(np.int64) - 1970
        begin, end = ((years + more).astype("M8[Y]").astype("M8[s]") for more in (0, 1))
        return np.asarray(begin + (end - begin) * (times % 1))

    def level(self, values: Floats) -> Floats:
        return np.exp(np.minimum(values, 700)) if self.result.log else values

    def difference(self, values: Floats) -> Floats:
        return 100 * np.expm1(np.minimum(values, 700)) if self.result.log else values

    def swamps(self) -> bool:
        readings = self.naming.readings
        if readings is None or self.result.per is None:
            return False
        blocks = self.level(self.table.measured)
        return bool(np.ptp(np.append(readings.values, blocks)) > SWAMPING * np.ptp(blocks))

    def readings(self, axes: Axes, name: str | None, colour: str) -> None:
        """Draw the readings. One beyond a limit of detection is an open mark at that limit."""
        readings = self.naming.readings
        assert readings
        time, values = self.time(axes, readings.timeline.values), readings.values
        sides = np.zeros(len(values)) if readings.sides is None else readings.sides
        style.points(axes, time[sides == 0], values[sides == 0], name, colour)
        for side, mark, word in ((-1, "v", "below"), (1, "^", "above")):
            if (hidden := sides == side).any():
                look: dict[str, Any] = {
                    "markersize": 3.5,
                    "markeredgewidth": 0.5,
                    "fillstyle": "none",
                }
                axes.plot(
                    time[hidden],
                    values[hidden],
                    mark,
                    color=style.GREY,
                    label=f"{word} limit",
                    **look,
                )

    def main(self, axes: Axes) -> None:
        table, result, readings = self.table, self.result, self.naming.readings
        time = self.time(axes, table.time)
        are_averaged = readings is not None and len(readings.values) > len(time)
        if readings and are_averaged and not self.swamps():
            self.readings(axes, "readings", PALE)
        if readings and not are_averaged and result.censored:
            self.readings(axes, "readings", style.GREY)
        else:
            name = self.naming.blocks_noun(result.n > result.blocks)
            style.points(axes, time, self.level(table.measured), name)
        if result.errors is not None:
            low, high = (self.level(table.measured + side * result.errors) for side in (-1, 1))
            axes.vlines(
                time, low, high, color=PALE, linewidth=0.8, zorder=1, label="standard errors"
            )
        if result.weights and not result.counts:
            fitted = self.level(table.measured - table.residual - table.season)
            axes.plot(
                time, fitted, color=style.ORANGE, linewidth=0.9, label="with regressors and shifts"
            )
        axes.plot(time, self.level(table.trend), color=style.BLUE, linewidth=1.8, label="trend")
        style.band(axes, time, self.level(table.lower), self.level(table.upper), "95% limits")
        if result.outliers:
            far = np.isin(table.time, result.outliers)
            at = time[far], self.level(table.measured[far])
            axes.scatter(*at, s=50, facecolors="none", edgecolors=style.VERMILION, label="outliers")
        if found := result.forecast:
            value, lower, upper = map(self.level, (found.value, found.lower, found.upper))
            style.forecast(axes, self.time(axes, found.time), value, lower, upper)
        self.draw_answers(axes)
        if result.log and np.log(20) < table.measured.max() - table.measured.min() < np.inf:
            axes.set_yscale("log")
        style.label(axes, "Trend", y=self.quantity)
        style.legend_above(axes)

    def draw_answers(self, axes: Axes) -> None:
        """Draw the baseline, the compared periods, Sen's line and the level that is reached."""
        result, table = self.result, self.table
        thin: dict[str, Any] = {"color": "black", "linewidth": 0.8}
        if result.baseline:
            axes.axhline(float(result.log), **thin)
        for number, times in enumerate(self.naming.periods):
            mean = self.level(np.full(2, np.interp(times, table.time, table.trend).mean()))
            if len(times) > 1 and times[-1] <= table.time[-1]:
                label = None if number else "means compared"
                axes.plot(
                    self.time(axes, times[[0, -1]]), mean, color="black", linewidth=2.5, label=label
                )
        if (ranks := result.kendall) and np.isfinite(ranks.slope):
            ends, middle = table.time[[0, -1]], np.median(table.trend - ranks.slope * table.time)
            line = self.level(middle + ranks.slope * ends)
            axes.plot(self.time(axes, ends), line, linestyle="--", label="Sen's slope", **thin)
        if (found := result.reaches) and found.time is not None:
            last = max(found.time, table.time[-1]) + np.ptp(table.time) / 10
            upper = last if found.upper is None else found.upper
            at = self.time(axes, np.array([found.lower, found.time, upper], float))
            if found.upper is None:
                axes.plot(at[-1], found.level, ">", color=style.VERMILION, markersize=4)
            axes.axhline(found.level, linestyle=":", **thin)
            marks: dict[str, Any] = {
                "marker": "D",
                "markevery": [1],
                "label": f"reaches {found.level:g}",
            }
            axes.plot(at, np.full(3, found.level), color=style.VERMILION, **marks)

    def all_readings(self, axes: Axes) -> None:
        readings = self.naming.readings
        assert readings
        self.readings(axes, None, PALE)
        if self.result.censored:
            style.legend_above(axes)
        time, blocks = self.time(axes, self.table.time), self.level(self.table.measured)
        if self.naming.block.endswith("sum"):
            style.label(axes, "The readings", y=self.quantity)
            return
        style.points(axes, time, blocks)
        style.label(
            axes, f"The readings, and their {self.naming.blocks_noun(True)}", y=self.quantity
        )

    def with_limits(self, title: str, unit: str, curves: tuple[Floats, ...], axes: Axes) -> None:
        time, (value, lower, upper) = self.time(axes, self.table.time), map(self.difference, curves)
        axes.plot(time, value, color=style.BLUE)
        style.band(axes, time, lower, upper, None)
        style.zero_line(axes)
        style.label(axes, title, y=unit)

    def residuals(self, axes: Axes) -> None:
        style.spikes(axes, self.time(axes, self.table.time), self.table.residual)
        title = "Working residuals of the counts" if self.result.counts else "Residuals"
        style.label(axes, title, y="on the ln scale" if self.result.log else self.amount)

    @property
    def amount(self) -> str:
        return "%" if self.result.log else self.naming.blocks.units or "difference"

    def season(self, part: SeasonalPart, axes: Axes) -> None:
        """Draw a fitted season or cycle over the blocks less all else that was fitted."""
        table = self.table
        is_annual = self.naming.is_dated and part.period == 1
        phase = ((table.time if is_annual else part.phases) + 1e-9) % 1
        order = np.argsort(phase)
        style.points(axes, phase, self.difference(part.values + table.residual), colour=PALE)
        axes.plot(phase[order], self.difference(part.values)[order], color=style.BLUE)
        style.zero_line(axes)
        if is_annual:
            name_months(axes)
            style.label(axes, "Seasonal cycle", "", self.amount)
        else:
            style.label(axes, part.name.capitalize(), "phase of the cycle", self.amount)

    def monthly_means(self, axes: Axes) -> None:
        readings = self.naming.readings
        assert readings
        times = readings.timeline.values
        left = readings.values - np.interp(times, self.table.time, self.level(self.table.measured))
        months = np.floor(12 * times + 1e-6).astype(np.intp) % 12
        if readings.timeline.is_calendar:
            months = readings.timeline.moments(0, len(times)).astype("M8[M]").astype(np.intp) % 12
        counts = np.bincount(months, minlength=12)
        means = np.bincount(months, left, 12) / np.where(counts, counts, np.nan)
        axes.plot(
            np.arange(12) / 12, means - np.nanmean(means), "o-", color=style.BLUE, markersize=3
        )
        name_months(axes)
        style.zero_line(axes)
        style.label(axes, "Seasonal cycle", "", self.naming.blocks.units or "the readings' units")

    def return_levels(self, found: Extremes, axes: Axes) -> None:
        """Draw the curve, and the blocks as they would be on the trend of the last one."""
        table, sign = self.table, -1 if found.minima else 1
        moved = np.sort(
            sign * (table.residual + (table.measured - table.residual - table.season)[-1])
        )
        periods = (len(moved) + 1) / np.arange(len(moved), 0, -1)
        shown = found.periods <= max(
            10 * len(moved), *(one.period for one in self.result.return_levels), 0
        )
        levels, lower, upper = (
            self.level(one[shown]) for one in (found.levels, found.lower, found.upper)
        )
        axes.plot(found.periods[shown], levels, color=style.BLUE)
        style.band(axes, found.periods[shown], lower, upper, None)
        style.points(axes, periods, self.level(sign * moved))
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        unit = "years" if self.result.return_levels else "blocks"
        title = f"Return levels in {self.timeline.label(-1)}"
        style.label(axes, title, f"return period in {unit}", self.quantity)

    def chances(self, found: Exceedance, axes: Axes) -> None:
        draw_chances(found, self.time(axes, found.time), self.naming.block, axes)


def trend_sheets(result: TrendResult, naming: Naming) -> Sheets:
    paint, table = Painter(result, naming), result.table
    per = f"{paint.amount.replace('difference', 'change')} per {naming.rate_unit}"
    last = paint.timeline.label(-1)
    rates = (table.rate, table.rate_lower, table.rate_upper)
    changes = (table.change, table.change_lower, table.change_upper)
    panels: list[Panel] = [
        paint.main,
        partial(paint.with_limits, "Rate of change", per, rates),
        partial(paint.with_limits, f"Change from each time to {last}", paint.amount, changes),
        paint.residuals,
    ]
    if result.extremes:
        panels.insert(1, partial(paint.return_levels, result.extremes))
    has_months = result.per == "year" and result.n > 2 * result.blocks and not result.extremes
    seasons = naming.seasons
    if naming.period and not seasons:
        # A result of release 1.2 or earlier has one season, which is not listed.
        phases = (table.time - table.time[0]) / naming.period
        seasons = [SeasonalPart("the cycle", naming.period, phases, table.season)]
    panels += [partial(paint.season, part) for part in seasons]
    if has_months and naming.readings:
        panels.append(paint.monthly_means)
    if paint.swamps():
        panels.append(paint.all_readings)
    panels += [partial(paint.chances, found) for found in (result.exceed, result.below) if found]
    return {"trend": Sheet(naming.blocks.name, panels, lead=True)}
