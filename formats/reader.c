#include "formats/reader.h"

#include "formats/columns.h"
#include "formats/file_names.h"
#include "formats/layers.h"
#include "formats/span.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void sot_read_options_init_sized(sot_read_options *options, size_t size)
{
    const sot_read_options defaults = {.size = size, .ranks = 1};
    memset(options, 0, size);
    memcpy(options, &defaults, sot_min_size(size, sizeof defaults));
}

sot_status sot_adopt_read_options(sot_read_options *known, const sot_read_options *given)
{
    sot_read_options_init(known);
    if (given)
        SOT_TRY(sot_adopt_sized(known, sizeof *known, given, "sot_read_options"));
    if (known->decimal != 0 && known->decimal != '.' && known->decimal != ',')
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the decimal mark must be '.' or ','");
    if ((unsigned)known->encoding > SOT_ENCODING_FLOAT64)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "there is no encoding %d", (int)known->encoding);
    if ((unsigned)known->header > SOT_HEADER_NO)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "there is no header choice %d", (int)known->header);
    if (known->dim > SOT_MAX_COLUMNS)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the dimension %zu is above the limit of %d",
                        known->dim, SOT_MAX_COLUMNS);
    if (known->rank < 0 || known->rank >= known->ranks)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "there is no rank %d among %d", known->rank,
                        known->ranks);
    return SOT_OK;
}

bool sot_has_extension(const char *path, const char *extension)
{
    const size_t length = strlen(path), tail = strlen(extension);
    return length >= tail &&
           sot_span_is_among(sot_span_of(path + length - tail), (const char *[]){extension, NULL});
}

const char *sot_input_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

const char *sot_copy_text(sot_pool *pool, const char *text)
{
    return text ? sot_pool_copy(pool, text, strlen(text) + 1, 1) : NULL;
}

void sot_reader_notify(const sot_reader *reader, const char *format, ...)
{
    char message[SOT_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    sot_notify(reader->options.notice, reader->options.notice_data, "%s: %s", reader->name,
               message);
}

bool sot_reader_heeds(const sot_reader *reader, const char *statement)
{
    if (reader->options.as_stored)
        sot_reader_notify(reader, "reading it as stored, without regard to %s", statement);
    return !reader->options.as_stored;
}

static sot_status discard_on_failure(sot_status status, sot_reader **reader)
{
    if (status != SOT_OK) {
        sot_reader_free(*reader);
        *reader = NULL;
    }
    return status;
}

static sot_status set_up(sot_reader *reader, const char *name, const sot_read_options *options)
{
    SOT_TRY(sot_adopt_read_options(&reader->options, options));
    reader->name = sot_copy_text(&reader->pool, name);
    const char **texts[] = {&reader->options.columns, &reader->options.point_axes,
                            &reader->options.weight_column};
    for (size_t i = 0; i < SOT_COUNT_OF(texts); i++)
        *texts[i] = sot_copy_text(&reader->pool, *texts[i]);
    return sot_pool_status(&reader->pool);
}

sot_status sot_reader_create(const char *name, int fd, int cancel_fd,
                             const sot_read_options *options, sot_reader **reader)
{
    sot_pool pool = {0};
    *reader = SOT_NEW(&pool, sot_reader, 1);
    if (!*reader) {
        close(fd);
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    }
    **reader = (sot_reader){.pool = pool, .rows = SOT_UNKNOWN};
    sot_status status = sot_about(name, sot_bytes_open(fd, cancel_fd, &(*reader)->bytes));
    if (status == SOT_OK)
        status = set_up(*reader, name, options);
    return discard_on_failure(status, reader);
}

void sot_reader_free(sot_reader *reader)
{
    if (!reader)
        return;
    for (sot_reader *layer = reader; layer; layer = layer->inner)
        if (layer->format && layer->format->close)
            layer->format->close(layer);
    sot_bytes_free(reader->bytes);
    sot_pool_free(&reader->pool);
}

static sot_status choose_columns(sot_reader *reader)
{
    const sot_read_options *options = &reader->options;
    reader->dim = reader->columns;
    if (options->header == SOT_HEADER_YES && !reader->is_text)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "only text can have a header");
    if (options->point_axes && (reader->axes == 0 || reader->is_picture))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "only an array has axes to choose among");
    if (reader->is_text || !(options->columns || sot_names_a_column(options->weight_column)))
        return SOT_OK;
    reader->unchosen_rows = sot_ceil_div(SOT_PIECE_NUMBERS, reader->columns);
    reader->unchosen = SOT_NEW(&reader->pool, double, reader->unchosen_rows * reader->columns);
    SOT_TRY(sot_choose_columns(options->columns ? options->columns : "1-", NULL, reader->columns,
                               &reader->pool, &reader->chosen, &reader->dim));
    if (!sot_names_a_column(options->weight_column))
        return SOT_OK;
    size_t weight = 0, kept = 0;
    SOT_TRY(sot_find_column(options->weight_column, NULL, reader->columns, &weight));
    for (size_t k = 0; k < reader->dim; k++)
        if (reader->chosen[k] != weight)
            reader->chosen[kept++] = reader->chosen[k];
    reader->chosen[kept] = weight;
    reader->dim = kept + 1;
    reader->has_weight = true;
    return SOT_OK;
}

