"""Choosing the columns of the time and of the values."""

import re
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.system import quoted
from trendtools.formats.tables import vocabulary
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.table import Table, listing
from trendtools.formats.tables.times import CLOCK, YEAR_PAIR, grouped_years, month_in
from trendtools.formats.tables.vocabulary import DATE, DAY, MAYBE_TIME, MONTH, QUARTER, YEAR, folded
from trendtools.series import dates
from trendtools.series.timeline import printed_unit

TOP = 400
EPOCH = re.compile(r"(.*[ _.])?(epoch|yr|when)([ _.].*)?|dec.?yr|yr.?(dec|frac).*")
# A year beside more digits or a word, or three groups of digits that are no clock time.
LIKE_A_DATE = re.compile(
    r"(?<![0-9])(1[6-9]|2[01])[0-9]{2}\D{1,4}[0-9]|\w\D{1,3}(1[6-9]|2[01])[0-9]{2}(?![0-9])"
    r"|[0-9][^0-9:]{1,5}[0-9]{1,2}[^0-9:]{1,5}[0-9]"
)


def leading_numbers(table: Table, column: int) -> Floats:
    """Return the numbers at the top of a column, passing over cells that are not."""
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
        """Return whether a column's text fits `test`, or with no test, names months."""
        cells = self.table.columns[column]
        if not isinstance(cells, list):
            return False
        top = cells[:40]
        return sum(bool(test.fullmatch(c) if test else month_in(c)) for c in top) > 0.9 * len(top)

    def add(self, names: re.Pattern[str], initial: str, low: int, high: int) -> bool:
        """Add the column of that name, or the next one if its initial and its numbers fit."""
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


def is_row_names(table: Table, column: int) -> bool:
    return (
        column == 0
        and table.has_header
        and folded(table.headings[0]) in ("", "rownames", "unnamed: 0")
    )


def share_of_commonest_sign(steps: Floats) -> float:
    return float(max(np.mean(steps > 0), np.mean(steps < 0)))


def is_direction(table: Table, column: int) -> bool:
    """Return whether a column named DD is the wind's direction, and not the day."""
    is_named = folded(table.headings[column]) == "dd"
    return is_named and bool((leading_numbers(table, column) > 31).any())


def time_score(table: Table, column: int, leftmost: bool) -> float:
    """Return how much a column looks like time; 0 when not at all."""
    if table.holds_dates(column) or holds_year_pairs(table, column):
        # A date that never changes is that of a download or a release.
        return 0.5 if table.is_constant(column) else 6
    if not table.is_numeric(column) or is_direction(table, column):
        return 0
    name, numbers = folded(table.headings[column]), leading_numbers(table, column)
    steps = np.diff(numbers)
    ordered = len(steps) > 0 and share_of_commonest_sign(steps) > 0.7
    if YEAR.fullmatch(name) or DATE.fullmatch(name):
        return 5 if ordered else 3
    if len(steps) and dates.from_digits(numbers) is not None and vocabulary.names_time(name):
        return 4.5
    if len(steps) < 2:
        return 1 if leftmost else 0
    if are_decimal_years(numbers) and (vocabulary.names_time(name) or EPOCH.fullmatch(name)):
        return 4.75
    if ordered and any(pattern.fullmatch(name) for pattern in (MAYBE_TIME, MONTH, QUARTER, DAY)):
        return 4
    usual, unit = float(np.median(steps)), printed_unit(numbers)
    even = usual != 0 and np.mean(np.abs(steps - usual) <= min(1.01 * unit, 0.3 * abs(usual))) > 0.7
    yearly = 1000 <= numbers.min() <= numbers.max() < 3000
    if name in ("time", "t") and (np.diff(np.sort(numbers)) == 1).mean() > 0.7:
        return 4
    if (even and yearly) or (ordered and dates.from_digits(numbers) is not None):
        return 2.5
    if (
        leftmost
        and yearly
        and folded(table.headings[column]) in ("", "y")
        and ((steps >= 0).all() or (steps <= 0).all())
    ):
        return 2
    # With no name, rising values near 2000 may be the readings, unless another column can be.
    if are_decimal_years(numbers) and not name and len(value_columns(table, [column])) > 1:
        return 2.25 if is_in_year_of_another(table, numbers) else 1.5
    return 1 if leftmost and even else 0


