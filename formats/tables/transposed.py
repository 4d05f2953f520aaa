"""Tables with times as columns and a series in each row, as statistical offices publish them.

`reading` offers every file to `read_transposed`, which rewrites such a table as a long one. Its
columns are the keys that name each series, the time, and the value.
"""

import re
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats.tables import date_patterns
from trendtools.formats.tables.numbers import is_non_detect, is_number
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.rows import TableBody, unfold_columns
from trendtools.formats.tables.sections import estimate_time, is_monotonic
from trendtools.formats.tables.shape import has_content
from trendtools.formats.tables.splitting import SEPARATORS, is_comment, is_value, split
from trendtools.series import dates
from trendtools.series.time_names import fold_name

# Fewer times than this in a header could be chance.
MIN_TIMES = 4
# The header is looked for in so many lines of text, so that other files are passed on quickly.
MAX_TITLE_LINES = 40
# So many lines under the header are examined for times of their own.
LINES_BELOW = 3
# Measurements may look like years too. Real years mostly have one step, of ten years at most.
MAX_YEAR_STEP = 10
REGULAR_SHARE = 0.6
# A year may have a prefix or a footnote mark. R puts an X before a name that begins with a digit.
YEAR = re.compile(r"(?:[XYF]|YR)?([12][0-9]{3})(?:\.0| \[YR[0-9]{4}\]| ?\*| \(?[a-z]\)?)?")
MONTH_OR_DAY = re.compile(
    r"X?(?P<year>1[6-9][0-9]{2}|2[0-2][0-9]{2})(?P<mark>[._]?)(?P<month>0[1-9]|1[0-2])"
    r"(?:(?P=mark)(?P<day>[0-3][0-9]))?"
)


class TimeHeader(NamedTuple):
    """A header of times: the index of its line, its separator, and the time of each such column."""

    line: int
    separator: str
    times: dict[int, str]


class TransposedTable(NamedTuple):
    """The long form of a table. `header_line` is the number of its header's line, from 1."""

    body: TableBody
    separator: str
    header_line: int


def read_time(cell: str, date_format: str | None) -> str | None:
    """Return a heading as a year or a date in the usual spelling, or None if it is no time."""
    if date_format:
        if not date_patterns.fits_pattern(date_format, [cell]):
            return None
        return str(date_patterns.read_dates([cell], date_format)[0])
    year = YEAR.fullmatch(cell)
    if year:
        return year[1]
    date = MONTH_OR_DAY.fullmatch(cell)
    if date:
        return "-".join(filter(None, [date["year"], date["month"], date["day"]]))
    if not is_number(cell) and dates.match_date(cell):
        return cell
    return None


def find_header_times(row: Sequence[str], date_format: str | None) -> dict[int, str]:
    """Return the time of each column, if the row is names and then an unbroken run of times.

    The times must be in order. Any other row gives an empty result.
    """
    times = {}
    for column, cell in enumerate(row):
        time = read_time(cell, date_format)
        if time:
            times[column] = time
    if len(times) < MIN_TIMES:
        return {}
    is_unbroken = max(times) - min(times) + 1 == len(times)
    if not is_unbroken:
        return {}
    key_names = row[: min(times)]
    rough_times = [estimate_time(time) or 0.0 for time in times.values()]
    if any(map(is_value, key_names)) or not is_monotonic(rough_times):
        return {}
    if are_years(times) and not has_regular_years(rough_times):
        return {}
    return times


def are_years(times: dict[int, str]) -> bool:
    return all(map(str.isdecimal, times.values()))


def has_regular_years(years: Sequence[float]) -> bool:
    """Return whether most of the steps between some years are equal and short."""
    steps = [abs(later - earlier) for earlier, later in pairwise(years)]
    usual = max(set(steps), key=steps.count)
    return 0 < usual <= MAX_YEAR_STEP and steps.count(usual) >= REGULAR_SHARE * len(steps)


def find_time_header(lines: Sequence[str], date_format: str | None) -> TimeHeader | None:
    """Return the header of times, or None if the data begin without one."""
    filled = (index for index, line in enumerate(lines) if has_content(line))
    for index in islice(filled, MAX_TITLE_LINES):
        line = lines[index]
        separator = next((mark for mark in SEPARATORS if line.count(mark) >= MIN_TIMES - 1), None)
        if separator is None:
            continue
        row = split(line, separator)
        times = find_header_times(row, date_format)
        if times:
            header = TimeHeader(index, separator, times)
            return header if has_series_below(lines, header, date_format) else None
        if sum(map(is_value, row)) >= MIN_TIMES:
            return None
    return None


