#include "formats/text/companion.h"

#include "formats/file_names.h"
#include "formats/text/cells.h"
#include "formats/text/lines.h"

#include <stdio.h>
#include <string.h>

static char *copy_of(sot_span text, sot_pool *pool)
{
    const size_t size = 2 * sot_span_length(text) + 8;
    char *copy = SOT_NEW(pool, char, size);
    if (copy)
        sot_span_to_utf8(text, copy, size);
    return copy;
}

/* Counts the entries, and records them too if there is room for them. */
static sot_status walk(sot_bytes *bytes, sot_pool *pool, sot_companion *companion)
{
    companion->count = 0;
    for (sot_line_cursor cursor = {0}; cursor.offset <= SOT_MAX_LINE_BYTES;) {
        sot_span line;
        SOT_TRY(sot_next_line(bytes, &cursor, true, &line));
        if (!line.start)
            return sot_pool_status(pool);
        if (sot_line_is_blank(line) || sot_line_is_comment(line))
            continue;
        sot_cells cells = sot_cells_of(line, SOT_SPACES);
        sot_cell name;
        sot_next_cell(&cells, &name);
        const sot_span rest = {cells.next ? cells.next : line.end, line.end};
        if (companion->entries)
            companion->entries[companion->count] =
                (sot_named_line){copy_of(name.text, pool), copy_of(rest, pool)};
        companion->count++;
    }
    return SOT_FAIL(SOT_ERROR_INPUT, "it is longer than the limit of %d bytes", SOT_MAX_LINE_BYTES);
}

static sot_status read_entries(sot_bytes **bytes, sot_pool *pool, sot_companion *companion)
{
    int fd = -1;
    SOT_TRY(sot_open_input(companion->path, &fd));
    SOT_TRY(sot_bytes_open(fd, -1, bytes));
    SOT_TRY(sot_bytes_decode_text(bytes));
    SOT_TRY(walk(*bytes, pool, companion));
    companion->entries = SOT_NEW(pool, sot_named_line, companion->count);
    SOT_TRY(sot_pool_status(pool));
    return walk(*bytes, pool, companion);
}

sot_status sot_read_companion(sot_span stem, const char *ending, sot_pool *pool,
                              sot_companion *companion)
{
    const size_t size = sot_span_length(stem) + strlen(ending) + 1;
    char *path = SOT_NEW(pool, char, size);
    *companion = (sot_companion){.path = path};
    SOT_TRY(sot_pool_status(pool));
    snprintf(path, size, "%.*s%s", (int)sot_span_length(stem), stem.start, ending);
    if (sot_file_type(path) != S_IFREG)
        return SOT_OK;
    sot_bytes *bytes = NULL;
    const sot_status status = read_entries(&bytes, pool, companion);
    sot_bytes_free(bytes);
    return sot_about(path, status);
}

bool sot_strip_ending(sot_span *path, const char *ending)
{
    const size_t length = strlen(ending);
    if (sot_span_length(*path) < length ||
        !sot_span_is_among((sot_span){path->end - length, path->end}, SOT_WORDS(ending)))
        return false;
    path->end -= length;
    return true;
}

bool sot_strip_digits(sot_span *path)
{
    const char *end = path->end;
    while (path->end > path->start && path->end[-1] >= '0' && path->end[-1] <= '9')
        path->end--;
    return path->end < end;
}
