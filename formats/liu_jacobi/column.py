"""AVWINDE.DAT and its like: one number on each line, and nothing else."""

import math
import re
from collections.abc import Sequence

import numpy as np

from trendtools.dated.series import Series
from trendtools.dated.timeline import Timeline
from trendtools.errors import InputError
from trendtools.formats.fortran.numbers import parse_real
from trendtools.formats.tables.numbers import SPELLINGS, is_missing, is_mistyped
from trendtools.formats.tables.sentinels import suspected_codes

DEFAULT_INPUT = "AVWINDE.DAT"
DEFAULT_FIRST_YEAR = 1960


def entry(line: str) -> str:
    return line.strip().removesuffix(",").strip().translate(SPELLINGS)


def is_bare(lines: Sequence[str]) -> bool:
    """Whether this is meant as a bare column, slips included.

    With a title, header or comment it is a table.
    """
    entries = [entry(line) for line in lines[:1000] if line.strip()]
    if not entries or any(line.lstrip().startswith("#") for line in lines):
        return False
    first = entries[0]
    starts_well = (
        parse_real(first) is not None
        or is_missing(first)
        or (is_mistyped(first) and not first[0].isalpha())
    )
    # 1955-01 would read as a number with a bare exponent.
    numbers = sum(
        parse_real(text) is not None and not re.fullmatch("[0-9]+-[0-9]+", text) for text in entries
    )
    return starts_well and 2 * numbers >= len(entries)


def parse_column(lines: Sequence[str], source: str, count: int, warnings: list[str]) -> Series:
    """The first `count` values."""
    values: list[float] = []
    numbers = []
    for number, line in enumerate(lines, 1):
        if len(values) == count:
            break
        if line.strip():
            value = parse_real(entry(line))
            if (
                value is None
                or not math.isfinite(value)
                or re.fullmatch("[-+]?[0-9]+[-+][0-9]+", entry(line))
            ):
                raise InputError(
                    f"{source}, line {number}: {line.strip()[:40]!r} is not a number\n"
                    "A bare column has one number per line and no gaps; "
                    "for gaps, use a table with a time column."
                )
            values.append(value)
            numbers.append(number)
    series = Series(
        source, "value", Timeline.of_rows(len(values)), np.array(values), np.array(numbers)
    )
    for code, row in suspected_codes(series.values):
        warnings.append(
            f"{source}, line {numbers[row]}: {code:.10g} looks like a code for a missing value; "
            "see --missing"
        )
    return series
