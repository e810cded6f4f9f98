# strict rounding

cimport cython
from libc.stdint cimport int64_t, uint8_t

from ...game.payoffs cimport Payoffs
from ...runtime cimport scalars
from ...runtime.slices cimport SlicedSearch

cdef double UNDERFLOW
cdef int64_t UNITS_FOR_PAYOFFS, _COMPARISON_WORK


@cython.final
cdef class Advantages:
    cdef uint8_t[::1] kept
    cdef int64_t payoffs_read
    cdef Payoffs _game
    cdef double _unit
    cdef bint _equal_floats_tie

    cdef double relative_error(self, int64_t player) noexcept nogil
    cdef double difference(self, double higher, double lower, double relative_error) noexcept nogil
    @cython.locals(least=double)
    cdef double in_block(
        self, int64_t player, int64_t block, int64_t rival, int64_t strategy, double cutoff
    ) noexcept nogil


cdef class IteratedDominance(SlicedSearch):
    cdef Payoffs _game
    cdef const int64_t[::1] _owner
    cdef Advantages _leads
    cdef double[::1] _first_leads
    cdef int64_t _next_strategy, _passed_since_removal

    cdef void search(self) noexcept nogil
    cdef inline bint _is_dominated(self, int64_t strategy) noexcept nogil
    cdef inline bint _dominates(self, int64_t player, int64_t rival, int64_t strategy) noexcept nogil
