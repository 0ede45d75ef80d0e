#include "formats/text/sifter.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

sot_span sot_after_word(sot_span line, const char *word)
{
    line = sot_trim(line);
    const size_t length = strlen(word);
    if (sot_span_length(line) < length || memcmp(line.start, word, length) != 0 ||
        !strchr(" \t\r\n", line.start[length]))
        return (sot_span){0};
    return (sot_span){line.start + length, line.end};
}

sot_span sot_take_word(sot_span *text)
{
    *text = sot_trim(*text);
    const char *start = text->start;
    while (text->start < text->end && *text->start != ' ' && *text->start != '\t')
        text->start++;
    return sot_trim((sot_span){start, text->start});
}

bool sot_line_is_empty(sot_span line)
{
    return sot_line_is_blank(line) || sot_line_is_comment(line);
}

sot_status sot_take_count(const sot_sifter *self, sot_span *text, uint64_t *count)
{
    const sot_span whole = *text, word = sot_take_word(text);
    if (!sot_is_plain_count(word))
        return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 " should count the points, but is \"%s\"",
                        self->cursor.number, sot_excerpt_of(whole).text);
    *count = strtoull(word.start, NULL, 10);
    return SOT_OK;
}

bool sot_takes_point(sot_sifter *self, sot_span line)
{
    const bool is_point = self->owed > 0 && !sot_line_is_empty(line);
    self->owed -= is_point;
    return is_point;
}

sot_status sot_check_none_owed(const sot_sifter *self)
{
    if (self->owed == 0)
        return SOT_OK;
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "the file is cut short: %" PRIu64 " of the points that it counts are missing",
                    self->owed);
}

sot_status sot_refuse_surplus_point(const sot_sifter *self)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 " is one point more than its frame counts",
                    self->cursor.number);
}

void sot_state_column(sot_stated_columns *columns, sot_span name, const char *suffix)
{
    columns->count++;
    for (size_t axis = 0; axis < SOT_COUNT_OF(columns->places); axis++) {
        char coordinate[8];
        snprintf(coordinate, sizeof coordinate, "%c%s", "xyz"[axis], suffix);
        if (!columns->places[axis] && sot_span_is_among(name, (const char *[]){coordinate, NULL}))
            columns->places[axis] = columns->count;
    }
    const size_t start = columns->names_length;
    columns->names_length += 1 + sot_span_length(name);
    if (columns->names_length < sizeof columns->names) {
        columns->names[start] = ' ';
        memcpy(columns->names + start + 1, name.start, sot_span_length(name));
    }
}
