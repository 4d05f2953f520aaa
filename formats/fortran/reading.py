"""Fortran's READ of real numbers, with a format or list-directed (separated by blanks or commas).

`read` and `read_list` are public. The readers of TrendSpotter's files and of fixed-width tables use
`FormattedReader` and `scan_list`, which also tell how far they have read. A record is one line of
the file. `grammar` lists the descriptors of a format.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from trendtools.formats.fortran.grammar import (
    DATA_CODES,
    EditDescriptor,
    EndOfFileError,
    FortranError,
    compile_format,
)
from trendtools.formats.fortran.numbers import parse_real

DIGITS = "0123456789"
# Python reads a field with a point and only these characters as Fortran does, and much faster.
PLAIN_CHARACTERS = " .+-" + DIGITS
# A digit that directly follows one of these belongs to the same number.
NUMBER_CHARACTERS = "-." + DIGITS
# List-directed input consists of commas, slashes and values. "3*1.5" stands for 1.5 three times.
LIST_TOKEN = re.compile(r"[,/]|[^ \t\r\n,/]+")
REPEATED_VALUE = re.compile(r"(?P<times>[0-9]{1,9})\*(?P<value>.*)")
# This keeps a message short.
MAX_QUOTED_CHARACTERS = 40


class FormattedReader:
    """Successive READ statements with one format on one file. `line` counts the lines read.

    A field with no digits reads as `blank`, or as 0 if that is None. A field of stars, which is how
    Fortran writes a number that does not fit, reads as `stars`, or is an error if that is None.

    Fortran accepts some fields that more often come from a misplaced column. `oddities` describes
    each kind that was met, with the first line on which it was.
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
        """Read the next line, and return it without its line end."""
        record = next(self.lines, None)
        if record is None:
            raise EndOfFileError(
                f"the file ends after {self.line} lines, before all values are read"
            )
        self.line += 1
        return record.rstrip("\r\n")

    def note_oddity(self, description: str) -> None:
        self.oddities.setdefault(description, self.line)

    def read(self, count: int) -> list[float]:
        """Do one READ statement: start on a new line, and follow the format for `count` values.

        If the format ends first, reading goes on from its point of reversion on the next line.
        """
        values: list[float] = []
        descriptors = self.program.descriptors
        scale = 0
        blanks_are_zeros = False
        while True:
            record = self.next_record()
            position = 0
            previous_field_end = 0
            for descriptor in descriptors:
                code = descriptor.code
                width = descriptor.width
                if code in DATA_CODES:
                    if len(values) >= count:
                        return values
                    field = record[position : position + width]
                    follows_skip = position > previous_field_end
                    starts_with_digit = follows_skip and field[:1].isdigit()
                    if starts_with_digit and record[position - 1] in NUMBER_CHARACTERS:
                        self.note_oddity("a field begins in the middle of a number")
                    if "," in field:
                        self.note_oddity("a comma ends a field early")
                        field = field[: field.index(",")]
                        position += len(field) + 1
                    else:
                        position += width
                    previous_field_end = position
                    values.append(self.parse_field(field, descriptor, scale, blanks_are_zeros))
                elif code in ("X", "TR"):
                    position += width
                elif code == "/":
                    record = self.next_record()
                    position = 0
                    previous_field_end = 0
                elif code == "T":
                    position = width - 1
                elif code == "TL":
                    position = max(0, position - width)
                elif code == "P":
                    scale = width
                elif code in ("BN", "BZ"):
                    blanks_are_zeros = code == "BZ"
                elif code == ":" and len(values) >= count:
                    return values
                elif code == "text":
                    raise FortranError("a format for reading cannot hold quoted text")
            if len(values) >= count:
                return values
            if not self.program.can_revert:
                raise FortranError(f"the format has no field for value {len(values) + 1}")
            descriptors = self.program.reversion

    def parse_field(
        self, field: str, descriptor: EditDescriptor, scale: int, blanks_are_zeros: bool
    ) -> float:
        """Return the number in one field. The last two arguments are the state set by P and BZ."""
        if descriptor.code == "A" or descriptor.width == 0:
            raise FortranError("numbers cannot be read with A or a width of 0; skip text with X")
        is_integer = descriptor.code == "I"
        has_special_rules = scale or blanks_are_zeros or is_integer
        if "." in field and not has_special_rules and not field.strip(PLAIN_CHARACTERS):
            try:
                return float(field)
            except ValueError:
                # Fortran accepts more than Python does, so the general rules below decide.
                pass

        trimmed = field.strip(" ")
        if self.blank is not None and not trimmed.strip("+-."):
            return self.blank
        if "*" in field and self.stars is not None and not trimmed.strip("*"):
            return self.stars
        if " " in trimmed:
            self.note_oddity("a field has blanks between its digits")
        text = field.lstrip(" ").replace(" ", "0" if blanks_are_zeros else "")
        decimals = descriptor.decimals
        if is_integer:
            decimals = 0
            scale = 0
        if decimals and "." not in text and text[-1:].isdigit():
            self.note_oddity("a field has no decimal point, so the format places one")

        value = parse_real(text, decimals, scale, needs_digits=False)
        if value is None and "*" in field:
            raise self.make_field_error(trimmed, "is stars: the number overflowed its field")
        if value is None:
            raise self.make_field_error(trimmed, "is not a number")
        if is_integer and text.lstrip("+-").strip(DIGITS):
            raise self.make_field_error(trimmed, "is not a whole number")
        return value

    def make_field_error(self, field: str, cause: str) -> FortranError:
        return FortranError(f"{field[:MAX_QUOTED_CHARACTERS]!r} {cause}", self.line)


