"""Placing the times of comparisons, shifts and forecasts among the blocks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trendtools import arguments
from trendtools.arguments import Options
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.blocks import Blocks
from trendtools.series import grouping
from trendtools.series.calendar import BLOCK_YEARS
from trendtools.series.dates import match_date, period_of
from trendtools.series.intake import as_text
from trendtools.series.timeline import Timeline, decimal_years

SECONDS_PER_YEAR = 365.25 * 86400


class FutureBlocks(NamedTuple):
    """Future blocks. `step` is their usual length in units of time."""

    times: Floats
    keys: Integers | None
    labels: list[str]
    step: float


class AskedTimes(NamedTuple):
    """The blocks to forecast, and the times to compare with their labels."""

    ahead: FutureBlocks
    compared: list[float]
    labels: list[str]

    @classmethod
    def of(cls, timeline: Timeline, blocks: Blocks, options: Options) -> "AskedTimes":
        ahead = blocks_ahead(timeline, blocks, options.forecast)
        texts = time_texts("compare", options.compare)
        ends = [time_to_compare(text, timeline, blocks, ahead) for text in texts]
        return cls(ahead, [time for time, _ in ends], [label for _, label in ends])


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


def time_to_compare(
    text: str, timeline: Timeline, blocks: Blocks, ahead: FutureBlocks
) -> tuple[float, str]:
    """Return a time to compare, and its name.

    A period means its first block, or else its middle.
    """
    times = np.append(blocks.times, ahead.times)
    index = block_named(text, blocks)
    begin, end = period_meant(text, timeline, blocks.calendar is not None, "compare")
    slack = 1e-9 * ahead.step
    if index is None and len(
        inside := np.flatnonzero((times >= begin - slack) & (times < end - slack))
    ):
        index = int(inside[0])
    if index is not None:
        count = len(blocks.times)
        label = blocks.timeline.label(index) if index < count else ahead.labels[index - count]
        return float(times[index]), label
    time = (begin + end) / 2
    reach = ahead.step / 2 if blocks.per else slack
    if not times[0] - reach <= time <= times[-1] + reach:
        last = ahead.labels[-1] if ahead.labels else blocks.timeline.label(-1)
        raise InputError(
            f"{text} lies outside the series, which runs from {blocks.timeline.label(0)} to {last}"
        )
    nearest = float(times[np.abs(times - time).argmin()])
    is_on_block = abs(nearest - time) <= 1e-6 * ahead.step or not times[0] < time < times[-1]
    return nearest if is_on_block else time, text


def shift_column(text: str, timeline: Timeline, blocks: Blocks) -> Floats:
    """Return the share of each block from that time on."""
    if (index := block_named(text, blocks)) is not None:
        after = blocks.rows >= blocks.starts[index]
    else:
        begin = period_meant(text, timeline, blocks.calendar is not None, "shift_at")[0]
        after = blocks.reading_times >= begin - 1e-11 * abs(begin)
    column = blocks.shares(after[:, None].astype(float))[:, 0]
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
