#include "cli/team.h"

#include <dlfcn.h>
#include <libgen.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MPI_LIBRARY "libstreamot-mpi.so.1"
#ifndef SOT_LIBDIR
#define SOT_LIBDIR "/usr/local/lib"
#endif

static sot_team *joined;
static void (*finish)(sot_team *team);

static long number_in(const char *variable)
{
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : 0;
}

/* How many processes a launcher of MPI says that it has started, or 0. */
static long mpi_launch_size(void)
{
    const long open_mpi = number_in("OMPI_COMM_WORLD_SIZE"), pmi = number_in("PMI_SIZE");
    return open_mpi              ? open_mpi
           : pmi                 ? pmi
           : getenv("PMIX_RANK") ? number_in("SLURM_STEP_NUM_TASKS")
                                 : 0;
}

#define SEPARATE_JOBS "STREAMOT_MPI=0 makes each process a job of its own"

/* Looks in the build folder, then where it was installed, then on the system's path. Open MPI's
 * own plug-ins need its symbols to be global. */
static void *load_library(void)
{
    char program[PATH_MAX];
    char built[PATH_MAX + sizeof MPI_LIBRARY + sizeof "/.libs/"] = MPI_LIBRARY;
    if (realpath("/proc/self/exe", program))
        snprintf(built, sizeof built, "%s/.libs/" MPI_LIBRARY, dirname(program));
    const char *const paths[] = {built, SOT_LIBDIR "/" MPI_LIBRARY, MPI_LIBRARY};
    void *library = NULL;
    for (size_t i = 0; i < CLI_COUNT_OF(paths) && !library; i++)
        library = dlopen(paths[i], RTLD_NOW | RTLD_GLOBAL);
    return library;
}

cli_exit cli_join_team(sot_options *options)
{
    const char *wish = getenv("STREAMOT_MPI");
    const bool is_forced = wish && *wish;
    const long launched = mpi_launch_size(), tasks = number_in("SLURM_STEP_NUM_TASKS");
    if (!is_forced && launched == 0 && tasks > 1)
        return CLI_FAIL(CLI_REFUSED,
                        "srun started %ld processes without MPI, and each would run the whole job: "
                        "give it --mpi=pmix, or for MPICH --mpi=pmi2; " SEPARATE_JOBS,
                        tasks);
    if (is_forced ? strcmp(wish, "0") == 0 : launched <= 1)
        return CLI_DONE;
    /* MPI may bring in OpenMP, which under OMP_PROC_BIND pins this thread as it loads. */
    cpu_set_t allowed;
    const bool knows_processors = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    void *library = load_library();
    if (knows_processors)
        sched_setaffinity(0, sizeof allowed, &allowed);
    if (!library)
        return CLI_FAIL(CLI_FAILED,
                        "started on several ranks, but without MPI support (%s); " SEPARATE_JOBS,
                        dlerror());
    int (*start)(sot_team **) = NULL;
    int (*threads)(const sot_team *) = NULL;
    *(void **)&start = dlsym(library, "sot_mpi_start");
    *(void **)&threads = dlsym(library, "sot_mpi_team_threads");
    *(void **)&finish = dlsym(library, "sot_mpi_finish");
    if (!start || !threads || !finish || start(&joined) != 0)
        return CLI_FAIL(CLI_FAILED, "cannot start MPI");
    const int ranks = joined->ranks;
    if (ranks < launched) {
        cli_leave_team();
        return CLI_FAIL(
            CLI_REFUSED,
            "the launcher started %ld processes, but MPI joined %d: use the launcher of "
            "the MPI that StreamOT was built with; " SEPARATE_JOBS,
            launched, ranks);
    }
    options->team = joined;
    if (options->threads == 0 && !getenv("OMP_NUM_THREADS"))
        options->threads = (uint64_t)threads(joined);
    return CLI_DONE;
}

void cli_leave_team(void)
{
    if (joined)
        finish(joined);
    joined = NULL;
}

cli_exit cli_agree(const sot_team *team, cli_exit own)
{
    if (!team)
        return own;
    double first_failed = own == CLI_DONE ? team->ranks : team->rank;
    if (team->combine(team->data, SOT_COMBINE_MIN, &first_failed, 1) != 0)
        return CLI_FAIL(CLI_FAILED, "the processes of the job have lost contact");
    if (first_failed < team->ranks) {
        team->broadcast(team->data, (int)first_failed, &own, sizeof own);
        team->broadcast(team->data, (int)first_failed, cli_error, sizeof cli_error);
    }
    return own;
}
