#include "formats/hdf5_lzf.h"

#include <hdf5.h>
#include <limits.h>
#include <lzf.h>
#include <stdbool.h>

enum { LZF_FILTER = 32000, CHUNK_SIZE_AT = 2 };

static size_t filter(unsigned flags, size_t count, const unsigned settings[], size_t size,
                     size_t *capacity, void **buffer)
{
    if (!(flags & H5Z_FLAG_REVERSE) || count <= CHUNK_SIZE_AT || settings[CHUNK_SIZE_AT] == 0)
        return 0;
    enum { CHECKSUM_ROOM = 64 }; /* filters that ran earlier may have added a little */
    const size_t room = (size_t)settings[CHUNK_SIZE_AT] + CHECKSUM_ROOM;
    if (size == 0 || size > UINT_MAX || room > UINT_MAX)
        return 0;
    void *out = H5allocate_memory(room, true);
    const size_t made = out ? lzf_decompress(*buffer, (unsigned)size, out, (unsigned)room) : 0;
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
