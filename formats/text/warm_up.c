#include "formats/text/warm_up.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* How far to look for the end of a warm-up that no setting announces. More finds a longer one, and
 * slows the files that have none. */
enum { UNANNOUNCED_BYTES = 1 << 20 };

typedef struct settings {
    uint64_t is_saved, iterations; /* or SOT_UNKNOWN */
    uint64_t thin;
    bool is_fixed; /* the sampler for fixed parameters, which runs no warm-up */
    bool is_over;  /* the mark comes before the first row */
} settings;

static sot_span past_hash(sot_span comment)
{
    return (sot_span){comment.start + strspn(comment.start, "# \t"), comment.end};
}

static bool is_mark(sot_span comment)
{
    static const char mark[] = "Adaptation terminated";
    return strncmp(past_hash(comment).start, mark, sizeof mark - 1) == 0;
}

/* CmdStan writes "num_warmup = 1000 (Default)", and RStan "warmup=1000". */
static void note_setting(sot_span comment, settings *found)
{
    const char *start = past_hash(comment).start;
    const sot_span key = {start, start + strcspn(start, " =\r\n")};
    start = key.end + strspn(key.end, " =");
    const sot_span value = {start, start + strcspn(start, " ,\r\n")};
    const bool is_count = *start >= '0' && *start <= '9';
    if (is_mark(comment))
        found->is_over = true;
    else if (sot_span_is_among(key, SOT_WORDS("save_warmup")))
        found->is_saved = sot_span_is_among(value, SOT_WORDS("1", "true"));
    else if (sot_span_is_among(key, SOT_WORDS("num_warmup", "warmup")) && is_count)
        found->iterations = strtoull(start, NULL, 10);
    else if (sot_span_is_among(key, SOT_WORDS("thin")) && is_count)
        found->thin = sot_max_size(strtoull(start, NULL, 10), 1);
    else if (sot_span_is_among(key, SOT_WORDS("algorithm", "sampler_t")))
        found->is_fixed = sot_span_is_among(value, SOT_WORDS("fixed_param"));
}

static sot_status read_settings(sot_bytes *bytes, uint64_t lines, settings *found)
{
    for (sot_line_cursor cursor = {0}; cursor.number < lines;) {
        sot_span line;
        SOT_TRY(sot_next_line(bytes, &cursor, true, &line));
        if (sot_line_is_comment(line))
            note_setting(line, found);
    }
    return SOT_OK;
}

/* Leaves `rows` as it is, unless the mark comes within so many bytes. */
static sot_status count_to_mark(sot_bytes *bytes, sot_line_cursor cursor, size_t reach,
                                uint64_t *rows)
{
    for (uint64_t count = 0; cursor.offset <= reach;) {
        sot_span line;
        SOT_TRY(sot_next_line(bytes, &cursor, true, &line));
        if (!line.start)
            break;
        if (!sot_line_is_comment(line)) {
            count += !sot_line_is_blank(line);
        } else if (is_mark(line)) {
            *rows = count;
            break;
        }
    }
    return SOT_OK;
}

sot_status sot_find_warm_up(sot_reader *reader, sot_line_cursor first_row)
{
    sot_bytes *bytes = reader->bytes;
    if (reader->content != SOT_CONTENT_POINTS)
        return SOT_OK;
    settings stated = {.is_saved = SOT_UNKNOWN, .iterations = SOT_UNKNOWN, .thin = 1};
    SOT_TRY(read_settings(bytes, first_row.number, &stated));
    const bool is_announced = stated.is_saved == 1;
    const bool may_be_stans = is_announced || memmem(bytes->next, first_row.offset, "__", 2);
    if (!may_be_stans || stated.is_saved == 0 || stated.is_fixed || stated.is_over)
        return SOT_OK;
    uint64_t rows = is_announced ? SOT_UNKNOWN : 0;
    if (is_announced && stated.iterations != SOT_UNKNOWN)
        rows = stated.iterations / stated.thin + (stated.iterations % stated.thin > 0);
    if (!bytes->is_live) /* a pipe might never bring the mark */
        SOT_TRY(count_to_mark(bytes, first_row,
                              is_announced ? SOT_MAX_LINE_BYTES : UNANNOUNCED_BYTES, &rows));
    if (rows == SOT_UNKNOWN && reader->options.burn_in == 0)
        sot_reader_notify(reader, "it holds Stan's warm-up too; ⟦burn-in⟧ drops that");
    if (rows == SOT_UNKNOWN || rows <= reader->options.burn_in ||
        !sot_reader_heeds_since(reader, 2, "the end of its warm-up"))
        return SOT_OK;
    reader->warm_up = rows;
    sot_reader_notify(reader, "dropping Stan's warm-up, the first %" PRIu64 " row%s", rows,
                      rows > 1 ? "s" : "");
    return SOT_OK;
}
