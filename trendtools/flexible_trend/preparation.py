"""From the user's readings and regressors to the series that the model describes."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, logarithm
from trendtools.errors import InputError
from trendtools.flexible_trend.specification import Specification


class Transformed(NamedTuple):
    """values = (reading or its log - origin) / scale."""

    values: Floats
    origin: float
    scale: float


def transform(readings: Floats, used: int, specification: Specification) -> Transformed:
    """The log comes first. Standardising uses the first `used` readings, never those kept back."""
    values = logarithm(readings) if specification.log else readings
    if specification.standardise != "all":
        return Transformed(values, 0.0, 1.0)
    origin, scale = mean_and_spread(values[:used], "the series")
    return Transformed((values - origin) / scale, origin, scale)


def mean_and_spread(values: Floats, name: str) -> tuple[float, float]:
    present = values[~np.isnan(values)]
    if len(present) < 2 or present.min() == present.max():
        raise InputError(f"{name} is constant or missing, so it cannot be standardised")
    return float(present.mean()), float(present.std(ddof=1))


def prepare_regressors(
    columns: Floats, used: int, length: int, specification: Specification, warnings: list[str]
) -> Floats:
    """`length` rows, standardised if asked. Unknown future values repeat the last known one."""
    prepared = np.full((length, columns.shape[1]), np.nan)
    prepared[: len(columns)] = columns[:length]
    for number, column in enumerate(prepared.T, 1):
        name = specification.regressor(number)
        if np.isnan(column[:used]).all():
            raise InputError(f"{name} has no values")
        if specification.standardise != "none":
            origin, scale = mean_and_spread(column[:used], name)
            column[:] = (column - origin) / scale
        if np.isnan(column[used:]).any():
            warnings.append(f"{name} lacks future values, so the forecasts keep its last one")
            latest = np.maximum.accumulate(np.where(np.isnan(column), 0, np.arange(length)))
            column[used:] = column[latest[used:]]
    return prepared
