from libc.stdint cimport int64_t, uint8_t


cdef class SlicedSearch:
    cdef readonly int64_t work
    cdef int64_t work_limit

    cdef void search(self) noexcept nogil
    cdef bint has_work_left(self) noexcept nogil


cpdef int64_t luby(int64_t index) noexcept nogil


cdef class Queue:
    cdef readonly int64_t length
    cdef int64_t _head
    cdef int64_t[::1] _ring
    cdef uint8_t[::1] _is_queued

    cdef void push(self, int64_t number) noexcept nogil
    cdef int64_t pop(self) noexcept nogil
