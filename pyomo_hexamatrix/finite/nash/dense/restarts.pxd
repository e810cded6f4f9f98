cimport cython
from libc.stdint cimport int64_t, uint64_t

from ....runtime cimport scalars, vectors
from ....runtime.slices cimport SlicedSearch, luby
from ..system cimport System
from .path cimport TracingPath

cdef int64_t _ROUNDS_PER_WALK, _SHORT_PIVOTS_PER_PLAYER, _LONG_PIVOTS_PER_STRATEGY
cdef double _TIE_BREAK, _ROUGHNESS, _LEAST_GAIN, _RISE


cdef class Restarts(SlicedSearch):
    cdef readonly object mixes
    cdef readonly bint has_arrived, s_has_risen
    cdef readonly int64_t paths, pivots
    cdef public int64_t pivot_limit
    cdef System _system
    cdef TracingPath _path
    # `_point` is the memory of `mixes`, as C sees it.
    cdef double[::1] _point, _bonus
    cdef double _lowest_s
    cdef int64_t _cap
    cdef uint64_t[::1] _random

    cdef void search(self) noexcept nogil
    cdef bint _is_cut_off(self) noexcept nogil
    cdef void _restart(self) noexcept nogil
    cdef void _trace(self, double roughness) noexcept nogil
    cdef double _spread_of_bonus(self, int64_t first, int64_t end) noexcept nogil
    cdef void _record_point(self) noexcept nogil


cdef class LongPaths(Restarts):
    cdef double _first_roughness

    cdef bint _is_cut_off(self) noexcept nogil
    cdef void _restart(self) noexcept nogil


cdef class ShortPaths(Restarts):
    cdef int64_t[::1] _choices
    cdef double[::1] _payoffs

    cdef void _restart(self) noexcept nogil
    @cython.locals(offset=int64_t)
    cdef void _choose_at_random(self) noexcept nogil
    @cython.locals(least=double)
    cdef void _walk(self) noexcept nogil
    cdef void _respond(self, int64_t player) noexcept nogil
    cdef int64_t _best_response(self, int64_t player) noexcept nogil
    cdef double _total_regret(self, int64_t last_mover, double bound) noexcept nogil
    cdef void _keep_choices(self) noexcept nogil
