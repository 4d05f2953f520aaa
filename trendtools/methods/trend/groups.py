"""Sorting the series of a batch into groups that are fitted side by side, in one call of a kernel.

`rows.py` calls this with the plain series of a chunk that share a timeline. Many series with the
same gaps share one model, and so the gains of its filter. The others form stacks: each has a model
of its own, but all have equally many blocks and columns, so that their arrays can be stacked.

An `InputError` is never reported from here. Its series are left out of all groups, and then get a
run of their own, which gives the error.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend import seasons
from trendtools.methods.trend.blocks import YEARLY_STEP, BlockTable, make_blocks, make_tables
from trendtools.methods.trend.design import (
    BlockRegressors,
    check_size,
    count_needed_blocks,
    count_needed_harmonics,
    make_design,
)
from trendtools.methods.trend.model import TrendModel
from trendtools.methods.trend.readings.hints import count_warnings_by_series
from trendtools.methods.trend.readings.survey import take_logs_of_blocks
from trendtools.methods.trend.sampling import Sampling
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.series.grouping import SEASONS
from trendtools.series.timeline import Timeline

# The posteriors of so many series stay in the processor's cache.
MAX_GROUP_SIZE = 256
# From so many series with the same gaps on, a shared model is quicker than a stack.
FEWEST_TO_SHARE_A_MODEL = 32


class MemberFacts(NamedTuple):
    """What is known of one series of a group before it is fitted, and is needed for its row."""

    reading_count: int
    notes: list[str]
    warnings: list[str]
    sampling: Sampling
    has_yearly_values: bool


class SeriesGroup(NamedTuple):
    """`values` has the blocks (blocks x series) of the series at the positions `members`.

    `timeline` names the blocks, and `places` has their rows in it. In a stack `places` is
    series x blocks, and with a shared model it has one row for all.
    """

    members: Integers
    model: TrendModel
    values: Floats
    per: str | None
    timeline: Timeline
    places: Integers
    facts: list[MemberFacts]

    def label(self, series: int, block: int) -> str:
        """Return the name of a block of one series."""
        places = self.places[series if self.model.stack else 0]
        return self.timeline.label(int(places[block]))


def split_members(members: Integers) -> Iterator[Integers]:
    for begin in range(0, len(members), MAX_GROUP_SIZE):
        yield members[begin : begin + MAX_GROUP_SIZE]


def group_equal_columns(table: Booleans) -> list[Integers]:
    """Return the positions of the columns that are equal, for each distinct column."""
    by_pattern: dict[bytes, list[int]] = {}
    for position, pattern in enumerate(np.packbits(table.T, axis=1)):
        by_pattern.setdefault(pattern.tobytes(), []).append(position)
    return [np.array(positions) for positions in by_pattern.values()]


def group_series(
    timeline: Timeline, readings: Floats, specification: TrendSpecification
) -> Iterator[SeriesGroup]:
    """Group some series (times x series). One that cannot be fitted is in no group.

    Series with a rare pattern of gaps are stacked where possible. All others share a model with
    those that have the same gaps.
    """
    same_gaps = group_equal_columns(~np.isnan(readings))
    is_stacked = np.zeros(readings.shape[1], bool)
    rare = [members for members in same_gaps if len(members) < FEWEST_TO_SHARE_A_MODEL]
    if len(rare) > 1 and not specification.cycles:
        candidates = np.concatenate(rare)
        with suppress(InputError):
            for group in make_stacks(timeline, readings[:, candidates], specification):
                stacked = candidates[group.members]
                is_stacked[stacked] = True
                yield group._replace(members=stacked)

    for members in same_gaps:
        # Series with the same gaps are stacked all or none.
        if is_stacked[members[0]]:
            continue
        # Selecting all series would only copy a large table.
        member_readings = readings if len(same_gaps) == 1 else readings[:, members]
        with suppress(InputError):
            for group in make_shared_groups(timeline, member_readings, specification):
                yield group._replace(members=members[group.members])


def make_shared_groups(
    timeline: Timeline, readings: Floats, specification: TrendSpecification
) -> Iterator[SeriesGroup]:
    """Group series with the same gaps. Their models differ at most in the annual harmonics."""
    rows = np.flatnonzero(~np.isnan(readings[:, 0]))
    if not len(rows):
        return
    notes: list[str] = []
    blocks = make_blocks(timeline, rows, specification.averaging, notes)
    check_size(blocks)
    used = readings if len(blocks.rows) == len(readings) else readings[blocks.rows]
    values = blocks.average(used, specification.log)
    if specification.log:
        values = take_logs_of_blocks(values, blocks)

    hints = count_warnings_by_series(used.T, len(blocks.times))
    reading_count = int(np.count_nonzero(blocks.members >= 0))
    places = np.arange(len(blocks.times))[None]
    regressors = BlockRegressors.none(blocks)
    needed = count_needed_harmonics(timeline, blocks, specification, regressors, values)
    for harmonics in np.unique(needed).tolist():
        warnings: list[str] = []
        design = make_design(timeline, blocks, specification, regressors, harmonics, warnings)
        common = MemberFacts(
            reading_count, notes, warnings, blocks.sampling, blocks.are_yearly_values
        )
        for members in split_members(np.flatnonzero(needed == harmonics)):
            facts = []
            for series in members.tolist():
                if hints[series]:
                    facts.append(common._replace(warnings=warnings + hints[series]))
                else:
                    facts.append(common)
            yield SeriesGroup(
                members=members,
                model=design.model,
                values=values[:, members],
                per=blocks.per,
                timeline=blocks.timeline,
                places=places,
                facts=facts,
            )


def make_stacks(
    timeline: Timeline, readings: Floats, specification: TrendSpecification
) -> Iterator[SeriesGroup]:
    """Stack the series whose blocks can be made side by side, and need no annual wave."""
    for series, table in make_tables(timeline, ~np.isnan(readings), specification.averaging):
        calendar = table.readings.calendar
        if table.per in (None, "day") and calendar and not calendar.is_yearly:
            # The columns of an annual wave differ from series to series, even in their number.
            continue
        used = np.where(table.readings.present, readings[table.readings.rows][:, series], np.nan)
        for group in stack_table(table, used, specification):
            yield group._replace(members=series[group.members])


def sort_into_stacks(table: BlockTable, keys: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Yield the members of each stack, with the quarters or months in which they have blocks.

    The members have equally many blocks, in the same seasons. A series that is too short for its
    seasonal effects is in no stack.
    """
    block_counts = table.kept.sum(axis=0)
    season_count = SEASONS.get(table.per or "", 1)
    block_seasons = keys % season_count
    has_season = np.array(
        [table.kept[block_seasons == season].any(axis=0) for season in range(season_count)]
    )
    for same_seasons in group_equal_columns(has_season):
        sampled = np.flatnonzero(has_season[:, same_seasons[0]])
        counts = block_counts[same_seasons]
        # The effects sum to zero, so they take one column fewer than there are seasons.
        needed = count_needed_blocks(len(sampled) - 1)
        for count in np.unique(counts[counts >= needed]).tolist():
            for members in split_members(same_seasons[counts == count]):
                yield members, sampled