def are_decimal_years(numbers: Floats) -> bool:
    if len(numbers) < 3 or not 1000 <= numbers.min() < numbers.max() < 3000:
        return False
    steps = np.diff(numbers)
    return bool((numbers % 1).any() and min(np.mean(steps > 0), np.mean(steps < 0)) < 0.02)


def is_in_year_of_another(table: Table, numbers: Floats) -> bool:
    others = (leading_numbers(table, column) for column in range(min(len(table.names), 12)))
    return any(np.array_equal(np.floor(numbers), other) for other in others)


def passed_over(table: Table, time: Sequence[int], taken: Collection[int], unit: str) -> list[str]:
    """Warn where the time was a weak guess, beside a column that may be the real one."""
    if table.options.time or table.provenance.is_transposed:
        return []
    is_unnamed_decimal = (
        len(time) == 1 and not table.headings[time[0]] and time_score(table, time[0], False) == 1.5
    )
    if unit not in ("row", "number") and not is_unnamed_decimal:
        return []
    for column in sorted(set(range(min(len(table.names), 60))) - {*time, *taken}):
        numbers = leading_numbers(table, column) if table.is_numeric(column) else np.zeros(0)
        if is_row_names(table, column) or table.is_constant(column):
            continue
        if resembles_dates(table, column) or are_decimal_years(numbers):
            sign = "looks like dates"
        elif (not time or is_unnamed_decimal) and len(numbers) > 3 and (np.diff(numbers) > 0).all():
            sign = "rises"
        else:
            continue
        used = (
            f"the time is taken from {table.names[time[0]]}"
            if time
            else "rows are counted as the time"
        )
        return [
            f"{table.source}: {used}, although {table.names[column]} {sign}; "
            f"if that is the time, give --time {quoted(table.choice(column))}"
        ]
    return []


def resembles_dates(table: Table, column: int) -> bool:
    """Return whether most cells have the parts of a date, in a form that may not be known."""
    cells = table.sample(column)[:40]
    if table.is_numeric(column):
        numbers = leading_numbers(table, column)
        is_ordered = len(numbers) > 2 and share_of_commonest_sign(np.diff(numbers)) > 0.9
        return is_ordered and dates.from_digits(numbers) is not None
    return 2 * sum(bool(LIKE_A_DATE.search(cell[:60])) for cell in cells) > len(cells)


def time_columns(table: Table, taken: Collection[int] = ()) -> list[int]:
    """Return the time column, or the columns of its parts, or none if rows are counted."""
    wanted = table.options.time
    if wanted is None and table.provenance.is_transposed:
        return [table.names.index("value", 1) - 1]
    if wanted is not None:
        if folded(wanted) == "row" and "row" not in map(folded, table.headings):
            return []
        whole = "," not in wanted or folded(wanted) in map(folded, table.names)
        return [table.find(name) for name in ([wanted] if whole else wanted.split(","))]
    free = [column for column in range(len(table.names)) if column not in taken]
    if len(table.names) == 1 and not (
        YEAR.fullmatch(name := folded(table.names[0])) or DATE.fullmatch(name)
    ):
        return []
    # In a very wide table the time is at one end.
    looked_at = free if len(free) <= 60 else [*free[:50], free[-1]]
    numeric = [column for column in looked_at if table.is_numeric(column)]
    leftmost = next(
        (at for at in numeric if len(table.lines) < 3 or not table.is_constant(at)), None
    )
    scores = {column: time_score(table, column, column == leftmost) for column in looked_at}
    best = max(scores, key=lambda column: scores[column], default=None)
    # A year that its month or day completes wins over a decimal date beside them.
    years = (
        at for at in looked_at if scores[at] == 3 and YEAR.fullmatch(folded(table.headings[at]))
    )
    if (year := next(years, None)) is not None and len(parts := with_parts(table, year, taken)) > 1:
        return parts
    return with_parts(table, best, taken) if best is not None and scores[best] else []


