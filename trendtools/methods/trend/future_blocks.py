"""The times and names of the blocks that follow a series, at which `trend` forecasts.

`times.py` asks for them before the fit. `seasons.py` only takes their step, for a cycle's length.
"""

import math
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.trend.blocks import Blocks
from trendtools.series import grouping
from trendtools.series.calendar import BLOCK_YEARS
from trendtools.series.timeline import Timeline

SECONDS_PER_YEAR = 365.25 * 86400


class FutureBlocks(NamedTuple):
    """Future blocks. `step` is their usual length in units of time.

    `keys` number the blocks of a calendar, as `Blocks.keys` do, and so tell their season.
    """

    times: Floats
    keys: Integers | None
    labels: list[str]
    step: float


def make_future_blocks(timeline: Timeline, blocks: Blocks, count: int) -> FutureBlocks:
    """Return the next `count` blocks. `timeline` is that of the readings."""
    if blocks.keys is not None:
        return continue_calendar(blocks, blocks.keys, count)
    last_row = int(blocks.starts[-1])
    if blocks.per is None and timeline.even and timeline.values[last_row] == blocks.times[-1]:
        return continue_timeline(timeline, last_row, count)
    return continue_at_mean_step(blocks, count)


def continue_timeline(timeline: Timeline, last_row: int, count: int) -> FutureBlocks:
    """Return the rows of an even timeline that follow the last reading."""
    # One more row on each side gives a step even if no block is asked for.
    end = last_row + 2 + count
    future = timeline.extended(end).part(last_row, end)
    step = float(np.diff(future.values).mean())
    return FutureBlocks(future.values[1:-1], None, future.labels(1, count + 1), step)


def continue_at_mean_step(blocks: Blocks, count: int) -> FutureBlocks:
    """Return blocks that follow uneven times or equal spans, at the mean distance of those."""
    step = blocks.step
    last_time = blocks.times[-1]
    times = last_time + step * np.arange(1, count + 1)
    if not blocks.timeline.is_calendar:
        return FutureBlocks(times, None, [f"{time:.8g}" for time in times], step)
    last_moment = blocks.timeline.moments(len(blocks.times) - 1, len(blocks.times))
    seconds = np.rint((times - last_time) * SECONDS_PER_YEAR).astype("timedelta64[s]")
    # The labels are as precise as those of the blocks.
    moments = (last_moment + seconds).astype(last_moment.dtype)
    return FutureBlocks(times, None, np.datetime_as_string(moments).tolist(), step)


def continue_calendar(blocks: Blocks, keys: Integers, count: int) -> FutureBlocks:
    """Return the next years, quarters, months or days.

    A season that was never sampled has no fitted effect, so it is skipped. A block stands at the
    mean time of its readings, so each future one gets the time that is usual for its season.
    """
    per = str(blocks.per)
    step = BLOCK_YEARS[per]
    season_count = grouping.SEASONS[per]
    seasons = keys % season_count
    sampled = np.unique(seasons)
    rounds = math.ceil(count / len(sampled))
    candidates = keys[-1] + 1 + np.arange(season_count * rounds)
    if not count:
        return FutureBlocks(np.zeros(0), candidates, [], step)
    chosen = np.flatnonzero(np.isin(candidates % season_count, sampled))[:count]
    future_keys = candidates[chosen]

    offsets = blocks.times - blocks.timeline.values
    usual_offsets = np.zeros(season_count)
    for season in sampled:
        usual_offsets[season] = np.median(offsets[seasons == season])
    future = grouping.make_block_timeline(per, int(candidates[0]), len(candidates)).only(chosen)
    times = future.values + usual_offsets[future_keys % season_count]
    return FutureBlocks(times, future_keys, future.labels(), step)
