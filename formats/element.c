#include "formats/element.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

typedef void (*decoder)(const char *stored, size_t count, double *values);

#define DEFINE_DECODER(name, type, convert)                                                        \
    static void name(const char *stored, size_t count, double *values)                             \
    {                                                                                              \
        for (size_t i = 0; i < count; i++) {                                                       \
            type element;                                                                          \
            memcpy(&element, stored + i * sizeof element, sizeof element);                         \
            values[i] = (double)convert(element);                                                  \
        }                                                                                          \
    }

static double from_half(uint16_t bits)
{
    const int exponent = bits >> 10 & 31, fraction = bits & 1023;
    double size = fraction * 0x1p-24;
    if (exponent == 31)
        size = fraction ? NAN : INFINITY;
    else if (exponent > 0)
        size = (fraction + 1024) * 0x1p-25 * (1 << exponent);
    return bits >> 15 ? -size : size;
}

DEFINE_DECODER(decode_i8, int8_t, )
DEFINE_DECODER(decode_i16, int16_t, )
DEFINE_DECODER(decode_i32, int32_t, )
DEFINE_DECODER(decode_i64, int64_t, )
DEFINE_DECODER(decode_u8, uint8_t, )
DEFINE_DECODER(decode_u16, uint16_t, )
DEFINE_DECODER(decode_u32, uint32_t, )
DEFINE_DECODER(decode_u64, uint64_t, )
DEFINE_DECODER(decode_half, uint16_t, from_half)
DEFINE_DECODER(decode_float, float, )
DEFINE_DECODER(decode_long_double, long double, )

static void decode_double(const char *stored, size_t count, double *values)
{
    memcpy(values, stored, count * sizeof *values);
}

static decoder decoder_of(sot_element element)
{
    static const struct {
        char kind;
        size_t size;
        decoder decode;
    } decoders[] = {{'f', 8, decode_double}, {'f', 4, decode_float},
                    {'f', 2, decode_half},   {'f', sizeof(long double), decode_long_double},
                    {'i', 1, decode_i8},     {'i', 2, decode_i16},
                    {'i', 4, decode_i32},    {'i', 8, decode_i64},
                    {'u', 1, decode_u8},     {'u', 2, decode_u16},
                    {'u', 4, decode_u32},    {'u', 8, decode_u64}};
    for (size_t i = 0; i < sizeof decoders / sizeof *decoders; i++)
        if (decoders[i].kind == element.kind && decoders[i].size == element.size)
            return decoders[i].decode;
    return NULL;
}

bool sot_element_is_known(sot_element element)
{
    return decoder_of(element) != NULL;
}

static void swap_bytes(char *stored, size_t size, size_t count)
{
    for (char *item = stored; item < stored + size * count; item += size) {
        for (size_t low = 0, high = size - 1; low < high; low++, high--) {
            const char byte = item[low];
            item[low] = item[high];
            item[high] = byte;
        }
    }
}

void sot_decode_elements(sot_element element, char *stored, size_t count, double *values)
{
    if (element.size > 1 && element.big_endian != SOT_HOST_IS_BIG_ENDIAN)
        swap_bytes(stored, element.size, count);
    const decoder decode = decoder_of(element);
    if (decode)
        decode(stored, count, values);
}
