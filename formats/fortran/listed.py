"""List-directed READ of reals."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from trendtools.formats.fortran.errors import EndOfFileError, FortranError
from trendtools.formats.fortran.numbers import parse_real

TOKEN = re.compile(r"[,/]|[^ \t\r\n,/]+")
REPEAT = re.compile(r"([0-9]{1,9})\*(.*)")


class Listed(NamedTuple):
    """`rest` is what the last line consumed holds after the values."""

    values: list[float | None]
    lines: int
    rest: str


def scan_list(lines: Iterable[str], count: int) -> Listed:
    values: list[float | None] = []
    after_value = False
    for number, line in enumerate(lines, 1):
        for token in TOKEN.finditer(line):
            text = token[0]
            if text == "/":
                values += [None] * (count - len(values))
            elif text == ",":
                values += [] if after_value else [None]
            elif len(values) < count:
                times, value = parse_item(text, number)
                values += [value] * min(times, count - len(values))
            after_value = text != ","
            if len(values) >= count:
                return Listed(values[:count], number, line[token.end() :])
    if count <= 0:
        return Listed([], 0, "")
    raise EndOfFileError(f"the file ends after {len(values)} of {count} values")


def parse_item(text: str, line: int) -> tuple[int, float | None]:
    repeat = REPEAT.fullmatch(text)
    times, spelling = (int(repeat[1]), repeat[2]) if repeat else (1, text)
    value = parse_real(spelling)
    if times == 0 or (spelling and value is None):
        raise FortranError(f"{text[:40]!r} is not a number", line)
    return times, value


def read_list(lines: Iterable[str], count: int) -> list[float | None]:
    """READ (unit, *) of `count` reals from the start of `lines`.

    None is a value that Fortran leaves unchanged.
    """
    return scan_list(lines, count).values
