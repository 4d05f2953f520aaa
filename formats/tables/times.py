"""Finding the columns of a table's time, and reading each row's time from them.

`extraction` calls `find_time_columns`, which follows the user's flags and otherwise leaves the
guess to `series.time_choice`. `placing` then calls `read_stamps`. A stamp is a date or a plain
number. A date such as 03/04/2001 can be read in several orders, so stamps are kept by order, such
as "dmy".
"""

from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError, get_fault
from trendtools.formats.system import quote_for_shell
from trendtools.formats.tables import date_patterns
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.vocabulary import YEAR_PAIR
from trendtools.series import dates, part_finding, time_names, time_parts
from trendtools.series.placement import Stamps
from trendtools.series.time_choice import choose_time, read_leading_numbers
from trendtools.series.time_names import fold_name
from trendtools.series.time_parts import TimeColumns

# Stamps that can be read in only one way are kept under this order.
NO_ORDER = ""
# A spreadsheet stores a date as a serial number of days since this origin. Only those from 1908 to
# 2173 are accepted, since a smaller number may be a year.
SERIAL_ORIGIN = np.datetime64("1899-12-30", "s")
LOWEST_SERIAL = 3000
HIGHEST_SERIAL = 100_000
SECONDS_PER_DAY = 86400
# A time must lie below this, so that a float still holds its whole part exactly.
LARGEST_TIME = 1e15
# Years of two digits pass a new century if they jump by more than this, as from 99 to 00, and if
# all steps are shorter than this once the century is added.
CENTURY_JUMP = 90
LONGEST_YEAR_STEP = 10
# strptime is slow, so only so many rows show which column fits --date-format.
FORMAT_TEST_ROWS = 3
# So many rows show whether an unreadable date is an exception or the rule.
ADVICE_ROWS = 50


def find_time_columns(table: Table, taken: Collection[int] = ()) -> TimeColumns:
    """Return the columns of the time. The `taken` ones have another role."""
    if table.options.time is not None:
        return find_named_time(table, table.options.time)
    if table.provenance.is_transposed:
        return TimeColumns(table.transposed_time_column)
    pattern = table.options.date_format
    if pattern:
        fitting = [
            column
            for column in table.list_other_columns(taken)
            if date_patterns.fits_pattern(pattern, table.text(column)[:FORMAT_TEST_ROWS])
        ]
        if fitting:
            # The first column that varies is preferred to a constant date.
            return TimeColumns(min(fitting, key=table.is_constant))
    return choose_time(table, taken)


def find_named_time(table: Table, wanted: str) -> TimeColumns:
    """Return the columns that --time names: one, several with commas between, or none for "row"."""
    if fold_name(wanted) == "row" and "row" not in map(fold_name, table.headings):
        return TimeColumns()
    is_one_name = fold_name(wanted) in map(fold_name, table.names)
    names = [wanted] if is_one_name else wanted.split(",")
    first, *parts = map(table.find, names)
    if table.options.date_format:
        # The pattern says what each column means, so the parts need no role of their own.
        return TimeColumns(first, {f"part {number}": part for number, part in enumerate(parts)})
    return part_finding.assign_roles(table, [first, *parts], has_dates(table, first))


def has_dates(table: Table, column: int) -> bool:
    """Return whether a column holds whole dates, as text or as numbers too large to be years."""
    if table.holds_dates(column):
        return True
    if not table.is_numeric(column):
        return False
    numbers = read_leading_numbers(table, column)
    return len(numbers) > 0 and bool(numbers.min() > LOWEST_SERIAL)


def parse_time_numbers(table: Table, column: int) -> Floats:
    """Read a column of times as numbers. No error advises --missing, since a time is needed."""
    try:
        return table.parse(column).values
    except InputError as error:
        raise table.error(error.index, get_fault(error), column) from None


