"""GHCN-Daily .dly files: a line for each month and element, with 31 values and their flags."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from trendtools.dated import dates
from trendtools.errors import InputError
from trendtools.formats.tables.rows import Body, Column

RECORD = re.compile(r"([A-Z0-9-]{11})([0-9]{4})(0[1-9]|1[0-2])([A-Z0-9]{4})(?=[ 0-9-]{4}[0-9])")
FIRST_DAY, DAY_WIDTH, VALUE_WIDTH = 21, 8, 5
QUALITY_FLAG = 6
MISSING = -9999
UNITS = {"PRCP": "0.1 mm", "SNOW": "mm", "SNWD": "mm"} | dict.fromkeys(
    ("TMAX", "TMIN", "TAVG", "TOBS"), "0.1 °C"
)


def is_ghcn(lines: Sequence[str]) -> bool:
    first = next((line for line in lines if line.strip()), "")
    return bool(RECORD.match(first)) and len(first) > FIRST_DAY + 27 * DAY_WIDTH


def read_ghcn(lines: Sequence[str], source: str) -> tuple[Body, Counter[str]]:
    """A row for each day and a column for each element; and how many values failed a check."""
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
        records[found[4]][month] = list(map(int, cells))
        flags = line[FIRST_DAY + QUALITY_FLAG :: DAY_WIDTH]
        failed[found[4]] += len(flags) - flags.count(" ")
    year, month_number = np.repeat([key[1:] for key in months], 31, axis=0).T.astype(float)
    days = dates.from_parts(year, month_number, np.tile(np.arange(1.0, 32), len(months)))
    real = ~np.isnat(days)
    columns: list[Column] = [np.datetime_as_string(days[real], "D").tolist()]
    for by_month in records.values():
        values = np.full((len(months), 31), np.nan)
        values[list(by_month)] = list(by_month.values())
        columns.append(np.where(values == MISSING, np.nan, values).ravel()[real])
    columns.append(np.repeat([key[0] for key in months], 31)[real].tolist())
    units = ["", *(UNITS.get(element, "") for element in records), ""]
    names = ["date", *records, "station"]
    return Body(columns, np.repeat(numbers, 31)[real], names, units=units), failed
