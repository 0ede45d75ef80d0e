#include "samplers/reordered.h"

#include "lib/core/random.h"
#include "samplers/kind.h"
#include "samplers/measure.h"

#include <string.h>

typedef struct reordering {
    sot_measure *inner;
    const size_t *order;
} reordering;

sot_named_columns sot_measure_columns(const sot_measure *measure, const char *owner)
{
    return (sot_named_columns){measure->column_names, measure->dim,
                               measure->name ? measure->name : owner};
}

/* `from` may be `to`. */
static sot_status reorder(const sot_measure *measure, const double *from, size_t count, double *to)
{
    const reordering *self = measure->state;
    const size_t dim = measure->dim;
    SOT_SCOPED_POOL(pool);
    double *row = SOT_NEW(&pool, double, dim);
    SOT_TRY(sot_pool_status(&pool));
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < dim; k++)
            row[k] = from[i * dim + self->order[k]];
        memcpy(to + i * dim, row, dim * sizeof *row);
    }
    return SOT_OK;
}

static sot_status draw(sot_measure *measure, const sot_draw *wanted, double *points,
                       sot_drawn *drawn)
{
    SOT_TRY(sot_measure_draw(((reordering *)measure->state)->inner, wanted, points, drawn));
    return reorder(measure, points, drawn->count, points);
}

static sot_status read_rows(const sot_measure *measure, uint64_t first, size_t count, double *room,
                            const double **rows)
{
    const sot_measure *inner = ((reordering *)measure->state)->inner;
    const double *own = NULL;
    SOT_TRY(inner->kind->read_rows(inner, first, count, room, &own));
    *rows = room;
    return reorder(measure, own, count, room);
}

static sot_status save(sot_measure *measure, sot_pool *pool, void **state, size_t *size)
{
    return sot_measure_save(((reordering *)measure->state)->inner, pool, state, size);
}

static sot_status restore(sot_measure *measure, const void *state, size_t size)
{
    return sot_measure_restore(((reordering *)measure->state)->inner, state, size);
}

static void release(sot_measure *measure)
{
    measure->row_chains = NULL;
    sot_measure_free(((reordering *)measure->state)->inner);
}

/* All else that a measure holds is its inner one's, which it keeps alive. */
static sot_status set_up(sot_measure *measure, sot_measure *inner, const size_t *order)
{
    const sot_measure own = *measure;
    const size_t dim = inner->dim;
    *measure = *inner;
    measure->kind = own.kind;
    measure->state = own.state;
    measure->pool = own.pool;
    atomic_init(&measure->references, 1);
    sot_pool *pool = &measure->pool;
    *(reordering *)measure->state =
        (reordering){sot_measure_retain(inner), sot_pool_copy(pool, order, dim, sizeof *order)};
    const char **names = SOT_NEW(pool, const char *, dim);
    double *points = SOT_NEW(pool, double, sot_product(inner->cloud.count, dim));
    SOT_TRY(sot_pool_status(pool));
    uint64_t print = 0;
    for (size_t k = 0; k < dim; k++) {
        names[k] = inner->column_names[order[k]];
        print = sot_mix_bits(print + order[k] + 1);
    }
    measure->column_names = names;
    /* Those of shards must still add up. */
    measure->fingerprint += inner->cloud.first == 0 ? print : 0;
    measure->cloud.points = points;
    return reorder(measure, inner->cloud.points, inner->cloud.count, points);
}

sot_status sot_measure_reordered(sot_measure *measure, sot_named_columns wanted,
                                 sot_measure **reordered)
{
    static const sot_measure_kind kind = {.draw = draw,
                                          .always_finite = true,
                                          .save = save,
                                          .restore = restore,
                                          .release = release,
                                          .read_rows = read_rows};
    SOT_SCOPED_POOL(pool);
    size_t *order = SOT_NEW(&pool, size_t, wanted.count);
    bool is_matched = false, is_moved = false;
    *reordered = NULL;
    SOT_TRY(sot_pool_status(&pool));
    if (measure && !measure->has_chosen_order && measure->dim == wanted.count)
        SOT_TRY(sot_find_columns(wanted, sot_measure_columns(measure, NULL), order, &is_matched));
    for (size_t k = 0; is_matched && k < wanted.count; k++)
        is_moved |= order[k] != k;
    if (!is_moved) {
        *reordered = sot_measure_retain(measure);
        return SOT_OK;
    }
    SOT_TRY(sot_measure_create(&kind, measure->dim, sizeof(reordering), reordered));
    return sot_measure_settle(set_up(*reordered, measure, order), reordered);
}

static void release_reference(void *measure)
{
    sot_measure_free(measure);
}

sot_status sot_measure_match(sot_pool *pool, sot_measure **measure, const char *owner,
                             sot_named_columns wanted, const sot_options *options)
{
    SOT_TRY(sot_measure_reordered(*measure, wanted, measure));
    sot_pool_adopt(pool, *measure, release_reference);
    SOT_TRY(sot_pool_status(pool));
    if (!options)
        return SOT_OK;
    sot_named_columns own = sot_measure_columns(*measure, owner);
    own.names = (*measure)->has_chosen_order && own.count == wanted.count ? NULL : own.names;
    return sot_check_positions(wanted, own, options->notice, options->notice_data);
}
