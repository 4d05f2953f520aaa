"""Choosing the column of the time by the evidence of each, in files and in data frames alike.

The reader of tables and `frames` call `choose_time` when the user has not named the time. Each
column is scored by its name and its values, and the best one is taken if it scores enough.
`time_parts` then adds any further columns, such as the month and the day. Columns are known by
their position, and the `taken` ones already have another role.
"""

from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.series import dates, time_names
from trendtools.series.part_finding import TOP_ROWS, PartFinder, TableColumns, is_in_order
from trendtools.series.time_names import DATE, YEAR, fold_name
from trendtools.series.time_parts import TimeColumns
from trendtools.series.timeline import END_YEAR, FIRST_YEAR, ROUNDING_UNITS, find_printed_unit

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
ENOUGH_SCORE = 2.5
# Whole numbers in this range are taken for years even where no name says so.
EARLIEST_LIKELY_YEAR = 1600
LATEST_LIKELY_YEAR = 2300
# Past so many columns, each must first show some sign of a time in its name or its first cell.
ALWAYS_SCORED = 50
# The share of its steps that must agree, for a column to rise or to keep a step.
AGREEING_SHARE = 0.7
# However coarsely numbers are rounded, a step may differ by at most this share from the usual one.
STEP_LEEWAY = 0.3
# A column has repeats if no more than this share of its values is distinct.
REPEATING_SHARE = 0.9
# Less than this share of the steps of decimal years may go against their direction.
BACKWARD_SHARE = 0.02
# Random counts have a variance near their mean. Even ones are under this share of it.
BALANCED_DISPERSION = 0.25
# Fewer numbers than this show neither an order nor a step.
FEWEST_NUMBERS = 3
# So many cells are checked first, which rules out most columns without reading all of them.
SCREENED_CELLS = 3
# From about this size on, a double cannot hold every whole number.
LARGEST_TIME = 1e15


def read_leading_numbers(table: TableColumns, column: int) -> Floats:
    """Return the numbers at the top of a column, passing over cells that are none."""
    numbers = table.plain_numbers(column, TOP_ROWS)
    return np.asarray(numbers[np.abs(numbers) < LARGEST_TIME])


def share_of_commonest_sign(steps: Floats) -> float:
    """Return the share of the steps that rise or the share that fall, whichever is larger."""
    return float(max(np.mean(steps > 0), np.mean(steps < 0)))


def is_direction(table: TableColumns, column: int) -> bool:
    """Return whether a column named DD is the wind's direction, and not the day."""
    is_named = fold_name(table.headings[column]) == "dd"
    return is_named and bool((table.plain_numbers(column) > 31).any())


def keeps_a_step(numbers: Floats) -> bool:
    """Return whether most steps equal the median step, to the precision of the numbers."""
    steps = np.diff(numbers)
    usual = float(np.median(steps))
    leeway = min(ROUNDING_UNITS * find_printed_unit(numbers), STEP_LEEWAY * abs(usual))
    return usual != 0 and bool(np.mean(np.abs(steps - usual) <= leeway) > AGREEING_SHARE)


def are_likely_years(numbers: Floats) -> bool:
    is_in_range = (numbers >= EARLIEST_LIKELY_YEAR) & (numbers <= LATEST_LIKELY_YEAR)
    is_year = is_in_range & (numbers % 1 == 0)
    return bool(len(numbers)) and bool(is_year.all())


def holds_likely_years(table: TableColumns, column: int) -> bool:
    if not are_likely_years(table.plain_numbers(column, SCREENED_CELLS)):
        return False
    return are_likely_years(table.plain_numbers(column))


def holds_repeated_years(table: TableColumns, column: int) -> bool:
    """Return whether a column holds years that keep a step but repeat, as in a long table.

    A measurement may have values like years too. Years differ from it in that they are in order, or
    in that each is about equally frequent.
    """
    if not holds_likely_years(table, column):
        return False
    years = table.plain_numbers(column)
    distinct, counts = np.unique(years, return_counts=True)
    if not 2 <= len(distinct) <= REPEATING_SHARE * len(years) or not keeps_a_step(distinct):
        return False
    steps = np.diff(years)
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    has_many_repeats = len(distinct) > 3 and np.median(counts) > 1
    is_balanced = has_many_repeats and counts.var() < BALANCED_DISPERSION * counts.mean()
    return bool(is_sorted or is_in_order(steps) or is_balanced)


