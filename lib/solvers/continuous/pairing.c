#include "lib/solvers/continuous/pairing.h"

#include "lib/core/halt.h"
#include "lib/geometry/cost/cost.h"
#include "lib/geometry/geometry.h"
#include "lib/kernels/density.h"
#include "lib/kernels/scores.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Rows are cut into chunks that depend on their count alone, so that threads change nothing. More
 * chunks share out better, but each has its own column sums to clear and gather. */
enum { MOST_CHUNKS = 32, CHUNK_ROWS = 128 };
enum { PANEL = 64 }; /* the widest panel of any instruction set */
/* Repeated, it is a float or a double below every score. */
enum { LOWEST_BYTE = 0xFE };
/* Each repair sums all pairs again; masses that are still too high after the last are cut. */
enum { MOST_REPAIRS = 4 };
/* Rows at once. Few keep their gains in the cache; from LONG_DIM on, reusing the columns matters
 * more. */
enum { SHORT_TILE = 12, LONG_TILE = 48, LONG_DIM = 12 };
_Static_assert(SHORT_TILE % SOT_ROW_GROUP == 0 && SHORT_TILE % SOT_DENSITY_ROWS == 0,
               "tiles must suit both kernels");

/* These bounds keep scores finite in single precision. */
static const double largest_gain = 1e15, coldest = 1e-13, largest_offset = 1e30, padding = -1e33;

typedef struct worker {
    void *row_points, *gains;
    double *costs;
} worker;

typedef struct chunk_sums {
    void *column_mass, *column_peak;
    double mass, moment, support;
} chunk_sums;

struct sot_pairing {
    size_t dim, half_stride, tile_rows;
    int threads;
    bool entropy;
    sot_isa isa;
    sot_geometry *geometry; /* NULL if coupled */
    worker *workers;
    void *panels;
    double *row_centre;
    /* Gains are the scores of these potentials, in units, which keeps them small. */
    double *references[2];
    sot_batch_plan plans[SOT_MOST_PLANS];
    void *column_offsets[SOT_MOST_PLANS];
    chunk_sums chunks[SOT_MOST_PLANS][MOST_CHUNKS];

    sot_pairing_task task;
    bool single;
    size_t chunks_count;
    unsigned wanted; /* a bit for each plan that is yet to be summed */
};

static size_t chunks_for(size_t rows)
{
    return 2 * sot_max_size(1, sot_min_size(rows / CHUNK_ROWS, MOST_CHUNKS) / 2);
}

static void allocate_plan(sot_pairing *pairing, sot_pool *pool, size_t number, size_t capacity)
{
    const size_t padded = 2 * pairing->half_stride;
    sot_batch_plan_init(&pairing->plans[number], pool, capacity);
    pairing->column_offsets[number] = SOT_NEW(pool, double, padded);
    for (size_t chunk = 0; chunk < chunks_for(capacity); chunk++) {
        pairing->chunks[number][chunk].column_mass = SOT_NEW(pool, double, padded);
        pairing->chunks[number][chunk].column_peak = SOT_NEW(pool, double, padded);
    }
}

sot_status sot_pairing_create(sot_pool *pool, const sot_problem *problem, size_t capacity,
                              bool coupled, sot_pairing **made)
{
    const size_t dim = problem->dim;
    sot_pairing *pairing = *made = SOT_NEW(pool, sot_pairing, 1);
    SOT_TRY(sot_pool_status(pool));
    *pairing = (sot_pairing){.dim = dim,
                             .half_stride = sot_round_up(sot_ceil_div(capacity, 2), PANEL),
                             .tile_rows = dim < LONG_DIM ? SHORT_TILE : LONG_TILE,
                             .threads = problem->threads,
                             .entropy = problem->options->reg == SOT_REG_ENTROPY,
                             .isa = sot_isa_chosen()};
    for (size_t number = 0; number < SOT_MOST_PLANS; number++)
        allocate_plan(pairing, pool, number, capacity);
    for (int side = 0; side < 2; side++)
        pairing->references[side] = SOT_NEW(pool, double, capacity);
    pairing->row_centre = SOT_NEW(pool, double, dim);
    if (coupled)
        pairing->panels = SOT_NEW(pool, double, sot_product(2 * pairing->half_stride, dim));
    pairing->workers = SOT_NEW(pool, worker, (size_t)pairing->threads);
    for (int number = 0; pairing->workers && number < pairing->threads; number++)
        pairing->workers[number] = (worker){
            .row_points = SOT_NEW(pool, double, sot_product(pairing->tile_rows, dim)),
            .gains = SOT_NEW(pool, double, (pairing->half_stride + PANEL) * pairing->tile_rows),
            .costs = SOT_NEW(pool, double, coupled ? 0 : pairing->tile_rows *capacity)};
    SOT_TRY(sot_pool_status(pool));
    const sot_geometry_spec spec = {problem->cost, dim, capacity, pairing->tile_rows,
                                    pairing->threads};
    return coupled ? SOT_OK : sot_geometry_create(pool, spec, &pairing->geometry);
}

