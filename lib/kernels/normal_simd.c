/* The Box-Muller transform, two draws from 64 bits. It uses no fused multiply-add, so that every
 * instruction set rounds alike. Draws have about 24 significant bits and reach 6.7 deviations. */
#include "lib/kernels/normal.h"
#include "lib/kernels/simd.h"

typedef uint32_t bits_vec __attribute__((vector_size(4 * LANES)));
typedef int32_t signed_vec __attribute__((vector_size(4 * LANES)));
typedef double wide_vec __attribute__((vector_size(8 * LANES)));

/* 31 bits to the middle of one of 2^31 equal parts of (0, 1). */
KERNEL_INLINE vec to_uniform(bits_vec bits)
{
    return (__builtin_convertvector((signed_vec)(bits >> 1), vec) + (real)0.5) * (real)0x1p-31;
}

KERNEL_INLINE vec radius_of(vec uniform)
{
    const ivec exponent = ((ivec)uniform - (ivec)vec_set((real)M_SQRT1_2)) >> MANTISSA_BITS;
    const vec mantissa = (vec)((ivec)uniform - (exponent << MANTISSA_BITS));
    const vec ratio = (mantissa - 1) / (mantissa + 1);
    const vec square = ratio * ratio;
    const vec series =
        ((square * (real)(4.0 / 7) + (real)(4.0 / 5)) * square + (real)(4.0 / 3)) * square + 4;
    const vec twice_log =
        ratio * series + __builtin_convertvector(exponent, vec) * (real)(2 * M_LN2);
    return vec_sqrt(vec_abs(twice_log));
}

/* Taylor's series, for angles within a quarter turn of zero. */
KERNEL_INLINE vec sine_of(vec angle)
{
    const vec square = angle * angle;
    vec series = square * (real)(-1.0 / 39916800) + (real)(1.0 / 362880);
    series = series * square + (real)(-1.0 / 5040);
    series = series * square + (real)(1.0 / 120);
    series = series * square + (real)(-1.0 / 6);
    return angle * (series * square + 1);
}

KERNEL_INLINE void store_signed(double *to, vec size, bits_vec sign_source)
{
    const ivec sign = __builtin_convertvector((signed_vec)(sign_source & 1), ivec)
                      << (8 * sizeof(real) - 1);
    const wide_vec wide = __builtin_convertvector((vec)((ivec)size ^ sign), wide_vec);
    memcpy(to, &wide, sizeof wide);
}

static void from_words(const uint64_t *words, size_t groups, double *normals)
{
    const char *halves = (const char *)words;
    for (size_t group = 0; group < groups; group++)
        for (size_t lane = 0; lane < SOT_NORMAL_GROUP; lane += LANES) {
            const size_t first = group * 2 * SOT_NORMAL_GROUP + lane;
            const size_t second = first + SOT_NORMAL_GROUP;
            bits_vec radius_bits;
            bits_vec angle_bits;
            memcpy(&radius_bits, halves + 4 * first, sizeof radius_bits);
            memcpy(&angle_bits, halves + 4 * second, sizeof angle_bits);
            const vec radius = radius_of(to_uniform(radius_bits));
            const vec angle = to_uniform(angle_bits) * (real)M_PI_2;
            store_signed(normals + first, radius * sine_of(angle), radius_bits);
            store_signed(normals + second, radius * sine_of((real)M_PI_2 - angle), angle_bits);
        }
}

const struct sot_normal_kernels SOT_KERNEL_NAME(sot_normal_kernels) = {from_words};
