/* Barycentres by the fixed point of Cuturi and Doucet (2014): each atom goes to the weighted mean
 * of the means of its cells. A few exact solves on small batches bring the atoms near. From there
 * on, one asgd a measure runs without a break, and its potential is carried along at each move. */
#include "lib/core/options.h"
#include "lib/core/tasks.h"
#include "lib/estimation/budget.h"
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/semidiscrete/barycenter/subproblem.h"
#include "lib/solvers/semidiscrete/sampled_problem.h"

#include <stdio.h>
#include <string.h>

/* The share of the way that each approach goes. Whole steps find the shape, and one measure needs
 * none; the rest average out the batches. More of either leaves less for the potentials to follow.
 */
static const double APPROACHES[] = {1, 1, 1, 1, 0.5, 0.33};
enum {
    WHOLE_APPROACHES = 3,
    /* Larger batches place the atoms better, and are solved more slowly. */
    APPROACH_SAMPLES_AN_ATOM = 2,
    FEWEST_APPROACH_SAMPLES = 2048,
    /* In the last round. Few atoms meet the tolerance sooner, but so many samples cost nothing. */
    FEWEST_FINAL_SAMPLES = 1 << 16,
    /* Times the samples at which the error last halved. It should fall as fast as they grow. */
    PATIENCE = 16
};
/* Of the way. Longer moves descend faster, and throw the potentials further off. */
static const double MOVE = 0.5;
/* Later moves shorten. Atoms and potentials would otherwise chase each other across thin parts of a
 * measure without end; but an earlier start ends the descent sooner. */
static const double FULL_MOVES = 12;
/* The displacement that potentials can follow. While the first ones are larger, the atoms leap all
 * the way and the potentials are cooled afresh, which costs as much as dozens of rounds. */
static const double FARTHEST_FOLLOWED = 0.15;
enum { MOST_LEAPS = 3 };

typedef struct barycenter {
    sot_pool pool;
    const sot_problem *problem;
    sot_options options;
    sot_problem transport; /* from any one measure to `points` */
    sot_subproblem *subproblems;
    size_t count, numbers; /* atoms, and their coordinates */
    double *batch, *moves, *lifts;
    sot_status *statuses; /* of each measure, from whichever thread solved for it */
    /* Saved. */
    double *points;
    double *first_points;    /* as the subproblems got them */
    double *measured_points; /* that the estimates are about */
    uint64_t approaches, leaps, rounds, steps;
    double samples, best_error, best_samples;
    double value, value_stderr, marginal_error, marginal_error_stderr, displacement, error;
} barycenter;

static void destroy(void *solver)
{
    barycenter *self = solver;
    for (size_t k = 0; self->subproblems && k < self->problem->shares_count; k++)
        sot_subproblem_free(&self->subproblems[k]);
    sot_pool_free(&self->pool);
}

static size_t approach_samples(const barycenter *self)
{
    return sot_max_size(APPROACH_SAMPLES_AN_ATOM * self->count, FEWEST_APPROACH_SAMPLES);
}

static bool is_round_over(const barycenter *self)
{
    bool is_over = true;
    for (size_t k = 0; k < self->problem->shares_count; k++)
        is_over &= sot_subproblem_is_done(&self->subproblems[k]);
    return is_over;
}

static bool is_approaching(const barycenter *self)
{
    return self->approaches < SOT_COUNT_OF(APPROACHES);
}

static size_t largest_request(const void *solver)
{
    const barycenter *self = solver;
    return sot_max_size(approach_samples(self),
                        sot_asgd_ops.largest_request(self->subproblems->solver));
}

/* A solver is sized for atoms that all differ, so that one size fits wherever they come to lie. */
static sot_status renew_subproblems(barycenter *self)
{
    sot_cloud *atoms = &self->transport.sides[SOT_TARGET];
    for (size_t i = 0; i < self->numbers; i++)
        self->moves[i] = (double)i;
    for (size_t k = 0; k < self->problem->shares_count; k++) {
        atoms->points = self->moves;
        SOT_TRY(sot_subproblem_renew(&self->subproblems[k]));
        atoms->points = self->points;
        SOT_TRY(sot_asgd_replace_atoms(self->subproblems[k].solver));
    }
    memcpy(self->first_points, self->points, self->numbers * sizeof *self->points);
    return SOT_OK;
}

