"""Finding the time of a table, as the user says or as the evidence shows, and reading it."""

from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError, fault_of
from trendtools.formats.system import quoted
from trendtools.formats.tables import date_patterns
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.vocabulary import YEAR_PAIR
from trendtools.series import dates, time_names, time_parts
from trendtools.series.spacing import Stamps
from trendtools.series.time_choice import choose_time, leading_numbers
from trendtools.series.time_names import folded
from trendtools.series.time_parts import TimeColumns

# The day numbers of a spreadsheet from 1908 to 2173.
SERIAL_RANGE = (3000, 100_000)


def time_columns(table: Table, taken: Collection[int] = ()) -> TimeColumns:
    """Return the columns of the time. The `taken` ones have another role."""
    wanted = table.options.time
    if wanted is not None:
        return named_time(table, wanted)
    if table.provenance.is_transposed:
        return TimeColumns(table.names.index("value", 1) - 1)
    if pattern := table.options.date_format:
        free = (column for column in range(len(table.names)) if column not in taken)
        fitting = [at for at in free if date_patterns.fits(pattern, table.text(at)[:3])]
        if fitting:
            return TimeColumns(min(fitting, key=table.is_constant))
    return choose_time(table, taken)


def named_time(table: Table, wanted: str) -> TimeColumns:
    if folded(wanted) == "row" and "row" not in map(folded, table.headings):
        return TimeColumns()
    is_one_name = "," not in wanted or folded(wanted) in map(folded, table.names)
    first, *parts = map(table.find, [wanted] if is_one_name else wanted.split(","))
    if table.options.date_format:
        return TimeColumns(first, {f"part {number}": at for number, at in enumerate(parts)})
    return time_parts.assign_roles(table, [first, *parts], has_dates(table, first))


def has_dates(table: Table, column: int) -> bool:
    """Return whether a column holds whole dates, in any spelling, and not years."""
    numbers = leading_numbers(table, column) if table.is_numeric(column) else np.zeros(0)
    return table.holds_dates(column) or bool(len(numbers) and numbers.min() > SERIAL_RANGE[0])


def time_numbers(table: Table, column: int) -> Floats:
    """Read a column of times as numbers. A time cannot be missing, so no code is advised."""
    try:
        return table.parse(column).values
    except InputError as error:
        raise table.error(error.index, fault_of(error), column) from None


def year_numbers(table: Table, column: int, warnings: list[str]) -> Floats:
    """Return a column of times. Years lose their thousands separator, and gain their century."""
    if (grouped := table.grouped_years(column)) is not None:
        return grouped
    name = folded(table.headings[column])
    numbers = time_numbers(table, column)
    if not (time_names.YEAR.fullmatch(name) and np.isin(numbers, np.arange(100)).any()):
        return numbers
    years = dates.with_century(numbers)
    wraps = (np.abs(np.diff(numbers)) > 90).any() and np.abs(np.diff(years)).max() < 10
    if not (wraps or name in ("yy", "jj")):
        return numbers
    warnings.append(century_warning(table, years.min(), years.max()))
    return years


def century_warning(table: Table, first: object, last: object) -> str:
    span = " to ".join(str(year)[:4] for year in (first, last))
    return table.remark(None, f"the years have two digits, and are read as {span}")


def part_numbers(table: Table, role: str, column: int) -> Floats:
    if table.is_numeric(column) and role != time_parts.ZONE.role:
        return time_numbers(table, column)
    return time_parts.read_text_part(role, table.text(column))


def from_serials(
    table: Table, column: int, numbers: Floats, warnings: list[str]
) -> dates.Dates | None:
    """Read a spreadsheet's dates, which count days since 1900, in a column named as the date."""
    name = table.names[column]
    is_date = bool(time_names.CALENDAR_DATE.fullmatch(folded(name)))
    if not (is_date or folded(name) == "timestamp"):
        return None
    earliest, latest = SERIAL_RANGE
    if not earliest < numbers.min() <= numbers.max() < latest:
        return None
    seconds = np.rint(numbers * 86400).astype("timedelta64[s]")
    moments: dates.Dates = np.datetime64("1899-12-30", "s") + seconds
    example = f"{numbers[0]:.10g} is {moments[0].astype('datetime64[D]')}"
    if is_date:
        remark = f"{name} is read as a spreadsheet's day numbers, so {example}"
        warnings.append(table.remark(None, remark))
        return moments
    # A timestamp may as well count seconds.
    remark = (
        f"{name} is read as plain numbers; if they are a spreadsheet's day numbers, "
        f"in which {example}, name the column date"
    )
    warnings.append(table.remark(None, remark))
    return None


