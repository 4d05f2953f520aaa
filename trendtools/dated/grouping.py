"""Readings gathered into years, quarters, months or days."""

from functools import cached_property

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.dated.calendar import DAY, Calendar, months_before_new_year
from trendtools.dated.timeline import Timeline

MONTHS_PER = {"year": 12, "quarter": 3, "month": 1}
SEASONS = {"year": 1, "quarter": 4, "month": 12, "day": 1}
RAREST_MONTH = 0.1
KNOT_YEARS, MOST_KNOTS = 2.0, 150


class Runs:
    """Rows in order, gathered wherever they share a key."""

    def __init__(self, keys: Integers) -> None:
        self.starts = np.flatnonzero(np.append(True, np.diff(keys) != 0))
        self.keys = keys[self.starts]
        self.sizes = np.diff(self.starts, append=len(keys))

    def total(self, rows: Floats) -> Floats:
        return np.asarray(np.add.reduceat(rows, self.starts, axis=0))

    def mean(self, rows: Floats) -> Floats:
        return np.asarray((self.total(rows).T / self.sizes).T)


def sampled_months(months: Integers) -> tuple[int, ...]:
    """The calendar months that occur at least a tenth as often as the commonest."""
    counts = np.bincount(Runs(months).keys % 12, minlength=12)
    return tuple((np.flatnonzero(counts >= RAREST_MONTH * counts.max()) + 1).tolist())


def in_months(months: Integers, chosen: tuple[int, ...]) -> Booleans:
    return np.isin(months % 12 + 1, chosen)


def block_keys(calendar: Calendar, per: str, chosen: tuple[int, ...] = ()) -> Integers:
    """Blocks counted from the year 0, or days from 1970. A `chosen` winter stays whole."""
    if per == "day":
        assert calendar.days is not None
        return calendar.days
    early = months_before_new_year(chosen) if per == "year" else 0
    return (calendar.months + early) // MONTHS_PER[per]


def block_timeline(per: str, first: int, count: int) -> Timeline:
    if per == "year":
        return Timeline(first + np.arange(float(count)), "year", name="year")
    if per == "day":
        return Timeline.of_calendar("day", first, 1, count)
    return Timeline.of_calendar(per, first * MONTHS_PER[per] - 1970 * 12, MONTHS_PER[per], count)


