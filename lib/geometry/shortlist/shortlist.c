#include "lib/geometry/shortlist/shortlist.h"

#include "lib/kernels/amx.h"

#include <math.h>

/* Below these, scoring the contenders again costs more than rough scores save. */
enum { SHORTEST_DIM = 32, FEWEST_COLUMNS = 64 };

/* A worker's room for one row's contenders. */
typedef struct narrow_row {
    int32_t *columns;
    float *scores, *weights;
} narrow_row;

struct sot_shortlister {
    const sot_tiler *tiler;
    sot_tile_shortcut shortcut;
    bool shortlists[SOT_MOST_REDUCTIONS], all_shortlist; /* of the rules at hand */
    narrow_row *narrow_rows;
    float *zeros;
    bool is_current;
    float *points, *norms;
    const struct sot_amx_kernels *amx; /* asked for when first useful */
    uint16_t *rounded_columns;
    uint16_t *rounded_rows; /* a tile for each worker */
    double column_change;   /* the most that rounding moved a column, over its norm */
};

static size_t rounded_size(size_t points, size_t dim)
{
    return sot_product(sot_round_up(points, SOT_AMX_BLOCK), sot_round_up(dim, SOT_AMX_BLOCK));
}

bool sot_shortlister_applies(const sot_geometry_spec *spec)
{
    return (spec->cost.kind == SOT_COST_SQEUCLIDEAN || spec->cost.kind == SOT_COST_COSINE) &&
           spec->dim >= SHORTEST_DIM && spec->columns >= FEWEST_COLUMNS;
}

sot_shortlister *sot_shortlister_create(sot_pool *pool, const sot_tiler *tiler)
{
    const sot_geometry_spec *spec = &tiler->spec;
    sot_shortlister *self = SOT_NEW(pool, sot_shortlister, 1);
    if (!self)
        return NULL;
    self->tiler = tiler;
    /* In single precision, the panels leave half of their room free. */
    const size_t padded = sot_round_up(spec->columns, SOT_WIDEST_PANEL);
    self->points = (float *)tiler->panels + padded * spec->dim;
    self->norms = SOT_NEW(pool, float, padded);
    self->rounded_columns = SOT_NEW(pool, uint16_t, rounded_size(spec->columns, spec->dim));
    self->rounded_rows =
        SOT_NEW(pool, uint16_t, (size_t)spec->threads * rounded_size(SOT_TILE_ROWS, spec->dim));
    self->zeros = SOT_NEW(pool, float, padded);
    self->narrow_rows = SOT_NEW(pool, narrow_row, (size_t)spec->threads);
    for (int worker = 0; self->narrow_rows && worker < spec->threads; worker++)
        self->narrow_rows[worker] =
            (narrow_row){SOT_NEW(pool, int32_t, padded), SOT_NEW(pool, float, padded),
                         SOT_NEW(pool, float, padded)};
    return self;
}

static double norm_of(const float *point, size_t dim)
{
    float square = 0;
#pragma omp simd reduction(+ : square)
    for (size_t k = 0; k < dim; k++)
        square += point[k] * point[k];
    /* The floor covers squares that underflow. */
    return sqrt((double)square) + 1e-15;
}

void sot_shortlister_forget(sot_shortlister *self)
{
    self->is_current = false;
}

static void catch_up(sot_shortlister *self)
{
    const sot_tiler *tiler = self->tiler;
    if (self->is_current)
        return;
    const size_t dim = tiler->spec.dim;
    const size_t width = tiler->scoring->panel_width;
    self->is_current = true;
    self->amx = sot_amx_kernels();
    self->column_change = 0;
    for (size_t j = 0; j < tiler->columns.count; j++) {
        float *point = self->points + j * dim;
        for (size_t k = 0; k < dim; k++)
            point[k] = ((const float *)tiler->panels)[sot_panel_index(width, dim, j, k)];
        self->norms[j] = (float)norm_of(point, dim);
        if (self->amx) {
            const double change = self->amx->pack_column(point, dim, j, self->rounded_columns);
            self->column_change = fmax(self->column_change, change / self->norms[j]);
        }
    }
}

const float *sot_shortlister_points(sot_shortlister *self)
{
    catch_up(self);
    return self->points;
}

static void score_probe(const sot_tiler *tiler, const double *rows, size_t first, size_t count)
{
    for (size_t i = 0; i < SOT_ROW_GROUP; i++)
        tiler->workers->row_numbers[i] = first + i * (count / SOT_ROW_GROUP);
    sot_pack_rows(tiler, tiler->workers, rows, SOT_ROW_GROUP);
    sot_score(tiler, tiler->workers, &tiler->columns, rows, 0, SOT_ROW_GROUP);
}

/* Counts, in the probe's scores, the columns within a soft rule's reach. */
static bool has_few_contenders(const sot_tiler *tiler, const sot_column_rule *rule)
{
    /* Scoring a contender on its own costs about as much as this many columns of a tile. */
    enum { COLUMNS_A_CONTENDER = 24 };
    const size_t columns = tiler->columns.count;
    const float *bias = rule->bias;
    size_t contenders = 0;
    for (size_t row = 0; row < SOT_ROW_GROUP; row++) {
        const float *scores =
            (const float *)tiler->workers->scores + row * sot_score_stride(tiler, columns);
        float best = -INFINITY;
#pragma omp simd reduction(max : best)
        for (size_t j = 0; j < columns; j++)
            best = scores[j] + bias[j] > best ? scores[j] + bias[j] : best;
        const float bar = (float)(best - rule->reach);
        int within = 0;
#pragma omp simd reduction(+ : within)
        for (size_t j = 0; j < columns; j++)
            within += !(scores[j] + bias[j] < bar);
        contenders += (size_t)within;
    }
    return contenders * COLUMNS_A_CONTENDER <= SOT_ROW_GROUP * columns;
}

