"""What the listings of a run share: its facts, its log, and numbers in fixed widths."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trendtools import __version__
from trendtools.arrays import Floats
from trendtools.formats.fortran.writing import render
from trendtools.formats.legacy.backups import LOG_MARK
from trendtools.formats.legacy.trendspotter.choices import ModelChoices
from trendtools.formats.legacy.trendspotter.parset import Parset
from trendtools.formats.reports.kalman import KalmanFit

NO_VALUE = -1.0
MOST_DECIMALS = 20


class ListedRun(NamedTuple):
    """`missing_code` is None where the input has none."""

    model: ModelChoices
    missing_code: float | None
    data_name: str
    options_name: str


class KalmanRun(KalmanFit):
    def __init__(self, fit: KalmanFit, listed: ListedRun, wide: bool) -> None:
        super().__init__(fit.result, fit.series, fit.display)
        self.listed, self.wide = listed, wide

    def coded(self, measured: Floats) -> Floats:
        """Return the readings with the missing code in their gaps, or -1 if there is no code."""
        code = self.listed.missing_code
        return np.where(np.isnan(measured), NO_VALUE if code is None else code, measured)


class ListingColumn(NamedTuple):
    """A column of a table, written with F`width`.`decimals`."""

    name: str
    values: Floats
    width: int = 11
    decimals: int = 3

    def longest(self) -> int:
        """Return the characters that its longest number needs."""
        shown = np.where(np.isnan(self.values), NO_VALUE, self.values)
        return max(len(f"{value + 0.0:.{self.decimals}f}") for value in (shown.min(), shown.max()))

    def widened(self, is_time: bool = False) -> "ListingColumn":
        """Return the field widened to show three digits, or enough to tell times apart."""
        sizes = np.abs(np.diff(self.values) if is_time else self.values)
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        needed = (
            (1 if is_time else 2) - math.floor(math.log10(np.median(sizes))) if len(sizes) else 0
        )
        field = self._replace(decimals=max(self.decimals, min(needed, MOST_DECIMALS)))
        return field._replace(width=max(self.width, field.longest() + 1, len(self.name) + 1))


class ListingRow(str):
    """A line of a table. It knows its columns, so that a comparison can name them."""

    fields: Sequence[ListingColumn]

    @classmethod
    def of(cls, text: str, fields: Sequence[ListingColumn]) -> "ListingRow":
        row = cls(text)
        row.fields = fields
        return row


def laid_out(run: KalmanRun, fields: Sequence[ListingColumn]) -> list[ListingColumn]:
    """Return a table's columns in the widths that the run asks for. The first has the times."""
    if not run.wide:
        return list(fields)
    return [field.widened(is_time=not index) for index, field in enumerate(fields)]


def edit(format: str, *values: float | str) -> str:
    return render(format, values, salford=True).rstrip()


def table_rows(fields: Sequence[ListingColumn]) -> Iterator[str]:
    format = "(" + ",".join(f"F{field.width}.{field.decimals}" for field in fields) + ")"
    for begin in range(0, len(fields[0].values), 4096):
        block = np.column_stack([field.values[begin : begin + 4096] for field in fields])
        for row in np.where(np.isnan(block), NO_VALUE, block).tolist():
            yield ListingRow.of(edit(format, *row), fields)


def headings(fields: Sequence[ListingColumn]) -> str:
    return "".join(field.name.rjust(field.width) for field in fields)


def width_warnings(file: str, tables: Iterable[Sequence[ListingColumn]], wide: bool) -> list[str]:
    starred, zeroed, touching = [], [], []
    for fields in tables:
        for index, field in enumerate(fields):
            values = field.values[~np.isnan(field.values) & (field.values != 0)]
            if not len(values):
                continue
            ends = [
                edit(f"(F{field.width}.{field.decimals})", end)
                for end in (values.min(), values.max())
            ]
            if "*" in "".join(ends):
                starred.append(field.name)
            elif index and not all(end.startswith(" ") for end in ends):
                touching.append(field.name)
            elif np.mean(np.abs(values) < 0.5 * 10.0**-field.decimals) > 0.5:
                zeroed.append(field.name)
    advice = "--json has full precision" + ("" if wide else ", and --wide widens the fields")
    found = [
        f"the fixed widths of {file} turn {', '.join(dict.fromkeys(names))} "
        f"into {outcome}; {advice}"
        for names, outcome in ((starred, "stars"), (zeroed, "zeros"))
        if names
    ]
    if touching:
        found.append(
            f"in {file}, numbers of {', '.join(dict.fromkeys(touching))} "
            "fill their field and touch "
            "their neighbours, which misleads scripts that split at blanks; --wide sets them apart"
        )
    return found


def file_header(run: KalmanRun) -> list[str]:
    return [
        "GEBRUIKTE BESTANDEN:",
        f" INPUT DATA            : {run.listed.data_name}",
        f" INPUT OPTIONS         : {run.listed.options_name}",
        " ",
    ]


def log_lines(parset: Parset, warnings: Sequence[str], outcome: str) -> list[str]:
    return [
        f"trendtools {__version__}, {LOG_MARK}",
        *([f"parset:   {parset.path}"] if parset.path else []),
        *([f"options:  {parset.options}"] if parset.options else []),
        f"data:     {parset.data}",
        f"listing:  {parset.uitvoer}",
        f"plotting: {parset.writeall}",
        *(f"note: {note}" for note in parset.notes),
        *(f"warning: {warning}" for warning in warnings),
        outcome,
    ]
