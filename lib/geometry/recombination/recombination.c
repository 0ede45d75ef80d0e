#include "lib/geometry/recombination/recombination.h"

#include "lib/core/random.h"
#include "lib/geometry/cost/cost.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum {
    /* The last repeats the first under other noise. Both pick a column with odds p^2. */
    PASSES = SOT_MOST_REDUCTIONS + 1,
    REPEAT = SOT_MOST_REDUCTIONS,
    PASS_SAMPLES = SOT_MOST_VIEWS * SOT_VIEW_SAMPLES,
    /* Each view reads the Gumbel draws from so much further on, to sway other columns. */
    VIEW_SHIFT = 256,
    /* Larger tasks are handed out less often, and share out worse. */
    TASK_DRAWS = 8,
    TASK_GUMBELS = 4096
};
static const double MEAN_GUMBEL = 0.57721566490153286;

typedef struct workspace {
    _Alignas(64) float *scores;
    int32_t *scratch;
    double *draw;
    /* Of every sample of every pass, over the columns that this worker has seen. */
    float *best;
    int32_t *winners;
    bool has_competed;
    float coarsest;
} workspace;

typedef struct pass {
    const sot_column_rule *rule; /* NULL if it is not made */
    size_t views;
    float temperature;
    float *bias; /* with the weights' part */
    const float *gumbels;
} pass;

struct sot_recombiner {
    const sot_tiler *tiler;
    const struct sot_max_plus_kernels *kernels;
    workspace *spaces;
    const float *points;
    pass passes[PASSES];
    const sot_recombination *recombination;
    uint64_t seed;
    double *origin;
    float *panels, *mean; /* the draws, and the Gaussian's mean, packed as rows are */
    float *gumbels;
    size_t gumbel_tasks; /* for one pass */
};

sot_recombiner *sot_recombiner_create(sot_pool *pool, const sot_tiler *tiler)
{
    const sot_geometry_spec *spec = &tiler->spec;
    sot_recombiner *self = SOT_NEW(pool, sot_recombiner, 1);
    workspace *spaces = SOT_NEW(pool, workspace, (size_t)spec->threads);
    if (!self || !spaces)
        return NULL;
    self->tiler = tiler;
    self->kernels = sot_max_plus_kernels_for(tiler->isa, SOT_PRECISION_SINGLE);
    self->spaces = spaces;
    self->origin = SOT_NEW(pool, double, spec->dim);
    self->panels = SOT_NEW(pool, float, SOT_RECOMBINED_DRAWS * spec->dim);
    self->mean = SOT_NEW(pool, float, spec->dim);
    self->gumbel_tasks =
        sot_ceil_div(SOT_GUMBEL_STRIDE * spec->columns + SOT_MOST_VIEWS * VIEW_SHIFT, TASK_GUMBELS);
    self->gumbels = SOT_NEW(pool, float, 2 * self->gumbel_tasks * TASK_GUMBELS);
    for (size_t slot = 0; slot < SOT_MOST_REDUCTIONS; slot++)
        self->passes[slot].bias = SOT_NEW(pool, float, spec->columns);
    for (workspace *space = spaces; space < spaces + spec->threads; space++)
        *space = (workspace){
            .scores = SOT_NEW(pool, float, SOT_BLOCK_COLUMNS *SOT_RECOMBINED_DRAWS),
            .scratch = SOT_NEW(pool, int32_t, 2 * SOT_BLOCK_COLUMNS * SOT_RECOMBINED_DRAWS),
            .draw = SOT_NEW(pool, double, spec->dim),
            .best = SOT_NEW(pool, float, PASSES *PASS_SAMPLES),
            .winners = SOT_NEW(pool, int32_t, PASSES * PASS_SAMPLES)};
    return sot_pool_status(pool) == SOT_OK ? self : NULL;
}

void sot_recombiner_begin(sot_recombiner *self, const float *points, size_t rules_count)
{
    const sot_tiler *tiler = self->tiler;
    assert(sot_is_single(tiler) && tiler->spec.cost.kind == SOT_COST_SQEUCLIDEAN);
    self->points = points;
    for (size_t slot = 0; slot < SOT_MOST_REDUCTIONS; slot++) {
        pass *each = &self->passes[slot];
        const sot_column_rule *rule = each->rule = slot < rules_count ? &tiler->rules[slot] : NULL;
        if (!rule)
            continue;
        assert(rule->reduction->reg == SOT_REG_ENTROPY || rule->reduction->temperature == 0);
        each->temperature = (float)(rule->reduction->temperature / tiler->unit);
        each->gumbels = each->temperature > 0 ? self->gumbels : NULL;
        memcpy(each->bias, rule->bias, tiler->columns.count * sizeof(float));
        for (size_t j = 0; each->gumbels && j < tiler->columns.count; j++)
            each->bias[j] += each->temperature * logf(((const float *)rule->weights)[j]);
    }
    pass *repeat = &self->passes[REPEAT];
    *repeat = self->passes[0];
    repeat->rule = repeat->gumbels && tiler->rules->reduction->mass_squared ? tiler->rules : NULL;
    repeat->gumbels = self->gumbels + self->gumbel_tasks * TASK_GUMBELS;
}