def from_six_digits(
    table: Table, column: int, numbers: Floats, warnings: list[str]
) -> dates.Dates | None:
    """Read a column named as the date, such as 580329, if one order of its parts fits."""
    is_named = time_names.CALENDAR_DATE.fullmatch(folded(table.names[column]))
    if not is_named or (numbers % 1).any() or not 1e5 < numbers.max() < 1e6:
        return None
    cells = [f"{number:06.0f}" for number in numbers]
    pattern = date_patterns.fitting_pattern(cells) or ""
    if "%y" not in pattern or not date_patterns.fits(pattern, cells):
        return None
    moments = date_patterns.read_dates(cells, pattern)
    warnings.append(century_warning(table, moments.min(), moments.max()))
    return moments


def from_numbers(table: Table, column: int, warnings: list[str]) -> Stamps:
    numbers = year_numbers(table, column, warnings)
    if not (is_usable := np.abs(numbers) < 1e15).all():
        raise table.error(int(is_usable.argmin()), "the time is missing or infinite", column)
    moments = dates.from_digits(numbers)
    if moments is None:
        moments = from_six_digits(table, column, numbers, warnings)
    if moments is None:
        moments = from_serials(table, column, numbers, warnings)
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


def from_one_column(table: Table, column: int, warnings: list[str]) -> dict[str, Stamps]:
    if table.is_numeric(column):
        return {"": from_numbers(table, column, warnings)}
    cells = table.text(column)
    if (years := year_pairs(cells)) is not None:
        warnings.append(table.remark(None, f"{cells[0]} counts as {years[0]:.0f}, and so on"))
        return {"": years}
    try:
        return dict(dates.from_text(cells))
    except InputError as error:
        raise table.error(error.index, f"{error}{format_advice(cells)}", column) from None


def format_advice(cells: Sequence[str]) -> str:
    """Advise a date format, unless most dates can be read and so one of them is a slip."""
    top = cells[:50]
    if 2 * sum(dates.match_date(cell) is not None for cell in top) > len(top):
        return ""
    pattern = date_patterns.fitting_pattern(cells)
    way = quoted(pattern) if pattern else "with a pattern such as %d.%m.%Y"
    return f"; give --date-format {way}"


def from_format(table: Table, time: TimeColumns, pattern: str, warnings: list[str]) -> Stamps:
    # The part that was unfolded from the headings is not in the pattern.
    unfolded = list(time.parts)[-1:] if table.provenance.is_unfolded else []
    columns = time.columns[: len(time.columns) - len(unfolded)]
    cells = [" ".join(parts) for parts in zip(*map(table.text, columns))]
    try:
        moments = date_patterns.read_dates(cells, pattern)
    except InputError as error:
        better = date_patterns.fitting_pattern(cells)
        advice = f"; {quoted(better)} does" if better and better != pattern else ""
        raise table.error(error.index, f"{error}{advice}", time.first) from None
    if "%y" in pattern:
        warnings.append(century_warning(table, moments.min(), moments.max()))
    parts = {role: part_numbers(table, role, time.parts[role]) for role in unfolded}
    return time_parts.complete_dates(moments, parts)


def possible_stamps(table: Table, time: TimeColumns, warnings: list[str]) -> dict[str, Stamps]:
    """Return each row's time under every order of day and month, with NaT where it is no date."""
    assert time.first is not None
    if pattern := table.options.date_format:
        return {"": from_format(table, time, pattern, warnings)}
    readings = from_one_column(table, time.first, warnings)
    parts = {role: part_numbers(table, role, column) for role, column in time.parts.items()}
    if parts:
        readings = {order: time_parts.complete_dates(one, parts) for order, one in readings.items()}
    if table.options.dates in readings:
        return {str(table.options.dates): readings[table.options.dates]}
    return readings


def read_stamps(table: Table, time: TimeColumns, warnings: list[str]) -> dict[str, Stamps]:
    """Return each row's time, under every order of day and month that gives real dates."""
    readings = possible_stamps(table, time, warnings)
    faults = {order: np.isnan(stamps) for order, stamps in readings.items()}
    if all(fault.any() for fault in faults.values()):
        row = int(min(faults.values(), key=np.sum).argmax())
        written = "-".join(table.text(column)[row] for column in time.columns)
        raise table.error(row, f"{written!r} is not a date in the calendar", time.first)
    return {order: stamps for order, stamps in readings.items() if not faults[order].any()}
