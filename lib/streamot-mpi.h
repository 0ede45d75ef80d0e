/* Teams of MPI processes. Link with `pkg-config --libs streamot-mpi`. */
#ifndef STREAMOT_MPI_H
#define STREAMOT_MPI_H

#include "streamot.h"

#include <mpi.h>

/* Makes a team for sot_options.team, on its own duplicate of the communicator. Every rank calls
 * it. Returns MPI_SUCCESS or an MPI error code. A job calls MPI only from the thread that calls
 * the job, so MPI_THREAD_FUNNELED is enough. */
SOT_API int sot_mpi_team_create(MPI_Comm communicator, sot_team **team);
/* Every rank calls it, after freeing the team's jobs. */
SOT_API void sot_mpi_team_free(sot_team *team);

/* This rank's fair share of the processors that it may run on, for sot_options.threads. */
SOT_API int sot_mpi_team_threads(const sot_team *team);

/* For a program that uses MPI for nothing else: starts MPI and makes a team of all its ranks, and
 * frees that team and ends MPI. */
SOT_API int sot_mpi_start(sot_team **team);
SOT_API void sot_mpi_finish(sot_team *team);

#endif
