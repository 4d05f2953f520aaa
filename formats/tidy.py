"""JSON and CSV, at full precision."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = dict[str, Any]
Columns = Mapping[str, Sequence[Any] | NDArray[Any]]

FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
NEEDS_QUOTES = re.compile('[",;\t\r\n]')


def plain(value: Any) -> Any:
    """Convert to JSON's types, with None for NaN and infinities and [re, im] for complex."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "c":
            return plain(np.stack([value.real, value.imag], axis=-1))
        if value.dtype.kind == "f" and not np.isfinite(value).all():
            value = np.where(np.isfinite(value), value.astype(object), np.array(None))
        return value.tolist()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def to_json(record: Record) -> str:
    import json

    return json.dumps(plain(record), allow_nan=False)


def csv_cell(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else ""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    is_formula = value.lstrip(" ").startswith(FORMULA_START) and not re.fullmatch(
        r"-[0-9]+(\.[0-9]+)?", value
    )
    text = f"'{value}" if is_formula else value
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def shortest_texts(numbers: NDArray[np.float64]) -> list[str]:
    """Return the `repr` of each number, and an empty text for NaN and infinities."""
    texts = list(map(repr, numbers.tolist()))
    for position in np.flatnonzero(~np.isfinite(numbers)).tolist():
        texts[position] = ""
    return texts


def csv_column(cells: Sequence[Any] | NDArray[np.float64]) -> Iterable[str]:
    """Format a column's cells. A column of one type is formatted at once, for speed."""
    kinds = {float} if isinstance(cells, np.ndarray) else set(map(type, cells))
    if kinds == {float}:
        return shortest_texts(np.asarray(cells))
    if kinds == {int}:
        return map(repr, cells)
    if kinds == {str}:
        return map({cell: csv_cell(cell) for cell in set(cells)}.__getitem__, cells)
    return map(csv_cell, cells)


def csv_rows(names: Iterable[str], rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    yield ",".join(map(csv_cell, names))
    remaining = iter(rows)
    while block := list(islice(remaining, 1024)):
        yield from map(",".join, zip(*map(csv_column, zip(*block))))


def in_rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    """Yield the rows, converting one block at a time to Python numbers."""
    for begin in range(0, min(map(len, columns.values())), 4096):
        blocks = (column[begin : begin + 4096] for column in columns.values())
        yield from zip(
            *(block.tolist() if isinstance(block, np.ndarray) else block for block in blocks)
        )


def csv_lines(columns: Columns) -> Iterator[str]:
    return csv_rows(columns, in_rows(columns))


def in_columns(rows: Sequence[Record]) -> Columns:
    """Turn records into columns. A key that a record lacks gives an empty cell."""
    return {
        name: [row.get(name) for row in rows] for name in dict.fromkeys(chain.from_iterable(rows))
    }
