/* The constants that tests and experiments may change, through STREAMOT_TUNING. */
#ifndef SOT_CORE_TUNING_H
#define SOT_CORE_TUNING_H

#include "streamot.h"

typedef struct sot_tuning {
    /* The step rule of asgd. */

    /* The share of a Newton step. More follows the cooling closely, but leaves more noise. */
    double step;
    /* In steps. More frees a flooded atom sooner, but may throw it out of every sample's reach. */
    double largest_retreat;
    /* An atom that has retreated by so many scales and is still flooded has too short a scale: a
     * light one is hit too seldom for the cooling to measure it. Fewer mend that sooner, and may
     * overshoot. */
    double longest_flight;
    /* In a unit batch. Rarer atoms take shorter steps: slow to arrive, but not thrown by each hit.
     */
    double fewest_hits;
    /* More of either speeds up the slow drifts of many cells together, until they overshoot. */
    double acceleration, momentum_time;
    /* A later decay forgets the start better, and a faster one leaves less noise. Averaging is
     * efficient for exponents between 1/2 and 1 (Polyak and Juditsky 1992). */
    double decay_time, decay;
    /* The weight of a unit batch in a cell's running means: more lags less, and is noisier. */
    double tracking;
    /* Steps shrink by this power of the draws that are worth one. A cell forgets sooner than the
     * whole stream does, so 1 is slower than need be; 0 lets one visit throw its potential. */
    double correlation_damping;

    /* Its cooling. */

    /* Over the cost scale. A hotter start is safer and longer. */
    double hottest;
    /* Nearer 1 takes more stages, and leaves each less to repair. */
    double cooling;
    /* Unit batches between two looks at a stage's error: more measure it better, and delay cooling.
     * A probe moves nothing, and so needs fewer. After most_rounds a stage ends however it stands.
     */
    double round_time, probe_round_time, most_rounds;
    /* The chi-squared error at which a stage may end. What it leaves costs more at each colder one.
     */
    double settled_error;
    /* Cooling ends when this share of the cells is hard enough. More waits for the smallest cells,
     * and less leaves them with steps that are too long. */
    double hard_share, hard_enough;

    /* What an error bar allows for. Each is 1, or 0 to leave it out. */
    double shortfall;    /* of potentials that are not yet optimal */
    double audits;       /* of asgd, for gaps and heavy tails */
    double light_atoms;  /* that an audit puts in their places */
    double full_pass;    /* over the rows of a supplied cost */
    double far_rows;     /* of a file */
    double far_points;   /* of two samplers */
    double imbalance;    /* across a gap between two samplers */
    double rare_samples; /* that sway a mean */
    double correlation;  /* between the draws of a stream */
    double drawn_atoms;  /* that stand for the target */
} sot_tuning;

/* The defaults, but for `changes` (optional), such as "step=0.2,audits=0". */
sot_status sot_tuning_from(const char *changes, sot_tuning *tuning);

#endif
