# What compiled kernels call in place of scalars.py, which says what each function does.

from libc.math cimport INFINITY, exp, log, rint, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy


cdef inline int64_t binade(double number) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &number, 8)
    return <int64_t>(bits >> 52)


cdef inline double uniform(uint64_t[::1] state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t word = state[0]
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return ((word ^ (word >> 31)) >> 11) * (1.0 / 9007199254740992.0)
