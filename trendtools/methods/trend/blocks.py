"""Averaging readings into the blocks that `trend` fits, for one series or for many at once.

A block is one value of the model: the mean, sum or extreme of a year, quarter, month, day or equal
span, or the readings at one time. Averaging keeps weather and seasons from passing for trend.

`make_tables` holds all the rules. A batch calls it for many series on a common timeline, of which
each keeps its own blocks. A single run calls `make_blocks`, which is the same for one pattern of
gaps. Both look only at where readings exist, and return functions that average any values.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.block_choice import (
    MAX_SPANS,
    UsedRows,
    can_share_a_table,
    choose_pers,
    choose_readings,
    refuse_several_series,
)
from trendtools.methods.trend.sampling import Sampling, describe_sampling
from trendtools.series import grouping
from trendtools.series.averaging import (
    PERS,
    Averager,
    Averaging,
    drop_rare_months,
    require_calendar,
)
from trendtools.series.calendar import Calendar
from trendtools.series.grouping import Runs
from trendtools.series.timeline import Timeline

# Times that differ by less than this share of their mean spacing are one time.
SAME_TIME = 1e-6
# Readings that are more than so many years apart on average are yearly values. The dates of yearly
# maxima wander, so their mean distance may be somewhat under a year.
YEARLY_STEP = 0.7


@dataclass(frozen=True, eq=False)
class BlockTable:
    """The blocks of some series. `kept`, `times` and `extra` are blocks x series.

    Attributes
    ----------
    readings
        Those that are used. `members` has the block of each.
    timeline
        The names of the blocks. `keys` number those of a calendar, and so tell their season.
    kept
        Whether each series has the block, and well enough covered to be fitted.
    times
        The mean time of the block's readings.
    extra
        The variance that a block with few readings has beyond the usual one, as a multiple of that.
    average
        Takes a matrix with a row for each reading, and whether logs will follow, to the blocks.
    plain_mean
        Takes such a matrix to its means, with no correction for an absent season.
    notes, sampling
        What the result of each series should say of its blocks and of its dates.
    """

    per: str | None
    readings: UsedRows
    members: Integers
    timeline: Timeline
    kept: Booleans
    times: Floats
    extra: Floats
    average: Callable[[Floats, bool], Floats]
    plain_mean: Callable[[Floats], Floats]
    notes: list[list[str]]
    keys: Integers | None = None
    sampling: tuple[Sampling, ...] = ()


class Blocks(NamedTuple):
    """The kept blocks of one series, or of several with the same gaps: one column of a BlockTable.

    `rows` are the readings that are used, at `reading_times` and with the dates of `calendar`.
    `members` has the block of each, or -1 if that is left out. `starts` has each block's first row.
    """

    per: str | None
    rows: Integers
    reading_times: Floats
    calendar: Calendar | None
    members: Integers
    starts: Integers
    timeline: Timeline
    keys: Integers | None
    times: Floats
    extra: Floats
    average: Callable[[Floats, bool], Floats]
    plain_mean: Callable[[Floats], Floats]
    sampling: Sampling

    @property
    def step(self) -> float:
        """The mean distance between the blocks."""
        return float(np.ptp(self.times)) / (len(self.times) - 1)

    @property
    def are_yearly_values(self) -> bool:
        """Whether the blocks are single dated readings, about a year or more apart."""
        return self.per is None and self.calendar is not None and self.step > YEARLY_STEP


def make_blocks(
    timeline: Timeline, rows: Integers, averaging: Averaging, notes: list[str]
) -> Blocks:
    """Make the blocks of a series that has readings at these `rows` of the timeline.

    `notes` are the result's notes, to which is added what was averaged or left out.
    """
    present = np.zeros((len(timeline.values), 1), bool)
    present[rows] = True
    # One series always gives exactly one table.
    ((_, table),) = make_tables(timeline, present, averaging)
    notes += table.notes[0]
    kept = table.kept[:, 0]
    if not kept.any():
        raise InputError(
            f"no {table.per} has enough of its readings; try {spell_option('how', 'mean')}"
        )
    readings = table.readings
    new_numbers = np.where(kept, np.cumsum(kept) - 1, -1)
    first_rows = readings.rows[Runs(table.members).starts]
    return Blocks(
        per=table.per,
        rows=readings.rows,
        reading_times=readings.timeline.values,
        calendar=readings.calendar,
        members=new_numbers[table.members],
        starts=first_rows[kept],
        timeline=table.timeline.only(np.flatnonzero(kept)),
        keys=None if table.keys is None else table.keys[kept],
        times=table.times[kept, 0],
        extra=table.extra[kept, 0],
        average=lambda matrix, log: table.average(matrix, log)[kept],
        plain_mean=lambda matrix: table.plain_mean(matrix)[kept],
        sampling=table.sampling[0],
    )


def make_tables(
    timeline: Timeline, present: Booleans, averaging: Averaging
) -> Iterator[tuple[Integers, BlockTable]]:
    """Yield the positions of the series that get each kind of block, with their table.

    `present` is times x series. Of several series, those whose blocks cannot be made side by side
    are in no table.
    """
    if averaging.per in PERS or averaging.months:
        # These options need dates, and this call refuses a timeline that has none.
        require_calendar(timeline, averaging)
    all_readings = choose_readings(timeline, present, averaging)
    if averaging.per not in PERS:
        refuse_several_series(all_readings)
    pers = choose_pers(all_readings, averaging)
    can_share = can_share_a_table(timeline, all_readings, averaging, pers)

    for per in np.unique(pers[can_share]).tolist():
        series = np.flatnonzero(can_share & (pers == per))
        readings = all_readings.select_series(series)
        chosen = averaging._replace(per=per or None)
        if per in PERS:
            table = make_calendar_blocks(readings, chosen)
        elif averaging.how == "sum":
            raise InputError(
                f"{spell_option('how')} needs blocks, such as {spell_option('per', 'year')}"
            )
        elif per == "span":
            table = make_equal_spans(readings, timeline.even)
        else:
            table = make_single_time_blocks(readings)

        used = table.readings
        sampling = [Sampling()] * len(series)
        if used.calendar:
            sampling = describe_sampling(
                used.calendar, used.present, used.steps, chosen, timeline.unit
            )
        yield series, replace(table, sampling=tuple(sampling))


def extra_variance(coverage: Floats) -> Floats:
    """Return max(0, 1 / c - 1) for blocks that have the share c of the usual readings.

    Their mean has 1 / c times the usual variance. An empty block is not fitted, and gets 0.
    """
    shares = np.where(coverage > 0, coverage, 1.0)
    return np.maximum(1 / shares - 1, 0.0)


def mark_thin_ends(coverage: Floats) -> Booleans:
    """Mark the first and the last block of each series, if it has under half the usual coverage.

    Such a block is left out, because the change and the last level rest on the two ends.
    """
    exists = coverage > 0
    first_blocks = exists.argmax(axis=0)
    last_blocks = len(exists) - 1 - exists[::-1].argmax(axis=0)
    series = np.arange(coverage.shape[1])
    is_end = np.zeros(coverage.shape, bool)
    is_end[first_blocks, series] = True
    is_end[last_blocks, series] = True
    return np.asarray(is_end & (coverage < grouping.THINNEST_MEAN))


def make_single_time_blocks(readings: UsedRows) -> BlockTable:
    """Make a block of each distinct time, so that only readings at one time are averaged."""
    times = readings.timeline.values
    tolerance = SAME_TIME * np.ptp(times) / max(len(times) - 1, 1)
    starts_a_block = np.diff(times) > tolerance
    runs = Runs(np.append(0, np.cumsum(starts_a_block)))
    sizes = runs.total(readings.present.astype(float))
    kept = sizes > 0

    notes: list[list[str]] = [[] for _ in readings.steps]
    repeat_counts = np.count_nonzero(sizes > 1, axis=0)
    for series in np.flatnonzero(repeat_counts).tolist():
        where = f"{repeat_counts[series]} of {kept[:, series].sum()} times"
        notes[series].append(f"readings at one time are averaged, at {where}")

    timeline = readings.timeline.only(runs.starts)
    return BlockTable(
        per=None,
        readings=readings,
        members=runs.members,
        timeline=timeline,
        kept=kept,
        times=np.broadcast_to(timeline.values[:, None], kept.shape),
        extra=extra_variance(sizes / grouping.column_medians(sizes, kept)),
        average=lambda matrix, _: runs.mean(matrix),
        plain_mean=runs.mean,
        notes=notes,
    )


def make_equal_spans(readings: UsedRows, is_even: bool) -> BlockTable:
    """Average one long series with no calendar over at most MAX_SPANS equal spans."""
    if is_even:
        # A whole number of rows to a span gives every full span equally many readings.
        offsets = readings.rows - readings.rows[0]
        rows_per_span = math.ceil((offsets[-1] + 1) / MAX_SPANS)
        spans = offsets // rows_per_span
    else:
        reading_times = readings.timeline.values
        elapsed_shares = (reading_times - reading_times[0]) / np.ptp(reading_times)
        spans = np.minimum(elapsed_shares * MAX_SPANS, MAX_SPANS - 1).astype(np.intp)
    sizes = Runs(spans).sizes
    coverage = (sizes / np.median(sizes))[:, None]
    is_kept = ~mark_thin_ends(coverage)[:, 0]
    is_used = np.repeat(is_kept, sizes)
    readings = readings.select_rows(is_used)
    runs = Runs(spans[is_used])

    times = runs.mean(readings.timeline.values)
    # A span is named by the date of its middle reading, or else by its mean time.
    timeline = readings.timeline.only(runs.starts + runs.sizes // 2)
    if not timeline.is_calendar:
        timeline = timeline._replace(values=times)
    return BlockTable(
        per="span",
        readings=readings,
        members=runs.members,
        timeline=timeline,
        kept=np.ones((len(times), 1), bool),
        times=times[:, None],
        extra=extra_variance(coverage[is_kept]),
        average=lambda matrix, _: runs.mean(matrix),
        plain_mean=runs.mean,
        notes=[[]],
    )


def make_calendar_blocks(readings: UsedRows, averaging: Averaging) -> BlockTable:
    """Make years, quarters, months or days.

    A mean of few readings stays in the fit with a larger variance, except at the ends. A sum or an
    extreme of too few readings would be biased, so it is left out.
    """
    assert readings.calendar and averaging.per
    is_mean = averaging.how == "mean"
    notes: list[list[str]] = [[] for _ in readings.steps]
    present = readings.present
    if is_mean and averaging.per == "month":
        # A rare month would get an effect that nothing else informs.
        present = drop_rare_months(readings.calendar, present, notes)
    averager = Averager(readings.calendar, averaging, present)
    groups = averager.groups
    for series_notes, averager_notes in zip(notes, averager.notes):
        series_notes += averager_notes

    first_key = int(groups.keys[0])
    key_count = int(groups.keys[-1]) - first_key + 1
    without_gaps = grouping.make_block_timeline(averaging.per, first_key, key_count)
    timeline = without_gaps.only(groups.keys - first_key)

    if is_mean:
        is_left_out = mark_thin_ends(groups.coverage)
        extra = extra_variance(groups.coverage)
        for block, series in np.argwhere(is_left_out).tolist():
            label = timeline.label(block)
            notes[series].append(f"{label} is left out, as less than half is covered")
    else:
        is_left_out = averager.is_thin
        extra = np.zeros(is_left_out.shape)
        # Only means are made for several series at once, so there is one series here.
        notes[0] += averager.thin_notes
    return BlockTable(
        per=averaging.per,
        readings=readings.select_rows(averager.used)._replace(present=groups.present),
        members=groups.readings.members,
        timeline=timeline,
        kept=(groups.sizes > 0) & ~is_left_out,
        times=averager.times,
        extra=extra,
        average=lambda matrix, log: averager.values(matrix, log=log),
        plain_mean=groups.plain_mean,
        notes=notes,
        keys=groups.keys,
    )
