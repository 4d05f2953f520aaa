"""ERA5's `expver`, which is 1 for final values and 5 for provisional ones. The lowest is taken.

A download that reaches recent months holds both versions. If `expver` is a dimension, `Field`
merges along it. If it labels each time, the readers drop the times that are superseded.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans, Floats
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.variables import list_dimensions

EXPVER = "expver"


def read_versions(scope: Mapping[str, Any], along: str, count: int) -> Floats:
    """Return the version of each entry along a dimension. Where none is stated, it is final."""
    if EXPVER not in scope or list_dimensions(scope[EXPVER]) not in ((), (along,)):
        return np.ones(count)
    names, which = np.unique(values.read_labels(scope[EXPVER]).ravel(), return_inverse=True)
    versions = np.array([parse_version(name) for name in names])
    return np.broadcast_to(versions[which], count)


def parse_version(name: str) -> float:
    """Return a version as a number. One that is no number ranks after all others."""
    is_number = name.replace(".", "", 1).isdecimal()
    return float(name) if is_number else np.inf


def merge_versions(readings: NDArray[Any], axis: int, versions: Floats) -> NDArray[Any]:
    """Take each value from the lowest version that has it. The axis stays, with length 1."""
    order = np.argsort(versions, kind="stable")
    best, *others = (readings.take([index], axis) for index in order)
    for other in others:
        best = np.where(np.isnan(best), other, best)
    return best


def is_superseded(stamps: NDArray[Any], versions: Floats) -> Booleans:
    """Return which times are also there in a lower version."""
    distinct, which = np.unique(stamps, return_inverse=True)
    lowest = np.full(len(distinct), np.inf)
    np.minimum.at(lowest, which, versions)
    return np.asarray(versions > lowest[which])
