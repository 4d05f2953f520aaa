"""Which columns are the time, and which the values."""

import re
import shlex
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated import dates
from trendtools.dated.precision import printed_unit
from trendtools.errors import InputError
from trendtools.formats.tables import vocabulary
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.table import Table, listing
from trendtools.formats.tables.time_parts import holds_year_pairs, leading_numbers, with_parts
from trendtools.formats.tables.vocabulary import DATE, DAY, MAYBE_TIME, MONTH, QUARTER, YEAR, folded

EPOCH = re.compile(r"(.*[ _.])?(epoch|yr|when)([ _.].*)?|dec.?yr|yr.?(dec|frac).*")
# A year beside more digits or a word, or three groups of digits that are no clock time.
LIKE_A_DATE = re.compile(
    r"(?<![0-9])(1[6-9]|2[01])[0-9]{2}\D{1,4}[0-9]|\w\D{1,3}(1[6-9]|2[01])[0-9]{2}(?![0-9])"
    r"|[0-9][^0-9:]{1,5}[0-9]{1,2}[^0-9:]{1,5}[0-9]"
)


def is_row_names(table: Table, column: int) -> bool:
    return (
        column == 0
        and table.has_header
        and folded(table.headings[0]) in ("", "rownames", "unnamed: 0")
    )


def share_of_commonest_sign(steps: Floats) -> float:
    return float(max(np.mean(steps > 0), np.mean(steps < 0)))


def is_direction(table: Table, column: int) -> bool:
    """DD is the day in some files, and the wind's direction in others."""
    is_named = folded(table.headings[column]) == "dd"
    return is_named and bool((leading_numbers(table, column) > 31).any())


def time_score(table: Table, column: int, leftmost: bool) -> float:
    """How much a column looks like time; 0 when not at all."""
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
            f"if that is the time, give --time {shlex.quote(table.choice(column))}"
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
    """The time column, or those of year, month or quarter, and day; none for rows just counted."""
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
    """The numeric columns that have no other role."""
    repeats = {folded(table.names[column]) for column in taken}
    return [
        column
        for column, name in enumerate(table.names)
        if folded(name) not in repeats
        and not is_row_names(table, column)
        and table.is_numeric(column)
    ]


def is_about_time(table: Table, column: int, time: Sequence[int]) -> bool:
    """A part or another spelling of the time that is in use."""
    name = folded(table.headings[column])
    if not time or not name or is_direction(table, column):
        return False
    patterns = (YEAR, MONTH, QUARTER, DAY, DATE, vocabulary.DECIMAL_DATE, vocabulary.DAY_OF_YEAR)
    return name not in ("mm", "q") and any(pattern.fullmatch(name) for pattern in patterns)


def is_label(table: Table, column: int) -> bool:
    """A code or flag by its name, with the few whole values of one."""
    if not vocabulary.LABEL.fullmatch(folded(table.headings[column])):
        return False
    cells = set(table.sample(column))
    return len(cells) <= 12 and all(re.fullmatch(r"-?[0-9]+(\.0)?", cell) for cell in cells)


def only_value(table: Table, taken: Collection[int], time: Sequence[int] = ()) -> int:
    """Constants, codes and parts of the time are no real choice, unless there is nothing else."""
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
    """The twelve of a table with a row for each year, named or straight after the year; or none."""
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
    """All numeric columns, warning of those that are empty, or part numbers and part text."""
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
