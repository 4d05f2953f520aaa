"""Writing results as JSON and CSV, at full precision.

The reports build a `Record` for JSON and `Columns` for each table. The commands pass these to
`to_json` and `format_csv_lines`. A missing or infinite number becomes null in JSON, and an empty
cell in CSV.
"""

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

# A spreadsheet would run a text that begins with one of these as a formula.
FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
NEEDS_QUOTES = re.compile('[",;\t\r\n]')
# Rows are converted and formatted in blocks, which is fast and yet needs little memory.
CONVERTED_ROWS = 4096
FORMATTED_ROWS = 1024


def to_json_types(value: Any) -> Any:
    """Convert to JSON's types, with None for NaN and infinities and [re, im] for complex."""
    if isinstance(value, np.ndarray):
        return convert_array(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, complex):
        return [to_json_types(value.real), to_json_types(value.imag)]
    if is_dataclass(value):
        return {field.name: to_json_types(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: to_json_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_types(item) for item in value]
    return value


def convert_array(array: NDArray[Any]) -> Any:
    """Return an array as nested lists of JSON's types, without a loop in Python."""
    if array.dtype.kind == "c":
        array = np.stack([array.real, array.imag], axis=-1)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        array = np.where(np.isfinite(array), array.astype(object), np.array(None))
    return array.tolist()


def to_json(record: Record) -> str:
    import json

    return json.dumps(to_json_types(record), allow_nan=False)


def format_csv_cell(value: object) -> str:
    """Return one cell of a CSV file. Text is quoted where needed, and cannot act as a formula."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else ""
    if not isinstance(value, str):
        return str(value)
    text = value
    if text.lstrip(" ").startswith(FORMULA_START) and not NEGATIVE_NUMBER.fullmatch(text):
        # After an apostrophe, a spreadsheet shows the text as it is.
        text = f"'{text}"
    if NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def format_floats(numbers: NDArray[np.float64]) -> list[str]:
    """Return the shortest exact text of each number, and an empty text for NaN and infinities."""
    texts = list(map(repr, numbers.tolist()))
    for position in np.flatnonzero(~np.isfinite(numbers)).tolist():
        texts[position] = ""
    return texts


def format_csv_column(cells: Sequence[Any] | NDArray[np.float64]) -> Iterable[str]:
    """Return a column's cells as CSV text. A column of one type is formatted at once, for speed."""
    if isinstance(cells, np.ndarray):
        return format_floats(np.asarray(cells))
    types = set(map(type, cells))
    if types == {float}:
        return format_floats(np.asarray(cells))
    if types == {int}:
        return map(repr, cells)
    if types == {str}:
        # Labels repeat, so each is formatted only once.
        texts = {cell: format_csv_cell(cell) for cell in set(cells)}
        return map(texts.__getitem__, cells)
    return map(format_csv_cell, cells)


def iterate_rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of some columns, with Python's numbers in place of numpy's."""
    row_count = min(map(len, columns.values()))
    for begin in range(0, row_count, CONVERTED_ROWS):
        blocks = []
        for column in columns.values():
            block = column[begin : begin + CONVERTED_ROWS]
            blocks.append(block.tolist() if isinstance(block, np.ndarray) else block)
        yield from zip(*blocks)


def format_csv_lines(columns: Columns) -> Iterator[str]:
    """Yield the header and then the rows of a CSV file, without their line ends."""
    yield ",".join(map(format_csv_cell, columns))
    rows = iterate_rows(columns)
    while block := list(islice(rows, FORMATTED_ROWS)):
        formatted_columns = [format_csv_column(cells) for cells in zip(*block)]
        yield from map(",".join, zip(*formatted_columns))


def gather_columns(rows: Sequence[Record]) -> Columns:
    """Turn records into columns. A key that a record lacks gives an empty cell."""
    names = dict.fromkeys(chain.from_iterable(rows))
    return {name: [row.get(name) for row in rows] for name in names}
