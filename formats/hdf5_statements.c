#include "formats/hdf5_statements.h"

#include "formats/hdf5_attributes.h"

#include <string.h>

/* Of emcee's group that holds the dataset, the steps taken; else -1. `own` gets the dataset's name.
 */
static double emcee_steps(hid_t dataset, char path[SOT_HDF5_TEXT_SIZE], const char **own)
{
    char *slash = H5Iget_name(dataset, path, SOT_HDF5_TEXT_SIZE) > 0 ? strrchr(path, '/') : NULL;
    if (!slash)
        return -1;
    *slash = '\0';
    *own = slash + 1;
    const hid_t group = H5Gopen2(dataset, slash == path ? "/" : path, H5P_DEFAULT);
    double steps = -1;
    const bool is_emcee =
        sot_hdf5_has(group, "nwalkers") && sot_hdf5_read_number(group, "iteration", &steps);
    H5Gclose(group);
    return is_emcee ? steps : -1;
}

static void heed_emcee(const sot_reader *reader, hid_t dataset, sot_stored_axes *axes)
{
    char path[SOT_HDF5_TEXT_SIZE];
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
sot_chain_axes sot_hdf5_chain_axes(hid_t dataset)
{
    hvl_t scales[H5S_MAX_RANK] = {0};
    const hid_t type = H5Tvlen_create(H5T_STD_REF_OBJ), space = H5Dget_space(dataset);
    const int count =
        (int)sot_hdf5_read_items(dataset, "DIMENSION_LIST", type, H5S_MAX_RANK, scales);
    const int rank = H5Sget_simple_extent_ndims(space);
    H5Sclose(space);
    H5Tclose(type);
    sot_chain_axes found = {-1, -1};
    for (int axis = 0; axis < count; axis++) {
        char path[SOT_HDF5_TEXT_SIZE] = "";
        if (scales[axis].len > 0 && axis < rank)
            H5Rget_name(dataset, H5R_OBJECT, scales[axis].p, path, sizeof path);
        H5free_memory(scales[axis].p);
        const char *name = strrchr(path, '/');
        found.chain = name && strcmp(name, "/chain") == 0 ? axis : found.chain;
        found.draw = name && strcmp(name, "/draw") == 0 ? axis : found.draw;
    }
    return found;
}

static void heed_named_axes(const sot_reader *reader, hid_t dataset, sot_stored_axes *axes)
{
    const sot_chain_axes named = sot_hdf5_chain_axes(dataset);
    if (named.draw < 0 || !sot_reader_heeds(reader, "its chains and draws"))
        return;
    axes->pooled = UINT64_C(1) << named.draw | (named.chain < 0 ? 0 : UINT64_C(1) << named.chain);
    axes->step_axis = (size_t)named.draw;
    axes->has_draws = true;
}

sot_status sot_hdf5_heed_axes(const sot_reader *reader, hid_t dataset, sot_stored_axes *axes)
{
    heed_emcee(reader, dataset, axes);
    heed_named_axes(reader, dataset, axes);
    if (!sot_hdf5_has(dataset, "MATLAB_class") ||
        !sot_reader_heeds(reader, "MATLAB's order of axes"))
        return SOT_OK;
    if (sot_hdf5_has(dataset, "MATLAB_empty"))
        return SOT_FAIL(SOT_ERROR_INPUT, "the MATLAB array is empty");
    if (sot_hdf5_has(dataset, "MATLAB_object_decode") ||
        sot_hdf5_says(dataset, "MATLAB_class", "char"))
        return SOT_FAIL(SOT_ERROR_INPUT, "this is MATLAB's text, table or object: save a matrix");
    axes->is_reversed = true;
    return SOT_OK;
}

bool sot_hdf5_is_auxiliary(hid_t dataset)
{
    char path[SOT_HDF5_TEXT_SIZE] = "";
    const char *own = "";
    if (emcee_steps(dataset, path, &own) >= 0)
        return strcmp(own, "chain") != 0;
    return sot_hdf5_says(dataset, "CLASS", "DIMENSION_SCALE") || strncmp(path, "/#", 2) == 0;
}
