/* The coming draws from a file on disk. They depend on the seed alone, so their rows are known in
 * advance, and one sweep through the file fetches those of many batches. The points are exactly
 * the ones that the same file would give from memory. */
#ifndef SOT_SAMPLERS_READ_AHEAD_H
#define SOT_SAMPLERS_READ_AHEAD_H

#include "formats/reader.h"
#include "samplers/measure.h"
#include "samplers/picker.h"

typedef struct sot_row_request {
    uint64_t row;
    size_t slot; /* among the points that are held */
} sot_row_request;

typedef struct sot_read_ahead {
    sot_reader *reader;
    const sot_picker *picker;
    size_t capacity; /* in points */
    double *points;

    /* It holds the same points of `batches` batches, from that of `shape` on. */
    sot_draw shape;
    size_t batches;

    /* The requests are sorted by section, a run of rows. The sweep has served the first few. */
    sot_row_request *requests;
    uint32_t *section_ends;
    size_t sections, served_sections;
    unsigned section_shift;
} sot_read_ahead;

sot_status sot_read_ahead_init(sot_read_ahead *ahead, sot_pool *pool, sot_reader *reader,
                               const sot_picker *picker, uint64_t bytes);

sot_status sot_read_ahead_draw(sot_read_ahead *ahead, const sot_draw *draw, double *points,
                               sot_drawn *drawn);

/* Reads consecutive rows, anywhere in the file. */
sot_status sot_read_run(sot_reader *reader, uint64_t first, size_t rows, double *points);

#endif
