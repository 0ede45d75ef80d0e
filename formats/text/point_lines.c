#include "formats/text/point_lines.h"

#include "formats/text/meshes.h"
#include "formats/text/molecules.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct sifting {
    sot_sifter sifter;
    sot_span unsent; /* of the last line */
    bool owes_line_end;
} sifting;

static sot_status judge_xvg(sot_sifter *self, sot_span line, bool *is_point)
{
    enum { AMONG_POINTS, PAST_POINTS };
    line = sot_trim(line);
    const bool is_filled = line.start < line.end;
    if (is_filled && *line.start == '&')
        self->stage = PAST_POINTS;
    *is_point = self->stage == AMONG_POINTS && is_filled && *line.start != '@';
    return SOT_OK;
}

static sot_status produce(void *state, sot_bytes *inner, char *out, size_t room, size_t *made)
{
    sifting *self = state;
    sot_sifter *sifter = &self->sifter;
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
            inner->next += sifter->cursor.offset;
            sifter->cursor.offset = 0;
            sot_span line;
            SOT_TRY(sot_next_line(inner, &sifter->cursor, *made == 0, &line));
            if (!line.start)
                break;
            bool is_point = false;
            SOT_TRY(sifter->judge(sifter, line, &is_point));
            self->unsent = is_point ? line : (sot_span){0};
            self->owes_line_end = true;
        }
    }
    return *made == 0 ? sot_check_none_owed(sifter) : SOT_OK;
}

static bool is_named(const sot_reader *reader, const char *extension)
{
    char zipped[16];
    snprintf(zipped, sizeof zipped, "%s.gz", extension);
    return sot_has_extension(reader->name, extension) || sot_has_extension(reader->name, zipped);
}

static sot_judge *choose_judge(const sot_reader *reader, sot_span first)
{
    const bool is_xyz =
        is_named(reader, ".xyz") || is_named(reader, ".extxyz") || is_named(reader, ".pts");
    const sot_span item = sot_after_word(first, "ITEM:");
    if (sot_span_is_among(first, (const char *[]){"ply", NULL}))
        return sot_judge_ply;
    if (item.start &&
        sot_span_is_among(sot_trim(item), (const char *[]){"TIMESTEP", "TIME", "UNITS", NULL}))
        return sot_judge_lammps;
    if (is_named(reader, ".off"))
        return sot_judge_off;
    if (is_named(reader, ".pcd") &&
        (sot_after_word(first, "VERSION").start || sot_after_word(first, "FIELDS").start))
        return sot_judge_pcd;
    if (is_named(reader, ".obj"))
        return sot_judge_obj;
    if (is_xyz && sot_is_plain_count(first))
        return sot_judge_xyz;
    return is_named(reader, ".xvg") ? judge_xvg : NULL;
}

/* To release 1.1.0. */
static bool was_a_table(const sot_reader *reader, sot_judge *judge, uint64_t first_line)
{
    const bool was_known =
        judge == sot_judge_ply || (judge == sot_judge_xyz && is_named(reader, ".xyz"));
    return judge != sot_judge_off && !(was_known && first_line == 1);
}

/* Takes the sifter through the header, and consumes nothing. `point` is the first, if any. */
static sot_status look_ahead(sot_sifter *sifter, sot_bytes *bytes, sot_span *point)
{
    for (bool is_point = false; !is_point;) {
        if (sifter->cursor.offset > SOT_MAX_LINE_BYTES)
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "the lines above the first point pass the limit of %d bytes",
                            SOT_MAX_LINE_BYTES);
        SOT_TRY(sot_next_line(bytes, &sifter->cursor, true, point));
        if (!point->start)
            break;
        SOT_TRY(sifter->judge(sifter, *point, &is_point));
    }
    return SOT_OK;
}

