"""A zarr folder, shown through the part of netCDF4's interface that the readers use."""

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

DIMENSIONS = "_ARRAY_DIMENSIONS"
# JSON keeps no types, and these attributes have that of their variable in netCDF.
TYPED = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")


class Described:
    attributes: dict[str, Any]

    def ncattrs(self) -> list[str]:
        return list(self.attributes)

    def getncattr(self, name: str) -> Any:
        return self.attributes[name]


class Dimension(NamedTuple):
    name: str
    owner: "ZarrGroup"

    def group(self) -> "ZarrGroup":
        return self.owner


class ZarrGroup(Described):
    def __init__(
        self, stored: Any, folder: Path, path: str = "/", parent: "ZarrGroup | None" = None
    ) -> None:
        self.folder = folder
        self.path = path
        self.parent = parent
        self.attributes = attributes_of(stored)
        self.variables = {
            name: ZarrVariable(name, array, self)
            for name, array in sorted(stored.arrays())
            if len(dimensions_of(array)) == array.ndim
        }
        self.dimensions: dict[str, range] = {}
        for variable in self.variables.values():
            for name, size in zip(variable.dimensions, variable.shape):
                if len(self.dimensions.setdefault(name, range(size))) != size:
                    raise ValueError(f"its arrays differ in the length of {name}")
        self.groups = {
            name: ZarrGroup(inner, folder / name, f"{path.rstrip('/')}/{name}", self)
            for name, inner in sorted(stored.groups())
        }

    def owner_of(self, dimension: str) -> "ZarrGroup":
        """Return the outermost group that has this dimension with the same length."""
        owner = self
        outer = self.parent
        while outer is not None:
            if outer.dimensions.get(dimension) == self.dimensions[dimension]:
                owner = outer
            outer = outer.parent
        return owner


class ZarrVariable(Described):
    def __init__(self, name: str, array: Any, owner: ZarrGroup) -> None:
        self.name = name
        self.array = array
        self.owner = owner
        self.dimensions = dimensions_of(array)
        self.shape = tuple(array.shape)
        self.ndim = len(self.shape)
        self.size = math.prod(self.shape)
        self.chunks = read_chunks(owner.folder / name, version_of(array))
        self.dtype = self.datatype = netcdf_type(array.dtype)
        self.attributes = attributes_of(array)
        fill = self.attributes.pop("_FillValue", None)
        if array.dtype.kind == "M":
            self.attributes["units"] = "seconds since 1970-01-01"
            self.attributes["calendar"] = "proleptic_gregorian"
        elif array.dtype.kind in "fiu":
            if (fill := self.fill_value(fill)) is not None:
                self.attributes["_FillValue"] = fill
            for key in filter(self.attributes.__contains__, TYPED):
                self.attributes[key] = typed(self.attributes[key], self.dtype)

    def fill_value(self, declared: Any) -> Any:
        """Return the value that means missing, as xarray stores it in each version of zarr."""
        if isinstance(declared, str):
            is_encoded = declared.endswith("=")
            return struct.unpack("<d", base64.b64decode(declared))[0] if is_encoded else declared
        return self.array.fill_value if declared is None and not self.has_default_fill else declared

    @property
    def has_default_fill(self) -> bool:
        """Whether the fill value is the 0 that zarr gives when the writer names none."""
        is_meant = version_of(self.array) == 2 and "scale_factor" in self.attributes
        return bool(self.array.fill_value == 0) and not is_meant

    def doubts(self) -> list[str]:
        """Return warnings of values that may be missing, though they are read as numbers."""
        fill = self.array.fill_value or 0
        if np.isnan(fill) or self.attributes.get("_FillValue") == fill:
            return []
        if self.array.nchunks_initialized < self.array.nchunks:
            advice = "check that the download is complete"
            return [f"some chunks of {self.name} are absent, so they hold {fill:g}; {advice}"]
        if version_of(self.array) == 2 and self.has_default_fill:
            advice = "if it means missing, give --missing 0"
            return [f"the fill value of {self.name} is 0, which counts as a reading; {advice}"]
        return []

    def __getitem__(self, part: Any) -> NDArray[Any]:
        self.chunks.check(part, is_coordinate=self.dimensions == (self.name,))
        try:
            found = np.asarray(self.array[part])
        except Exception as error:  # Each codec has errors of its own.
            raise RuntimeError(str(error) or type(error).__name__) from None
        if found.dtype.kind == "M":
            since = found.astype("datetime64[us]") - np.datetime64(0, "us")
            return np.asarray(since / np.timedelta64(1, "s"))
        if self.dtype is str:
            is_bytes = found.dtype.kind == "S"
            return (np.char.decode(found, errors="replace") if is_bytes else found).astype(object)
        return found.astype(self.dtype, copy=False)

    def group(self) -> ZarrGroup:
        return self.owner

    def get_dims(self) -> list[Dimension]:
        return [Dimension(name, self.owner.owner_of(name)) for name in self.dimensions]

    def chunking(self) -> list[int]:
        return list(self.array.chunks)

    def ignore(self, _: object) -> None:
        """zarr neither converts nor caches values."""

    set_auto_maskandscale = set_auto_chartostring = set_var_chunk_cache = ignore


