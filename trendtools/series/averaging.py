"""The options `per`, `how` and `months`, which turn readings into a series of blocks.

A block is one year, quarter, month or day. The readers and most methods call `average_into_blocks`
before anything is fitted. The method `trend` needs more than the values, and uses an `Averager`
itself.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np

from trendtools import arguments, caps
from trendtools.arguments import Option, Options, spell_option
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.series import grouping
from trendtools.series.block_values import BlockSums, compute_block_means
from trendtools.series.calendar import (
    Calendar,
    is_dated,
    make_calendar,
    months_before_new_year,
    name_months,
    parse_months,
    select_reading_times,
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
# Readings with a step below this, in years, are finer than quarters, so each has its own month.
SUBQUARTERLY_STEP = 0.2


class Averaging(NamedTuple):
    """How readings are to be averaged: the checked options `per`, `how` and `months`.

    `log` says that the blocks will be fitted as logarithms.
    """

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
        """Check the options as a caller gave them. `pers` are the values that `per` may have."""
        averaging = cls(
            per=None if per is None else arguments.check_choice("per", per, pers),
            how="mean" if how is None else arguments.check_choice("how", how, HOWS),
            months=() if months is None else parse_months(months),
            log=arguments.check_switch("log", log),
        )
        if averaging.how != "mean" and averaging.per in (None, "none"):
            blocks = spell_option("per", "year")
            raise InputError(f"{spell_option('how', how)} needs blocks, such as {blocks}")
        return averaging

    @classmethod
    def from_options(cls, options: Options) -> "Averaging":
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


def pluralise(noun: str) -> str:
    """Return the plural of a block's noun: "means" and "sums", but "minima" and "maxima"."""
    return f"{noun[:-2]}a" if noun.endswith("imum") else f"{noun}s"


