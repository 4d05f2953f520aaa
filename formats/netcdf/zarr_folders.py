"""A zarr folder, shown through the part of netCDF4's interface that the readers use.

`files.open_dataset` calls `open_zarr`, and the rest of the package then treats the folder as a
netCDF file. That is why methods here have netCDF4's names, such as `ncattrs` and `get_dims`. Both
versions 2 and 3 of the format are read, as xarray writes them.

CF stands for the Climate and Forecast conventions for netCDF files.
"""

import base64
import json
import math
import struct
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.errors import InputError
from trendtools.formats.netcdf.zarr_chunks import read_chunks

# Version 2 has no names for dimensions, so xarray keeps them in this attribute.
DIMENSIONS_ATTRIBUTE = "_ARRAY_DIMENSIONS"
# JSON keeps no types, and these attributes have that of their variable in netCDF.
TYPED = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")


class AttributeHolder:
    """What groups and variables share: attributes that are read as in netCDF4."""

    attributes: dict[str, Any]

    def ncattrs(self) -> list[str]:
        return list(self.attributes)

    def getncattr(self, name: str) -> Any:
        return self.attributes[name]


class ZarrDimension(NamedTuple):
    """A dimension, with the group that it belongs to."""

    name: str
    owner: "ZarrGroup"

    def group(self) -> "ZarrGroup":
        return self.owner


class ZarrGroup(AttributeHolder):
    """A zarr group that stands for a group of netCDF4. Arrays with unnamed axes are left out."""

    def __init__(
        self, stored: Any, folder: Path, path: str = "/", parent: "ZarrGroup | None" = None
    ) -> None:
        self.folder = folder
        self.path = path
        self.parent = parent
        self.attributes = convert_attributes(stored)
        self.variables = {
            name: ZarrVariable(name, array, self)
            for name, array in sorted(stored.arrays())
            if len(read_dimensions(array)) == array.ndim
        }
        # Readers only ask a dimension for its length, so a range can stand for it.
        self.dimensions: dict[str, range] = {}
        for variable in self.variables.values():
            for name, size in zip(variable.dimensions, variable.shape):
                dimension = self.dimensions.setdefault(name, range(size))
                if len(dimension) != size:
                    raise ValueError(f"its arrays differ in the length of {name}")
        self.groups = {
            name: ZarrGroup(inner, folder / name, f"{path.rstrip('/')}/{name}", self)
            for name, inner in sorted(stored.groups())
        }

    def find_owner(self, dimension: str) -> "ZarrGroup":
        """Return the outermost group that has this dimension with the same length."""
        owner = self
        outer = self.parent
        while outer is not None:
            if outer.dimensions.get(dimension) == self.dimensions[dimension]:
                owner = outer
            outer = outer.parent
        return owner


class ZarrVariable(AttributeHolder):
    """A zarr array that stands for a variable of netCDF4. Dates are shown as CF's numbers."""

    def __init__(self, name: str, array: Any, owner: ZarrGroup) -> None:
        self.name = name
        self.array = array
        self.owner = owner
        self.dimensions = read_dimensions(array)
        self.shape = tuple(array.shape)
        self.ndim = len(self.shape)
        self.size = math.prod(self.shape)
        self.chunks = read_chunks(owner.folder / name, read_version(array))
        self.dtype = self.datatype = choose_netcdf_type(array.dtype)
        self.attributes = convert_attributes(array)
        declared_fill = self.attributes.pop("_FillValue", None)
        if array.dtype.kind == "M":
            self.attributes["units"] = "seconds since 1970-01-01"
            self.attributes["calendar"] = "proleptic_gregorian"
        elif array.dtype.kind in "fiu":
            fill = self.find_fill_value(declared_fill)
            if fill is not None:
                self.attributes["_FillValue"] = fill
            for key in TYPED:
                if key in self.attributes:
                    self.attributes[key] = cast_attribute(self.attributes[key], self.dtype)

    def find_fill_value(self, declared: Any) -> Any:
        """Return the value that means missing, or None. `declared` is the attribute _FillValue."""
        if isinstance(declared, str) and declared.endswith("="):
            # In version 3, xarray writes a float as its eight bytes in base64.
            (fill,) = struct.unpack("<d", base64.b64decode(declared))
            return fill
        if declared is None and not self.has_default_fill:
            return self.array.fill_value
        return declared

    @property
    def has_default_fill(self) -> bool:
        """Whether the fill value is the 0 that zarr gives when the writer names none."""
        # In packed data of version 2, a fill value of 0 is taken to be deliberate.
        is_meant = read_version(self.array) == 2 and "scale_factor" in self.attributes
        return bool(self.array.fill_value == 0) and not is_meant

    def fill_warnings(self) -> list[str]:
        """Return warnings of values that may be missing, though they are read as numbers."""
        fill = self.array.fill_value or 0
        if np.isnan(fill) or self.attributes.get("_FillValue") == fill:
            return []
        if self.array.nchunks_initialized < self.array.nchunks:
            advice = "check that the download is complete"
            return [f"some chunks of {self.name} are absent, so they hold {fill:g}; {advice}"]
        if read_version(self.array) == 2 and self.has_default_fill:
            advice = "if it means missing, give --missing 0"
            return [f"the fill value of {self.name} is 0, which counts as a reading; {advice}"]
        return []

    def __getitem__(self, part: Any) -> NDArray[Any]:
        """Read a part of the array, in the type that netCDF4 would give."""
        self.chunks.check(part, is_coordinate=self.dimensions == (self.name,))
        try:
            stored = np.asarray(self.array[part])
        except Exception as error:  # Each codec has errors of its own.
            raise RuntimeError(str(error) or type(error).__name__) from None
        if stored.dtype.kind == "M":
            since = stored.astype("datetime64[us]") - np.datetime64(0, "us")
            return np.asarray(since / np.timedelta64(1, "s"))
        if self.dtype is str:
            if stored.dtype.kind == "S":
                stored = np.char.decode(stored, errors="replace")
            return stored.astype(object)
        return stored.astype(self.dtype, copy=False)

    def group(self) -> ZarrGroup:
        return self.owner

    def get_dims(self) -> list[ZarrDimension]:
        return [ZarrDimension(name, self.owner.find_owner(name)) for name in self.dimensions]

    def chunking(self) -> list[int]:
        return list(self.array.chunks)

    def ignore(self, _: object) -> None:
        """Do nothing, in place of netCDF4's settings: zarr neither converts nor caches values."""

    set_auto_maskandscale = set_auto_chartostring = set_var_chunk_cache = ignore


