"""ERA5's `expver`, which is 1 for final values and 5 for provisional ones. The lowest is taken."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans, Floats
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.files import own_dimensions

EXPVER = "expver"


def versions(scope: Mapping[str, Any], along: str, count: int) -> Floats:
    """Return the version of each entry along a dimension. Where none is stated, it is final."""
    if EXPVER not in scope or own_dimensions(scope[EXPVER]) not in ((), (along,)):
        return np.ones(count)
    names, which = np.unique(values.labels(scope[EXPVER]).ravel(), return_inverse=True)
    numbers = [float(name) if name.replace(".", "", 1).isdecimal() else np.inf for name in names]
    return np.broadcast_to(np.array(numbers)[which], count)


def merged(found: NDArray[Any], axis: int, numbers: Floats) -> NDArray[Any]:
    """Take each value from the lowest version that has it. The axis stays, with length 1."""
    best, *others = (found.take([at], axis) for at in np.argsort(numbers, kind="stable"))
    for other in others:
        best = np.where(np.isnan(best), other, best)
    return best


def is_superseded(stamps: NDArray[Any], numbers: Floats) -> Booleans:
    """Return which times are also there in a lower version."""
    distinct, which = np.unique(stamps, return_inverse=True)
    lowest = np.full(len(distinct), np.inf)
    np.minimum.at(lowest, which, numbers)
    return np.asarray(numbers > lowest[which])
