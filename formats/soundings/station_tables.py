"""Finding the table of levels in a ground station's text file.

`plain.py` turns to this module when the usual reader of tables fails, or finds no columns of a
sounding. Such a file has a long preamble, so its header is found by the names of the quantities.
"""

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.soundings.columns import ColumnChoices, are_sufficient
from trendtools.formats.soundings.quantities import find_meaning, normalise
from trendtools.formats.tables import splitting
from trendtools.formats.tables.missing_codes import find_declared_codes
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.rows import TableBody
from trendtools.formats.tables.table import Provenance, Table

# The header is sought in this many lines, and a row is recognised from this many characters.
MAX_PREAMBLE_LINES = 500
MAX_ROW_LENGTH = 1000
# Units and rules may stand between the header and the first row, which is at most this far down.
MAX_HEADER_DISTANCE = 4
# The columns are aligned to the right if this share of the names end where a value ends.
ALIGNED_SHARE = 0.7
TOKEN = re.compile(r"\S+")
# Vaisala's DigiCORA lists its columns, each with its unit, in place of a header.
RECORD_NAMES = re.compile(r"\s*Record name:\s+Unit:")
# DigiCORA marks what is missing by the least 16-bit number.
DIGICORA_MISSING = -32768.0

Splitter = Callable[[str], list[str]]


def read_station_table(
    lines: Sequence[str], source: str, options: TableOptions, chosen: ColumnChoices
) -> Table | None:
    """Return the table of levels, or None if there is none or the user has given the layout."""
    if options.lines or options.format:
        return None
    body = find_body(lines, chosen)
    if body is None:
        return None
    preamble = lines[: int(body.lines[0]) - 1]
    codes = [DIGICORA_MISSING, *find_declared_codes(preamble)]
    return Table(source, body, options, Provenance(codes=codes))


def find_body(lines: Sequence[str], chosen: ColumnChoices) -> TableBody | None:
    """Read the rows under the first line that is the header of a sounding, if there is one."""
    head = lines[:MAX_PREAMBLE_LINES]
    rows = [index for index, line in enumerate(head) if is_row(line)]
    for index, line in enumerate(head):
        if RECORD_NAMES.match(line):
            return read_digicora_body(lines, index)
        rows_below = (row for row in rows if index < row <= index + MAX_HEADER_DISTANCE)
        first = next(rows_below, None)
        if first is None or index in rows:
            continue
        split = choose_splitter(line, lines[first])
        names = split(line)
        if not is_header(names, chosen):
            continue
        # A separator at the end of the header leaves an empty name.
        while not names[-1]:
            names.pop()
        units = find_units(lines[index + 1 : first], split, len(names))
        return read_body(lines, first, split, names, units)
    return None


def find_units(between: Sequence[str], split: Splitter, count: int) -> Sequence[str]:
    """Return the first line of text under the header, if it has a cell for all `count` columns."""
    for line in between:
        if line.strip(" \t-="):
            units = split(line)
            return units if len(units) >= count else ()
    return ()


def is_header(cells: Sequence[str], chosen: ColumnChoices) -> bool:
    """Return whether the cells name enough quantities for a profile, and none is a number."""
    roles = {meaning.role for meaning in map(find_meaning, cells) if meaning}
    names = set(map(normalise, cells))
    roles |= {role for role, choice in chosen.items() if normalise(choice.name) in names}
    return are_sufficient(roles) and not any(map(is_number, cells))


def is_row(line: str) -> bool:
    """Return whether a line may be a level: it has two numbers or more, in a third of its cells."""
    cells = re.split(r"[\s,;]+", line[:MAX_ROW_LENGTH].strip())
    number_count = sum(map(is_number, cells))
    return number_count >= max(2, len(cells) / 3)


def choose_splitter(header: str, row: str) -> Splitter:
    """Return a function that splits a line, by a separator that both lines have or by position."""
    for separator in "\t;,":
        if separator in header and separator in row:
            return lambda line: splitting.split(line, separator)
    return make_aligned_splitter(header, row)


def make_aligned_splitter(header: str, row: str) -> Splitter:
    """Return a function that splits rows whose cells are aligned to the right.

    Such cells may hold blanks or be empty. If the row is not aligned, any blank parts two cells.
    """
    value_ends = {token.end() for token in TOKEN.finditer(row)}
    name_ends = [token.end() for token in TOKEN.finditer(header)]
    edges = [edge for edge in name_ends if edge in value_ends]
    if len(edges) < ALIGNED_SHARE * len(name_ends):
        return str.split

    def split(line: str) -> list[str]:
        cells = [""] * len(edges)
        for token in TOKEN.finditer(line):
            column = min(bisect_left(edges, token.end()), len(edges) - 1)
            cells[column] = f"{cells[column]} {token[0]}".lstrip()
        return cells

    return split


def read_body(
    lines: Sequence[str], first: int, split: Splitter, names: list[str], units: Sequence[str]
) -> TableBody:
    """Read the rows from `first` to the last one. Any other text among them is an error."""
    last = len(lines) - 1
    while last > first and not is_row(lines[last]):
        last -= 1
    width = len(names)
    rows = []
    line_numbers = []
    for line_number, line in enumerate(lines[first : last + 1], first + 1):
        if not line.strip() or splitting.is_comment(line):
            continue
        cells = split(line)
        if any(cells[width:]) or len(cells) < width:
            raise InputError(f"line {line_number}: {len(cells)} values where a level has {width}")
        rows.append(cells[:width])
        line_numbers.append(line_number)
    return TableBody(
        [list(cells) for cells in zip(*rows)], np.array(line_numbers), names, units=units
    )


def read_digicora_body(lines: Sequence[str], start: int) -> TableBody | None:
    """Read a table whose columns are listed from the line `start` to a line of stars."""
    star_lines = (index for index in range(start, len(lines)) if lines[index].startswith("***"))
    end = next(star_lines, len(lines))
    names = []
    units = []
    for line in lines[start + 2 : end]:
        cells = line.split()
        if len(cells) > 2:
            names.append(cells[0])
            units.append(cells[1])
    rows = (index for index in range(end + 1, len(lines)) if is_row(lines[index]))
    first = next(rows, None)
    if first is None or not names:
        return None
    return read_body(lines, first, str.split, names, units)
