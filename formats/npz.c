/* NumPy's .npz: a zip archive of .npy files. */
#include "formats/reader.h"
#include "formats/span.h"

#include <limits.h>
#include <string.h>
#include <unzip.h>

typedef struct member {
    unzFile archive;
    bool has_ended;
} member;

static sot_status damaged(void)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "the zip archive is damaged or cut short");
}

static sot_status produce(void *state, sot_bytes *inner, char *out, size_t room, size_t *made)
{
    (void)inner;
    member *self = state;
    if (self->has_ended)
        return SOT_OK;
    const int got = unzReadCurrentFile(self->archive, out, (unsigned)sot_min_size(room, INT_MAX));
    self->has_ended = got == 0;
    /* Closing compares the checksum. */
    if (got < 0 || (self->has_ended && unzCloseCurrentFile(self->archive) != UNZ_OK))
        return damaged();
    *made = (size_t)got;
    return SOT_OK;
}

static void release(void *state)
{
    unzClose(((member *)state)->archive);
}

/* Moves to the named array, or to the only one. */
static sot_status find_member(unzFile archive, const char *wanted)
{
    sot_listing arrays = {0};
    unz64_file_pos found = {0};
    int code = unzGoToFirstFile(archive);
    for (; code == UNZ_OK; code = unzGoToNextFile(archive)) {
        char name[PATH_MAX] = "";
        if (unzGetCurrentFileInfo64(archive, NULL, name, sizeof name - 1, NULL, 0, NULL, 0) !=
            UNZ_OK)
            return damaged();
        if (!sot_has_extension(name, ".npy"))
            continue;
        const bool is_named_whole = wanted && strcmp(name, wanted) == 0;
        name[strlen(name) - strlen(".npy")] = '\0';
        if (is_named_whole || (wanted && strcmp(name, wanted) == 0))
            return SOT_OK;
        sot_listing_add(&arrays, "%s", sot_excerpt_of(sot_span_of(name)).text);
        unzGetFilePos64(archive, &found);
    }
    if (code != UNZ_END_OF_LIST_OF_FILE)
        return damaged();
    if (arrays.items == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "this is a zip archive without NumPy arrays, such as "
                                         ".xlsx: unpack it, or save as CSV");
    if (wanted)
        return SOT_FAIL(SOT_ERROR_INPUT, "there is no such array; the file has %s", arrays.text);
    if (arrays.items > 1)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "there are %zu arrays; choose one, as in FILE.npz:NAME, from %s",
                        arrays.items, arrays.text);
    return unzGoToFilePos64(archive, &found) == UNZ_OK ? SOT_OK : damaged();
}

sot_status sot_open_npz(sot_reader *reader, const char *path, const char *name)
{
    static const sot_filter filter = {produce, release, sizeof(member), SOT_MAX_DEFLATE_RATIO};
    if (!path || !reader->bytes->is_seekable)
        return SOT_FAIL(SOT_ERROR_INPUT, "a zip archive must be a file, not piped or gzipped");
    SOT_TRY(sot_bytes_add_filter(&reader->bytes, &filter));
    member *self = reader->bytes->filter_state;
    self->archive = unzOpen64(path);
    if (!self->archive)
        return damaged();
    SOT_TRY(find_member(self->archive, name && *name == '/' ? name + 1 : name));
    if (unzOpenCurrentFile(self->archive) != UNZ_OK)
        return SOT_FAIL(SOT_ERROR_INPUT, "the array is damaged, or compressed in an unknown way");
    bool is_npy = false;
    SOT_TRY(sot_bytes_start_with(reader->bytes, "\x93NUMPY", 6, &is_npy));
    return is_npy ? sot_open_npy(reader) : damaged();
}
