cimport cython
from libc.math cimport fabs

from trendtools.kernels.arrays cimport Index, Indices, Matrix, Vector

cdef double NEGLIGIBLE


@cython.final
cdef class Regression:
    cdef public Index size, unknown
    cdef public bint keep_schedule
    cdef public Vector pivots
    cdef Vector row, targets
    cdef Matrix upper
    cdef Indices opens_at
    cdef double value, weight, variance

    cdef void reset(self, double prior_precision) noexcept nogil
    cdef void add(self, double value, double weight, Index step) noexcept nogil
    cdef bint try_opening(self, Index j, Index step) noexcept nogil
    cdef bint predict(self) noexcept nogil
