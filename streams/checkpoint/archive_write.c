/* Streams an archive to a file: its index, its arrays, and last a CRC-32 of all that. */
#include "streams/checkpoint/archive_index.h"

#include <string.h>
#include <zlib.h>

enum { PIECE_BYTES = 1 << 20 };

typedef struct sink {
    sot_crew *crew;
    sot_atomic_file *file;
    uint32_t checksum;
    char *piece; /* carries the parts of other processes */
} sink;

static sot_status put(sink *out, const void *bytes, size_t count)
{
    if (!out->file || count == 0)
        return SOT_OK;
    out->checksum = (uint32_t)crc32_z(out->checksum, bytes, count);
    return sot_atomic_write(out->file, bytes, count);
}

static sot_status put_part_of(sink *out, int rank, const char *own_bytes, size_t own_count)
{
    size_t count = own_count;
    SOT_TRY(sot_crew_broadcast(out->crew, rank, &count, sizeof count));
    for (size_t done = 0; done < count; done += PIECE_BYTES) {
        const size_t length = sot_min_size(count - done, PIECE_BYTES);
        if (rank == out->crew->rank)
            memcpy(out->piece, own_bytes + done, length);
        SOT_TRY(sot_crew_broadcast(out->crew, rank, out->piece, length));
        SOT_TRY(put(out, out->piece, length));
    }
    return SOT_OK;
}

static sot_status put_array(sink *out, const sot_entry *entry)
{
    const size_t count = entry->count * sot_field_size(entry->type);
    SOT_TRY(put(out, entry->data, count));
    for (int rank = 1; entry->joined && entry->total > 0 && rank < out->crew->ranks; rank++)
        SOT_TRY(put_part_of(out, rank, entry->data, count));
    return SOT_OK;
}

static sot_status sum_joined_sizes(sot_archive *archive, sot_crew *crew)
{
    for (sot_entry *entry = archive->first; entry; entry = entry->next) {
        double total = (double)entry->count;
        if (entry->joined)
            SOT_TRY(sot_crew_sum(crew, &total, 1));
        entry->total = (size_t)total;
    }
    return SOT_OK;
}

sot_status sot_archive_write(sot_archive *archive, sot_crew *crew, sot_atomic_file *file)
{
    sink out = {.crew = crew, .file = file};
    unsigned char checksum[4];
    sot_archive_add_text(archive, "/@format", "streamot");
    sot_archive_add_whole(archive, "/@format_version", SOT_FORMAT_VERSION);
    sot_archive_add(
        archive,
        (sot_entry){.name = "/checksum", .type = SOT_FIELD_BYTES, .count = sizeof checksum});
    out.piece = sot_pool_alloc(&archive->pool, crew->ranks > 1 ? PIECE_BYTES : 0, 1);
    SOT_TRY(sot_pool_status(&archive->pool));
    SOT_TRY(sum_joined_sizes(archive, crew));

    if (file) {
        const void *index = NULL;
        size_t index_size = 0;
        SOT_TRY(sot_index_build(archive, &index, &index_size));
        SOT_TRY(put(&out, index, index_size));
    }
    for (const sot_entry *entry = archive->first; entry != archive->last; entry = entry->next)
        if (entry->kind == SOT_ENTRY_ARRAY)
            SOT_TRY(put_array(&out, entry));
    for (size_t i = 0; i < sizeof checksum; i++)
        checksum[i] = (unsigned char)(out.checksum >> 8 * i);
    return put(&out, checksum, sizeof checksum);
}
