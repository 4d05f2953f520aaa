"""Finding the columns that hold the parts of a time.

Once `time_choice` has chosen a column of years or dates, a `PartFinder` looks for the month, day,
hour and so on. A part is known by its name, or else by its values, and is mostly added only while
the time so far repeats. The kinds of parts are those of `time_parts`.
"""

import math
from collections.abc import Collection, Sequence
from typing import Protocol

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.series import time_names
from trendtools.series.time_names import fold_name
from trendtools.series.time_parts import (
    CLOCK_TIME,
    DAY,
    DAY_OF_YEAR,
    HOUR,
    MINUTE,
    MONTH,
    QUARTER,
    WEEK,
    ZONE,
    TimeColumns,
    TimePart,
    read_text_part,
    read_time_zone,
    read_week,
)

# The time so far counts as repeated if under this share of the rows is distinct.
DISTINCT_SHARE = 0.8
# So many rows at the top of a column are enough to judge it. They cover a year of days.
TOP_ROWS = 400
# Text is a part if more than this share of so many cells at the top can be read as one.
TEXT_ROWS = 40
READABLE_SHARE = 0.9
# So many cells are checked first, which rules out most columns without reading all of them.
SCREENED_ROWS = 5
# A part is in order if so many of its steps go one way. By chance half of them do, so
# they must also be so many standard deviations more than that.
ORDERED_SHARE = 0.75
CHANCE_SDS = 3
# Rows in any order are spread evenly over a part if their index of dispersion is under this. By
# chance it is about 1 or more, and it must also be so many standard deviations less than that.
EVEN_DISPERSION = 0.5
EVEN_SDS = 4
# With fewer degrees of freedom than this, that index says too little.
FEWEST_DEGREES = 20


class TableColumns(Protocol):
    """The columns of a table or a data frame, numbered from 0. A heading may be empty."""

    @property
    def headings(self) -> Sequence[str]: ...

    @property
    def row_count(self) -> int: ...

    def cells(self, column: int) -> Floats | Sequence[str]:
        """Return a column as numbers if it was stored so, and else as text."""

    def plain_numbers(self, column: int, count: int | None = None) -> Floats:
        """Return the first `count` cells as numbers, with NaN for any that is none."""

    def is_numeric(self, column: int) -> bool: ...

    def holds_dates(self, column: int) -> bool: ...

    def is_constant(self, column: int) -> bool: ...

    def is_row_names(self, column: int) -> bool:
        """Return whether this is the column of row names that pandas and R write."""


def encode_cells(cells: Sequence[str] | Floats) -> Integers:
    """Number the distinct cells from 0."""
    if isinstance(cells, np.ndarray):
        return np.asarray(np.unique(cells, return_inverse=True)[1])
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(cell, len(seen)) for cell in cells], np.intp)


def encode_pairs(first: Integers, second: Integers) -> Integers:
    """Number the distinct pairs from 0."""
    return np.asarray(np.unique(first * (second.max() + 1) + second, return_inverse=True)[1])


def is_in_order(steps: Floats) -> bool:
    """Return whether clearly more steps go one way than chance would give.

    This is a sign test. Of n steps that are not 0, chance sends n/2 each way, with a standard
    deviation of sqrt(n)/2.
    """
    moves = steps[steps != 0]
    rising = int(np.count_nonzero(moves > 0))
    agreeing = max(rising, len(moves) - rising)
    by_chance = len(moves) / 2 + CHANCE_SDS * math.sqrt(len(moves)) / 2
    return agreeing > max(ORDERED_SHARE * len(moves), by_chance)


def is_spread_evenly(groups: Integers, codes: Integers) -> bool:
    """Return whether each group has all the codes about equally often.

    This is Fisher's index of dispersion over the table of groups by codes. Groups under half the
    usual size, such as a first year that begins late, are left out.
    """
    sizes = np.bincount(groups)
    is_full = sizes >= np.median(sizes) / 2
    count = int(codes.max()) + 1
    degrees = np.count_nonzero(is_full) * (count - 1)
    if degrees < FEWEST_DEGREES:
        return False
    # In a group of n rows with k codes, Pearson's chi-square is k/n * sum(frequency^2) - n. Adding
    # the frequency of each row's own pair gives that sum of squares.
    pairs = encode_pairs(groups, codes)
    squares = np.bincount(groups, np.bincount(pairs)[pairs])
    pearson = squares * count / sizes - sizes
    dispersion = float(pearson[is_full].sum()) / degrees
    # The cube root of a chi-square over its degrees of freedom is near normal (Wilson-Hilferty).
    variance = 2 / (9 * degrees)
    by_chance = (1 - variance - EVEN_SDS * math.sqrt(variance)) ** 3
    return bool(dispersion < min(EVEN_DISPERSION, by_chance))


