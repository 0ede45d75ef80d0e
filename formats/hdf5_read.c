/* HDF5 datasets of any numeric type and layout. */
#include "formats/hdf5_lock.h"
#include "formats/hdf5_lzf.h"
#include "formats/limits.h"
#include "formats/memory_limit.h"
#include "formats/reader.h"
#include "formats/span.h"

#include <hdf5.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* HDF5 spends some kilobytes on each chunk that one call touches, so more at once save calls and
 * cost memory. A prime number of slots spreads the chunks, and the least cache is HDF5's
 * default. */
enum { CHUNKS_AT_ONCE = 1024, CACHE_SLOTS = 10007, LEAST_CACHE_BYTES = 1 << 20 };

/* A dataset this small may leave any share of its chunks unwritten. */
enum { SPARSE_BYTES = 1 << 30 };

typedef struct hdf5 {
    const char *name; /* of the dataset */
    hid_t file, dataset, space;
    hid_t row_type; /* doubles, shaped as an element of the dataset is */
    int axes;
    hsize_t shape[H5S_MAX_RANK];
    size_t rows_at_once;
} hdf5;

static sot_status cannot(const char *action)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "cannot %s: %s", action, sot_hdf5_cause());
}

static sot_status never_written(void)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "the dataset has a shape, but its data were never written");
}

static sot_status read_rows(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const hdf5 *self = reader->state;
    hsize_t start[H5S_MAX_RANK] = {reader->row}, extent[H5S_MAX_RANK];
    memcpy(extent, self->shape, sizeof extent);
    extent[0] = sot_min_size(capacity, self->rows_at_once - reader->row % self->rows_at_once);
    sot_hdf5_enter();
    /* With both spaces of one shape, HDF5 copies runs rather than single elements. */
    const hid_t memory = H5Screate_simple(self->axes, extent, NULL);
    const bool done =
        memory >= 0 &&
        (self->axes == 0 ||
         H5Sselect_hyperslab(self->space, H5S_SELECT_SET, start, NULL, extent, NULL) >= 0) &&
        H5Dread(self->dataset, self->row_type, memory, self->space, H5P_DEFAULT, values) >= 0;
    const sot_status status = done ? SOT_OK : cannot("read the dataset");
    H5Sclose(memory);
    sot_hdf5_leave();
    *count = done ? extent[0] : 0;
    return status;
}

static void close_all(sot_reader *reader)
{
    const hdf5 *self = reader->state;
    sot_hdf5_enter();
    H5Tclose(self->row_type);
    H5Sclose(self->space);
    H5Dclose(self->dataset);
    H5Fclose(self->file);
    sot_hdf5_leave();
}

typedef struct datasets {
    sot_pool *pool;
    sot_listing listing;
    const char *first;
} datasets;

static herr_t note_dataset(hid_t root, const char *name, const H5L_info_t *link, void *data)
{
    datasets *found = data;
    const hid_t object = link->type == H5L_TYPE_HARD ? H5Oopen(root, name, H5P_DEFAULT) : -1;
    if (object >= 0 && H5Iget_type(object) == H5I_DATASET) {
        sot_listing_add(&found->listing, "/%s", sot_excerpt_of(sot_span_of(name)).text);
        if (!found->first)
            found->first = sot_copy_text(found->pool, name);
    }
    H5Oclose(object);
    return 0;
}

static bool open_named(hdf5 *self, const char *name, hid_t access)
{
    self->name = name;
    self->dataset = H5Dopen2(self->file, name, access);
    return self->dataset >= 0;
}

static sot_status open_dataset(sot_reader *reader, const char *name)
{
    hdf5 *self = reader->state;
    if (name && open_named(self, name, H5P_DEFAULT))
        return SOT_OK;
    datasets found = {.pool = &reader->pool};
    if (H5Lvisit(self->file, H5_INDEX_NAME, H5_ITER_INC, note_dataset, &found) < 0)
        return cannot("list the datasets");
    SOT_TRY(sot_pool_status(&reader->pool));
    if (found.listing.items == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "the HDF5 file holds no datasets");
    if (name)
        return SOT_FAIL(SOT_ERROR_INPUT, "there is no such dataset; the file has %s",
                        found.listing.text);
    if (found.listing.items > 1)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "there are %zu datasets; choose one, as in FILE.h5:/NAME, from %s",
                        found.listing.items, found.listing.text);
    return open_named(self, found.first, H5P_DEFAULT) ? SOT_OK : cannot("open the dataset");
}

