"""The summary, JSON and tables of `trend`."""

import math
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.reports.questions import (
    chance_columns,
    chance_table,
    class_columns,
    class_table,
    period,
)
from trendtools.formats.reports.report import Report
from trendtools.formats.reports.wording import (
    abridged,
    after_number,
    aligned,
    direction,
    format_count,
    interval,
    percent,
    probability,
    rounded,
    spread_over,
)
from trendtools.formats.tidy import Columns, Record, in_columns
from trendtools.methods.trend.description import Naming
from trendtools.methods.trend.results import (
    Change,
    Interval,
    Passage,
    Ratio,
    ReturnLevel,
    TrendResult,
)
from trendtools.series.calendar import is_age
from trendtools.series.series import Series

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets

MOST_ROWS = 8
WIDTH = 100


class Writer:
    """Numbers in the readings' own units. After a log, differences are in percent."""

    def __init__(self, result: TrendResult, naming: Naming) -> None:
        self.result, self.naming, self.timeline = result, naming, naming.blocks.timeline
        self.unit = after_number(naming.blocks.units)

    def label(self, index: int) -> str:
        """Return the label of a block, or of a forecast after the blocks."""
        ahead = index - self.result.blocks
        return self.timeline.label(index) if ahead < 0 else self.naming.forecasts[ahead]

    def at_end(self, what: str) -> str:
        timeline = self.timeline
        word = "at" if not self.naming.is_dated or timeline.unit == "second" else "in"
        word = "on" if timeline.unit == "day" else word
        return f"{what} {word} {'row ' if timeline.unit == 'row' else ''}{timeline.label(-1)}"

    def level(self, value: float, lower: float, upper: float) -> str:
        if self.result.log:
            value, lower, upper = (math.exp(min(one, 700)) for one in (value, lower, upper))
            return self.shown(value, lower, upper, "", "" if self.result.baseline else self.unit)
        return self.shown(value, lower, upper, "+" if self.result.baseline else "", self.unit)

    def difference(self, value: float, lower: float, upper: float) -> str:
        if not self.result.log:
            return self.shown(value, lower, upper, "+", self.unit)
        value, lower, upper = map(percent, (value, lower, upper))
        return self.shown(value, lower, upper, "+", "%")

    def shown(self, value: float, lower: float, upper: float, sign: str, unit: str) -> str:
        if self.result.exact:
            return f"{value + 0.0:{sign}.8g}{unit}"
        return interval(value, lower, upper, sign, unit)

    def significance(self, value: float, p_value: float, is_doubted: bool = True) -> str:
        if self.result.exact and is_doubted:
            return ""
        if p_value >= 0.05:
            return f", not significant ({probability(p_value)})"
        doubt = (
            ", but see the warning" if is_doubted and set(self.result.doubts) - {"spread"} else ""
        )
        return f", a significant {direction(value, self.timeline)} ({probability(p_value)}){doubt}"

    def verdict(self, change: Change) -> str:
        shown = self.difference(change.difference, change.lower, change.upper)
        is_turned = is_age(self.timeline) and change.second < change.first
        return shown + self.significance(
            change.difference * (-1 if is_turned else 1), change.p_value
        )

    def rate(self, found: Interval) -> str:
        return f"{self.difference(*limits(found))} per {self.naming.rate_unit}"

    def heading(self) -> str:
        result, naming = self.result, self.naming
        blocks = f" in {result.blocks:,} {naming.blocks_noun(True)}"
        size = format_count(result.n, "count" if result.counts else "reading")
        size += f" at {format_count(result.sites, 'site')}" if result.sites else ""
        size += blocks if result.per and result.n > result.blocks and not result.sites else ""
        rows = "rows " if self.timeline.unit == "row" else ""
        return f"{naming.blocks.caption}: {size}, {rows}{self.label(0)} to {self.label(-1)}"

    def estimates(self) -> list[str]:
        result, level = self.result, self.level(*limits(self.result.level))
        if result.baseline:
            level += f" {'times' if result.log else 'from'} the mean of {result.baseline.period}"
        rows = [
            (self.at_end("Trend"), level),
            (f"Change since {self.label(0)}", self.verdict(result.change)),
            ("Mean rate", self.rate(result.mean_rate)),
        ]
        if slope := result.slope:
            rows.append(("Slope", self.rate(slope) + self.significance(slope.value, slope.p_value)))
        rows.append((self.at_end("Rate"), self.rate(result.rate)))
        if result.compare:
            ends = self.naming.compared or (result.compare.first, result.compare.second)
            first, second = (str(end).replace(" to ", ":") for end in ends)
            rows.append((f"From {first} to {second}", self.verdict(result.compare)))
        if result.reaches:
            rows.append((f"Reaches {result.reaches.level:g}", self.passage(result.reaches)))
        for weight in result.weights:
            if weight.name.startswith("shift at "):
                rows.append((f"S{weight.name[1:]}", self.difference(*limits(weight))))
            else:
                shown = self.difference(*limits(weight))
                rows.append((f"Weight of {weight.name}", f"{shown} per unit"))
        title = "Estimates (95% limits)"
        if result.exact:
            shape = "a straight line" if result.change.difference else "constant"
            terms = (
                ", but for the fixed terms" if result.weights or result.table.season.any() else ""
            )
            title = f"The values are {shape}{terms}. There is no noise, so the limits have no width"
        return [title, *aligned(rows, 2)]

    def moment(self, time: float) -> str:
        """Name any time in the manner of the blocks."""
        times, timeline = self.result.table.time, self.timeline
        if timeline.unit == "year" and not (timeline.values % 1).any():
            return str(round(time - float(np.median(times - timeline.values))))
        if not timeline.is_calendar:
            return rounded(time, 5 * float(np.median(np.diff(times))))
        date = np.datetime64("1970-01-01T00:00") + np.timedelta64(
            round((time - 1970) * 525_949.2), "m"
        )
        return str(date)[: {"day": 10, "second": 16}.get(timeline.unit, 7)]

    def passage(self, found: Passage) -> str:
        first, last = self.result.table.time[[0, -1]]
        never = f"not by {self.moment(2 * last - first)}"
        time, lower, upper = (
            never if one is None else self.moment(one)
            for one in (found.time, found.lower, found.upper)
        )
        if found.lower is None or self.result.exact:
            return time
        return (
            f"{time} ({lower} at the earliest)"
            if found.upper is None
            else f"{time} ({lower} to {upper})"
        )

    def kendall(self) -> list[str]:
        if not (found := self.result.kendall):
            return []
        title = (
            "Mann-Kendall test"
            if found.seasons == 1
            else f"Seasonal Kendall test, {found.seasons} seasons"
        )
        verdict = self.significance(found.s, found.p_value, is_doubted=False)
        rows = [("Test", f"S = {found.s:,}, tau = {found.tau:.3f}{verdict}")]
        sen = self.rate(Interval(found.slope, 0, found.lower, found.upper))
        unknown = "not given, since it would rest on zeros or on values beyond a limit"
        rows.append(("Sen's slope", unknown if math.isnan(found.slope) else sen))
        return [f"{title}, which takes the readings as independent", *aligned(rows, 2)]

    def times_as_likely(self, ratio: Ratio) -> str:
        value, lower, upper = (
            f"{one:.2g}" if one < 10 else period(one) for one in vars(ratio).values()
        )
        return f"{value} ({lower} to {upper}) times as likely"

    def extremes(self) -> list[str]:
        result, first, last = self.result, self.label(0), self.label(-1)
        if not (found := result.extremes):
            return []
        rows = [
            (
                f"{one.period:g} years",
                self.level(one.start, one.start_lower, one.start_upper),
                self.level(one.value, one.lower, one.upper),
                self.times_as_likely(one.ratio),
            )
            for one in result.return_levels
        ]
        names = ("Once in", first, last, f"The level of {first} is now")
        shape = interval(found.shape, found.shape_lower, found.shape_upper, "+")
        lines = [f"Return levels of the {'minima' if found.minima else 'maxima'} (95% limits)"]
        lines += aligned([names, *rows], 4) if rows else []
        size = f"location {found.location:.4g}, scale {found.scale:.3g}"
        lines.append(f"  GEV{' of the logarithms' * result.log} in {last}: {size}, shape {shape}")
        for way, chances, ratio in (
            ("Exceeding", result.exceed, found.exceed_ratio),
            ("Staying below", result.below, found.below_ratio),
        ):
            if chances and ratio and not math.isnan(ratio.value):
                likely = f"{self.times_as_likely(ratio)} in {last} as in {first}"
                lines.append(f"  {way} {chances.level:g} is {likely}")
        return lines

    def explanations(self) -> Iterator[str]:
        result, slope = self.result, self.result.slope
        if slope and (slope.p_value < 0.05) != (result.change.p_value < 0.05):
            yield "the change rests on the two ends of the trend alone, and the slope on all of it"
        if found := result.reaches:
            times = (found.time, found.lower, found.upper)
            start = result.table.trend[0]
            if (math.exp(min(start, 700)) if result.log else start) > found.level:
                yield f"the trend starts above {found.level:g}, so it reaches that level by falling"
            if any(time is None or time > result.table.time[-1] for time in times):
                yield f"after {self.label(-1)} the trend is simply continued, which is no scenario"

    def if_independent(self) -> list[str]:
        if not (found := self.result.independent):
            return []
        change = found.change
        rows = [
            (self.at_end("Trend"), self.level(*limits(found.level))),
            (
                f"Change since {self.label(0)}",
                self.difference(change.difference, change.lower, change.upper),
            ),
            ("Slope", self.rate(found.slope)),
        ]
        title = "If every slow change counts as trend"
        if self.naming.is_straight:
            title = "If the noise about the line is taken as independent"
        return [title, *aligned(rows, 2)]

    def remarks(self) -> list[str]:
        result = self.result
        lines = [f"Note: {note}." for note in (*self.explanations(), *result.notes)]
        lines += self.if_independent()
        if result.outliers:
            blocks = np.searchsorted(result.table.time, result.outliers[:MOST_ROWS])
            lines.append(f"Outliers, which stay in the fit: {', '.join(map(self.label, blocks))}")
            lines += abridged(MOST_ROWS, len(result.outliers), "outliers")
        if result.level_without_outliers and result.change_without_outliers:
            level = self.level(*limits(result.level_without_outliers))
            change = self.difference(*limits(result.change_without_outliers))
            lines.append(f"  Without them the trend is {level}, and the change {change}")
        return lines

    def forecasts(self) -> list[str]:
        if not (found := self.result.forecast):
            return []
        rows = [
            (
                self.naming.forecasts[at],
                self.level(found.value[at], found.lower[at], found.upper[at]),
            )
            for at in spread_over(len(found.time), MOST_ROWS)
        ]
        title = f"Forecasts of the {self.naming.blocks_noun(True)} (95% limits)"
        return [title, *aligned(rows, 2), *abridged(len(rows), len(found.time), "forecasts")]


