#include "formats/text/lines.h"

#include "formats/limits.h"
#include "formats/text/cells.h"

#include <inttypes.h>
#include <string.h>

static sot_status check_line(const sot_bytes *bytes, const sot_line_cursor *cursor, size_t length)
{
    const char *stop = bytes->next + cursor->offset + length;
    if (length > SOT_MAX_LINE_BYTES)
        return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 " is longer than the limit of %d bytes",
                        cursor->number + 1, SOT_MAX_LINE_BYTES);
    if (stop < bytes->end && *stop == '\0')
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "line %" PRIu64 " holds a zero byte, so this is not text; raw numbers need "
                        "⟦encoding=float32⟧ or float64",
                        cursor->number + 1);
    return SOT_OK;
}

sot_status sot_next_line(sot_bytes *bytes, sot_line_cursor *cursor, bool may_fetch, sot_span *line)
{
    *line = (sot_span){0};
    for (size_t length = 0;;) {
        const size_t held = sot_bytes_held(bytes);
        if (cursor->after_return && cursor->offset < held) {
            cursor->offset += bytes->next[cursor->offset] == '\n';
            cursor->after_return = false;
        }
        const char *start = bytes->next + cursor->offset;
        length += strcspn(start + length, "\r\n");
        SOT_TRY(check_line(bytes, cursor, length));
        const bool is_ended = start + length < bytes->end;
        if (is_ended || (bytes->ended && length > 0)) {
            *line = (sot_span){start, start + length};
            cursor->offset += length + is_ended;
            cursor->number++;
            cursor->after_return = *line->end == '\r';
            return SOT_OK;
        }
        if (bytes->ended || !may_fetch)
            return SOT_OK;
        SOT_TRY(sot_bytes_need(bytes, held + 1));
    }
}

bool sot_line_is_blank(sot_span line)
{
    /* pandas writes a missing value, alone in its row, as "". */
    if (sot_span_length(line) == 2 && line.start[0] == '"' && line.start[1] == '"')
        return false;
    line.start += strspn(line.start, " \t,;|\"\f\x1a");
    return line.start >= line.end || sot_span_length(sot_trim(line)) == 0;
}

bool sot_line_is_comment(sot_span line)
{
    const char *start = line.start + strspn(line.start, " \t");
    /* A spreadsheet's #N/A is a hole in the data, which must not vanish with its row. */
    return *start == '#' &&
           !sot_is_missing((sot_span){start, start + strcspn(start, " \t,;|\r\n")});
}
