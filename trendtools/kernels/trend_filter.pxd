cimport cython
from libc.math cimport log

from trendtools.kernels.arrays cimport Index, Indices, Matrix, Vector
from trendtools.kernels.columns cimport (
    COV_LEVEL_NOISE, COV_LEVEL_SLOPE, COV_SLOPE_NOISE, GAIN_COLUMNS, GAIN_LEVEL, GAIN_NOISE,
    GAIN_SLOPE, ROW_PRECISION, VAR_LEVEL, VAR_NOISE, VAR_SLOPE,
)


@cython.final
cdef class TrendFilter:
    cdef readonly Index count, width, fixed
    cdef Vector gaps, extra, level, slope, noise, error, squares, row
    cdef Matrix columns, gains, cross
    cdef double log_det

    @cython.locals(ll=double, ls=double, la=double, ss=double, sa=double, aa=double)
    @cython.locals(product=double, precision=double, variance=double)
    cdef void find_gains(self, double q, double white, Vector decay) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef void advance(self, Index t, double keep) noexcept nogil
    @cython.locals(pivot=double)
    cdef void sweep(self) noexcept nogil
    @cython.locals(variance=double)
    cdef double adjust(self) noexcept nogil
    @cython.locals(variance=double, total=double)
    cdef double at_end(self, Matrix loadings, Index f) noexcept nogil
    @cython.locals(decay=Vector)
    cpdef void run(
        self, Vector q, Vector white, Indices which, Matrix decays, Matrix loadings,
        Vector log_dets, Matrix squares, Matrix means, Matrix variances,
    )
