"""The options `per`, `how` and `months`, which turn readings into a series of blocks."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np

from trendtools import arguments, caps
from trendtools.arguments import Option, Options, option
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.series import grouping
from trendtools.series.block_values import BlockSums, block_means
from trendtools.series.calendar import (
    Calendar,
    calendar_of,
    is_dated,
    months_before_new_year,
    name_months,
    own_timeline,
    parse_months,
)
from trendtools.series.grouping import THINNEST_MEAN, THINNEST_OTHER, Grouping
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline

Per = Literal["year", "quarter", "month", "day"]
How = Literal["mean", "sum", "min", "max"]
# `Averaging.checked` checks these together, and their flags are among those of the reader.
PerOption = Annotated[Per | None, Option()]
HowOption = Annotated[How, Option()]
MonthsOption = Annotated[str | int | Sequence[int] | None, Option()]

PERS = ("year", "quarter", "month", "day")
HOWS = ("mean", "sum", "min", "max")
ADJECTIVES = {"year": "yearly", "quarter": "quarterly", "month": "monthly", "day": "daily"}
NOUNS = {"mean": "mean", "sum": "sum", "min": "minimum", "max": "maximum"}
NO_STEP = "the readings keep no step, so a sum cannot allow for absent ones"
# A month of five weekly readings has 1.25 times the usual number, and is not yet crowded.
CROWDED = 1.3


class Averaging(NamedTuple):
    """`log` says that the blocks will be fitted as logarithms."""

    per: str | None = None
    how: str = "mean"
    months: tuple[int, ...] = ()
    log: bool = False

    @classmethod
    def checked(
        cls,
        per: object,
        how: object,
        months: object,
        log: object = False,
        pers: Sequence[str] = PERS,
    ) -> "Averaging":
        found = cls(
            None if per is None else arguments.choice("per", per, pers),
            "mean" if how is None else arguments.choice("how", how, HOWS),
            () if months is None else parse_months(months),
            arguments.switch("log", log),
        )
        if found.how != "mean" and found.per in (None, "none"):
            blocks = option("per", "year")
            raise InputError(f"{option('how', how)} needs blocks, such as {blocks}")
        return found

    @classmethod
    def of(cls, options: Options) -> "Averaging":
        return cls.checked(options.per, options.how, options.months, getattr(options, "log", False))

    @property
    def is_asked(self) -> bool:
        return bool(self.per or self.months)

    @property
    def lead(self) -> int:
        """The number of months by which a year begins before 1 January."""
        return months_before_new_year(self.months)

    @property
    def year_notes(self) -> list[str]:
        """Say how the years run, if they have twelve months and are no calendar years."""
        if self.per != "year" or len(self.months) < 12 or not self.lead:
            return []
        return [f"each year runs from {name_months(self.months)}, and is named after its end"]

    @property
    def noun(self) -> str:
        """The name of a block's value, such as "yearly mean"."""
        return f"{ADJECTIVES[self.per or '']} {NOUNS[self.how]}"


def plural(noun: str) -> str:
    return f"{noun[:-2]}a" if noun.endswith("imum") else f"{noun}s"


def dated_calendar(timeline: Timeline, averaging: Averaging) -> Calendar:
    """Return the calendar of some readings, if it can serve what is asked."""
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
    has_part = len(averaging.months) != 3 * len(quarters) or averaging.lead % 3
    splits = timeline.unit == "quarter" and has_part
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


