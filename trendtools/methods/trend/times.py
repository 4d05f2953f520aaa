"""Placing the times of comparisons, shifts and forecasts among the blocks."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trendtools import arguments
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.blocks import Blocks
from trendtools.series import grouping
from trendtools.series.calendar import BLOCK_YEARS
from trendtools.series.dates import match_date, period_of
from trendtools.series.named_times import as_text
from trendtools.series.timeline import Timeline, decimal_years

if TYPE_CHECKING:
    from trendtools.methods.trend.specification import Questions

SECONDS_PER_YEAR = 365.25 * 86400


class FutureBlocks(NamedTuple):
    """Future blocks. `step` is their usual length in units of time."""

    times: Floats
    keys: Integers | None
    labels: list[str]
    step: float


class Period(NamedTuple):
    """The times of some blocks, or a single time, over which the trend is averaged."""

    times: Floats
    label: str

    def weights(self, times: Floats) -> Floats:
        return np.isin(times, self.times) / len(self.times)


class AskedTimes(NamedTuple):
    """The blocks to forecast, the two periods to compare, and the baseline."""

    ahead: FutureBlocks
    compared: list[Period]
    baseline: Period | None

    @classmethod
    def of(
        cls, timeline: Timeline, blocks: Blocks, questions: "Questions", warnings: list[str]
    ) -> "AskedTimes":
        ahead = blocks_ahead(timeline, blocks, questions.forecast)
        finder = PeriodFinder(timeline, blocks, ahead, warnings)
        compared = [finder.find(text, "compare") for text in questions.compare]
        baseline = finder.find(questions.baseline, "baseline") if questions.baseline else None
        return cls(ahead, compared, baseline)


def period_text(keyword: str, given: object) -> str:
    """Return a time, or a pair of times, as it would be typed after a flag."""
    texts = time_texts(keyword, given)
    if len(texts) not in (1, 2):
        raise arguments.wrong(keyword, "a time or a period, such as 1961:1990", given)
    return ("/" if ":" in "".join(texts) else ":").join(texts)


def time_texts(keyword: str, given: object) -> tuple[str, ...]:
    """Return one time or several as they would be typed after a flag."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    times = arguments.several(keyword, given, "times") if is_several else [given]
    return tuple(as_text(when, keyword) for when in times if when is not None)


def period_meant(
    text: str, timeline: Timeline, is_dated: bool, keyword: str
) -> tuple[float, float]:
    """Return where a typed time begins and ends. A year runs to the start of the next."""
    is_compact = timeline.is_calendar and text.isdecimal() and len(text) in (4, 6, 8)
    if is_dated and (is_compact or match_date(text)):
        first, last = period_of(text)
        edges = np.array([first, last + np.timedelta64(1, "s")])
        if timeline.unit in ("month", "quarter"):
            edges = np.array([first, last]).astype("datetime64[M]") + np.array([0, 1])
        begin, end = decimal_years(edges).tolist()
        return begin, end
    try:
        number = float(text)
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        raise arguments.wrong(keyword, f"a time like {timeline.label(0)}", text)
    return number, number + 1 if is_dated and number.is_integer() else number


def block_named(text: str, blocks: Blocks) -> int | None:
    """Return the block that bears this very name. A winter begins before the year that names it."""
    if blocks.per == "year" and text.isdecimal():
        found = np.flatnonzero(blocks.timeline.values == int(text))
        return int(found[0]) if len(found) else None
    return None


def period_ends(text: str) -> list[str] | None:
    """Split FROM:TO or FROM/TO. A date may hold either sign itself."""
    for sign in () if match_date(text) else "/:":
        if len(ends := [end.strip() for end in text.split(sign)]) == 2 and all(ends):
            return ends
    return None


