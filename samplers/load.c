/* Measures by name, as the command spells them. */
#include "lib/core/number_text.h"
#include "samplers/empirical.h"
#include "samplers/formats/limits.h"
#include "samplers/formats/reader.h"
#include "samplers/kind.h"
#include "samplers/mixture.h"
#include "samplers/standard.h"

#include <stdlib.h>
#include <string.h>

static sot_status load_points(const char *path, const char *weights_path,
                              const sot_read_options *options, sot_measure **measure)
{
    double *points = NULL, *weights = NULL;
    size_t rows = 0, dim = 0, count = 0, one = 0;
    SOT_TRY(sot_array_load(path, SOT_CONTENT_POINTS, options, &points, &rows, &dim));
    sot_status status = SOT_OK;
    if (weights_path)
        status = sot_array_load(weights_path, SOT_CONTENT_WEIGHTS, NULL, &weights, &count, &one);
    if (status == SOT_OK && weights && count != rows)
        status =
            SOT_FAIL(SOT_ERROR_INPUT, "%s: %zu weights for %zu points", weights_path, count, rows);
    if (status == SOT_OK)
        status = sot_measure_adopt_points(dim, (sot_part){0, rows, rows}, points, weights, measure);
    else
        free(points);
    free(weights);
    return status;
}

sot_status sot_measure_load_with(const char *name, const char *weights_path,
                                 const sot_read_options *options, sot_measure **measure)
{
    uint64_t dim = 0;
    if (strncmp(name, "normal:", 7) == 0 && sot_parse_whole(name + 7, &dim))
        SOT_TRY(sot_measure_normal(dim, measure));
    else if (strncmp(name, "uniform:", 8) == 0 && sot_parse_whole(name + 8, &dim))
        SOT_TRY(sot_measure_uniform(dim, measure));
    else if (sot_has_extension(name, ".json"))
        SOT_TRY(sot_measure_mixture_file(name, measure));
    else
        SOT_TRY(load_points(name, weights_path, options, measure));
    if (!weights_path)
        (*measure)->origin = sot_pool_copy(&(*measure)->pool, name, strlen(name) + 1, 1);
    return SOT_OK;
}

sot_status sot_measure_load(const char *name, sot_measure **measure)
{
    return sot_measure_load_with(name, NULL, NULL, measure);
}

sot_status sot_measure_reopen(const char *origin, const sot_read_options *options,
                              sot_measure **measure)
{
    return sot_measure_load_with(origin, NULL, options, measure);
}
