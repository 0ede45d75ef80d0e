/* One HDF5 dataset, /data, that grows as rows come. */
#include "formats/hdf5_lock.h"
#include "formats/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <hdf5.h>
#include <stdlib.h>
#include <unistd.h>

/* Larger chunks need a smaller index, and pad a short file more. */
enum { CHUNK_NUMBERS = 1 << 13 };
/* Claimed beyond the data for HDF5's own records, with 1/256 of the data for the index. Too little
 * lets HDF5 meet a full disk; too much refuses one that would do. */
enum { METADATA_BYTES = 1 << 17 };

typedef struct hdf5 {
    hid_t file, dataset;
    size_t chunk_rows;
    off_t reserved;
} hdf5;

static int axes_of(const sot_writer *writer)
{
    return writer->layout == SOT_LAYOUT_MATRIX ? 2 : 1;
}

static sot_status outcome(const sot_writer *writer, bool done)
{
    return done ? SOT_OK
                : SOT_FAIL(SOT_ERROR_IO, "%s: cannot write: %s", writer->file.path,
                           sot_hdf5_cause());
}

/* HDF5 cannot close a file after a failed write, and then crashes at exit. So a full disk must be
 * met here first, by claiming the space for `rows` in all. */
static sot_status reserve(sot_writer *writer, uint64_t rows)
{
    hdf5 *self = writer->state;
    const size_t data = sot_round_up(rows, self->chunk_rows) * writer->columns * sizeof(double);
    const off_t needed = (off_t)(data + data / 256 + METADATA_BYTES);
    if (needed <= self->reserved)
        return SOT_OK;
    errno = posix_fallocate(writer->file.fd, self->reserved, needed - self->reserved);
    if (errno != 0)
        return SOT_FAIL(SOT_ERROR_IO, "%s: cannot write: %m", writer->file.path);
    self->reserved = needed;
    return SOT_OK;
}

static sot_status create(sot_writer *writer)
{
    hdf5 *self = writer->state;
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    sot_hdf5_disable_locks(access);
    self->file = H5Fcreate(writer->file.temporary, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    const hsize_t shape[] = {0, writer->columns}, most[] = {H5S_UNLIMITED, writer->columns};
    const hsize_t chunk[] = {self->chunk_rows, writer->columns};
    sot_status status = outcome(writer, self->file >= 0);
    const hid_t space = H5Screate_simple(axes_of(writer), shape, most);
    const hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_chunk(creation, axes_of(writer), chunk);
    H5Pset_obj_track_times(creation, false);
    const hid_t type = writer->layout == SOT_LAYOUT_INDICES ? H5T_STD_I64LE : H5T_IEEE_F64LE;
    if (status == SOT_OK) {
        self->dataset =
            H5Dcreate2(self->file, "data", type, space, H5P_DEFAULT, creation, H5P_DEFAULT);
        status = outcome(writer, self->dataset >= 0);
    }
    H5Pclose(creation);
    H5Sclose(space);
    H5Pclose(access);
    return status;
}

static sot_status begin(sot_writer *writer)
{
    if (!writer->file.temporary)
        return SOT_FAIL(SOT_ERROR_IO, "%s: HDF5 needs a regular file", writer->file.path);
    hdf5 *self = writer->state = malloc(sizeof *self);
    if (!self)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    *self = (hdf5){
        .file = -1, .dataset = -1, .chunk_rows = sot_ceil_div(CHUNK_NUMBERS, writer->columns)};
    SOT_TRY(reserve(writer, 0));
    sot_hdf5_enter();
    const sot_status status = create(writer);
    sot_hdf5_leave();
    self->reserved = 0; /* creating the file emptied it */
    return status == SOT_OK ? reserve(writer, 0) : status;
}

static sot_status append(sot_writer *writer, const double *values, size_t rows)
{
    const hdf5 *self = writer->state;
    SOT_TRY(reserve(writer, writer->rows + rows));
    const hsize_t shape[] = {writer->rows + rows, writer->columns};
    const hsize_t start[] = {writer->rows, 0}, extent[] = {rows, writer->columns};
    sot_hdf5_enter();
    const hid_t memory = H5Screate_simple(axes_of(writer), extent, NULL);
    const hid_t space = H5Dset_extent(self->dataset, shape) < 0 ? -1 : H5Dget_space(self->dataset);
    const sot_status status = outcome(
        writer,
        space >= 0 && H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, extent, NULL) >= 0 &&
            H5Dwrite(self->dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, values) >= 0);
    H5Sclose(space);
    H5Sclose(memory);
    sot_hdf5_leave();
    return status;
}

static sot_status end(sot_writer *writer)
{
    hdf5 *self = writer->state;
    haddr_t used = 0;
    sot_hdf5_enter();
    const bool flushed =
        H5Fflush(self->file, H5F_SCOPE_LOCAL) >= 0 && H5Fget_eoa(self->file, &used) >= 0;
    const bool closed = H5Dclose(self->dataset) >= 0 && H5Fclose(self->file) >= 0;
    const sot_status status = outcome(writer, flushed && closed);
    self->dataset = self->file = -1;
    sot_hdf5_leave();
    if (status == SOT_OK && ftruncate(writer->file.fd, (off_t)used) != 0)
        return SOT_FAIL(SOT_ERROR_IO, "%s: cannot write: %m", writer->file.path);
    return status;
}

static void close_all(sot_writer *writer)
{
    hdf5 *self = writer->state;
    if (self && self->file >= 0) {
        sot_hdf5_enter();
        H5Dclose(self->dataset);
        H5Fclose(self->file);
        sot_hdf5_leave();
    }
    free(self);
}

const sot_output_format sot_hdf5_output = {begin, append, end, close_all};

static herr_t stop_at_first(hid_t object, const char *name, const H5A_info_t *info, void *data)
{
    (void)object, (void)name, (void)info, (void)data;
    return 1;
}

static bool lacks_attributes(hid_t object)
{
    return H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_NATIVE, NULL, stop_at_first, NULL) == 0;
}

/* An output bears no mark, but other programs do not choose these chunks. */
bool sot_hdf5_is_output(hid_t file)
{
    H5G_info_t root = {0};
    hsize_t shape[H5S_MAX_RANK] = {0, 1}, most[H5S_MAX_RANK] = {0}, chunk[2] = {0, 1};
    const hid_t dataset = H5Dopen2(file, "data", H5P_DEFAULT);
    const hid_t space = H5Dget_space(dataset), creation = H5Dget_create_plist(dataset);
    const int axes = H5Sget_simple_extent_dims(space, shape, most);
    const bool is_alike = (axes == 1 || axes == 2) && H5Pget_chunk(creation, 2, chunk) == axes &&
                          most[0] == H5S_UNLIMITED && shape[1] > 0 && chunk[1] == shape[1] &&
                          chunk[0] == sot_ceil_div(CHUNK_NUMBERS, shape[1]);
    const bool is_alone = H5Gget_info(file, &root) >= 0 && root.nlinks == 1 &&
                          lacks_attributes(file) && lacks_attributes(dataset);
    H5Pclose(creation);
    H5Sclose(space);
    H5Dclose(dataset);
    return is_alike && is_alone;
}
