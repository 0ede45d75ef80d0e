#include "cli/team.h"

#include <dlfcn.h>
#include <libgen.h>
#include <limits.h>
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

static bool has_company(void)
{
    const char *wish = getenv("STREAMOT_MPI");
    if (wish && *wish)
        return strcmp(wish, "0") != 0;
    return number_in("OMPI_COMM_WORLD_SIZE") > 1 || number_in("PMI_SIZE") > 1 ||
           (getenv("PMIX_RANK") && number_in("SLURM_STEP_NUM_TASKS") > 1);
}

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
    if (!has_company())
        return CLI_DONE;
    void *library = load_library();
    if (!library)
        return CLI_FAIL(CLI_FAILED,
                        "started on several ranks, but without MPI support (%s); STREAMOT_MPI=0 "
                        "makes each rank a job of its own",
                        dlerror());
    int (*start)(sot_team **) = NULL;
    int (*threads)(const sot_team *) = NULL;
    *(void **)&start = dlsym(library, "sot_mpi_start");
    *(void **)&threads = dlsym(library, "sot_mpi_team_threads");
    *(void **)&finish = dlsym(library, "sot_mpi_finish");
    if (!start || !threads || !finish || start(&joined) != 0)
        return CLI_FAIL(CLI_FAILED, "cannot start MPI");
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
