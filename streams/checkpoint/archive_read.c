/* Checks an archive's file and reads from it. It takes no lock: a job never changes a checkpoint
 * in place, so an open file stays as it was. */
#include "streams/checkpoint/archive_index.h"
#include "streams/checkpoint/format1.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { PIECE_BYTES = 1 << 15 }; /* on the stack; more would save few calls */

static sot_status read_at(const sot_archive *archive, uint64_t offset, size_t count, void *bytes)
{
    if (offset > archive->size || count > archive->size - offset)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "%s is cut off", archive->path);
    if (archive->image) {
        memcpy(bytes, archive->image + offset, count);
        return SOT_OK;
    }
    for (char *next = bytes; count > 0;) {
        const ssize_t got = pread(archive->file, next, count, (off_t)offset);
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return SOT_FAIL(SOT_ERROR_IO, "cannot read %s: %m", archive->path);
        if (got == 0)
            return SOT_FAIL(SOT_ERROR_DAMAGED, "%s is cut off", archive->path);
        next += got;
        offset += (uint64_t)got;
        count -= (size_t)got;
    }
    return SOT_OK;
}

static sot_status checksum_holds(const sot_archive *archive, size_t size, bool *holds)
{
    /* The CRC-32 of any bytes that are followed by their own CRC-32. */
    const uLong residue = 0x2144df1c;
    Bytef piece[PIECE_BYTES];
    uLong checksum = 0;
    for (size_t done = 0; done < size; done += sizeof piece) {
        const size_t length = sot_min_size(size - done, sizeof piece);
        SOT_TRY(read_at(archive, done, length, piece));
        checksum = crc32_z(checksum, piece, length);
    }
    *holds = checksum == residue;
    return SOT_OK;
}

static sot_status read_index(sot_archive *archive, const void *image, size_t size, bool verify)
{
    bool holds = true;
    if (verify)
        SOT_TRY(checksum_holds(archive, size, &holds));
    if (!holds)
        return SOT_FAIL(SOT_ERROR_DAMAGED,
                        "%s fails its checksum: it is damaged, cut off or edited, or is not a "
                        "StreamOT checkpoint",
                        archive->path);
    SOT_TRY(sot_index_parse(archive, image, size));
    const uint64_t version = sot_archive_whole(archive, "/@format_version");
    if (version == 0)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "%s is not a StreamOT checkpoint", archive->path);
    if (version > SOT_FORMAT_VERSION)
        return SOT_FAIL(SOT_ERROR_VERSION,
                        "%s has format version %" PRIu64 " and needs a newer StreamOT: release %s "
                        "reads up to version %d",
                        archive->path, version, SOT_VERSION, SOT_FORMAT_VERSION);
    return version == 1 ? sot_migrate_format1(archive) : SOT_OK;
}

sot_status sot_archive_open(sot_archive *archive, const char *path, bool verify)
{
    const char *own_path = sot_pool_copy(&archive->pool, path, strlen(path) + 1, 1);
    SOT_TRY(sot_pool_status(&archive->pool));
    struct stat about;
    if (stat(path, &about) == 0 && !S_ISREG(about.st_mode))
        return SOT_FAIL(SOT_ERROR_INPUT, "the checkpoint %s is not a regular file", path);
    archive->file = open(path, O_RDONLY | O_CLOEXEC);
    if (archive->file < 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "cannot open the checkpoint %s: %m", path);
    archive->path = own_path;
    if (fstat(archive->file, &about) != 0)
        return SOT_FAIL(SOT_ERROR_IO, "cannot read %s: %m", path);
    if (about.st_size == 0)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "%s is empty: a damaged checkpoint, or none", path);

    /* Of a good file, only the pages of the index are touched. */
    const size_t size = archive->size = (size_t)about.st_size;
    void *image = mmap(NULL, size, PROT_READ, MAP_PRIVATE, archive->file, 0);
    if (image == MAP_FAILED)
        return SOT_FAIL(SOT_ERROR_IO, "cannot map %s into memory: %m", path);
    const sot_status status = read_index(archive, image, size, verify);
    munmap(image, size);
    return status;
}

sot_status sot_archive_open_image(sot_archive *archive, const void *image, size_t size)
{
    if (!image)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the checkpoint in memory is a null pointer");
    archive->path = "the checkpoint in memory";
    archive->image = image;
    archive->size = size;
    return read_index(archive, image, size, true);
}

sot_status sot_archive_copy(const sot_archive *archive, sot_atomic_file *file)
{
    char piece[PIECE_BYTES];
    for (size_t done = 0; done < archive->size; done += sizeof piece) {
        const size_t length = sot_min_size(archive->size - done, sizeof piece);
        SOT_TRY(read_at(archive, done, length, piece));
        SOT_TRY(sot_atomic_write(file, piece, length));
    }
    return SOT_OK;
}

sot_status sot_archive_fetch(const sot_archive *archive, const char *name, sot_field_type type,
                             size_t first, size_t count, void *items)
{
    if (count == 0)
        return SOT_OK;
    const sot_entry *entry = sot_archive_find(archive, name);
    if (!entry || entry->kind != SOT_ENTRY_ARRAY || entry->type != type || first > entry->total ||
        count > entry->total - first)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "%s lacks %s, or holds it in another form",
                        archive->path, name);
    const size_t size = sot_field_size(type);
    return read_at(archive, entry->offset + first * size, count * size, items);
}

sot_status sot_archive_fetch_new(const sot_archive *archive, const char *name, sot_field_type type,
                                 size_t first, size_t count, sot_pool *pool, const void **items)
{
    void *room = count > 0 ? sot_pool_alloc(pool, count, sot_field_size(type)) : NULL;
    *items = room;
    SOT_TRY(sot_pool_status(pool));
    return sot_archive_fetch(archive, name, type, first, count, room);
}

sot_status sot_archive_equals(const sot_archive *archive, const char *name, sot_field_type type,
                              const void *items, size_t count, bool *equal)
{
    char piece[PIECE_BYTES];
    const size_t size = sot_field_size(type);
    *equal = sot_archive_count(archive, name) == count;
    for (size_t done = 0; *equal && done < count; done += sizeof piece / size) {
        const size_t length = sot_min_size(count - done, sizeof piece / size);
        SOT_TRY(sot_archive_fetch(archive, name, type, done, length, piece));
        *equal = memcmp(piece, (const char *)items + done * size, length * size) == 0;
    }
    return SOT_OK;
}
