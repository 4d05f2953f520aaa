"""Sorting the series of a batch into groups that are fitted side by side.

Many series with the same gaps share one model, and so the gains of its filter. The others form
stacks of models with equally many blocks.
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
    fewest_blocks,
    harmonics_needed,
    make_design,
)
from trendtools.methods.trend.model import TrendModel
from trendtools.methods.trend.readings.hints import count_hints
from trendtools.methods.trend.readings.survey import log_of_blocks
from trendtools.methods.trend.sampling import Sampling
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.series.grouping import SEASONS
from trendtools.series.timeline import Timeline

# The posteriors of so many series stay in the processor's cache.
SIDE_BY_SIDE = 256
# From so many series with the same gaps on, a model of their own is quicker than a stack.
WORTH_A_MODEL = 32


class Remarks(NamedTuple):
    """What is known of one series of a group before it is fitted."""

    readings: int
    notes: list[str]
    warnings: list[str]
    sampling: Sampling
    has_yearly_values: bool


class SeriesGroup(NamedTuple):
    """`values` has the blocks (blocks x series) of the series at the positions `members`.

    `places` are the blocks' rows in `timeline`, for each series or once for all.
    """

    members: Integers
    model: TrendModel
    values: Floats
    per: str | None
    timeline: Timeline
    places: Integers
    remarks: list[Remarks]

    def label(self, series: int, block: int) -> str:
        return self.timeline.label(int(self.places[series if self.model.stack else 0, block]))


def in_parts(members: Integers) -> Iterator[Integers]:
    return (members[at : at + SIDE_BY_SIDE] for at in range(0, len(members), SIDE_BY_SIDE))


def alike_columns(table: Booleans) -> list[Integers]:
    """Return the positions of the columns that are equal, for each distinct column."""
    found: dict[bytes, list[int]] = {}
    for position, pattern in enumerate(np.packbits(table.T, axis=1)):
        found.setdefault(pattern.tobytes(), []).append(position)
    return [np.array(positions) for positions in found.values()]


def groups_of(
    timeline: Timeline, readings: Floats, specification: TrendSpecification
) -> Iterator[SeriesGroup]:
    """Group some series (times x series). One that cannot be fitted is in no group."""
    same_gaps = alike_columns(~np.isnan(readings))
    is_left = np.ones(readings.shape[1], bool)
    rare = [members for members in same_gaps if len(members) < WORTH_A_MODEL]
    if len(rare) > 1 and not specification.cycles:
        own = np.concatenate(rare)
        with suppress(InputError):
            for group in stacks(timeline, readings[:, own], specification):
                is_left[own[group.members]] = False
                yield group._replace(members=own[group.members])
    for members in same_gaps:
        # Series with the same gaps are stacked all or none.
        if is_left[members[0]]:
            with suppress(InputError):
                own_readings = readings if len(same_gaps) == 1 else readings[:, members]
                for group in sharing_a_model(timeline, own_readings, specification):
                    yield group._replace(members=members[group.members])


def sharing_a_model(
    timeline: Timeline, readings: Floats, specification: TrendSpecification
) -> Iterator[SeriesGroup]:
    """Group series with the same gaps. They differ at most in their annual harmonics."""
    notes: list[str] = []
    rows = np.flatnonzero(~np.isnan(readings[:, 0]))
    if not len(rows):
        return
    blocks = make_blocks(timeline, rows, specification.averaging, notes)
    check_size(blocks)
    used = readings if len(blocks.rows) == len(readings) else readings[blocks.rows]
    values = blocks.average(used, specification.log)
    if specification.log:
        values = log_of_blocks(values, blocks)
    hints = count_hints(used.T, len(blocks.times))
    count = int(np.count_nonzero(blocks.members >= 0))
    places = np.arange(len(blocks.times))[None]
    setting = (timeline, blocks, specification, BlockRegressors.none(blocks))
    needed = harmonics_needed(*setting, values)
    for harmonics in np.unique(needed).tolist():
        warnings: list[str] = []
        model = make_design(*setting, harmonics, warnings).model
        common = Remarks(count, notes, warnings, blocks.sampling, blocks.are_yearly_values)
        for part in in_parts(np.flatnonzero(needed == harmonics)):
            remarks = [
                common._replace(warnings=warnings + hints[series]) if hints[series] else common
                for series in part.tolist()
            ]
            yield SeriesGroup(
                part, model, values[:, part], blocks.per, blocks.timeline, places, remarks
            )


def stacks(
    timeline: Timeline, readings: Floats, specification: TrendSpecification
) -> Iterator[SeriesGroup]:
    """Group the series whose blocks can be made side by side, and need no annual wave."""
    for series, table in make_tables(timeline, ~np.isnan(readings), specification.averaging):
        calendar = table.readings.calendar
        if table.per in (None, "day") and calendar and not calendar.is_yearly:
            continue
        used = np.where(table.readings.present, readings[table.readings.rows][:, series], np.nan)
        for group in stacks_of_table(table, used, specification):
            yield group._replace(members=series[group.members])


def stacks_of_table(
    table: BlockTable, used: Floats, specification: TrendSpecification
) -> Iterator[SeriesGroup]:
    """Stack the series that have equally many blocks, and an effect for the same seasons."""
    values = table.average(used, specification.log)
    counts = table.kept.sum(axis=0)
    hints = count_hints(used.T, counts)
    reading_counts = np.count_nonzero(table.readings.present & table.kept[table.members], axis=0)
    keys = np.zeros(len(table.kept), np.intp) if table.keys is None else table.keys
    season_count = SEASONS.get(table.per or "", 1)
    has_season = np.array(
        [table.kept[keys % season_count == season].any(axis=0) for season in range(season_count)]
    )
    for alike in alike_columns(has_season):
        sampled = np.flatnonzero(has_season[:, alike[0]])
        effects = seasons.calendar_effects(table.per or "", sampled)
        own_counts = counts[alike]
        for count in np.unique(own_counts[own_counts >= fewest_blocks(len(sampled) - 1)]).tolist():
            for part in in_parts(alike[own_counts == count]):
                places = table.kept[:, part].T.nonzero()[1].reshape(-1, count)
                cells = (places, part[:, None])
                times = table.times[cells]
                steps = np.ptp(times, axis=1) / (count - 1)
                others = seasons.seasonal_columns(effects, times, keys[places])
                model = TrendModel(
                    times, table.extra[cells], others, steps, count, specification.assumed
                )
                is_dated = table.per is None and table.readings.calendar is not None
                remarks = [
                    Remarks(
                        readings=int(reading_counts[series]),
                        notes=table.notes[series],
                        warnings=hints[series],
                        sampling=table.sampling[series],
                        has_yearly_values=is_dated and step > YEARLY_STEP,
                    )
                    for series, step in zip(part.tolist(), steps.tolist())
                ]
                blocks = np.log(values[cells].T) if specification.log else values[cells].T
                yield SeriesGroup(part, model, blocks, table.per, table.timeline, places, remarks)
