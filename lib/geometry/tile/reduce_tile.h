/* Reducing one tile of rows: from scores to the outputs that a reduction asks for. */
#ifndef SOT_GEOMETRY_TILE_REDUCE_TILE_H
#define SOT_GEOMETRY_TILE_REDUCE_TILE_H

#include "lib/geometry/tile/tiler.h"

/* A few scored rows under one rule, with their numbers and terms. */
typedef struct sot_scored_rows {
    const sot_tiler *tiler;
    const sot_column_set *columns;
    const sot_column_rule *rule;
    sot_softmax_tile tile;
    const size_t *numbers;
    const double *terms;
} sot_scored_rows;

/* Another way to score the worker's rows from `first` on, and to reduce what it has scored. */
typedef struct sot_tile_shortcut {
    const void *data;
    void (*score)(const void *data, sot_worker *worker, size_t first, size_t count);
    void (*reduce)(const void *data, const sot_scored_rows *rows, sot_worker *worker, size_t first);
} sot_tile_shortcut;

/* Reduces the worker's `count` packed rows over a set of columns. `shortcut` may be NULL. */
void sot_reduce_tile(const sot_tiler *tiler, sot_worker *worker, const sot_column_set *columns,
                     const sot_column_rule *rules, size_t rules_count, const double *rows,
                     size_t count, const sot_tile_shortcut *shortcut);
/* Hands in the row totals of a finished task. */
void sot_finish_task(const sot_tiler *tiler, sot_worker *worker, size_t task);

/* The stages of that, for a shortcut. The second needs the rows' summaries; the third is due
 * before the worker turns to another set of columns. */
void sot_summarise_rows(const sot_scored_rows *rows);
void sot_write_rows(const sot_scored_rows *rows, sot_worker *worker);
void sot_flush_masses(const sot_tiler *tiler, sot_worker *worker, const sot_column_set *columns,
                      const sot_column_rule *rule);

#endif
