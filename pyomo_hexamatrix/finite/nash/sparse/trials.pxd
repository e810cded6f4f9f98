cimport cython
from libc.stdint cimport int64_t, uint64_t

from ....runtime cimport scalars
from ....runtime.slices cimport Queue
from ....runtime.slices cimport SlicedSearch
from .elimination cimport Equations
from .path cimport LocalPath
from .state cimport UndoLog
from .state cimport Network
from .state cimport State

cdef double _FREEZE_HUBS_CHANCE, _RELEASE_HUB_CHANCE, _STEP_CHANCE, _NEARLY_PURE
cdef double _TEMPERATURE, _PER_FAILURE, _PER_HUB_REGRET, _MIXING, _PER_HUB_LINK
cdef int64_t _LONGEST_WALK, _LARGEST_RUIN, _MOST_HUB_LINKS


cdef class Trials(SlicedSearch):
    cdef readonly int64_t pivots, subject
    cdef readonly bint is_done
    cdef public int64_t pivot_limit
    cdef readonly Queue queue
    cdef Network _network
    cdef State _state
    cdef uint64_t[::1] _random
    cdef LocalPath _path
    cdef UndoLog _journal
    cdef int64_t[::1] _failures, _pending
    cdef int64_t _kicked, _pending_count

    cdef void search(self) noexcept nogil
    cdef bint _chance(self, double probability) noexcept nogil
    @cython.locals(offset=int64_t)
    cdef int64_t _draw(self, int64_t first, int64_t end) noexcept nogil
    cdef void _open_trial(self) noexcept nogil
    cdef void _add_pending(self, int64_t player) noexcept nogil
    cdef void _perturb(self) noexcept nogil
    cdef void _ruin_cluster(self, int64_t mover, int64_t strategy) noexcept nogil
    cdef void _make_pure(self, int64_t player, int64_t chosen) noexcept nogil
    cdef void _release(self, int64_t player) noexcept nogil
    cdef void _continue_path(self) noexcept nogil
    cdef bint _has_kick_succeeded(self) noexcept nogil
    cdef void _freeze_kicked(self) noexcept nogil
    cdef void _close_trial(self) noexcept nogil
    @cython.locals(is_solved=bint)
    cdef bint _is_accepted(self) noexcept nogil
    cdef double _cost(self, State state, int64_t player) noexcept nogil
