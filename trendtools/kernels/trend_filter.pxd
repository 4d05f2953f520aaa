cimport cython
from libc.math cimport log

from trendtools.kernels.arrays cimport Index, Matrix, Vector
from trendtools.kernels.columns cimport (
    COV_LEVEL_NOISE, COV_LEVEL_SLOPE, COV_SLOPE_NOISE, COV_SUM_LEVEL, COV_SUM_NOISE, COV_SUM_SLOPE,
    GAIN_COLUMNS, GAIN_LEVEL, GAIN_NOISE, GAIN_SLOPE, GAIN_SUM, NODE_DECAY, NODE_PRECISION, NODE_Q,
    NODE_WHITE, ROW_EXTRA, ROW_GAP, ROW_KNOWN, ROW_PRECISION, ROW_WEIGHT, VAR_LEVEL, VAR_NOISE,
    VAR_SLOPE,
)


@cython.final
cdef class TrendFilter:
    cdef readonly Index count, width, fixed
    cdef Index random, decay
    cdef Vector level, slope, noise, sum, error, squares, row
    cdef Matrix rows, decays, columns, gains, cross
    cdef double log_det, white, precision, sum_variance

    @cython.locals(ll=double, ls=double, la=double, ss=double, sa=double, aa=double)
    @cython.locals(ml=double, ms=double, ma=double, mm=double, white=double, rest=double)
    @cython.locals(product=double, precision=double, variance=double)
    cdef void find_gains(self, Matrix nodes, Index node) noexcept nogil
    cdef void begin(self) noexcept nogil
    @cython.locals(level=double, error=double)
    cdef void advance(self, Index t) noexcept nogil
    @cython.locals(pivot=double)
    cdef void sweep(self) noexcept nogil
    @cython.locals(variance=double)
    cdef double adjust(self) noexcept nogil
    @cython.locals(variance=double, total=double)
    cdef double at_end(self, Matrix loadings, Index f) noexcept nogil
    cpdef void run(
        self, Matrix nodes, Matrix loadings, Vector log_dets, Matrix squares, Matrix means,
        Matrix variances,
    )
