"""Finding the names of the columns, and their units.

Each line above the data is scored as the row of names. The rows between the best one and the data
are then units, more of the names, or facts that are passed over.
"""

import re
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple

from trendtools.arguments import option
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
from trendtools.series import time_names
from trendtools.series.time_names import folded

HIGHEST = 24
# What each kind of evidence counts towards a line being the row of names.
WEIGHTS = {
    "names the time": 2.0,
    "has a cell over the time": 1.0,
    "share of names that differ": 1.0,
    "share of units": -3.0,
    "share of numbers": -3.0,
    "begins with the name of a fact": -3.0,
    "rows between": -0.15,
}
# A comment such as "# columns: 2" tells something of the table, and has no names.
STATED_FACT = re.compile(r"^\W*[^\W\d][\w ]{0,40}[:=] *[-\w.]+\s*$")
NO_NAME = re.compile(r"(in )?[(\[].*[)\]]|[-1]|[-0-9/]+ ?= ?100|(?i:units?|yyyy.*|dd|hh.*|ts)")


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


def is_unit(cell: str) -> bool:
    return bool(NO_NAME.fullmatch(cell) or vocabulary.UNIT.fullmatch(cell))


def share(cells: Sequence[str], test: Callable[[str], bool]) -> float:
    filled = [cell for cell in cells if cell]
    return sum(map(test, filled)) / len(filled) if filled else 0.0


def share_of_units(cells: Sequence[str]) -> float:
    """Words for parts of the time are left out: they may be names or units."""
    return share([cell for cell in cells if not time_names.is_time_part(cell)], is_unit)


def as_units(cells: Sequence[str]) -> list[str]:
    bare = (re.sub(r"^(?:in )?[(\[](.*)[)\]]$", r"\1", cell) for cell in cells)
    return ["" if cell in ("-", "1") or len(cell) > 40 else cell for cell in bare]


def told_apart(names: list[str], above: Sequence[list[str]]) -> list[str]:
    """Put the cells of the rows above before names that are equal. An empty cell repeats."""
    for row in above:
        spread = [*row, *[""] * len(names)]
        for at in range(1, len(spread)):
            spread[at] = spread[at] or spread[at - 1]
        longer = [
            f"{upper} {name}".strip() if name and names.count(name) > 1 else name
            for upper, name in zip(spread, names)
        ]
        names = longer if len(set(longer)) > len(set(names)) else names
    return names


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
        line = self.lines[index]
        return split(
            COMMENT.sub("", line, count=1) if is_comment(line) else line, self.shape.separator
        )

    def names_at(self, index: int) -> list[str] | None:
        if is_comment(self.lines[index]) and STATED_FACT.search(self.lines[index]):
            return None
        names = header_names(self.lines[index], self.shape)
        return names or uneven_header(self.lines[index], self.rows, self.shape)

    @property
    def is_among_prose(self) -> bool:
        """Among blanks or comments, a line of prose looks like a heading row."""
        return self.shape.separator == BLANKS or is_comment(self.lines[self.above[0]])

    def block(self) -> list[int]:
        """Return the lines that may be heading rows."""
        nearest = self.above[0]
        if self.is_among_prose:
            is_plain_comment = is_comment(self.lines[nearest]) and not self.names_at(nearest)
            return self.above[: 1 if self.shape.width == 1 or is_plain_comment else 2]
        if len(self.cells(nearest)) < 2:
            return self.above[:2]
        found = takewhile(
            lambda at: not is_comment(self.lines[at]) and len(self.cells(at)) > 1, self.above[1:]
        )
        return [nearest, *found]

    def score(self, names: list[str], between: int) -> float:
        label = folded(names[self.time]) if self.time < len(names) else ""
        others = names[: self.time] + names[self.time + 1 :] or names
        names_time, are_units = time_names.names_time(label), share_of_units(others)
        evidence = {
            "names the time": names_time,
            "has a cell over the time": bool(label),
            "share of names that differ": len(set(filter(None, names))) / len(names),
            "share of units": are_units,
            "share of numbers": share(names, is_value),
            "begins with the name of a fact": bool(vocabulary.FACT.fullmatch(folded(names[0])))
            and not time_names.is_time_name(names[0]),
            "rows between": between,
        }
        return sum(WEIGHTS[kind] * amount for kind, amount in evidence.items())

    def find(self, given: int | None = None) -> Heading:
        """Return the heading. `given` is the index of the names, where that is known."""
        if given is not None:
            names = self.names_at(given) or self.cells(given)
            width = len(names) if any(names[self.shape.width :]) else self.shape.width
            return self.under(given, [*names, *[""] * width][:width], is_given=True)
        block = self.block() if self.above else []
        named = {at: cells for at in block if (cells := self.names_at(at))}
        if not named:
            return Heading(self.first, warnings=self.title_warning())
        line = max(named, key=lambda at: self.score(named[at], block.index(at)))
        upper = [self.cells(at) for at in block if at < line and not self.is_among_prose]
        found = self.under(line, named[line], is_given=False)
        units = found.units
        if upper and not any(units) and share(upper[0][1:], is_unit) > 0.5:
            units = as_units(upper[0])
        return found._replace(names=told_apart(found.names or [], upper), units=units)

    def under(self, line: int, names: list[str], is_given: bool) -> Heading:
        """Take in the rows between the names and the data."""
        units: list[str] = []
        between = [at for at in reversed(self.above) if at > line]
        for index in between:
            row = self.aligned(index, line, len(names))
            label, rest = folded(row[0]), row[1:]
            is_fact = bool(vocabulary.FACT.fullmatch(label)) or is_given
            when = row[self.time] if self.time < len(row) else ""
            if re.match("[0-9]", when) and not is_unit(when):
                return Heading(index, names, units, line)
            if not units and (
                vocabulary.UNITS_NAME.fullmatch(label)
                or label == "ts"
                or (label and share_of_units(rest) > 0.5)
            ):
                units = as_units(["", *rest])
            elif any(is_value(cell) and not is_unit(cell) for cell in row):
                if index == between[-1] and not is_fact:
                    return Heading(index, names, units, line)  # a spoilt first row
            elif not label and not is_given:
                names, units = continued(names, units, row)
        if between and self.time == 0 and not time_names.names_time(names[0]):
            names[0] = "time" if self.shape.separator != BLANKS and len(between) > 1 else names[0]
        return Heading(self.first, names, units, line)

    def aligned(self, index: int, header: int, width: int) -> list[str]:
        """Return a row's cells under the names. Among blanks, their position may have to tell."""
        row = header_names(self.lines[index], self.shape) or self.cells(index)
        if self.shape.separator == BLANKS and len(row) != width:
            row = words_over(self.lines[index], self.lines[header])
            row = row if len(row) == width and share(row, is_unit) > 0.5 else []
        return [*row, *[""] * width][:width]

    def title_warning(self) -> list[str]:
        if not self.above or self.is_among_prose:
            return []
        index = self.above[0]
        if (count := sum(map(bool, self.cells(index)))) < 2:
            return []
        return [
            f"line {index + 1} has {count} cells and the rows have {self.shape.width}, so it is "
            f"taken as a title; if it has the names, give {option('header', index + 1)}"
        ]


def continued(names: list[str], units: list[str], row: list[str]) -> tuple[list[str], list[str]]:
    """Add a row with no first cell to the names, or to the units where it has some."""
    units = units or [""] * len(names)
    for column, cell in enumerate(row):
        if cell[:1] in ("(", "[", "-") or is_unit(cell):
            units[column] = units[column] or as_units([cell])[0]
        else:
            names[column] = f"{names[column]} {cell}".strip()
    return names, units
