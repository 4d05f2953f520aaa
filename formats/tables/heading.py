"""Finding the names of the columns, and their units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from trendtools.formats.tables import vocabulary
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.shape import RowShape, is_rule, is_widths
from trendtools.formats.tables.splitting import (
    BLANKS,
    COMMENT,
    is_comment,
    is_value,
    split,
    words_in,
)
from trendtools.formats.tables.vocabulary import folded

HIGHEST = 24


def words_over(line: str, header: str) -> list[str]:
    """Return, for each word of `header`, the words of `line` that stand under it."""
    spans = [(start, end) for start, end, _ in words_in(header)]
    under: list[list[str]] = [[] for _ in spans]
    for start, end, word in words_in(line):
        overlaps = [min(end, right) - max(start, left) for left, right in spans]
        if not overlaps or max(overlaps) <= 0:
            return []
        under[overlaps.index(max(overlaps))].append(word)
    return [" ".join(words) for words in under]


class Heading(NamedTuple):
    """`line` is the index of the names. `first` is that of the first row, which may be spoilt."""

    first: int
    names: list[str] | None = None
    units: Sequence[str] = ()
    line: int | None = None
    warnings: Sequence[str] = ()


def header_names(line: str, shape: RowShape) -> list[str] | None:
    """Return the line's names, if it has one for each column.

    R leaves out that of its row names.
    """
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
    """Return the names of a header that has too few or too many, if the rows explain why."""
    names = split(COMMENT.sub("", line, count=1) if is_comment(line) else line, shape.separator)
    while names and not names[-1]:
        names.pop()
    needed = (name for name, numeric in zip(names, shape.numeric) if numeric)
    if not names or any(map(is_number, names)) or not all(needed):
        return None
    if len(names) > shape.width:
        return names if any(len(row) >= len(names) for row in rows) else None
    if is_comment(line):
        return None
    if len(names) > 1 and not any(cell for row in rows for cell in row[len(names) :]):
        return names + [""] * (shape.width - len(names))
    if len(names) != shape.width - 1 or not all(names):
        return None
    counted = [row[0] for row in rows[:3]] == ["1", "2", "3"]
    return ["", *names] if counted or '"' in line or not shape.numeric[0] else None


def is_units(names: list[str], above: list[str]) -> bool:
    """Return whether a second heading row gives units rather than names."""
    other = re.compile(r"|(in )?[(\[].*[)\]]|[-1]|[-0-9/]+ ?= ?100|(?i:units?|yyyy.*|dd|hh.*)")
    # The columns of the time may have neither.
    while len(names) > 1 and not names[0] and not above[0]:
        names, above = names[1:], above[1:]
    count = sum(bool(other.fullmatch(name) or vocabulary.UNIT.fullmatch(name)) for name in names)
    return all(above) and 2 * count > len(names) - (len(names) > 1)


def is_title_over_names(above: list[str], below: list[str]) -> bool:
    """Return whether the upper line is a title, so that "year" below is a name and no unit."""
    starts_with_year = len(below) == 2 and bool(vocabulary.YEAR.fullmatch(folded(below[0])))
    return starts_with_year and not vocabulary.names_time(above[0])


def as_units(cells: Sequence[str]) -> list[str]:
    bare = (re.sub(r"^(?:in )?[(\[](.*)[)\]]$", r"\1", cell) for cell in cells)
    return ["" if cell in ("-", "1") or len(cell) > 40 else cell for cell in bare]


class Headings:
    """The lines above a table's first row, nearest first."""

    def __init__(
        self, lines: Sequence[str], shape: RowShape, first: int, rows: list[list[str]]
    ) -> None:
        self.lines, self.shape, self.first, self.rows = lines, shape, first, rows
        nearby = range(first - 1, max(first - 1 - HIGHEST, -1), -1)
        self.above = [at for at in nearby if not (is_rule(lines[at]) or is_widths(self.cells(at)))]
        self.time = shape.key if shape.time is None else shape.time

    def cells(self, index: int) -> list[str]:
        return split(self.lines[index], self.shape.separator)

    def names_at(self, position: int) -> list[str] | None:
        if position >= len(self.above):
            return None
        return header_names(self.lines[self.above[position]], self.shape)

    def find(self) -> Heading:
        if not self.above:
            return Heading(self.first)
        if is_comment(self.lines[self.above[0]]):
            return self.commented_units() or self.nearest()
        return self.among_facts() or self.continued() or self.over_units() or self.nearest()

    def block(self) -> list[int]:
        """Return the lines that run up from the data with a cell for each column, or nearly."""
        found = []
        for index in self.above:
            row = self.cells(index)
            if is_comment(self.lines[index]) or not 2 <= len(row) <= self.shape.width + 1:
                break
            found.append(index)
        return found

    def among_facts(self) -> Heading | None:
        """Find the names among rows of facts, such as "unit, USD"."""
        if self.shape.separator == BLANKS or self.time != 0:
            return None
        block = self.block()
        labels = [folded(self.cells(index)[0]) for index in block]
        facts = [bool(vocabulary.FACT.fullmatch(label)) for label in labels]
        if len(block) < 2:
            return None
        # A row that names the time alone leaves the other names to the top row.
        facts[0] |= vocabulary.names_time(labels[0]) and not any(self.cells(block[0])[1:])
        if not any(facts):
            return None
        named = [index for index in block if header_names(self.lines[index], self.shape)]
        by_time = (
            index
            for index, label, is_fact in zip(block, labels, facts)
            if index in named and vocabulary.names_time(label) and not is_fact
        )
        line = next(by_time, named[-1] if named and facts[0] else None)
        if line is None or any(self.is_row(index) for index in block if index > line):
            return None
        units = (
            as_units(["", *self.cells(index)[1:]])
            for index, label in zip(block, labels)
            if vocabulary.UNITS_NAME.fullmatch(label)
        )
        names = header_names(self.lines[line], self.shape) or []
        if not vocabulary.names_time(names[0]):
            names[0] = "time"
        if (found := next(units, None)) is None and line != block[0] and not facts[0]:
            return None
        return Heading(self.first, names, found or (), line)

    def is_row(self, index: int) -> bool:
        """Return whether its first cell could be a time, however mistyped."""
        return bool(re.match("[0-9]", self.cells(index)[0]))

    def continued(self) -> Heading | None:
        """Find names that go on in the rows below, whose first cell is empty."""
        if self.shape.separator == BLANKS:
            return None
        block = self.block()
        depth = next((at for at, index in enumerate(block) if self.cells(index)[0]), 0)
        names = self.names_at(depth) if depth else None
        if not names or not vocabulary.names_time(names[0]):
            return None
        units = [""] * len(names)
        for index in reversed(block[:depth]):
            for column, cell in enumerate(self.cells(index)[: len(names)]):
                if is_value(cell):
                    return None
                if cell[:1] in ("(", "[", "-") or vocabulary.UNIT.fullmatch(cell):
                    units[column] = units[column] or as_units([cell])[0]
                else:
                    names[column] = f"{names[column]} {cell}".strip()
        return Heading(self.first, names, units, block[depth])

    def commented_units(self) -> Heading | None:
        """Return a comment of names, and under it a comment of units."""
        units, names = self.names_at(0), self.names_at(1)
        if not units or not names or any(map(is_value, names)) or not is_units(units, names):
            return None
        if not any(map(vocabulary.names_time, names)):
            return None
        return Heading(self.first, names, as_units(units), self.above[1])

    def over_units(self) -> Heading | None:
        nearest, higher = self.names_at(0), self.names_at(1)
        if not higher:
            return None
        if nearest and any(map(is_value, nearest)) and not any(map(is_value, higher)):
            return Heading(self.above[0], higher, (), self.above[1])  # a spoilt first row
        if not nearest and self.shape.separator == BLANKS and self.shape.width > 1:
            nearest = words_over(self.lines[self.above[0]], self.lines[self.above[1]])
            nearest = nearest if len(nearest) == len(higher) else None
        if nearest and is_title_over_names(higher, nearest):
            return None
        spells_time = bool(nearest and folded(nearest[0]).startswith("yyyy"))
        if nearest and (
            is_units(nearest, higher) or (spells_time and vocabulary.names_time(higher[0]))
        ):
            return Heading(self.first, higher, as_units(nearest), self.above[1])
        return None

    def nearest(self) -> Heading:
        index, shape = self.above[0], self.shape
        if names := self.names_at(0) or uneven_header(self.lines[index], self.rows, shape):
            return Heading(self.first, names, (), index)
        if is_comment(self.lines[index]):
            return Heading(self.first)
        if shape.width > 1 and (names := self.names_at(1)):
            return Heading(self.first, names, (), self.above[1])
        count = sum(map(bool, self.cells(index)))
        if shape.separator == BLANKS or count < 2:
            return Heading(self.first)
        warning = (
            f"line {index + 1} has {count} cells and the rows have {shape.width}, "
            "so it is taken as a title, not as the header"
        )
        return Heading(self.first, warnings=[warning])
