"""Choosing the column of the time, and those of its parts, by the evidence of each."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.system import quoted
from trendtools.formats.tables import date_patterns, vocabulary
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.times import CLOCK, YEAR_PAIR, grouped_years, month_in
from trendtools.formats.tables.vocabulary import DATE, YEAR, folded
from trendtools.series import dates
from trendtools.series.timeline import printed_unit

TOP = 400
# What each kind of evidence counts towards a column being the time, and the score that it needs.
WEIGHTS = {
    "holds dates": 10.0,
    "holds one date, beside a clock that runs": 2.5,
    "holds dates as digits": 2.5,
    "holds years": 1.25,
    "holds decimal years": 0.1,
    "agrees with a column of years": 0.5,
    "is completed by a month or day": 10.0,
    "is named as a year or date": 3.0,
    "is named as another time": 1.5,
    "has another name and no step": -1.0,
    "rises or falls": 1.0,
    "keeps a step": 0.75,
    "has no repeats": 0.25,
    "comes first": 0.5,
    "is the only candidate for the values": -1.0,
}
ENOUGH = 2.5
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


def share_of_commonest_sign(steps: Floats) -> float:
    return float(max(np.mean(steps > 0), np.mean(steps < 0)))


def is_direction(table: Table, column: int) -> bool:
    """Return whether a column named DD is the wind's direction, and not the day."""
    is_named = folded(table.headings[column]) == "dd"
    return is_named and bool((leading_numbers(table, column) > 31).any())


def keeps_a_step(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    usual = float(np.median(steps))
    leeway = min(1.01 * printed_unit(numbers), 0.3 * abs(usual))
    return usual != 0 and bool(np.mean(np.abs(steps - usual) <= leeway) > 0.7)


def time_evidence(
    table: Table, column: int, numeric: Sequence[int], taken: Collection[int]
) -> dict[str, bool]:
    """Return the evidence that a column is the time. `numeric` are the columns that vary."""
    if (
        table.holds_dates(column)
        or holds_year_pairs(table, column)
        or fits_given_format(table, column)
    ):
        if not table.is_constant(column) or len(table.lines) < 3:
            return {"holds dates": True}
        # A date that never changes is otherwise that of a download or a release.
        clock = Parts(table, column, taken).after_date()[1:]
        return {"holds one date, beside a clock that runs": not all(map(table.is_constant, clock))}
    if not table.is_numeric(column) or is_direction(table, column):
        return {}
    name, numbers = folded(table.headings[column]), leading_numbers(table, column)
    is_first, is_year = [column] == numeric[:1], bool(YEAR.fullmatch(name) or DATE.fullmatch(name))
    if len(numbers) < 3:
        return {"is named as a year or date": is_year or is_first}
    steps, are_decimal = np.diff(numbers), are_decimal_years(numbers)
    is_steady = np.ptp(numbers) > 0 and ((steps >= 0).all() or (steps <= 0).all())
    is_even = keeps_a_step(np.sort(numbers) if name in ("time", "t") else numbers)
    are_digits = dates.from_digits(numbers) is not None
    are_years = 1000 <= numbers.min() <= numbers.max() < 3000 and (
        is_even or is_first or are_decimal
    )
    hints_time = vocabulary.names_time(name) or bool(vocabulary.EPOCH.fullmatch(name))
    is_time = vocabulary.is_time_name(name) or (hints_time and (are_digits or are_decimal))
    parts = Parts(table, column, taken)
    return {
        "holds dates as digits": are_digits,
        "holds years": bool(are_years),
        "holds decimal years": are_decimal,
        "agrees with a column of years": are_decimal and is_in_year_of_another(table, numbers),
        "is completed by a month or day": bool(YEAR.fullmatch(name))
        and len(parts.after_year()) > 1,
        "is named as a year or date": is_year,
        "is named as another time": is_time and not is_year,
        "has another name and no step": name not in ("", "y") and not (is_time or is_even),
        "rises or falls": share_of_commonest_sign(steps) > 0.7 or bool(is_steady and are_years),
        "keeps a step": is_even,
        "has no repeats": len(np.unique(numbers)) > 0.9 * len(numbers),
        "comes first": is_first,
        "is the only candidate for the values": not (is_time or is_even or taken)
        and len(numeric) < 3 - is_first,
    }


def fits_given_format(table: Table, column: int) -> bool:
    pattern = table.options.date_format
    return bool(pattern and date_patterns.fits(pattern, table.text(column)[:3]))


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
    own = (
        leading_numbers(table, time[0])
        if len(time) == 1 and not table.headings[time[0]]
        else np.zeros(0)
    )
    is_unnamed_decimal = are_decimal_years(own) and not (
        keeps_a_step(own) or is_in_year_of_another(table, own)
    )
    if unit not in ("row", "number") and not is_unnamed_decimal:
        return []
    used = (
        f"the time is taken from {table.names[time[0]]}" if time else "rows are counted as the time"
    )
    for column in sorted(set(range(min(len(table.names), 60))) - {*time, *taken}):
        if vocabulary.is_time_name(table.headings[column]) and not table.sample(column):
            return [f"{table.source}: {used}, since {table.names[column]} is empty"]
        if table.is_row_names(column) or table.is_constant(column):
            continue
        numbers = leading_numbers(table, column) if table.is_numeric(column) else np.zeros(0)
        if resembles_dates(table, column) or are_decimal_years(numbers):
            sign = "looks like dates"
        elif (not time or is_unnamed_decimal) and len(numbers) > 3 and (np.diff(numbers) > 0).all():
            sign = "rises"
        else:
            continue
        flags = f"--time {quoted(table.choice(column))}{format_advice(table, column)}"
        return [
            f"{table.source}: {used}, although {table.names[column]} {sign}; "
            f"if that is the time, give {flags}"
        ]
    return []


def format_advice(table: Table, column: int) -> str:
    """Return the further flag that a column of dates needs, if one is known to work."""
    if table.is_numeric(column) or table.holds_dates(column):
        return ""
    pattern = date_patterns.fitting_pattern(table.text(column))
    return f" --date-format {quoted(pattern)}" if pattern else " and its --date-format"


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
    numeric = [
        at
        for at in looked_at
        if table.is_numeric(at) and (len(table.lines) < 3 or not table.is_constant(at))
    ]
    scores = {
        column: sum(
            WEIGHTS[kind]
            for kind, holds in time_evidence(table, column, numeric, taken).items()
            if holds
        )
        for column in looked_at
    }
    best = max(scores, key=lambda column: scores[column], default=None)
    if best is None or scores[best] < ENOUGH:
        return []
    return [best] if fits_given_format(table, best) else with_parts(table, best, taken)
