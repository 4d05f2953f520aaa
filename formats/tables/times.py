"""From a table's time columns to each row's time."""

from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated import dates
from trendtools.dated.placing import Stamps
from trendtools.errors import InputError
from trendtools.formats.tables import roles
from trendtools.formats.tables.table import Table, folded


def part_numbers(table: Table, column: int) -> Floats:
    """Months or quarters, as numbers or by name."""
    if table.is_numeric(column):
        return table.raw_numbers(column)
    names = (cell.upper().lstrip("QK") if len(cell) == 2 else cell for cell in table.text(column))
    return np.array(
        [int(name) if name in "1234" and name else dates.month_number(name) for name in names],
        dtype=float,
    )


def looks_like_serials(name: str, numbers: Floats) -> bool:
    """Dates that lost their cell format: days since 1900, too large to be years."""
    return (
        bool(roles.CALENDAR_DATE.fullmatch(folded(name)))
        and 3000 < numbers.min() <= numbers.max() < 100_000
    )


def read_stamps(table: Table, columns: Sequence[int]) -> dict[str, Stamps]:
    """Each row's time, under every reading of day and month that gives real dates."""
    first = columns[0]
    readings: dict[str, Stamps]
    if len(columns) > 1:
        year, month = table.raw_numbers(first), part_numbers(table, columns[1])
        if roles.QUARTER.fullmatch(folded(table.names[columns[1]])):
            month = 3 * month - 2
        day = table.raw_numbers(columns[2]) if len(columns) > 2 else np.ones(len(year))
        readings = {"": dates.from_parts(year, month, day)}
    elif table.is_numeric(first):
        numbers = table.raw_numbers(first)
        if not (np.abs(numbers) < 1e15).all():
            raise table.error(
                int((np.abs(numbers) < 1e15).argmin()), "the time is missing or infinite", first
            )
        moments = dates.from_digits(numbers)
        if moments is None and looks_like_serials(table.names[first], numbers):
            moments = np.datetime64("1899-12-30", "s") + np.rint(numbers * 86400).astype(
                "timedelta64[s]"
            )
            table.warnings.append(
                f"{table.source}: {table.names[first]} is read as a spreadsheet's day numbers, "
                f"so {numbers[0]:.10g} is {moments[0].astype('datetime64[D]')}"
            )
        readings = {"": numbers if moments is None else moments}
    else:
        try:
            readings = dict(dates.from_text(table.text(first)))
        except InputError as error:
            raise table.error(error.index, str(error), first) from None
    if table.options.dates in readings:
        readings = {"": readings[table.options.dates]}
    faults = {order: np.isnan(stamps) for order, stamps in readings.items()}
    if all(fault.any() for fault in faults.values()):
        row = int(min(faults.values(), key=np.sum).argmax())
        written = "-".join(table.text(column)[row] for column in columns)
        raise table.error(row, f"{written!r} is not a date in the calendar", first)
    return {order: stamps for order, stamps in readings.items() if not faults[order].any()}
