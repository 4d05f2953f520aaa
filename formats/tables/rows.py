"""Reading the cells of a table's rows into columns.

`reading` calls this once `layout` has found the rows. It first tries `read_clean_rows`, which is
fast but takes only regular rows. `read_rows` then deals with everything else, line by line.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.tables.heading import pad_row
from trendtools.formats.tables.layout import TableLayout
from trendtools.formats.tables.numbers import find_proven_mark, is_missing, is_number
from trendtools.formats.tables.shape import is_remark, is_rule, is_width_row
from trendtools.formats.tables.splitting import (
    BLANKS,
    is_comment,
    is_value,
    locate_words,
    split,
    uncomment,
)

Column = Floats | list[str]
"""The cells of a column: numbers if the fast reader could convert them, and otherwise text."""

# The type of each column is guessed from the top rows. A wide table gives fewer rows, for speed.
MAX_GUESS_ROWS = 50
MAX_GUESS_CELLS = 20_000
# This character position lies beyond the end of any line.
BEYOND_ANY_LINE = 1 << 30


class TableBody(NamedTuple):
    """The cells of a table, by column.

    Attributes
    ----------
    lines
        The line number of each row, from 1.
    names
        The names of the columns, or None if the table has no header.
    empty_line
        The number of the first empty line between rows.
    remarked
        The number of rows that had a remark after their last cell.
    """

    columns: list[Column]
    lines: Integers
    names: list[str] | None
    empty_line: int | None = None
    warnings: tuple[str, ...] = ()
    units: Sequence[str] = ()
    remarked: int = 0


class CharacterSpan(NamedTuple):
    """The character positions that a column fills. `end` is excluded."""

    start: int
    end: int


def take_rows(cells: Column, rows: Integers) -> Column:
    if isinstance(cells, np.ndarray):
        return cells[rows]
    return [cells[row] for row in rows.tolist()]


def unfold_columns(
    keys: Sequence[Column], labels: Column, values: Sequence[Column]
) -> tuple[list[Column], Integers]:
    """Turn a wide table into a long one, which has a row for each cell of the `values`.

    `labels` has one entry for each column of `values`, such as its month. Those columns are all
    numbers or all text. The new columns are the `keys`, the label and the value. They are returned
    with the old row of each new row.
    """
    row_count = len(values[0])
    old_rows = np.repeat(np.arange(row_count), len(labels))
    old_columns = np.tile(np.arange(len(labels)), row_count)
    long_values: Column
    if isinstance(values[0], np.ndarray):
        long_values = np.column_stack(values).ravel()
    else:
        long_values = [str(cell) for row in zip(*values) for cell in row]
    long_keys = [take_rows(column, old_rows) for column in keys]
    long_labels = take_rows(labels, old_columns)
    return [*long_keys, long_labels, long_values], old_rows


def read_clean_rows(lines: Sequence[str], layout: TableLayout, as_text: bool) -> TableBody | None:
    """Read the rows with numpy's fast parser, or return None if some line is not a regular row.

    With `as_text`, no cell is converted to a number.
    """
    row_lines = lines[layout.first : layout.last + 1]
    guess_count = max(2, min(MAX_GUESS_ROWS, MAX_GUESS_CELLS // layout.width))
    top_rows = [split(line, layout.separator) for line in row_lines[:guess_count]]
    if any(len(row) != layout.width for row in top_rows):
        return None
    all_text: list[type] = [object] * layout.width
    attempts = [all_text]
    if not as_text:
        guessed = [guess_type(cells, layout.separator) for cells in zip(*top_rows)]
        attempts = [guessed, all_text]

    for types in attempts:
        # A column of text accepts anything, so a stray line among the rows could pass unseen.
        has_text = object in types
        if float not in types and not all(line[:1].isdigit() for line in row_lines):
            return None
        if has_text and layout.separator == BLANKS and any("*" in line for line in row_lines):
            return None
        try:
            columns = load_columns(row_lines, layout.separator, types)
        except ValueError:
            continue
        has_skipped_lines = len(columns[0]) != len(row_lines)
        if has_skipped_lines or (has_text and any(map(is_comment, row_lines))):
            return None
        return TableBody(columns, np.arange(layout.first + 1, layout.last + 2), layout.names)
    return None


def guess_type(cells: Sequence[str], separator: str) -> type:
    """Return `float` for numbers in which a point can only be the decimal mark, else `object`."""
    if not all(is_number(cell) and "," not in cell for cell in cells):
        return object
    if separator in (",", BLANKS) or "." in map(find_proven_mark, cells):
        return float
    return object


def load_columns(lines: Sequence[str], separator: str, types: Sequence[type]) -> list[Column]:
    """Parse lines into columns of the given types. Raises ValueError if a line does not fit."""
    records = np.loadtxt(
        lines,
        dtype=[(f"c{column}", cell_type) for column, cell_type in enumerate(types)],
        delimiter=None if separator == BLANKS else separator,
        comments=None,
        quotechar='"',
        ndmin=1,
    )
    columns: list[Column] = []
    for column, cell_type in enumerate(types):
        cells = records[f"c{column}"]
        if cell_type is float:
            columns.append(np.array(cells))
        else:
            columns.append([cell.strip() for cell in cells.tolist()])
    return columns


def read_rows(lines: Sequence[str], layout: TableLayout, source: str) -> TableBody:
    """Read the rows as text, allowing for comments, repeated headers, remarks and short rows."""
    warnings: list[str] = []
    indices, empty_line = find_row_lines(lines, layout, warnings)
    row_lines = [lines[index] for index in indices]
    rows = [split(line, layout.separator) for line in row_lines]
    if layout.separator == BLANKS:
        remark_count = cut_remarks_by_position(rows, row_lines, layout)
    else:
        remark_count = cut_remark_cells(rows, layout)

    width = layout.width
    names = layout.names
    uneven = [position for position, row in enumerate(rows) if len(row) != width]

    def describe_uneven(position: int) -> InputError:
        return make_uneven_error(source, lines, indices[position], len(rows[position]), width)

    are_short_months = all(is_short_month(rows[position], names) for position in uneven)
    if layout.separator == BLANKS and not are_short_months:
        # Between blanks an empty cell cannot be seen, so only its position shows a cell's column.
        for position in uneven:
            if has_too_many_words(rows[position], layout):
                raise describe_uneven(position)
        aligned = read_by_position(lines, row_lines, layout)
        if aligned is None:
            raise describe_uneven(uneven[0])
        rows, names = aligned
    else:
        for position in uneven:
            row = rows[position]
            lacks_numbers = any(layout.numeric[len(row) :]) and not is_short_month(row, names)
            if lacks_numbers and position == len(rows) - 1:
                warnings.append(
                    f"line {indices[position] + 1} ends early, so its last cells count as missing"
                )
            elif lacks_numbers or any(row[width:]):
                raise describe_uneven(position)
            rows[position] = pad_row(row, width)
    columns: list[Column] = [list(cells) for cells in zip(*rows)]
    line_numbers = np.array(indices) + 1
    return TableBody(
        columns, line_numbers, names, empty_line, tuple(warnings), remarked=remark_count
    )


def find_row_lines(
    lines: Sequence[str], layout: TableLayout, warnings: list[str]
) -> tuple[list[int], int | None]:
    """Return the indices of the lines that are rows, and the number of the first empty line."""
    indices = []
    empty_line = None
    commented_rows = []
    for index in range(layout.first, layout.last + 1):
        line = lines[index].strip()
        if line[:1].isdigit() and line not in layout.heading_lines:
            # Most rows take this branch, which avoids the slower tests below.
            indices.append(index)
        elif not line.strip(layout.separator + " \t"):
            if empty_line is None:
                empty_line = index + 1
        elif index == layout.first:
            indices.append(index)
        elif is_comment(line):
            if layout.shape.is_sound(uncomment(line)):
                commented_rows.append(index + 1)
        elif not is_heading_or_rule(line, layout):
            indices.append(index)
    if commented_rows:
        count = len(commented_rows)
        warnings.append(
            f"rows marked as comments are left out: {count}, from line {commented_rows[0]}"
        )
    return indices, empty_line


def is_heading_or_rule(line: str, layout: TableLayout) -> bool:
    """Return whether a line among the rows repeats the heading, or is a rule drawn between them."""
    row = split(line, layout.separator)
    if line in layout.heading_lines or row == layout.names or is_width_row(row):
        return True
    # A row of dashes may also be a row of missing values.
    return is_rule(line) and not all(map(is_missing, row))


def is_short_month(row: Sequence[str], names: Sequence[str] | None) -> bool:
    """Return whether a row lacks only the cells under the last days of a month."""
    if not names:
        return False
    lacking_days = [re.sub(r"\D", "", name) for name in names[len(row) :]]
    return lacking_days in (["31"], ["30", "31"], ["29", "30", "31"])


def cut_remark_cells(rows: list[list[str]], layout: TableLayout) -> int:
    """Cut the cells of text that follow a row's last column, in place. Return how many had any."""
    width = layout.width
    count = 0
    for position, row in enumerate(rows):
        extra = [cell for cell in row[width:] if cell]
        if is_remark(extra) and not any(map(is_value, extra)) and not layout.shape.find_faults(row):
            rows[position] = row[:width]
            count += 1
    return count


