/* The fields of a compound type. Hold the HDF5 lock. */
#ifndef SOT_FORMATS_HDF5_RECORDS_H
#define SOT_FORMATS_HDF5_RECORDS_H

#include "formats/fields.h"

#include <hdf5.h>

/* Whether it is a compound type other than that of complex numbers. */
bool sot_hdf5_is_record(hid_t type);
/* NULL for a type of numbers; else what it holds. */
const char *sot_hdf5_name_other_type(hid_t type);

/* Lists its fields, and makes the type that reads a record as a row of doubles, with a gap for each
 * label. The caller closes that. */
sot_status sot_hdf5_list_fields(sot_pool *pool, hid_t type, sot_row_fields *fields,
                                hid_t *row_type);

#endif
