"""The harmonics of a year, the numbers of the models, and the readings that a fit takes as given.

The fits, the HEGY test and the reports all share these definitions.

The period is the number of readings in a year, and harmonic j repeats j times a year. A model is
known by the harmonics at which it has unit roots. Each of them sets a binary digit of the model's
number: 1 for the highest harmonic, 2 for the one below, and so on. For quarters this gives the
numbers 0 to 3 of Kawasaki and Franses.

HEGY is the test for seasonal unit roots of Hylleberg, Engle, Granger and Yoo.
"""

from collections.abc import Iterable

import numpy as np

from trendtools.arrays import Floats

QUARTERLY = 4
MONTHLY = 12
# A quarterly model has five states, two for the trend and three for the season. Its first five
# readings serve to start them.
QUARTERLY_STATES = 5


def list_harmonics(period: int) -> range:
    """Return the seasonal harmonics: 1 and 2 for quarters, and 1 to 6 for months."""
    return range(1, period // 2 + 1)


def encode_model(unit_roots: Iterable[int], period: int) -> int:
    """Return the number of the model that has unit roots at these harmonics."""
    return sum(1 << (period // 2 - harmonic) for harmonic in unit_roots)


def decode_model(model: int, period: int) -> tuple[int, ...]:
    """Return the harmonics at which the model with this number has unit roots."""
    return tuple(
        harmonic for harmonic in list_harmonics(period) if model & encode_model([harmonic], period)
    )


def count_models(period: int) -> int:
    """Count the possible models. Each harmonic either has a unit root or has none."""
    return 1 << (period // 2)


def count_given_steps(series: Floats, period: int) -> int:
    """Count the steps at the start of a series that the conditional likelihood takes as given.

    They hold the first period + 1 readings, one for each state of a seasonal model. For months
    they run on until every month has had a reading, so that all models, whatever their roots, are
    judged on the same later readings.
    """
    present = np.flatnonzero(~np.isnan(series))
    last_given = present[period]
    if period == MONTHLY:
        _, first_of_each_month = np.unique(present % period, return_index=True)
        last_given = max(last_given, present[first_of_each_month.max()])
    return int(last_given) + 1
