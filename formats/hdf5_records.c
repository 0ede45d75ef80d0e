#include "formats/hdf5_records.h"

#include "formats/hdf5_lock.h"

#include <string.h>

static bool has_members(hid_t type, const char *first, const char *second)
{
    return H5Tget_nmembers(type) == 2 && H5Tget_member_index(type, first) == 0 &&
           H5Tget_member_index(type, second) == 1;
}

bool sot_hdf5_is_record(hid_t type)
{
    /* As h5py, MATLAB and Julia name the parts. */
    return H5Tget_class(type) == H5T_COMPOUND && !has_members(type, "r", "i") &&
           !has_members(type, "real", "imag") && !has_members(type, "re", "im");
}

const char *sot_hdf5_name_other_type(hid_t type)
{
    switch (H5Tget_class(type)) {
    case H5T_INTEGER:
    case H5T_FLOAT:
    case H5T_ENUM: /* as h5py's bool is */
        return NULL;
    case H5T_STRING:
        return "strings";
    case H5T_COMPOUND:
        return sot_hdf5_is_record(type) ? "arrays of records" : "complex numbers";
    case H5T_VLEN:
        return "lists of varying length";
    default:
        return "references or opaque items";
    }
}

/* `read_as` stays negative for a label. */
static sot_status add_member(sot_pool *pool, hid_t type, const char *name, sot_row_fields *fields,
                             hid_t *read_as)
{
    hsize_t sizes[H5S_MAX_RANK];
    uint64_t shape[H5S_MAX_RANK];
    const int rank = H5Tget_class(type) == H5T_ARRAY ? H5Tget_array_dims2(type, sizes) : 0;
    if (rank < 0)
        return sot_hdf5_cannot("read the dataset's type");
    for (int axis = 0; axis < rank; axis++)
        shape[axis] = sizes[axis];
    const hid_t base = rank > 0 ? H5Tget_super(type) : H5Tcopy(type);
    const char *other = sot_hdf5_name_other_type(base);
    const sot_row_field field = {.name = name,
                                 .axes = (size_t)rank,
                                 .shape = shape,
                                 .is_label = other,
                                 .unread = H5Tget_class(base) == H5T_STRING ? NULL : other};
    H5Tclose(base);
    SOT_TRY(sot_add_field(pool, fields, &field));
    if (!other)
        *read_as = rank > 0 ? H5Tarray_create2(H5T_NATIVE_DOUBLE, (unsigned)rank, sizes)
                            : H5Tcopy(H5T_NATIVE_DOUBLE);
    return SOT_OK;
}

/* HDF5 matches members by name, and leaves out those that `row_type` lacks. */
// NOLINTNEXTLINE(misc-no-recursion): the depth is limited
static sot_status add_members(sot_pool *pool, hid_t type, const char *outer, size_t depth,
                              sot_row_fields *fields, hid_t *row_type)
{
    if (depth == SOT_MAX_NESTING)
        return SOT_FAIL(SOT_ERROR_INPUT, "its records are nested deeper than the limit of %d",
                        SOT_MAX_NESTING);
    const size_t start = fields->columns;
    const int count = H5Tget_nmembers(type);
    *row_type = H5Tcreate(H5T_COMPOUND, sizeof(double));
    sot_status status = SOT_OK;
    for (int k = 0; k < count && status == SOT_OK; k++) {
        char *own = H5Tget_member_name(type, (unsigned)k);
        const hid_t member = H5Tget_member_type(type, (unsigned)k);
        const char *name = own ? sot_field_name(pool, outer, own, strlen(own)) : NULL;
        const size_t offset = (fields->columns - start) * sizeof(double);
        hid_t read_as = -1;
        if (!name)
            status = sot_hdf5_cannot("read the dataset's type");
        else if (sot_hdf5_is_record(member))
            status = add_members(pool, member, name, depth + 1, fields, &read_as);
        else
            status = add_member(pool, member, name, fields, &read_as);
        const size_t end = (fields->columns - start) * sizeof(double);
        const bool is_read =
            read_as >= 0 && (H5Tget_class(read_as) != H5T_COMPOUND || H5Tget_nmembers(read_as) > 0);
        if (status == SOT_OK && end > offset &&
            (H5Tset_size(*row_type, end) < 0 ||
             (is_read && H5Tinsert(*row_type, own, offset, read_as) < 0)))
            status = sot_hdf5_cannot("read the dataset's type");
        H5Tclose(read_as);
        H5Tclose(member);
        H5free_memory(own);
    }
    return status;
}

sot_status sot_hdf5_list_fields(sot_pool *pool, hid_t type, sot_row_fields *fields, hid_t *row_type)
{
    return add_members(pool, type, NULL, 0, fields, row_type);
}
