cimport cython
from libc.math cimport NAN as nan, fabs, isnan, sqrt

from trendtools.kernels.arrays cimport Index, Matrix, Stack, Vector
from trendtools.kernels.columns cimport (
    ADJOINT_EXTRAS, FIRST_MEAN, INNOVATION, INNOVATION_VARIANCE, MEAN, MOMENT_EXTRAS, OF_ANCHOR,
    OF_READINGS, PRECISION, STEP_EXTRAS, SURPRISE, TIDY_STEPS, VARIANCE,
)
from trendtools.kernels.filter cimport Filter
from trendtools.kernels.likelihood cimport Likelihood

cdef double UNDERFLOW
cdef Index SHORTEST_BLOCK


@cython.final
cdef class Smoother:
    cdef Likelihood likelihood
    cdef Filter filter
    cdef Index states, columns, outputs, first_output, block, anchor, anchored, last, width
    cdef bint smooth
    cdef Matrix readouts, adjoint, information, head_rows, steps, means, variances, innovations
    cdef Stack checkpoints, moments
    cdef Vector product, adjoint_product, anchor_row
    cdef double anchor_variance
    cdef public double least_variance
    cdef public Matrix final_covariance

    @cython.locals(t=Index)
    cpdef run(self, Vector readings, Matrix results, Index last, Index anchor, Index anchored, bint smooth)
    cdef int run_forward(self, Vector readings) except -1 nogil
    cdef int run_backward(self, Vector readings) except -1 nogil
    cdef void save_checkpoint(self, Index number) noexcept nogil
    cdef void restore_checkpoint(self, Index number) noexcept nogil
    cdef void keep_final_covariance(self) noexcept nogil
    @cython.locals(mean=double, variance=double)
    cdef inline void take_moments(self, Index slot) noexcept nogil
    cdef inline void record(self, Index slot, bint observed) noexcept nogil
    @cython.locals(variance=double)
    cdef void write_predicted(self, Index t, Index slot) noexcept nogil
    @cython.locals(variance=double)
    cdef inline void write_smoothed(self, Index t, Index slot, Index output) noexcept nogil
    cdef inline void write_change_variance(self, Index t, double variance) noexcept nogil
    @cython.locals(curvature=double)
    cdef inline void undo_update(self, Index slot) noexcept nogil
    cdef inline void undo_predict(self) noexcept nogil
    cdef void tidy(self) noexcept nogil
