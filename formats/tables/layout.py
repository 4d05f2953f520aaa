"""Finding the data in a file: its separator, its first and last row, and its heading."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from trendtools.errors import InputError
from trendtools.formats.tables.heading import Heading, Headings, header_names
from trendtools.formats.tables.numbers import is_mistyped, is_number, parse_number
from trendtools.formats.tables.shape import SAME_DIGITS, RowShape, is_rule, sample
from trendtools.formats.tables.splitting import (
    choose_separator,
    is_comment,
    is_value,
    only_lines,
    split,
)


class TableLayout(NamedTuple):
    """Lines are indexed from 0, and `last` is included. `furniture` may be repeated among rows."""

    shape: RowShape
    heading: Heading
    last: int
    furniture: frozenset[str]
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
        """For each column, whether it holds numbers or dates."""
        return [*self.shape.numeric, *[False] * (len(self.names or ()) - self.shape.width)]


def find_layout(
    lines: Sequence[str],
    source: str,
    codes: Collection[str],
    decimal: str | None,
    header: int | None,
) -> TableLayout:
    """`header` is the index of the line of names, where that is known. The data then follow it."""
    every = lines
    if header is not None:
        lines = only_lines(list(lines), range(header + 1, len(lines)))
    picked = sample(lines) if lines else []
    above = line_above_numbers(every) if header is None else every[header]
    shape = RowShape(picked, choose_separator(picked, decimal, source, above), codes)
    sound = (index for index, line in enumerate(lines) if line and shape.is_sound(line))
    first = next(sound, None) if shape.key >= 0 else None
    if first is None:
        fault = "no rows of numbers were found" if picked else "the file is empty"
        raise InputError(f"{source}: {fault}")
    last = next(index for index in range(len(lines) - 1, -1, -1) if shape.is_sound(lines[index]))
    warnings: list[str] = []
    first = skip_numeric_titles(lines, shape, first, last, warnings) if header is None else first
    if first < last and is_dashed_units(lines[first], shape):
        first += 1
    first, last = widen(lines, shape, first, last, -1), widen(lines, shape, last, first, 1)
    last = with_next_time(lines, shape, first, last)
    seen = (*lines[first : first + 3], *picked)
    rows = [split(line, shape.separator) for line in seen if shape.is_sound(line)]
    headings = Headings(every, shape, first, rows)
    heading = headings.find(header)
    top = first if heading.line is None else heading.line
    repeated = {*headings.above[:2], *range(top, heading.first)} - {heading.first}
    warnings += [*heading.warnings, *footer_warning(lines, shape, last)]
    return TableLayout(
        shape, heading, last, frozenset(every[i].strip() for i in repeated), warnings
    )


def line_above_numbers(lines: Sequence[str]) -> str:
    """Return the last line with text before the first one that begins with a number."""
    above = ""
    for line in lines:
        if re.match(r"\s*[-+]?[0-9]+,[0-9]", line):
            return above
        if not is_rule(line):
            above = line
        if line[:1].isdigit():
            break
    return ""


def with_next_time(lines: Sequence[str], shape: RowShape, first: int, last: int) -> int:
    """Extend the data by a line that begins with the next time, which is a spoilt row."""

    def opening(index: int) -> list[str]:
        return re.split(r"[\s,;|]+", lines[index].strip().replace('"', ""))[:3]

    after = range(last + 1, min(last + 4, len(lines)))
    index = next((at for at in after if not (is_rule(lines[at]) or is_comment(lines[at]))), None)
    if index is None or first == last or shape.key > 0:
        return last
    parts = list(zip(*(opening(at) for at in (last - 1, last, index))))
    # Of a time in parts, such as year and month, the first that changes tells.
    words = next((part for part in parts if part[1] != part[2]), parts[0])
    if words is not parts[0] and is_number(words[2]):
        return index
    if not is_value(words[2]) or len({word.translate(SAME_DIGITS) for word in words[1:]}) > 1:
        return last
    before, near, outer = (parse_number(word, ".") if is_number(word) else None for word in words)
    if before is None or near is None or outer is None:
        return last if is_number(words[2]) else index
    return index if near != before and abs((outer - near) / (near - before) - 1) < 0.2 else last


def is_dashed_units(line: str, shape: RowShape) -> bool:
    """Return a row of units that are all blank or dashes.

    Alone in its row, a dash is a missing value.
    """
    row = split(line, shape.separator)
    return shape.width > 1 and is_rule(line) and not any(cell.strip("-") for cell in row)


def skip_numeric_titles(
    lines: Sequence[str], shape: RowShape, first: int, last: int, warnings: list[str]
) -> int:
    """Pass over a line or two of numbers above the header, such as a count.

    A header that is all numbers is passed over too.
    """
    top = split(lines[first], shape.separator)
    if (
        shape.width > 1
        and first < last
        and not top[0]
        and all(top[1:])
        and top[1:3] == ["0", "1"][: len(top) - 1]
    ):
        return first + 1  # the default header of pandas
    sound = 0
    for index in range(first, min(first + 8, last)):
        line = lines[index]
        sound += shape.is_sound(line)
        if sound > 2:
            break
        if shape.is_sound(line) or is_rule(line) or not (names := header_names(line, shape)):
            continue
        titled = any(
            header_names(other, shape)
            for other in lines[max(first - 1, 0) : first]
            if not is_comment(other)
        )
        if (
            not any(is_value(name) or is_mistyped(name) for name in names)
            and not titled
            and not is_comment(line)
        ):
            warnings.append(
                f"line {first + 1} is above the header, so it is taken as a title, not as data"
            )
            return next(later for later in range(index, last + 1) if shape.is_sound(lines[later]))
    return first


def widen(lines: Sequence[str], shape: RowShape, edge: int, other_edge: int, direction: int) -> int:
    """Take in spoilt rows at one end, so that they are reported rather than dropped."""
    inner = [lines[edge], lines[edge - direction]] if edge != other_edge else []
    while 0 <= edge + direction < len(lines) and shape.is_damaged(lines[edge + direction], inner):
        edge += direction
    return edge


def footer_warning(lines: Sequence[str], shape: RowShape, last: int) -> list[str]:
    for index in range(last + 1, min(last + 3, len(lines))):
        row = split(lines[index], shape.separator)
        row_like = len(row) == shape.width and (shape.width == 1 or any(map(is_value, row)))
        if row_like and not is_comment(lines[index]) and not is_rule(lines[index]):
            return [
                f"line {index + 1} is taken as a footer, not as data: {lines[index].strip()[:50]!r}"
            ]
    return []
