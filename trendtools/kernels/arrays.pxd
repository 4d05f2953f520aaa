ctypedef Py_ssize_t Index
ctypedef double[::1] Vector
ctypedef double[:, ::1] Matrix
ctypedef double[:, :, ::1] Stack
ctypedef Py_ssize_t[::1] Indices
ctypedef Py_ssize_t[:, ::1] IndexMatrix
