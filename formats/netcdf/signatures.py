"""Telling netCDF, zarr, GRIB and GeoTIFF by their first bytes and their names.

`files.py` and `archives.py` pass the `head` of a file, which is its first HEAD_BYTES. GRIB and
GeoTIFF cannot be read, and are recognised only so that the refusal can say how to convert them.
"""

import re
from pathlib import Path

from trendtools.errors import InputError
from trendtools.formats.system import quote_for_shell

# The three versions of netCDF-3 begin like this. netCDF-4 is stored as HDF5.
CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
MAGIC = (*CLASSIC, b"\x89HDF")
ENDINGS = (".nc", ".nc4", ".cdf")
# A folder is zarr if it holds one of these files.
ZARR_MARKS = (".zgroup", ".zmetadata", ".zarray", "zarr.json")
# TIFF and BigTIFF begin like this, in either order of bytes.
TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
HEAD_BYTES = 4096
# A bulletin's heading of up to this many bytes may stand before a GRIB message.
MAX_GRIB_OFFSET = 200


def has_ending(name: str) -> bool:
    """Return whether a file is named like netCDF, also if it is gzipped."""
    return name.lower().removesuffix(".gz").endswith(ENDINGS)


def is_zarr(path: Path) -> bool:
    return path.is_dir() and any((path / name).is_file() for name in ZARR_MARKS)


def is_grib(head: bytes) -> bool:
    """Return whether a file has the word GRIB near its start, with a known edition after it."""
    start = head.find(b"GRIB", 0, MAX_GRIB_OFFSET)
    if start < 0:
        return False
    edition = head[start + 7 : start + 8]
    return edition in (b"\x01", b"\x02")


def is_gridded(head: bytes) -> bool:
    """Return whether a file begins like netCDF, GeoTIFF or GRIB."""
    return head.startswith((*MAGIC, *TIFF)) or is_grib(head)


def refuse_other_format(head: bytes, source: str, was_packed: bool) -> None:
    """Refuse what is not netCDF. For GRIB and GeoTIFF, give the command that converts them."""
    if head.startswith(MAGIC):
        return
    if head.startswith(TIFF):
        kind = "GeoTIFF"
        ending = ".tif"
        command = "gdal_translate -of netCDF"
    elif is_grib(head):
        kind = "GRIB"
        ending = ".grib"
        command = "cdo -f nc copy"
    else:
        raise InputError(f"{source}: this is no netCDF file; a download may have failed")
    input_name = source
    first_step = ""
    if was_packed:
        input_name = f"FILE{ending}"
        first_step = "unpack it and "
    stem = re.sub(r"\.\w+$", "", input_name)
    # The command must not overwrite an input that is wrongly named like netCDF.
    output_name = f"{stem}-converted.nc" if has_ending(input_name) else f"{stem}.nc"
    quoted_input = quote_for_shell(input_name)
    quoted_output = quote_for_shell(output_name)
    raise InputError(
        f"{source}: this is {kind}, which cannot be read; {first_step}"
        f"convert it to netCDF with `{command} {quoted_input} {quoted_output}`"
    )
