#include "samplers/survey.h"

#include "samplers/kind.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    PICKS = 63, /* rows whose median is the centre. More place it better, at a read each. */
    /* More kept rows leave fewer to chance, and are summed in every window. */
    MOST_KEPT = 2048,
    MOST_KEPT_NUMBERS = 1 << 20,
    PIECE_NUMBERS = 1 << 16, /* more take fewer reads, and more memory */
    /* Rows are tallied by the exponent of their squared distance, as a double stores it. */
    EXPONENTS = 2048,
    EXPONENT_OF_ONE = 1023
};
/* In root mean squares of the bulk. Nearer rows, missed, cannot move a value by a standard error.
 */
static const double FAR_OUT = 6;
/* The weight outside the bulk. More keeps heavier outliers from hiding others, and makes more rows
 * far. */
static const double TRIMMED = 0.02;

typedef struct survey {
    const sot_measure *measure;
    double *weights; /* NULL for equal ones */
    double *piece, *centre;
    size_t piece_rows;
    double tallied_weights[EXPONENTS], tallied_rows[EXPONENTS];
    /* The farthest rows so far: all from that exponent on, with room for twice `most`. */
    double *far_points, *far_weights, *far_squares;
    size_t far_count, most, least_exponent;
} survey;

static sot_status find_centre(survey *self, sot_pool *scratch)
{
    const sot_measure *measure = self->measure;
    const size_t dim = measure->dim;
    double *by_axis = SOT_NEW(scratch, double, sot_product(PICKS, dim));
    SOT_TRY(sot_pool_status(scratch));
    uint64_t picks[PICKS];
    sot_rng rng;
    sot_rng_seed(&rng, 0, 0);
    sot_pick(measure->picker, &rng, PICKS, picks);
    for (size_t i = 0; i < PICKS; i++) {
        const double *row = NULL;
        SOT_TRY(measure->kind->read_rows(measure, picks[i], 1, self->piece, &row));
        for (size_t k = 0; k < dim; k++)
            by_axis[k * PICKS + i] = row[k];
    }
    for (size_t k = 0; k < dim; k++) {
        qsort(by_axis + k * PICKS, PICKS, sizeof *by_axis, sot_compare_reals);
        self->centre[k] = by_axis[k * PICKS + PICKS / 2];
    }
    return SOT_OK;
}

static size_t exponent_of(double square)
{
    uint64_t bits = 0;
    memcpy(&bits, &square, sizeof bits);
    return (bits >> (DBL_MANT_DIG - 1)) % EXPONENTS;
}

static double square_at(size_t exponent)
{
    return exponent > 0 ? ldexp(1, (int)exponent - EXPONENT_OF_ONE) : 0;
}

static void drop_nearer(survey *self, double square)
{
    const size_t dim = self->measure->dim;
    size_t count = 0;
    for (size_t i = 0; i < self->far_count; i++)
        if (self->far_squares[i] >= square) {
            memmove(self->far_points + count * dim, self->far_points + i * dim,
                    dim * sizeof(double));
            self->far_weights[count] = self->far_weights[i];
            self->far_squares[count++] = self->far_squares[i];
        }
    self->far_count = count;
}

/* Raises the least exponent until the rows from it on are few enough to keep. */
static void make_room(survey *self)
{
    double rows = 0;
    size_t exponent = EXPONENTS;
    while (exponent > 0 && (rows += self->tallied_rows[exponent - 1]) <= (double)self->most)
        exponent--;
    self->least_exponent = exponent;
    drop_nearer(self, exponent < EXPONENTS ? square_at(exponent) : NAN);
}

static void visit(survey *self, const double *row, double weight)
{
    const size_t dim = self->measure->dim;
    double square = 0;
    for (size_t k = 0; k < dim; k++)
        square += (row[k] - self->centre[k]) * (row[k] - self->centre[k]);
    self->tallied_weights[exponent_of(square)] += weight;
    self->tallied_rows[exponent_of(square)]++;
    if (exponent_of(square) < self->least_exponent)
        return;
    memcpy(self->far_points + self->far_count * dim, row, dim * sizeof *row);
    self->far_weights[self->far_count] = weight;
    self->far_squares[self->far_count++] = square;
    if (self->far_count > 2 * self->most)
        make_room(self);
}

