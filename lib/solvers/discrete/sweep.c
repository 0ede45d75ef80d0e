#include "lib/solvers/discrete/sweep.h"

#include "lib/core/options.h"
#include "lib/geometry/candidates/candidates.h"
#include "lib/solvers/discrete/dense_sweep.h"
#include "lib/solvers/discrete/groups.h"
#include "lib/solvers/discrete/matrix_sweep.h"

#include "lib/core/halt.h"
#include "lib/core/tasks.h"

#include <string.h>

/* Rows are cut into parts that depend on their number alone. Each part has its own sums, which are
 * added in order, so that threads may take the parts as they like. */
enum { MOST_PARTS = 16, LEAST_PART_ROWS = 512 };

typedef struct worker_space {
    double *mass, *slope, *group_sums;
} worker_space;

struct sot_sweeper {
    sot_pairs *pairs;
    const sot_regulariser *regulariser;
    sot_groups groups;
    sot_candidate_lists *lists[2];
    sot_matrix_sweeper *matrix; /* NULL where costs are computed */
    sot_series *series;         /* NULL where it does not apply */
    worker_space *workers;
    sot_row_sums parts[MOST_PARTS];
    double *scratch;
};

static size_t count_parts(size_t rows)
{
    return sot_min_size(MOST_PARTS, sot_ceil_div(rows, LEAST_PART_ROWS));
}

static sot_status open_series(sot_sweeper *sweeper, sot_pool *pool)
{
    const sot_problem *problem = sweeper->pairs->problem;
    sot_cloud clouds[2];
    SOT_EACH_SIDE (side) {
        const sot_support *rows = &sweeper->pairs->sides[side];
        clouds[side] =
            (sot_cloud){.count = rows->count, .points = rows->points, .weights = rows->weights};
    }
    if (!sot_series_applies(&problem->cost, problem->dim, clouds))
        return SOT_OK;
    sweeper->series = SOT_NEW(pool, sot_series, 1);
    SOT_TRY(sot_pool_status(pool));
    return sot_series_init(sweeper->series, pool, clouds, problem->dim, problem->threads);
}

sot_status sot_sweeper_create(sot_pairs *pairs, const sot_regulariser *regulariser,
                              bool uses_single, sot_pool *pool, sot_sweeper **sweeper)
{
    const int threads = pairs->problem->threads;
    const size_t longer = sot_max_size(pairs->sides[0].count, pairs->sides[1].count);
    sot_sweeper *made = *sweeper = SOT_NEW(pool, sot_sweeper, 1);
    worker_space *workers = SOT_NEW(pool, worker_space, (size_t)threads);
    SOT_TRY(sot_pool_status(pool));
    *made = (sot_sweeper){.pairs = pairs,
                          .regulariser = regulariser,
                          .workers = workers,
                          .scratch = SOT_NEW(pool, double, 3 * longer)};
    if (pairs->sides[SOT_SOURCE].cost.kind == SOT_COST_MATRIX)
        made->matrix = sot_matrix_sweeper_create(pairs, uses_single, pool);
    SOT_TRY(open_series(made, pool));
    SOT_TRY(sot_groups_read(pairs, regulariser->needs_groups, pool, &made->groups));
    for (int worker = 0; worker < threads; worker++)
        workers[worker] =
            (worker_space){SOT_NEW(pool, double, longer), SOT_NEW(pool, double, longer),
                           SOT_NEW(pool, double, made->groups.count)};
    for (size_t i = 0; i < count_parts(longer); i++)
        made->parts[i].cross = SOT_NEW(pool, double, 2 * longer);
    SOT_EACH_SIDE (side) {
        const sot_support *rows = &pairs->sides[side];
        const sot_candidate_spec spec = {.costs = sot_support_costs,
                                         .data = rows,
                                         .rows = rows->count,
                                         .columns = pairs->sides[sot_opposite(side)].count,
                                         .threads = threads,
                                         .kernels = pairs->kernels};
        made->lists[side] = sot_candidates_create(&spec, pool);
    }
    return sot_pool_status(pool);
}

