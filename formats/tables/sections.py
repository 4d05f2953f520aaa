"""Telling apart the tables of one file.

A file may have small tables of facts above its data, or several like tables under each other. It
may also have one table that is only interrupted, as by a page header. `reading` builds `Sections`
when the rows are not regular, and reads the lines that `Sections.choose_lines` returns.
"""

from collections.abc import Sequence
from typing import NamedTuple

from trendtools.formats.tables.layout import TableLayout
from trendtools.formats.tables.numbers import is_number, parse_number
from trendtools.formats.tables.shape import RowShape, is_rule
from trendtools.formats.tables.splitting import is_comment, is_value, split, uncomment
from trendtools.series import dates

# A table with other columns and no more rows than this is taken for facts about the data.
MAX_FACT_ROWS = 12
# Fewer rows than this show too little to count as a table, unless they have their own header.
MIN_TABLE_ROWS = 3
# The order of a table's times is judged from so many evenly spaced rows, for speed.
ORDER_SAMPLE = 9
# A year is looked for in so many cells, since labels such as a station's number may precede it.
MAX_CELLS_TO_YEAR = 6
# A warning offers at most so many other tables, so that it stays readable.
MAX_OFFERED = 5


class Section(NamedTuple):
    """Rows that belong together, as the indices of their lines.

    `begin` is the line after the previous section's last row. `header` holds the names above the
    rows, and is empty if there are none.
    """

    begin: int
    rows: list[int]
    header: tuple[str, ...]


class RoughPeriod(NamedTuple):
    earliest: float
    latest: float


class Sections:
    """The `tables` of a file, each made of one or more runs of rows.

    `expects_many_series` says that a time which starts again under the same header is the next
    series of a long table, and not a new table.
    """

    def __init__(
        self, lines: Sequence[str], layout: TableLayout, expects_many_series: bool
    ) -> None:
        self.lines = lines
        self.shape = layout.shape
        self.expects_many_series = expects_many_series
        self.tables: list[Section] = []
        for run in find_runs(lines, self.shape):
            if not self.tables or self.begins_table(run, self.tables[-1]):
                self.tables.append(run)
            else:
                self.tables[-1].rows.extend(run.rows)

    def split_line(self, index: int) -> list[str]:
        return split(self.lines[index], self.shape.separator)

    def find_time_cell(self, index: int) -> str:
        """Return the likely time of a row: its date, or else a year, or else its first number."""
        row = self.split_line(index)
        column = self.shape.date_column
        if column is None:
            for cell in row[:MAX_CELLS_TO_YEAR]:
                if begins_with_year(cell):
                    return cell
            column = self.shape.key_column
        return row[column] if column < len(row) else ""

    def find_period(self, rows: Sequence[int]) -> RoughPeriod | None:
        """Return the period that some rows cover, or None if their times are not in order."""
        times = []
        for step in range(ORDER_SAMPLE):
            position = (len(rows) - 1) * step // (ORDER_SAMPLE - 1)
            time = estimate_time(self.find_time_cell(rows[position]))
            if time is None:
                return None
            times.append(time)
        if not is_monotonic(times):
            return None
        return RoughPeriod(min(times), max(times))

    def begins_table(self, run: Section, table: Section) -> bool:
        """Return whether a run of rows begins a new table, and does not continue the last `table`.

        It does so if it has a new header and another form of row, or if its times go back over
        those of the table.
        """
        has_new_header = bool(run.header) and run.header != table.header
        if not has_new_header and not self.has_title(run, table):
            return False

        # A row that was broken in two leaves a false row on each side of the break.
        upper_rows = table.rows[:-1] or table.rows
        lower_rows = run.rows[1:] or run.rows
        period = self.find_period(table.rows)
        run_period = self.find_period(run.rows)
        if has_new_header:
            upper = upper_rows[-1]
            lower = lower_rows[0]
            if self.classify_time(upper) != self.classify_time(lower):
                return True
            has_other_width = self.count_values(upper) != self.count_values(lower)
            if has_other_width and len(table.rows) <= MAX_FACT_ROWS:
                return True
            if period is None or run_period is None:
                return has_other_width and len(run.rows) <= MAX_FACT_ROWS
        elif period is None or run_period is None or self.expects_many_series:
            return False

        period = self.find_period(upper_rows) or period
        run_period = self.find_period(lower_rows) or run_period
        if period.earliest < run_period.latest and run_period.earliest < period.latest:
            return True
        starts_again = self.find_time_cell(table.rows[0]) == self.find_time_cell(run.rows[0])
        return starts_again and not self.has_one_time(table)

    def has_title(self, run: Section, table: Section) -> bool:
        """Return whether words, and no damaged row, part a run from the table before it."""
        if min(len(table.rows), len(run.rows)) < MIN_TABLE_ROWS:
            return False
        between = [line for line in self.lines[run.begin : run.rows[0]] if not is_rule(line)]
        has_words = any(map(str.isalpha, "".join(between)))
        return has_words and not any(map(self.may_be_row, between))

    def classify_time(self, index: int) -> str:
        return classify_cell(self.find_time_cell(index))

    def count_values(self, index: int) -> int:
        return sum(map(is_value, self.split_line(index)))

    def has_one_time(self, table: Section) -> bool:
        """Return whether a table's rows share their time cell, as the months of one year do."""
        first_time = self.find_time_cell(table.rows[0])
        last_time = self.find_time_cell(table.rows[-1])
        return len(table.rows) > 1 and first_time == last_time

    def may_be_row(self, line: str) -> bool:
        """Return whether a line has a number or date where the rows have their first one."""
        row = split(line, self.shape.separator)
        column = self.shape.key_column
        has_enough_cells = len(row) >= min(self.shape.width, 2) and column < len(row)
        return has_enough_cells and not is_comment(line) and is_value(row[column])

    def choose_lines(self, warnings: list[str]) -> range:
        """Return the lines of the first table that is like the longest, and warn of the others."""
        longest = max(self.tables, key=lambda table: len(table.rows))
        alike = [table for table in self.tables if table is longest or self.is_like(table, longest)]
        chosen = alike[0]
        others = [
            table
            for table in self.tables
            if table is not chosen and (len(table.rows) > MAX_FACT_ROWS or table in alike)
        ]
        if others:
            offered = [self.find_lines(table) for table in others[:MAX_OFFERED]]
            flags = " or ".join(f"--lines {lines.start + 1}:{lines.stop}" for lines in offered)
            if len(others) > MAX_OFFERED:
                flags += f", and {len(others) - MAX_OFFERED} more"
            warnings.append(
                f"the file holds {len(others) + 1} tables, and that of lines {chosen.rows[0] + 1} "
                f"to {chosen.rows[-1] + 1} is read; for another, give {flags}"
            )
        return self.find_lines(chosen)

    def is_like(self, table: Section, other: Section) -> bool:
        """Return whether two tables have the same header or, lacking one, the same form of row."""
        if table.header and other.header:
            return table.header == other.header
        row = table.rows[0]
        other_row = other.rows[0]
        has_same_width = len(self.split_line(row)) == len(self.split_line(other_row))
        has_same_time_form = self.classify_time(row) == self.classify_time(other_row)
        return has_same_width and has_same_time_form and len(table.rows) >= MIN_TABLE_ROWS

    def find_lines(self, table: Section) -> range:
        """Return a table's lines, with its heading and any damaged rows at its end."""
        if table is self.tables[-1]:
            return range(table.begin, len(self.lines))
        end = table.rows[-1] + 1
        while self.may_be_row(self.lines[end]) and not self.shape.is_sound(self.lines[end]):
            end += 1
        return range(table.begin, end)


