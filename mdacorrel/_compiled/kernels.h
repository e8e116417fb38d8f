/* What the kernels share. They are plain C: only module.c knows of Python. kernels.pyi says what each does. */
#ifndef MDACORREL_KERNELS_H
#define MDACORREL_KERNELS_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MOST_AXES 4

/* One argument: a number, or an array whose last axis is contiguous. Strides count elements. */
typedef struct {
    int64_t integer;
    double real;
    void *data;
    int64_t shape[MOST_AXES], strides[MOST_AXES];
} Arg;

#define ROW(type, arg, i) ((type *)(arg).data + (i) * (arg).strides[0])
#define ROW2(type, arg, i, j) (ROW(type, arg, i) + (j) * (arg).strides[1])
/* The x, y and z of one frame of (3, frames, atoms), as three arguments. */
#define PLANES(arg, frame) ROW2(double, arg, 0, frame), ROW2(double, arg, 1, frame), ROW2(double, arg, 2, frame)

/* A kernel returns a count or a flag, or one of these, which become exceptions. */
enum { OUT_OF_RANGE = -1, NO_MEMORY = -2, READ_FAILED = -3 };

/* Every kernel, with the signature by which module.c checks its arguments before it runs.
 *
 * "i" is an integer and "r" a real number. An array is its type (d float64, f float32, q int64, B uint8), "!"
 * if it is written to, and its axes: a digit is that length, and axes with one letter must be equally long.
 */
#define KERNELS(X) \
    X(read_records, "i q[f] B![fn]") \
    X(decode_xtc, "i q[f] i f![fa3]") \
    X(parse_tables, "B[fn] q[f] q[c] d![kfa]") \
    X(sort_by_id, "d[fa] d[a] d![kfa]") \
    X(skip_lines, "B[n] q![1]") \
    X(gather, "B[n] i q[f] q[a] i r d![3fa] q[b]") \
    X(shorten, "d![3fa] d[f33] d[f33] r") \
    X(make_whole, "d![3fa] d[f33] d[f33] r q[a]") \
    X(weighted_sums, "d[3fa] d[a] q[r] d![3fr]") \
    X(central_moments, "d[3fa] d[a] d[ka] d![f] d![f33]") \
    X(greatest_overlaps, "d[f33] i d![f]") \
    X(torsion_sides, "d[3fa] d[3fa] d[3fa] d![2fa]") \
    X(largest, "d[fn] d![n]") \
    X(interleave, "d[3fa] d![fa3]") \
    X(time_last, "d[tmc] i d![mct]") \
    X(find_pairs, "d[3fa] d[3fb] d[f33] d[f33] r i q![3n] d![n3]") \
    X(bin_distances, "d[mct] d[mct] r d![b]") \
    X(phasors, "d[n] d![m]") \
    X(power_spectra, "d[tmc] d[kc] d[m] i i d[n2] q[n] d![rh] d![rt]") \
    X(nearest_centers, "d[nf] d[f] d[kf] r q![n]") \
    X(learn_centers, "d[nf] d[f] d![kf] r q![n] q![k]") \
    X(count_within, "d[nf] d[f] d[kf] r q![k]") \
    X(add_offsets, "d[nf] d[f] d[kf] q[n] d![kf]") \
    X(line_densities, "d[rn] d[s] d[t] i d![rn] d![r]") \
    X(cell_moments, "q[n] d[n] d[n] d![c4]") \
    X(plane_densities, "q[n] d[n] d[n] d[ss] d![n]")

#define DECLARE(name, signature) int64_t name(const Arg *args);
KERNELS(DECLARE)

/* A function that is compiled twice, where the loader can choose by the processor that it finds. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define CLONED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define CLONED
#endif

#ifdef _MSC_VER
#define INLINE static __forceinline
#define restrict __restrict
#define prefetch(address) (void)(address)
#define swap32 _byteswap_ulong
#define swap64 _byteswap_uint64
#else
#define INLINE static inline __attribute__((always_inline))
#define prefetch __builtin_prefetch
#define swap32 __builtin_bswap32
#define swap64 __builtin_bswap64
#endif

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define from_big32(word) (word)
#define from_big64(word) (word)
#else
#define from_big32 swap32
#define from_big64 swap64
#endif

INLINE int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
INLINE double dot(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

/* The nearest whole number, as NumPy's rint gives it. Below 2^51 a sum does that, in any vector register. */
INLINE double nearest(double value)
{
#if FLT_EVAL_METHOD == 0 && !defined(__FAST_MATH__)
    return value + 6755399441055744.0 - 6755399441055744.0;
#else
    return rint(value);
#endif
}

/* Whether all these indices lie in [0, limit). */
INLINE int all_below(const int64_t *indices, int64_t count, int64_t limit)
{
    int outside = 0;
    for (int64_t i = 0; i < count; i++)
        outside |= (indices[i] < 0) | (indices[i] >= limit);
    return !outside;
}

/* Read up to `length` bytes at an offset of an open file. Returns how many there were, or READ_FAILED. */
int64_t read_at(int64_t file, int64_t offset, uint8_t *out, int64_t length);

#endif
