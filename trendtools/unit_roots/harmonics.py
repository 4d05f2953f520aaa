"""The harmonics of a year, and the number of the model that has unit roots at some of them.

Harmonic j repeats j times a year. Each unit root adds a binary digit to the number: 1 for the
highest harmonic, 2 for the one below, and so on. For quarters this is the paper's numbering.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from trendtools.arrays import Floats

QUARTERLY, MONTHLY = 4, 12
SEASON_NAMES = {QUARTERLY: "quarter", MONTHLY: "month"}


def harmonics(period: int) -> range:
    return range(1, period // 2 + 1)


def model_number(unit_roots: Iterable[int], period: int) -> int:
    return sum(1 << (period // 2 - harmonic) for harmonic in unit_roots)


def unit_roots_of(model: int, period: int) -> tuple[int, ...]:
    return tuple(one for one in harmonics(period) if model & model_number([one], period))


def model_count(period: int) -> int:
    return 1 << (period // 2)


def polynomial(moduli: Sequence[float]) -> Floats:
    """The seasonal polynomial's coefficients, from L^0 up, given a modulus for each harmonic."""
    product = np.array([1.0, moduli[-1]])
    for harmonic, modulus in enumerate(moduli[:-1], 1):
        cosine = math.cos(math.pi * harmonic / len(moduli))
        product = np.convolve(product, [1, -2 * modulus * cosine, modulus**2])
    return product
