cimport cython
from libc.math cimport INFINITY as inf, fabs

from trendtools.kernels.arrays cimport Index, Matrix, Vector
from trendtools.kernels.likelihood cimport Likelihood

cdef double NEGLIGIBLE_POWER
cdef Index MAX_DOUBLINGS


cdef class ArmaLikelihood(Likelihood):
    cdef Index offset, ar_order, ma_order, size
    cdef Vector coefficients, scratch
    cdef Matrix total, power, work_matrix

    cdef void apply(self) noexcept nogil
    cdef void convert_partials(self, Index begin, Index order) noexcept nogil
    @cython.locals(entry=double)
    cdef void set_stationary_covariance(self) noexcept nogil


cdef class SeasonalLikelihood(Likelihood):
    cdef double vagueness

    cdef void apply(self) noexcept nogil


cdef class MonthlyLikelihood(Likelihood):
    cdef Vector cosines, polynomial
    cdef Index terms

    cdef double value(self) except? -1e308 nogil
    @cython.locals(i=Index, j=Index, r=double, linear=double)
    cdef void apply(self) noexcept nogil
