"""The mean or sum of each block, corrected for the readings that it lacks."""

from functools import cached_property

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.series.calendar import Calendar
from trendtools.series.grouping import Absent, Grouping, Runs, absent_readings
from trendtools.series.usual_values import UsualValues


def block_means(groups: Grouping, rows: Floats, *, centred: bool, log: bool) -> Floats:
    """Return the mean of each block and column, with the part of the season that it lacks.

    With `log` the correction is a factor. If `centred`, a mean also moves along the trend, from
    the mean time of its readings to the middle of the block.
    """
    parts = groups.part_means(rows)
    means = groups.mean_of_parts(parts)
    if not groups.by_month:
        return means
    incomplete = (groups.sizes > 0) & (groups.sizes < groups.wanted.sum(axis=1))
    if not incomplete.any():
        return means
    weights = groups.has_part.astype(float)
    usual = UsualValues.fit(groups.parts.keys, groups.part_times, parts, weights, log=log)
    correct = times_missing_season if log else plus_missing_season
    return np.where(incomplete, correct(groups, usual, means, centred), means)


def plus_missing_season(
    groups: Grouping, usual: UsualValues, means: Floats, centred: bool
) -> Floats:
    whole = (groups.shares * usual.effects[groups.own_months % 12]).sum(axis=1)
    lack = whole - groups.mean_of_parts(usual.effects[groups.parts.keys % 12])
    if centred:
        lack += usual.line(groups.middles) - usual.line(groups.times)
    return np.asarray(means + lack)


def times_missing_season(
    groups: Grouping, usual: UsualValues, means: Floats, centred: bool
) -> Floats:
    times = groups.own_months[..., None] / 12 + groups.offsets
    if not centred:
        times += np.where(groups.sizes > 0, groups.times - groups.middles, 0.0)[:, None]
    wanted = usual.at(groups.own_months.ravel(), times.reshape(-1, times.shape[-1]))
    whole = (groups.shares * wanted.reshape(*groups.own_months.shape, -1)).sum(axis=1)
    present = groups.mean_of_parts(usual.at(groups.parts.keys, groups.part_times))
    # Months in which nothing is usual, such as dry ones, say nothing of the others.
    is_telling = usual.in_logs | ((present > 0.1 * whole) & (whole > 0))
    is_telling &= groups.sizes > 0
    factors = np.divide(whole, present, out=np.zeros_like(whole), where=is_telling)
    return np.asarray(np.where(is_telling, means * factors, means + whole - present))


class BlockSums:
    """Sums that allow for absent readings. Series with the same times can share one."""

    def __init__(self, groups: Grouping) -> None:
        self.groups = groups
        self.absent: Absent = absent_readings(groups)

    @cached_property
    def times(self) -> Floats:
        """The mean time of each block's readings, absent ones included."""
        groups, (blocks, absent) = self.groups, self.absent
        times = np.append(groups.calendar.times, absent.times)
        order = np.argsort(times, kind="stable")
        months = np.append(groups.calendar.months, absent.months)[order]
        keys = np.append(np.repeat(groups.keys, groups.readings.sizes), groups.keys[blocks])[order]
        parts = Runs(months if groups.by_month else np.arange(len(keys)))
        return Runs(keys[parts.starts]).mean(parts.mean(times[order]))

    def of(self, rows: Floats, log: bool) -> Floats:
        totals = self.groups.readings.total(rows)
        if not len(self.absent.blocks):
            return totals
        is_daily = self.groups.per == "day"
        present, absent = self.usual_by_hour(rows) if is_daily else self.usual_by_month(rows, log)
        # Values of both signs may sum to nothing, so they have no shares of a total.
        return np.where(rows.min(axis=0) >= 0, scaled_up(totals, present, absent), totals + absent)

    def usual_by_month(self, rows: Floats, log: bool) -> tuple[Floats, Floats]:
        """Return the usual total of the readings that each block has, and of those it lacks."""
        groups, (blocks, absent) = self.groups, self.absent
        months = Runs(groups.calendar.months)
        times = months.mean(groups.calendar.times)[:, None]
        weights = months.sizes[:, None] / months.sizes.max()
        usual = UsualValues.fit(months.keys, times, months.mean(rows), weights, log=log)
        present = usual.at(months.keys, times) * months.sizes[:, None]
        lacking = Runs(absent.months)
        others = usual.at(lacking.keys, lacking.mean(absent.times)[:, None])
        others *= lacking.sizes[:, None]
        own = np.searchsorted(groups.readings.starts, months.starts, "right") - 1
        return self.by_block(own, present), self.by_block(blocks[lacking.starts], others)

    def usual_by_hour(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return the same totals for days, from the mean of each hour of the day."""
        blocks, absent = self.absent
        hours = hour_of(self.groups.calendar)
        usual = np.tile(rows.mean(axis=0), (24, 1))
        for hour in np.unique(hours):
            usual[hour] = rows[hours == hour].mean(axis=0)
        present = self.groups.readings.total(usual[hours])
        return present, self.by_block(blocks, usual[hour_of(absent)])

    def by_block(self, blocks: Integers, rows: Floats) -> Floats:
        totals = np.zeros((len(self.groups.keys), rows.shape[1]))
        np.add.at(totals, blocks, rows)
        return totals


def hour_of(calendar: Calendar) -> Integers:
    assert calendar.days is not None
    return np.floor(24 * calendar.days + 1e-6).astype(np.intp) % 24


def scaled_up(observed: Floats, present: Floats, absent: Floats) -> Floats:
    """Scale an amount up, given the usual amounts of the part that is present and of the rest.

    A part that stands for under half says little about the rest, which is then drawn towards its
    usual amount. So a missing monsoon month does not multiply the dry season's noise.
    """
    pull = np.maximum(absent - present, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return observed + np.where(absent > 0, absent * (observed + pull) / (present + pull), 0)