def limits(found: Interval) -> tuple[float, float, float]:
    return found.value, found.lower, found.upper


def summary(result: TrendResult, naming: Naming) -> list[str]:
    write = Writer(result, naming)
    sections = [
        write.estimates(),
        write.remarks(),
        write.kendall(),
        write.extremes(),
        write.forecasts(),
    ]
    for found in (result.exceed, result.below):
        if table := chance_table(found, write.label, naming.step_name, 0, result.blocks - 1):
            sections.append([f"{table[0]}, for a {naming.block}", *table[1:]])
    sections.append(class_table(result.classify, write.label, naming.rate_unit))
    if not result.exact:
        sections.append(textwrap.wrap(f"Method: {result.method}", WIDTH, subsequent_indent="  "))
    return [write.heading(), *(line for section in sections if section for line in ("", *section))]


def record(result: TrendResult, naming: Naming) -> Record:
    classes = class_columns(result.classify) if result.classify else None
    about = {"name": naming.blocks.name, "units": naming.blocks.units or None}
    return about | vars(result) | {"classify": classes}


def change_row(name: str, change: Change) -> Record:
    limits = {"sd": change.sd, "lower": change.lower, "upper": change.upper}
    return {"name": name, "value": change.difference, **limits, "p_value": change.p_value}


