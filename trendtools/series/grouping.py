"""Grouping readings into years, quarters, months or days, and finding those that are absent."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.series.calendar import DAY, Calendar, months_before_new_year
from trendtools.series.timeline import Timeline, decimal_years

MONTHS_PER = {"year": 12, "quarter": 3, "month": 1}
SEASONS = {"year": 1, "quarter": 4, "month": 12, "day": 1}
RAREST_MONTH = 0.1
THINNEST_MEAN, THINNEST_OTHER = 0.5, 0.9


class Runs:
    """Rows in order, gathered wherever they share a key."""

    def __init__(self, keys: Integers) -> None:
        self.starts = np.flatnonzero(np.append(True, np.diff(keys) != 0))
        self.keys = keys[self.starts]
        self.sizes = np.diff(self.starts, append=len(keys))

    @property
    def members(self) -> Integers:
        """The run of each row."""
        return np.repeat(np.arange(len(self.keys)), self.sizes)

    def total(self, rows: Floats) -> Floats:
        if len(self.starts) == len(rows):
            return rows.copy(order="K")
        return np.asarray(np.add.reduceat(rows, self.starts, axis=0))

    def any(self, rows: Booleans) -> Booleans:
        if len(self.starts) == len(rows):
            return rows
        return np.asarray(np.logical_or.reduceat(rows, self.starts, axis=0))

    def mean(self, rows: Floats) -> Floats:
        return np.asarray((self.total(rows).T / self.sizes).T)


def column_medians(values: Floats | Integers, is_counted: Booleans) -> Floats:
    """Return the median of the values that are counted, in each column. It is infinite for none."""
    ordered = np.sort(np.where(is_counted, values, np.inf), axis=0)
    counts = np.count_nonzero(is_counted, axis=0)
    middle = np.array([np.maximum(counts - 1, 0) // 2, counts // 2])
    return np.asarray(np.take_along_axis(ordered, middle, axis=0).mean(axis=0))


def month_counts(months: Integers, present: Booleans) -> Integers:
    """Return how many of the rows lie in each calendar month (12 x series)."""
    return np.array([np.count_nonzero(present[months % 12 == at], axis=0) for at in range(12)])


def sampled_months(months: Integers, present: Booleans) -> Booleans:
    """Return the calendar months that occur at least a tenth as often as the commonest.

    `present` has a column for each series, and so has the result.
    """
    runs = Runs(months)
    occurrences = month_counts(runs.keys, runs.any(present))
    return np.asarray(occurrences >= RAREST_MONTH * occurrences.max(axis=0))


def month_numbers(is_chosen: Booleans) -> tuple[int, ...]:
    """Return the months, from 1, that are chosen among the twelve."""
    return tuple((np.flatnonzero(is_chosen) + 1).tolist())


def in_months(months: Integers, chosen: tuple[int, ...]) -> Booleans:
    return np.isin(months % 12 + 1, chosen)


def block_keys(calendar: Calendar, per: str, chosen: tuple[int, ...] = ()) -> Integers:
    """Number each reading's block: from the year 0, or days from 1970. A winter stays whole."""
    if per == "day":
        assert calendar.days is not None
        return np.floor(calendar.days).astype(np.intp)
    early = months_before_new_year(chosen) if per == "year" else 0
    return (calendar.months + early) // MONTHS_PER[per]


def block_timeline(per: str, first: int, count: int) -> Timeline:
    if per == "year":
        return Timeline(first + np.arange(float(count)), "year", name="year")
    if per == "day":
        return Timeline.of_calendar("day", first, 1, count)
    return Timeline.of_calendar(per, first * MONTHS_PER[per] - 1970 * 12, MONTHS_PER[per], count)


def keeps_a_step(calendar: Calendar) -> bool:
    """Return whether most readings come at the usual step, so that gaps can be seen."""
    gaps = np.diff(calendar.times) / calendar.step
    return len(gaps) > 0 and bool(np.mean(np.abs(gaps - 1) < 0.12) >= 0.6)


