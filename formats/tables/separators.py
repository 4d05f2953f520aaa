"""Choosing the separator of a table's cells.

`layout.find_layout` calls `choose_separator` with a sample of the file's lines. The hard case is a
row such as 12,5, which holds either two numbers or one with a decimal comma.
"""

from collections.abc import Sequence
from itertools import pairwise

from trendtools.errors import InputError
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.splitting import BLANKS, COMMENT, SEPARATORS, is_value, split

# A separator fits if it scores this share of the best score. The margin keeps titles and a few
# damaged rows from favouring blanks, which fit nearly anything.
FITTING_SHARE = 0.75
# A text of more words than this is prose, and not the name of a column.
MAX_NAME_WORDS = 3


def choose_separator(
    lines: Sequence[str], decimal_mark: str | None, source: str, header: str = ""
) -> str:
    """Return the first separator that puts nearly the most digits into numbers and dates.

    `lines` is a sample without comments. `decimal_mark` is the one that the user gave. `header` is
    a line above the data that may name the columns.
    """
    scores = {separator: count_readable_digits(lines, separator) for separator in SEPARATORS}
    best_score = max(scores.values())
    if best_score == 0:
        return BLANKS
    fitting = [name for name in SEPARATORS if scores[name] >= FITTING_SHARE * best_score]
    separator = fitting[0]
    if separator == "\t" and are_tabs_padding(lines):
        return BLANKS
    if separator == "," and BLANKS in fitting:
        if decimal_mark:
            return BLANKS if decimal_mark == "," else ","
        if has_two_names(header):
            return ","
        return choose_comma_or_blanks(lines, source)
    return separator


def count_readable_digits(lines: Sequence[str], separator: str) -> int:
    """Return how many digits lie in numbers and dates when the lines are split at `separator`."""
    count = 0
    for line in lines:
        # A line with a single cell counts for blanks only.
        if separator == BLANKS or separator in line:
            values = filter(is_value, split(line, separator))
            count += sum(map(str.isdigit, "".join(values)))
    return count


def are_tabs_padding(lines: Sequence[str]) -> bool:
    """Return whether the rows have equally many words, but different numbers of tabs.

    The tabs then only align the columns, and two tabs together are no empty cell.
    """
    rows = [line for line in lines if line.strip() and all(map(is_value, split(line, BLANKS)))]
    word_counts = {len(split(row, BLANKS)) for row in rows}
    tab_counts = {row.count("\t") for row in rows}
    return len(word_counts) == 1 and len(tab_counts) > 1


def has_two_names(header: str) -> bool:
    """Return whether a line is two short names with a comma between them."""
    names = split(COMMENT.sub("", header, count=1), ",")
    if len(names) != 2 or any(map(is_value, names)):
        return False
    return all(0 < len(name.split()) <= MAX_NAME_WORDS for name in names)


def choose_comma_or_blanks(lines: Sequence[str], source: str) -> str:
    """Return a comma if rows such as 12,5 hold two numbers, and blanks if they hold one.

    If nothing in the lines settles it, the user is asked.
    """
    all_rows = [split(line, ",") for line in lines]
    rows = [row for row in all_rows if row and is_value(row[0])]
    for row in rows:
        may_be_one_number = len(row) == 2 and is_number(",".join(row))
        if len(row) > 1 and not may_be_one_number:
            return ","
    # No blank follows a decimal comma.
    if any(", " in line for line in lines[-3:]):
        return ","

    titles = [line for line in lines[: len(lines) - len(rows)] if line.strip()]
    if titles:
        return "," if "," in titles[-1] else BLANKS

    # Whole numbers that always rise or always fall are a column of times.
    first_cells = [row[0] for row in rows]
    if len(set(first_cells)) == len(first_cells) and all(map(str.isdigit, first_cells)):
        steps = [int(later) - int(earlier) for earlier, later in pairwise(first_cells)]
        if min(steps, default=0) > 0 or max(steps, default=0) < 0:
            return ","
    raise InputError(
        f"{source}: rows such as {lines[-1].strip()!r} may hold two numbers or one; "
        "give --decimal point or --decimal comma"
    )
