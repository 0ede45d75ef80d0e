#include "lib/core/guarded_team.h"

#include "lib/core/memory.h"

#include <math.h>
#include <stdio.h>

static sot_status recall_failure(const sot_guarded_team *self)
{
    return SOT_FAIL(self->failure, "%s", self->message);
}

static sot_status lose_contact(sot_guarded_team *self)
{
    self->failure = SOT_ERROR_TEAM;
    snprintf(self->message, sizeof self->message, "the processes of the job have lost contact");
    return recall_failure(self);
}

static sot_status share_failure(sot_guarded_team *self, int failed_rank, sot_status own,
                                bool all_failed)
{
    const sot_team *team = &self->given;
    self->failure = own;
    if (all_failed)
        snprintf(self->message, sizeof self->message, "%s", sot_last_error());
    else
        snprintf(self->message, sizeof self->message, "rank %d: %s", self->rank, sot_last_error());
    if (team->broadcast(team->data, failed_rank, &self->failure, sizeof self->failure) != 0 ||
        team->broadcast(team->data, failed_rank, self->message, sizeof self->message) != 0)
        return lose_contact(self);
    return recall_failure(self);
}

sot_status sot_team_agree(sot_guarded_team *self, sot_status own, unsigned *flags)
{
    if (self->ranks == 1)
        return own;
    if (self->failure != SOT_OK)
        return recall_failure(self);

    /* The lowest rank that knows the cause speaks; failing that, the lowest that failed. */
    const double turn = (own == SOT_ERROR_TEAM ? 1.0 : 2.0) * self->ranks - self->rank;
    enum { SPEAKER = SOT_TEAM_FLAGS, ANY_WELL, ANSWERS };
    double answers[ANSWERS] = {[SPEAKER] = own == SOT_OK ? 0 : turn, [ANY_WELL] = own == SOT_OK};
    for (unsigned bit = 0; flags && bit < SOT_TEAM_FLAGS; bit++)
        answers[bit] = *flags >> bit & 1U;
    if (self->given.combine(self->given.data, SOT_COMBINE_MAX, answers, ANSWERS) != 0)
        return lose_contact(self);
    if (answers[SPEAKER] > 0)
        return share_failure(self, (int)fmod(2.0 * self->ranks - answers[SPEAKER], self->ranks),
                             own, answers[ANY_WELL] == 0);
    for (unsigned bit = 0; flags && bit < SOT_TEAM_FLAGS; bit++)
        *flags |= (unsigned)answers[bit] << bit;
    return SOT_OK;
}

sot_status sot_team_conclude(sot_guarded_team *self, sot_status own)
{
    const sot_status agreed = sot_team_agree(self, own, NULL);
    self->failure = SOT_OK;
    return agreed;
}

static sot_status combine(sot_guarded_team *self, sot_combine how, double *values, size_t count)
{
    SOT_TRY(sot_team_agree(self, SOT_OK, NULL));
    if (self->ranks > 1 && self->given.combine(self->given.data, how, values, count) != 0)
        return lose_contact(self);
    return SOT_OK;
}

sot_status sot_team_sum(sot_guarded_team *self, double *values, size_t count)
{
    return combine(self, SOT_COMBINE_SUM, values, count);
}

sot_status sot_team_broadcast(sot_guarded_team *self, int from_rank, void *bytes, size_t count)
{
    SOT_TRY(sot_team_agree(self, SOT_OK, NULL));
    if (self->ranks > 1 && self->given.broadcast(self->given.data, from_rank, bytes, count) != 0)
        return lose_contact(self);
    return SOT_OK;
}

sot_status sot_team_check_same(sot_guarded_team *self, uint64_t value, const char *what)
{
    uint64_t expected = value;
    SOT_TRY(sot_team_broadcast(self, 0, &expected, sizeof expected));
    if (value != expected)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "the ranks of a job must agree on its %s, and rank 0 differs; for separate "
                        "jobs under one launcher, set STREAMOT_MPI=0",
                        what);
    return SOT_OK;
}

static int guarded_combine(void *self, sot_combine how, double *values, size_t count)
{
    return combine(self, how, values, count) != SOT_OK;
}

static int guarded_broadcast(void *self, int from_rank, void *bytes, size_t count)
{
    return sot_team_broadcast(self, from_rank, bytes, count) != SOT_OK;
}

sot_status sot_guarded_team_init(sot_guarded_team *self, const sot_team *team)
{
    *self = (sot_guarded_team){.ranks = 1};
    if (!team)
        return SOT_OK;
    sot_team *given = &self->given;
    SOT_TRY(sot_adopt_sized(given, sizeof *given, team, "sot_team"));
    if (given->rank < 0 || given->rank >= given->ranks || !given->combine || !given->broadcast)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "a team needs a rank below its number of ranks, and both functions");
    self->rank = given->rank;
    self->ranks = given->ranks;
    self->guarded = *given;
    self->guarded.data = self;
    self->guarded.combine = guarded_combine;
    self->guarded.broadcast = guarded_broadcast;
    return SOT_OK;
}
