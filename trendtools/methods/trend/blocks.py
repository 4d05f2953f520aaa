"""Averaging readings into the blocks that `trend` fits, for one series or for many at once.

`make_tables` holds all the rules. It gives the blocks of many series on a common timeline, of which
each series keeps its own. `make_blocks` is the same for a single pattern of gaps.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arguments import option, uses_flags
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.sampling import Sampling, describe_sampling
from trendtools.series import averaging as averages
from trendtools.series import grouping
from trendtools.series.averaging import PERS, Averager, Averaging
from trendtools.series.calendar import (
    Calendar,
    calendar_of,
    is_dated,
    keeps_its_day,
    month_slack,
    own_timeline,
)
from trendtools.series.grouping import Runs
from trendtools.series.spacing import has_regular_step, repeats
from trendtools.series.timeline import Timeline

# "auto" takes the coarsest kind of block of which the readings touch so many.
ENOUGH = {"year": 20, "quarter": 20, "month": 24, "day": 20}
# With fewer readings a year than this, they stay as they are.
SPARSE = 2.5
MOST_SPANS = 2000
# Times that differ by less than this share of their mean spacing are one time.
SAME_TIME = 1e-6
# The dates of yearly maxima wander, so their mean distance may be somewhat under a year.
YEARLY_STEP = 0.7
AS_THEY_ARE = ""


class UsedRows(NamedTuple):
    """The `rows` of a timeline at which any of some series is `present` (rows x series).

    `timeline` and `calendar` are those of the rows, and `steps` has each series' usual step.
    """

    rows: Integers
    present: Booleans
    timeline: Timeline
    calendar: Calendar | None
    steps: Floats

    def only(self, kept: Booleans | Integers) -> "UsedRows":
        calendar = self.calendar and self.calendar.only(kept)
        timeline = self.timeline.only(np.arange(len(self.rows))[kept])
        return UsedRows(self.rows[kept], self.present[kept], timeline, calendar, self.steps)

    def with_present(self, present: Booleans) -> "UsedRows":
        return self._replace(present=present).only(np.flatnonzero(present.any(axis=1)))


@dataclass(frozen=True, eq=False)
class BlockTable:
    """The blocks of some series. `kept`, `times` and `extra` are blocks x series.

    Attributes
    ----------
    readings
        Those that are used. `members` has the block of each.
    timeline
        The names of the blocks. `keys` number those of a calendar.
    extra
        The variance that a thin block has beyond the usual one, as a multiple of that.
    average
        Takes a matrix with a row for each reading, and whether logs will follow, to the blocks.
    shares
        Does so with no correction for an absent season.
    """

    per: str | None
    readings: UsedRows
    members: Integers
    timeline: Timeline
    kept: Booleans
    times: Floats
    extra: Floats
    average: Callable[[Floats, bool], Floats]
    shares: Callable[[Floats], Floats]
    notes: list[list[str]]
    keys: Integers | None = None
    sampling: tuple[Sampling, ...] = ()


class Blocks(NamedTuple):
    """The blocks of one series, or of several with the same gaps: one column of a BlockTable.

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
    shares: Callable[[Floats], Floats]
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
    """Make the blocks of a series that has readings at these `rows` of the timeline."""
    present = np.zeros((len(timeline.values), 1), bool)
    present[rows] = True
    ((_, table),) = make_tables(timeline, present, averaging)
    notes += table.notes[0]
    kept = table.kept[:, 0]
    if not kept.any():
        raise InputError(f"no {table.per} has enough of its readings; try {option('how', 'mean')}")
    readings = table.readings
    return Blocks(
        per=table.per,
        rows=readings.rows,
        reading_times=readings.timeline.values,
        calendar=readings.calendar,
        members=np.where(kept, np.cumsum(kept) - 1, -1)[table.members],
        starts=readings.rows[Runs(table.members).starts][kept],
        timeline=table.timeline.only(np.flatnonzero(kept)),
        keys=None if table.keys is None else table.keys[kept],
        times=table.times[kept, 0],
        extra=table.extra[kept, 0],
        average=lambda matrix, log: table.average(matrix, log)[kept],
        shares=lambda matrix: table.shares(matrix)[kept],
        sampling=table.sampling[0],
    )


