/* Maps new points through a job's solver. */
#include "streams/job.h"

#include <math.h>

static bool is_random(sot_output output)
{
    return output == SOT_OUTPUT_DRAW || output == SOT_OUTPUT_DRAWN_INDEX;
}

static sot_status check_request(const sot_job *job, sot_side from, sot_output output,
                                const sot_rng *rng)
{
    if ((unsigned)output > SOT_OUTPUT_DRAWN_INDEX || (is_random(output) && !rng))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a map needs a known output, and a draw a generator");
    SOT_TRY(sot_job_check_transports(job));
    if (job->ops->family == SOT_FAMILY_SEMIDISCRETE && !sot_job_samples(job, from))
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "this job's atoms are its %s, so it maps only %s points: %s ⟦reverse=⟧",
                        sot_side_name(from), from == SOT_SOURCE ? "target" : "source",
                        from == SOT_SOURCE ? "add" : "leave out");
    if (job->ops->family != SOT_FAMILY_DISCRETE && job->result.samples == 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the job has taken no step yet, so it has no map");
    if (job->options.cost == SOT_COST_MATRIX && output == SOT_OUTPUT_MEAN)
        return SOT_FAIL(
            SOT_ERROR_ARGUMENT,
            "a cost matrix has no points to average: use ⟦output=index⟧, draw or potential");
    return SOT_OK;
}

static sot_status check_points(const sot_job *job, sot_side from, const double *points,
                               size_t count)
{
    const size_t dim = job->problem.dim;
    const size_t lines = job->clouds[from].total;
    for (size_t k = 0; k < count * dim; k++) {
        const double number = points[k];
        if (!isfinite(number))
            return SOT_FAIL(SOT_ERROR_INPUT, "point %zu is NaN or infinite", k / dim + 1);
        if (job->options.cost == SOT_COST_MATRIX &&
            (number < 0 || number >= (double)lines || number != floor(number)))
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "with a cost matrix a point is an index from 0 to %zu, not %g",
                            lines - 1, number);
    }
    return SOT_OK;
}

static sot_status map_points(sot_job *job, sot_map_request request, sot_rng *rng)
{
    SOT_TRY(check_request(job, request.from, request.output, rng));
    if (request.count == 0)
        return SOT_OK;
    if (!request.points || !request.mapped)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the points or the place for them is a null pointer");
    SOT_TRY(check_points(job, request.from, request.points, request.count));
    SOT_TRY(sot_job_need_solver(job));

    sot_pool pool = {0};
    if (is_random(request.output)) {
        double *uniforms = SOT_NEW(&pool, double, request.count);
        SOT_TRY(sot_pool_status(&pool));
        for (size_t i = 0; i < request.count; i++)
            uniforms[i] = sot_rng_uniform(rng);
        request.uniforms = uniforms;
    }
    if (request.output == SOT_OUTPUT_DRAWN_INDEX)
        request.output = SOT_OUTPUT_INDEX;
    request.from = sot_job_turn(job, request.from);
    const sot_status status = job->ops->map(job->solver, &request);
    sot_pool_free(&pool);
    return status;
}

sot_status sot_job_map_with(sot_job *job, sot_side from, sot_output output, sot_rng *rng,
                            const double *points, size_t count, double *mapped)
{
    SOT_TRY(sot_job_check(job, from));
    const sot_map_request request = {from, output, points, count, NULL, mapped};
    return sot_team_conclude(&job->team, map_points(job, request, rng));
}

sot_status sot_job_map(sot_job *job, const double *points, size_t count, double *mapped)
{
    return sot_job_map_with(job, SOT_SOURCE, SOT_OUTPUT_MEAN, NULL, points, count, mapped);
}
