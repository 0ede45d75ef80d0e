#include "formats/reader.h"

#include "formats/columns.h"
#include "formats/limits.h"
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

size_t sot_file_part(const char *name)
{
    static const char *const marks[] = {".h5:", ".hdf5:", ".hdf:", ":/"};
    const bool is_file = access(name, F_OK) == 0;
    for (size_t i = 0; i < SOT_COUNT_OF(marks) && !is_file; i++) {
        const char *mark = strcasestr(name, marks[i]);
        if (mark)
            return (size_t)(strchr(mark, ':') - name);
    }
    return strlen(name);
}

sot_status sot_reader_set_shape(sot_reader *reader, size_t axes, const uint64_t *shape)
{
    reader->rows = axes > 0 ? shape[0] : 1;
    reader->columns = 1;
    for (size_t axis = 1; axis < axes; axis++)
        reader->columns = sot_product(reader->columns, shape[axis]);
    if (reader->columns == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "the array is empty: it has no columns");
    if (reader->columns > SOT_MAX_COLUMNS)
        return SOT_FAIL(SOT_ERROR_INPUT, "the header claims more columns than the limit of %d",
                        SOT_MAX_COLUMNS);
    if (sot_product(reader->rows, reader->columns) > (uint64_t)1 << 56)
        return SOT_FAIL(SOT_ERROR_INPUT, "the header claims more numbers than the limit of 2^56");
    return SOT_OK;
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
    reader->options.columns = sot_copy_text(&reader->pool, reader->options.columns);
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
    if (reader->format && reader->format->close)
        reader->format->close(reader);
    sot_bytes_free(reader->bytes);
    sot_pool_free(&reader->pool);
}

static sot_status choose_columns(sot_reader *reader)
{
    reader->dim = reader->columns;
    if (reader->options.header == SOT_HEADER_YES && !reader->is_text)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "only text can have a header");
    if (!reader->options.columns || reader->is_text)
        return SOT_OK;
    reader->unchosen_rows = sot_ceil_div(SOT_PIECE_NUMBERS, reader->columns);
    reader->unchosen = SOT_NEW(&reader->pool, double, reader->unchosen_rows * reader->columns);
    return sot_choose_columns(reader->options.columns, NULL, reader->columns, &reader->pool,
                              &reader->chosen, &reader->dim);
}

static sot_status start(sot_reader *reader, const char *path, const char *dataset)
{
    sot_status status = sot_open_format(reader, path, dataset);
    if (status == SOT_OK)
        status = choose_columns(reader);
    return sot_about(reader->name, status);
}

sot_status sot_reader_start(sot_reader *reader)
{
    return start(reader, NULL, NULL);
}

sot_status sot_reader_open_for(const char *path, sot_content content,
                               const sot_read_options *options, sot_reader **reader)
{
    if (!path || !reader)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the path or the place for the reader is NULL");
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
        status = start(*reader, is_standard_input ? NULL : file,
                       path[length] ? path + length + 1 : NULL);
    }
    free(file);
    return discard_on_failure(status, reader);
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

sot_status sot_reader_read_some(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    *count = 0;
    capacity = sot_min_size(capacity, reader->rows - reader->row);
    if (capacity == 0)
        return SOT_OK;
    sot_status status = reader->chosen ? read_chosen(reader, capacity, values, count)
                                       : reader->format->read(reader, capacity, values, count);
    if (status == SOT_OK && !reader->keeps_unfit)
        status = sot_check_values(reader->content, values, reader->row, *count, reader->dim);
    reader->row += *count;
    return sot_about(reader->name, status);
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
