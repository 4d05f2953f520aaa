"""Finding netCDF inside gzip and zip files, and unpacking it within the cap on size.

`files.py` asks `zip_holds_grid` to tell such a download from zipped tables, and then calls
`unpack`. `sheet` is the option --sheet, which names a member of a zip file.
"""

import gzip
import re
import tempfile
import zipfile
import zlib
from collections.abc import Collection
from contextlib import ExitStack, suppress
from pathlib import Path, PurePosixPath
from typing import IO

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats.decoding import GZIP
from trendtools.formats.netcdf.signatures import (
    HEAD_BYTES,
    MAGIC,
    ZARR_MARKS,
    has_ending,
    is_gridded,
)

# zipfile raises RuntimeError for a password, and NotImplementedError for an unknown compression.
FAULTS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)
TABLE_ENDINGS = (".csv", ".tsv", ".tab", ".dat", ".xlsx", ".xls")
# A text file is a table if it begins with at least this many lines of only numbers and dates.
NUMERIC_LINE = re.compile(rb"(?m)^[-+\d\s.,;:/TZ]*\d\r?$")
FEWEST_NUMERIC_LINES = 3
# A file is unpacked in pieces of this size, so that it need not fit in memory.
BLOCK_BYTES = 1 << 22
# This setting makes zlib expect the header of gzip.
GZIP_WBITS = 31


def decompress_head(head: bytes) -> bytes:
    """Return the start of what a gzip stream holds, or else the same bytes."""
    if head.startswith(GZIP):
        with suppress(zlib.error):
            return zlib.decompressobj(wbits=GZIP_WBITS).decompress(head, HEAD_BYTES)
    return head


