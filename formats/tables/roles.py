"""Which columns are the time, and which the values."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.dated import dates
from trendtools.dated.precision import printed_unit
from trendtools.errors import InputError
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.table import Table, folded, listing

YEAR = re.compile(r"(year|yr|jaar|jahr|ann[eé]e|a[nñ]o|yyyy|jjjj)s?")
MONTH = re.compile(r"month|mon|mo|mm|maand|monat|mois|mes")
QUARTER = re.compile(r"quarter|qtr|q|kwartaal|quartal|trimestre")
DAY = re.compile(r"day|dy|dd|dag|tag|jour|d[ií]a")
DATE = re.compile(r"(decimal.?)?(date|datum|fecha|year)(.?time)?|yyyymm(dd)?(hh)?|timestamp")
CALENDAR_DATE = re.compile(r"(date|datum|fecha)(.?time)?")
MAYBE_TIME = re.compile(r"(t|time|tijd|zeit|temps|period|step|index|week|age)\b.*")


def named(table: Table, pattern: re.Pattern[str]) -> int | None:
    return next(
        (index for index, name in enumerate(table.headings) if pattern.fullmatch(folded(name))),
        None,
    )


def is_row_names(table: Table, column: int) -> bool:
    return (
        column == 0
        and table.has_header
        and folded(table.headings[0]) in ("", "rownames", "unnamed: 0")
    )


def leading_numbers(table: Table, column: int) -> Floats:
    """The numbers at the top of a column, passing over cells that are not."""
    cells = table.columns[column][:400]
    if isinstance(cells, list):
        spelt = (cell.replace(",", ".") for cell in cells)
        cells = np.array(
            [float(cell) for cell in spelt if re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]*)?", cell)]
        )
    return np.asarray(cells[np.abs(cells) < 1e15])


def share_of_commonest_sign(steps: Floats) -> float:
    return float(max(np.mean(steps > 0), np.mean(steps < 0)))


def time_score(table: Table, column: int, leftmost: bool) -> float:
    """How much a column looks like time; 0 when not at all."""
    if table.holds_dates(column):
        return 6
    if not table.is_numeric(column):
        return 0
    name, numbers = folded(table.headings[column]), leading_numbers(table, column)
    steps = np.diff(numbers)
    ordered = len(steps) > 0 and share_of_commonest_sign(steps) > 0.7
    if YEAR.fullmatch(name) or DATE.fullmatch(name):
        return 5 if ordered else 3
    if len(steps) < 2:
        return 1 if leftmost else 0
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
        and not table.headings[column]
        and ((steps >= 0).all() or (steps <= 0).all())
    ):
        return 2
    return 1 if leftmost and even else 0


def time_columns(table: Table, taken: Collection[int] = ()) -> list[int]:
    """The time column, or those of year, month or quarter, and day; none for rows just counted."""
    wanted = table.options.time
    if wanted is not None:
        if folded(wanted) == "row" and named(table, re.compile("row")) is None:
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
    leftmost = next((column for column in looked_at if table.is_numeric(column)), None)
    scores = {column: time_score(table, column, column == leftmost) for column in looked_at}
    best = max(scores, key=lambda column: scores[column], default=None)
    year, month, quarter, day = (named(table, pattern) for pattern in (YEAR, MONTH, QUARTER, DAY))
    part = quarter if month is None else month
    if (
        year is not None
        and part is not None
        and scores.get(year) == 3
        and not table.holds_dates(part)
    ):
        return [year, part, *([day] if day is not None and month is not None else [])]
    return [best] if best is not None and scores[best] else []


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


def only_value(table: Table, taken: Collection[int]) -> int:
    candidates = value_columns(table, taken)
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        choices = [table.headings[column] or str(column + 1) for column in candidates]
        raise table.error(
            None, f"several columns hold numbers; choose one with --value: {listing(choices)}"
        )
    raise no_values(table, taken)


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


def key_columns(table: Table, time: Sequence[int], rows: Integers, repeated: Integers) -> list[int]:
    """Columns of a few labels that differ between rows of one time, as a station's name does.

    `repeated` are the positions in `rows` whose time the next one repeats.
    """
    found = []
    values = set(map(table.find, table.options.value))
    for column in sorted(set(range(min(len(table.names), 200))) - {*time, *values}):
        cells = table.columns[column]
        if isinstance(cells, np.ndarray) and not np.array_equal(cells, np.rint(cells)):
            continue
        labels = np.array(cells, dtype=object if isinstance(cells, list) else None)[rows]
        differs = np.mean(labels[repeated] != labels[repeated + 1])
        if differs > 0.3 and len(set(labels.tolist())) <= max(2, len(rows) // 3):
            found.append(column)
    numeric = value_columns(table, time)
    # The only column of numbers is the values, however few they are.
    return [column for column in found if [column] != numeric]
