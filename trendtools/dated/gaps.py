"""Finding the readings that are absent from a block, so that its sum can allow for them."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.dated import grouping
from trendtools.dated.calendar import Calendar
from trendtools.dated.grouping import Grouping
from trendtools.dated.timeline import decimal_years


class Absent(NamedTuple):
    """For each absent reading: the position of its block, and its place in time."""

    blocks: Integers
    calendar: Calendar


def absent_readings(groups: Grouping) -> Absent:
    """Return what is absent from the blocks that have enough readings for a sum."""
    calendar, searched = groups.calendar, groups.filled >= grouping.THINNEST_OTHER
    if not (grouping.keeps_a_step(calendar) and searched.any()):
        return Absent(np.zeros(0, np.intp), calendar.only(np.zeros(0, np.intp)))
    is_monthly = groups.per != "day" and (np.diff(calendar.months) > 0).all()
    find = by_month if is_monthly or calendar.days is None else by_day
    blocks, found = find(groups, searched)
    is_due = grouping.in_months(found.months, groups.sampled)
    if found.days is not None:
        is_due &= groups.weekdays[grouping.weekday_of(found.days)]
    is_due |= groups.per == "day"
    return Absent(blocks[is_due], found.only(is_due))


def by_month(groups: Grouping, searched: Booleans) -> Absent:
    """For monthly readings, and for decimal years."""
    calendar, edges = groups.calendar, month_edges(groups).astype(float)
    ticks, step, offset = 12 * calendar.times, 12 * calendar.step, 0.0
    if (np.diff(calendar.months) > 0).all():
        ticks, step, offset = calendar.months.astype(float), 1.0, groups.offset
    ticks, blocks = absent_ticks(ticks, step, groups.readings.starts, edges, searched)
    months = np.floor(ticks + 1e-6).astype(np.intp)
    return Absent(blocks, Calendar(ticks / 12 + offset, months, None, calendar.step))


def by_day(groups: Grouping, searched: Booleans) -> Absent:
    calendar = groups.calendar
    assert calendar.days is not None
    if groups.per == "day":
        edges = groups.keys + np.array([[0.0], [1.0]])
    else:
        edges = grouping.first_days(month_edges(groups))
    seconds = np.rint(86400 * calendar.days)
    gaps = np.diff(seconds)
    step = float(np.median(gaps[gaps > 0]))
    ticks, blocks = absent_ticks(seconds, step, groups.readings.starts, 86400 * edges, searched)
    dates = np.rint(ticks).astype(np.int64).astype("datetime64[s]")
    months = dates.astype("datetime64[M]").astype(np.intp) + 1970 * 12
    return Absent(blocks, Calendar(decimal_years(dates), months, ticks / 86400, calendar.step))


def month_edges(groups: Grouping) -> Integers:
    """Return each block's first month, and under it the month after its last."""
    return np.asarray(groups.own_months[:, [0, -1]].T + np.array([[0], [1]]))


def absent_ticks(
    ticks: Floats, step: float, starts: Integers, edges: Floats, searched: Booleans
) -> tuple[Floats, Integers]:
    """Return the times at which readings with a steady `step` are absent, and the block of each.

    Block i has the `ticks` from starts[i] on, and runs from edges[0, i] up to edges[1, i].
    """
    ends = np.append(starts[1:], len(ticks)) - 1
    block = np.repeat(np.arange(len(starts)), ends - starts + 1)
    gaps = np.diff(ticks, append=ticks[-1]) / step
    head, tail = (ticks[starts] - edges[0]) / step, (edges[1] - ticks[ends]) / step
    if np.abs(gaps - np.rint(gaps)).max() < 0.01:
        before, last = np.floor(head + 1e-3), np.ceil(tail - 1e-3) - 1
    else:
        # Ten-day periods and the like keep their place in the block, though not their step.
        before, last = (np.rint(room - np.median(room[searched])) for room in (head, tail))
    after = np.rint(gaps) - 1
    strides = step * gaps / np.maximum(np.rint(gaps), 1)
    after[ends], strides[ends] = last, step
    origins = np.append(np.arange(len(ticks)), starts)
    strides = np.append(strides, np.full(len(starts), -step))
    counts = (np.append(after, before).clip(0) * searched[block[origins]]).astype(np.intp)
    ranks = np.arange(1, counts.sum() + 1) - np.repeat(np.cumsum(counts) - counts, counts)
    found = np.repeat(ticks[origins], counts) + ranks * np.repeat(strides, counts)
    order = np.argsort(found, kind="stable")
    return found[order], np.repeat(block[origins], counts)[order]
