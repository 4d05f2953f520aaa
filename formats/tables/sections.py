"""Telling apart the tables of one file: small ones above the data, and like ones stacked."""

from collections.abc import Sequence
from typing import NamedTuple

from trendtools.formats.tables.layout import TableLayout
from trendtools.formats.tables.numbers import is_number, parse_number
from trendtools.formats.tables.shape import SAME_DIGITS, RowShape, is_rule
from trendtools.formats.tables.splitting import COMMENT, is_comment, is_value, split
from trendtools.series import dates

# A table of other columns with no more rows than this is taken for facts about the data.
SMALL = 12


class Section(NamedTuple):
    """`begin` is the first line after the rows before it. `header` is in words, or empty."""

    begin: int
    rows: list[int]
    header: tuple[str, ...]


class Sections:
    def __init__(self, lines: Sequence[str], layout: TableLayout, joins_like: bool) -> None:
        self.lines, self.shape, self.joins_like = lines, layout.shape, joins_like
        self.found: list[Section] = []
        for run in runs_of_rows(lines, self.shape):
            if self.found and not self.begins_table(run, self.found[-1]):
                self.found[-1].rows.extend(run.rows)
            else:
                self.found.append(run)

    def cells(self, index: int) -> list[str]:
        return split(self.lines[index], self.shape.separator)

    def key(self, index: int) -> str:
        row, column = self.cells(index), self.shape.time
        if column is None:
            years = (cell for cell in row[:6] if is_year(cell))
            return next(years, row[self.shape.key] if self.shape.key < len(row) else "")
        return row[column] if column < len(row) else ""

    def span(self, rows: Sequence[int]) -> tuple[float, float] | None:
        """Return the first and last time of some rows, if they rise or fall."""
        times = [rough_time(self.key(rows[(len(rows) - 1) * n // 8])) for n in range(9)]
        known = [time for time in times if time is not None]
        if len(known) < 9 or known not in (sorted(known), sorted(known, reverse=True)):
            return None
        return min(known), max(known)

    def begins_table(self, run: Section, table: Section) -> bool:
        """Return whether a run of rows begins a new table, and does not continue the last."""
        between = [line for line in self.lines[run.begin : run.rows[0]] if not is_rule(line)]
        is_named = bool(run.header) and run.header != table.header
        has_words = any(map(str.isalpha, "".join(between)))
        is_short = min(len(table.rows), len(run.rows)) < 3
        if not is_named and (is_short or not has_words or any(map(self.may_be_row, between))):
            return False
        # A row that was broken in two leaves a false row on either side of the break.
        upper, lower = table.rows[:-1] or table.rows, run.rows[1:] or run.rows
        edges = upper[-1], lower[0]
        kinds = {kind_of(self.key(index)) for index in edges}
        widths = {sum(map(is_value, self.cells(index))) for index in edges}
        if is_named and (len(kinds) > 1 or len(widths) > 1) and len(table.rows) <= SMALL:
            return True
        before, after = self.span(table.rows), self.span(run.rows)
        if is_named and (before is None or after is None or len(kinds) > 1):
            sizes = sorted((len(table.rows), len(run.rows)))
            return len(kinds) > 1 or (len(widths) > 1 and sizes[0] <= SMALL < sizes[1])
        if before is None or after is None or (self.joins_like and not is_named):
            return False
        before, after = self.span(upper) or before, self.span(lower) or after
        overlaps = before[0] < after[1] and after[0] < before[1]
        restarts = self.key(table.rows[0]) == self.key(run.rows[0]) and not self.is_split_year(
            table
        )
        return overlaps or restarts

    def is_split_year(self, table: Section) -> bool:
        """Return whether rows share their first time anyway, as the months of a year do."""
        return self.key(table.rows[0]) == self.key(table.rows[-1]) and len(table.rows) > 1

    def may_be_row(self, line: str) -> bool:
        row = split(line, self.shape.separator)
        is_full = len(row) >= min(self.shape.width, 2) and self.shape.key < len(row)
        return not is_comment(line) and is_full and is_value(row[self.shape.key])

    def choose(self) -> tuple[range, list[str]]:
        """Return the lines of the first table like the longest one, and any warning."""
        longest = max(self.found, key=lambda table: len(table.rows))
        like = [table for table in self.found if table is longest or self.is_like(table, longest)]
        chosen = like[0]
        others = [t for t in self.found if t is not chosen and (len(t.rows) > SMALL or t in like)]
        if not others:
            return self.lines_of(chosen), []
        spans = [self.lines_of(table) for table in others[:5]]
        ways = " or ".join(f"--lines {span.start + 1}:{span.stop}" for span in spans)
        read = f"lines {chosen.rows[0] + 1} to {chosen.rows[-1] + 1}"
        more = f", and {len(others) - 5} more" if len(others) > 5 else ""
        held = f"the file holds {len(others) + 1} tables, and that of {read} is read"
        return self.lines_of(chosen), [f"{held}; for another, give {ways}{more}"]

    def is_like(self, table: Section, other: Section) -> bool:
        if table.header and other.header:
            return table.header == other.header
        ends = table.rows[0], other.rows[0]
        shapes = {(len(self.cells(index)), kind_of(self.key(index))) for index in ends}
        return len(shapes) == 1 and len(table.rows) > 2

    def lines_of(self, table: Section) -> range:
        """Return a table's lines, with its heading and any spoilt rows at its end."""
        end = table.rows[-1] + 1
        if table is self.found[-1]:
            return range(table.begin, len(self.lines))
        while self.may_be_row(self.lines[end]) and not self.shape.is_sound(self.lines[end]):
            end += 1
        return range(table.begin, end)


def runs_of_rows(lines: Sequence[str], shape: RowShape) -> list[Section]:
    """Return the runs of rows that have only empty lines between them."""
    runs: list[Section] = []
    text, begin = "", 0
    for index, line in enumerate(lines):
        if line and shape.is_sound(line):
            if text or not runs:
                runs.append(Section(begin, [], header_words(lines[begin:index], shape)))
            runs[-1].rows.append(index)
            text, begin = "", index + 1
        elif line and not is_rule(line):
            text = line
    return runs


def header_words(above: Sequence[str], shape: RowShape) -> tuple[str, ...]:
    """Return the cells of the nearest line, if they could be names."""
    nearest = next((line for line in reversed(above) if not is_rule(line)), "")
    bare = COMMENT.sub("", nearest, count=1) if is_comment(nearest) else nearest
    names = tuple(filter(None, split(bare, shape.separator)))
    needed = max(2, sum(shape.numeric)) if is_comment(nearest) else 2
    return names if len(names) >= needed and not any(map(is_value, names)) else ()


def is_year(cell: str) -> bool:
    return len(cell) >= 4 and cell[:4].isdecimal() and cell[0] in "12" and is_number(cell)


def kind_of(cell: str) -> str:
    """Return the kind of a cell. Dates are of one kind if they have the same separators."""
    if is_number(cell):
        return "number"
    shape = cell.translate(SAME_DIGITS)
    return "".join(mark for mark in shape if mark in "-/.:") + "date" if is_value(cell) else ""


def rough_time(cell: str) -> float | None:
    """Return a time that is good enough to order rows by."""
    if is_number(cell):
        return parse_number(cell, "," if "," in cell else ".")
    if not (parts := dates.match_date(cell)):
        return None
    month = dates.month_number(parts["name"]) if "name" in parts else parts.get("month")
    month = 3 * int(parts["quarter"]) if "quarter" in parts else month
    return int(parts["year"]) + int(month or 0) / 13 + int(parts.get("day") or 0) / 450
