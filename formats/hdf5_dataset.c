#include "formats/hdf5_dataset.h"

#include "formats/hdf5_lock.h"
#include "formats/hdf5_lzf.h"
#include "formats/hdf5_packing.h"
#include "formats/hdf5_records.h"
#include "formats/hdf5_sources.h"
#include "formats/hdf5_statements.h"

#include <math.h>
#include <string.h>

/* HDF5 spends some kilobytes on each chunk that one call touches, so more at once save calls and
 * cost memory. A prime number of slots spreads the chunks, and the least cache is HDF5's
 * default. */
enum { CHUNKS_AT_ONCE = 1024, CACHE_SLOTS = 10007, LEAST_CACHE_BYTES = 1 << 20 };

/* A dataset this small may leave any share of its chunks unwritten. */
enum { SPARSE_BYTES = 1 << 30 };

typedef struct hdf5 {
    hid_t dataset, space;
    hid_t row_type; /* doubles, shaped as an element of the dataset is */
    int axes;       /* without those of an element */
    sot_arrangement arrangement;
    sot_packing packing;
    sot_row_fields fields; /* of a record */
    size_t rows_at_once;
} hdf5;

static sot_status never_written(void)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "the dataset has a shape, but its data were never written");
}

static sot_status read_box(const sot_reader *reader, const uint64_t *box_start,
                           const uint64_t *box_extent, double *values)
{
    const hdf5 *self = reader->state;
    hsize_t start[H5S_MAX_RANK], extent[H5S_MAX_RANK];
    for (int axis = 0; axis < self->axes; axis++) {
        start[axis] = box_start[axis];
        extent[axis] = box_extent[axis];
    }
    sot_hdf5_enter();
    /* With both spaces of one shape, HDF5 copies runs rather than single elements. */
    const hid_t memory = H5Screate_simple(self->axes, extent, NULL);
    const bool done =
        memory >= 0 &&
        (self->axes == 0 ||
         H5Sselect_hyperslab(self->space, H5S_SELECT_SET, start, NULL, extent, NULL) >= 0) &&
        H5Dread(self->dataset, self->row_type, memory, self->space, H5P_DEFAULT, values) >= 0;
    const sot_status status = done ? SOT_OK : sot_hdf5_cannot("read the dataset");
    H5Sclose(memory);
    sot_hdf5_leave();
    return status;
}

static sot_status read_rows(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    hdf5 *self = reader->state;
    capacity = sot_min_size(capacity, self->rows_at_once - reader->row % self->rows_at_once);
    SOT_TRY(sot_read_arranged(reader, &self->arrangement, read_box, capacity, values, count));
    sot_unpack(reader, &self->packing, values, *count * reader->columns);
    size_t column = 0;
    for (const sot_row_field *field = self->fields.first; field; field = field->next) {
        for (size_t i = 0; field->is_label && i < *count; i++)
            values[i * reader->columns + column] = NAN;
        column += field->columns;
    }
    return SOT_OK;
}

static void close_all(sot_reader *reader)
{
    const hdf5 *self = reader->state;
    sot_hdf5_enter();
    H5Tclose(self->row_type);
    H5Sclose(self->space);
    H5Dclose(self->dataset);
    sot_hdf5_leave();
}

static sot_status open_named(hdf5 *self, const sot_dataset_request *request, hid_t access)
{
    self->dataset = H5Dopen2(request->location, request->name, access);
    return self->dataset >= 0 ? SOT_OK : sot_hdf5_cannot("open the dataset");
}

static sot_status check_number_type(sot_reader *reader, hid_t type)
{
    const char *other = sot_hdf5_name_other_type(type);
    reader->fits_float = H5Tget_size(type) <= (H5Tget_class(type) == H5T_FLOAT ? 4 : 2);
    return other ? SOT_FAIL(SOT_ERROR_INPUT, "the dataset holds %s, not integers or floats", other)
                 : SOT_OK;
}

