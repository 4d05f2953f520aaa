cimport cython

from trendtools.kernels.arrays cimport Index, Indices, Matrix, Stack, Vector
from trendtools.kernels.columns cimport (
    CHANGE, COV_LEVEL_NOISE, COV_LEVEL_SLOPE, COV_SLOPE_NOISE, COV_SUM_LEVEL, COV_SUM_NOISE,
    COV_SUM_SLOPE, CROSS, ENTRY, EXPECTED, GAIN_COLUMNS, GAIN_LEVEL, GAIN_NOISE, GAIN_SLOPE, KEEP,
    LANES, LEVEL, NOISE, OUTLIER, OWN_WHITE, RATE, READING, ROW_EXTRA, ROW_GAP, ROW_PRECISION,
    ROW_WEIGHT, SLOPE, SQUARES, STEP, SUM, TREND, VAR_LEVEL, VAR_NOISE, VAR_SLOPE, VAR_SUM,
)
from trendtools.kernels.trend_filter cimport TrendFilter

cdef double ROUNDING_SHARE


@cython.final
cdef class TrendSmoother:
    cdef TrendFilter filter
    cdef Index width
    cdef Matrix gains, cross, levels, slopes, noises, errors
    cdef Vector row, r_l, r_s, r_a, anchored, baseline
    cdef double n_ll, n_ls, n_la, n_ss, n_sa, n_aa, p_l, p_s, p_a

    @cython.locals(value=double)
    cdef double read_filter(self, Index column, Index entry) noexcept nogil
    @cython.locals(entry=Index, c=Index)
    cdef void run_forward(self, Index node, Index series) noexcept nogil
    @cython.locals(variance=double, c=Index)
    cdef double adjust_for_fixed(self) noexcept nogil
    @cython.locals(pull=double, diagonal=double)
    cdef double absorb_row(self, Index t) noexcept nogil
    cdef void step_back(self, Index t) noexcept nogil
    @cython.locals(variance=double, learnt=double, p_l=double, p_s=double, p_a=double)
    cdef double smooth_state(self, Index t, double on_l, double on_s, double on_a) noexcept nogil
    cdef void add_fixed(self, Matrix loadings, Index index) noexcept nogil
    cdef void write_estimate(
        self, Index kind, Index t, double variance, Matrix means, Matrix variances
    ) noexcept nogil
    @cython.locals(p_l=double, p_s=double, p_a=double)
    cdef void track_level(self, Index entry, double weight) noexcept nogil
    @cython.locals(total=double, of_noise=double)
    cdef double covariance_with_tracked(self, Index entry) noexcept nogil
    @cython.locals(variance=double, earlier=double, total=double)
    cdef double smooth_from_baseline(self, Index t, double on_a, Matrix loadings) noexcept nogil
    @cython.locals(anchor_variance=double, variance=double, t=Index, c=Index)
    @cython.locals(width=Index, anchor_entry=Index, sum_entry=Index)
    cpdef void curves(
        self, Index node, Index series, Matrix line, Matrix design, Index anchor, Matrix means,
        Matrix variances,
    )
    @cython.locals(t=Index, explained=double)
    cpdef void shocks(self, Indices nodes, Stack scores, Stack informations)


cdef double remaining_information(double whole, double explained) noexcept nogil
