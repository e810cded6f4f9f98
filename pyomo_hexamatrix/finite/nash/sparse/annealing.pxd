cimport cython
from libc.stdint cimport int64_t, uint64_t

from ....runtime cimport scalars
from ....runtime.slices cimport SlicedSearch
from .state cimport Network
from .state cimport State

cdef double _FIRST_TEMPERATURE, _LAST_TEMPERATURE


cdef class Annealing(SlicedSearch):
    cdef Network _network
    cdef uint64_t[::1] _random
    cdef int64_t[::1] _choices, _with_regret, _places
    cdef double[::1] _earned
    cdef int64_t _count, _effort

    cdef void search(self) noexcept nogil
    cdef inline double _temperature(self) noexcept nogil
    cdef inline int64_t _draw(self, int64_t count) noexcept nogil
    cdef inline int64_t _draw_other_strategy(self, int64_t player) noexcept nogil
    cdef inline int64_t _rise(self, int64_t player, int64_t new) noexcept nogil
    cdef inline int64_t _rise_of_term(self, int64_t player, double new_regret) noexcept nogil
    cdef inline double _regret(self, int64_t player, int64_t strategy) noexcept nogil
    cdef inline void _move(self, int64_t player, int64_t new) noexcept nogil
    @cython.locals(has_regret=bint)
    cdef inline void _update_list(self, int64_t player) noexcept nogil
