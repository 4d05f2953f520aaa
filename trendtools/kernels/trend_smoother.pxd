cimport cython

from trendtools.kernels.arrays cimport Index, Matrix, Vector
from trendtools.kernels.columns cimport (
    CHANGE, COV_LEVEL_NOISE, COV_LEVEL_SLOPE, COV_SLOPE_NOISE, EXPECTED, GAIN_LEVEL, GAIN_NOISE,
    GAIN_SLOPE, OUTLIER, ROW_PRECISION, RATE, READING, STEP, TREND, VAR_LEVEL, VAR_NOISE, VAR_SLOPE,
)
from trendtools.kernels.trend_filter cimport TrendFilter


@cython.final
cdef class TrendSmoother:
    cdef TrendFilter filter
    cdef Matrix levels, slopes, noises, errors
    cdef Vector r_l, r_s, r_a, anchored
    cdef double n_ll, n_ls, n_la, n_ss, n_sa, n_aa, p_l, p_s, p_a

    cdef void forward(self, double q, double white, Vector decay) noexcept nogil
    @cython.locals(pull=double, diagonal=double)
    cdef double absorb(self, Index t) noexcept nogil
    cdef void retreat(self, double gap, double keep) noexcept nogil
    @cython.locals(variance=double, learnt=double, p_l=double, p_s=double, p_a=double)
    cdef double state(self, Index t, double on_l, double on_s, double on_a) noexcept nogil
    cdef void add_fixed(self, Matrix loadings, Index at) noexcept nogil
    cdef void keep(
        self, Index kind, Index t, double variance, Matrix means, Matrix variances
    ) noexcept nogil
    cdef void drop_anchor(self) noexcept nogil
    @cython.locals(at_anchor=double, variance=double, shared=double, t=Index, last=Index)
    cpdef void curves(
        self, double q, double white, Vector decay, Matrix line, Index anchor, Matrix means,
        Matrix variances,
    )
    @cython.locals(t=Index)
    cpdef void shocks(
        self, double q, double white, Vector decay, Matrix scores, Matrix informations
    )


cdef double left_of(double whole, double explained) noexcept nogil
