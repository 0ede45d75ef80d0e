/* How long a stream remembers, by blocking (Flyvbjerg and Petersen 1989): neighbouring blocks of
 * every length are compared, and in a correlated stream their means differ by more than chance. */
#ifndef SOT_ESTIMATION_CORRELATION_H
#define SOT_ESTIMATION_CORRELATION_H

#include "lib/core/problem.h"
#include "lib/core/state.h"

/* Coordinates are added up into so many axes, and one more channel follows the distance from the
 * first sample. More axes hide less, and more levels see slower streams; both take memory. */
enum { SOT_BLOCKING_AXES = 32, SOT_BLOCKING_LEVELS = 28 };

/* Starts zeroed. Sums of squares come in twos: of the axes, and of the distance. */
typedef struct sot_blocking {
    double count;
    double origin[SOT_BLOCKING_AXES];
    /* Of the block in hand, and then of one of each level that waits for its neighbour. */
    double means[1 + SOT_BLOCKING_LEVELS][1 + SOT_BLOCKING_AXES];
    double squares, within[2];              /* in the block in hand, and in all before it */
    double between[SOT_BLOCKING_LEVELS][2]; /* of the differences between neighbours */
} sot_blocking;

/* But for rounding, the outcome does not depend on how the stream is cut. */
void sot_blocking_add(sot_blocking *self, const double *points, size_t count, size_t dim);
sot_correlation sot_blocking_correlation(const sot_blocking *self);
void sot_blocking_describe(sot_blocking *self, const sot_state_visitor *visitor);

sot_correlation sot_correlation_of(const double *points, size_t count, size_t dim);

static inline sot_correlation sot_correlation_worse(sot_correlation a, sot_correlation b)
{
    return (sot_correlation){a.excess > b.excess ? a.excess : b.excess,
                             a.memory > b.memory ? a.memory : b.memory};
}

#endif