sot_batch_plan *sot_pairing_plans(sot_pairing *pairing)
{
    return pairing->plans;
}

sot_precision sot_precision_for(const sot_options *options, double unit, double epsilon)
{
    if (options->precision != SOT_PRECISION_AUTO)
        return options->precision;
    /* Single precision is faster, but its rounding of a score grows as unit / epsilon. */
    return epsilon < 1e-4 * unit ? SOT_PRECISION_DOUBLE : SOT_PRECISION_SINGLE;
}

/* One half of the columns. In the kernels' arrays it starts at `offset`, and is padded. */
typedef struct column_half {
    size_t first, count, offset, padded;
} column_half;

static column_half half_of(const sot_pairing *pairing, size_t half)
{
    const size_t columns = pairing->task.batch.counts[SOT_TARGET];
    const size_t count = half ? columns - columns / 2 : columns / 2;
    return (column_half){half * (columns / 2), count, half * pairing->half_stride,
                         sot_round_up(count, SOT_BASIS_LANES)};
}

static size_t chunk_start(const sot_pairing *pairing, size_t chunk)
{
    return pairing->task.batch.counts[SOT_SOURCE] * chunk / pairing->chunks_count;
}

/* From units of cost to scores. */
static double scale_of(const sot_pairing *pairing, const sot_batch_plan *plan)
{
    return (pairing->entropy ? M_LOG2E : 1) / fmax(plan->temperature, coldest * pairing->task.unit);
}

static void set_offsets(const sot_pairing *pairing, const sot_batch_plan *plan, sot_side side,
                        size_t first, size_t count, size_t padded, void *offsets)
{
    const double scale = scale_of(pairing, plan);
    const double *potential = plan->sides[side].potential + first;
    const double *reference = pairing->references[side] + first;
    for (size_t i = 0; i < count; i++)
        sot_set_real(
            offsets, pairing->single, i,
            sot_clamp((potential[i] - reference[i]) * scale, -largest_offset, largest_offset));
    for (size_t i = count; i < padded; i++)
        sot_set_real(offsets, pairing->single, i, padding);
}

static void pack_columns(sot_pairing *pairing)
{
    const size_t dim = pairing->dim;
    const sot_pairing_task *task = &pairing->task;
    const size_t width = sot_score_kernels_for(pairing->isa, task->precision)->panel_width;
    for (size_t number = 0; number < 2; number++) {
        const column_half half = half_of(pairing, number);
        const double *points = task->batch.points[SOT_TARGET] + half.first * dim;
        for (size_t k = 0; k < dim; k++) {
            const double factor = 2 * task->coupling[k] / task->unit;
            for (size_t panel = 0; panel < half.padded; panel += width) {
                const size_t start = sot_panel_index(width, dim, half.offset + panel, k);
                for (size_t j = panel; j < panel + width; j++)
                    sot_set_real(pairing->panels, pairing->single, start + j - panel,
                                 j < half.count ? factor * points[j * dim + k] : 0);
            }
        }
    }
}

static void prepare_costs(sot_pairing *pairing)
{
    const sot_batch *batch = &pairing->task.batch;
    for (int side = 0; side < 2; side++)
        memcpy(pairing->references[side], pairing->plans[0].sides[side].potential,
               batch->counts[side] * sizeof(double));
    sot_cloud_centre(
        &(sot_cloud){.count = batch->counts[SOT_SOURCE], .points = batch->points[SOT_SOURCE]},
        pairing->dim, pairing->row_centre);
    sot_geometry_set_columns(pairing->geometry, batch->points[SOT_TARGET],
                             batch->counts[SOT_TARGET], pairing->row_centre,
                             pairing->task.precision);
}

static void load_rows(const sot_pairing *pairing, int worker_number, size_t first, size_t count)
{
    const worker *own = &pairing->workers[worker_number];
    const double *points = pairing->task.batch.points[SOT_SOURCE] + first * pairing->dim;
    if (pairing->geometry)
        sot_geometry_costs(pairing->geometry, worker_number, points, count, own->costs);
    else
        for (size_t i = 0; i < count * pairing->dim; i++)
            sot_set_real(own->row_points, pairing->single, i, points[i]);
}

