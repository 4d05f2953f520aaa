"""The dates, clock times and durations of a worksheet, as text that the table reader knows.

A workbook stores all three as numbers of days since its origin, and only a cell's format tells them
apart. The library, python-calamine, also goes by the size of the number, so it may give cells of
one column different types. `workbooks` therefore calls `convert_times`, which settles whole
columns.
"""

import re
from datetime import date, datetime, time, timedelta

from trendtools.errors import InputError

TimeCell = date | time | timedelta

# The library gives a date before the origin as a clock time, so its negative number of days is
# taken from the XML of the sheet.
NEGATIVE_CELL = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,7})"[^>]*>(?:<(?:\w+:)?f[ >][^<]*</(?:\w+:)?f>)?'
    rb"<(?:\w+:)?v>(-[0-9]{1,6}(?:\.[0-9]*)?)<"
)
COUNTS_FROM_1904 = re.compile(rb'date1904="(1|true)"')
USUAL_ORIGIN = datetime(1899, 12, 30)
ORIGIN_1904 = datetime(1904, 1, 1)
DAY = timedelta(days=1)
HALF_SECOND = timedelta(milliseconds=500)
# The library gives the number 1 as one of these dates. Among clock times it means 24:00.
END_OF_DAY = (date(1899, 12, 31), date(1900, 1, 1), date(1904, 1, 2))


def parse_column_letters(letters: bytes) -> int:
    """Return the number of a spreadsheet's column: 1 for A, 26 for Z and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def find_negative_cells(sheet_xml: bytes) -> dict[tuple[int, int], float]:
    """Return the negative numbers of a sheet by their row and column, both from 0."""
    numbers = {}
    for letters, row, number in NEGATIVE_CELL.findall(sheet_xml):
        numbers[int(row) - 1, parse_column_letters(letters) - 1] = float(number)
    return numbers


def to_duration(cell: TimeCell) -> timedelta:
    """Return a cell as the time since midnight. A date here is one of `END_OF_DAY`."""
    if isinstance(cell, timedelta):
        return cell
    if isinstance(cell, time):
        return datetime.combine(date.min, cell) - datetime.min
    return DAY


def format_date(moment: date) -> str:
    """Return a date in ISO form, with its clock time to the nearest second unless at midnight."""
    if not isinstance(moment, datetime):
        return moment.isoformat()
    # Rounding up the last moment that Python knows would overflow.
    moment = min(moment, datetime.max - HALF_SECOND)
    rounded = (moment + HALF_SECOND).replace(microsecond=0)
    return rounded.isoformat().removesuffix("T00:00:00")


def format_clock(duration: timedelta) -> str:
    minutes, seconds = divmod(round(duration.total_seconds()), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours:02d}:{minutes:02d}:{seconds:02d}"


def convert_times(
    rows: list[list[object]], sheet_xml: bytes, book_xml: bytes, source: str, warnings: list[str]
) -> list[list[object]]:
    """Return the rows with text for each date and clock time, and hours for each long duration.

    `sheet_xml` and `book_xml` are parts of an .xlsx file, and empty for other kinds of workbook.
    """
    time_columns: dict[int, dict[int, TimeCell]] = {}
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if isinstance(cell, TimeCell):
                time_columns.setdefault(column, {})[row] = cell
    if not time_columns:
        return rows
    negative_cells = find_negative_cells(sheet_xml)
    origin = ORIGIN_1904 if COUNTS_FROM_1904.search(book_xml) else USUAL_ORIGIN

    converted = [list(cells) for cells in rows]
    for column, time_cells in time_columns.items():
        early_days = {
            row: negative_cells[row, column]
            for row, cell in time_cells.items()
            if (row, column) in negative_cells and not isinstance(cell, timedelta)
        }
        if not early_days and are_durations(time_cells):
            new_cells = convert_durations(time_cells, warnings)
        else:
            if not sheet_xml:
                refuse_lost_dates(time_cells, source)
            new_cells = convert_dates(time_cells, early_days, origin)
        for row, cell in new_cells.items():
            converted[row][column] = cell
    return converted


def are_durations(cells: dict[int, TimeCell]) -> bool:
    """Return whether a column holds clock times or durations, with no date other than 24:00."""
    days = [cell for cell in cells.values() if isinstance(cell, date)]
    return len(days) < len(cells) and all(day in END_OF_DAY for day in days)


def convert_durations(cells: dict[int, TimeCell], warnings: list[str]) -> dict[int, str | float]:
    """Return each row's clock time if all lie within a day, and otherwise its number of hours."""
    durations = {row: to_duration(cell) for row, cell in cells.items()}
    if all(timedelta(0) <= duration <= DAY + HALF_SECOND for duration in durations.values()):
        return {row: format_clock(duration) for row, duration in durations.items()}
    warnings.append(f"the durations from row {min(cells) + 1} on are read as hours")
    return {row: round(duration.total_seconds()) / 3600 for row, duration in durations.items()}


def refuse_lost_dates(cells: dict[int, TimeCell], source: str) -> None:
    """Refuse a clock time among dates. It is an early date, whose day only .xlsx files reveal."""
    for row, cell in cells.items():
        if not isinstance(cell, date):
            raise InputError(
                f"{source}, row {row + 1}: this date lies before the workbook's first day, and "
                "cannot be read from this kind of file; save it as .xlsx or CSV"
            )


def convert_dates(
    cells: dict[int, TimeCell], early_days: dict[int, float], origin: datetime
) -> dict[int, str | float]:
    """Return each row's date as text. `early_days` has the day numbers of those before `origin`."""
    days_since_year_one = (origin - datetime.min).days
    texts: dict[int, str | float] = {}
    for row, cell in cells.items():
        if row in early_days and -early_days[row] < days_since_year_one:
            texts[row] = format_date(origin + early_days[row] * DAY)
        elif isinstance(cell, date):
            texts[row] = format_date(cell)
        elif early_days:
            # Among dates on both sides of the origin, a clock time is a moment of day 0.
            texts[row] = format_date(origin + to_duration(cell))
        else:
            texts[row] = format_clock(to_duration(cell))
    return texts
