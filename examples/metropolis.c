/* A Metropolis chain as a plug-in. It saves its position, so its job resumes exactly.
 *
 *     cc -shared -fPIC metropolis.c $(pkg-config --cflags --libs streamot) -lm -o metropolis.so
 *     streamot solve plugin:./metropolis.so:2.5 atoms.csv -o job.h5 --max-samples 1e5
 *     streamot resume job.h5 --source plugin:./metropolis.so:2.5 --max-samples 1e6
 *
 * The argument is the largest step that the chain proposes.
 */
#include <streamot.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct chain {
    double stride;
    double position;
} chain;

/* A double well. Put your own model here. */
static double energy(double x)
{
    return (x * x - 1) * (x * x - 1);
}

static int64_t draw(void *data, sot_rng *rng, size_t count, double *points)
{
    chain *walk = data;
    for (size_t i = 0; i < count; i++) {
        const double proposal = walk->position + walk->stride * (2 * sot_rng_uniform(rng) - 1);
        if (sot_rng_uniform(rng) < exp(energy(walk->position) - energy(proposal)))
            walk->position = proposal;
        points[i] = walk->position;
    }
    return (int64_t)count;
}

/* The generator is the job's, and needs no saving. */
static int64_t save(void *data, void *state, size_t capacity)
{
    const chain *walk = data;
    if (capacity >= sizeof walk->position)
        memcpy(state, &walk->position, sizeof walk->position);
    return sizeof walk->position;
}

static int restore(void *data, const void *state, size_t size)
{
    chain *walk = data;
    if (size != sizeof walk->position)
        return -1;
    memcpy(&walk->position, state, size);
    return 0;
}

int sot_plugin_open_v1(const sot_plugin_context *context, sot_sampler *sampler)
{
    const double stride = *context->arguments ? strtod(context->arguments, NULL) : 2.5;
    if (!(stride > 0)) {
        snprintf(context->error, context->error_size, "the step must be a number above 0");
        return -1;
    }
    chain *walk = malloc(sizeof *walk);
    if (!walk)
        return -1;
    /* Under MPI each rank has a chain of its own; they start in alternate wells. */
    *walk = (chain){.stride = stride, .position = context->rank % 2 ? -1 : 1};
    sampler->dim = 1;
    sampler->data = walk;
    sampler->draw = draw;
    sampler->save = save;
    sampler->restore = restore;
    sampler->free = free;
    return 0;
}
