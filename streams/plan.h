/* Reading the plan of a discrete job a block of rows at a time. */
#ifndef SOT_STREAMS_PLAN_H
#define SOT_STREAMS_PLAN_H

#include "streams/job.h"

typedef struct sot_plan_reader {
    sot_job *job;
    bool rounded;
    size_t rows, columns;
    size_t block_rows, first, count; /* the block holds `count` rows from `first` */
    double *block;
} sot_plan_reader;

sot_status sot_plan_reader_open(sot_job *job, bool rounded, sot_pool *pool,
                                sot_plan_reader *reader);
/* The row is valid until another block is read, so go through them in order. */
sot_status sot_plan_reader_row(sot_plan_reader *reader, size_t row, const double **mass);

#endif
