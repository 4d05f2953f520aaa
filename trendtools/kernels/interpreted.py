"""What the kernels use of Cython, for when they run interpreted and it is not installed."""

import builtins
from contextlib import nullcontext

compiled = False
nogil = nullcontext()
Py_ssize_t = longlong = int = builtins.int


def cast(kind: type[builtins.int], number: float) -> builtins.int:
    """Convert a number to a whole one by dropping its fraction, as a cast in C does."""
    return kind(number)
