/* What the stored numbers of a dataset stand for, by netCDF's conventions. */
#ifndef SOT_FORMATS_HDF5_PACKING_H
#define SOT_FORMATS_HDF5_PACKING_H

#include "formats/reader.h"

#include <hdf5.h>

/* More are allowed, but no tool is known to write them. */
enum { SOT_MOST_MISSING_VALUES = 8 };

/* A stored number, once it has its true sign, stands for scale * it + offset, unless it is missing
 * or outside the valid range. */
typedef struct sot_packing {
    double wrap;   /* 2^bits if integers are stored with the wrong signedness; else 0 */
    double lowest; /* of their true type */
    double scale, offset;
    double missing[SOT_MOST_MISSING_VALUES];
    size_t missing_count;
    double valid[2];
    bool has_range, range_is_unpacked;
    bool has_doubt;
    double doubtful; /* a default fill value that may as well be data */
} sot_packing;

/* Hold the HDF5 lock. */
sot_status sot_hdf5_heed_packing(sot_reader *reader, hid_t dataset, sot_packing *packing);
/* What is missing becomes NaN. */
void sot_unpack(const sot_reader *reader, sot_packing *packing, double *values, size_t count);

#endif
