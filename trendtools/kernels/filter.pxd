cimport cython
from libc.math cimport fabs

from trendtools.kernels.arrays cimport Index, Indices, Matrix, Vector
from trendtools.kernels.columns cimport TIDY_STEPS
from trendtools.kernels.regression cimport Regression

cdef double UNDERFLOW


@cython.final
cdef class Filter:
    cdef Index states, columns, active, heads, terms
    cdef Matrix transition, loadings, noise, regressors, initial_columns, initial_covariance
    cdef Matrix covariance, sensitivity, head_rows
    cdef Vector design, initial_mean, mean, gain, errors, head_values
    cdef Indices head, first, last, is_lag, support
    cdef double prior_precision, error, error_variance
    cdef public Regression start

    @cython.locals(total=double)
    cdef void set_variances(self, Vector ratios) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef void load_regressors(self, Index step) noexcept nogil
    cdef void compute_gain(self) noexcept nogil
    @cython.locals(total=double)
    cdef void update(self, double reading) noexcept nogil
    cdef void learn_start(self, Index step) noexcept nogil
    @cython.locals(total=double)
    cdef void predict(self, Index step) noexcept nogil
    @cython.locals(total=double)
    cdef inline void advance_covariance(self) noexcept nogil
    cdef void advance_sensitivity(self) noexcept nogil
    cdef void drop_underflow(self) noexcept nogil
    @cython.locals(total=double)
    cdef void absorb_start(self) noexcept nogil
