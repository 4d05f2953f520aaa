"""Numbers as people write them: which cells are numbers, their decimal mark and their values."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import AdvisedError, InputError
from trendtools.formats.fortran.numbers import parse_real
from trendtools.formats.system import quoted
from trendtools.series.series import CONDITIONS

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing", ":", "…"}
)
# Runs of dots, dashes, stars or slashes; M or MM; and the colon of a value withheld, with why.
MISSING_MARK = re.compile(r"\.+|-+|[\u2013\u2014]|\*+|//+|MM?|: ?[a-z]{1,3}")
# What agencies put after an estimated or provisional value. Capitals could be units or slips.
MARK = re.compile(
    r"(.*?[0-9.]) ?(?:[*#\u2020$]{1,3}|[epr]| [bcdefnprsuz]{1,3}|\([a-zA-Z*]\)|\[[a-z]\])"
)
# A reading beyond a limit of detection.
CENSORED = re.compile(
    r"[<>\u2264\u2265]=? ?(?:-?[0-9.,]+(?:e[-+]?[0-9]+)?|[a-z]{2,4})|n\.?d\.?|b\.?d\.?l?\.?|blo[dq]"
    rf"|(?-i:[0-9.,]+ ?UJ?)|{CONDITIONS.pattern}",
    re.IGNORECASE,
)
ONLY_TREND = (
    "lies beyond a limit of detection; `trendtools trend` takes such values in the series it fits"
)
TRACES = ("T", "Tr", "tr", "trace", "Trace")
# Minus signs and dashes, then the blanks and apostrophes that group thousands.
SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
EXPONENT = r"(?:[EeDd][-+]?[0-9]{1,3})?"
# Without a point, 12-3 is more likely a range or a date than an exponent with no letter.
NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]+|[0-9]{1,3}(?:[ ',.][0-9]{3})+)(?:[.,][0-9]*)?|[.,][0-9]+)" + EXPONENT + "|"
    r"[-+]?(?:[0-9]+\.[0-9]*|\.[0-9]+)[-+][0-9]{1,3}"
)
EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
MARK_NAMES = {".": "point", ",": "comma"}
OTHER_MARK = {".": ",", ",": "."}


class Parsed(NamedTuple):
    """A column's numbers, and the cells that had a mark beside theirs."""

    values: Floats
    marked: list[str]


def is_missing(cell: str, codes: Collection[str] = ()) -> bool:
    return cell.lower() in MISSING or cell in codes or MISSING_MARK.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell if cell.isascii() else cell.translate(SPELLINGS)) is not None


def unmarked(cell: str) -> str | None:
    """Return the number in a cell such as 16.1* or 37800 p. A trace of rain is 0."""
    if cell in TRACES:
        return "0"
    found = None if cell[-1:].isdigit() or len(cell) > 40 else MARK.fullmatch(cell)
    return found[1] if found and is_number(found[1]) else None


def is_marked(cell: str) -> bool:
    """Return whether a cell is a marked number. A lone T may be a name, so it is not."""
    return cell not in TRACES and unmarked(cell) is not None


def is_amount(cell: str) -> bool:
    return is_number(cell) or is_marked(cell)


def is_censored(cell: str) -> bool:
    return CENSORED.fullmatch(cell) is not None


def are_readings(cells: Sequence[str], is_value: Callable[[str], bool] = is_amount) -> bool:
    """Return whether most cells are values. Cells such as <0.5 count beside a real one."""
    count = sum(map(is_value, cells))
    return count > 0 and 2 * (count + sum(map(is_censored, cells))) >= len(cells)


def without_marks(cells: list[str], codes: Collection[str]) -> tuple[list[str], list[str]]:
    """Return the cells as bare numbers, and those that had a mark."""
    spelt = {cell: unmarked(cell) for cell in set(cells) if not cell[-1:].isdigit()}
    bare = {cell: number for cell, number in spelt.items() if number and cell not in codes}
    if not bare:
        return cells, []
    return [bare.get(cell, cell) for cell in cells], [cell for cell in cells if cell in bare]


def is_mistyped(cell: str) -> bool:
    """Return whether a cell is nearly a number, such as 4.O2."""
    return 0 < len(cell) <= 2 * sum(character in "0123456789.,-" for character in cell) and any(
        map(str.isdigit, cell)
    )