static sot_status check_number_type(sot_reader *reader, hid_t type)
{
    const H5T_class_t class = H5Tget_class(type);
    reader->fits_float = H5Tget_size(type) <= (class == H5T_FLOAT ? 4 : 2);
    if (class == H5T_INTEGER || class == H5T_FLOAT || class == H5T_ENUM) /* as h5py's bool is */
        return SOT_OK;
    return SOT_FAIL(SOT_ERROR_INPUT, "the dataset holds %s, not integers or floats",
                    class == H5T_STRING     ? "strings"
                    : class == H5T_COMPOUND ? "compound records or complex numbers"
                    : class == H5T_VLEN     ? "lists of varying length"
                                            : "references or opaque items");
}

/* An element that is itself an array adds its axes to the shape. */
static sot_status read_type(sot_reader *reader, hid_t type, uint64_t *shape, size_t *axes)
{
    hdf5 *self = reader->state;
    if (H5Tget_class(type) != H5T_ARRAY) {
        self->row_type = H5Tcopy(H5T_NATIVE_DOUBLE);
        return check_number_type(reader, type);
    }
    hsize_t sizes[H5S_MAX_RANK];
    const int rank = H5Tget_array_dims2(type, sizes);
    if (rank < 1)
        return cannot("read the dataset's type");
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

static sot_status read_shape(sot_reader *reader, size_t *element_bytes)
{
    hdf5 *self = reader->state;
    self->space = H5Dget_space(self->dataset);
    self->axes = H5Sget_simple_extent_dims(self->space, self->shape, NULL);
    if (self->axes < 0)
        return cannot("read the dataset's shape");
    if (H5Sget_simple_extent_type(self->space) == H5S_NULL)
        return SOT_FAIL(SOT_ERROR_INPUT, "the dataset is empty");
    uint64_t shape[2 * H5S_MAX_RANK];
    size_t axes = 0;
    for (; axes < (size_t)self->axes; axes++)
        shape[axes] = self->shape[axes];
    const hid_t type = H5Dget_type(self->dataset);
    *element_bytes = H5Tget_size(type);
    const sot_status status = read_type(reader, type, shape, &axes);
    H5Tclose(type);
    return status == SOT_OK ? sot_reader_set_shape(reader, axes, shape) : status;
}

/* Opens the dataset again, with a cache for one band of chunks: then each is inflated once. */
static sot_status widen_cache(sot_reader *reader, size_t band_bytes)
{
    hdf5 *self = reader->state;
    if (band_bytes <= LEAST_CACHE_BYTES || band_bytes > sot_memory_limit(&reader->options))
        return SOT_OK;
    const hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, CACHE_SLOTS, band_bytes, 1);
    H5Dclose(self->dataset);
    const sot_status status =
        open_named(self, self->name, access) ? SOT_OK : cannot("open the dataset");
    H5Pclose(access);
    return status;
}

static sot_status plan_chunks(sot_reader *reader, hid_t creation, size_t element_bytes)
{
    hdf5 *self = reader->state;
    hsize_t chunk[H5S_MAX_RANK];
    if (H5Pget_chunk(creation, H5S_MAX_RANK, chunk) != self->axes || self->axes < 1)
        return cannot("read the dataset's layout");
    size_t across = 1, chunk_bytes = element_bytes;
    for (int axis = 0; axis < self->axes; axis++) {
        if (chunk[axis] == 0)
            return SOT_FAIL(SOT_ERROR_INPUT, "the dataset is damaged: its chunks are empty");
        across *= axis > 0 ? sot_ceil_div(self->shape[axis], chunk[axis]) : 1;
        chunk_bytes = sot_product(chunk_bytes, chunk[axis]);
    }
    self->rows_at_once = chunk[0] * sot_ceil_div(CHUNKS_AT_ONCE, across);
    reader->access = SOT_ACCESS_ANYWHERE;
    if (H5Pget_nfilters(creation) > 0)
        sot_hdf5_provide_lzf();
    hsize_t written = 0;
    const size_t chunks = across * sot_ceil_div(self->shape[0], chunk[0]);
    if (H5Dget_num_chunks(self->dataset, self->space, &written) >= 0 && written < chunks) {
        const size_t claimed = sot_product(chunks, chunk_bytes);
        if (written == 0 || claimed > SPARSE_BYTES + reader->bytes->size * SOT_MAX_DEFLATE_RATIO)
            return never_written();
        sot_reader_notify(reader,
                          "only %llu of the dataset's %zu chunks were ever written; the "
                          "rest are read as its fill value",
                          (unsigned long long)written, chunks);
    }
    return widen_cache(reader, sot_product(across, chunk_bytes));
}

