"""TrendSpotter's data file (data.km), whose columns are read with a Fortran format.

The `kalman` command calls `parse_data` once it has read the options file. That gives the format,
the order of the columns, the number of readings and the code for a missing value. A record holds
the numbers of one time, and may span several lines.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.formats.fortran.grammar import EndOfFileError, FortranError
from trendtools.formats.fortran.reading import FormattedReader
from trendtools.formats.legacy.trendspotter.options import TrendSpotterOptions
from trendtools.series.missing_codes import find_suspected_codes
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline, find_first_uneven, format_time_number

# A year or a decimal number shows that a line holds data, whatever else is in it.
SIGN_OF_DATA = r"[0-9]{4}|[0-9]\.[0-9]"
# Soon after this size a double cannot tell one whole time from the next.
MAX_TIME = 1e15
# This keeps a warning short.
MAX_NAMED_LINES = 10


class DataRecords(NamedTuple):
    """The records of a data file, and the number of the line on which each starts.

    The columns of `numbers` are the time, the reading and the regressors. A blank field is NaN.
    """

    numbers: Floats
    first_lines: list[int]


def parse_data(
    lines: Sequence[str], source: str, options: TrendSpotterOptions, warnings: list[str]
) -> list[Series]:
    """Return the readings and then each regressor, with NaN for missing values.

    They run on into the forecast period, if the options ask for that and the file has the records.
    """
    numbers, first_lines = read_records(lines, source, options, warnings)
    times = numbers[:, 0].copy()
    values = numbers[:, 1:]
    check_times(times, first_lines, source)

    has_blank = np.asarray(np.isnan(values[: options.readings]).any(axis=1))
    if has_blank.any():
        warnings.append(
            f"{source}, {name_lines(first_lines, has_blank)}: "
            "a blank field counts as missing here; Fortran would read 0"
        )
    if options.uses_code:
        remove_missing_codes(values, first_lines, source, options, warnings)
    if options.log:
        # Readings in the forecast period are often dummies such as 0, which have no logarithm.
        held_back = values[options.readings :, 0]
        held_back[held_back <= 0] = np.nan

    names = ["measured"]
    for number, title in enumerate(options.regressor_titles, 1):
        names.append(title or f"variable {number}")
    timeline = Timeline.of_numbers(times)
    series = [
        Series(source, name, timeline, column.copy(), np.array(first_lines))
        for name, column in zip(names, values.T)
    ]
    series[0] = series[0].without(options.missing_ranges, warnings)
    for column in series:
        for code, row in find_suspected_codes(column.values[: options.readings]):
            warnings.append(
                f"{source}, line {first_lines[row]}: {code:.10g} looks like a code for a missing "
                f"value; if so, make step 9 of the options '1 {code:.10g}'"
            )
    return series


def read_records(
    lines: Sequence[str], source: str, options: TrendSpotterOptions, warnings: list[str]
) -> DataRecords:
    """Read as many records as the options announce, skipping a header and any empty lines."""
    reader = FormattedReader(options.format, lines, blank=math.nan)
    header_line = find_header_line(lines, options)
    if header_line is not None:
        warnings.append(
            f"{source}, line {header_line}: "
            "this looks like the names of the columns, and is skipped"
        )
        while reader.line < header_line:
            reader.next_record()

    wanted = options.readings
    if options.reads_forecast_records:
        wanted += options.forecast
    rows: list[list[float]] = []
    first_lines = []
    empty_lines = []
    while len(rows) < wanted:
        first_line = reader.line + 1
        try:
            row = reader.read(len(options.columns))
        except EndOfFileError:
            break
        except FortranError as error:
            where = source if error.line is None else f"{source}, line {error.line}"
            raise InputError(f"{where}: {error.cause} (read with {options.format})") from None
        # The cheap test of the first number spares most records the test of their text.
        is_empty = math.isnan(row[0]) and not "".join(lines[first_line - 1 : reader.line]).strip()
        if is_empty:
            empty_lines.append(first_line)
        else:
            rows.append(row)
            first_lines.append(first_line)

    if len(rows) < options.readings:
        raise InputError(
            f"{source}: the options announce {options.readings} readings, "
            f"but the file ends after {len(rows)}"
        )
    # Empty lines after the last record are harmless.
    if empty_lines and empty_lines[0] < first_lines[-1]:
        warnings.append(f"{source}, line {empty_lines[0]}: an empty line is skipped")
    for oddity, line in reader.oddities.items():
        warnings.append(f"{source}, line {line}: {oddity}; check the format")
    column_order = [position - 1 for position in options.columns]
    return DataRecords(np.array(rows)[:, column_order], first_lines)


def find_header_line(lines: Sequence[str], options: TrendSpotterOptions) -> int | None:
    """Return the number of the first line with text, if that holds the names of the columns.

    A mistyped record must give an error, and must not be skipped. So a header has to look like
    names, and also has to give no time when it is read with the format.
    """
    number = next((number for number, line in enumerate(lines, 1) if line.strip()), None)
    if number is None or not looks_like_names(lines[number - 1]):
        return None
    try:
        reader = FormattedReader(options.format, lines[number - 1 :], blank=math.nan)
        record = reader.read(len(options.columns))
    except FortranError:
        return number
    time_position = options.columns[0]
    if math.isnan(record[time_position - 1]):
        return number
    return None


def looks_like_names(line: str) -> bool:
    """Return whether most words of a line have letters, and none holds a year or a decimal."""
    words = re.findall(r"[^\s,;]+", line)
    with_letters = [word for word in words if any(map(str.isalpha, word))]
    return 2 * len(with_letters) > len(words) and not re.search(SIGN_OF_DATA, line)


def check_times(times: Floats, first_lines: Sequence[int], source: str) -> None:
    """Refuse times that are missing or do not rise in equal steps, and name the line at fault."""
    is_valid = np.abs(times) < MAX_TIME
    if not is_valid.all():
        line = first_lines[int(is_valid.argmin())]
        raise InputError(f"{source}, line {line}: the time is blank or infinite")
    row = find_first_uneven(times)
    if row is not None:
        raise InputError(
            f"{source}, line {first_lines[row]}: the time {format_time_number(times[row])} follows "
            f"{format_time_number(times[row - 1])}, but times must rise in equal steps"
        )


def remove_missing_codes(
    values: Floats,
    first_lines: Sequence[int],
    source: str,
    options: TrendSpotterOptions,
    warnings: list[str],
) -> None:
    """Replace the missing code by NaN in `values`, whose columns are the reading and regressors.

    A code such as 0 can be a real value of a regressor. A good reading is then lost with it, so
    that case gets a warning.
    """
    is_code = values == options.missing_code
    values[is_code] = np.nan
    lacks_regressor = is_code[: options.readings, 1:].any(axis=1)
    has_reading = ~np.isnan(values[: options.readings, 0])
    is_lost = lacks_regressor & has_reading
    if is_lost.any():
        warnings.append(
            f"{source}, {name_lines(first_lines, is_lost)}: a regressor equals "
            f"the missing code {options.missing_code:.10g}, so the reading is left out; "
            "if that is a real value, choose another code in step 9 of the options"
        )


def name_lines(first_lines: Sequence[int], is_chosen: Booleans) -> str:
    """Return the lines of the chosen records for a message, such as "line 3, 8"."""
    numbers = [str(first_lines[row]) for row in np.flatnonzero(is_chosen).tolist()]
    text = f"line {', '.join(numbers[:MAX_NAMED_LINES])}"
    if len(numbers) > MAX_NAMED_LINES:
        text += f" and {len(numbers) - MAX_NAMED_LINES} more"
    return text
