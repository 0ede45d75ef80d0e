/* Barycentres by the fixed point of Cuturi and Doucet (2014): each atom goes to the weighted mean
 * of the means of its cells. A few exact solves on small batches bring the atoms near. From there
 * on, one asgd a measure runs without a break, and its potential is carried along at each move.
 * A small set of points needs no asgd: it is solved exactly in each round. */
#include "lib/core/options.h"
#include "lib/core/tasks.h"
#include "lib/estimation/budget.h"
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/semidiscrete/barycenter/subproblem.h"

#include <stdio.h>
#include <string.h>

/* Of the way, in each approach. Whole steps find the shape, and one measure needs none; the rest
 * average out the batches. More of either leaves less for the potentials to follow. */
static const double APPROACHES[] = {1, 1, 1, 1, 0.5, 0.33};
enum {
    WHOLE_APPROACHES = 3,
    /* Larger batches place the atoms better, and are solved more slowly. */
    APPROACH_SAMPLES_AN_ATOM = 2,
    FEWEST_APPROACH_SAMPLES = 2048,
    /* In the last round. Few atoms meet the tolerance sooner, but so many samples cost nothing. */
    FEWEST_FINAL_SAMPLES = 1 << 16,
    /* Unless a tolerance is given. More bring the atoms nearer to a fixed point than it asks. */
    FEWEST_EXACT_ROUNDS = 8
};
/* The error should fall as fast as the samples grow. */
static const sot_stall_rule STALL = {.fall = 0.5, .growth = 16};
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
    sot_subproblem *subproblems;
    size_t count, numbers; /* atoms, and their coordinates */
    double *batch, *moves;
    sot_status *statuses; /* of each measure, from whichever thread solved for it */
    /* Saved. */
    double *points;
    double *first_points;    /* as the subproblems got them */
    double *measured_points; /* that the estimates are about */
    uint64_t approaches, leaps, rounds, steps;
    double samples, measured_samples, has_stalled;
    sot_progress progress;
    sot_report totals;
    double displacement, error;
} barycenter;

static size_t approach_samples(const barycenter *self)
{
    return sot_max_size(APPROACH_SAMPLES_AN_ATOM * self->count, FEWEST_APPROACH_SAMPLES);
}

static bool is_sampled(const barycenter *self, size_t measure)
{
    return !self->problem->measures || self->problem->measures[measure].rows.count == 0;
}

static bool is_exact(const barycenter *self)
{
    for (size_t k = 0; k < self->problem->shares_count; k++)
        if (is_sampled(self, k))
            return false;
    return true;
}