def read_numbers_as_years(table: Table, column: int, warnings: list[str]) -> Floats:
    """Return a column of times as numbers, in which years such as 1,991 or 91 have become 1991.

    Small years get a century only if the name is yy or jj, or if they pass from 99 to 00. Otherwise
    they may count the years of an experiment or a simulation.
    """
    grouped = table.read_grouped_years(column)
    if grouped is not None:
        return grouped
    name = fold_name(table.headings[column])
    numbers = parse_time_numbers(table, column)
    has_short_years = time_names.YEAR.fullmatch(name) and np.isin(numbers, np.arange(100)).any()
    if not has_short_years:
        return numbers
    years = dates.add_century(numbers)
    jumps = (np.abs(np.diff(numbers)) > CENTURY_JUMP).any()
    passes_century = jumps and np.abs(np.diff(years)).max() < LONGEST_YEAR_STEP
    if not passes_century and name not in ("yy", "jj"):
        return numbers
    warnings += century_warnings(table, years.min(), years.max())
    return years


def century_warnings(table: Table, first: object, last: object) -> list[str]:
    """Say which century was given to years of two digits. `first` and `last` are years or dates."""
    span = f"{str(first)[:4]} to {str(last)[:4]}"
    return [table.remark(None, f"the years have two digits, and are read as {span}")]


def read_part(table: Table, role: str, column: int) -> Floats:
    """Return the numbers of one part of the time, such as the month, which may be in words."""
    if table.is_numeric(column) and role != time_parts.ZONE.role:
        return parse_time_numbers(table, column)
    return time_parts.read_text_part(role, table.text(column))


def read_serial_dates(
    table: Table, column: int, numbers: Floats, warnings: list[str]
) -> dates.Dates | None:
    """Return a spreadsheet's day numbers as dates, if the column is named as the date."""
    name = table.names[column]
    is_named_date = bool(time_names.CALENDAR_DATE.fullmatch(fold_name(name)))
    if not is_named_date and fold_name(name) != "timestamp":
        return None
    if not LOWEST_SERIAL < numbers.min() <= numbers.max() < HIGHEST_SERIAL:
        return None
    seconds = np.rint(numbers * SECONDS_PER_DAY).astype("timedelta64[s]")
    moments: dates.Dates = SERIAL_ORIGIN + seconds
    example = f"{numbers[0]:.10g} is {moments[0].astype('datetime64[D]')}"
    if is_named_date:
        warning = f"{name} is read as a spreadsheet's day numbers, so {example}"
        warnings.append(table.remark(None, warning))
        return moments
    # A timestamp may as well count seconds, so the user is only told of the possibility.
    warning = (
        f"{name} is read as plain numbers; if they are a spreadsheet's day numbers, "
        f"in which {example}, name the column date"
    )
    warnings.append(table.remark(None, warning))
    return None


def read_six_digit_dates(
    table: Table, column: int, numbers: Floats, warnings: list[str]
) -> dates.Dates | None:
    """Return numbers such as 580329 as dates, if the column is named so and some pattern fits."""
    is_named_date = time_names.CALENDAR_DATE.fullmatch(fold_name(table.names[column]))
    if not is_named_date or (numbers % 1).any():
        return None
    has_six_digits = 1e5 < numbers.max() < 1e6
    if not has_six_digits:
        return None
    cells = [f"{number:06.0f}" for number in numbers]
    pattern = date_patterns.find_date_pattern(cells)
    if pattern is None or "%y" not in pattern or not date_patterns.fits_pattern(pattern, cells):
        return None
    moments = date_patterns.read_dates(cells, pattern)
    warnings += century_warnings(table, moments.min(), moments.max())
    return moments


def read_numeric_stamps(table: Table, column: int, warnings: list[str]) -> Stamps:
    """Return a column of numbers as dates if they spell some, as 19580329 does, else as numbers."""
    numbers = read_numbers_as_years(table, column, warnings)
    is_usable = np.abs(numbers) < LARGEST_TIME
    if not is_usable.all():
        raise table.error(int(is_usable.argmin()), "the time is missing or infinite", column)
    moments = dates.from_digits(numbers)
    if moments is None:
        moments = read_six_digit_dates(table, column, numbers, warnings)
    if moments is None:
        moments = read_serial_dates(table, column, numbers, warnings)
    return numbers if moments is None else moments


