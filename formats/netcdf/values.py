"""A variable's values, unpacked and with NaN where they are missing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.errors import InputError
from trendtools.formats.netcdf import packing
from trendtools.formats.netcdf.files import attributes_of, is_numeric


def numbers(
    variable: Any, part: Any = ..., codes: Sequence[float] = (), *, any_size: bool = False
) -> NDArray[np.floating[Any]]:
    """`any_size` sets the valid range aside. So does an axis, which can have no gaps."""
    given = attributes_of(variable)
    if any_size or variable.dimensions == (variable.name,):
        given = {name: one for name, one in given.items() if name not in packing.VALID}
    try:
        return packing.unpacked(raw(variable, part), given, codes)
    except InputError as error:
        raise InputError(f"{variable.name} cannot be read: {error}") from None


def raw(variable: Any, part: Any = ...) -> NDArray[Any]:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return np.asarray(variable[part])


def labels(variable: Any) -> NDArray[np.str_]:
    """As text: names without their padding, and numbers as short as their precision allows."""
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
    """A program in C leaves whatever was in its memory after the first zero."""
    name = spelt.partition(b"\0")[0]
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("latin-1")
