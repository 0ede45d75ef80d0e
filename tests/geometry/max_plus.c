/* Every build of the max-plus kernels against plain loops. */
#include "lib/kernels/max_plus.h"

#include "lib/core/memory.h"
#include "lib/core/random.h"
#include "lib/kernels/real.h"
#include "lib/kernels/scores.h"
#include "tests/support/tap.h"

#include <string.h>

enum {
    DRAWS = SOT_RECOMBINED_DRAWS,
    COLUMNS = SOT_BLOCK_COLUMNS + 23,
    DIM = 71,
    GUMBELS = 1 << 18
};

static sot_pool pool;
static sot_rng rng;

static float *normals(size_t count, double scale)
{
    float *numbers = SOT_NEW(&pool, float, count);
    tap_require(sot_pool_status(&pool));
    for (size_t i = 0; i < count; i++) {
        double normal = 0;
        sot_rng_normals(&rng, 1, &normal);
        numbers[i] = (float)(scale * normal);
    }
    return numbers;
}

static double score_error(sot_isa isa)
{
    const size_t width = sot_score_kernels_for(isa, SOT_PRECISION_SINGLE)->panel_width;
    const sot_recombination_tile tile = {DIM,
                                         COLUMNS,
                                         normals(COLUMNS * DIM, 1),
                                         normals(DRAWS * DIM, 1),
                                         normals(DIM, 1),
                                         normals(COLUMNS * DRAWS, 1),
                                         normals(COLUMNS, 1)};
    sot_max_plus_kernels_for(isa, SOT_PRECISION_SINGLE)->score(&tile);
    double worst = 0;
    for (size_t j = 0; j < COLUMNS; j++)
        for (size_t draw = 0; draw <= DRAWS; draw++) {
            double sum = draw < DRAWS ? tile.scores[j * DRAWS + draw] : tile.mean_scores[j];
            for (size_t k = 0; k < DIM; k++)
                sum -= (double)tile.points[j * DIM + k] *
                       (draw < DRAWS ? tile.panels[sot_panel_index(width, DIM, draw, k)]
                                     : tile.mean[k]);
            worst = tap_worse(worst, fabs(sum));
        }
    return worst;
}

static bool turns_are_orthogonal_and_mix(const struct sot_max_plus_kernels *kernels)
{
    float *matrix = normals(DRAWS * DRAWS, 0);
    for (size_t i = 0; i < DRAWS; i++)
        matrix[i * DRAWS + i] = 1;
    bool holds = true;
    for (size_t view = 1; view <= 2; view++)
        kernels->turn(matrix, DRAWS, view);
    for (size_t i = 0; i < DRAWS * DRAWS; i++) {
        double product = 0;
        for (size_t k = 0; k < DRAWS; k++)
            product += matrix[i / DRAWS * DRAWS + k] * matrix[i % DRAWS * DRAWS + k];
        holds &= fabs(product - (i / DRAWS == i % DRAWS)) < 1e-5 &&
                 fabs(fabsf(matrix[i]) - 0.125) < 1e-6;
    }
    return holds;
}

static double sum_of(const sot_max_plus_block *block, size_t sample, size_t column)
{
    const float *scores = block->scores + column * DRAWS;
    const size_t signed_lead = sample / SOT_LEAD_SAMPLES;
    const size_t lead = signed_lead % (DRAWS / 2);
    const size_t other = DRAWS / 2 + lead / SOT_CLIQUE * SOT_CLIQUE + sample % SOT_CLIQUE;
    const double score = (signed_lead == lead ? 1.0 : -1.0) * scores[lead] +
                         (sample / SOT_CLIQUE % 2 ? -1.0 : 1.0) * scores[other];
    const double noise =
        block->gumbels ? block->gumbels[SOT_GUMBEL_STRIDE * column + signed_lead] : 0;
    return score / sqrt(2) + block->bias[column] + block->temperature * noise;
}

