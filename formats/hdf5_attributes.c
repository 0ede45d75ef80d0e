#include "formats/hdf5_attributes.h"

#include "formats/span.h"

#include <stdio.h>

bool sot_hdf5_has(hid_t object, const char *name)
{
    return H5Aexists(object, name) > 0;
}

size_t sot_hdf5_read_items(hid_t object, const char *name, hid_t type, size_t most, void *items)
{
    if (!sot_hdf5_has(object, name))
        return 0;
    const hid_t attribute = H5Aopen(object, name, H5P_DEFAULT), space = H5Aget_space(attribute);
    const size_t count = (size_t)H5Sget_simple_extent_npoints(space);
    const bool is_read = count <= most && H5Aread(attribute, type, items) >= 0;
    H5Sclose(space);
    H5Aclose(attribute);
    return is_read ? count : 0;
}

bool sot_hdf5_read_number(hid_t object, const char *name, double *number)
{
    return sot_hdf5_read_items(object, name, H5T_NATIVE_DOUBLE, 1, number) == 1;
}

static hid_t open_type(hid_t object, const char *name)
{
    const hid_t attribute = H5Aopen(object, name, H5P_DEFAULT), type = H5Aget_type(attribute);
    H5Aclose(attribute);
    return type;
}

bool sot_hdf5_has_floats(hid_t object, const char *name)
{
    if (!sot_hdf5_has(object, name))
        return false;
    const hid_t type = open_type(object, name);
    const bool is_float = H5Tget_class(type) == H5T_FLOAT;
    H5Tclose(type);
    return is_float;
}

void sot_hdf5_read_text(hid_t object, const char *name, char text[SOT_HDF5_TEXT_SIZE])
{
    *text = '\0';
    if (!sot_hdf5_has(object, name))
        return;
    char *varying = NULL;
    const hid_t stored = open_type(object, name), type = H5Tcopy(H5T_C_S1);
    const bool varies = H5Tis_variable_str(stored) > 0;
    H5Tset_cset(type, H5Tget_cset(stored));
    H5Tset_size(type, varies ? H5T_VARIABLE : SOT_HDF5_TEXT_SIZE);
    sot_hdf5_read_items(object, name, type, 1, varies ? (void *)&varying : text);
    H5Tclose(type);
    H5Tclose(stored);
    if (varying)
        snprintf(text, SOT_HDF5_TEXT_SIZE, "%s", varying);
    H5free_memory(varying);
}

bool sot_hdf5_says(hid_t object, const char *name, const char *expected)
{
    char text[SOT_HDF5_TEXT_SIZE] = "";
    sot_hdf5_read_text(object, name, text);
    return sot_span_is_among(sot_span_of(text), (const char *[]){expected, NULL});
}
