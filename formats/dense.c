#include "formats/dense.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>

enum { PIECE_BYTES = 1 << 15 }; /* more take fewer reads, and more stack */
/* For Fortran order. Eight columns fill a cache line of each row; more rows make longer reads, and
 * a tile that outgrows the cache. */
enum { TILE_COLUMNS = 8, TILE_ROWS = 2048 };

typedef struct dense {
    sot_dense_layout layout;
    uint64_t offset; /* of the first number */
    double *tile;    /* Fortran order only */
} dense;

static sot_status cut_short(void)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "the data are cut short: the header claims more than follow");
}

/* Decodes numbers first .. first + count - 1, in the order of the file. A file that cannot seek
 * is wholly buffered. */
static sot_status fetch(const sot_reader *reader, uint64_t first, size_t count, double *values)
{
    const dense *self = reader->state;
    const sot_element element = self->layout.element;
    const bool is_native = element.kind == 'f' && element.size == sizeof *values &&
                           element.big_endian == SOT_HOST_IS_BIG_ENDIAN;
    if (is_native && reader->bytes->is_seekable)
        return sot_bytes_read_at(reader->bytes, self->offset + first * element.size,
                                 count * element.size, values);
    char stored[PIECE_BYTES];
    const size_t most = PIECE_BYTES / element.size;
    for (size_t done = 0; done < count; done += most) {
        const size_t piece = sot_min_size(most, count - done);
        const uint64_t start = (first + done) * element.size;
        if (reader->bytes->is_seekable)
            SOT_TRY(sot_bytes_read_at(reader->bytes, self->offset + start, piece * element.size,
                                      stored));
        else
            memcpy(stored, reader->bytes->next + start, piece * element.size);
        sot_decode_elements(element, stored, piece, values + done);
    }
    return SOT_OK;
}

static sot_status read_at(const sot_reader *reader, uint64_t row, size_t rows, double *values)
{
    return fetch(reader, row * reader->columns, rows * reader->columns, values);
}

static sot_status read_anywhere(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    SOT_TRY(read_at(reader, reader->row, capacity, values));
    *count = capacity;
    return SOT_OK;
}

static void expect(const sot_reader *reader, uint64_t row)
{
    const dense *self = reader->state;
    const size_t row_bytes = reader->columns * self->layout.element.size;
    posix_fadvise(reader->bytes->fd, (off_t)(self->offset + row * row_bytes), (off_t)row_bytes,
                  POSIX_FADV_WILLNEED);
}

/* Where Fortran order puts a column that is numbered with the last axis running fastest. */
static uint64_t fortran_column(const sot_dense_layout *layout, size_t column)
{
    uint64_t place = 0;
    for (size_t axis = layout->axes; axis-- > 1;) {
        place = place * layout->shape[axis] + column % layout->shape[axis];
        column /= layout->shape[axis];
    }
    return place;
}

static sot_status read_transposed(sot_reader *reader, size_t capacity, double *values,
                                  size_t *count)
{
    const dense *self = reader->state;
    const size_t rows = sot_min_size(capacity, TILE_ROWS), columns = reader->columns;
    for (size_t left = 0; left < columns; left += TILE_COLUMNS) {
        const size_t width = sot_min_size(TILE_COLUMNS, columns - left);
        for (size_t k = 0; k < width; k++) {
            const uint64_t top = fortran_column(&self->layout, left + k) * reader->rows;
            SOT_TRY(fetch(reader, top + reader->row, rows, self->tile + k * rows));
        }
        for (size_t i = 0; i < rows; i++)
            for (size_t k = 0; k < width; k++)
                values[i * columns + left + k] = self->tile[k * rows + i];
    }
    *count = rows;
    return SOT_OK;
}

static sot_status refuse_surplus(void)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "more data follow than the header claims, as when several "
                                     "arrays are saved to one file");
}

