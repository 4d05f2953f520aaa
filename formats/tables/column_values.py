"""Reading a column as the values of a series, with its codes for missing values and its marks.

`extraction` calls `read_values` for each column that a run uses. The values are still in the order
of the file's rows.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trendtools.arrays import LARGEST, Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.tables import numbers
from trendtools.formats.tables.table import Table
from trendtools.series.missing_codes import find_suspected_codes, is_plain_code
from trendtools.series.series import direction_warnings
from trendtools.series.time_names import fold_name

NAMES_A_DAY = re.compile(r"(?<![a-z])(doy|[yj]?day|date|dag|datum|tag|julian)(?![a-z])|dayofyear")
NAMES_A_DAILY_RATE = re.compile(r"(per|/)[ _]?day")
# Days of the year lie on both sides of New Year if no value falls in a stretch of so many days
# within the year. That stretch must also be so many times the gap across New Year.
MIN_EMPTY_DAYS = 120
MIN_GAP_RATIO = 2
# Two days have only one gap between them, which is too little evidence.
MIN_DISTINCT_DAYS = 3
UNITS_WITH_FACTOR = re.compile(r"(?P<factor>[0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?) +(?P<unit>.+)")


class ColumnValues(NamedTuple):
    """A column's numbers, with NaN where missing.

    Attributes
    ----------
    sides
        -1 where the true value lies below the one given, 1 where above, and else 0. It is None for
        a column with no non-detects.
    code_counts
        How often each code for a missing value was found.
    marked_count
        The number of values that had a mark, such as the star of 16.1*.
    """

    values: Floats
    sides: Floats | None = None
    code_counts: Mapping[float, int] = {}
    marked_count: int = 0

    def only(self, rows: Integers) -> "ColumnValues":
        """Return the values and sides of some rows, without the counts of the whole column."""
        sides = None if self.sides is None else self.sides[rows]
        return ColumnValues(self.values[rows], sides)


def list_declared_codes(table: Table) -> list[float]:
    """Return the numbers that the user or the file declares as missing."""
    codes = []
    for word in table.options.missing:
        code = numbers.parse_number(word.translate(numbers.SPELLINGS).replace(",", "."), ".")
        if code is not None:
            codes.append(code)
    if table.options.finds_codes:
        codes += table.provenance.codes
    return codes


def read_values(table: Table, column: int, warnings: list[str]) -> ColumnValues:
    """Return the numbers of a column, with NaN for every code that means a missing value.

    A code that nobody declared counts too if it is unmistakable. A doubtful one only draws a
    warning.
    """
    try:
        values, marked = table.parse(column)
    except InputError as error:
        raise table.error(error.index, str(error), column) from None
    code_counts = {}
    for code in list_declared_codes(table):
        is_code = values == code
        if is_code.any():
            code_counts[code] = int(np.count_nonzero(is_code))
            values = np.where(is_code, np.nan, values)
    refuse_huge_values(table, column, values)

    suspects = find_suspected_codes(values) if table.options.finds_codes else ()
    for code, row in suspects:
        warning = f"{code:.10g} looks like a code for a missing value"
        if is_plain_code(code):
            is_code = values == code
            code_counts[code] = int(np.count_nonzero(is_code))
            values = np.where(is_code, np.nan, values)
            warning += (
                f", so it counts as one ({code_counts[code]} in all); --missing none keeps it"
            )
        else:
            warning += f"; if so, give --missing {code:.10g}"
        warnings.append(table.remark(row, warning, column))

    for warning in direction_warnings(describe_quantity(table, column), values):
        warnings.append(table.remark(None, warning))
    warnings += mark_warnings(table, column, marked)
    return ColumnValues(values, code_counts=code_counts, marked_count=len(marked))


def refuse_huge_values(table: Table, column: int, values: Floats) -> None:
    is_huge = np.abs(values) > LARGEST
    if is_huge.any():
        fault = f"the value is infinite or beyond {LARGEST:g}"
        advice = "change its units, or declare it with --missing"
        raise table.error(int(is_huge.argmax()), f"{fault}; {advice}", column)


def describe_quantity(table: Table, column: int) -> str:
    """Return a column's name with its long name and any --where, which may say what it measures."""
    name = table.names[column]
    long_name = table.provenance.meanings.get(column)
    details = ", ".join(filter(None, [long_name, *table.options.where]))
    return f"{name} ({details})" if details else name


def mark_warnings(table: Table, column: int, marked: list[str]) -> list[str]:
    """Say how traces, other `marked` cells and values that failed a quality check were read."""
    warnings = []
    trace_count = sum(cell in numbers.TRACES for cell in marked)
    if trace_count:
        warnings.append(f"a trace counts as 0 ({trace_count} in all)")
    others = [cell for cell in marked if cell not in numbers.TRACES]
    if others:
        warnings.append(
            f"marked values such as {others[0]} count as they are ({len(others)} in all)"
        )
    failed = table.provenance.failed.get(table.names[column])
    if failed:
        warnings.append(f"values that failed a quality check count as missing ({failed} in all)")
    return [table.remark(None, warning, column) for warning in warnings]


def unwrap_days(table: Table, column: int, values: Floats, warnings: list[str]) -> Floats:
    """Add 365 to the early days where days of the year lie on both sides of New Year.

    Otherwise first ice on day 2 would count as far earlier than first ice on day 360. Any column
    that does not hold such days is returned unchanged.
    """
    # A name such as IceDay is split at its capitals.
    name = fold_name(re.sub("(?<=[a-z])(?=[A-Z])", " ", table.names[column]))
    if not NAMES_A_DAY.search(name) or NAMES_A_DAILY_RATE.search(name):
        return values
    days = np.unique(values[~np.isnan(values)])
    if len(days) < MIN_DISTINCT_DAYS or days[0] < 0 or days[-1] > 366:
        return values
    gaps = np.diff(days)
    new_year_gap = days[0] + 365 - days[-1]
    if gaps.max() < max(MIN_EMPTY_DAYS, MIN_GAP_RATIO * new_year_gap):
        return values
    last_early_day = days[gaps.argmax()]
    is_early = values <= last_early_day
    warning = (
        "the days lie on both sides of New Year, so they are unwrapped: "
        f"365 is added to those up to {last_early_day:g} ({is_early.sum()} in all)"
    )
    warnings.append(table.remark(None, warning, column))
    return np.where(is_early, values + 365, values)


def scale_units(units: str, scale: float) -> str:
    """Return the units of values that were multiplied by `scale`: 0.1 mm with 0.1 gives mm."""
    if not units or scale == 1:
        return units
    factor = 1.0
    match = UNITS_WITH_FACTOR.fullmatch(units)
    if match:
        factor = float(match["factor"])
        units = match["unit"]
    factor /= scale
    if np.isclose(factor, 1):
        return units
    return f"{factor:.6g} {units}"
