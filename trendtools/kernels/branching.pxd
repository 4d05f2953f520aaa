cimport cython
from libc.math cimport INFINITY as inf, NAN as nan, sqrt

from trendtools.kernels.arrays cimport Index, IndexMatrix, Indices, Matrix, Stack, Vector
from trendtools.kernels.columns cimport (
    BACK_LEVEL, BACK_TILT, BOUND, CHILD_COLUMNS, CONSTANT, HIGH, INTERVAL_COLUMNS, LINEAR, LOW,
    PATH_COLUMNS, SQUARE, VV, VW, VY, WW, WY, YY,
)
from trendtools.kernels.bounds cimport Bounds
from trendtools.kernels.envelopes cimport Envelopes
from trendtools.kernels.segments cimport Segments

cdef double TIE
cdef double SLACK, WHOLE_LINE, REPORT_WORK


@cython.final
cdef class BreakSearch:
    cdef Segments segments
    cdef Bounds bounds
    cdef Envelopes envelopes
    cdef Index breaks
    cdef Indices knots, best
    cdef Stack children
    cdef IndexMatrix child_nodes
    cdef Matrix path, forbidden
    cdef double cost, work
    cdef bint constrained, has_best
    cdef object progress

    @cython.locals(row=Index)
    cpdef solve(self, Matrix series, Index breaks, double least_change, IndexMatrix nodes, Matrix coefficients, Indices binds)
    cdef bint solve_one(self) except -1 nogil
    cdef void adopt_quick_fit(self) noexcept nogil
    @cython.locals(has_costs=bint)
    cdef int search(self) except -1 nogil
    @cython.locals(count=Index, chosen=Index)
    cdef int branch(self, Index depth) except -1 nogil
    cdef inline void step_to(self, Index depth, Index s) noexcept nogil
    @cython.locals(bound=double, intervals=Index)
    cdef double child_bound(self, Index depth, Index s) noexcept nogil
    @cython.locals(count=Index, level=double, tilt=double, slope=double, slope_tilt=double)
    @cython.locals(centre=double, width=double)
    cdef Index list_forbidden(self, Index depth) noexcept nogil
    @cython.locals(moved=bint)
    cdef double nearest_allowed(self, double value, Index intervals, Index side) noexcept nogil
    cdef inline bint can_win(self, double bound, Index depth) noexcept nogil
    cdef void try_knots(self) noexcept nogil
    cdef int account(self, double work) except -1 nogil
    cdef int report(self) except -1 with gil
