#include "lib/geometry/branches.h"

#include <math.h>
#include <string.h>

enum { PROBES_A_BRANCH = 16 };

static size_t branch_of(const sot_branches *tree, const double *point, size_t branches)
{
    size_t node = 1;
    for (size_t level = 1; level < branches; level *= 2)
        node = 2 * node + (point[tree->axes[node]] >= tree->cuts[node]);
    return node - branches;
}

typedef struct probe_moments {
    double count, means[SOT_SIEVE_DIM], squares[SOT_SIEVE_DIM];
} probe_moments;

/* Cuts each of the `level` regions so far at its mean, across its widest axis. */
static void cut_level(sot_branches *tree, size_t dim, size_t level)
{
    probe_moments regions[SOT_MOST_BRANCHES / 2];
    memset(regions, 0, level * sizeof *regions);
    const size_t probes = sot_min_size(PROBES_A_BRANCH * tree->branches, tree->count);
    for (size_t probe = 0; probe < probes; probe++) {
        const double *point = tree->rows + probe * (tree->count / probes) * dim;
        probe_moments *region = &regions[branch_of(tree, point, level)];
        const double share = 1 / ++region->count;
        for (size_t k = 0; k < dim; k++) {
            const double apart = point[k] - region->means[k];
            region->means[k] += share * apart;
            region->squares[k] += apart * (point[k] - region->means[k]);
        }
    }
    for (size_t i = 0; i < level; i++) {
        size_t axis = 0;
        for (size_t k = 1; k < dim; k++)
            axis = regions[i].squares[k] > regions[i].squares[axis] ? k : axis;
        tree->axes[level + i] = axis;
        tree->cuts[level + i] = regions[i].means[axis];
    }
}

void sot_branches_plan(sot_branches *tree, const sot_geometry *geometry, const double *rows,
                       size_t count)
{
    tree->rows = rows;
    tree->count = count;
    /* Each branch sieves all columns, so their number grows only as the root of the rows. */
    tree->branches = 2;
    while (tree->branches < SOT_MOST_BRANCHES && 64 * tree->branches * tree->branches <= count)
        tree->branches *= 2;
    for (size_t level = 1; level < tree->branches; level *= 2)
        cut_level(tree, geometry->spec.dim, level);
}

void sot_branches_label(sot_branches *tree, const sot_geometry *geometry, size_t chunk)
{
    const size_t dim = geometry->spec.dim;
    const double limit = 1e15 * geometry->length;
    const size_t end = (chunk + 1) * tree->count / SOT_BRANCH_CHUNKS;
    const sot_branches *restrict plan = tree;
    uint8_t *restrict labels = tree->labels;
    uint32_t counts[SOT_MOST_BRANCHES] = {0};
    bool in_range = true;
    for (size_t i = chunk * tree->count / SOT_BRANCH_CHUNKS; i < end; i++) {
        const double *point = plan->rows + i * dim;
        for (size_t k = 0; k < dim; k++)
            in_range &= fabs(point[k] - geometry->row_centre[k]) < limit;
        const size_t branch = branch_of(plan, point, plan->branches);
        labels[i] = (uint8_t)branch;
        counts[branch]++;
    }
    memcpy(tree->counts[chunk], counts, tree->branches * sizeof *counts);
    tree->in_range[chunk] = in_range;
}

sot_row_box sot_branches_collect(const sot_branches *tree, const sot_geometry *geometry,
                                 size_t branch)
{
    size_t first = 0;
    size_t count = 0;
    for (size_t chunk = 0; chunk < SOT_BRANCH_CHUNKS; chunk++) {
        for (size_t earlier = 0; earlier < branch; earlier++)
            first += tree->counts[chunk][earlier];
        count += tree->counts[chunk][branch];
    }
    if (count == 0)
        return (sot_row_box){0};
    uint32_t *numbers = tree->boxed.numbers + first;
    const uint8_t *label = tree->labels;
    for (size_t i = 0; i < count; i++, label++) {
        label = memchr(label, (int)branch, tree->count - (size_t)(label - tree->labels));
        numbers[i] = (uint32_t)(label - tree->labels);
    }
    const size_t dim = geometry->spec.dim;
    const double per_length = 1 / geometry->length;
    for (size_t k = 0; k < dim; k++) {
        const double centre = geometry->row_centre[k];
        for (size_t i = 0; i < count; i++)
            ((float *)&tree->boxed.positions[first + i])[k] =
                (float)((tree->rows[numbers[i] * dim + k] - centre) * per_length);
    }
    return sot_box_around(&tree->boxed, first, count);
}
