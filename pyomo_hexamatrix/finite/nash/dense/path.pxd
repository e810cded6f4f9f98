cimport cython
from libc.stdint cimport int64_t

from ....runtime cimport scalars, vectors
from ..system cimport System
from .basis cimport Basis

cdef double _ZERO, _SMALLEST_PIVOT, _SMALLEST_FINAL_RATE, _LARGEST_RESIDUAL
cdef int64_t _PIVOTS_PER_REFINEMENT, _ROW_OF_S, _NO_ROW


cdef class TracingPath:
    cdef readonly bint is_ongoing, has_arrived
    cdef readonly int64_t length, work
    cdef System _system
    cdef Basis _basis
    cdef int64_t _first_x
    cdef double[::1] _handicap, _slack, _slack_rates, _recomputed_slack, _coefficients, _residuals

    @cython.final
    cdef double s(self) noexcept nogil
    cdef void read_mixes(self, double[::1] mixes) noexcept nogil
    cdef void begin(self, const double[::1] bonus) noexcept nogil
    @cython.locals(step=double, leaving=int64_t, blocking=int64_t)
    cdef void pivot(self) noexcept nogil

    cdef int64_t _largest_support(self) noexcept nogil
    cdef void _place(self, int64_t slot, int64_t row, int64_t variable, double value) noexcept nogil
    cdef void _set_out(self) noexcept nogil
    cdef void _invert_pure_basis(self) noexcept nogil
    @cython.final
    cdef double _coefficient(self, int64_t row, int64_t slot) noexcept nogil
    @cython.final
    cdef double _coefficient_of_x(self, int64_t row, int64_t strategy) noexcept nogil
    cdef void _compute_slacks(
        self, const double[::1] values, bint with_base, double[::1] slack
    ) noexcept nogil
    @cython.locals(leaving=int64_t, blocking=int64_t)
    cdef (double, int64_t, int64_t) _ratio_test(self) noexcept nogil
    cdef void _enter_support(self, int64_t strategy) noexcept nogil
    cdef void _leave_support(self, int64_t leaving) noexcept nogil
    cdef bint _refine(self) noexcept nogil
    cdef double _residual(self, int64_t row_slot) noexcept nogil
    cdef bint _solve_on_support(self) noexcept nogil
