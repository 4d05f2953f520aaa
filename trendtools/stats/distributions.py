"""Tail areas of the Student, F and chi-squared distributions.

scipy.special has these, but loading it takes longer than a whole `kalman` run.
"""

import math
from functools import lru_cache

from trendtools.kernels.beta import fraction

Z95 = 1.959963984540054


def incomplete_beta(a: float, b: float, x: float) -> float:
    """Return the regularised incomplete beta function."""
    if x <= 0 or x >= 1:
        return float(x >= 1)
    if x > (a + 1) / (a + b + 2):
        return 1 - incomplete_beta(b, a, 1 - x)
    log_norm = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    front = math.exp(log_norm + a * math.log(x) + b * math.log1p(-x))
    return front / fraction(a, b, x)


def t_two_sided(statistic: float, freedom: float) -> float:
    return incomplete_beta(freedom / 2, 0.5, freedom / (freedom + statistic**2))


@lru_cache
def t_point(tails: float, freedom: int) -> float:
    """Return the Student point that has this chance beyond it, both sides together."""
    low, high = 0.0, 1.0
    while t_two_sided(high, freedom) > tails:
        low, high = high, 2 * high
    while high - low > 1e-13 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if t_two_sided(middle, freedom) > tails else (low, middle)
    return low


def t95(freedom: int) -> float:
    """Return the half-width of a 95% Student interval, in standard deviations."""
    return t_point(0.05, freedom)


def f_tail(statistic: float, numerator: float, denominator: float) -> float:
    share = denominator / (denominator + numerator * statistic)
    return incomplete_beta(denominator / 2, numerator / 2, share)


def chi_squared_tail(statistic: float, freedom: int) -> float:
    """Return the finite sum that holds for whole degrees of freedom."""
    if statistic <= 0:
        return 1.0
    half = statistic / 2
    powers = (freedom / 2 - step for step in range(1, freedom // 2 + 1))
    log_terms = (power * math.log(half) - half - math.lgamma(power + 1) for power in powers)
    total = sum(map(math.exp, log_terms))
    return min(1.0, total + (math.erfc(math.sqrt(half)) if freedom % 2 else 0.0))
