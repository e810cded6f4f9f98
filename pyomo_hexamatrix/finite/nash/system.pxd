cimport cython
from libc.stdint cimport int64_t

from ...game.payoffs cimport Payoffs
from ...runtime cimport vectors

cdef int64_t _BAND


@cython.final
cdef class System:
    cdef readonly int64_t player_count, strategy_count, largest_size
    cdef readonly const int64_t[::1] starts
    cdef readonly int64_t[::1] owner
    cdef readonly double[::1] base, units
    cdef Payoffs _game
    cdef double[::1] _data
    cdef int64_t[::1] _column_starts, _first_run, _end_run, _run_starts, _run_ends

    cdef int64_t add_column(
        self, int64_t strategy, double weight, double[::1] payoffs
    ) noexcept nogil
    @cython.locals(entries=int64_t)
    cdef int64_t subtract_columns(
        self, const int64_t[::1] strategies, const double[::1] weights,
        int64_t first, int64_t end, double[::1] target,
    ) noexcept nogil
    cdef double entry(self, int64_t row, int64_t strategy) noexcept nogil
    cpdef void earn(self, const double[::1] mixes, double[::1] payoffs) noexcept nogil
    cpdef void multiply_transposed(self, const double[::1] weights, double[::1] product) noexcept
    cpdef void regrets(
        self, const double[::1] mixes, const double[::1] payoffs, double[::1] regrets
    ) noexcept

    @cython.locals(depths=int64_t[::1], floors=double[::1], spans=double[::1])
    cdef void _build(self)
    @cython.locals(next_run=int64_t)
    cdef void _lay_out(self, int64_t[::1] heights) noexcept nogil
    @cython.locals(most=int64_t)
    cdef int64_t _most_floors(self) noexcept nogil
    @cython.locals(first_floor=int64_t, floor=double, ceiling=double, lowest=double, _=double)
    cdef void _measure(self, int64_t player, double[::1] floors, double[::1] spans) noexcept nogil
    cdef void _copy_block(
        self, int64_t player, int64_t block, const double[::1] floors, int64_t depth
    ) noexcept nogil
    cdef void _add_run(self, int64_t player, int64_t first_row, int64_t end_row) noexcept nogil


@cython.locals(least=double, largest=double)
cdef (double, double) _extremes(const double[::1] numbers, int64_t first, int64_t end) noexcept nogil
