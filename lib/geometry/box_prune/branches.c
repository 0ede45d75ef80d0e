#include "lib/geometry/box_prune/branches.h"

#include <math.h>
#include <string.h>

/* More even out the branches, but are looked at on one thread. */
enum { PROBES_A_BRANCH = 16 };

static size_t branch_of(const sot_branches *tree, const double *point, size_t branches)
{
    size_t node = 1;
    for (size_t level = 1; level < branches; level *= 2)
        node = 2 * node + (point[tree->axes[node]] >= tree->cuts[node]);
    return node - branches;
}

typedef struct probe_moments {
    double count, means[SOT_BOX_DIM], squares[SOT_BOX_DIM];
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

void sot_branches_plan(sot_branches *tree, const sot_tiler *tiler, const double *rows, size_t count)
{
    tree->rows = rows;
    tree->count = count;
    /* Each branch goes through all columns, so their number grows only as the root of the rows. */
    tree->branches = 2;
    while (tree->branches < SOT_MOST_BRANCHES && 64 * tree->branches * tree->branches <= count)
        tree->branches *= 2;
    for (size_t level = 1; level < tree->branches; level *= 2)
        cut_level(tree, tiler->spec.dim, level);
}

void sot_branches_label(sot_branches *tree, const sot_tiler *tiler, size_t chunk)
{
    const size_t dim = tiler->spec.dim;
    const size_t first = chunk * tree->count / SOT_BRANCH_CHUNKS;
    const size_t end = (chunk + 1) * tree->count / SOT_BRANCH_CHUNKS;
    const size_t branches = tree->branches;
    const double *rows = tree->rows;
    uint8_t *labels = tree->labels;
    uint32_t offsets[SOT_MOST_BRANCHES + 1] = {(uint32_t)first};
    for (size_t i = first; i < end; i++) {
        const size_t branch = branch_of(tree, rows + i * dim, branches);
        labels[i] = (uint8_t)branch;
        offsets[branch + 1]++;
    }
    for (size_t branch = 0; branch < branches; branch++)
        offsets[branch + 1] += offsets[branch];
    memcpy(tree->starts[chunk], offsets, (branches + 1) * sizeof *offsets);
    for (size_t i = first; i < end; i++)
        tree->sorted[offsets[labels[i]]++] = (uint32_t)i;

    double farthest = 0;
#pragma omp simd reduction(max : farthest)
    for (size_t i = first * dim; i < end * dim; i++)
        farthest = fabs(rows[i]) > farthest ? fabs(rows[i]) : farthest;
    tree->in_range[chunk] = farthest < 1e15 * tiler->length;
}

sot_row_box sot_branches_collect(const sot_branches *tree, const sot_tiler *tiler, size_t branch)
{
    size_t first = 0;
    for (size_t chunk = 0; chunk < SOT_BRANCH_CHUNKS; chunk++)
        first += tree->starts[chunk][branch] - tree->starts[chunk][0];
    uint32_t *numbers = tree->boxed.numbers + first;
    size_t count = 0;
    for (size_t chunk = 0; chunk < SOT_BRANCH_CHUNKS; chunk++) {
        const uint32_t *start = &tree->starts[chunk][branch];
        memcpy(numbers + count, tree->sorted + start[0], (start[1] - start[0]) * sizeof *numbers);
        count += start[1] - start[0];
    }
    if (count == 0)
        return (sot_row_box){0};
    const size_t dim = tiler->spec.dim;
    const double per_length = 1 / tiler->length;
    for (size_t k = 0; k < dim; k++) {
        const double centre = tiler->row_centre[k];
        for (size_t i = 0; i < count; i++)
            ((float *)&tree->boxed.positions[first + i])[k] =
                (float)((tree->rows[numbers[i] * dim + k] - centre) * per_length);
    }
    return sot_box_around(&tree->boxed, first, count);
}
