"""The figure of `trend`: a wide panel of the trend, and smaller ones for what the result holds.

`make_report` in `trend.py` loads this module only when a figure is asked for. `make_trend_sheets`
chooses the panels, each of which is a function that draws on the axes that it is given.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from trendtools.arrays import MAX_EXPONENT, Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.figures import Panel, Sheet, Sheets
from trendtools.formats.reports.style import draw_chances
from trendtools.methods.trend.description import Naming, SeasonalPart
from trendtools.methods.trend.results import Extremes, Passage, TrendResult
from trendtools.series.calendar import MONTH_NAMES
from trendtools.series.series import Series
from trendtools.stats.exceedance import Exceedance

# This is the grey of all that stays in the background.
PALE = "#A3A3A3"
THIN_LINE = 0.8
# Readings that range this much wider than the blocks would flatten the trend, and get a panel.
WIDE_READINGS = 2.5
# After a log, blocks that range over more than this factor get a logarithmic axis.
LOG_AXIS_FACTOR = 20
# Return levels are drawn up to so many times the length of the record, or further if asked.
RECORD_LENGTHS_SHOWN = 10
# Yearly means get a panel of the season if they have more readings each than this.
READINGS_FOR_A_SEASON = 2
# The side of a detection limit on which a reading lies, with its marker and its word.
NON_DETECT_MARKS = ((-1, "v", "below"), (1, "^", "above"))


def label_months(axes: Axes) -> None:
    """Name the months along an axis that runs from 0 to 1."""
    axes.set_xticks(np.arange(12) / 12, [name[:3] for name in MONTH_NAMES])


class TrendPainter:
    """Draws the panels of one result, in the readings' own units.

    `readings` are those that were averaged to the blocks, if they are known. Like the result's
    levels, they are relative to any baseline. `quantity` is the label of an axis of levels.
    """

    def __init__(self, result: TrendResult, naming: Naming) -> None:
        self.result = result
        self.naming = naming
        self.table = result.table
        self.timeline = naming.blocks.timeline
        self.quantity = naming.blocks.caption
        self.readings = naming.readings
        if result.baseline:
            self.quantity += f", relative to {result.baseline.period}"
        if result.baseline and self.readings:
            if result.log:
                relative = self.readings.values / np.exp(result.baseline.value)
            else:
                relative = self.readings.values - result.baseline.value
            self.readings = self.readings._replace(values=relative)

    @property
    def difference_unit(self) -> str:
        """The label of an axis of differences."""
        if self.result.log:
            return "%"
        return self.naming.blocks.units or "difference"

    def place_times(self, axes: Axes, times: Floats) -> NDArray[np.float64 | np.datetime64]:
        """Prepare the time axis, and return where these times lie on it.

        An axis over a few years has dates, to which decimal years are converted.
        """
        has_dates = style.prepare_time_axis(axes, self.timeline).dtype.kind == "M"
        if not has_dates:
            return times
        years = np.floor(times).astype(np.int64) - 1970
        year_begins = years.astype("M8[Y]").astype("M8[s]")
        year_ends = (years + 1).astype("M8[Y]").astype("M8[s]")
        return np.asarray(year_begins + (year_ends - year_begins) * (times % 1))

    def convert_levels(self, values: Floats) -> Floats:
        """Take levels from the scale of the fit to the readings' units."""
        if self.result.log:
            return np.exp(np.minimum(values, MAX_EXPONENT))
        return values

    def convert_differences(self, values: Floats) -> Floats:
        """Take differences from the scale of the fit to the readings' units, or to percent."""
        if self.result.log:
            return 100 * np.expm1(np.minimum(values, MAX_EXPONENT))
        return values

    def has_wide_readings(self) -> bool:
        """Return whether the readings range too widely to share a panel with the trend."""
        if self.readings is None or self.result.per is None:
            return False
        blocks = self.convert_levels(self.table.measured)
        joint_range = np.ptp(np.append(self.readings.values, blocks))
        return bool(joint_range > WIDE_READINGS * np.ptp(blocks))

    def draw_readings(self, axes: Axes, readings: Series, name: str | None, colour: str) -> None:
        """Draw the readings. A non-detect is an open triangle at its detection limit."""
        time = self.place_times(axes, readings.timeline.values)
        values = readings.values
        sides = np.zeros(len(values)) if readings.sides is None else readings.sides
        style.draw_points(axes, time[sides == 0], values[sides == 0], name, colour)
        for side, marker, word in NON_DETECT_MARKS:
            is_beyond = sides == side
            if is_beyond.any():
                axes.plot(
                    time[is_beyond],
                    values[is_beyond],
                    marker,
                    color=style.GREY,
                    label=f"{word} limit",
                    markersize=3.5,
                    markeredgewidth=0.5,
                    fillstyle="none",
                )

    def draw_blocks(self, axes: Axes) -> None:
        """Draw the blocks with any standard errors, over the readings if those leave room."""
        result = self.result
        measured = self.table.measured
        readings = self.readings
        time = self.place_times(axes, self.table.time)
        are_averaged = readings is not None and len(readings.values) > len(time)
        if readings and are_averaged and not self.has_wide_readings():
            self.draw_readings(axes, readings, "readings", PALE)
        if readings and not are_averaged and result.censored:
            # The block of a non-detect is a mean of drawn values, so its limit is shown instead.
            self.draw_readings(axes, readings, "readings", style.GREY)
        else:
            name = self.naming.blocks_noun(are_averaged=result.n > result.blocks)
            style.draw_points(axes, time, self.convert_levels(measured), name)
        if result.errors is not None:
            low = self.convert_levels(measured - result.errors)
            high = self.convert_levels(measured + result.errors)
            axes.vlines(
                time, low, high, color=PALE, linewidth=THIN_LINE, zorder=1, label="standard errors"
            )

    def draw_trend(self, axes: Axes) -> None:
        """Draw the main panel: the blocks, the trend with its band, and what was asked of it."""
        result = self.result
        table = self.table
        self.draw_blocks(axes)
        time = self.place_times(axes, table.time)
        # The residuals of counts are only approximate, so they do not lead back to the fit.
        if result.weights and not result.counts:
            fitted = self.convert_levels(table.measured - table.residual - table.season)
            name = "with regressors and shifts"
            axes.plot(time, fitted, color=style.ORANGE, linewidth=0.9, label=name)
        trend, lower, upper = map(self.convert_levels, (table.trend, table.lower, table.upper))
        axes.plot(time, trend, color=style.BLUE, linewidth=1.8, label="trend")
        style.draw_band(axes, time, lower, upper, "95% limits")

        if result.outliers:
            is_outlier = np.isin(table.time, result.outliers)
            axes.scatter(
                time[is_outlier],
                self.convert_levels(table.measured[is_outlier]),
                s=50,
                facecolors="none",
                edgecolors=style.VERMILION,
                label="outliers",
            )
        future = result.forecast
        if future:
            value, lower, upper = map(
                self.convert_levels, (future.value, future.lower, future.upper)
            )
            style.draw_forecast(axes, self.place_times(axes, future.time), value, lower, upper)
        if result.baseline:
            # The baseline itself is a ratio of 1, or a difference of 0.
            axes.axhline(1.0 if result.log else 0.0, color="black", linewidth=THIN_LINE)
        self.draw_compared_periods(axes)
        if result.kendall and np.isfinite(result.kendall.slope):
            self.draw_sen_line(axes, result.kendall.slope)
        if result.reaches:
            self.draw_passage(axes, result.reaches)

        # A count of 0 makes this range infinite, and has no place on a logarithmic axis.
        if result.log and np.log(LOG_AXIS_FACTOR) < np.ptp(table.measured) < np.inf:
            axes.set_yscale("log")
        style.label_axes(axes, "Trend", y=self.quantity)
        style.draw_legend_above(axes)

    def draw_compared_periods(self, axes: Axes) -> None:
        """Draw the trend's mean over each compared period that lies within the series."""
        table = self.table
        for index, times in enumerate(self.naming.periods):
            if len(times) < 2 or times[-1] > table.time[-1]:
                continue
            mean = np.interp(times, table.time, table.trend).mean()
            heights = self.convert_levels(np.full(2, mean))
            ends = self.place_times(axes, times[[0, -1]])
            name = "means compared" if index == 0 else None
            axes.plot(ends, heights, color="black", linewidth=2.5, label=name)

    def draw_sen_line(self, axes: Axes, slope: float) -> None:
        """Draw a line with Sen's slope, at the height where half of the trend lies above it."""
        table = self.table
        intercept = np.median(table.trend - slope * table.time)
        ends = table.time[[0, -1]]
        axes.plot(
            self.place_times(axes, ends),
            self.convert_levels(intercept + slope * ends),
            linestyle="--",
            label="Sen's slope",
            color="black",
            linewidth=THIN_LINE,
        )

    def draw_passage(self, axes: Axes, passage: Passage) -> None:
        """Mark the time at which the trend reaches a level, with a bar for its interval."""
        if passage.time is None:
            return
        upper = passage.upper
        if upper is None:
            # An interval with no end runs on for a tenth of the series, and gets an arrowhead.
            upper = max(passage.time, self.table.time[-1]) + np.ptp(self.table.time) / 10
        times = self.place_times(axes, np.array([passage.lower, passage.time, upper], float))
        if passage.upper is None:
            axes.plot(times[-1], passage.level, ">", color=style.VERMILION, markersize=4)
        axes.axhline(passage.level, linestyle=":", color="black", linewidth=THIN_LINE)
        axes.plot(
            times,
            np.full(3, passage.level),
            color=style.VERMILION,
            marker="D",
            markevery=[1],
            label=f"reaches {passage.level:g}",
        )

    def draw_wide_readings(self, readings: Series, axes: Axes) -> None:
        """Draw the panel of readings that range too widely for the main one."""
        self.draw_readings(axes, readings, None, PALE)
        if self.result.censored:
            style.draw_legend_above(axes)
        time = self.place_times(axes, self.table.time)
        title = "The readings"
        # Sums are on another scale than their readings, so they are left out.
        if not self.naming.block.endswith("sum"):
            style.draw_points(axes, time, self.convert_levels(self.table.measured))
            title += f", and their {self.naming.blocks_noun(are_averaged=True)}"
        style.label_axes(axes, title, y=self.quantity)

    def draw_differences(self, title: str, unit: str, curves: Sequence[Floats], axes: Axes) -> None:
        """Draw a panel of rates or changes. `curves` are the estimate and the ends of its band."""
        time = self.place_times(axes, self.table.time)
        value, lower, upper = map(self.convert_differences, curves)
        axes.plot(time, value, color=style.BLUE)
        style.draw_band(axes, time, lower, upper, None)
        style.draw_zero_line(axes)
        style.label_axes(axes, title, y=unit)

    def draw_residuals(self, axes: Axes) -> None:
        style.draw_spikes(axes, self.place_times(axes, self.table.time), self.table.residual)
        title = "Working residuals of the counts" if self.result.counts else "Residuals"
        unit = "on the ln scale" if self.result.log else self.difference_unit
        style.label_axes(axes, title, y=unit)

    def draw_season(self, season: SeasonalPart, axes: Axes) -> None:
        """Draw one round of a fitted season or cycle, over the blocks less all else in the fit."""
        table = self.table
        is_annual = self.naming.is_dated and season.period == 1
        cycles_passed = table.time if is_annual else season.phases
        # The small term keeps the start of a cycle from being rounded to the end of the last one.
        phases = (cycles_passed + 1e-9) % 1
        order = np.argsort(phases)
        with_noise = self.convert_differences(season.values + table.residual)
        style.draw_points(axes, phases, with_noise, colour=PALE)
        axes.plot(phases[order], self.convert_differences(season.values)[order], color=style.BLUE)
        style.draw_zero_line(axes)
        if is_annual:
            label_months(axes)
            style.label_axes(axes, "Seasonal cycle", "", self.difference_unit)
        else:
            style.label_axes(
                axes, season.name.capitalize(), "phase of the cycle", self.difference_unit
            )

    def draw_monthly_means(self, readings: Series, axes: Axes) -> None:
        """Draw each month's mean distance from the yearly blocks, whose model has no season."""
        times = readings.timeline.values
        yearly = np.interp(times, self.table.time, self.convert_levels(self.table.measured))
        distances = readings.values - yearly
        if readings.timeline.is_calendar:
            months = readings.timeline.moments(0, len(times)).astype("M8[M]").astype(np.intp) % 12
        else:
            # The small term keeps the start of a month from being rounded into the one before.
            months = np.floor(12 * times + 1e-6).astype(np.intp) % 12
        counts = np.bincount(months, minlength=12)
        totals = np.bincount(months, weights=distances, minlength=12)
        means = totals / np.where(counts, counts, np.nan)
        centred = means - np.nanmean(means)
        axes.plot(np.arange(12) / 12, centred, "o-", color=style.BLUE, markersize=3)
        label_months(axes)
        style.draw_zero_line(axes)
        style.label_axes(
            axes, "Seasonal cycle", "", self.naming.blocks.units or "the readings' units"
        )

    def draw_return_levels(self, extremes: Extremes, axes: Axes) -> None:
        """Draw the return levels of the last block, and all blocks as if they had its trend."""
        table = self.table
        last_fitted = table.measured[-1] - table.residual[-1] - table.season[-1]
        detrended = np.sort(table.residual + last_fitted)
        if extremes.minima:
            detrended = detrended[::-1]
        # Of n blocks, the k-th most extreme is drawn at the return period (n + 1) / k (Weibull).
        count = len(detrended)
        block_periods = (count + 1) / np.arange(count, 0, -1)

        asked_periods = [level.period for level in self.result.return_levels]
        is_shown = extremes.periods <= max([RECORD_LENGTHS_SHOWN * count, *asked_periods])
        periods = extremes.periods[is_shown]
        lower = self.convert_levels(extremes.lower[is_shown])
        upper = self.convert_levels(extremes.upper[is_shown])
        axes.plot(periods, self.convert_levels(extremes.levels[is_shown]), color=style.BLUE)
        style.draw_band(axes, periods, lower, upper, None)
        style.draw_points(axes, block_periods, self.convert_levels(detrended))
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        # Only yearly blocks get return levels.
        unit = "years" if asked_periods else "blocks"
        title = f"Return levels in {self.timeline.label(-1)}"
        style.label_axes(axes, title, f"return period in {unit}", self.quantity)

    def draw_exceedance(self, chances: Exceedance, axes: Axes) -> None:
        draw_chances(chances, self.place_times(axes, chances.time), self.naming.block, axes)


