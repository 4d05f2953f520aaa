"""Recognising and opening netCDF or zarr, in the form in which it was downloaded.

The commands ask `is_netcdf` about every input file, so this module loads the libraries and the
code for archives only when they are needed. `source` is a file's name in messages.
"""

import io
import mmap
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from trendtools.errors import InputError
from trendtools.formats import system
from trendtools.formats.decoding import GZIP, ZIP
from trendtools.formats.netcdf import signatures
from trendtools.formats.netcdf.damage import DAMAGE, check_whole, explain_damage
from trendtools.formats.netcdf.signatures import HEAD_BYTES


def is_netcdf(path: Path, sheet: str | None = None) -> bool:
    """Return whether a path is for `open_dataset`, which reads it or says why it cannot.

    That is netCDF, zarr, GRIB or GeoTIFF, also in a gzip or zip file. `sheet` names a zip's member.
    """
    try:
        if not path.is_file():
            return signatures.is_zarr(path)
        head = read_head(path)
    except (OSError, ValueError):
        return False
    if head.startswith((GZIP, ZIP)):
        from trendtools.formats.netcdf import archives

        if head.startswith(ZIP) and archives.zip_holds_grid(path, sheet):
            return True
        head = archives.decompress_head(head)
    return signatures.is_gridded(head) or signatures.has_ending(path.name)


def read_head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(HEAD_BYTES)


def open_with_library(path: Path, mode: Literal["r", "w"] = "r") -> Any:
    """Open a file with netCDF4, which on Windows understands only paths in ASCII."""
    import netCDF4

    path = path.resolve()
    if not system.WINDOWS or str(path).isascii():
        return netCDF4.Dataset(path, mode)
    if mode == "r":
        # Python opens the file, and the library sees only its bytes.
        with path.open("rb") as stream:
            content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        return netCDF4.Dataset("memory", memory=content)
    # What we write has a temporary name in ASCII, so it can be opened from inside its folder.
    working_folder = Path.cwd()
    os.chdir(path.parent)
    try:
        return netCDF4.Dataset(path.name, mode)
    finally:
        os.chdir(working_folder)


@contextmanager
def open_dataset(origin: Path | bytes, source: str, sheet: str | None = None) -> Iterator[Any]:
    """Open netCDF or zarr, as it was downloaded. `sheet` names a member of a zip file."""
    with ExitStack() as stack:
        if isinstance(origin, bytes):
            yield stack.enter_context(open_netcdf(origin, source, was_packed=False))
            return
        path = unpack_if_packed(origin, sheet, source, stack)
        if signatures.is_zarr(path):
            from trendtools.formats.netcdf.zarr_folders import open_zarr

            yield open_zarr(path, source)
            return
        is_copy = path is not origin
        dataset = stack.enter_context(open_netcdf(path, source, was_packed=is_copy))
        if is_copy:
            # An open file needs no name, except on Windows. So a killed run leaves no copy.
            with suppress(OSError):
                path.unlink()
        yield dataset


def unpack_if_packed(path: Path, sheet: str | None, source: str, stack: ExitStack) -> Path:
    """Return a temporary copy of what a gzip or zip file holds, or else the same path."""
    try:
        head = read_head(path)
    except (OSError, ValueError):
        # This is a zarr folder, or else `open_netcdf` will report the fault.
        return path
    if not head.startswith((GZIP, ZIP)):
        return path
    from trendtools.formats.netcdf import archives

    return archives.unpack(path, head, sheet, source, stack)


def open_netcdf(origin: Path | bytes, source: str, was_packed: bool) -> Any:
    """Open a plain netCDF file that is whole, or refuse it. `was_packed` only words the advice."""
    try:
        stream = io.BytesIO(origin) if isinstance(origin, bytes) else origin.open("rb")
        with stream:
            signatures.refuse_other_format(stream.read(HEAD_BYTES), source, was_packed)
            check_whole(stream)
        import netCDF4

        if isinstance(origin, bytes):
            return netCDF4.Dataset("memory", memory=origin)
        return open_with_library(origin)
    except InputError:
        raise
    except ImportError:
        raise InputError(
            f"{source}: netCDF needs the 'grid' extra: pip install xarray netCDF4"
        ) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    except DAMAGE as error:
        raise InputError(f"{source}: {explain_damage(error)}") from None
