/* What each kind of measure provides, and how one is made. */
#ifndef SOT_SAMPLERS_KIND_H
#define SOT_SAMPLERS_KIND_H

#include "lib/core/memory.h"
#include "lib/core/problem.h"
#include "samplers/draw.h"
#include "samplers/picker.h"

typedef struct sot_measure_kind {
    /* A kind has one of these two. The first writes up to one block from `rng` alone, in any
     * thread, and returns what a sot_draw_fn does. */
    int64_t (*draw_block)(const sot_measure *measure, sot_rng *rng, size_t count, double *points);
    sot_status (*draw)(sot_measure *measure, const sot_draw *draw, double *points,
                       sot_drawn *drawn);
    bool always_finite; /* its draws need no check */
    bool may_be_slow;   /* its blocks are the user's work */

    /* Optional. */
    sot_status (*save)(sot_measure *measure, sot_pool *pool, void **state, size_t *size);
    sot_status (*restore)(sot_measure *measure, const void *state, size_t size);
    void (*release)(sot_measure *measure);
    /* For a measure with a picker: points *rows at some consecutive ones, in `room` if need be. */
    sot_status (*read_rows)(const sot_measure *measure, uint64_t first, size_t count, double *room,
                            const double **rows);
} sot_measure_kind;

struct sot_measure {
    const sot_measure_kind *kind;
    void *state; /* the kind's own */
    sot_pool pool;
    atomic_size_t references;
    size_t dim;
    uint64_t count;
    sot_cloud cloud;
    const sot_picker *picker; /* of its rows, if it has any */
    sot_gaussian_mixture gaussians;
    const char *name, *weights_path, *origin;
    const char *const *column_names; /* or NULL */
    size_t chains;                   /* 0 may stand for 1 */
    uint32_t *row_chains;            /* from malloc, or NULL */
    bool has_chosen_order;           /* of those, which no matching by name may change */
    uint64_t fingerprint;
    bool resumes_exactly;
    bool has_factored_parts;
    bool has_stateless_parts; /* and no others */
};

/* The state is zeroed, and `release` must cope with it at any stage of its set-up. */
sot_status sot_measure_create(const sot_measure_kind *kind, size_t dim, size_t state_size,
                              sot_measure **measure);

/* Copies the names of its coordinates, unless they are NULL. */
sot_status sot_measure_name_columns(sot_measure *measure, const char *const *names);

/* Ends a constructor: on failure, frees the measure and clears the pointer. */
sot_status sot_measure_settle(sot_status status, sot_measure **measure);

/* Turns what a sot_draw_fn returned into a count of points, or an error. */
sot_status sot_accept_drawn(int64_t returned, size_t wanted, sot_drawn *drawn);

#endif
