/* What the files of the geometry share.
 *
 * A cost is split as row_term(x) + column_term(y) - unit * score(x, y). The terms stay in double
 * precision, and the scores are computed from centred points of about unit size. */
#ifndef SOT_GEOMETRY_INTERNAL_H
#define SOT_GEOMETRY_INTERNAL_H

#include "lib/core/memory.h"
#include "lib/geometry/geometry.h"
#include "lib/kernels/argmax.h"
#include "lib/kernels/real.h"
#include "lib/kernels/rule.h"

enum {
    SOT_MOST_REDUCTIONS = 2,
    SOT_TILE_ROWS = 16 * SOT_ROW_GROUP,
    SOT_WIDEST_PANEL = 64,
    SOT_MOST_BRANCHES = 64, /* boxes that threads take one at a time */
    SOT_MOST_ROWS = 1 << 22 /* their masses fit 64 bits in units of SOT_MASS_UNIT */
};

/* One reduction's sums over the columns, in one thread. */
typedef struct sot_column_sums {
    void *mass, *squares; /* of the current tile, in the kernels' precision */
    int64_t *total_mass, *total_squares;
} sot_column_sums;

typedef struct sot_worker {
    _Alignas(64) void *row_points, *scores, *shares;
    double row_terms[SOT_TILE_ROWS], row_errors[SOT_TILE_ROWS];
    size_t row_numbers[SOT_TILE_ROWS];
    sot_column_sums sums[SOT_MOST_REDUCTIONS];
    sot_row_totals row_totals[SOT_MOST_REDUCTIONS]; /* of the current task */
    bool has_totals;
    bool out_of_range; /* met a cost that is NaN or too large */
} sot_worker;

/* Columns ready for the kernels: all of them, or those that survive in one box. */
typedef struct sot_column_set {
    size_t count;
    const int32_t *numbers; /* NULL for all */
    const void *panels;
} sot_column_set;

/* One reduction's view of such a set: potential - column_term = offset + unit * bias. */
typedef struct sot_column_rule {
    const sot_reduction *reduction;
    void *bias, *weights;
    double offset;
    double reach;  /* how far a column may trail the best one and still matter, in score units */
    bool screened; /* only the columns within reach are scored exactly */
    size_t slot;   /* which of a worker's sums it adds to */
} sot_column_rule;

struct sot_geometry {
    sot_pool pool;
    sot_geometry_spec spec;
    sot_isa isa;
    sot_worker *workers;
    /* Of each task that threads take, to be added up in a fixed order. */
    sot_row_totals (*task_totals)[SOT_MOST_REDUCTIONS];
    size_t score_capacity, share_capacity; /* numbers in a worker's buffers */
    struct sot_pruner *pruner;             /* NULL where pruning does not apply */
    struct sot_screen *screen;             /* likewise */

    const struct sot_score_kernels *scoring;
    const struct sot_softmax_kernels *softmax;
    const struct sot_argmax_kernels *argmax;
    const struct sot_rule_kernels *ruling;
    sot_score_form form;
    const double *points;
    sot_column_set columns;
    double *row_centre, *column_centre, *column_terms;
    double length, unit;
    void *panels;
    sot_column_rule rules[SOT_MOST_REDUCTIONS];
};

static inline bool sot_is_single(const sot_geometry *geometry)
{
    return geometry->scoring->real_size == sizeof(float);
}

static inline sot_rule_source sot_source_of(const sot_geometry *geometry,
                                            const sot_column_rule *rule)
{
    return (sot_rule_source){geometry->columns.count, rule->reduction->potential,
                             geometry->column_terms, rule->reduction->weights};
}

/* A rule's reach, given the range of its weights. */
double sot_reach_of(const sot_geometry *geometry, const sot_reduction *reduction,
                    sot_bias_range range);

/* Packs the rows with the worker's row_numbers, and sets its row_terms. */
void sot_pack_rows(const sot_geometry *geometry, sot_worker *worker, const double *rows,
                   size_t count);

/* The distance between rows of scores, and how many rows to score at once. */
size_t sot_score_stride(const sot_geometry *geometry, size_t columns);
size_t sot_score_rows(const sot_geometry *geometry, size_t columns);

/* The worker's rows first .. first + count - 1 against a set of columns. */
sot_score_tile sot_tile_of(const sot_geometry *geometry, const sot_worker *worker,
                           const sot_column_set *columns, size_t first, size_t count);

/* Scores the worker's rows first .. first + count - 1 into the start of its buffer. */
void sot_score(const sot_geometry *geometry, sot_worker *worker, const sot_column_set *columns,
               const double *rows, size_t first, size_t count);

/* Reduces the worker's `count` packed rows over a set of columns. */
void sot_reduce_tile(const sot_geometry *geometry, sot_worker *worker,
                     const sot_column_set *columns, const sot_column_rule *rules,
                     size_t rules_count, const double *rows, size_t count);

/* Hands in the row totals of a finished task. */
void sot_finish_task(const sot_geometry *geometry, sot_worker *worker, size_t task);

/* Sets the bias and weights past the last column, so that the padding takes nothing. */
void sot_pad_rule(const sot_geometry *geometry, const sot_column_rule *rule, size_t columns);

#endif
