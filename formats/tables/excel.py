"""A worksheet as tab-separated lines, one per row, for the text reader to take on."""

import datetime
import io
import warnings
import zipfile

from trendtools import limits
from trendtools.errors import InputError


def cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        rounded = (value + datetime.timedelta(milliseconds=500)).replace(microsecond=0)
        return rounded.isoformat().removesuffix("T00:00:00")
    return "" if value is None else " ".join(str(value).replace('"', "'").split())


def worksheet_lines(data: bytes, sheet: str | None, source: str) -> list[str]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{source}: reading .xlsx needs the 'excel' extra: pip install openpyxl"
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.FILE_BYTES.check(sum(member.file_size for member in archive.infolist()), source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                if sheet is None or page.title.casefold() == sheet.casefold():
                    page.reset_dimensions()  # some programs record a wrong size
                    rows = [list(map(cell_text, row)) for row in page.iter_rows(values_only=True)]
                    width = max(map(len, rows), default=0)
                    limits.RESULT_CELLS.check(width * len(rows), source)
                    sheets[page.title] = [
                        "\t".join(row + [""] * (width - len(row))) for row in rows
                    ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise InputError(
            f"{source}: not a readable .xlsx workbook ({error}); save it as CSV"
        ) from None
    filled = [
        lines for lines in sheets.values() if sum(any(map(str.isdigit, line)) for line in lines) > 2
    ]
    if len(filled) > 1 or not sheets:
        raise InputError(f"{source}: choose a sheet with --sheet: {', '.join(book.sheetnames)}")
    return filled[0] if filled else next(iter(sheets.values()))
