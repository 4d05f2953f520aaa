"""What was fitted, in words: names for the summary, notes, and the methods sentence."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools import __version__
from trendtools.methods.trend.design import Design
from trendtools.methods.trend.times import AskedTimes
from trendtools.series.averaging import ADJECTIVES, plural
from trendtools.series.calendar import name_months
from trendtools.series.grouping import sampled_months
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline

SEASONS = {
    "quarter effects": "an effect for each quarter",
    "month effects": "an effect for each month",
    "annual wave": "an annual sine and cosine",
}


class Naming(NamedTuple):
    """`blocks` has their names, and `block` says what one is, such as "yearly mean".

    `readings` are those that were used. `period` is that of the season in units of time, or 0.
    """

    blocks: Series
    block: str = "reading"
    readings: Series | None = None
    forecasts: Sequence[str] = ()
    compared: Sequence[str] = ()
    period: float = 0.0
    is_dated: bool = False

    @property
    def rate_unit(self) -> str:
        timeline = self.blocks.timeline
        if self.is_dated or timeline.unit == "row":
            return "year" if self.is_dated else "step"
        return "unit of time" if timeline.name == "time" else f"unit of {timeline.name}"

    @property
    def step_name(self) -> str:
        timeline = self.blocks.timeline
        by_calendar = self.block.split()[0] in ADJECTIVES.values()
        return timeline.unit if by_calendar else timeline.step_noun

    def blocks_noun(self, are_averaged: bool) -> str:
        return plural(self.block) if are_averaged else "readings"

    @classmethod
    def of(cls, series: Series, design: Design, asked: AskedTimes) -> "Naming":
        blocks, averaging = design.blocks, design.averaging
        are_readings = blocks.per is None and len(blocks.rows) == len(blocks.times)
        named = series._replace(
            timeline=blocks.timeline,
            values=blocks.times,
            lines=series.lines[blocks.starts],
            row_labels=series.row_labels if are_readings else None,
        )
        noun = "span mean" if blocks.per == "span" else "reading"
        if blocks.keys is not None:
            noun = averaging._replace(per=blocks.per).noun
        timeline: Timeline = series.timeline.only(blocks.rows)._replace(values=blocks.reading_times)
        used = series._replace(
            timeline=timeline,
            values=series.values[blocks.rows],
            lines=np.zeros(0, np.intp),
            row_labels=None,
        )
        return cls(
            named,
            noun,
            used,
            asked.ahead.labels,
            asked.labels,
            design.season.period,
            blocks.calendar is not None,
        )


def level_notes(design: Design) -> list[str]:
    """Return what the level stands for, where that is not plain."""
    notes = months_note(design)
    if design.options.shift_at:
        notes.append(
            "the trend leaves the shifts out, so its level is on the scale from before them"
        )
    return notes


def months_note(design: Design) -> list[str]:
    calendar, averaging = design.blocks.calendar, design.averaging
    if calendar is None or design.timeline.unit == "quarter" or calendar.step > 0.9:
        return []
    sampled = sampled_months(calendar.months)
    if len(sampled) == 12 or (calendar.times[-1] - calendar.times[0] < 1 and not averaging.months):
        return []
    if design.blocks.per is None and len(sampled) > 6:
        return []
    return [f"the level stands for {name_months(sampled)} alone"]


def material(design: Design) -> str:
    """Return what was fitted, such as "120 yearly means of 43,830 readings"."""
    blocks = design.blocks
    count, readings = len(blocks.times), len(blocks.rows) - blocks.left_out
    if blocks.per is None or (count == readings and design.averaging.how == "mean"):
        return f"{readings:,} readings"
    if blocks.per == "span":
        return f"{count:,} means over equal spans of {readings:,} readings"
    noun = design.averaging._replace(per=blocks.per).noun
    return f"{count:,} {plural(noun)} of {readings:,} readings"


def methods_sentence(design: Design) -> str:
    season, options = design.season.kind, design.options
    terms = [SEASONS.get(season) or f"a cycle of {options.cycle:g} steps"] if season else []
    terms += [f"a {name}" if name.startswith("shift at") else name for name in design.names]
    listed = " and ".join(filter(None, [", ".join(terms[:-1]), *terms[-1:]]))
    data = f"the logarithms of {material(design)}" if options.log else material(design)
    return (
        "A smooth trend (an integrated Wiener process) "
        f"was fitted with trendtools {__version__} to {data}"
        f"{f', allowing for {listed}' if terms else ''}. The 95% limits include the uncertainty "
        f"in its flexibility and in the autocorrelation of the noise."
    )
