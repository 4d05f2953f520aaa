"""Layouts that the general rules cannot read: Fortran formats, GHCN-Daily and NOAA PSL.

`reading.parse_table` calls `read_fixed` if the user gives --format. Otherwise it offers the lines
to each of the `LAYOUT_READERS` before it tries the general rules.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.decoding import NumberedLine
from trendtools.formats.tables.rows import Column, TableBody
from trendtools.formats.tables.splitting import is_comment
from trendtools.series import dates

# A line of GHCN-Daily holds one month of one element, such as TMAX. After the station, year, month
# and element come 31 days, each with a value and three flags. The second flag is that of quality.
GHCN_RECORD = re.compile(
    r"(?P<station>[A-Z0-9-]{11})(?P<year>[0-9]{4})(?P<month>0[1-9]|1[0-2])(?P<element>[A-Z0-9]{4})"
    r"(?=[ 0-9-]{4}[0-9])"
)
GHCN_DAYS = 31
FIRST_DAY_START = 21
DAY_WIDTH = 8
VALUE_WIDTH = 5
QUALITY_FLAG_OFFSET = 6
# Every month has 28 days, so a record reaches at least the place of that day.
DAY_28_START = FIRST_DAY_START + 27 * DAY_WIDTH
GHCN_MISSING = -9999
GHCN_UNITS = {
    "PRCP": "0.1 mm",
    "SNOW": "mm",
    "SNWD": "mm",
    "TMAX": "0.1 °C",
    "TMIN": "0.1 °C",
    "TAVG": "0.1 °C",
    "TOBS": "0.1 °C",
}

# A PSL file begins with its first and last year. Each row then has a year and twelve months.
PSL_YEARS = re.compile(r"\s*([0-9]{3,4})\s+([0-9]{3,4})\s*")
PSL_ROW_CELLS = 13
# Its cells have fixed widths, so a negative number may touch the one before.
PSL_CELL = re.compile(r"-?[^\s-]+(?:(?<=[eE])-[0-9]+)?")
# With a line for each year such a file is short, so a long file need not be searched to its end.
MAX_PSL_LINES = 3000


class KnownTable(NamedTuple):
    """The cells of a file in a known layout.

    `codes` mark missing values. `failed` counts each column's values that failed a quality check.
    """

    body: TableBody
    codes: Sequence[float] = ()
    failed: Mapping[str, int] = {}


class StationMonth(NamedTuple):
    station: str
    year: int
    month: int


def read_fixed(lines: Sequence[str], format: str, source: str) -> TableBody:
    """Read fixed columns by a Fortran format.

    Text that does not fit is skipped above and below the data, and refused between rows. A line
    that is mostly digits is meant as data, so it is refused anywhere.
    """
    from trendtools.formats.fortran.grammar import EndOfFileError, FortranError
    from trendtools.formats.fortran.reading import FormattedReader

    line_numbers = [
        number for number, line in enumerate(lines, 1) if line.strip() and not is_comment(line)
    ]
    format = format.strip().strip("'")
    filled_lines = (lines[number - 1] for number in line_numbers)
    reader = FormattedReader(format, filled_lines, blank=math.nan, stars=math.nan)
    if not reader.program.fields:
        raise InputError(f"the format {format!r} has no field for a number")

    rows: list[list[float]] = []
    row_lines = []
    # Text after a row may be a footer. It becomes an error only if another row follows.
    pending_error: InputError | None = None
    while reader.line < len(line_numbers):
        number = line_numbers[reader.line]
        line = lines[number - 1]
        earlier_oddities = dict(reader.oddities)
        try:
            row = reader.read(reader.program.fields)
        except EndOfFileError:
            raise InputError(f"{source}, line {number}: the file ends inside this record") from None
        except FortranError as error:
            if error.line is None:
                raise
            # A line that is skipped must leave no warning behind.
            reader.oddities = earlier_oddities
            fault = InputError(f"{source}, line {line_numbers[error.line - 1]}: {error.cause}")
            if is_mostly_digits(line):
                raise fault from None
            if rows and pending_error is None:
                pending_error = fault
            continue
        is_text = all(map(math.isnan, row)) and not is_mostly_digits(line) and "*" not in line
        if is_text:
            if rows and pending_error is None:
                pending_error = InputError(f"{source}, line {number}: the format finds no number")
            continue
        if pending_error is not None:
            raise pending_error
        rows.append(row)
        row_lines.append(number)

    if not rows:
        raise InputError(f"{source}: the format {format!r} reads no line of this file")
    warnings = tuple(
        f"line {line_numbers[position - 1]}: {oddity}; check --format"
        for oddity, position in reader.oddities.items()
    )
    columns = list(np.array(rows).T.copy())
    return TableBody(columns, np.array(row_lines), None, warnings=warnings)


def is_mostly_digits(line: str) -> bool:
    """Return whether a line has more digits than letters."""
    return sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))


def read_ghcn(lines: Sequence[str], source: str) -> KnownTable | None:
    """Return a GHCN-Daily file with a row for each day and a column for each element.

    A value that failed a quality check counts as missing. Any other kind of file gives None.
    """
    first_line = next((line for line in lines if line.strip()), "")
    if not GHCN_RECORD.match(first_line) or len(first_line) <= DAY_28_START:
        return None
    first_lines: dict[StationMonth, int] = {}
    elements: dict[str, dict[StationMonth, list[int]]] = {}
    failed: Counter[str] = Counter()
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        record = GHCN_RECORD.match(line)
        values = read_ghcn_values(line)
        if not record or values is None:
            raise InputError(f"{source}, line {number}: this is no record of a GHCN-Daily file")
        month = StationMonth(record["station"], int(record["year"]), int(record["month"]))
        first_lines.setdefault(month, number)
        element = record["element"]
        values_by_month = elements.setdefault(element, {})
        if month in values_by_month:
            raise InputError(f"{source}, line {number}: {element} is given twice for this month")

        flags = line[FIRST_DAY_START + QUALITY_FLAG_OFFSET :: DAY_WIDTH].ljust(GHCN_DAYS)
        passed = [value if flag == " " else GHCN_MISSING for value, flag in zip(values, flags)]
        values_by_month[month] = passed
        failed[element] += passed.count(GHCN_MISSING) - values.count(GHCN_MISSING)
    return KnownTable(build_daily_body(first_lines, elements), failed=failed)


def read_ghcn_values(line: str) -> list[int] | None:
    """Return the 31 values of a GHCN-Daily record, or None if one is malformed."""
    starts = range(FIRST_DAY_START, FIRST_DAY_START + GHCN_DAYS * DAY_WIDTH, DAY_WIDTH)
    cells = [line[start : start + VALUE_WIDTH] for start in starts]
    if all(len(cell) == VALUE_WIDTH and re.fullmatch(" *-?[0-9]+", cell) for cell in cells):
        return list(map(int, cells))
    return None


def build_daily_body(
    first_lines: Mapping[StationMonth, int], elements: Mapping[str, dict[StationMonth, list[int]]]
) -> TableBody:
    """Return the columns date, each element and station, with a row for each day of each month.

    `first_lines` has the line on which each month first appears. `elements` has each element's 31
    values by month.
    """
    months = list(first_lines)
    years = np.repeat([float(month.year) for month in months], GHCN_DAYS)
    month_numbers = np.repeat([float(month.month) for month in months], GHCN_DAYS)
    day_numbers = np.tile(np.arange(1.0, GHCN_DAYS + 1), len(months))
    days = dates.from_parts(years, month_numbers, day_numbers)
    # Days such as 30 February have a place in the file, but get no row.
    is_real = ~np.isnat(days)

    columns: list[Column] = [np.datetime_as_string(days[is_real], "D").tolist()]
    position_of = {month: position for position, month in enumerate(months)}
    for values_by_month in elements.values():
        values = np.full((len(months), GHCN_DAYS), np.nan)
        positions = [position_of[month] for month in values_by_month]
        values[positions] = list(values_by_month.values())
        values[values == GHCN_MISSING] = np.nan
        columns.append(values.ravel()[is_real])
    stations = np.repeat([month.station for month in months], GHCN_DAYS)
    columns.append(stations[is_real].tolist())

    line_numbers = np.repeat(list(first_lines.values()), GHCN_DAYS)[is_real]
    names = ["date", *elements, "station"]
    units = ["", *(GHCN_UNITS.get(element, "") for element in elements), ""]
    return TableBody(columns, line_numbers, names, units=units)


def read_psl(lines: Sequence[str], source: str) -> KnownTable | None:
    """Return a monthly series of the NOAA Physical Sciences Laboratory, or None for another file.

    Such a file has its range of years above the data, and its code for missing values below.
    """
    numbered = enumerate(lines[:MAX_PSL_LINES], 1)
    filled = [NumberedLine(number, line) for number, line in numbered if line.strip()]
    if len(filled) < 2:
        return None
    title, *data_lines = filled
    span = PSL_YEARS.fullmatch(title.text)
    if not span:
        return None
    years = range(int(span[1]), int(span[2]) + 1)
    if not years or not is_psl_row(PSL_CELL.findall(data_lines[0].text), span[1]):
        return None

    months = []
    values = []
    line_numbers = []
    for year, line in zip(years, data_lines):
        row = PSL_CELL.findall(line.text)
        if not is_psl_row(row, str(year)):
            fault = f"the year {year} and 12 values should be here"
            raise InputError(f"{source}, line {line.number}: {fault}")
        months += [f"{year:04d}-{month:02d}" for month in range(1, 13)]
        values += row[1:]
        line_numbers += [line.number] * 12
    body = TableBody([months, values], np.array(line_numbers), ["month", "value"])

    if len(data_lines) <= len(years):
        warning = "the file ends before its missing code, so it may be cut short"
        return KnownTable(body._replace(warnings=(warning,)))
    footer = data_lines[len(years)]
    words = footer.text.split()
    if is_psl_row(words, str(years[-1] + 1)):
        fault = f"the first line says that {years[-1]} is the last year"
        raise InputError(f"{source}, line {footer.number}: {fault}")
    if re.fullmatch(r"-?[0-9]+\.?[0-9]*", words[0]):
        return KnownTable(body, codes=[float(words[0])])
    return KnownTable(body)


def is_psl_row(cells: Sequence[str], year: str) -> bool:
    return len(cells) == PSL_ROW_CELLS and cells[0] == year


# Each reader returns None for a file that is not in its layout.
LAYOUT_READERS = {"GHCN-Daily": read_ghcn, "NOAA PSL": read_psl}
# A data logger's file begins with the name of its format. For each, this is the position of the
# header among the lines that are not empty, from 0.
LOGGER_HEADERS = {"TOA5": 1, "TOACI1": 1}
