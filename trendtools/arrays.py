"""Array types, and the checks that every method makes of its input."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trendtools import limits
from trendtools.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Booleans = NDArray[np.bool_]
Complexes = NDArray[np.complex128]

# Variances are squares, which must stay inside the range of a double.
LARGEST, SMALLEST = 1e150, 1e-150


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A copy in double precision, with NaN for missing or masked values and no infinities."""
    try:
        if hasattr(values, "mask") and hasattr(values, "filled"):
            values = np.ma.asarray(values, dtype=float).filled(np.nan)
        array = np.array(values, dtype=float, order="C", ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None
    limits.READINGS.check(len(array))
    largest = np.fmax.reduce(np.abs(array), axis=None, initial=0.0)
    if largest > LARGEST:
        first = int(np.argwhere(np.abs(array) > LARGEST)[0][0])
        raise InputError(f"{name} must be finite and below {LARGEST:g} in size", first)
    if 0 < largest < SMALLEST:
        raise InputError(f"{name} are all below {SMALLEST:g} in size; change their units")
    return array


def as_series(values: ArrayLike, name: str = "the values") -> Floats:
    series = as_floats(values, name)
    if series.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {series.shape}")
    return series


def as_times(time: ArrayLike | None, count: int) -> Floats:
    """The times of `count` equally spaced readings; 1, 2, ... when there are none."""
    if time is None:
        return np.arange(1.0, count + 1)
    times = as_series(time, "the times")
    if len(times) != count:
        raise InputError(f"there are {len(times)} times for {count} values")
    if count > 1:
        steps, usual = np.diff(times), (times[-1] - times[0]) / (count - 1)
        # Loose, since months and rounded decimal years are not exactly even.
        if not (np.abs(steps - usual) < 0.45 * usual).all():
            raise InputError(
                "the times must rise in equal steps; give NaN as the value of an absent time"
            )
    return times


def triangular_factor(matrix: Floats) -> Floats:
    """R of the QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def logarithm(values: Floats) -> Floats:
    refused = np.flatnonzero(values <= 0)
    if len(refused):
        first = int(refused[0])
        raise InputError(
            f"cannot take the log (ln) of {values[first]:g}: every reading must be positive", first
        )
    return np.log(values)
