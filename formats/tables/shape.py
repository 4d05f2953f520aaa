"""Telling a row of data from the other lines of a file.

`layout.find_layout` builds a `RowShape` from a sample of the lines. The later steps ask it whether
a line is a sound row, a damaged row, or something else such as a title.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from trendtools.formats.tables.numbers import (
    TRACES,
    are_readings,
    is_missing,
    is_mistyped,
    is_non_detect,
    is_number,
    parse_number,
)
from trendtools.formats.tables.splitting import BLANKS, SAME_DIGITS, is_comment, is_value, split
from trendtools.series.dates import match_date

# The sample has about so many characters at most, so that a very wide table is not slow.
SAMPLE_CHARACTERS = 30_000
# Each half of the sample has a number of lines between these two.
MIN_SAMPLE_LINES = 4
MAX_SAMPLE_LINES = 150
# The store of verdicts is emptied at this size, which bounds its memory.
MAX_VERDICTS = 100_000
# A line continues the times if it lies less than so many steps beyond them, so one gap is allowed.
MAX_STEPS_BEYOND = 2.5


def sample_lines(lines: Sequence[str]) -> list[str]:
    """Return some lines from the top and some from all over, in file order and without comments."""
    middle_line = lines[len(lines) // 2]
    typical_length = max(len(middle_line), len(lines[-1]), 1)
    count = SAMPLE_CHARACTERS // typical_length // 2
    count = min(MAX_SAMPLE_LINES, max(MIN_SAMPLE_LINES, count))
    top = range(min(count, len(lines)))
    spread = range(0, len(lines), max(1, len(lines) // count))
    indices = sorted({*top, *spread, len(lines) - 1})
    sample = [lines[index] for index in indices if has_content(lines[index])]
    if len(sample) < MIN_SAMPLE_LINES:
        # The file is mostly comments, so the sample has missed the rows.
        return list(filter(has_content, lines))[:count]
    return sample


def has_content(line: str) -> bool:
    """Return whether a line is neither empty nor a comment."""
    return bool(line.strip()) and not is_comment(line)


def choose_width(rows: Sequence[list[str]], codes: Collection[str]) -> int:
    """Return the number of cells in a row of data, by a vote among the rows of a sample.

    A row's vote is the square of its share of values, so prose that mentions a number counts for
    little. A tie goes to the greater width.
    """
    votes: Counter[int] = Counter()
    for row in rows:
        filled = [cell for cell in row if not is_missing(cell, codes)]
        share_of_values = sum(map(is_value, filled)) / max(len(filled), 1)
        # Votes are whole percentages. They are rounded up, so that a small share still counts.
        votes[len(row)] += round(100 * share_of_values**2 + 0.49)
    return max(votes, key=lambda width: (votes[width], width), default=0)


def find_date_column(row: Sequence[str]) -> int | None:
    """Return the first cell of a row that is a date and could not be a number."""
    for column, cell in enumerate(row):
        if not is_number(cell) and match_date(cell):
            return column
    return None


class RowShape:
    """What a row of data looks like in one file.

    Attributes
    ----------
    codes
        The user's codes for a missing value.
    width
        The number of cells in a row.
    numeric
        For each column, whether it holds numbers or dates.
    key_column
        The first such column, which usually holds the time. It is -1 if there is none.
    date_column
        The first column of dates, if there is one.
    """

    def __init__(self, lines: Sequence[str], separator: str, codes: Collection[str]) -> None:
        self.separator = separator
        self.codes = codes
        rows = [split(line, separator) for line in lines]
        self.width = choose_width(rows, codes)
        typical = [row for row in rows if len(row) == self.width and any(map(is_value, row))]
        self.numeric = [self.are_mostly_values(cells) for cells in zip(*typical)]
        self.key_column = self.numeric.index(True) if any(self.numeric) else -1
        middle_row = typical[len(typical) // 2] if typical else []
        self.date_column = find_date_column(middle_row)
        self.verdicts: dict[str, bool] = {}

    def are_mostly_values(self, cells: Sequence[str]) -> bool:
        filled = [cell for cell in cells if not is_missing(cell, self.codes)]
        return are_readings(filled, is_value)

    def find_faults(self, row: list[str]) -> list[str]:
        """Return the cells of a row that should be numbers or dates and are not."""
        # Between blanks, a cell beyond the usual width must be a value too.
        extra_columns = [self.separator == BLANKS] * len(row)
        expected = [*self.numeric, *extra_columns]
        return [
            cell
            for cell, numeric in zip(row, expected)
            if numeric and not (is_value(cell) or self.stands_for_value(cell) or cell in TRACES)
        ]

    def stands_for_value(self, cell: str) -> bool:
        """Return whether a cell is a missing value or a non-detect."""
        return is_missing(cell, self.codes) or is_non_detect(cell)

    def is_sound(self, line: str) -> bool:
        """Return whether a line is a row of data with no faulty cell.

        For speed, lines that differ only in their digits share one verdict.
        """
        form = line.translate(SAME_DIGITS)
        if form not in self.verdicts:
            if len(self.verdicts) > MAX_VERDICTS:
                self.verdicts.clear()
            self.verdicts[form] = self.judge_line(line)
        return self.verdicts[form]

    def judge_line(self, line: str) -> bool:
        """Return the verdict of `is_sound` for a line of a new form."""
        row = split(line, self.separator)
        if self.separator == BLANKS and is_remark(row[self.width :], self.codes):
            row = row[: self.width]
        if is_comment(line) or not any(row) or self.find_faults(row):
            return False
        if any(is_value(cell) for cell, numeric in zip(row, self.numeric) if numeric):
            return True
        # A header may have names such as <5, after an empty name for the time.
        if not row[0] and any(map(is_non_detect, row)):
            return False
        return len(row) == self.width and all(map(self.stands_for_value, row))

    def is_damaged(self, line: str, nearest_rows: Sequence[str]) -> bool:
        """Return whether a line next to the table is a damaged row, and not a title or footer.

        `nearest_rows` are the two rows at that end of the table, the outer one first.
        """
        row = split(line, self.separator)
        if is_comment(line) or len(row) <= self.key_column or is_width_row(row):
            return False
        key = row[self.key_column]
        if len(row) == self.width:
            faults = self.find_faults(row)
            if faults and all(map(is_mistyped, faults)) and not key[:1].isalpha():
                return True
            if is_value(key) and self.separator != BLANKS:
                return True
        # A row that was typed with a wrong separator has several words in its first cell.
        words = re.split(r"[\s,;]+", key)
        cell_count = len(row) - 1 + len(words)
        if cell_count > self.width + 1:
            return False
        return self.continues_times(words[0], nearest_rows)

    def continues_times(self, word: str, nearest_rows: Sequence[str]) -> bool:
        """Return whether a word is a date, or a number that follows the times of two rows."""
        times = [word]
        for line in nearest_rows:
            row = split(line, self.separator)
            if len(row) > self.key_column:
                times.append(row[self.key_column])
        if len(times) < 3:
            return False
        outer, near, far = map(parse_if_number, times)
        if outer is None or near is None or far is None:
            return is_value(word) and not is_number(word)
        if near == far:
            return False
        steps_beyond = (outer - near) / (near - far)
        return 0 < steps_beyond < MAX_STEPS_BEYOND


def parse_if_number(cell: str) -> float | None:
    """Return the value of a number with a decimal point, or None for any other cell."""
    return parse_number(cell, ".") if is_number(cell) else None


def is_remark(words: Sequence[str], codes: Collection[str] = ()) -> bool:
    """Return whether the words after a row are a remark on it, and not more of its cells."""
    if not words:
        return False
    first = words[0]
    begins_with_letter = bool(re.match(r"\(?[^\W\d]", first))
    return begins_with_letter and not is_missing(first, codes) and not is_value(first)


def is_rule(line: str) -> bool:
    """Return whether a line is empty, or has only separators, dashes or a code fence."""
    return not re.search(r"[^\s,;|#%=+:_~\"-]", line) or line.lstrip().startswith("```")


def is_width_row(row: Sequence[str]) -> bool:
    """Return whether a row gives field widths and types, such as the 5s 15s 20d of USGS files."""
    return len(row) > 1 and all(re.fullmatch("[0-9]+[sdn]", cell) for cell in row)
