#include "cli/start.h"

#include <sched.h>
#include <stdbool.h>
#include <stdlib.h>

__attribute__((weak, visibility("default"))) void omp_set_num_threads(int threads);

static cpu_set_t allowed;
static bool is_confined;

/* It runs before the constructors of all shared libraries, the sanitizers' among them. */
__attribute__((no_sanitize("address", "undefined"))) static void confine(void)
{
    static cpu_set_t one;
    const int present = sched_getcpu();
    if (present < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    CPU_SET((size_t)present, &one);
    is_confined = sched_setaffinity(0, sizeof one, &one) == 0;
}

__attribute__((used, section(".preinit_array"))) static void (*const at_start)(void) = confine;

void cli_regain_processors(void)
{
    if (!is_confined)
        return;
    sched_setaffinity(0, sizeof allowed, &allowed);
    if (omp_set_num_threads && !getenv("OMP_NUM_THREADS"))
        omp_set_num_threads(CPU_COUNT(&allowed));
}
