"""Reading a variable's values, unpacked and with NaN where they are missing.

CF packs a value as (value - add_offset) / scale_factor, and marks missing ones by fill values or a
valid range. netCDF4 can undo this, but it passes over an attribute of another type than its
variable, such as a range in double precision, and knows no range in unpacked units. Both are
common, so every reader of this package comes here for its values.

CF stands for the Climate and Forecast conventions for netCDF files.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans
from trendtools.errors import InputError
from trendtools.formats.netcdf.damage import refusing_damage
from trendtools.formats.netcdf.variables import is_numeric, read_attributes
from trendtools.series.flags import DEFAULT_FILLS

RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")
# A float that was never written holds netCDF's default fill, which lies between these.
UNWRITTEN_LOW = 9.9e36
UNWRITTEN_HIGH = 1e37
LARGEST_SIGNED_BYTE = 127

Attributes = Mapping[str, Any]


class ValidRange(NamedTuple):
    """The lowest and the highest valid value, as numpy numbers of their stated type, or None."""

    low: Any
    high: Any


def parse_attribute(attributes: Attributes, name: str) -> NDArray[Any]:
    """Return an attribute's numbers, also if they are written as text. There may be none."""
    entries = np.ravel(attributes.get(name, []))
    if entries.dtype.kind in "fiu":
        return entries
    try:
        text = " ".join(entries.astype(str))
        words = text.strip("[]() ").replace(",", " ").split()
        # Text that was copied from ncdump has an f after a float.
        return np.array([word.removesuffix("f") for word in words], float)
    except (ValueError, TypeError):
        return np.zeros(0)


def read_packing(attributes: Attributes, name: str) -> Any:
    """Return the scale factor or the offset, or None. Its precision decides that of the values."""
    if name not in attributes:
        return None
    entries = parse_attribute(attributes, name)
    if len(entries) != 1 or not np.isfinite(entries[0]):
        raise InputError(f"its {name} is not a number; mend it, as with ncatted")
    return entries[0] if entries.dtype.kind == "f" else np.float64(entries[0])


def read_valid_range(attributes: Attributes) -> ValidRange:
    """Return the valid range. `valid_min` and `valid_max` overrule the ends of `valid_range`."""
    low = high = None
    ends = parse_attribute(attributes, "valid_range")
    if len(ends) == 2:
        low, high = sorted(ends)
    minimum = parse_attribute(attributes, "valid_min")
    if len(minimum):
        low = minimum[0]
    maximum = parse_attribute(attributes, "valid_max")
    if len(maximum):
        high = maximum[0]
    return ValidRange(low, high)


def is_unsigned(dtype: np.dtype[Any], attributes: Attributes) -> bool:
    """Return whether signed integers stand for unsigned ones, which netCDF-3 lacks.

    The attribute `_Unsigned` says so, and for bytes so does a range such as 0 to 255.
    """
    if dtype.kind != "i":
        return False
    if "true" in str(attributes.get("_Unsigned")).lower():
        return True
    low, high = read_valid_range(attributes)
    exceeds_signed = isinstance(high, np.integer) and high > LARGEST_SIGNED_BYTE
    return bool(dtype.itemsize == 1 and low == 0 and exceeds_signed)


def convert_like_stored(number: Any, file_type: np.dtype[Any], stored: NDArray[Any]) -> Any:
    """Return a fill value or an end of the range, in a type that compares rightly with `stored`.

    `file_type` differs from the type of `stored` where the integers are taken as unsigned.
    """
    if file_type.kind == "f":
        return file_type.type(number)
    if number.dtype == file_type:
        return number.astype(stored.dtype)
    return number


def mark_fills(stored: NDArray[Any], file_type: np.dtype[Any], attributes: Attributes) -> Booleans:
    """Return where the stored values are a fill value, or were never written."""
    fills = [*parse_attribute(attributes, "_FillValue")]
    fills.extend(parse_attribute(attributes, "missing_value"))
    # The defaults are listed by codes such as "i2", without the mark for the order of bytes.
    default = DEFAULT_FILLS.get(file_type.str[1:])
    if default and "_FillValue" not in attributes:
        fills.append(file_type.type(default))
    missing = np.zeros(stored.shape, bool)
    # One quick pass usually shows that there is no unwritten value to look for.
    if file_type.kind == "f" and np.fmax.reduce(stored, None, initial=0) > UNWRITTEN_LOW:
        missing |= (stored > UNWRITTEN_LOW) & (stored < UNWRITTEN_HIGH)
    for fill in {convert_like_stored(fill, file_type, stored) for fill in fills}:
        missing |= stored == fill
    return missing


