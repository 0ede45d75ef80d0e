#include "lib/core/random.h"
#include "lib/core/memory.h"
#include "lib/kernels/normal.h"
#include "tests/support/tap.h"

#include <string.h>

enum { DRAWS = 1 << 20 };
static double draws[DRAWS];

static void test_known_words(void)
{
    static const uint64_t known[] = {0x86b1da1d72062b68, 0x1304aa46c9853d39, 0xa3670e9e0dd50358};
    sot_rng rng;
    sot_rng_seed(&rng, 42, 54);
    for (size_t i = 0; i < SOT_COUNT_OF(known); i++)
        tap_check(sot_rng_next(&rng) == known[i], "word %zu of seed 42, stream 54", i);

    uint64_t words[101];
    sot_rng twin = rng;
    sot_rng_words(&rng, SOT_COUNT_OF(words), words);
    bool same = true;
    for (size_t i = 0; i < SOT_COUNT_OF(words); i++)
        same = same && words[i] == sot_rng_next(&twin);
    tap_check(same && sot_rng_next(&rng) == sot_rng_next(&twin), "words in bulk are the same");
}

static void test_neighbouring_blocks_are_uncorrelated(void)
{
    enum { BLOCKS = 100000 };
    double sums[4] = {0};
    for (uint64_t i = 0; i < BLOCKS; i++) {
        sot_rng own = sot_rng_for_block(i, SOT_PURPOSE_SOURCE, i, i);
        sot_rng others[] = {sot_rng_for_block(i + 1, SOT_PURPOSE_SOURCE, i, i),
                            sot_rng_for_block(i, SOT_PURPOSE_TARGET, i, i),
                            sot_rng_for_block(i, SOT_PURPOSE_SOURCE, i + 1, i),
                            sot_rng_for_block(i, SOT_PURPOSE_SOURCE, i, i + 1)};
        const double centred = sot_rng_uniform(&own) - 0.5;
        for (size_t k = 0; k < SOT_COUNT_OF(sums); k++)
            sums[k] += 12 * centred * (sot_rng_uniform(&others[k]) - 0.5);
    }
    for (size_t k = 0; k < SOT_COUNT_OF(sums); k++)
        TAP_NEAR(sums[k] / BLOCKS, 0, 4 / sqrt(BLOCKS), "part %zu of the key separates blocks", k);
}

static void test_normal_distribution(void)
{
    sot_rng rng;
    sot_rng_seed(&rng, 1, 2);
    sot_rng_normals(&rng, DRAWS - 5, draws);
    sot_rng_normals(&rng, 5, draws + DRAWS - 5);
    for (int level = -4; level <= 4; level++) {
        const double expected = 0.5 * erfc(-level / M_SQRT2);
        double below = 0;
        for (size_t i = 0; i < DRAWS; i++)
            below += draws[i] < level;
        TAP_NEAR(below / DRAWS, expected, 4 * sqrt(expected * (1 - expected) / DRAWS),
                 "share of normal draws below %d", level);
    }
    double energy_product = 0;
    for (size_t i = SOT_NORMAL_GROUP; i < DRAWS; i++)
        energy_product += (pow(draws[i], 2) - 1) * (pow(draws[i - SOT_NORMAL_GROUP], 2) - 1) / 2;
    TAP_NEAR(energy_product / DRAWS, 0, 4 / sqrt(DRAWS), "draws of one pair are independent");
}

static void test_normals_agree_across_instruction_sets(void)
{
    enum { GROUPS = 100, WORDS = GROUPS * SOT_NORMAL_GROUP, COUNT = 2 * WORDS };
    uint64_t words[WORDS];
    sot_rng rng;
    sot_rng_seed(&rng, 3, 4);
    sot_rng_words(&rng, WORDS, words);
    sot_normal_kernels_for(SOT_ISA_BASELINE, SOT_PRECISION_SINGLE)
        ->from_words(words, GROUPS, draws);
    for (sot_isa isa = SOT_ISA_AVX2; isa < SOT_ISA_COUNT; isa++) {
        if (!tap_processor_has(sot_isa_runs_here(isa), sot_isa_name(isa)))
            continue;
        sot_normal_kernels_for(isa, SOT_PRECISION_SINGLE)->from_words(words, GROUPS, draws + COUNT);
        size_t equal = 0;
        for (size_t i = 0; i < COUNT; i++)
            equal += draws[i] == draws[COUNT + i];
        tap_check(equal == COUNT, "%s draws the baseline's normals", sot_isa_name(isa));
    }
}

int main(void)
{
    test_known_words();
    test_neighbouring_blocks_are_uncorrelated();
    test_normal_distribution();
    test_normals_agree_across_instruction_sets();
    return tap_finish();
}