static void draw(void *data, size_t task, int worker)
{
    const sot_recombiner *self = data;
    sot_rng rng;
    sot_rng_seed(&rng, sot_mix_bits(self->seed + task), task);
    if (task >= SOT_RECOMBINED_DRAWS / TASK_DRAWS) {
        float *gumbels = self->gumbels + (task - SOT_RECOMBINED_DRAWS / TASK_DRAWS) * TASK_GUMBELS;
        sot_rng_words(&rng, TASK_GUMBELS / 2, (void *)gumbels);
        self->kernels->gumbels(gumbels, TASK_GUMBELS);
        return;
    }
    const size_t dim = self->tiler->spec.dim;
    const size_t width = self->tiler->scoring->panel_width;
    const double scale = 1 / self->tiler->length;
    double *point = self->spaces[worker].draw;
    sot_gaussian centred = *self->recombination->gaussian;
    centred.mean = self->origin;
    for (size_t number = task * TASK_DRAWS; number < (task + 1) * TASK_DRAWS; number++) {
        sot_rng_normals(&rng, dim, point);
        sot_gaussian_transform(&centred, dim, point);
        float *packed = self->panels + sot_panel_index(width, dim, number, 0);
        for (size_t k = 0; k < dim; k++)
            packed[k * width] = (float)(point[k] * scale);
    }
}

static void join_competition(const sot_recombiner *self, workspace *space)
{
    for (size_t number = 0; number < PASSES; number++)
        for (size_t i = 0; i < self->passes[number].views * SOT_VIEW_SAMPLES; i++)
            space->best[number * PASS_SAMPLES + i] = -INFINITY;
    space->has_competed = true;
    space->coarsest = 0;
}

/* Scores the draws against some columns, and uses the scores up while they are in the cache. */
static void run_block(void *data, size_t task, int worker)
{
    const sot_recombiner *self = data;
    const sot_tiler *tiler = self->tiler;
    workspace *space = &self->spaces[worker];
    if (!space->has_competed)
        join_competition(self, space);
    const size_t first = task * SOT_BLOCK_COLUMNS;
    const size_t columns = sot_min_size(SOT_BLOCK_COLUMNS, tiler->columns.count - first);
    float means[SOT_BLOCK_COLUMNS];
    float bias[SOT_BLOCK_COLUMNS];
    self->kernels->score(&(sot_recombination_tile){tiler->spec.dim, columns,
                                                   self->points + first * tiler->spec.dim,
                                                   self->panels, self->mean, space->scores, means});
    const float radius = self->kernels->radius(space->scores, columns);
    if (!(radius < INFINITY)) {
        space->coarsest = INFINITY;
        return;
    }
    for (size_t view = 0; view < self->passes[0].views; view++) {
        if (view > 0)
            self->kernels->turn(space->scores, columns, view);
        for (size_t number = 0; number < PASSES; number++) {
            const pass *each = &self->passes[number];
            if (view >= each->views)
                continue;
            const size_t sample = number * PASS_SAMPLES + view * SOT_VIEW_SAMPLES;
            const size_t shift = SOT_GUMBEL_STRIDE * first + view * VIEW_SHIFT;
#pragma omp simd
            for (size_t j = 0; j < columns; j++)
                bias[j] = each->bias[first + j] + means[j];
            const sot_max_plus_block block = {first,
                                              columns,
                                              space->scores,
                                              radius,
                                              bias,
                                              each->gumbels ? each->gumbels + shift : NULL,
                                              each->temperature,
                                              space->scratch,
                                              space->best + sample,
                                              space->winners + sample};
            space->coarsest = fmaxf(space->coarsest, self->kernels->compete(&block));
        }
    }
}

/* Leaves the overall winners with one of the workers, and returns that one. */
static const workspace *merge_workers(const sot_recombiner *self)
{
    workspace *all = NULL;
    for (workspace *own = self->spaces; own < self->spaces + self->tiler->spec.threads; own++) {
        if (!own->has_competed)
            continue;
        own->has_competed = false;
        all = all ? all : own;
        all->coarsest = fmaxf(all->coarsest, own->coarsest);
        for (size_t number = 0; own != all && number < PASSES; number++) {
            const size_t first = number * PASS_SAMPLES;
            self->kernels->merge(all->best + first, all->winners + first, own->best + first,
                                 own->winners + first,
                                 self->passes[number].views * SOT_VIEW_SAMPLES);
        }
    }
    return all;
}

