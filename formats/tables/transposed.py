"""Times as columns: a series in each row, rewritten as one long table."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats.tables import date_patterns
from trendtools.formats.tables.numbers import is_censored, is_number
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.rows import Body, unfold_columns
from trendtools.formats.tables.sections import rough_time
from trendtools.formats.tables.splitting import SEPARATORS, is_comment, is_value, split
from trendtools.series import dates
from trendtools.series.time_names import folded

FEWEST_TIMES = 4
HIGHEST = 40
YEAR = re.compile(r"(?:[XYF]|YR)?([12][0-9]{3})(?:\.0| \[YR[0-9]{4}\]| ?\*| \(?[a-z]\)?)?")
# R puts an X before a name that begins with a digit.
MONTH_OR_DAY = re.compile(
    r"X?(1[6-9][0-9]{2}|2[0-2][0-9]{2})([._]?)(0[1-9]|1[0-2])(?:\2([0-3][0-9]))?"
)


def time_in(cell: str, pattern: str | None = None) -> str | None:
    """Return a heading as a year or a date in the usual spelling, or None if it is no time."""
    if pattern:
        is_date = date_patterns.fits(pattern, [cell])
        return str(date_patterns.read_dates([cell], pattern)[0]) if is_date else None
    if found := YEAR.fullmatch(cell):
        return found[1]
    if found := MONTH_OR_DAY.fullmatch(cell):
        return "-".join(filter(None, [found[1], found[3], found[4]]))
    return cell if not is_number(cell) and dates.match_date(cell) else None


def times_across(row: Sequence[str], pattern: str | None) -> dict[int, str]:
    """Return the run of ordered times in a header, which follows the names of the keys."""
    times = {at: time for at, cell in enumerate(row) if (time := time_in(cell, pattern))}
    if len(times) < FEWEST_TIMES or max(times) - min(times) >= len(times):
        return {}
    keys, order = row[: min(times)], [rough_time(time) or 0.0 for time in times.values()]
    if any(map(is_value, keys)) or order not in (sorted(order), sorted(order, reverse=True)):
        return {}
    if all(map(str.isdecimal, times.values())):
        steps = [abs(later - earlier) for earlier, later in pairwise(order)]
        usual = max(set(steps), key=steps.count)
        if not 0 < usual <= 10 or steps.count(usual) < 0.6 * len(steps):
            return {}
    return times


def find_header(
    lines: Sequence[str], pattern: str | None
) -> tuple[int, str, dict[int, str]] | None:
    """Return its index, separator and times. It is the first line with many cells."""
    filled = (at for at, line in enumerate(lines) if line.strip() and not is_comment(line))
    for index, _ in zip(filled, range(HIGHEST)):
        separator = next((one for one in SEPARATORS if lines[index].count(one) >= 3), None)
        row = split(lines[index], separator) if separator else []
        if separator and (times := times_across(row, pattern)):
            below = [
                split(line, separator) for line in lines[index + 1 : index + 4] if line.strip()
            ]
            starts = [cells[0] for cells in below]
            has_own_times = min(times) > 0 and all(time_in(cell, pattern) for cell in starts)
            is_row = min(times) == 0 and len(below) > 1
            return None if not below or has_own_times or is_row else (index, separator, times)
        if sum(map(is_value, row)) >= FEWEST_TIMES:
            return None
    return None


def read_transposed(
    lines: Sequence[str], source: str, options: TableOptions
) -> tuple[Body, str, int] | None:
    """Return the long table, its separator, and the line of the header.

    Keys come first, as they stood.
    """
    if not (found := find_header(lines, options.date_format)):
        return None
    top, separator, times = found
    header, begin, end = split(lines[top], separator), min(times), max(times) + 1
    if not set(options.value).isdisjoint(header[begin:end]):
        return None
    numbered = [
        (index + 1, split(lines[index], separator))
        for index in range(top + 1, len(lines))
        if lines[index].strip(f'{separator} \t"') and not is_comment(lines[index])
    ]
    while numbered and not any(is_value(c) or is_censored(c) for c in numbered[-1][1][begin:]):
        numbered.pop()
    if not numbered:
        return None
    for number, row in numbered:
        if any(row[len(header) :]) or (len(row) < end and any(row[begin:])):
            cells = f"{len(row)} cells where the header has {len(header)}"
            raise InputError(f"{source}, line {number}: {cells}; correct the line")
    caps.MAX_READINGS.check(len(numbered) * len(times), source)
    rows = [row + [""] * (end - len(row)) for _, row in numbered]
    names = [name or f"key {at}" for at, name in enumerate(header[:begin], 1)]
    keys = [[row[at] for row in rows] for at in range(begin)]
    parts, part_names = key_parts(names, keys)
    values = [[row[at] for row in rows] for at in range(begin, end)]
    columns, origins = unfold_columns([*keys, *parts], list(times.values()), values)
    # The parts of the first key come last.
    columns = [*columns[:begin], *columns[-2:], *columns[begin:-2]]
    is_yearly = all(map(str.isdecimal, times.values()))
    names += ["year" if is_yearly else "date", "value", *part_names]
    numbers = np.array([number for number, _ in numbered])[origins]
    return Body(columns, numbers, names), separator, top + 1


def key_parts(names: list[str], keys: list[list[str]]) -> tuple[list[list[str]], list[str]]:
    """Split a first column that holds several keys, such as "unit,geo", into a column each."""
    parts = names[0].partition("\\")[0].split(",") if names else []
    cells = [cell.split(",") for cell in keys[0]] if len(parts) > 1 else []
    if not cells or any(len(row) != len(parts) for row in cells):
        return [], []
    return [list(column) for column in zip(*cells)], [folded(part) for part in parts]