def version_of(array: Any) -> int:
    return int(array.metadata.zarr_format) if hasattr(array, "metadata") else 2


def dimensions_of(array: Any) -> tuple[str, ...]:
    named = array.metadata.dimension_names if version_of(array) > 2 else None
    return tuple(filter(None, named or array.attrs.get(DIMENSIONS, ())))


def netcdf_type(kind: np.dtype[Any]) -> Any:
    if kind.kind in "OUT" or (kind.kind == "S" and kind.itemsize > 1):
        return str
    if kind.kind == "f" and kind.itemsize < 4:
        return np.dtype("f4")
    return np.dtype({"b": "i1", "M": "f8"}.get(kind.kind, kind))


def attributes_of(stored: Any) -> dict[str, Any]:
    """Return the attributes, with text for those that netCDF could not hold."""

    def is_plain(value: Any) -> bool:
        kinds = set(map(type, value)) if isinstance(value, list) else {type(value)}
        return kinds == {str} or bool(kinds and kinds <= {int, float})

    return {
        name: value if is_plain(value) else json.dumps(value)
        for name, value in stored.attrs.items()
        if name != DIMENSIONS and value is not None and not name.lower().startswith("_nc")
    }


def typed(value: Any, kind: np.dtype[Any]) -> Any:
    """Return an attribute in its variable's type. A range of floats for integers stays as it is."""
    given = np.asarray(value)
    with np.errstate(all="ignore"):
        if given.dtype.kind in "iu" and (given.astype(kind) == given).all():
            return given.astype(kind)[()]
        return given.astype(kind)[()] if given.dtype.kind == kind.kind == "f" else value


def open_zarr(path: Path, source: str) -> ZarrGroup:
    try:
        import zarr
    except ImportError:
        raise InputError(f"{source}: zarr needs the 'grid' extra: pip install zarr") from None
    is_old = zarr.__version__.startswith("2.")
    if is_old and (path / "zarr.json").exists():
        raise InputError(f"{source}: version 3 of this format needs zarr 3, and so Python 3.11")
    if (path / ".zarray").exists():
        raise InputError(f"{source}: this is one array of a zarr folder; name the folder above it")
    # Consolidated metadata is a copy, which may be older than the arrays.
    keywords: dict[str, Any] = {} if is_old else {"use_consolidated": False}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about stray files, and codecs outside the standard
            root = ZarrGroup(
                zarr.open_group(str(path.resolve()), mode="r", **keywords), path.resolve()
            )
    except Exception as error:  # zarr passes on whatever its layers raise
        raise InputError(f"{source}: the zarr folder cannot be read ({error})") from None
    if not (root.variables or root.groups):
        raise InputError(f"{source}: no array of this zarr folder has names for its dimensions")
    return root