def shown_mark(cell: str) -> str | None:
    """Return the decimal mark that this number proves, if any. 1,234 proves nothing."""
    point, comma = cell.rfind("."), cell.rfind(",")
    if point == comma or EITHER_WAY.fullmatch(cell):
        return None
    mark = "." if point > comma else ","
    return mark if cell.count(mark) == 1 else OTHER_MARK[mark]


def decimal_mark(cells: Sequence[str], separator: str, elsewhere: str | None) -> str:
    """Return the decimal mark of a column of numbers.

    `elsewhere` is the one that the table's other columns prove.
    """
    shown = [shown_mark(cell) for cell in cells]
    if shown.count(".") or shown.count(","):
        mark = max(".,", key=shown.count)
        if OTHER_MARK[mark] in shown:
            odd = shown.index(OTHER_MARK[mark])
            raise InputError(
                f"{cells[odd]!r} breaks with the decimal {MARK_NAMES[mark]} of the other rows", odd
            )
        return mark
    unsettled = [index for index, cell in enumerate(cells) if "." in cell or "," in cell]
    if not unsettled:
        return "."
    mark = "," if any("," in cells[index] for index in unsettled) else "."
    # Decimals that keep a final zero have a fixed length, so bare whole numbers beside them point
    # to thousands.
    grouped = any(cell.lstrip("+-").isdigit() for cell in cells) and any(
        cells[i].endswith("0") for i in unsettled
    )
    usual = "," if separator == ";" else "."
    if elsewhere == mark or (mark == "." and separator in (",", " ") and elsewhere is None):
        return mark
    if grouped and (elsewhere or usual) != mark:
        return OTHER_MARK[mark]
    if not grouped and elsewhere is None and mark in (".", usual):
        return mark
    if elsewhere == "." and separator == ",":
        return "."
    first = next(index for index in unsettled if mark in cells[index])
    raise InputError(
        f"the {MARK_NAMES[mark]} in {cells[first]!r} may mark decimals or thousands; "
        "give --decimal point or --decimal comma",
        first,
    )


def parse_number(cell: str, mark: str) -> float | None:
    whole, found, rest = cell.partition(mark)
    groups = re.split(f"[ '{OTHER_MARK[mark]}]", whole)
    if len(groups) > 1 and not (
        re.fullmatch("[-+]?[1-9][0-9]{0,2}", groups[0])
        and all(len(group) == 3 for group in groups[1:])
    ):
        return None
    return parse_real("".join(groups) + ("." if found else "") + rest)


def parse_column(
    cells: Sequence[str],
    codes: Collection[str],
    separator: str,
    elsewhere: str | None,
    declared: str | None,
) -> Floats:
    """Read a column of numbers, with NaN where missing. An error's index is the row at fault."""
    # Tables repeat their missing marks, so each spelling is judged once.
    absent = {cell for cell in set(cells) if not cell[-1:].isdigit() and is_missing(cell)} | set(
        codes
    )
    rows = [row for row, cell in enumerate(cells) if cell not in absent]
    present = [cells[row] for row in rows]
    if not "".join(present).isascii():
        present = [cell.translate(SPELLINGS) for cell in present]
    values = np.full(len(cells), np.nan)
    try:
        values[rows] = parse_present(present, separator, elsewhere, declared)
    except InputError as error:
        error.index = rows[error.index or 0]
        raise
    return values


def parse_present(
    cells: list[str], separator: str, elsewhere: str | None, declared: str | None
) -> list[float]:
    # Plain spellings are converted at once, when the first rows already prove their mark.
    proven = declared or next(filter(None, map(shown_mark, cells[:1000])), None)
    joined = "".join(cells)
    if not re.search(f"[^-+0-9eE{proven or ''}]", joined):
        try:
            return [float(cell.replace(",", ".")) for cell in cells]
        except ValueError:
            pass  # the loop below finds the cell
    for index, cell in enumerate(cells):
        if not is_number(cell):
            if is_censored(cell):
                raise InputError(f"{cell[:40]!r} {ONLY_TREND}", index)
            advice = f", or give --missing {quoted(cell[:40])}"
            raise AdvisedError(f"{cell[:40]!r} is not a number; correct it", advice, index)
    mark = declared or decimal_mark(cells, separator, elsewhere)
    values = []
    for index, cell in enumerate(cells):
        value = parse_number(cell, mark)
        if value is None:
            raise InputError(f"{cell!r} is not a number with a decimal {MARK_NAMES[mark]}", index)
        values.append(value)
    return values
