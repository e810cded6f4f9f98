# strict rounding

cimport cython
from libc.stdint cimport int64_t, uint8_t

from ...game.payoffs cimport Payoffs
from ...runtime cimport scalars
from ...runtime.slices cimport SlicedSearch
from .dominance cimport Advantages

cdef double UNDERFLOW
cdef int64_t _SMALL_SIZE, _CHECK_WORK, _COMPARISON_WORK, _NONE, _LARGEST_KEY


cdef class Backtracking(SlicedSearch):
    cdef readonly int64_t choices_tried
    cdef Payoffs _game
    cdef Advantages _leads
    cdef const int64_t[::1] _order, _depth_of, _ready_at
    cdef const int64_t[::1] _first_dependant, _dependants, _first_on_frontier, _frontier
    cdef int64_t _depth, _found, _found_in_all
    cdef int64_t[::1] _choices, _keys, _found_before, _nogood_depths, _nogood_keys
    cdef uint8_t[::1] _candidates, _may_be_best
    cdef double[::1] _earned, _errors
    cdef int64_t[:, ::1] _found_choices
    cdef uint8_t[:, ::1] _found_best

    cdef void search(self) noexcept nogil
    cdef inline bint _enter(self, int64_t player) noexcept nogil
    @cython.locals(first=int64_t)
    cdef inline bint _choose_next(self, int64_t player) noexcept nogil
    cdef inline bint _earlier_choices_hold(self, int64_t player) noexcept nogil
    cdef inline void _report(self) noexcept nogil
    cdef inline void _record_if_nogood(self) noexcept nogil
    cdef inline int64_t _slot(self, int64_t key) noexcept nogil
    @cython.locals(key=int64_t, key_count=double)
    cdef inline int64_t _frontier_key(self) noexcept nogil
    @cython.locals(surely_earned=double)
    cdef inline void _mark_possible_best_responses(self, int64_t player) noexcept nogil
    cdef inline void _earn_from_choices(self, int64_t player) noexcept nogil
    cdef inline bint _is_dominated(self, int64_t player, int64_t strategy) noexcept nogil
