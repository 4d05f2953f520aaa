"""Finding the data in a file: its separator, its first and last row, and its heading.

`reading` calls `find_layout` with the lines of a file, and hands the result to `rows`. A damaged
row at either end is counted as data, so that it is reported later and not dropped in silence.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from trendtools.errors import InputError
from trendtools.formats.tables.heading import Heading, HeadingFinder, read_header
from trendtools.formats.tables.numbers import is_mistyped, is_number
from trendtools.formats.tables.separators import choose_separator
from trendtools.formats.tables.shape import RowShape, is_rule, parse_if_number, sample_lines
from trendtools.formats.tables.splitting import SAME_DIGITS, is_comment, is_value, keep_lines, split

# Directions in the file.
UP = -1
DOWN = 1
# Titles that are only numbers are few, and the header follows them closely.
MAX_NUMERIC_TITLES = 2
MAX_LINES_TO_HEADER = 8
# Only lines close under the table can be rows of it: these many are searched for the next time,
# and these many for a footer that looks like a row.
MAX_LINES_TO_NEXT_TIME = 3
MAX_LINES_TO_FOOTER = 2
# Times are rounded in a file, so two steps count as equal if they differ by less than this share.
STEP_TOLERANCE = 0.2


class TableLayout(NamedTuple):
    """Where a table lies among the lines of its file. Lines are indexed from 0.

    `last` is the index of the last row. `heading_lines` holds the text of the lines just above the
    data, which a file of several pages repeats among its rows.
    """

    shape: RowShape
    heading: Heading
    last: int
    heading_lines: frozenset[str]
    warnings: list[str]

    @property
    def first(self) -> int:
        return self.heading.first

    @property
    def names(self) -> list[str] | None:
        return self.heading.names

    @property
    def separator(self) -> str:
        return self.shape.separator

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers or dates. One that most rows lack does not."""
        extra_names = len(self.names or ()) - self.shape.width
        return self.shape.numeric + [False] * extra_names

    @property
    def width(self) -> int:
        return len(self.numeric)


def find_layout(
    all_lines: list[str],
    source: str,
    codes: Collection[str],
    decimal_mark: str | None,
    header: int | None,
) -> TableLayout:
    """Return the layout of the table in a file, or refuse a file that has no rows of numbers.

    `codes` for missing values and `decimal_mark` are what the user gave. `header` is the index of
    the line of names, where that is known. The data then follow it.
    """
    if header is None:
        lines = all_lines
        likely_header = find_line_above_commas(all_lines)
    else:
        lines = keep_lines(all_lines, range(header + 1, len(all_lines)))
        likely_header = all_lines[header]
    sample = sample_lines(lines) if lines else []
    separator = choose_separator(sample, decimal_mark, source, likely_header)
    shape = RowShape(sample, separator, codes)

    first = find_first_row(lines, shape)
    if first is None:
        fault = "no rows of numbers were found" if sample else "the file is empty"
        raise InputError(f"{source}: {fault}")
    last = next(index for index in reversed(range(len(lines))) if shape.is_sound(lines[index]))
    warnings: list[str] = []
    if header is None:
        first = skip_numeric_titles(lines, shape, first, last, warnings)
    if first < last and is_dashed_units(lines[first], shape):
        first += 1
    sound_first = first
    first = include_damaged_rows(lines, shape, sound_first, last, UP)
    last = include_damaged_rows(lines, shape, last, sound_first, DOWN)
    last = include_next_time(lines, shape, first, last)

    examples = [*lines[first : first + 3], *sample]
    rows = [split(line, separator) for line in examples if shape.is_sound(line)]
    finder = HeadingFinder(all_lines, shape, first, rows)
    heading = finder.find(header)
    warnings += heading.warnings
    warnings += footer_warnings(lines, shape, last)

    top = first if heading.line is None else heading.line
    heading_indices = {*finder.above[:2], *range(top, heading.first)} - {heading.first}
    heading_lines = frozenset(all_lines[index].strip() for index in heading_indices)
    return TableLayout(shape, heading, last, heading_lines, warnings)


def find_first_row(lines: Sequence[str], shape: RowShape) -> int | None:
    """Return the index of the first sound row, or None if there is none."""
    if not any(shape.numeric):
        return None
    for index, line in enumerate(lines):
        if line and shape.is_sound(line):
            return index
    return None


def find_line_above_commas(lines: Sequence[str]) -> str:
    """Return the last line of text above data that begin like 12,5, or else an empty text.

    Its number of names can show whether that comma is a separator or a decimal mark.
    """
    above = ""
    for line in lines:
        if re.match(r"\s*[-+]?[0-9]+,[0-9]", line):
            return above
        if not is_rule(line):
            above = line
        if line[:1].isdigit():
            break
    return ""


