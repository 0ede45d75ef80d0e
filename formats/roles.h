/* Which columns of a table are read: those that the user chose, or all but labels, indices and
 * bookkeeping. Files and frames alike go by these rules. */
#ifndef SOT_FORMATS_ROLES_H
#define SOT_FORMATS_ROLES_H

#include "formats/heading.h"

/* A column's role is its place in a row that is read, or one of these. */
enum { SOT_COLUMN_SKIPPED = -1, SOT_COLUMN_BLANK = -2 /* skipped for as long as it stays empty */ };

/* Fills in a role for each column, and counts those that are read: a point's, then a weight and a
 * chain if the reader then has them. Sets the reader's names too. */
sot_status sot_assign_roles(const sot_heading *heading, sot_pool *scratch, int32_t *roles,
                            size_t *count);

/* For a format that has no numbers in a column of labels, which has a role all the same. Fails,
 * unless it is the chain and can be done without. */
sot_status sot_leave_labels(const sot_heading *heading, size_t column, int32_t *roles,
                            size_t *count);

#endif
