/* The body of a .npy, IDX or raw file: numbers of one type, or records, back to back. */
#ifndef SOT_FORMATS_DENSE_H
#define SOT_FORMATS_DENSE_H

#include "formats/fields.h"
#include "formats/limits.h"
#include "formats/reader.h"

typedef struct sot_dense_layout {
    sot_element element;
    bool has_records; /* in place of single elements */
    sot_row_fields fields;
    size_t record_bytes;
    bool fortran_order;
    bool has_point_a_row; /* the format says so, however many axes follow the first */
    size_t axes;
    uint64_t shape[SOT_MAX_AXES];
} sot_dense_layout;

/* The header has been consumed. */
sot_status sot_open_dense(sot_reader *reader, const sot_dense_layout *layout);

#endif