/* An element that is itself an array adds its axes to the shape. */
static sot_status read_type(sot_reader *reader, hid_t type, uint64_t *shape, size_t *axes)
{
    hdf5 *self = reader->state;
    if (sot_hdf5_is_record(type))
        return sot_hdf5_list_fields(&reader->pool, type, &self->fields, &self->row_type);
    if (H5Tget_class(type) != H5T_ARRAY) {
        self->row_type = H5Tcopy(H5T_NATIVE_DOUBLE);
        return check_number_type(reader, type);
    }
    hsize_t sizes[H5S_MAX_RANK];
    const int rank = H5Tget_array_dims2(type, sizes);
    if (rank < 1)
        return sot_hdf5_cannot("read the dataset's type");
    if (*axes == 0)
        shape[(*axes)++] = 1;
    for (int axis = 0; axis < rank; axis++)
        shape[(*axes)++] = sizes[axis];
    self->row_type = H5Tarray_create2(H5T_NATIVE_DOUBLE, (unsigned)rank, sizes);
    const hid_t base = H5Tget_super(type);
    const sot_status status = check_number_type(reader, base);
    H5Tclose(base);
    return status;
}

static sot_status read_shape(sot_reader *reader, bool is_by_chain, size_t *element_bytes)
{
    hdf5 *self = reader->state;
    hsize_t shape[H5S_MAX_RANK];
    self->space = H5Dget_space(self->dataset);
    self->axes = H5Sget_simple_extent_dims(self->space, shape, NULL);
    if (self->axes < 0)
        return sot_hdf5_cannot("read the dataset's shape");
    if (H5Sget_simple_extent_type(self->space) == H5S_NULL)
        return SOT_FAIL(SOT_ERROR_INPUT, "the dataset is empty");
    sot_stored_axes stored = {.has_steps_last = is_by_chain};
    for (; stored.count < (size_t)self->axes; stored.count++)
        stored.shape[stored.count] = shape[stored.count];
    SOT_TRY(sot_hdf5_heed_axes(reader, self->dataset, &stored));
    const hid_t type = H5Dget_type(self->dataset);
    *element_bytes = H5Tget_size(type);
    const sot_status status = read_type(reader, type, stored.shape, &stored.count);
    H5Tclose(type);
    SOT_TRY(status);
    SOT_TRY(sot_hdf5_heed_packing(reader, self->dataset, &self->packing));
    if (self->fields.first)
        return sot_arrange_records(reader, &self->fields, &stored, &self->arrangement);
    SOT_TRY(sot_arrange(reader, &stored, &self->arrangement));
    for (size_t level = 0; level < self->arrangement.pooled_count; level++)
        if (self->arrangement.order[level] >= sot_max_size((size_t)self->axes, 1))
            return SOT_FAIL(SOT_ERROR_INPUT, "its elements are arrays, whose axes must be among "
                                             "those that form a point");
    return SOT_OK;
}

/* Opens the dataset again, with a cache for one band of chunks: then each is inflated once. */
static sot_status widen_cache(sot_reader *reader, sot_dataset_request *request, size_t band_bytes)
{
    hdf5 *self = reader->state;
    if (band_bytes <= LEAST_CACHE_BYTES || band_bytes > request->cache_bytes)
        return SOT_OK;
    request->cache_bytes -= band_bytes;
    const hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, CACHE_SLOTS, band_bytes, 1);
    H5Dclose(self->dataset);
    const sot_status status = open_named(self, request, access);
    H5Pclose(access);
    return status;
}

static sot_status plan_chunks(sot_reader *reader, sot_dataset_request *request, hid_t creation,
                              size_t element_bytes)
{
    hdf5 *self = reader->state;
    hsize_t chunk[H5S_MAX_RANK];
    if (H5Pget_chunk(creation, H5S_MAX_RANK, chunk) != self->axes || self->axes < 1)
        return sot_hdf5_cannot("read the dataset's layout");
    /* A band is the chunks that the rows meet while the slowest of their axes stays in one. */
    const uint64_t *shape = self->arrangement.stored.shape;
    const int slowest = (int)self->arrangement.order[0];
    size_t across = 1, chunk_bytes = element_bytes;
    for (int axis = 0; axis < self->axes; axis++) {
        if (chunk[axis] == 0)
            return SOT_FAIL(SOT_ERROR_INPUT, "the dataset is damaged: its chunks are empty");
        across *= axis != slowest ? sot_ceil_div(shape[axis], chunk[axis]) : 1;
        chunk_bytes = sot_product(chunk_bytes, chunk[axis]);
    }
    self->rows_at_once = sot_product(sot_ceil_div(reader->rows, shape[slowest]),
                                     chunk[slowest] * sot_ceil_div(CHUNKS_AT_ONCE, across));
    reader->access = SOT_ACCESS_ANYWHERE;
    if (H5Pget_nfilters(creation) > 0)
        sot_hdf5_provide_lzf();
    hsize_t written = 0;
    const size_t chunks = across * sot_ceil_div(shape[slowest], chunk[slowest]);
    if (H5Dget_num_chunks(self->dataset, self->space, &written) >= 0 && written < chunks) {
        const size_t claimed = sot_product(chunks, chunk_bytes);
        if (written == 0 || claimed > SPARSE_BYTES + reader->bytes->size * SOT_MAX_DEFLATE_RATIO)
            return never_written();
        sot_reader_notify(reader,
                          "only %llu of the dataset's %zu chunks were ever written; the "
                          "rest are read as its fill value",
                          (unsigned long long)written, chunks);
    }
    return widen_cache(reader, request, sot_product(across, chunk_bytes));
}