/* Until it has a trusted measurement at the present atoms. */
static bool wants_samples(const barycenter *self, size_t measure)
{
    return is_sampled(self, measure) &&
           sot_asgd_ops.standing(self->subproblems[measure].solver).error_bound == INFINITY;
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

static sot_status renew_subproblems(barycenter *self)
{
    for (size_t k = 0; k < self->problem->shares_count; k++)
        SOT_TRY(sot_subproblem_renew(&self->subproblems[k], self->moves));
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
    self->statuses = SOT_NEW(pool, sot_status, problem->shares_count);
    self->subproblems = SOT_NEW(pool, sot_subproblem, problem->shares_count);
    SOT_TRY(sot_pool_status(pool));
    self->options = *problem->options;
    self->options.epsilon = 0;
    sot_problem transport = *problem;
    transport.options = &self->options;
    transport.sides[SOT_TARGET].points = self->points;
    for (size_t k = 0; k < problem->shares_count; k++)
        SOT_TRY(sot_subproblem_init(&self->subproblems[k], pool, &transport));
    SOT_TRY(renew_subproblems(self));
    self->batch = SOT_NEW(pool, double, sot_product(largest_request(self), problem->dim));
    self->approaches = problem->shares_count == 1 ? WHOLE_APPROACHES : 0;
    self->error = INFINITY;
    return sot_pool_status(pool);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    return sot_create_pooled(sizeof(barycenter), set_up, problem, sot_destroy_pooled, solver);
}

static sot_batch_request request(const void *solver)
{
    const barycenter *self = solver;
    if (is_exact(self) ? self->steps == 0 : is_approaching(self))
        return (sot_batch_request){
            {approach_samples(self)}, .replicated = true, .is_lengthy = true};
    sot_batch_request all = {.is_lengthy = is_exact(self)};
    for (size_t k = 0; k < self->problem->shares_count; k++)
        if (wants_samples(self, k)) {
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
    const double *rows = batch->points[SOT_SOURCE];
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < dim; k++)
            points[i * dim + k] = rows[(first + i) * stride + measure * dim + k];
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
        const double *point = self->points + first;
        const double rounding = 1e-24 * (sot_dot(point, point, dim) + fabs(self->totals.value));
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

typedef struct exact_solves {
    const barycenter *self;
    const sot_batch *batch; /* for the measures that are sampled; NULL leaves them out */
} exact_solves;

static void solve_measure(void *data, size_t measure, int worker)
{
    (void)worker;
    const exact_solves *work = data;
    const barycenter *self = work->self;
    sot_subproblem *own = &self->subproblems[measure];
    sot_status *status = &self->statuses[measure];
    if (!is_sampled(self, measure)) {
        *status = sot_subproblem_solve(own, &self->problem->measures[measure].rows);
    } else if (work->batch) {
        const size_t count = work->batch->counts[SOT_SOURCE];
        SOT_SCOPED_POOL(pool);
        double *points = SOT_NEW(&pool, double, count * self->problem->dim);
        extract(self, work->batch, measure, 0, points ? count : 0, points);
        *status = points ? sot_subproblem_solve(own, &(sot_cloud){.count = count, .points = points})
                         : SOT_ERROR_MEMORY;
    }
}

static sot_status solve_exactly(const barycenter *self, const sot_batch *batch)
{
    const size_t measures = self->problem->shares_count;
    /* The simplex runs on one thread, so several measures share the threads better than one. */
    if (measures > 1)
        sot_run_tasks(self->problem->threads, measures, solve_measure,
                      &(exact_solves){self, batch});
    else
        solve_measure(&(exact_solves){self, batch}, 0, 0);
    for (size_t k = 0; k < measures; k++)
        if (self->statuses[k] != SOT_OK)
            return SOT_FAIL(self->statuses[k], "measure %zu: %s", k + 1,
                            self->statuses[k] == SOT_ERROR_MEMORY
                                ? "out of memory"
                                : "its costs are beyond double precision; rescale it");
    return SOT_OK;
}

static sot_status approach(barycenter *self, const sot_batch *batch)
{
    SOT_TRY(solve_exactly(self, batch));
    self->rounds = 0;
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

/* Of the atoms as they stand. */
static sot_status measure_round(barycenter *self)
{
    double variance = 0;
    double noise = 0; /* in the displacement */
    SOT_TRY(solve_exactly(self, NULL));
    sot_report *totals = memset(&self->totals, 0, sizeof *totals);
    self->measured_samples = INFINITY;
    for (size_t k = 0; k < self->problem->shares_count; k++) {
        const double share = self->problem->shares[k];
        sot_subproblem *own = &self->subproblems[k];
        if (is_sampled(self, k))
            SOT_TRY(sot_subproblem_end_round(own));
        totals->value += share * own->report.value;
        sot_budget_add(&totals->value_error, share, &own->report.value_error);
        totals->marginal_error += share * own->report.marginal_error;
        totals->marginal_error_stderr =
            hypot(totals->marginal_error_stderr, share * own->report.marginal_error_stderr);
        self->measured_samples = fmin(self->measured_samples, own->samples);
        variance += share * own->variance;
        noise += pow(share, 2) * own->variance * own->solver->atoms.cells / own->samples;
    }
    self->displacement = fmax(find_moves(self, variance) - noise / (variance + DBL_MIN), 0);
    const double error = fmax(self->displacement, totals->marginal_error);
    self->error = self->measured_samples >= FEWEST_FINAL_SAMPLES ? error : INFINITY;
    self->has_stalled =
        !is_exact(self) && sot_progress_note(&self->progress, STALL, self->error, self->samples);
    memcpy(self->measured_points, self->points, self->numbers * sizeof *self->points);
    return SOT_OK;
}

static sot_status end_round(barycenter *self)
{
    SOT_TRY(measure_round(self));
    /* On a line, potentials follow any move. */
    const bool may_leap = !is_exact(self) && self->problem->dim > 1 && self->leaps < MOST_LEAPS;
    const bool leaps =
        may_leap && self->rounds == self->leaps && self->displacement > FARTHEST_FOLLOWED;
    self->leaps += leaps;
    const double pace = fmin(FULL_MOVES / (double)++self->rounds, 1);
    const double length = leaps || is_exact(self) ? 1 : pace * MOVE;
    for (size_t i = 0; i < self->numbers; i++) {
        self->moves[i] *= length;
        self->points[i] += self->moves[i];
    }
    for (size_t k = 0; !leaps && k < self->problem->shares_count; k++) {
        double shortfall = 0;
        if (is_sampled(self, k))
            SOT_TRY(sot_subproblem_follow(&self->subproblems[k], self->moves, length, &shortfall));
        self->totals.value += self->problem->shares[k] * shortfall;
        self->totals.value_error.terms[SOT_BIAS_SHORTFALL] += self->problem->shares[k] * shortfall;
    }
    return leaps ? renew_subproblems(self) : SOT_OK;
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
    for (size_t k = 0; k < self->problem->shares_count; k++) {
        sot_problem *own = &self->subproblems[k].problem;
        own->correlation = self->problem->correlation;
        if (self->problem->measures)
            own->populations[SOT_SOURCE].far = self->problem->measures[k].far;
    }
    if (self->steps++ == 0)
        start_at_samples(self, batch);
    if (is_approaching(self) && !is_exact(self))
        return approach(self, batch);
    bool is_over = true;
    for (size_t k = 0; k < self->problem->shares_count; k++) {
        if (wants_samples(self, k))
            SOT_TRY(feed_subproblem(self, batch, all, k));
        is_over &= !wants_samples(self, k);
    }
    return is_over ? end_round(self) : SOT_OK;
}

static sot_standing standing(const void *solver)
{
    const barycenter *self = solver;
    const bool was_exact = self->measured_samples == INFINITY;
    return (sot_standing){.error_bound = self->error,
                          .stalled = self->has_stalled != 0,
                          .is_brief = was_exact && self->rounds < FEWEST_EXACT_ROUNDS,
                          .optimal = was_exact && self->error < DBL_EPSILON,
                          .measured_samples = self->measured_samples,
                          .measurement = (double)self->rounds,
                          .iterations = self->steps};
}

static sot_status report(void *solver, sot_report *made)
{
    const barycenter *self = solver;
    *made = self->totals;
    made->measured = self->rounds > 0;
    made->transport_cost = made->value;
    made->cost_error = made->value_error;
    if (made->measured)
        sot_report_figure(made, "displacement", self->displacement);
    else
        made->advice = "stopped before the first measurement, so the points are rough; go on with "
                       "a larger budget";
    if (self->has_stalled != 0)
        made->advice = "the error has stopped falling, as it does where samples repeat and there "
                       "are few for each point: use ⟦jitter⟧, or fewer points";
    return SOT_OK;
}

static void describe(void *solver, const sot_state_visitor *visitor)
{
    barycenter *self = solver;
    double *terms = self->totals.value_error.terms;
    sot_state_array(visitor, "points", SOT_FIELD_FLOAT64, self->points, self->numbers);
    sot_state_array(visitor, "first_points", SOT_FIELD_FLOAT64, self->first_points, self->numbers);
    sot_state_array(visitor, "measured_points", SOT_FIELD_FLOAT64, self->measured_points,
                    self->numbers);
    sot_state_count(visitor, "approaches", &self->approaches);
    sot_state_count(visitor, "leaps", &self->leaps);
    sot_state_count(visitor, "rounds", &self->rounds);
    sot_state_count(visitor, "steps", &self->steps);
    SOT_STATE_MEMBER(visitor, self, samples);
    sot_state_optional(visitor, "measured_samples", &self->measured_samples, 1, 0);
    sot_state_optional(visitor, "has_stalled", &self->has_stalled, 1, 0);
    sot_state_real(visitor, "best_error", &self->progress.best_error);
    sot_state_real(visitor, "best_samples", &self->progress.best_work);
    SOT_STATE_MEMBER(visitor, &self->totals, value);
    sot_state_real(visitor, "value_stderr", terms);
    sot_state_optional(visitor, "other_terms", terms + 1, SOT_ERROR_TERMS - 1, 0);
    SOT_STATE_MEMBER(visitor, &self->totals, marginal_error);
    SOT_STATE_MEMBER(visitor, &self->totals, marginal_error_stderr);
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
    for (size_t k = 0; !is_approaching(self) && k < self->problem->shares_count; k++) {
        sot_cloud *atoms = &self->subproblems[k].problem.sides[SOT_TARGET];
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
    .destroy = sot_destroy_pooled,
    .largest_request = largest_request,
    .request = request,
    .step = step,
    .standing = standing,
    .report = report,
    .describe = describe,
    .restored = restored,
    .points = give_points,
};
