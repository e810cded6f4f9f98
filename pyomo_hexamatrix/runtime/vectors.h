/* The two loops in which the kernels spend their time, for runtime/vectors.pxd.
 *
 * Where the compiler and the loader can, each is built for several instruction sets, and the best
 * one is chosen when the module is loaded. So a wheel runs on any processor of its platform.
 */
#ifndef HEXAMATRIX_VECTORS_H
#define HEXAMATRIX_VECTORS_H

#include <stdint.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define FOR_EACH_PROCESSOR \
    __attribute__((unused, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 6
#define FOR_EACH_PROCESSOR __attribute__((unused, target_clones("avx2", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif

/* Shorter vectors are done in place, since the call to a chosen loop would cost more. */
#define SHORT_VECTOR 8

FOR_EACH_PROCESSOR static void hx_add_multiple_long(
    double *__restrict target, double factor, const double *__restrict source, int64_t count)
{
    for (int64_t place = 0; place < count; place++)
        target[place] += factor * source[place];
}

FOR_EACH_PROCESSOR static double hx_inner_long(const double *one, const double *other, int64_t count)
{
    double total = 0.0;
    /* This lets the sum be reordered, which a module that proves something must not. */
#if defined(__GNUC__) && !defined(STRICT_ROUNDING)
#pragma omp simd reduction(+ : total)
#endif
    for (int64_t place = 0; place < count; place++)
        total += one[place] * other[place];
    return total;
}

static inline void hx_add_multiple(double *target, double factor, const double *source, int64_t count)
{
    if (count >= SHORT_VECTOR) {
        hx_add_multiple_long(target, factor, source, count);
        return;
    }
    for (int64_t place = 0; place < count; place++)
        target[place] += factor * source[place];
}

static inline double hx_inner(const double *one, const double *other, int64_t count)
{
    double total = 0.0;
    if (count >= SHORT_VECTOR)
        return hx_inner_long(one, other, count);
    for (int64_t place = 0; place < count; place++)
        total += one[place] * other[place];
    return total;
}

#endif