static sot_status plan_reads(sot_reader *reader, sot_dataset_request *request, size_t element_bytes)
{
    hdf5 *self = reader->state;
    self->rows_at_once = SIZE_MAX;
    reader->access = self->arrangement.is_plain ? SOT_ACCESS_CHEAP : SOT_ACCESS_ANYWHERE;
    if (reader->rows == 0)
        return SOT_OK;
    const hid_t creation = H5Dget_create_plist(self->dataset);
    const H5D_layout_t layout = H5Pget_layout(creation);
    const size_t elements = (size_t)H5Sget_simple_extent_npoints(self->space);
    const size_t claimed = sot_product(elements, element_bytes);
    sot_status status = SOT_OK;
    if (layout == H5D_CHUNKED) {
        status = plan_chunks(reader, request, creation, element_bytes);
    } else if (layout == H5D_VIRTUAL) {
        reader->access = SOT_ACCESS_ANYWHERE;
        status = sot_hdf5_check_virtual(reader, self->dataset, creation, request->path);
    } else if (H5Pget_external_count(creation) > 0) {
        status = sot_hdf5_check_external(self->dataset, creation, claimed);
    } else {
        const size_t stored = H5Dget_storage_size(self->dataset);
        if (stored == 0)
            status = never_written();
        else if (claimed > stored || claimed > reader->bytes->size)
            status = SOT_FAIL(SOT_ERROR_INPUT,
                              "the file is cut short: its dataset claims %zu bytes", claimed);
    }
    H5Pclose(creation);
    return status;
}

static sot_status add_variable(sot_reader *reader, const sot_dataset_request *request)
{
    const sot_arrangement *arrangement = &((const hdf5 *)reader->state)->arrangement;
    const char *slash = strrchr(request->name, '/'), *own = slash ? slash + 1 : request->name;
    uint64_t shape[SOT_MAX_AXES];
    sot_row_field field = {.name = sot_field_name(&reader->pool, NULL, own, strlen(own)),
                           .shape = shape};
    for (size_t level = arrangement->pooled_count; level < arrangement->stored.count; level++)
        shape[field.axes++] = arrangement->stored.shape[arrangement->order[level]];
    return sot_add_field(&reader->pool, request->fields, &field);
}

sot_status sot_open_dataset(sot_reader *reader, sot_dataset_request *request)
{
    static const sot_format format = {.read = read_rows, .close = close_all};
    hdf5 *self = reader->state = SOT_NEW(&reader->pool, hdf5, 1);
    SOT_TRY(sot_pool_status(&reader->pool));
    *self = (hdf5){.dataset = -1, .space = -1, .row_type = -1};
    reader->format = &format;
    SOT_TRY(open_named(self, request, H5P_DEFAULT));
    size_t element_bytes = 0;
    SOT_TRY(read_shape(reader, request->is_by_chain, &element_bytes));
    SOT_TRY(plan_reads(reader, request, element_bytes));
    if (self->fields.first)
        SOT_TRY(sot_name_columns(reader, &self->fields));
    else if (self->arrangement.stored.has_draws)
        SOT_TRY(add_variable(reader, request));
    return sot_arrangement_make_room(reader, &self->arrangement);
}
