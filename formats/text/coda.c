/* The chains of JAGS and BUGS. Each line is an iteration and a value, one variable after another,
 * and an index beside the file gives each variable's name and its first and last line. */
#include "formats/columns.h"
#include "formats/memory_limit.h"
#include "formats/text/companion.h"
#include "formats/text/preview.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { ITERATION, VALUE, LINE_NUMBERS };

typedef struct variable {
    const char *name;
    uint64_t first, count; /* lines, from 0 */
    bool is_read;
} variable;

typedef struct coda {
    const char *index_path;
    variable *variables;
    size_t count;
    const variable *model; /* the first that is read, whose iterations are the rows */
    double *lines;         /* from malloc */
} coda;

static sot_status find_index(const char *path, sot_pool *pool, sot_companion *index)
{
    sot_span stem = sot_span_of(path);
    sot_strip_ending(&stem, ".gz");
    if (sot_strip_ending(&stem, ".out")) {
        SOT_TRY(sot_read_companion(stem, ".ind", pool, index));
        return index->count == 0 && sot_strip_digits(&stem)
                   ? sot_read_companion(stem, ".ind", pool, index)
                   : SOT_OK;
    }
    if (!sot_strip_ending(&stem, ".txt") || !sot_strip_digits(&stem))
        return SOT_OK;
    if (sot_strip_ending(&stem, "chain"))
        SOT_TRY(sot_read_companion(stem, "index.txt", pool, index));
    return index->count == 0 ? sot_read_companion(stem, "Index.txt", pool, index) : SOT_OK;
}

static bool parse_entry(sot_named_line entry, variable *found)
{
    char *end = NULL;
    const uint64_t first = strtoull(entry.rest, &end, 10), last = strtoull(end, &end, 10);
    *found = (variable){entry.name, first - 1, last - first + 1, false};
    return first >= 1 && last >= first && last < UINT64_C(1) << 56 && !end[strspn(end, " ")];
}

/* A file and its neighbour may have such names by chance. */
static sot_status recognise(sot_reader *reader, coda *self, bool *match)
{
    sot_companion index = {0};
    *match = false;
    if (reader->content == SOT_CONTENT_POINTS && reader->path)
        SOT_TRY(find_index(reader->path, &reader->pool, &index));
    if (index.count == 0 || index.count >= SOT_MAX_COLUMNS)
        return SOT_OK;
    *self = (coda){.index_path = index.path,
                   .variables = SOT_NEW(&reader->pool, variable, index.count),
                   .count = index.count};
    SOT_TRY(sot_pool_status(&reader->pool));
    for (size_t k = 0; k < index.count; k++)
        if (!parse_entry(index.entries[k], &self->variables[k]))
            return SOT_OK;
    SOT_TRY(sot_bytes_decode_text(&reader->bytes));
    sot_span line;
    SOT_TRY(sot_next_line(reader->bytes, &(sot_line_cursor){0}, true, &line));
    const sot_cell_counts counts =
        line.start ? sot_count_cells(line, SOT_SPACES) : (sot_cell_counts){0};
    *match = counts.has_figures && counts.width == LINE_NUMBERS &&
             sot_reader_heeds_since(reader, 2, "the CODA index beside it");
    return SOT_OK;
}

