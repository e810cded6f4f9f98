# strict rounding

cimport cython
from libc.stdint cimport int8_t, int64_t, uint8_t

from ...runtime cimport scalars, vectors

cdef int64_t NO, YES, UNSURE, OPEN, ZERO, POSITIVE
cdef double _TOLERANCE, _INFEASIBLE, _LARGEST_WHOLE
cdef int64_t _PIVOTS_PER_ROW, _EXTRA_PIVOTS, _PIVOT_WORK, _EXACT_ENTRY_WORK, _DELETED


@cython.final
cdef class FloatTableau:
    cdef int64_t strategies, height, variables, level, work
    cdef int8_t[:, ::1] nodes
    cdef int64_t[:, ::1] basic
    cdef int64_t[::1] free_columns

    cdef const int64_t[::1] _starts, _part_of, _part_starts
    cdef const double[:, ::1] _matrix
    cdef const double[::1] _scales
    cdef bint _starts_exact
    cdef int64_t _players
    cdef double[::1] _entries
    cdef int64_t[:, ::1] _nonbasic, _places
    cdef int64_t[::1] _widths
    cdef uint8_t[::1] _is_exact
    cdef double[:, ::1] _determinants
    cdef int64_t[::1] _played, _best_responses, _next_rows
    cdef double[::1] _terms, _row_scales

    cdef int64_t _column(self, int64_t column) noexcept nogil
    cdef double entry(self, int64_t row, int64_t column) noexcept nogil
    cdef bint is_exact(self) noexcept nogil
    cdef double tolerance(self) noexcept nogil
    cdef double value(self, int64_t variable) noexcept nogil
    cdef void write_values(self, double[::1] values) noexcept nogil
    cdef bint is_deleted(self, int64_t variable) noexcept nogil
    @cython.locals(lowest=double)
    cdef bint is_degenerate(self) noexcept nogil
    cdef bint can_move(self, int64_t row, double sign) noexcept nogil
    cdef void write_farkas_weights(self, int64_t variable, double[::1] weights) noexcept nogil

    cdef void push(self) noexcept nogil
    cdef void pop(self) noexcept nogil
    cdef void copy_from(self, FloatTableau source, int64_t source_level) noexcept nogil

    cdef void start(self, const int8_t[::1] node) noexcept nogil
    @cython.locals(played=int64_t, strategy=int64_t, least=double, loss=double)
    cdef void _choose_profile(self) noexcept nogil
    @cython.locals(width=int64_t, strategy=int64_t, variable=int64_t)
    cdef void _choose_columns(self) noexcept nogil
    cdef void _write_first_row(self, int64_t variable, int64_t row) noexcept nogil
    cdef void _add_terms(self, double weight, int64_t slack) noexcept nogil

    @cython.locals(blocking=int64_t, step=double)
    cdef int64_t drive_to_zero(self, int64_t variable) noexcept nogil
    @cython.locals(blocking=int64_t, step=double)
    cdef int64_t can_be_positive(self, int64_t variable) noexcept nogil
    cdef bint may_have_positives_basic(self) noexcept nogil
    cdef int64_t _row_to_give_up(self, int64_t column) noexcept nogil
    cdef void hold_at_zero(self, int64_t variable) noexcept nogil
    cdef void _swap_columns(self, int64_t one, int64_t other) noexcept nogil
    cdef void _make_nonbasic(self, int64_t variable, int64_t column) noexcept nogil
    @cython.locals(best=int64_t, rate=double, threshold=double)
    cdef int64_t _entering(self, int64_t row, double sign, int64_t turn) noexcept nogil
    @cython.locals(blocking=int64_t, row=int64_t, step=double, ratio=double, is_feasible=bint)
    cdef (int64_t, double) _ratio_test(self, int64_t column, int64_t skipped) noexcept nogil

    cdef void _pivot(self, int64_t row, int64_t column) noexcept nogil
    cdef void _eliminate(self, int64_t row, int64_t column, int64_t part) noexcept nogil
    @cython.locals(growth=double, determinant=double, largest=double)
    cdef void _eliminate_exactly(self, int64_t row, int64_t column, int64_t part) noexcept nogil
    @cython.locals(largest=double)
    cdef double _combine_exactly(
        self, int64_t column, double own_factor, int64_t other, double other_factor, int64_t part
    ) noexcept nogil
