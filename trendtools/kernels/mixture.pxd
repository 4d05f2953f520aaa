cimport cython
from libc.math cimport erfc, exp, fabs, lgamma, log, log1p, sqrt

from trendtools.kernels.arrays cimport Index, Matrix, Vector
from trendtools.kernels.beta cimport fraction
from trendtools.kernels.columns cimport ABOVE, BELOW, LOWER, CENTRE, SD, UPPER

cdef double BEND, NEGLIGIBLE, NORMAL
cdef Index PIECES


@cython.final
cdef class Mixer:
    cdef double freedom, log_beta, density
    cdef Index size
    cdef Matrix cubics
    cdef Vector weights, centres, sharpness

    @cython.locals(ratio=double, tail=double)
    cdef double exact_tail(self, double x) noexcept nogil
    cdef void tabulate(self) noexcept nogil
    @cython.locals(total=double, density=double, i=Index)
    cdef double tail(self, double point, double side) noexcept nogil
    @cython.locals(near=double, far=double, reach=double, step=double, _=Index)
    cdef double limit(self, double mean, double sd, double side) noexcept nogil
    @cython.locals(total=double)
    cdef double small_tail(
        self, Matrix weights, Matrix means, Matrix scales, Index row, double side
    ) noexcept nogil
    @cython.locals(mean=double, variance=double)
    cdef void load(
        self, Matrix weights, Matrix means, Matrix scales, Index row, Matrix out
    ) noexcept nogil
    @cython.locals(below=double, above=double)
    cpdef void summarise(self, Matrix weights, Matrix means, Matrix scales, bint tails, Matrix out)
