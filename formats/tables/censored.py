"""Non-detects: values that lie beyond a detection limit.

A table writes them as <0.5, or marks them in another column, and may give the detection limit in a
third. Each row gets a side: -1 if the true value is below the number, 1 if above, and 0 if it was
measured. `extraction` and the batch reader call `read_with_non_detects` for each column of values.
"""

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.formats.system import quote_for_shell
from trendtools.formats.tables import numbers
from trendtools.formats.tables.column_values import ColumnValues, read_values
from trendtools.formats.tables.table import Table
from trendtools.series.series import CONDITIONS, DETECTED, UNDETECTED, parse_side
from trendtools.series.time_names import fold_name

SIGNS = {"<": -1, "<=": -1, "\u2264": -1, ">": 1, ">=": 1, "\u2265": 1}
# The USGS joins several qualifiers in one cell, as in A:<.
QUALIFIER_SEPARATOR = re.compile(r"[:, ]+")
# A longer word is text, and not a qualifier such as E or UJ.
MAX_QUALIFIER_LENGTH = 3
# The USGS has these codes for a peak flow that was less or greater than the number. They stand in
# the column peak_cd, and belong to the values in peak_va.
PEAK_CODES = {"4": -1, "8": 1}
PEAK_COLUMNS = {"peak_cd": "peak_va"}
# The Water Quality Portal has a column of conditions such as "Not Detected".
CONDITION_NAME = re.compile(r".*detection ?_?condition.*")
DETECTION_LIMIT_NAME = re.compile(
    r".*(detect|quanti|report).*limit.*|(.*[ _.])?(mdl|lod|loq|rl|dl|limit)"
)
MARK_NAME = re.compile(r".*(censor|non-?_?detect).*|(.*[ _.])?(cen|nd)")
LABORATORY_MARKS = {"U", "UJ", "ND", "BDL"}
YES_NO_PAIRS = ({"true", "false"}, {"t", "f"}, {"yes", "no"}, {"y", "n"}, {"1", "0"})
# A column with more different cells than this holds no marks. Its top rows are tested first, which
# rules out most columns quickly.
MAX_MARKS = 40
TOP_ROWS = 3 * MAX_MARKS
# More unknown marks than this suggest that the wrong column was named.
MAX_UNKNOWN_MARKS = 12
# A laboratory has few detection limits and uses each several times, unlike measured values.
MAX_DETECTION_LIMITS = 6
MIN_USES = 3
AS_MEASURED_ADVICE = ", and --censored none takes them as measured"
CONCENTRATION = re.compile(r"(?P<prefix>[pnuµμm]?)g(?P<per>/.+)")
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
PARTS_PER = {"ppm": 1e-6, "ppb": 1e-9}


def find_qualifier_side(cell: str, sides: dict[str, int]) -> int:
    """Return the side of the first qualifier in a cell that `sides` knows, or else 0."""
    for qualifier in QUALIFIER_SEPARATOR.split(cell):
        if qualifier in sides:
            return sides[qualifier]
    return 0


def are_signs(cells: Collection[str]) -> bool:
    """Return whether some cells hold < or >, and otherwise only short marks such as E or =."""
    words = {word for cell in cells for word in QUALIFIER_SEPARATOR.split(cell)}
    if words.isdisjoint(SIGNS):
        return False
    return all(len(word) <= MAX_QUALIFIER_LENGTH and not numbers.is_number(word) for word in words)


def split_unit(unit: str) -> tuple[float, str]:
    """Split a unit of concentration into its factor and the rest: mg/L gives 0.001 and "/l"."""
    unit = fold_name(unit)
    concentration = CONCENTRATION.fullmatch(unit)
    if concentration:
        return PREFIXES[concentration["prefix"]], concentration["per"]
    if unit in PARTS_PER:
        return PARTS_PER[unit], "parts"
    return 1.0, unit