def find_runs(lines: Sequence[str], shape: RowShape) -> list[Section]:
    """Return the runs of rows that have only empty lines or rules between them."""
    runs: list[Section] = []
    begin = 0
    is_in_run = False
    for index, line in enumerate(lines):
        if not line:
            continue
        if shape.is_sound(line):
            if not is_in_run:
                runs.append(Section(begin, [], read_nearest_names(lines[begin:index], shape)))
                is_in_run = True
            runs[-1].rows.append(index)
            begin = index + 1
        elif not is_rule(line):
            is_in_run = False
    return runs


def read_nearest_names(above: Sequence[str], shape: RowShape) -> tuple[str, ...]:
    """Return the cells of the last line of text `above` a run, if they could be names."""
    nearest = next((line for line in reversed(above) if not is_rule(line)), "")
    names = tuple(filter(None, split(uncomment(nearest), shape.separator)))
    required = 2
    if is_comment(nearest):
        # A comment is usually prose, so it must have a word for each column of numbers.
        required = max(required, sum(shape.numeric))
    if len(names) < required or any(map(is_value, names)):
        return ()
    return names


def begins_with_year(cell: str) -> bool:
    """Return whether a cell is a number whose first four digits are 1000 to 2999."""
    return len(cell) >= 4 and cell[:4].isdecimal() and cell[0] in "12" and is_number(cell)


def classify_cell(cell: str) -> str:
    """Return a label that is equal for all numbers, and for dates with the same punctuation."""
    if is_number(cell):
        return "number"
    if not is_value(cell):
        return ""
    punctuation = "".join(character for character in cell if character in "-/.:")
    return f"{punctuation}date"


def is_monotonic(times: list[float]) -> bool:
    """Return whether the times never fall, or never rise."""
    return times in (sorted(times), sorted(times, reverse=True))


def estimate_time(cell: str) -> float | None:
    """Return a number that puts times in order, or None if the cell is no time.

    For a date it is near the decimal year, but it is too rough for any other use.
    """
    if is_number(cell):
        decimal_mark = "," if "," in cell else "."
        return parse_number(cell, decimal_mark)
    parts = dates.match_date(cell)
    if not parts:
        return None
    if "quarter" in parts:
        month = 3 * int(parts["quarter"])
    elif "name" in parts:
        month = dates.parse_month_name(parts["name"]) or 0
    else:
        month = int(parts.get("month") or 0)
    day = int(parts.get("day") or 0)
    # The divisors keep 12 months below one year, and 31 days below one month.
    return int(parts["year"]) + month / 13 + day / 450
