/* Lines of text, ended by LF, CRLF or CR. */
#ifndef SOT_FORMATS_TEXT_LINES_H
#define SOT_FORMATS_TEXT_LINES_H

#include "formats/bytes.h"
#include "formats/span.h"

/* A place in the buffered bytes. Reading lines moves it, but consumes nothing. */
typedef struct sot_line_cursor {
    size_t offset;   /* from bytes->next */
    uint64_t number; /* of the last line read, from 1 */
    bool after_return;
} sot_line_cursor;

/* line->start is NULL at the end, and when a whole line is not at hand unless `may_fetch`.
 * The line is valid until the buffer next moves. */
sot_status sot_next_line(sot_bytes *bytes, sot_line_cursor *cursor, bool may_fetch, sot_span *line);

/* Empty, or nothing but separators. */
bool sot_line_is_blank(sot_span line);
bool sot_line_is_comment(sot_span line);

#endif
