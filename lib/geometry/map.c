#include "lib/geometry/map.h"

#include "lib/core/memory.h"

#include <math.h>
#include <string.h>

static void write_choices(const sot_geometry *geometry, const sot_map_request *request,
                          const size_t *choices)
{
    size_t dim = 0;
    const double *columns = sot_geometry_columns(geometry, &dim);
    for (size_t i = 0; i < request->count; i++)
        if (request->output == SOT_OUTPUT_INDEX)
            request->mapped[i] = (double)choices[i];
        else
            memcpy(request->mapped + i * dim, columns + choices[i] * dim, dim * sizeof(double));
}

sot_status sot_geometry_map(sot_geometry *geometry, const sot_reduction *rule,
                            const sot_map_request *request)
{
    SOT_SCOPED_POOL(pool);
    sot_reduction reduction = {.potential = rule->potential,
                               .weights = rule->weights,
                               .temperature = rule->temperature,
                               .reg = rule->reg,
                               .uniforms = request->uniforms};
    reduction.transform = request->output == SOT_OUTPUT_POTENTIAL
                              ? request->mapped
                              : SOT_NEW(&pool, double, request->count);
    if (request->output == SOT_OUTPUT_MEAN)
        reduction.mean = request->mapped;
    if (request->output == SOT_OUTPUT_DRAW || request->output == SOT_OUTPUT_INDEX)
        reduction.choice = SOT_NEW(&pool, size_t, request->count);

    SOT_TRY(sot_pool_status(&pool));
    SOT_TRY(sot_geometry_reduce(geometry, request->points, request->count, &reduction, 1));
    for (size_t i = 0; i < request->count; i++)
        if (!isfinite(reduction.transform[i]))
            return SOT_FAIL(SOT_ERROR_INPUT, "point %zu has no destination of finite cost", i + 1);
    if (reduction.choice)
        write_choices(geometry, request, reduction.choice);
    return SOT_OK;
}
