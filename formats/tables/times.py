"""Reading the time of each row from one or more columns."""

import re
from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.system import quoted
from trendtools.formats.tables import date_patterns, vocabulary
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.vocabulary import folded
from trendtools.series import dates
from trendtools.series.spacing import Stamps

CLOCK = re.compile(r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))? ?([AP]M)?", re.IGNORECASE)
PART = re.compile(r"([QKM])([0-9]{1,2})", re.IGNORECASE)
YEAR_PAIR = re.compile(r"([12][0-9]{3}) ?[-/\u2013] ?([0-9]{2}|[12][0-9]{3})")
GROUPED_YEAR = re.compile(r"[12][,.][0-9]{3}")
INITIALS = "DJFMAMJJASONDJ"
SEASONS = {INITIALS[month - 1 : month + 2]: month for month in range(1, 13)}


def month_in(cell: str) -> int | None:
    """Read a month from a name, Q3, M07, or a season such as DJF (its middle month)."""
    if found := PART.fullmatch(cell):
        return int(found[2]) if found[1].upper() == "M" else 3 * int(found[2]) - 2
    return SEASONS.get(cell.upper()) or (dates.month_number(cell) if cell.isalpha() else None)


def time_numbers(table: Table, column: int) -> Floats:
    """Read a column of times as numbers. A time cannot be missing, so no code applies."""
    try:
        return table.raw_numbers(column)
    except InputError as error:
        raise InputError(str(error).partition(", or give --missing")[0]) from None


def year_numbers(table: Table, column: int) -> Floats:
    """Return a column of times. Years lose their thousands separator, and gain their century."""
    name, cells = folded(table.headings[column]), table.columns[column]
    if (grouped := grouped_years(table, column, len(cells))) is not None:
        return grouped
    numbers = time_numbers(table, column)
    if not (vocabulary.YEAR.fullmatch(name) and np.isin(numbers, np.arange(100)).any()):
        return numbers
    years = dates.with_century(numbers)
    wraps = (np.abs(np.diff(numbers)) > 90).any() and np.abs(np.diff(years)).max() < 10
    if not (wraps or name in ("yy", "jj")):
        return numbers
    warn_of_century(table, years.min(), years.max())
    return years


def grouped_years(table: Table, column: int, count: int) -> Floats | None:
    """Return the first `count` cells as years, if they are written like 1,991."""
    is_named = bool(vocabulary.YEAR.fullmatch(folded(table.headings[column])))
    cells = table.columns[column][:count]
    if isinstance(cells, np.ndarray):
        scaled = 1000 * cells.clip(0, 3)
        years = np.rint(scaled)
        is_like = is_named and bool((np.abs(years - scaled) < 1e-6).all())
    elif all(map(GROUPED_YEAR.fullmatch, cells)):
        years = np.array([float(cell[0] + cell[2:]) for cell in cells])
        # Without the name, 1.991 may be a decimal number, and so may 1,991 among decimal commas.
        mark = table.options.decimal or {".": "point", ",": "comma"}.get(table.proven_mark or "")
        is_like = is_named or (cells[0][1] == "," and mark != "comma" and table.separator != ";")
    else:
        return None
    return years if is_like and 1500 <= years.min() < years.max() < 2400 else None


def warn_of_century(table: Table, first: object, last: object) -> None:
    span = " to ".join(str(year)[:4] for year in (first, last))
    table.warnings.append(f"{table.source}: the years have two digits, and are read as {span}")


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
    """Read the seconds of the day from a column of clock times, or of hours and minutes."""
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
    year, ones = year_numbers(table, columns[0]), np.ones(len(table.lines))
    if vocabulary.DAY_OF_YEAR.fullmatch(folded(table.names[columns[1]])):
        moments = dates.from_ordinal(year, time_numbers(table, columns[1]))
        return later_by(moments, seconds_of_day(table, columns[2:]))
    day = time_numbers(table, columns[2]) if len(columns) > 2 else ones
    seconds = seconds_of_day(table, columns[3:])
    return dates.from_parts(year, month_numbers(table, columns[1]), day, seconds)


