"""Least squares one row at a time, by Givens rotations without square roots (Gentleman, 1973).

The filter estimates its unknown initial state this way. X'WX = U' D U, with U unit upper triangular
and D the `pivots`. A pivot of 0 belongs to a coefficient that no row has touched yet.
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
        self.unknown = self.size if prior_precision == 0.0 else 0
        for j in range(self.size):
            self.pivots[j] = prior_precision
            self.targets[j] = 0.0
            for k in range(j + 1, self.size):
                self.upper[j, k] = 0.0

    def add(self, value: float, weight: float, step: int) -> None:
        """Take in `row` and its value.

        Leaves the prediction error in `value` and its precision in `weight`. The precision is 0
        when the row was spent on a coefficient that was still unknown: a diffuse step.
        """
        for j in range(self.size):
            x = self.row[j]
            if x == 0.0 or (self.pivots[j] == 0.0 and not self.opens(j, step)):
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

    def opens(self, j: int, step: int) -> bool:
        """Whether this row is the first to bear on coefficient j.

        `keep_schedule` repeats the previous run's answers, so that the likelihood cannot jump while
        it is optimised.
        """
        if (step < self.opens_at[j]) if self.keep_schedule else (fabs(self.row[j]) <= NEGLIGIBLE):
            return False
        if not self.keep_schedule:
            self.opens_at[j] = step
        self.unknown -= 1
        return True

    def predict(self) -> bool:
        """Set `value` and `variance` of row'coefficients, and replace `row` by row U^-1.

        False if they are still unknown.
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
