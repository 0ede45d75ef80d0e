/* One HDF5 dataset, of any numeric type and layout, as a format. Hold the HDF5 lock to open it. */
#ifndef SOT_FORMATS_HDF5_DATASET_H
#define SOT_FORMATS_HDF5_DATASET_H

#include "formats/fields.h"

#include <hdf5.h>

typedef struct sot_dataset_request {
    const char *path; /* of the file */
    hid_t location;   /* which `name` is relative to */
    const char *name;
    bool is_by_chain;       /* rows go chain after chain, however they are stored */
    size_t cache_bytes;     /* that chunks may take; what they do take is subtracted */
    sot_row_fields *fields; /* if it has an axis of draws, it is added to these */
} sot_dataset_request;

sot_status sot_open_dataset(sot_reader *reader, sot_dataset_request *request);

#endif
