#include "formats/reader.h"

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
    if (known->edition < 0 || known->edition > SOT_EDITION)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "there is no edition %d of the rules", known->edition);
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

static bool is_outdated(const sot_reader *reader, int edition)
{
    const sot_read_options *options = &reader->options;
    return !options->as_stored && options->edition > 0 && options->edition < edition;
}

void sot_reader_notify(const sot_reader *reader, const char *format, ...)
{
    if (is_outdated(reader, SOT_EDITION)) /* its job gave them when it began */
        return;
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

bool sot_reader_heeds_since(const sot_reader *reader, int edition, const char *statement)
{
    if (!is_outdated(reader, edition))
        return sot_reader_heeds(reader, statement);
    sot_notify(reader->options.notice, reader->options.notice_data,
               "%s: reading it as an earlier release did, without regard to %s", reader->name,
               statement);
    return false;
}

sot_status sot_reader_settle(sot_status status, sot_reader **reader)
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
        if (fd >= 0)
            close(fd);
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    }
    **reader = (sot_reader){.pool = pool, .rows = SOT_UNKNOWN};
    sot_status status =
        fd < 0 ? SOT_OK : sot_about(name, sot_bytes_open(fd, cancel_fd, &(*reader)->bytes));
    if (status == SOT_OK)
        status = set_up(*reader, name, options);
    return sot_reader_settle(status, reader);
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

size_t sot_reader_dim(const sot_reader *reader)
{
    return reader ? reader->dim : 0;
}

const char *sot_reader_column_name(const sot_reader *reader, size_t column)
{
    return reader && reader->names && column < reader->dim ? reader->names[column] : NULL;
}

static sot_status read_stored(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    if (reader->row >= reader->head_rows)
        return reader->format->read(reader, capacity, values, count);
    *count = sot_min_size(capacity, reader->head_rows - reader->row);
    memcpy(values, reader->head + reader->row * reader->columns,
           *count * reader->columns * sizeof *values);
    return SOT_OK;
}

static sot_status read_chosen(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const size_t dim = reader->dim, extras = (size_t)reader->has_log_weight + reader->has_chain;
    const sot_status status =
        read_stored(reader, sot_min_size(capacity, reader->unchosen_rows), reader->unchosen, count);
    for (size_t i = 0; i < *count; i++) {
        for (size_t k = 0; k < dim; k++)
            values[i * dim + k] = reader->unchosen[i * reader->columns + reader->chosen[k]];
        for (size_t k = dim - extras; k < dim; k++)
            sot_tame_extra(reader, dim, k, &values[i * dim + k]);
    }
    return status;
}

uint32_t sot_chain_of(const sot_reader *reader, uint64_t row)
{
    if (reader->format->chain_of)
        return reader->format->chain_of(reader, row);
    if (reader->steps == 0)
        return 0;
    const uint64_t abreast = reader->rows_a_step;
    return (uint32_t)(row / (abreast * reader->steps) * abreast + row % abreast);
}

static sot_status list_chains(const sot_reader *reader, size_t rows)
{
    sot_chain_list *list = reader->chain_list;
    const size_t before = list->count;
    list->count += rows;
    if (reader->chains < 2)
        return SOT_OK;
    if (list->count > list->room) {
        uint32_t *wider = reallocarray(list->numbers, before + list->count, sizeof *wider);
        if (!wider)
            return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
        if (!list->numbers)
            memset(wider, 0, before * sizeof *wider);
        list->numbers = wider;
        list->room = before + list->count;
    }
    for (size_t i = 0; i < rows; i++)
        list->numbers[before + i] = sot_chain_of(reader, reader->row + i);
    return SOT_OK;
}

static sot_status check_values(const sot_reader *reader, const double *values, size_t count)
{
    const sot_status status =
        sot_check_values(reader->content, values, reader->row, count, reader->dim);
    if (status != SOT_OK && reader->has_fill_value)
        sot_set_error("%s, or missing: the file marks gaps with a fill value or a valid range",
                      sot_last_error());
    return status;
}

sot_status sot_reader_read_some(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    *count = 0;
    capacity = sot_min_size(capacity, reader->rows - reader->row);
    if (capacity == 0)
        return SOT_OK;
    sot_status status = reader->chosen ? read_chosen(reader, capacity, values, count)
                                       : read_stored(reader, capacity, values, count);
    if (status == SOT_OK && reader->chain_list)
        status = list_chains(reader, *count);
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
        const bool is_at_hand = !reader->bytes && reader->rows != SOT_UNKNOWN; /* a frame */
        room = is_at_hand ? left : sot_min_size(left, *rows / 2 + sot_piece_rows(reader));
        if (room == 0)
            break;
        SOT_TRY(sot_about(reader->name, sot_resize_values(values, *rows + room, reader->dim)));
        SOT_TRY(sot_reader_read(reader, room, *values + *rows * reader->dim, &got));
    }
    return sot_resize_values(values, *rows, reader->dim);
}