def from_serials(table: Table, column: int, numbers: Floats) -> dates.Dates | None:
    """Read a spreadsheet's dates, which count days since 1900, in a column named as the date."""
    if not 3000 < numbers.min() <= numbers.max() < 100_000:
        return None
    name = table.names[column]
    seconds = np.rint(numbers * 86400).astype("timedelta64[s]")
    moments: dates.Dates = np.datetime64("1899-12-30", "s") + seconds
    example = f"{numbers[0]:.10g} is {moments[0].astype('datetime64[D]')}"
    if vocabulary.CALENDAR_DATE.fullmatch(folded(name)):
        table.warnings.append(
            f"{table.source}: {name} is read as a spreadsheet's day numbers, so {example}"
        )
        return moments
    # A timestamp may as well count seconds.
    if folded(name) == "timestamp":
        table.warnings.append(
            f"{table.source}: {name} is read as plain numbers; if they are a spreadsheet's day "
            f"numbers, in which {example}, name the column date"
        )
    return None


def from_six_digits(table: Table, column: int, numbers: Floats) -> dates.Dates | None:
    """Read a column named as the date, such as 580329, if one order of its parts fits."""
    is_named = vocabulary.CALENDAR_DATE.fullmatch(folded(table.names[column]))
    if not is_named or (numbers % 1).any() or not 1e5 < numbers.max() < 1e6:
        return None
    cells = [f"{number:06.0f}" for number in numbers]
    pattern = date_patterns.fitting_pattern(cells) or ""
    if "%y" not in pattern or not date_patterns.fits(pattern, cells):
        return None
    moments = date_patterns.read_dates(cells, pattern)
    warn_of_century(table, moments.min(), moments.max())
    return moments


def from_numbers(table: Table, column: int) -> Stamps:
    numbers = year_numbers(table, column)
    if not (usable := np.abs(numbers) < 1e15).all():
        raise table.error(int(usable.argmin()), "the time is missing or infinite", column)
    moments = dates.from_digits(numbers)
    if moments is None:
        moments = from_six_digits(table, column, numbers)
    if moments is None:
        moments = from_serials(table, column, numbers)
    return numbers if moments is None else moments


def year_pairs(cells: Sequence[str]) -> Floats | None:
    """Read seasons and fiscal years such as 2019/20, each as the year in which it ends."""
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
        raise table.error(error.index, f"{error}{way_on(cells)}", column) from None


def way_on(cells: Sequence[str]) -> str:
    """Advise a date format, unless most dates can be read and so one of them is a slip."""
    if 2 * sum(dates.match_date(cell) is not None for cell in cells[:50]) > len(cells[:50]):
        return ""
    pattern = date_patterns.fitting_pattern(cells)
    return (
        f"; give --date-format {quoted(pattern) if pattern else 'with a pattern such as %d.%m.%Y'}"
    )


def read_stamps(table: Table, columns: Sequence[int]) -> dict[str, Stamps]:
    """Return each row's time, under every reading of day and month that gives real dates.

    `columns` are a time; or a date and its clock; or a year and its parts, largest first.
    """
    first = columns[0]
    if pattern := table.options.date_format:
        cells = [" ".join(parts) for parts in zip(*map(table.text, columns))]
        try:
            moments = date_patterns.read_dates(cells, pattern)
        except InputError as error:
            better = date_patterns.fitting_pattern(cells)
            advice = f"; {quoted(better)} does" if better and better != pattern else ""
            raise table.error(error.index, f"{error}{advice}", first) from None
        if "%y" in pattern:
            warn_of_century(table, moments.min(), moments.max())
        return {"": moments}
    known = len(table.warnings)
    readings = from_one_column(table, first)
    if len(columns) > 1 and all(stamps.dtype.kind == "M" for stamps in readings.values()):
        seconds = seconds_of_day(table, columns[1:])
        readings = {order: later_by(stamps, seconds) for order, stamps in readings.items()}
    elif len(columns) > 1:
        del table.warnings[known:]
        readings = {"": from_year_and_parts(table, columns)}
    if table.options.dates in readings:
        readings = {str(table.options.dates): readings[table.options.dates]}
    faults = {order: np.isnan(stamps) for order, stamps in readings.items()}
    if all(fault.any() for fault in faults.values()):
        row = int(min(faults.values(), key=np.sum).argmax())
        written = "-".join(table.text(column)[row] for column in columns)
        raise table.error(row, f"{written!r} is not a date in the calendar", first)
    return {order: stamps for order, stamps in readings.items() if not faults[order].any()}
