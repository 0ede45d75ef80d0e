/* Notices of columns that are read as coordinates, but look like something else. */
#ifndef SOT_FORMATS_DOUBTS_H
#define SOT_FORMATS_DOUBTS_H

#include "formats/heading.h"

/* A column is a coordinate if its role is from 0 to dim - 1. */
void sot_question_columns(const sot_heading *heading, const int32_t *roles, size_t dim);

#endif
