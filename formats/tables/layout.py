"""Finding the table in a file: its separator, its first and last row, and its header."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from trendtools.errors import InputError
from trendtools.formats.tables.numbers import is_missing, is_mistyped, is_number, parse_number
from trendtools.formats.tables.splitting import (
    BLANKS,
    COMMENT,
    choose_separator,
    is_comment,
    is_value,
    split,
)

SAMPLE_CHARACTERS = 30_000


class Layout(NamedTuple):
    """Lines are indexed from 0, and `last` is included.

    `numeric` marks columns of numbers or dates.
    """

    separator: str
    numeric: list[bool]
    first: int
    last: int
    names: list[str] | None
    heading: frozenset[str]
    warnings: list[str]


def sample(lines: Sequence[str]) -> list[str]:
    """Some lines from the top and some from all over, in file order and without comments."""
    typical = max(len(lines[len(lines) // 2]), len(lines[-1]), 1)
    wanted = min(150, max(4, SAMPLE_CHARACTERS // typical // 2))
    chosen = {
        *range(min(wanted, len(lines))),
        *range(0, len(lines), max(1, len(lines) // wanted)),
        len(lines) - 1,
    }
    picked = [
        lines[index]
        for index in sorted(chosen)
        if lines[index].strip() and not is_comment(lines[index])
    ]
    if len(picked) < 4:
        picked = [line for line in lines if line.strip() and not is_comment(line)][:wanted]
    return picked


class RowShape:
    """What a row of data looks like in this file."""

    def __init__(self, lines: Sequence[str], separator: str, codes: Collection[str]) -> None:
        self.separator, self.codes = separator, codes
        rows = [split(line, separator) for line in lines]
        # Prose that mentions a number counts for little.
        votes: Counter[int] = Counter()
        for row in rows:
            filled = [cell for cell in row if not is_missing(cell, codes)]
            votes[len(row)] += round(
                100 * (sum(map(is_value, filled)) / max(len(filled), 1)) ** 2 + 0.49
            )
        self.width = max(votes, key=lambda width: (votes[width], width), default=0)
        typical = [row for row in rows if len(row) == self.width and any(map(is_value, row))]
        self.numeric = [self.mostly_values(cells) for cells in zip(*typical)]
        self.key = self.numeric.index(True) if any(self.numeric) else -1

    def mostly_values(self, cells: Sequence[str]) -> bool:
        filled = [cell for cell in cells if not is_missing(cell, self.codes)]
        return bool(filled) and 2 * sum(map(is_value, filled)) >= len(filled)

    def faults(self, row: list[str]) -> list[str]:
        """The cells that should be numbers and are not."""
        expected = [*self.numeric, *[self.separator == BLANKS] * len(row)]
        return [
            cell
            for cell, numeric in zip(row, expected)
            if numeric and not (is_value(cell) or is_missing(cell, self.codes))
        ]

    def is_sound(self, line: str) -> bool:
        row = split(line, self.separator)
        if is_comment(line) or not any(row) or self.faults(row):
            return False
        values = any(is_value(cell) for cell, numeric in zip(row, self.numeric) if numeric)
        return values or (
            len(row) == self.width and all(is_missing(cell, self.codes) for cell in row)
        )

    def is_damaged(self, line: str, inner: Sequence[str]) -> bool:
        """Whether a line next to the table is a spoilt row, not furniture.

        `inner` has the nearest two rows.
        """
        row = split(line, self.separator)
        if is_comment(line) or len(row) <= self.key:
            return False
        key = row[self.key]
        if len(row) == self.width:
            if (
                all(map(is_mistyped, self.faults(row)))
                and self.faults(row)
                and not key[:1].isalpha()
            ):
                return True
            if is_value(key) and self.separator != BLANKS:
                return True
        words = re.split(r"[\s,;]+", key)
        keys = [
            words[0],
            *(
                split(other, self.separator)[self.key :][0]
                for other in inner
                if self.has_key(other)
            ),
        ]
        numbers = [parse_number(cell, ".") for cell in keys if is_number(cell)]
        if len(row) + len(words) > self.width + 2 or len(keys) < 3:
            return False
        if len(numbers) < 3 or None in numbers:
            return is_value(words[0]) and not is_number(words[0])
        outer, near, far = (number or 0.0 for number in numbers)
        return near != far and 0 < (outer - near) / (near - far) < 2.5

    def has_key(self, line: str) -> bool:
        return len(split(line, self.separator)) > self.key


def is_rule(line: str) -> bool:
    """A line with nothing to read: empty, bare separators, dashes or a code fence."""
    return not re.search(r"[^\s,;|#%=+:_~\"-]", line) or line.lstrip().startswith("```")


def header_names(line: str, shape: RowShape) -> list[str] | None:
    """The line's names, if it has one for each column. R leaves out that of its row names."""
    text = COMMENT.sub("", line, count=1) if is_comment(line) else line
    ways = [split(text, shape.separator)]
    if shape.separator == BLANKS:
        ways = [
            re.findall(r'"[^"]*"|\S+', text),
            split(text, ","),
            split(text, "\t"),
            re.split(r"\s{2,}", text.strip()),
        ]
        ways = [[name.strip('", ') for name in names] for names in ways]
        ways += [[text.strip().strip('"')]] if shape.width == 1 else []
    elif is_comment(line):
        ways.append(text.split())
    for names in ways:
        while len(names) > shape.width and not names[-1]:
            names.pop()
        needed = [name for name, numeric in zip(names[1:], shape.numeric[1:]) if numeric]
        if len(names) == shape.width and any(names) and all(needed):
            return names
    return None


