#include "formats/dense.h"

#include "formats/axes.h"

#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { PIECE_BYTES = 1 << 15 }; /* more take fewer reads, and more stack */

typedef struct dense {
    sot_element element;
    const sot_row_field *fields; /* NULL unless its items are records */
    size_t item_bytes, item_numbers;
    uint64_t offset; /* of the first number */
    sot_arrangement arrangement;
} dense;

static sot_status cut_short(void)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "the data are cut short: the header claims more than follow");
}

static size_t bytes_of(const dense *self, uint64_t numbers)
{
    return sot_product(numbers / self->item_numbers, self->item_bytes);
}

static void decode(const dense *self, char *stored, size_t count, double *values)
{
    if (!self->fields) {
        sot_decode_elements(self->element, stored, count, values);
        return;
    }
    for (const double *end = values + count; values < end; stored += self->item_bytes) {
        for (const sot_row_field *field = self->fields; field; field = field->next) {
            if (field->is_label)
                *values = NAN;
            else
                sot_decode_elements(field->element, stored + field->offset, field->columns, values);
            values += field->columns;
        }
    }
}

/* A file that cannot seek is wholly buffered. */
static sot_status fetch_through(const sot_reader *reader, char *stored, size_t most, uint64_t first,
                                size_t count, double *values)
{
    const dense *self = reader->state;
    for (size_t done = 0; done < count; done += most) {
        const size_t piece = sot_min_size(most, count - done), size = bytes_of(self, piece);
        const uint64_t start = bytes_of(self, first + done);
        if (reader->bytes->is_seekable)
            SOT_TRY(sot_bytes_read_at(reader->bytes, self->offset + start, size, stored));
        else
            memcpy(stored, reader->bytes->next + start, size);
        decode(self, stored, piece, values + done);
    }
    return SOT_OK;
}

/* Decodes numbers first .. first + count - 1, in the order of the file: whole items of them. */
static sot_status fetch(const sot_reader *reader, uint64_t first, size_t count, double *values)
{
    const dense *self = reader->state;
    const sot_element element = self->element;
    const bool is_native = element.kind == 'f' && element.size == sizeof *values &&
                           element.big_endian == SOT_HOST_IS_BIG_ENDIAN;
    if (is_native && reader->bytes->is_seekable)
        return sot_bytes_read_at(reader->bytes, self->offset + first * element.size,
                                 count * element.size, values);
    char stored[PIECE_BYTES];
    const size_t most = PIECE_BYTES / self->item_bytes * self->item_numbers;
    if (most > 0)
        return fetch_through(reader, stored, most, first, count, values);
    SOT_SCOPED_POOL(pool);
    char *record = SOT_NEW(&pool, char, self->item_bytes);
    SOT_TRY(sot_pool_status(&pool));
    return fetch_through(reader, record, self->item_numbers, first, count, values);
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
    const size_t row_bytes = bytes_of(self, reader->columns);
    posix_fadvise(reader->bytes->fd, (off_t)(self->offset + row * row_bytes), (off_t)row_bytes,
                  POSIX_FADV_WILLNEED);
}

/* In runs: the last axes that the box spans, and one more, lie together in the file. */
static sot_status read_box(const sot_reader *reader, const uint64_t *start, const uint64_t *extent,
                           double *values)
{
    const sot_stored_axes *stored = &((const dense *)reader->state)->arrangement.stored;
    size_t outer = stored->count, run = 1, runs = 1;
    for (bool spans = true; spans && outer > 0; run *= extent[outer]) {
        outer--;
        spans = extent[outer] == stored->shape[outer];
    }
    for (size_t axis = 0; axis < outer; axis++)
        runs *= extent[axis];
    for (size_t i = 0; i < runs; i++) {
        uint64_t first = 0, stride = 1, rest = i;
        for (size_t axis = stored->count; axis-- > 0; stride *= stored->shape[axis]) {
            first += stride * (start[axis] + (axis < outer ? rest % extent[axis] : 0));
            rest /= axis < outer ? extent[axis] : 1;
        }
        SOT_TRY(fetch(reader, first, run, values + i * run));
    }
    return SOT_OK;
}

