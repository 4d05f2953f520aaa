"""Series drawn from a seasonal model."""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from trendtools import limits
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.unit_roots.harmonics import MONTHLY, harmonics, polynomial

# The paper's initial state: mu(0), mu(-1), s(0), s(-1), s(-2).
PAPER_STATE = (0.86971882, 0.86493286, -0.0383892, -0.03977958, 0.0737649)


class Design(NamedTuple):
    """A model to draw from. The defaults are the paper's case A.

    With the six `moduli` it is monthly: a and b go unused, and `state` has eleven seasonal values.
    """

    a: float = 1.0
    b: float = 1.0
    var_trend: float = 1e-6
    var_seasonal: float = 1e-4
    var_irregular: float = 1e-4
    state: tuple[float, ...] = PAPER_STATE
    moduli: tuple[float, ...] = ()

    def monthly(self, moduli: Sequence[float]) -> "Design":
        """The same trend and variances, and a pattern that starts with 0.02 of each harmonic."""
        angles = np.outer(-np.arange(MONTHLY - 1), harmonics(MONTHLY)) * 2 * np.pi / MONTHLY
        pattern = 0.02 * np.cos(angles).sum(axis=1)
        return self._replace(state=(*self.state[:2], *pattern.tolist()), moduli=tuple(moduli))

    def without_state_shocks(self) -> "Design":
        """The generator under which the paper's Tables 1-3 are reproduced."""
        return self._replace(var_trend=0.0, var_seasonal=0.0)


def simulate(design: Design, length: int, generator: np.random.Generator) -> Floats:
    limits.READINGS.check(length)
    if not all(0 <= value < math.inf for value in design[:5]):
        raise InputError("a, b and the variances must be finite and not negative")
    if not all(0 <= value < math.inf for value in design.moduli):
        raise InputError("the moduli must be finite and not negative")
    deviations = np.sqrt(design[2:5])
    trend_shocks, shocks, noise = generator.standard_normal((3, length)) * deviations[:, None]
    level, earlier = design.state[:2]
    seasonal = (monthly_pattern if design.moduli else quarterly_pattern)(design, shocks)
    if not abs(seasonal[-1]) < 1e100:
        roots = "a modulus" if design.moduli else "a or b"
        raise InputError(f"with {roots} this far above 1 the series explodes; make it shorter")
    trend = level + np.cumsum(level - earlier + np.cumsum(trend_shocks))
    return np.asarray(trend + seasonal + noise)


def quarterly_pattern(design: Design, shocks: Floats) -> list[float]:
    last, second, third = design.state[2:]
    seasonal = []
    for shock in shocks.tolist():
        newest = shock - design.a * last - design.b * (second + design.a * third)
        last, second, third = newest, last, second
        seasonal.append(last)
    return seasonal


def monthly_pattern(design: Design, shocks: Floats) -> list[float]:
    if max(design.moduli) > 1e9:  # the polynomial itself would overflow
        return [math.inf]
    weights = polynomial(design.moduli)[:0:-1].tolist()
    seasonal = list(design.state[:1:-1])
    for shock in shocks.tolist():
        seasonal.append(shock - sum(map(mul, weights, seasonal[-len(weights) :])))
    return seasonal[len(weights) :]