static sot_status set_up(void *solver, const void *spec)
{
    barycenter *self = solver;
    const sot_problem *problem = self->problem = spec;
    if (problem->cost.kind != SOT_COST_SQEUCLIDEAN)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a barycentre takes no ⟦cost⟧ but sqeuclidean");
    sot_pool *pool = &self->pool;
    self->count = problem->sides[SOT_TARGET].count;
    self->numbers = self->count * problem->dim;
    double **arrays[] = {&self->points, &self->first_points, &self->measured_points, &self->moves};
    for (size_t i = 0; i < SOT_COUNT_OF(arrays); i++)
        *arrays[i] = SOT_NEW(pool, double, self->numbers);
    self->lifts = SOT_NEW(pool, double, self->count);
    self->statuses = SOT_NEW(pool, sot_status, problem->shares_count);
    self->subproblems = SOT_NEW(pool, sot_subproblem, problem->shares_count);
    SOT_TRY(sot_pool_status(pool));
    self->options = *problem->options;
    self->options.epsilon = 0;
    self->transport = *problem;
    self->transport.options = &self->options;
    self->transport.sides[SOT_TARGET].points = self->points;
    for (size_t k = 0; k < problem->shares_count; k++)
        SOT_TRY(sot_subproblem_init(&self->subproblems[k], pool, &self->transport));
    SOT_TRY(renew_subproblems(self));
    self->batch = SOT_NEW(pool, double, sot_product(largest_request(self), problem->dim));
    self->approaches = problem->shares_count == 1 ? WHOLE_APPROACHES : 0;
    self->error = self->best_error = INFINITY;
    return sot_pool_status(pool);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    return sot_create_pooled(sizeof(barycenter), set_up, problem, destroy, solver);
}

static sot_batch_request request(const void *solver)
{
    const barycenter *self = solver;
    if (is_approaching(self))
        return (sot_batch_request){
            .counts = {approach_samples(self)}, .replicated = true, .is_lengthy = true};
    sot_batch_request all = {0};
    for (size_t k = 0; k < self->problem->shares_count; k++)
        if (!sot_subproblem_is_done(&self->subproblems[k])) {
            const sot_batch_request own = sot_asgd_ops.request(self->subproblems[k].solver);
            all.counts[SOT_SOURCE] = sot_max_size(all.counts[SOT_SOURCE], own.counts[SOT_SOURCE]);
            all.replicated |= own.replicated;
            all.is_lengthy |= own.is_lengthy;
        }
    return all;
}

/* One measure's points of some rows of a batch. */
static void extract(const barycenter *self, const sot_batch *batch, size_t measure, size_t first,
                    size_t count, double *points)
{
    const size_t dim = self->problem->dim;
    const size_t stride = dim * self->problem->shares_count;
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < dim; k++)
            points[i * dim + k] =
                batch->points[SOT_SOURCE][(first + i) * stride + measure * dim + k];
}

/* To the weighted means of the cells' means. Returns their mean square over the cells' variance. No
 * atom counts for more than 1: one whose cell straddles a gap never quite comes to rest. */
static double find_moves(const barycenter *self, double variance)
{
    const size_t dim = self->problem->dim;
    memset(self->moves, 0, self->numbers * sizeof *self->moves);
    for (size_t k = 0; k < self->problem->shares_count; k++)
        for (size_t i = 0; i < self->numbers; i++)
            self->moves[i] +=
                self->problem->shares[k] * (self->subproblems[k].means[i] - self->points[i]);
    double sum = 0;
    for (size_t first = 0; first < self->numbers; first += dim) {
        /* Cells of one point each have no variance, but their means are rounded. */
        const double rounding =
            1e-24 * (sot_dot(self->points + first, self->points + first, dim) + fabs(self->value));
        const double square = sot_dot(self->moves + first, self->moves + first, dim);
        sum += fmin(square / (variance + rounding + DBL_MIN), 1);
    }
    return sum / (double)self->count;
}

