# strict rounding

cimport cython
from libc.stdint cimport int8_t, int64_t

from ...runtime cimport scalars, vectors

cdef int64_t NO, YES, UNSURE, ZERO, _NEWTON_STEPS
cdef double _EPSILON, _HUGE, _TINY, _MOST_CONTRACTION, _WIDEST_RADIUS


@cython.final
cdef class Farkas:
    cdef double[::1] weights
    cdef const int64_t[::1] _starts
    cdef const double[::1] _matrix, _errors, _ceilings
    cdef int64_t _players, _strategies, _width
    cdef double[::1] _sum, _sum_errors

    @cython.locals(of_mix=double)
    cdef bint refutes(self, const int8_t[::1] node) noexcept nogil


@cython.final
cdef class SupportEquations:
    cdef double[::1] point
    cdef const int64_t[::1] _starts
    cdef const double[:, ::1] _matrix, _errors
    cdef int64_t _strategies, _width, _size
    cdef int64_t[::1] _columns
    cdef double[::1] _system, _system_errors, _eliminated, _inverse
    cdef double[::1] _solution, _residuals, _row_errors, _product

    cdef int64_t has_equilibrium(self, const int8_t[::1] node) noexcept nogil
    cdef bint _choose_columns(self, const int8_t[::1] node) noexcept nogil
    cdef int64_t _row(self, int64_t row) noexcept nogil
    @cython.locals(entry=double, error=double)
    cdef void _write_system(self) noexcept nogil
    cdef bint _invert(self) noexcept nogil
    cdef bint _bring_up_pivot(self, int64_t step) noexcept nogil
    cdef double _residual(self, int64_t row) noexcept nogil
    cdef void _solve(self) noexcept nogil
    @cython.locals(residual=double, radius=double, correction=double, contraction=double)
    cdef double _radius(self) noexcept nogil
    @cython.locals(entry=double, error=double, centre=double, doubt=double)
    cdef int64_t _is_feasible(self, const int8_t[::1] node, double radius) noexcept nogil
