/* A plug-in that counts up from its argument, and shows its rank and the number of ranks.
 * Given a negative number, it poses as one from a later release. */
#include <streamot.h>

#include <stdio.h>
#include <stdlib.h>

typedef struct counter {
    double next, rank, ranks;
} counter;

static int64_t draw(void *data, sot_rng *rng, size_t count, double *points)
{
    (void)rng;
    counter *self = data;
    for (size_t i = 0; i < count; i++) {
        *points++ = self->next++;
        *points++ = self->rank;
        *points++ = self->ranks;
    }
    return (int64_t)count;
}

int sot_plugin_open_v1(const sot_plugin_context *context, sot_sampler *sampler)
{
    if (!*context->arguments) {
        snprintf(context->error, context->error_size, "give a number");
        return 2;
    }
    counter *self = malloc(sizeof *self);
    if (!self)
        return 1;
    *self = (counter){strtod(context->arguments, NULL), context->rank, context->ranks};
    sampler->size += self->next < 0 ? sizeof(void *) : 0;
    sampler->dim = 3;
    sampler->data = self;
    sampler->draw = draw;
    sampler->free = free;
    return 0;
}
