#include "formats/text/point_lines.h"

#include "formats/text/preview.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum stage { AT_START, AT_TITLE, AMONG_POINTS, PAST_POINTS } stage;

typedef struct sifter {
    sot_status (*judge)(struct sifter *self, sot_span line, bool *is_point);
    stage stage;
    uint64_t owed; /* points that a count has promised */
    sot_line_cursor cursor;
    sot_span unsent; /* of the last line */
    bool owes_line_end;
} sifter;

/* What follows the first word if that is `word`; else a span that starts at NULL. */
static sot_span after_word(sot_span line, const char *word)
{
    line = sot_trim(line);
    const size_t length = strlen(word);
    if (sot_span_length(line) < length || memcmp(line.start, word, length) != 0 ||
        !strchr(" \t\r\n", line.start[length]))
        return (sot_span){0};
    return (sot_span){line.start + length, line.end};
}

static sot_status take_count(sifter *self, sot_span text)
{
    sot_cells cells = sot_cells_of(sot_trim(text), SOT_SPACES);
    sot_cell cell;
    if (!sot_next_cell(&cells, &cell) || !sot_is_plain_count(cell.text))
        return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 " should count the points, but is \"%s\"",
                        self->cursor.number, sot_excerpt_of(text).text);
    self->owed = strtoull(cell.text.start, NULL, 10);
    return SOT_OK;
}

static bool is_empty(sot_span line)
{
    return sot_line_is_blank(line) || sot_line_is_comment(line);
}

static bool takes_point(sifter *self, sot_span line)
{
    const bool is_point = self->owed > 0 && !is_empty(line);
    self->owed -= is_point;
    return is_point;
}

static sot_status judge_obj(sifter *self, sot_span line, bool *is_point)
{
    (void)self;
    *is_point = after_word(line, "v").start;
    return SOT_OK;
}

/* The word OFF may have letters before it, have the counts on its own line, or be left out. */
static sot_status judge_off(sifter *self, sot_span line, bool *is_point)
{
    *is_point = self->stage == AMONG_POINTS && takes_point(self, line);
    if (self->stage == AMONG_POINTS || is_empty(line))
        return SOT_OK;
    const char *word = memmem(line.start, sot_span_length(line), "OFF", 3);
    line.start = word ? word + 3 : line.start;
    if (is_empty(sot_trim(line)))
        return SOT_OK;
    self->stage = AMONG_POINTS;
    return take_count(self, line);
}

static sot_status judge_ply(sifter *self, sot_span line, bool *is_point)
{
    *is_point = self->stage == AMONG_POINTS && takes_point(self, line);
    if (self->stage == AMONG_POINTS)
        return SOT_OK;
    const sot_span format = after_word(line, "format"), element = after_word(line, "element");
    if (format.start && !after_word(format, "ascii").start)
        return SOT_FAIL(SOT_ERROR_INPUT, "this is a binary PLY file: save it as ASCII PLY or OBJ");
    if (after_word(line, "end_header").start)
        self->stage = AMONG_POINTS;
    if (!element.start || self->stage != AT_START)
        return SOT_OK;
    const sot_span count = after_word(element, "vertex");
    if (!count.start)
        return SOT_FAIL(SOT_ERROR_INPUT, "the PLY file does not start with its vertices");
    self->stage = AT_TITLE;
    return take_count(self, count);
}

/* Each frame is a count, a title and its atoms. A cloud from a scanner may lack the title. */
static sot_status judge_xyz(sifter *self, sot_span line, bool *is_point)
{
    if (self->stage == AT_TITLE) {
        const sot_cell_counts counts = sot_count_cells(line, SOT_SPACES);
        const bool is_title = counts.numbers < 3 || counts.words > 0;
        self->stage = AMONG_POINTS;
        *is_point = !is_title && takes_point(self, line);
        return SOT_OK;
    }
    *is_point = takes_point(self, line);
    if (*is_point || is_empty(line))
        return SOT_OK;
    if (sot_count_cells(line, SOT_SPACES).width > 1)
        return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 " is one point more than its frame counts",
                        self->cursor.number);
    self->stage = AT_TITLE;
    return take_count(self, line);
}

static sot_status judge_xvg(sifter *self, sot_span line, bool *is_point)
{
    line = sot_trim(line);
    const bool is_filled = line.start < line.end;
    if (is_filled && *line.start == '&')
        self->stage = PAST_POINTS;
    *is_point = self->stage != PAST_POINTS && is_filled && *line.start != '@';
    return SOT_OK;
}

static sot_status produce(void *state, sot_bytes *inner, char *out, size_t room, size_t *made)
{
    sifter *self = state;
    while (*made < room) {
        const size_t length = sot_min_size(sot_span_length(self->unsent), room - *made);
        if (length > 0) {
            memcpy(out + *made, self->unsent.start, length);
            self->unsent.start += length;
            *made += length;
        } else if (self->owes_line_end) {
            out[(*made)++] = '\n';
            self->owes_line_end = false;
        } else {
            inner->next += self->cursor.offset;
            self->cursor.offset = 0;
            sot_span line;
            SOT_TRY(sot_next_line(inner, &self->cursor, *made == 0, &line));
            if (!line.start)
                break;
            bool is_point = false;
            SOT_TRY(self->judge(self, line, &is_point));
            self->unsent = is_point ? line : (sot_span){0};
            self->owes_line_end = true;
        }
    }
    if (*made == 0 && self->owed > 0)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "the file is cut short: %" PRIu64
                        " of the points that it counts are missing",
                        self->owed);
    return SOT_OK;
}

static bool is_named(const sot_reader *reader, const char *extension)
{
    char zipped[16];
    snprintf(zipped, sizeof zipped, "%s.gz", extension);
    return sot_has_extension(reader->name, extension) || sot_has_extension(reader->name, zipped);
}

sot_status sot_keep_point_lines(sot_reader *reader)
{
    static const sot_filter filter = {produce, NULL, sizeof(sifter), 2};
    if (reader->content != SOT_CONTENT_POINTS)
        return SOT_OK;
    sot_span first;
    SOT_TRY(sot_next_line(reader->bytes, &(sot_line_cursor){0}, true, &first));
    if (!first.start)
        return SOT_OK;
    first = sot_trim(first);
    sifter found = {0};
    if (sot_span_is_among(first, (const char *[]){"ply", NULL}))
        found.judge = judge_ply;
    else if (is_named(reader, ".off"))
        found.judge = judge_off;
    else if (is_named(reader, ".obj"))
        found.judge = judge_obj;
    else if (is_named(reader, ".xyz") && sot_is_plain_count(first))
        found.judge = judge_xyz;
    else if (is_named(reader, ".xvg"))
        found.judge = judge_xvg;
    if (!found.judge || !sot_reader_heeds(reader, "which of its lines are points"))
        return SOT_OK;
    SOT_TRY(sot_bytes_add_filter(&reader->bytes, &filter));
    *(sifter *)reader->bytes->filter_state = found;
    reader->options.header = SOT_HEADER_NO;
    reader->most_columns = found.judge == judge_xvg ? 0 : 3;
    return SOT_OK;
}
