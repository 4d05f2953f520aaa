cimport cython
from libc.math cimport INFINITY as inf

from trendtools.kernels.arrays cimport Index, Indices, Matrix
from trendtools.kernels.columns cimport (
    CONSTANT, FREE_LINE, LINEAR, QUADRATIC_COLUMNS, SQUARE, VV, VW, VY, WW, WY, YY,
)
from trendtools.kernels.segments cimport Segments

cdef double LEAST_GAIN


@cython.final
cdef class Bounds:
    cdef Segments segments
    cdef Matrix earlier, before, after
    cdef Indices knots, trial
    cdef double cost

    cdef void bound_earlier(self, Index breaks, Index t) noexcept nogil
    cdef void build_greedily(self, Index breaks, bint constrained) noexcept nogil
    cdef void relocate(self, Index breaks, bint constrained) noexcept nogil
    @cython.locals(best_node=Index, best_gap=Index, end=Index)
    cdef bint insert_best(self, Index breaks, double to_beat, bint constrained) noexcept nogil
    cdef void find_side_costs(self, Index breaks) noexcept nogil
    @cython.locals(c=double)
    cdef inline double cost_with_break(self, Index gap, Index s) noexcept nogil
    cdef void make_trial(self, Index breaks, Index gap, Index s) noexcept nogil