class NonDetectMarks:
    """The columns of a table that mark non-detects, or that state their detection limit.

    The user may name the column of marks with --censored, or rule out all with --censored none.
    In the methods, `marks` is such a column, and `time` has the columns of the time.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.folded_names = [fold_name(name) for name in table.headings]
        given = table.options.censored
        self.is_switched_off = given is not None and fold_name(given) == "none"
        self.given_column = None
        if given is not None and not self.is_switched_off:
            self.given_column = table.find(given)

    @cached_property
    def candidates(self) -> dict[int, set[str]]:
        """The different cells of each column that has so few that they could be marks."""
        cells_by_column = {}
        for column, cells in enumerate(self.table.columns):
            top = cells[:TOP_ROWS]
            if isinstance(top, np.ndarray):
                is_binary = bool(np.isin(top, (0, 1)).all())
                is_possible = is_binary or self.folded_names[column] in PEAK_COLUMNS
            else:
                is_possible = len(set(top)) <= MAX_MARKS
            if not is_possible:
                continue
            distinct = self.table.collect_distinct(column)
            if len(distinct) <= MAX_MARKS:
                cells_by_column[column] = distinct
        return cells_by_column

    @cached_property
    def recognised_columns(self) -> list[int]:
        """The columns that hold < and >, the Water Quality Portal's conditions, or peak codes."""
        columns = []
        for column, cells in self.candidates.items():
            name = self.folded_names[column]
            has_conditions = any(CONDITIONS.fullmatch(fold_name(cell)) for cell in cells)
            is_named_condition = bool(cells and CONDITION_NAME.fullmatch(name))
            has_peak_codes = name in PEAK_COLUMNS and any(
                find_qualifier_side(cell, PEAK_CODES) for cell in cells
            )
            if are_signs(cells) or has_conditions or is_named_condition or has_peak_codes:
                columns.append(column)
        return columns

    @cached_property
    def detection_limit_columns(self) -> list[int]:
        names = enumerate(self.folded_names)
        return [column for column, name in names if DETECTION_LIMIT_NAME.fullmatch(name)]

    @property
    def columns(self) -> list[int]:
        """The columns that only mark non-detects or give their limit, and so hold no series."""
        if self.is_switched_off:
            return []
        if self.given_column is not None:
            return [self.given_column, *self.detection_limit_columns]
        if self.recognised_columns:
            return [*self.recognised_columns, *self.detection_limit_columns]
        return []

    def read_side(self, marks: int, cell: str) -> int | None:
        """Return the side that one cell of marks gives, or None if its meaning is unknown."""
        if numbers.is_missing(cell):
            return 0
        if self.folded_names[marks] in PEAK_COLUMNS:
            return find_qualifier_side(cell, PEAK_CODES)
        if QUALIFIER_SEPARATOR.search(cell) and are_signs([cell]):
            return find_qualifier_side(cell, SIGNS)
        return parse_side(cell)

    def read_sides(self, marks: int, warnings: list[str]) -> Floats:
        """Return each row's side. An unknown mark, such as that of an estimate, means measured."""
        table = self.table
        cells = table.text(marks)
        name = table.names[marks]
        sides = {cell: self.read_side(marks, cell) for cell in set(cells)}
        if DETECTED.fullmatch(self.folded_names[marks]) and sides.keys().isdisjoint(SIGNS):
            # A column named like "detected" has the opposite sense to one named "censored".
            warning = f"{name} marks the measured values, so 0 is a non-detect"
            warnings.append(table.remark(None, warning))
            return np.array([-1.0 if UNDETECTED.fullmatch(cell) else 0.0 for cell in cells])

        unknown = sorted(cell for cell, side in sides.items() if side is None)
        if len(unknown) > MAX_UNKNOWN_MARKS:
            fault = f"{unknown[0]!r} is no mark of a limit"
            raise table.error(cells.index(unknown[0]), fault, marks)
        if unknown:
            warning = f"values with {', '.join(unknown)} in {name} count as measured"
            if CONDITION_NAME.fullmatch(self.folded_names[marks]):
                warning += (
                    ", and such rows with no value are left out; if they are non-detects, "
                    "write Not Detected there"
                )
            warnings.append(table.remark(None, warning))
        return np.array([sides[cell] or 0 for cell in cells], float)

    def find_marked_column(self, marks: int, chosen: int, time: Collection[int]) -> int:
        """Return the column of values to which a column of marks belongs.

        That is a column which the name of the marks mentions, or else a neighbour, or else the
        `chosen` column of the series.
        """
        table = self.table
        peak_values = PEAK_COLUMNS.get(self.folded_names[marks])
        if peak_values is not None and peak_values in self.folded_names:
            return self.folded_names.index(peak_values)
        is_marked: Booleans = self.read_sides(marks, []) != 0
        if not are_signs(self.candidates[marks]):
            if not is_marked.any():
                # All conditions in the column may be unknown ones.
                is_marked = np.array([not numbers.is_missing(cell) for cell in table.text(marks)])
            # A row with a condition has no number in the column to which the condition belongs.
            marked_cells = np.array(table.text(chosen))[is_marked]
            lacks_number = [not numbers.is_number(cell) for cell in marked_cells]
            if 2 * sum(lacks_number) > len(lacks_number):
                return chosen

        def holds_values(column: int) -> bool:
            is_other = 0 <= column < len(table.names) and column not in time and column != marks
            return is_other and table.is_numeric(column)

        def count_marked_values(column: int) -> int:
            return len(set(np.array(table.text(column))[is_marked]))

        mentioned = [column for column in range(len(table.names)) if self.mentions(marks, column)]
        candidates = list(filter(holds_values, mentioned))
        if not candidates:
            candidates = list(filter(holds_values, (marks + 1, marks - 1)))
        # Detection limits repeat and measurements do not, so the fewest different values win.
        return min(candidates, key=count_marked_values, default=chosen)

    def mentions(self, marks: int, column: int) -> bool:
        """Return whether the name of the marks holds a column's name as a word, as in zinc_cen."""
        name = fold_name(self.table.names[column])
        marks_name = self.folded_names[marks]
        if name not in marks_name:
            return False
        return re.search(rf"(?<![a-z]){re.escape(name)}(?![a-z])", marks_name) is not None

    def may_mark(self, marks: int, column: int) -> bool:
        """Return whether an unrecognised column could mark the non-detects of another `column`.

        The evidence is its name, a laboratory's marks in it, or a yes that goes with repeated
        values.
        """
        name = self.folded_names[marks]
        cells = self.candidates[marks]
        if DETECTED.fullmatch(name) or MARK_NAME.fullmatch(name):
            return len(cells) == 2
        if re.search("qual|remark|flag", name) and not LABORATORY_MARKS.isdisjoint(cells):
            return True
        if set(map(str.lower, cells)) not in YES_NO_PAIRS:
            return False
        values = self.table.plain_numbers(column)
        is_marked = self.read_sides(marks, []) != 0
        marked_values = values[is_marked & ~np.isnan(values)]
        detection_limits = np.unique(marked_values)
        limit_count = len(detection_limits)
        are_few = 0 < limit_count <= min(MAX_DETECTION_LIMITS, len(marked_values) / MIN_USES)
        others_vary = len(np.unique(values[~is_marked])) > MIN_USES * limit_count
        return are_few and others_vary and bool(detection_limits[0] > 0)

    def find_sides(self, column: int, time: Collection[int], warnings: list[str]) -> Floats:
        """Return the side of each value of a column, from the marks that belong to it, if any."""
        table = self.table
        if self.given_column is not None:
            return self.read_sides(self.given_column, warnings)
        all_measured = np.zeros(table.row_count)
        if self.is_switched_off:
            return all_measured
        name = table.names[column]
        for marks in self.recognised_columns:
            if self.find_marked_column(marks, column, time) != column:
                continue
            sides = self.read_sides(marks, warnings)
            if sides.any():
                warning = f"{table.names[marks]} marks the values of {name} that lie beyond a limit"
                warnings.append(table.remark(None, warning))
            return sides
        warnings += self.possible_marks_warnings(column)
        return all_measured

    def possible_marks_warnings(self, column: int) -> list[str]:
        """Suggest --censored if some column might mark the non-detects of this one."""
        if len(self.recognised_columns) > 1:
            # Several columns of marks each have their own column of values.
            return []
        possible = self.recognised_columns
        if not possible:
            others = [marks for marks in self.candidates if marks != column]
            possible = [marks for marks in others if self.may_mark(marks, column)]
        if not possible:
            return []
        table = self.table
        marks = possible[0]
        warning = (
            f"if {table.names[marks]} marks the non-detects of {table.names[column]}, "
            f"give `trendtools trend` --censored {quote_for_shell(table.choice(marks))}"
        )
        return [table.remark(None, warning)]

    def refuse_marked(self, chosen: int, others: Collection[int], time: Collection[int]) -> None:
        """Refuse non-detects in the `others`, the columns such as regressors beside the series."""
        if not others or self.table.options.censored is not None:
            return
        for marks in self.recognised_columns:
            column = self.find_marked_column(marks, chosen, time)
            if column not in others or column == self.table.site:
                continue
            is_marked = self.read_sides(marks, []) != 0
            if is_marked.any():
                fault = f"this value {numbers.NON_DETECT_REFUSAL}{AS_MEASURED_ADVICE}"
                raise self.table.error(int(is_marked.argmax()), fault, column)

    def read_row_units(self, column: int) -> Sequence[str]:
        """Return each row's unit if the next column is named as holding units, else nothing."""
        next_column = column + 1
        if next_column < len(self.folded_names) and "unit" in self.folded_names[next_column]:
            return self.table.text(next_column)
        return []

    def read_detection_limits(self, column: int, rows: Sequence[int]) -> Floats:
        """Return each row's detection limit from the first column that states one, or else NaN.

        The limits of the given `rows` are converted to the commonest unit of the `column` of
        values.
        """
        table = self.table
        value_units = [unit for unit in self.read_row_units(column) if not numbers.is_missing(unit)]
        wanted_unit = max(sorted(set(value_units)), key=value_units.count, default=None)
        detection_limits = np.full(table.row_count, np.nan)
        # The columns are taken from the right, so that an earlier one overwrites a later one.
        for limit_column in reversed(self.detection_limit_columns):
            if limit_column == column or not table.is_numeric(limit_column):
                continue
            stated = table.read_raw_numbers(limit_column).copy()
            units = self.read_row_units(limit_column)
            if wanted_unit and units:
                for row in rows:
                    if np.isnan(stated[row]) or numbers.is_missing(units[row]):
                        continue
                    stated[row] *= self.find_factor(units[row], wanted_unit, row, limit_column)
            detection_limits = np.where(np.isnan(stated), detection_limits, stated)
        return detection_limits

    def find_factor(self, unit: str, wanted_unit: str, row: int, column: int) -> float:
        """Return the factor from one unit to another, or refuse the cell if there is none."""
        size, base = split_unit(unit)
        wanted_size, wanted_base = split_unit(wanted_unit)
        if base != wanted_base:
            fault = f"this limit is in {unit} and the values are in {wanted_unit}; convert it"
            raise self.table.error(row, fault, column)
        return size / wanted_size