def read_year_pairs(cells: Sequence[str]) -> Floats | None:
    """Return seasons or fiscal years such as 2019/20 as the years in which they end, or None."""
    end_years = []
    for cell in cells:
        pair = YEAR_PAIR.fullmatch(cell)
        if not pair:
            return None
        end_year = int(pair[1]) + 1
        if not str(end_year).endswith(pair[2]):
            return None
        end_years.append(end_year)
    # A single pair such as 2011-12 may as well be a month.
    if len(set(end_years)) < 2:
        return None
    return np.array(end_years, float)


def read_first_column(table: Table, column: int, warnings: list[str]) -> dict[str, Stamps]:
    """Return the stamps in the main column of the time, under each order that could apply."""
    if table.is_numeric(column):
        return {NO_ORDER: read_numeric_stamps(table, column, warnings)}
    cells = table.text(column)
    years = read_year_pairs(cells)
    if years is not None:
        warnings.append(table.remark(None, f"{cells[0]} counts as {years[0]:.0f}, and so on"))
        return {NO_ORDER: years}
    try:
        return dict(dates.from_text(cells))
    except InputError as error:
        raise table.error(error.index, f"{error}{advise_date_format(cells)}", column) from None


def advise_date_format(cells: Sequence[str]) -> str:
    """Advise --date-format, unless most dates can be read and so one of them is a typing error."""
    top = cells[:ADVICE_ROWS]
    readable_count = sum(dates.match_date(cell) is not None for cell in top)
    if 2 * readable_count > len(top):
        return ""
    pattern = date_patterns.find_date_pattern(cells)
    if pattern:
        return f"; give --date-format {quote_for_shell(pattern)}"
    return "; give --date-format with a pattern such as %d.%m.%Y"


def read_by_format(table: Table, time: TimeColumns, pattern: str, warnings: list[str]) -> Stamps:
    """Return the dates that --date-format gives, for the cells of the time joined by blanks."""
    columns = time.columns
    unfolded_parts = {}
    if table.provenance.is_unfolded and time.parts:
        # The last part came from the headings, so the user's pattern does not include it.
        role = list(time.parts)[-1]
        unfolded_parts[role] = time.parts[role]
        columns = columns[:-1]
    cells = [" ".join(row) for row in zip(*map(table.text, columns))]
    try:
        moments = date_patterns.read_dates(cells, pattern)
    except InputError as error:
        fault = str(error)
        better_pattern = date_patterns.find_date_pattern(cells)
        if better_pattern and better_pattern != pattern:
            fault += f"; {quote_for_shell(better_pattern)} does"
        raise table.error(error.index, fault, time.first) from None
    if "%y" in pattern:
        warnings += century_warnings(table, moments.min(), moments.max())
    parts = {role: read_part(table, role, column) for role, column in unfolded_parts.items()}
    return time_parts.complete_dates(moments, parts)


def read_possible_stamps(table: Table, time: TimeColumns, warnings: list[str]) -> dict[str, Stamps]:
    """Return each row's time under every order of day and month, with NaT where it is no date."""
    assert time.first is not None
    if table.options.date_format:
        return {NO_ORDER: read_by_format(table, time, table.options.date_format, warnings)}
    stamps_by_order = read_first_column(table, time.first, warnings)
    parts = {role: read_part(table, role, column) for role, column in time.parts.items()}
    if parts:
        for order, stamps in stamps_by_order.items():
            stamps_by_order[order] = time_parts.complete_dates(stamps, parts)
    given_order = table.options.dates
    if given_order is not None and given_order in stamps_by_order:
        return {given_order: stamps_by_order[given_order]}
    return stamps_by_order


def read_stamps(table: Table, time: TimeColumns, warnings: list[str]) -> dict[str, Stamps]:
    """Return each row's time, under every order of day and month that gives only real dates."""
    stamps_by_order = read_possible_stamps(table, time, warnings)
    faults = {order: np.isnan(stamps) for order, stamps in stamps_by_order.items()}
    possible = {order: stamps_by_order[order] for order in faults if not faults[order].any()}
    if possible:
        return possible
    # The order with the fewest faults is probably the one that was meant.
    fewest_faults = min(faults.values(), key=np.sum)
    row = int(fewest_faults.argmax())
    written = "-".join(table.text(column)[row] for column in time.columns)
    raise table.error(row, f"{written!r} is not a date in the calendar", time.first)
