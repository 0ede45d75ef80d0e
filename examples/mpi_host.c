/* An MPI program that runs one job on a communicator of its own choosing.
 *
 *     cc mpi_host.c $(pkg-config --cflags --libs streamot-mpi) -o mpi_host
 *     mpirun -n 4 ./mpi_host
 */
#include <streamot-mpi.h>

#include <stdio.h>
#include <stdlib.h>

/* Each rank runs its own copy, and is lent its own random sequences. */
static int64_t simulate(void *data, sot_rng *rng, size_t count, double *points)
{
    (void)data;
    sot_rng_normals(rng, count, points);
    return (int64_t)count;
}

static void check(sot_status status)
{
    if (status != SOT_OK) {
        fprintf(stderr, "%s\n", sot_last_error());
        MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    }
}

int main(int argc, char **argv)
{
    int provided = 0;
    sot_team *team = NULL;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    if (sot_mpi_team_create(MPI_COMM_WORLD, &team) != MPI_SUCCESS)
        return MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);

    const double atoms[] = {-1, 1};
    sot_measure *source = NULL;
    sot_measure *target = NULL;
    check(sot_sampler_callback(1, simulate, NULL, &source));
    check(sot_measure_from_points(1, 2, atoms, NULL, &target));

    sot_options options;
    sot_options_init(&options);
    options.epsilon = 0;
    options.team = team;
    options.threads = (uint64_t)sot_mpi_team_threads(team);

    /* Every rank makes the same calls, and gets the same result. */
    sot_job *job = NULL;
    sot_result result;
    check(sot_job_open(source, target, &options, &job));
    check(sot_job_run(job, &result));
    if (team->rank == 0)
        printf("%s on %d ranks: value %.6f +- %.6f\n", sot_job_status_name(result.status),
               team->ranks, result.value, result.value_stderr);

    sot_job_free(job);
    sot_measure_free(source);
    sot_measure_free(target);
    sot_mpi_team_free(team);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
