"""Warning where the time of a table was a weak guess, and naming the column that may be it.

`extraction` and the batch reader call `time_warnings` after the rows are placed. A wrong time gives
a wrong trend with no error, so a doubtful guess is always made known.
"""

import re
from collections.abc import Collection

import numpy as np

from trendtools.formats.system import quote_for_shell
from trendtools.formats.tables import date_patterns
from trendtools.formats.tables.table import DATE_SAMPLE_SIZE, Table
from trendtools.series import dates, part_finding, time_choice, time_names, time_parts
from trendtools.series.time_choice import are_decimal_years, read_leading_numbers
from trendtools.series.time_parts import TimeColumns

# This finds a year beside more digits or a word, or three groups of digits that are no clock time.
LIKE_A_DATE = re.compile(
    r"(?<![0-9])(1[6-9]|2[01])[0-9]{2}\D{1,4}[0-9]|\w\D{1,3}(1[6-9]|2[01])[0-9]{2}(?![0-9])"
    r"|[0-9][^0-9:]{1,5}[0-9]{1,2}[^0-9:]{1,5}[0-9]"
)
# These parts run through their range and then start again.
CYCLIC_PARTS = (
    time_parts.MONTH,
    time_parts.HOUR,
    time_parts.DAY,
    time_parts.WEEK,
    time_parts.DAY_OF_YEAR,
)
# A column has a property if more than this share of it does, which allows for a few faulty cells.
NEARLY_ALL = 0.9
# Fewer numbers than these rise, or look like dates, too easily by chance.
MIN_RISING_NUMBERS = 4
MIN_DATE_NUMBERS = 3


def time_warnings(table: Table, time: TimeColumns, taken: Collection[int], unit: str) -> list[str]:
    """Return any doubt about the time that was guessed.

    The `taken` columns have another role. `unit` is that of the timeline, such as "row" or "year".
    """
    if table.options.time or table.provenance.is_transposed:
        return []
    return guessed_part_warnings(table, time) + other_time_warnings(table, time, taken, unit)


def guessed_part_warnings(table: Table, time: TimeColumns) -> list[str]:
    """Name the parts of the time that only their values show, since sites are numbered alike."""
    guesses = []
    for role in time.guessed:
        column = time.parts[role]
        if table.headings[column]:
            guesses.append(f"{table.names[column]} as the {role}")
    if not guesses:
        return []
    columns = quote_for_shell(",".join(map(table.choice, time.columns)))
    warning = (
        f"by their values, the time takes {' and '.join(guesses)}; --time {columns} confirms this"
    )
    return [table.remark(None, warning)]


def is_doubtful_decimal_year(table: Table, time: TimeColumns) -> bool:
    """Return whether the time is a column with no name whose numbers merely look like years."""
    if time.first is None or time.parts or table.headings[time.first]:
        return False
    numbers = read_leading_numbers(table, time.first)
    if not are_decimal_years(numbers) or time_choice.keeps_a_step(numbers):
        return False
    return not time_choice.is_in_year_of_another(table, numbers)


def other_time_warnings(
    table: Table, time: TimeColumns, taken: Collection[int], unit: str
) -> list[str]:
    """Name the first unused column that may be the true time, unless the chosen one is clear.

    A column that looks like dates is always named. Weaker signs count only against a weak guess.
    """
    is_weak_guess = time.first is None or is_doubtful_decimal_year(table, time)
    has_calendar = unit not in ("row", "number")
    if has_calendar and not is_weak_guess:
        return []
    if time.first is None:
        decision = "rows are counted as the time"
    else:
        decision = f"the time is taken from {table.names[time.first]}"
        is_weak_guess = is_weak_guess or time_choice.counts_rows(table, time.first)

    for column in table.list_other_columns([*time.columns, *taken]):
        name = table.names[column]
        if time_names.is_time_name(table.headings[column]) and not table.sample(column):
            return [table.remark(None, f"{decision}, since {name} is empty")]
        if table.is_row_names(column) or table.is_constant(column):
            continue
        sign = None
        if resembles_dates(table, column):
            sign = "looks like dates"
        elif is_weak_guess:
            sign = find_weak_sign(table, column)
        if sign:
            quoted_name = quote_for_shell(table.choice(column))
            flags = f"--time {quoted_name}{advise_further_flag(table, column)}"
            warning = f"{decision}, although {name} {sign}; if that is the time, give {flags}"
            return [table.remark(None, warning)]
    return []


def find_weak_sign(table: Table, column: int) -> str | None:
    """Return the words that say why a column could be a time or a part of one, if it could."""
    is_named_as_part = time_names.is_time_part(table.headings[column])
    if is_named_as_part and not time_choice.is_direction(table, column):
        return "is named as a part of a time"
    if not table.is_numeric(column):
        cells = table.sample(column)[:DATE_SAMPLE_SIZE]
        if sum(map(is_month_or_clock, cells)) > NEARLY_ALL * len(cells):
            return "looks like a part of a time"
        return None

    numbers = read_leading_numbers(table, column)
    steps = np.diff(numbers)
    if len(numbers) >= MIN_RISING_NUMBERS and (steps > 0).all():
        return "rises"
    if time_choice.holds_likely_years(table, column):
        return "looks like years"
    are_whole = len(numbers) > 0 and not (numbers % 1).any()
    if are_whole and part_finding.is_in_order(steps):
        for part in CYCLIC_PARTS:
            if part.lowest <= numbers.min() and part.last <= numbers.max() <= part.highest:
                return f"looks like the {part.role}"
    return None


def is_month_or_clock(cell: str) -> bool:
    return bool(time_parts.read_month(cell) or time_parts.CLOCK.fullmatch(cell))


def advise_further_flag(table: Table, column: int) -> str:
    """Return what must follow --time for a column of text that cannot be read as it is."""
    if table.is_numeric(column) or table.holds_dates(column):
        return ""
    if not resembles_dates(table, column):
        return ", after the columns of its larger parts"
    pattern = date_patterns.find_date_pattern(table.text(column))
    if pattern:
        return f" --date-format {quote_for_shell(pattern)}"
    return " and its --date-format"


def resembles_dates(table: Table, column: int) -> bool:
    """Return whether most cells have the parts of a date, in a form that may not be known."""
    if not table.is_numeric(column):
        cells = table.sample(column)[:DATE_SAMPLE_SIZE]
        beginnings = [cell[: date_patterns.MAX_DATE_LENGTH] for cell in cells]
        date_count = sum(bool(LIKE_A_DATE.search(text)) for text in beginnings)
        return 2 * date_count > len(cells)
    numbers = read_leading_numbers(table, column)
    if len(numbers) < MIN_DATE_NUMBERS:
        return False
    if are_decimal_years(numbers):
        return True
    is_ordered = time_choice.share_of_commonest_sign(np.diff(numbers)) > NEARLY_ALL
    return is_ordered and dates.from_digits(numbers) is not None
