"""A table as it stands in its file, with the facts of how it was found.

`reading.read_table` makes a `Table`, and every later step asks it about its columns. No step
changes it. Columns are converted on demand, so that a fault in an unused column stops no run.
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
from trendtools.formats.tables.vocabulary import UNITS_NAME, YEAR_PAIR, find_units_in_name
from trendtools.series.dates import match_date
from trendtools.series.placement import Placement
from trendtools.series.time_names import YEAR, fold_name
from trendtools.series.timeline import format_time_number

# What a column holds is judged from a sample of its cells, so that a long table is not slow.
SAMPLE_SIZE = 200
# Matching a date is slower than matching a number, so fewer cells are tried.
DATE_SAMPLE_SIZE = 40
# For speed, the decimal mark of the table is looked for only in its top left corner.
MAX_PROOF_ROWS = 100
MAX_PROOF_COLUMNS = 200
# For speed, only so many columns are examined to see whether the table has several series.
MAX_EXAMINED_COLUMNS = 8
# A spreadsheet may group the thousands of a year, as in 1,991. Only plausible years are read so.
GROUPED_YEAR = re.compile(r"[12][,.][0-9]{3}")
EARLIEST_GROUPED_YEAR = 1500
LATEST_GROUPED_YEAR = 2399
# A year that was read as 1.991 is whole after multiplying by 1000, apart from this rounding error.
ROUNDING_TOLERANCE = 1e-6
THOUSANDS_SEPARATOR = re.compile("[ '\u00a0\u202f\u2019]")
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,17}(\.[0-9]*)?(e-?[0-9]{1,2})?")
# A longer number is no position of a column, and Python refuses to convert a very long one.
MAX_POSITION_DIGITS = 9


def format_listing(names: Sequence[str], most: int = 30) -> str:
    """Join the first `most` names with commas for a message, and count the rest."""
    text = ", ".join(names[:most])
    if len(names) > most:
        text += f" and {len(names) - most} more"
    return text


class OpenChoiceError(InputError):
    """A choice that the file leaves open, and that the user must make.

    Adding `words` to the command gives one that works. `choice` is the message without the name of
    the file.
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
    may_have_quotes
        False if the text is known to hold no quote, which saves a search of every line.
    sheet
        The worksheet, or the file within a zip file.
    layout
        The name of a special layout, such as GHCN-Daily.
    header
        The number of the line of names, from 1.
    is_transposed, is_unfolded
        Whether the headings were whole times, or parts of one, which are now a column.
    codes, units
        The codes for missing values and the units that the file states for all its columns.
    failed
        For each column's name, the number of values that failed a quality check.
    placement, cell, meanings
        For netCDF only: the times, the grid cell that --where found, and each column's long name.
    """

    encoding: str = ""
    encoding_doubt: str = ""
    may_have_quotes: bool = True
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


def add_encoding_doubt(message: str, source: str, provenance: Provenance) -> str:
    """Put any doubt about the encoding before an error, since it may be the cause."""
    if not provenance.encoding_doubt:
        return message
    return f"{source}: {provenance.encoding_doubt}\n{message}"


def parse_plain_number(cell: str) -> float:
    """Return the value of a cell, or NaN if it is not plainly a number. A comma marks decimals."""
    text = THOUSANDS_SEPARATOR.sub("", cell).replace(",", ".")
    return float(text) if PLAIN_NUMBER.fullmatch(text) else np.nan


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a file, with the user's options for reading them.

    Rows and columns are indexed from 0. `source` names the file in messages. `reread_as_text` reads
    the body again with no cell converted, for labels such as 007 that a number would not preserve.
    """

    source: str
    body: rows.TableBody
    options: TableOptions
    provenance: Provenance
    reread_as_text: Callable[[], rows.TableBody] | None = None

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
        """The headings, with a name such as "column 2" for each empty one."""
        numbered = enumerate(self.headings, 1)
        return [heading or f"column {position}" for position, heading in numbered]

    @cached_property
    def site(self) -> int | None:
        """The column that names the site of each row, if the user gave one."""
        return self.find(self.options.site) if self.options.site else None

    @property
    def transposed_value_column(self) -> int:
        """The column of the values, in a table that had its times as columns."""
        return self.names.index("value", 1)

    @property
    def transposed_time_column(self) -> int:
        return self.transposed_value_column - 1

    @property
    def warnings(self) -> list[str]:
        """A new list of the warnings from finding the table."""
        return [f"{self.source}: {warning}" for warning in self.body.warnings]

    def list_other_columns(self, taken: Iterable[int]) -> list[int]:
        """Return, in order, the columns that are not `taken`."""
        return sorted(set(range(len(self.names))).difference(taken))

    # Changed copies.

    def with_warnings(self, before: Iterable[str] = (), after: Iterable[str] = ()) -> "Table":
        warnings = (*before, *self.body.warnings, *after)
        return replace(self, body=self.body._replace(warnings=warnings))

    def with_options(self, options: TableOptions) -> "Table":
        return replace(self, options=options)

    def with_columns(self, changed: Mapping[int, rows.Column]) -> "Table":
        """Return a table in which some columns have new cells."""
        columns = [changed.get(column, cells) for column, cells in enumerate(self.columns)]
        return replace(self, body=self.body._replace(columns=columns))

    def select_rows(self, chosen: Integers) -> "Table":
        """Return a table of the `chosen` rows, with all its columns and warnings."""
        every_column = range(len(self.names))

        def reread_chosen() -> rows.TableBody:
            return self.cut_body(self.text_body.columns, chosen, every_column)

        body = self.cut_body(self.columns, chosen, every_column)
        body = body._replace(warnings=self.body.warnings)
        reread = reread_chosen if self.reread_as_text else None
        return replace(self, body=body, reread_as_text=reread)

    def subset(self, chosen: Integers, columns: Sequence[int]) -> "Table":
        """Return the rows and columns of one series of a batch, as a table with no warnings."""
        site = None
        if self.site is not None:
            # The column of the sites has moved, so it is named by its new position from 1.
            site = str(list(columns).index(self.site) + 1)
        options = self.options._replace(site=site, value=())
        body = self.cut_body(self.columns, chosen, columns)
        return Table(self.source, body, options, self.provenance)

    def cut_body(
        self, cells: Sequence[rows.Column], chosen: Integers, columns: Sequence[int]
    ) -> rows.TableBody:
        """Return the `chosen` rows of some `columns` of the cells, with their names and units."""
        kept_cells = [rows.take_rows(cells[column], chosen) for column in columns]
        names = None
        if self.has_header:
            names = [self.headings[column] for column in columns]
        units = [self.stated_units(column) for column in columns]
        return rows.TableBody(kept_cells, self.lines[chosen], names, units=units)

    # Messages.

    def format_place(self, row: int | None, column: int | None = None) -> str:
        """Name a line and a column, as far as they are given, to follow the name of the file."""
        place = ""
        if row is not None:
            is_netcdf = self.provenance.placement is not None
            noun = "entry" if is_netcdf else "line"
            place += f", {noun} {self.lines[row]}"
        if column is not None:
            heading = self.headings[column][: numbers.MAX_QUOTED_LENGTH]
            place += f", column {heading or column + 1}"
        return place

    def remark(self, row: int | None, message: str, column: int | None = None) -> str:
        """Return a message with the file before it, and the line and column if they are given."""
        return f"{self.source}{self.format_place(row, column)}: {message}"

    def error(self, row: int | None, message: str, column: int | None = None) -> InputError:
        """Return an error that names the file, and the line and column if they are given."""
        located = self.remark(row, message, column)
        return InputError(add_encoding_doubt(located, self.source, self.provenance))

    def make_open_choice(
        self, row: int | None, message: str, column: int | None = None, words: Sequence[str] = ()
    ) -> OpenChoiceError:
        """Return an error that asks the user to choose. `words` are flags that would settle it."""
        choice = f"{self.format_place(row, column)}: {message}"
        return OpenChoiceError(str(self.error(row, message, column)), words, choice)

    # Columns by name.

    def find(self, wanted: str) -> int:
        """Return the column that the user means by a name, or by a position from 1."""
        matches = self.match_name(wanted)
        # Columns of one name are no problem if they hold the same.
        if any(self.sample(other) != self.sample(matches[0]) for other in matches[1:]):
            positions = " or ".join(str(column + 1) for column in matches)
            fault = f"several columns are named {wanted!r}; give the position, {positions}"
            raise self.error(None, fault)
        if matches:
            return matches[0]
        is_position = wanted.isdecimal() and len(wanted) <= MAX_POSITION_DIGITS
        if is_position and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        if self.has_header:
            advice = f"the columns are {format_listing(self.names)}"
        else:
            advice = f"the columns have no names: give 1 to {len(self.names)}"
        raise self.error(None, f"there is no column {wanted!r}; {advice}")

    def match_name(self, wanted: str) -> list[int]:
        """Return the columns of a name: as spelt, or else in any letter case, or without units."""
        matches = [column for column, name in enumerate(self.headings) if name == wanted.strip()]
        if matches:
            return matches
        folded_name = fold_name(wanted)
        matches = [
            column for column, name in enumerate(self.names) if fold_name(name) == folded_name
        ]
        if matches or wanted.isdecimal():
            return matches
        for column, name in enumerate(self.names):
            if find_units_in_name(name):
                bare_name = re.split(r"[(\[]", name)[0]
                if bare_name and fold_name(bare_name) == folded_name:
                    matches.append(column)
        return matches

    def choice(self, column: int) -> str:
        """Return what the user can type for a column: its name if unique, else its position."""
        heading = self.headings[column]
        if heading and self.headings.count(heading) == 1:
            return heading
        return str(column + 1)

    def describe_choice(self, column: int) -> str:
        """Return what the user can type for a column, with its name if that is a position."""
        choice = self.choice(column)
        heading = self.headings[column]
        if heading in ("", choice):
            return choice
        return f"{choice} ({heading})"

    # Units.

    def stated_units(self, column: int) -> str:
        """Return what a row of units or a legend says of a column."""
        return self.body.units[column] if column < len(self.body.units) else ""

    @cached_property
    def unit_columns(self) -> list[int]:
        """The columns that are named as holding units."""
        headings = enumerate(self.headings)
        return [column for column, heading in headings if UNITS_NAME.fullmatch(fold_name(heading))]

    @cached_property
    def has_one_series(self) -> bool:
        """Whether the table begins with two columns of numbers at most: a time and its values."""
        examined = range(min(len(self.names), MAX_EXAMINED_COLUMNS))
        return sum(map(self.is_numeric, examined)) <= 2

    def units_of(self, column: int) -> str:
        """Return a column's units, from a row of units, its name, another column or the title.

        Units that are not tied to one column count only if the table has a single series.
        """
        units = self.stated_units(column) or find_units_in_name(self.headings[column])
        if units:
            return units
        candidates = [other for other in self.unit_columns if self.find_measured(other) == column]
        if not candidates and self.has_one_series:
            candidates = self.unit_columns
        for candidate in candidates:
            cells = self.sample(candidate)
            if cells and self.is_constant(candidate):
                return cells[0]
        return self.provenance.units if self.has_one_series else ""

    def find_measured(self, unit_column: int) -> int:
        """Return the column that some units describe: numbers on their left, or else the next."""
        if unit_column > 0 and self.is_numeric(unit_column - 1):
            return unit_column - 1
        return unit_column + 1

    # What a column holds.

    def cells(self, column: int) -> rows.Column:
        return self.columns[column]

    def collect_distinct(self, column: int) -> set[str]:
        """Return all the different cells of a column that are not missing, as text.

        This tells a constant column, or one of a few marks, from a column of measurements. Unlike
        `sample`, it misses no rare cell.
        """
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            distinct = np.unique(cells[np.isfinite(cells)])
            return set(map(format_time_number, distinct.tolist()))
        return {cell for cell in set(cells) if not numbers.is_missing(cell, self.options.missing)}

    def is_constant(self, column: int) -> bool:
        """Return whether a column has one value at most, apart from missing ones."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            # These skip NaN, and give NaN only if all values are missing.
            varies = np.fmin.reduce(cells) < np.fmax.reduce(cells)
            return not varies
        # The sample usually settles it, and is much quicker.
        return len(set(self.sample(column))) < 2 and len(self.collect_distinct(column)) < 2

    def sample(self, column: int) -> list[str]:
        """Return some cells that are not missing, from all over the column.

        If the evenly spaced cells are all missing, the first cells that are present are taken.
        """
        cells = self.columns[column]
        stride = max(1, len(cells) // SAMPLE_SIZE)
        if isinstance(cells, np.ndarray):
            spaced = cells[::stride]
            values = spaced[np.isfinite(spaced)]
            if len(values) == 0:
                values = cells[np.isfinite(cells)][:SAMPLE_SIZE]
            return [repr(value) for value in values.tolist()]
        codes = self.options.missing
        present = [cell for cell in cells[::stride] if not numbers.is_missing(cell, codes)]
        if not present:
            present = [cell for cell in cells if not numbers.is_missing(cell, codes)]
        return present[:SAMPLE_SIZE]

    def is_numeric(self, column: int) -> bool:
        """Return whether a column has some values, and most of them are numbers or non-detects."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            # Testing the first cell usually saves a pass over all of them.
            return not (np.isnan(cells[0]) and np.isnan(cells).all())
        return numbers.are_readings(self.sample(column))

    def is_row_names(self, column: int) -> bool:
        """Return whether this is the first column, of row labels, that R and pandas write."""
        is_nameless = fold_name(self.headings[0]) in ("", "rownames", "unnamed: 0")
        return column == 0 and self.has_header and is_nameless

    def holds_dates(self, column: int) -> bool:
        """Return whether most cells of a column are dates that could not be numbers."""
        if isinstance(self.columns[column], np.ndarray):
            return False
        cells = self.sample(column)[:DATE_SAMPLE_SIZE]
        words = (cell for cell in cells if not numbers.is_number(cell))
        date_count = sum(bool(match_date(cell) or YEAR_PAIR.fullmatch(cell)) for cell in words)
        return 2 * date_count > len(cells)

    # Conversion to numbers and text.

    @cached_property
    def proven_mark(self) -> str | None:
        """The decimal mark that the top rows of the first columns prove, if they agree."""
        marks: set[str | None] = set()
        for cells in self.columns[:MAX_PROOF_COLUMNS]:
            top = cells[:MAX_PROOF_ROWS]
            if isinstance(top, list):
                marks.update(map(numbers.find_proven_mark, filter(numbers.is_number, top)))
            elif (top > np.floor(top)).any():
                # The fast reader converts only numbers that have a decimal point.
                marks.add(".")
        marks.discard(None)
        return marks.pop() if len(marks) == 1 else None

    def read_grouped_years(self, column: int, count: int | None = None) -> Floats | None:
        """Return the first `count` cells as years if they are written like 1,991, else None."""
        is_named_year = bool(YEAR.fullmatch(fold_name(self.headings[column])))
        cells = self.columns[column]
        years: Floats
        if isinstance(cells, np.ndarray):
            if not is_named_year:
                return None
            # The fast reader has taken 1.991 for a decimal number. Clipping prevents an overflow.
            scaled = 1000 * cells[:count].clip(0, 3)
            years = np.rint(scaled)
            are_years = bool((np.abs(years - scaled) < ROUNDING_TOLERANCE).all())
        elif all(map(GROUPED_YEAR.fullmatch, islice(cells, count))):
            years = np.array([float(cell[0] + cell[2:]) for cell in cells[:count]])
            # Without the name, 1.991 may be a decimal, and so may 1,991 among decimal commas.
            decimal_mark = self.options.decimal_mark or self.proven_mark
            has_decimal_commas = decimal_mark == "," or self.provenance.separator == ";"
            are_years = is_named_year or ("," in cells[0] and not has_decimal_commas)
        else:
            return None
        if are_years and EARLIEST_GROUPED_YEAR <= years.min() < years.max() <= LATEST_GROUPED_YEAR:
            return years
        return None

    def plain_numbers(self, column: int, count: int | None = None) -> Floats:
        """Return the first `count` cells as numbers, with NaN for any that is not plainly one.

        This refuses nothing, so it suits guessing what a column holds. `parse` is the strict form.
        """
        years = self.read_grouped_years(column, count)
        if years is not None:
            return years
        cells = self.columns[column][:count]
        if isinstance(cells, np.ndarray):
            return np.where(np.isinf(cells), np.nan, cells)
        values = {cell: parse_plain_number(cell) for cell in set(cells)}
        return np.array([values[cell] for cell in cells])

    def parse(self, column: int) -> numbers.ParsedColumn:
        """Read a column as numbers. An error's index is the row, and it does not name the file."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return numbers.ParsedColumn(cells, [])
        # Codes that are numbers are compared by their value, in `column_values`.
        words = [code for code in self.options.missing if not numbers.is_number(code)]
        bare_cells, marked = numbers.strip_marks(cells, words)
        values = numbers.parse_column(
            bare_cells,
            words,
            self.provenance.separator,
            self.proven_mark,
            self.options.decimal_mark,
        )
        return numbers.ParsedColumn(values, marked)

    def read_raw_numbers(self, column: int) -> Floats:
        """Return a column as numbers, in which a code such as -999 is still a number."""
        try:
            return self.parse(column).values
        except InputError as error:
            raise self.error(error.index, str(error), column) from None

    @cached_property
    def text_body(self) -> rows.TableBody:
        assert self.reread_as_text
        return self.reread_as_text()

    def text(self, column: int) -> list[str]:
        """Return the cells of a column as they were written, for use as labels."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and self.reread_as_text:
            cells = self.text_body.columns[column]
        if isinstance(cells, np.ndarray):
            return [format_time_number(value) for value in cells.tolist()]
        return cells