class Averager:
    """Turns readings into blocks. Its arrays have a column for each series, as in a Grouping.

    Series with the same gaps can share one, and need no `present`. Only means may differ in gaps.

    Attributes
    ----------
    used
        The positions of the readings that count for any series.
    times, is_thin
        For each block: where it stands, and whether it has too few readings to stand alone.
    notes
        What was left out or scaled, for each series.
    """

    def __init__(
        self, calendar: Calendar, averaging: Averaging, present: Booleans | None = None
    ) -> None:
        assert averaging.per
        if present is None:
            present = np.ones((len(calendar.times), 1), bool)
        self.how = averaging.how
        self.notes: list[list[str]] = [[] for _ in range(present.shape[1])]
        is_sum_of_steps = self.how == "sum" and grouping.keeps_a_step(calendar)
        if averaging.per in ("year", "quarter") and (self.how == "mean" or is_sum_of_steps):
            present = without_rare_months(calendar, present, self.notes)
        self.used = np.flatnonzero(present.any(axis=1))
        self.groups = groups = Grouping(
            calendar.only(self.used), averaging.per, averaging.months, present[self.used]
        )
        self.sums = BlockSums(groups) if self.how == "sum" else None
        self.times = self.sums.times[:, None] if self.sums else groups.times
        common = averaging.year_notes
        if self.sums:
            common += self.sum_notes(self.sums) if is_sum_of_steps else [NO_STEP]
        for notes in self.notes:
            notes += common
        if self.how == "mean":
            self.is_thin = groups.coverage < THINNEST_MEAN
        else:
            self.is_thin = self.filled(averaging)[:, None] < THINNEST_OTHER

    def filled(self, averaging: Averaging) -> Floats:
        """Return the share of its times that each block has. Rows that a sum adds up count once."""
        groups = self.groups
        is_new = np.append(True, np.diff(groups.calendar.times) > 0)
        if self.how != "sum" or is_new.all():
            return groups.filled
        present = groups.present[is_new]
        return Grouping(groups.calendar.only(is_new), groups.per, averaging.months, present).filled

    def sum_notes(self, sums: BlockSums) -> list[str]:
        notes = []
        if scaled := len(np.unique(sums.absent.blocks)):
            notes.append(f"{self.some(scaled)} lack some readings, so their sums are scaled up")
        if crowded := int(np.count_nonzero(self.groups.filled > CROWDED)):
            notes.append(
                f"{self.some(crowded)} have readings at a finer step than the rest, so the sums "
                "can be compared only if each reading is the total since the one before"
            )
        return notes

    def some(self, count: int) -> str:
        return f"{count} of {len(self.groups.keys)} {self.groups.per}s"

    @property
    def thin_notes(self) -> list[str]:
        """The note on the thin blocks of the first series."""
        lack = "half the usual coverage" if self.how == "mean" else "90% of their readings"
        count = int(np.count_nonzero(self.is_thin[:, 0]))
        return [f"{self.some(count)} have under {lack}, and count as missing"] if count else []

    def values(self, rows: Floats, *, log: bool = False, centred: bool = False) -> Floats:
        """Return a row for each block, from a row for each reading that is used."""
        if self.sums:
            return self.sums.of(rows, log)
        if self.how == "mean":
            return block_means(self.groups, rows, centred=centred, log=log)
        extreme = np.minimum if self.how == "min" else np.maximum
        return np.asarray(extreme.reduceat(rows, self.groups.readings.starts, axis=0))


def without_rare_months(calendar: Calendar, present: Booleans, notes: list[list[str]]) -> Booleans:
    """Keep the readings of each series that lie in its sampled months, and add to its `notes`.

    Any other would stand for a season that is not known.
    """
    is_sampled = grouping.sampled_months(calendar.months, present)
    if is_sampled.all():
        return present
    strays = grouping.month_counts(calendar.months, present) * ~is_sampled
    for series in np.flatnonzero(strays.any(axis=0)).tolist():
        months = name_months(grouping.month_numbers(strays[:, series] > 0))
        count = strays[:, series].sum()
        notes[series].append(f"readings in {months} are too rare to use: {count} left out")
    return np.asarray(present & is_sampled[calendar.months % 12])


def averaged(
    every: Sequence[Series], averaging: Averaging, notes: list[str], fitted: int = 1
) -> list[Series]:
    """Put series on one timeline into blocks. The first `fitted` are no regressors."""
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
    caps.MAX_READINGS.check(keys[-1] - keys[0] + 1)
    blocks = grouping.block_timeline(averaging.per, int(keys[0]), int(keys[-1] - keys[0]) + 1)
    found = []
    for index, one in enumerate(every):
        own, said = averaging._replace(log=averaging.log and index < fitted), list[str]()
        found.append(in_blocks(one, rows, calendar, own, blocks, int(keys[0]), said))
        if index < fitted:
            notes += [f"{one.name}: {note}" if fitted > 1 else note for note in said]
    return found


def in_blocks(
    series: Series,
    rows: Integers,
    calendar: Calendar,
    averaging: Averaging,
    blocks: Timeline,
    first: int,
    notes: list[str],
) -> Series:
    values, lines = np.full(len(blocks.values), np.nan), np.zeros(len(blocks.values), np.intp)
    present = np.flatnonzero(~np.isnan(series.values[rows]))
    if len(present):
        averager = Averager(calendar.only(present), averaging)
        used, groups = rows[present[averager.used]], averager.groups
        found = averager.values(series.values[used, None], log=averaging.log, centred=True)[:, 0]
        notes += [*averager.notes[0], *averager.thin_notes]
        values[groups.keys - first] = np.where(averager.is_thin[:, 0], np.nan, found)
        lines[groups.keys - first] = series.lines[used[groups.readings.starts]]
        is_partial = groups.by_month and len(groups.sampled) < len(averaging.months or range(12))
        if is_partial and averaging.how in ("mean", "sum") and calendar.step < 0.2:
            notes.append(f"the {averaging.how}s stand for {name_months(groups.sampled)} alone")
    return series._replace(timeline=blocks, values=values, lines=lines, row_labels=None)
