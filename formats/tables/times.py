"""From a table's time columns to each row's time."""

import re
from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated import dates
from trendtools.dated.placing import Stamps
from trendtools.errors import InputError
from trendtools.formats.tables import vocabulary
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.vocabulary import folded

CLOCK = re.compile(r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))? ?([AP]M)?", re.IGNORECASE)
PART = re.compile(r"([QKM])([0-9]{1,2})", re.IGNORECASE)
YEAR_PAIR = re.compile(r"([12][0-9]{3}) ?[-/\u2013] ?([0-9]{2}|[12][0-9]{3})")
INITIALS = "DJFMAMJJASONDJ"
SEASONS = {INITIALS[month - 1 : month + 2]: month for month in range(1, 13)}


def month_in(cell: str) -> int | None:
    """From a name, Q3, M07, or a season such as DJF, which is its middle month."""
    if found := PART.fullmatch(cell):
        return int(found[2]) if found[1].upper() == "M" else 3 * int(found[2]) - 2
    return SEASONS.get(cell.upper()) or (dates.month_number(cell) if cell.isalpha() else None)


def time_numbers(table: Table, column: int) -> Floats:
    """A time cannot be missing, so --missing is no way on here."""
    try:
        return table.raw_numbers(column)
    except InputError as error:
        raise InputError(str(error).partition(", or give --missing")[0]) from None


def month_numbers(table: Table, column: int) -> Floats:
    if not table.is_numeric(column):
        months = {cell: month_in(cell) for cell in set(table.text(column))}
        return np.array([months[cell] for cell in table.text(column)], dtype=float)
    numbers = time_numbers(table, column)
    return 3 * numbers - 2 if vocabulary.QUARTER.fullmatch(folded(table.names[column])) else numbers


def clock_seconds(cell: str) -> float:
    found = CLOCK.fullmatch(cell)
    parts = dict(zip(("hour", "minute", "second", "half"), found.groups(""))) if found else None
    return dates.clock_seconds(parts) if parts else np.nan


def seconds_of_day(table: Table, columns: Sequence[int]) -> Floats | float:
    """From a column of clock times, or from those of the hour and perhaps the minute."""
    if not columns:
        return 0.0
    if not table.is_numeric(columns[0]):
        seconds = {cell: clock_seconds(cell) for cell in set(table.text(columns[0]))}
        return np.array([seconds[cell] for cell in table.text(columns[0])])
    hours = time_numbers(table, columns[0])
    minutes = time_numbers(table, columns[1]) if len(columns) > 1 else np.zeros(len(hours))
    if np.nanmax(hours, initial=0) > 100:
        hours, minutes = hours // 100, hours % 100
    valid = (hours >= 0) & (hours <= 24) & (minutes >= 0) & (minutes < 60)
    return np.where(valid, 3600 * hours + 60 * minutes, np.nan)


def later_by(moments: Stamps, seconds: Floats | float) -> dates.Dates:
    shifted = moments.astype("datetime64[s]") + np.nan_to_num(seconds).astype("timedelta64[s]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "s"), shifted)


def from_year_and_parts(table: Table, columns: Sequence[int]) -> dates.Dates:
    year, ones = time_numbers(table, columns[0]), np.ones(len(table.lines))
    if folded(table.names[columns[0]]) == "yy" and (short := year < 100).any():
        fault = "the year does not say its century; save the years with four digits"
        raise table.error(int(short.argmax()), fault, columns[0])
    if vocabulary.DAY_OF_YEAR.fullmatch(folded(table.names[columns[1]])):
        day, first = time_numbers(table, columns[1]), dates.from_parts(year, ones, ones)
        moments = later_by(first, np.where(np.abs(day) < 400, np.rint(86400 * (day - 1)), np.nan))
        in_year = moments.astype("datetime64[Y]") == first.astype("datetime64[Y]")
        moments = np.where(in_year, moments, np.datetime64("NaT", "s"))
        return later_by(moments, seconds_of_day(table, columns[2:]))
    day = time_numbers(table, columns[2]) if len(columns) > 2 else ones
    seconds = seconds_of_day(table, columns[3:])
    return dates.from_parts(year, month_numbers(table, columns[1]), day, seconds)


def looks_like_serials(name: str, numbers: Floats) -> bool:
    """Dates that lost their cell format: days since 1900, too large to be years."""
    is_named = bool(vocabulary.CALENDAR_DATE.fullmatch(folded(name)))
    return is_named and 3000 < numbers.min() <= numbers.max() < 100_000


def from_numbers(table: Table, column: int) -> Stamps:
    numbers = time_numbers(table, column)
    if not (usable := np.abs(numbers) < 1e15).all():
        raise table.error(int(usable.argmin()), "the time is missing or infinite", column)
    moments = dates.from_digits(numbers)
    if moments is None and looks_like_serials(table.names[column], numbers):
        seconds = np.rint(numbers * 86400).astype("timedelta64[s]")
        moments = np.datetime64("1899-12-30", "s") + seconds
        table.warnings.append(
            f"{table.source}: {table.names[column]} is read as a spreadsheet's day numbers, "
            f"so {numbers[0]:.10g} is {moments[0].astype('datetime64[D]')}"
        )
    return numbers if moments is None else moments


def year_pairs(cells: Sequence[str]) -> Floats | None:
    """Seasons and fiscal years such as 2019/20, each as the year in which it ends."""
    years = []
    for cell in cells:
        found = YEAR_PAIR.fullmatch(cell)
        if not found or not str(int(found[1]) + 1).endswith(found[2]):
            return None
        years.append(int(found[1]) + 1.0)
    return np.array(years) if len(set(years)) > 1 else None


def from_one_column(table: Table, column: int) -> dict[str, Stamps]:
    if table.is_numeric(column):
        return {"": from_numbers(table, column)}
    cells = table.text(column)
    if (years := year_pairs(cells)) is not None:
        table.warnings.append(f"{table.source}: {cells[0]} counts as {years[0]:.0f}, and so on")
        return {"": years}
    try:
        return dict(dates.from_text(cells))
    except InputError as error:
        raise table.error(error.index, str(error), column) from None


def read_stamps(table: Table, columns: Sequence[int]) -> dict[str, Stamps]:
    """Each row's time, under every reading of day and month that gives real dates.

    `columns` are a time; or a date and its clock; or a year and its parts, largest first.
    """
    first = columns[0]
    readings = from_one_column(table, first)
    if len(columns) > 1 and all(stamps.dtype.kind == "M" for stamps in readings.values()):
        seconds = seconds_of_day(table, columns[1:])
        readings = {order: later_by(stamps, seconds) for order, stamps in readings.items()}
    elif len(columns) > 1:
        readings = {"": from_year_and_parts(table, columns)}
    if table.options.dates in readings:
        readings = {"": readings[table.options.dates]}
    faults = {order: np.isnan(stamps) for order, stamps in readings.items()}
    if all(fault.any() for fault in faults.values()):
        row = int(min(faults.values(), key=np.sum).argmax())
        written = "-".join(table.text(column)[row] for column in columns)
        raise table.error(row, f"{written!r} is not a date in the calendar", first)
    return {order: stamps for order, stamps in readings.items() if not faults[order].any()}
