"""Choosing the readings that `trend` uses, and the kind of block into which it averages them.

`blocks.make_tables` calls this before it averages anything. Many series on one timeline are handled
at once, so most arrays have a column or an entry for each series. A kind of block is called `per`,
after the option: "year", "quarter", "month", "day", "span", or none.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arguments import spell_option, uses_flags
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.series import grouping
from trendtools.series.averaging import PERS, Averaging, mark_chosen_rows
from trendtools.series.calendar import (
    Calendar,
    is_dated,
    keeps_its_day,
    make_calendar,
    month_slack,
    select_reading_times,
)
from trendtools.series.grouping import Runs
from trendtools.series.placement import find_repeats, has_regular_step
from trendtools.series.timeline import Timeline

# Coarse blocks average most of the weather away, but a trend needs enough of them. So "auto" takes
# the coarsest kind of block of which the readings touch so many.
ENOUGH_BLOCKS = {"year": 20, "quarter": 20, "month": 24, "day": 20}
# With fewer readings a year than this there is little to average, and they stay as they are.
FEWEST_READINGS_A_YEAR = 2.5
# A longer series with no calendar is averaged over equal spans, to so many blocks at most.
MAX_SPANS = 2000
# The kind of block of readings that are not averaged.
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

    def select_rows(self, kept: Booleans | Integers) -> "UsedRows":
        calendar = self.calendar.only(kept) if self.calendar else None
        timeline = self.timeline.only(np.arange(len(self.rows))[kept])
        return UsedRows(self.rows[kept], self.present[kept], timeline, calendar, self.steps)

    def select_series(self, series: Integers) -> "UsedRows":
        """Keep the series at these positions, and the rows at which any of them is present."""
        selected = self._replace(present=self.present[:, series], steps=self.steps[series])
        return selected.select_rows(np.flatnonzero(selected.present.any(axis=1)))


def choose_readings(timeline: Timeline, present: Booleans, averaging: Averaging) -> UsedRows:
    """Return the rows that have a reading, and that lie in the months which the user keeps."""
    rows = np.flatnonzero(present.any(axis=1))
    present = present[rows]
    used_timeline = select_reading_times(timeline, rows)
    if not is_dated(timeline):
        return UsedRows(rows, present, used_timeline, None, np.ones(present.shape[1]))
    calendar = make_calendar(used_timeline)
    steps = find_usual_steps(used_timeline.values, present)
    readings = UsedRows(rows, present, used_timeline, calendar, steps)
    if not averaging.months:
        return readings
    readings = readings.select_rows(mark_chosen_rows(calendar, averaging))
    return readings._replace(timeline=select_reading_times(timeline, readings.rows))


def find_usual_steps(times: Floats, present: Booleans) -> Floats:
    """Return the median gap between the distinct times of each series, or 1 if it has none."""
    # At each row, this is the time of the series' latest reading, or -inf before its first.
    latest = np.maximum.accumulate(np.where(present, times[:, None], -np.inf), axis=0)
    # The first row has no earlier one. A reading there is compared with itself, and gives no gap.
    first_row = times[:1] * present[:1]
    gaps = times[:, None] - np.vstack([first_row, latest[:-1]])
    is_gap = present & (gaps > 0) & (gaps < np.inf)
    return np.where(is_gap.any(axis=0), grouping.column_medians(gaps, is_gap), 1.0)


def choose_pers(readings: UsedRows, averaging: Averaging) -> NDArray[np.str_]:
    """Return the kind of block of each series: one of PERS, "span", or AS_THEY_ARE."""
    reading_counts = np.count_nonzero(readings.present, axis=0)
    asked = averaging.per if averaging.per in PERS else AS_THEY_ARE
    # The type has room for the longest name, "quarter".
    pers = np.full(len(reading_counts), asked, "U7")
    if averaging.per != "auto":
        return pers

    calendar = readings.calendar
    # Equal spans would cut through the seasons of dates that cover more than a year.
    has_seasons = calendar is not None and np.ptp(readings.timeline.values) > 1
    if averaging.how == "mean" and not has_seasons:
        pers[reading_counts > MAX_SPANS] = "span"
    if calendar is None:
        return pers

    def count_blocks(per: str) -> Integers:
        blocks = Runs(grouping.number_blocks(calendar, per, averaging.months))
        return np.asarray(np.count_nonzero(blocks.any(readings.present), axis=0))

    is_undecided = reading_counts >= FEWEST_READINGS_A_YEAR * count_blocks("year")
    # PERS runs from coarse to fine. A block may be no finer than the series' own step.
    for per in PERS:
        is_allowed = is_undecided & (readings.steps < calendar.longest_step(per))
        if is_allowed.any():
            is_chosen = is_allowed & (count_blocks(per) >= ENOUGH_BLOCKS[per])
            pers[is_chosen] = per
            is_undecided &= ~is_chosen
    return pers


def can_share_a_table(
    timeline: Timeline, readings: UsedRows, averaging: Averaging, pers: NDArray[np.str_]
) -> Booleans:
    """Return which series get the same blocks in a common table as each would get alone.

    A batch must give the figures of single runs, so it fits the other series one by one.
    """
    if len(pers) == 1:
        return np.ones(1, bool)
    if averaging.how != "mean" or not timeline.even or not keeps_its_day(timeline, readings.rows):
        return np.zeros(len(pers), bool)
    # Equal spans depend on where each series begins and ends.
    can_share = readings.present.any(axis=0) & (pers != "span")
    if readings.calendar and not timeline.is_calendar:
        # The month in which a decimal year falls is rounded in a way that depends on the step.
        can_share &= month_slack(readings.steps) == month_slack(readings.calendar.step)
    return np.asarray(can_share)


def refuse_several_series(readings: UsedRows) -> None:
    """Refuse repeated times that keep a step, since they usually mean several series.

    At uneven times a repeat is taken for a second sample, and is averaged later.
    """
    timeline = readings.timeline
    repeated = find_repeats(timeline.values)
    if not len(repeated):
        return
    times = timeline.values if timeline.dates is None else timeline.dates
    if not has_regular_step(times):
        return
    advice = "take them apart with `trendtools batch --by`" if uses_flags() else "pass one"
    advice += f", or name their sites with {spell_option('site')}"
    if is_dated(timeline):
        advice += f", or average them with {spell_option('per')}"
    first = int(repeated[0])
    raise InputError(
        f"the time {timeline.label(first)} is repeated, which usually means "
        f"several series; {advice}",
        int(readings.rows[first + 1]),
    )
