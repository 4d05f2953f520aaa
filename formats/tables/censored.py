"""Values beyond a limit of detection: written as <0.5, or marked in another column."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.system import quoted
from trendtools.formats.tables import numbers
from trendtools.formats.tables.column_values import ColumnValues, read_values
from trendtools.formats.tables.table import Table
from trendtools.series.series import CONDITIONS, DETECTED, UNDETECTED, side_of
from trendtools.series.time_names import folded

SIGNS = {"<": -1, "<=": -1, "\u2264": -1, ">": 1, ">=": 1, "\u2265": 1}
# The USGS joins several qualifiers in one cell, as in A:<.
QUALIFIERS = re.compile(r"[:, ]+")
# Its codes for a peak flow that was less or greater than the number.
PEAK_CODES = {"4": -1, "8": 1}
PEAK_COLUMNS = {"peak_cd": "peak_va"}
CONDITION_NAME = re.compile(r".*detection ?_?condition.*")
LIMIT_NAME = re.compile(r".*(detect|quanti|report).*limit.*|(.*[ _.])?(mdl|lod|loq|rl|dl|limit)")
MARK_NAME = re.compile(r".*(censor|non-?_?detect).*|(.*[ _.])?(cen|nd)")
LABORATORY_MARKS = {"U", "UJ", "ND", "BDL"}
TRUTHS = ({"true", "false"}, {"t", "f"}, {"yes", "no"}, {"y", "n"}, {"1", "0"})
# A column with more different cells than this holds no marks.
MOST_MARKS = 40
MOST_UNKNOWN_MARKS = 12
# Marked values are limits if there are no more different ones than this, each used a few times.
MOST_LIMITS = 6
FEWEST_USES = 3
AS_MEASURED = ", and --censored none takes them as measured"
CONCENTRATION = re.compile(r"([pnuµμm]?)g(/.+)")
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
PARTS_PER = {"ppm": 1e-6, "ppb": 1e-9}


def sign_in(cell: str) -> int:
    return next((SIGNS[word] for word in QUALIFIERS.split(cell) if word in SIGNS), 0)


def are_signs(cells: Collection[str]) -> bool:
    """Return whether these hold < or >, with at most some short marks such as E or =."""
    words = {word for cell in cells for word in QUALIFIERS.split(cell)}
    are_short = all(len(word) < 4 and not numbers.is_number(word) for word in words)
    return are_short and not words.isdisjoint(SIGNS)


def peak_side(cell: str) -> int:
    return next((PEAK_CODES[word] for word in QUALIFIERS.split(cell) if word in PEAK_CODES), 0)


def unit_size(unit: str) -> tuple[float, str]:
    """Split a unit of concentration into a factor and what is left of it."""
    unit = folded(unit)
    if found := CONCENTRATION.fullmatch(unit):
        return PREFIXES[found[1]], found[2]
    return (PARTS_PER[unit], "parts") if unit in PARTS_PER else (1.0, unit)


class Marks:
    """The columns of a table that mark values beyond a limit, or that state the limit."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.names = [folded(name) for name in table.headings]
        given = table.options.censored
        self.is_switched_off = given is not None and folded(given) == "none"
        self.named = None if given is None or self.is_switched_off else table.find(given)

    @cached_property
    def few_cells(self) -> dict[int, set[str]]:
        """The different cells of each column that has few, and is not plainly a measurement."""
        found = {}
        for column, cells in enumerate(self.table.columns):
            top = cells[: MOST_MARKS * 3]
            if isinstance(top, np.ndarray):
                is_possible = bool(np.isin(top, (0, 1)).all()) or self.names[column] in PEAK_COLUMNS
            else:
                is_possible = len(set(top)) <= MOST_MARKS
            if is_possible and len(distinct := self.table.distinct(column)) <= MOST_MARKS:
                found[column] = distinct
        return found

    @cached_property
    def found(self) -> list[int]:
        """The columns that hold < and >, the Water Quality Portal's conditions, or peak codes."""
        found = []
        for column, cells in self.few_cells.items():
            name = self.names[column]
            has_conditions = any(CONDITIONS.fullmatch(folded(cell)) for cell in cells)
            has_conditions |= bool(cells and CONDITION_NAME.fullmatch(name))
            has_codes = name in PEAK_COLUMNS and any(map(peak_side, cells))
            if are_signs(cells) or has_conditions or has_codes:
                found.append(column)
        return found

    @cached_property
    def stated_limits(self) -> list[int]:
        return [column for column, name in enumerate(self.names) if LIMIT_NAME.fullmatch(name)]

    @property
    def columns(self) -> list[int]:
        """Those that only mark non-detects or give their limit, and so hold no series."""
        if self.is_switched_off:
            return []
        marks = self.found if self.named is None else [self.named]
        return [*marks, *self.stated_limits] if marks else []

    def side_of_cell(self, column: int, cell: str) -> int | None:
        if numbers.is_missing(cell):
            return 0
        if self.names[column] in PEAK_COLUMNS:
            return peak_side(cell)
        is_qualified = QUALIFIERS.search(cell) is not None and are_signs([cell])
        return sign_in(cell) if is_qualified else side_of(cell)

    def sides_in(self, column: int, warnings: list[str]) -> Floats:
        """Read a column of marks. An unknown one, such as that of an estimate, marks no limit."""
        table = self.table
        cells = table.text(column)
        name = table.names[column]
        sides = {cell: self.side_of_cell(column, cell) for cell in set(cells)}
        if DETECTED.fullmatch(self.names[column]) and sides.keys().isdisjoint(SIGNS):
            remark = f"{name} marks the measured values, so 0 is a non-detect"
            warnings.append(table.remark(None, remark))
            return np.array([-1.0 if UNDETECTED.fullmatch(cell) else 0.0 for cell in cells])
        unknown = sorted(cell for cell, side in sides.items() if side is None)
        if len(unknown) > MOST_UNKNOWN_MARKS:
            fault = f"{unknown[0]!r} is no mark of a limit"
            raise table.error(cells.index(unknown[0]), fault, column)
        if unknown:
            remark = f"values with {', '.join(unknown)} in {name} count as measured"
            if CONDITION_NAME.fullmatch(self.names[column]):
                remark += (
                    ", and such rows with no value are left out; if they are non-detects, "
                    "write Not Detected there"
                )
            warnings.append(table.remark(None, remark))
        return np.array([sides[cell] or 0 for cell in cells], float)

    def owner_of(self, marks: int, chosen: int, time: Collection[int]) -> int:
        """Return the column of values to which a column of marks belongs."""
        table = self.table
        if (name := PEAK_COLUMNS.get(self.names[marks])) in self.names:
            return self.names.index(str(name))
        is_marked = self.sides_in(marks, []) != 0
        if not are_signs(self.few_cells[marks]):
            # The rows with a condition have no value. An unknown condition may be all there is.
            if not is_marked.any():
                is_marked = np.array([not numbers.is_missing(cell) for cell in table.text(marks)])
            cells = np.array(table.text(chosen))[is_marked]
            if (
                np.mean([numbers.is_missing(cell) or not numbers.is_number(cell) for cell in cells])
                > 0.5
            ):
                return chosen

        def holds_values(column: int) -> bool:
            is_other = 0 <= column < len(self.names) and column not in time and column != marks
            return is_other and table.is_numeric(column)

        def is_in_name(column: int) -> bool:
            own = folded(table.names[column])
            pattern = rf"(?<![a-z]){re.escape(own)}(?![a-z])"
            return own in self.names[marks] and re.search(pattern, self.names[marks]) is not None

        named = [at for at in range(len(self.names)) if is_in_name(at) and holds_values(at)]
        beside = [at for at in (marks + 1, marks - 1) if holds_values(at)]
        # Limits repeat, and measurements do not.
        candidates = named or beside or [chosen]
        return min(candidates, key=lambda at: len(set(np.array(table.text(at))[is_marked])))

    def may_mark(self, marks: int, column: int) -> bool:
        """Return whether a column's name, its cells or the values that it marks speak of limits."""
        name = self.names[marks]
        cells = self.few_cells[marks]
        if DETECTED.fullmatch(name) or MARK_NAME.fullmatch(name):
            return len(cells) == 2
        if re.search("qual|remark|flag", name) and not LABORATORY_MARKS.isdisjoint(cells):
            return True
        if set(map(str.lower, cells)) not in TRUTHS:
            return False
        values = self.table.plain_numbers(column)
        is_marked = self.sides_in(marks, []) != 0
        marked = values[is_marked & ~np.isnan(values)]
        limits = np.unique(marked)
        are_few = 0 < len(limits) <= min(MOST_LIMITS, len(marked) / FEWEST_USES)
        others_differ = len(np.unique(values[~is_marked])) > FEWEST_USES * len(limits)
        return are_few and others_differ and bool(limits[0] > 0)

    def sides_of(self, column: int, time: Collection[int], warnings: list[str]) -> Floats:
        """Return the sides that another column gives, as the user has said or the table shows."""
        table = self.table
        if self.named is not None:
            return self.sides_in(self.named, warnings)
        unmarked = np.zeros(table.row_count)
        if self.is_switched_off:
            return unmarked
        name = table.names[column]
        for marks in self.found:
            if self.owner_of(marks, column, time) == column:
                sides = self.sides_in(marks, warnings)
                if sides.any():
                    remark = (
                        f"{table.names[marks]} marks the values of {name} that lie beyond a limit"
                    )
                    warnings.append(table.remark(None, remark))
                return sides
        possible = self.found if len(self.found) == 1 else []
        if not self.found:
            possible = [at for at in self.few_cells if at != column and self.may_mark(at, column)]
        for marks in possible[:1]:
            remark = (
                f"if {table.names[marks]} marks the non-detects of {name}, "
                f"give `trendtools trend` --censored {quoted(table.choice(marks))}"
            )
            warnings.append(table.remark(None, remark))
        return unmarked

    def refuse_marked(self, chosen: int, others: Collection[int], time: Collection[int]) -> None:
        """Refuse non-detects in the columns that go with the series, such as its regressors."""
        if not others or self.table.options.censored is not None:
            return
        for marks in self.found:
            owner = self.owner_of(marks, chosen, time)
            if (
                owner in others
                and owner != self.table.site
                and (sides := self.sides_in(marks, [])).any()
            ):
                row = int((sides != 0).argmax())
                raise self.table.error(row, f"this value {numbers.ONLY_TREND}{AS_MEASURED}", owner)

    def units_beside(self, column: int) -> Sequence[str] | None:
        """Return each row's unit, if the next column is named as the unit of this one."""
        is_there = column + 1 < len(self.names) and "unit" in self.names[column + 1]
        return self.table.text(column + 1) if is_there else None

    def limits_for(self, column: int, rows: Sequence[int]) -> Floats:
        """Return the first stated limit of some rows, in the unit of a column, or else NaN."""
        table = self.table
        found = np.full(table.row_count, np.nan)
        units = [unit for unit in self.units_beside(column) or () if not numbers.is_missing(unit)]
        wanted = max(sorted(set(units)), key=units.count, default=None)
        for stated in reversed(self.stated_limits):
            if stated == column or not table.is_numeric(stated):
                continue
            limits = table.raw_numbers(stated).copy()
            own_units = self.units_beside(stated)
            for row in rows if wanted and own_units else ():
                assert wanted and own_units
                if not (np.isnan(limits[row]) or numbers.is_missing(own_units[row])):
                    limits[row] *= self.conversion(own_units[row], wanted, row, stated)
            found = np.where(np.isnan(limits), found, limits)
        return found

    def conversion(self, unit: str, wanted: str, row: int, column: int) -> float:
        size, rest = unit_size(unit)
        wanted_size, wanted_rest = unit_size(wanted)
        if rest != wanted_rest:
            fault = f"this limit is in {unit} and the values are in {wanted}; convert it"
            raise self.table.error(row, fault, column)
        return size / wanted_size


