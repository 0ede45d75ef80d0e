/* Independent, reproducible sequences of PCG64. */
#ifndef SOT_CORE_RANDOM_H
#define SOT_CORE_RANDOM_H

#include "streamot.h"

/* What a sequence is for. The numbers decide every result, so they never change. */
typedef enum sot_purpose {
    SOT_PURPOSE_SOURCE = 0,
    SOT_PURPOSE_TARGET = 1,
    SOT_PURPOSE_JITTER = 2,
    SOT_PURPOSE_ATOMS = 3,
    SOT_PURPOSE_SOLVER = 4,
    SOT_PURPOSE_SAMPLE = 5,
    SOT_PURPOSE_SHUFFLE = 6,
    SOT_PURPOSE_ASIDE = 7, /* for a report, apart from the run */
    SOT_PURPOSE_DERIVED = 8,
    SOT_PURPOSE_CELLS = 9
} sot_purpose;

/* The sequence of one block of one batch. It depends on nothing else, such as who draws it. */
sot_rng sot_rng_for_block(uint64_t seed, sot_purpose purpose, uint64_t batch, uint64_t block);

/* The same words as `count` calls of sot_rng_next, faster. */
void sot_rng_words(sot_rng *rng, size_t count, uint64_t *words);

/* A bijection that spreads every input bit over the output. */
uint64_t sot_mix_bits(uint64_t bits);

#endif
