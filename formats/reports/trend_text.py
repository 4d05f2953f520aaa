"""The summary of `trend`: the text that the command prints.

`make_report` in `trend.py` calls `make_summary`. Numbers are shown in the readings' own units. So
after a log, a level is taken back by its exponential, and a difference is given in percent.
"""

import math
import textwrap

import numpy as np

from trendtools.arrays import MAX_EXPONENT
from trendtools.formats.reports.questions import (
    format_chance_table,
    format_class_table,
    format_return_period,
)
from trendtools.formats.reports.wording import (
    align_columns,
    format_abridgement,
    format_count,
    format_interval,
    format_p_value,
    format_rounded,
    format_units,
    name_direction,
    percent,
    spread_over,
)
from trendtools.methods.trend.description import Naming
from trendtools.methods.trend.results import Change, Interval, Passage, Ratio, TrendResult
from trendtools.series.calendar import is_age
from trendtools.stats.distributions import SIGNIFICANCE_LEVEL

# A list of outliers or forecasts is cut to this length, so that the summary fits on a screen.
MAX_LISTED = 8
# The methods text is wrapped at so many characters.
TEXT_WIDTH = 100
# These are the minutes in the mean year of the Gregorian calendar, 365.2425 days.
MINUTES_PER_YEAR = 525_949.2
# An ISO date is cut to so many characters for times of these units, and otherwise after its month.
DATE_LENGTHS = {"day": len("1970-01-01"), "second": len("1970-01-01T00:00")}
MONTH_LENGTH = len("1970-01")
# A time is rounded as if it were uncertain by so many steps, which shows about a tenth of a step.
TIME_UNCERTAINTY_STEPS = 5


def undo_log(value: float) -> float:
    return math.exp(min(value, MAX_EXPONENT))


def format_factor(factor: float) -> str:
    """Return a factor of likelihood with two digits, or a large one as a return period is shown."""
    if factor < 10:
        return f"{factor:.2g}"
    return format_return_period(factor)


def format_likelihood_ratio(ratio: Ratio) -> str:
    value, lower, upper = map(format_factor, (ratio.value, ratio.lower, ratio.upper))
    return f"{value} ({lower} to {upper}) times as likely"


