"""Reading a sheet of a workbook as tab-separated lines, or a table inside a zip file."""

import io
import re
import zipfile
from decimal import Decimal
from typing import Any, NamedTuple

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.table import Provenance, listing
from trendtools.formats.tables.workbook_times import with_times_as_text

# A sheet or file with this many times the numbers of any other is the one with the data.
CLEAR_LEAD = 5
# A cover page has this many at most.
FEW_NUMBERS = 2
BOOKS = (".xlsx", ".xls", ".xlsb", ".xlsm", ".ods")
WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,7})"')
# The library gives such cells as empty ones.
NO_VALUE = {
    re.compile(
        rb'<c r="[A-Z]+([0-9]+)"(?![^>]* t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
    ): (
        "formulas with no stored value count as missing: {}, from row {}; "
        "to compute them, open the workbook and save it"
    ),
    re.compile(rb'<c r="[A-Z]+([0-9]+)"[^>]* t="e"'): (
        "cells with an error, such as #DIV/0!, count as missing: {}, from row {}"
    ),
}

Unpacked = tuple[list[str], Provenance, list[str]]
"""The lines, where they came from, and the warnings."""


class Worksheet(NamedTuple):
    rows: list[list[Any]]
    numbers: int
    is_hidden: bool
    is_active: bool


def cell_text(value: object) -> str:
    if isinstance(value, float) and abs(value) < 1e300:
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # With no decimal mark, no choice of one can change a typed number.
        sign, digits, power = Decimal(repr(value)).as_tuple()
        return f"{'-' if sign else ''}{''.join(map(str, digits))}e{power}"
    return "" if value is None else " ".join(str(value).replace('"', "'").split())


