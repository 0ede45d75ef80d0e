#include "lib/kernels/normal.h"

#include "lib/core/memory.h"
#include "lib/core/random.h"

#include <string.h>

void sot_rng_normals(sot_rng *rng, size_t count, double *normals)
{
    /* More groups at once take fewer calls, and more stack. */
    enum { GROUP_DRAWS = 2 * SOT_NORMAL_GROUP, GROUPS = 16 };
    const struct sot_normal_kernels *kernels =
        sot_normal_kernels_for(sot_isa_best(), SOT_PRECISION_SINGLE);
    uint64_t words[GROUPS * SOT_NORMAL_GROUP];
    while (count >= GROUP_DRAWS) {
        const size_t groups = sot_min_size(count / GROUP_DRAWS, GROUPS);
        sot_rng_words(rng, groups * SOT_NORMAL_GROUP, words);
        kernels->from_words(words, groups, normals);
        normals += groups * GROUP_DRAWS;
        count -= groups * GROUP_DRAWS;
    }
    if (count > 0) {
        double last[GROUP_DRAWS];
        sot_rng_words(rng, SOT_NORMAL_GROUP, words);
        kernels->from_words(words, 1, last);
        memcpy(normals, last, count * sizeof *last);
    }
}