def site_index(result: TrendResult, errors: Floats, labels: list[str]) -> Columns:
    """Return each block's value for all sites. After a log, the index is 1 at the first."""
    if not result.log:
        return {"time": labels, "index": result.table.measured, "error": errors}
    values = np.exp(result.table.measured)
    first = values[values > 0][0]
    # The error of a total of 0 is that of the count which was expected there.
    errors = errors * np.where(values > 0, values, np.exp(result.table.trend))
    return {"time": labels, "index": values / first, "error": errors / first, "level": values}


def return_level_row(level: ReturnLevel) -> Record:
    ratio = level.ratio
    return vars(level) | {
        "ratio": ratio.value,
        "ratio_lower": ratio.lower,
        "ratio_upper": ratio.upper,
    }


def tables(result: TrendResult, naming: Naming) -> dict[str, Columns]:
    """Return the tables of `--out`.

    `time` is a block's name, and `mean_time` where it stands.
    """
    labels = naming.blocks.timeline.labels()

    def named(columns: Record, names: list[str]) -> Columns:
        return {"time": names, "mean_time": columns["time"]} | columns | {"time": names}

    estimates = [
        {"name": name, **vars(getattr(result, name))} for name in ("level", "rate", "mean_rate")
    ]
    estimates.append(change_row("change", result.change))
    if result.compare:
        estimates.append(change_row("compare", result.compare))
    estimates += [{"name": weight.name} | vars(weight) for weight in result.weights]
    if result.slope:
        estimates.append({"name": "slope", **vars(result.slope)})
    if ranks := result.kendall:
        ends: Record = {"lower": ranks.lower, "upper": ranks.upper, "p_value": ranks.p_value}
        estimates.append({"name": "sen_slope", "value": ranks.slope, **ends})
    if result.baseline:
        estimates.append({"name": "baseline", "value": result.baseline.value})
    if passage := result.reaches:
        ends = {"lower": passage.lower, "upper": passage.upper}
        estimates.append({"name": "reaches", "value": passage.time, **ends})
    found = {"trend": named(vars(result.table), labels), "estimates": in_columns(estimates)}
    if result.errors is not None:
        found["trend"] = {**found["trend"], "error": result.errors}
    if result.sites and result.errors is not None:
        found["index"] = site_index(result, result.errors, labels)
    if result.return_levels:
        found["return_levels"] = in_columns([return_level_row(one) for one in result.return_levels])
    if result.forecast:
        found["forecast"] = named(vars(result.forecast), list(naming.forecasts))
    for name, chances in (("exceed", result.exceed), ("below", result.below)):
        if chances:
            found[name] = named(chance_columns(chances), [*labels, *naming.forecasts])
    if result.classify:
        found["classify"] = named(class_columns(result.classify), labels[:-1])
    return found


def make_report(result: TrendResult, given: Naming | None = None) -> Report:
    ahead = [f"{time:.8g}" for time in result.forecast.time] if result.forecast else []
    naming = given or Naming(
        Series.unnamed(result.table.measured, result.table.time), forecasts=ahead
    )

    def sheets() -> "Sheets":
        from trendtools.formats.reports.trend_plot import trend_sheets

        return trend_sheets(result, naming)

    views = (lambda: summary(result, naming), lambda: record(result, naming))
    blocks = naming.blocks
    return Report(
        blocks.name,
        result.warnings,
        *views,
        lambda: tables(result, naming),
        sheets,
        "trend",
        blocks,
    )
