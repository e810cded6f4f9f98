cimport cython
from libc.stdint cimport int64_t

from ....runtime cimport vectors

cdef int64_t _ARTIFICIAL


@cython.final
cdef class Basis:
    cdef int64_t capacity, size, relaxed
    cdef int64_t[::1] rows, variables
    cdef double[::1] values, direction
    cdef double[::1] _inverse

    cdef void reset(self, int64_t size) noexcept nogil
    cdef void set_rate(self, int64_t row_slot, int64_t slot, double rate) noexcept nogil
    cdef void relax(self, int64_t row_slot) noexcept nogil
    cdef void move(self, double step) noexcept nogil
    cdef void correct(self, const double[::1] residuals) noexcept nogil
    cdef void replace_row(self, int64_t row, const double[::1] coefficients) noexcept nogil
    cdef void add_variable(self, int64_t variable, const double[::1] coefficients) noexcept nogil
    cdef void remove_variable(self, int64_t leaving) noexcept nogil