def make_tables(
    timeline: Timeline, present: Booleans, averaging: Averaging
) -> Iterator[tuple[Integers, BlockTable]]:
    """Yield a table for each kind of block that is chosen, with the positions of its series.

    `present` is times x series. Of several series, those whose blocks cannot be made side by side
    are in no table.
    """
    if averaging.per in PERS or averaging.months:
        averages.dated_calendar(timeline, averaging)
    readings = chosen_readings(timeline, present, averaging)
    if averaging.per not in PERS:
        refuse_several_series(readings)
    pers = choose_pers(readings, averaging)
    is_possible = can_share_a_table(timeline, readings, averaging, pers)
    for per in np.unique(pers[is_possible]).tolist():
        series = np.flatnonzero(is_possible & (pers == per))
        own = readings._replace(steps=readings.steps[series])
        own = own.with_present(readings.present[:, series])
        chosen = averaging._replace(per=per or None)
        if per in PERS:
            table = calendar_blocks(own, chosen)
        elif averaging.how == "sum":
            raise InputError(f"{option('how')} needs blocks, such as {option('per', 'year')}")
        elif per == "span":
            table = equal_spans(own, timeline.even)
        else:
            table = as_they_are(own)
        used = table.readings
        sampling = [Sampling()] * len(series)
        if used.calendar:
            sampling = describe_sampling(
                used.calendar, used.present, used.steps, chosen, timeline.unit
            )
        yield series, replace(table, sampling=tuple(sampling))


def chosen_readings(timeline: Timeline, present: Booleans, averaging: Averaging) -> UsedRows:
    rows = np.flatnonzero(present.any(axis=1))
    own = own_timeline(timeline, rows)
    if not is_dated(timeline):
        return UsedRows(rows, present[rows], own, None, np.ones(present.shape[1]))
    calendar = calendar_of(own)
    readings = UsedRows(rows, present[rows], own, calendar, usual_steps(own.values, present[rows]))
    if not averaging.months:
        return readings
    readings = readings.only(averages.chosen_rows(calendar, averaging))
    return readings._replace(timeline=own_timeline(timeline, readings.rows))


def usual_steps(times: Floats, present: Booleans) -> Floats:
    """Return the median gap between the distinct times of each series, or 1 if it has none."""
    latest = np.maximum.accumulate(np.where(present, times[:, None], -np.inf), axis=0)
    gaps = times[:, None] - np.vstack([times[:1] * present[:1], latest[:-1]])
    is_gap = present & (gaps > 0) & (gaps < np.inf)
    return np.where(is_gap.any(axis=0), grouping.column_medians(gaps, is_gap), 1.0)


def choose_pers(readings: UsedRows, averaging: Averaging) -> NDArray[np.str_]:
    """Return the kind of block of each series: one of PERS, "span", or AS_THEY_ARE."""
    counts = np.count_nonzero(readings.present, axis=0)
    pers = np.full(len(counts), averaging.per if averaging.per in PERS else AS_THEY_ARE, "U7")
    if averaging.per != "auto":
        return pers
    calendar = readings.calendar
    if averaging.how == "mean" and not (calendar and np.ptp(readings.timeline.values) > 1):
        pers[counts > MOST_SPANS] = "span"
    if calendar is None:
        return pers

    def touched(per: str) -> Integers:
        blocks = Runs(grouping.block_keys(calendar, per, averaging.months))
        return np.asarray(np.count_nonzero(blocks.any(readings.present), axis=0))

    is_open = counts >= SPARSE * touched("year")
    for per in PERS:
        is_allowed = is_open & (readings.steps < calendar.longest_step(per))
        if is_allowed.any():
            is_chosen = is_allowed & (touched(per) >= ENOUGH[per])
            pers[is_chosen] = per
            is_open &= ~is_chosen
    return pers


def can_share_a_table(
    timeline: Timeline, readings: UsedRows, averaging: Averaging, pers: NDArray[np.str_]
) -> Booleans:
    """Return which series get the same blocks in a common table as each would get alone."""
    if len(pers) == 1:
        return np.ones(1, bool)
    if averaging.how != "mean" or not timeline.even or not keeps_its_day(timeline, readings.rows):
        return np.zeros(len(pers), bool)
    is_possible = readings.present.any(axis=0) & (pers != "span")
    if readings.calendar and not timeline.is_calendar:
        is_possible &= month_slack(readings.steps) == month_slack(readings.calendar.step)
    return np.asarray(is_possible)


def refuse_several_series(readings: UsedRows) -> None:
    """Refuse repeated times that keep a step, since they usually mean several series."""
    timeline = readings.timeline
    repeated = repeats(timeline.values)
    if not len(repeated):
        return
    if has_regular_step(timeline.values if timeline.dates is None else timeline.dates):
        apart = "take them apart with `trendtools batch --by`" if uses_flags() else "pass one"
        apart += f", or name their sites with {option('site')}"
        together = f", or average them with {option('per')}" if is_dated(timeline) else ""
        raise InputError(
            f"the time {timeline.label(int(repeated[0]))} is repeated, which usually means "
            f"several series; {apart}{together}",
            int(readings.rows[repeated[0] + 1]),
        )