def cut_remarks_by_position(rows: list[list[str]], lines: list[str], layout: TableLayout) -> int:
    """Cut the remarks off blank-separated rows and their lines, in place. Return their number.

    After an empty cell, a remark could be mistaken for a faulty last cell. It is known by standing
    to the right of where the full rows end.
    """
    if not layout.numeric[-1]:
        return 0
    shape = layout.shape
    width = layout.width
    full_lines = (line for line, row in zip(lines, rows) if len(row) == width and is_value(row[-1]))
    line_ends = (len(line.expandtabs().rstrip()) for line in full_lines)
    right_edge = max(line_ends, default=BEYOND_ANY_LINE)
    count = 0
    for position, (line, row) in enumerate(zip(lines, rows)):
        if len(row) <= width and len(line) <= right_edge:
            continue
        line = line.expandtabs()
        words = locate_words(line)
        words_inside = sum(word.start <= right_edge for word in words)
        # The remark begins either at the right edge, or after a full row of cells.
        for cell_count in (min(words_inside, width), width):
            remark = words[cell_count:]
            if not is_remark([word.text for word in remark], shape.codes):
                continue
            shortened = line[: remark[0].start]
            cells = split(shortened, BLANKS)
            if not shape.find_faults(cells):
                rows[position] = cells
                lines[position] = shortened
                count += 1
                break
    return count


