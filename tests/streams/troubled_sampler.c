/* N(0, 1) as a plug-in that misbehaves on request. With TROUBLE=KIND,CALL,RANK, at that
 * call of draw, on that rank, it fails (f), draws a NaN (n) or kills its process (k). */
#include "streamot.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

static char trouble;
static long calls_left;

static int64_t draw(void *data, sot_rng *rng, size_t count, double *points)
{
    (void)data;
    sot_rng_normals(rng, count, points);
    if (--calls_left != 0)
        return (int64_t)count;
    if (trouble == 'k')
        raise(SIGKILL);
    points[count / 2] = NAN;
    return trouble == 'n' ? (int64_t)count : -7;
}

int sot_plugin_open_v1(const sot_plugin_context *context, sot_sampler *sampler)
{
    /* From the environment, so that a resume can name the same plug-in without the trouble. */
    const char *request = getenv("TROUBLE");
    if (request) {
        char *rank = NULL;
        trouble = request[0];
        calls_left = strtol(request + 2, &rank, 10);
        calls_left *= strtol(rank + 1, NULL, 10) == context->rank;
    }
    puts("a plug-in may print");
    sampler->dim = 1;
    sampler->draw = draw;
    return 0;
}