static sot_status lay_out(sot_reader *reader, const char *path, const char *dataset)
{
    sot_read_options *options = &reader->options;
    if (reader->content != SOT_CONTENT_POINTS) {
        options->point_axes = options->weight_column = NULL;
        options->burn_in = options->thin = options->grid = 0;
    }
    const bool drops_steps = options->burn_in > 0 || options->thin > 1;
    if (options->grid && (drops_steps || options->point_axes || options->weight_column))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a grid has no chains, point axes or weight column");
    if (options->grid) /* a plain table, in which no column is an index */
        reader->content = SOT_CONTENT_COSTS;
    SOT_TRY(sot_open_format(reader, path, dataset));
    SOT_TRY(choose_columns(reader));
    if (reader->dim == (size_t)reader->has_weight + reader->has_chain)
        return SOT_FAIL(SOT_ERROR_INPUT, "no column is left for the points");
    if (options->grid)
        return sot_layer_grid(reader);
    return drops_steps ? sot_layer_steps(reader) : SOT_OK;
}

sot_status sot_reader_start(sot_reader *reader)
{
    SOT_TRY(sot_about(reader->name, lay_out(reader, NULL, NULL)));
    return sot_layer_weights(reader);
}

sot_status sot_reader_open_file(const char *path, sot_content content,
                                const sot_read_options *options, sot_reader **reader)
{
    *reader = NULL;
    const bool is_standard_input = strcmp(path, "-") == 0;
    const char *name = sot_input_name(path);
    const size_t length = sot_file_part(path);
    char *file = strndup(path, length);
    if (!file)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    int fd = -1;
    sot_status status = sot_about(name, sot_open_input(file, &fd));
    if (status == SOT_OK)
        status = sot_reader_create(name, fd, -1, options, reader);
    if (status == SOT_OK) {
        (*reader)->content = content;
        status = sot_about(name, lay_out(*reader, is_standard_input ? NULL : file,
                                         path[length] ? path + length + 1 : NULL));
    }
    free(file);
    return discard_on_failure(status, reader);
}

sot_status sot_reader_open_in(const char *folder, const char *name, sot_content content,
                              const sot_read_options *options, sot_reader **reader)
{
    if (!name || !reader)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the path or the place for the reader is NULL");
    *reader = NULL;
    sot_pool pool = {0};
    sot_file_list files;
    sot_status status = sot_list_files(folder, name, &pool, &files);
    if (status == SOT_OK)
        status = sot_reader_open_file(files.names[0], content, options, reader);
    if (status == SOT_OK && files.count > 1)
        status = sot_layer_files(*reader, name, &files);
    if (status == SOT_OK)
        status = sot_layer_weights(*reader);
    sot_pool_free(&pool);
    return discard_on_failure(status, reader);
}

sot_status sot_reader_open_for(const char *path, sot_content content,
                               const sot_read_options *options, sot_reader **reader)
{
    return sot_reader_open_in(NULL, path, content, options, reader);
}

sot_status sot_reader_open(const char *path, const sot_read_options *options, sot_reader **reader)
{
    return sot_reader_open_for(path, SOT_CONTENT_POINTS, options, reader);
}

size_t sot_reader_dim(const sot_reader *reader)
{
    return reader ? reader->dim : 0;
}

static sot_status read_chosen(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const sot_status status = reader->format->read(
        reader, sot_min_size(capacity, reader->unchosen_rows), reader->unchosen, count);
    for (size_t i = 0; i < *count; i++)
        for (size_t k = 0; k < reader->dim; k++)
            values[i * reader->dim + k] = reader->unchosen[i * reader->columns + reader->chosen[k]];
    return status;
}

static sot_status check_values(const sot_reader *reader, const double *values, size_t count)
{
    const sot_status status =
        sot_check_values(reader->content, values, reader->row, count, reader->dim);
    if (status != SOT_OK && reader->has_fill_value)
        sot_set_error("%s, or missing: the file marks gaps with a fill value", sot_last_error());
    return status;
}

sot_status sot_reader_read_some(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    *count = 0;
    capacity = sot_min_size(capacity, reader->rows - reader->row);
    if (capacity == 0)
        return SOT_OK;
    sot_status status = reader->chosen ? read_chosen(reader, capacity, values, count)
                                       : reader->format->read(reader, capacity, values, count);
    if (status == SOT_OK && !reader->keeps_unfit && !reader->inner)
        status = check_values(reader, values, *count);
    reader->row += *count;
    return reader->inner ? status : sot_about(reader->name, status);
}

sot_status sot_reader_read(sot_reader *reader, size_t capacity, double *points, size_t *count)
{
    if (!reader || !points || !count)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "sot_reader_read was given NULL");
    *count = 0;
    for (size_t got = 1; got > 0; *count += got)
        SOT_TRY(
            sot_reader_read_some(reader, capacity - *count, points + *count * reader->dim, &got));
    return SOT_OK;
}

/* The array grows with the rows that really come, never with what a header claims. */
sot_status sot_reader_collect(sot_reader *reader, uint64_t limit, double **values, size_t *rows)
{
    for (size_t room = 0, got = 0; got == room; *rows += got) {
        const uint64_t left = sot_min_size(limit - *rows, reader->rows - reader->row);
        room = sot_min_size(left, *rows / 2 + sot_piece_rows(reader));
        if (room == 0)
            break;
        SOT_TRY(sot_about(reader->name, sot_resize_values(values, *rows + room, reader->dim)));
        SOT_TRY(sot_reader_read(reader, room, *values + *rows * reader->dim, &got));
    }
    return sot_resize_values(values, *rows, reader->dim);
}