static sot_row blank_row(const sot_sweeper *sweeper, int worker, sot_side side, double weight,
                         double epsilon)
{
    const worker_space *space = &sweeper->workers[worker];
    return (sot_row){.epsilon = epsilon,
                     .weight = weight,
                     .weights = sweeper->pairs->sides[sot_opposite(side)].weights,
                     .kernels = sweeper->pairs->kernels,
                     .groups = sweeper->groups.of_row,
                     .group_weight = sweeper->groups.weight,
                     .group_sums = space->group_sums,
                     .mass = space->mass,
                     .slope = space->slope};
}

static void take_entries(sot_row *row, sot_candidate_lists *list, int worker, size_t index,
                         double limit)
{
    const sot_candidates found = sot_candidates_below(list, worker, index, limit);
    row->count = found.count;
    row->indices = found.columns;
    row->costs = found.costs;
    row->potential = found.potential;
}

/* Any part of the entries gives an upper bound on the transform, and so tells which can matter.
 * On entry *u is a guess, which decides only how many are tried first. */
static double transform(const sot_regulariser *regulariser, sot_row *row, sot_candidate_lists *list,
                        int worker, size_t index, double *u)
{
    const double reach = regulariser->reach * row->epsilon;
    double limit = *u + reach;
    take_entries(row, list, worker, index, limit);
    if (row->count == 0) {
        limit = nextafter(sot_candidates_least(list, worker, index) + reach, INFINITY);
        take_entries(row, list, worker, index, limit);
    }
    if (row->count == 0)
        return NAN;
    const double indicator = regulariser->smoothed_max(row, u);
    if (*u + reach <= limit)
        return indicator;
    const size_t tried = row->count;
    take_entries(row, list, worker, index, *u + reach);
    return row->count == tried ? indicator : regulariser->smoothed_max(row, u);
}

static void sweep_row(const sot_sweeper *sweeper, const sot_sweep *sweep, sot_iterate *iterate,
                      int worker, size_t index, sot_row_sums *sums)
{
    const sot_regulariser *regulariser = sweep->regulariser;
    const sot_side side = sweep->side;
    sot_row row = blank_row(sweeper, worker, side, sweeper->pairs->sides[side].weights[index],
                            sweep->epsilon);
    double *u = &iterate->potential[side][index];
    if (sweep->transforms) {
        /* A guess that is a little high saves a second try: add half the row's mean gain. */
        const double slope = iterate->slope[side][index];
        *u += slope > 0 ? row.weight / slope / 2 : 0;
        sums->indicator += transform(regulariser, &row, sweeper->lists[side], worker, index, u);
    } else {
        take_entries(&row, sweeper->lists[side], worker, index,
                     *u + regulariser->reach * row.epsilon);
        sums->indicator += regulariser->smoothed_indicator(&row, *u);
    }
    iterate->mass[side][index] = row.kernels->sum(row.mass, row.count);
    iterate->slope[side][index] = row.kernels->sum(row.slope, row.count);
    /* The Schur correction: a transform takes back part of any rise, to keep the row's weight. */
    const double own_slope = iterate->slope[side][index];
    const double schur_factor =
        sweep->transforms || (sweep->schur_corrects && own_slope > DBL_MIN) ? 1 / own_slope : 0;
    for (size_t k = 0; k < row.count; k++) {
        double *restrict cross = sums->cross + 2 * (size_t)row.indices[k];
        const double mass = row.mass[k];
        const double slope = row.slope[k];
        cross[0] += mass;
        cross[1] += slope * (1 - slope * schur_factor);
    }
    if (sweep->totals) {
        sums->transport_cost += row.kernels->dot(row.mass, row.costs, row.count);
        for (size_t k = 0; k < row.count; k++)
            sums->nonzeros += row.mass[k] > 0;
    }
}

typedef struct sweeping {
    sot_sweeper *sweeper;
    const sot_sweep *sweep;
    bool whole;
    sot_iterate *iterate;
} sweeping;

static void sweep_part(void *data, size_t part, int worker)
{
    const sweeping *work = data;
    sot_sweeper *sweeper = work->sweeper;
    const sot_support *rows = &sweeper->pairs->sides[work->sweep->side];
    const size_t parts = count_parts(rows->count);
    sot_row_sums sums = {.cross = sweeper->parts[part].cross};
    memset(sums.cross, 0, 2 * rows->other->count * sizeof *sums.cross);
    const size_t end = rows->count * (part + 1) / parts;
    for (size_t i = rows->count * part / parts; i < end && !sot_is_halted_at(i, rows->other->count);
         i++)
        if (work->whole)
            sot_matrix_sweep_row(sweeper->matrix, work->sweep, work->iterate, worker, i, &sums);
        else
            sweep_row(sweeper, work->sweep, work->iterate, worker, i, &sums);
    sweeper->parts[part] = sums;
}

