"""Reading a column as the values of a series: its codes for missing values, marks and scale."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trendtools.arrays import LARGEST, Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.tables import numbers
from trendtools.formats.tables.table import Table
from trendtools.series.missing_codes import is_plain_code, suspected_codes
from trendtools.series.series import direction_warnings
from trendtools.series.time_names import folded

NAMES_A_DAY = re.compile(r"(?<![a-z])(doy|[yj]?day|date|dag|datum|tag|julian)(?![a-z])|dayofyear")
# Days of the year lie on both sides of New Year if no value falls in so long a stretch between.
EMPTY_STRETCH = 120
FACTOR_OF_UNITS = re.compile(r"([0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?) +(.+)")


class ColumnValues(NamedTuple):
    """A column's numbers, with NaN where missing.

    Attributes
    ----------
    sides
        -1 where the true value lies below the one given, 1 where above, and else 0.
    codes_met
        How often each code for a missing value was found.
    marked
        The number of values that had a mark, such as the star of 16.1*.
    """

    values: Floats
    sides: Floats | None = None
    codes_met: Mapping[float, int] = {}
    marked: int = 0

    def only(self, rows: Integers) -> "ColumnValues":
        return ColumnValues(self.values[rows], None if self.sides is None else self.sides[rows])


def declared_codes(table: Table) -> list[float]:
    """Return the numbers that the user or the file declares as missing."""
    spelt = (code.translate(numbers.SPELLINGS).replace(",", ".") for code in table.options.missing)
    given = (numbers.parse_number(code, ".") for code in spelt)
    codes = [code for code in given if code is not None]
    return [*codes, *table.provenance.codes] if table.options.finds_codes else codes


def read_values(table: Table, column: int, warnings: list[str]) -> ColumnValues:
    try:
        values, marked = table.parse(column)
    except InputError as error:
        raise table.error(error.index, str(error), column) from None
    met = {}
    for code in declared_codes(table):
        if count := int(np.count_nonzero(values == code)):
            met[code] = count
            values = np.where(values == code, np.nan, values)
    if (is_huge := np.abs(values) > LARGEST).any():
        fault = f"the value is infinite or beyond {LARGEST:g}"
        advice = "change its units, or declare it with --missing"
        raise table.error(int(is_huge.argmax()), f"{fault}; {advice}", column)
    for code, row in suspected_codes(values) if table.options.finds_codes else ():
        remark = f"{code:.10g} looks like a code for a missing value"
        if is_plain_code(code):
            met[code] = int(np.count_nonzero(values == code))
            values = np.where(values == code, np.nan, values)
            remark += f", so it counts as one ({met[code]} in all); --missing none keeps it"
        else:
            remark += f"; if so, give --missing {code:.10g}"
        warnings.append(table.remark(row, remark, column))
    details = ", ".join(filter(None, [table.provenance.meanings.get(column), *table.options.where]))
    named = table.names[column] + (f" ({details})" if details else "")
    warnings += [table.remark(None, text) for text in direction_warnings(named, values)]
    warnings += [table.remark(None, text, column) for text in mark_notes(table, column, marked)]
    return ColumnValues(values, None, met, len(marked))


def mark_notes(table: Table, column: int, marked: list[str]) -> list[str]:
    notes = []
    if traces := sum(cell in numbers.TRACES for cell in marked):
        notes.append(f"a trace counts as 0 ({traces} in all)")
    if others := [cell for cell in marked if cell not in numbers.TRACES]:
        notes.append(f"marked values such as {others[0]} count as they are ({len(others)} in all)")
    if failed := table.provenance.failed.get(table.names[column]):
        notes.append(f"values that failed a quality check count as missing ({failed} in all)")
    return notes


def unwrap_days(table: Table, column: int, values: Floats, warnings: list[str]) -> Floats:
    """Count on past 365 where days of the year, such as those of first ice, straddle New Year."""
    name = re.sub("(?<=[a-z])(?=[A-Z])", " ", table.names[column])
    if not NAMES_A_DAY.search(folded(name)) or re.search(r"(per|/)[ _]?day", folded(name)):
        return values
    days = np.unique(values[~np.isnan(values)])
    if len(days) < 3 or days[0] < 0 or days[-1] > 366:
        return values
    gaps = np.diff(days)
    across_new_year = days[0] + 365 - days[-1]
    if gaps.max() < max(EMPTY_STRETCH, 2 * across_new_year):
        return values
    is_early = values <= days[gaps.argmax()]
    remark = (
        "the days lie on both sides of New Year, so they are unwrapped: "
        f"365 is added to those up to {days[gaps.argmax()]:g} ({is_early.sum()} in all)"
    )
    warnings.append(table.remark(None, remark, column))
    return np.where(is_early, values + 365, values)


def scaled_units(units: str, scale: float) -> str:
    """Return the units of values that were multiplied: 0.1 mm times 0.1 gives mm."""
    if not units or scale == 1:
        return units
    found = FACTOR_OF_UNITS.fullmatch(units)
    factor = (float(found[1]) if found else 1.0) / scale
    bare = found[2] if found else units
    return bare if np.isclose(factor, 1) else f"{factor:.6g} {bare}"
