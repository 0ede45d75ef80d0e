/* All of the project's MPI. It is a library of its own, so that other programs never load MPI. */
#include "streamot-mpi.h"

#include "host/processors.h"
#include "lib/core/openmp.h"

#include <math.h>
#include <stdlib.h>

/* MPI counts in int. */
enum { LARGEST_MESSAGE = 1 << 27 };

typedef struct mpi_team {
    sot_team team;
    MPI_Comm communicator;
    int threads;
} mpi_team;

static int piece_of(size_t count, size_t done)
{
    return count - done < LARGEST_MESSAGE ? (int)(count - done) : LARGEST_MESSAGE;
}

static int combine(void *data, sot_combine how, double *values, size_t count)
{
    const mpi_team *self = data;
    MPI_Op operation = how == SOT_COMBINE_SUM   ? MPI_SUM
                       : how == SOT_COMBINE_MIN ? MPI_MIN
                                                : MPI_MAX;
    int code = MPI_SUCCESS;
    for (size_t done = 0; done < count && code == MPI_SUCCESS; done += LARGEST_MESSAGE)
        code = MPI_Allreduce(MPI_IN_PLACE, values + done, piece_of(count, done), MPI_DOUBLE,
                             operation, self->communicator);
    return code;
}

static int broadcast(void *data, int from_rank, void *bytes, size_t count)
{
    const mpi_team *self = data;
    int code = MPI_SUCCESS;
    for (size_t done = 0; done < count && code == MPI_SUCCESS; done += LARGEST_MESSAGE)
        code = MPI_Bcast((char *)bytes + done, piece_of(count, done), MPI_BYTE, from_rank,
                         self->communicator);
    return code;
}

/* Each processor is divided among the ranks of this machine that may run on it. */
static int share_processors(MPI_Comm communicator, int *threads, int *ranks)
{
    cpu_set_t allowed;
    if (!sot_allowed_processors(&allowed))
        CPU_ZERO(&allowed);
    int users[CPU_SETSIZE];
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++)
        users[cpu] = CPU_ISSET(cpu, &allowed);
    MPI_Comm machine = MPI_COMM_NULL;
    int code = MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    if (code != MPI_SUCCESS)
        return code;
    code = MPI_Allreduce(MPI_IN_PLACE, users, CPU_SETSIZE, MPI_INT, MPI_SUM, machine);
    MPI_Comm_size(machine, ranks);
    MPI_Comm_free(&machine);
    double share = 1e-6; /* above the rounding of the sum */
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++)
        share += CPU_ISSET(cpu, &allowed) ? 1.0 / users[cpu] : 0;
    share = fmin(share, ceil(sot_processor_quota("")) / *ranks);
    *threads = share < 1 ? 1 : (int)share;
    return code;
}

int sot_mpi_team_create(MPI_Comm communicator, sot_team **team)
{
    if (!team)
        return MPI_ERR_ARG;
    *team = NULL;
    mpi_team *self = calloc(1, sizeof *self);
    if (!self)
        return MPI_ERR_NO_MEM;
    int local_ranks = 1;
    int code = share_processors(communicator, &self->threads, &local_ranks);
    if (code == MPI_SUCCESS)
        code = MPI_Comm_dup(communicator, &self->communicator);
    if (code != MPI_SUCCESS) {
        free(self);
        return code;
    }
    self->team = (sot_team){.size = sizeof(sot_team),
                            .data = self,
                            .combine = combine,
                            .broadcast = broadcast,
                            .local_ranks = local_ranks};
    MPI_Comm_rank(self->communicator, &self->team.rank);
    MPI_Comm_size(self->communicator, &self->team.ranks);
    *team = &self->team;
    return MPI_SUCCESS;
}

void sot_mpi_team_free(sot_team *team)
{
    if (!team)
        return;
    mpi_team *self = team->data;
    MPI_Comm_free(&self->communicator);
    free(self);
}

int sot_mpi_team_threads(const sot_team *team)
{
    return team ? ((const mpi_team *)team->data)->threads : 1;
}

int sot_mpi_start(sot_team **team)
{
    int provided = 0;
    const int code = MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    return code == MPI_SUCCESS ? sot_mpi_team_create(MPI_COMM_WORLD, team) : code;
}

void sot_mpi_finish(sot_team *team)
{
    sot_mpi_team_free(team);
    MPI_Finalize();
}
