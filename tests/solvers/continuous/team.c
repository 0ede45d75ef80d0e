/* rff over a team, played by threads: every member must hold the same state. */
#include "lib/core/memory.h"
#include "lib/core/random.h"
#include "lib/estimation/budget.h"
#include "lib/solvers/methods.h"
#include "tests/support/tap.h"

#include <pthread.h>
#include <string.h>

enum { RANKS = 3, STEPS = 150, MOST_POINTS = 4096 };

static pthread_barrier_t barrier;
static const double *offers[RANKS];

typedef struct member {
    sot_team team;
    uint64_t fingerprint;
    sot_report report;
    double mapped;
} member;

static int add_up(void *data, sot_combine how, double *values, size_t count)
{
    const member *self = data;
    sot_pool pool = {0};
    offers[self->team.rank] = sot_pool_copy(&pool, values, count, sizeof *values);
    tap_require(sot_pool_status(&pool));
    pthread_barrier_wait(&barrier);
    memset(values, 0, count * sizeof *values);
    for (int rank = 0; rank < RANKS; rank++)
        for (size_t n = 0; n < count; n++)
            values[n] += offers[rank][n];
    pthread_barrier_wait(&barrier);
    sot_pool_free(&pool);
    return how != SOT_COMBINE_SUM;
}

static void add_to_fingerprint(void *data, const sot_field *field)
{
    uint64_t *fingerprint = data;
    const size_t bytes =
        (field->used ? *field->used : field->count) * (field->type == SOT_FIELD_FLOAT32 ? 4 : 8);
    for (size_t n = 0; n < bytes; n++)
        *fingerprint = sot_mix_bits(*fingerprint + ((const unsigned char *)field->data)[n]);
}

/* N(0, 1) to N(1, 1/4). Towards the end one member's stream runs short, and then dry. */
static void take_step(void *solver, uint64_t step, int rank)
{
    const sot_batch_request request = sot_method_find(SOT_METHOD_RFF)->request(solver);
    size_t count = request.replicated ? request.counts[0] : request.counts[0] / RANKS;
    if (rank == 1 && step >= STEPS - 5)
        count = step == STEPS - 5 ? 37 : 0;
    double points[2][MOST_POINTS];
    sot_rng rng =
        sot_rng_for_block(0, SOT_PURPOSE_SOURCE, step, request.replicated ? 0 : (uint64_t)rank);
    for (int side = 0; side < 2; side++)
        sot_rng_normals(&rng, count, points[side]);
    for (size_t i = 0; i < count; i++)
        points[SOT_TARGET][i] = 1 + points[SOT_TARGET][i] / 2;
    tap_require(sot_method_find(SOT_METHOD_RFF)
                    ->step(solver, &(sot_batch){{points[0], points[1]}, {count, count}}));
}

static void *play(void *data)
{
    member *self = data;
    sot_options options;
    sot_options_init(&options);
    options.epsilon = 0.5;
    options.debias = true;
    options.team = &self->team;
    void *solver = NULL;
    sot_problem problem = {.dim = 1, .options = &options, .threads = 1};
    tap_require(sot_tuning_from(NULL, &problem.tuning));
    tap_require(sot_method_find(SOT_METHOD_RFF)->create(&problem, &solver));
    for (uint64_t step = 0; step < STEPS; step++)
        take_step(solver, step, self->team.rank);
    sot_method_find(SOT_METHOD_RFF)
        ->describe(solver, &(sot_state_visitor){add_to_fingerprint, &self->fingerprint});
    tap_require(sot_method_find(SOT_METHOD_RFF)->report(solver, &self->report));
    tap_require(
        sot_method_find(SOT_METHOD_RFF)
            ->map(solver,
                  &(sot_map_request){.points = &(double){1}, .count = 1, .mapped = &self->mapped}));
    sot_method_find(SOT_METHOD_RFF)->destroy(solver);
    return NULL;
}

int main(void)
{
    static member members[RANKS];
    pthread_t threads[RANKS];
    pthread_barrier_init(&barrier, NULL, RANKS);
    for (int rank = 0; rank < RANKS; rank++) {
        members[rank].team =
            (sot_team){sizeof(sot_team), rank, RANKS, &members[rank], add_up, NULL, 0};
        if (pthread_create(&threads[rank], NULL, play, &members[rank]) != 0)
            return EXIT_FAILURE;
    }
    for (int rank = 0; rank < RANKS; rank++)
        pthread_join(threads[rank], NULL);
    for (int rank = 1; rank < RANKS; rank++)
        tap_check(members[rank].fingerprint == members[0].fingerprint,
                  "member %d holds the same state as the first", rank);
    const sot_report *report = &members[0].report;
    TAP_NEAR(report->value, 1.7043770, 4 * sot_budget_stderr(&report->value_error),
             "the team finds the known value");
    TAP_NEAR(members[0].mapped, 1 + (2.25 - 1.4692236) / 2, 0.015, "and the known map");
    return tap_finish();
}