/* Returns the sum of the rows' smoothed indicators; NaN if it is halted. */
static double sweep_rows(sot_sweeper *sweeper, const sot_sweep *sweep, bool whole,
                         sot_iterate *iterate)
{
    const sot_side other = sot_opposite(sweep->side);
    const size_t rows = sweeper->pairs->sides[sweep->side].count;
    const size_t columns = sweeper->pairs->sides[other].count;
    const size_t parts = count_parts(rows);

    if (whole)
        sot_matrix_sweep_begin(sweeper->matrix, sweep, iterate);
    else
        sot_sweeper_set_potential(sweeper, sweep->side, iterate->potential[other]);
    sot_run_tasks(sweeper->pairs->problem->threads, parts, sweep_part,
                  &(sweeping){sweeper, sweep, whole, iterate});
    if (sot_halt_status() != SOT_OK)
        return NAN;
    sot_row_sums all = sweeper->parts[0];
    for (size_t i = 1; i < parts; i++) {
        const sot_row_sums *next = &sweeper->parts[i];
        sweeper->pairs->kernels->add_scaled(all.cross, 1, next->cross, 2 * columns);
        all.indicator += next->indicator;
        all.transport_cost += next->transport_cost;
        all.nonzeros += next->nonzeros;
    }
    for (size_t column = 0; column < columns; column++) {
        iterate->mass[other][column] = all.cross[whole ? column : 2 * column];
        iterate->slope[other][column] =
            whole ? all.cross[columns + column] / sweep->epsilon : all.cross[2 * column + 1];
    }
    iterate->transport_cost = all.transport_cost;
    iterate->nonzeros = all.nonzeros;
    return all.indicator;
}

/* What each row carries depends on the transforms of all, so that takes a second pass. */
static double sweep_relaxed_rows(sot_sweeper *sweeper, sot_sweep sweep, bool whole,
                                 sot_iterate *iterate)
{
    const sot_support *rows = &sweeper->pairs->sides[sweep.side];
    for (size_t i = 0; i < rows->count; i++)
        iterate->slope[sweep.side][i] = rows->weights[i] / sweep.epsilon;
    if (isnan(sweep_rows(sweeper, &sweep, whole, iterate)))
        return NAN;
    sot_iterate_relax(iterate, sweeper->pairs, sweep.side, sweep.epsilon);
    sweep.transforms = false;
    sweep.schur_corrects = true;
    return sweep_rows(sweeper, &sweep, whole, iterate);
}

/* A relaxed row takes back only a part of what a kept one would. */
static void relax_schur_correction(const sot_pairs *pairs, const sot_sweep *sweep,
                                   sot_iterate *iterate)
{
    const sot_side other = sot_opposite(sweep->side);
    const double inverse_penalty =
        sot_penalty_behind(pairs->problem->penalties[sweep->side], sweep->epsilon).inverse_penalty;
    for (size_t column = 0; column < pairs->sides[other].count; column++)
        iterate->slope[other][column] +=
            inverse_penalty *
            (iterate->mass[other][column] - sweep->epsilon * iterate->slope[other][column]);
}

