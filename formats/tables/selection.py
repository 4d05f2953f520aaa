"""Choosing one series of a long table, which holds several under each other.

`reading` ends with `select_wanted_rows`, which applies --where and --step. If times still repeat,
`placing` calls `find_key_columns` for the columns that tell the series apart, and advises on them.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from trendtools.arrays import Booleans, Integers
from trendtools.errors import InputError
from trendtools.formats.system import quote_for_shell
from trendtools.formats.tables import numbers, vocabulary
from trendtools.formats.tables.shape import parse_if_number
from trendtools.formats.tables.splitting import SAME_DIGITS
from trendtools.formats.tables.table import Table, format_listing
from trendtools.series import dates, time_names
from trendtools.series.part_finding import encode_cells, encode_pairs, is_spread_evenly
from trendtools.series.time_names import fold_name
from trendtools.series.time_parts import read_month

RANGE = re.compile(r"(?P<low>-?[0-9]+(?:\.[0-9]+)?)?:(?P<high>-?[0-9]+(?:\.[0-9]+)?)?")
# Some agencies list the figure of a whole year among its months, as month 13 or under a word.
YEARLY_MONTH = 13
WHOLE_YEAR = re.compile(
    r"([12][0-9]{3}[-M]?|M)?13|ann(ual)?\.?|year|jaar|jahr|total", re.IGNORECASE
)
YEAR_AND_MONTH = re.compile(r"[12][0-9]{3}[-M]?(0[1-9]|1[0-2])")
# This is a year, written as 2020 or as 2020JJ00, after all its digits have been made 1.
YEAR_FORM = re.compile("1111(?:JJ11)?")
# So many rows are tested first, which spares most columns a test of all their rows.
TOP_ROWS = 100
# Advice with more keys than this would be of no use.
MAX_KEYS = 6
# A key must tell apart at least this share of the rows that still repeat. Otherwise it is more
# likely a flag or a remark.
LEAST_GAIN = 0.2
# A series has several rows, so each value of a key must come about so many times. Whole numbers
# with no telling name need more, and their gain counts for less, since they may be measurements.
ROWS_PER_LABEL = 2
ROWS_PER_NUMBER = 8
NUMBER_WEIGHT = 0.5


def select_wanted_rows(table: Table) -> Table:
    """Return the rows that --where and --step choose, without any rows for whole years.

    A row must meet a condition on every column that has one. Conditions on the same column are
    alternatives.
    """
    wanted: dict[int, list[str]] = {}
    for condition in table.options.where:
        column, value = parse_condition(table, condition)
        wanted.setdefault(column, []).append(value)
    for column, values in wanted.items():
        matches = [match_rows(table, column, value) for value in values]
        table = table.select_rows(np.flatnonzero(np.logical_or.reduce(matches)))
    table = keep_one_step(table)
    return drop_yearly_rows(table)


def parse_condition(table: Table, condition: str) -> tuple[int, str]:
    """Return the column and the value of COL=VALUE. The column's name may itself hold a = sign."""
    signs = [position for position, character in enumerate(condition) if character == "="]
    if not signs:
        raise InputError(f"--where takes COL=VALUE, not {condition!r}")
    names = set(map(fold_name, table.names))
    signs_after_name = [position for position in signs if fold_name(condition[:position]) in names]
    sign = signs_after_name[0] if signs_after_name else signs[0]
    return table.find(condition[:sign]), condition[sign + 1 :].strip()


def match_rows(table: Table, column: int, value: str) -> Booleans:
    """Return which rows have a value in a column. If none has, the error lists what is there."""
    cells = table.text(column)
    labels = list(dict.fromkeys(cells))
    matched = match_labels(labels, value)
    if not matched:
        similar = [label for label in labels if fold_name(value) in fold_name(label)]
        shown = [label or "(empty)" for label in similar or labels]
        raise table.error(None, f"no row has {value!r}; it has {format_listing(shown, 12)}", column)
    return np.array([cell in matched for cell in cells])


def match_labels(labels: Sequence[str], value: str) -> set[str]:
    """Return the labels that the user means by a value.

    The first reading that finds any counts: the exact spelling, any letter case, the same number,
    and last a range.
    """
    if value in labels:
        return {value}
    matched = {label for label in labels if fold_name(label) == fold_name(value)}
    if matched:
        return matched
    number = parse_if_number(value)
    if number is not None:
        return {label for label in labels if numbers.parse_number(label, ".") == number}
    return match_range(labels, value)


