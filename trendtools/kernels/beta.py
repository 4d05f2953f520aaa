"""The continued fraction behind the tails of Student's and Fisher's distributions.

`stats.distributions` and the kernel `mixture` call it, so that neither has to load scipy.
"""

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import fabs

# This only guards against an endless loop.
MAX_TERMS = 100_000
# Adding this keeps a denominator from being exactly 0.
TINY = 1e-300
# A factor this close to 1 changes the result only by rounding error.
TOLERANCE = 1e-15


def fraction(a: float, b: float, x: float) -> float:
    """Return the denominator D in I_x(a, b) = x^a (1 - x)^b / (B(a, b) D).

    I is the regularised incomplete beta function, and D = a (1 + d1 / (1 + d2 / (1 + ...))) is the
    continued fraction of DLMF 8.17.22. It converges quickly for x < (a + 1) / (a + b + 2).

    Lentz's method evaluates it from the front: `above` is the ratio of successive numerators, and
    `below` is the inverse ratio of successive denominators.
    """
    value = 1.0
    above = 1.0
    below = 0.0
    for term in range(1, MAX_TERMS):
        half = 1.0 * (term >> 1)
        is_odd = term & 1
        rise = -(a + half) * (a + b + half) if is_odd else half * (b - half)
        coefficient = rise * x / ((a + term - 1.0) * (a + term))
        below = 1.0 / (1.0 + coefficient * below + TINY)
        above = 1.0 + coefficient / above + TINY
        value *= above * below
        if fabs(above * below - 1.0) < TOLERANCE:
            break
    return a * value
