"""Columns that are kept apart by position, where cells may be blank or stars may run together."""

from bisect import bisect_right
from collections.abc import Sequence

from trendtools.errors import InputError
from trendtools.formats.tables.splitting import WORD, without_remark


def words_in(line: str) -> list[tuple[int, int, str]]:
    found = WORD.finditer(without_remark(line).expandtabs())
    return [
        (word.start(), word.end(), word[0].strip('"'))
        for word in found
        if not word[0].startswith("*")
    ]


def column_spans(lines: Sequence[str]) -> list[tuple[int, int]]:
    """The stretches of character positions that some line fills."""
    spans: list[tuple[int, int]] = []
    for start, end in sorted({(start, end) for line in lines for start, end, _ in words_in(line)}):
        if spans and start < spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))
    return spans


def aligned_rows(lines: Sequence[str]) -> list[list[str]]:
    """Each line's cells, empty where blank or starred.

    An InputError means that the lines are not aligned.
    """
    starts = [start for start, _ in column_spans(lines)]
    rows = []
    for index, line in enumerate(lines):
        row = [""] * len(starts)
        for start, _, word in words_in(line):
            column = bisect_right(starts, start) - 1
            if row[column]:
                raise InputError("the columns are not aligned", index)
            row[column] = word
        rows.append(row)
    return rows


def aligned_names(header: str, lines: Sequence[str]) -> list[str] | None:
    """Names by position, if every column has words above it."""
    spans = column_spans(lines)
    names: list[list[str]] = [[] for _ in spans]
    for start, end, word in words_in(header.replace("#", " ", 1)):
        overlaps = [min(end, right) - max(start, left) for left, right in spans]
        if max(overlaps) > 0:
            names[overlaps.index(max(overlaps))].append(word)
    return [" ".join(words) for words in names] if all(names) else None


def words_over(line: str, header: str) -> list[str]:
    """For each word of `header`, the words of `line` that stand under it."""
    spans = [(start, end) for start, end, _ in words_in(header)]
    under: list[list[str]] = [[] for _ in spans]
    for start, end, word in words_in(line):
        overlaps = [min(end, right) - max(start, left) for left, right in spans]
        if not overlaps or max(overlaps) <= 0:
            return []
        under[overlaps.index(max(overlaps))].append(word)
    return [" ".join(words) for words in under]