static sot_status read_in_order(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const dense *self = reader->state;
    sot_bytes *bytes = reader->bytes;
    const size_t row_bytes = reader->columns * self->layout.element.size;
    SOT_TRY(sot_bytes_need(bytes, row_bytes));
    *count = sot_min_size(capacity, sot_bytes_held(bytes) / row_bytes);
    if (*count == 0 && reader->rows != SOT_UNKNOWN)
        return cut_short();
    if (*count == 0 && sot_bytes_held(bytes) > 0)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "the data end inside point %" PRIu64 ", after %zu of its %zu bytes; check "
                        "--encoding and --dim",
                        reader->row + 1, sot_bytes_held(bytes), row_bytes);
    sot_decode_elements(self->layout.element, bytes->next, *count * reader->columns, values);
    bytes->next += *count * row_bytes;
    if (reader->row + *count != reader->rows)
        return SOT_OK;
    SOT_TRY(sot_bytes_need(bytes, 1)); /* which also reaches the checksum of a gzip file */
    return sot_bytes_held(bytes) > 0 ? refuse_surplus() : SOT_OK;
}

static sot_status check_size(const sot_reader *reader, size_t claimed)
{
    const sot_bytes *bytes = reader->bytes;
    const uint64_t position = sot_bytes_position(bytes);
    const uint64_t left = bytes->size > position ? bytes->size - position : 0;
    if (claimed > left)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "the file is cut short: its header claims %" PRIu64 " rows of %zu numbers "
                        "in %zu bytes, but it holds %s%" PRIu64,
                        reader->rows, reader->columns, claimed,
                        bytes->is_seekable ? "" : "at most ", left);
    return bytes->is_seekable && claimed < left ? refuse_surplus() : SOT_OK;
}

static sot_status attach(sot_reader *reader, const sot_dense_layout *layout, bool transposed)
{
    static const sot_format anywhere = {
        .read = read_anywhere, .read_at = read_at, .expect = expect};
    static const sot_format by_columns = {.read = read_transposed};
    static const sot_format in_order = {.read = read_in_order};
    dense *self = reader->state = SOT_NEW(&reader->pool, dense, 1);
    double *tile = SOT_NEW(&reader->pool, double, transposed ? TILE_ROWS *TILE_COLUMNS : 0);
    SOT_TRY(sot_pool_status(&reader->pool));
    *self = (dense){*layout, sot_bytes_position(reader->bytes), tile};
    reader->fits_float = sot_element_fits_float(layout->element);
    if (transposed) {
        reader->format = &by_columns;
        reader->access = SOT_ACCESS_ANYWHERE;
    } else if (reader->bytes->is_seekable) {
        reader->format = &anywhere;
        reader->access = SOT_ACCESS_CHEAP;
    } else {
        reader->format = &in_order;
    }
    return SOT_OK;
}

sot_status sot_open_dense(sot_reader *reader, const sot_dense_layout *layout)
{
    SOT_TRY(sot_reader_set_shape(reader, layout->axes, layout->shape));
    const size_t claimed = reader->rows * reader->columns * layout->element.size;
    SOT_TRY(check_size(reader, claimed));
    const bool transposed = layout->fortran_order && reader->columns > 1;
    if (transposed && !reader->bytes->is_seekable) {
        SOT_TRY(sot_bytes_need(reader->bytes, claimed + 1));
        if (sot_bytes_held(reader->bytes) != claimed)
            return sot_bytes_held(reader->bytes) < claimed ? cut_short() : refuse_surplus();
    }
    return attach(reader, layout, transposed);
}

sot_status sot_open_raw(sot_reader *reader)
{
    const unsigned char size = reader->options.encoding == SOT_ENCODING_FLOAT32 ? 4 : 8;
    const sot_dense_layout layout = {.element = {'f', size, false}};
    reader->columns = reader->options.dim;
    if (reader->columns == 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "raw numbers need --dim, the size of a point");
    if (reader->bytes->is_seekable) {
        const size_t row_bytes = reader->columns * size;
        reader->rows = reader->bytes->size / row_bytes;
        if (reader->bytes->size % row_bytes != 0)
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "%" PRIu64 " bytes are not a whole number of points of %zu bytes; "
                            "check --encoding and --dim",
                            reader->bytes->size, row_bytes);
    }
    return attach(reader, &layout, false);
}
