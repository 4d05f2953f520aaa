"""The loop behind the tails of Student's and Fisher's distributions."""

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import fabs


def fraction(a: float, b: float, x: float) -> float:
    """Return the continued fraction of the incomplete beta function (DLMF 8.17.22)."""
    value = above = 1.0
    below = 0.0
    for term in range(1, 100_000):
        half = 1.0 * (term >> 1)
        rise = -(a + half) * (a + b + half) if term & 1 else half * (b - half)
        coefficient = rise * x / ((a + term - 1.0) * (a + term))
        below = 1.0 / (1.0 + coefficient * below + 1e-300)
        above = 1.0 + coefficient / above + 1e-300
        value *= above * below
        if fabs(above * below - 1.0) < 1e-15:
            break
    return a * value