sot_status sot_sweeper_run(sot_sweeper *sweeper, const sot_sweep *sweep, sot_iterate *iterate)
{
    sot_pairs *pairs = sweeper->pairs;
    const bool dense = sweep->regulariser == &sot_entropy && !sweep->listed;
    const bool fused = dense && !sweeper->matrix;
    const bool relaxes = sweep->transforms && sot_is_relaxed(pairs, sweep->side);
    double indicator = 0;
    if (fused)
        SOT_TRY(
            sot_sweep_dense(pairs, sweeper->series, sweep, sweeper->scratch, iterate, &indicator));
    else if (relaxes)
        indicator = sweep_relaxed_rows(sweeper, *sweep, dense, iterate);
    else
        indicator = sweep_rows(sweeper, sweep, dense, iterate);
    if (isnan(indicator))
        return SOT_FAIL(SOT_ERROR_NUMERIC, "the costs or the potentials overflow; rescale the "
                                           "points, or raise epsilon");
    if (relaxes)
        relax_schur_correction(pairs, sweep, iterate);
    sot_iterate_set_required(iterate, pairs);
    sot_iterate_measure(iterate, pairs);
    double size = 0;
    iterate->objective = relaxes ? 0 : -indicator;
    SOT_EACH_SIDE (side) {
        iterate->objective += iterate->dual[side];
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            size += iterate->required[side][i] * fabs(iterate->potential[side][i]);
    }
    const double softness = sweep->regulariser->acts_on_masses ? 0 : sweep->epsilon;
    size += pairs->spread + softness;
    /* Fused kernels round the exponents to single precision; a kept kernel, only their results. */
    const bool single = dense && sweep->precision == SOT_PRECISION_SINGLE;
    const double single_noise = single ? FLT_EPSILON * (fused ? size : softness) : 0;
    iterate->objective_noise = single_noise + 32 * DBL_EPSILON * size;
    iterate->error_noise = single ? iterate->objective_noise / sweep->epsilon : DBL_EPSILON;
    return SOT_OK;
}

void sot_sweeper_anchor(sot_sweeper *sweeper, const double *v, double epsilon)
{
    if (sweeper->matrix)
        sot_matrix_sweeper_anchor(sweeper->matrix, v, epsilon);
}

void sot_sweeper_describe(sot_sweeper *sweeper, const sot_state_visitor *visitor)
{
    if (sweeper->matrix)
        sot_matrix_sweeper_describe(sweeper->matrix, visitor);
}

sot_probe sot_sweeper_probe(sot_sweeper *sweeper, const double *v, double depth,
                            const sot_regulariser *regulariser)
{
    /* More rows steady the mean, and each costs a scan. */
    enum { PROBES = 32 };
    sot_candidate_lists *list = sweeper->lists[SOT_SOURCE];
    const sot_support *rows = &sweeper->pairs->sides[SOT_SOURCE];
    sot_sweeper_set_potential(sweeper, SOT_SOURCE, v);
    double entries = 0;
    double weight = 0;
    double mass = 0;
    for (size_t probe = 0; probe < PROBES; probe++) {
        const size_t index = rows->count * probe / PROBES;
        const double u = sot_candidates_least(list, 0, index) + depth;
        sot_row row = blank_row(sweeper, 0, SOT_SOURCE, rows->weights[index], 1);
        take_entries(&row, list, 0, index, u);
        regulariser->smoothed_indicator(&row, u);
        entries += (double)row.count / PROBES;
        weight += row.weight;
        mass += row.kernels->sum(row.mass, row.count);
    }
    return (sot_probe){entries, mass / weight, 4 * entries < (double)sot_candidates_capacity(list)};
}

void sot_sweeper_set_potential(sot_sweeper *sweeper, sot_side side, const double *other_potential)
{
    sot_pairs_geometry(sweeper->pairs, side, SOT_PRECISION_DOUBLE);
    sot_candidates_set_potential(sweeper->lists[side], other_potential);
}

sot_row sot_sweeper_row(sot_sweeper *sweeper, sot_side side, size_t row, double u, double epsilon,
                        bool whole)
{
    /* Twenty times the reach: down to where an exponential underflows. */
    const double limit = u + (whole ? 20 : 1) * sweeper->regulariser->reach * epsilon;
    sot_row entries =
        blank_row(sweeper, 0, side, sweeper->pairs->sides[side].weights[row], epsilon);
    take_entries(&entries, sweeper->lists[side], 0, row, limit);
    sweeper->regulariser->smoothed_indicator(&entries, u);
    return entries;
}

sot_status sot_sweeper_least_cost(sot_sweeper *sweeper, const double *v, double *cost)
{
    sot_pairs *pairs = sweeper->pairs;
    const double *potential[2] = {sweeper->scratch, v};
    const sot_reduction rule = {.potential = v, .transform = sweeper->scratch};
    SOT_TRY(sot_pairs_reduce(pairs, SOT_SOURCE, SOT_PRECISION_DOUBLE, rule));
    *cost = 0;
    SOT_EACH_SIDE (side)
        *cost += pairs->kernels->dot(pairs->sides[side].weights, potential[side],
                                     pairs->sides[side].count);
    return SOT_OK;
}

double sot_sweeper_group_weight(const sot_sweeper *sweeper)
{
    return sweeper->groups.weight;
}