def first_days(months: Integers) -> Floats:
    """Return the day, counted from 1970, on which each month begins."""
    return (months - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]").astype(float)


class Grouping:
    """The blocks of some series, which have readings at the times of a calendar where `present`.

    Years and quarters are made of monthly means, and other blocks of the readings themselves. These
    are the `parts` of a block. The arrays here have a last axis for the series. Series with the
    same gaps may share a Grouping, whose `present` then has one column.
    """

    def __init__(
        self, calendar: Calendar, per: str, chosen: tuple[int, ...], present: Booleans
    ) -> None:
        self.calendar = calendar
        self.per = per
        self.present = present
        self.early = months_before_new_year(chosen) if per == "year" else 0
        self.is_sampled = sampled_months(calendar.months, present)
        keys = block_keys(calendar, per, chosen)
        self.readings = Runs(keys)
        self.keys = self.readings.keys
        self.seasons = self.keys % SEASONS[per]
        self.by_month = per in ("year", "quarter")
        self.parts = Runs(calendar.months if self.by_month else np.arange(len(keys)))
        self.blocks = Runs(keys[self.parts.starts])
        self.part_sizes = self.parts.total(present.astype(float))
        self.has_part = self.part_sizes > 0
        self.sizes = self.blocks.total(self.has_part.astype(float))
        self.part_times = self.part_means(calendar.times[:, None])
        self.times = self.mean_of_parts(self.part_times)

    @property
    def sampled(self) -> tuple[int, ...]:
        """The sampled months of the first series."""
        return month_numbers(self.is_sampled[:, 0])

    def part_means(self, rows: Floats) -> Floats:
        """Return the mean of each part, or 0 where it has no reading."""
        if not self.present.all():
            rows = np.where(self.present, rows, 0.0)
        if len(self.part_sizes) == len(rows):
            return rows
        return np.asarray(self.parts.total(rows) / np.maximum(self.part_sizes, 1))

    def mean_of_parts(self, parts: Floats) -> Floats:
        """Return the mean over the parts that each block has, or 0 where it has none."""
        if not self.has_part.all():
            parts = np.where(self.has_part, parts, 0.0)
        return np.asarray(self.blocks.total(parts) / np.maximum(self.sizes, 1))

    def plain_mean(self, rows: Floats) -> Floats:
        return self.mean_of_parts(self.part_means(rows))

    def usual(self, sizes: Floats | Integers) -> Floats:
        """Return the median size in each block's season, or of all if that has under three."""
        exists = sizes > 0
        usual = np.tile(column_medians(sizes, exists), (len(sizes), 1))
        for season in np.unique(self.seasons):
            own = self.seasons == season
            has_three = np.count_nonzero(exists[own], axis=0) >= 3
            usual[own] = np.where(has_three, column_medians(sizes[own], exists[own]), usual[own])
        return usual

    @cached_property
    def coverage(self) -> Floats:
        """Each block's coverage, as a share of the usual one."""
        usual = self.usual(self.sizes)
        # Among a few blocks the median may itself be a thin one.
        are_few = np.count_nonzero(self.sizes, axis=0) <= 4
        return np.asarray(self.sizes / np.where(are_few, self.sizes.max(axis=0), usual))

    @cached_property
    def wanted(self) -> Booleans:
        """Which of its months each block has when it is complete (blocks x months x series)."""
        return np.asarray(self.is_sampled[self.own_months % 12])

    @cached_property
    def own_months(self) -> Integers:
        size = MONTHS_PER[self.per]
        return np.asarray(size * self.keys[:, None] - self.early + np.arange(size))

    @cached_property
    def weekdays(self) -> Booleans:
        """The days of the week, from Monday, on which readings are taken."""
        if self.calendar.days is None or self.calendar.step > 1.5 * DAY:
            return np.ones(7, bool)
        counts = np.bincount(weekday_of(self.calendar.days), minlength=7)
        return np.asarray(counts >= RAREST_MONTH * counts.max())

    @cached_property
    def filled(self) -> Floats:
        """The share of its readings that each block has: by the step, where they keep one.

        This serves sums and extremes, whose series all have the same gaps.
        """
        calendar = self.calendar
        sizes = self.readings.sizes
        if not keeps_a_step(calendar):
            return np.asarray(sizes / self.usual(sizes[:, None])[:, 0])
        if self.per == "day":
            expected = np.full(len(sizes), DAY / calendar.step)
        elif calendar.step > 27 * DAY:
            expected = self.wanted.sum(axis=(1, 2)).astype(float)
        elif calendar.days is None:
            expected = self.wanted.sum(axis=(1, 2)) / 12 / calendar.step
        else:
            begin, end = (first_days(self.own_months + more).astype("M8[D]") for more in (0, 1))
            days = np.busday_count(begin, end, weekmask=self.weekdays.tolist())
            expected = (days * self.wanted[..., 0]).sum(axis=1) * DAY / calendar.step
        return np.asarray(sizes / np.maximum(np.floor(expected * 1.003), 1))

    @cached_property
    def offsets(self) -> Floats:
        """How far into its month a monthly mean of each series usually stands, in years."""
        months = Runs(self.calendar.months)
        sizes = months.total(self.present.astype(float))
        times = months.total(self.present * self.calendar.times[:, None]) / np.maximum(sizes, 1)
        return column_medians(times - months.keys[:, None] / 12, sizes > 0)

    @cached_property
    def shares(self) -> Floats:
        """The weight of each month in the mean of a complete block (blocks x months x series)."""
        return np.asarray(self.wanted / np.maximum(self.wanted.sum(axis=1, keepdims=True), 1))

    @cached_property
    def middles(self) -> Floats:
        """The time at which each block would stand if it were complete."""
        months = (self.shares * self.own_months[..., None]).sum(axis=1)
        return np.asarray(months / 12 + self.offsets)


