from libc.stdint cimport int64_t

from ..game.payoffs cimport Payoffs
from ..runtime cimport vectors
from ..runtime.slices cimport Queue
from ..runtime.slices cimport SlicedSearch

cdef double _PROGRESS, _ROUNDING
cdef int64_t _IDLE_VISITS, _EXTRA_VISITS


cdef class Dynamics(SlicedSearch):
    cdef readonly bint has_settled
    cdef readonly int64_t moves
    cdef Payoffs _game
    cdef int64_t[::1] _choices
    cdef double[::1] _earned
    cdef Queue _queue
    cdef int64_t _most_moves, _moves_at_sweep, _shortest_queue, _patience

    cdef void search(self) noexcept nogil
    cdef void _visit(self, int64_t player) noexcept nogil
    cdef int64_t _best_response(self, int64_t player) noexcept nogil
