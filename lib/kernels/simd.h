/* Vectors for kernel sources. The build sets the instruction set with compiler flags, and the
 * precision with SOT_KERNEL_DOUBLE. Arithmetic and comparisons are the compiler's vector operators;
 * this file adds what those lack. Nothing is fused unless vec_fma says so. */
#ifndef SOT_KERNELS_SIMD_H
#define SOT_KERNELS_SIMD_H

#include "lib/kernels/isa.h"

#include <math.h>
#include <string.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#define SOT_PASTE_(a, b, c) a##b##c
#define SOT_PASTE(a, b, c) SOT_PASTE_(a, b, c)

#if defined(__AVX512F__) && defined(SOT_KERNEL_AVX512)
#define VECTOR_BYTES 64
#define ISA_SUFFIX _avx512
#define INTRINSIC_PREFIX _mm512_
#elif defined(__AVX2__) && defined(SOT_KERNEL_AVX2)
#define VECTOR_BYTES 32
#define ISA_SUFFIX _avx2
#define INTRINSIC_PREFIX _mm256_
#else
#define VECTOR_BYTES 16
#define ISA_SUFFIX _baseline
#define INTRINSIC_PREFIX _mm_
#endif

#ifdef SOT_KERNEL_DOUBLE
typedef double real;
typedef int64_t lane_int;
#define LANES (VECTOR_BYTES / 8)
#define MANTISSA_BITS 52
#define EXPONENT_BIAS 1023
#define REAL_MAX DBL_MAX
#define PRECISION_SUFFIX _double
#define INTRINSIC(name) SOT_PASTE(INTRINSIC_PREFIX, name, _pd)
#else
typedef float real;
typedef int32_t lane_int;
#define LANES (VECTOR_BYTES / 4)
#define MANTISSA_BITS 23
#define EXPONENT_BIAS 127
#define REAL_MAX FLT_MAX
#define PRECISION_SUFFIX _single
#define INTRINSIC(name) SOT_PASTE(INTRINSIC_PREFIX, name, _ps)
#endif

#define SOT_KERNEL_NAME(table) SOT_PASTE(table, ISA_SUFFIX, PRECISION_SUFFIX)
#define KERNEL_INLINE static inline __attribute__((always_inline, unused))
/* Under the sanitizers, unrolled loops take minutes to compile. */
#ifdef __SANITIZE_ADDRESS__
#define UNROLLED
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

typedef real vec __attribute__((vector_size(VECTOR_BYTES)));
/* Also the type of a comparison: all ones where it holds. */
typedef lane_int ivec __attribute__((vector_size(VECTOR_BYTES)));
typedef real unaligned_vec __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(real))));

KERNEL_INLINE vec vec_load(const real *from)
{
    return *(const unaligned_vec *)from;
}

KERNEL_INLINE void vec_store(real *to, vec value)
{
    *(unaligned_vec *)to = value;
}

KERNEL_INLINE vec vec_set(real value)
{
    return value - (vec){0};
}

/* 0, 1, 2, ... */
KERNEL_INLINE ivec vec_lane_numbers(void)
{
    ivec numbers = {0};
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        numbers[lane] = lane;
    return numbers;
}

/* a * b + c */
KERNEL_INLINE vec vec_fma(vec a, vec b, vec c)
{
#if VECTOR_BYTES > 16
    return INTRINSIC(fmadd)(a, b, c);
#else
    return a * b + c;
#endif
}

KERNEL_INLINE vec vec_select(ivec mask, vec where_set, vec elsewhere)
{
    return (vec)((mask & (ivec)where_set) | (~mask & (ivec)elsewhere));
}

/* Bit number i tells whether a[i] > b[i]. */
KERNEL_INLINE unsigned vec_bits_greater(vec a, vec b)
{
#if VECTOR_BYTES == 64
    return SOT_PASTE(INTRINSIC(cmp), _mask, )(a, b, _CMP_GT_OQ);
#elif defined(__x86_64__)
    return (unsigned)INTRINSIC(movemask)((vec)(a > b));
#else
    unsigned bits = 0;
    for (int lane = 0; lane < LANES; lane++)
        bits |= (unsigned)(a[lane] > b[lane]) << lane;
    return bits;
#endif
}

/* a > b ? where_greater : elsewhere, in two instructions where the processor has them. */
KERNEL_INLINE vec vec_if_greater(vec a, vec b, vec where_greater, vec elsewhere)
{
#if VECTOR_BYTES == 64
    return INTRINSIC(mask_blend)(SOT_PASTE(INTRINSIC(cmp), _mask, )(a, b, _CMP_GT_OQ), elsewhere,
                                 where_greater);
#elif VECTOR_BYTES == 32
    return INTRINSIC(blendv)(elsewhere, where_greater, (vec)(a > b));
#else
    return vec_select((ivec)(a > b), where_greater, elsewhere);
#endif
}

/* Both give b where either is NaN. */
KERNEL_INLINE vec vec_max(vec a, vec b)
{
#ifdef __x86_64__
    return INTRINSIC(max)(a, b);
#else
    return vec_if_greater(a, b, a, b);
#endif
}

KERNEL_INLINE vec vec_min(vec a, vec b)
{
#ifdef __x86_64__
    return INTRINSIC(min)(a, b);
#else
    return vec_if_greater(b, a, a, b);
#endif
}

KERNEL_INLINE vec vec_abs(vec value)
{
    return (vec)((ivec)value & ~(ivec)vec_set((real)-0.0));
}

KERNEL_INLINE vec vec_sqrt(vec value)
{
#ifdef __x86_64__
    return INTRINSIC(sqrt)(value);
#else
    for (int lane = 0; lane < LANES; lane++)
        value[lane] = (real)sqrt(value[lane]);
    return value;
#endif
}

