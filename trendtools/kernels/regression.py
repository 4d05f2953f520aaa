"""Least squares one row at a time, by Givens rotations without square roots (Gentleman, 1973).

`filter.Filter` estimates its unknown initial state this way. X'WX = U' D U, with U unit upper
triangular (`upper`) and D the `pivots`. The coefficients b solve U b = `targets`. A pivot of 0
belongs to a coefficient that no row has touched yet, and `unknown` counts those.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import fabs

# Columns are of order 1, so a smaller entry is rounding error and tells nothing new.
NEGLIGIBLE = 1e-8


class Regression:
    """A weighted regression that grows by rows.

    The caller fills `row` before `add` or `predict`.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.unknown = size
        self.row = np.zeros(size)
        self.pivots = np.zeros(size)
        self.targets = np.zeros(size)
        self.upper = np.zeros((size, size))
        self.opens_at = np.zeros(size, np.intp)
        self.keep_schedule = False
        self.value = 0.0
        self.weight = 0.0
        self.variance = 0.0

    def reset(self, prior_precision: float) -> None:
        """Forget all rows, and give each coefficient a prior with mean 0 and this precision."""
        self.unknown = self.size if prior_precision == 0.0 else 0
        for j in range(self.size):
            self.pivots[j] = prior_precision
            self.targets[j] = 0.0
            for k in range(j + 1, self.size):
                self.upper[j, k] = 0.0

    def add(self, value: float, weight: float, step: int) -> None:
        """Rotate `row` into the factorisation, with its response `value` and its `weight`.

        This leaves the row's prediction error in `self.value` and that error's precision in
        `self.weight`. The precision is 0 when the row was spent on a coefficient that was still
        unknown: a diffuse step. `step` is the row's place in time.
        """
        for j in range(self.size):
            x = self.row[j]
            if x == 0.0 or (self.pivots[j] == 0.0 and not self.try_opening(j, step)):
                continue
            pivot = self.pivots[j] + weight * x * x
            inverse = 1.0 / pivot
            cosine = self.pivots[j] * inverse
            sine = weight * x * inverse
            self.pivots[j] = pivot
            for k in range(j + 1, self.size):
                entry = self.row[k]
                self.row[k] = entry - x * self.upper[j, k]
                self.upper[j, k] = cosine * self.upper[j, k] + sine * entry
            target = self.targets[j]
            self.targets[j] = cosine * target + sine * value
            value -= x * target
            weight *= cosine
            if weight == 0.0:
                break
        self.value = value
        self.weight = weight

    def try_opening(self, j: int, step: int) -> bool:
        """Return whether this row is the first to inform coefficient j, and if so count j as known.

        With `keep_schedule`, each coefficient opens at the same step as in the previous run, so
        that the likelihood cannot jump while it is optimised.
        """
        if self.keep_schedule:
            if step < self.opens_at[j]:
                return False
        elif fabs(self.row[j]) <= NEGLIGIBLE:
            return False
        else:
            self.opens_at[j] = step
        self.unknown -= 1
        return True

    def predict(self) -> bool:
        """Set `value` and `variance` to the estimate of row'b and its variance.

        `row` is replaced by row U^-1. Return False if it needs a coefficient that is still unknown.
        """
        value = 0.0
        variance = 0.0
        for j in range(self.size):
            x = self.row[j]
            if self.pivots[j] == 0.0:
                if fabs(x) > NEGLIGIBLE:
                    return False
            elif x != 0.0:
                value += x * self.targets[j]
                variance += x * x / self.pivots[j]
                for k in range(j + 1, self.size):
                    self.row[k] -= x * self.upper[j, k]
        self.value = value
        self.variance = variance
        return True
