/* A plan that can be read one line at a time, and so need never be held. */
#ifndef SOT_DISCRETE_PLAN_LINES_H
#define SOT_DISCRETE_PLAN_LINES_H

#include "lib/core/error.h"

/* Valid until the next line is read. Places that are not listed carry nothing. */
typedef struct sot_line_entries {
    size_t count;
    const uint32_t *places;
    const double *mass;
} sot_line_entries;

typedef struct sot_plan_lines {
    sot_side side;        /* whose lines they are */
    size_t lines, places; /* the sizes of that side and of the other */
    void *data;
    sot_status (*read)(void *data, size_t line, sot_line_entries *entries);
} sot_plan_lines;

#endif
