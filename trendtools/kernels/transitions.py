"""The likelihoods of models whose transition matrix T depends on parameters.

`kalman` uses `ArmaLikelihood`, and `seasonal` the other two. Each overrides `apply`, which the base
class calls before every run of the filter, to write the parameters into T. Q is the covariance of
the disturbances, P(1) that of the first state, and L the lag operator. qm and qs are the variance
ratios of the trend and the season s, whose disturbance is v.
"""

from collections.abc import Callable

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import fabs, inf

    from trendtools.kernels.arrays import Indices, Vector
    from trendtools.kernels.filter import Filter
    from trendtools.kernels.likelihood import Likelihood

# This sums 2^60 terms, so it only guards against a root on the unit circle.
MAX_DOUBLINGS = 60
# The remaining terms hold the square of the power of T, and are then below rounding error.
NEGLIGIBLE_POWER = 1e-10


class ArmaLikelihood(Likelihood):
    """The first disturbance drives an ARMA process, whose states begin at `offset`.

    The parameters after the ratios are partial autocorrelations, AR then MA. Any values inside (-1,
    1) give a stationary and invertible process (Monahan, 1984).
    """

    def place(self, offset: int, ar_order: int, ma_order: int) -> None:
        """Set the orders and the first ARMA state. Call this before the first run."""
        self.offset = offset
        self.ar_order = ar_order
        self.ma_order = ma_order
        self.size = max(ar_order, ma_order + 1)
        self.coefficients, self.scratch = np.zeros((2, self.size))
        self.total, self.power, self.work_matrix = np.zeros((3, self.size, self.size))

    def polynomials(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Return the AR and the MA coefficients at `parameters`."""
        self.apply()
        rows = range(self.offset, self.offset + self.ar_order)
        ar = [float(self.filter.transition[row, self.offset]) for row in rows]
        ma = [float(self.filter.loadings[0, self.offset + 1 + i]) for i in range(self.ma_order)]
        return tuple(ar), tuple(ma)

    def apply(self) -> None:
        """Put the AR coefficients into T and the MA ones into the loadings, and set P(1)."""
        ratios = self.filter.loadings.shape[0]
        self.convert_partials(ratios, self.ar_order)
        for i in range(self.ar_order):
            self.filter.transition[self.offset + i, self.offset] = self.coefficients[i]
        self.convert_partials(ratios + self.ar_order, self.ma_order)
        for i in range(self.ma_order):
            self.filter.loadings[0, self.offset + 1 + i] = -self.coefficients[i]
        self.filter.set_variances(self.parameters)
        self.set_stationary_covariance()

    def convert_partials(self, begin: int, order: int) -> None:
        """Turn `order` partial autocorrelations, from parameters[begin] on, into `coefficients`.

        This is the Durbin-Levinson recursion.
        """
        for k in range(order):
            partial = self.parameters[begin + k]
            for j in range(k):
                self.scratch[j] = self.coefficients[j] - partial * self.coefficients[k - 1 - j]
            for j in range(k):
                self.coefficients[j] = self.scratch[j]
            self.coefficients[k] = partial

    def set_stationary_covariance(self) -> None:
        """Set P(1) of the ARMA states to their stationary covariance, the sum of T^k Q T'^k.

        Each turn doubles the number of terms: total += power total power', then power = power^2.
        """
        for i in range(self.size):
            for j in range(self.size):
                row_loading = self.filter.loadings[0, self.offset + i]
                loading = row_loading * self.filter.loadings[0, self.offset + j]
                self.total[i, j] = self.parameters[0] * loading
                self.power[i, j] = self.filter.transition[self.offset + i, self.offset + j]
        for _ in range(MAX_DOUBLINGS):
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
            if largest < NEGLIGIBLE_POWER:
                break
        for i in range(self.size):
            for j in range(self.size):
                self.filter.initial_covariance[self.offset + i, self.offset + j] = self.total[i, j]


class SeasonalLikelihood(Likelihood):
    """(1 + aL)(1 + bL^2) s = v in the last three of five states.

    The parameters are qm, qs, a and b.
    A `vagueness` above 0 replaces the diffuse start by the covariance vagueness (1 + qm + qs) I.
    """

    def __init__(
        self,
        filter: Filter,
        parameters: Vector,
        free: Indices,
        units: Vector,
        progress: Callable[[int, int], None],
    ) -> None:
        Likelihood.__init__(self, filter, parameters, free, units, progress)
        self.vagueness = 0.0

    def start_from(self, vagueness: float) -> None:
        """Choose the start: 0 is the exact diffuse one, and more gives a large finite variance."""
        self.vagueness = vagueness

    def apply(self) -> None:
        """Put the coefficients of 1 + aL + bL^2 + abL^3 into T, and set the variances."""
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

    def __init__(
        self,
        filter: Filter,
        parameters: Vector,
        free: Indices,
        units: Vector,
        progress: Callable[[int, int], None],
    ) -> None:
        Likelihood.__init__(self, filter, parameters, free, units, progress)
        self.cosines = np.cos(np.arange(1, 6) * np.pi / 6)
        self.polynomial = np.zeros(12)
        self.terms = 0

    def expect(self, terms: int) -> None:
        """Set the number of innovations that every likelihood must have to be comparable."""
        self.terms = terms

    def value(self) -> float:
        """Return LOG(LC) at `point`, or infinity if it has the wrong number of terms."""
        log_lc = Likelihood.value(self)
        # After early gaps, roots near 0 can spend a later reading on the start. A likelihood
        # with a term less compares with no other.
        return log_lc if self.count == self.terms else inf

    def apply(self) -> None:
        """Multiply out the seasonal polynomial, and put its coefficients into T."""
        for i in range(12):
            self.polynomial[i] = 0.0
        self.polynomial[0] = 1.0
        self.polynomial[1] = self.parameters[7]
        for j in range(5):
            r = self.parameters[2 + j]
            linear = -2.0 * r * self.cosines[j]
            # Going down from the highest power lets the product overwrite the polynomial.
            for i in range(2 * j + 3, 1, -1):
                self.polynomial[i] += linear * self.polynomial[i - 1]
                self.polynomial[i] += r * r * self.polynomial[i - 2]
            self.polynomial[1] += linear
        for i in range(11):
            self.filter.transition[2, 2 + i] = -self.polynomial[i + 1]
        self.filter.set_variances(self.parameters)
