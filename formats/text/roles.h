/* Which columns of a text are read: those that the user chose, or all but labels and indices. */
#ifndef SOT_FORMATS_TEXT_ROLES_H
#define SOT_FORMATS_TEXT_ROLES_H

#include "formats/text/table.h"

/* A column's role is its place in a point, or one of these. */
enum { SOT_COLUMN_SKIPPED = -1, SOT_COLUMN_BLANK = -2 /* skipped for as long as it stays empty */ };

/* Fills in a role for each of the table's columns, and counts those that are read. */
sot_status sot_assign_roles(const sot_table *table, sot_pool *pool, int32_t *roles, size_t *dim);

#endif
