"""Array types, and the checks that every method makes of its input.

A caller's numbers pass through `as_floats` or `as_series` once, at the start of a run. All later
code can rely on doubles of a safe size, with NaN as the only mark of a missing value.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trendtools import caps
from trendtools.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Booleans = NDArray[np.bool_]
Complexes = NDArray[np.complex128]

# Variances are squares, which must stay inside the range of a double.
LARGEST = 1e150
SMALLEST = 1e-150

# The exponential of a number over 709 overflows, so logarithms are capped at this first.
MAX_EXPONENT = 700


def as_doubles(values: ArrayLike) -> Floats:
    """Return a copy in double precision, with NaN for masked entries and for pandas' NA."""
    if hasattr(values, "mask") and hasattr(values, "filled"):
        values = np.ma.asarray(values, dtype=float).filled(np.nan)
    try:
        return np.array(values, dtype=float, order="C", ndmin=1)
    except TypeError:
        # pandas' own missing value is the one that float() refuses.
        cells = np.array(values, dtype=object, ndmin=1)
        known = [np.nan if type(cell).__name__ == "NAType" else cell for cell in cells.flat]
        return np.array(known, dtype=float).reshape(cells.shape)


def refuse_dates_and_complex(values: object, name: str) -> None:
    """Refuse the two types that numpy would turn into floats without an error."""
    kinds = []
    if hasattr(values, "iloc") and hasattr(values, "columns") and hasattr(values, "dtypes"):
        kinds = [dtype.kind for dtype in values.dtypes]
    dtype = getattr(values, "dtype", None)
    kinds.append(getattr(dtype, "kind", "f"))
    for kind in kinds:
        if kind in "Mc":
            refused = "dates" if kind == "M" else "complex"
            raise InputError(f"{name} must be real numbers, not {refused}")


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Return a copy in double precision, with NaN where missing. Infinities are refused."""
    refuse_dates_and_complex(values, name)
    try:
        array = as_doubles(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None
    caps.MAX_READINGS.check(len(array))
    largest = np.fmax.reduce(np.abs(array), axis=None, initial=0.0)
    if largest > LARGEST:
        first = int(np.argwhere(np.abs(array) > LARGEST)[0][0])
        raise InputError(f"{name} must be finite and below {LARGEST:g} in size", first)
    if 0 < largest < SMALLEST:
        raise InputError(f"{name} are all below {SMALLEST:g} in size; change their units")
    return array


def as_series(values: ArrayLike, name: str = "the values") -> Floats:
    """Return one checked series, as `as_floats` does. `name` is its name in messages."""
    series = as_floats(values, name)
    if series.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {series.shape}")
    return series


def triangular_factor(matrix: Floats) -> Floats:
    """Return R of the QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def take_logarithm(values: Floats) -> Floats:
    """Return natural logarithms, or raise an error for the first value that is not positive."""
    refused = np.flatnonzero(values <= 0)
    if len(refused):
        first = int(refused[0])
        raise InputError(
            f"cannot take the log (ln) of {values[first]:g}: every reading must be positive", first
        )
    return np.log(values)
