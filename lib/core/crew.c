#include "lib/core/crew.h"

#include "lib/core/memory.h"

#include <math.h>
#include <stdio.h>

static sot_status recall_failure(const sot_crew *crew)
{
    return SOT_FAIL(crew->failure, "%s", crew->message);
}

static sot_status lose_contact(sot_crew *crew)
{
    crew->failure = SOT_ERROR_TEAM;
    snprintf(crew->message, sizeof crew->message, "the processes of the job have lost contact");
    return recall_failure(crew);
}

static sot_status hear_failure(sot_crew *crew, int failed_rank, sot_status own, bool all_failed)
{
    const sot_team *team = &crew->given;
    crew->failure = own;
    if (all_failed)
        snprintf(crew->message, sizeof crew->message, "%s", sot_last_error());
    else
        snprintf(crew->message, sizeof crew->message, "rank %d: %s", crew->rank, sot_last_error());
    if (team->broadcast(team->data, failed_rank, &crew->failure, sizeof crew->failure) != 0 ||
        team->broadcast(team->data, failed_rank, crew->message, sizeof crew->message) != 0)
        return lose_contact(crew);
    return recall_failure(crew);
}

sot_status sot_crew_roll_call(sot_crew *crew, sot_status own, unsigned *flags)
{
    if (crew->ranks == 1)
        return own;
    if (crew->failure != SOT_OK)
        return recall_failure(crew);

    /* The lowest rank that knows the cause speaks; failing that, the lowest that failed. */
    const double turn = (own == SOT_ERROR_TEAM ? 1.0 : 2.0) * crew->ranks - crew->rank;
    enum { SPEAKER = SOT_CREW_FLAGS, ANY_WELL, ANSWERS };
    double answers[ANSWERS] = {[SPEAKER] = own == SOT_OK ? 0 : turn, [ANY_WELL] = own == SOT_OK};
    for (unsigned bit = 0; flags && bit < SOT_CREW_FLAGS; bit++)
        answers[bit] = *flags >> bit & 1U;
    if (crew->given.combine(crew->given.data, SOT_COMBINE_MAX, answers, ANSWERS) != 0)
        return lose_contact(crew);
    if (answers[SPEAKER] > 0)
        return hear_failure(crew, (int)fmod(2.0 * crew->ranks - answers[SPEAKER], crew->ranks), own,
                            answers[ANY_WELL] == 0);
    for (unsigned bit = 0; flags && bit < SOT_CREW_FLAGS; bit++)
        *flags |= (unsigned)answers[bit] << bit;
    return SOT_OK;
}

sot_status sot_crew_conclude(sot_crew *crew, sot_status own)
{
    const sot_status agreed = sot_crew_roll_call(crew, own, NULL);
    crew->failure = SOT_OK;
    return agreed;
}

static sot_status combine(sot_crew *crew, sot_combine how, double *values, size_t count)
{
    SOT_TRY(sot_crew_roll_call(crew, SOT_OK, NULL));
    if (crew->ranks > 1 && crew->given.combine(crew->given.data, how, values, count) != 0)
        return lose_contact(crew);
    return SOT_OK;
}

sot_status sot_crew_sum(sot_crew *crew, double *values, size_t count)
{
    return combine(crew, SOT_COMBINE_SUM, values, count);
}

sot_status sot_crew_broadcast(sot_crew *crew, int from_rank, void *bytes, size_t count)
{
    SOT_TRY(sot_crew_roll_call(crew, SOT_OK, NULL));
    if (crew->ranks > 1 && crew->given.broadcast(crew->given.data, from_rank, bytes, count) != 0)
        return lose_contact(crew);
    return SOT_OK;
}

sot_status sot_crew_check_same(sot_crew *crew, uint64_t value, const char *what)
{
    uint64_t expected = value;
    SOT_TRY(sot_crew_broadcast(crew, 0, &expected, sizeof expected));
    if (value != expected)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "the ranks of a job must agree on its %s, and rank 0 differs; for separate "
                        "jobs under one launcher, set STREAMOT_MPI=0",
                        what);
    return SOT_OK;
}

static int guarded_combine(void *crew, sot_combine how, double *values, size_t count)
{
    return combine(crew, how, values, count) != SOT_OK;
}

static int guarded_broadcast(void *crew, int from_rank, void *bytes, size_t count)
{
    return sot_crew_broadcast(crew, from_rank, bytes, count) != SOT_OK;
}

sot_status sot_crew_init(sot_crew *crew, const sot_team *team)
{
    *crew = (sot_crew){.ranks = 1};
    if (!team)
        return SOT_OK;
    sot_team *given = &crew->given;
    SOT_TRY(sot_adopt_sized(given, sizeof *given, team, "sot_team"));
    if (given->rank < 0 || given->rank >= given->ranks || !given->combine || !given->broadcast)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "a team needs a rank below its number of ranks, and both functions");
    crew->rank = given->rank;
    crew->ranks = given->ranks;
    crew->guarded = *given;
    crew->guarded.data = crew;
    crew->guarded.combine = guarded_combine;
    crew->guarded.broadcast = guarded_broadcast;
    return SOT_OK;
}
