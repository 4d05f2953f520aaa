cimport cython
from libc.math cimport fabs

from trendtools.kernels.arrays cimport Index

cdef double TINY, TOLERANCE
cdef Index MAX_TERMS


@cython.locals(value=double, above=double, below=double, term=Index, half=double)
cpdef double fraction(double a, double b, double x) noexcept nogil
