"""Telling a row of data from other lines."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from trendtools.formats.tables.numbers import (
    TRACES,
    are_readings,
    is_censored,
    is_missing,
    is_mistyped,
    is_number,
    parse_number,
)
from trendtools.formats.tables.splitting import BLANKS, is_comment, is_value, split
from trendtools.series.dates import match_date

SAMPLE_CHARACTERS = 30_000
# Lines that differ only in their digits are judged once.
SAME_DIGITS = str.maketrans("023456789", "111111111")
MOST_JUDGED = 100_000


def sample(lines: Sequence[str]) -> list[str]:
    """Return some lines from the top and some from all over, in file order and without comments."""
    typical = max(len(lines[len(lines) // 2]), len(lines[-1]), 1)
    wanted = min(150, max(4, SAMPLE_CHARACTERS // typical // 2))
    chosen = {
        *range(min(wanted, len(lines))),
        *range(0, len(lines), max(1, len(lines) // wanted)),
        len(lines) - 1,
    }
    picked = [
        lines[index]
        for index in sorted(chosen)
        if lines[index].strip() and not is_comment(lines[index])
    ]
    if len(picked) < 4:
        picked = [line for line in lines if line.strip() and not is_comment(line)][:wanted]
    return picked


class RowShape:
    """`key` is the first column of numbers or dates, and `time` the first of dates, if any."""

    def __init__(self, lines: Sequence[str], separator: str, codes: Collection[str]) -> None:
        self.separator, self.codes = separator, codes
        rows = [split(line, separator) for line in lines]
        # Prose that mentions a number counts for little.
        votes: Counter[int] = Counter()
        for row in rows:
            filled = [cell for cell in row if not is_missing(cell, codes)]
            votes[len(row)] += round(
                100 * (sum(map(is_value, filled)) / max(len(filled), 1)) ** 2 + 0.49
            )
        self.width = max(votes, key=lambda width: (votes[width], width), default=0)
        typical = [row for row in rows if len(row) == self.width and any(map(is_value, row))]
        self.numeric = [self.mostly_values(cells) for cells in zip(*typical)]
        self.key = self.numeric.index(True) if any(self.numeric) else -1
        middle = typical[len(typical) // 2] if typical else []
        dated = (at for at, cell in enumerate(middle) if not is_number(cell) and match_date(cell))
        self.time = next(dated, None)
        self.judged: dict[str, bool] = {}

    def mostly_values(self, cells: Sequence[str]) -> bool:
        filled = [cell for cell in cells if not is_missing(cell, self.codes)]
        return are_readings(filled, is_value)

    def without_remark(self, row: list[str]) -> list[str]:
        """Return a full row of blank-separated cells, less any words after it."""
        if self.separator == BLANKS and is_remark(row[self.width :], self.codes):
            return row[: self.width]
        return row

    def faults(self, row: list[str]) -> list[str]:
        """Return the cells that should be numbers and are not."""
        expected = [*self.numeric, *[self.separator == BLANKS] * len(row)]
        return [
            cell
            for cell, numeric in zip(row, expected)
            if numeric and not (is_value(cell) or self.stands_for_value(cell) or cell in TRACES)
        ]

    def stands_for_value(self, cell: str) -> bool:
        return is_missing(cell, self.codes) or is_censored(cell)

    def is_sound(self, line: str) -> bool:
        shape = line.translate(SAME_DIGITS)
        if shape not in self.judged:
            if len(self.judged) > MOST_JUDGED:
                self.judged.clear()
            self.judged[shape] = self.judge(line)
        return self.judged[shape]

    def judge(self, line: str) -> bool:
        row = self.without_remark(split(line, self.separator))
        if is_comment(line) or not any(row) or self.faults(row):
            return False
        values = any(is_value(cell) for cell, numeric in zip(row, self.numeric) if numeric)
        # Names such as <5 may follow the empty name of a time column.
        may_be_names = not row[0] and any(map(is_censored, row))
        is_blank = all(map(self.stands_for_value, row)) and not may_be_names
        return values or (len(row) == self.width and is_blank)

    def is_damaged(self, line: str, inner: Sequence[str]) -> bool:
        """Return whether a line next to the table is a spoilt row, not furniture.

        `inner` has the nearest two rows.
        """
        row = split(line, self.separator)
        if is_comment(line) or len(row) <= self.key or is_widths(row):
            return False
        key = row[self.key]
        if len(row) == self.width:
            if (
                all(map(is_mistyped, self.faults(row)))
                and self.faults(row)
                and not key[:1].isalpha()
            ):
                return True
            if is_value(key) and self.separator != BLANKS:
                return True
        words = re.split(r"[\s,;]+", key)
        keys = [
            words[0],
            *(
                split(other, self.separator)[self.key :][0]
                for other in inner
                if self.has_key(other)
            ),
        ]
        numbers = [parse_number(cell, ".") for cell in keys if is_number(cell)]
        if len(row) + len(words) > self.width + 2 or len(keys) < 3:
            return False
        if len(numbers) < 3 or None in numbers:
            return is_value(words[0]) and not is_number(words[0])
        outer, near, far = (number or 0.0 for number in numbers)
        return near != far and 0 < (outer - near) / (near - far) < 2.5

    def has_key(self, line: str) -> bool:
        return len(split(line, self.separator)) > self.key


def is_remark(words: Sequence[str], codes: Collection[str] = ()) -> bool:
    """Return whether these words after a row can be no cells of it."""
    first = words[0] if words else ""
    return bool(re.match(r"\(?[^\W\d]", first)) and not (
        is_missing(first, codes) or is_value(first)
    )


def is_rule(line: str) -> bool:
    """Return a line with nothing to read: empty, bare separators, dashes or a code fence."""
    return not re.search(r"[^\s,;|#%=+:_~\"-]", line) or line.lstrip().startswith("```")


def is_widths(row: Sequence[str]) -> bool:
    """Return a row of field widths and types, such as 5s 15s 20d 14n."""
    return len(row) > 1 and all(re.fullmatch("[0-9]+[sdn]", cell) for cell in row)
