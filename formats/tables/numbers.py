"""Numbers as people write them: which cells are numbers, their decimal mark and their values.

The `is_` tests serve every step that looks for the table in a file. `Table.parse` calls
`parse_column` later, and only for the columns that a run uses.
"""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import AdvisedError, InputError
from trendtools.formats.fortran.numbers import parse_real
from trendtools.formats.system import quote_for_shell
from trendtools.series.series import CONDITIONS

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing", ":", "…"}
)
# A missing value may also be a run of dots, dashes, stars or slashes, an M or MM, or a colon with
# some letters that say why the value is withheld.
MISSING_MARK = re.compile(r"\.+|-+|[\u2013\u2014]|\*+|//+|MM?|: ?[a-z]{1,3}")
# Agencies put such marks after an estimated or provisional value. Bare capitals are not accepted,
# because they could be units or typing errors.
MARKED_NUMBER = re.compile(
    r"(.*?[0-9.]) ?(?:[*#\u2020$]{1,3}|[epr]| [bcdefnprsuz]{1,3}|\([a-zA-Z*]\)|\[[a-z]\])"
)
# A longer cell is text, so no time is spent in looking for a marked number in it.
MAX_MARKED_LENGTH = 40
# A non-detect is a reading beyond a detection limit, such as <0.5, ND or 0.5 U.
NON_DETECT = re.compile(
    r"[<>\u2264\u2265]=? ?(?:-?[0-9.,]+(?:e[-+]?[0-9]+)?|[a-z]{2,4})|n\.?d\.?|b\.?d\.?l?\.?|blo[dq]"
    rf"|(?-i:[0-9.,]+ ?UJ?)|{CONDITIONS.pattern}",
    re.IGNORECASE,
)
NON_DETECT_REFUSAL = (
    "lies beyond a limit of detection; `trendtools trend` takes such values in the series it fits"
)
# These stand for rain that was too little to measure.
TRACES = ("T", "Tr", "tr", "trace", "Trace")
# This gives the ASCII form of minus signs, and of the blanks and apostrophes that group thousands.
SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
EXPONENT = r"(?:[EeDd][-+]?[0-9]{1,3})?"
# Fortran may leave out the letter of an exponent, as in 1.2-103. That form needs a point here,
# because 12-3 is more likely a range or a date.
NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]+|[0-9]{1,3}(?:[ ',.][0-9]{3})+)(?:[.,][0-9]*)?|[.,][0-9]+)" + EXPONENT + "|"
    r"[-+]?(?:[0-9]+\.[0-9]*|\.[0-9]+)[-+][0-9]{1,3}"
)
# In a number such as 1,234 the comma may mark decimals or thousands.
AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
DECIMAL_MARK_NAMES = {".": "point", ",": "comma"}
OTHER_MARK = {".": ",", ",": "."}
# The fast conversion looks for proof of the decimal mark in only so many cells, to stay fast.
MAX_PROOF_CELLS = 1000
# A message quotes at most so many characters of a cell, so that it stays readable.
MAX_QUOTED_LENGTH = 40


class ParsedColumn(NamedTuple):
    """A column's numbers, and the cells in which the number had a mark, such as 16.1*."""

    values: Floats
    marked: list[str]


def is_missing(cell: str, codes: Collection[str] = ()) -> bool:
    """Return whether a cell is a usual spelling of a missing value, or one of the user's codes."""
    return cell.lower() in MISSING or cell in codes or MISSING_MARK.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with either decimal mark and any grouping of thousands."""
    if not cell.isascii():
        cell = cell.translate(SPELLINGS)
    return NUMBER.fullmatch(cell) is not None


def strip_mark(cell: str) -> str | None:
    """Return the number in a cell such as 16.1* or 37800 p, or None if it is no marked number.

    A trace of rain gives 0.
    """
    if cell in TRACES:
        return "0"
    if cell[-1:].isdigit() or len(cell) > MAX_MARKED_LENGTH:
        return None
    match = MARKED_NUMBER.fullmatch(cell)
    if match and is_number(match[1]):
        return match[1]
    return None


def is_marked(cell: str) -> bool:
    """Return whether a cell is a marked number. A lone T is not, since it may be a name."""
    return cell not in TRACES and strip_mark(cell) is not None


def is_amount(cell: str) -> bool:
    """Return whether a cell is a number, with or without a mark."""
    return is_number(cell) or is_marked(cell)


def is_non_detect(cell: str) -> bool:
    return NON_DETECT.fullmatch(cell) is not None


def are_readings(cells: Sequence[str], is_value: Callable[[str], bool] = is_amount) -> bool:
    """Return whether at least half the cells are values or non-detects, and one is a value."""
    value_count = sum(map(is_value, cells))
    if value_count == 0:
        return False
    non_detect_count = sum(map(is_non_detect, cells))
    return 2 * (value_count + non_detect_count) >= len(cells)


def strip_marks(cells: list[str], codes: Collection[str]) -> tuple[list[str], list[str]]:
    """Return the cells with their marks taken off, and then the cells that had a mark.

    The user's `codes` for missing values are left as they are.
    """
    bare_numbers = {}
    for cell in set(cells):
        if cell[-1:].isdigit() or cell in codes:
            continue
        number = strip_mark(cell)
        if number:
            bare_numbers[cell] = number
    if not bare_numbers:
        return cells, []
    stripped = [bare_numbers.get(cell, cell) for cell in cells]
    marked = [cell for cell in cells if cell in bare_numbers]
    return stripped, marked


def is_mistyped(cell: str) -> bool:
    """Return whether at least half of a cell is the characters of a number, as in 4.O2."""
    number_characters = sum(character in "0123456789.,-" for character in cell)
    return 2 * number_characters >= len(cell) and any(map(str.isdigit, cell))


def find_proven_mark(cell: str) -> str | None:
    """Return the decimal mark that this number proves, if any. 1,234 proves nothing."""
    last_point = cell.rfind(".")
    last_comma = cell.rfind(",")
    has_neither = last_point == last_comma
    if has_neither or AMBIGUOUS_NUMBER.fullmatch(cell):
        return None
    last_mark = "." if last_point > last_comma else ","
    if cell.count(last_mark) > 1:
        # A mark that comes twice groups thousands.
        return OTHER_MARK[last_mark]
    return last_mark


def choose_decimal_mark(cells: Sequence[str], separator: str, table_mark: str | None) -> str:
    """Return the decimal mark of a column of numbers, and refuse a column that mixes both marks.

    `separator` stands between the cells of a row. `table_mark` is the decimal mark that the table
    as a whole proves. They matter only if no number of the column proves a mark.
    """
    proven = [find_proven_mark(cell) for cell in cells]
    if not any(proven):
        return guess_decimal_mark(cells, separator, table_mark)
    mark = max(".,", key=proven.count)
    if OTHER_MARK[mark] in proven:
        row = proven.index(OTHER_MARK[mark])
        name = DECIMAL_MARK_NAMES[mark]
        raise InputError(f"{cells[row]!r} breaks with the decimal {name} of the other rows", row)
    return mark


def guess_decimal_mark(cells: Sequence[str], separator: str, table_mark: str | None) -> str:
    """Return the decimal mark of a column whose numbers are all whole or like 1,234.

    A wrong guess would change the values a thousandfold, so the user is asked if in doubt.
    """
    ambiguous_rows = [row for row, cell in enumerate(cells) if "." in cell or "," in cell]
    if not ambiguous_rows:
        return "."
    has_comma = any("," in cells[row] for row in ambiguous_rows)
    mark = "," if has_comma else "."
    if table_mark == mark:
        return mark
    if table_mark is None and mark == "." and separator in (",", " "):
        return mark

    # Decimals that keep a final zero have a fixed length. If the column also has whole numbers, as
    # in 950 and 1,200, the mark therefore groups thousands.
    has_whole_numbers = any(cell.lstrip("+-").isdigit() for cell in cells)
    is_grouped = has_whole_numbers and any(cells[row].endswith("0") for row in ambiguous_rows)
    usual_mark = "," if separator == ";" else "."
    if is_grouped and (table_mark or usual_mark) != mark:
        return OTHER_MARK[mark]
    if not is_grouped and table_mark is None and mark in (".", usual_mark):
        return mark
    if table_mark == "." and separator == ",":
        return "."
    first_row = next(row for row in ambiguous_rows if mark in cells[row])
    raise InputError(
        f"the {DECIMAL_MARK_NAMES[mark]} in {cells[first_row]!r} may mark decimals or thousands; "
        "give --decimal point or --decimal comma",
        first_row,
    )


def parse_number(cell: str, decimal_mark: str) -> float | None:
    """Return the value of a cell, or None if it is no number with this decimal mark.

    Blanks, apostrophes and the other mark may group the whole part, but only into thousands.
    """
    whole_part, mark, decimals = cell.partition(decimal_mark)
    groups = re.split(f"[ '{OTHER_MARK[decimal_mark]}]", whole_part)
    if len(groups) > 1:
        has_leading_group = re.fullmatch("[-+]?[1-9][0-9]{0,2}", groups[0])
        if not has_leading_group or any(len(group) != 3 for group in groups[1:]):
            return None
    point = "." if mark else ""
    return parse_real("".join(groups) + point + decimals)


def parse_column(
    cells: Sequence[str],
    codes: Collection[str],
    separator: str,
    table_mark: str | None,
    given_mark: str | None,
) -> Floats:
    """Read a column of numbers, with NaN where missing. An error's index is the row at fault.

    `codes` are the user's words for a missing value. `given_mark` is the decimal mark that the user
    gave, and `table_mark` is the one that the table as a whole proves.
    """
    # A table repeats its spellings of a missing value, so each is judged once.
    missing = {cell for cell in set(cells) if not cell[-1:].isdigit() and is_missing(cell)}
    missing.update(codes)
    rows = [row for row, cell in enumerate(cells) if cell not in missing]
    present = [cells[row] for row in rows]
    if not "".join(present).isascii():
        present = [cell.translate(SPELLINGS) for cell in present]
    values = np.full(len(cells), np.nan)
    try:
        values[rows] = parse_present(present, separator, table_mark, given_mark)
    except InputError as error:
        error.index = rows[error.index or 0]
        raise
    return values


def parse_present(
    cells: list[str], separator: str, table_mark: str | None, given_mark: str | None
) -> list[float]:
    """Read cells that must all be numbers. An error's index is the position of the cell."""
    # Python's `float` is much faster than `parse_number`. It is safe if the cells hold no point or
    # comma other than a decimal mark that is already known.
    proven_marks = filter(None, map(find_proven_mark, cells[:MAX_PROOF_CELLS]))
    known_mark = given_mark or next(proven_marks, "")
    if not re.search(f"[^-+0-9eE{known_mark}]", "".join(cells)):
        # After a failure, the slow path below names the cell at fault.
        with suppress(ValueError):
            return [float(cell.replace(",", ".")) for cell in cells]

    check_numbers(cells)
    mark = given_mark or choose_decimal_mark(cells, separator, table_mark)
    values = []
    for index, cell in enumerate(cells):
        value = parse_number(cell, mark)
        if value is None:
            name = DECIMAL_MARK_NAMES[mark]
            raise InputError(f"{cell!r} is not a number with a decimal {name}", index)
        values.append(value)
    return values


def check_numbers(cells: Sequence[str]) -> None:
    """Refuse the first cell that is no number under either decimal mark."""
    for index, cell in enumerate(cells):
        if is_number(cell):
            continue
        shown = cell[:MAX_QUOTED_LENGTH]
        if is_non_detect(cell):
            raise InputError(f"{shown!r} {NON_DETECT_REFUSAL}", index)
        advice = f", or give --missing {quote_for_shell(shown)}"
        raise AdvisedError(f"{shown!r} is not a number; correct it", advice, index)
