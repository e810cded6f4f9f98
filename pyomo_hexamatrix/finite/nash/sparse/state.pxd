cimport cython
from libc.stdint cimport int64_t, uint8_t

from ....game.payoffs cimport Payoffs
from ....runtime cimport vectors


@cython.final
cdef class Network(Payoffs):
    cdef const int64_t[::1] first_link, in_neighbours, link_offsets, owner, degrees
    cdef readonly const double[::1] weights
    cdef const uint8_t[::1] is_hub
    cdef double regret_tolerance


@cython.final
cdef class State:
    cdef readonly Network network
    cdef readonly double[::1] mixes, earned
    cdef readonly uint8_t[::1] in_support, is_frozen
    cdef readonly int64_t[::1] support_sizes

    cdef int64_t likeliest(self, int64_t player) noexcept nogil
    cdef double regret(self, int64_t player) noexcept nogil
    cdef void copy_player(self, State source, int64_t player) noexcept nogil


@cython.final
cdef class PlayerSet:
    cdef int64_t count
    cdef int64_t[::1] players
    cdef uint8_t[::1] has

    cdef void add(self, int64_t player) noexcept nogil
    cdef void clear(self) noexcept nogil


@cython.final
cdef class UndoLog:
    cdef PlayerSet changed
    cdef State before, _state

    cdef void record(self, int64_t player) noexcept nogil
    cdef void record_all(self, PlayerSet players) noexcept nogil
    cdef void undo(self) noexcept nogil
    cdef void commit_to(self, UndoLog outer) noexcept nogil
