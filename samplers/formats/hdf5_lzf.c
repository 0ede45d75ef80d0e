#include "samplers/formats/hdf5_lzf.h"

#include <hdf5.h>
#include <stdbool.h>
#include <string.h>

enum { LZF_FILTER = 32000, CHUNK_SIZE_AT = 2, LITERAL_CODES = 32, LONG_MATCH = 7 };

/* Each code starts a run of literal bytes, or a copy of earlier output. Returns 0 for damage. */
static size_t expand(const unsigned char *in, size_t size, unsigned char *out, size_t room)
{
    size_t made = 0;
    for (const unsigned char *end = in + size; in < end;) {
        const size_t code = *in++, left = (size_t)(end - in);
        if (code < LITERAL_CODES) {
            if (code + 1 > left || code + 1 > room - made)
                return 0;
            memcpy(out + made, in, code + 1);
            in += code + 1;
            made += code + 1;
            continue;
        }
        const bool is_long = code >> 5 == LONG_MATCH;
        if (left < 1U + is_long)
            return 0;
        const size_t length = (code >> 5) + 2 + (is_long ? *in++ : 0);
        const size_t distance = ((code & 31) << 8) + *in++ + 1;
        if (distance > made || length > room - made)
            return 0;
        for (const size_t stop = made + length; made < stop; made++)
            out[made] = out[made - distance];
    }
    return made;
}

static size_t filter(unsigned flags, size_t count, const unsigned settings[], size_t size,
                     size_t *capacity, void **buffer)
{
    if (!(flags & H5Z_FLAG_REVERSE) || count <= CHUNK_SIZE_AT || settings[CHUNK_SIZE_AT] == 0)
        return 0;
    enum { CHECKSUM_ROOM = 64 }; /* filters that ran earlier may have added a little */
    const size_t room = (size_t)settings[CHUNK_SIZE_AT] + CHECKSUM_ROOM;
    void *out = H5allocate_memory(room, true);
    const size_t made = out ? expand(*buffer, size, out, room) : 0;
    H5free_memory(made ? *buffer : out);
    if (made) {
        *buffer = out;
        *capacity = room;
    }
    return made;
}

void sot_hdf5_provide_lzf(void)
{
    static const H5Z_class2_t lzf = {.version = H5Z_CLASS_T_VERS,
                                     .id = LZF_FILTER,
                                     .decoder_present = 1,
                                     .name = "lzf",
                                     .filter = filter};
    if (H5Zfilter_avail(LZF_FILTER) <= 0)
        H5Zregister(&lzf);
}
