"""The mean or sum of each block, corrected for the readings that it lacks.

`averaging.Averager` calls this. A year without its winter would have too warm a mean, and too small
a sum. So what is absent is estimated from the usual seasonal cycle and trend of the same series,
which `usual_values` fits. Arrays have a column for each series.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.series.absent_readings import find_absent_readings
from trendtools.series.calendar import Calendar
from trendtools.series.grouping import Grouping, Runs
from trendtools.series.usual_values import UsualValues

# Months whose usual value is under this share of the block's, such as dry ones, say too little of
# the other months to scale them by.
SMALLEST_TELLING_SHARE = 0.1


class UsualTotals(NamedTuple):
    """For each block, the usual total of the readings that it has, and of those that it lacks."""

    present: Floats
    absent: Floats


def compute_block_means(groups: Grouping, rows: Floats, *, centred: bool, log: bool) -> Floats:
    """Return the mean of each block, corrected for the months that a year or quarter lacks.

    `rows` has a row for each reading. With `log` the correction is a factor. If `centred`, a mean
    also moves along the trend, from the mean time of its readings to the middle of the block.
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
    if log:
        corrected = scale_for_missing_season(groups, usual, means, centred)
    else:
        corrected = add_missing_season(groups, usual, means, centred)
    return np.where(incomplete, corrected, means)


def add_missing_season(
    groups: Grouping, usual: UsualValues, means: Floats, centred: bool
) -> Floats:
    """Return mean + (mean seasonal effect of all months - that of the months present)."""
    of_all = (groups.shares * usual.effects[groups.own_months % 12]).sum(axis=1)
    of_present = groups.mean_of_parts(usual.effects[groups.parts.keys % 12])
    correction = of_all - of_present
    if centred:
        correction += usual.evaluate_line(groups.middles) - usual.evaluate_line(groups.times)
    return np.asarray(means + correction)


def scale_for_missing_season(
    groups: Grouping, usual: UsualValues, means: Floats, centred: bool
) -> Floats:
    """Return mean * (usual mean of all months / that of the months present).

    Where the months present usually hold almost nothing, the difference is added instead.
    """
    months = groups.own_months
    times = months[..., None] / 12 + groups.offsets
    if not centred:
        # The block stays at the mean time of its readings, so all its months are moved with it.
        shifts = np.where(groups.sizes > 0, groups.times - groups.middles, 0.0)
        times += shifts[:, None]
    monthly = usual.predict(months.ravel(), times.reshape(-1, times.shape[-1]))
    of_all = (groups.shares * monthly.reshape(*months.shape, -1)).sum(axis=1)
    of_present = groups.mean_of_parts(usual.predict(groups.parts.keys, groups.part_times))

    is_telling = (of_present > SMALLEST_TELLING_SHARE * of_all) & (of_all > 0)
    can_scale = (usual.in_logs | is_telling) & (groups.sizes > 0)
    factors = np.divide(of_all, of_present, out=np.zeros_like(of_all), where=can_scale)
    return np.asarray(np.where(can_scale, means * factors, means + of_all - of_present))


class BlockSums:
    """Sums that allow for absent readings. Series with the same times can share one."""

    def __init__(self, groups: Grouping) -> None:
        self.groups = groups
        self.absent = find_absent_readings(groups)

    @cached_property
    def times(self) -> Floats:
        """The mean time of each block's readings, absent ones included."""
        groups = self.groups
        absent = self.absent
        times = np.append(groups.calendar.times, absent.calendar.times)
        order = np.argsort(times, kind="stable")
        months = np.append(groups.calendar.months, absent.calendar.months)[order]
        keys_of_present = np.repeat(groups.keys, groups.readings.sizes)
        keys = np.append(keys_of_present, groups.keys[absent.blocks])[order]
        # As in a Grouping, a year or quarter is averaged over its months.
        parts = Runs(months if groups.by_month else np.arange(len(keys)))
        blocks = Runs(keys[parts.starts])
        return blocks.mean(parts.mean(times[order]))

    def add_up(self, rows: Floats, log: bool) -> Floats:
        """Return the sum of each block, with an estimate for the readings that are absent."""
        totals = self.groups.readings.total(rows)
        if not len(self.absent.blocks):
            return totals
        if self.groups.per == "day":
            usual = self.estimate_from_hours(rows)
        else:
            usual = self.estimate_from_months(rows, log)
        # Values of both signs may sum to nothing, so they have no shares of a total. They get the
        # usual amount added instead.
        is_amount = rows.min(axis=0) >= 0
        return np.where(is_amount, scale_up(totals, usual), totals + usual.absent)

    def estimate_from_months(self, rows: Floats, log: bool) -> UsualTotals:
        """Estimate the usual totals from a seasonal cycle and trend through the monthly means."""
        calendar = self.groups.calendar
        months = Runs(calendar.months)
        times = months.mean(calendar.times)[:, None]
        weights = months.sizes[:, None] / months.sizes.max()
        usual = UsualValues.fit(months.keys, times, months.mean(rows), weights, log=log)
        present = usual.predict(months.keys, times) * months.sizes[:, None]
        present_blocks = np.searchsorted(self.groups.readings.starts, months.starts, "right") - 1

        absent_months = Runs(self.absent.calendar.months)
        absent_times = absent_months.mean(self.absent.calendar.times)[:, None]
        absent = usual.predict(absent_months.keys, absent_times) * absent_months.sizes[:, None]
        absent_blocks = self.absent.blocks[absent_months.starts]
        return UsualTotals(
            self.total_by_block(present_blocks, present), self.total_by_block(absent_blocks, absent)
        )

    def estimate_from_hours(self, rows: Floats) -> UsualTotals:
        """Estimate the usual totals of days from the mean of each hour of the day."""
        hours = find_hours(self.groups.calendar)
        # An hour that never has a reading gets the mean of all.
        usual = np.tile(rows.mean(axis=0), (24, 1))
        for hour in np.unique(hours):
            usual[hour] = rows[hours == hour].mean(axis=0)
        present = self.groups.readings.total(usual[hours])
        absent_hours = find_hours(self.absent.calendar)
        return UsualTotals(present, self.total_by_block(self.absent.blocks, usual[absent_hours]))

    def total_by_block(self, blocks: Integers, rows: Floats) -> Floats:
        """Add each row to the total of its block. A block with no rows has the total 0."""
        totals = np.zeros((len(self.groups.keys), rows.shape[1]))
        np.add.at(totals, blocks, rows)
        return totals


def find_hours(calendar: Calendar) -> Integers:
    """Return the hour of the day of each reading. A full hour is not rounded down into the last."""
    assert calendar.days is not None
    return np.floor(24 * calendar.days + 1e-6).astype(np.intp) % 24


def scale_up(observed: Floats, usual: UsualTotals) -> Floats:
    """Add to an observed amount the ratio estimate of the amount that is absent.

    That is absent * (observed + pull) / (present + pull), in the usual amounts. The pull is 0
    unless the part that is present stands for under half. Such a part says little about the rest,
    which is then drawn towards its usual amount. So a missing monsoon month does not multiply the
    dry season's noise.
    """
    pull = np.maximum(usual.absent - usual.present, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = usual.absent * (observed + pull) / (usual.present + pull)
        return observed + np.where(usual.absent > 0, estimate, 0)
