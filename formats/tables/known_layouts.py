"""Layouts that the general rules cannot read: Fortran formats, GHCN-Daily and NOAA PSL."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.tables.rows import Body, Column
from trendtools.formats.tables.splitting import is_comment
from trendtools.series import dates

RECORD = re.compile(r"([A-Z0-9-]{11})([0-9]{4})(0[1-9]|1[0-2])([A-Z0-9]{4})(?=[ 0-9-]{4}[0-9])")
FIRST_DAY, DAY_WIDTH, VALUE_WIDTH = 21, 8, 5
QUALITY_FLAG = 6
MISSING = -9999
UNITS = {"PRCP": "0.1 mm", "SNOW": "mm", "SNWD": "mm"} | dict.fromkeys(
    ("TMAX", "TMIN", "TAVG", "TOBS"), "0.1 °C"
)

# Fixed widths let a negative number touch the one before.
WORD = re.compile(r"-?[^\s-]+(?:(?<=[eE])-[0-9]+)?")


class Recognised(NamedTuple):
    """`codes` mark missing values. `failed` counts each column's values that failed a check."""

    body: Body
    codes: Sequence[float] = ()
    failed: Mapping[str, int] | None = None


def read_fixed(lines: Sequence[str], format: str, source: str) -> Body:
    """Read fixed columns. Lines that do not fit are skipped at the ends and refused between."""
    from trendtools.formats.fortran.grammar import EndOfFileError, FortranError
    from trendtools.formats.fortran.reading import Reader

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


def read_ghcn(lines: Sequence[str], source: str) -> Recognised | None:
    """Read a table of days and elements. A value that failed a quality check is missing."""
    first = next((line for line in lines if line.strip()), "")
    if not RECORD.match(first) or len(first) <= FIRST_DAY + 27 * DAY_WIDTH:
        return None
    months: dict[tuple[str, int, int], int] = {}
    numbers, failed = list[int](), Counter[str]()
    records: dict[str, dict[int, list[int]]] = {}
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        found, starts = RECORD.match(line), range(FIRST_DAY, FIRST_DAY + 31 * DAY_WIDTH, DAY_WIDTH)
        cells = [line[start : start + VALUE_WIDTH] for start in starts]
        if not found or not all(
            re.fullmatch(" *-?[0-9]+", cell) and len(cell) == 5 for cell in cells
        ):
            raise InputError(f"{source}, line {number}: this is no record of a GHCN-Daily file")
        month = months.setdefault((found[1], int(found[2]), int(found[3])), len(months))
        if month == len(numbers):
            numbers.append(number)
        if month in records.setdefault(found[4], {}):
            raise InputError(f"{source}, line {number}: {found[4]} is given twice for this month")
        values = list(map(int, cells))
        flags = line[FIRST_DAY + QUALITY_FLAG :: DAY_WIDTH].ljust(31)
        kept = [value if flag == " " else MISSING for value, flag in zip(values, flags)]
        records[found[4]][month] = kept
        failed[found[4]] += kept.count(MISSING) - values.count(MISSING)
    year, month_number = np.repeat([key[1:] for key in months], 31, axis=0).T.astype(float)
    days = dates.from_parts(year, month_number, np.tile(np.arange(1.0, 32), len(months)))
    real = ~np.isnat(days)
    columns: list[Column] = [np.datetime_as_string(days[real], "D").tolist()]
    for by_month in records.values():
        table = np.full((len(months), 31), np.nan)
        table[list(by_month)] = list(by_month.values())
        columns.append(np.where(table == MISSING, np.nan, table).ravel()[real])
    columns.append(np.repeat([key[0] for key in months], 31)[real].tolist())
    units = ["", *(UNITS.get(element, "") for element in records), ""]
    names = ["date", *records, "station"]
    return Recognised(Body(columns, np.repeat(numbers, 31)[real], names, units=units), (), failed)


def read_psl(lines: Sequence[str], source: str) -> Recognised | None:
    """Read a NOAA PSL series, which has its years above it and its missing code below."""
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
    body = Body([months, values], np.array(numbers), ["month", "value"], warnings=cut)
    return Recognised(body, codes)


# Each returns None for any other file.
OWN_LAYOUTS = {"GHCN-Daily": read_ghcn, "NOAA PSL": read_psl}
# The first word of a logger's file, and the index of its names among the lines that are not empty.
HEADER_LINES = {"TOA5": 1, "TOACI1": 1}
