"""What the views of `trend` need beside the result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.dated.averaging import ADJECTIVES, plural
from trendtools.dated.series import Series
from trendtools.dated.timeline import Timeline
from trendtools.smooth_trend.moments import Ahead
from trendtools.smooth_trend.setting import Setting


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
    def of(
        cls, series: Series, setting: Setting, ahead: Ahead, compared: Sequence[str]
    ) -> "Naming":
        blocks, averaging = setting.blocks, setting.choices.averaging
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
            ahead.labels,
            compared,
            setting.season.period,
            blocks.calendar is not None,
        )