class Grouping:
    """The blocks of some readings. It depends on their times alone, so series may share it.

    Years and quarters are made of monthly means, and other blocks of the readings themselves.
    """

    def __init__(self, calendar: Calendar, per: str, chosen: tuple[int, ...] = ()) -> None:
        self.calendar, self.per = calendar, per
        self.early = months_before_new_year(chosen) if per == "year" else 0
        self.sampled = sampled_months(calendar.months)
        keys = block_keys(calendar, per, chosen)
        self.readings = Runs(keys)
        self.keys = self.readings.keys
        self.seasons = self.keys % SEASONS[per]
        self.by_month = per in ("year", "quarter")
        self.parts = Runs(calendar.months if self.by_month else np.arange(len(keys)))
        self.blocks = Runs(keys[self.parts.starts])
        self.part_times = self.parts.mean(calendar.times)
        self.times = self.blocks.mean(self.part_times)

    def plain_mean(self, rows: Floats) -> Floats:
        return self.blocks.mean(self.parts.mean(rows))

    def usual(self, sizes: Integers) -> Floats:
        """The median size in each block's season, or over all blocks if that has under three."""
        usual = np.full(len(sizes), np.median(sizes))
        for season in np.unique(self.seasons):
            own = self.seasons == season
            if own.sum() >= 3:
                usual[own] = np.median(sizes[own])
        return usual

    @cached_property
    def coverage(self) -> Floats:
        """As a share of the usual one."""
        sizes = self.blocks.sizes
        usual = self.usual(sizes)
        # Among a few blocks the median may itself be a thin one.
        return np.asarray(sizes / (usual if len(sizes) > 4 else np.maximum(usual, sizes.max())))

    @cached_property
    def wanted(self) -> Booleans:
        """Which of its months each block has when it is complete (blocks x months)."""
        return in_months(self.own_months, self.sampled)

    @cached_property
    def own_months(self) -> Integers:
        size = MONTHS_PER[self.per]
        return np.asarray(size * self.keys[:, None] - self.early + np.arange(size))

    def filled(self) -> Floats:
        """The share of its readings that each block has: by the step, where they keep one."""
        calendar, sizes = self.calendar, self.readings.sizes
        gaps = np.diff(calendar.times) / calendar.step
        if not len(gaps) or np.mean(np.abs(gaps - 1) < 0.12) < 0.6:
            return np.asarray(sizes / self.usual(sizes))
        if self.per == "day":
            expected = np.full(len(sizes), DAY / calendar.step)
        elif calendar.step > 27 * DAY:
            expected = self.wanted.sum(axis=1).astype(float)
        elif calendar.days is None:
            expected = self.wanted.sum(axis=1) / 12 / calendar.step
        else:
            first = (self.own_months - 1970 * 12).astype("datetime64[M]")
            begin, end = (edge.astype("datetime64[D]") for edge in (first, first + np.int64(1)))
            weekdays = np.bincount((calendar.days + 3) % 7, minlength=7)
            worked = (weekdays >= RAREST_MONTH * weekdays.max()) | (calendar.step > 1.5 * DAY)
            days = np.busday_count(begin, end, weekmask=worked.tolist())
            expected = (days * self.wanted).sum(axis=1) * DAY / calendar.step
        return np.asarray(sizes / np.maximum(np.floor(expected * 1.003), 1))

    def combine(self, rows: Floats, how: str, *, centred: bool) -> Floats:
        """One value for each block and column of `rows`.

        The mean of an incomplete block gains the part of the seasonal cycle that it lacks. If
        `centred`, it also moves along the trend, from its readings' mean time to that of the block.
        """
        if how != "mean":
            operation = {"sum": np.add, "min": np.minimum, "max": np.maximum}[how]
            return np.asarray(operation.reduceat(rows, self.readings.starts, axis=0))
        parts = self.parts.mean(rows)
        means = self.blocks.mean(parts)
        if not self.by_month or (self.blocks.sizes >= self.wanted.sum(axis=1)).all():
            return means
        incomplete = self.blocks.sizes < self.wanted.sum(axis=1)
        shares = self.wanted / self.wanted.sum(axis=1, keepdims=True)
        cycle, knots, heights = self.cycle_and_trend(parts - parts[0])
        lack = np.einsum("bm,bmc->bc", shares, cycle[self.own_months % 12])
        lack -= self.blocks.mean(cycle[self.parts.keys % 12])
        if centred:
            offset = np.median(self.part_times - self.parts.keys / 12)
            middles = (shares * self.own_months).sum(axis=1) / 12 + offset
            lack += (hats(middles, knots) - hats(self.times, knots)) @ heights
        return np.where(incomplete[:, None], means + lack, means)

    def cycle_and_trend(self, parts: Floats) -> tuple[Floats, Floats, Floats]:
        """Least squares of monthly means on their calendar month and a broken line.

        Returns the twelve effects, and the line's knots and heights.
        """
        times = self.part_times
        years = len(times) / len(self.sampled)
        pieces = int(min(max(years // KNOT_YEARS, 1), MOST_KNOTS))
        knots = np.quantile(times, np.linspace(0, 1, pieces + 1))
        design = np.hstack([np.eye(12)[self.parts.keys % 12], hats(times, knots)[:, 1:]])
        normal = design.T @ design
        # Where the readings cannot tell the line from the cycle, this leaves the line flat.
        normal += np.diag(np.repeat([1e-14, 1e-11], [12, pieces]))
        found = np.asarray(np.linalg.solve(normal, design.T @ parts), dtype=float)
        found += np.linalg.solve(normal, design.T @ (parts - design @ found))
        return found[:12], knots, np.vstack([np.zeros(parts.shape[1]), found[12:]])


def hats(times: Floats, knots: Floats) -> Floats:
    """The weight of each knot in a broken line at these times. Its end pieces run on."""
    piece = np.clip(np.searchsorted(knots, times) - 1, 0, len(knots) - 2)
    share = (times - knots[piece]) / np.diff(knots)[piece]
    weights = np.zeros((len(times), len(knots)))
    weights[np.arange(len(times)), piece] = 1 - share
    weights[np.arange(len(times)), piece + 1] = share
    return weights
