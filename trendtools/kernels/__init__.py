"""Loops that numpy cannot vectorise.

Each module is plain Python. The .pxd beside it gives Cython the C types, and the names imported
under `if not cython.compiled` come from there once compiled.
"""


def compiled() -> bool:
    from trendtools.kernels import optimiser

    return not optimiser.__file__.endswith(".py")
