/* The few best columns of a row, in every build, against counting. */
#include "lib/kernels/leaders.h"
#include "tests/support/tap.h"

enum { ROOM = 320 };

/* Each leader must have as many columns above it as its rank says. */
static bool finds_the_best(const struct sot_leader_kernels *kernels, sot_rng *rng, size_t columns)
{
    double scores[ROOM];
    double bias[ROOM];
    sot_rng_normals(rng, ROOM, scores);
    size_t open = 0;
    for (size_t j = 0; j < ROOM; j++) {
        bias[j] = j < columns && sot_rng_below(rng, 4) > 0 ? sot_rng_uniform(rng) : -INFINITY;
        open += bias[j] > -INFINITY;
    }
    sot_leaders leaders;
    kernels->find(&(sot_leader_search){scores, bias, columns, 0, 0}, &leaders);
    bool right = leaders.count == (open < SOT_LEADERS ? open : SOT_LEADERS);
    for (size_t rank = 0; rank < leaders.count; rank++) {
        const double own = scores[leaders.columns[rank]] + bias[leaders.columns[rank]];
        size_t above = 0;
        for (size_t j = 0; j < columns; j++)
            above += scores[j] + bias[j] > own;
        right &= above == rank && (rank + 1 < SOT_LEADERS || fabs(leaders.bar - own) < 1e-14);
    }
    return right;
}

/* With 8 of 256 columns a row, 256 rows miss a given one with odds of 3e-4. */
static bool shares_out_ties(const struct sot_leader_kernels *kernels, double score)
{
    enum { TIED = 256 };
    double scores[ROOM];
    const double bias[ROOM] = {0};
    bool named[TIED] = {false};
    for (size_t j = 0; j < ROOM; j++)
        scores[j] = score;
    size_t different = 0;
    for (uint32_t row = 0; row < TIED; row++) {
        sot_leaders leaders;
        kernels->find(&(sot_leader_search){scores, bias, TIED, 1e-15 * score, row}, &leaders);
        for (size_t rank = 0; rank < leaders.count; rank++) {
            different += !named[leaders.columns[rank]];
            named[leaders.columns[rank]] = true;
        }
    }
    return different > TIED - 8;
}

int main(void)
{
    for (sot_isa isa = SOT_ISA_BASELINE; isa <= sot_isa_chosen(); isa++) {
        const struct sot_leader_kernels *kernels =
            sot_leader_kernels_for(isa, SOT_PRECISION_DOUBLE);
        sot_rng rng;
        sot_rng_seed(&rng, 0, 0);
        bool right = true;
        for (size_t columns = 1; columns <= 300; columns++)
            right &= finds_the_best(kernels, &rng, columns);
        tap_check(right, "%s finds the best columns", sot_isa_name(isa));
        tap_check(shares_out_ties(kernels, 0) && shares_out_ties(kernels, 3), "%s shares out ties",
                  sot_isa_name(isa));
    }
    return tap_finish();
}
