"""Choosing the column of the values among those that only accompany it.

`extraction` and the batch reader call this when the user gave no --value. In every function, the
`taken` columns already have another role, such as the time.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.tables import vocabulary
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.table import OpenChoiceError, Table, format_listing
from trendtools.formats.tables.times import read_stamps
from trendtools.formats.tables.unfolding import may_be_unnamed_months
from trendtools.series import dates, time_names
from trendtools.series.time_choice import is_direction
from trendtools.series.time_names import fold_name
from trendtools.series.time_parts import TimeColumns

TIME_NAMES = (
    time_names.YEAR,
    time_names.MONTH,
    time_names.QUARTER,
    time_names.WEEK,
    time_names.DAY,
    time_names.DATE,
    time_names.DECIMAL_DATE,
    time_names.DAY_OF_YEAR,
    time_names.JULIAN_DATE,
)
# These may name the month and the quarter, but also millimetres and discharge.
AMBIGUOUS_NAMES = ("mm", "q")
# A water year begins in October, and is named after the year in which it ends.
WATER_YEAR_START = 10
# A rounded decimal year may fall just before the start of its month, so this much of a month is
# added before rounding down.
MONTH_ALLOWANCE = 0.07
# So many rows are compared first, which rules out most columns quickly.
TOP_ROWS = 3
# So many columns are tried for an example that works, since each try parses a whole column.
MAX_EXAMPLE_TRIES = 5
# A message names at most so many columns that only accompany the values.
MAX_LISTED_AUXILIARIES = 8


def list_value_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Return the numeric columns that have no other role, nor the name of one that has."""
    taken_names = {fold_name(table.names[column]) for column in taken}
    return [
        column
        for column, name in enumerate(table.names)
        if fold_name(name) not in taken_names
        and not table.is_row_names(column)
        and table.is_numeric(column)
    ]


def is_named_after_time(table: Table, column: int) -> bool:
    """Return whether a column is named as a part of the time, or as another spelling of it."""
    name = fold_name(table.headings[column])
    if not name or is_direction(table, column):
        return False
    if time_names.HOUR.fullmatch(name) or name.startswith("minute"):
        return True
    return name not in AMBIGUOUS_NAMES and any(pattern.fullmatch(name) for pattern in TIME_NAMES)


def count_elapsed(moments: dates.Dates, unit: str, period: str) -> Floats:
    """Return the whole units since each moment's period began. Both are numpy codes like "D"."""
    period_starts = moments.astype(f"datetime64[{period}]").astype(f"datetime64[{unit}]")
    elapsed = moments.astype(f"datetime64[{unit}]") - period_starts
    return np.asarray(elapsed.astype(float))


def count_days_in(moments: dates.Dates, period: str) -> Floats:
    """Return the number of days in each moment's month ("M") or year ("Y")."""
    starts = moments.astype(f"datetime64[{period}]")
    lengths = (starts + 1).astype("datetime64[D]") - starts.astype("datetime64[D]")
    return np.asarray(lengths.astype(float))


def compute_calendar_facts(moments: dates.Dates) -> list[Floats]:
    """Return the numbers that a table may derive from its dates, such as the month or weekday."""
    years = moments.astype("datetime64[Y]").astype(float) + 1970
    months = count_elapsed(moments, "M", "Y") + 1
    water_years = years + (months >= WATER_YEAR_START)
    quarters = (months - 1) // 3 + 1
    # numpy's day 0 is a Thursday.
    days = moments.astype("datetime64[D]").astype(float)
    days_since_monday = (days + 3) % 7
    days_since_sunday = (days + 4) % 7
    # An ISO week belongs to the year in which its Thursday falls.
    thursdays = (days - days_since_monday + 3).astype(np.int64).astype("datetime64[D]")
    iso_weeks = count_elapsed(thursdays, "D", "Y") // 7 + 1
    return [
        years,
        years % 100,
        water_years,
        months,
        quarters,
        iso_weeks,
        count_elapsed(moments, "D", "M") + 1,
        count_elapsed(moments, "D", "Y") + 1,
        count_elapsed(moments, "h", "D"),
        count_elapsed(moments, "m", "h"),
        count_days_in(moments, "M"),
        count_days_in(moments, "Y"),
        days_since_monday,
        days_since_monday + 1,
        days_since_sunday,
        days_since_sunday + 1,
    ]


def compute_years_and_months(decimal_years: Floats) -> list[Floats]:
    years = np.floor(decimal_years)
    months = np.floor(12 * (decimal_years - years) + MONTH_ALLOWANCE) + 1
    return [years, months]


def find_time_derived(table: Table, time: TimeColumns, columns: Sequence[int]) -> set[int]:
    """Return those `columns` that are named after the time, or whose values follow from it."""
    if time.first is None:
        return set()
    derived = {column for column in columns if is_named_after_time(table, column)}
    try:
        stamps, *_ = read_stamps(table, time, []).values()
    except InputError:
        # A fault in the times is reported when the rows are placed.
        return derived
    if stamps.dtype.kind == "M":
        facts = compute_calendar_facts(stamps.astype("datetime64[s]"))
    else:
        facts = compute_years_and_months(stamps.astype(float))
    varying = [fact for fact in facts if np.ptp(fact) != 0]
    for column in set(columns) - derived:
        top = table.plain_numbers(column, TOP_ROWS)
        alike = [fact for fact in varying if np.array_equal(fact[:TOP_ROWS], top)]
        if any(np.array_equal(fact, table.plain_numbers(column)) for fact in alike):
            derived.add(column)
    return derived


