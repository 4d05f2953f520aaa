"""NOAA PSL's monthly series: a range of years, a row for each year, and then the missing code."""

import re
from collections.abc import Sequence

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.tables.rows import Body

# Fixed widths let a negative number touch the one before.
WORD = re.compile(r"-?[^\s-]+(?:(?<=[eE])-[0-9]+)?")


def read_psl(lines: Sequence[str], source: str) -> tuple[Body, list[float]] | None:
    """The series and its missing code, or None for any other file."""
    filled = [(number, line) for number, line in enumerate(lines[:3000], 1) if line.strip()]
    span = re.fullmatch(r"\s*([0-9]{3,4})\s+([0-9]{3,4})\s*", filled[0][1]) if filled else None
    if not span or len(filled) < 2 or len(row := WORD.findall(filled[1][1])) != 13:
        return None
    first, last = int(span[1]), int(span[2])
    if row[0] != span[1] or last < first:
        return None
    months, values, numbers = [], [], []
    for year, (number, line) in zip(range(first, last + 1), filled[1:]):
        row = WORD.findall(line)
        if len(row) != 13 or row[0] != str(year):
            raise InputError(
                f"{source}, line {number}: the year {year} and 12 values should be here"
            )
        months += [f"{year:04d}-{month:02d}" for month in range(1, 13)]
        values += row[1:]
        numbers += [number] * 12
    after = [(number, line.split()) for number, line in filled[last - first + 2 :]]
    if after and len(after[0][1]) == 13 and after[0][1][0] == str(last + 1):
        raise InputError(
            f"{source}, line {after[0][0]}: the first line says that {last} is the last year"
        )
    codes = (
        [float(after[0][1][0])]
        if after and re.fullmatch(r"-?[0-9]+\.?[0-9]*", after[0][1][0])
        else []
    )
    cut = () if after else ("the file ends before its missing code, so it may be cut short",)
    return Body([months, values], np.array(numbers), ["month", "value"], warnings=cut), codes
