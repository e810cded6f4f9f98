cimport cython
from libc.stdint cimport int64_t, uint8_t


@cython.final
cdef class _Adjacency:
    cdef const uint8_t[:, ::1] _tight
    cdef int64_t _least, _own_count, _near_count
    cdef int64_t[::1] _own, _near, _shared
    cdef uint8_t[::1] _is_near

    @cython.locals(candidate=int64_t)
    cdef list neighbours(self, int64_t ray, list candidates)
    @cython.locals(shared=int64_t)
    cdef void _find_near(self, int64_t ray) noexcept nogil
    @cython.locals(shared=int64_t, place=int64_t)
    cdef bint _has_third(self, int64_t candidate) noexcept nogil
