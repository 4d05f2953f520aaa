"""TrendSpotter's writeall.out, the table of results that is meant for plotting.

The `kalman` command writes it with `format_writeall`. `trendtools plot` reads ours or the old
program's with `parse_writeall`. The file prints -1 where it has no value. Its column "stinnov" has
the standardised innovations, and a name that starts with "sd" is a standard deviation.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.formats.fortran.numbers import parse_real
from trendtools.formats.legacy.trendspotter.listing import (
    NO_VALUE,
    KalmanRun,
    ListingColumn,
    format_file_header,
    format_headings,
    format_rows,
    widen_if_asked,
)

COLUMN_WIDTH = 11
# These two columns have one more decimal than the others.
INCREMENT_COLUMNS = ("increment", "sdinc")
# In the published file these headings are narrower than their columns.
HEADING_WIDTHS = {"mutNN": 7, "SDmutNN": 9, "sdinc": 8}
# Every writeall.out starts with these columns.
FIRST_NAMES = ["time", "measured", "model", "residual", "stinnov"]
# The names of the input files take this many lines, and the headings follow soon after.
FILE_HEADER_LINES = 4
MAX_HEADING_LINE = 20
# Three numbers that are each rounded to three decimals add up to within this.
ROUNDING_TOLERANCE = 2e-3
# No field of the file can hold a larger number, so it would be a sign of damage.
MAX_VALUE = 1e100
# This keeps a message short.
MAX_QUOTED_CHARACTERS = 50


def imitate_first_sdinc(run: KalmanRun) -> float:
    """Return the number that the old program prints as the sd of the first increment.

    That increment does not exist. For an integrated random walk the program leaves another number
    in its place: cov(mu(1), mu(0)) / sigma2, where mu is the trend. We print the same, by
    cov(a, b) = (var a + var b - var(a - b)) / 2.
    """
    if run.result.specification.trend != "irw":
        return NO_VALUE
    components = run.result.estimates
    assert components.trend and components.previous_trend and components.increment
    trend_variance = components.trend.sd[0] ** 2
    previous_variance = components.previous_trend.sd[0] ** 2
    increment_variance = components.increment.sd[0] ** 2
    covariance = (trend_variance + previous_variance - increment_variance) / 2
    return float(covariance / run.result.sigma2)


def make_writeall_columns(run: KalmanRun) -> list[ListingColumn]:
    """Return the report's main table, with the old program's widths and marks for no value."""
    table = run.collect_columns()
    table["measured"] = run.fill_gaps(table["measured"])
    if "increment" in table:
        table["increment"][0] = 0.0
        table["sdinc"][0] = imitate_first_sdinc(run)
    columns = []
    for name, values in table.items():
        decimals = 4 if name in INCREMENT_COLUMNS else 3
        columns.append(ListingColumn(name, values, COLUMN_WIDTH, decimals))
    return widen_if_asked(run, columns)


def format_writeall(run: KalmanRun) -> Iterator[str]:
    """Yield all lines of the file."""
    columns = make_writeall_columns(run)
    yield from format_file_header(run)
    if run.wide:
        yield format_headings(columns)
    else:
        names = [column.name for column in columns]
        yield "".join(name.rjust(HEADING_WIDTHS.get(name, COLUMN_WIDTH)) for name in names)
    yield from format_rows(columns)


def parse_writeall(lines: Sequence[str], source: str) -> dict[str, Floats]:
    """Return the columns by name, with NaN for stars, missing readings and the tune-in."""
    heading_line = find_heading_line(lines, source)
    names = lines[heading_line - 1].split()
    rows = []
    for number, line in enumerate(lines[heading_line:], heading_line + 1):
        if line.strip():
            rows.append(parse_row(line, len(names), f"{source}, line {number}"))
    if not rows:
        raise InputError(f"{source}: the file has no rows")
    columns = dict(zip(names, np.array(rows).T))
    if np.isnan(columns["time"]).any():
        raise InputError(f"{source}: some times are stars, so the rows cannot be placed")

    is_missing = find_missing_readings(columns)
    for name in ("measured", "residual", "stinnov"):
        columns[name][is_missing] = np.nan
    # The tune-in is the unbroken run of rows without an innovation at the start.
    lacks_innovation = is_missing | (columns["stinnov"] == NO_VALUE)
    is_tune_in = np.logical_and.accumulate(lacks_innovation)
    columns["stinnov"][is_tune_in] = np.nan
    for name, values in columns.items():
        if name in INCREMENT_COLUMNS:
            # The first row has no increment, whatever is printed there.
            values[0] = np.nan
        if name.lower().startswith("sd"):
            values[values < 0] = np.nan
    return columns


def find_heading_line(lines: Sequence[str], source: str) -> int:
    """Return the number, from 1, of the line that names the columns."""
    for number, line in enumerate(lines[:MAX_HEADING_LINE], 1):
        if line.split()[: len(FIRST_NAMES)] == FIRST_NAMES:
            return number
    raise InputError(
        f"{source}: this is not a writeall.out, which has the columns {' '.join(FIRST_NAMES)}"
    )


def find_missing_readings(columns: Mapping[str, Floats]) -> Booleans:
    """Return which rows have no reading.

    Such a row shows -1 as its residual, or as both its reading and its innovation. But -1 can also
    be a true value. It is one if the row still obeys residual = measured - model.
    """
    measured = columns["measured"]
    residual = columns["residual"]
    has_marked_residual = residual == NO_VALUE
    has_marked_reading = (measured == NO_VALUE) & (columns["stinnov"] == NO_VALUE)
    adds_up = np.abs(measured - columns["model"] - residual) < ROUNDING_TOLERANCE
    is_missing: Booleans = (has_marked_residual | has_marked_reading) & ~adds_up
    return is_missing


def parse_row(line: str, count: int, where: str) -> list[float]:
    """Return the `count` numbers of a row, with NaN for one that overflowed into stars."""
    cells = line.split()
    row_width = count * COLUMN_WIDTH
    if len(cells) != count and len(line.rstrip()) == row_width:
        # Some numbers touch, so the row is cut at the fixed widths.
        starts = range(0, row_width, COLUMN_WIDTH)
        cells = [line[start : start + COLUMN_WIDTH].strip() for start in starts]
    numbers = []
    for cell in cells:
        value = parse_real(cell) if cell.strip("*") else np.nan
        if value is None or abs(value) > MAX_VALUE:
            break
        numbers.append(value)
    if len(numbers) != count or len(cells) != count:
        quoted = line.strip()[:MAX_QUOTED_CHARACTERS]
        raise InputError(f"{where}: expected {count} numbers, found {quoted!r}")
    return numbers


def find_data_name(lines: Sequence[str]) -> str:
    """Return the name of the data file that the header gives, or "" if it gives none.

    `trendtools plot` uses it as the title of the figure.
    """
    for line in lines[:FILE_HEADER_LINES]:
        if "INPUT DATA" in line:
            _, _, name = line.partition(":")
            return name.strip()
    return ""
