cimport cython
from libc.stdint cimport int64_t, uint32_t

cdef double _PIVOT_THRESHOLD, _DROP_TOLERANCE, _SINGULAR_TOLERANCE


@cython.final
cdef class StepQueue:
    cdef int64_t length, _first_word
    cdef int64_t[::1] _words, _exponents

    @cython.locals(bit=int64_t)
    cdef inline void push(self, int64_t step) noexcept nogil
    @cython.locals(lowest_bit=uint32_t)
    cdef inline int64_t pop(self) noexcept nogil


@cython.final
cdef class Equations:
    cdef readonly bint is_full
    cdef int64_t size, work, _candidate_count
    cdef int64_t[::1] row_starts, columns
    cdef double[::1] entries, targets, solution, _upper_targets, _row
    cdef int64_t[::1] _order, _pivots, _upper_starts, _step_of, _column_counts
    cdef int64_t[::1] _written_at, _candidates, _next_place
    cdef StepQueue _to_subtract

    cdef bint solve(self) noexcept nogil
    cdef void _order_by_length(self) noexcept nogil
    @cython.locals(largest=double, largest_given=double, negligible=double)
    cdef inline bint _eliminate(self, int64_t step) noexcept nogil
    cdef inline double _reduce(self, int64_t step, int64_t given) noexcept nogil
    cdef inline void _add_to_row(
        self, int64_t step, double factor, int64_t first, int64_t end
    ) noexcept nogil
    @cython.locals(pivot=int64_t)
    cdef inline int64_t _choose_pivot(self, double least_size) noexcept nogil
    cdef void _substitute_backwards(self) noexcept nogil
