"""Times that are spread over columns: year, month and day, or a date and its clock."""

import re
from collections.abc import Collection

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated import dates
from trendtools.formats.tables import vocabulary
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.times import CLOCK, YEAR_PAIR, grouped_years, month_in
from trendtools.formats.tables.vocabulary import folded

TOP = 400


def leading_numbers(table: Table, column: int) -> Floats:
    """The numbers at the top of a column, passing over cells that are not."""
    if (years := grouped_years(table, column, TOP)) is not None:
        return years
    cells = table.columns[column][:TOP]
    if isinstance(cells, list):
        spelt = (re.sub("[ '\u00a0\u202f\u2019]", "", cell).replace(",", ".") for cell in cells)
        plain = re.compile(r"-?[0-9]{1,17}(\.[0-9]*)?(e-?[0-9]{1,2})?")
        cells = np.array([float(cell) for cell in spelt if plain.fullmatch(cell)])
    return np.asarray(cells[np.abs(cells) < 1e15])


class Parts:
    """The columns that, with `first`, make up the time. Each is added only while times repeat."""

    def __init__(self, table: Table, first: int, taken: Collection[int]) -> None:
        self.table, self.columns = table, [first]
        self.free = [at for at in range(min(len(table.names), 60)) if at not in taken]

    def repeats(self) -> bool:
        tops = (self.table.columns[column][:TOP] for column in self.columns)
        rows = list(zip(*(top if isinstance(top, list) else top.tolist() for top in tops)))
        return len(set(rows)) < 0.8 * len(rows)

    def counts_within(self, column: int, low: int, high: int) -> bool:
        numbers = (
            leading_numbers(self.table, column) if self.table.is_numeric(column) else np.zeros(0)
        )
        return bool(len(numbers)) and bool(np.isin(numbers, np.arange(low, high + 1)).all())

    def holds(self, column: int, test: re.Pattern[str] | None) -> bool:
        """Text that fits `test`, or with none, that names months."""
        cells = self.table.columns[column]
        if not isinstance(cells, list):
            return False
        top = cells[:40]
        return sum(bool(test.fullmatch(c) if test else month_in(c)) for c in top) > 0.9 * len(top)

    def add(self, names: re.Pattern[str], initial: str, low: int, high: int) -> bool:
        """A column of that name; or the next, with that initial or no name, and such numbers."""
        headings, last = self.table.headings, self.columns[-1]
        unused = [column for column in self.free if column not in self.columns]
        for column in unused:
            name = folded(headings[column])
            is_named = bool(names.fullmatch(name)) and not self.table.holds_dates(column)
            is_next = (
                abs(column - last) == 1 if name == initial else column == last + 1 and not name
            )
            if is_named or (is_next and self.counts_within(column, low, high)):
                self.columns.append(column)
                return True
        return False

    def add_text(self, test: re.Pattern[str] | None) -> bool:
        unused = (column for column in self.free if column not in self.columns)
        column = next((column for column in unused if self.holds(column, test)), None)
        self.columns += [] if column is None else [column]
        return column is not None

    def after_date(self) -> list[int]:
        lacks_clock = self.repeats() and not self.add_text(CLOCK)
        if lacks_clock and self.add(vocabulary.HOUR, "h", 0, 24) and self.repeats():
            self.add(vocabulary.MINUTE, "m", 0, 59)
        return self.columns

    def after_year(self) -> list[int]:
        if not self.repeats():
            return self.columns
        if self.add(vocabulary.MONTH, "m", 1, 12) or self.add_text(None):
            has_name = any(vocabulary.DAY.fullmatch(folded(name)) for name in self.table.headings)
            has_day = (has_name or self.repeats()) and self.add(vocabulary.DAY, "d", 1, 31)
        else:
            has_day = not self.add(vocabulary.QUARTER, "q", 1, 4)
            has_day = has_day and self.add(vocabulary.DAY_OF_YEAR, "doy", 1, 366)
        return self.after_date() if has_day else self.columns


def with_parts(table: Table, first: int, taken: Collection[int]) -> list[int]:
    parts, numbers = Parts(table, first, taken), leading_numbers(table, first)
    if table.holds_dates(first) or (len(numbers) and dates.from_digits(numbers) is not None):
        return parts.after_date()
    is_named = bool(vocabulary.YEAR.fullmatch(folded(table.headings[first])))
    if parts.counts_within(first, 0 if is_named else 1000, 2999):
        return parts.after_year()
    return [first]


def holds_year_pairs(table: Table, column: int) -> bool:
    return Parts(table, column, ()).holds(column, YEAR_PAIR)