def split_leading_words(line: str) -> list[str]:
    """Return the first words of a line, at any separator. Three can hold a year, month and day."""
    return re.split(r"[\s,;|]+", line.strip().replace('"', ""))[:3]


def include_next_time(lines: Sequence[str], shape: RowShape, first: int, last: int) -> int:
    """Return the index of the last row, moved down to a line that begins with the next time.

    Such a line is a damaged row, and not a footer.
    """
    if first == last or shape.key_column > 0:
        return last
    for index in range(last + 1, min(last + 1 + MAX_LINES_TO_NEXT_TIME, len(lines))):
        if not is_rule(lines[index]) and not is_comment(lines[index]):
            is_row = begins_with_next_time(lines[index], lines[last], lines[last - 1])
            return index if is_row else last
    return last


def begins_with_next_time(line: str, last_row: str, previous_row: str) -> bool:
    """Return whether a line begins with the time that follows those of the last two rows."""
    parts = list(zip(*map(split_leading_words, (previous_row, last_row, line))))
    # A time may be in parts, such as year and month. The first part that changes decides.
    changed = [position for position, (_, old, new) in enumerate(parts) if old != new]
    position = changed[0] if changed else 0
    previous_word, last_word, new_word = parts[position]
    if position > 0 and is_number(new_word):
        return True
    has_same_form = new_word.translate(SAME_DIGITS) == last_word.translate(SAME_DIGITS)
    if not is_value(new_word) or not has_same_form:
        return False

    previous_time = parse_if_number(previous_word)
    last_time = parse_if_number(last_word)
    new_time = parse_if_number(new_word)
    if previous_time is None or last_time is None or new_time is None:
        # A date of the same form as the last one is evidence enough.
        return not is_number(new_word)
    if last_time == previous_time:
        return False
    step_ratio = (new_time - last_time) / (last_time - previous_time)
    return abs(step_ratio - 1) < STEP_TOLERANCE


def is_dashed_units(line: str, shape: RowShape) -> bool:
    """Return whether a line is a row of units that are all empty or dashes.

    In a table of one column, a dash is a missing value instead.
    """
    row = split(line, shape.separator)
    return shape.width > 1 and is_rule(line) and not any(cell.strip("-") for cell in row)


def is_pandas_header(row: list[str]) -> bool:
    """Return whether a row is the default header of pandas: an empty cell, then 0, 1 and so on."""
    if row[0] or not all(row[1:]):
        return False
    return row[1:3] == ["0", "1"][: len(row) - 1]


def skip_numeric_titles(
    lines: Sequence[str], shape: RowShape, first: int, last: int, warnings: list[str]
) -> int:
    """Return the index of the first row, after any numbers at the top that only look like data.

    These are a title above the header, such as a count of the rows, or the header of pandas.
    """
    if shape.width > 1 and first < last and is_pandas_header(split(lines[first], shape.separator)):
        return first + 1
    if first > 0 and not is_comment(lines[first - 1]) and read_header(lines[first - 1], shape):
        # The numbers have a header of their own, so they are data.
        return first
    title_count = 0
    for index in range(first, min(first + MAX_LINES_TO_HEADER, last)):
        if shape.is_sound(lines[index]):
            title_count += 1
            if title_count > MAX_NUMERIC_TITLES:
                break
        elif is_clear_header(lines[index], shape):
            warnings.append(
                f"line {first + 1} is above the header, so it is taken as a title, not as data"
            )
            return next(below for below in range(index, last + 1) if shape.is_sound(lines[below]))
    return first


def is_clear_header(line: str, shape: RowShape) -> bool:
    """Return whether a line has a name for each column, and cannot be a damaged row."""
    if is_rule(line) or is_comment(line):
        return False
    names = read_header(line, shape)
    if not names:
        return False
    return not any(is_value(name) or is_mistyped(name) for name in names)


def include_damaged_rows(
    lines: Sequence[str], shape: RowShape, edge: int, other_edge: int, direction: int
) -> int:
    """Return the index of one `edge` of the data, moved `UP` or `DOWN` over any damaged rows."""
    nearest_rows = []
    if edge != other_edge:
        nearest_rows = [lines[edge], lines[edge - direction]]
    while 0 <= edge + direction < len(lines):
        if not shape.is_damaged(lines[edge + direction], nearest_rows):
            break
        edge += direction
    return edge


def footer_warnings(lines: Sequence[str], shape: RowShape, last: int) -> list[str]:
    """Warn of a line under the data that looks like a row but is left out, such as a total."""
    for index in range(last + 1, min(last + 1 + MAX_LINES_TO_FOOTER, len(lines))):
        line = lines[index]
        row = split(line, shape.separator)
        is_like_row = len(row) == shape.width and (shape.width == 1 or any(map(is_value, row)))
        if is_like_row and not is_comment(line) and not is_rule(line):
            return [f"line {index + 1} is taken as a footer, not as data: {line.strip()[:50]!r}"]
    return []