static sot_status take_pass(survey *self)
{
    const sot_measure *measure = self->measure;
    const double equal = 1 / (double)measure->count;
    for (uint64_t first = 0; first < measure->count; first += self->piece_rows) {
        const size_t count = sot_min_size(self->piece_rows, measure->count - first);
        const double *rows = NULL;
        SOT_TRY(measure->kind->read_rows(measure, first, count, self->piece, &rows));
        for (size_t i = 0; i < count; i++)
            if (!self->weights || self->weights[first + i] > 0)
                visit(self, rows + i * measure->dim,
                      self->weights ? self->weights[first + i] : equal);
    }
    return SOT_OK;
}

/* The exponent of the first shell, or EXPONENTS if no row is far. */
static size_t find_inner_shell(const survey *self)
{
    double weight = 0;
    double mean_square = 0;
    size_t bulk_end = 0;
    for (; bulk_end < EXPONENTS && weight < 1 - TRIMMED; bulk_end++) {
        weight += self->tallied_weights[bulk_end];
        mean_square += self->tallied_weights[bulk_end] * M_SQRT2 * square_at(bulk_end);
    }
    size_t end = EXPONENTS;
    while (end > 0 && self->tallied_rows[end - 1] == 0)
        end--;
    const size_t inner = sot_max_size(exponent_of(FAR_OUT * FAR_OUT * mean_square) + 1, bulk_end);
    return inner < end ? sot_max_size(inner + SOT_FAR_SHELLS, end) - SOT_FAR_SHELLS : EXPONENTS;
}

/* Takes in as many shells as fit, from the outside. */
static sot_status keep_rows(survey *self, double jitter, sot_pool *pool, sot_far_rows *far)
{
    const size_t dim = self->measure->dim;
    make_room(self);
    for (size_t shell = 0; shell < SOT_FAR_SHELLS; shell++) {
        const double square = ldexp(far->inner_square, (int)shell);
        const double nearest = fmax(sqrt(square) - jitter * sqrt((double)dim) / 2, 0);
        const double least = jitter > 0 ? nearest * nearest : square;
        if (exponent_of(least) < self->least_exponent)
            continue;
        drop_nearer(self, least);
        const size_t count = self->far_count;
        far->first_kept_shell = count > 0 ? shell : SOT_FAR_SHELLS;
        far->kept_square = square;
        far->kept = (sot_cloud){
            .count = count,
            .points = sot_pool_copy(pool, self->far_points, count * dim, sizeof(double)),
            .weights = sot_pool_copy(pool, self->far_weights, count, sizeof(double))};
        break;
    }
    return sot_pool_status(pool);
}

static sot_status find_far_rows(const sot_measure *measure, double jitter, sot_pool *scratch,
                                sot_pool *pool, sot_far_rows *far)
{
    survey *self = SOT_NEW(scratch, survey, 1);
    SOT_TRY(sot_pool_status(scratch));
    self->measure = measure;
    self->piece_rows = sot_min_size(sot_ceil_div(PIECE_NUMBERS, measure->dim), measure->count);
    self->piece = SOT_NEW(scratch, double, self->piece_rows * measure->dim);
    self->most = sot_min_size(MOST_KEPT, MOST_KEPT_NUMBERS / measure->dim);
    const size_t room = sot_min_size(2 * self->most + 1, measure->count);
    self->far_points = SOT_NEW(scratch, double, room * measure->dim);
    self->far_weights = SOT_NEW(scratch, double, room);
    self->far_squares = SOT_NEW(scratch, double, room);
    self->centre = SOT_NEW(pool, double, measure->dim);
    SOT_TRY(sot_picker_weights(measure->picker, scratch, &self->weights));
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(find_centre(self, scratch));
    SOT_TRY(take_pass(self));
    const size_t inner = find_inner_shell(self);
    if (inner == EXPONENTS)
        return SOT_OK;
    far->centre = self->centre;
    far->inner_square = square_at(inner);
    for (size_t shell = 0; shell < SOT_FAR_SHELLS && inner + shell < EXPONENTS; shell++)
        far->shell_weights[shell] = self->tallied_weights[inner + shell];
    return keep_rows(self, jitter, pool, far);
}

sot_status sot_measure_far_rows(const sot_measure *measure, double jitter, sot_pool *pool,
                                sot_far_rows *far)
{
    *far = (sot_far_rows){.first_kept_shell = SOT_FAR_SHELLS};
    sot_pool scratch = {0};
    const sot_status status =
        measure->picker ? find_far_rows(measure, jitter, &scratch, pool, far) : SOT_OK;
    sot_pool_free(&scratch);
    return status;
}