class TrendSummaryWriter:
    """Words one result. A `format_` method returns a phrase, and a `write_` method some lines.

    `lower` and `upper` are always the ends of a 95% interval, on the scale of the fit.
    """

    def __init__(self, result: TrendResult, naming: Naming) -> None:
        self.result = result
        self.naming = naming
        self.timeline = naming.blocks.timeline
        self.unit = format_units(naming.blocks.units)

    def name_block(self, index: int) -> str:
        """Return the name of a block, or of a forecast after the blocks. -1 is the last block."""
        if index < self.result.blocks:
            return self.timeline.label(index)
        return self.naming.forecasts[index - self.result.blocks]

    def format_at_end(self, quantity: str) -> str:
        """Name a quantity at the last block, as in "Trend in 2020" or "Rate at row 50"."""
        unit = self.timeline.unit
        if unit == "day":
            preposition = "on"
        elif self.naming.is_dated and unit != "second":
            preposition = "in"
        else:
            preposition = "at"
        prefix = "row " if unit == "row" else ""
        return f"{quantity} {preposition} {prefix}{self.timeline.label(-1)}"

    def format_estimate(
        self, value: float, lower: float, upper: float, sign: str, unit: str
    ) -> str:
        """Return numbers that are already in the readings' units. `sign` is "+" to show one."""
        if self.result.exact:
            # An exact fit has no interval. Adding 0 turns -0 into 0.
            return f"{value + 0.0:{sign}.8g}{unit}"
        return format_interval(value, lower, upper, sign, unit)

    def format_level(self, value: float, lower: float, upper: float) -> str:
        """Return a level. Beside a baseline it is a difference, or after a log a plain ratio."""
        if self.result.log:
            unit = "" if self.result.baseline else self.unit
            return self.format_estimate(undo_log(value), undo_log(lower), undo_log(upper), "", unit)
        sign = "+" if self.result.baseline else ""
        return self.format_estimate(value, lower, upper, sign, self.unit)

    def format_difference(self, value: float, lower: float, upper: float) -> str:
        """Return a difference of levels with its sign, which after a log is in percent."""
        if self.result.log:
            return self.format_estimate(percent(value), percent(lower), percent(upper), "+", "%")
        return self.format_estimate(value, lower, upper, "+", self.unit)

    def format_rate(self, rate: Interval) -> str:
        difference = self.format_difference(rate.value, rate.lower, rate.upper)
        return f"{difference} per {self.naming.rate_unit}"

    def format_significance(self, rise: float, p_value: float) -> str:
        """Return the clause that says whether a rise or a fall is significant."""
        if p_value >= SIGNIFICANCE_LEVEL:
            return f", not significant ({format_p_value(p_value)})"
        return f", a significant {name_direction(rise, self.timeline)} ({format_p_value(p_value)})"

    def format_verdict(self, rise: float, p_value: float) -> str:
        """Return that clause for an estimate of the model, which holds only if the model does."""
        if self.result.exact:
            return ""
        verdict = self.format_significance(rise, p_value)
        # Any sign of misfit but an unequal spread may be the cause of a significant change.
        is_in_doubt = any(doubt != "spread" for doubt in self.result.doubts)
        if p_value >= SIGNIFICANCE_LEVEL or not is_in_doubt:
            return verdict
        return f"{verdict}, but see the warning"

    def format_change(self, change: Change) -> str:
        """Return a change with its interval, and whether it is significant."""
        difference = self.format_difference(change.difference, change.lower, change.upper)
        rise = change.difference
        if is_age(self.timeline) and change.second < change.first:
            # For ages the verdict speaks of the way towards the present, whichever was named first.
            rise = -rise
        return difference + self.format_verdict(rise, change.p_value)

    def format_time(self, time: float) -> str:
        """Name any time in the manner of the blocks, also between them or after the last."""
        block_times = self.result.table.time
        timeline = self.timeline
        has_whole_years = timeline.unit == "year" and not (timeline.values % 1).any()
        if has_whole_years:
            # A yearly block stands at the mean time of its readings, and not at its name.
            usual_offset = float(np.median(block_times - timeline.values))
            return str(round(time - usual_offset))
        if not timeline.is_calendar:
            step = float(np.median(np.diff(block_times)))
            return format_rounded(time, TIME_UNCERTAINTY_STEPS * step)
        minutes = round((time - 1970) * MINUTES_PER_YEAR)
        date = np.datetime64("1970-01-01T00:00") + np.timedelta64(minutes, "m")
        return str(date)[: DATE_LENGTHS.get(timeline.unit, MONTH_LENGTH)]

    def format_passage(self, passage: Passage) -> str:
        """Return when the trend reaches a level, with as much of the interval as is known."""
        if passage.time is None:
            # The trend was continued for one more span of the series.
            first, last = self.result.table.time[[0, -1]]
            time = f"not by {self.format_time(2 * last - first)}"
        else:
            time = self.format_time(passage.time)
        if passage.lower is None or self.result.exact:
            return time
        earliest = self.format_time(passage.lower)
        if passage.upper is None:
            return f"{time} ({earliest} at the earliest)"
        return f"{time} ({earliest} to {self.format_time(passage.upper)})"

    def format_opening(self) -> str:
        """Return the first line: the name of the series, its size and its span."""
        result = self.result
        size = format_count(result.n, "count" if result.counts else "reading")
        if result.sites:
            size += f" at {format_count(result.sites, 'site')}"
        elif result.per and result.n > result.blocks:
            size += f" in {result.blocks:,} {self.naming.blocks_noun(are_averaged=True)}"
        prefix = "rows " if self.timeline.unit == "row" else ""
        span = f"{prefix}{self.name_block(0)} to {self.name_block(-1)}"
        return f"{self.naming.blocks.caption}: {size}, {span}"

    def format_estimates_title(self) -> str:
        result = self.result
        if not result.exact:
            return "Estimates (95% limits)"
        shape = "a straight line" if result.change.difference else "constant"
        if result.weights or result.table.season.any():
            shape += ", but for the fixed terms"
        return f"The values are {shape}. There is no noise, so the limits have no width"

    def write_estimates(self) -> list[str]:
        """Return the main table: level, change, rates, the answers that were asked, and weights."""
        result = self.result
        level = self.format_level(result.level.value, result.level.lower, result.level.upper)
        if result.baseline:
            relation = "times" if result.log else "from"
            level += f" {relation} the mean of {result.baseline.period}"
        rows = [
            (self.format_at_end("Trend"), level),
            (f"Change since {self.name_block(0)}", self.format_change(result.change)),
            ("Mean rate", self.format_rate(result.mean_rate)),
        ]
        # A result that release 1.1 pickled has no slope.
        if result.slope:
            verdict = self.format_verdict(result.slope.value, result.slope.p_value)
            rows.append(("Slope", self.format_rate(result.slope) + verdict))
        rows.append((self.format_at_end("Rate"), self.format_rate(result.rate)))
        if result.compare:
            names = self.naming.compared
            if not names:
                names = [str(result.compare.first), str(result.compare.second)]
            # A period is shown as it is typed, so that the line has the word "to" only once.
            first, second = (name.replace(" to ", ":") for name in names)
            rows.append((f"From {first} to {second}", self.format_change(result.compare)))
        if result.reaches:
            rows.append((f"Reaches {result.reaches.level:g}", self.format_passage(result.reaches)))
        for weight in result.weights:
            size = self.format_difference(weight.value, weight.lower, weight.upper)
            if weight.name.startswith("shift at "):
                rows.append((f"Shift at {weight.name.removeprefix('shift at ')}", size))
            else:
                rows.append((f"Weight of {weight.name}", f"{size} per unit"))
        return [self.format_estimates_title(), *align_columns(rows, 2)]

    def list_explanations(self) -> list[str]:
        """Return the notes that explain figures in the main table which could surprise a reader."""
        result = self.result
        notes = []
        if result.slope:
            slope_is_significant = result.slope.p_value < SIGNIFICANCE_LEVEL
            change_is_significant = result.change.p_value < SIGNIFICANCE_LEVEL
            if slope_is_significant != change_is_significant:
                notes.append(
                    "the change rests on the two ends of the trend alone, "
                    "and the slope on all of it"
                )
        passage = result.reaches
        if passage:
            start = result.table.trend[0]
            if result.log:
                start = undo_log(start)
            if start > passage.level:
                notes.append(
                    f"the trend starts above {passage.level:g}, so it reaches that level by falling"
                )
            times = (passage.time, passage.lower, passage.upper)
            if any(time is None or time > result.table.time[-1] for time in times):
                last = self.name_block(-1)
                notes.append(f"after {last} the trend is simply continued, which is no scenario")
        return notes

    def write_if_independent(self) -> list[str]:
        """Return the main figures under independent noise, if the result has them."""
        independent = self.result.independent
        if not independent:
            return []
        level = independent.level
        change = independent.change
        difference = self.format_difference(change.difference, change.lower, change.upper)
        rows = [
            (self.format_at_end("Trend"), self.format_level(level.value, level.lower, level.upper)),
            (f"Change since {self.name_block(0)}", difference),
            ("Slope", self.format_rate(independent.slope)),
        ]
        if self.naming.is_straight:
            title = "If the noise about the line is taken as independent"
        else:
            title = "If every slow change counts as trend"
        return [title, *align_columns(rows, 2)]

    def write_outliers(self) -> list[str]:
        """Name the outliers, and give the main figures without them where those differ."""
        result = self.result
        lines = []
        if result.outliers:
            blocks = np.searchsorted(result.table.time, result.outliers[:MAX_LISTED])
            names = ", ".join(map(self.name_block, blocks))
            lines.append(f"Outliers, which stay in the fit: {names}")
            lines += format_abridgement(MAX_LISTED, len(result.outliers), "outliers")
        level = result.level_without_outliers
        change = result.change_without_outliers
        if level and change:
            level_text = self.format_level(level.value, level.lower, level.upper)
            change_text = self.format_difference(change.value, change.lower, change.upper)
            lines.append(f"  Without them the trend is {level_text}, and the change {change_text}")
        return lines

    def write_notes(self) -> list[str]:
        """Return all that qualifies the main table."""
        notes = [*self.list_explanations(), *self.result.notes]
        lines = [f"Note: {note}." for note in notes]
        return [*lines, *self.write_if_independent(), *self.write_outliers()]

    def write_kendall(self) -> list[str]:
        """Return the Kendall test and Sen's slope, if they were asked for."""
        kendall = self.result.kendall
        if not kendall:
            return []
        if kendall.seasons == 1:
            title = "Mann-Kendall test"
        else:
            title = f"Seasonal Kendall test, {kendall.seasons} seasons"
        # This test does not rest on our model, so the signs of misfit do not bear on it.
        verdict = self.format_significance(kendall.s, kendall.p_value)
        if math.isnan(kendall.slope):
            slope = "not given, since it would rest on zeros or on values beyond a limit"
        else:
            difference = self.format_difference(kendall.slope, kendall.lower, kendall.upper)
            slope = f"{difference} per {self.naming.rate_unit}"
        rows = [
            ("Test", f"S = {kendall.s:,}, tau = {kendall.tau:.3f}{verdict}"),
            ("Sen's slope", slope),
        ]
        return [f"{title}, which takes the readings as independent", *align_columns(rows, 2)]

    def write_extremes(self) -> list[str]:
        """Return the return levels at both ends, and the generalised extreme value distribution."""
        result = self.result
        extremes = result.extremes
        if not extremes:
            return []
        first = self.name_block(0)
        last = self.name_block(-1)
        kind = "minima" if extremes.minima else "maxima"
        lines = [f"Return levels of the {kind} (95% limits)"]

        rows = [("Once in", first, last, f"The level of {first} is now")]
        for level in result.return_levels:
            at_first = self.format_level(level.start, level.start_lower, level.start_upper)
            at_last = self.format_level(level.value, level.lower, level.upper)
            likelihood = format_likelihood_ratio(level.ratio)
            rows.append((f"{level.period:g} years", at_first, at_last, likelihood))
        if result.return_levels:
            lines += align_columns(rows, 4)

        name = "GEV of the logarithms" if result.log else "GEV"
        size = f"location {extremes.location:.4g}, scale {extremes.scale:.3g}"
        shape = format_interval(extremes.shape, extremes.shape_lower, extremes.shape_upper, "+")
        lines.append(f"  {name} in {last}: {size}, shape {shape}")

        for event, chances, ratio in (
            ("Exceeding", result.exceed, extremes.exceed_ratio),
            ("Staying below", result.below, extremes.below_ratio),
        ):
            if chances and ratio and not math.isnan(ratio.value):
                likelihood = format_likelihood_ratio(ratio)
                lines.append(f"  {event} {chances.level:g} is {likelihood} in {last} as in {first}")
        return lines

    def write_forecasts(self) -> list[str]:
        """Return a few forecasts, spread evenly from the first to the last."""
        forecast = self.result.forecast
        if not forecast:
            return []
        rows = []
        for row in spread_over(len(forecast.time), MAX_LISTED):
            level = self.format_level(forecast.value[row], forecast.lower[row], forecast.upper[row])
            rows.append((self.naming.forecasts[row], level))
        title = f"Forecasts of the {self.naming.blocks_noun(are_averaged=True)} (95% limits)"
        return [
            title,
            *align_columns(rows, 2),
            *format_abridgement(len(rows), len(forecast.time), "forecasts"),
        ]


def make_summary(result: TrendResult, naming: Naming) -> list[str]:
    """Return the lines of the summary, with an empty line before each section that has any."""
    writer = TrendSummaryWriter(result, naming)
    sections = [
        writer.write_estimates(),
        writer.write_notes(),
        writer.write_kendall(),
        writer.write_extremes(),
        writer.write_forecasts(),
    ]
    for chances in (result.exceed, result.below):
        if chances:
            last = result.blocks - 1
            title, *rows = format_chance_table(
                chances, writer.name_block, naming.step_name, 0, last
            )
            # The chance is that of a block, such as a yearly mean, and not of one reading.
            sections.append([f"{title}, for a {naming.block}", *rows])
    sections.append(format_class_table(result.classify, writer.name_block, naming.rate_unit))
    if not result.exact:
        method = f"Method: {result.method}"
        sections.append(textwrap.wrap(method, TEXT_WIDTH, subsequent_indent="  "))

    lines = [writer.format_opening()]
    for section in sections:
        if section:
            lines += ["", *section]
    return lines