def uneven_header(line: str, rows: Sequence[list[str]], shape: RowShape) -> list[str] | None:
    """A header with fewer or more names than most rows have cells, where the rows explain why."""
    names = split(COMMENT.sub("", line, count=1) if is_comment(line) else line, shape.separator)
    if any(map(is_number, names)) or not all(names):
        return None
    if len(names) > shape.width:
        return names if any(len(row) == len(names) for row in rows) else None
    if len(names) != shape.width - 1 or is_comment(line):
        return None
    if not any(row[-1] for row in rows if len(row) == shape.width):
        return [*names, ""]
    counted = [row[0] for row in rows[:3]] == ["1", "2", "3"]
    return ["", *names] if counted or '"' in line or not shape.numeric[0] else None


def is_units(names: list[str], above: list[str]) -> bool:
    """Whether a second heading row gives units rather than names."""
    unit = (
        r"|[(\[].*[)\]]|[-%1]|°.*|deg.*"
        r"|(?i:units?|yyyy.*|yr|years|mm|cm|km|m|k|c|hpa|pa|ppm|ppb|kg|g|s|\w+/\w+)"
    )
    return all(above) and 2 * sum(bool(re.fullmatch(unit, name)) for name in names) > len(names) - (
        len(names) > 1
    )


def find_layout(
    lines: Sequence[str], source: str, codes: Collection[str], decimal: str | None
) -> Layout:
    picked = sample(lines) if lines else []
    separator = choose_separator(picked, decimal, source)
    shape = RowShape(picked, separator, codes)
    first = (
        next((index for index, line in enumerate(lines) if shape.is_sound(line)), None)
        if shape.key >= 0
        else None
    )
    if first is None:
        raise InputError(
            f"{source}: {'no rows of numbers were found' if picked else 'the file is empty'}"
        )
    last = next(index for index in range(len(lines) - 1, -1, -1) if shape.is_sound(lines[index]))
    warnings: list[str] = []
    first = skip_numeric_titles(lines, shape, first, last, warnings)
    first += first < last and is_dashed_units(lines[first], shape)
    first, last = widen(lines, shape, first, last, -1), widen(lines, shape, last, first, 1)

    above = [
        index for index in range(first - 1, max(first - 12, -1), -1) if not is_rule(lines[index])
    ]
    names, heading = None, above[:2]
    rows = [
        split(line, separator)
        for line in (*lines[first : first + 3], *picked)
        if shape.is_sound(line)
    ]
    matches = [header_names(lines[index], shape) for index in above[:3]]
    nearest, higher, *_ = [*matches, None, None]
    if nearest and higher and not is_comment(lines[above[0]]):
        if any(map(is_value, nearest)) and not any(map(is_value, higher)):
            first, matches = above[0], matches[1:]  # a spoilt first row under the true header
        elif is_units(nearest, higher):
            matches = matches[1:]
    if above:
        names = matches[0] or uneven_header(lines[above[0]], rows, shape)
        if names is None and not is_comment(lines[above[0]]):
            names = next(filter(None, matches[1:2]), None) if shape.width > 1 else None
            if (
                names is None
                and separator != BLANKS
                and len(cells := [*filter(None, split(lines[above[0]], separator))]) > 1
            ):
                warnings.append(
                    f"line {above[0] + 1} has {len(cells)} cells and the rows have {shape.width}, "
                    "so it is taken as a title, not as the header"
                )
    warnings += footer_warning(lines, shape, last)
    numeric = [*shape.numeric, *[False] * (len(names or ()) - shape.width)]
    return Layout(
        separator,
        numeric,
        first,
        last,
        names,
        frozenset(lines[i].strip() for i in heading),
        warnings,
    )


def is_dashed_units(line: str, shape: RowShape) -> bool:
    """A row of units that are all blank or dashes. Alone in its row, a dash is a missing value."""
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
