"""Where the optimiser looks: one axis per free parameter, and the starts spread over them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats

SCREENED_PER_START = 12


class Axis(NamedTuple):
    """A free parameter.

    It has a unit (see kernels.likelihood) and rising coordinates to scan, bounds included.
    """

    unit: float
    scan: Floats


def open_ratio_axis(unit: float, largest: float) -> Axis:
    """Ratios from 0 to `largest`. Beyond 100 the noise hardly matters, so the scan thins out."""
    dense = np.arange(0.0, np.log1p(100 / unit), 1.5)
    return Axis(unit, np.append(dense, np.log1p(np.array([1e3, 1e5, largest]) / unit)))


def capped_ratio_axis(unit: float, cap: float) -> Axis:
    """Ratios from 0 to `cap`.

    They are scanned on a log and a linear scale, since a tune-in can make minima narrow.
    """
    top = np.log1p(cap / unit)
    linear = np.log1p(np.linspace(0, cap, 41)[1:] / unit)
    return Axis(unit, np.sort(np.concatenate([np.arange(0.0, top - 0.01, 0.25), linear])))


def coefficient_axis(unit: float, lower: float, upper: float) -> Axis:
    return Axis(unit, np.linspace(lower, upper, 21) / unit)


def scan_grids(axes: Sequence[Axis]) -> Floats:
    """The axes' scans, resampled to one length."""
    count = max(len(axis.scan) for axis in axes)
    return np.array([along(axis, np.linspace(0, 1, count)) for axis in axes])


def along(axis: Axis, fractions: Floats) -> Floats:
    return np.interp(fractions, np.linspace(0, 1, len(axis.scan)), axis.scan)


def spread_starts(axes: Sequence[Axis], count: int) -> Floats:
    """`count` points that fill the box evenly.

    They are a Kronecker sequence on the generalised golden ratio.
    """
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (len(axes) + 1))
    fractions = (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, len(axes) + 1))) % 1
    return np.column_stack([along(axis, column) for axis, column in zip(axes, fractions.T)])


def least_starts(free: int) -> int:
    """The old optimiser's NSRCH."""
    return min(100, (1 << free) + 5)