def is_plain(cell: str) -> bool:
    return cell[:1].isdigit() and cell[-1].isdigit()


def split_signs(table: Table, column: int) -> tuple[Table, Floats]:
    """Return the table with the signs taken off cells such as <0.5, and their sides."""
    cells = table.columns[column]
    spelt = set() if isinstance(cells, np.ndarray) else set(cells) - set(table.options.missing)
    hidden = {cell for cell in spelt if not is_plain(cell) and numbers.is_censored(cell)}
    if not hidden:
        return table, np.zeros(table.row_count)
    bare = {cell: cell.lstrip("<>\u2264\u2265= ").rstrip("UJ ") for cell in hidden}
    limits = {cell: text if numbers.is_number(text) else "" for cell, text in bare.items()}
    sides = {cell: SIGNS.get(cell[0]) or side_of(cell) or -1 for cell in hidden}
    changed = table.with_columns({column: [limits.get(cell, cell) for cell in cells]})
    return changed, np.array([sides.get(cell, 0) for cell in cells], float)


def read_with_limits(
    marks: Marks, column: int, time: Collection[int], warnings: list[str]
) -> ColumnValues | None:
    """Return a column with its limits in place of the values beyond them, if it has any such."""
    table = marks.table
    marked = marks.sides_of(column, time, warnings)
    bare, written = split_signs(table, column)
    sides = np.where(written, written, marked)
    if not sides.any():
        return None
    if not table.options.takes_limits:
        row = int((sides != 0).argmax())
        cell = repr(table.columns[column][row]) if written[row] else "this value"
        way = "" if written.any() else AS_MEASURED
        raise table.error(row, f"{cell} {numbers.ONLY_TREND}{way}", column)
    found = read_values(bare, column, warnings)
    lacks_limit = (sides != 0) & np.isnan(found.values)
    if not lacks_limit.any():
        return found._replace(sides=sides)
    limits = marks.limits_for(column, np.flatnonzero(lacks_limit).tolist())
    return found._replace(values=np.where(lacks_limit, limits, found.values), sides=sides)


def with_lowest_limit(
    table: Table, column: int, found: ColumnValues, warnings: list[str]
) -> ColumnValues:
    """Let the non-detects of one series that have no limit lie below its lowest number."""
    values = found.values
    assert found.sides is not None
    lacks_limit = (found.sides != 0) & np.isnan(values)
    if not lacks_limit.any():
        return found
    row = int(lacks_limit.argmax())
    if (lacks_limit & (found.sides > 0)).any() or np.isnan(values).all():
        raise table.error(row, "this lies beyond a limit that is not given", column)
    lowest = np.nanmin(values)
    if lowest == 0 and (values > 0).any():
        # No concentration lies below 0.
        lowest = values[values > 0].min()
    remark = (
        f"non-detects with no limit ({lacks_limit.sum()} in all) are taken to lie below "
        f"{lowest:.6g}, the lowest number"
    )
    warnings.append(table.remark(row, remark, column))
    return found._replace(values=np.where(lacks_limit, lowest, values))