/* Like sot_score, and sets the worker's row_errors. */
static void score_roughly(const void *data, sot_worker *worker, size_t first, size_t count)
{
    const sot_shortlister *self = data;
    const sot_tiler *tiler = self->tiler;
    const size_t dim = tiler->spec.dim;
    const bool rough = self->all_shortlist && self->amx;
    uint16_t *rounded =
        self->rounded_rows + (size_t)(worker - tiler->workers) * rounded_size(SOT_TILE_ROWS, dim);
    /* Two sums of `dim` rounded terms each; then Cauchy-Schwarz on what rounding moved. */
    const double summing = (double)(dim + 8) * FLT_EPSILON;
    for (size_t i = 0; i < count; i++) {
        const float *point = (const float *)worker->row_points + (first + i) * dim;
        const double norm = norm_of(point, dim);
        double error = summing * norm;
        if (rough)
            error +=
                1.01 * (self->amx->pack_row(point, dim, i, rounded) + norm * self->column_change);
        worker->row_errors[first + i] = error;
    }
    if (rough)
        self->amx->score(rounded, count, self->rounded_columns, tiler->columns.count, dim,
                         worker->scores, sot_score_stride(tiler, tiler->columns.count));
    else
        sot_score(tiler, worker, &tiler->columns, NULL, first, count);
}

static sot_rescoring rescoring_from(const sot_shortlister *self, const sot_worker *worker,
                                    size_t first)
{
    const size_t dim = self->tiler->spec.dim;
    return (sot_rescoring){dim, (const float *)worker->row_points + first * dim, self->points,
                           self->norms, worker->row_errors + first};
}

/* Under a soft rule, each row is a tile of its own, over the columns within its reach. */
static void reduce_row_softly(const sot_shortlister *self, const sot_scored_rows *rows,
                              sot_worker *worker, const sot_rescoring *exact, size_t row)
{
    const sot_tiler *tiler = self->tiler;
    const narrow_row *room = &self->narrow_rows[worker - tiler->workers];
    sot_contenders found = {.columns = room->columns, .scores = room->scores};
    tiler->argmax->contenders(&rows->tile, exact, row, rows->rule->reach, &found);
    for (size_t j = 0; j < found.count; j++)
        room->weights[j] = ((const float *)rows->rule->weights)[found.columns[j]];
    sot_pad_rule(tiler, &(sot_column_rule){.bias = room->scores, .weights = room->weights},
                 found.count);

    const sot_column_set columns = {.count = found.count, .numbers = found.columns};
    sot_scored_rows one = {
        tiler, &columns, rows->rule, rows->tile, rows->numbers + row, rows->terms + row};
    /* The contenders' scores include their bias, and stand in its place. */
    one.tile.rows = 1;
    one.tile.columns = found.count;
    one.tile.scores = self->zeros;
    one.tile.bias = room->scores;
    one.tile.weights = room->weights;
    sot_summarise_rows(&one);
    sot_write_rows(&one, worker);
    sot_flush_masses(tiler, worker, &columns, rows->rule);
}

static void reduce_contenders(const void *data, const sot_scored_rows *rows, sot_worker *worker,
                              size_t first)
{
    const sot_shortlister *self = data;
    const sot_rescoring exact = rescoring_from(self, worker, first);
    const bool shortlists = self->shortlists[rows->rule->slot];
    if (shortlists && rows->rule->reduction->temperature > 0) {
        for (size_t row = 0; row < rows->tile.rows; row++)
            reduce_row_softly(self, rows, worker, &exact, row);
        return;
    }
    if (shortlists)
        self->tiler->argmax->rescored(&rows->tile, &exact);
    else
        sot_summarise_rows(rows);
    sot_write_rows(rows, worker);
}

const sot_tile_shortcut *sot_shortlister_choose(sot_shortlister *self, const double *rows,
                                                size_t first, size_t count, size_t rules_count)
{
    const sot_tiler *tiler = self->tiler;
    if (!sot_is_single(tiler))
        return NULL;
    bool probed = false;
    size_t shortlisting = 0;
    for (size_t slot = 0; slot < rules_count; slot++) {
        self->shortlists[slot] = tiler->rules[slot].reduction->temperature == 0;
        /* A probe takes one group of rows, which only a larger call can afford. */
        if (!self->shortlists[slot] && count >= SOT_TILE_ROWS) {
            if (!probed)
                score_probe(tiler, rows, first, count);
            probed = true;
            self->shortlists[slot] = has_few_contenders(tiler, &tiler->rules[slot]);
        }
        shortlisting += self->shortlists[slot];
    }
    if (shortlisting == 0)
        return NULL;
    catch_up(self);
    self->all_shortlist = shortlisting == rules_count;
    self->shortcut = (sot_tile_shortcut){self, score_roughly, reduce_contenders};
    return &self->shortcut;
}