def has_too_many_words(row: Sequence[str], layout: TableLayout) -> bool:
    """Return whether a row has more cells of text than the table has columns of text."""
    word_count = sum(not (is_value(cell) or layout.shape.stands_for_value(cell)) for cell in row)
    return word_count > layout.numeric.count(False)


def read_by_position(
    lines: Sequence[str], row_lines: Sequence[str], layout: TableLayout
) -> tuple[list[list[str]], list[str] | None] | None:
    """Return the rows and names of a table by position, or None if it is not aligned."""
    spans = find_column_spans(row_lines)
    rows = align_rows(row_lines, spans)
    if not rows:
        return None
    if len(spans) == len(layout.names or ()):
        return rows, layout.names
    if layout.heading.line is None:
        above = (line for line in reversed(lines[: layout.first]) if not is_rule(line))
        header = next(above, "")
    else:
        header = lines[layout.heading.line]
    names = align_names(header, spans)
    # An unexpected column may be only a misplaced value, unless the header names it.
    if len(spans) != layout.width and names is None:
        return None
    return rows, names


def find_column_spans(lines: Sequence[str]) -> list[CharacterSpan]:
    """Return the positions of the columns. Words of any lines that overlap are in one column."""
    word_spans = {(word.start, word.end) for line in lines for word in locate_words(line)}
    spans: list[CharacterSpan] = []
    for start, end in sorted(word_spans):
        if spans and start < spans[-1].end:
            spans[-1] = CharacterSpan(spans[-1].start, max(end, spans[-1].end))
        else:
            spans.append(CharacterSpan(start, end))
    return spans


def align_rows(lines: Sequence[str], spans: Sequence[CharacterSpan]) -> list[list[str]] | None:
    """Return each line's cells, empty where blank or starred, or None if two words share a cell."""
    starts = [span.start for span in spans]
    rows = []
    for line in lines:
        row = [""] * len(starts)
        for word in locate_words(line):
            column = bisect_right(starts, word.start) - 1
            if row[column]:
                return None
            row[column] = word.text
        rows.append(row)
    return rows


def align_names(header: str, spans: Sequence[CharacterSpan]) -> list[str] | None:
    """Return the words of a header above each column, or None if some column has none."""
    words_above: list[list[str]] = [[] for _ in spans]
    for word in locate_words(header.replace("#", " ", 1)):
        overlaps = [min(word.end, span.end) - max(word.start, span.start) for span in spans]
        if max(overlaps) > 0:
            column = overlaps.index(max(overlaps))
            words_above[column].append(word.text)
    if not all(words_above):
        return None
    return [" ".join(words) for words in words_above]


def make_uneven_error(
    source: str, lines: Sequence[str], index: int, cell_count: int, width: int
) -> InputError:
    """Return the error for a line with the wrong number of cells, with the likely remedy."""
    line = lines[index]
    has_separator = any(separator in line for separator in ",;\t|")
    if not has_separator and any(map(str.isdigit, line)):
        remedy = "describe fixed columns with --format"
    else:
        remedy = "choose the table with --lines"
    return InputError(
        f"{source}, line {index + 1}: {cell_count} cells where other rows have {width}: "
        f"{line.strip()[:50]!r}\n"
        f"Correct the line, start it with # if it is a remark, or {remedy}."
    )
