cimport cython
from libc.math cimport INFINITY as inf, copysign, fabs, sqrt

from trendtools.kernels.arrays cimport Index, IndexMatrix, Indices, Matrix, Vector
from trendtools.kernels.columns cimport (
    CONSTANT, FREE_LINE, LINEAR, QUADRATIC_COLUMNS, SQUARE, VV, VW, VY, WW, WY, YY,
)
from trendtools.kernels.segments cimport Segments

cdef double REACH, MARGIN
cdef double FLAT
cdef Index FIRST_POOL_ROWS, FIRST_PIECES


@cython.final
cdef class Envelopes:
    cdef Segments segments
    cdef Matrix pool, least, candidates
    cdef IndexMatrix begin, end
    cdef Vector edges, new_edges
    cdef Indices owners, new_owners, kept
    cdef Index used, pieces, new_pieces, offered
    cdef double ceiling

    cdef void clear(self, Index breaks) noexcept nogil
    cdef Index build(self, Index k, Index t, double ceiling) except -1 nogil
    cdef inline int offer(self, Index s, double a, double b, double c) except -1 nogil
    @cython.locals(low=double, high=double, left=double, right=double)
    cdef inline bint improves(self, double a, double b, double c) noexcept nogil
    @cython.locals(left=double, first=double, second=double)
    cdef int insert(self, double a, double b, double c) except -1 nogil
    cdef inline void append_piece(self, double left, double right, Index owner, double a, double b, double c) noexcept nogil
    cdef int store(self, Index k, Index t) except -1 nogil
    cdef int grow(self) except -1 with gil
