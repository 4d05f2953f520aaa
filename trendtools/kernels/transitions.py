"""Likelihoods whose transition depends on parameters."""

from typing import Any

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import fabs, inf

    from trendtools.kernels.likelihood import Likelihood


class ArmaLikelihood(Likelihood):
    """The first disturbance drives an ARMA process, whose states begin at `offset`.

    The parameters after the ratios are partial autocorrelations, AR then MA. Any values inside (-1,
    1) give a stationary and invertible process (Monahan, 1984).
    """

    def place(self, offset: int, ar_order: int, ma_order: int) -> None:
        self.offset = offset
        self.ar_order = ar_order
        self.ma_order = ma_order
        self.size = max(ar_order, ma_order + 1)
        self.coefficients, self.scratch = np.zeros((2, self.size))
        self.total, self.power, self.work_matrix = np.zeros((3, self.size, self.size))

    def polynomials(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The AR and MA coefficients at `parameters`."""
        self.apply()
        rows = range(self.offset, self.offset + self.ar_order)
        ar = [float(self.filter.transition[row, self.offset]) for row in rows]
        ma = [float(self.filter.loadings[0, self.offset + 1 + i]) for i in range(self.ma_order)]
        return tuple(ar), tuple(ma)

    def apply(self) -> None:
        ratios = self.filter.loadings.shape[0]
        self.from_partial(ratios, self.ar_order)
        for i in range(self.ar_order):
            self.filter.transition[self.offset + i, self.offset] = self.coefficients[i]
        self.from_partial(ratios + self.ar_order, self.ma_order)
        for i in range(self.ma_order):
            self.filter.loadings[0, self.offset + 1 + i] = -self.coefficients[i]
        self.filter.set_variances(self.parameters)
        self.stationary_covariance()

    def from_partial(self, begin: int, order: int) -> None:
        """The Durbin-Levinson recursion, from parameters[begin:] to `coefficients`."""
        for k in range(order):
            partial = self.parameters[begin + k]
            for j in range(k):
                self.scratch[j] = self.coefficients[j] - partial * self.coefficients[k - 1 - j]
            for j in range(k):
                self.coefficients[j] = self.scratch[j]
            self.coefficients[k] = partial

    def stationary_covariance(self) -> None:
        """P(1) = sum over k of T^k Q T'^k for the ARMA states; each turn doubles the terms."""
        for i in range(self.size):
            for j in range(self.size):
                row_loading = self.filter.loadings[0, self.offset + i]
                loading = row_loading * self.filter.loadings[0, self.offset + j]
                self.total[i, j] = self.parameters[0] * loading
                self.power[i, j] = self.filter.transition[self.offset + i, self.offset + j]
        for _ in range(60):
            for i in range(self.size):
                for j in range(self.size):
                    entry = 0.0
                    for k in range(self.size):
                        entry += self.power[i, k] * self.total[k, j]
                    self.work_matrix[i, j] = entry
            for i in range(self.size):
                for j in range(i + 1):
                    for k in range(self.size):
                        self.total[i, j] += self.work_matrix[i, k] * self.power[j, k]
                    self.total[j, i] = self.total[i, j]
            for i in range(self.size):
                for j in range(self.size):
                    entry = 0.0
                    for k in range(self.size):
                        entry += self.power[i, k] * self.power[k, j]
                    self.work_matrix[i, j] = entry
            largest = 0.0
            for i in range(self.size):
                for j in range(self.size):
                    self.power[i, j] = self.work_matrix[i, j]
                    largest = max(largest, fabs(self.power[i, j]))
            if largest < 1e-10:
                break
        for i in range(self.size):
            for j in range(self.size):
                self.filter.initial_covariance[self.offset + i, self.offset + j] = self.total[i, j]


class SeasonalLikelihood(Likelihood):
    """(1 + aL)(1 + bL^2) s = v in the last three of five states.

    The parameters are qm, qs, a and b.
    A `vagueness` above 0 replaces the diffuse start by the covariance vagueness (1 + qm + qs) I.
    """

    def __init__(self, *arguments: Any) -> None:
        Likelihood.__init__(self, *arguments)
        self.vagueness = 0.0

    def start_from(self, vagueness: float) -> None:
        self.vagueness = vagueness

    def apply(self) -> None:
        a = self.parameters[2]
        b = self.parameters[3]
        self.filter.transition[2, 2] = -a
        self.filter.transition[2, 3] = -b
        self.filter.transition[2, 4] = -a * b
        self.filter.set_variances(self.parameters)
        if self.vagueness > 0.0:
            total_variance = 1.0 + self.parameters[0] + self.parameters[1]
            self.filter.prior_precision = 1.0 / (self.vagueness * total_variance)
            for i in range(self.filter.states):
                for j in range(self.filter.states):
                    self.filter.initial_covariance[i, j] = 0.0


class MonthlyLikelihood(Likelihood):
    """(1 + r6 L) prod (1 - 2 rj cos(2 pi j / 12) L + rj^2 L^2) s = v, for j = 1..5.

    s fills the last eleven of thirteen states. The parameters are qm, qs and r1 to r6.
    """

    def __init__(self, *arguments: Any) -> None:
        Likelihood.__init__(self, *arguments)
        self.cosines = np.cos(np.arange(1, 6) * np.pi / 6)
        self.polynomial = np.zeros(12)
        self.terms = 0

    def expect(self, terms: int) -> None:
        self.terms = terms

    def value(self) -> float:
        found = Likelihood.value(self)
        # After early gaps, roots near 0 can spend a later reading on the start. A likelihood
        # with a term less compares with no other.
        return found if self.count == self.terms else inf

    def apply(self) -> None:
        for i in range(12):
            self.polynomial[i] = 0.0
        self.polynomial[0] = 1.0
        self.polynomial[1] = self.parameters[7]
        for j in range(5):
            r = self.parameters[2 + j]
            linear = -2.0 * r * self.cosines[j]
            for i in range(2 * j + 3, 1, -1):
                self.polynomial[i] += linear * self.polynomial[i - 1]
                self.polynomial[i] += r * r * self.polynomial[i - 2]
            self.polynomial[1] += linear
        for i in range(11):
            self.filter.transition[2, 2 + i] = -self.polynomial[i + 1]
        self.filter.set_variances(self.parameters)
