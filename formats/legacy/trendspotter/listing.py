"""What the outputs of a TrendSpotter run share: the facts of the run, and tables in fixed widths.

The listings are the two files that the modules `uitvoer` and `writeall` write from a `KalmanRun`.
They keep the old program's widths, because users' scripts read them by position. The log of a run
is written here too.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from trendtools import __version__
from trendtools.arrays import Floats
from trendtools.formats.fortran.writing import write_values
from trendtools.formats.legacy.backups import LOG_MARK
from trendtools.formats.legacy.trendspotter.choices import ModelChoices
from trendtools.formats.legacy.trendspotter.parset import RunFiles
from trendtools.formats.reports.kalman_view import KalmanDisplay, KalmanView
from trendtools.methods.kalman.results import KalmanResult
from trendtools.series.series import Series

# The old program prints this where it has no value.
NO_VALUE = -1.0
# Under --wide a column shows this many digits of its typical value, or of the step between times.
WIDE_VALUE_DIGITS = 3
WIDE_STEP_DIGITS = 2
# Very small values must not make a column endlessly wide.
MAX_DECIMALS = 20
# A table is converted to Python numbers in blocks of rows, so that a long one needs little memory.
ROWS_PER_BLOCK = 4096


class ListedInputs(NamedTuple):
    """What the listings repeat of a run's input. `missing_code` is None if the input has none."""

    model: ModelChoices
    missing_code: float | None
    data_name: str
    options_name: str


class KalmanRun(KalmanView):
    """A result with all that its listings need. `wide` asks for columns that never touch."""

    def __init__(
        self,
        result: KalmanResult,
        series: Sequence[Series],
        display: KalmanDisplay,
        listed: ListedInputs,
        wide: bool,
    ) -> None:
        super().__init__(result, series, display)
        self.listed = listed
        self.wide = wide

    def fill_gaps(self, measured: Floats) -> Floats:
        """Return the readings with the missing code in their gaps, or -1 if there is no code."""
        code = self.listed.missing_code
        if code is None:
            code = NO_VALUE
        return np.where(np.isnan(measured), code, measured)


class ListingColumn(NamedTuple):
    """A column of a table, which is written with the Fortran descriptor F`width`.`decimals`."""

    name: str
    values: Floats
    width: int = 11
    decimals: int = 3

    @property
    def descriptor(self) -> str:
        return f"F{self.width}.{self.decimals}"

    def measure_longest(self) -> int:
        """Return how many characters the longest number needs."""
        shown = np.where(np.isnan(self.values), NO_VALUE, self.values)
        # Adding 0 turns -0.0 into 0.0, which needs no room for a sign.
        extremes = (shown.min() + 0.0, shown.max() + 0.0)
        return max(len(f"{value:.{self.decimals}f}") for value in extremes)

    def widen(self, sizes: Floats, digits: int) -> "ListingColumn":
        """Return the column with the decimals to show `digits` digits of the median of `sizes`.

        It is made wide enough to have a blank before every number and before its name.
        """
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        needed_decimals = 0
        if len(sizes):
            leading_power = math.floor(math.log10(np.median(sizes)))
            needed_decimals = min(digits - 1 - leading_power, MAX_DECIMALS)
        column = self._replace(decimals=max(self.decimals, needed_decimals))
        width = max(self.width, column.measure_longest() + 1, len(self.name) + 1)
        return column._replace(width=width)


class ListingRow(str):
    """A line of a table. It knows its columns, so that `--check` can name the one that differs."""

    columns: Sequence[ListingColumn]

    @classmethod
    def from_text(cls, text: str, columns: Sequence[ListingColumn]) -> "ListingRow":
        row = cls(text)
        row.columns = columns
        return row


def widen_if_asked(run: KalmanRun, columns: Sequence[ListingColumn]) -> list[ListingColumn]:
    """Return the columns of a table, widened if the run asks for that. The first has the times."""
    if not run.wide:
        return list(columns)
    times, *others = columns
    # Times need enough decimals to tell one from the next, however large they are.
    widened = [times.widen(np.abs(np.diff(times.values)), WIDE_STEP_DIGITS)]
    widened += [column.widen(np.abs(column.values), WIDE_VALUE_DIGITS) for column in others]
    return widened


