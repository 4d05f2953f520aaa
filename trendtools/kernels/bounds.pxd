cimport cython
from libc.math cimport INFINITY as inf

from trendtools.kernels.arrays cimport Index, Indices, Matrix
from trendtools.kernels.columns cimport (
    CONSTANT, FREE_LINE, LINEAR, QUADRATIC_COLUMNS, SQUARE, VV, VW, VY, WW, WY, YY,
)
from trendtools.kernels.segments cimport Segments


@cython.final
cdef class Bounds:
    cdef Segments segments
    cdef Matrix earlier, before, after
    cdef Indices knots, trial
    cdef double cost

    cdef void bound_earlier(self, Index breaks, Index t) noexcept nogil
    cdef void build_greedily(self, Index breaks, bint constrained) noexcept nogil
    cdef void relocate(self, Index breaks, bint constrained) noexcept nogil
    @cython.locals(found=Index, place=Index, end=Index)
    cdef bint insert_best(self, Index breaks, double to_beat, bint constrained) noexcept nogil
    cdef void sweep(self, Index breaks) noexcept nogil
    @cython.locals(c=double)
    cdef inline double through(self, Index gap, Index s) noexcept nogil
    cdef void with_break(self, Index breaks, Index gap, Index s) noexcept nogil
