"""The loops that numpy cannot vectorise, which Cython compiles.

Each module is plain Python. The .pxd beside it gives Cython the C types, and the names imported
under `if not cython.compiled` come from there once compiled. The kernels serve three groups:

    kalman, seasonal   filter, regression, likelihood, transitions, optimiser, smoother
    trend              trend_filter, trend_smoother, trend_curves, mixture, beta
    breaks             segments, bounds, envelopes, branching

The compiled loops run without Python's lock, so they use only numbers and arrays that were
allocated beforehand. Several results are therefore left in attributes instead of returned. A method
that always returns 0 does so because C reports an exception, such as Ctrl-C, by returning -1.
"""


def compiled() -> bool:
    """Return whether the kernels run as compiled code, and not interpreted."""
    from trendtools.kernels import optimiser

    return not optimiser.__file__.endswith(".py")
