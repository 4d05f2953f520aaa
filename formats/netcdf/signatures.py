"""Telling netCDF, zarr, GRIB and GeoTIFF by their first bytes and their names."""

import re
from pathlib import Path

from trendtools.errors import InputError
from trendtools.formats.system import quoted

CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
MAGIC = (*CLASSIC, b"\x89HDF")
ENDINGS = (".nc", ".nc4", ".cdf")
ZARR_MARKS = (".zgroup", ".zmetadata", ".zarray", "zarr.json")
TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
HEAD_BYTES = 4096


def has_ending(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(ENDINGS)


def is_zarr(path: Path) -> bool:
    return path.is_dir() and any((path / name).is_file() for name in ZARR_MARKS)


def is_grib(head: bytes) -> bool:
    """The eighth byte is the edition. A bulletin's heading may stand before the message."""
    start = head.find(b"GRIB", 0, 200)
    return start >= 0 and head[start + 7 : start + 8] in (b"\x01", b"\x02")


def is_gridded(head: bytes) -> bool:
    return head.startswith((*MAGIC, *TIFF)) or is_grib(head)


def refuse_other_format(head: bytes, source: str, is_packed: bool) -> None:
    """Refuse what is not netCDF. For GRIB and GeoTIFF, give the command that converts them."""
    if head.startswith(MAGIC):
        return
    if head.startswith(TIFF):
        kind, ending, command = "GeoTIFF", ".tif", "gdal_translate -of netCDF"
    elif is_grib(head):
        kind, ending, command = "GRIB", ".grib", "cdo -f nc copy"
    else:
        raise InputError(f"{source}: this is no netCDF file; a download may have failed")
    given = f"FILE{ending}" if is_packed else source
    stem = re.sub(r"\.\w+$", "", given)
    wanted = f"{stem}-converted.nc" if has_ending(given) else f"{stem}.nc"
    raise InputError(
        f"{source}: this is {kind}, which cannot be read; {'unpack it and ' * is_packed}"
        f"convert it to netCDF with `{command} {quoted(given)} {quoted(wanted)}`"
    )