/* Exchanges lanes whose numbers differ in the bit `distance`. */
#if LANES == 2
#define SWAPPED_LANES(distance) 0 ^ (distance), 1 ^ (distance)
#elif LANES == 4
#define SWAPPED_LANES(d) 0 ^ (d), 1 ^ (d), 2 ^ (d), 3 ^ (d)
#elif LANES == 8
#define SWAPPED_LANES(d) 0 ^ (d), 1 ^ (d), 2 ^ (d), 3 ^ (d), 4 ^ (d), 5 ^ (d), 6 ^ (d), 7 ^ (d)
#else
#define SWAPPED_LANES(d)                                                                           \
    0 ^ (d), 1 ^ (d), 2 ^ (d), 3 ^ (d), 4 ^ (d), 5 ^ (d), 6 ^ (d), 7 ^ (d), 8 ^ (d), 9 ^ (d),      \
        10 ^ (d), 11 ^ (d), 12 ^ (d), 13 ^ (d), 14 ^ (d), 15 ^ (d)
#endif
#define VEC_SWAP(value, distance)                                                                  \
    __builtin_shufflevector(value, value, SWAPPED_LANES((distance) % LANES))

KERNEL_INLINE vec vec_add(vec a, vec b)
{
    return a + b;
}

KERNEL_INLINE real vec_fold(vec value, vec (*combine)(vec, vec))
{
    if (LANES > 8)
        value = combine(value, VEC_SWAP(value, 8));
    if (LANES > 4)
        value = combine(value, VEC_SWAP(value, 4));
    if (LANES > 2)
        value = combine(value, VEC_SWAP(value, 2));
    return combine(value, VEC_SWAP(value, 1))[0];
}

KERNEL_INLINE real vec_sum(vec value)
{
    return vec_fold(value, vec_add);
}

KERNEL_INLINE real vec_largest(vec value)
{
    return vec_fold(value, vec_max);
}

KERNEL_INLINE real vec_smallest(vec value)
{
    return vec_fold(value, vec_min);
}

/* Adding and then subtracting it rounds to a whole number, left in the low bits in between. */
#define ROUNDING_SHIFT ((real)((lane_int)3 << (MANTISSA_BITS - 1)))

/* To the nearest whole number, for sizes below 2^22 in single precision and 2^51 in double. */
KERNEL_INLINE vec vec_round(vec value)
{
    return (value + ROUNDING_SHIFT) - ROUNDING_SHIFT;
}

/* Coefficients run from the highest power down. */
KERNEL_INLINE vec vec_polynomial(vec x, const real *coefficients, int count)
{
    vec sum = vec_set(coefficients[0]);
    UNROLLED
    for (int i = 1; i < count; i++)
        sum = vec_fma(sum, x, vec_set(coefficients[i]));
    return sum;
}

/* 2^x, to a few units in the last place. Exactly 0 where it would be denormal, and for -inf;
 * x must be below the exponent bias. NaN stays NaN. */
KERNEL_INLINE vec vec_exp2(vec x)
{
    static const real coefficients[] = {
#ifdef SOT_KERNEL_DOUBLE
        1.3691488853904124e-12,
        2.5678435993488196e-11,
        4.44553827187081e-10,
        7.054911620801121e-09,
        1.0178086009239696e-07,
        1.3215486790144305e-06,
        1.5252733804059838e-05,
        0.00015403530393381606,
        0.0013333558146428441,
        0.009618129107628477,
        0.055504108664821576,
        0.2402265069591007,
        0.6931471805599453,
        1.0
#else
        0.00133813025F, 0.00966636852F, 0.0555038101F, 0.24022349F, 0.693147181F, 1.0F
#endif
    };
    x = vec_max(vec_set(-EXPONENT_BIAS), x);
    const vec shifted = x + (ROUNDING_SHIFT + EXPONENT_BIAS);
    const vec fraction = x - (shifted - (ROUNDING_SHIFT + EXPONENT_BIAS));
    const vec power = (vec)(((ivec)shifted) << MANTISSA_BITS);
    return power * vec_polynomial(fraction, coefficients, sizeof coefficients / sizeof(real));
}

/* log2(x) for positive, normal x; about minus the exponent bias for 0. */
KERNEL_INLINE vec vec_log2(vec x)
{
    static const real coefficients[] = {
#ifdef SOT_KERNEL_DOUBLE
        0.15186263588304877, 0.16972882833987804, 0.19235933878519512, 0.22195308321368667,
        0.2623081892525388,  0.3205988979753252,  0.4121985831111324,  0.5770780163555853,
        0.9617966939259756,  2.8853900817779268
#else
        0.431719582F, 0.576715117F, 0.961798839F, 2.88539008F
#endif
    };
    const ivec exponent = ((ivec)x - (ivec)vec_set((real)M_SQRT1_2)) >> MANTISSA_BITS;
    const vec mantissa = (vec)((ivec)x - (exponent << MANTISSA_BITS));
    const vec whole = (vec)(exponent + (ivec)vec_set(ROUNDING_SHIFT)) - ROUNDING_SHIFT;
    const vec ratio = (mantissa - 1) / (mantissa + 1);
    const int count = sizeof coefficients / sizeof(real);
    return vec_fma(ratio, vec_polynomial(ratio * ratio, coefficients, count), whole);
}

/* A group of rows against a panel needs as many accumulators as the registers hold. */
enum { PANEL_VECTORS = VECTOR_BYTES == 64 ? 4 : 2, PANEL_WIDTH = PANEL_VECTORS * LANES };

#endif
