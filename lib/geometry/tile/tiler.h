/* Columns packed for the kernels, and the room in which threads score tiles of rows against them.
 *
 * A cost is split as row_term(x) + column_term(y) - unit * score(x, y). The terms stay in double
 * precision, and the scores are computed from centred points of about unit size. */
#ifndef SOT_GEOMETRY_TILE_TILER_H
#define SOT_GEOMETRY_TILE_TILER_H

#include "lib/core/memory.h"
#include "lib/geometry/cost/cost.h"
#include "lib/geometry/tile/reduction.h"
#include "lib/kernels/argmax.h"
#include "lib/kernels/real.h"
#include "lib/kernels/rule.h"

enum {
    SOT_MOST_REDUCTIONS = 2, /* they share scores, but each needs its own sums in every thread */
    /* More amortise a flush of the sums; fewer share out better. */
    SOT_TILE_ROWS = 16 * SOT_ROW_GROUP,
    SOT_SHARE_BUFFER_NUMBERS = 1 << 12, /* stays in the first cache */
    SOT_WIDEST_PANEL = 64,              /* four vectors of floats under AVX-512 */
    /* Boxes that threads take one at a time. More share out better, but each prunes all columns. */
    SOT_MOST_BRANCHES = 64,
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
    double largest_bias; /* in size; negative if no column takes part */
    double reach; /* how far a column may trail the best one and still matter, in score units */
    size_t slot;  /* which of a worker's sums it adds to */
} sot_column_rule;

typedef struct sot_tiler {
    sot_geometry_spec spec;
    sot_isa isa;
    sot_worker *workers;
    /* Of each task that threads take, to be added up in a fixed order. */
    sot_row_totals (*task_totals)[SOT_MOST_REDUCTIONS];
    size_t score_capacity, share_capacity; /* numbers in a worker's buffers */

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
} sot_tiler;

/* Whether costs come one at a time, and not from packed points. */
static inline bool sot_is_tabulated(const sot_tiler *tiler)
{
    return sot_cost_is_supplied(&tiler->spec.cost);
}

static inline bool sot_is_single(const sot_tiler *tiler)
{
    return tiler->scoring->real_size == sizeof(float);
}

void sot_tiler_init(sot_tiler *tiler, sot_pool *pool, const sot_geometry_spec *spec,
                    size_t least_scored_rows);
/* As sot_geometry_set_columns. */
void sot_tiler_set_columns(sot_tiler *tiler, const double *points, size_t count,
                           const double *row_centre, sot_precision precision);
/* Fills one of the rules, over all columns. */
void sot_tiler_set_rule(sot_tiler *tiler, size_t slot, const sot_reduction *reduction);
/* As sot_geometry_costs. */
void sot_tiler_costs(sot_tiler *tiler, int worker_number, const double *rows, size_t count,
                     double *costs);

/* What a point is multiplied by before it is packed: the cosine cost sees its direction only. */
double sot_point_factor(const sot_tiler *tiler, const double *point);

/* Packs the rows with the worker's row_numbers, and sets its row_terms. */
void sot_pack_rows(const sot_tiler *tiler, sot_worker *worker, const double *rows, size_t count);

/* The distance between rows of scores, and how many rows to score at once. */
size_t sot_score_stride(const sot_tiler *tiler, size_t columns);
size_t sot_score_rows(const sot_tiler *tiler, size_t columns);

/* The worker's rows first .. first + count - 1 against a set of columns. */
sot_score_tile sot_tile_of(const sot_tiler *tiler, const sot_worker *worker,
                           const sot_column_set *columns, size_t first, size_t count);

/* Scores the worker's rows first .. first + count - 1 into the start of its buffer. */
void sot_score(const sot_tiler *tiler, sot_worker *worker, const sot_column_set *columns,
               const double *rows, size_t first, size_t count);

/* Sets the bias and weights past the last column, so that the padding takes nothing. */
void sot_pad_rule(const sot_tiler *tiler, const sot_column_rule *rule, size_t columns);

#endif
