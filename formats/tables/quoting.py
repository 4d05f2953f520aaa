"""Choosing lines, and joining those that a quoted cell runs over. Line numbers never change."""

import re

from trendtools.errors import InputError

# Stands where a line was taken away. As a comment, every later step passes over it.
GONE = "#"
LONGEST_CELL = 500
OPENS = re.compile(r'(?:^|([,;\t|])) *"[^"]*(?:""[^"]*)*$')
CLOSES = re.compile(r'[^"]*(?:""[^"]*)*" *(?:[,;\t|]|$)')


def line_range(text: str, count: int, source: str) -> range:
    """FIRST:LAST, counted from 1, as indices. Either end may be left out."""
    found = re.fullmatch(r"\s*([0-9]{0,12})\s*[:-]\s*([0-9]{0,12})\s*", text)
    first, last = (int(found[1] or 1), int(found[2] or count)) if found else (0, 0)
    if first > count:
        raise InputError(f"{source}: --lines begins at {first}, but the file has {count} lines")
    if not 1 <= first <= last:
        raise InputError(f"--lines takes FIRST:LAST, such as 4:120, not {text!r}")
    return range(first - 1, min(last, count))


def only(lines: list[str], kept: range) -> list[str]:
    return [""] * kept.start + lines[kept.start : kept.stop]


def join_quoted(lines: list[str]) -> list[str]:
    """A cell that holds newlines goes whole onto its first line, with blanks for them."""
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
    """Two stray quotes must not swallow the rows between them, which all begin alike."""
    digits = str.maketrans("123456789", "000000000")
    start = re.match(r'"?[0-9][^,;\t|]*[,;\t|]', lines[begin])
    shape = start[0].lstrip('"').translate(digits) if start else None
    return bool(shape and lines[begin + 1].lstrip('"').translate(digits).startswith(shape))
