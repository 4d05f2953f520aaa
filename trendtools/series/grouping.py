"""Grouping readings into blocks: years, quarters, months or days.

`averaging` and the method `trend` make a `Grouping` from a calendar. It says which readings belong
to each block and how complete the block is. `block_values` then computes the means or sums.
Months are counted from January of the year 0, as in a `Calendar`.
"""

from functools import cached_property

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.series.calendar import DAY, Calendar, months_before_new_year
from trendtools.series.timeline import Timeline

MONTHS_PER = {"year": 12, "quarter": 3, "month": 1}
# The number of blocks in a year, where a block is compared with the same block of other years.
SEASONS = {"year": 1, "quarter": 4, "month": 12, "day": 1}
# A month or weekday that occurs less often than this share of the commonest is no part of the
# sampling plan.
RAREST_SAMPLED = 0.1
# A block is thin below these shares of its readings. A mean can do with half of them, but a sum or
# an extreme depends on every reading.
THINNEST_MEAN = 0.5
THINNEST_OTHER = 0.9
# Readings keep a step if this share of their gaps lies within this tolerance of it. The tolerance
# covers the different lengths of the months.
STEADY_SHARE = 0.6
STEP_TOLERANCE = 0.12
# A season needs so many blocks for a median that one thin block cannot pull down.
FEWEST_PER_SEASON = 3
# Among so few blocks the median may itself be a thin one, so the largest counts as usual.
FEW_BLOCKS = 4
# Steps up to the first of these are daily or finer, and steps above the second are monthly.
LONGEST_DAILY_STEP = 1.5 * DAY
SHORTEST_MONTHLY_STEP = 27 * DAY
# A step in years changes by up to 0.3% with the length of the year. Without this factor, a count
# such as 30.98 expected readings would be rounded down to 30.
LEAP_YEAR_ALLOWANCE = 1.003


class Runs:
    """The runs of consecutive rows that share a key, such as the readings of each month.

    `starts` has the first row of each run, `keys` its key, and `sizes` its number of rows. The
    methods reduce an array with a row for each row to one with a row for each run.
    """

    def __init__(self, keys: Integers) -> None:
        self.starts = np.flatnonzero(np.append(True, np.diff(keys) != 0))
        self.keys = keys[self.starts]
        self.sizes = np.diff(self.starts, append=len(keys))

    @property
    def members(self) -> Integers:
        """The run of each row."""
        return np.repeat(np.arange(len(self.keys)), self.sizes)

    def total(self, rows: Floats) -> Floats:
        if len(self.starts) == len(rows):
            return rows.copy(order="K")
        return np.asarray(np.add.reduceat(rows, self.starts, axis=0))

    def any(self, rows: Booleans) -> Booleans:
        if len(self.starts) == len(rows):
            return rows
        return np.asarray(np.logical_or.reduceat(rows, self.starts, axis=0))

    def mean(self, rows: Floats) -> Floats:
        return np.asarray((self.total(rows).T / self.sizes).T)


