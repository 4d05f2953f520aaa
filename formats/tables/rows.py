"""Reading the cells of the rows, by their separators or by their position."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.tables.layout import TableLayout
from trendtools.formats.tables.numbers import is_missing, is_number, shown_mark
from trendtools.formats.tables.shape import is_remark, is_rule, is_widths
from trendtools.formats.tables.splitting import (
    BLANKS,
    COMMENT,
    is_comment,
    is_value,
    split,
    words_in,
)

Column = Floats | list[str]


def take_rows(cells: Column, rows: Integers) -> Column:
    return cells[rows] if isinstance(cells, np.ndarray) else [cells[row] for row in rows.tolist()]


def unfold_columns(
    keys: Sequence[Column], labels: Column, values: Sequence[Column]
) -> tuple[list[Column], Integers]:
    """Put the columns of `values`, one for each label, into one. All are numbers, or all are text.

    Return the repeated keys, the labels and the values; and the old row of each new one.
    """
    count = len(values[0])
    origins = np.repeat(np.arange(count), len(labels))
    joined: Column
    if isinstance(values[0], np.ndarray):
        joined = np.column_stack(values).ravel()
    else:
        joined = [str(cell) for row in zip(*values) for cell in row]
    repeated = [take_rows(column, origins) for column in keys]
    return [*repeated, take_rows(labels, np.tile(np.arange(len(labels)), count)), joined], origins


def column_spans(lines: Sequence[str]) -> list[tuple[int, int]]:
    """Return the stretches of character positions that some line fills."""
    spans: list[tuple[int, int]] = []
    for start, end in sorted({(start, end) for line in lines for start, end, _ in words_in(line)}):
        if spans and start < spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))
    return spans


def aligned_rows(lines: Sequence[str]) -> list[list[str]]:
    """Return each line's cells, empty where blank or starred.

    An InputError means that the lines are not aligned.
    """
    starts = [start for start, _ in column_spans(lines)]
    rows = []
    for index, line in enumerate(lines):
        row = [""] * len(starts)
        for start, _, word in words_in(line):
            column = bisect_right(starts, start) - 1
            if row[column]:
                raise InputError("the columns are not aligned", index)
            row[column] = word
        rows.append(row)
    return rows


def aligned_names(header: str, lines: Sequence[str]) -> list[str] | None:
    """Return names by position, if every column has words above it."""
    spans = column_spans(lines)
    names: list[list[str]] = [[] for _ in spans]
    for start, end, word in words_in(header.replace("#", " ", 1)):
        overlaps = [min(end, right) - max(start, left) for left, right in spans]
        if max(overlaps) > 0:
            names[overlaps.index(max(overlaps))].append(word)
    return [" ".join(words) for words in names] if all(names) else None


class Body(NamedTuple):
    """`lines` holds each row's line number, from 1.

    `empty_line` is the first empty one between rows, and `remarked` counts rows with a remark.
    """

    columns: list[Column]
    lines: Integers
    names: list[str] | None
    empty_line: int | None = None
    warnings: tuple[str, ...] = ()
    units: Sequence[str] = ()
    remarked: int = 0


def read_clean(lines: Sequence[str], layout: TableLayout, as_text: bool) -> Body | None:
    """Return one pass of numpy's parser, or None if any row is not plain.

    With `as_text` nothing is converted.
    """
    body = lines[layout.first : layout.last + 1]
    top = [
        split(line, layout.separator)
        for line in body[: max(2, min(50, 20_000 // len(layout.numeric)))]
    ]
    if any(len(row) != len(layout.numeric) for row in top):
        return None
    text_only = [object] * len(layout.numeric)
    kinds = [float if is_plain(cells, layout.separator) else object for cells in zip(*top)]
    # Text columns take anything, so a stray line among the rows would pass unseen.
    for attempt in [text_only] if as_text else [kinds, text_only]:
        if float not in attempt and not all(line[:1].isdigit() for line in body):
            return None
        if layout.separator == BLANKS and object in attempt and any("*" in line for line in body):
            return None
        try:
            rows = np.loadtxt(
                body,
                dtype=[(f"c{index}", kind) for index, kind in enumerate(attempt)],
                delimiter=None if layout.separator == BLANKS else layout.separator,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            continue
        if len(rows) != len(body) or (object in attempt and any(map(is_comment, body))):
            return None
        columns: list[Column] = [
            np.array(rows[f"c{index}"])
            if kind is float
            else [cell.strip() for cell in rows[f"c{index}"].tolist()]
            for index, kind in enumerate(attempt)
        ]
        return Body(columns, np.arange(layout.first + 1, layout.last + 2), layout.names)
    return None


def is_plain(cells: Sequence[str], separator: str) -> bool:
    """Return whether these are numbers in which a point can only be the decimal mark."""
    if not all(is_number(cell) and "," not in cell for cell in cells):
        return False
    return separator in (",", BLANKS) or "." in map(shown_mark, cells)


def read_rows(lines: Sequence[str], layout: TableLayout, source: str) -> Body:
    kept, empty_line, switched_off = [], None, []
    for index in range(layout.first, layout.last + 1):
        line = lines[index].strip()
        if line[:1].isdigit() and line not in layout.furniture:
            kept.append(index)
        elif not line.strip(layout.separator + " \t"):
            empty_line = empty_line or index + 1
        elif not (is_comment(line) or is_furniture(line, layout)) or index == layout.first:
            kept.append(index)
        elif is_comment(line) and layout.shape.is_sound(COMMENT.sub("", line, count=1)):
            switched_off.append(index + 1)
    rows = [split(lines[index], layout.separator) for index in kept]
    names, width = layout.names, len(layout.numeric)
    warnings = []
    if switched_off:
        count, line_number = len(switched_off), switched_off[0]
        warnings.append(f"rows marked as comments are left out: {count}, from line {line_number}")
    remarked = drop_remarks(rows, [lines[index] for index in kept], layout)
    uneven = [position for position, row in enumerate(rows) if len(row) != width]
    are_months = all(is_short_month(rows[position], names) for position in uneven)
    if uneven and layout.separator == BLANKS and not are_months:
        body = [remarked.get(position, lines[index]) for position, index in enumerate(kept)]
        rows, names = by_position(lines, kept, body, rows, uneven, layout, source)
    else:
        for position in uneven:
            row = rows[position]
            lacks_numbers = any(layout.numeric[len(row) :]) and not is_short_month(row, names)
            if lacks_numbers and position == len(rows) - 1:
                warnings.append(
                    f"line {kept[position] + 1} ends early, so its last cells count as missing"
                )
            elif any(row[width:]) or lacks_numbers:
                raise uneven_row(source, kept[position], lines, len(row), width)
            rows[position] = (row + [""] * width)[:width]
    columns: list[Column] = [list(cells) for cells in zip(*rows)]
    found = Body(columns, np.array(kept) + 1, names, empty_line, tuple(warnings))
    return found._replace(remarked=len(remarked))


def is_short_month(row: Sequence[str], names: Sequence[str] | None) -> bool:
    """Return whether a row lacks only the cells under the last days of a month."""
    days = [re.sub(r"\D", "", name) for name in (names or ())[len(row) :]]
    return bool(days) and days == ["29", "30", "31"][-len(days) :]


def drop_remarks(rows: list[list[str]], body: Sequence[str], layout: TableLayout) -> dict[int, str]:
    """Cut the words after each row's last cell. Returns what is left of each line that had any."""
    shape, width = layout.shape, len(layout.numeric)
    left = {}
    if layout.separator != BLANKS:
        for position, row in enumerate(rows):
            extra = [cell for cell in row[width:] if cell]
            if is_remark(extra) and not any(map(is_value, extra)) and not shape.faults(row):
                rows[position], left[position] = row[:width], body[position]
        return left
    # After a blank cell, only its place beyond the last column tells a remark from a spoilt cell.
    full = (line for line, row in zip(body, rows) if len(row) == width and is_value(row[-1]))
    edge = max((len(line.expandtabs().rstrip()) for line in full), default=1 << 30)
    for position, (line, row) in enumerate(zip(body, rows)):
        if len(row) < width + 1 and len(line) <= edge:
            continue
        line = line.expandtabs()
        words = [(start, word) for start, _, word in words_in(line)]
        beyond = next((at for at, (start, _) in enumerate(words) if start > edge), len(words))
        for cut in (min(beyond, width), width):
            if layout.numeric[-1] and is_remark([word for _, word in words[cut:]], shape.codes):
                kept = line[: words[cut][0]]
                if not shape.faults(cells := split(kept, BLANKS)):
                    rows[position], left[position] = cells, kept
                    break
    return left


