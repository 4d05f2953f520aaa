"""Reading a variable's values, unpacked and with NaN where they are missing.

netCDF4 passes over an attribute of another type than its variable, such as a range in double
precision, and knows no range in unpacked units. Both are common.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.errors import InputError
from trendtools.formats.netcdf.files import attributes_of, is_numeric, reading
from trendtools.series.flags import DEFAULT_FILLS

VALID = ("valid_range", "valid_min", "valid_max")
# A float that was never written holds a number between these.
UNWRITTEN = (9.9e36, 1e37)

Attributes = Mapping[str, Any]


def stated(given: Attributes, name: str) -> NDArray[Any]:
    """Return an attribute's numbers, also if they are written as text."""
    found = np.ravel(given.get(name, []))
    if found.dtype.kind in "fiu":
        return found
    try:
        words = " ".join(found.astype(str)).strip("[]() ").replace(",", " ").split()
        return np.array([word.removesuffix("f") for word in words], float)
    except (ValueError, TypeError):
        return np.zeros(0)


def packing(given: Attributes, name: str) -> Any:
    if name not in given:
        return None
    found = stated(given, name)
    if len(found) != 1 or not np.isfinite(found[0]):
        raise InputError(f"its {name} is not a number; mend it, as with ncatted")
    return found[0] if found.dtype.kind == "f" else np.float64(found[0])


def valid_limits(given: Attributes) -> list[Any]:
    """Return the lowest and the highest, or None."""
    both = stated(given, "valid_range")
    ends = sorted(both) if len(both) == 2 else [None, None]
    return [next(iter(stated(given, name)), end) for name, end in zip(VALID[1:], ends)]


def is_unsigned(kind: np.dtype[Any], given: Attributes) -> bool:
    """Return whether integers are unsigned. In netCDF-3 a range of 0 to 255 also says so."""
    low, high = valid_limits(given)
    by_range = kind.itemsize == 1 and low == 0 and isinstance(high, np.integer) and high > 127
    return kind.kind == "i" and bool(by_range or "true" in str(given.get("_Unsigned")).lower())


def unpacked(
    stored: NDArray[Any], given: Attributes, codes: Sequence[float] = ()
) -> NDArray[np.floating[Any]]:
    """Unpack stored values, with NaN where missing, in single precision if that is exact.

    `codes` are further missing values, in unpacked units.
    """
    kind = stored.dtype.newbyteorder("=")
    stored = stored.astype(kind, copy=False)
    fills = [*stated(given, "_FillValue"), *stated(given, "missing_value")]
    if "_FillValue" not in given and (default := DEFAULT_FILLS.get(kind.str[1:])):
        fills.append(kind.type(default))
    if is_unsigned(kind, given):
        stored = stored.view(f"u{kind.itemsize}")

    def as_stored(number: Any) -> Any:
        if kind.kind == "f":
            return kind.type(number)
        return number.astype(stored.dtype) if number.dtype == kind else number

    scale = packing(given, "scale_factor")
    offset = packing(given, "add_offset")
    with np.errstate(all="ignore"):
        values = stored if scale is None else stored * scale
        values = np.asarray(values if offset is None else values + offset)
        is_packed = kind.kind != "f" and values.dtype.kind == "f"
        values = values.astype(np.float32 if values.dtype == np.float32 else float, copy=False)
        missing = np.zeros(stored.shape, bool)
        if kind.kind == "f" and np.fmax.reduce(stored, None, initial=0) > UNWRITTEN[0]:
            missing |= (stored > UNWRITTEN[0]) & (stored < UNWRITTEN[1])
        for fill in set(map(as_stored, fills)):
            missing |= stored == fill
        # Packing has rounded every value to a whole step.
        slack = abs(1 if scale is None else scale) / 2 if is_packed else 0
        for code in map(values.dtype.type, codes):
            missing |= np.abs(values - code) < slack if slack else values == code
        for limit, beyond, side in zip(valid_limits(given), (np.less, np.greater), (-1, 1)):
            if is_packed and isinstance(limit, np.floating):  # as in NCEP's reanalysis
                missing |= beyond(values, limit + side * slack)
            elif limit is not None:
                missing |= beyond(stored, as_stored(limit))
    return np.where(missing, np.nan, values) if missing.any() else values


def numbers(
    variable: Any, part: Any = ..., codes: Sequence[float] = (), *, any_size: bool = False
) -> NDArray[np.floating[Any]]:
    """Read a variable's values. The valid range is ignored for an axis, and with `any_size`."""
    given = attributes_of(variable)
    if any_size or variable.dimensions == (variable.name,):
        given = {name: one for name, one in given.items() if name not in VALID}
    stored = raw(variable, part)
    try:
        return unpacked(stored, given, codes)
    except InputError as error:
        raise InputError(f"{variable.name} cannot be read: {error}") from None


def raw(variable: Any, part: Any = ...) -> NDArray[Any]:
    """Read a variable's values as they are stored. Raises InputError if they are damaged."""
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    with reading(variable.name):
        return np.asarray(variable[part])


def labels(variable: Any) -> NDArray[np.str_]:
    """Read a variable as text: names without padding, and numbers in their shortest form."""
    if is_numeric(variable):
        is_packed = {"scale_factor", "add_offset"} & set(variable.ncattrs())
        return (numbers(variable) if is_packed else raw(variable)).astype(str)
    stored = raw(variable)
    if stored.dtype.kind == "S":
        spelt = np.atleast_1d(stored)
        names = [decoded(spelt[at].tobytes()) for at in np.ndindex(spelt.shape[:-1])]
        stored = np.array(names, str).reshape(spelt.shape[:-1])
    return np.char.strip(stored.astype(str), " \0")


def decoded(spelt: bytes) -> str:
    """Decode a name up to its first zero byte, after which C programs leave garbage."""
    name = spelt.partition(b"\0")[0]
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("latin-1")
