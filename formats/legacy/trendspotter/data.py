"""The fixed-format data file."""

import math
import re
from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.formats.fortran.grammar import EndOfFileError, FortranError
from trendtools.formats.fortran.reading import Reader
from trendtools.formats.legacy.trendspotter.options import RunOptions
from trendtools.series.missing_codes import suspected_codes
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline, first_uneven, number_label


def header_line(lines: Sequence[str], options: RunOptions) -> int:
    """Return the number of a first line that holds names, or 0.

    A mistyped record is never taken for one.
    """
    number = next((number for number, line in enumerate(lines, 1) if line.strip()), 0)
    words = re.findall(r"[^\s,;]+", lines[number - 1]) if number else []
    names = [word for word in words if any(map(str.isalpha, word))]
    if 2 * len(names) <= len(words) or re.search(r"[0-9]{4}|[0-9]\.[0-9]", " ".join(words)):
        return 0
    try:
        record = Reader(options.format, lines[number - 1 :], blank=math.nan).read(
            len(options.columns)
        )
    except FortranError:
        return number
    return number if math.isnan(record[options.columns[0] - 1]) else 0


def read_records(
    lines: Sequence[str], source: str, options: RunOptions, warnings: list[str]
) -> tuple[Floats, list[int]]:
    """Return the records of time, y and regressors, with NaN for blanks, and their lines."""
    reader = Reader(options.format, lines, blank=math.nan)
    if header := header_line(lines, options):
        warnings.append(
            f"{source}, line {header}: this looks like the names of the columns, and is skipped"
        )
        while reader.line < header:
            reader.next_record()
    wanted = options.readings + (options.forecast if options.reads_on else 0)
    rows: list[list[float]] = []
    starts, empty = [], []
    while len(rows) < wanted:
        start = reader.line + 1
        try:
            row = reader.read(len(options.columns))
        except EndOfFileError:
            break
        except FortranError as error:
            where = source if error.line is None else f"{source}, line {error.line}"
            raise InputError(f"{where}: {error.cause} (read with {options.format})") from None
        if math.isnan(row[0]) and not "".join(lines[start - 1 : reader.line]).strip():
            empty.append(start)
        else:
            rows.append(row)
            starts.append(start)
    if len(rows) < options.readings:
        raise InputError(
            f"{source}: the options announce {options.readings} readings, "
            f"but the file ends after {len(rows)}"
        )
    if empty and empty[0] < starts[-1]:
        warnings.append(f"{source}, line {empty[0]}: an empty line is skipped")
    warnings += [
        f"{source}, line {line}: {odd}; check the format" for odd, line in reader.oddities.items()
    ]
    return np.array(rows)[:, [column - 1 for column in options.columns]], starts


def named_lines(starts: Sequence[int], chosen: Booleans) -> str:
    lines = [str(starts[row]) for row in np.flatnonzero(chosen).tolist()]
    more = f" and {len(lines) - 10} more" if len(lines) > 10 else ""
    return f"line {', '.join(lines[:10])}{more}"


def parse_data(
    lines: Sequence[str], source: str, options: RunOptions, warnings: list[str]
) -> list[Series]:
    """Return the readings, then each regressor.

    They run on into the forecast period where the file does.
    """
    records, starts = read_records(lines, source, options, warnings)
    times, values = records[:, 0].copy(), records[:, 1:]
    if not (np.abs(times) < 1e15).all():
        line = starts[(np.abs(times) < 1e15).argmin()]
        raise InputError(f"{source}, line {line}: the time is blank or infinite")
    if (uneven := first_uneven(times)) is not None:
        raise InputError(
            f"{source}, line {starts[uneven]}: the time {number_label(times[uneven])} follows "
            f"{number_label(times[uneven - 1])}, but times must rise in equal steps"
        )
    blank = np.asarray(np.isnan(values[: options.readings]).any(axis=1))
    if blank.any():
        warnings.append(
            f"{source}, {named_lines(starts, blank)}: a blank field counts as missing here; "
            "Fortran would read 0"
        )
    if options.uses_code:
        is_code = values == options.missing_code
        values[is_code] = np.nan
        lost = (is_code[:, 1:].any(axis=1) & ~np.isnan(values[:, 0]))[: options.readings]
        if lost.any():
            warnings.append(
                f"{source}, {named_lines(starts, lost)}: a regressor equals "
                f"the missing code {options.missing_code:.10g}, so the reading is left out; "
                "if that is a real value, choose another code in step 9 of the options"
            )
    if options.log:
        # Readings in the forecast period are often dummies.
        kept_back = values[options.readings :, 0]
        kept_back[kept_back <= 0] = np.nan

    timeline = Timeline.of_numbers(times)
    names = [
        "measured",
        *(title or f"variable {n}" for n, title in enumerate(options.regressor_titles, 1)),
    ]
    series = [
        Series(source, name, timeline, column.copy(), np.array(starts))
        for name, column in zip(names, values.T)
    ]
    series[0] = series[0].without(options.missing_ranges, warnings)
    for code, row in (
        found for one in series for found in suspected_codes(one.values[: options.readings])
    ):
        warnings.append(
            f"{source}, line {starts[row]}: {code:.10g} looks like a code for a missing value; "
            f"if so, make step 9 of the options '1 {code:.10g}'"
        )
    return series
