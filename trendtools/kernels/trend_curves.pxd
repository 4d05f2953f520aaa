cimport cython
from libc.math cimport sqrt

from trendtools.kernels.arrays cimport Index, Stack, Vector, Vectorised
from trendtools.kernels.columns cimport (
    COV_LEVEL_NOISE, COV_LEVEL_SLOPE, ENTRY, FIRST_PULL, GAIN_LEVEL, GAIN_NOISE, GAIN_SLOPE,
    GAIN_SUM, KEEP, LANES, LEVEL, N_AA, N_LA, N_LL, N_LS, N_SA, N_SS, ROW_GAP, ROW_PRECISION,
    SQUARES, VAR_ENTRY, VAR_LEVEL,
)
from trendtools.kernels.trend_filter cimport TrendFilter


@cython.final
cdef class TrendCurves:
    cdef TrendFilter filter
    cdef Index stride
    cdef Vector past, back

    @cython.locals(row=Index, base=Index, kept=Index, k=Index)
    cdef Vectorised remember(self, Index t) noexcept nogil
    @cython.locals(row=Index, kept=Index, pulls=Index, entry=Index)
    @cython.locals(level=double, pull=double, r_a=double)
    cdef Vectorised smooth_columns(self, Index t, Stack line) noexcept nogil
    @cython.locals(row=Index, learnt=double, diagonal=double, ll=double, la=double, ls=double)
    cdef Vectorised smooth_variance(self, Index t) noexcept nogil
    @cython.locals(series=Index, squares=Index, variance=double)
    cdef Vectorised store_scales(
        self, double freedom, Stack scales, Index first, Index t, Index node
    ) noexcept nogil
    @cython.locals(group=Index, block=Index, node=Index, t=Index, together=Index)
    @cython.locals(done=Index, series=Index)
    cpdef void run(self, Index first, Stack line, double freedom, Stack means, Stack scales)
