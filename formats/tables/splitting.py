"""Choosing lines, joining quoted ones, and splitting them into cells."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise

from trendtools.errors import InputError
from trendtools.formats.tables.numbers import is_marked, is_number
from trendtools.series.dates import match_date

# Stands where a line was taken away. As a comment, every later step passes over it.
GONE = "#"
LONGEST_CELL = 500
OPENS = re.compile(r'(?:^|([,;\t|])) *"[^"]*(?:""[^"]*)*$')
CLOSES = re.compile(r'[^"]*(?:""[^"]*)*" *(?:[,;\t|]|$)')
BLANKS = " "
SEPARATORS = ("\t", ";", ",", "|", BLANKS)
# A quoted word, a date with its clock time, a year with its quarter, a limit such as < 0.5, a run
# of stars, or any other word, with the single star that may mark it.
WORD = re.compile(
    r'"[^"]*"|[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4} [0-9]{1,2}:[0-9:]+'
    r"|[0-9]{4} Q[1-4]\b|[<>] [0-9.,]+|\*+|[^ \t\f*]+(?:\*(?!\S))?"
)
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|!|//)+")


def line_range(text: str, count: int, source: str) -> range:
    """Read FIRST:LAST, counted from 1, as indices. Either end may be left out."""
    found = re.fullmatch(r"\s*([0-9]{0,12})\s*[:-]\s*([0-9]{0,12})\s*", text)
    first, last = (int(found[1] or 1), int(found[2] or count)) if found else (0, 0)
    if first > count:
        raise InputError(f"{source}: --lines begins at {first}, but the file has {count} lines")
    if not 1 <= first <= last:
        raise InputError(f"--lines takes FIRST:LAST, such as 4:120, not {text!r}")
    return range(first - 1, min(last, count))


def only_lines(lines: list[str], kept: range) -> list[str]:
    return [""] * kept.start + lines[kept.start : kept.stop]


def join_quoted(lines: list[str]) -> list[str]:
    """Put a quoted cell that holds newlines on its first line, with blanks for the newlines."""
    if '"' not in "".join(lines):
        return lines
    odd = [index for index, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    joined = lines.copy() if odd else lines
    position = 0
    while position < len(odd) - 1:
        begin, end = odd[position], odd[position + 1]
        position += 1
        if end - begin > LONGEST_CELL or lines[begin].startswith("#"):
            continue
        if (
            OPENS.search(lines[begin])
            and CLOSES.match(lines[end])
            and not are_rows(lines, begin, end)
        ):
            joined[begin] = " ".join(lines[begin : end + 1])
            joined[begin + 1 : end + 1] = [GONE] * (end - begin)
            position += 1
    return joined


def are_rows(lines: list[str], begin: int, end: int) -> bool:
    """Return whether the lines between two stray quotes are rows of data."""
    digits = str.maketrans("123456789", "000000000")
    start = re.match(r'"?[0-9][^,;\t|]*[,;\t|]', lines[begin])
    shape = start[0].lstrip('"').translate(digits) if start else None
    return bool(shape and lines[begin + 1].lstrip('"').translate(digits).startswith(shape))


def is_comment(line: str) -> bool:
    return COMMENT.match(line) is not None


def without_remark(line: str) -> str:
    return re.split(r"\s#(?:\s|$)", line)[0] if "#" in line else line


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [word.strip('"').strip() for word in WORD.findall(without_remark(line))]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def is_value(cell: str) -> bool:
    return is_number(cell) or match_date(cell) is not None or is_marked(cell)


def choose_separator(
    lines: Sequence[str], decimal: str | None, source: str, header: str = ""
) -> str:
    """Return the separator that leaves most digits in cells that make sense.

    `lines` is a sample without comments. `header` is a line above it that may name the columns.
    """

    def score(separator: str) -> tuple[int, int]:
        rows = [
            [cell for cell in split(line, separator) if is_value(cell)]
            for line in lines
            if separator in line
        ]
        if separator == BLANKS:
            rows += [
                [cell for cell in split(line, BLANKS) if is_value(cell)]
                for line in lines
                if BLANKS not in line
            ]
        return sum(sum(map(str.isdigit, "".join(row))) for row in rows), sum(map(len, rows))

    scores = {separator: score(separator) for separator in SEPARATORS}
    best = max(digits for digits, _ in scores.values())
    if not best:
        return BLANKS
    # Titles and the odd damaged row must not tip the balance towards blanks, which fit nearly
    # anything.
    separator = next(separator for separator in SEPARATORS if scores[separator][0] >= 0.75 * best)
    if separator == "\t" and tabs_only_align(lines):
        return BLANKS
    if separator == "," and scores[BLANKS][0] >= 0.75 * best:
        names = split(COMMENT.sub("", header, count=1), ",")
        has_two_names = len(names) == 2 and all(0 < len(name.split()) <= 3 for name in names)
        if has_two_names and not decimal and not any(map(is_value, names)):
            return ","
        return comma_or_decimal(lines, decimal, source)
    return separator


def tabs_only_align(lines: Sequence[str]) -> bool:
    """Return whether rows agree on their number of words, though not on their number of tabs."""
    rows = [line for line in lines if all(map(is_value, split(line, BLANKS))) and line.strip()]
    return (
        len({len(split(row, BLANKS)) for row in rows}) == 1
        and len({row.count("\t") for row in rows}) > 1
    )


def comma_or_decimal(lines: Sequence[str], decimal: str | None, source: str) -> str:
    """Choose the separator of rows such as 12,5, which hold two numbers or one."""
    if decimal:
        return BLANKS if decimal == "," else ","
    rows = [row for line in lines if (row := split(line, ",")) and is_value(row[0])]
    if any(len(row) != 2 or not is_number(",".join(row)) for row in rows if len(row) > 1) or any(
        ", " in line for line in lines[-3:]
    ):
        return ","
    above = [line for line in lines[: len(lines) - len(rows)] if line.strip()]
    if above:
        return "," if "," in above[-1] else BLANKS
    firsts = [row[0] for row in rows]
    if len(set(firsts)) == len(firsts) and all(map(str.isdigit, firsts)):
        steps = [int(later) - int(earlier) for earlier, later in pairwise(firsts)]
        if min(steps, default=0) > 0 or max(steps, default=0) < 0:
            return ","
    raise InputError(
        f"{source}: rows such as {lines[-1].strip()!r} may hold two numbers or one; "
        "give --decimal point or --decimal comma"
    )


def words_in(line: str) -> list[tuple[int, int, str]]:
    found = WORD.finditer(without_remark(line).expandtabs())
    return [
        (word.start(), word.end(), word[0].strip('"'))
        for word in found
        if not word[0].startswith("*")
    ]