static sot_basis_tile find_gains(const sot_pairing *pairing, const worker *own, size_t first,
                                 size_t count, column_half half)
{
    const sot_pairing_task *task = &pairing->task;
    /* The extra vector keeps the rows of a tile in different cache sets. */
    const sot_basis_tile tile = {own->gains, sot_round_up(count, SOT_DENSITY_ROWS), half.padded,
                                 pairing->half_stride + SOT_BASIS_LANES};
    if (!pairing->geometry) {
        sot_score_kernels_for(pairing->isa, task->precision)
            ->score(&(sot_score_tile){
                .form = SOT_SCORE_DOT,
                .dim = pairing->dim,
                .rows = tile.rows,
                .columns = tile.columns,
                .row_points = own->row_points,
                .panels = sot_real_at(pairing->panels, pairing->single, half.offset * pairing->dim),
                .scores = tile.values,
                .stride = tile.stride});
        return tile;
    }
    for (size_t i = 0; i < count; i++)
        sot_density_kernels_for(pairing->isa, task->precision)
            ->gains(own->costs + i * task->batch.counts[SOT_TARGET] + half.first,
                    pairing->references[SOT_SOURCE][first + i],
                    pairing->references[SOT_TARGET] + half.first, half.count, 1 / task->unit,
                    largest_gain, sot_real_at(tile.values, pairing->single, i * tile.stride));
    return tile;
}

/* Adds rows first .. first + count - 1, against one half of the columns, to one plan. */
static void sum_tile(sot_pairing *pairing, size_t number, size_t chunk, size_t first, size_t count,
                     size_t half_number, sot_basis_tile gains)
{
    const struct sot_density_kernels *kernels =
        sot_density_kernels_for(pairing->isa, pairing->task.precision);
    const column_half half = half_of(pairing, half_number);
    sot_batch_plan *plan = &pairing->plans[number];
    chunk_sums *sums = &pairing->chunks[number][chunk];
    union {
        float single[LONG_TILE];
        double wide[LONG_TILE];
    } row_offsets;
    sot_density_row rows[LONG_TILE];
    set_offsets(pairing, plan, SOT_SOURCE, first, count, gains.rows, &row_offsets);
    (pairing->entropy ? kernels->entropy : kernels->chi2)(&(sot_density_task){
        .gains = gains,
        .scale = scale_of(pairing, plan) * pairing->task.unit,
        .row_offsets = &row_offsets,
        .column_offsets =
            sot_real_at(pairing->column_offsets[number], pairing->single, half.offset),
        .rows = rows,
        .column_mass = sot_real_at(sums->column_mass, pairing->single, half.offset),
        .column_peak = sot_real_at(sums->column_peak, pairing->single, half.offset)});

    struct sot_batch_plan_side *source = &plan->sides[SOT_SOURCE];
    sot_density_row total = {0};
    for (size_t i = 0; i < count; i++) {
        source->halves[half_number][first + i] = rows[i].mass / (double)half.count;
        source->peaks[half_number][first + i] = rows[i].peak;
        total.mass += rows[i].mass;
        total.moment += rows[i].moment;
        total.support += rows[i].support;
    }
    sums->mass += total.mass;
    sums->moment += total.moment;
    sums->support += total.support;
}

static void sum_chunk(void *data, size_t chunk, int worker_number)
{
    sot_pairing *pairing = data;
    const size_t bytes =
        2 * pairing->half_stride * (pairing->single ? sizeof(float) : sizeof(double));
    for (size_t number = 0; number < SOT_MOST_PLANS; number++) {
        chunk_sums *sums = &pairing->chunks[number][chunk];
        *sums = (chunk_sums){.column_mass = memset(sums->column_mass, 0, bytes),
                             .column_peak = memset(sums->column_peak, LOWEST_BYTE, bytes)};
    }
    const size_t end = chunk_start(pairing, chunk + 1);
    for (size_t first = chunk_start(pairing, chunk); first < end; first += pairing->tile_rows) {
        if (sot_is_halted_at(first / pairing->tile_rows, pairing->task.batch.counts[SOT_TARGET]))
            break;
        const size_t count = sot_min_size(pairing->tile_rows, end - first);
        load_rows(pairing, worker_number, first, count);
        for (size_t half = 0; half < 2; half++) {
            const sot_basis_tile gains = find_gains(pairing, &pairing->workers[worker_number],
                                                    first, count, half_of(pairing, half));
            for (size_t number = 0; number < SOT_MOST_PLANS; number++)
                if (pairing->wanted >> number & 1U)
                    sum_tile(pairing, number, chunk, first, count, half, gains);
        }
    }
}

