"""Opening a netCDF file that is whole, and finding its variables."""

import errno
import io
import math
import mmap
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Literal

from trendtools.errors import InputError
from trendtools.formats import system
from trendtools.formats.decoding import GZIP, ZIP
from trendtools.formats.netcdf import signatures
from trendtools.formats.netcdf.signatures import CLASSIC, HEAD_BYTES
from trendtools.formats.netcdf.signatures import MAGIC as MAGIC

# Of the types of the classic formats, from 1.
TYPE_BYTES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)
# The attributes by which a variable names others that only describe it.
REFERENCES = ("coordinates", "bounds", "climatology", "grid_mapping", "cell_measures")
# netCDF4 reports damage as any of these, by the part of the file that it was reading.
DAMAGE = (OSError, EOFError, LookupError, ValueError, OverflowError, RuntimeError, AttributeError)


def is_netcdf(path: Path, sheet: str | None = None) -> bool:
    """Return whether a path is for `open_dataset`, which reads it or says why it cannot.

    That is netCDF, zarr, GRIB or GeoTIFF, also in a gzip or zip file. `sheet` names a zip's member.
    """
    try:
        if not path.is_file():
            return signatures.is_zarr(path)
        head = head_of(path)
    except (OSError, ValueError):
        return False
    if head.startswith((GZIP, ZIP)):
        from trendtools.formats.netcdf import archives

        if head.startswith(ZIP) and archives.zip_holds_grid(path, sheet):
            return True
        head = archives.inner_head(head)
    return signatures.is_gridded(head) or signatures.has_ending(path.name)


def head_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(HEAD_BYTES)


def classic_length(stream: IO[bytes]) -> int:
    """Return the bytes that the header promises.

    The library reads zeros where a file stops short.
    """
    version = stream.read(4)[3]
    wide = 8 if version == 5 else 4

    def number(size: int = wide) -> int:
        if len(data := stream.read(size)) < size:
            raise EOFError
        return int.from_bytes(data, "big")

    def skip(size: int) -> None:
        stream.seek(size + -size % 4, io.SEEK_CUR)

    def entries() -> Iterator[None]:
        number(4)
        for _ in range(number()):
            skip(number())
            yield

    def skip_attributes() -> None:
        for _ in entries():
            skip(TYPE_BYTES[number(4)] * number())

    records = number()
    lengths = [number() for _ in entries()]
    skip_attributes()
    end = 0
    growing = []
    for _ in entries():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = TYPE_BYTES[number(4)] * math.prod(filter(None, shape))
        number()
        begin = number(4 if version == 1 else 8)
        if shape[:1] == [0]:
            growing.append((begin, size))
        else:
            end = max(end, begin + size)
    is_streamed = records == 256**wide - 1
    if growing and records and not is_streamed:
        # The only variable of a record is not padded.
        stride = sum(size + -size % 4 * (len(growing) > 1) for _, size in growing)
        end = max(end, *(begin + (records - 1) * stride + size for begin, size in growing))
    return end


def check_whole(stream: IO[bytes]) -> None:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    if stream.read(4) in CLASSIC:
        stream.seek(0)
        if (promised := classic_length(stream)) > size:
            raise EOFError(f"it has {size:,} of {promised:,} bytes")


def library_file(path: Path, mode: Literal["r", "w"] = "r") -> Any:
    """Open a file with netCDF4, which on Windows understands only paths in ASCII."""
    import netCDF4

    path = path.resolve()
    if not system.WINDOWS or str(path).isascii():
        return netCDF4.Dataset(path, mode)
    if mode == "r":
        with path.open("rb") as stream:
            content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        return netCDF4.Dataset("memory", memory=content)
    # What we write has a temporary name, which is in ASCII.
    before = Path.cwd()
    os.chdir(path.parent)
    try:
        return netCDF4.Dataset(path.name, mode)
    finally:
        os.chdir(before)


@contextmanager
def open_dataset(origin: Path | bytes, source: str, sheet: str | None = None) -> Iterator[Any]:
    """Open netCDF or zarr, as it was downloaded. `sheet` names a member of a zip file."""
    with ExitStack() as stack:
        plain = origin if isinstance(origin, bytes) else unpacked(origin, sheet, source, stack)
        if isinstance(plain, Path) and signatures.is_zarr(plain):
            from trendtools.formats.netcdf.zarr_folders import open_zarr

            yield open_zarr(plain, source)
            return
        dataset = stack.enter_context(open_netcdf(plain, source, is_packed=plain is not origin))
        if isinstance(plain, Path) and plain is not origin:
            # An open file needs no name, except on Windows. So a killed run leaves no copy.
            with suppress(OSError):
                plain.unlink()
        yield dataset