static void start_at_samples(barycenter *self, const sot_batch *batch)
{
    const double *shares = self->problem->shares;
    const size_t dim = self->problem->dim;
    const size_t count = batch->counts[SOT_SOURCE];
    size_t heaviest = 0;
    for (size_t k = 1; k < self->problem->shares_count; k++)
        heaviest = shares[k] > shares[heaviest] ? k : heaviest;
    for (size_t j = 0; j < self->count; j++)
        extract(self, batch, heaviest, j * count / self->count, 1, self->points + j * dim);
}

typedef struct approaching {
    const barycenter *self;
    const sot_batch *batch;
    sot_status *statuses;
} approaching;

static void solve_exactly(void *data, size_t measure, int worker)
{
    (void)worker;
    const approaching *work = data;
    const barycenter *self = work->self;
    const sot_cloud *atoms = &self->transport.sides[SOT_TARGET];
    const size_t count = work->batch->counts[SOT_SOURCE];
    sot_pool pool = {0};
    double *points = SOT_NEW(&pool, double, count * self->problem->dim);
    sot_sampled_answer answer = {.means = self->subproblems[measure].means};
    sot_status status = sot_pool_status(&pool);
    if (status == SOT_OK) {
        extract(self, work->batch, measure, 0, count, points);
        status = sot_solve_sampled(&self->transport, &(sot_cloud){.count = count, .points = points},
                                   atoms, atoms->weights, 0, &answer);
    }
    work->statuses[measure] = status == SOT_OK && !answer.solved ? SOT_ERROR_NUMERIC : status;
    sot_pool_free(&pool);
}

static sot_status approach(barycenter *self, const sot_batch *batch)
{
    const size_t measures = self->problem->shares_count;
    if (self->steps == 1)
        start_at_samples(self, batch);
    /* The simplex runs on one thread, so several measures share the threads better than one does.
     */
    approaching work = {self, batch, self->statuses};
    if (measures > 1)
        sot_run_tasks(self->problem->threads, measures, solve_exactly, &work);
    else
        solve_exactly(&work, 0, 0);
    for (size_t k = 0; k < measures; k++)
        if (self->statuses[k] != SOT_OK)
            return SOT_FAIL(self->statuses[k], "measure %zu: %s", k + 1,
                            self->statuses[k] == SOT_ERROR_MEMORY
                                ? "out of memory"
                                : "its costs are beyond double precision; rescale it");
    const double length = APPROACHES[self->approaches++];
    for (size_t i = 0; i < self->numbers; i++) {
        /* The weighted mean alone, so that atoms whose cells agree come to be equal. */
        double mean = 0;
        for (size_t k = 0; k < self->problem->shares_count; k++)
            mean += self->problem->shares[k] * self->subproblems[k].means[i];
        self->points[i] = mean + (1 - length) * (self->points[i] - mean);
        self->measured_points[i] = self->points[i];
    }
    return is_approaching(self) ? SOT_OK : renew_subproblems(self);
}

/* Each potential changes as its atom's cost does at the mean of its cell, which keeps the cell in
 * place. A common shift keeps them all in place if its part is taken at one point for all. */
static sot_status move(barycenter *self)
{
    const size_t dim = self->problem->dim;
    double *shift = self->batch;
    sot_cloud_centre(&(sot_cloud){.count = self->count, .points = self->moves}, dim, shift);
    for (size_t k = 0; k < self->problem->shares_count; k++) {
        const double *means = self->subproblems[k].means;
        memset(self->lifts, 0, self->count * sizeof *self->lifts);
        for (size_t i = 0; i < self->numbers; i++)
            self->lifts[i / dim] +=
                self->moves[i] * (2 * (self->points[i] - means[i]) - self->moves[i]) +
                2 * shift[i % dim] * (means[i] - means[i % dim]);
        SOT_TRY(sot_asgd_move_atoms(self->subproblems[k].solver, self->lifts));
    }
    return SOT_OK;
}