def extra_variance(coverage: Floats) -> Floats:
    """A mean of a share c of the usual readings has 1 / c times the usual variance."""
    return np.maximum(1 / np.where(coverage > 0, coverage, 1.0) - 1, 0.0)


def thin_ends(coverage: Floats) -> Booleans:
    """Mark the first and the last block of each series, if it has under half the usual coverage."""
    exists = coverage > 0
    is_end = np.zeros(coverage.shape, bool)
    series = np.arange(coverage.shape[1])
    is_end[exists.argmax(axis=0), series] = True
    is_end[len(exists) - 1 - exists[::-1].argmax(axis=0), series] = True
    return np.asarray(is_end & (coverage < grouping.THINNEST_MEAN))


def as_they_are(readings: UsedRows) -> BlockTable:
    """Make a block of each distinct time."""
    times = readings.timeline.values
    is_later = np.diff(times) > SAME_TIME * np.ptp(times) / max(len(times) - 1, 1)
    runs = Runs(np.append(0, np.cumsum(is_later)))
    sizes = runs.total(readings.present.astype(float))
    kept = sizes > 0
    notes: list[list[str]] = [[] for _ in kept.T]
    repeated = np.count_nonzero(sizes > 1, axis=0)
    for series in np.flatnonzero(repeated).tolist():
        where = f"{repeated[series]} of {kept[:, series].sum()} times"
        notes[series].append(f"readings at one time are averaged, at {where}")
    named = readings.timeline.only(runs.starts)
    return BlockTable(
        per=None,
        readings=readings,
        members=runs.members,
        timeline=named,
        kept=kept,
        times=np.broadcast_to(named.values[:, None], kept.shape),
        extra=extra_variance(sizes / grouping.column_medians(sizes, kept)),
        average=lambda matrix, _: runs.mean(matrix),
        shares=runs.mean,
        notes=notes,
    )


def equal_spans(readings: UsedRows, is_even: bool) -> BlockTable:
    """Average one long series with no calendar over at most MOST_SPANS equal spans."""
    if is_even:
        steps = readings.rows - readings.rows[0]
        keys = steps // math.ceil((steps[-1] + 1) / MOST_SPANS)
    else:
        times = readings.timeline.values
        shares = (times - times[0]) / np.ptp(times)
        keys = np.minimum(shares * MOST_SPANS, MOST_SPANS - 1).astype(np.intp)
    sizes = Runs(keys).sizes
    coverage = (sizes / np.median(sizes))[:, None]
    is_kept = ~thin_ends(coverage)[:, 0]
    is_used = np.repeat(is_kept, sizes)
    readings = readings.only(is_used)
    runs = Runs(keys[is_used])
    times = runs.mean(readings.timeline.values)
    named = readings.timeline.only(runs.starts + runs.sizes // 2)
    if not named.is_calendar:
        named = named._replace(values=times)
    return BlockTable(
        per="span",
        readings=readings,
        members=runs.members,
        timeline=named,
        kept=np.ones((len(times), 1), bool),
        times=times[:, None],
        extra=extra_variance(coverage[is_kept]),
        average=lambda matrix, _: runs.mean(matrix),
        shares=runs.mean,
        notes=[[]],
    )


def calendar_blocks(readings: UsedRows, averaging: Averaging) -> BlockTable:
    """Make years, quarters, months or days."""
    assert readings.calendar and averaging.per
    is_mean = averaging.how == "mean"
    notes: list[list[str]] = [[] for _ in readings.steps]
    present = readings.present
    if is_mean and averaging.per == "month":
        # A rare month would get an effect that nothing else informs.
        present = averages.without_rare_months(readings.calendar, present, notes)
    averager = Averager(readings.calendar, averaging, present)
    groups = averager.groups
    for own, of_averager in zip(notes, averager.notes):
        own += of_averager
    first = int(groups.keys[0])
    every = grouping.block_timeline(averaging.per, first, int(groups.keys[-1]) - first + 1)
    timeline = every.only(groups.keys - first)
    if is_mean:
        is_left_out = thin_ends(groups.coverage)
        extra = extra_variance(groups.coverage)
        for block, series in np.argwhere(is_left_out).tolist():
            notes[series].append(
                f"{timeline.label(block)} is left out, as less than half is covered"
            )
    else:
        is_left_out = averager.is_thin
        extra = np.zeros(is_left_out.shape)
        notes[0] += averager.thin_notes
    return BlockTable(
        per=averaging.per,
        readings=readings.only(averager.used)._replace(present=groups.present),
        members=groups.readings.members,
        timeline=timeline,
        kept=(groups.sizes > 0) & ~is_left_out,
        times=averager.times,
        extra=extra,
        average=lambda matrix, log: averager.values(matrix, log=log),
        shares=groups.plain_mean,
        notes=notes,
        keys=groups.keys,
    )