static void choose_coordinates(sot_reader *reader, const size_t places[3], size_t width)
{
    char list[64] = "";
    size_t dim = 0, length = 0;
    for (size_t axis = 0; axis < 3; axis++)
        if (places[axis])
            length += (size_t)snprintf(list + length, sizeof list - length, "%s%zu",
                                       dim++ ? "," : "", places[axis]);
    reader->options.columns = sot_copy_text(&reader->pool, list);
    if (dim < width)
        sot_reader_notify(reader,
                          "reading columns %s of %zu as the coordinates; ⟦columns⟧ chooses others",
                          list, width);
}

/* `names` gets a comment that names the columns, to stand in the first line. */
static sot_status heed_header(sot_reader *reader, sot_sifter sifter, sot_span *names)
{
    sot_span point;
    SOT_TRY(look_ahead(&sifter, reader->bytes, &point));
    if (!point.start)
        return SOT_OK;
    const sot_stated_columns *columns = &sifter.columns;
    const size_t spaced = sot_count_cells(point, SOT_SPACES).width;
    const size_t width = spaced > 1 ? spaced : sot_count_cells(point, ',').width;
    if (sifter.caveat)
        sot_reader_notify(reader, "%s", sifter.caveat);
    /* A header that stops after x leaves the first three numbers. */
    const bool is_cut = columns->count == 1 && width > 1;
    if (columns->places[0] && !sifter.is_chosen && !is_cut) {
        if (columns->count > 0 && columns->count != width && !columns->has_more)
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "the header names %zu columns, but line %" PRIu64
                            " has %zu: correct it, or choose columns with " SOT_COLUMN_FLAGS,
                            columns->count, sifter.cursor.number, width);
        choose_coordinates(reader, columns->places, width);
    }
    reader->most_columns = sifter.dim;
    if (columns->count == spaced && columns->names_length < sizeof columns->names) {
        char *comment = SOT_NEW(&reader->pool, char, columns->names_length + 2);
        SOT_TRY(sot_pool_status(&reader->pool));
        snprintf(comment, columns->names_length + 2, "#%s", columns->names);
        *names = sot_span_of(comment);
    }
    return sot_pool_status(&reader->pool);
}

sot_status sot_keep_point_lines(sot_reader *reader)
{
    static const sot_filter filter = {produce, NULL, sizeof(sifting), 2};
    if (reader->content != SOT_CONTENT_POINTS)
        return SOT_OK;
    sot_line_cursor cursor = {0};
    sot_span first;
    do {
        SOT_TRY(sot_next_line(reader->bytes, &cursor, true, &first));
    } while (first.start && sot_line_is_empty(first) && cursor.offset < SOT_MAX_LINE_BYTES);
    if (!first.start)
        return SOT_OK;
    sifting found = {.sifter = {.dim = 3, .is_chosen = reader->options.columns}};
    sot_sifter *sifter = &found.sifter;
    sifter->judge = choose_judge(reader, sot_trim(first));
    if (!sifter->judge || !sot_reader_heeds(reader, "which of its lines are points"))
        return SOT_OK;
    const bool has_header = sifter->judge != judge_xvg && sifter->judge != sot_judge_obj;
    sifter->is_of_1_1 =
        has_header && !sot_reader_heeds_since(reader, 2, "where it places its coordinates");
    if (sifter->is_of_1_1 && was_a_table(reader, sifter->judge, cursor.number))
        return SOT_OK;
    reader->options.header = SOT_HEADER_NO;
    reader->most_columns = sifter->judge == judge_xvg ? 0 : sifter->dim;
    if (sifter->judge == sot_judge_xyz && !sifter->is_of_1_1)
        SOT_TRY(sot_survey_xyz(sifter, reader->bytes, cursor,
                               strtoull(sot_trim(first).start, NULL, 10)));
    if (has_header && !sifter->is_of_1_1)
        SOT_TRY(heed_header(reader, *sifter, &found.unsent));
    SOT_TRY(sot_bytes_add_filter(&reader->bytes, &filter));
    *(sifting *)reader->bytes->filter_state = found;
    return SOT_OK;
}