def is_auxiliary(table: Table, column: int) -> bool:
    """Return whether a column is named as a flag, code, count, uncertainty or coordinate."""
    name = fold_name(table.headings[column])
    name_without_units = re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", name)
    if any(map(vocabulary.UNCERTAINTY_OR_COORDINATE.fullmatch, (name, name_without_units))):
        return True
    if vocabulary.LABEL.fullmatch(name) or vocabulary.COUNT_OR_FLAG.fullmatch(name):
        # With decimals, a column named N or "quality" is a measurement after all.
        return all(re.fullmatch(r"-?[0-9]+(\.0)?", cell) for cell in set(table.sample(column)))
    return False


def exclude_unless_all(candidates: list[int], unwanted: Collection[int]) -> list[int]:
    """Return the candidates without the unwanted ones, or all of them if none would be left."""
    remaining = [column for column in candidates if column not in unwanted]
    return remaining or candidates


def choose_only_value(
    table: Table, taken: Collection[int], time: TimeColumns, warnings: list[str]
) -> int:
    """Return the one column of values, or ask the user to choose if several are likely.

    Columns that follow from the time are ruled out first, then constants, and then auxiliary
    columns such as flags. No step rules out the last candidate.
    """
    if table.provenance.is_transposed:
        return table.transposed_value_column
    candidates = list_value_columns(table, taken)
    if not candidates:
        raise make_no_values_error(table, taken)
    if len(candidates) > 1:
        candidates = exclude_unless_all(candidates, find_time_derived(table, time, candidates))
    if len(candidates) > 1:
        candidates = exclude_unless_all(candidates, set(filter(table.is_constant, candidates)))
    if len(candidates) == 1:
        return candidates[0]

    likely = [column for column in candidates if not is_auxiliary(table, column)]
    if not likely:
        likely = candidates
    auxiliaries = sorted(set(candidates) - set(likely))
    auxiliary_names = format_listing(
        list(map(table.describe_choice, auxiliaries)), MAX_LISTED_AUXILIARIES
    )
    if len(likely) > 1:
        raise make_choice_error(table, time, likely, auxiliary_names)
    name = table.names[likely[0]]
    warning = f"{name} is taken as the value, and these only accompany it: {auxiliary_names}"
    warnings.append(table.remark(None, warning))
    return likely[0]


def make_choice_error(
    table: Table, time: TimeColumns, likely: list[int], auxiliary_names: str
) -> OpenChoiceError:
    """Return the error that asks for a column of values, with flags that would work."""
    choices = format_listing(list(map(table.describe_choice, likely)))
    if auxiliary_names:
        choices += f" (or, less likely, {auxiliary_names})"
    if may_be_unnamed_months(table, time):
        advice = "unfold them with --monthly, or choose one with --value"
        message = f"the months may be columns; {advice}: {choices}"
        return table.make_open_choice(None, message, words=["--monthly"])
    message = f"several columns hold numbers; choose one with --value: {choices}"
    for column in likely[:MAX_EXAMPLE_TRIES]:
        if can_be_read(table, column):
            return table.make_open_choice(None, message, words=["--value", table.choice(column)])
    return table.make_open_choice(None, message, words=[])


def can_be_read(table: Table, column: int) -> bool:
    """Return whether a column parses as numbers, of which some are not missing."""
    try:
        return not np.isnan(table.read_raw_numbers(column)).all()
    except InputError:
        return False


def make_no_values_error(table: Table, taken: Collection[int]) -> InputError:
    """Return the error for a table with no column of values, which explains its last column."""
    others = table.list_other_columns(taken)
    if all(map(table.holds_dates, others)):
        return table.error(None, "there is a time column but no column of values")
    column = others[-1]
    for cell in table.sample(column):
        if not is_number(cell):
            message = f"{cell[:30]!r} is not a number, and no other column holds values"
            return table.error(table.text(column).index(cell), message, column)
    return table.error(None, "every value is missing", column)


def choose_all_values(table: Table, taken: Collection[int], warnings: list[str]) -> list[int]:
    """Return all numeric columns, and warn of those that are left out as empty or mostly text."""
    if table.provenance.is_transposed:
        return [table.transposed_value_column]
    columns = list_value_columns(table, taken)
    if not columns:
        raise make_no_values_error(table, taken)
    for column in table.list_other_columns([*columns, *taken]):
        if table.is_row_names(column) or table.is_numeric(column):
            continue
        cells = table.sample(column)
        if any(map(is_number, cells)):
            reason = "most of it is not numbers"
        elif not cells and table.headings[column]:
            reason = "it has no values"
        else:
            continue
        warnings.append(table.remark(None, f"{table.names[column]} is left out, since {reason}"))
    return columns