/* In quanta. The last columns compete first, and the two blocks meet in a merge. */
static double winner_error(const struct sot_max_plus_kernels *kernels, const float *gumbels,
                           double scale)
{
    float *bias = normals(COLUMNS, 0.5 * scale);
    bias[0] = bias[SOT_BLOCK_COLUMNS + 1] = -INFINITY;
    bias[7] = (float)(-1e6 * scale);
    const sot_max_plus_block all = {.scores = normals(COLUMNS * DRAWS, scale),
                                    .bias = bias,
                                    .gumbels = gumbels,
                                    .temperature = gumbels ? (float)(0.3 * scale) : 0,
                                    .scratch = SOT_NEW(&pool, int32_t, 2 * COLUMNS * DRAWS)};
    sot_max_plus_block blocks[2] = {all, all};
    double quantum = 0;
    for (sot_max_plus_block *block = blocks; block < blocks + 2; block++) {
        block->first = block == blocks ? SOT_BLOCK_COLUMNS : 0;
        block->columns = sot_min_size(COLUMNS - block->first, SOT_BLOCK_COLUMNS);
        block->scores += block->first * DRAWS;
        block->bias += block->first;
        block->gumbels = gumbels ? gumbels + SOT_GUMBEL_STRIDE * block->first : NULL;
        block->radius = kernels->radius(block->scores, block->columns);
        block->winners = SOT_NEW(&pool, int32_t, SOT_VIEW_SAMPLES);
        block->best = normals(SOT_VIEW_SAMPLES, 0);
        for (size_t i = 0; i < SOT_VIEW_SAMPLES; i++)
            block->best[i] = -INFINITY;
        quantum = fmax(quantum, kernels->compete(block));
    }
    kernels->merge(blocks->best, blocks->winners, blocks[1].best, blocks[1].winners,
                   SOT_VIEW_SAMPLES);
    double worst = quantum < 1e-5 * scale ? 0 : INFINITY;
    for (size_t i = 0; i < SOT_VIEW_SAMPLES; i++) {
        double best = -INFINITY;
        for (size_t j = 0; j < COLUMNS; j++)
            best = fmax(best, sum_of(&all, i, j));
        worst = tap_worse(worst, fabs(blocks->best[i] - best));
        worst = tap_worse(worst, best - sum_of(&all, i, (size_t)blocks->winners[i]));
    }
    return worst / quantum;
}

/* Makes Gumbel draws, among them the extremes. */
static double gumbel_error(const struct sot_max_plus_kernels *kernels, float *gumbels)
{
    uint32_t *bits = SOT_NEW(&pool, uint32_t, GUMBELS);
    tap_require(sot_pool_status(&pool));
    for (size_t i = 0; i < GUMBELS; i++)
        bits[i] = i == 0 ? 0 : i == 1 ? UINT32_MAX : (uint32_t)sot_rng_next(&rng);
    memcpy(gumbels, bits, GUMBELS * sizeof *bits);
    kernels->gumbels(gumbels, GUMBELS);
    double worst = 0;
    for (size_t i = 0; i < GUMBELS; i++) {
        const double tail = ((bits[i] & INT32_MAX) + 0.5) * 0x1p-31;
        const bool in_range = gumbels[i] > SOT_LEAST_GUMBEL && gumbels[i] < SOT_MOST_GUMBEL;
        worst = tap_worse(worst, in_range ? fabs(-expm1(-exp(-(double)gumbels[i])) / tail - 1) : 1);
    }
    return worst;
}

int main(void)
{
    for (sot_isa isa = 0; isa < SOT_ISA_COUNT; isa++) {
        const char *name = sot_isa_name(isa);
        if (!tap_processor_has(sot_isa_runs_here(isa), name))
            continue;
        const struct sot_max_plus_kernels *kernels =
            sot_max_plus_kernels_for(isa, SOT_PRECISION_SINGLE);
        sot_rng_seed(&rng, 1, isa);
        float *gumbels = normals(GUMBELS, 0);
        TAP_NEAR(score_error(isa), 0, 1e-4, "%s: scores", name);
        tap_check(turns_are_orthogonal_and_mix(kernels), "%s: two turns mix all draws", name);
        TAP_NEAR(gumbel_error(kernels, gumbels), 0, 2e-5, "%s: Gumbel draws", name);
        TAP_NEAR(winner_error(kernels, NULL, 1e-9), 0, 4, "%s: hard winners", name);
        TAP_NEAR(winner_error(kernels, gumbels, 1e9), 0, 4, "%s: winners under noise", name);
        sot_pool_free(&pool);
        pool = (sot_pool){0};
    }
    return tap_finish();
}