def runs_through(groups: Integers, values: Floats) -> bool:
    """Return whether the values pass through their range within each group, as a calendar does."""
    steps = np.diff(values)[np.diff(groups) == 0]
    return is_in_order(steps) or is_spread_evenly(groups, encode_cells(values))


class PartFinder:
    """Completes a first column of years or dates with the parts that its repeats call for.

    `time` holds the columns so far, and `free` those that may still be added. Rows that have the
    same time so far have the same number in `groups`. Each method `add...` returns whether it
    added its part.
    """

    def __init__(self, table: TableColumns, first: int, taken: Collection[int]) -> None:
        self.table = table
        self.time = TimeColumns(first)
        self.free = [
            column
            for column in range(len(table.headings))
            if column not in taken and column != first
        ]
        self.groups = encode_cells(table.cells(first))

    def repeats(self) -> bool:
        """Return whether many rows still share a time, so that a finer part may be missing.

        The top rows are judged apart, since a record may begin with a finer step than it ends with.
        """
        top = self.groups[:TOP_ROWS]
        at_top = len(np.unique(top)) < DISTINCT_SHARE * len(top)
        return at_top or self.groups.max() + 1 < DISTINCT_SHARE * len(self.groups)

    def take(self, part: TimePart, column: int | None) -> bool:
        """Add a column as this part. Return False if there is no column."""
        if column is None:
            return False
        self.time = self.time.with_part(part, column)
        self.free.remove(column)
        self.groups = encode_pairs(self.groups, encode_cells(self.table.cells(column)))
        return True

    def read_whole_numbers(
        self, column: int, part: TimePart, count: int | None = None
    ) -> Floats | None:
        """Return the first `count` cells, if all its numbers are whole and in the part's range."""
        numbers = self.table.plain_numbers(column, count)
        known = numbers[~np.isnan(numbers)]
        is_inside = (known >= part.lowest) & (known <= part.highest) & (known % 1 == 0)
        return numbers if len(known) and is_inside.all() else None

    def find_by_name(self, part: TimePart) -> int | None:
        """Return the column that has the name of a part.

        A column beside the last part also counts if its numbers fit, and if it is named by the
        part's initial or, as the next column, has no name.
        """
        last = self.time.columns[-1]
        for column in self.free:
            name = fold_name(self.table.headings[column])
            if part.names and part.names.fullmatch(name) and not self.table.holds_dates(column):
                return column
            is_beside = name == part.initial and abs(column - last) == 1
            is_next = not name and column == last + 1 and part is not WEEK
            if (is_beside or is_next) and self.read_whole_numbers(
                column, part, TOP_ROWS
            ) is not None:
                return column
        return None

    def is_series_number(self, column: int) -> bool:
        """Return whether the name of a column says that it numbers sites, plots or the like."""
        return bool(time_names.SERIES_NUMBER.fullmatch(fold_name(self.table.headings[column])))

    def find_by_text(self, part: TimePart) -> int | None:
        """Return the first column whose text reads as this part, such as "Jan" or "12:30"."""
        if part.read_text is None:
            return None
        for column in self.free:
            cells = self.table.cells(column)
            if isinstance(cells, np.ndarray) or self.is_series_number(column):
                continue
            top = cells[:TEXT_ROWS]
            readable = sum(part.read_text(cell) is not None for cell in top)
            if readable <= READABLE_SHARE * len(top):
                continue
            # Wells may be called W01, W02 and so on, so weeks must also fill the year.
            if part is not WEEK or np.nanmax(read_text_part(part.role, cells)) in (52, 53):
                return column
        return None

    def find_by_values(self, part: TimePart) -> int | None:
        """Return the first column whose numbers run through this part's range again and again."""
        if part.first is None:
            return None
        for column in self.free:
            if self.read_whole_numbers(column, part, SCREENED_ROWS) is None:
                continue
            if self.is_series_number(column):
                continue
            numbers = self.read_whole_numbers(column, part)
            if numbers is None or np.isnan(numbers).any():
                continue
            spans_range = numbers.min() <= part.first and numbers.max() >= part.last
            if spans_range and runs_through(self.groups, numbers):
                return column
        return None

    def add_named(self, part: TimePart) -> bool:
        """Add a part that its heading or its text identifies."""
        column = self.find_by_name(part)
        if column is None:
            column = self.find_by_text(part)
        return self.take(part, column)

    def add_guessed(self, part: TimePart) -> bool:
        """Add a part that only its values identify, and record that it is a guess."""
        if not self.repeats():
            return False
        column = self.find_by_values(part)
        if column is None:
            return False
        self.take(part, column)
        self.time = self.time._replace(guessed=(*self.time.guessed, part.role))
        return True

    def add(self, part: TimePart) -> bool:
        """Add a part by its name or else by its values, if the time so far repeats."""
        if not self.repeats():
            return False
        if self.add_named(part):
            return True
        return self.add_guessed(part)

    def after_date(self) -> TimeColumns:
        """Add the parts that follow a date: the time of day, and a time zone that changes."""
        has_clock = self.add(CLOCK_TIME)
        if not has_clock:
            has_hour = self.add(HOUR)
            if has_hour:
                self.add(MINUTE)
        zone = self.find_by_text(ZONE)
        if zone is not None and not self.table.is_constant(zone):
            self.take(ZONE, zone)
        return self.time

    def add_after_month(self) -> TimeColumns:
        """Add the day and what follows it. A named day is taken even if no month repeats."""
        names = map(fold_name, self.table.headings)
        is_day_named = any(map(time_names.DAY.fullmatch, names))
        if is_day_named and self.add_named(DAY):
            return self.after_date()
        if self.add(DAY):
            return self.after_date()
        return self.time

    def after_year(self) -> TimeColumns:
        """Add the parts that follow a year. One with a name wins over any that is guessed."""
        for add in (self.add_named, self.add_guessed):
            if add(MONTH):
                return self.add_after_month()
            if add(DAY_OF_YEAR):
                return self.after_date()
            if add(QUARTER) or add(WEEK):
                return self.time
        return self.time