def read(format: str, lines: Iterable[str], count: int) -> list[float]:
    """Read `count` reals from the start of `lines`, as READ (unit, format) does.

    A blank field is 0, as in Fortran.
    """
    return FormattedReader(format, lines).read(count)


class ListValues(NamedTuple):
    """The values of a list-directed READ, the number of lines it took, and the rest of the last."""

    values: list[float | None]
    lines: int
    rest: str


def scan_list(lines: Iterable[str], count: int) -> ListValues:
    """Read `count` values that are separated by blanks, commas or line ends.

    A value can be left out, and is then None. A comma that follows no value leaves out one, "3*"
    leaves out three, and a slash leaves out all that remain.
    """
    values: list[float | None] = []
    follows_value = False
    for number, line in enumerate(lines, 1):
        for token in LIST_TOKEN.finditer(line):
            text = token[0]
            remaining = count - len(values)
            if text == "/":
                values += [None] * remaining
            elif text == ",":
                if not follows_value:
                    values.append(None)
            elif remaining > 0:
                times, value = parse_list_item(text, number)
                values += [value] * min(times, remaining)
            follows_value = text != ","
            if len(values) >= count:
                return ListValues(values[:count], lines=number, rest=line[token.end() :])
    if count <= 0:
        return ListValues([], lines=0, rest="")
    raise EndOfFileError(f"the file ends after {len(values)} of {count} values")


def parse_list_item(text: str, line: int) -> tuple[int, float | None]:
    """Return the repeat count and the value of "1.5" or "3*1.5". The value of "3*" is None."""
    times = 1
    value_text = text
    repeated = REPEATED_VALUE.fullmatch(text)
    if repeated:
        times = int(repeated["times"])
        value_text = repeated["value"]
    value = parse_real(value_text)
    if times == 0 or (value_text and value is None):
        raise FortranError(f"{text[:MAX_QUOTED_CHARACTERS]!r} is not a number", line)
    return times, value


def read_list(lines: Iterable[str], count: int) -> list[float | None]:
    """Read `count` reals from the start of `lines`, as ``READ (unit, *)`` does.

    None is a value that Fortran leaves unchanged.
    """
    return scan_list(lines, count).values