def require_calendar(timeline: Timeline, averaging: Averaging) -> Calendar:
    """Return the calendar of some readings, and refuse blocks or months that they cannot give."""
    if not is_dated(timeline):
        asked = spell_option("per" if averaging.per in PERS else "months")
        raise InputError(f"{asked} needs dates or years, and the times here are neither")
    calendar = make_calendar(timeline)
    if averaging.per in PERS and timeline.even and not calendar.allows(averaging.per):
        raise InputError(
            f"{spell_option('per', averaging.per)} is finer than the readings, "
            f"whose step is {timeline.step_name}"
        )
    if averaging.per == "day" and calendar.days is None:
        raise InputError(f"{spell_option('per', 'day')} needs dates with their days")
    is_coarse = timeline.unit == "year" and timeline.step >= 1 and timeline.dates is None
    quarters = {(month - 1) // 3 for month in averaging.months}
    are_whole_quarters = len(averaging.months) == 3 * len(quarters) and averaging.lead % 3 == 0
    splits_quarter = timeline.unit == "quarter" and not are_whole_quarters
    if averaging.months and (is_coarse or splits_quarter):
        raise InputError(
            f"{spell_option('months')} cannot split readings of a whole {timeline.unit}"
        )
    return calendar


def mark_chosen_rows(calendar: Calendar, averaging: Averaging) -> Booleans:
    """Return which readings lie in the months that were asked for. With no such months, all do."""
    kept = np.ones(len(calendar.times), bool)
    if averaging.months:
        kept = grouping.is_in_months(calendar.months, averaging.months)
        if not kept.any():
            raise InputError(f"no reading lies in {name_months(averaging.months)}")
    return kept


class Averager:
    """Turns readings into blocks. Its arrays have a column for each series.

    `present` says which readings each series has. Only for means may series differ in that. Series
    that have all the readings of the calendar need no `present`.

    Attributes
    ----------
    used
        The positions of the readings that count for any series.
    times, is_thin
        For each block: where it stands, and whether it has too few readings to stand alone.
    notes
        What was left out or scaled, for each series. `trend` reports these as its `notes`, apart
        from its warnings.
    """

    def __init__(
        self, calendar: Calendar, averaging: Averaging, present: Booleans | None = None
    ) -> None:
        assert averaging.per
        if present is None:
            present = np.ones((len(calendar.times), 1), bool)
        self.how = averaging.how
        self.notes: list[list[str]] = [[] for _ in range(present.shape[1])]
        is_sum_of_steps = self.how == "sum" and grouping.has_steady_step(calendar)
        if averaging.per in ("year", "quarter") and (self.how == "mean" or is_sum_of_steps):
            present = drop_rare_months(calendar, present, self.notes)
        self.used = np.flatnonzero(present.any(axis=1))
        self.groups = Grouping(
            calendar.only(self.used), averaging.per, averaging.months, present[self.used]
        )

        self.sums: BlockSums | None = None
        self.times = self.groups.times
        shared_notes = averaging.year_notes
        if self.how == "sum":
            self.sums = BlockSums(self.groups)
            self.times = self.sums.times[:, None]
            if is_sum_of_steps:
                shared_notes += self.describe_sums(self.sums)
            else:
                shared_notes.append(NO_STEP)
        for notes in self.notes:
            notes += shared_notes

        if self.how == "mean":
            self.is_thin = self.groups.coverage < THINNEST_MEAN
        else:
            self.is_thin = self.measure_filling(averaging)[:, None] < THINNEST_OTHER

    def measure_filling(self, averaging: Averaging) -> Floats:
        """Return the share of its times that each block has.

        A sum may add up several rows with the same time. They count once here.
        """
        groups = self.groups
        is_new = np.append(True, np.diff(groups.calendar.times) > 0)
        if self.how != "sum" or is_new.all():
            return groups.filled
        present = groups.present[is_new]
        distinct = Grouping(groups.calendar.only(is_new), groups.per, averaging.months, present)
        return distinct.filled

    def describe_sums(self, sums: BlockSums) -> list[str]:
        """Return notes on the sums that were scaled up, and on those with too many readings."""
        notes = []
        scaled = len(np.unique(sums.absent.blocks))
        if scaled:
            share = self.format_share(scaled)
            notes.append(f"{share} lack some readings, so their sums are scaled up")
        crowded = int(np.count_nonzero(self.groups.filled > CROWDED))
        if crowded:
            share = self.format_share(crowded)
            notes.append(
                f"{share} have readings at a finer step than the rest, so the sums "
                "can be compared only if each reading is the total since the one before"
            )
        return notes

    def format_share(self, count: int) -> str:
        """Return a number of blocks in words, such as "3 of 24 years"."""
        return f"{count} of {len(self.groups.keys)} {self.groups.per}s"

    @property
    def thin_notes(self) -> list[str]:
        """The note on the thin blocks of the first series."""
        lack = "half the usual coverage" if self.how == "mean" else "90% of their readings"
        count = int(np.count_nonzero(self.is_thin[:, 0]))
        if not count:
            return []
        return [f"{self.format_share(count)} have under {lack}, and count as missing"]

    def values(self, rows: Floats, *, log: bool = False, centred: bool = False) -> Floats:
        """Return a row for each block, from a row for each reading that is used."""
        if self.sums:
            return self.sums.add_up(rows, log)
        if self.how == "mean":
            return compute_block_means(self.groups, rows, centred=centred, log=log)
        extreme = np.minimum if self.how == "min" else np.maximum
        return np.asarray(extreme.reduceat(rows, self.groups.readings.starts, axis=0))


def drop_rare_months(calendar: Calendar, present: Booleans, notes: list[list[str]]) -> Booleans:
    """Return `present` without the readings in rarely sampled months, and add to the `notes`.

    A few January readings in a series of summers would pull their years down, and they are too few
    to show the usual January by which that could be corrected.
    """
    is_sampled = grouping.find_sampled_months(calendar.months, present)
    if is_sampled.all():
        return present
    strays = grouping.count_by_month(calendar.months, present) * ~is_sampled
    for series in np.flatnonzero(strays.any(axis=0)).tolist():
        months = name_months(grouping.list_months(strays[:, series] > 0))
        count = strays[:, series].sum()
        notes[series].append(f"readings in {months} are too rare to use: {count} left out")
    return np.asarray(present & is_sampled[calendar.months % 12])


def average_into_blocks(
    columns: Sequence[Series], averaging: Averaging, warnings: list[str], fitted: int = 1
) -> list[Series]:
    """Average series that share a timeline into blocks, or only blank the months not asked for.

    The first `fitted` series are those that the method fits, and the rest are regressors. Only the
    fitted ones draw warnings, and only they may be corrected as logarithms.
    """
    if not averaging.is_asked:
        return list(columns)
    first = columns[0]
    # These are the rows of the input, without the times that only fill its gaps.
    rows = np.flatnonzero((first.lines > 0) | ~np.isnan(first.values))
    if not len(rows):
        return list(columns)
    calendar = require_calendar(first.timeline, averaging)
    if not averaging.per:
        outside = ~mark_chosen_rows(calendar, averaging)
        return [
            series._replace(values=np.where(outside, np.nan, series.values)) for series in columns
        ]

    calendar = make_calendar(select_reading_times(first.timeline, rows))
    is_chosen = mark_chosen_rows(calendar, averaging)
    rows = rows[is_chosen]
    calendar = calendar.only(is_chosen)
    keys = grouping.number_blocks(calendar, averaging.per, averaging.months)
    first_key = int(keys[0])
    block_count = int(keys[-1]) - first_key + 1
    caps.MAX_READINGS.check(block_count)
    blocks = grouping.make_block_timeline(averaging.per, first_key, block_count)

    results = []
    for position, series in enumerate(columns):
        is_fitted = position < fitted
        of_series = averaging._replace(log=averaging.log and is_fitted)
        series_warnings: list[str] = []
        results.append(
            average_series(series, rows, calendar, of_series, blocks, first_key, series_warnings)
        )
        if is_fitted:
            prefix = f"{series.name}: " if fitted > 1 else ""
            warnings += [prefix + warning for warning in series_warnings]
    return results


def average_series(
    series: Series,
    rows: Integers,
    calendar: Calendar,
    averaging: Averaging,
    blocks: Timeline,
    first_key: int,
    warnings: list[str],
) -> Series:
    """Average some rows of a series onto the timeline `blocks`. Thin blocks become missing.

    `calendar` is that of the `rows`, and `first_key` is the key of the timeline's first block.
    """
    values = np.full(len(blocks.values), np.nan)
    lines = np.zeros(len(blocks.values), np.intp)
    present = np.flatnonzero(~np.isnan(series.values[rows]))
    if len(present):
        averager = Averager(calendar.only(present), averaging)
        groups = averager.groups
        used = rows[present[averager.used]]
        averages = averager.values(series.values[used, None], log=averaging.log, centred=True)
        places = groups.keys - first_key
        values[places] = np.where(averager.is_thin[:, 0], np.nan, averages[:, 0])
        # An error about a block names the line of its first reading.
        lines[places] = series.lines[used[groups.readings.starts]]
        warnings += averager.notes[0]
        warnings += averager.thin_notes
        warnings += partial_year_warnings(groups, averaging)
    return series._replace(timeline=blocks, values=values, lines=lines, row_labels=None)


def partial_year_warnings(groups: Grouping, averaging: Averaging) -> list[str]:
    """Warn if means or sums stand for fewer months than were asked for."""
    if not groups.by_month or averaging.how not in ("mean", "sum"):
        return []
    asked_months = len(averaging.months) if averaging.months else 12
    if len(groups.sampled) < asked_months and groups.calendar.step < SUBQUARTERLY_STEP:
        return [f"the {averaging.how}s stand for {name_months(groups.sampled)} alone"]
    return []
