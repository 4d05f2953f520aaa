cimport cython
from libc.math cimport fabs, sqrt

from trendtools.kernels.arrays cimport Index, Indices, Matrix, Vector
from trendtools.kernels.columns cimport (
    COST_COLUMNS, FREE_LINE, LINK_COLUMNS, LINK_LEVEL, LINK_TILT, PER_DETERMINANT, PER_LENGTH,
    SHAPE_COLUMNS, SHAPE_VV, SHAPE_VW, SHAPE_WW, SUM_COLUMNS, SUM_X, SUM_XX, SUM_XY, SUM_Y, SUM_YY,
    VV, VW, VY, WW, WY, YY,
)

cdef double ROUNDING_SLACK


@cython.final
cdef class Segments:
    cdef Index count, last_break
    cdef Vector x, slopes
    cdef Matrix sums, shapes, costs, links
    cdef Indices next_break
    cdef double total, line_slope, line_start, least_change, smallest_change, first_value

    @cython.locals(mean=double, products=double, squares=double, centre=double)
    cdef void load(self, Vector y, double least_change) noexcept nogil
    cdef inline void compute_cost(self, Index t, Index s, Index slot) noexcept nogil
    cdef void costs_from(self, Index t, Index end) noexcept nogil
    cdef void costs_to(self, Index s, Index begin, Index end) noexcept nogil
    @cython.locals(a=double, b=double, c=double, value=double)
    cdef double fit(self, Indices knots, Index breaks) noexcept nogil
    cdef bint is_admissible(self) noexcept nogil