static sot_status read_turned(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const dense *self = reader->state;
    return sot_read_arranged(reader, &self->arrangement, read_box, capacity, values, count);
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
    const size_t row_bytes = bytes_of(self, reader->columns);
    SOT_TRY(sot_bytes_need(bytes, row_bytes));
    *count = sot_min_size(capacity, sot_bytes_held(bytes) / row_bytes);
    if (*count == 0 && reader->rows != SOT_UNKNOWN)
        return cut_short();
    if (*count == 0 && sot_bytes_held(bytes) > 0)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "the data end inside point %" PRIu64
                        ", after %zu of its %zu bytes; check ⟦encoding⟧ and ⟦dim⟧",
                        reader->row + 1, sot_bytes_held(bytes), row_bytes);
    decode(self, bytes->next, *count * reader->columns, values);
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

static sot_status attach(sot_reader *reader, const dense *found)
{
    static const sot_format anywhere = {
        .read = read_anywhere, .read_at = read_at, .expect = expect};
    static const sot_format turned = {.read = read_turned};
    static const sot_format in_order = {.read = read_in_order};
    dense *self = reader->state = SOT_NEW(&reader->pool, dense, 1);
    SOT_TRY(sot_pool_status(&reader->pool));
    *self = *found;
    self->offset = sot_bytes_position(reader->bytes);
    SOT_TRY(sot_arrangement_make_room(reader, &self->arrangement));
    reader->fits_float = sot_element_fits_float(self->element);
    for (const sot_row_field *field = self->fields; field; field = field->next)
        reader->fits_float &= sot_element_fits_float(field->element);
    if (!self->arrangement.is_plain) {
        reader->format = &turned;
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
    sot_stored_axes stored = {.count = layout->axes,
                              .is_reversed = layout->fortran_order,
                              .pooled = layout->has_point_a_row};
    for (size_t axis = 0; axis < stored.count; axis++)
        stored.shape[axis] = layout->shape[stored.is_reversed ? stored.count - 1 - axis : axis];
    dense found = {.element = layout->element,
                   .fields = layout->fields.first,
                   .item_bytes = layout->has_records ? layout->record_bytes : layout->element.size,
                   .item_numbers = layout->has_records ? layout->fields.columns : 1};
    SOT_TRY(layout->has_records
                ? sot_arrange_records(reader, &layout->fields, &stored, &found.arrangement)
                : sot_arrange(reader, &stored, &found.arrangement));
    const size_t claimed = bytes_of(&found, reader->rows * reader->columns);
    SOT_TRY(check_size(reader, claimed));
    if (!found.arrangement.is_plain && !reader->bytes->is_seekable) {
        SOT_TRY(sot_bytes_need(reader->bytes, sot_min_size(claimed, PTRDIFF_MAX) + 1));
        if (sot_bytes_held(reader->bytes) != claimed)
            return sot_bytes_held(reader->bytes) < claimed ? cut_short() : refuse_surplus();
    }
    if (layout->has_records) {
        SOT_TRY(sot_bytes_need(reader->bytes, found.item_bytes));
        if (sot_bytes_held(reader->bytes) < found.item_bytes)
            return cut_short();
        SOT_TRY(sot_name_columns(reader, &layout->fields));
    }
    return attach(reader, &found);
}

sot_status sot_open_raw(sot_reader *reader)
{
    const unsigned char size = reader->options.encoding == SOT_ENCODING_FLOAT32 ? 4 : 8;
    reader->columns = reader->options.dim;
    if (reader->columns == 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "raw numbers need ⟦dim⟧, the size of a point");
    if (reader->bytes->is_seekable) {
        const size_t row_bytes = reader->columns * size;
        reader->rows = reader->bytes->size / row_bytes;
        if (reader->bytes->size % row_bytes != 0)
            return SOT_FAIL(
                SOT_ERROR_INPUT,
                "%" PRIu64
                " bytes are not a whole number of points of %zu bytes; check ⟦encoding⟧ and ⟦dim⟧",
                reader->bytes->size, row_bytes);
    }
    return attach(reader, &(dense){.element = {'f', size, false},
                                   .item_bytes = size,
                                   .item_numbers = 1,
                                   .arrangement = {.is_plain = true}});
}
