"""Values beyond a limit of detection: written as <0.5, or marked in another column."""

import re
from collections.abc import Collection

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.system import quoted
from trendtools.formats.tables import numbers
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.vocabulary import folded
from trendtools.series.series import DETECTED, UNDETECTED, side_of

SIGNS = {"<", ">", "<=", ">=", "\u2264", "\u2265"}
CONDITION = re.compile(r"not detected.*|(present )?(below|above) .*limit")
LIMIT = re.compile(r".*(detect|quanti|report).*limit.*|(.*[ _.])?(mdl|lod|loq|rl|dl|limit)")
MARKS = re.compile(r".*(censor|non-?_?detect).*|(.*[ _.])?(cen|nd)")
LABORATORY_MARKS = {"U", "UJ", "ND", "BDL"}
WIDEST = 60


def are_signs(cells: Collection[str]) -> bool:
    """Return whether these are < or >, with at most some short marks such as E or =."""
    others = set(cells) - SIGNS
    is_short = all(len(cell) < 4 and not numbers.is_number(cell) for cell in others)
    return len(others) < len(set(cells)) and is_short


def sign_columns(table: Table) -> list[int]:
    """Return the columns that hold < and >, or the Water Quality Portal's words."""
    found = []
    for column, cells in enumerate(table.columns[:WIDEST]):
        sample = set(table.sample(column)) if isinstance(cells, list) else set()
        if are_signs(sample) or any(CONDITION.fullmatch(folded(one)) for one in sample):
            found.append(column)
    return found


def sides_in(table: Table, column: int) -> Floats:
    """Read a column of marks. An unknown one, such as that of an estimate, is a measured value."""
    cells = table.text(column)
    sides = {cell: 0 if numbers.is_missing(cell) else side_of(cell) for cell in set(cells)}
    name = table.names[column]
    if DETECTED.fullmatch(folded(name)) and not sides.keys() & SIGNS:
        table.warnings.append(
            f"{table.source}: {name} marks the measured values, so 0 is a non-detect"
        )
        return np.array([-1.0 if UNDETECTED.fullmatch(cell) else 0.0 for cell in cells])
    if unknown := sorted(cell for cell, side in sides.items() if side is None):
        if len(unknown) > 12:
            raise table.error(
                cells.index(unknown[0]), f"{unknown[0]!r} is no mark of a limit", column
            )
        marks = ", ".join(unknown)
        table.warnings.append(f"{table.source}: values with {marks} in {name} count as measured")
    return np.array([sides[cell] or 0 for cell in cells], float)


def owner_of(table: Table, signs: int, chosen: int) -> int:
    """Return the column of values to which a column of signs belongs."""
    sides = np.array([bool(side_of(cell)) for cell in table.text(signs)])
    if not are_signs(table.sample(signs)):
        is_blank = [numbers.is_missing(cell) for cell in np.array(table.text(chosen))[sides]]
        if np.mean(is_blank) > 0.5:
            return chosen
    others = (at for at in range(min(len(table.names), WIDEST)) if at not in table.time)
    numeric = [at for at in others if table.is_numeric(at)]
    named = [
        at
        for at in numeric
        if re.search(
            rf"(?<![a-z]){re.escape(folded(table.names[at]))}(?![a-z])", folded(table.names[signs])
        )
    ]
    beside = [at for at in (signs + 1, signs - 1) if at in numeric]
    # Limits repeat, and measurements do not.
    return min(
        named or beside or [chosen], key=lambda at: len(set(np.array(table.text(at))[sides]))
    )


def may_mark(table: Table, column: int) -> bool:
    """Return whether a column's name or its marks speak of non-detects."""
    name = folded(table.headings[column])
    if DETECTED.fullmatch(name) or MARKS.fullmatch(name):
        return len(set(table.sample(column))) == 2
    is_remark = bool(re.search("qual|remark|flag", name)) and not table.is_numeric(column)
    return is_remark and not LABORATORY_MARKS.isdisjoint(table.sample(column))


def marked_sides(table: Table, column: int) -> Floats:
    """Return the sides that another column gives, as the user has said or as the table shows."""
    given = table.options.censored
    if given is not None:
        return (
            np.zeros(len(table.lines))
            if folded(given) == "none"
            else sides_in(table, table.find(given))
        )
    name = table.names[column]
    owners = {signs: owner_of(table, signs, column) for signs in sign_columns(table)}
    if (own := next((signs for signs in owners if owners[signs] == column), None)) is not None:
        table.warnings.append(
            f"{table.source}: {table.names[own]} marks the values of {name} that lie beyond a limit"
        )
        return sides_in(table, own)
    unclaimed = [
        at for at in range(min(len(table.names), WIDEST)) if at != column and may_mark(table, at)
    ]
    if len(owners) == 1 or (unclaimed and not owners):
        other = next(iter(owners or unclaimed))
        table.warnings.append(
            f"{table.source}: if {table.names[other]} marks the non-detects of {name}, "
            f"give `trendtools trend` --censored {quoted(table.choice(other))}"
        )
    return np.zeros(len(table.lines))


