from libc.stdint cimport int64_t

from ..runtime cimport vectors


cdef class Payoffs:
    cdef readonly int64_t player_count, strategy_count
    cdef const int64_t[::1] starts, first_block, opponents, offsets
    cdef const double[::1] data, own

    cdef int64_t size(self, int64_t player) noexcept nogil
    cpdef void earn(self, int64_t player, const double[::1] mixes, double[::1] earned) noexcept
    cpdef void earn_all(self, const double[::1] mixes, double[::1] earned) noexcept
