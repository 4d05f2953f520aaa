"""Choosing one series of a long table: by --where, and by --step where steps are stacked."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Booleans, Integers
from trendtools.errors import InputError
from trendtools.formats.system import quoted
from trendtools.formats.tables import numbers, vocabulary
from trendtools.formats.tables.shape import SAME_DIGITS
from trendtools.formats.tables.table import Table, listing
from trendtools.series import dates, time_names
from trendtools.series.time_names import folded
from trendtools.series.time_parts import codes_of, is_spread_evenly, joint_codes, month_in

RANGE = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?)?:(-?[0-9]+(?:\.[0-9]+)?)?")
WHOLE_YEAR = re.compile(
    r"([12][0-9]{3}[-M]?|M)?13|ann(ual)?\.?|year|jaar|jahr|total", re.IGNORECASE
)
MONTH_CELL = re.compile(r"[12][0-9]{3}[-M]?(0[1-9]|1[0-2])")
YEAR_CELL = re.compile("1111(?:JJ11)?")
MOST_KEYS = 6
# A key must tell apart at least this share of the rows that still repeat.
LEAST_GAIN = 0.2


def narrowed(table: Table) -> Table:
    """Return the rows that the options choose."""
    wanted: dict[int, list[str]] = {}
    for condition in table.options.where:
        column, value = parse_condition(table, condition)
        wanted.setdefault(column, []).append(value)
    for column, values in wanted.items():
        chosen = np.logical_or.reduce([matching(table, column, value) for value in values])
        table = table.subset(np.flatnonzero(chosen))
    return without_yearly_rows(with_one_step(table))


def parse_condition(table: Table, condition: str) -> tuple[int, str]:
    cuts = [at for at, character in enumerate(condition) if character == "="]
    if not cuts:
        raise InputError(f"--where takes COL=VALUE, not {condition!r}")
    known = set(map(folded, table.names))
    cut = next((at for at in cuts if folded(condition[:at]) in known), cuts[0])
    return table.find(condition[:cut]), condition[cut + 1 :].strip()


def matching(table: Table, column: int, value: str) -> Booleans:
    """Return the very spelling if it is there, else any letter case, else the same number."""
    cells = table.text(column)
    labels = list(dict.fromkeys(cells))
    number = numbers.parse_number(value, ".") if numbers.is_number(value) else None
    meant = (
        {value} & set(labels)
        or {label for label in labels if folded(label) == folded(value)}
        or {
            label
            for label in labels
            if number is not None and numbers.parse_number(label, ".") == number
        }
    )
    meant = meant or within(labels, value)
    if not meant:
        near = [label for label in labels if folded(value) in folded(label)]
        there = f"it has {listing([label or '(empty)' for label in near or labels], 12)}"
        raise table.error(None, f"no row has {value!r}; {there}", column)
    return np.array([cell in meant for cell in cells])


def within(labels: Sequence[str], value: str) -> set[str]:
    """Return the numbers in the range LOW:HIGH, or the dates in its years.

    An end may be left out.
    """
    found = RANGE.fullmatch(value)
    if not found or value == ":":
        return set()
    low, high = float(found[1] or "-inf"), float(found[2] or "inf")

    def size(label: str) -> float:
        if numbers.is_number(label):
            number = numbers.parse_number(label.replace(",", "."), ".")
            return np.nan if number is None else number
        return float((dates.match_date(label) or {}).get("year", np.nan))

    return {label for label in labels if low <= size(label) <= high}


def step_of(cell: str) -> str | None:
    """Return the period that a cell names, from its shape."""
    if YEAR_CELL.fullmatch(cell):
        return "year"
    parts = None if numbers.is_number(cell) else dates.match_date(cell)
    if parts is None:
        return None
    return (
        "quarter"
        if "quarter" in parts
        else "day"
        if parts.get("day") or parts.get("first")
        else "month"
    )


def with_one_step(table: Table) -> Table:
    """Keep one step where years, quarters and months share a column, or ask for --step."""
    for cells in table.columns:
        if not isinstance(cells, list) or not step_of(cells[-1].translate(SAME_DIGITS)):
            continue
        shapes = "\n".join(cells).translate(SAME_DIGITS).split("\n")
        kinds = {shape: step_of(shape) for shape in set(shapes)}
        if len(set(kinds.values()) - {None}) < 2:
            continue
        steps = [kinds[shape] for shape in shapes]
        stacked = [step for step, count in Counter(steps).items() if step and count > 1]
        if len(stacked) < 2:
            continue
        if table.options.step not in stacked:
            ways = " or ".join(f"--step {step}" for step in stacked)
            held = " and ".join(f"{step}s" for step in stacked)
            raise table.error(None, f"the times are {held}, one under the other; give {ways}")
        # A cell that is no time stays, to be reported.
        others = set(stacked) - {table.options.step}
        return table.subset(np.flatnonzero([step not in others for step in steps]))
    return table


def yearly_rows(table: Table, column: int) -> Booleans:
    """Return the rows that hold a whole year, if this is a column of months or of YYYYMM."""
    is_named = bool(time_names.MONTH.fullmatch(folded(table.headings[column])))

    def whole_years(cells: set[str]) -> set[str]:
        whole = set(filter(WHOLE_YEAR.fullmatch, cells))
        # Thirteen plain numbers under another name may be periods of four weeks.
        are_months = all(
            MONTH_CELL.fullmatch(cell)
            or month_in(cell)
            or (is_named and cell.isdecimal() and int(cell) < 13)
            for cell in cells - whole
        )
        return whole if are_months else set()

    # A column of numbers is read again as text only if some of them end in 13.
    stored = table.columns[column]
    if isinstance(stored, np.ndarray):
        is_possible = bool((table.plain_numbers(column, 100) % 100 <= 13).all())
        is_possible = is_possible and bool((table.plain_numbers(column) % 100 == 13).any())
    else:
        is_possible = any(map(WHOLE_YEAR.fullmatch, set(stored)))
    if not is_possible:
        return np.zeros(table.row_count, bool)
    whole = whole_years(set(cells := table.text(column)))
    is_yearly: Booleans = np.array([cell in whole for cell in cells])
    return is_yearly & ~is_yearly.all()


def without_yearly_rows(table: Table) -> Table:
    """Leave out a thirteenth month, which is the year's own figure."""
    for column, name in enumerate(table.headings):
        if time_names.names_time(name) and (is_yearly := yearly_rows(table, column)).any():
            cell, count = table.text(column)[int(is_yearly.argmax())], np.count_nonzero(is_yearly)
            note = f"rows such as {cell} in {name} hold a whole year, and are left out: {count}"
            return table.subset(np.flatnonzero(~is_yearly)).with_warnings(after=[note])
    return table