def column_medians(values: Floats | Integers, is_counted: Booleans) -> Floats:
    """Return the median of the values that are counted, in each column. It is infinite for none."""
    ordered = np.sort(np.where(is_counted, values, np.inf), axis=0)
    counts = np.count_nonzero(is_counted, axis=0)
    # The values that do not count sort last. For an odd count, the two middle ranks are equal.
    middle = np.array([np.maximum(counts - 1, 0) // 2, counts // 2])
    return np.asarray(np.take_along_axis(ordered, middle, axis=0).mean(axis=0))


def count_by_month(months: Integers, present: Booleans) -> Integers:
    """Return how many of the rows lie in each calendar month (12 x series)."""
    return np.array(
        [np.count_nonzero(present[months % 12 == month], axis=0) for month in range(12)]
    )


def find_sampled_months(months: Integers, present: Booleans) -> Booleans:
    """Return the calendar months that occur at least a tenth as often as the commonest.

    `present` has a column for each series, and so has the result.
    """
    runs = Runs(months)
    occurrences = count_by_month(runs.keys, runs.any(present))
    return np.asarray(occurrences >= RAREST_SAMPLED * occurrences.max(axis=0))


def list_months(is_chosen: Booleans) -> tuple[int, ...]:
    """Return the months, from 1, that are chosen among the twelve."""
    return tuple((np.flatnonzero(is_chosen) + 1).tolist())


def is_in_months(months: Integers, chosen: tuple[int, ...]) -> Booleans:
    """Return which of the counted months are among the `chosen` ones, from 1 to 12."""
    return np.isin(months % 12 + 1, chosen)


def number_blocks(calendar: Calendar, per: str, chosen: tuple[int, ...] = ()) -> Integers:
    """Return the number of each reading's block, counted from the year 0, or for days from 1970.

    If the `chosen` months run over New Year, as a winter does, the early ones join the next year.
    """
    if per == "day":
        assert calendar.days is not None
        return np.floor(calendar.days).astype(np.intp)
    early = months_before_new_year(chosen) if per == "year" else 0
    return (calendar.months + early) // MONTHS_PER[per]


def make_block_timeline(per: str, first: int, count: int) -> Timeline:
    """Return the times of `count` blocks, from the one whose key is `first`."""
    if per == "year":
        return Timeline(first + np.arange(float(count)), "year", name="year")
    if per == "day":
        return Timeline.of_calendar("day", first, 1, count)
    return Timeline.of_calendar(per, first * MONTHS_PER[per] - 1970 * 12, MONTHS_PER[per], count)


def has_steady_step(calendar: Calendar) -> bool:
    """Return whether most readings come at the usual step, so that gaps can be seen."""
    gaps = np.diff(calendar.times) / calendar.step
    if not len(gaps):
        return False
    return bool(np.mean(np.abs(gaps - 1) < STEP_TOLERANCE) >= STEADY_SHARE)


def find_first_days(months: Integers) -> Floats:
    """Return the day, counted from 1970, on which each month begins."""
    return (months - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]").astype(float)


class Grouping:
    """The blocks of some series, which have readings at the times of a calendar where `present`.

    A block is averaged over its parts. The parts of a year or quarter are its monthly means, so
    that a month with many readings counts no more than another. The parts of a month or day are
    the readings themselves.

    The arrays have a last axis for the series. Series with the same gaps may share a Grouping,
    whose `present` then has one column.

    Attributes
    ----------
    readings, parts, blocks
        The runs that gather readings into blocks, readings into parts, and parts into blocks.
    keys, seasons
        The number of each block, from `number_blocks`, and its place in the year.
    early
        The number of months by which a block of a year begins before 1 January.
    is_sampled
        Which of the twelve months are part of the sampling plan.
    part_sizes, sizes
        The number of readings in each part, and of parts with readings in each block.
    part_times, times
        The mean time of each part and of each block.
    """

    def __init__(
        self, calendar: Calendar, per: str, chosen: tuple[int, ...], present: Booleans
    ) -> None:
        self.calendar = calendar
        self.per = per
        self.present = present
        self.early = months_before_new_year(chosen) if per == "year" else 0
        self.is_sampled = find_sampled_months(calendar.months, present)
        keys = number_blocks(calendar, per, chosen)
        self.readings = Runs(keys)
        self.keys = self.readings.keys
        self.seasons = self.keys % SEASONS[per]
        self.by_month = per in ("year", "quarter")
        self.parts = Runs(calendar.months if self.by_month else np.arange(len(keys)))
        self.blocks = Runs(keys[self.parts.starts])
        self.part_sizes = self.parts.total(present.astype(float))
        self.has_part = self.part_sizes > 0
        self.sizes = self.blocks.total(self.has_part.astype(float))
        self.part_times = self.part_means(calendar.times[:, None])
        self.times = self.mean_of_parts(self.part_times)

    @property
    def sampled(self) -> tuple[int, ...]:
        """The sampled months of the first series."""
        return list_months(self.is_sampled[:, 0])

    def part_means(self, rows: Floats) -> Floats:
        """Return the mean of each part, or 0 where it has no reading."""
        if not self.present.all():
            rows = np.where(self.present, rows, 0.0)
        if len(self.part_sizes) == len(rows):
            return rows
        return np.asarray(self.parts.total(rows) / np.maximum(self.part_sizes, 1))

    def mean_of_parts(self, parts: Floats) -> Floats:
        """Return the mean over the parts that each block has, or 0 where it has none."""
        if not self.has_part.all():
            parts = np.where(self.has_part, parts, 0.0)
        return np.asarray(self.blocks.total(parts) / np.maximum(self.sizes, 1))

    def plain_mean(self, rows: Floats) -> Floats:
        """Return the mean of each block, with no correction for the months that it lacks."""
        return self.mean_of_parts(self.part_means(rows))

    def find_usual_sizes(self, sizes: Floats | Integers) -> Floats:
        """Return for each block the median size in its season, or of all if that has too few."""
        exists = sizes > 0
        usual = np.tile(column_medians(sizes, exists), (len(sizes), 1))
        for season in np.unique(self.seasons):
            in_season = self.seasons == season
            has_enough = np.count_nonzero(exists[in_season], axis=0) >= FEWEST_PER_SEASON
            medians = column_medians(sizes[in_season], exists[in_season])
            usual[in_season] = np.where(has_enough, medians, usual[in_season])
        return usual

    @cached_property
    def coverage(self) -> Floats:
        """The number of parts that each block has, as a share of the usual number."""
        usual = self.find_usual_sizes(self.sizes)
        are_few = np.count_nonzero(self.sizes, axis=0) <= FEW_BLOCKS
        return np.asarray(self.sizes / np.where(are_few, self.sizes.max(axis=0), usual))

    @cached_property
    def wanted(self) -> Booleans:
        """Which of its months each block has when it is complete (blocks x months x series)."""
        return np.asarray(self.is_sampled[self.own_months % 12])

    @cached_property
    def own_months(self) -> Integers:
        """The months that each block spans, with or without readings (blocks x months)."""
        size = MONTHS_PER[self.per]
        return np.asarray(size * self.keys[:, None] - self.early + np.arange(size))

    @cached_property
    def weekdays(self) -> Booleans:
        """The days of the week, from Monday, on which readings are taken."""
        if self.calendar.days is None or self.calendar.step > LONGEST_DAILY_STEP:
            return np.ones(7, bool)
        counts = np.bincount(find_weekdays(self.calendar.days), minlength=7)
        return np.asarray(counts >= RAREST_SAMPLED * counts.max())

    @cached_property
    def filled(self) -> Floats:
        """The number of readings that each block has, as a share of those that it should have.

        This serves sums and extremes, whose series all have the same gaps.
        """
        sizes = self.readings.sizes
        if not has_steady_step(self.calendar):
            usual = self.find_usual_sizes(sizes[:, None])[:, 0]
            return np.asarray(sizes / usual)
        expected = np.floor(self.count_expected_readings() * LEAP_YEAR_ALLOWANCE)
        return np.asarray(sizes / np.maximum(expected, 1))

    def count_expected_readings(self) -> Floats:
        """Return how many steps fit into the sampled months and weekdays of each block."""
        step = self.calendar.step
        if self.per == "day":
            return np.full(len(self.keys), DAY / step)
        month_totals = self.wanted.sum(axis=(1, 2))
        if step > SHORTEST_MONTHLY_STEP:
            return np.asarray(month_totals, float)
        if self.calendar.days is None:
            return np.asarray(month_totals / 12 / step)
        begin = find_first_days(self.own_months).astype("M8[D]")
        end = find_first_days(self.own_months + 1).astype("M8[D]")
        days = np.busday_count(begin, end, weekmask=self.weekdays.tolist())
        return np.asarray((days * self.wanted[..., 0]).sum(axis=1) * DAY / step)

    @cached_property
    def offsets(self) -> Floats:
        """How far into its month a monthly mean of each series usually stands, in years."""
        months = Runs(self.calendar.months)
        sizes = months.total(self.present.astype(float))
        times = months.total(self.present * self.calendar.times[:, None]) / np.maximum(sizes, 1)
        return column_medians(times - months.keys[:, None] / 12, sizes > 0)

    @cached_property
    def shares(self) -> Floats:
        """The weight of each month in the mean of a complete block (blocks x months x series)."""
        return np.asarray(self.wanted / np.maximum(self.wanted.sum(axis=1, keepdims=True), 1))

    @cached_property
    def middles(self) -> Floats:
        """The time at which each block would stand if it were complete."""
        months = (self.shares * self.own_months[..., None]).sum(axis=1)
        return np.asarray(months / 12 + self.offsets)


def find_weekdays(days: Floats) -> Integers:
    """Return the day of the week, from 0 for Monday. The day 0, 1 January 1970, was a Thursday."""
    return (np.floor(days).astype(np.intp) + 3) % 7
