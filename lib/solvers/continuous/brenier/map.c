#include "lib/solvers/continuous/brenier/map.h"

#include <math.h>

typedef struct map_job {
    const float *weights;
    double shift;
    const sot_map_request *request;
} map_job;

static void map_tile(void *data, sot_workspace *space, size_t tile)
{
    const map_job *job = data;
    const sot_map_request *request = job->request;
    const size_t first = tile * SOT_TILE;
    double potential[SOT_TILE];
    sot_workspace_load(space, request->from, request->points, first, request->count);
    if (request->from == SOT_SOURCE)
        sot_workspace_push(space, job->weights, potential);
    else
        sot_workspace_pull(space, job->weights, false, potential);
    if (request->output != SOT_OUTPUT_POTENTIAL) {
        sot_workspace_unload(space, request->from, request->mapped + first * space->model->dim);
        return;
    }
    for (size_t p = 0; p < space->count; p++)
        request->mapped[first + p] = potential[p] + job->shift;
}

sot_status sot_brenier_map(const sot_workspaces *spaces, const float *weights, double target_mean,
                           const sot_map_request *request)
{
    if (request->output == SOT_OUTPUT_INDEX)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, SOT_NO_INDEX_MESSAGE);
    map_job job = {weights, request->from == SOT_SOURCE ? target_mean : -target_mean, request};
    sot_workspaces_run(spaces, sot_ceil_div(request->count, SOT_TILE), map_tile, &job);
    const size_t numbers = request->output == SOT_OUTPUT_POTENTIAL ? 1 : spaces->model->dim;
    for (size_t at = 0; at < request->count * numbers; at++)
        if (!isfinite(request->mapped[at]))
            return SOT_FAIL(SOT_ERROR_INPUT, "point %zu is too far from the samples to be mapped",
                            at / numbers + 1);
    return SOT_OK;
}