def match_range(labels: Sequence[str], value: str) -> set[str]:
    """Return the numbers in the range LOW:HIGH, or the dates in its years. An end may be absent."""
    ends = RANGE.fullmatch(value)
    if not ends or value == ":":
        return set()
    low = float(ends["low"] or "-inf")
    high = float(ends["high"] or "inf")
    return {label for label in labels if low <= read_number_or_year(label) <= high}


def read_number_or_year(label: str) -> float:
    """Return the value of a number or the year of a date. Any other label gives NaN."""
    if numbers.is_number(label):
        number = numbers.parse_number(label.replace(",", "."), ".")
        return np.nan if number is None else number
    parts = dates.match_date(label) or {}
    return float(parts.get("year", np.nan))


def identify_step(form: str) -> str | None:
    """Return whether a time names a year, quarter, month or day, or None if it is no time.

    `form` is a cell in which all digits have been made 1.
    """
    if YEAR_FORM.fullmatch(form):
        return "year"
    if numbers.is_number(form):
        return None
    parts = dates.match_date(form)
    if parts is None:
        return None
    if "quarter" in parts:
        return "quarter"
    if parts.get("day") or parts.get("first"):
        return "day"
    return "month"


def keep_one_step(table: Table) -> Table:
    """Keep the rows of one step where years, quarters and months share a column.

    The user must say which with --step.
    """
    for cells in table.columns:
        if not isinstance(cells, list) or not identify_step(cells[-1].translate(SAME_DIGITS)):
            continue
        # One translation of the joined cells is much faster than one for each cell.
        forms = "\n".join(cells).translate(SAME_DIGITS).split("\n")
        step_by_form = {form: identify_step(form) for form in set(forms)}
        if len(set(step_by_form.values()) - {None}) < 2:
            continue
        row_steps = [step_by_form[form] for form in forms]
        # A form that comes only once is more likely a typing error than a series.
        steps = [step for step, count in Counter(row_steps).items() if step and count > 1]
        if len(steps) < 2:
            continue
        if table.options.step not in steps:
            flags = " or ".join(f"--step {step}" for step in steps)
            periods = " and ".join(f"{step}s" for step in steps)
            raise table.error(None, f"the times are {periods}, one under the other; give {flags}")
        # A cell that is no time is kept, so that it is reported later.
        unwanted = set(steps) - {table.options.step}
        return table.select_rows(np.flatnonzero([step not in unwanted for step in row_steps]))
    return table


def may_have_yearly_rows(table: Table, column: int) -> bool:
    """Return whether a column may hold a month 13, without the cost of rereading it as text."""
    cells = table.columns[column]
    if not isinstance(cells, np.ndarray):
        return any(map(WHOLE_YEAR.fullmatch, set(cells)))
    # The last two digits are the month, both in 13 and in 202013.
    if not (table.plain_numbers(column, TOP_ROWS) % 100 <= YEARLY_MONTH).all():
        return False
    return bool((table.plain_numbers(column) % 100 == YEARLY_MONTH).any())


def find_yearly_rows(table: Table, column: int) -> Booleans:
    """Return which rows hold a whole year, in a column whose other cells are all months."""
    no_rows = np.zeros(table.row_count, bool)
    if not may_have_yearly_rows(table, column):
        return no_rows
    is_named_month = bool(time_names.MONTH.fullmatch(fold_name(table.headings[column])))

    def is_month(cell: str) -> bool:
        if YEAR_AND_MONTH.fullmatch(cell) or read_month(cell):
            return True
        # Under another name, the numbers 1 to 13 may be periods of four weeks.
        return is_named_month and cell.isdecimal() and int(cell) < YEARLY_MONTH

    cells = table.text(column)
    distinct = set(cells)
    yearly = set(filter(WHOLE_YEAR.fullmatch, distinct))
    others = distinct - yearly
    if not others or not all(map(is_month, others)):
        return no_rows
    return np.array([cell in yearly for cell in cells])


def drop_yearly_rows(table: Table) -> Table:
    """Leave out every thirteenth month, which is the figure of the whole year, with a warning."""
    for column, name in enumerate(table.headings):
        if not time_names.names_time(name):
            continue
        is_yearly = find_yearly_rows(table, column)
        if is_yearly.any():
            example = table.text(column)[int(is_yearly.argmax())]
            count = np.count_nonzero(is_yearly)
            warning = (
                f"rows such as {example} in {name} hold a whole year, and are left out: {count}"
            )
            return table.select_rows(np.flatnonzero(~is_yearly)).with_warnings(after=[warning])
    return table


