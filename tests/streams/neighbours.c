/* A job beside others: a host's thread that plans FFTs, and ranks that share a machine's memory. */
#include "formats/memory_limit.h"
#include "tests/streams/fixture.h"

#include <fftw3.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_bool is_over;

static void *plan_transforms(void *count)
{
    enum { LONGEST = 400 };
    static fftwf_complex numbers[LONGEST];
    for (int *planned = count; !is_over; ++*planned) {
        const int length = 1 + *planned % LONGEST;
        fftwf_destroy_plan(
            fftwf_plan_dft_1d(length, numbers, numbers, FFTW_FORWARD, FFTW_ESTIMATE));
    }
    return NULL;
}

static outcome solve_by_transforms(void)
{
    sot_options options = options_for(2, NULL);
    options.feature_map = SOT_FEATURE_MAP_GRID;
    return run_and_finish(open_job(named("normal:1"), named("uniform:1"), options));
}

static void test_planning_beside_the_host(void)
{
    enum { JOBS = 60 };
    const outcome alone = solve_by_transforms();
    pthread_t host;
    int planned = 0;
    bool agree = pthread_create(&host, NULL, plan_transforms, &planned) == 0;
    for (int job = 0; job < JOBS; job++)
        agree &= same(solve_by_transforms(), alone);
    is_over = true;
    pthread_join(host, NULL);
    tap_check(agree && planned > 0, "jobs are unharmed while the host plans transforms");
}

static void test_sharing_memory(void)
{
    sot_read_options options;
    sot_read_options_init(&options);
    const uint64_t whole = sot_memory_limit(&options);
    options.local_ranks = 4;
    tap_check(sot_memory_limit(&options) <= whole / 3, "ranks of one machine divide its memory");
    options.memory_limit = whole;
    tap_check(sot_memory_limit(&options) == whole, "a limit that is given is each rank's own");
}

int main(void)
{
    test_planning_beside_the_host();
    test_sharing_memory();
    return tap_finish();
}