def weekday_of(days: Floats) -> Integers:
    return (np.floor(days).astype(np.intp) + 3) % 7


class Absent(NamedTuple):
    """For each absent reading: the position of its block, and its place in time."""

    blocks: Integers
    calendar: Calendar


def absent_readings(groups: Grouping) -> Absent:
    """Return what is absent from the blocks that have enough readings for a sum."""
    calendar, searched = groups.calendar, groups.filled >= THINNEST_OTHER
    if not (keeps_a_step(calendar) and searched.any()):
        return Absent(np.zeros(0, np.intp), calendar.only(np.zeros(0, np.intp)))
    is_monthly = groups.per != "day" and (np.diff(calendar.months) > 0).all()
    find = by_month if is_monthly or calendar.days is None else by_day
    blocks, found = find(groups, searched)
    is_due = in_months(found.months, groups.sampled)
    if found.days is not None:
        is_due &= groups.weekdays[weekday_of(found.days)]
    is_due |= groups.per == "day"
    return Absent(blocks[is_due], found.only(is_due))


def by_month(groups: Grouping, searched: Booleans) -> Absent:
    """Find the absent readings of monthly series, and of decimal years."""
    calendar, edges = groups.calendar, month_edges(groups).astype(float)
    ticks, step, offset = 12 * calendar.times, 12 * calendar.step, 0.0
    if (np.diff(calendar.months) > 0).all():
        ticks, step, offset = calendar.months.astype(float), 1.0, float(groups.offsets[0])
    ticks, blocks = absent_ticks(ticks, step, groups.readings.starts, edges, searched)
    months = np.floor(ticks + 1e-6).astype(np.intp)
    return Absent(blocks, Calendar(ticks / 12 + offset, months, None, calendar.step))


def by_day(groups: Grouping, searched: Booleans) -> Absent:
    calendar = groups.calendar
    assert calendar.days is not None
    if groups.per == "day":
        edges = groups.keys + np.array([[0.0], [1.0]])
    else:
        edges = first_days(month_edges(groups))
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