def list_seasons(result: TrendResult, naming: Naming) -> Sequence[SeasonalPart]:
    """Return each fitted season and cycle, also of a result that an earlier release pickled."""
    if naming.seasons or not naming.period:
        return naming.seasons
    # A result of release 1.2 or earlier has one season, which is not listed.
    table = result.table
    phases = (table.time - table.time[0]) / naming.period
    return [SeasonalPart("the cycle", naming.period, phases, table.season)]


def make_trend_sheets(result: TrendResult, naming: Naming) -> Sheets:
    """Return the one sheet of the figure, with its panels in reading order."""
    painter = TrendPainter(result, naming)
    table = result.table
    panels: list[Panel] = [painter.draw_trend]
    if result.extremes:
        panels.append(partial(painter.draw_return_levels, result.extremes))

    unit = painter.difference_unit
    rate_unit = f"{unit.replace('difference', 'change')} per {naming.rate_unit}"
    rates = (table.rate, table.rate_lower, table.rate_upper)
    panels.append(partial(painter.draw_differences, "Rate of change", rate_unit, rates))
    change_title = f"Change from each time to {painter.timeline.label(-1)}"
    changes = (table.change, table.change_lower, table.change_upper)
    panels.append(partial(painter.draw_differences, change_title, unit, changes))
    panels.append(painter.draw_residuals)

    for season in list_seasons(result, naming):
        panels.append(partial(painter.draw_season, season))
    if painter.readings:
        has_months = result.per == "year" and result.n > READINGS_FOR_A_SEASON * result.blocks
        if has_months and not result.extremes:
            panels.append(partial(painter.draw_monthly_means, painter.readings))
        if painter.has_wide_readings():
            panels.append(partial(painter.draw_wide_readings, painter.readings))
    for chances in (result.exceed, result.below):
        if chances:
            panels.append(partial(painter.draw_exceedance, chances))
    return {"trend": Sheet(naming.blocks.name, panels, lead=True)}