def unpacked(path: Path, sheet: str | None, source: str, stack: ExitStack) -> Path:
    """Return a temporary copy of what a gzip or zip file holds, or else the same path."""
    try:
        head = head_of(path)
    except (OSError, ValueError):
        return path
    if not head.startswith((GZIP, ZIP)):
        return path
    from trendtools.formats.netcdf import archives

    return archives.unpacked(path, head, sheet, source, stack)


def open_netcdf(origin: Path | bytes, source: str, is_packed: bool) -> Any:
    try:
        with io.BytesIO(origin) if isinstance(origin, bytes) else origin.open("rb") as stream:
            signatures.refuse_other_format(stream.read(HEAD_BYTES), source, is_packed)
            check_whole(stream)
        import netCDF4

        if isinstance(origin, bytes):
            return netCDF4.Dataset("memory", memory=origin)
        return library_file(origin)
    except InputError:
        raise
    except ImportError:
        raise InputError(
            f"{source}: netCDF needs the 'grid' extra: pip install xarray netCDF4"
        ) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    except DAMAGE as error:
        raise damaged(source, error) from None


def damaged(source: str, error: Exception) -> InputError:
    return InputError(f"{source}: {explain_damage(error)}")


def explain_damage(error: Exception, where: str = "") -> str:
    if getattr(error, "errno", None) == errno.EMFILE:
        return "too many files are open; join some, as with cdo mergetime"
    reason = getattr(error, "strerror", None) or str(error) or "its header is incomplete"
    if where:
        reason = f"{where}: {reason}"
    return f"the file is damaged or cut short ({reason}); fetch it again"


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Turn a library's failure to read a part of an open file into a refusal."""
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(explain_damage(error, what)) from None


def text_of(owner: Any, attribute: str) -> str:
    with reading("an attribute"):
        if attribute not in owner.ncattrs():
            return ""
        return str(owner.getncattr(attribute)).strip()


def attributes_of(owner: Any) -> dict[str, Any]:
    with reading("an attribute"):
        return {name: owner.getncattr(name) for name in owner.ncattrs()}


def every_variable(group: Any, prefix: str = "") -> dict[str, Any]:
    """Return all variables by their path, such as "Grid/precipitation"."""
    found = {prefix + name: variable for name, variable in group.variables.items()}
    for name, inner in group.groups.items():
        found |= every_variable(inner, f"{prefix}{name}/")
    return found


def in_scope(variable: Any) -> dict[str, Any]:
    """Return the variables of this group and the outer ones, and any named coordinates."""
    group = variable.group()
    found = dict(group.variables)
    while group.parent is not None:
        group = group.parent
        found = dict(group.variables) | found
    if not group.groups:
        return found
    every = every_variable(group, "/")
    axes = axes_of(variable)
    listed = " ".join(text_of(variable, name) for name in REFERENCES).split()
    for path, other in every.items():
        is_wanted = other.name in (*variable.dimensions, *named_by(variable, *REFERENCES))
        if is_wanted and (path in listed or other.name not in found) and axes_of(other) <= axes:
            beside = other.group().variables
            found |= {name: beside[name] for name in named_by(other, "bounds") if name in beside}
            found[other.name] = other
    return found


def axes_of(variable: Any) -> set[tuple[str, str]]:
    """Return a variable's axes with their groups, since one name may occur in several."""
    own = variable.get_dims()[: len(own_dimensions(variable))]
    return {(dimension.group().path, dimension.name) for dimension in own}


def named_by(variable: Any, *attributes: str) -> list[str]:
    names = (word for name in attributes for word in text_of(variable, name).split())
    return [name.rstrip(":").rpartition("/")[2] for name in names]


def is_numeric(variable: Any) -> bool:
    is_ragged = type(variable.datatype).__name__ == "VLType"
    return getattr(variable.dtype, "kind", "O") in "fiu" and not is_ragged


def own_dimensions(variable: Any) -> tuple[str, ...]:
    """Return a variable's dimensions, without the one along which text is spelt."""
    is_spelt = getattr(variable.dtype, "kind", "O") == "S"
    return tuple(variable.dimensions[:-1] if is_spelt else variable.dimensions)
