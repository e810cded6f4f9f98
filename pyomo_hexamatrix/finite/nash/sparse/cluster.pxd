cimport cython
from libc.stdint cimport int64_t

from .elimination cimport Equations
from .state cimport Network
from .state cimport PlayerSet
from .state cimport State


@cython.final
cdef class Cluster:
    cdef PlayerSet members
    cdef int64_t[::1] references, unknowns
    cdef int64_t unknown_count
    cdef Network _network
    cdef State _state
    cdef const double[::1] _covering
    cdef Equations _equations

    @cython.locals(work=int64_t)
    cdef int64_t grow(self) noexcept nogil
    cdef inline void _add_if_mixing(self, int64_t player) noexcept nogil
    cdef bint write_equations(self, int64_t driver, int64_t sense) noexcept nogil
    @cython.locals(count=int64_t, reference=int64_t)
    cdef void _number_unknowns(self, int64_t driver) noexcept nogil
    cdef void _write_rate(self, int64_t unknown, double rate) noexcept nogil
    cdef inline void _write_lead(self, int64_t player, int64_t strategy) noexcept nogil
    cdef inline int64_t _write_entry(self, int64_t end, int64_t unknown, double entry) noexcept nogil
    cdef inline void _end_row(self, int64_t end, double target) noexcept nogil
