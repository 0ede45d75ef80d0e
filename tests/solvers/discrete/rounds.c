/* The exact method, cut short between any two pivots and rebuilt from its saved state alone. */
#include "lib/solvers/discrete/exact/rounds.h"
#include "tests/support/tap.h"

#include <string.h>

enum { ROWS = 230, COLUMNS = 170, NODES = ROWS + COLUMNS, DIM = 2, MOST_FIELDS = 32 };

typedef struct run {
    sot_pool pool;
    sot_pairs pairs;
    sot_rounds rounds;
    sot_field fields[MOST_FIELDS];
    size_t fields_count;
} run;

static void list_field(void *data, const sot_field *field)
{
    run *self = data;
    self->fields[self->fields_count++] = *field;
}

static size_t bytes_of(const sot_field *field)
{
    return field->count * (field->type == SOT_FIELD_INT32 ? 4 : 8);
}

static void open_run(run *self, const sot_problem *problem)
{
    memset(self, 0, sizeof *self);
    tap_require(
        sot_pairs_open(&self->pairs, problem, &(sot_pairs_spec){.bare = true}, &self->pool));
    tap_require(sot_rounds_open(&self->rounds, &self->pairs, &self->pool));
    sot_rounds_describe(&self->rounds, &(sot_state_visitor){list_field, self});
}

static void close_run(run *self)
{
    sot_pool_free(&self->pool);
}

/* Returns whichever of the two runs holds the end. */
static run *solve_in_pieces(run runs[2], const sot_problem *problem, size_t *pieces)
{
    enum { WORK = 2000 };
    run *now = runs;
    open_run(now, problem);
    for (; now->rounds.phase != SOT_ROUND_OPTIMAL; ++*pieces) {
        tap_require(sot_rounds_step(&now->rounds, WORK));
        run *next = &runs[now == runs];
        open_run(next, problem);
        for (size_t i = 0; i < now->fields_count; i++)
            memcpy(next->fields[i].data, now->fields[i].data, bytes_of(&now->fields[i]));
        tap_require(sot_rounds_restored(&next->rounds));
        close_run(now);
        now = next;
    }
    return now;
}

int main(void)
{
    double points[NODES * DIM];
    double weights[NODES];
    sot_rng rng;
    sot_rng_seed(&rng, 1, 0);
    sot_rng_normals(&rng, NODES * DIM, points);
    for (size_t node = 0; node < NODES; node++)
        weights[node] = 1.0 / (node < ROWS ? ROWS : COLUMNS);
    sot_options options;
    sot_options_init(&options);
    const sot_problem problem = {
        .dim = DIM,
        .sides = {{ROWS, points, weights, 1, 0, ROWS},
                  {COLUMNS, points + ROWS * DIM, weights + ROWS, 1, 0, COLUMNS}},
        .options = &options,
        .threads = 1};

    run whole;
    open_run(&whole, &problem);
    while (whole.rounds.phase != SOT_ROUND_OPTIMAL)
        tap_require(sot_rounds_step(&whole.rounds, SIZE_MAX));
    run runs[2];
    size_t pieces = 0;
    run *cut = solve_in_pieces(runs, &problem, &pieces);
    tap_check(pieces > 4 * whole.rounds.count, "rounds are cut into several pieces");
    for (size_t i = 0; i < whole.fields_count; i++)
        tap_check(memcmp(whole.fields[i].data, cut->fields[i].data, bytes_of(&cut->fields[i])) == 0,
                  "%s ends the same", whole.fields[i].name);

    int32_t *parents = cut->rounds.restricted.simplex.parents;
    parents[0] = ROWS;
    parents[ROWS] = 0;
    tap_check(sot_rounds_restored(&cut->rounds) == SOT_ERROR_DAMAGED, "a cycle is refused");
    close_run(cut);
    close_run(&whole);
    return tap_finish();
}