def is_plain(cell: str) -> bool:
    return cell[:1].isdigit() and cell[-1].isdigit()


def written_sides(table: Table, column: int) -> Floats:
    """Take the signs off cells such as <0.5, and return their sides."""
    cells = table.columns[column]
    spelt = set() if isinstance(cells, np.ndarray) else set(cells) - set(table.options.missing)
    hidden = {cell for cell in spelt if not is_plain(cell) and numbers.is_censored(cell)}
    if not hidden:
        return np.zeros(len(table.lines))
    bare = {cell: cell.lstrip("<>\u2264\u2265= ").rstrip("UJ ") for cell in hidden}
    bare = {cell: text if numbers.is_number(text) else "" for cell, text in bare.items()}
    table.columns[column] = [bare.get(cell, cell) for cell in cells]
    return np.array(
        [0 if cell not in hidden else 1 if cell[0] in ">\u2265" else -1 for cell in cells], float
    )


def with_limits(table: Table, column: int, sides: Floats) -> Floats:
    """Return the column's numbers, with any stated limit for a marked row that has none."""
    values = table.numbers(column)
    names = enumerate(map(folded, table.headings[:WIDEST]))
    stated = [
        at for at, name in names if at != column and LIMIT.fullmatch(name) and table.is_numeric(at)
    ]
    if stated and (lacks := (sides != 0) & np.isnan(values)).any():
        values = np.where(lacks, table.raw_numbers(stated[0]), values)
    return values


def with_lowest_limit(table: Table, column: int, sides: Floats) -> Floats:
    """Return one series' numbers. Its non-detects with no limit lie below its lowest number."""
    values = table.raw_numbers(column)
    if not (lacks := (sides != 0) & np.isnan(values)).any():
        return values
    if (lacks & (sides > 0)).any() or np.isnan(values).all():
        raise table.error(int(lacks.argmax()), "this lies beyond a limit that is not given", column)
    lowest = np.nanmin(values)
    if lowest == 0 and (values > 0).any():
        lowest = values[values > 0].min()  # no concentration lies below 0
    problem = (
        f"non-detects with no limit ({lacks.sum()} in all) are taken to lie below {lowest:.6g}"
    )
    table.warnings.append(
        str(table.error(int(lacks.argmax()), f"{problem}, the lowest number", column))
    )
    return np.where(lacks, lowest, values)


def settle_limits(table: Table, column: int) -> None:
    """Replace a column's values beyond a limit by those limits, and note their sides."""
    if column in table.sides:
        return
    cells = table.columns[column]
    marked, written = marked_sides(table, column), written_sides(table, column)
    sides = np.where(written, written, marked)
    if sides.any() and not table.options.takes_limits:
        way = "" if written.any() else ", and --censored none takes them as measured"
        row = int((sides != 0).argmax())
        cell = repr(cells[row]) if written[row] else "this value"
        raise table.error(row, f"{cell} {numbers.ONLY_TREND}{way}", column)
    if sides.any():
        table.columns[column] = with_limits(table, column, sides)
    table.sides[column] = sides if sides.any() else None


def refuse_marked(table: Table, chosen: int, others: Collection[int]) -> None:
    """Refuse non-detects in the columns that go with the series, such as its regressors."""
    for signs in sign_columns(table) if others and table.options.censored is None else ():
        if (owner := owner_of(table, signs, chosen)) in others and owner != table.site:
            row = int((sides_in(table, signs) != 0).argmax())
            way = ", and --censored none takes them as measured"
            raise table.error(row, f"this value {numbers.ONLY_TREND}{way}", owner)


def marking_columns(table: Table) -> list[int]:
    """Return the columns that only mark non-detects or give their limit, and so hold no series."""
    given = table.options.censored
    marks = (
        sign_columns(table)
        if given is None
        else []
        if folded(given) == "none"
        else [table.find(given)]
    )
    names = enumerate(map(folded, table.headings[:WIDEST] if marks else ()))
    return marks + [column for column, name in names if LIMIT.fullmatch(name)]
