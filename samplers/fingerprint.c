#include "samplers/fingerprint.h"

#include "lib/core/random.h"

#include <string.h>

uint64_t sot_fingerprint_name(const char *name, uint64_t number)
{
    uint64_t print = sot_mix_bits(number);
    for (; *name; name++)
        print = sot_mix_bits(print + (unsigned char)*name);
    return print;
}

uint64_t sot_fingerprint_values(uint64_t key, uint64_t first, const double *values, size_t count)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        const double value = values[i] + 0.0; /* -0 is 0 */
        uint64_t bits = 0;
        memcpy(&bits, &value, sizeof bits);
        sum += sot_mix_bits(bits ^ (key + (first + i) * 0x9e3779b97f4a7c15));
    }
    return sum;
}