static sot_status end_round(barycenter *self)
{
    sot_subproblem_summary all = {.samples = INFINITY};
    double noise = 0;
    self->value = self->value_stderr = self->marginal_error = self->marginal_error_stderr = 0;
    for (size_t k = 0; k < self->problem->shares_count; k++) {
        const double share = self->problem->shares[k];
        const sot_asgd *solver = self->subproblems[k].solver;
        sot_report report = {0};
        SOT_TRY(sot_asgd_report(self->subproblems[k].solver, &report));
        self->value += share * report.value;
        self->marginal_error += share * report.marginal_error;
        self->marginal_error_stderr =
            hypot(self->marginal_error_stderr, share * report.marginal_error_stderr);
        const sot_subproblem_summary own = sot_subproblem_end_round(&self->subproblems[k]);
        /* The truth lies between the potential's value and the cost of the cells. */
        const double bar =
            fmax(sot_budget_stderr(&report.value_error), (own.cost - own.bias - report.value) / 2);
        self->value_stderr = hypot(self->value_stderr, share * hypot(bar, own.bias));
        all.samples = fmin(all.samples, own.samples);
        all.variance += share * own.variance;
        all.error += share * own.error;
        noise += share * share * own.variance * solver->atoms.cells / own.samples;
    }
    self->displacement = find_moves(self, all.variance);
    const double pace = fmin(FULL_MOVES / (double)(self->rounds + 1), 1);
    const double error = fmax(pace * pace * self->displacement, all.error);
    self->error = all.samples >= FEWEST_FINAL_SAMPLES ? error : INFINITY;
    if (!(self->error > self->best_error / 2)) {
        self->best_error = self->error;
        self->best_samples = self->samples;
    }
    self->rounds++;
    memcpy(self->measured_points, self->points, self->numbers * sizeof *self->points);
    const bool leaps = self->rounds == self->leaps + 1 && self->leaps < MOST_LEAPS &&
                       self->displacement - noise / (all.variance + DBL_MIN) > FARTHEST_FOLLOWED;
    self->leaps += leaps;
    for (size_t i = 0; i < self->numbers; i++) {
        self->moves[i] *= leaps ? 1 : pace * MOVE;
        self->points[i] += self->moves[i];
    }
    return leaps ? renew_subproblems(self) : move(self);
}

/* The rows that a subproblem takes of this rank's batch, which was asked for as `all`. */
static sot_status feed_subproblem(barycenter *self, const sot_batch *batch, sot_batch_request all,
                                  size_t measure)
{
    const sot_team *team = self->options.team;
    const sot_batch_request own = sot_asgd_ops.request(self->subproblems[measure].solver);
    const size_t wanted = own.counts[SOT_SOURCE];
    const size_t held = batch->counts[SOT_SOURCE];
    size_t first = 0;
    size_t count = all.replicated
                       ? sot_min_size(wanted, held)
                       : sot_ceil_div(held * wanted, sot_max_size(all.counts[SOT_SOURCE], 1));
    if (team && all.replicated && !own.replicated) {
        first = count * (size_t)team->rank / (size_t)team->ranks;
        count = count * (size_t)(team->rank + 1) / (size_t)team->ranks - first;
    }
    extract(self, batch, measure, first, count, self->batch);
    return sot_subproblem_step(&self->subproblems[measure], self->batch, count);
}

static sot_status step(void *solver, const sot_batch *batch)
{
    barycenter *self = solver;
    const sot_batch_request all = request(self);
    self->samples += (double)all.counts[SOT_SOURCE];
    self->transport.correlation = self->problem->correlation;
    self->steps++;
    if (is_approaching(self))
        return approach(self, batch);
    for (size_t k = 0; k < self->problem->shares_count; k++)
        if (!sot_subproblem_is_done(&self->subproblems[k]))
            SOT_TRY(feed_subproblem(self, batch, all, k));
    return is_round_over(self) ? end_round(self) : SOT_OK;
}

static sot_standing standing(const void *solver)
{
    const barycenter *self = solver;
    return (sot_standing){.error_bound = self->error,
                          .stalled = self->best_error < INFINITY &&
                                     self->samples > PATIENCE * self->best_samples,
                          .measured_samples = self->samples * 0.07,
                          .measurement = (double)self->rounds,
                          .iterations = self->steps};
}

