"""Warning where the time of a table was a weak guess, and naming the column that may be it."""

import re
from collections.abc import Collection

import numpy as np

from trendtools.formats.system import quoted
from trendtools.formats.tables import date_patterns
from trendtools.formats.tables.table import Table
from trendtools.series import dates, time_choice, time_names, time_parts
from trendtools.series.time_choice import are_decimal_years, leading_numbers
from trendtools.series.time_parts import TimeColumns

# A year beside more digits or a word, or three groups of digits that are no clock time.
LIKE_A_DATE = re.compile(
    r"(?<![0-9])(1[6-9]|2[01])[0-9]{2}\D{1,4}[0-9]|\w\D{1,3}(1[6-9]|2[01])[0-9]{2}(?![0-9])"
    r"|[0-9][^0-9:]{1,5}[0-9]{1,2}[^0-9:]{1,5}[0-9]"
)
CYCLIC_PARTS = (
    time_parts.MONTH,
    time_parts.HOUR,
    time_parts.DAY,
    time_parts.WEEK,
    time_parts.DAY_OF_YEAR,
)


def time_warnings(table: Table, time: TimeColumns, taken: Collection[int], unit: str) -> list[str]:
    """Return any doubt about the time that was chosen. `unit` is that of its timeline."""
    if table.options.time or table.provenance.is_transposed:
        return []
    remarks = [*guessed_parts(table, time), *passed_over(table, time, taken, unit)]
    return [table.remark(None, remark) for remark in remarks]


def guessed_parts(table: Table, time: TimeColumns) -> list[str]:
    """Name the parts that only their values show, since sites may be numbered in the same way."""
    columns = {role: time.parts[role] for role in time.guessed}
    named = [
        f"{table.names[at]} as the {role}" for role, at in columns.items() if table.headings[at]
    ]
    if not named:
        return []
    flag = quoted(",".join(map(table.choice, time.columns)))
    return [f"by their values, the time takes {' and '.join(named)}; --time {flag} confirms this"]


def is_unnamed_decimal(table: Table, time: TimeColumns) -> bool:
    """Return whether the time is a column with no name whose numbers merely look like years."""
    if time.first is None or time.parts or table.headings[time.first]:
        return False
    own = leading_numbers(table, time.first)
    if not are_decimal_years(own):
        return False
    return not (time_choice.keeps_a_step(own) or time_choice.is_in_year_of_another(table, own))


def passed_over(table: Table, time: TimeColumns, taken: Collection[int], unit: str) -> list[str]:
    is_weak = time.first is None or is_unnamed_decimal(table, time)
    if unit not in ("row", "number") and not is_weak:
        return []
    used = "rows are counted as the time"
    if time.first is not None:
        used = f"the time is taken from {table.names[time.first]}"
        is_weak = is_weak or time_choice.counts_rows(table, time.first)
    for column in sorted(set(range(len(table.names))) - {*time.columns, *taken}):
        name = table.names[column]
        if time_names.is_time_name(table.headings[column]) and not table.sample(column):
            return [f"{used}, since {name} is empty"]
        if table.is_row_names(column) or table.is_constant(column):
            continue
        sign = "looks like dates" if resembles_dates(table, column) else None
        if sign is None and is_weak:
            sign = weaker_sign(table, column)
        if sign:
            flags = f"--time {quoted(table.choice(column))}{format_advice(table, column)}"
            return [f"{used}, although {name} {sign}; if that is the time, give {flags}"]
    return []


def weaker_sign(table: Table, column: int) -> str | None:
    """Return why a column could be a time or a part of one, if it could."""
    if time_names.is_time_part(table.headings[column]) and not time_choice.is_direction(
        table, column
    ):
        return "is named as a part of a time"
    if not table.is_numeric(column):
        cells = table.sample(column)[:40]
        count = sum(
            bool(time_parts.month_in(cell) or time_parts.CLOCK.fullmatch(cell)) for cell in cells
        )
        return "looks like a part of a time" if count > 0.9 * len(cells) else None
    numbers = leading_numbers(table, column)
    if len(numbers) > 3 and (np.diff(numbers) > 0).all():
        return "rises"
    if time_choice.holds_likely_years(table, column):
        return "looks like years"
    if len(numbers) and not (numbers % 1).any() and time_parts.is_in_order(np.diff(numbers)):
        for part in CYCLIC_PARTS:
            if part.lowest <= numbers.min() and part.last <= numbers.max() <= part.highest:
                return f"looks like the {part.role}"
    return None


def format_advice(table: Table, column: int) -> str:
    """Return the further flag that a column of dates needs, if one is known to work."""
    if table.is_numeric(column) or table.holds_dates(column):
        return ""
    if not resembles_dates(table, column):
        return ", after the columns of its larger parts"
    pattern = date_patterns.fitting_pattern(table.text(column))
    return f" --date-format {quoted(pattern)}" if pattern else " and its --date-format"


def resembles_dates(table: Table, column: int) -> bool:
    """Return whether most cells have the parts of a date, in a form that may not be known."""
    if table.is_numeric(column):
        numbers = leading_numbers(table, column)
        if len(numbers) < 3:
            return False
        is_ordered = time_choice.share_of_commonest_sign(np.diff(numbers)) > 0.9
        return are_decimal_years(numbers) or (is_ordered and dates.from_digits(numbers) is not None)
    cells = table.sample(column)[:40]
    return 2 * sum(bool(LIKE_A_DATE.search(cell[:60])) for cell in cells) > len(cells)
