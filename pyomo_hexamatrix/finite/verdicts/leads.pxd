# strict rounding

cimport cython
from libc.stdint cimport int64_t, uint8_t

from ...game.payoffs cimport Payoffs
from ...runtime cimport scalars, vectors

cdef double _EPSILON, _UNDERFLOW, _SMALLEST_FLOAT, _MARGIN_OVER_ERROR
cdef int64_t _OTHER_ROUNDINGS, _OWN


cdef class Leads:
    cdef readonly object gains, spreads, margins, regrets, payoffs
    cdef Payoffs _game
    cdef const double[::1] _mixes
    cdef double[::1] _gains, _spreads, _margins, _lead_sizes, _payoff_sizes
    cdef double[::1] _regrets, _payoffs, _likeliest_earns
    cdef int64_t[::1] _likeliest, _first_other, _others
    cdef uint8_t[::1] _is_binade_taken
    cdef bint _is_rounded

    cdef void _find_supports(self) noexcept
    cpdef void measure(self, int64_t player, double share, double cap) noexcept
    @cython.locals(gain=double, spread=double, capped_spread=double)
    cdef void _add_block(self, int64_t player, int64_t block, double cap) noexcept
    cdef double _size_of(self, double payoff, double other) noexcept
    @cython.locals(lowest=int64_t, highest=int64_t, jump=double, widest=double)
    cdef double _widest_jump(self, int64_t player) noexcept
    @cython.locals(nearest=double)
    cdef double _nearest_to_zero(self, int64_t player, int64_t block) noexcept
    cdef double _in_play(self, int64_t player, int64_t block, int64_t row, int64_t place) noexcept
    cdef int64_t _width_in_play(self, int64_t block) noexcept
    cdef bint _has_spread(self, int64_t player) noexcept
    cdef int64_t _term_count(self, int64_t player) noexcept
    cpdef void measure_all(self, double share) noexcept
    @cython.locals(is_near=bint, is_coarse=bint)
    cpdef list in_doubt(self, double share, bint as_typed)
    cpdef list could_have_outliers(self, double ratio)
    cpdef list failing_players(self, const double[::1] margins)