def are_decimal_years(numbers: Floats) -> bool:
    """Return whether numbers are years with fractions that nearly always run one way."""
    if len(numbers) < FEWEST_NUMBERS or not FIRST_YEAR <= numbers.min() < numbers.max() < END_YEAR:
        return False
    steps = np.diff(numbers)
    backward_share = min(np.mean(steps > 0), np.mean(steps < 0))
    return bool((numbers % 1).any() and backward_share < BACKWARD_SHARE)


def is_in_year_of_another(table: TableColumns, numbers: Floats) -> bool:
    """Return whether some column holds the whole years of these times, row by row.

    The times are then a finer form of that column, as 1999.54 is of 1999.
    """
    years = np.floor(numbers)
    for column in range(len(table.headings)):
        begins_alike = table.plain_numbers(column, 1)[0] == years[0]
        if begins_alike and np.array_equal(years, read_leading_numbers(table, column)):
            return True
    return False


def counts_rows(table: TableColumns, column: int) -> bool:
    """Return whether this is the unnamed counter of rows that pandas and R write."""
    if not table.is_row_names(column):
        return False
    numbers = read_leading_numbers(table, column)
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def add_parts(table: TableColumns, first: int, taken: Collection[int]) -> TimeColumns:
    """Complete a column of dates or years with its further parts."""
    numbers = read_leading_numbers(table, first)
    if table.holds_dates(first) or (len(numbers) and dates.from_digits(numbers) is not None):
        return PartFinder(table, first, taken).after_date()
    # Under the name of a year, small numbers such as two-digit years count too.
    earliest = 0 if YEAR.fullmatch(fold_name(table.headings[first])) else FIRST_YEAR
    if len(numbers) and np.isin(numbers, np.arange(earliest, END_YEAR)).all():
        finder = PartFinder(table, first, taken)
        if finder.repeats():
            return finder.after_year()
    return TimeColumns(first)


def collect_date_evidence(
    table: TableColumns, column: int, taken: Collection[int]
) -> dict[str, bool]:
    """Return which entries of WEIGHTS hold for a column of dates."""
    if not table.is_constant(column) or table.row_count < FEWEST_NUMBERS:
        is_named = fold_name(table.headings[column]) in ("date", "time", "datetime", "timestamp")
        return {"holds dates": True, "holds dates under the plain name": is_named}
    # A date that never changes is otherwise that of a download or a release.
    clock = PartFinder(table, column, taken).after_date().parts.values()
    return {"holds one date, beside a clock that runs": not all(map(table.is_constant, clock))}


def collect_number_evidence(
    table: TableColumns, column: int, varying: Sequence[int], taken: Collection[int]
) -> dict[str, bool]:
    """Return which entries of WEIGHTS hold for a column of numbers.

    `varying` are all the columns of numbers that are not constant.
    """
    name = fold_name(table.headings[column])
    numbers = read_leading_numbers(table, column)
    is_first = bool(varying) and column == varying[0]
    is_named_year = bool(YEAR.fullmatch(name))
    is_named_year_or_date = is_named_year or bool(DATE.fullmatch(name))
    if len(numbers) < FEWEST_NUMBERS:
        # With so few values, the first column gets the same credit as a name.
        return {"is named as a year or date": is_named_year_or_date or is_first}

    # Times under these names may come in any order.
    is_even = keeps_a_step(np.sort(numbers) if name in ("time", "t") else numbers)
    are_decimal = are_decimal_years(numbers)
    digit_dates = dates.from_digits(numbers)
    are_digits = digit_dates is not None
    if digit_dates is not None:
        years = digit_dates.astype("M8[Y]").astype(float) + 1970
        refines_years = is_in_year_of_another(table, years)
    else:
        refines_years = are_decimal and is_in_year_of_another(table, numbers)

    years_repeat = holds_repeated_years(table, column)
    may_have_parts = is_named_year or holds_likely_years(table, column)
    has_parts = may_have_parts and is_completed(table, column, taken)
    is_calendar = years_repeat or has_parts
    in_range_of_years = FIRST_YEAR <= numbers.min() <= numbers.max() < END_YEAR
    are_years = in_range_of_years and (is_even or is_first or are_decimal or is_calendar)

    steps = np.diff(numbers)
    is_sorted = np.ptp(numbers) > 0 and ((steps >= 0).all() or (steps <= 0).all())
    is_ordered = share_of_commonest_sign(steps) > AGREEING_SHARE or bool(is_sorted and are_years)

    # A name that only hints at a time counts if the values look like one too.
    hints_time = time_names.names_time(name) or bool(time_names.EPOCH.fullmatch(name))
    is_named_time = time_names.is_time_name(name) or (hints_time and (are_digits or are_decimal))
    has_sign_of_time = is_named_time or is_even or is_calendar
    # Some column must be left for the values. Of two, the second is the likelier to hold them.
    is_needed_for_values = not taken and len(varying) < (2 if is_first else 3)
    return {
        "holds dates as digits": are_digits,
        "holds years": bool(are_years),
        "holds years that repeat": years_repeat,
        "holds decimal years": are_decimal,
        "refines a column of years": refines_years,
        "is completed by a month or day": has_parts,
        "is named as a year, and completed": has_parts and is_named_year,
        "is named as a year or date": is_named_year_or_date,
        "is named as another time": is_named_time and not is_named_year_or_date,
        "has another name and no step": name not in ("", "y") and not has_sign_of_time,
        "rises or falls": is_ordered or years_repeat,
        "keeps a step": is_even,
        "has no repeats": len(np.unique(numbers)) > REPEATING_SHARE * len(numbers),
        "comes first": is_first,
        "is the only candidate for the values": is_needed_for_values and not has_sign_of_time,
    }