/* HDF5 reads the fill value where a source is missing, and says nothing. */
static void look_for_sources(const sot_reader *reader, const char *path, hid_t creation)
{
    const char *slash = strrchr(path, '/');
    size_t sources = 0;
    H5Pget_virtual_count(creation, &sources);
    for (size_t i = 0; i < sources; i++) {
        char name[PATH_MAX] = "", beside[2 * PATH_MAX];
        H5Pget_virtual_filename(creation, i, name, sizeof name - 1);
        const char *base = strrchr(name, '/');
        snprintf(beside, sizeof beside, "%.*s%s", slash ? (int)(slash + 1 - path) : 0, path,
                 *name == '/' ? base + 1 : name);
        if (!strchr(name, '%') && access(name, R_OK) != 0 && access(beside, R_OK) != 0) {
            sot_reader_notify(reader, "cannot find %s, whose rows may be read as the fill value",
                              sot_excerpt_of(sot_span_of(name)).text);
            return;
        }
    }
}

static sot_status plan_reads(sot_reader *reader, const char *path, size_t element_bytes)
{
    hdf5 *self = reader->state;
    self->rows_at_once = SIZE_MAX;
    reader->access = SOT_ACCESS_CHEAP;
    if (reader->rows == 0)
        return SOT_OK;
    const hid_t creation = H5Dget_create_plist(self->dataset);
    const H5D_layout_t layout = H5Pget_layout(creation);
    sot_status status = SOT_OK;
    if (layout == H5D_CHUNKED) {
        status = plan_chunks(reader, creation, element_bytes);
    } else if (layout == H5D_VIRTUAL) {
        reader->access = SOT_ACCESS_ANYWHERE;
        look_for_sources(reader, path, creation);
    } else if (H5Pget_external_count(creation) == 0) {
        const size_t elements = (size_t)H5Sget_simple_extent_npoints(self->space);
        const size_t claimed = sot_product(elements, element_bytes);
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

static sot_status open_all(sot_reader *reader, const char *path, const char *dataset)
{
    hdf5 *self = reader->state;
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    sot_hdf5_disable_locks(access);
    H5Pset_sieve_buf_size(access, 0); /* or each row that is sampled would cost 64 kB */
    self->file = H5Fopen(path, H5F_ACC_RDONLY, access);
    const sot_status status = self->file < 0 ? cannot("open the HDF5 file") : SOT_OK;
    H5Pclose(access);
    SOT_TRY(status);
    SOT_TRY(open_dataset(reader, dataset));
    size_t element_bytes = 0;
    SOT_TRY(read_shape(reader, &element_bytes));
    return plan_reads(reader, path, element_bytes);
}

sot_status sot_open_hdf5(sot_reader *reader, const char *path, const char *dataset)
{
    static const sot_format format = {.read = read_rows, .close = close_all};
    if (!path || !reader->bytes->is_seekable)
        return SOT_FAIL(SOT_ERROR_INPUT, "HDF5 must be a file of its own, not piped or gzipped");
    hdf5 *self = reader->state = SOT_NEW(&reader->pool, hdf5, 1);
    SOT_TRY(sot_pool_status(&reader->pool));
    *self = (hdf5){.file = -1, .dataset = -1, .space = -1, .row_type = -1};
    reader->format = &format;
    sot_hdf5_enter();
    const sot_status status = open_all(reader, path, dataset);
    sot_hdf5_leave();
    return status;
}