def is_furniture(line: str, layout: TableLayout) -> bool:
    """Return a repeated header, or a rule drawn between rows."""
    row = split(line, layout.separator)
    if line in layout.furniture or row == layout.names or is_widths(row):
        return True
    return is_rule(line) and not all(map(is_missing, row))


def by_position(
    lines: Sequence[str],
    kept: list[int],
    body: list[str],
    rows: list[list[str]],
    uneven: list[int],
    layout: TableLayout,
    source: str,
) -> tuple[list[list[str]], list[str] | None]:
    width = len(layout.numeric)
    for position in uneven:
        words = sum(
            not (is_value(cell) or layout.shape.stands_for_value(cell)) for cell in rows[position]
        )
        if words > layout.numeric.count(False):
            raise uneven_row(source, kept[position], lines, len(rows[position]), width)
    try:
        placed = aligned_rows(body)
    except InputError:
        placed = []
    # A column that no row has in full may be a misplaced value, unless the header names it.
    names = layout.names
    if placed and len(placed[0]) != len(names or ()):
        nearest = (line for line in reversed(lines[: layout.first]) if not is_rule(line))
        above = next(nearest, "") if layout.heading.line is None else lines[layout.heading.line]
        names = aligned_names(above, body)
        if len(placed[0]) != width and names is None:
            placed = []
    if not placed:
        raise uneven_row(source, kept[uneven[0]], lines, len(rows[uneven[0]]), width)
    return placed, names


def uneven_row(source: str, index: int, lines: Sequence[str], found: int, width: int) -> InputError:
    is_fixed = not any(mark in lines[index] for mark in ",;\t|")
    is_cut = is_fixed and any(map(str.isdigit, lines[index]))
    way = "describe fixed columns with --format" if is_cut else "choose the table with --lines"
    return InputError(
        f"{source}, line {index + 1}: {found} cells where other rows have {width}: "
        f"{lines[index].strip()[:50]!r}\n"
        f"Correct the line, start it with # if it is a remark, or {way}."
    )
