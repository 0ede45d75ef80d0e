#include "formats/hdf5_statements.h"

#include "formats/hdf5_attributes.h"

#include <stdio.h>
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

/* Looks where netCDF keeps an axis: in the dataset's group, or one above. */
static int find_nearby(hid_t dataset, const char *name, const hobj_ref_t *scales, int count)
{
    char group[SOT_HDF5_TEXT_SIZE] = "", path[2 * SOT_HDF5_TEXT_SIZE];
    H5Iget_name(dataset, group, sizeof group);
    for (char *slash = strrchr(group, '/'); slash; slash = strrchr(group, '/')) {
        *slash = '\0';
        snprintf(path, sizeof path, "%s/%s", group, name);
        hobj_ref_t scale = 0;
        if (H5Rcreate(&scale, dataset, path, H5R_OBJECT, -1) < 0)
            continue;
        for (int axis = 0; axis < count; axis++)
            if (scales[axis] == scale)
                return axis;
    }
    return -1;
}

/* Asking for a reference's name searches the whole file, and so comes last. */
static int find_axis(hid_t dataset, const char *name, const hobj_ref_t *scales, int count)
{
    int found = count > 0 ? find_nearby(dataset, name, scales, count) : -1;
    for (int axis = 0; axis < count && found < 0; axis++) {
        char path[SOT_HDF5_TEXT_SIZE] = "";
        if (scales[axis])
            H5Rget_name(dataset, H5R_OBJECT, &scales[axis], path, sizeof path);
        const char *slash = strrchr(path, '/');
        found = slash && strcmp(slash + 1, name) == 0 ? axis : found;
    }
    return found;
}

/* In netCDF-4, each axis refers to a dataset that bears its name. */
sot_chain_axes sot_hdf5_chain_axes(hid_t dataset)
{
    hvl_t lists[H5S_MAX_RANK] = {0};
    hobj_ref_t scales[H5S_MAX_RANK] = {0};
    const hid_t type = H5Tvlen_create(H5T_STD_REF_OBJ), space = H5Dget_space(dataset);
    const size_t listed = sot_hdf5_read_items(dataset, "DIMENSION_LIST", type, H5S_MAX_RANK, lists);
    const int count = (int)sot_min_size(listed, (size_t)H5Sget_simple_extent_ndims(space));
    H5Sclose(space);
    H5Tclose(type);
    for (size_t axis = 0; axis < listed; axis++) {
        if (lists[axis].len > 0)
            memcpy(&scales[axis], lists[axis].p, sizeof *scales);
        H5free_memory(lists[axis].p);
    }
    const int draw = find_axis(dataset, "draw", scales, count);
    return (sot_chain_axes){draw < 0 ? -1 : find_axis(dataset, "chain", scales, count), draw};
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