def format_line(format: str, *values: float | str) -> str:
    """Write values with a Fortran format, as the old program's Salford compiler did."""
    return write_values(format, values, salford=True).rstrip()


def format_rows(columns: Sequence[ListingColumn]) -> Iterator[str]:
    """Yield the rows of a table as `ListingRow`s, with NO_VALUE in place of NaN."""
    row_format = "(" + ",".join(column.descriptor for column in columns) + ")"
    for begin in range(0, len(columns[0].values), ROWS_PER_BLOCK):
        rows = slice(begin, begin + ROWS_PER_BLOCK)
        block = np.column_stack([column.values[rows] for column in columns])
        for row in np.where(np.isnan(block), NO_VALUE, block).tolist():
            yield ListingRow.from_text(format_line(row_format, *row), columns)


def format_headings(columns: Sequence[ListingColumn]) -> str:
    return "".join(column.name.rjust(column.width) for column in columns)


def find_width_problem(
    column: ListingColumn, has_left_neighbour: bool
) -> Literal["stars", "touching", "zeros"] | None:
    """Return the worst thing that the fixed width does to a column, if it does any harm.

    Fortran prints stars for a number that does not fit. A number that just fits touches its
    neighbour. Small numbers print as zeros, which counts if it happens to most of them.
    """
    values = column.values[~np.isnan(column.values) & (column.values != 0)]
    if not len(values):
        return None
    extremes = [
        format_line(f"({column.descriptor})", value) for value in (values.min(), values.max())
    ]
    if any("*" in text for text in extremes):
        return "stars"
    if has_left_neighbour and not all(text.startswith(" ") for text in extremes):
        return "touching"
    rounds_to_zero = np.abs(values) < 0.5 * 10.0**-column.decimals
    if np.mean(rounds_to_zero) > 0.5:
        return "zeros"
    return None


def width_warnings(file: str, tables: Iterable[Sequence[ListingColumn]], wide: bool) -> list[str]:
    """Return a warning for each kind of harm that the fixed widths do to the tables of `file`."""
    affected: dict[str, list[str]] = {"stars": [], "zeros": [], "touching": []}
    for columns in tables:
        for index, column in enumerate(columns):
            problem = find_width_problem(column, has_left_neighbour=index > 0)
            if problem and column.name not in affected[problem]:
                affected[problem].append(column.name)

    advice = "--json has full precision"
    if not wide:
        advice += ", and --wide widens the fields"
    warnings = []
    for outcome in ("stars", "zeros"):
        if affected[outcome]:
            names = ", ".join(affected[outcome])
            warnings.append(f"the fixed widths of {file} turn {names} into {outcome}; {advice}")
    if affected["touching"]:
        warnings.append(
            f"in {file}, numbers of {', '.join(affected['touching'])} fill their field and touch "
            "their neighbours, which misleads scripts that split at blanks; --wide sets them apart"
        )
    return warnings


def format_file_header(run: KalmanRun) -> list[str]:
    """Return the lines that open both listings. The Dutch heading means "files used"."""
    return [
        "GEBRUIKTE BESTANDEN:",
        f" INPUT DATA            : {run.listed.data_name}",
        f" INPUT OPTIONS         : {run.listed.options_name}",
        " ",
    ]


def format_log(files: RunFiles, outcome: str, warnings: Sequence[str]) -> list[str]:
    """Return the lines of the log. `backups` knows a log of ours by its first line."""
    lines = [f"trendtools {__version__}, {LOG_MARK}"]
    if files.parset:
        lines.append(f"parset:   {files.parset}")
    if files.options:
        lines.append(f"options:  {files.options}")
    lines.append(f"data:     {files.data}")
    lines.append(f"listing:  {files.uitvoer}")
    lines.append(f"plotting: {files.writeall}")
    lines += [f"note: {substitution}" for substitution in files.substitutions]
    lines += [f"warning: {warning}" for warning in warnings]
    lines.append(outcome)
    return lines
