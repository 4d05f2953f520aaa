cimport cython
from libc.math cimport INFINITY as inf, fabs, sqrt

from trendtools.kernels.arrays cimport Index, Indices, Matrix, Vector

cdef double MAX_RADIUS, NEARBY, WIDEST_SPACING
cdef Index MAX_ITERATIONS
cdef double LEAST_GAIN, CONVERGED_GAIN, LEAST_RADIUS, ROUNDING_STEP
cdef double RELATIVE_ROUNDING, LONG_STEP, SURPLUS, MAX_STRIDE
cdef double FIRST_DAMPING, LEAST_DAMPING, ON_BOUND, REPORT_WORK
cdef Index MAX_SCAN_ROUNDS, MAX_DAMPINGS


cdef class Objective:
    cdef public bint is_rough
    cdef Vector point
    cdef public Index evaluations
    cdef public object progress
    cdef double work

    cdef double value(self) except? -1e308 nogil
    cdef int account(self, double work) except -1 nogil
    cdef int report(self) except -1 with gil


@cython.final
cdef class Minimiser:
    cdef Objective objective
    cdef Index size
    cdef Vector lower, upper, point, gradient, step, above, scanned, anchor
    cdef Matrix hessian, factor
    cdef Indices free
    cdef double spacing, value
    cdef public Vector best
    cdef public double tolerance, best_value, last_step
    cdef public Index descents
    cdef public bint converged

    @cython.locals(axis=Index, improved=bint)
    cpdef search(self, Matrix starts, Index group, Matrix grids)
    cdef int try_starts(self, Matrix starts, Index group) except -1 nogil
    @cython.locals(is_dip=bint, rise=double)
    cdef bint scan_axis(self, Index axis, Matrix grids) except -1 nogil
    @cython.locals(converged=bint, safe_spacing=double)
    cdef int descend(self) except -1 nogil
    cdef bint joins_best(self) noexcept nogil
    @cython.locals(total=double, side=Index)
    cdef double measure_rounding(self) except? -1e308 nogil
    @cython.locals(held_low=bint, held_high=bint)
    cdef int differentiate(self, double h) except -1 nogil
    @cython.locals(fits=bint, leaves_low=bint, leaves_high=bint)
    cdef double newton_step(self, double radius) noexcept nogil
    @cython.locals(total=double)
    cdef bint solve_damped(self, double damping) noexcept nogil
    cdef double try_step(self, double length) except? -1e308 nogil
    cdef void accept(self, double value) noexcept nogil
    cdef void reset_trial_point(self) noexcept nogil
