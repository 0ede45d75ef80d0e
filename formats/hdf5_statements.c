#include "formats/hdf5_statements.h"

#include <math.h>
#include <string.h>

/* Longer paths and texts are cut, and then match none of the names that are looked for. */
enum { TEXT_SIZE = 1024 };
/* What netCDF leaves in floats that were never written. It sets no attribute for that. */
static const double NETCDF_FILL = 0x1.ep122;

static bool has(hid_t object, const char *name)
{
    return H5Aexists(object, name) > 0;
}

/* Returns how many items it has: 0 if it is absent, has over `most`, or is of another type. */
static size_t read_items(hid_t object, const char *name, hid_t type, size_t most, void *items)
{
    if (!has(object, name))
        return 0;
    const hid_t attribute = H5Aopen(object, name, H5P_DEFAULT), space = H5Aget_space(attribute);
    const size_t count = (size_t)H5Sget_simple_extent_npoints(space);
    const bool is_read = count <= most && H5Aread(attribute, type, items) >= 0;
    H5Sclose(space);
    H5Aclose(attribute);
    return is_read ? count : 0;
}

static bool read_number(hid_t object, const char *name, double *number)
{
    return read_items(object, name, H5T_NATIVE_DOUBLE, 1, number) == 1;
}

/* For the strings of fixed length that MATLAB and dimension scales have. */
static bool says(hid_t object, const char *name, const char *expected)
{
    char text[TEXT_SIZE] = "";
    const hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, sizeof text);
    read_items(object, name, type, 1, text);
    H5Tclose(type);
    return strcmp(text, expected) == 0;
}

/* Of emcee's group that holds the dataset, the steps taken; else -1. `own` gets the dataset's name.
 */
static double emcee_steps(hid_t dataset, char path[TEXT_SIZE], const char **own)
{
    char *slash = H5Iget_name(dataset, path, TEXT_SIZE) > 0 ? strrchr(path, '/') : NULL;
    if (!slash)
        return -1;
    *slash = '\0';
    *own = slash + 1;
    const hid_t group = H5Gopen2(dataset, slash == path ? "/" : path, H5P_DEFAULT);
    double steps = -1;
    const bool is_emcee = has(group, "nwalkers") && read_number(group, "iteration", &steps);
    H5Gclose(group);
    return is_emcee ? steps : -1;
}

static void heed_emcee(const sot_reader *reader, hid_t dataset, sot_stored_axes *axes)
{
    char path[TEXT_SIZE];
    const char *own = NULL;
    const double steps = emcee_steps(dataset, path, &own);
    if (!(steps >= 0) || axes->count < 2 || !sot_reader_heeds(reader, "its walkers and steps"))
        return;
    /* The file is grown ahead of the run, and holds zeros beyond the last step. */
    if (steps < (double)axes->shape[0])
        axes->shape[0] = (uint64_t)steps;
    axes->pooled = 3;
    axes->step_axis = 0;
}

/* In netCDF-4, each axis refers to a dataset that bears its name. */
static void heed_named_axes(const sot_reader *reader, hid_t dataset, sot_stored_axes *axes)
{
    hvl_t scales[H5S_MAX_RANK] = {0};
    const hid_t type = H5Tvlen_create(H5T_STD_REF_OBJ);
    const size_t count = read_items(dataset, "DIMENSION_LIST", type, H5S_MAX_RANK, scales);
    H5Tclose(type);
    uint64_t pooled = 0;
    size_t step_axis = axes->count;
    for (size_t axis = 0; axis < count; axis++) {
        char path[TEXT_SIZE] = "";
        if (scales[axis].len > 0 && axis < axes->count)
            H5Rget_name(dataset, H5R_OBJECT, scales[axis].p, path, sizeof path);
        H5free_memory(scales[axis].p);
        const char *name = strrchr(path, '/');
        const bool is_draw = name && strcmp(name, "/draw") == 0;
        if (is_draw || (name && strcmp(name, "/chain") == 0))
            pooled |= UINT64_C(1) << axis;
        step_axis = is_draw ? axis : step_axis;
    }
    if (step_axis < axes->count && sot_reader_heeds(reader, "its chains and draws")) {
        axes->pooled = pooled;
        axes->step_axis = step_axis;
    }
}

sot_status sot_hdf5_heed_axes(const sot_reader *reader, hid_t dataset, sot_stored_axes *axes)
{
    heed_emcee(reader, dataset, axes);
    heed_named_axes(reader, dataset, axes);
    if (!has(dataset, "MATLAB_class") || !sot_reader_heeds(reader, "MATLAB's order of axes"))
        return SOT_OK;
    if (has(dataset, "MATLAB_empty"))
        return SOT_FAIL(SOT_ERROR_INPUT, "the MATLAB array is empty");
    if (has(dataset, "MATLAB_object_decode") || says(dataset, "MATLAB_class", "char"))
        return SOT_FAIL(SOT_ERROR_INPUT, "this is MATLAB's text, table or object: save a matrix");
    axes->is_reversed = true;
    return SOT_OK;
}

sot_status sot_hdf5_heed_packing(sot_reader *reader, hid_t dataset, sot_packing *packing)
{
    sot_packing told = *packing = (sot_packing){.scale = 1};
    if ((has(dataset, "scale_factor") && !read_number(dataset, "scale_factor", &told.scale)) ||
        (has(dataset, "add_offset") && !read_number(dataset, "add_offset", &told.offset)))
        return reader->options.as_stored
                   ? SOT_OK
                   : SOT_FAIL(SOT_ERROR_INPUT, "its scale_factor or add_offset is not one number");
    told.missing_count = read_number(dataset, "_FillValue", told.missing);
    told.missing_count +=
        read_items(dataset, "missing_value", H5T_NATIVE_DOUBLE, SOT_MOST_MISSING_VALUES - 1,
                   told.missing + told.missing_count);
    if (told.missing_count == 0 && has(dataset, "DIMENSION_LIST") && !reader->options.as_stored)
        told.missing[told.missing_count++] = NETCDF_FILL;
    const bool is_packed = told.scale != 1 || told.offset != 0;
    if ((!is_packed && told.missing_count == 0) ||
        !sot_reader_heeds(reader, "its packing and fill value"))
        return SOT_OK;
    /* A missing value may be given as a double for data in single precision. */
    for (size_t k = 0; reader->fits_float && k < told.missing_count; k++)
        told.missing[k] = (float)told.missing[k];
    *packing = told;
    reader->fits_float &= !is_packed;
    reader->has_fill_value = told.missing_count > 0;
    return SOT_OK;
}

void sot_unpack(const sot_packing *packing, double *values, size_t count)
{
    for (size_t k = 0; k < packing->missing_count; k++)
        for (size_t i = 0; i < count; i++)
            values[i] = values[i] == packing->missing[k] ? NAN : values[i];
    for (size_t i = 0; (packing->scale != 1 || packing->offset != 0) && i < count; i++)
        values[i] = packing->scale * values[i] + packing->offset;
}

bool sot_hdf5_is_auxiliary(hid_t dataset)
{
    char path[TEXT_SIZE] = "";
    const char *own = "";
    if (emcee_steps(dataset, path, &own) >= 0)
        return strcmp(own, "chain") != 0;
    return says(dataset, "CLASS", "DIMENSION_SCALE") || strncmp(path, "/#", 2) == 0;
}
