cimport cython
from libc.stdint cimport int8_t, int64_t, uint8_t

from ...runtime.slices cimport SlicedSearch
from ..verdicts.enclosures cimport Farkas, SupportEquations
from .tableau cimport FloatTableau

cdef int64_t NO, YES, UNSURE, OPEN, ZERO, POSITIVE
cdef int64_t _LIVE, _FATHOMED, _IN_DOUBT, _VERTEX, _DOUBT, _POSTPONED, _NONE, _ALL_VIOLATED
cdef int64_t _MOST_FINDINGS, _NODE_WORK, _ENCLOSURE_WORK


cdef class DepthFirstSearch(SlicedSearch):
    cdef readonly int64_t node_count
    cdef bint _seeks_best
    cdef FloatTableau _tableau
    cdef Farkas _farkas
    cdef SupportEquations _equations
    cdef int64_t _strategies, _bottom, _found
    cdef int64_t[::1] _unenforced, _found_kinds
    cdef uint8_t[::1] _was_raised, _was_zeroed
    cdef double[::1] _values
    cdef int8_t[:, ::1] _found_nodes
    cdef double[:, ::1] _found_mixes

    cpdef void steal_from(self, DepthFirstSearch donor)
    cdef void search(self) noexcept nogil
    cdef inline int64_t _step(self) noexcept nogil
    cdef inline int64_t _state(self, int64_t variable) noexcept nogil
    cdef inline void _set_state(self, int64_t variable, int8_t state) noexcept nogil
    cdef inline void _set_zero(self, int64_t variable) noexcept nogil
    cdef inline int64_t _complement(self, int64_t variable) noexcept nogil
    @cython.locals(is_new=bint, is_held=bint)
    cdef inline int64_t _next_violated(self) noexcept nogil
    cdef inline int64_t _enforce_zero(self, int64_t variable) noexcept nogil
    cdef inline int64_t _check_positives(self) noexcept nogil
    cdef inline int64_t _branch(self) noexcept nogil
    cdef inline bint _propagate_signs(self) noexcept nogil
    cdef inline bint _is_undecided(self, int64_t strategy) noexcept nogil
    cdef inline bint _is_violated(self, int64_t variable) noexcept nogil
    cdef inline bint _has_degenerate_pair(self) noexcept nogil
    cdef inline int64_t _branching_variable(self) noexcept nogil
    @cython.locals(chosen=int64_t, is_larger=bint)
    cdef inline int64_t _complementary_face(self) noexcept nogil
    cdef inline int64_t _enclose_equilibrium(self) noexcept nogil
    @cython.locals(has_room=bint)
    cdef inline void _split(self, int64_t variable, int64_t complement) noexcept nogil
    cdef inline void _report_if_equilibrium(self) noexcept nogil
    cdef inline void _report(self, int64_t kind) noexcept nogil
