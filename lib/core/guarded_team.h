/* A team that fails together.
 *
 * Before every exchange the processes agree on a status. One that has failed says so once, and
 * skips the rest of its work; the others learn of it there, wherever they are, and unwind too. So
 * an error on one process cannot leave another waiting. A team of one costs nothing. */
#ifndef SOT_CORE_GUARDED_TEAM_H
#define SOT_CORE_GUARDED_TEAM_H

#include "lib/core/error.h"

/* Each flag adds a number to every agreement. */
enum { SOT_TEAM_FLAGS = 7 };

typedef struct sot_guarded_team {
    int rank, ranks;
    sot_team given;
    sot_team guarded; /* for solvers: the same team, agreeing on a status before each exchange */
    sot_status failure;
    char message[SOT_MESSAGE_SIZE];
} sot_guarded_team;

/* `team` may be NULL. The guarded team must stay in place afterwards. */
sot_status sot_guarded_team_init(sot_guarded_team *self, const sot_team *team);

/* Returns the first failure of any process, with its message, and keeps doing so until
 * sot_team_conclude. Otherwise ORs the low SOT_TEAM_FLAGS bits of *flags (optional) over all. */
sot_status sot_team_agree(sot_guarded_team *self, sot_status own, unsigned *flags);

/* A last agreement, at a point that every process reaches however it fared. */
sot_status sot_team_conclude(sot_guarded_team *self, sot_status own);

sot_status sot_team_sum(sot_guarded_team *self, double *values, size_t count);
sot_status sot_team_broadcast(sot_guarded_team *self, int from_rank, void *bytes, size_t count);
/* Fails unless every process has rank 0's value, which stands for `what`. */
sot_status sot_team_check_same(sot_guarded_team *self, uint64_t value, const char *what);

#endif
