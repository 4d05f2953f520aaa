"""A table as it stands in its file. No step of the reader changes it.

Columns are found by name and converted on demand, so that unused ones cannot be at fault.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.tables import numbers, rows
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.vocabulary import UNITS_NAME, YEAR_PAIR, units_in
from trendtools.series.dates import match_date
from trendtools.series.spacing import Placement
from trendtools.series.time_names import YEAR, folded
from trendtools.series.timeline import number_label

MARKS = {"point": ".", "comma": ",", None: None}
SAMPLE_SIZE = 200
GROUPED_YEAR = re.compile(r"[12][,.][0-9]{3}")
GROUPING = re.compile("[ '\u00a0\u202f\u2019]")
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,17}(\.[0-9]*)?(e-?[0-9]{1,2})?")


def listing(names: Sequence[str], most: int = 30) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


class OpenChoiceError(InputError):
    """A choice that the user must make. Adding `words` to the command makes one that works.

    `choice` is the message without the name of the file.
    """

    def __init__(self, message: str, words: Sequence[str] = (), choice: str = "") -> None:
        super().__init__(message)
        self.words = words
        self.choice = choice


class Provenance(NamedTuple):
    """How a table was found.

    Attributes
    ----------
    encoding_doubt
        Why the encoding may be wrong. Every error then says this first.
    header
        The number of the line of names.
    is_transposed, is_unfolded
        Whether the headings were whole times, or parts of one, which are now a column.
    codes, units
        The missing values and the units that the file states for all its columns.
    failed
        For each column's name, the number of values that failed a quality check.
    placement, cell, meanings
        Of netCDF: the times, the cell that --where found, and each column's long name.
    """

    encoding: str = ""
    encoding_doubt: str = ""
    sheet: str = ""
    layout: str = ""
    separator: str = " "
    header: int | None = None
    is_transposed: bool = False
    is_unfolded: bool = False
    codes: Sequence[float] = ()
    units: str = ""
    failed: Mapping[str, int] = {}
    placement: Placement | None = None
    cell: str = ""
    meanings: Mapping[int, str] = {}


def plain_number(cell: str) -> float:
    spelt = GROUPING.sub("", cell).replace(",", ".")
    return float(spelt) if PLAIN_NUMBER.fullmatch(spelt) else np.nan


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are indexed from 0. `as_text` reads the body again with no cell converted."""

    source: str
    body: rows.Body
    options: TableOptions
    provenance: Provenance
    as_text: Callable[[], rows.Body] | None = None

    def __post_init__(self) -> None:
        caps.MAX_READINGS.check(self.row_count, self.source)

    @property
    def columns(self) -> Sequence[rows.Column]:
        return self.body.columns

    @property
    def lines(self) -> Integers:
        return self.body.lines

    @property
    def row_count(self) -> int:
        return len(self.body.lines)

    @property
    def has_header(self) -> bool:
        return self.body.names is not None

    @cached_property
    def headings(self) -> list[str]:
        """The names as they are in the file. Some or all may be empty."""
        return self.body.names or [""] * len(self.columns)

    @cached_property
    def names(self) -> list[str]:
        """The headings, with its position for each empty one."""
        numbered = enumerate(self.headings, 1)
        return [heading or f"column {position}" for position, heading in numbered]

    @property
    def warnings(self) -> list[str]:
        """A new list of the warnings from finding the table."""
        return [f"{self.source}: {warning}" for warning in self.body.warnings]

    def with_warnings(self, before: Iterable[str] = (), after: Iterable[str] = ()) -> "Table":
        warnings = (*before, *self.body.warnings, *after)
        return replace(self, body=self.body._replace(warnings=warnings))

    def with_options(self, options: TableOptions) -> "Table":
        return replace(self, options=options)

    def with_columns(self, changed: Mapping[int, rows.Column]) -> "Table":
        columns = [changed.get(at, cells) for at, cells in enumerate(self.columns)]
        return replace(self, body=self.body._replace(columns=columns))

    def subset(self, chosen: Integers, columns: Sequence[int] | None = None) -> "Table":
        """Return a table of some rows. One of some `columns` only is a series, with no warnings."""
        kept = range(len(self.names)) if columns is None else columns

        def part(whole: Sequence[rows.Column]) -> rows.Body:
            picked = [rows.take_rows(whole[column], chosen) for column in kept]
            names = [self.headings[column] for column in kept] if self.has_header else None
            units = [self.stated_units(column) for column in kept]
            return rows.Body(picked, self.lines[chosen], names, units=units)

        if columns is None:
            body = part(self.columns)._replace(warnings=self.body.warnings)
            as_text = self.as_text and (lambda: part(self.written.columns))
            return replace(self, body=body, as_text=as_text)
        site = None if self.site is None else str(list(kept).index(self.site) + 1)
        options = self.options._replace(site=site, value=())
        return Table(self.source, part(self.columns), options, self.provenance)

    def place(self, row: int | None, column: int | None = None) -> str:
        """Name a line and a column, as far as they are given, to follow the name of the file."""
        unit = "entry" if self.provenance.placement else "line"
        line = "" if row is None else f", {unit} {self.lines[row]}"
        name = "" if column is None else f", column {self.headings[column][:40] or column + 1}"
        return line + name

    def remark(self, row: int | None, message: str, column: int | None = None) -> str:
        return f"{self.source}{self.place(row, column)}: {message}"

    def error(self, row: int | None, message: str, column: int | None = None) -> InputError:
        return InputError(
            with_doubt(self.remark(row, message, column), self.source, self.provenance)
        )

    def open_choice(
        self, row: int | None, message: str, column: int | None = None, words: Sequence[str] = ()
    ) -> OpenChoiceError:
        choice = f"{self.place(row, column)}: {message}"
        return OpenChoiceError(str(self.error(row, message, column)), words, choice)

    def find(self, wanted: str) -> int:
        """Return a name, in any letter case and with or without its units, or a position from 1."""
        matches = [at for at, name in enumerate(self.headings) if name == wanted.strip()]
        if not matches:
            matches = [at for at, name in enumerate(self.names) if folded(name) == folded(wanted)]
        if not matches and not wanted.isdecimal():
            bare = (re.split(r"[(\[]", name)[0] if units_in(name) else None for name in self.names)
            matches = [
                at for at, name in enumerate(bare) if name and folded(name) == folded(wanted)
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
        there = f"have no names: give 1 to {len(self.names)}"
        if self.has_header:
            there = f"are {listing(self.names)}"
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
        choice = self.choice(column)
        name = self.headings[column]
        return choice if choice == name or not name else f"{choice} ({name})"

    def stated_units(self, column: int) -> str:
        """Return what a row of units or a legend says of a column."""
        return self.body.units[column] if column < len(self.body.units) else ""

    @cached_property
    def unit_columns(self) -> list[int]:
        return [at for at, name in enumerate(self.headings) if UNITS_NAME.fullmatch(folded(name))]

    @cached_property
    def has_one_series(self) -> bool:
        """Whether the table begins with two columns of numbers at most: a time and its values."""
        return sum(map(self.is_numeric, range(len(self.names))[:8])) <= 2

    def units_of(self, column: int) -> str:
        """Return a column's units, from a row of units, its name, another column or the title."""
        if own := self.stated_units(column) or units_in(self.headings[column]):
            return own
        beside = [at for at in self.unit_columns if column == self.described_by(at)]
        for at in beside or (self.unit_columns if self.has_one_series else ()):
            if self.is_constant(at) and self.sample(at):
                return self.sample(at)[0]
        return self.provenance.units if self.has_one_series else ""

    def described_by(self, units: int) -> int:
        """Return the column of numbers that a column of units belongs to."""
        return units - 1 if units and self.is_numeric(units - 1) else units + 1

    def cells(self, column: int) -> rows.Column:
        return self.columns[column]

    def distinct(self, column: int) -> set[str]:
        """Return all the different cells of a column that are not missing."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return set(map(number_label, np.unique(cells[np.isfinite(cells)]).tolist()))
        return {cell for cell in set(cells) if not numbers.is_missing(cell, self.options.missing)}

    def is_constant(self, column: int) -> bool:
        """Return whether it has one value at most, missing ones aside."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return not np.fmin.reduce(cells) < np.fmax.reduce(cells)
        return len(set(self.sample(column))) < 2 and len(self.distinct(column)) < 2

    def sample(self, column: int) -> list[str]:
        """Return some cells that are not missing, from all over the column."""
        cells = self.columns[column]
        stride = max(1, len(cells) // SAMPLE_SIZE)
        if isinstance(cells, np.ndarray):
            spaced = cells[::stride]
            if not np.isfinite(spaced).any():
                spaced = cells[np.isfinite(cells)][:SAMPLE_SIZE]
            return [repr(value) for value in spaced[np.isfinite(spaced)].tolist()]
        codes = self.options.missing
        for some in (cells[::stride], cells):
            if picked := [cell for cell in some if not numbers.is_missing(cell, codes)]:
                return picked[:SAMPLE_SIZE]
        return []

    def is_numeric(self, column: int) -> bool:
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return not (np.isnan(cells[0]) and np.isnan(cells).all())
        return numbers.are_readings(self.sample(column))

    def is_row_names(self, column: int) -> bool:
        """Return whether this is the first column that R and pandas write."""
        is_nameless = folded(self.headings[0]) in ("", "rownames", "unnamed: 0")
        return column == 0 and self.has_header and is_nameless

    def holds_dates(self, column: int) -> bool:
        if isinstance(self.columns[column], np.ndarray):
            return False
        picked = self.sample(column)[:40]
        words = (cell for cell in picked if not numbers.is_number(cell))
        count = sum(bool(match_date(cell) or YEAR_PAIR.fullmatch(cell)) for cell in words)
        return 2 * count > len(picked)

    @cached_property
    def proven_mark(self) -> str | None:
        """The decimal mark that the top rows of the first columns show, if they agree."""
        marks: set[str | None] = set()
        for cells in self.columns[:200]:
            top = cells[:100]
            if isinstance(top, list):
                marks.update(map(numbers.shown_mark, filter(numbers.is_number, top)))
            elif (top > np.floor(top)).any():
                marks.add(".")
        marks.discard(None)
        return marks.pop() if len(marks) == 1 else None

    def grouped_years(self, column: int, count: int | None = None) -> Floats | None:
        """Return the first `count` cells as years, if they are written like 1,991."""
        is_named = bool(YEAR.fullmatch(folded(self.headings[column])))
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            if not is_named:
                return None
            scaled = 1000 * cells[:count].clip(0, 3)
            years = np.rint(scaled)
            is_like = bool((np.abs(years - scaled) < 1e-6).all())
        elif all(map(GROUPED_YEAR.fullmatch, islice(cells, count))):
            years = np.array([float(cell[0] + cell[2:]) for cell in cells[:count]])
            # Without the name, 1.991 may be a decimal, and so may 1,991 among decimal commas.
            has_commas = (MARKS[self.options.decimal] or self.proven_mark) == ","
            has_commas |= self.provenance.separator == ";"
            is_like = is_named or (cells[0][1] == "," and not has_commas)
        else:
            return None
        return years if is_like and 1500 <= years.min() < years.max() < 2400 else None

    def plain_numbers(self, column: int, count: int | None = None) -> Floats:
        """Return the first `count` cells as numbers, with NaN for any that is not plainly one."""
        if (years := self.grouped_years(column, count)) is not None:
            return years
        cells = self.columns[column][:count]
        if isinstance(cells, np.ndarray):
            return np.where(np.isinf(cells), np.nan, cells)
        known = {cell: plain_number(cell) for cell in set(cells)}
        return np.array([known[cell] for cell in cells])

    def parse(self, column: int) -> numbers.Parsed:
        """Read a column as numbers. An error's index is the row, and it does not name the file."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return numbers.Parsed(cells, [])
        codes = [code for code in self.options.missing if not numbers.is_number(code)]
        bare, marked = numbers.without_marks(cells, codes)
        separator = self.provenance.separator
        declared = MARKS[self.options.decimal]
        values = numbers.parse_column(bare, codes, separator, self.proven_mark, declared)
        return numbers.Parsed(values, marked)

    def raw_numbers(self, column: int) -> Floats:
        """Return the column as numbers, with no regard to numeric missing codes."""
        try:
            return self.parse(column).values
        except InputError as error:
            raise self.error(error.index, str(error), column) from None

    @cached_property
    def written(self) -> rows.Body:
        assert self.as_text
        return self.as_text()

    def text(self, column: int) -> list[str]:
        """Return the cells as they were written, for labels."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and self.as_text:
            cells = self.written.columns[column]
        if isinstance(cells, np.ndarray):
            return [number_label(value) for value in cells.tolist()]
        return cells


def with_doubt(message: str, source: str, provenance: Provenance) -> str:
    """Put any doubt about the encoding before an error, since it may be the cause."""
    doubt = provenance.encoding_doubt
    return f"{source}: {doubt}\n{message}" if doubt else message
