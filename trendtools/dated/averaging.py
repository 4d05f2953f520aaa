"""`per`, `how` and `months`: from readings to an even series of blocks."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from trendtools import arguments, limits
from trendtools.arrays import Booleans, Integers
from trendtools.dated import grouping
from trendtools.dated.calendar import (
    Calendar,
    calendar_of,
    is_dated,
    name_months,
    own_timeline,
    parse_months,
)
from trendtools.dated.grouping import Grouping
from trendtools.dated.series import Series
from trendtools.dated.timeline import Timeline
from trendtools.errors import InputError
from trendtools.spelling import option

Per = Literal["year", "quarter", "month", "day"]
How = Literal["mean", "sum", "min", "max"]
Months = str | int | Sequence[int]

PERS = ("year", "quarter", "month", "day")
HOWS = ("mean", "sum", "min", "max")
ADJECTIVES = {"year": "yearly", "quarter": "quarterly", "month": "monthly", "day": "daily"}
NOUNS = {"mean": "mean", "sum": "sum", "min": "minimum", "max": "maximum"}
THINNEST_MEAN, THINNEST_OTHER = 0.5, 0.9


class Averaging(NamedTuple):
    per: str | None = None
    how: str = "mean"
    months: tuple[int, ...] = ()

    @classmethod
    def checked(
        cls, per: object, how: object, months: object, pers: Sequence[str] = PERS
    ) -> "Averaging":
        found = cls(
            None if per is None else arguments.choice("per", per, pers),
            "mean" if how is None else arguments.choice("how", how, HOWS),
            () if months is None else parse_months(months),
        )
        if found.how != "mean" and found.per in (None, "none"):
            blocks = option("per", "year")
            raise InputError(f"{option('how', how)} needs blocks, such as {blocks}")
        return found

    @property
    def is_asked(self) -> bool:
        return bool(self.per or self.months)

    @property
    def noun(self) -> str:
        """Such as "yearly mean"."""
        return f"{ADJECTIVES[self.per or '']} {NOUNS[self.how]}"


def plural(noun: str) -> str:
    return f"{noun[:-2]}a" if noun.endswith("imum") else f"{noun}s"


def dated_calendar(timeline: Timeline, averaging: Averaging) -> Calendar:
    """The calendar of some readings, if it can serve what is asked."""
    if not is_dated(timeline):
        asked = option("per" if averaging.per in PERS else "months")
        raise InputError(f"{asked} needs dates or years, and the times here are neither")
    calendar = calendar_of(timeline)
    if averaging.per in PERS and timeline.even and not calendar.allows(averaging.per):
        raise InputError(
            f"{option('per', averaging.per)} is finer than the readings, "
            f"whose step is {timeline.step_name}"
        )
    if averaging.per == "day" and calendar.days is None:
        raise InputError(f"{option('per', 'day')} needs dates with their days")
    is_coarse = timeline.unit == "year" and timeline.step >= 1 and timeline.dates is None
    quarters = {(month - 1) // 3 for month in averaging.months}
    splits = timeline.unit == "quarter" and len(averaging.months) != 3 * len(quarters)
    if averaging.months and (is_coarse or splits):
        raise InputError(f"{option('months')} cannot split readings of a whole {timeline.unit}")
    return calendar


def chosen_rows(calendar: Calendar, averaging: Averaging) -> Booleans:
    kept = np.ones(len(calendar.times), bool)
    if averaging.months:
        kept = grouping.in_months(calendar.months, averaging.months)
        if not kept.any():
            raise InputError(f"no reading lies in {name_months(averaging.months)}")
    return kept


def usual_rows(calendar: Calendar, notes: list[str]) -> Booleans:
    """The readings in sampled months. Any other would stand for a season that is not known."""
    usual = grouping.in_months(calendar.months, grouping.sampled_months(calendar.months))
    if strays := int(np.count_nonzero(~usual)):
        months = tuple(np.unique(calendar.months[~usual] % 12 + 1).tolist())
        notes.append(f"readings in {name_months(months)} are too rare to use: {strays} left out")
    return usual


def averaged(every: Sequence[Series], averaging: Averaging, notes: list[str]) -> list[Series]:
    """Series on one timeline, in blocks. The notes are of the first."""
    if not averaging.is_asked:
        return list(every)
    timeline = every[0].timeline
    rows = np.flatnonzero((every[0].lines > 0) | ~np.isnan(every[0].values))
    if not len(rows):
        return list(every)
    calendar = dated_calendar(timeline, averaging)
    if not averaging.per:
        outside = ~chosen_rows(calendar, averaging)
        return [one._replace(values=np.where(outside, np.nan, one.values)) for one in every]
    calendar = calendar_of(own_timeline(timeline, rows))
    chosen = chosen_rows(calendar, averaging)
    rows, calendar = rows[chosen], calendar.only(chosen)
    keys = grouping.block_keys(calendar, averaging.per, averaging.months)
    limits.READINGS.check(keys[-1] - keys[0] + 1)
    blocks = grouping.block_timeline(averaging.per, int(keys[0]), int(keys[-1] - keys[0]) + 1)
    return [
        in_blocks(one, rows, calendar, averaging, blocks, int(keys[0]), [] if index else notes)
        for index, one in enumerate(every)
    ]


def in_blocks(
    series: Series,
    rows: Integers,
    calendar: Calendar,
    averaging: Averaging,
    blocks: Timeline,
    first: int,
    notes: list[str],
) -> Series:
    assert averaging.per
    values, lines = np.full(len(blocks.values), np.nan), np.zeros(len(blocks.values), np.intp)
    used = np.flatnonzero(~np.isnan(series.values[rows]))
    is_mean = averaging.how == "mean"
    if len(used) and is_mean and averaging.per in ("year", "quarter"):
        used = used[usual_rows(calendar.only(used), notes)]
    if len(used):
        groups = Grouping(calendar.only(used), averaging.per, averaging.months)
        found = groups.combine(series.values[rows[used], None], averaging.how, centred=True)[:, 0]
        thin = too_thin(groups, averaging, notes)
        values[groups.keys - first] = np.where(thin, np.nan, found)
        lines[groups.keys - first] = series.lines[rows[used[groups.readings.starts]]]
        partial = is_mean and groups.by_month and calendar.step < 0.2
        if partial and len(groups.sampled) < len(averaging.months or range(12)):
            notes.append(f"the means stand for {name_months(groups.sampled)} alone")
    return series._replace(timeline=blocks, values=values, lines=lines, row_labels=None)


def too_thin(groups: Grouping, averaging: Averaging, notes: list[str]) -> Booleans:
    if averaging.how == "mean":
        thin, lack = groups.coverage < THINNEST_MEAN, "half the usual coverage"
    else:
        thin, lack = groups.filled() < THINNEST_OTHER, "90% of their readings"
    if thin.any():
        count = f"{np.count_nonzero(thin)} of {len(thin)} {groups.per}s"
        notes.append(f"{count} have under {lack}, and count as missing")
    return thin
