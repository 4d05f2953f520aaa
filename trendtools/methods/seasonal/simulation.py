"""Drawing a quarterly or monthly series from a seasonal model.

`trendtools simulate seasonal` draws from a model that the user states, and `calibration` from the
fitted ones. A series is the sum of a trend whose slope is a random walk, a seasonal pattern and
white noise. With the lag operator L, the quarterly pattern s follows (1 + aL)(1 + bL^2) s = shock.
"""

import math
from collections.abc import Iterable, Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.seasonal.seasons import MONTHLY, list_harmonics

# This is the initial state in the simulations of Kawasaki and Franses.
PAPER_STATE = (0.86971882, 0.86493286, -0.0383892, -0.03977958, 0.0737649)
# A state begins with this many values of the trend.
TREND_STATES = 2
# Each harmonic of a monthly pattern starts at this amplitude, near the size of the paper's pattern.
HARMONIC_AMPLITUDE = 0.02
# A pattern that passes this size has exploded, and would soon overflow.
MAX_PATTERN = 1e100
# A larger modulus explodes at once, and could overflow in the seasonal polynomial itself.
MAX_MODULUS = 1e9


class SimulationModel(NamedTuple):
    """A model to draw from. The defaults are the paper's case A.

    `state` holds the values before the first step, newest first: two of the trend, and then three
    of the pattern. With the six `moduli` the model is monthly: a and b go unused, and `state` has
    eleven values of the pattern.
    """

    a: float = 1.0
    b: float = 1.0
    var_trend: float = 1e-6
    var_seasonal: float = 1e-4
    var_irregular: float = 1e-4
    state: tuple[float, ...] = PAPER_STATE
    moduli: tuple[float, ...] = ()

    def monthly(self, moduli: Sequence[float]) -> "SimulationModel":
        """Return the monthly model with these moduli, whose pattern starts with every harmonic."""
        past_steps = -np.arange(MONTHLY - 1)
        angles = np.outer(past_steps, list_harmonics(MONTHLY)) * 2 * np.pi / MONTHLY
        pattern = HARMONIC_AMPLITUDE * np.cos(angles).sum(axis=1)
        state = (*self.state[:TREND_STATES], *pattern.tolist())
        return self._replace(state=state, moduli=tuple(moduli))

    def without_state_shocks(self) -> "SimulationModel":
        """Return the model with shocks in the noise alone, which reproduces the paper's tables."""
        return self._replace(var_trend=0.0, var_seasonal=0.0)


def simulate(model: SimulationModel, length: int, generator: np.random.Generator) -> Floats:
    """Draw a series of `length` steps, and refuse a model that is impossible or that explodes."""
    caps.MAX_READINGS.check(length)
    variances = [model.var_trend, model.var_seasonal, model.var_irregular]
    if not are_finite_and_not_negative([model.a, model.b, *variances]):
        raise InputError("a, b and the variances must be finite and not negative")
    if not are_finite_and_not_negative(model.moduli):
        raise InputError("the moduli must be finite and not negative")
    sds = np.sqrt(variances)
    trend_shocks, seasonal_shocks, noise = generator.standard_normal((3, length)) * sds[:, None]

    if model.moduli:
        pattern = run_monthly_pattern(model, seasonal_shocks)
    else:
        pattern = run_quarterly_pattern(model, seasonal_shocks)
    if not abs(pattern[-1]) < MAX_PATTERN:
        roots = "a modulus" if model.moduli else "a or b"
        raise InputError(f"with {roots} this far above 1 the series explodes; make it shorter")

    level, earlier_level = model.state[:TREND_STATES]
    trend = level + np.cumsum(level - earlier_level + np.cumsum(trend_shocks))
    return np.asarray(trend + pattern + noise)


def are_finite_and_not_negative(values: Iterable[float]) -> bool:
    return all(0 <= value < math.inf for value in values)


def run_quarterly_pattern(model: SimulationModel, shocks: Floats) -> list[float]:
    """Run s(t) = shock(t) - a s(t - 1) - b s(t - 2) - a b s(t - 3) on from the model's state."""
    lag_1, lag_2, lag_3 = model.state[TREND_STATES:]
    pattern = []
    for shock in shocks.tolist():
        newest = shock - model.a * lag_1 - model.b * (lag_2 + model.a * lag_3)
        pattern.append(newest)
        lag_1, lag_2, lag_3 = newest, lag_1, lag_2
    return pattern


def run_monthly_pattern(model: SimulationModel, shocks: Floats) -> list[float]:
    """Run the recursion polynomial(L) s = shock on from the model's state.

    For a modulus that is too large to compute with, the pattern is a single infinite value.
    """
    if max(model.moduli) > MAX_MODULUS:
        return [math.inf]
    # The weights of the lags, and the past values, are both put oldest first.
    weights = expand_polynomial(model.moduli)[1:][::-1].tolist()
    pattern = list(reversed(model.state[TREND_STATES:]))
    order = len(weights)
    for shock in shocks.tolist():
        pattern.append(shock - sum(map(mul, weights, pattern[-order:])))
    return pattern[order:]


def expand_polynomial(moduli: Sequence[float]) -> Floats:
    """Return the coefficients of the seasonal polynomial from L^0 up, given the moduli.

    The highest harmonic gives the factor 1 + r L. Each other one, at an angle w per step, gives
    1 - 2 r cos(w) L + r^2 L^2.
    """
    product = np.array([1.0, moduli[-1]])
    for harmonic, modulus in enumerate(moduli[:-1], 1):
        cosine = math.cos(math.pi * harmonic / len(moduli))
        product = np.convolve(product, [1, -2 * modulus * cosine, modulus**2])
    return product