def read_member_head(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Return the first bytes of a member, or none if it is too large or cannot be read."""
    # A small read of bzip2 or LZMA may unpack a whole member.
    if member.file_size <= caps.MAX_FILE_BYTES.most:
        with suppress(*FAULTS), archive.open(member) as stream:
            return decompress_head(stream.read(HEAD_BYTES))
    return b""


def is_table(name: str, head: bytes) -> bool:
    """Return whether a member holds a table, and not a licence or a description."""
    ending = PurePosixPath(name).suffix.lower()
    if ending in (".txt", ""):
        return len(NUMERIC_LINE.findall(head)) >= FEWEST_NUMERIC_LINES
    return ending in TABLE_ENDINGS


def find_data_members(archive: zipfile.ZipFile) -> dict[str, bool]:
    """Return the members that hold data, and whether each is a grid and not a table.

    GRIB and GeoTIFF count only where nothing can be read, since a picture may lie beside a table.
    """
    is_grid = {}
    unreadable_grids = []
    for member in archive.infolist():
        name = member.filename
        is_added_by_macos = name.startswith("__MACOSX") or Path(name).name.startswith("._")
        if member.is_dir() or is_added_by_macos:
            continue
        head = read_member_head(archive, member)
        if head.startswith(MAGIC) or has_ending(name):
            is_grid[name] = True
        elif is_gridded(head):
            unreadable_grids.append(name)
        elif is_table(name, head):
            is_grid[name] = False
    if unreadable_grids and not is_grid:
        # One is enough for the refusal that says how to convert them.
        return {unreadable_grids[0]: True}
    return is_grid


def match_sheet(members: Collection[str], sheet: str | None) -> list[str]:
    """Return the members that --sheet names, with or without their folder. No name means all."""
    if sheet is None:
        return list(members)
    if sheet in members:
        return [sheet]
    wanted = sheet.casefold()
    return [name for name in members if wanted in (name.casefold(), Path(name).name.casefold())]


def find_zarr_root(archive: zipfile.ZipFile) -> PurePosixPath | None:
    """Return the outermost zarr folder in a zip file, or None if it has none."""
    paths = map(PurePosixPath, archive.namelist())
    folders = [path.parent for path in paths if path.name in ZARR_MARKS]
    return min(folders, key=lambda folder: len(folder.parts), default=None)


def zip_holds_grid(path: Path, sheet: str | None) -> bool:
    """Return whether a zip file is to be read as a grid. A damaged one is left to other readers."""
    with suppress(*FAULTS), zipfile.ZipFile(path) as archive:
        # An Excel workbook is a zip file too.
        if "[Content_Types].xml" in archive.namelist():
            return False
        if find_zarr_root(archive):
            return True
        is_grid = find_data_members(archive)
        names = match_sheet(archive.namelist(), sheet)
        if not names:
            return any(is_grid.values())
        return any(is_grid.get(name) for name in names)
    return False


def choose_member(archive: zipfile.ZipFile, sheet: str | None, source: str) -> str:
    """Return the one member to read, or refuse the file and list the choices."""
    from trendtools.formats.tables.table import format_listing

    members = find_data_members(archive)
    if not any(members.values()):
        raise InputError(f"{source}: this zip file holds no netCDF file")
    matches = match_sheet(members, sheet)
    if len(matches) != 1:
        fault = f"there is no one {sheet!r} in it" if sheet else "it holds several files of data"
        raise InputError(
            f"{source}: {fault}; choose one with --sheet: {format_listing(list(members))}"
        )
    return matches[0]


def check_size(size: int, source: str) -> None:
    """Refuse a file that would be too large when it is unpacked."""
    most = caps.MAX_FILE_BYTES.most
    if size > most:
        raise InputError(
            f"{source}: the limit on unpacked bytes (1 GiB) is {most:,}, and this needs more; "
            "unpack it first, since a plain netCDF file may be of any size"
        )


def copy_to_temporary(stream: IO[bytes] | gzip.GzipFile, source: str, stack: ExitStack) -> Path:
    """Write a stream to a temporary file, which lasts until `stack` closes."""
    with tempfile.NamedTemporaryFile(prefix="trendtools-", suffix=".nc", delete=False) as copy:
        stack.callback(Path(copy.name).unlink, missing_ok=True)
        while block := stream.read(BLOCK_BYTES):
            check_size(copy.tell() + len(block), source)
            copy.write(block)
    return Path(copy.name)


def unpack_gzip(path: Path, source: str, stack: ExitStack) -> Path:
    with gzip.open(path) as stream:
        return copy_to_temporary(stream, source, stack)


def unpack_zip(path: Path, sheet: str | None, source: str, stack: ExitStack) -> Path:
    """Unpack the chosen file of a zip file, or its zarr folder."""
    with zipfile.ZipFile(path) as archive:
        root = find_zarr_root(archive)
        if root:
            check_size(sum(member.file_size for member in archive.infolist()), source)
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="trendtools-"))
            archive.extractall(folder)
            # zipfile drops a leading slash and any "..", so that nothing leaves the folder.
            parts = [part for part in root.parts if part.strip("/") not in ("", "..")]
            return Path(folder, *parts)
        member = archive.getinfo(choose_member(archive, sheet, source))
        check_size(member.file_size, source)
        with archive.open(member) as stream:
            is_gzip = stream.read(len(GZIP)) == GZIP
        with archive.open(member) as stream:
            if is_gzip:
                return copy_to_temporary(gzip.GzipFile(fileobj=stream), source, stack)
            return copy_to_temporary(stream, source, stack)


def unpack(path: Path, head: bytes, sheet: str | None, source: str, stack: ExitStack) -> Path:
    """Return a temporary copy of what a gzip or zip file holds."""
    try:
        if head.startswith(GZIP):
            return unpack_gzip(path, source, stack)
        return unpack_zip(path, sheet, source, stack)
    except InputError:
        raise
    except FAULTS as error:
        # A full disk, a password or an unknown compression is no damage, and a new download
        # would not help.
        if getattr(error, "errno", None) or isinstance(error, RuntimeError):
            raise InputError(f"{source}: cannot be unpacked ({error}); unpack it first") from None
        raise InputError(
            f"{source}: the file is damaged or cut short ({error}); fetch it again"
        ) from None
