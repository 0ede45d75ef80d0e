/* Named parts of a row, each a number or an array: the fields of a record, or a posterior's
 * variables. Their columns are named as Stan names them: mu, theta.1, Sigma.1.2. */
#ifndef SOT_FORMATS_FIELDS_H
#define SOT_FORMATS_FIELDS_H

#include "formats/axes.h"
#include "formats/element.h"

typedef struct sot_row_field {
    const char *name;
    size_t axes;
    const uint64_t *shape;
    bool is_label;      /* it is one column without numbers, whatever its shape */
    const char *unread; /* for a label that is no text or date, what it holds */
    size_t columns;
    /* Where a record has it, if the format decodes records itself. */
    size_t offset;
    sot_element element;
    struct sot_row_field *next;
} sot_row_field;

/* Starts zeroed. */
typedef struct sot_row_fields {
    sot_row_field *first, *last;
    size_t columns;
} sot_row_fields;

/* The name of a field within another, or within none if `outer` is NULL. NULL if memory fails. */
const char *sot_field_name(sot_pool *pool, const char *outer, const char *start, size_t length);

/* Adds a copy, and counts its columns. */
sot_status sot_add_field(sot_pool *pool, sot_row_fields *fields, const sot_row_field *field);

/* For an array of records: each is a point, and its columns are a last stored axis. */
sot_status sot_arrange_records(sot_reader *reader, const sot_row_fields *fields,
                               sot_stored_axes *stored, sot_arrangement *arrangement);

/* Sets the reader's column_names and is_label. Call once the file is known to hold a row. */
sot_status sot_name_columns(sot_reader *reader, const sot_row_fields *fields);

#endif
