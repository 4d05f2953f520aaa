"""From a table's time columns to a timeline, and each row's place on it."""

from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.dated import dates, placing
from trendtools.dated.placing import Placement, Stamps
from trendtools.dated.timeline import Timeline, number_label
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


def place(table: Table, columns: Sequence[int], stamps: Stamps, rows: Integers) -> Placement:
    stamps, rows = placing.in_order(stamps, rows)

    def written(position: int) -> str:
        if stamps.dtype.kind == "f":
            return number_label(float(stamps[position]))
        return "-".join(table.text(column)[rows[position]] for column in columns)

    repeated = placing.repeats(stamps)
    if len(repeated):
        earlier = int(repeated[0])
        hint = (
            "; if year and month have a column each, give --time YEAR,MONTH"
            if len(repeated) > len(rows) / 2
            else ""
        )
        message = (
            f"the time {written(earlier)} is repeated from line {table.lines[rows[earlier]]}{hint}"
        )
        raise table.error(int(rows[earlier + 1]), message)
    named_year = bool(roles.YEAR.fullmatch(folded(table.names[columns[0]])))
    try:
        found = placing.on_grid(stamps, rows, table.options.step, named_year)
    except InputError as error:
        if error.index is None:
            raise table.error(None, f"from time {written(0)} to {written(-1)}: {error}") from None
        raise table.error(
            int(rows[error.index]), f"the time {written(error.index)} {error}"
        ) from None
    name = table.headings[columns[0]] if len(columns) == 1 else ""
    return found._replace(timeline=found.timeline._replace(name=name or "time"))


def place_rows(
    table: Table, columns: Sequence[int], readings: dict[str, Stamps], rows: Integers | None = None
) -> Placement:
    """Place all rows, or the given ones.

    Where day and month could swap, the fuller grid settles it.
    """
    rows = np.arange(len(table.lines)) if rows is None else rows
    if not columns:
        return Placement.as_given(Timeline.of_rows(len(rows)), rows)
    placements, errors = [], []
    for stamps in readings.values():
        try:
            placements.append(place(table, columns, stamps, rows))
        except InputError as error:
            errors.append(error)
    if not placements:
        raise errors[0]
    best, *others = sorted(placements, key=lambda placement: len(placement.timeline.values))
    for other in others:
        settled = len(other.timeline.values) > 2 * len(best.timeline.values)
        if not settled and not np.array_equal(other.timeline.values, best.timeline.values):
            example = table.text(columns[0])[rows[-1]]
            message = (
                f"{example!r} may have the day or the month first; give --dates dmy or --dates mdy"
            )
            raise table.error(int(rows[-1]), message, columns[0])
    return best
