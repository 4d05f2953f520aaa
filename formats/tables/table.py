"""A table's columns, found by name and converted on demand, so unused ones cannot be at fault."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from trendtools import limits
from trendtools.arrays import LARGEST, Floats, Integers
from trendtools.dated.dates import match_date
from trendtools.dated.timeline import number_label
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.tables import numbers, rows
from trendtools.formats.tables.layout import find_layout
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.sentinels import suspected_codes

MARKS = {"point": ".", "comma": ",", None: None}


def folded(name: str) -> str:
    return " ".join(name.split()).casefold()


def listing(names: Sequence[str]) -> str:
    return ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")


class Table:
    """Columns are indexed from 0.

    `headings` are as in the file; `names` fill the empty ones with positions.
    """

    def __init__(
        self,
        source: str,
        body: rows.Body,
        options: TableOptions,
        separator: str = " ",
        as_text: Callable[[], rows.Body] | None = None,
    ) -> None:
        limits.READINGS.check(len(body.lines), source)
        self.source, self.options, self.separator, self.as_text = (
            source,
            options,
            separator,
            as_text,
        )
        self.columns, self.lines, self.empty_line = body.columns, body.lines, body.empty_line
        self.has_header = body.names is not None
        self.headings = body.names or [""] * len(body.columns)
        self.names = [
            heading or f"column {position}" for position, heading in enumerate(self.headings, 1)
        ]
        self.warnings = [f"{source}: {warning}" for warning in body.warnings]
        spelt = (code.translate(numbers.SPELLINGS).replace(",", ".") for code in options.missing)
        self.codes = [
            value for code in spelt if (value := numbers.parse_number(code, ".")) is not None
        ]

    def error(self, row: int | None, message: str, column: int | None = None) -> InputError:
        line = "" if row is None else f", line {self.lines[row]}"
        name = "" if column is None else f", column {self.headings[column][:40] or column + 1}"
        return InputError(f"{self.source}{line}{name}: {message}")

    def find(self, wanted: str) -> int:
        """A name, in any letter case, or else a position from 1."""
        matches = [index for index, name in enumerate(self.headings) if name == wanted.strip()] or [
            index for index, name in enumerate(self.names) if folded(name) == folded(wanted)
        ]
        if any(self.sample(other) != self.sample(matches[0]) for other in matches[1:]):
            positions = " or ".join(str(index + 1) for index in matches)
            raise self.error(
                None, f"several columns are named {wanted!r}; give the position, {positions}"
            )
        if matches:
            return matches[0]
        if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        there = (
            f"are {listing(self.names)}"
            if self.has_header
            else f"have no names: give 1 to {len(self.names)}"
        )
        raise self.error(None, f"there is no column {wanted!r}; the columns {there}")

    def sample(self, column: int) -> list[str]:
        """Up to 200 cells that are not missing, from all over the column."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            present = cells[:: max(1, len(cells) // 200)]
            return [repr(value) for value in present[np.isfinite(present)].tolist()]
        for stride in (max(1, len(cells) // 200), 1):
            if picked := [
                cell
                for cell in cells[::stride]
                if not numbers.is_missing(cell, self.options.missing)
            ]:
                return picked[:200]
        return []

    def is_numeric(self, column: int) -> bool:
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return not np.isnan(cells).all()
        picked = self.sample(column)
        return bool(picked) and 2 * sum(map(numbers.is_number, picked)) >= len(picked)

    def holds_dates(self, column: int) -> bool:
        picked = [] if isinstance(self.columns[column], np.ndarray) else self.sample(column)[:40]
        return 2 * sum(
            not numbers.is_number(cell) and match_date(cell) is not None for cell in picked
        ) > len(picked)

    @cached_property
    def proven_mark(self) -> str | None:
        cells = (
            cell
            for column in self.columns[:200]
            if isinstance(column, list)
            for cell in column[:100]
        )
        marks = {numbers.shown_mark(cell) for cell in cells if numbers.is_number(cell)} - {None}
        if any(
            isinstance(column, np.ndarray) and (column[:100] > np.floor(column[:100])).any()
            for column in self.columns[:200]
        ):
            marks.add(".")
        return marks.pop() if len(marks) == 1 else None

    def raw_numbers(self, column: int) -> Floats:
        """The column as numbers, with no regard to numeric missing codes."""
        values = self.columns[column]
        if isinstance(values, list):
            codes = [code for code in self.options.missing if not numbers.is_number(code)]
            try:
                values = numbers.parse_column(
                    values, codes, self.separator, self.proven_mark, MARKS[self.options.decimal]
                )
            except InputError as error:
                raise self.error(error.index, str(error), column) from None
        return values

    def numbers(self, column: int) -> Floats:
        values = self.raw_numbers(column)
        if self.codes:
            values = np.where(np.isin(values, self.codes), np.nan, values)
        if (huge := np.abs(values) > LARGEST).any():
            message = (
                f"the value is infinite or beyond {LARGEST:g}; "
                "change its units, or declare it with --missing"
            )
            raise self.error(int(huge.argmax()), message, column)
        for code, row in suspected_codes(values):
            advice = (
                f"{code:.10g} looks like a code for a missing value; "
                f"if so, give --missing {code:.10g}"
            )
            self.warnings.append(str(self.error(row, advice, column)))
        return values

    def subset(self, chosen: Integers, columns: Sequence[int]) -> "Table":
        """A table of some rows and columns."""
        picked: list[rows.Column] = [
            cells[chosen]
            if isinstance(cells := self.columns[column], np.ndarray)
            else [cells[row] for row in chosen]
            for column in columns
        ]
        names = [self.headings[column] for column in columns] if self.has_header else None
        return Table(
            self.source, rows.Body(picked, self.lines[chosen], names), self.options, self.separator
        )

    def text(self, column: int) -> list[str]:
        """The cells as they were written, for labels."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and self.as_text:
            cells = self.as_text().columns[column]
        return (
            cells if isinstance(cells, list) else [number_label(value) for value in cells.tolist()]
        )


def parse_table(lines: Sequence[str], source: str, options: TableOptions) -> Table:
    if options.format:
        from trendtools.formats.tables.fixed import read_fixed

        return Table(source, read_fixed(lines, options.format, source), options)
    layout = find_layout(lines, source, options.missing, MARKS[options.decimal])
    limits.READINGS.check((layout.last - layout.first + 1) / 2, source)

    def read(as_text: bool) -> rows.Body:
        return rows.read_clean(lines, layout, as_text) or rows.read_rows(lines, layout, source)

    body = read(options.decimal == "comma")
    body = body._replace(warnings=(*layout.warnings, *body.warnings))
    return Table(source, body, options, layout.separator, lambda: read(True))


def table_lines(data: bytes, source: str, options: TableOptions) -> list[str]:
    if data.startswith(decoding.ZIP):
        from trendtools.formats.tables.excel import worksheet_lines

        return worksheet_lines(data, options.sheet, source)
    return decoding.decode(data, source).lines


def read_table(path: Path, options: TableOptions) -> Table:
    source = decoding.source_name(path)
    return parse_table(table_lines(decoding.read_bytes(path), source, options), source, options)
