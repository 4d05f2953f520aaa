"""The summary of `trend`."""

import math
import textwrap

import numpy as np

from trendtools.formats.summaries.chances import chance_table
from trendtools.formats.summaries.classes import class_table
from trendtools.formats.summaries.wording import (
    abridged,
    aligned,
    counted,
    interval,
    percent,
    probability,
    spread_over,
)
from trendtools.smooth_trend.naming import Naming
from trendtools.smooth_trend.results import Change, Interval, TrendResult

MOST_ROWS = 8
WIDTH = 100


class Writer:
    """Numbers in the readings' own units. After a log, differences are in percent."""

    def __init__(self, result: TrendResult, naming: Naming) -> None:
        self.result, self.naming, self.timeline = result, naming, naming.blocks.timeline
        units = naming.blocks.units
        self.unit = f" {units}" if 0 < len(units) <= 12 else ""

    def label(self, index: int) -> str:
        """Of a block, or past them of a forecast."""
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
        return self.shown(value, lower, upper, "", self.unit)

    def difference(self, value: float, lower: float, upper: float) -> str:
        if not self.result.log:
            return self.shown(value, lower, upper, "+", self.unit)
        value, lower, upper = map(percent, (value, lower, upper))
        return self.shown(value, lower, upper, "+", "%")

    def shown(self, value: float, lower: float, upper: float, sign: str, unit: str) -> str:
        if self.result.exact:
            return f"{value + 0.0:{sign}.8g}{unit}"
        return interval(value, lower, upper, sign, unit)

    def verdict(self, change: Change) -> str:
        shown = self.difference(change.difference, change.lower, change.upper)
        if self.result.exact:
            return shown
        if change.p_value >= 0.05:
            return f"{shown}, not significant ({probability(change.p_value)})"
        way = "rise" if change.difference > 0 else "fall"
        doubt = ", but see the warning" if set(self.result.doubts) - {"spread"} else ""
        return f"{shown}, a significant {way} ({probability(change.p_value)}){doubt}"

    def heading(self) -> str:
        result, naming = self.result, self.naming
        blocks = f" in {result.blocks:,} {naming.blocks_noun(True)}"
        size = counted(result.n, "reading") + (
            blocks if result.per and result.n > result.blocks else ""
        )
        rows = "rows " if self.timeline.unit == "row" else ""
        return f"{naming.blocks.caption}: {size}, {rows}{self.label(0)} to {self.label(-1)}"

    def estimates(self) -> list[str]:
        result, per = self.result, f" per {self.naming.rate_unit}"
        rows = [
            (self.at_end("Trend"), self.level(*limits(result.level))),
            (f"Change since {self.label(0)}", self.verdict(result.change)),
            ("Mean rate", self.difference(*limits(result.mean_rate)) + per),
            (self.at_end("Rate"), self.difference(*limits(result.rate)) + per),
        ]
        if result.compare:
            ends = self.naming.compared or (result.compare.first, result.compare.second)
            rows.append(("From {} to {}".format(*ends), self.verdict(result.compare)))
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

    def remarks(self) -> list[str]:
        result = self.result
        lines = [f"Note: {note}." for note in result.notes]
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
    sections = [write.estimates(), write.remarks(), write.forecasts()]
    for found in (result.exceed, result.below):
        if table := chance_table(found, write.label, naming.step_name, 0, result.blocks - 1):
            sections.append([f"{table[0]}, for a {naming.block}", *table[1:]])
    sections.append(class_table(result.classify, write.label, naming.rate_unit))
    if not result.exact:
        sections.append(textwrap.wrap(f"Method: {result.method}", WIDTH, subsequent_indent="  "))
    return [write.heading(), *(line for section in sections if section for line in ("", *section))]
