"""Tail areas of the Student, F and chi-squared distributions, for the tests of all methods.

scipy.special has these, but loading it takes longer than a whole `kalman` run.
"""

import math
from functools import lru_cache

from trendtools.kernels.beta import fraction

# The half-width of a 95% normal interval, in standard deviations.
Z95 = 1.959963984540054
# A p-value below this is called significant, which agrees with the 95% intervals.
SIGNIFICANCE_LEVEL = 0.05
# The search for a Student point stops at this relative width, near the precision of the tail.
POINT_TOLERANCE = 1e-13


def incomplete_beta(a: float, b: float, x: float) -> float:
    """Return the regularised incomplete beta function I_x(a, b), by its continued fraction."""
    if x <= 0:
        return 0.0
    if x >= 1:
        return 1.0
    if x > (a + 1) / (a + b + 2):
        # The fraction converges quickly only below this point, and I_x(a, b) = 1 - I_(1-x)(b, a).
        return 1 - incomplete_beta(b, a, 1 - x)
    log_norm = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    factor = math.exp(log_norm + a * math.log(x) + b * math.log1p(-x))
    return factor / fraction(a, b, x)


def t_two_sided(statistic: float, freedom: float) -> float:
    """Return the chance that a Student variable lies further from 0 than `statistic`."""
    return incomplete_beta(freedom / 2, 0.5, freedom / (freedom + statistic**2))


@lru_cache
def t_point(tails: float, freedom: int) -> float:
    """Return the Student point that has the chance `tails` beyond it, both sides together.

    The point is bracketed by doubling, and then found by bisection.
    """
    low = 0.0
    high = 1.0
    while t_two_sided(high, freedom) > tails:
        low = high
        high *= 2
    while high - low > POINT_TOLERANCE * high:
        middle = (low + high) / 2
        if t_two_sided(middle, freedom) > tails:
            low = middle
        else:
            high = middle
    return low


def t95(freedom: int) -> float:
    """Return the half-width of a 95% Student interval, in standard deviations."""
    return t_point(SIGNIFICANCE_LEVEL, freedom)


def f_tail(statistic: float, numerator: float, denominator: float) -> float:
    """Return the chance that an F variable with these degrees of freedom exceeds `statistic`."""
    share = denominator / (denominator + numerator * statistic)
    return incomplete_beta(denominator / 2, numerator / 2, share)


def chi_squared_tail(statistic: float, freedom: int) -> float:
    """Return the chance that a chi-squared variable exceeds `statistic`.

    For whole degrees of freedom this is a finite sum. With h = statistic / 2, its terms are
    h^p exp(-h) / Gamma(p + 1), for p = freedom / 2 - 1, freedom / 2 - 2, ... down to 0 or 1/2.
    Odd degrees of freedom add erfc(sqrt(h)), which is the tail for one degree.
    """
    if statistic <= 0:
        return 1.0
    half = statistic / 2
    powers = (freedom / 2 - step for step in range(1, freedom // 2 + 1))
    # The terms go through their logarithms, since h^p alone could overflow.
    log_terms = (power * math.log(half) - half - math.lgamma(power + 1) for power in powers)
    tail = sum(map(math.exp, log_terms))
    if freedom % 2:
        tail += math.erfc(math.sqrt(half))
    return min(1.0, tail)
