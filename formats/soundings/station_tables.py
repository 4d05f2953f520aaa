"""The tables of ground stations, whose header lies somewhere in a long preamble."""

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.soundings.columns import Chosen, suffices
from trendtools.formats.soundings.quantities import meaning_of, words
from trendtools.formats.tables import numbers, splitting
from trendtools.formats.tables.rows import Body

LONGEST_PREAMBLE = 500
TOKEN = re.compile(r"\S+")
# Vaisala's DigiCORA lists its columns, each with its unit, in place of a header.
RECORD_NAMES = re.compile(r"\s*Record name:\s+Unit:")

Splitter = Callable[[str], list[str]]


def is_header(cells: Sequence[str], chosen: Chosen) -> bool:
    spelt = set(map(words, cells))
    roles = {meaning.role: cell for cell in cells if (meaning := meaning_of(cell))}
    roles |= {role: named.name for role, named in chosen.items() if words(named.name) in spelt}
    return suffices(roles) and not any(map(numbers.is_number, cells))


def is_row(line: str) -> bool:
    cells = re.split(r"[\s,;]+", line[:1000].strip())
    return sum(map(numbers.is_number, cells)) >= max(2, len(cells) / 3)


def by_right_edges(header: str, row: str) -> Splitter:
    """For cells that are aligned to the right, and may hold blanks or be empty."""
    ends = {token.end() for token in TOKEN.finditer(row)}
    names = [token.end() for token in TOKEN.finditer(header)]
    edges = [edge for edge in names if edge in ends]
    if len(edges) < 0.7 * len(names):
        return str.split

    def split(line: str) -> list[str]:
        cells = [""] * len(edges)
        for token in TOKEN.finditer(line):
            place = min(bisect_left(edges, token.end()), len(edges) - 1)
            cells[place] = f"{cells[place]} {token[0]}".lstrip()
        return cells

    return split


def splitter(header: str, row: str) -> Splitter:
    for separator in "\t;,":
        if separator in header and separator in row:
            return lambda line: splitting.split(line, separator)
    return by_right_edges(header, row)


def body_of(
    lines: Sequence[str], first: int, split: Splitter, names: list[str], units: Sequence[str]
) -> Body:
    """Every line from `first` to the last row must be a row."""
    last = max(
        index for index in range(first, len(lines)) if index == first or is_row(lines[index])
    )
    rows, places = [], []
    for index in range(first, last + 1):
        if lines[index].strip() and not splitting.is_comment(lines[index]):
            cells = split(lines[index])
            if any(cells[len(names) :]) or len(cells) < len(names):
                raise InputError(
                    f"line {index + 1}: {len(cells)} values where a level has {len(names)}"
                )
            rows.append(cells[: len(names)])
            places.append(index + 1)
    return Body([list(cells) for cells in zip(*rows)], np.array(places), names, units=units)


def find_body(lines: Sequence[str], chosen: Chosen) -> Body | None:
    rows = [index for index, line in enumerate(lines[:LONGEST_PREAMBLE]) if is_row(line)]
    for index, line in enumerate(lines[:LONGEST_PREAMBLE]):
        if RECORD_NAMES.match(line):
            return listed_records(lines, index)
        first = next((row for row in rows if index < row <= index + 4), None)
        if first is None or index in rows:
            continue
        split = splitter(line, lines[first])
        if is_header(names := split(line), chosen):
            while not names[-1]:
                names.pop()
            between = [other for other in lines[index + 1 : first] if other.strip(" \t-=")]
            units = split(between[0]) if between else []
            return body_of(lines, first, split, names, units if len(units) >= len(names) else ())
    return None


def listed_records(lines: Sequence[str], start: int) -> Body | None:
    end = next((at for at in range(start, len(lines)) if lines[at].startswith("***")), len(lines))
    listed = [line.split() for line in lines[start + 2 : end] if len(line.split()) > 2]
    first = next((at for at in range(end + 1, len(lines)) if is_row(lines[at])), None)
    if first is None or not listed:
        return None
    names, units = ([record[part] for record in listed] for part in (0, 1))
    return body_of(lines, first, str.split, names, units)
