cimport cython
from libc.math cimport erfc, exp, fabs, isnan, lgamma, log, log1p, sqrt

from trendtools.kernels.arrays cimport Index, Indices, Matrix, Stack, Vector, Vectorised
from trendtools.kernels.beta cimport fraction
from trendtools.kernels.columns cimport (
    ABOVE, BELOW, CENTRE, LOWER, PIECE_COLUMNS, PIECE_ERROR, SD, STRIP, UPPER,
    CURVATURE_TOTAL, DENSITY_TOTAL, OFFSET_TOTAL, SLOPE_TOTAL, SQUARE_TOTAL, TAIL_TOTAL,
    TOTAL_KINDS,
)

cdef double BEND, LAST_STEP, NEGLIGIBLE, NORMAL_FREEDOM
cdef Index PIECES
cdef double TAIL_CHANCE, NEAREST_REACH, FARTHEST_REACH, SMALL_CHANCE
cdef double TAIL_ACCURACY, NARROWEST_SHARE, FARTHEST_X, TWO_PI
cdef Index MAX_STEPS


@cython.final
cdef class StudentTail:
    cdef double freedom, log_beta
    cdef readonly Matrix pieces

    @cython.locals(ratio=double, tail=double)
    cdef double exact_tail(self, double x) noexcept nogil
    @cython.locals(i=Index, tail=double, slope=double)
    cdef void tabulate(self) noexcept nogil


@cython.final
cdef class Mixer:
    cdef StudentTail student
    cdef double beyond, density, slope, curvature
    cdef Index size
    cdef Indices order
    cdef Matrix pieces
    cdef Vector weights, centres, sharpness, places, to_density, to_slope, to_curvature
    cdef Vector cubics, sums

    @cython.locals(x=double, farthest=double)
    cdef Vectorised locate(self, double point, double side, double unit, Index count) noexcept nogil
    @cython.locals(total=double, lane=Index)
    cdef double take_sum(self, Index kind) noexcept nogil
    @cython.locals(i=Index, k=Index, lane=Index, strip=Index)
    cdef Vectorised find_tail(self, double point, double side, double unit) noexcept nogil
    @cython.locals(near=double, far=double, reach=double, step=double, size=double, _=Index)
    @cython.locals(longest=double)
    cdef double find_reach(self, double mean, double sd, double side, double guess) noexcept nogil
    @cython.locals(least=double, total=double, tail=double, i=Index)
    cdef double small_tail(self, double zero, double side) noexcept nogil
    @cython.locals(heavy=Index, light=Index, place=Index)
    cdef void arrange(self, Matrix weights, Index group) noexcept nogil
    @cython.locals(k=Index, lane=Index, strip=Index, variance=double, square=double)
    cdef Vectorised load(
        self, Stack means, Stack scales, Index group, Index row, Stack out
    ) noexcept nogil
    @cython.locals(below=double, above=double)
    cdef void find_chances(self, double zero, Index group, Index row, Stack out) noexcept nogil
    @cython.locals(below=double, down=double, up=double, down_drift=double, up_drift=double)
    cpdef void summarise(
        self, Matrix weights, Stack means, Stack scales, Matrix zeros, bint smooth, Stack out
    )
