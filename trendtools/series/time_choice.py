"""Choosing the column of the time by the evidence of each, in files and in data frames alike."""

from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.series import dates, time_names
from trendtools.series.time_names import DATE, YEAR, folded
from trendtools.series.time_parts import TOP_ROWS, Columns, PartFinder, TimeColumns, is_in_order
from trendtools.series.timeline import printed_unit

# What each kind of evidence counts towards a column being the time, and the score that it needs.
WEIGHTS = {
    "holds dates": 10.0,
    "holds dates under the plain name": 0.1,
    "holds one date, beside a clock that runs": 2.5,
    "holds dates as digits": 2.5,
    "holds years": 1.25,
    "holds years that repeat": 0.5,
    "holds decimal years": 0.1,
    "refines a column of years": 3.0,
    "is completed by a month or day": 2.0,
    "is named as a year, and completed": 8.0,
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
# Whole numbers in this range are taken for years even where no name says so.
LIKELY_YEARS = (1600, 2300)
# Past so many columns, each must first show some sign of a time in its name or its first cell.
ALWAYS_SCORED = 50
# The share of its steps that must agree, for a column to rise or to keep a step.
MOST_STEPS = 0.7


def leading_numbers(table: Columns, column: int) -> Floats:
    """Return the numbers at the top of a column, passing over cells that are none."""
    numbers = table.plain_numbers(column, TOP_ROWS)
    return np.asarray(numbers[np.abs(numbers) < 1e15])


def share_of_commonest_sign(steps: Floats) -> float:
    return float(max(np.mean(steps > 0), np.mean(steps < 0)))


def is_direction(table: Columns, column: int) -> bool:
    """Return whether a column named DD is the wind's direction, and not the day."""
    is_named = folded(table.headings[column]) == "dd"
    return is_named and bool((table.plain_numbers(column) > 31).any())


def keeps_a_step(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    usual = float(np.median(steps))
    leeway = min(1.01 * printed_unit(numbers), 0.3 * abs(usual))
    return usual != 0 and bool(np.mean(np.abs(steps - usual) <= leeway) > MOST_STEPS)


def are_likely_years(numbers: Floats) -> bool:
    earliest, latest = LIKELY_YEARS
    is_year = (numbers >= earliest) & (numbers <= latest) & (numbers % 1 == 0)
    return bool(len(numbers)) and bool(is_year.all())


def holds_likely_years(table: Columns, column: int) -> bool:
    if not are_likely_years(table.plain_numbers(column, 3)):
        return False
    return are_likely_years(table.plain_numbers(column))


def holds_repeated_years(table: Columns, column: int) -> bool:
    """Return whether years keep a step but repeat, as in a long table.

    A measurement may have such values too. But it is not in order, and not each value is equally
    frequent.
    """
    if not holds_likely_years(table, column):
        return False
    years = table.plain_numbers(column)
    distinct, counts = np.unique(years, return_counts=True)
    if not 2 <= len(distinct) <= 0.9 * len(years) or not keeps_a_step(distinct):
        return False
    steps = np.diff(years)
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    is_balanced = len(distinct) > 3 and np.median(counts) > 1 and counts.var() < counts.mean() / 4
    return bool(is_sorted or is_in_order(steps) or is_balanced)


def are_decimal_years(numbers: Floats) -> bool:
    if len(numbers) < 3 or not 1000 <= numbers.min() < numbers.max() < 3000:
        return False
    steps = np.diff(numbers)
    return bool((numbers % 1).any() and min(np.mean(steps > 0), np.mean(steps < 0)) < 0.02)


def is_in_year_of_another(table: Columns, numbers: Floats) -> bool:
    years = np.floor(numbers)
    columns = range(len(table.headings))
    alike = (at for at in columns if table.plain_numbers(at, 1)[0] == years[0])
    return any(np.array_equal(years, leading_numbers(table, at)) for at in alike)


def counts_rows(table: Columns, column: int) -> bool:
    """Return whether this is the unnamed counter of rows that pandas and R write."""
    if not table.is_row_names(column):
        return False
    numbers = leading_numbers(table, column)
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def with_parts(table: Columns, first: int, taken: Collection[int]) -> TimeColumns:
    """Complete a column of dates or years with its further parts."""
    numbers = leading_numbers(table, first)
    if table.holds_dates(first) or (len(numbers) and dates.from_digits(numbers) is not None):
        return PartFinder(table, first, taken).after_date()
    earliest = 0 if YEAR.fullmatch(folded(table.headings[first])) else 1000
    if len(numbers) and np.isin(numbers, np.arange(earliest, 3000)).all():
        finder = PartFinder(table, first, taken)
        if finder.repeats():
            return finder.after_year()
    return TimeColumns(first)


def date_evidence(table: Columns, column: int, taken: Collection[int]) -> dict[str, bool]:
    if not table.is_constant(column) or table.row_count < 3:
        is_named = folded(table.headings[column]) in ("date", "time", "datetime", "timestamp")
        return {"holds dates": True, "holds dates under the plain name": is_named}
    # A date that never changes is otherwise that of a download or a release.
    clock = PartFinder(table, column, taken).after_date().parts.values()
    return {"holds one date, beside a clock that runs": not all(map(table.is_constant, clock))}


def number_evidence(
    table: Columns, column: int, varying: Sequence[int], taken: Collection[int]
) -> dict[str, bool]:
    """Return the evidence of a column of numbers. `varying` are all that are not constant."""
    name = folded(table.headings[column])
    numbers = leading_numbers(table, column)
    is_first = [column] == varying[:1]
    is_named_year = bool(YEAR.fullmatch(name) or DATE.fullmatch(name))
    if len(numbers) < 3:
        return {"is named as a year or date": is_named_year or is_first}

    steps = np.diff(numbers)
    is_steady = np.ptp(numbers) > 0 and ((steps >= 0).all() or (steps <= 0).all())
    # Times under these names may come in any order.
    is_even = keeps_a_step(np.sort(numbers) if name in ("time", "t") else numbers)
    are_decimal = are_decimal_years(numbers)
    digits = dates.from_digits(numbers)
    are_digits = digits is not None
    years_repeat = holds_repeated_years(table, column)
    in_range_of_years = 1000 <= numbers.min() <= numbers.max() < 3000
    may_have_parts = bool(YEAR.fullmatch(name)) or holds_likely_years(table, column)
    has_parts = may_have_parts and is_completed(table, column, taken)
    is_calendar = years_repeat or has_parts
    are_years = in_range_of_years and (is_even or is_first or are_decimal or is_calendar)
    own_years = numbers if digits is None else digits.astype("M8[Y]").astype(float) + 1970
    hints_time = time_names.names_time(name) or bool(time_names.EPOCH.fullmatch(name))
    is_named_time = time_names.is_time_name(name) or (hints_time and (are_digits or are_decimal))
    is_ordered = share_of_commonest_sign(steps) > MOST_STEPS or bool(is_steady and are_years)
    has_sign_of_time = is_named_time or is_even or is_calendar
    is_alone = not taken and len(varying) < (2 if is_first else 3)
    return {
        "holds dates as digits": are_digits,
        "holds years": bool(are_years),
        "holds years that repeat": years_repeat,
        "holds decimal years": are_decimal,
        "refines a column of years": (are_decimal or are_digits)
        and is_in_year_of_another(table, own_years),
        "is completed by a month or day": has_parts,
        "is named as a year, and completed": has_parts and bool(YEAR.fullmatch(name)),
        "is named as a year or date": is_named_year,
        "is named as another time": is_named_time and not is_named_year,
        "has another name and no step": name not in ("", "y") and not has_sign_of_time,
        "rises or falls": is_ordered or years_repeat,
        "keeps a step": is_even,
        "has no repeats": len(np.unique(numbers)) > 0.9 * len(numbers),
        "comes first": is_first,
        "is the only candidate for the values": is_alone and not has_sign_of_time,
    }


def is_completed(table: Columns, column: int, taken: Collection[int]) -> bool:
    """Return whether a column of years has parts, and is not merely a constant beside them."""
    parts = with_parts(table, column, taken).parts
    if not parts or YEAR.fullmatch(folded(table.headings[column])):
        return bool(parts)
    if not table.is_constant(column):
        return True
    others = (at for at in range(len(table.headings)) if at != column and at not in taken)
    return not any(table.holds_dates(at) or is_other_year(table, at) for at in others)


def is_other_year(table: Columns, column: int) -> bool:
    is_named = bool(YEAR.fullmatch(folded(table.headings[column])))
    return is_named or (holds_likely_years(table, column) and not table.is_constant(column))


def shows_sign_of_time(table: Columns, column: int) -> bool:
    """Return a quick screen by the name and the first cell, for very wide tables."""
    if time_names.names_time(table.headings[column]):
        return True
    first = table.cells(column)[0]
    if isinstance(first, str) and dates.match_date(first):
        return True
    return are_likely_years(table.plain_numbers(column, 3))


def score(table: Columns, column: int, varying: Sequence[int], taken: Collection[int]) -> float:
    evidence = {}
    if table.holds_dates(column):
        evidence = date_evidence(table, column, taken)
    elif table.is_numeric(column) and not is_direction(table, column):
        evidence = number_evidence(table, column, varying, taken)
    return sum(WEIGHTS[kind] for kind, holds in evidence.items() if holds)


def choose_time(
    table: Columns, taken: Collection[int] = (), eligible: Collection[int] | None = None
) -> TimeColumns:
    """Return the columns of the time, or none if the rows are to be counted.

    The `taken` columns have another role. If `eligible` is given, the first column is one of those.
    """
    names = [folded(name) for name in table.headings]
    is_lone = len(names) == 1 and eligible is None
    if is_lone and not (YEAR.fullmatch(names[0]) or DATE.fullmatch(names[0])):
        return TimeColumns()
    free = [column for column in range(len(names)) if column not in taken]
    if any(time_names.is_time_name(names[column]) for column in free) and counts_rows(table, 0):
        # The counter serves only where the named column turns out to be no time.
        named = choose_time(table, [0, *taken], eligible) if 0 in free else TimeColumns()
        if named.columns:
            return named
    candidates = [
        column
        for position, column in enumerate(free)
        if position < ALWAYS_SCORED or column == free[-1] or shows_sign_of_time(table, column)
    ]
    varying = [
        column
        for column in candidates
        if table.is_numeric(column) and (table.row_count < 3 or not table.is_constant(column))
    ]
    if eligible is not None:
        candidates = [column for column in candidates if column in eligible]
    scores = {column: score(table, column, varying, taken) for column in candidates}
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or scores[best] < ENOUGH:
        return TimeColumns()
    return with_parts(table, best, taken)
