# What compiled kernels call in place of vectors.py, which says what each function does.

from libc.stdint cimport int64_t

cdef extern from "vectors.h" nogil:
    void hx_add_multiple(double *target, double factor, const double *source, int64_t count)
    double hx_inner(const double *one, const double *other, int64_t count)


cdef inline void add_multiple(
    double[::1] target, double factor, const double[::1] source
) noexcept nogil:
    hx_add_multiple(&target[0], factor, &source[0], target.shape[0])


cdef inline void add_multiple_at(
    double[::1] target, int64_t target_first, double factor,
    const double[::1] source, int64_t source_first, int64_t count,
) noexcept nogil:
    hx_add_multiple(&target[target_first], factor, &source[source_first], count)


cdef inline double inner(const double[::1] one, const double[::1] other) noexcept nogil:
    return hx_inner(&one[0], &other[0], one.shape[0])


cdef inline double inner_at(
    const double[::1] one, int64_t one_first,
    const double[::1] other, int64_t other_first, int64_t count,
) noexcept nogil:
    return hx_inner(&one[one_first], &other[other_first], count)


cdef inline void fill(double[::1] target, double number) noexcept nogil:
    cdef int64_t place
    for place in range(target.shape[0]):
        target[place] = number


cdef inline int64_t argmax(const double[::1] numbers, int64_t first, int64_t end) noexcept nogil:
    cdef int64_t place, best = first
    cdef double largest = numbers[first]
    for place in range(first + 1, end):
        if numbers[place] > largest:
            best = place
            largest = numbers[place]
    return best
