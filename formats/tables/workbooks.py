"""Reading a worksheet as tab-separated lines, or a table inside a zip file."""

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
# A cover page has this many at most.
FEW_NUMBERS = 2


class Sheet(NamedTuple):
    rows: list[tuple[Any, ...]]
    numbers: int
    is_hidden: bool
    is_active: bool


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
        name, notes = (next(iter(sheets)), []) if options.sheet else choose_sheet(sheets, source)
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
    return lines, Provenance(sheet=name), [*notes, *uncomputed(rows, formulas)]


def contenders(sizes: dict[str, int]) -> list[str]:
    """Return the parts that may hold the data, by their counts of numbers."""
    most = max(sizes.values())
    return [
        name
        for name, size in sizes.items()
        if size == most or (size > FEW_NUMBERS and CLEAR_LEAD * size > most)
    ]


def choose_sheet(sheets: dict[str, Sheet], source: str) -> tuple[str, list[str]]:
    """Return the visible sheet to read, and a note that names any others with data."""
    others = [
        f"{name} (hidden)" if sheet.is_hidden else name
        for name, sheet in sheets.items()
        if sheet.numbers > FEW_NUMBERS
    ]
    sizes = {name: sheet.numbers for name, sheet in sheets.items() if not sheet.is_hidden}
    if others and max(sizes.values(), default=0) <= FEW_NUMBERS:
        fault = "no visible sheet holds data"
        raise InputError(f"{source}: {fault}; choose one with --sheet: {listing(others)}")
    name = max(contenders(sizes or dict.fromkeys(sheets, 0)), key=lambda one: sheets[one].is_active)
    others = [other for other in others if other != name]
    note = f"the sheet {name} is read; for another, give --sheet: {listing(others)}"
    return name, [note] if others else []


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
    name, *others = contenders(digits)
    if others and digits[name] > FEW_NUMBERS:
        raise InputError(f"{source}: choose a file with --sheet: {listing(files)}")
    text = decoding.decode(contents[name], f"{source} ({name})", options.encoding)
    return text.lines, Provenance(encoding=text.encoding, sheet=name), []


def load_sheets(data: bytes, source: str, wanted: str | None, stored: bool) -> dict[str, Sheet]:
    """Load the sheets, with the `stored` values of formulas or else with their text."""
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
            numbers = sum(text.lstrip("-")[:1].isdigit() for text in texts)
            is_hidden = book[title].sheet_state != "visible"
            sheets[title] = Sheet(rows, numbers, is_hidden, book[title] is book.active)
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
