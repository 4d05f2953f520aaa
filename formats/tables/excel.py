"""A worksheet as tab-separated lines, one per row, or the table inside a zip file."""

import datetime
import io
import warnings
import zipfile
from decimal import Decimal
from typing import Any, NamedTuple

from trendtools import limits
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.table import Provenance, listing

# A sheet or file with this many times the numbers of any other is the one with the data.
CLEAR_LEAD = 5


class Sheet(NamedTuple):
    rows: list[tuple[Any, ...]]
    numbers: int


def cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        rounded = (value + datetime.timedelta(milliseconds=500)).replace(microsecond=0)
        return rounded.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float) and abs(value) < 1e300:
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # With no decimal mark, no choice of one can change a typed number.
        sign, digits, power = Decimal(repr(value)).as_tuple()
        return f"{'-' if sign else ''}{''.join(map(str, digits))}e{power}"
    return "" if value is None else " ".join(str(value).replace('"', "'").split())


def unpack(
    data: bytes, source: str, options: TableOptions
) -> tuple[list[str], Provenance, list[str]]:
    if data.startswith(decoding.OLD_OFFICE):
        raise InputError(f"{source}: an old .xls workbook cannot be read; save it as .xlsx or CSV")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.FILE_BYTES.check(sum(member.file_size for member in archive.infolist()), source)
            if "[Content_Types].xml" not in archive.namelist():
                return zipped_lines(archive, source, options)
            parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            has_formulas = any(b"<f>" in part or b"<f " in part for part in parts)
        sheets = load_sheets(data, source, options.sheet, stored=True)
        name = leading({title: sheet.numbers for title, sheet in sheets.items()}, source, "sheet")
        formulas = load_sheets(data, source, name, stored=False)[name].rows if has_formulas else []
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        fault = f"not a readable .xlsx workbook or zip file ({error})"
        raise InputError(f"{source}: {fault}; save it as CSV") from None
    rows = sheets[name].rows
    width = max(map(len, rows), default=0)
    limits.RESULT_CELLS.check(width * len(rows), source)
    lines = ["\t".join([*map(cell_text, row), *[""] * (width - len(row))]) for row in rows]
    return lines, Provenance(sheet=name), uncomputed(rows, formulas)


def leading(sizes: dict[str, int], source: str, kind: str) -> str:
    first, *others = sorted(sizes, key=sizes.__getitem__, reverse=True)
    if others and sizes[others[0]] > 2 and sizes[first] < CLEAR_LEAD * sizes[others[0]]:
        raise InputError(f"{source}: choose a {kind} with --sheet: {listing(list(sizes))}")
    return first


def named(names: list[str], wanted: str | None, source: str) -> list[str]:
    found = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if not found:
        raise InputError(
            f"{source}: there is no {wanted or 'table'!r} in it; it has {listing(names)}"
        )
    return found


def zipped_lines(
    archive: zipfile.ZipFile, source: str, options: TableOptions
) -> tuple[list[str], Provenance, list[str]]:
    if "content.xml" in archive.namelist():
        raise InputError(f"{source}: an .ods workbook cannot be read; save it as .xlsx or CSV")
    files = [name for name in archive.namelist() if not name.endswith("/")]
    contents = {name: archive.read(name) for name in named(files, options.sheet, source)}
    digits = {name: sum(map(data.count, b"0123456789")) for name, data in contents.items()}
    name = leading(digits, source, "file")
    text = decoding.decode(contents[name], f"{source} ({name})", options.encoding)
    return text.lines, Provenance(encoding=text.encoding, sheet=name), []


def load_sheets(data: bytes, source: str, wanted: str | None, stored: bool) -> dict[str, Sheet]:
    """With the `stored` values of formulas, or else with their text."""
    try:
        import openpyxl
    except ImportError:
        needs = "reading .xlsx needs the 'excel' extra: pip install openpyxl"
        raise InputError(f"{source}: {needs}") from None
    sheets = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored)
        for title in named([page.title for page in book.worksheets], wanted, source):
            book[title].reset_dimensions()  # some programs record a wrong size
            rows = list(book[title].iter_rows(values_only=True))
            texts = (cell_text(cell) for row in rows for cell in row if cell is not None)
            sheets[title] = Sheet(rows, sum(text.lstrip("-")[:1].isdigit() for text in texts))
    return sheets


def uncomputed(rows: list[tuple[Any, ...]], formulas: list[tuple[Any, ...]]) -> list[str]:
    lacking = [
        number
        for number, (row, written) in enumerate(zip(rows, formulas), 1)
        for value, formula in zip(row, written)
        if value is None and formula is not None
    ]
    if not lacking:
        return []
    return [
        f"formulas with no stored value count as missing: {len(lacking)}, from row {lacking[0]}; "
        "to compute them, open the workbook and save it"
    ]
