/* The names and first values of a text's columns, for the rules that all tables go by. */
#ifndef SOT_FORMATS_TEXT_HEADER_H
#define SOT_FORMATS_TEXT_HEADER_H

#include "formats/roles.h"
#include "formats/text/table.h"

/* As sot_assign_roles. */
sot_status sot_assign_text_roles(const sot_table *table, sot_pool *scratch, int32_t *roles,
                                 size_t *count);

#endif
