"""Choosing the column of the values among those that only accompany it."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.tables import vocabulary
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.table import Table, listing
from trendtools.formats.tables.times import read_stamps
from trendtools.formats.tables.unfolding import may_be_unnamed_months
from trendtools.series import dates, time_names
from trendtools.series.time_choice import is_direction
from trendtools.series.time_names import DATE, DAY, MONTH, QUARTER, WEEK, YEAR, folded
from trendtools.series.time_parts import TimeColumns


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


def is_named_after_time(table: Table, column: int) -> bool:
    """Return whether a column is named as a part of the time, or as another spelling of it."""
    name = folded(table.headings[column])
    if not name or is_direction(table, column):
        return False
    spellings = (time_names.DECIMAL_DATE, time_names.DAY_OF_YEAR, time_names.JULIAN_DATE)
    patterns = (YEAR, MONTH, QUARTER, WEEK, DAY, DATE, *spellings)
    is_clock = bool(time_names.HOUR.fullmatch(name)) or name.startswith("minute")
    return is_clock or (name not in ("mm", "q") and any(one.fullmatch(name) for one in patterns))


def calendar_facts(moments: dates.Dates) -> list[Floats]:
    """Return what a date decides, such as its month, its weekday and the days in its month."""

    def within(unit: str, period: str) -> Floats:
        passed = moments.astype(f"M8[{unit}]") - moments.astype(f"M8[{period}]").astype(
            f"M8[{unit}]"
        )
        return np.asarray(passed.astype(float))

    def days_in(period: str) -> Floats:
        begin = moments.astype(f"M8[{period}]")
        return np.asarray(((begin + 1).astype("M8[D]") - begin.astype("M8[D]")).astype(float))

    days = moments.astype("M8[D]").astype(float)
    years = moments.astype("M8[Y]").astype(float) + 1970
    months = within("M", "Y")
    thursdays = (days - (days + 3) % 7 + 3).astype(np.int64).astype("M8[D]")
    iso_weeks = (thursdays - thursdays.astype("M8[Y]")).astype(float) // 7 + 1
    weekdays = [(days + first) % 7 + origin for first in (3, 4) for origin in (0, 1)]
    facts = [years, years % 100, years + (months >= 9), months + 1, months // 3 + 1, iso_weeks]
    facts += [within("D", "M") + 1, within("D", "Y") + 1, within("h", "D"), within("m", "h")]
    return [*facts, days_in("M"), days_in("Y"), *weekdays]


def decided_by_time(table: Table, time: TimeColumns, columns: Sequence[int]) -> set[int]:
    """Return the columns that are named after the time, or that hold what it decides."""
    if time.first is None:
        return set()
    found = {column for column in columns if is_named_after_time(table, column)}
    try:
        stamps = next(iter(read_stamps(table, time, []).values()))
    except InputError:
        return found
    if stamps.dtype.kind == "M":
        facts = calendar_facts(stamps.astype("datetime64[s]"))
    else:
        years = np.floor(stamps.astype(float))
        facts = [years, np.floor(12 * (stamps.astype(float) - years) + 0.07) + 1]
    varying = [fact for fact in facts if np.ptp(fact)]
    for column in set(columns) - found:
        top = table.plain_numbers(column, 3)
        alike = [fact for fact in varying if np.array_equal(fact[:3], top)]
        if any(np.array_equal(fact, table.plain_numbers(column)) for fact in alike):
            found.add(column)
    return found


def is_companion(table: Table, column: int) -> bool:
    """Return whether a column is a flag, code, count of days, uncertainty or coordinate."""
    name, cells = folded(table.headings[column]), set(table.sample(column))
    without_units = re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", name)
    are_whole = all(re.fullmatch(r"-?[0-9]+(\.0)?", cell) for cell in cells)
    is_code = vocabulary.LABEL.fullmatch(name) or vocabulary.TALLY.fullmatch(name)
    is_bound = any(map(vocabulary.BOUND.fullmatch, (name, without_units)))
    return bool(is_code and are_whole) or is_bound


def only_value(table: Table, taken: Collection[int], time: TimeColumns, warnings: list[str]) -> int:
    """Return the one column of values. Constants, companions and parts of the time come last."""
    if table.provenance.is_transposed:
        return table.names.index("value", 1)
    candidates = value_columns(table, taken)
    if not candidates:
        raise no_values(table, taken)
    if len(candidates) > 1:
        decided = decided_by_time(table, time, candidates)
        candidates = [at for at in candidates if at not in decided] or candidates
    if len(candidates) > 1:
        candidates = [at for at in candidates if not table.is_constant(at)] or candidates
    companions = []
    if len(candidates) > 1 and (real := [at for at in candidates if not is_companion(table, at)]):
        companions = sorted(set(candidates) - set(real))
        candidates = real
    beside = listing([table.described(column) for column in companions], 8)
    if len(candidates) == 1:
        if companions:
            taken_as = f"{table.names[candidates[0]]} is taken as the value"
            warnings.append(
                table.remark(None, f"{taken_as}, and these only accompany it: {beside}")
            )
        return candidates[0]
    choices = listing([table.described(column) for column in candidates])
    if companions:
        choices += f" (or, less likely, {beside})"
    if may_be_unnamed_months(table, time):
        ways = "unfold them with --monthly, or choose one with --value"
        message = f"the months may be columns; {ways}: {choices}"
        raise table.open_choice(None, message, words=["--monthly"])
    example = next((at for at in candidates[:5] if can_be_read(table, at)), None)
    words = [] if example is None else ["--value", table.choice(example)]
    message = f"several columns hold numbers; choose one with --value: {choices}"
    raise table.open_choice(None, message, words=words)


def can_be_read(table: Table, column: int) -> bool:
    try:
        return not np.isnan(table.raw_numbers(column)).all()
    except InputError:
        return False


def no_values(table: Table, taken: Collection[int]) -> InputError:
    others = [column for column in range(len(table.names)) if column not in taken]
    if not others or all(map(table.holds_dates, others)):
        return table.error(None, "there is a time column but no column of values")
    if texts := [cell for cell in table.sample(others[-1]) if not is_number(cell)]:
        message = f"{texts[0][:30]!r} is not a number, and no other column holds values"
        return table.error(table.text(others[-1]).index(texts[0]), message, others[-1])
    return table.error(None, "every value is missing", others[-1])


def every_value(table: Table, taken: Collection[int], warnings: list[str]) -> list[int]:
    """Return all numeric columns, and warn of those that are empty or partly text."""
    columns = value_columns(table, taken)
    if table.provenance.is_transposed:
        return [only_value(table, taken, TimeColumns(), warnings)]
    if not columns:
        raise no_values(table, taken)
    for column in sorted(set(range(len(table.names))) - {*columns, *taken}):
        cells = table.sample(column)
        if table.is_row_names(column) or table.is_numeric(column):
            continue
        if any(map(is_number, cells)) or (not cells and table.headings[column]):
            reason = "most of it is not numbers" if cells else "it has no values"
            warnings.append(
                table.remark(None, f"{table.names[column]} is left out, since {reason}")
            )
    return columns
