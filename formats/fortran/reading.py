"""Formatted and list-directed READ of reals."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from trendtools.formats.fortran.grammar import (
    DATA_CODES,
    Edit,
    EndOfFileError,
    FortranError,
    compile_format,
)
from trendtools.formats.fortran.numbers import parse_real

PLAIN = " 0123456789.+-"
TOKEN = re.compile(r"[,/]|[^ \t\r\n,/]+")
REPEAT = re.compile(r"([0-9]{1,9})\*(.*)")


class Reader:
    """Successive READ statements on one file. `line` is the number of lines consumed.

    A field with no digits reads as `blank`, and stars as `stars` if that is given. `oddities` keeps
    the first line of each thing that Fortran accepts but that is more often a misplaced column.
    """

    def __init__(
        self,
        format: str,
        lines: Iterable[str],
        blank: float | None = None,
        stars: float | None = None,
    ) -> None:
        self.program = compile_format(format)
        self.lines = iter(lines)
        self.blank = blank
        self.stars = stars
        self.line = 0
        self.oddities: dict[str, int] = {}

    def next_record(self) -> str:
        record = next(self.lines, None)
        if record is None:
            raise EndOfFileError(
                f"the file ends after {self.line} lines, before all values are read"
            )
        self.line += 1
        return record.rstrip("\r\n")

    def read(self, count: int) -> list[float]:
        values: list[float] = []
        edits = self.program.edits
        scale, zero_blanks = 0, False
        while True:
            record = self.next_record()
            position = field_end = 0
            for edit in edits:
                code, width = edit.code, edit.width
                if code in DATA_CODES:
                    if len(values) >= count:
                        return values
                    field = record[position : position + width]
                    if (
                        position > field_end
                        and field[:1].isdigit()
                        and record[position - 1] in "-.0123456789"
                    ):
                        self.oddities.setdefault(
                            "a field begins in the middle of a number", self.line
                        )
                    if "," in field:
                        self.oddities.setdefault("a comma ends a field early", self.line)
                        field = field[: field.index(",")]
                        position += len(field) + 1
                    else:
                        position += width
                    field_end = position
                    values.append(self.convert(field, edit, scale, zero_blanks))
                elif code in ("X", "TR"):
                    position += width
                elif code == "/":
                    record, position, field_end = self.next_record(), 0, 0
                elif code in ("T", "TL"):
                    position = width - 1 if code == "T" else max(0, position - width)
                elif code == "P":
                    scale = width
                elif code in ("BN", "BZ"):
                    zero_blanks = code == "BZ"
                elif code == ":" and len(values) >= count:
                    return values
                elif code == "text":
                    raise FortranError("a format for reading cannot hold quoted text")
            if len(values) >= count:
                return values
            if not self.program.can_revert:
                raise FortranError(f"the format has no field for value {len(values) + 1}")
            edits = self.program.again

    def convert(self, field: str, edit: Edit, scale: int, zero_blanks: bool) -> float:
        if edit.code == "A" or edit.width == 0:
            raise FortranError("numbers cannot be read with A or a width of 0; skip text with X")
        whole = edit.code == "I"
        if "." in field and not (scale or zero_blanks or whole or field.strip(PLAIN)):
            try:
                return float(field)
            except ValueError:
                pass  # the general rules below decide
        trimmed = field.strip(" ")
        if self.blank is not None and not trimmed.strip("+-."):
            return self.blank
        if "*" in field and self.stars is not None and not trimmed.strip("*"):
            return self.stars
        if " " in trimmed:
            self.oddities.setdefault("a field has blanks between its digits", self.line)
        text = field.lstrip(" ").replace(" ", "0" if zero_blanks else "")
        decimals = 0 if whole else edit.decimals
        if decimals and "." not in text and text[-1:].isdigit():
            self.oddities.setdefault(
                "a field has no decimal point, so the format places one", self.line
            )
        value = parse_real(text, decimals, 0 if whole else scale, needs_digits=False)
        if value is None or (whole and text.lstrip("+-").strip("0123456789")):
            cause = (
                "is stars: the number overflowed its field" if "*" in field else "is not a number"
            )
            raise FortranError(
                f"{trimmed[:40]!r} {'is not a whole number' if value is not None else cause}",
                self.line,
            )
        return value


def read(format: str, lines: Iterable[str], count: int) -> list[float]:
    """Read `count` reals from the start of `lines`, as READ (unit, format) does.

    A blank field is 0, as in Fortran.
    """
    return Reader(format, lines).read(count)


class ListValues(NamedTuple):
    """`rest` is what the last line consumed holds after the values."""

    values: list[float | None]
    lines: int
    rest: str


def scan_list(lines: Iterable[str], count: int) -> ListValues:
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
                return ListValues(values[:count], number, line[token.end() :])
    if count <= 0:
        return ListValues([], 0, "")
    raise EndOfFileError(f"the file ends after {len(values)} of {count} values")


def parse_item(text: str, line: int) -> tuple[int, float | None]:
    repeat = REPEAT.fullmatch(text)
    times, spelling = (int(repeat[1]), repeat[2]) if repeat else (1, text)
    value = parse_real(spelling)
    if times == 0 or (spelling and value is None):
        raise FortranError(f"{text[:40]!r} is not a number", line)
    return times, value


def read_list(lines: Iterable[str], count: int) -> list[float | None]:
    """Read `count` reals from the start of `lines`, as ``READ (unit, *)`` does.

    None is a value that Fortran leaves unchanged.
    """
    return scan_list(lines, count).values
