/* Streams an archive to a file: its index with the arrays in their places, and last a CRC-32 of all
 * that. */
#include "streams/checkpoint/archive_index.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

/* Larger pieces take fewer exchanges between processes, and more memory in each. */
enum { PIECE_BYTES = 1 << 20 };

typedef struct sink {
    sot_guarded_team *team;
    sot_atomic_file *file;
    sot_index index;
    uint64_t written;
    uint32_t checksum;
    char *piece; /* carries the parts of other processes */
} sink;

static sot_status put(sink *out, const void *bytes, size_t count)
{
    if (!out->file || count == 0)
        return SOT_OK;
    out->written += count;
    out->checksum = (uint32_t)crc32_z(out->checksum, bytes, count);
    return sot_atomic_write(out->file, bytes, count);
}

static sot_status put_index_up_to(sink *out, uint64_t offset)
{
    static const char zeros[4096];
    const size_t held = sot_min_size(offset, out->index.size);
    assert(!out->file || out->written <= offset);
    if (out->written < held)
        SOT_TRY(put(out, out->index.bytes + out->written, held - out->written));
    while (out->file && out->written < offset)
        SOT_TRY(put(out, zeros, sot_min_size(offset - out->written, sizeof zeros)));
    return SOT_OK;
}

static sot_status put_part_of(sink *out, int rank, const char *own_bytes, size_t own_count)
{
    size_t count = own_count;
    SOT_TRY(sot_team_broadcast(out->team, rank, &count, sizeof count));
    for (size_t done = 0; done < count; done += PIECE_BYTES) {
        const size_t length = sot_min_size(count - done, PIECE_BYTES);
        if (rank == out->team->rank)
            memcpy(out->piece, own_bytes + done, length);
        SOT_TRY(sot_team_broadcast(out->team, rank, out->piece, length));
        SOT_TRY(put(out, out->piece, length));
    }
    return SOT_OK;
}

static sot_status put_array(sink *out, const sot_entry *entry)
{
    const size_t count = entry->count * sot_field_size(entry->type);
    SOT_TRY(put_index_up_to(out, entry->offset));
    SOT_TRY(put(out, entry->data, count));
    for (int rank = 1; entry->joined && rank < out->team->ranks; rank++)
        SOT_TRY(put_part_of(out, rank, entry->data, count));
    return SOT_OK;
}

static sot_status sum_joined_sizes(sot_archive *archive, sot_guarded_team *team)
{
    for (sot_entry *entry = archive->first; entry; entry = entry->next) {
        double total = (double)entry->count;
        if (entry->joined)
            SOT_TRY(sot_team_sum(team, &total, 1));
        entry->total = (size_t)total;
    }
    return SOT_OK;
}

static bool takes_room(const sot_entry *entry)
{
    return entry->kind == SOT_ENTRY_ARRAY && entry->total > 0;
}

static int compare_offsets(const void *left, const void *right)
{
    const uint64_t a = ((const sot_entry *)left)->offset;
    const uint64_t b = ((const sot_entry *)right)->offset;
    return (a > b) - (a < b);
}

/* Only rank 0 knows where the arrays lie, and the others must send their parts in that order. */
static sot_status put_arrays(sink *out, sot_archive *archive)
{
    size_t count = 0;
    for (const sot_entry *entry = archive->first; entry; entry = entry->next)
        count += takes_room(entry);
    sot_entry *arrays = SOT_NEW(&archive->pool, sot_entry, count);
    uint64_t *offsets = SOT_NEW(&archive->pool, uint64_t, count);
    SOT_TRY(sot_pool_status(&archive->pool));
    count = 0;
    for (const sot_entry *entry = archive->first; entry; entry = entry->next)
        if (takes_room(entry)) {
            offsets[count] = entry->offset;
            arrays[count++] = *entry;
        }
    SOT_TRY(sot_team_broadcast(out->team, 0, offsets, count * sizeof *offsets));
    for (size_t i = 0; i < count; i++)
        arrays[i].offset = offsets[i];
    qsort(arrays, count, sizeof *arrays, compare_offsets);
    for (size_t i = 0; i < count; i++)
        SOT_TRY(put_array(out, &arrays[i]));
    return SOT_OK;
}

sot_status sot_archive_write(sot_archive *archive, sot_guarded_team *team, sot_atomic_file *file)
{
    sink out = {.team = team, .file = file};
    sot_archive_add_text(archive, "/@format", "streamot");
    sot_archive_add_whole(archive, "/@format_version", SOT_FORMAT_VERSION);
    out.piece = sot_pool_alloc(&archive->pool, team->ranks > 1 ? PIECE_BYTES : 0, 1);
    SOT_TRY(sot_pool_status(&archive->pool));
    SOT_TRY(sum_joined_sizes(archive, team));
    if (file)
        SOT_TRY(sot_index_build(archive, &out.index));
    SOT_TRY(put_arrays(&out, archive));
    SOT_TRY(put_index_up_to(&out, out.index.end));

    unsigned char checksum[4];
    for (size_t i = 0; i < sizeof checksum; i++)
        checksum[i] = (unsigned char)(out.checksum >> 8 * i);
    return put(&out, checksum, sizeof checksum);
}