/* A row takes a line from each part of the file, so all are held. */
static sot_status load_lines(sot_reader *reader, coda *self)
{
    uint64_t listed = 0;
    for (size_t k = 0; k < self->count; k++)
        listed = sot_max_size(listed, self->variables[k].first + self->variables[k].count);
    const sot_read_options given = reader->options;
    sot_read_options_init(&reader->options);
    reader->options.columns = "1-2";
    reader->options.header = SOT_HEADER_NO;
    reader->options.decimal = '.';
    reader->path = NULL;
    sot_status status = sot_open_text(reader);
    const uint64_t room = sot_memory_left(&given) / (2 * LINE_NUMBERS * sizeof(double));
    size_t lines = 0;
    reader->dim = LINE_NUMBERS;
    sot_reader plain = *reader;
    plain.inner = reader; /* so that its messages are not named twice */
    if (status == SOT_OK)
        status = sot_reader_collect(&plain, room, &self->lines, &lines);
    reader->options = given;
    if (status == SOT_OK && lines == room)
        return SOT_FAIL(SOT_ERROR_MEMORY, "a CODA file is held in memory, and this is too large");
    if (status == SOT_OK && lines != listed)
        return SOT_FAIL(SOT_ERROR_INPUT, "it has %zu lines, but %.300s lists %" PRIu64, lines,
                        self->index_path, listed);
    return status;
}

static double number_at(const coda *self, const variable *its, uint64_t row, size_t place)
{
    return self->lines[(its->first + row) * LINE_NUMBERS + place];
}

static bool are_in_step(const coda *self, const variable *one, const variable *other)
{
    bool agree = one->count == other->count;
    for (uint64_t row = 0; agree && row < one->count; row++)
        agree = number_at(self, one, row, ITERATION) == number_at(self, other, row, ITERATION);
    return agree;
}

/* Variables may be monitored from different iterations on, which matters only if they are read. */
static sot_status align(sot_reader *reader, coda *self)
{
    size_t *chosen = NULL, count = 0;
    SOT_TRY(sot_choose_columns(reader->options.columns ? reader->options.columns : "1-",
                               reader->column_names, reader->columns, &reader->pool, &chosen,
                               &count));
    for (size_t k = 0; k < count; k++)
        if (chosen[k] > 0)
            self->variables[chosen[k] - 1].is_read = true;
    if (sot_names_a_column(reader->options.weight_column)) {
        SOT_TRY(sot_find_column(reader->options.weight_column, reader->column_names,
                                reader->columns, chosen));
        if (*chosen > 0)
            self->variables[*chosen - 1].is_read = true;
    }
    for (const variable *its = self->variables; its < self->variables + self->count; its++) {
        self->model = !self->model && its->is_read ? its : self->model;
        if (its->is_read && !are_in_step(self, self->model, its))
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "\"%.60s\" and \"%.60s\" were kept at different iterations: choose "
                            "variables that agree with " SOT_COLUMN_FLAGS,
                            self->model->name, its->name);
    }
    self->model = self->model ? self->model : self->variables;
    return SOT_OK;
}

static sot_status read_rows(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const coda *self = reader->state;
    for (size_t i = 0; i < capacity; i++) {
        const uint64_t row = reader->row + i;
        *values++ = number_at(self, self->model, row, ITERATION);
        for (const variable *its = self->variables; its < self->variables + self->count; its++)
            *values++ = its->is_read ? number_at(self, its, row, VALUE) : 0;
    }
    *count = capacity;
    return SOT_OK;
}

static void release(sot_reader *reader)
{
    free(((coda *)reader->state)->lines);
}

sot_status sot_open_coda(sot_reader *reader, bool *match)
{
    static const sot_format format = {.read = read_rows, .close = release};
    coda *self = SOT_NEW(&reader->pool, coda, 1);
    SOT_TRY(sot_pool_status(&reader->pool));
    SOT_TRY(recognise(reader, self, match));
    if (!*match)
        return SOT_OK;
    const sot_status status = load_lines(reader, self);
    reader->format = &format;
    reader->state = self;
    SOT_TRY(status);
    const char **names = SOT_NEW(&reader->pool, const char *, self->count + 1);
    SOT_TRY(sot_pool_status(&reader->pool));
    names[0] = ".iteration";
    for (size_t k = 0; k < self->count; k++)
        names[k + 1] = self->variables[k].name;
    reader->column_names = names;
    reader->columns = self->count + 1;
    reader->chooses_columns = false;
    SOT_TRY(align(reader, self));
    reader->rows = self->model->count;
    return SOT_OK;
}