def strip_signs(table: Table, column: int) -> tuple[Table, Floats]:
    """Return the table with the signs taken off cells such as <0.5, and the side of each row.

    A non-detect with no number, such as ND, becomes an empty cell.
    """
    cells = table.columns[column]
    if isinstance(cells, np.ndarray):
        return table, np.zeros(table.row_count)
    detection_limits = {}
    sides = {}
    for cell in set(cells) - set(table.options.missing):
        # This quick test spares the pattern for the many cells that are ordinary numbers.
        is_ordinary = cell[:1].isdigit() and cell[-1].isdigit()
        if is_ordinary or not numbers.is_non_detect(cell):
            continue
        bare = cell.lstrip("<>\u2264\u2265= ").rstrip("UJ ")
        detection_limits[cell] = bare if numbers.is_number(bare) else ""
        # A non-detect lies below its limit unless it says otherwise.
        sides[cell] = SIGNS.get(cell[0]) or parse_side(cell) or -1
    if not sides:
        return table, np.zeros(table.row_count)
    stripped = table.with_columns({column: [detection_limits.get(cell, cell) for cell in cells]})
    return stripped, np.array([sides.get(cell, 0) for cell in cells], float)


def read_with_non_detects(
    marks: NonDetectMarks, column: int, time: Collection[int], warnings: list[str]
) -> ColumnValues | None:
    """Return a column in which each non-detect has its detection limit, or NaN if that is unknown.

    A column with no non-detects gives None. Non-detects are refused if the command takes none.
    """
    table = marks.table
    marked_sides = marks.find_sides(column, time, warnings)
    stripped, written_sides = strip_signs(table, column)
    # A sign in the cell itself overrules the column of marks.
    sides = np.where(written_sides, written_sides, marked_sides)
    if not sides.any():
        return None
    if not table.options.takes_non_detects:
        row = int((sides != 0).argmax())
        subject = repr(table.columns[column][row]) if written_sides[row] else "this value"
        fault = f"{subject} {numbers.NON_DETECT_REFUSAL}"
        if not written_sides.any():
            fault += AS_MEASURED_ADVICE
        raise table.error(row, fault, column)

    readings = read_values(stripped, column, warnings)._replace(sides=sides)
    lacks_limit = (sides != 0) & np.isnan(readings.values)
    if not lacks_limit.any():
        return readings
    stated = marks.read_detection_limits(column, np.flatnonzero(lacks_limit).tolist())
    return readings._replace(values=np.where(lacks_limit, stated, readings.values))


def assume_detection_limits(
    table: Table, column: int, readings: ColumnValues, warnings: list[str]
) -> ColumnValues:
    """Give each non-detect of a series that has no detection limit the lowest number as its limit.

    The laboratory could report that number, so the true value must lie below it.
    """
    values = readings.values
    assert readings.sides is not None
    lacks_limit = (readings.sides != 0) & np.isnan(values)
    if not lacks_limit.any():
        return readings
    row = int(lacks_limit.argmax())
    lacks_upper_limit = (lacks_limit & (readings.sides > 0)).any()
    if lacks_upper_limit or np.isnan(values).all():
        raise table.error(row, "this lies beyond a limit that is not given", column)
    lowest = np.nanmin(values)
    if lowest == 0 and (values > 0).any():
        # No concentration lies below 0.
        lowest = values[values > 0].min()
    warning = (
        f"non-detects with no limit ({lacks_limit.sum()} in all) are taken to lie below "
        f"{lowest:.6g}, the lowest number"
    )
    warnings.append(table.remark(row, warning, column))
    return readings._replace(values=np.where(lacks_limit, lowest, values))
