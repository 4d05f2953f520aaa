"""The dates, clock times and durations of a worksheet, as text that the table reader knows.

A workbook stores all three as numbers of days, and only a cell's format tells them apart. The
library goes by the size of the number too, so each column is settled as a whole here.
"""

import re
from datetime import date, datetime, time, timedelta
from typing import Any

from trendtools.errors import InputError

# The library gives a date before day 1 as a clock time, so its number is taken from the file.
EARLY_CELL = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,7})"[^>]*>(?:<(?:\w+:)?f[ >][^<]*</(?:\w+:)?f>)?'
    rb"<(?:\w+:)?v>(-[0-9]{1,6}(?:\.[0-9]*)?)<"
)
COUNTS_FROM_1904 = re.compile(rb'date1904="(1|true)"')
DAY = timedelta(days=1)
HALF_SECOND = timedelta(milliseconds=500)
# The dates as which the library gives the number 1, which among clock times is 24:00.
END_OF_DAY = (date(1899, 12, 31), date(1900, 1, 1), date(1904, 1, 2))
TEMPORAL = (date, time, timedelta)


def early_days(xml: bytes) -> dict[tuple[int, int], float]:
    """Return the negative numbers of a sheet by their row and column, both from 0."""
    found = {}
    for letters, row, number in EARLY_CELL.findall(xml):
        column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
        found[int(row) - 1, column - 1] = float(number)
    return found


def as_moment(cell: date) -> datetime:
    return cell if isinstance(cell, datetime) else datetime.combine(cell, time())


def since_midnight(cell: date | time | timedelta) -> timedelta:
    if isinstance(cell, timedelta):
        return cell
    if isinstance(cell, time):
        return datetime.combine(date.min, cell) - datetime.min
    return DAY


def date_text(moment: datetime) -> str:
    rounded = (min(moment, datetime.max - HALF_SECOND) + HALF_SECOND).replace(microsecond=0)
    return rounded.isoformat().removesuffix("T00:00:00")


def clock_text(span: timedelta) -> str:
    minutes, seconds = divmod(round(span.total_seconds()), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"


def with_times_as_text(
    rows: list[list[Any]], xml: bytes, book_xml: bytes, source: str, notes: list[str]
) -> list[list[Any]]:
    """Return the rows with text for each date and clock time, and hours for each long duration.

    `xml` is the sheet's part of an .xlsx file, and empty for any other kind of workbook.
    """
    columns: dict[int, dict[int, Any]] = {}
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if isinstance(cell, TEMPORAL):
                columns.setdefault(column, {})[row] = cell
    early = early_days(xml) if columns else {}
    origin = datetime(1904, 1, 1) if COUNTS_FROM_1904.search(book_xml) else datetime(1899, 12, 30)
    rows = [list(cells) for cells in rows]
    for column, found in columns.items():
        days = {
            row: early[row, column]
            for row, cell in found.items()
            if (row, column) in early and not isinstance(cell, timedelta)
        }
        for row, text in column_texts(found, days, origin, bool(xml), source, notes).items():
            rows[row][column] = text
    return rows


def column_texts(
    cells: dict[int, Any],
    early: dict[int, float],
    origin: datetime,
    knows_early_days: bool,
    source: str,
    notes: list[str],
) -> dict[int, str | float]:
    """Convert the temporal cells of one column. `early` has the days of those before the origin."""
    days = [cell for cell in cells.values() if isinstance(cell, date)]
    are_ends_of_days = len(days) < len(cells) and all(day in END_OF_DAY for day in days)
    if not early and are_ends_of_days:
        spans = {row: since_midnight(cell) for row, cell in cells.items()}
        if all(timedelta(0) <= span <= DAY + HALF_SECOND for span in spans.values()):
            return {row: clock_text(span) for row, span in spans.items()}
        notes.append(f"the durations from row {min(cells) + 1} on are read as hours")
        return {row: round(span.total_seconds()) / 3600 for row, span in spans.items()}
    texts: dict[int, str | float] = {}
    for row, cell in cells.items():
        if row in early and -early[row] < (origin - datetime.min).days:
            texts[row] = date_text(origin + early[row] * DAY)
        elif isinstance(cell, date):
            texts[row] = date_text(as_moment(cell))
        elif knows_early_days:
            # Among dates, a clock time is a moment of day 0.
            texts[row] = (
                date_text(origin + since_midnight(cell))
                if early
                else clock_text(since_midnight(cell))
            )
        else:
            raise InputError(
                f"{source}, row {row + 1}: this date lies before the workbook's first day, and "
                "cannot be read from this kind of file; save it as .xlsx or CSV"
            )
    return texts
