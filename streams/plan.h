/* Reading the plan of a discrete job a block of rows at a time. */
#ifndef SOT_STREAMS_PLAN_H
#define SOT_STREAMS_PLAN_H

#include "lib/solvers/discrete/plan_rows.h"
#include "streams/job.h"

typedef struct sot_plan_reader {
    sot_job *job;
    bool rounded;
    size_t rows, columns;
    size_t block_rows, first, count; /* the block holds `count` rows from `first` */
    double *block;
    uint32_t *indices; /* of the row that was listed last */
    double *mass;
} sot_plan_reader;

sot_status sot_plan_reader_open(sot_job *job, bool rounded, sot_pool *pool,
                                sot_plan_reader *reader);
/* The row is valid until another block is read, so go through them in order. */
sot_status sot_plan_reader_row(sot_plan_reader *reader, size_t row, const double **mass);
/* Its entries above 0, valid until the next row is listed. */
sot_status sot_plan_reader_list(sot_plan_reader *reader, size_t row, sot_sparse_entries *entries);

/* plan_entries.c. A threshold of SOT_AUTO keeps what is not negligible. */
typedef sot_status sot_entry_visitor(void *data, size_t row, size_t column, double mass);
sot_status sot_check_threshold(double threshold);
sot_status sot_plan_visit(sot_plan_reader *reader, double threshold, sot_entry_visitor *visit,
                          void *data);

#endif