def assign_roles(table: TableColumns, columns: Sequence[int], has_date: bool) -> TimeColumns:
    """Say which part each column is, where the user has listed the columns of the time.

    They run from large to small. The first holds dates if `has_date`, and otherwise years.
    """
    time = TimeColumns(columns[0])
    for column in columns[1:]:
        has_day = has_date or DAY.role in time.parts or DAY_OF_YEAR.role in time.parts
        if has_day and not table.is_numeric(column):
            has_clock = CLOCK_TIME.role in time.parts or HOUR.role in time.parts
            is_zone = has_clock or read_time_zone(str(table.cells(column)[0])) is not None
            part = ZONE if is_zone else CLOCK_TIME
        elif has_day:
            part = MINUTE if HOUR.role in time.parts else HOUR
        elif time.parts:
            part = DAY
        else:
            part = identify_part_of_year(table, column)
        if part.role not in time.parts:
            time = time.with_part(part, column)
    return time


def identify_part_of_year(table: TableColumns, column: int) -> TimePart:
    """Say which part the column after a year is: by its name, or else by its highest value."""
    name = fold_name(table.headings[column])
    for part in (MONTH, QUARTER, WEEK, DAY_OF_YEAR):
        if part.names and part.names.fullmatch(name):
            return part
    if not table.is_numeric(column):
        return MONTH if read_week(str(table.cells(column)[0])) is None else WEEK
    # A thirteenth month is a slip, or the year's own figure.
    highest = np.nanmax(table.plain_numbers(column), initial=0)
    if highest <= MONTH.highest + 1:
        return MONTH
    return WEEK if highest <= WEEK.highest else DAY_OF_YEAR
