"""A table whose columns a Fortran format describes."""

import math
from collections.abc import Sequence

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.fortran.errors import EndOfFileError, FortranError
from trendtools.formats.fortran.reading import Reader
from trendtools.formats.tables.rows import Body
from trendtools.formats.tables.splitting import is_comment


def read_fixed(lines: Sequence[str], format: str, source: str) -> Body:
    """Lines the format cannot read are titles or footers at the ends, and errors between rows."""
    numbers = [
        number for number, line in enumerate(lines, 1) if line.strip() and not is_comment(line)
    ]
    format = format.strip().strip("'")
    reader = Reader(
        format, (lines[number - 1] for number in numbers), blank=math.nan, stars=math.nan
    )
    rows: list[list[float]] = []
    starts = []
    unread: InputError | None = None
    if not reader.program.fields:
        raise InputError(f"the format {format!r} has no field for a number")
    while reader.line < len(numbers):
        number, known = numbers[reader.line], dict(reader.oddities)
        try:
            row = reader.read(reader.program.fields)
        except EndOfFileError:
            raise InputError(f"{source}, line {number}: the file ends inside this record") from None
        except FortranError as error:
            if error.line is None:
                raise
            reader.oddities = known
            fault = InputError(f"{source}, line {numbers[error.line - 1]}: {error.cause}")
            if mostly_digits(lines[number - 1]):
                raise fault from None
            unread = unread or (fault if rows else None)
            continue
        if (
            all(map(math.isnan, row))
            and not mostly_digits(lines[number - 1])
            and "*" not in lines[number - 1]
        ):
            unread = unread or (
                InputError(f"{source}, line {number}: the format finds no number") if rows else None
            )
        elif unread:
            raise unread
        else:
            rows.append(row)
            starts.append(number)
    if not rows:
        raise InputError(f"{source}: the format {format!r} reads no line of this file")
    warnings = tuple(
        f"line {numbers[line - 1]}: {odd}; check --format" for odd, line in reader.oddities.items()
    )
    return Body(list(np.array(rows).T.copy()), np.array(starts), None, warnings=warnings)


def mostly_digits(line: str) -> bool:
    return sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))
