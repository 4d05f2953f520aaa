"""Choosing the column of the values among those that only accompany it."""

import re
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.tables import vocabulary
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.table import OpenChoiceError, Table, listing
from trendtools.formats.tables.time_choice import is_direction, leading_numbers
from trendtools.formats.tables.vocabulary import DATE, DAY, MONTH, QUARTER, YEAR, folded
from trendtools.series import dates


def value_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Return the numeric columns that have no other role."""
    repeats = {folded(table.names[column]) for column in taken}
    return [
        column
        for column, name in enumerate(table.names)
        if folded(name) not in repeats
        and not table.is_row_names(column)
        and table.is_numeric(column)
    ]


def is_about_time(table: Table, column: int, time: Sequence[int]) -> bool:
    """Return whether a column is a part or another spelling of the time that is in use."""
    name = folded(table.headings[column])
    if not time or not name or is_direction(table, column):
        return False
    spellings = (vocabulary.DECIMAL_DATE, vocabulary.DAY_OF_YEAR, vocabulary.JULIAN_DATE)
    patterns = (YEAR, MONTH, QUARTER, DAY, DATE, *spellings)
    is_clock = bool(vocabulary.HOUR.fullmatch(name)) or name.startswith("minute")
    return is_clock or (name not in ("mm", "q") and any(one.fullmatch(name) for one in patterns))


def is_companion(table: Table, column: int) -> bool:
    """Return whether a column is a flag, code, count of days, uncertainty or coordinate."""
    name, cells = folded(table.headings[column]), set(table.sample(column))
    without_units = re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", name)
    are_whole = all(re.fullmatch(r"-?[0-9]+(\.0)?", cell) for cell in cells)
    is_code = vocabulary.LABEL.fullmatch(name) or vocabulary.TALLY.fullmatch(name)
    is_bound = any(map(vocabulary.BOUND.fullmatch, (name, without_units)))
    return bool(is_code and are_whole) or is_bound


def only_value(table: Table, taken: Collection[int], time: Sequence[int] = ()) -> int:
    """Return the one column of values. Constants, companions and parts of the time come last."""
    if table.provenance.is_transposed:
        return table.names.index("value", 1)
    candidates, companions = value_columns(table, taken), list[int]()
    for is_no_choice in (partial(is_about_time, table, time=time), table.is_constant):
        if len(candidates) > 1:
            candidates = [at for at in candidates if not is_no_choice(at)] or candidates
    if len(candidates) > 1 and (real := [at for at in candidates if not is_companion(table, at)]):
        candidates, companions = real, [at for at in candidates if at not in real]
    if not candidates:
        raise no_values(table, taken)
    beside = listing([table.described(column) for column in companions], 8)
    if len(candidates) == 1:
        if companions:
            taken_as = f"{table.names[candidates[0]]} is taken as the value"
            table.warnings.append(
                f"{table.source}: {taken_as}, and these only accompany it: {beside}"
            )
        return candidates[0]
    choices = listing([table.described(column) for column in candidates])
    choices += f" (or, less likely, {beside})" if companions else ""
    if month_columns(table, time):
        ways = "unfold them with --monthly, or choose one with --value"
        message = f"the months are columns; {ways}: {choices}"
        raise OpenChoiceError(str(table.error(None, message)), ["--monthly"])
    message = f"several columns hold numbers; choose one with --value: {choices}"
    example = next((at for at in candidates[:5] if can_be_read(table, at)), None)
    words = [] if example is None else ["--value", table.choice(example)]
    raise OpenChoiceError(str(table.error(None, message)), words)


def can_be_read(table: Table, column: int) -> bool:
    try:
        return not np.isnan(table.raw_numbers(column)).all()
    except InputError:
        return False


def month_columns(table: Table, time: Sequence[int]) -> list[int]:
    """Return the twelve month columns of a table with a row for each year, or none."""
    if len(time) != 1 or not table.is_numeric(time[0]):
        return []
    bare = (name.rstrip(".") for name in table.headings)
    by_name = [dates.month_number(name) if name.isalpha() else None for name in bare]
    if all(month in by_name for month in range(1, 13)):
        return [by_name.index(month) for month in range(1, 13)]
    months = list(range(time[0] + 1, time[0] + 13))
    if months[-1] >= len(table.names) or any(by_name):
        return []
    years = leading_numbers(table, time[0])
    are_years = bool(((years >= 1000) & (years < 3000) & (years % 1 == 0)).all())
    are_numbered = all(
        re.fullmatch(r"(m\w*?[ _.]?)?[0-9]*", folded(table.headings[at])) for at in months
    )
    is_likely = are_years and are_numbered and len(table.names) <= months[-1] + 2
    return months if table.options.monthly or is_likely else []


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
        if table.is_row_names(column) or table.is_numeric(column):
            continue
        if any(map(is_number, cells)) or (not cells and table.headings[column]):
            reason = "most of it is not numbers" if cells else "it has no values"
            table.warnings.append(
                f"{table.source}: {table.names[column]} is left out, since {reason}"
            )
    return columns