def unpack(data: bytes, source: str, options: TableOptions, *, is_inner: bool = False) -> Unpacked:
    try:
        parts: dict[str, bytes] = {}
        if data.startswith(decoding.ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                caps.MAX_FILE_BYTES.check(sum(one.file_size for one in archive.infolist()), source)
                if not WORKBOOK_PARTS & set(archive.namelist()) and not is_inner:
                    return zipped_lines(archive, source, options)
                wanted = re.compile(
                    r"xl/(workbook.xml|_rels/workbook.xml.rels|worksheets/[^/]*xml)"
                )
                parts = {
                    name: archive.read(name)
                    for name in filter(wanted.fullmatch, archive.namelist())
                }
        for part in parts.values():
            check_extent(part, source)
        sheets = load_sheets(data, source, options.sheet, parts.get("xl/workbook.xml", b""))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the library's Rust is no Exception
        fault = f"not a readable workbook or zip file ({error})"
        raise InputError(f"{source}: {fault}; save it as CSV") from None
    name, notes = (next(iter(sheets)), []) if options.sheet else choose_sheet(sheets, source)
    xml = sheet_xml(parts, name)
    rows = with_times_as_text(
        sheets[name].rows, xml, parts.get("xl/workbook.xml", b""), source, notes
    )
    lines = ["\t".join(map(cell_text, row)) for row in rows]
    return lines, Provenance(sheet=name), [*notes, *lacking_values(xml)]


def check_extent(xml: bytes, source: str) -> None:
    """Refuse a sheet with a stray cell far out, since the library fills the whole rectangle."""
    letters, rows = b"", 0
    for found in CELL.finditer(xml):
        rows = max(rows, int(found[2]))
        if len(found[1]) >= len(letters):
            letters = found[1] if len(found[1]) > len(letters) else max(letters, found[1])
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    caps.MAX_SHEET_CELLS.check(rows * columns, source)


def sheet_xml(parts: dict[str, bytes], name: str) -> bytes:
    """Return the part of an .xlsx file that holds this sheet."""
    from xml.etree.ElementTree import fromstring

    try:
        book, links = (
            fromstring(parts[f"xl/{one}"]) for one in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        sheet = next(
            one for one in book.iter() if one.tag.endswith("}sheet") and one.get("name") == name
        )
        target = next(
            one.get("Target", "") for one in links if one.get("Id") in sheet.attrib.values()
        )
        return parts["xl/" + target.removeprefix("/xl/")]
    except (KeyError, StopIteration, SyntaxError):
        return b""


def lacking_values(xml: bytes) -> list[str]:
    found = ((pattern.findall(xml), text) for pattern, text in NO_VALUE.items())
    return [text.format(len(rows), int(rows[0])) for rows, text in found if rows]


def contenders(sizes: dict[str, int]) -> list[str]:
    """Return the parts that may hold the data, by their counts of numbers."""
    most = max(sizes.values())
    return [
        name
        for name, size in sizes.items()
        if size == most or (size > FEW_NUMBERS and CLEAR_LEAD * size > most)
    ]


def choose_sheet(sheets: dict[str, Worksheet], source: str) -> tuple[str, list[str]]:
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


def zipped_lines(archive: zipfile.ZipFile, source: str, options: TableOptions) -> Unpacked:
    files = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", name)]
    # With one member, --sheet can only mean a sheet of it.
    chosen = (
        files
        if len(files) == 1 and files[0].endswith(BOOKS)
        else named(files, options.sheet, source)
    )
    contents = {name: archive.read(name) for name in chosen}
    digits = {name: sum(map(data.count, b"0123456789")) for name, data in contents.items()}
    name, *others = contenders(digits)
    if others and digits[name] > FEW_NUMBERS:
        raise InputError(f"{source}: choose a file with --sheet: {listing(files)}")
    rest = [other for other in chosen if other != name and digits[other] > digits[name] / 100]
    notes = [f"{name} is read; for another, give --sheet: {listing(rest)}"] if rest else []
    if contents[name].startswith((decoding.ZIP, decoding.OLD_OFFICE)):
        inner = options if len(files) == 1 else options._replace(sheet=None)
        lines, provenance, more = unpack(contents[name], f"{source} ({name})", inner, is_inner=True)
        return lines, provenance, notes + more
    text = decoding.decode(contents[name], f"{source} ({name})", options.encoding)
    return text.lines, Provenance(encoding=text.encoding, sheet=name), notes


def load_sheets(
    data: bytes, source: str, wanted: str | None, book_xml: bytes
) -> dict[str, Worksheet]:
    try:
        import python_calamine as calamine
    except ImportError:
        needs = "reading a workbook needs the 'excel' extra: pip install python-calamine"
        raise InputError(f"{source}: {needs}") from None
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    active = re.search(rb'activeTab="([0-9]{1,5})"', book_xml)
    about = {
        one.name: one for one in book.sheets_metadata if one.typ == calamine.SheetTypeEnum.WorkSheet
    }
    sheets = {}
    for title in named(list(about), wanted, source):
        page = book.get_sheet_by_name(title)
        caps.MAX_SHEET_CELLS.check((page.total_height + 1) * (page.total_width + 1), source)
        rows = page.to_python(skip_empty_area=False)
        spread_merged(rows, page.merged_cell_ranges or [])
        numbers = sum(str(cell).lstrip("-")[:1].isdigit() for row in rows for cell in row)
        is_hidden = about[title].visible != calamine.SheetVisibleEnum.Visible
        is_active = book.sheet_names.index(title) == int(active[1] if active else 0)
        sheets[title] = Worksheet(rows, numbers, is_hidden, is_active)
    return sheets


def spread_merged(
    rows: list[list[Any]], ranges: list[tuple[tuple[int, int], tuple[int, int]]]
) -> None:
    """Repeat a merged cell down its rows, and a merged heading over its columns.

    Text that is merged from the first column on is a title or a footnote, and stays one cell.
    """
    for (top, left), (bottom, right) in ranges:
        if top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            is_heading = isinstance(value, str) and left > 0
            for row in rows[top : bottom + 1] if is_heading or left == right else ():
                row[left : right + 1] = [value] * len(row[left : right + 1])
