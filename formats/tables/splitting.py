"""Choosing the lines of a file, joining quoted ones, and splitting them into cells.

This is the first step after decoding. Lines are emptied or replaced but never removed, so that a
message can always name the line of the file. `separators` chooses what to split at.
"""

import csv
import re
from typing import NamedTuple

from trendtools.errors import InputError
from trendtools.formats.tables.numbers import is_marked, is_number
from trendtools.series.dates import match_date

# This replaces a line that was joined to an earlier one. It is a comment, so later steps skip it.
PLACEHOLDER = "#"
# Two quotes that are more lines apart than this are taken as stray, and not as one cell.
MAX_CELL_LINES = 500
OPENS_QUOTED_CELL = re.compile(r'(?:^|([,;\t|])) *"[^"]*(?:""[^"]*)*$')
CLOSES_QUOTED_CELL = re.compile(r'[^"]*(?:""[^"]*)*" *(?:[,;\t|]|$)')
# This separator stands for any run of blanks or tabs.
BLANKS = " "
# These are in order of preference.
SEPARATORS = ("\t", ";", ",", "|", BLANKS)
# Between blanks, a cell is a quoted text, a date with its clock time, a year with its quarter, a
# non-detect such as < 0.5, a run of stars, or any other word with the single star that may mark it.
WORD = re.compile(
    r'"[^"]*"|[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4} [0-9]{1,2}:[0-9:]+'
    r"|[0-9]{4} Q[1-4]\b|[<>] [0-9.,]+|\*+|[^ \t\f*]+(?:\*(?!\S))?"
)
# A spreadsheet's errors, such as #DIV/0! and #N/A, begin no comment.
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|!|//)+")
# After this translation, texts that differ only in their digits are equal.
SAME_DIGITS = str.maketrans("023456789", "111111111")


class PlacedWord(NamedTuple):
    """A word, and the character positions that it fills in its line. `end` is excluded."""

    start: int
    end: int
    text: str


def parse_line_range(text: str, line_count: int, source: str) -> range:
    """Return the indices that --lines FIRST:LAST means. It counts from 1, and may omit an end."""
    usage = f"--lines takes FIRST:LAST, such as 4:120, not {text!r}"
    match = re.fullmatch(r"\s*([0-9]{0,12})\s*[:-]\s*([0-9]{0,12})\s*", text)
    if not match:
        raise InputError(usage)
    first = int(match[1] or 1)
    last = int(match[2] or line_count)
    if first > line_count:
        raise InputError(
            f"{source}: --lines begins at {first}, but the file has {line_count} lines"
        )
    if not 1 <= first <= last:
        raise InputError(usage)
    return range(first - 1, min(last, line_count))


def keep_lines(lines: list[str], kept: range) -> list[str]:
    """Return the `kept` lines at their old indices, with empty lines before them."""
    return [""] * kept.start + lines[kept.start : kept.stop]


def join_quoted(lines: list[str]) -> list[str]:
    """Put a quoted cell that holds newlines on its first line, with blanks for the newlines."""
    # Such a cell begins and ends on lines that have an odd number of quotes.
    unbalanced = [index for index, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    if not unbalanced:
        return lines
    joined = lines.copy()
    position = 0
    while position < len(unbalanced) - 1:
        begin = unbalanced[position]
        end = unbalanced[position + 1]
        if is_quoted_cell(lines, begin, end):
            joined[begin] = " ".join(lines[begin : end + 1])
            joined[begin + 1 : end + 1] = [PLACEHOLDER] * (end - begin)
            position += 2
        else:
            position += 1
    return joined


def is_quoted_cell(lines: list[str], begin: int, end: int) -> bool:
    """Return whether one quoted cell opens on line `begin` and closes on line `end`."""
    if end - begin > MAX_CELL_LINES or lines[begin].startswith("#"):
        return False
    if not OPENS_QUOTED_CELL.search(lines[begin]) or not CLOSES_QUOTED_CELL.match(lines[end]):
        return False
    # If the next line is a row of its own, the two quotes are stray ones.
    return not begin_alike(lines[begin], lines[begin + 1])


def begin_alike(line: str, next_line: str) -> bool:
    """Return whether two lines begin with numbers or dates of the same form, as two rows do."""
    first_cell = re.match(r'"?[0-9][^,;\t|]*[,;\t|]', line)
    if not first_cell:
        return False
    form = first_cell[0].lstrip('"').translate(SAME_DIGITS)
    return next_line.lstrip('"').translate(SAME_DIGITS).startswith(form)


def is_comment(line: str) -> bool:
    return COMMENT.match(line) is not None


def uncomment(line: str) -> str:
    """Return a line without the sign that makes it a comment. Any other line is unchanged."""
    match = COMMENT.match(line)
    return line[match.end() :] if match else line


def cut_end_comment(line: str) -> str:
    """Return what stands before a lone # in a line."""
    if "#" not in line:
        return line
    return re.split(r"\s#(?:\s|$)", line)[0]


def split(line: str, separator: str) -> list[str]:
    """Return the cells of a line, without their quotes and outer blanks."""
    if separator == BLANKS:
        return [word.strip('"').strip() for word in WORD.findall(cut_end_comment(line))]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def is_value(cell: str) -> bool:
    """Return whether a cell is data: a number, a date or a marked number."""
    return is_number(cell) or match_date(cell) is not None or is_marked(cell)


def locate_words(line: str) -> list[PlacedWord]:
    """Return the words of a line with their positions.

    Runs of stars are left out. Fortran fills an overflowed field with them, so they may touch the
    columns on both sides.
    """
    matches = WORD.finditer(cut_end_comment(line).expandtabs())
    return [
        PlacedWord(match.start(), match.end(), match[0].strip('"'))
        for match in matches
        if not match[0].startswith("*")
    ]
