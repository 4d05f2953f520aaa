cimport cython
from libc.math cimport log

from trendtools.kernels.arrays cimport Index, Indices, Matrix, Stack, Vector, Vectorised
from trendtools.kernels.columns cimport (
    COV_LEVEL_NOISE, COV_LEVEL_SLOPE, COV_SLOPE_NOISE, COV_SUM_LEVEL, COV_SUM_NOISE, COV_SUM_SLOPE,
    CROSS, ENTRY, GAIN_LEVEL, GAIN_NOISE, GAIN_SLOPE, GAIN_SUM, KEEP, LANES, LEVEL, LOG_DET,
    NODE_DECAY, NODE_PRECISION, NODE_Q, NODE_WHITE, NOISE, OWN_PRECISION, OWN_Q, OWN_WHITE, PRODUCT,
    ROW_EXTRA, ROW_GAP, ROW_KNOWN, ROW_PRECISION, ROW_WEIGHT, SLOPE, SQUARES, SUM, VAR_ENTRY,
    VAR_LEVEL, VAR_NOISE, VAR_SLOPE, VAR_SUM, WEIGHTED,
)

cdef double LEAST_VARIANCE, LARGEST_PRODUCT, SMALLEST_PRODUCT, SPECK
cdef double LEAST_PIVOT
cdef Index CACHE_LINE_BYTES


@cython.final
cdef class TrendFilter:
    cdef readonly Index count, fixed, together
    cdef Index random, stride, lanes, width, first, table
    cdef Vector gains, states
    cdef Indices decay
    cdef Matrix nodes, series
    cdef Stack rows, decays, design

    @cython.locals(entry=Index, k=Index, j=Index)
    cdef Vectorised begin(self, Index node, Index lanes, Index first, Index series) noexcept nogil
    cdef Vectorised predict(self, Index t) noexcept nogil
    @cython.locals(rest=double, variance=double, least_variance=double)
    cdef Vectorised observe(self, Index t) noexcept nogil
    cdef void rescale(self) noexcept nogil
    @cython.locals(level=double, slope=double, noise=double, added=double, value=double)
    @cython.locals(base=Index, j=Index, speck=double)
    cdef Vectorised advance(self, Index t) noexcept nogil
    @cython.locals(pivot=Index, base=Index, i=Index, c=Index, factor=double)
    cdef Vectorised sweep(self) noexcept nogil
    @cython.locals(fixed_base=Index, base=Index, c=Index)
    cdef Vectorised adjust_for_fixed(self) noexcept nogil
    @cython.locals(base=Index, entry=double, variance=double)
    cdef Vectorised estimate_at_end(self, Stack loadings, Index function) noexcept nogil
    @cython.locals(series=Index, base=Index)
    cdef Vectorised store(
        self, Index entry, Stack out, Index first, Index row, Index node
    ) noexcept nogil
    @cython.locals(group=Index, block=Index, node=Index, k=Index)
    cpdef void run(
        self, Index begin, Index end, Stack loadings, Matrix log_dets, Stack squares, Stack means,
        Stack variances,
    )
