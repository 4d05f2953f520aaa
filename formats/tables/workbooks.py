"""Reading a sheet of a workbook as tab-separated lines, or a table inside a zip file.

`reading.decode_lines` calls `unpack`, and then treats the lines like those of any text file. The
library python-calamine reads the cells. What it does not tell is taken from the XML parts of an
.xlsx file.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import NamedTuple, cast

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.table import Provenance, format_listing
from trendtools.formats.tables.workbook_times import convert_times, parse_column_letters

# A sheet or file with this many times the numbers of any other is the one with the data.
CLEAR_LEAD = 5
# A cover page has at most so many numbers, such as a date and a version.
MAX_COVER_NUMBERS = 2
# A file with fewer digits than the chosen one by this factor, such as a README, draws no warning.
NEGLIGIBLE_FACTOR = 100
# A float holds every whole number below this exactly.
LARGEST_EXACT_WHOLE = 1e15
# A number from this size on, or NaN, is passed on in Python's own spelling.
LARGEST_NUMBER = 1e300
WORKBOOK_SUFFIXES = (".xlsx", ".xls", ".xlsb", ".xlsm", ".ods")
# A zip file with one of these members is itself a workbook.
WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml"}
BOOK_PART = "xl/workbook.xml"
LINKS_PART = "xl/_rels/workbook.xml.rels"
USED_PART = re.compile(r"xl/(workbook.xml|_rels/workbook.xml.rels|worksheets/[^/]*xml)")
FOLDER_OR_HIDDEN = re.compile(r"/$|^__MACOSX/|(^|/)\.")
CELL_ADDRESS = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,7})"')
# The library gives both of these as empty cells. Each pattern captures the row.
UNCOMPUTED_FORMULA = re.compile(
    rb'<c r="[A-Z]+([0-9]+)"(?![^>]* t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
ERROR_CELL = re.compile(rb'<c r="[A-Z]+([0-9]+)"[^>]* t="e"')


class UnpackedLines(NamedTuple):
    lines: list[str]
    provenance: Provenance


class Worksheet(NamedTuple):
    """The cells of a sheet. The active sheet is the one that was open when the book was saved."""

    rows: list[list[object]]
    number_count: int
    is_hidden: bool
    is_active: bool


@contextmanager
def reporting_damage(source: str) -> Iterator[None]:
    """Turn any failure of the libraries on a damaged file into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # A panic in the library's Rust code does not derive from Exception.
        fault = f"not a readable workbook or zip file ({error})"
        raise InputError(f"{source}: {fault}; save it as CSV") from None


