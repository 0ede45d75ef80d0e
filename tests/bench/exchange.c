/* Prints the seconds that a team takes to sum each given number of doubles. */
#include "streamot-mpi.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    sot_team *team = NULL;
    if (sot_mpi_start(&team) != MPI_SUCCESS)
        return EXIT_FAILURE;
    for (int i = 1; i < argc; i++) {
        const size_t count = strtoul(argv[i], NULL, 10);
        const size_t repeats = 20 + 20000000 / (count + 1000);
        double *values = calloc(count, sizeof *values);
        if (!values)
            return MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
        team->combine(team->data, SOT_COMBINE_SUM, values, count);
        const double start = MPI_Wtime();
        for (size_t repeat = 0; repeat < repeats; repeat++)
            team->combine(team->data, SOT_COMBINE_SUM, values, count);
        if (team->rank == 0)
            printf("%g\n", (MPI_Wtime() - start) / (double)repeats);
        free(values);
    }
    sot_mpi_finish(team);
    return EXIT_SUCCESS;
}