def read_version(array: Any) -> int:
    """Return the version of an array's format. The older library knows only version 2."""
    return int(array.metadata.zarr_format) if hasattr(array, "metadata") else 2


def read_dimensions(array: Any) -> tuple[str, ...]:
    """Return the names of an array's dimensions, without those that have none."""
    names = None
    if read_version(array) > 2:
        names = array.metadata.dimension_names
    if not names:
        names = array.attrs.get(DIMENSIONS_ATTRIBUTE, ())
    return tuple(name for name in names if name)


def choose_netcdf_type(dtype: np.dtype[Any]) -> Any:
    """Return the nearest type that netCDF has. It lacks half precision, booleans and dates."""
    is_text = dtype.kind in "OUT" or (dtype.kind == "S" and dtype.itemsize > 1)
    if is_text:
        return str
    if dtype.kind == "f" and dtype.itemsize < 4:
        return np.dtype("f4")
    if dtype.kind == "b":
        return np.dtype("i1")
    if dtype.kind == "M":
        return np.dtype("f8")
    return np.dtype(dtype)


def fits_netcdf(value: object) -> bool:
    """Return whether a value from JSON is all text or all numbers, as netCDF's attributes are."""
    types = set(map(type, value)) if isinstance(value, list) else {type(value)}
    return types == {str} or bool(types and types <= {int, float})


def convert_attributes(stored: Any) -> dict[str, Any]:
    """Return the attributes of an array or group, with text for those that netCDF cannot hold."""
    attributes = {}
    for name, value in stored.attrs.items():
        # These are the bookkeeping of xarray and of the netCDF library.
        is_internal = name == DIMENSIONS_ATTRIBUTE or name.lower().startswith("_nc")
        if value is not None and not is_internal:
            attributes[name] = value if fits_netcdf(value) else json.dumps(value)
    return attributes


def cast_attribute(value: Any, dtype: np.dtype[Any]) -> Any:
    """Return an attribute in its variable's type. A range of floats for integers stays as it is."""
    given = np.asarray(value)
    with np.errstate(all="ignore"):
        are_exact_integers = given.dtype.kind in "iu" and (given.astype(dtype) == given).all()
        are_both_floats = given.dtype.kind == dtype.kind == "f"
        if are_exact_integers or are_both_floats:
            # The empty index turns an array of no dimensions into a single number.
            return given.astype(dtype)[()]
    return value


def open_zarr(path: Path, source: str) -> ZarrGroup:
    """Open a zarr folder and return its outermost group, or refuse it with the reason."""
    try:
        import zarr
    except ImportError:
        raise InputError(f"{source}: zarr needs the 'grid' extra: pip install zarr") from None
    is_old_library = zarr.__version__.startswith("2.")
    if is_old_library and (path / "zarr.json").exists():
        raise InputError(f"{source}: version 3 of this format needs zarr 3, and so Python 3.11")
    if (path / ".zarray").exists():
        raise InputError(f"{source}: this is one array of a zarr folder; name the folder above it")
    # Consolidated metadata is a copy, which may be older than the arrays.
    keywords: dict[str, Any] = {} if is_old_library else {"use_consolidated": False}
    try:
        with warnings.catch_warnings():
            # zarr warns of stray files and of codecs outside the standard, which do no harm.
            warnings.simplefilter("ignore")
            folder = path.resolve()
            stored = zarr.open_group(str(folder), mode="r", **keywords)
            root = ZarrGroup(stored, folder)
    except Exception as error:  # zarr passes on whatever its layers raise.
        raise InputError(f"{source}: the zarr folder cannot be read ({error})") from None
    if not (root.variables or root.groups):
        raise InputError(f"{source}: no array of this zarr folder has names for its dimensions")
    return root
