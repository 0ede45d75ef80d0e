/* An rff run with neither a tolerance nor a budget gives up at 2^24 samples. Drawing that many is
 * slow, so the solver's count of them is set as a checkpoint would set it. */
#include "lib/solvers/methods.h"
#include "tests/support/tap.h"

#include <string.h>

enum { LIMIT = 1 << 24, MOST_POINTS = 4096 };

static void set_samples_seen(void *samples, const sot_field *field)
{
    if (strcmp(field->name, "reservoir/seen") == 0)
        memcpy(field->data, samples, sizeof(uint64_t));
}

/* After the pilot alone, the error is on neither side of the tolerance. */
static bool gives_up(const sot_options *options, uint64_t samples)
{
    static double points[2][MOST_POINTS];
    const sot_solver_ops *rff = sot_method_find(SOT_METHOD_RFF);
    void *solver = NULL;
    tap_require(rff->create(&(sot_problem){.dim = 1, .options = options, .threads = 1}, &solver));
    const size_t count = rff->request(solver).counts[SOT_SOURCE];
    sot_rng rng;
    sot_rng_seed(&rng, 1, 0);
    for (int side = 0; side < 2; side++)
        sot_rng_normals(&rng, count, points[side]);
    tap_require(rff->step(solver, &(sot_batch){{points[0], points[1]}, {count, count}}));
    rff->describe(solver, &(sot_state_visitor){set_samples_seen, &samples});

    const bool stalled = rff->standing(solver).stalled;
    sot_report report = {0};
    tap_require(rff->report(solver, &report));
    if (stalled)
        tap_check(report.advice && strstr(report.advice, "resume with --tol or a budget"),
                  "the advice says how to go on");
    rff->destroy(solver);
    return stalled;
}

int main(void)
{
    sot_options options;
    sot_options_init(&options);
    tap_check(!gives_up(&options, LIMIT - 1), "an open-ended run goes on below the limit");
    tap_check(gives_up(&options, LIMIT), "and stalls at it");

    static const char *const ends[][2] = {
        {"tol", "1e-9"}, {"max-samples", "1e9"}, {"max-iterations", "1e9"}, {"max-seconds", "1e9"}};
    for (size_t i = 0; i < sizeof ends / sizeof *ends; i++) {
        sot_options_init(&options);
        tap_require(sot_options_set(&options, ends[i][0], ends[i][1]));
        tap_check(!gives_up(&options, LIMIT), "a run with --%s goes on", ends[i][0]);
    }
    return tap_finish();
}