def unpack_values(
    stored: NDArray[Any], attributes: Attributes, codes: Sequence[float] = ()
) -> NDArray[np.floating[Any]]:
    """Unpack stored values, with NaN where missing, in single precision if that is exact.

    `codes` are further missing values, in unpacked units.
    """
    file_type = stored.dtype.newbyteorder("=")
    stored = stored.astype(file_type, copy=False)
    if is_unsigned(file_type, attributes):
        stored = stored.view(f"u{file_type.itemsize}")
    scale = read_packing(attributes, "scale_factor")
    offset = read_packing(attributes, "add_offset")
    # Fill values may overflow when they are scaled, which does no harm.
    with np.errstate(all="ignore"):
        values = stored
        if scale is not None:
            values = values * scale
        if offset is not None:
            values = values + offset
        values = np.asarray(values)
        is_packed = file_type.kind != "f" and values.dtype.kind == "f"
        if values.dtype != np.float32:
            values = values.astype(float, copy=False)

        missing = mark_fills(stored, file_type, attributes)
        # Packing has rounded every value to a whole step, so unpacked ones are only this exact.
        half_step = 0.0
        if is_packed:
            half_step = abs(1 if scale is None else scale) / 2
        for code in map(values.dtype.type, codes):
            if half_step:
                missing |= np.abs(values - code) < half_step
            else:
                missing |= values == code

        # A range of floats for packed integers is in unpacked units, as in NCEP's reanalysis.
        low, high = read_valid_range(attributes)
        if is_packed and isinstance(low, np.floating):
            missing |= values < low - half_step
        elif low is not None:
            missing |= stored < convert_like_stored(low, file_type, stored)
        if is_packed and isinstance(high, np.floating):
            missing |= values > high + half_step
        elif high is not None:
            missing |= stored > convert_like_stored(high, file_type, stored)
    return np.where(missing, np.nan, values) if missing.any() else values


def read_numbers(
    variable: Any, part: Any = ..., codes: Sequence[float] = (), *, ignore_range: bool = False
) -> NDArray[np.floating[Any]]:
    """Read and unpack a `part` of a variable, which is any index of numpy.

    The valid range is always ignored for an axis, which may have no missing values.
    """
    attributes = read_attributes(variable)
    if ignore_range or variable.dimensions == (variable.name,):
        for name in RANGE_ATTRIBUTES:
            attributes.pop(name, None)
    stored = read_stored(variable, part)
    try:
        return unpack_values(stored, attributes, codes)
    except InputError as error:
        raise InputError(f"{variable.name} cannot be read: {error}") from None


def read_stored(variable: Any, part: Any = ...) -> NDArray[Any]:
    """Read a variable's values as they are stored. Raises InputError if they are damaged."""
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    with refusing_damage(variable.name):
        return np.asarray(variable[part])


def read_labels(variable: Any) -> NDArray[np.str_]:
    """Read a variable as text: names without padding, and numbers in their shortest form."""
    if is_numeric(variable):
        if {"scale_factor", "add_offset"} & set(variable.ncattrs()):
            return read_numbers(variable).astype(str)
        # The stored type is kept, so that a station's number gets no decimal point.
        return read_stored(variable).astype(str)
    stored = read_stored(variable)
    if stored.dtype.kind == "S":
        # The last dimension runs over the letters of each name.
        letters = np.atleast_1d(stored)
        shape = letters.shape[:-1]
        names = [decode_name(letters[index].tobytes()) for index in np.ndindex(shape)]
        stored = np.array(names, str).reshape(shape)
    return np.char.strip(stored.astype(str), " \0")


def decode_name(letters: bytes) -> str:
    """Decode a name up to its first zero byte, after which C programs leave garbage."""
    name, _, _garbage = letters.partition(b"\0")
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("latin-1")


def align_axes(
    array: NDArray[Any], dimensions: Sequence[str], target: Sequence[str]
) -> NDArray[Any]:
    """Put an array's `dimensions` in the order of `target`, with length 1 for those it lacks."""
    order = [dimensions.index(name) for name in target if name in dimensions]
    lacking = [axis for axis, name in enumerate(target) if name not in dimensions]
    return np.expand_dims(np.transpose(array, order), lacking)