/* The row terms enter by their known mean, which takes their noise out of the totals. */
static void add_totals(const sot_recombiner *self, const pass *made, const float *best,
                       const int32_t *winners, double mean_term)
{
    const size_t samples = made->views * SOT_VIEW_SAMPLES;
    const float *plain_bias = made->rule->bias;
    double most = 0;
    double noise = 0;
    for (size_t i = 0; i < samples; i++)
        most += best[i];
    for (size_t i = 0; made->gumbels && i < samples; i++) {
        const size_t column = (size_t)winners[i];
        const size_t slot = SOT_GUMBEL_STRIDE * column + i / SOT_VIEW_SAMPLES * VIEW_SHIFT +
                            i / SOT_LEAD_SAMPLES % SOT_SIGNED_LEADS;
        noise += made->bias[column] - plain_bias[column] + made->temperature * made->gumbels[slot];
    }
    const double unit = self->tiler->unit;
    const double least = mean_term - made->rule->offset - unit * most / (double)samples;
    sot_row_totals *totals = made->rule->reduction->totals;
    totals->transform +=
        self->recombination->mass * (least + unit * made->temperature * MEAN_GUMBEL);
    totals->net_cost += self->recombination->mass * (least + unit * noise / (double)samples);
}

static void add_hits(const int32_t *winners, size_t samples, double each, double *masses)
{
    for (size_t i = 0; masses && i < samples; i++)
        masses[winners[i]] += each;
}

static void add_masses(const sot_recombiner *self, size_t number, const int32_t *all_winners)
{
    const pass *made = &self->passes[number];
    const sot_reduction *reduction = made->rule->reduction;
    const size_t samples = made->views * SOT_VIEW_SAMPLES;
    const int32_t *winners = all_winners + number * PASS_SAMPLES;
    const bool is_first = made->rule->slot == 0;
    const bool is_repeated = is_first && self->passes[REPEAT].rule;
    const double each = self->recombination->mass / (double)samples;
    const double share = is_repeated ? each / 2 : each;
    add_hits(winners, samples, share, reduction->mass);
    if (is_first)
        add_hits(winners, samples, self->recombination->sign * share,
                 self->recombination->contrast);
    const int32_t *repeated = is_repeated ? all_winners + REPEAT * PASS_SAMPLES : winners;
    for (size_t i = 0; number == 0 && reduction->mass_squared && i < samples; i++)
        reduction->mass_squared[winners[i]] += winners[i] == repeated[i] ? each : 0;
}

double sot_recombiner_reduce(sot_recombiner *self, const sot_recombination *recombination)
{
    const sot_tiler *tiler = self->tiler;
    const sot_gaussian *gaussian = recombination->gaussian;
    const size_t dim = tiler->spec.dim;
    assert(recombination->views[1] <= recombination->views[0] &&
           recombination->views[0] <= SOT_MOST_VIEWS);
    sot_rng rng = recombination->rng;
    self->recombination = recombination;
    self->seed = sot_rng_next(&rng);
    size_t noises = 0;
    for (size_t number = 0; number < PASSES; number++) {
        pass *each = &self->passes[number];
        each->views = each->rule ? recombination->views[each->rule->slot] : 0;
        if (each->rule && each->gumbels)
            noises = number == REPEAT ? 2 : 1;
    }
    const double mean_term =
        tiler->scoring->pack_row(gaussian->mean, dim, 1, tiler->row_centre, 1 / tiler->length,
                                 tiler->column_centre, self->mean) +
        sot_dot(gaussian->deviations, gaussian->deviations, dim);
    if (!(mean_term < 1e36 * tiler->length * tiler->length))
        return INFINITY;
    sot_run_tasks(tiler->spec.threads,
                  SOT_RECOMBINED_DRAWS / TASK_DRAWS + noises * self->gumbel_tasks, draw, self);
    sot_run_kernel_tasks(tiler->spec.threads, sot_ceil_div(tiler->columns.count, SOT_BLOCK_COLUMNS),
                         run_block, self);
    const workspace *all = merge_workers(self);
    for (size_t number = 0; number < PASSES && all->coarsest < INFINITY; number++) {
        const pass *each = &self->passes[number];
        if (each->views == 0)
            continue;
        add_masses(self, number, all->winners);
        if (number != REPEAT && each->rule->reduction->totals)
            add_totals(self, each, all->best + number * PASS_SAMPLES,
                       all->winners + number * PASS_SAMPLES, mean_term);
    }
    return tiler->unit * all->coarsest;
}
