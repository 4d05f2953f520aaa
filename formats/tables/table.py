"""A table's columns, found by name and converted on demand, so unused ones cannot be at fault."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trendtools import limits
from trendtools.arrays import LARGEST, Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.tables import numbers, rows
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.vocabulary import UNITS_NAME, folded, units_in
from trendtools.series.dates import match_date
from trendtools.series.missing_codes import is_plain_code, suspected_codes
from trendtools.series.series import direction_warnings
from trendtools.series.spacing import Placement
from trendtools.series.timeline import Timeline, number_label

MARKS = {"point": ".", "comma": ",", None: None}


def listing(names: Sequence[str], most: int = 30) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


class OpenChoiceError(InputError):
    """A choice that the user must make. Adding `words` to the command makes one that works."""

    def __init__(self, message: str, words: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.words = words


class Provenance(NamedTuple):
    """How a table was found. `header` is a line number, and `codes` mark missing values.

    `units` are stated for the whole file. `failed` counts each column's values that failed a check.
    """

    encoding: str = ""
    sheet: str = ""
    layout: str = ""
    separator: str = " "
    header: int | None = None
    is_transposed: bool = False
    codes: Sequence[float] = ()
    units: str = ""
    failed: Mapping[str, int] | None = None


class Table:
    """Columns are indexed from 0.

    `headings` are as in the file; `names` fill the empty ones with positions.
    """

    def __init__(
        self,
        source: str,
        body: rows.Body,
        options: TableOptions,
        provenance: Provenance,
        as_text: Callable[[], rows.Body] | None = None,
    ) -> None:
        limits.READINGS.check(len(body.lines), source)
        self.source, self.options, self.provenance = source, options, provenance
        self.separator, self.as_text, self.units = provenance.separator, as_text, body.units
        self.columns, self.lines, self.empty_line = body.columns, body.lines, body.empty_line
        self.has_header = body.names is not None
        self.headings = body.names or [""] * len(body.columns)
        self.names = [
            heading or f"column {position}" for position, heading in enumerate(self.headings, 1)
        ]
        self.warnings = [f"{source}: {warning}" for warning in body.warnings]
        spelt = (code.translate(numbers.SPELLINGS).replace(",", ".") for code in options.missing)
        given = (numbers.parse_number(code, ".") for code in spelt)
        self.finds_codes = "none" not in map(str.lower, options.missing)
        self.codes = [code for code in given if code is not None]
        self.codes += provenance.codes if self.finds_codes else ()
        # What `numbers` has met, by column.
        self.codes_met: dict[int, dict[float, int]] = {}
        self.marks: dict[int, list[str]] = {}
        self.remarked = body.remarked
        # For the columns that were searched for values beyond a limit: their sides, or None.
        self.sides: dict[int, Floats | None] = {}
        # The columns of the time and of the series, once they are chosen.
        self.time: list[int] = []
        self.chosen: list[int] = []
        # How the time was read, before any averaging.
        self.timeline: Timeline | None = None
        self.date_order = ""
        # Of netCDF: the times, which need no reading, the cell that --where found, and long names.
        self.meanings: dict[int, str] = {}
        self.placement: Placement | None = None
        self.cell = ""

    def error(self, row: int | None, message: str, column: int | None = None) -> InputError:
        line = "" if row is None else f", {'entry' if self.placement else 'line'} {self.lines[row]}"
        name = "" if column is None else f", column {self.headings[column][:40] or column + 1}"
        return InputError(f"{self.source}{line}{name}: {message}")

    def find(self, wanted: str) -> int:
        """Return a name, in any letter case and with or without its units, or a position from 1."""
        matches = [index for index, name in enumerate(self.headings) if name == wanted.strip()] or [
            index for index, name in enumerate(self.names) if folded(name) == folded(wanted)
        ]
        matches = matches or [
            index
            for index, name in enumerate(self.headings)
            if units_in(name)
            and folded(re.split(r"[(\[]", name)[0]) == folded(wanted)
            and not wanted.isdecimal()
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

    @cached_property
    def site(self) -> int | None:
        """The column that names the site of each row."""
        return self.find(self.options.site) if self.options.site else None

    def choice(self, column: int) -> str:
        """Return what to type for a column: its name if that is unique, else its position."""
        name = self.headings[column]
        return name if name and self.headings.count(name) == 1 else str(column + 1)

    def described(self, column: int) -> str:
        choice, name = self.choice(column), self.headings[column]
        return choice if choice == name or not name else f"{choice} ({name})"

    def units_of(self, column: int) -> str:
        """Return a column's units, from a row of units, its name, another column or the title."""
        if column < len(self.units) and self.units[column]:
            return self.units[column]
        is_alone = sum(map(self.is_numeric, range(min(len(self.names), 8)))) <= 2
        named = (
            at for at, name in enumerate(self.headings[:60]) if UNITS_NAME.fullmatch(folded(name))
        )
        beside = [
            at
            for at in named
            if self.is_constant(at) and (is_alone or column == self.described_by(at))
        ]
        stated = self.text(beside[0])[0] if beside else self.provenance.units if is_alone else ""
        return units_in(self.headings[column]) or stated

    def described_by(self, units: int) -> int:
        """Return the column of numbers that a column of units belongs to."""
        return units - 1 if units and self.is_numeric(units - 1) else units + 1

    def is_constant(self, column: int) -> bool:
        """Return whether it has one value at most, missing ones aside."""
        if len(set(self.sample(column))) > 1:
            return False
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return bool(np.fmax.reduce(cells) == np.fmin.reduce(cells) or np.isnan(cells).all())
        return sum(not numbers.is_missing(cell, self.options.missing) for cell in set(cells)) < 2

    def sample(self, column: int) -> list[str]:
        """Return up to 200 cells that are not missing, from all over the column."""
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
        return numbers.are_readings(self.sample(column))

    def is_row_names(self, column: int) -> bool:
        """Return whether this is the first column that R and pandas write."""
        is_nameless = folded(self.headings[0]) in ("", "rownames", "unnamed: 0")
        return column == 0 and self.has_header and is_nameless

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
        """Return the column as numbers, with no regard to numeric missing codes."""
        values = self.columns[column]
        if isinstance(values, list):
            codes = [code for code in self.options.missing if not numbers.is_number(code)]
            values, self.marks[column] = numbers.without_marks(values, codes)
            try:
                values = numbers.parse_column(
                    values, codes, self.separator, self.proven_mark, MARKS[self.options.decimal]
                )
            except InputError as error:
                raise self.error(error.index, str(error), column) from None
        return values

    def numbers(self, column: int) -> Floats:
        """Return a column's numbers with codes as missing, and add warnings about them."""
        values = self.raw_numbers(column)
        met = self.codes_met[column] = {}
        for code in self.codes:
            if count := int(np.count_nonzero(values == code)):
                met[code], values = count, np.where(values == code, np.nan, values)
        if (huge := np.abs(values) > LARGEST).any():
            fault = f"the value is infinite or beyond {LARGEST:g}"
            advice = "change its units, or declare it with --missing"
            raise self.error(int(huge.argmax()), f"{fault}; {advice}", column)
        for code, row in suspected_codes(values) if self.finds_codes else ():
            advice = f"{code:.10g} looks like a code for a missing value"
            if is_plain_code(code):
                met[code] = int(np.count_nonzero(values == code))
                values = np.where(values == code, np.nan, values)
                advice += f", so it counts as one ({met[code]} in all); --missing none keeps it"
            else:
                advice += f"; if so, give --missing {code:.10g}"
            self.warnings.append(str(self.error(row, advice, column)))
        details = ", ".join(filter(None, [self.meanings.get(column), *self.options.where]))
        named = self.names[column] + (f" ({details})" if details else "")
        self.warnings += [f"{self.source}: {text}" for text in direction_warnings(named, values)]
        self.warnings += [str(self.error(None, remark, column)) for remark in self.remarks(column)]
        return values

    def remarks(self, column: int) -> list[str]:
        marked = self.marks.get(column, [])
        traces = sum(cell in numbers.TRACES for cell in marked)
        found = [f"a trace counts as 0 ({traces} in all)"] if traces else []
        if others := [cell for cell in marked if cell not in numbers.TRACES]:
            found.append(
                f"marked values such as {others[0]} count as they are ({len(others)} in all)"
            )
        if failed := (self.provenance.failed or {}).get(self.names[column]):
            found.append(f"values that failed a quality check count as missing ({failed} in all)")
        return found

    def subset(self, chosen: Integers, columns: Sequence[int] | None = None) -> "Table":
        """Return a table of some rows.

        With all its columns it is still this table, warnings and all.
        """
        kept = range(len(self.names)) if columns is None else columns

        def part(whole: Sequence[rows.Column]) -> rows.Body:
            picked: list[rows.Column] = [
                cells[chosen] if isinstance(cells, np.ndarray) else [cells[row] for row in chosen]
                for cells in (whole[column] for column in kept)
            ]
            names = [self.headings[column] for column in kept] if self.has_header else None
            units = [self.units[column] if column < len(self.units) else "" for column in kept]
            return rows.Body(picked, self.lines[chosen], names, units=units)

        if columns is not None:
            table = Table(self.source, part(self.columns), self.options, self.provenance)
            table.site = None if self.site is None else list(kept).index(self.site)
            for at, column in enumerate(kept):
                sides = self.sides.get(column)
                table.sides[at] = None if sides is None else sides[chosen]
            return table
        as_text = self.as_text and (lambda: part(self.written.columns))
        table = Table(self.source, part(self.columns), self.options, self.provenance, as_text)
        table.warnings = self.warnings
        return table

    @cached_property
    def written(self) -> rows.Body:
        assert self.as_text
        return self.as_text()

    def text(self, column: int) -> list[str]:
        """Return the cells as they were written, for labels."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and self.as_text:
            cells = self.written.columns[column]
        return (
            cells if isinstance(cells, list) else [number_label(value) for value in cells.tolist()]
        )
