"""Finding the times at which the readings of a block should have come, but did not.

`block_values.BlockSums` needs them to scale up the sum of an incomplete block. They can be found
only where the readings keep a step.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.series.calendar import Calendar
from trendtools.series.dates import DAY_SECONDS
from trendtools.series.grouping import (
    THINNEST_OTHER,
    Grouping,
    find_first_days,
    find_weekdays,
    has_steady_step,
    is_in_months,
)
from trendtools.series.timeline import decimal_years

# The step is exact if every gap is this close to a whole number of steps.
EXACT_STEP_TOLERANCE = 0.01
# This share of a step keeps rounding from moving a time across the edge of a block.
EDGE_SLACK = 1e-3


class AbsentReadings(NamedTuple):
    """For each absent reading: the position of its block, and its place in time."""

    blocks: Integers
    calendar: Calendar


class BlockEdges(NamedTuple):
    """Each block runs from its time in `begins` up to, but not including, that in `ends`."""

    begins: Floats
    ends: Floats


def find_absent_readings(groups: Grouping) -> AbsentReadings:
    """Return what is absent from the blocks that have enough readings for a sum."""
    calendar = groups.calendar
    is_searched = groups.filled >= THINNEST_OTHER
    if not (has_steady_step(calendar) and is_searched.any()):
        no_rows = np.zeros(0, np.intp)
        return AbsentReadings(no_rows, calendar.only(no_rows))
    is_monthly = groups.per != "day" and has_distinct_months(calendar)
    if is_monthly or calendar.days is None:
        absent = find_absent_in_months(groups, is_searched)
    else:
        absent = find_absent_in_seconds(groups, is_searched)
    if groups.per == "day":
        return absent

    # No reading is expected in a month, or on a day of the week, that is never sampled.
    is_due = is_in_months(absent.calendar.months, groups.sampled)
    if absent.calendar.days is not None:
        is_due &= groups.weekdays[find_weekdays(absent.calendar.days)]
    return AbsentReadings(absent.blocks[is_due], absent.calendar.only(is_due))


def has_distinct_months(calendar: Calendar) -> bool:
    return bool((np.diff(calendar.months) > 0).all())


def find_absent_in_months(groups: Grouping, is_searched: Booleans) -> AbsentReadings:
    """Find the absent readings of monthly series and of decimal years, counting time in months."""
    calendar = groups.calendar
    if has_distinct_months(calendar):
        ticks = calendar.months.astype(float)
        step = 1.0
        offset = float(groups.offsets[0])
    else:
        ticks = 12 * calendar.times
        step = 12 * calendar.step
        offset = 0.0
    edges = find_month_edges(groups)
    absent, blocks = find_absent_ticks(ticks, step, groups.readings.starts, edges, is_searched)
    # The small addition keeps a tick that is rounded down within its own month.
    months = np.floor(absent + 1e-6).astype(np.intp)
    return AbsentReadings(blocks, Calendar(absent / 12 + offset, months, None, calendar.step))


def find_absent_in_seconds(groups: Grouping, is_searched: Booleans) -> AbsentReadings:
    """Find the absent readings of a dated series with a step of under a month."""
    calendar = groups.calendar
    assert calendar.days is not None
    if groups.per == "day":
        first_days = groups.keys.astype(float)
        next_days = first_days + 1
    else:
        month_edges = find_month_edges(groups)
        first_days = find_first_days(month_edges.begins.astype(np.intp))
        next_days = find_first_days(month_edges.ends.astype(np.intp))
    edges = BlockEdges(DAY_SECONDS * first_days, DAY_SECONDS * next_days)

    seconds = np.rint(DAY_SECONDS * calendar.days)
    gaps = np.diff(seconds)
    step = float(np.median(gaps[gaps > 0]))
    absent, blocks = find_absent_ticks(seconds, step, groups.readings.starts, edges, is_searched)
    dates = np.rint(absent).astype(np.int64).astype("datetime64[s]")
    months = dates.astype("datetime64[M]").astype(np.intp) + 1970 * 12
    days = absent / DAY_SECONDS
    return AbsentReadings(blocks, Calendar(decimal_years(dates), months, days, calendar.step))


def find_month_edges(groups: Grouping) -> BlockEdges:
    """Return each block's first month, and the month after its last."""
    months = groups.own_months
    return BlockEdges(months[:, 0].astype(float), (months[:, -1] + 1).astype(float))


def find_absent_ticks(
    ticks: Floats, step: float, starts: Integers, edges: BlockEdges, is_searched: Booleans
) -> tuple[Floats, Integers]:
    """Return the times at which readings with a steady `step` are absent, and the block of each.

    `ticks` are the times of the readings, in the same unit as the step and the edges. Block i has
    the readings from position starts[i] on. Only the blocks that are searched give any result.
    """
    lasts = np.append(starts[1:], len(ticks)) - 1
    block_of_reading = np.repeat(np.arange(len(starts)), lasts - starts + 1)
    # In steps: the gap after each reading, and the room at the two ends of each block.
    gaps = np.diff(ticks, append=ticks[-1]) / step
    head_room = (ticks[starts] - edges.begins) / step
    tail_room = (edges.ends - ticks[lasts]) / step
    if np.abs(gaps - np.rint(gaps)).max() < EXACT_STEP_TOLERANCE:
        absent_at_head = np.floor(head_room + EDGE_SLACK)
        absent_at_tail = np.ceil(tail_room - EDGE_SLACK) - 1
    else:
        # Ten-day periods and the like keep their place in the block, though not their step. So
        # only room beyond the usual room counts.
        absent_at_head = np.rint(head_room - np.median(head_room[is_searched]))
        absent_at_tail = np.rint(tail_room - np.median(tail_room[is_searched]))

    # Absent readings come in runs. One run leads forward from each reading, and divides its gap
    # evenly. After the last reading of a block, it goes by the step to the end of the block.
    absent_after = np.rint(gaps) - 1
    absent_after[lasts] = absent_at_tail
    strides = step * gaps / np.maximum(np.rint(gaps), 1)
    strides[lasts] = step
    # One more run leads backward from the first reading of each block.
    origins = np.append(np.arange(len(ticks)), starts)
    strides = np.append(strides, np.full(len(starts), -step))
    run_blocks = block_of_reading[origins]
    lengths = np.append(absent_after, absent_at_head).clip(0)
    lengths = (lengths * is_searched[run_blocks]).astype(np.intp)

    # The k-th member of a run lies k strides from its origin.
    run_starts = np.cumsum(lengths) - lengths
    ranks = np.arange(1, lengths.sum() + 1) - np.repeat(run_starts, lengths)
    absent = np.repeat(ticks[origins], lengths) + ranks * np.repeat(strides, lengths)
    order = np.argsort(absent, kind="stable")
    return absent[order], np.repeat(run_blocks, lengths)[order]
