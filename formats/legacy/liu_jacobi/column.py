"""The input of Liu and Jacobi's program: a bare column, with one number on each line.

`cli.breaks` asks `is_bare` whether a text file is such a column or a table, and parses it here.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.fortran.numbers import parse_real
from trendtools.formats.tables.numbers import SPELLINGS, is_missing, is_mistyped
from trendtools.series.missing_codes import find_suspected_codes
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline

# The old program reads this file, and the paper's series starts in this year.
DEFAULT_INPUT = "AVWINDE.DAT"
DEFAULT_FIRST_YEAR = 1960
# This many lines are enough to tell a column from a table.
SAMPLED_LINES = 1000
# An error quotes at most this many characters of a line.
MAX_QUOTED = 40
# Fortran allows an exponent without its E, so it would read the month 1955-01 as 195.5. The first
# pattern finds such months. The second finds every whole number with such an exponent.
YEAR_AND_MONTH = "[0-9]+-[0-9]+"
BARE_EXPONENT = "[-+]?[0-9]+[-+][0-9]+"


def clean_entry(line: str) -> str:
    """Return a line's text without blanks or a final comma, in the plain spelling of numbers."""
    return line.strip().removesuffix(",").strip().translate(SPELLINGS)


def is_number(entry: str) -> bool:
    return parse_real(entry) is not None and not re.fullmatch(YEAR_AND_MONTH, entry)


def is_bare(lines: Sequence[str]) -> bool:
    """Return whether these lines are meant as a bare column, even if some have typing errors.

    With a title, header or comment they are a table. Otherwise at least half must be numbers, so
    that a column with a wrong line gets an error about that line.
    """
    entries = [clean_entry(line) for line in lines[:SAMPLED_LINES] if line.strip()]
    if not entries:
        return False
    if any(line.lstrip().startswith("#") for line in lines):
        return False
    first = entries[0]
    starts_with_value = (
        parse_real(first) is not None
        or is_missing(first)
        or (is_mistyped(first) and not first[0].isalpha())
    )
    numbers = sum(map(is_number, entries))
    return starts_with_value and 2 * numbers >= len(entries)


def parse_value(line: str, source: str, line_number: int) -> float:
    """Return the number on a line. All else is an error, as this format has no gaps."""
    entry = clean_entry(line)
    value = parse_real(entry)
    if value is None or not math.isfinite(value) or re.fullmatch(BARE_EXPONENT, entry):
        raise InputError(
            f"{source}, line {line_number}: {line.strip()[:MAX_QUOTED]!r} is not a number\n"
            "A bare column has one number per line and no gaps; "
            "for gaps, use a table with a time column."
        )
    return value


def parse_column(lines: Sequence[str], source: str, count: int, warnings: list[str]) -> Series:
    """Return the first `count` values as a series without times. Blank lines are skipped."""
    values: list[float] = []
    line_numbers = []
    for line_number, line in enumerate(lines, 1):
        if len(values) == count:
            break
        if line.strip():
            values.append(parse_value(line, source, line_number))
            line_numbers.append(line_number)
    timeline = Timeline.of_rows(len(values))
    series = Series(source, "value", timeline, np.array(values), np.array(line_numbers))
    for code, row in find_suspected_codes(series.values):
        warnings.append(
            f"{source}, line {line_numbers[row]}: {code:.10g} looks like a code for a missing "
            "value; see --missing"
        )
    return series