def value_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Return the numeric columns that have no other role."""
    repeats = {folded(table.names[column]) for column in taken}
    return [
        column
        for column, name in enumerate(table.names)
        if folded(name) not in repeats
        and not is_row_names(table, column)
        and table.is_numeric(column)
    ]


def is_about_time(table: Table, column: int, time: Sequence[int]) -> bool:
    """Return a part or another spelling of the time that is in use."""
    name = folded(table.headings[column])
    if not time or not name or is_direction(table, column):
        return False
    patterns = (YEAR, MONTH, QUARTER, DAY, DATE, vocabulary.DECIMAL_DATE, vocabulary.DAY_OF_YEAR)
    return name not in ("mm", "q") and any(pattern.fullmatch(name) for pattern in patterns)


def is_label(table: Table, column: int) -> bool:
    """Return a code or flag by its name, with the few whole values of one."""
    if not vocabulary.LABEL.fullmatch(folded(table.headings[column])):
        return False
    cells = set(table.sample(column))
    return len(cells) <= 12 and all(re.fullmatch(r"-?[0-9]+(\.0)?", cell) for cell in cells)


def only_value(table: Table, taken: Collection[int], time: Sequence[int] = ()) -> int:
    """Return the one column of values. Constants, codes and parts of the time come last."""
    if table.provenance.is_transposed:
        return table.names.index("value", 1)
    candidates = value_columns(table, taken)
    for is_no_choice in (
        partial(is_about_time, table, time=time),
        partial(is_label, table),
        table.is_constant,
    ):
        if len(candidates) > 1:
            candidates = [at for at in candidates if not is_no_choice(at)] or candidates
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise no_values(table, taken)
    choices = listing([table.described(column) for column in candidates])
    months = ", or unfold the months with --monthly" if month_columns(table, time) else ""
    raise table.error(
        None, f"several columns hold numbers; choose one with --value: {choices}{months}"
    )


def month_columns(table: Table, time: Sequence[int]) -> list[int]:
    """Return the twelve month columns of a table with a row for each year, or none."""
    by_name = [
        dates.month_number(name.rstrip(".")) if name.rstrip(".").isalpha() else None
        for name in table.headings
    ]
    if len(time) != 1:
        return []
    if all(month in by_name for month in range(1, 13)):
        return [by_name.index(month) for month in range(1, 13)]
    months = list(range(time[0] + 1, time[0] + 13))
    is_plain = months[-1] < len(table.names) and not any(by_name)
    return (
        months if is_plain and (table.options.monthly or len(table.names) <= months[-1] + 2) else []
    )


def no_values(table: Table, taken: Collection[int]) -> InputError:
    others = [column for column in range(len(table.names)) if column not in taken]
    if not others or all(map(table.holds_dates, others)):
        return table.error(None, "there is a time column but no column of values")
    if texts := [cell for cell in table.sample(others[-1]) if not is_number(cell)]:
        message = f"{texts[0][:30]!r} is not a number, and no other column holds values"
        return table.error(table.text(others[-1]).index(texts[0]), message, others[-1])
    return table.error(None, "every value is missing", others[-1])


def every_value(table: Table, taken: Collection[int]) -> list[int]:
    """Return all numeric columns, and warn of those that are empty or partly text."""
    columns = value_columns(table, taken)
    if table.provenance.is_transposed:
        return [only_value(table, taken)]
    if not columns:
        raise no_values(table, taken)
    for column in sorted(set(range(len(table.names))) - {*columns, *taken}):
        cells = table.sample(column)
        if is_row_names(table, column) or table.is_numeric(column):
            continue
        if any(map(is_number, cells)) or (not cells and table.headings[column]):
            reason = "most of it is not numbers" if cells else "it has no values"
            table.warnings.append(
                f"{table.source}: {table.names[column]} is left out, since {reason}"
            )
    return columns