static sot_status report(void *solver, sot_report *made)
{
    const barycenter *self = solver;
    *made = (sot_report){.measured = self->rounds > 0,
                         .value = self->value,
                         .value_error = {{self->value_stderr}},
                         .transport_cost = self->value,
                         .cost_error = {{self->value_stderr}},
                         .marginal_error = self->marginal_error,
                         .marginal_error_stderr = self->marginal_error_stderr};
    if (made->measured)
        sot_report_figure(made, "displacement", self->displacement);
    else
        made->advice =
            "stopped before the first measurement, so the points are rough; go on with a "
            "larger budget";
    if (standing(self).stalled)
        made->advice =
            "the error has stopped falling, as it does where samples repeat and there are "
            "few for each point: use ⟦jitter⟧, or fewer points";
    return SOT_OK;
}

static void describe(void *solver, const sot_state_visitor *visitor)
{
    barycenter *self = solver;
    sot_state_array(visitor, "points", SOT_FIELD_FLOAT64, self->points, self->numbers);
    sot_state_array(visitor, "first_points", SOT_FIELD_FLOAT64, self->first_points, self->numbers);
    sot_state_array(visitor, "measured_points", SOT_FIELD_FLOAT64, self->measured_points,
                    self->numbers);
    sot_state_count(visitor, "approaches", &self->approaches);
    sot_state_count(visitor, "leaps", &self->leaps);
    sot_state_count(visitor, "rounds", &self->rounds);
    sot_state_count(visitor, "steps", &self->steps);
    SOT_STATE_MEMBER(visitor, self, samples);
    SOT_STATE_MEMBER(visitor, self, best_error);
    SOT_STATE_MEMBER(visitor, self, best_samples);
    SOT_STATE_MEMBER(visitor, self, value);
    SOT_STATE_MEMBER(visitor, self, value_stderr);
    SOT_STATE_MEMBER(visitor, self, marginal_error);
    SOT_STATE_MEMBER(visitor, self, marginal_error_stderr);
    SOT_STATE_MEMBER(visitor, self, displacement);
    SOT_STATE_MEMBER(visitor, self, error);
    for (size_t k = 0; k < self->problem->shares_count; k++) {
        char name[32];
        snprintf(name, sizeof name, "%zu", k);
        sot_subproblem_describe(&self->subproblems[k], SOT_STATE_GROUP(visitor, name));
    }
}

/* The subproblems merge and sort their atoms as they first got them. */
static sot_status restored(void *solver)
{
    barycenter *self = solver;
    sot_cloud *atoms = &self->transport.sides[SOT_TARGET];
    for (size_t k = 0; !is_approaching(self) && k < self->problem->shares_count; k++) {
        sot_asgd *own = self->subproblems[k].solver;
        atoms->points = self->first_points;
        SOT_TRY(sot_asgd_replace_atoms(own));
        SOT_TRY(sot_asgd_ops.restored(own));
        atoms->points = self->points;
        if (own->stepper.cooling.phase != SOT_PHASE_UNSTARTED)
            SOT_TRY(sot_asgd_move_atoms(own, NULL));
    }
    return SOT_OK;
}

static void give_points(const void *solver, double *points)
{
    const barycenter *self = solver;
    memcpy(points, self->measured_points, self->numbers * sizeof *points);
}

const sot_solver_ops sot_barycenter_ops = {
    .name = "barycenter",
    .method = SOT_METHOD_BARYCENTER,
    .epsilons = SOT_EPSILON_ZERO,
    .family = SOT_FAMILY_SEMIDISCRETE,
    .options = "atoms jitter precision max-samples team",
    .regs = 1U << SOT_REG_ENTROPY,
    .default_tol = 0.003,
    .create = create,
    .destroy = destroy,
    .largest_request = largest_request,
    .request = request,
    .step = step,
    .standing = standing,
    .report = report,
    .describe = describe,
    .restored = restored,
    .points = give_points,
};