def is_named_as_label(table: Table, column: int) -> bool:
    patterns = (vocabulary.LABEL, vocabulary.PLACE, time_names.SERIES_NUMBER)
    return any(pattern.fullmatch(folded(table.names[column])) for pattern in patterns)


def preference(table: Table, column: int) -> tuple[bool, bool, float]:
    """Rank columns that tell the same rows apart: a name comes before its code."""
    is_code = bool(vocabulary.LABEL.fullmatch(folded(table.names[column])))
    cells = table.sample(column)
    share_of_codes = sum(cell.isupper() or any(map(str.isdigit, cell)) for cell in cells)
    return not table.is_numeric(column), not is_code, -round(share_of_codes / max(len(cells), 1))


def key_columns(
    table: Table, groups: Integers, rows: Integers, taken: Collection[int]
) -> list[int]:
    """Return the fewest columns of labels that tell apart the rows within each of some `groups`.

    Whole numbers under another name than that of a label may be a measurement. They count only if
    every group has each of them about equally often, or if they tell all rows apart.
    """
    labels = {}
    numbered = {}
    for column in sorted(set(range(len(table.names))) - set(taken)):
        is_label = is_named_as_label(table, column) or not table.is_numeric(column)
        if is_label or all(re.fullmatch(r"[0-9]+(\.0)?", cell) for cell in table.sample(column)):
            codes = np.unique(codes_of(table.cells(column))[rows], return_inverse=True)[1]
            count = codes.max() + 1
            if is_label and 1 < count <= max(2, len(rows) // 2):
                labels[column] = codes
            elif not is_label and 1 < count <= max(2, len(rows) // 8):
                numbered[column] = codes
    keys: list[int] = []
    while len(keys) < MOST_KEYS and (repeated := len(rows) - len(np.unique(groups))):
        merged = {at: joint_codes(groups, codes) for at, codes in (labels | numbered).items()}
        gains = {at: float(repeated - len(rows) + one.max() + 1) for at, one in merged.items()}
        for column, codes in numbered.items():
            is_key = gains[column] == repeated or is_spread_evenly(groups, codes)
            gains[column] *= 0.5 if is_key else 0.0
        best = max(gains, key=lambda at: (gains[at], preference(table, at), -at), default=None)
        if best is None or gains[best] < LEAST_GAIN * repeated:
            break
        groups = merged[best]
        keys.append(best)
    return keys


def row_keys(table: Table) -> list[int]:
    """Return the key columns that name each row of a table that had its times as columns."""
    rows = np.flatnonzero(np.diff(table.lines, prepend=0))
    time = table.names.index("value", 1) - 1
    parts = range(time + 2, len(table.names))
    keys = []
    groups = np.zeros(len(rows), np.intp)
    for column in parts or range(time):
        merged = joint_codes(groups, codes_of(table.cells(column))[rows])
        if merged.max() > groups.max():
            keys.append(column)
            groups = merged
    return keys


def which_series(table: Table, keys: Sequence[int]) -> str:
    """Return what tells the series of a table apart, and how to choose."""
    described, flags = [], []
    for column in keys:
        cells, name = table.text(column), table.choice(column)
        described.append(f"{table.names[column]} ({listing(list(dict.fromkeys(cells)), 3)})")
        flags.append(f"--where {quoted(f'{name}={cells[0]}')}")
    by = " ".join(f"--by {quoted(table.choice(column))}" for column in keys)
    return (
        f"its series differ in {' and '.join(described)}; choose one, as with {' '.join(flags)}, "
        f"or take them all with `trendtools batch {by}`"
    )
