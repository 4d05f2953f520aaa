"""Finding netCDF inside gzip and zip files, and unpacking it within the limit on size."""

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
BLOCK_BYTES = 1 << 22


def inner_head(head: bytes) -> bytes:
    """Return the start of what a gzip stream holds, or else the same bytes."""
    if head.startswith(GZIP):
        with suppress(zlib.error):
            return zlib.decompressobj(wbits=31).decompress(head, HEAD_BYTES)
    return head


def member_head(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # A small read of bzip2 or LZMA may unpack a whole member.
    if member.file_size <= caps.MAX_FILE_BYTES.most:
        with suppress(*FAULTS), archive.open(member) as stream:
            return inner_head(stream.read(HEAD_BYTES))
    return b""


def is_table(name: str, head: bytes) -> bool:
    """Return whether a member holds a table, and not a licence or a description."""
    ending = PurePosixPath(name).suffix.lower()
    rows = re.findall(rb"(?m)^[-+\d\s.,;:/TZ]*\d\r?$", head) if ending in (".txt", "") else []
    return ending in TABLE_ENDINGS or len(rows) > 2


def data_members(archive: zipfile.ZipFile) -> dict[str, bool]:
    """Return the members that hold data, and whether each is a grid and not a table.

    GRIB and GeoTIFF count only where nothing can be read, since a picture may lie beside a table.
    """
    found, others = {}, {}
    for member in archive.infolist():
        name = member.filename
        if member.is_dir() or name.startswith("__MACOSX") or Path(name).name.startswith("._"):
            continue
        head = member_head(archive, member)
        if head.startswith(MAGIC) or has_ending(name):
            found[name] = True
        elif is_gridded(head):
            others[name] = True
        elif is_table(name, head):
            found[name] = False
    return found or dict(list(others.items())[:1])


def named(members: Collection[str], sheet: str | None) -> list[str]:
    """Return the members that --sheet names, with or without their folder. No name means all."""
    if sheet is None or sheet in members:
        return [sheet] if sheet else list(members)
    wanted = sheet.casefold()
    return [name for name in members if wanted in (name.casefold(), Path(name).name.casefold())]


def zarr_root(archive: zipfile.ZipFile) -> PurePosixPath | None:
    marks = (path for path in map(PurePosixPath, archive.namelist()) if path.name in ZARR_MARKS)
    return min((path.parent for path in marks), key=lambda path: len(path.parts), default=None)


def zip_holds_grid(path: Path, sheet: str | None) -> bool:
    with suppress(*FAULTS), zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return False
        if zarr_root(archive):
            return True
        members = data_members(archive)
        return any(map(members.get, named(archive.namelist(), sheet) or members))
    return False


def chosen_member(archive: zipfile.ZipFile, sheet: str | None, source: str) -> str:
    from trendtools.formats.tables.table import listing

    members = data_members(archive)
    if not any(members.values()):
        raise InputError(f"{source}: this zip file holds no netCDF file")
    found = named(members, sheet)
    if len(found) != 1:
        fault = f"there is no one {sheet!r} in it" if sheet else "it holds several files of data"
        raise InputError(f"{source}: {fault}; choose one with --sheet: {listing(list(members))}")
    return found[0]


def check_size(size: int, source: str) -> None:
    if size > (most := caps.MAX_FILE_BYTES.most):
        raise InputError(
            f"{source}: the limit on unpacked bytes (1 GiB) is {most:,}, and this needs more; "
            "unpack it first, since a plain netCDF file may be of any size"
        )


def copied(stream: IO[bytes] | gzip.GzipFile, source: str, stack: ExitStack) -> Path:
    """Write a stream to a temporary file, which lasts until `stack` closes."""
    with tempfile.NamedTemporaryFile(prefix="trendtools-", suffix=".nc", delete=False) as copy:
        stack.callback(Path(copy.name).unlink, missing_ok=True)
        while block := stream.read(BLOCK_BYTES):
            check_size(copy.tell() + len(block), source)
            copy.write(block)
    return Path(copy.name)


def gunzipped(path: Path, source: str, stack: ExitStack) -> Path:
    with gzip.open(path) as stream:
        return copied(stream, source, stack)


def unzipped(path: Path, sheet: str | None, source: str, stack: ExitStack) -> Path:
    """Unpack the chosen file of a zip file, or its zarr folder."""
    with zipfile.ZipFile(path) as archive:
        if root := zarr_root(archive):
            check_size(sum(member.file_size for member in archive.infolist()), source)
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="trendtools-"))
            archive.extractall(folder)
            # These are the parts of a name that zipfile keeps.
            return Path(folder, *(part for part in root.parts if part.strip("/") not in ("", "..")))
        member = archive.getinfo(chosen_member(archive, sheet, source))
        check_size(member.file_size, source)
        with archive.open(member) as stream:
            is_gzip = stream.read(len(GZIP)) == GZIP
        with archive.open(member) as stream:
            return copied(gzip.GzipFile(fileobj=stream) if is_gzip else stream, source, stack)


def unpacked(path: Path, head: bytes, sheet: str | None, source: str, stack: ExitStack) -> Path:
    """Return a temporary copy of what a gzip or zip file holds."""
    try:
        if head.startswith(GZIP):
            return gunzipped(path, source, stack)
        return unzipped(path, sheet, source, stack)
    except InputError:
        raise
    except FAULTS as error:
        if getattr(error, "errno", None) or isinstance(error, RuntimeError):
            raise InputError(f"{source}: cannot be unpacked ({error}); unpack it first") from None
        raise InputError(
            f"{source}: the file is damaged or cut short ({error}); fetch it again"
        ) from None