static void gather_columns(const sot_pairing *pairing, const chunk_sums *sums, double share,
                           double *mass, double *peak)
{
    for (size_t number = 0; number < 2; number++) {
        const column_half half = half_of(pairing, number);
        for (size_t j = 0; j < half.count; j++) {
            const double top = sot_get_real(sums->column_peak, pairing->single, half.offset + j);
            mass[half.first + j] +=
                share * sot_get_real(sums->column_mass, pairing->single, half.offset + j);
            peak[half.first + j] = top > peak[half.first + j] ? top : peak[half.first + j];
        }
    }
}

static void gather(sot_pairing *pairing, size_t number)
{
    const size_t rows = pairing->task.batch.counts[SOT_SOURCE];
    const size_t columns = pairing->task.batch.counts[SOT_TARGET];
    const size_t upper_rows = chunk_start(pairing, pairing->chunks_count / 2);
    const double share = 1 / ((double)rows * (double)columns);
    sot_batch_plan *plan = &pairing->plans[number];
    struct sot_batch_plan_side *target = &plan->sides[SOT_TARGET];
    for (int half = 0; half < 2; half++) {
        memset(target->halves[half], 0, columns * sizeof(double));
        memset(target->peaks[half], LOWEST_BYTE, columns * sizeof(double));
    }
    plan->saturation = largest_gain / 2 * pairing->task.unit;
    plan->mass = plan->moment = plan->support = 0;
    for (size_t chunk = 0; chunk < pairing->chunks_count; chunk++) {
        const chunk_sums *sums = &pairing->chunks[number][chunk];
        const bool lower = 2 * chunk >= pairing->chunks_count;
        gather_columns(pairing, sums, 1 / (double)(lower ? rows - upper_rows : upper_rows),
                       target->halves[lower], target->peaks[lower]);
        plan->mass += share * sums->mass;
        plan->moment += share * sums->moment * (pairing->entropy ? M_LN2 : 1);
        plan->support += share * sums->support;
    }
}

static int threads_for(const sot_pairing *pairing)
{
    const size_t *counts = pairing->task.batch.counts;
    /* A pair costs its dot product, and about 16 operations for its density. */
    return sot_threads_for(pairing->threads, counts[0] * counts[1] * (pairing->dim + 16));
}

static void sum_plans(sot_pairing *pairing)
{
    for (size_t number = 0; number < pairing->task.plans; number++)
        for (size_t half_number = 0; half_number < 2; half_number++) {
            const column_half half = half_of(pairing, half_number);
            set_offsets(pairing, &pairing->plans[number], SOT_TARGET, half.first, half.count,
                        half.padded,
                        sot_real_at(pairing->column_offsets[number], pairing->single, half.offset));
        }
    sot_run_kernel_tasks(threads_for(pairing), pairing->chunks_count, sum_chunk, pairing);
    for (size_t number = 0; number < pairing->task.plans; number++)
        if (pairing->wanted >> number & 1U)
            gather(pairing, number);
}

sot_status sot_pairing_sum(sot_pairing *pairing, const sot_pairing_task *task)
{
    assert(task->plans <= SOT_MOST_PLANS);
    assert(task->batch.counts[SOT_TARGET] <= 2 * pairing->half_stride);
    pairing->task = *task;
    pairing->single = task->precision == SOT_PRECISION_SINGLE;
    pairing->chunks_count = chunks_for(task->batch.counts[SOT_SOURCE]);
    if (pairing->geometry)
        prepare_costs(pairing);
    else
        pack_columns(pairing);
    for (size_t number = 0; number < task->plans; number++)
        for (int side = 0; side < 2; side++)
            memset(pairing->plans[number].sides[side].lowered, 0, task->batch.counts[side]);

    pairing->wanted = (1U << task->plans) - 1;
    for (int repairs = 0; pairing->wanted; repairs++) {
        sum_plans(pairing);
        SOT_TRY(sot_halt_status());
        pairing->wanted = 0;
        for (size_t number = 0; repairs < MOST_REPAIRS && number < task->plans; number++) {
            sot_batch_plan *plan = &pairing->plans[number];
            if (sot_batch_plan_repair(plan, task->batch.counts, pairing->entropy,
                                      scale_of(pairing, plan)))
                pairing->wanted |= 1U << number;
        }
    }
    for (size_t number = 0; number < task->plans; number++)
        sot_batch_plan_finish(&pairing->plans[number], task->batch.counts, pairing->entropy);
    return SOT_OK;
}
