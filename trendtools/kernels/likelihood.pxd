cimport cython
from libc.math cimport INFINITY as inf, expm1, fabs, isnan, log

from trendtools.kernels.arrays cimport Index, Indices, Matrix, Vector
from trendtools.kernels.columns cimport TIDY_STEPS
from trendtools.kernels.filter cimport Filter
from trendtools.kernels.optimiser cimport Objective

cdef double FADED, VAGUE, PRIOR_ROUNDING, SMALLEST_PRODUCT
cdef double LARGEST_PRODUCT, LEAST_FALL, STEADY
cdef Index STEPS_AFTER_OPENING, FIRST_FADED_STEP


cdef class Likelihood(Objective):
    cdef public Filter filter
    cdef public Vector readings, parameters, units
    cdef public Indices free
    cdef public Index tune_in, count, opening_steps
    cdef public bint unbroken
    cdef public double squares
    cdef double logs, product
    cdef Matrix previous, opening
    cdef Vector change, head_change

    cdef void apply(self) noexcept nogil
    cpdef double evaluate(self, bint exactly) except? -1e308
    cdef double value(self) except? -1e308 nogil
    @cython.locals(is_ratio=bint)
    cdef void move_to(self, Vector point) noexcept nogil
    cpdef settle(self, Vector point)
    cdef void reset(self) noexcept nogil
    cdef double log_variances(self) noexcept nogil
    @cython.locals(steps=Index)
    cpdef keep_opening(self)
    cdef Index filter_opening(self) noexcept nogil
    cdef void restore_opening(self) noexcept nogil
    cdef double run(self, bint exactly) except? -1e308 nogil
    @cython.locals(smallest=double)
    cdef Index settling_steps(self) noexcept nogil
    cdef bint can_absorb(self) noexcept nogil
    cdef bint has_faded(self) noexcept nogil
    cdef bint is_vague_part_untouched(self) noexcept nogil
    cdef bint is_vague(self, Index column) noexcept nogil
    @cython.final
    cdef inline void add_innovation(self, double error, double precision) noexcept nogil
    cdef double factor_change(self) noexcept nogil
    cdef void finish_quickly(self, Index begin) noexcept nogil
    cdef bint is_smooth_trend(self) noexcept nogil
    @cython.locals(level=double, slope=double, g0=double, g1=double, w0=double, w1=double)
    @cython.locals(old_w1=double)
    cdef void filter_smooth_trend(self, Index begin, double m) noexcept nogil
    @cython.final
    @cython.locals(total=double, moved=double, i=Index, c=Index)
    cdef inline void filter_changes(self, Index begin, double m, Index size, Index heads, Index terms) noexcept nogil
