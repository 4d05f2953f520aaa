"""Student's t distribution on arrays, in the forms that `posterior.py` needs.

Throughout, T has `freedom` degrees of freedom, centre 0 and scale 1.
"""

import math

import numpy as np
from scipy.special import gammaln, ndtr, stdtr

from trendtools.arrays import Floats

# A probability below this is too near to underflow for its logarithm to be trusted.
TINY_PROBABILITY = 1e-280
# From this many degrees of freedom, Hill's (1970) normal form is within 1e-11, and far quicker.
HILL_FREEDOM = 500


def log_density(t: Floats, freedom: int) -> Floats:
    """Return the logarithm of the density of T at t."""
    constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - math.log(freedom * math.pi) / 2
    return np.asarray(constant - (freedom + 1) / 2 * np.log1p(t**2 / freedom))


def log_tail(t: Floats, freedom: int) -> Floats:
    """Return ln P(T < t), by its leading term where the probability underflows."""
    probability = stdtr(freedom, t)
    direct = np.log(np.maximum(probability, TINY_PROBABILITY))
    # The leading term is used only far to the left, but it must be finite for every t.
    far = np.minimum(t, -1.0)
    leading = log_density(far, freedom) + np.log((freedom + far**2) / (freedom * -far))
    return np.asarray(np.where(probability > TINY_PROBABILITY, direct, leading))


def student_cdf(t: Floats, freedom: int) -> Floats:
    """Return P(T < t), by Hill's normal form where there are many degrees of freedom."""
    if freedom < HILL_FREEDOM:
        return np.asarray(stdtr(freedom, t))
    square = (freedom - 0.5) * np.log1p(t**2 / freedom)
    correction = 1 + (square + 3) / (48 * (freedom - 0.5) ** 2)
    return np.asarray(ndtr(np.copysign(np.sqrt(square), t) * correction))
