#include "lib/solvers/discrete/groups.h"

#include "lib/core/options.h"
#include "lib/regularisers/regulariser.h"

#include <stdlib.h>

static int compare_labels(const void *left, const void *right)
{
    const int64_t a = *(const int64_t *)left;
    const int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static sot_status check(const sot_problem *problem, bool needed)
{
    const sot_options *options = problem->options;
    if (!needed && (options->groups || options->group_weight != SOT_AUTO))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦groups⟧ and ⟦group-weight⟧ need ⟦reg=group-lasso⟧");
    if (needed && !options->groups)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "⟦reg=%s⟧ needs ⟦groups⟧, a label for each source point",
                        sot_regulariser_for(options->reg)->name);
    if (needed && options->groups_count != problem->sides[SOT_SOURCE].count)
        return SOT_FAIL(SOT_ERROR_INPUT, "⟦groups⟧ has %zu labels for %zu source points",
                        options->groups_count, problem->sides[SOT_SOURCE].count);
    return SOT_OK;
}

sot_status sot_groups_read(const sot_pairs *pairs, bool needed, sot_pool *pool, sot_groups *groups)
{
    const sot_options *options = pairs->problem->options;
    const sot_support *rows = &pairs->sides[SOT_SOURCE];
    *groups = (sot_groups){0};
    SOT_TRY(check(pairs->problem, needed));
    if (!needed)
        return SOT_OK;
    int64_t *labels = sot_pool_copy(pool, options->groups, options->groups_count, sizeof *labels);
    uint32_t *of_row = SOT_NEW(pool, uint32_t, rows->count);
    SOT_TRY(sot_pool_status(pool));
    qsort(labels, options->groups_count, sizeof *labels, compare_labels);
    size_t count = 1;
    for (size_t i = 1; i < options->groups_count; i++)
        if (labels[i] != labels[count - 1])
            labels[count++] = labels[i];
    for (size_t row = 0; row < rows->count; row++) {
        const int64_t *label = bsearch(&options->groups[rows->origin[row]], labels, count,
                                       sizeof *labels, compare_labels);
        of_row[row] = (uint32_t)(label - labels);
    }
    const double tenth_of_column = 0.1 / (double)pairs->sides[SOT_TARGET].count;
    *groups = (sot_groups){count, of_row, sot_real_or(options->group_weight, tenth_of_column)};
    return SOT_OK;
}