def is_named_as_label(table: Table, column: int) -> bool:
    patterns = (vocabulary.LABEL, vocabulary.PLACE, time_names.SERIES_NUMBER)
    return any(pattern.fullmatch(fold_name(table.names[column])) for pattern in patterns)


def rank_readability(table: Table, column: int) -> tuple[bool, bool, bool]:
    """Return a sort key that is greater for a column of names than for one of their codes."""
    is_named_as_code = bool(vocabulary.LABEL.fullmatch(fold_name(table.names[column])))
    cells = table.sample(column)
    code_count = sum(cell.isupper() or any(map(str.isdigit, cell)) for cell in cells)
    is_mostly_codes = 2 * code_count > len(cells)
    return not table.is_numeric(column), not is_named_as_code, not is_mostly_codes


def find_key_columns(
    table: Table, groups: Integers, rows: Integers, taken: Collection[int]
) -> list[int]:
    """Return a few columns that tell apart the `rows` within each group, such as station and depth.

    `groups` has a code for each of the `rows`, usually that of its time. The search is greedy: it
    adds the column with the greatest gain, which is the number of rows that then no longer repeat.

    Whole numbers under another name than that of a label may be a measurement. They count only if
    every group has each of them about equally often, or if they tell all rows apart.
    """
    codes_by_column = {}
    unnamed_numbers = set()
    for column in table.list_other_columns(taken):
        is_label = is_named_as_label(table, column) or not table.is_numeric(column)
        if not is_label and not holds_whole_numbers(table, column):
            continue
        distinct, codes = np.unique(encode_cells(table.cells(column))[rows], return_inverse=True)
        rows_per_value = ROWS_PER_LABEL if is_label else ROWS_PER_NUMBER
        if 1 < len(distinct) <= max(2, len(rows) // rows_per_value):
            codes_by_column[column] = codes
            if not is_label:
                unnamed_numbers.add(column)

    keys: list[int] = []
    while codes_by_column and len(keys) < MAX_KEYS:
        group_count = len(np.unique(groups))
        repeated = len(rows) - group_count
        if repeated == 0:
            break
        finer_groups = {}
        gains = {}
        for column, codes in codes_by_column.items():
            finer_groups[column] = encode_pairs(groups, codes)
            gain = float(finer_groups[column].max() + 1 - group_count)
            if column in unnamed_numbers:
                may_be_key = gain == repeated or is_spread_evenly(groups, codes)
                gain = NUMBER_WEIGHT * gain if may_be_key else 0.0
            gains[column] = gain
        # Of equal gains the most readable column wins, and then the leftmost.
        best = max(gains, key=lambda column: (gains[column], rank_readability(table, column)))
        if gains[best] < LEAST_GAIN * repeated:
            break
        groups = finer_groups[best]
        keys.append(best)
    return keys


def holds_whole_numbers(table: Table, column: int) -> bool:
    return all(re.fullmatch(r"[0-9]+(\.0)?", cell) for cell in table.sample(column))


def find_row_keys(table: Table) -> list[int]:
    """Return the columns that name each line of a table that had its times as columns.

    A column is kept if it tells apart some lines that the earlier columns do not.
    """
    # Each line of the file became many rows, of which the first stands for it here.
    rows = np.flatnonzero(np.diff(table.lines, prepend=0))
    # A first key such as "unit,geo" was split into parts, which follow the values.
    candidates = range(table.transposed_value_column + 1, len(table.names))
    if not candidates:
        candidates = range(table.transposed_time_column)
    keys = []
    groups = np.zeros(len(rows), np.intp)
    for column in candidates:
        finer_groups = encode_pairs(groups, encode_cells(table.cells(column))[rows])
        if finer_groups.max() > groups.max():
            keys.append(column)
            groups = finer_groups
    return keys


def advise_on_series(table: Table, keys: Sequence[int]) -> str:
    """Return advice that says how a table's series differ, and how to choose one or take all."""
    descriptions = []
    where_flags = []
    by_flags = []
    for column in keys:
        labels = list(dict.fromkeys(table.text(column)))
        choice = table.choice(column)
        descriptions.append(f"{table.names[column]} ({format_listing(labels, 3)})")
        where_flags.append("--where " + quote_for_shell(f"{choice}={labels[0]}"))
        by_flags.append(f"--by {quote_for_shell(choice)}")
    return (
        f"its series differ in {' and '.join(descriptions)}; "
        f"choose one, as with {' '.join(where_flags)}, "
        f"or take them all with `trendtools batch {' '.join(by_flags)}`"
    )
