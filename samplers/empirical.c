#include "samplers/empirical.h"

#include "formats/values.h"
#include "samplers/fingerprint.h"
#include "samplers/kind.h"
#include "samplers/picker.h"

#include <stdlib.h>
#include <string.h>

typedef struct empirical {
    const double *points;
    double *owned; /* the points, unless they are borrowed */
    sot_picker picker;
} empirical;

static int64_t draw_rows(const sot_measure *measure, sot_rng *rng, size_t count, double *points)
{
    const empirical *self = measure->state;
    const size_t dim = measure->dim;
    uint64_t rows[SOT_BLOCK_POINTS];
    sot_pick(&self->picker, rng, count, rows);
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(self->points + rows[i] * dim);
    for (size_t i = 0; i < count; i++)
        memcpy(points + i * dim, self->points + rows[i] * dim, dim * sizeof *points);
    return (int64_t)count;
}

// NOLINTNEXTLINE(readability-non-const-parameter): other kinds write there
static sot_status read_rows(const sot_measure *measure, uint64_t first, size_t count, double *room,
                            const double **rows)
{
    (void)count, (void)room;
    *rows = measure->cloud.points + first * measure->dim;
    return SOT_OK;
}

static sot_status refuse_to_draw(sot_measure *measure, const sot_draw *draw, double *points,
                                 sot_drawn *drawn)
{
    (void)measure, (void)draw, (void)points, (void)drawn;
    return SOT_FAIL(SOT_ERROR_ARGUMENT, "a shard holds atoms only, and cannot be sampled");
}

static void release(sot_measure *measure)
{
    free(((empirical *)measure->state)->owned);
}

static const sot_measure_kind whole_kind = {
    .draw_block = draw_rows, .always_finite = true, .release = release, .read_rows = read_rows};
static const sot_measure_kind shard_kind = {.draw = refuse_to_draw, .release = release};

uint64_t sot_fingerprint_rows(size_t dim, uint64_t first, size_t count, const double *points,
                              const double *weights)
{
    uint64_t print = 0;
    if (points)
        print += sot_fingerprint_values(sot_fingerprint_name("points", dim), first * dim, points,
                                        count * dim);
    if (weights)
        print += sot_fingerprint_values(sot_fingerprint_name("weights", 1), first, weights, count);
    return print;
}

static sot_status weigh(sot_measure *measure, sot_part part, const double *weights)
{
    empirical *self = measure->state;
    double mass = 1;
    if (weights)
        SOT_TRY(sot_check_weights(weights, part.total, &mass));
    const double *own = weights ? weights + part.first : NULL;
    double *shares = SOT_NEW(&measure->pool, double, part.count);
    SOT_TRY(sot_pool_status(&measure->pool));
    for (size_t i = 0; i < part.count; i++)
        shares[i] = own ? own[i] / mass : 1 / (double)part.total;
    measure->count = part.total;
    measure->cloud = (sot_cloud){.count = part.count,
                                 .points = self->points,
                                 .weights = shares,
                                 .mass = mass,
                                 .first = part.first,
                                 .total = part.total};
    measure->fingerprint =
        sot_fingerprint_rows(measure->dim, part.first, part.count, self->points, own);
    if (measure->kind == &shard_kind)
        return SOT_OK;
    measure->picker = &self->picker;
    return sot_picker_init(&self->picker, &measure->pool, part.count, own, mass);
}

static sot_status hold_points(size_t dim, sot_part part, empirical rows, const double *weights,
                              sot_measure **measure)
{
    const sot_measure_kind *kind = part.count == part.total ? &whole_kind : &shard_kind;
    const sot_status status = sot_measure_create(kind, dim, sizeof rows, measure);
    if (status != SOT_OK) {
        free(rows.owned);
        return status;
    }
    *(empirical *)(*measure)->state = rows;
    return sot_measure_settle(weigh(*measure, part, weights), measure);
}

sot_status sot_measure_adopt_points(size_t dim, sot_part part, double *points,
                                    const double *weights, sot_measure **measure)
{
    return hold_points(dim, part, (empirical){.points = points, .owned = points}, weights, measure);
}

static sot_status check_shape(size_t dim, size_t count, const double *points)
{
    if (count == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "a measure needs at least one point");
    if (!points || dim == 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the points are NULL, or their dimension is 0");
    return SOT_OK;
}

sot_status sot_measure_from_points(size_t dim, size_t count, const double *points,
                                   const double *weights, sot_measure **measure)
{
    SOT_TRY(check_shape(dim, count, points));
    double *copy = NULL;
    SOT_TRY(sot_resize_values(&copy, count, dim));
    memcpy(copy, points, count * dim * sizeof *copy);
    const sot_status status = sot_check_values(SOT_CONTENT_POINTS, copy, 0, count, dim);
    if (status != SOT_OK) {
        free(copy);
        return status;
    }
    return sot_measure_adopt_points(dim, (sot_part){0, count, count}, copy, weights, measure);
}

sot_status sot_measure_borrow_points(size_t dim, size_t count, const double *points,
                                     const double *weights, sot_measure **measure)
{
    SOT_TRY(check_shape(dim, count, points));
    SOT_TRY(sot_check_values(SOT_CONTENT_POINTS, points, 0, count, dim));
    return hold_points(dim, (sot_part){0, count, count}, (empirical){.points = points}, weights,
                       measure);
}
