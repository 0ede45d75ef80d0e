/* The samples of one side on their way to a solver, drawn from a measure or pushed by the host. */
#ifndef SOT_STREAMS_FEED_H
#define SOT_STREAMS_FEED_H

#include "samplers/measure.h"

/* Samples kept for plots, which show at most two dimensions. More fill a picture better, and
 * enlarge every checkpoint. */
enum { SOT_PREVIEW_POINTS = 512, SOT_PREVIEW_DIM = 2 };

/* Points first .. first + count - 1 of a batch. */
typedef struct sot_share {
    size_t first, count;
} sot_share;

typedef struct sot_feed {
    sot_measure *measure;  /* NULL if the side is not sampled, or the job cannot run */
    sot_measure *parts[2]; /* if rows of it are held back: the others, and those */
    size_t dim;
    bool pushed, ended;
    uint64_t used; /* samples that steps have taken, over the whole team */

    /* The samples that wait for the next step. */
    sot_pool queue;
    double *room, *points;
    size_t capacity, count;

    sot_pool jitter_pool;
    double *jittered;
    size_t jittered_capacity;

    /* The sampler's state as last saved. It is kept once the sampler has drawn a NaN. */
    sot_pool state_pool;
    const void *state;
    size_t state_size;
    bool tainted;

    /* If there is room for them: the latest samples that steps took, round and round. */
    double *recent;
    size_t recent_capacity, recent_count;

    double preview[SOT_PREVIEW_POINTS * SOT_PREVIEW_DIM];
    size_t preview_numbers;
} sot_feed;

/* One of `ranks` shares of a batch, in whole blocks. Share 0 is the largest. */
sot_share sot_share_of(size_t batch_count, int place, int ranks);

/* Makes room for `more` points after those that wait. */
sot_status sot_feed_reserve(sot_feed *feed, size_t more);
void sot_feed_free(sot_feed *feed);

/* Draws what is missing of the share that `draw` names, or as much as comes without a long wait. */
sot_status sot_feed_fill(sot_feed *feed, sot_draw draw, bool held_back, const char *side_name);
/* Queues the points up to the first that is not finite, which is an error. */
sot_status sot_feed_append(sot_feed *feed, const double *points, size_t count,
                           const char *side_name);
/* Gives the first draw->count points that wait, with centred uniform noise, until the next call.
 * They themselves stay as they are, as their step may be given up. */
sot_status sot_feed_jitter(sot_feed *feed, const sot_draw *draw, double width,
                           const double **points);
/* `seen` are those points as the solver saw them. */
void sot_feed_consume(sot_feed *feed, size_t count, const double *seen);

/* Brings `state` up to date. */
sot_status sot_feed_save_sampler(sot_feed *feed);

#endif