def has_series_below(lines: Sequence[str], header: TimeHeader, date_format: str | None) -> bool:
    """Return whether the rows under a header of times can each be a series."""
    next_lines = lines[header.line + 1 : header.line + 1 + LINES_BELOW]
    rows = [split(line, header.separator) for line in next_lines if line.strip()]
    if not rows:
        return False
    has_keys = min(header.times) > 0
    if not has_keys:
        # With no key only one series can follow. Above more rows, the "header" is a row of data.
        return len(rows) == 1
    # Rows that begin with times of their own make an ordinary table.
    return not all(read_time(row[0], date_format) for row in rows)


def read_transposed(
    lines: Sequence[str], source: str, options: TableOptions
) -> TransposedTable | None:
    """Return the long form of a table with times as columns, or None for any other table."""
    header = find_time_header(lines, options.date_format)
    if header is None:
        return None
    headings = split(lines[header.line], header.separator)
    begin = min(header.times)
    end = max(header.times) + 1
    if not set(options.value).isdisjoint(headings[begin:end]):
        # The user wants one of these columns as a series, so the table is read as it stands.
        return None
    rows_by_line = read_series_rows(lines, header)
    if not rows_by_line:
        return None
    for number, row in rows_by_line.items():
        is_too_long = any(row[len(headings) :])
        is_too_short = len(row) < end and any(row[begin:])
        if is_too_long or is_too_short:
            fault = f"{len(row)} cells where the header has {len(headings)}"
            raise InputError(f"{source}, line {number}: {fault}; correct the line")
    caps.MAX_READINGS.check(len(rows_by_line) * len(header.times), source)

    rows = [row + [""] * (end - len(row)) for row in rows_by_line.values()]
    key_names = [name or f"key {position}" for position, name in enumerate(headings[:begin], 1)]
    keys = [[row[column] for row in rows] for column in range(begin)]
    values = [[row[column] for row in rows] for column in range(begin, end)]
    parts, part_names = split_first_key(key_names, keys)
    columns, old_rows = unfold_columns([*keys, *parts], list(header.times.values()), values)

    # The parts of the first key go last, so that the file's own keys keep their positions.
    *long_keys, long_times, long_values = columns
    columns = [*long_keys[:begin], long_times, long_values, *long_keys[begin:]]
    time_name = "year" if are_years(header.times) else "date"
    names = [*key_names, time_name, "value", *part_names]
    line_numbers = np.array(list(rows_by_line))[old_rows]
    return TransposedTable(
        TableBody(columns, line_numbers, names), header.separator, header.line + 1
    )


def read_series_rows(lines: Sequence[str], header: TimeHeader) -> dict[int, list[str]]:
    """Return the rows under a header by their line number, without the footnotes at the end."""
    rows_by_line = {}
    for index in range(header.line + 1, len(lines)):
        line = lines[index]
        if line.strip(f'{header.separator} \t"') and not is_comment(line):
            rows_by_line[index + 1] = split(line, header.separator)
    first_time_column = min(header.times)
    for number in reversed(list(rows_by_line)):
        cells = rows_by_line[number][first_time_column:]
        if any(is_value(cell) or is_non_detect(cell) for cell in cells):
            break
        del rows_by_line[number]
    return rows_by_line


def split_first_key(names: list[str], keys: list[list[str]]) -> tuple[list[list[str]], list[str]]:
    """Split a first column that holds several keys, such as Eurostat's "unit,geo".

    Return a column for each of those keys, and their names. Both are empty for an ordinary column.
    """
    if not names:
        return [], []
    # What follows a backslash names the time.
    joined_names, _, _ = names[0].partition("\\")
    part_names = joined_names.split(",")
    if len(part_names) < 2:
        return [], []
    rows = [cell.split(",") for cell in keys[0]]
    if any(len(row) != len(part_names) for row in rows):
        return [], []
    return [list(column) for column in zip(*rows)], [fold_name(name) for name in part_names]
