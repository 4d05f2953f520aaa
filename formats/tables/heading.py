"""Finding the names of the columns, and their units.

`layout.find_layout` calls `HeadingFinder.find` once it knows the first row of data. Each line above
that row is scored as the header, which is the line of names. The lines between the best one and the
data are then units, more of the names, or facts about the columns, which are skipped.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from trendtools.arguments import spell_option
from trendtools.formats.tables import vocabulary
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.shape import RowShape, is_rule, is_width_row
from trendtools.formats.tables.splitting import (
    BLANKS,
    is_comment,
    is_value,
    locate_words,
    split,
    uncomment,
)
from trendtools.series import time_names
from trendtools.series.time_names import fold_name

# The header is looked for in so many lines above the data, which leaves room for rows of facts.
MAX_HEADING_LINES = 24
# What each kind of evidence counts towards a line being the header.
WEIGHTS = {
    "names the time": 2.0,
    "has a cell over the time": 1.0,
    "share of names that differ": 1.0,
    "share of units": -3.0,
    "share of numbers": -3.0,
    "begins with the name of a fact": -3.0,
    "rows between": -0.15,
}
# A row is one of units if most of its cells are known units. The rest may be units that we lack.
UNITS_SHARE = 0.5
# A longer cell in a row of units is a description.
MAX_UNIT_LENGTH = 40
# A comment such as "# columns: 2" states a fact about the table, and holds no names.
STATED_FACT = re.compile(r"^\W*[^\W\d][\w ]{0,40}[:=] *[-\w.]+\s*$")
# A row of units may also hold any text in brackets, - or 1 for no unit, the base of an index such
# as 2015=100, or the form of a time such as yyyy-mm.
LIKE_A_UNIT = re.compile(r"(in )?[(\[].*[)\]]|[-1]|[-0-9/]+ ?= ?100|(?i:units?|yyyy.*|dd|hh.*|ts)")


class Heading(NamedTuple):
    """The names and units of a table's columns.

    `line` is the index of the header. `first` is the index of the first row, which may be a damaged
    one that was found just under the header.
    """

    first: int
    names: list[str] | None = None
    units: Sequence[str] = ()
    line: int | None = None
    warnings: Sequence[str] = ()


def pad_row(row: Sequence[str], width: int) -> list[str]:
    """Return a row that is cut, or filled with empty cells, to `width` cells."""
    return [*row, *[""] * width][:width]


def align_under_header(line: str, header: str) -> list[str]:
    """Return, for each word of `header`, the words of `line` that stand under it.

    The result is empty if some word stands under none.
    """
    names = locate_words(header)
    words_under: list[list[str]] = [[] for _ in names]
    for word in locate_words(line):
        overlaps = [min(word.end, name.end) - max(word.start, name.start) for name in names]
        if not overlaps or max(overlaps) <= 0:
            return []
        column = overlaps.index(max(overlaps))
        words_under[column].append(word.text)
    return [" ".join(words) for words in words_under]


def split_every_way(line: str, shape: RowShape) -> list[list[str]]:
    """Return the possible names in a line, since a header may have its own separator."""
    text = uncomment(line)
    if shape.separator != BLANKS:
        candidates = [split(text, shape.separator)]
        if is_comment(line):
            candidates.append(text.split())
        return candidates
    splits = [
        re.findall(r'"[^"]*"|\S+', text),
        split(text, ","),
        split(text, "\t"),
        re.split(r"\s{2,}", text.strip()),
    ]
    candidates = [[name.strip('", ') for name in names] for names in splits]
    if shape.width == 1:
        candidates.append([text.strip().strip('"')])
    return candidates


def read_header(line: str, shape: RowShape) -> list[str] | None:
    """Return the names in a line, if it has one for each column.

    The name of a column of text may be empty. So may the first, as R writes it over its row names.
    """
    for names in split_every_way(line, shape):
        while len(names) > shape.width and not names[-1]:
            names.pop()
        required = [name for name, numeric in zip(names[1:], shape.numeric[1:]) if numeric]
        if len(names) == shape.width and any(names) and all(required):
            return names
    return None


def read_uneven_header(line: str, rows: Sequence[list[str]], shape: RowShape) -> list[str] | None:
    """Return the names of a header that has too few or too many, if the `rows` explain why."""
    names = split(uncomment(line), shape.separator)
    while names and not names[-1]:
        names.pop()
    required = [name for name, numeric in zip(names, shape.numeric) if numeric]
    if not names or any(map(is_number, names)) or not all(required):
        return None

    if len(names) > shape.width:
        # The last columns may be filled in only a few rows.
        is_any_row_full = any(len(row) >= len(names) for row in rows)
        return names if is_any_row_full else None
    if is_comment(line):
        return None
    are_unnamed_empty = not any(any(row[len(names) :]) for row in rows)
    if len(names) > 1 and are_unnamed_empty:
        return pad_row(names, shape.width)

    # R writes no cell at all over its row names, which are row numbers or text.
    if len(names) != shape.width - 1 or not all(names):
        return None
    has_row_numbers = [row[0] for row in rows[:3]] == ["1", "2", "3"]
    if has_row_numbers or '"' in line or not shape.numeric[0]:
        return ["", *names]
    return None


def is_unit(cell: str) -> bool:
    return bool(LIKE_A_UNIT.fullmatch(cell) or vocabulary.UNIT.fullmatch(cell))


def share_passing(cells: Sequence[str], test: Callable[[str], bool]) -> float:
    """Return the share of the filled cells that pass a test, or 0 if all are empty."""
    filled = [cell for cell in cells if cell]
    if not filled:
        return 0.0
    return sum(map(test, filled)) / len(filled)


def share_of_units(cells: Sequence[str]) -> float:
    """Return the share of units. Words such as "year" are left out: they may be names or units."""
    telling = [cell for cell in cells if not time_names.is_time_part(cell)]
    return share_passing(telling, is_unit)


def read_unit(cell: str) -> str:
    """Return a unit without its brackets, or an empty text if the cell gives no unit."""
    unit = re.sub(r"^(?:in )?[(\[](.*)[)\]]$", r"\1", cell)
    if unit in ("-", "1") or len(unit) > MAX_UNIT_LENGTH:
        return ""
    return unit


def is_units_row(row: Sequence[str]) -> bool:
    """Return whether a row under the header has a label and then the units of the other columns."""
    label = fold_name(row[0])
    # Data loggers write TS as the unit of their timestamp.
    if vocabulary.UNITS_NAME.fullmatch(label) or label == "ts":
        return True
    return bool(label) and share_of_units(row[1:]) > UNITS_SHARE


def distinguish_names(names: list[str], upper_rows: Sequence[list[str]]) -> list[str]:
    """Tell equal names apart by putting the cells of the rows above the header before them.

    An empty cell there repeats the one on its left, as a heading over several columns does.
    """
    for row in upper_rows:
        prefixes = pad_row(row, len(names))
        for column in range(1, len(prefixes)):
            if not prefixes[column]:
                prefixes[column] = prefixes[column - 1]
        longer_names = names.copy()
        for column, name in enumerate(names):
            if name and names.count(name) > 1:
                longer_names[column] = f"{prefixes[column]} {name}".strip()
        if len(set(longer_names)) > len(set(names)):
            names = longer_names
    return names


def continue_header(names: list[str], units: list[str], row: list[str]) -> None:
    """Add each cell of a header's second line to its column's units or name, in place."""
    if not units:
        units += [""] * len(names)
    for column, cell in enumerate(row):
        is_like_unit = cell.startswith(("(", "[", "-")) or is_unit(cell)
        if not is_like_unit:
            names[column] = f"{names[column]} {cell}".strip()
        elif not units[column]:
            units[column] = read_unit(cell)


class HeadingFinder:
    """The search for the heading among the lines above a table.

    `first` is the index of the first row of data, and `rows` is a sample of the rows. `above` holds
    the indices of the lines that have something to read, nearest first.
    """

    def __init__(
        self, lines: Sequence[str], shape: RowShape, first: int, rows: list[list[str]]
    ) -> None:
        self.lines = lines
        self.shape = shape
        self.first = first
        self.rows = rows
        nearby = range(max(first - MAX_HEADING_LINES, 0), first)
        self.above = [
            index
            for index in reversed(nearby)
            if not is_rule(lines[index]) and not is_width_row(self.split_line(index))
        ]
        self.time_column = shape.key_column if shape.date_column is None else shape.date_column

    def find(self, given_header: int | None = None) -> Heading:
        """Return the heading. `given_header` is the index of the header, where that is known."""
        if given_header is not None:
            return self.read_given_heading(given_header)
        candidates = self.list_candidates()
        names_by_line = {}
        scores = {}
        for rows_between, index in enumerate(candidates):
            names = self.read_names(index)
            if names:
                names_by_line[index] = names
                scores[index] = self.score_names(names, rows_between)
        if not scores:
            return Heading(self.first, warnings=self.title_warnings())
        header = max(scores, key=lambda index: scores[index])
        heading = self.read_under_header(header, names_by_line[header], is_given=False)
        if self.is_among_prose:
            return heading

        upper_rows = [self.split_line(index) for index in candidates if index < header]
        if upper_rows and not any(heading.units):
            just_above = upper_rows[0]
            if share_passing(just_above[1:], is_unit) > UNITS_SHARE:
                heading = heading._replace(units=list(map(read_unit, just_above)))
        return heading._replace(names=distinguish_names(heading.names or [], upper_rows))

    def read_given_heading(self, header: int) -> Heading:
        """Return the heading whose names are on a known line, however well they fit the rows."""
        names = self.read_names(header) or self.split_line(header)
        if not any(names[self.shape.width :]):
            names = pad_row(names, self.shape.width)
        return self.read_under_header(header, names, is_given=True)

    def split_line(self, index: int) -> list[str]:
        return split(uncomment(self.lines[index]), self.shape.separator)

    def read_names(self, index: int) -> list[str] | None:
        """Return the names in a line, or None if it cannot be the header."""
        line = self.lines[index]
        if is_comment(line) and STATED_FACT.search(line):
            return None
        return read_header(line, self.shape) or read_uneven_header(line, self.rows, self.shape)

    @property
    def is_among_prose(self) -> bool:
        """Whether prose could pass for a heading, as it can between blanks or in comments."""
        return self.shape.separator == BLANKS or is_comment(self.lines[self.above[0]])

    def list_candidates(self) -> list[int]:
        """Return the indices of the lines that may belong to the heading, nearest first."""
        if not self.above:
            return []
        nearest = self.above[0]
        if self.is_among_prose:
            # Only a header and one row of units are trusted here.
            is_plain_comment = is_comment(self.lines[nearest]) and not self.read_names(nearest)
            if self.shape.width == 1 or is_plain_comment:
                return [nearest]
            return self.above[:2]
        if len(self.split_line(nearest)) < 2:
            return self.above[:2]
        candidates = [nearest]
        for index in self.above[1:]:
            if is_comment(self.lines[index]) or len(self.split_line(index)) < 2:
                break
            candidates.append(index)
        return candidates

    def get_time_cell(self, row: Sequence[str]) -> str:
        return row[self.time_column] if self.time_column < len(row) else ""

    def score_names(self, names: list[str], rows_between: int) -> float:
        """Return the weighted evidence that these cells are the names of the columns."""
        time_name = fold_name(self.get_time_cell(names))
        other_names = names[: self.time_column] + names[self.time_column + 1 :]
        is_like_fact = bool(vocabulary.FACT.fullmatch(fold_name(names[0])))
        begins_with_fact = is_like_fact and not time_names.is_time_name(names[0])
        evidence = {
            "names the time": time_names.names_time(time_name),
            "has a cell over the time": bool(time_name),
            "share of names that differ": len(set(filter(None, names))) / len(names),
            "share of units": share_of_units(other_names or names),
            "share of numbers": share_passing(names, is_value),
            "begins with the name of a fact": begins_with_fact,
            "rows between": rows_between,
        }
        return sum(WEIGHTS[kind] * amount for kind, amount in evidence.items())

    def read_under_header(self, header: int, names: list[str], is_given: bool) -> Heading:
        """Return the heading, with what the lines between the header and the data add to it.

        Such a line may be a damaged first row. The data then begin there, so that it is reported
        and not lost. If the header `is_given`, the other lines count as facts and change no name.
        """
        units: list[str] = []
        between = [index for index in reversed(self.above) if index > header]
        for index in between:
            row = self.align_cells(index, header, len(names))
            label = fold_name(row[0])
            time_cell = self.get_time_cell(row)
            has_time = re.match("[0-9]", time_cell) and not is_unit(time_cell)
            if has_time:
                return Heading(index, names, units, header)
            if not units and is_units_row(row):
                units = ["", *map(read_unit, row[1:])]
            elif any(is_value(cell) and not is_unit(cell) for cell in row):
                is_fact = is_given or bool(vocabulary.FACT.fullmatch(label))
                if index == between[-1] and not is_fact:
                    return Heading(index, names, units, header)
            elif not label and not is_given:
                continue_header(names, units, row)

        # Above several rows of facts, the first cell labels its row and does not name the time.
        has_row_labels = len(between) > 1 and self.shape.separator != BLANKS
        if has_row_labels and self.time_column == 0 and not time_names.names_time(names[0]):
            names[0] = "time"
        return Heading(self.first, names, units, header)

    def align_cells(self, index: int, header: int, width: int) -> list[str]:
        """Return the cells of a line under the header, one for each name.

        Between blanks an empty cell cannot be seen, so units are matched to names by position.
        """
        line = self.lines[index]
        row = read_header(line, self.shape) or self.split_line(index)
        if self.shape.separator == BLANKS and len(row) != width:
            row = align_under_header(line, self.lines[header])
            if len(row) != width or share_passing(row, is_unit) <= UNITS_SHARE:
                row = []
        return pad_row(row, width)

    def title_warnings(self) -> list[str]:
        """Warn if the line above a table with no header has several cells, and so may be one."""
        if not self.above or self.is_among_prose:
            return []
        index = self.above[0]
        count = sum(map(bool, self.split_line(index)))
        if count < 2:
            return []
        return [
            f"line {index + 1} has {count} cells and the rows have {self.shape.width}, so it is "
            f"taken as a title; if it has the names, give {spell_option('header', index + 1)}"
        ]
