/* The processes that mpirun or srun started together. MPI is loaded only if there are several. */
#ifndef SOT_CLI_TEAM_H
#define SOT_CLI_TEAM_H

#include "cli/messages.h"

/* Sets options->team, and options->threads unless the user has. */
cli_exit cli_join_team(sot_options *options);
void cli_leave_team(void);

/* Makes the first failure among the processes of a team that of all. */
cli_exit cli_agree(const sot_team *team, cli_exit own);

#endif