def open_archive(data: bytes, source: str) -> zipfile.ZipFile:
    """Open a zip file, and refuse one that would be too large when unpacked."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    caps.MAX_FILE_BYTES.check(sum(member.file_size for member in archive.infolist()), source)
    return archive


def unpack(data: bytes, source: str, options: TableOptions, warnings: list[str]) -> UnpackedLines:
    """Return the lines of the table in a workbook, or in a zip file of tables or workbooks."""
    if data.startswith(decoding.ZIP):
        with reporting_damage(source), open_archive(data, source) as archive:
            if WORKBOOK_MEMBERS.isdisjoint(archive.namelist()):
                return read_zipped_file(archive, source, options, warnings)
    return read_workbook(data, source, options.sheet, warnings)


def read_workbook(
    data: bytes, source: str, wanted_sheet: str | None, warnings: list[str]
) -> UnpackedLines:
    """Return the rows of the wanted sheet, or else of the likeliest, as tab-separated lines."""
    with reporting_damage(source):
        parts = read_xml_parts(data, source)
        for part in parts.values():
            check_extent(part, source)
        book_xml = parts.get(BOOK_PART, b"")
        sheets = load_sheets(data, source, wanted_sheet, book_xml)
    name = next(iter(sheets)) if wanted_sheet else choose_sheet(sheets, source, warnings)
    sheet_xml = find_sheet_xml(parts, name)
    rows = convert_times(sheets[name].rows, sheet_xml, book_xml, source, warnings)
    warnings += empty_cell_warnings(sheet_xml)
    lines = ["\t".join(map(format_cell, row)) for row in rows]
    return UnpackedLines(lines, Provenance(sheet=name))


def read_xml_parts(data: bytes, source: str) -> dict[str, bytes]:
    """Return the parts of an .xlsx file that describe its sheets. Other workbooks have none."""
    if not data.startswith(decoding.ZIP):
        return {}
    with open_archive(data, source) as archive:
        names = filter(USED_PART.fullmatch, archive.namelist())
        return {name: archive.read(name) for name in names}


def format_cell(value: object) -> str:
    """Return a cell as text that has no tab, newline or double quote to disturb its row."""
    if value is None:
        return ""
    if isinstance(value, float) and abs(value) < LARGEST_NUMBER:
        if value.is_integer() and abs(value) < LARGEST_EXACT_WHOLE:
            return str(int(value))
        # 1.234 is written as 1234e-3, so that no guess of the decimal mark can change it.
        is_negative, digits, exponent = Decimal(repr(value)).as_tuple()
        sign = "-" if is_negative else ""
        return f"{sign}{''.join(map(str, digits))}e{exponent}"
    return " ".join(str(value).replace('"', "'").split())


def check_extent(sheet_xml: bytes, source: str) -> None:
    """Refuse a sheet with a stray cell far out, since the library fills the whole rectangle."""
    row_count = 0
    column_letters = set()
    for address in CELL_ADDRESS.finditer(sheet_xml):
        column_letters.add(address[1])
        row_count = max(row_count, int(address[2]))
    column_count = max(map(parse_column_letters, column_letters), default=0)
    caps.MAX_SHEET_CELLS.check(row_count * column_count, source)


def find_sheet_xml(parts: dict[str, bytes], name: str) -> bytes:
    """Return the part of an .xlsx file that holds a sheet, or nothing if it cannot be found.

    The book gives each sheet an identifier, and its list of links gives the path for that.
    """
    from xml.etree.ElementTree import fromstring

    try:
        book = fromstring(parts[BOOK_PART])
        links = fromstring(parts[LINKS_PART])
        sheets = (element for element in book.iter() if element.tag.endswith("}sheet"))
        sheet = next(element for element in sheets if element.get("name") == name)
        link = next(element for element in links if element.get("Id") in sheet.attrib.values())
        return parts["xl/" + link.get("Target", "").removeprefix("/xl/")]
    except (KeyError, StopIteration, SyntaxError):
        return b""


def empty_cell_warnings(sheet_xml: bytes) -> list[str]:
    """Warn of cells that are not empty in the sheet, but that are read as missing."""
    warnings = []
    rows = UNCOMPUTED_FORMULA.findall(sheet_xml)
    if rows:
        warnings.append(
            f"formulas with no stored value count as missing: {len(rows)}, "
            f"from row {int(rows[0])}; to compute them, open the workbook and save it"
        )
    rows = ERROR_CELL.findall(sheet_xml)
    if rows:
        warnings.append(
            f"cells with an error, such as #DIV/0!, count as missing: {len(rows)}, "
            f"from row {int(rows[0])}"
        )
    return warnings


def list_contenders(number_counts: dict[str, int]) -> list[str]:
    """Return the sheets or files that may hold the data: those with nearly the most numbers."""
    most = max(number_counts.values())
    return [
        name
        for name, count in number_counts.items()
        if count == most or (count > MAX_COVER_NUMBERS and CLEAR_LEAD * count > most)
    ]


def choose_sheet(sheets: dict[str, Worksheet], source: str, warnings: list[str]) -> str:
    """Return the visible sheet to read, and warn of any others with data.

    Among sheets with similar amounts of data, the active one is chosen, or else the first.
    """
    with_data = [
        f"{name} (hidden)" if sheet.is_hidden else name
        for name, sheet in sheets.items()
        if sheet.number_count > MAX_COVER_NUMBERS
    ]
    counts = {name: sheet.number_count for name, sheet in sheets.items() if not sheet.is_hidden}
    if with_data and max(counts.values(), default=0) <= MAX_COVER_NUMBERS:
        fault = "no visible sheet holds data"
        raise InputError(f"{source}: {fault}; choose one with --sheet: {format_listing(with_data)}")
    if not counts:
        counts = dict.fromkeys(sheets, 0)
    chosen = max(list_contenders(counts), key=lambda name: sheets[name].is_active)
    others = [name for name in with_data if name != chosen]
    if others:
        warnings.append(
            f"the sheet {chosen} is read; for another, give --sheet: {format_listing(others)}"
        )
    return chosen


def match_names(names: list[str], wanted: str | None, source: str) -> list[str]:
    """Return the names that equal the `wanted` one in any letter case, or all if none is wanted."""
    matches = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if not matches:
        fault = f"there is no {wanted or 'table'!r} in it"
        raise InputError(f"{source}: {fault}; it has {format_listing(names)}")
    return matches


def read_zipped_file(
    archive: zipfile.ZipFile, source: str, options: TableOptions, warnings: list[str]
) -> UnpackedLines:
    """Return the lines of the file that --sheet names, or else of that with by far most digits."""
    files = [name for name in archive.namelist() if not FOLDER_OR_HIDDEN.search(name)]
    if len(files) == 1 and files[0].endswith(WORKBOOK_SUFFIXES):
        # With one workbook in the archive, --sheet can only mean a sheet of it.
        candidates = files
    else:
        candidates = match_names(files, options.sheet, source)
    contents = {name: archive.read(name) for name in candidates}
    digit_counts = {name: sum(map(data.count, b"0123456789")) for name, data in contents.items()}
    chosen, *rivals = list_contenders(digit_counts)
    if rivals and digit_counts[chosen] > MAX_COVER_NUMBERS:
        raise InputError(f"{source}: choose a file with --sheet: {format_listing(files)}")
    negligible = digit_counts[chosen] / NEGLIGIBLE_FACTOR
    others = [name for name in candidates if name != chosen and digit_counts[name] > negligible]
    if others:
        warnings.append(f"{chosen} is read; for another, give --sheet: {format_listing(others)}")

    data = contents[chosen]
    inner_source = f"{source} ({chosen})"
    if data.startswith((decoding.ZIP, decoding.OLD_OFFICE)):
        wanted_sheet = options.sheet if len(files) == 1 else None
        return read_workbook(data, inner_source, wanted_sheet, warnings)
    text = decoding.decode(data, inner_source, options.encoding)
    return UnpackedLines(text.lines, Provenance(encoding=text.encoding, sheet=chosen))


def load_sheets(
    data: bytes, source: str, wanted: str | None, book_xml: bytes
) -> dict[str, Worksheet]:
    """Return the `wanted` worksheet, or else all of them, by name."""
    try:
        import python_calamine as calamine
    except ImportError:
        needs = "reading a workbook needs the 'excel' extra: pip install python-calamine"
        raise InputError(f"{source}: {needs}") from None
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    active_tab = re.search(rb'activeTab="([0-9]{1,5})"', book_xml)
    active_position = int(active_tab[1]) if active_tab else 0
    visibilities = {
        sheet.name: sheet.visible
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    }
    sheets = {}
    for name in match_names(list(visibilities), wanted, source):
        sheet = book.get_sheet_by_name(name)
        caps.MAX_SHEET_CELLS.check((sheet.total_height + 1) * (sheet.total_width + 1), source)
        rows = cast(list[list[object]], sheet.to_python(skip_empty_area=False))
        fill_merged_cells(rows, sheet.merged_cell_ranges or [])
        sheets[name] = Worksheet(
            rows,
            number_count=sum(str(cell).lstrip("-")[:1].isdigit() for row in rows for cell in row),
            is_hidden=visibilities[name] != calamine.SheetVisibleEnum.Visible,
            is_active=book.sheet_names.index(name) == active_position,
        )
    return sheets


def fill_merged_cells(
    rows: list[list[object]], ranges: Sequence[tuple[tuple[int, int], tuple[int, int]]]
) -> None:
    """Repeat a merged cell down its rows, and a merged heading over its columns, in place.

    Text that is merged from the first column on is a title or a footnote, and stays one cell.
    """
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]):
            continue
        value = rows[top][left]
        is_heading = isinstance(value, str) and left > 0
        if is_heading or left == right:
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [value] * len(row[left : right + 1])