def is_completed(table: TableColumns, column: int, taken: Collection[int]) -> bool:
    """Return whether a column of years has parts, and is not merely a constant beside them."""
    parts = add_parts(table, column, taken).parts
    if not parts or YEAR.fullmatch(fold_name(table.headings[column])):
        return bool(parts)
    if not table.is_constant(column):
        return True
    # A constant such as a station number 2001 is the year only if no other column can be.
    others = (
        other for other in range(len(table.headings)) if other != column and other not in taken
    )
    return not any(table.holds_dates(other) or may_hold_years(table, other) for other in others)


def may_hold_years(table: TableColumns, column: int) -> bool:
    """Return whether a column is named as a year, or holds likely years that vary."""
    is_named = bool(YEAR.fullmatch(fold_name(table.headings[column])))
    return is_named or (holds_likely_years(table, column) and not table.is_constant(column))


def shows_sign_of_time(table: TableColumns, column: int) -> bool:
    """Return whether the name or the first cells suggest a time. This screens very wide tables."""
    if time_names.names_time(table.headings[column]):
        return True
    first = table.cells(column)[0]
    if isinstance(first, str) and dates.match_date(first):
        return True
    return are_likely_years(table.plain_numbers(column, SCREENED_CELLS))


def score_column(
    table: TableColumns, column: int, varying: Sequence[int], taken: Collection[int]
) -> float:
    """Add up the weights of the evidence that a column is the time."""
    evidence = {}
    if table.holds_dates(column):
        evidence = collect_date_evidence(table, column, taken)
    elif table.is_numeric(column) and not is_direction(table, column):
        evidence = collect_number_evidence(table, column, varying, taken)
    return sum(WEIGHTS[kind] for kind, holds in evidence.items() if holds)


def choose_time(
    table: TableColumns, taken: Collection[int] = (), eligible: Collection[int] | None = None
) -> TimeColumns:
    """Return the columns of the time, or none if the rows are to be counted.

    The `taken` columns have another role. If `eligible` is given, the first column is one of those.
    """
    names = [fold_name(name) for name in table.headings]
    is_lone = len(names) == 1 and eligible is None
    if is_lone and not (YEAR.fullmatch(names[0]) or DATE.fullmatch(names[0])):
        return TimeColumns()
    free = [column for column in range(len(names)) if column not in taken]
    has_named_time = any(time_names.is_time_name(names[column]) for column in free)
    if has_named_time and 0 in free and counts_rows(table, 0):
        # A counter of rows serves only where the named column turns out to be no time.
        named = choose_time(table, [0, *taken], eligible)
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
        if table.is_numeric(column)
        and (table.row_count < FEWEST_NUMBERS or not table.is_constant(column))
    ]
    if eligible is not None:
        candidates = [column for column in candidates if column in eligible]
    scores = {column: score_column(table, column, varying, taken) for column in candidates}
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or scores[best] < ENOUGH_SCORE:
        return TimeColumns()
    return add_parts(table, best, taken)