class PeriodFinder:
    """Finds typed times and periods among the blocks and the forecasts."""

    def __init__(
        self, timeline: Timeline, blocks: Blocks, ahead: FutureBlocks, warnings: list[str]
    ) -> None:
        self.timeline, self.blocks, self.ahead, self.warnings = timeline, blocks, ahead, warnings
        self.times = np.append(blocks.times, ahead.times)
        self.slack = max(1e-9 * ahead.step, 1e-15 * float(np.abs(self.times).max()))

    def label(self, index: int) -> str:
        index, count = index % len(self.times), len(self.blocks.times)
        return (
            self.blocks.timeline.label(index) if index < count else self.ahead.labels[index - count]
        )

    @property
    def extent(self) -> str:
        return f"the series, which runs from {self.label(0)} to {self.label(-1)}"

    def edges(self, text: str, keyword: str) -> tuple[float, float]:
        """Return where a typed time begins and ends. A year of blocks is known by its name."""
        if (index := block_named(text, self.blocks)) is not None:
            return float(self.times[index]), float(self.times[index])
        begin, end = period_meant(text, self.timeline, self.blocks.calendar is not None, keyword)
        if self.blocks.per == "year" and text.isdecimal():
            # A winter that has no block lies before the year of its name, like the others.
            early = (
                min(float(np.median(self.blocks.times - self.blocks.timeline.values)), 0.25) - 0.25
            )
            begin, end = begin + early, end + early
        return begin, max(begin, end - 2 * self.slack)

    def between(self, begin: float, end: float) -> Integers:
        return np.flatnonzero((self.times >= begin - self.slack) & (self.times <= end + self.slack))

    def find(self, text: str, keyword: str) -> Period:
        if re.fullmatch(r"[12][0-9]{3}-[12][0-9]{3}", text):
            raise InputError(f"write the period {text} as {text.replace('-', ':')}")
        ends = period_ends(text)
        if ends is None and keyword == "compare":
            return self.single_time(text)
        first, last = ends or (text, text)
        (begin, first_end), (last_begin, end) = (self.edges(one, keyword) for one in (first, last))
        if begin > end:
            raise InputError(f"the period {text} runs backwards; give the earlier time first")
        if not len(inside := self.between(begin, end)):
            raise InputError(f"the period {text} holds nothing of {self.extent}")
        label = " to ".join(dict.fromkeys(self.label(at) for at in inside[[0, -1]]))
        reach = 0.75 * self.ahead.step
        if first_end < self.times[0] - reach or last_begin > self.times[-1] + reach:
            self.warnings.append(f"the series covers only {label} of the period {text}")
        return Period(self.times[inside], label)

    def single_time(self, text: str) -> Period:
        """Return the first block in a year or month that is named, or else its middle."""
        times, (begin, end) = self.times, self.edges(text, "compare")
        if len(inside := self.between(begin, end)):
            return Period(times[inside[:1]], self.label(inside[0]))
        time = (begin + end) / 2
        reach = self.ahead.step / 2 if self.blocks.per else self.slack
        if not times[0] - reach <= time <= times[-1] + reach:
            raise InputError(f"{text} lies outside {self.extent}")
        nearest = float(times[np.abs(times - time).argmin()])
        is_on_block = (
            abs(nearest - time) <= 1e-6 * self.ahead.step or not times[0] < time < times[-1]
        )
        return Period(np.array([nearest if is_on_block else time]), text)


def is_after(text: str, timeline: Timeline, blocks: Blocks) -> Booleans:
    """Return whether each reading lies at the time of a shift or later."""
    if (index := block_named(text, blocks)) is not None:
        return np.asarray(blocks.rows >= blocks.starts[index])
    begin = period_meant(text, timeline, blocks.calendar is not None, "shift_at")[0]
    return blocks.reading_times >= begin - 1e-11 * abs(begin)


def shift_column(text: str, timeline: Timeline, blocks: Blocks) -> Floats:
    """Return the share of each block from that time on."""
    column = blocks.shares(is_after(text, timeline, blocks)[:, None].astype(float))[:, 0]
    if np.ptp(column) == 0:
        first, last = blocks.timeline.label(0), blocks.timeline.label(-1)
        raise InputError(
            f"the shift at {text} lies outside the series; "
            f"give a time after {first} and no later than {last}"
        )
    return column


def blocks_ahead(timeline: Timeline, blocks: Blocks, count: int) -> FutureBlocks:
    """Return the next `count` blocks.

    `timeline` is that of the readings.
    """
    if blocks.keys is not None:
        return calendar_ahead(blocks, blocks.keys, count)
    times, last = blocks.times, int(blocks.starts[-1])
    if blocks.per is None and timeline.even and timeline.values[last] == times[-1]:
        future = timeline.extended(last + 2 + count).part(last, last + 2 + count)
        step = float(np.diff(future.values).mean())
        return FutureBlocks(future.values[1:-1], None, future.labels(1, count + 1), step)
    step = float(np.ptp(times)) / (len(times) - 1)
    later = times[-1] + step * np.arange(1, count + 1)
    if not blocks.timeline.is_calendar:
        return FutureBlocks(later, None, [f"{time:.8g}" for time in later], step)
    end = blocks.timeline.moments(len(times) - 1, len(times))
    moments = end + np.rint((later - times[-1]) * SECONDS_PER_YEAR).astype("timedelta64[s]")
    return FutureBlocks(
        later, None, np.datetime_as_string(moments.astype(end.dtype)).tolist(), step
    )


def calendar_ahead(blocks: Blocks, keys: Integers, count: int) -> FutureBlocks:
    """Return the next blocks in the sampled seasons, each at its usual time in its period."""
    per = str(blocks.per)
    seasons = grouping.SEASONS[per]
    offsets = blocks.times - blocks.timeline.values
    sampled = np.unique(keys % seasons)
    candidates = keys[-1] + 1 + np.arange(seasons * -(-count // len(sampled)))
    chosen = np.flatnonzero(np.isin(candidates % seasons, sampled))[:count]
    step = BLOCK_YEARS[per]
    if not count:
        return FutureBlocks(np.zeros(0), candidates, [], step)
    usual = np.zeros(seasons)
    usual[sampled] = [np.median(offsets[keys % seasons == season]) for season in sampled]
    future = grouping.block_timeline(per, int(candidates[0]), len(candidates)).only(chosen)
    times = future.values + usual[candidates[chosen] % seasons]
    return FutureBlocks(times, candidates[chosen], future.labels(), step)