def stack_table(
    table: BlockTable, used: Floats, specification: TrendSpecification
) -> Iterator[SeriesGroup]:
    """Make the stacks of the series of one table, whose readings are `used` (rows x series)."""
    all_values = table.average(used, specification.log)
    hints = count_warnings_by_series(used.T, table.kept.sum(axis=0))
    reading_counts = np.count_nonzero(table.readings.present & table.kept[table.members], axis=0)
    are_dated_readings = table.per is None and table.readings.calendar is not None
    # Blocks with no calendar all count as one season.
    keys = np.zeros(len(table.kept), np.intp) if table.keys is None else table.keys

    for members, sampled in sort_into_stacks(table, keys):
        _, kept_rows = table.kept[:, members].T.nonzero()
        places = kept_rows.reshape(len(members), -1)
        block_count = places.shape[1]
        # This index takes a table of all blocks x all series to members x their own blocks.
        cells = (places, members[:, None])
        times = table.times[cells]
        steps = np.ptp(times, axis=1) / (block_count - 1)
        effects = seasons.make_calendar_effects(table.per or "", sampled)
        model = TrendModel(
            times=times,
            extra=table.extra[cells],
            others=seasons.make_seasonal_columns(effects, times, keys[places]),
            step=steps,
            blocks=block_count,
            assumed=specification.assumed,
        )
        facts = [
            MemberFacts(
                reading_count=int(reading_counts[series]),
                notes=table.notes[series],
                warnings=hints[series],
                sampling=table.sampling[series],
                has_yearly_values=are_dated_readings and step > YEARLY_STEP,
            )
            for series, step in zip(members.tolist(), steps.tolist())
        ]
        values = all_values[cells].T
        if specification.log:
            values = np.log(values)
        yield SeriesGroup(members, model, values, table.per, table.timeline, places, facts)
