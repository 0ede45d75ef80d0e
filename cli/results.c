#include "cli/results.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>

/* Takes over the object. */
static cli_exit print_json(json_t *object)
{
    const bool printed = object && json_dumpf(object, stdout, 0) == 0 && putchar('\n') != EOF;
    json_decref(object);
    return printed ? CLI_DONE : CLI_FAIL(CLI_FAILED, "cannot write to standard output");
}

/* A relative epsilon has no value until the first samples have come. */
static bool knows_epsilon(const sot_result *result)
{
    return result->epsilon > 0 || result->measured || result->iterations > 0;
}

static json_t *real_if(bool known, double value)
{
    return known ? json_real(value) : json_null();
}

static json_t *count_or_null(size_t count)
{
    return count > 0 ? json_integer((json_int_t)count) : json_null();
}

static json_t *column_names(const sot_job *job)
{
    json_t *names = sot_job_column_name(job, SOT_SOURCE, 0) ? json_array() : json_null();
    for (size_t k = 0; json_is_array(names) && k < sot_job_dim(job); k++) {
        json_t *name = json_string(sot_job_column_name(job, SOT_SOURCE, k));
        json_array_append_new(names, name ? name : json_null()); /* it may not be UTF-8 */
    }
    return names;
}

static json_t *result_as_json(const sot_job *job, const sot_result *result)
{
    const bool measured = result->measured;
    const struct {
        const char *key;
        json_t *value;
    } members[] = {
        {"status", json_string(sot_job_status_name(result->status))},
        {"method", json_string(result->method)},
        {"epsilon", real_if(knows_epsilon(result), result->epsilon)},
        {"samples", json_integer((json_int_t)result->samples)},
        {"effective_samples", json_real(result->effective_samples)},
        {"iterations", json_integer((json_int_t)result->iterations)},
        {"value", real_if(measured, result->value)},
        {"value_stderr", real_if(measured, result->value_stderr)},
        {"value_noise", real_if(measured, result->value_noise)},
        {"value_bias", real_if(measured, result->value_bias)},
        {"transport_cost", real_if(measured, result->transport_cost)},
        {"transport_cost_stderr", real_if(measured, result->transport_cost_stderr)},
        {"marginal_error", real_if(measured, result->marginal_error)},
        {"marginal_error_stderr", real_if(measured, result->marginal_error_stderr)},
        {"seconds", json_real(result->seconds)},
        {"isa", json_string(result->isa)},
        {"dim", count_or_null(sot_job_dim(job))},
        {"column_names", column_names(job)},
        {"advice", result->advice ? json_string(result->advice) : json_null()},
    };
    json_t *object = json_object();
    for (size_t i = 0; i < CLI_COUNT_OF(members); i++)
        json_object_set_new(object, members[i].key, members[i].value);
    for (size_t i = 0; i < result->figures_count; i++)
        json_object_set_new(object, result->figures[i].name, json_real(result->figures[i].value));
    return object;
}

#define LABEL "%-22s "

static void print_estimate(const char *name, int digits, double value, double standard_error)
{
    printf(LABEL "%.*g", name, digits, value);
    if (standard_error > 0)
        printf(" +- %.2g", standard_error);
    putchar('\n');
}

static void print_summary(const sot_result *result)
{
    printf(LABEL "%s\n", "status", sot_job_status_name(result->status));
    printf(LABEL "%s\n", "method", result->method);
    if (knows_epsilon(result))
        print_estimate("epsilon", 8, result->epsilon, 0);
    if (result->measured) {
        print_estimate("value", 8, result->value, result->value_stderr);
        print_estimate("transport_cost", 8, result->transport_cost, result->transport_cost_stderr);
        print_estimate("marginal_error", 3, result->marginal_error, result->marginal_error_stderr);
    } else {
        printf(LABEL "not measured yet\n", "value");
    }
    for (size_t i = 0; i < result->figures_count; i++)
        print_estimate(result->figures[i].name, 8, result->figures[i].value, 0);
    if (result->samples > 0)
        printf(LABEL "%" PRIu64 "\n", "samples", result->samples);
    if (result->effective_samples < (double)result->samples)
        printf(LABEL "%.0f\n", "effective_samples", result->effective_samples);
    printf(LABEL "%" PRIu64 "\n", "iterations", result->iterations);
    printf(LABEL "%.3f\n", "seconds", result->seconds);
    printf(LABEL "%s\n", "isa", result->isa);
}

cli_exit cli_print_result(const cli_arguments *arguments, const sot_job *job,
                          const sot_result *result)
{
    if (arguments->flags[FLAG_JSON])
        CLI_TRY(print_json(result_as_json(job, result)));
    else if (!arguments->flags[FLAG_QUIET])
        print_summary(result);
    if (fflush(stdout) != 0)
        return CLI_FAIL(CLI_FAILED, "cannot write to standard output");
    if (result->advice && (!arguments->flags[FLAG_QUIET] || result->status == SOT_JOB_STALLED))
        cli_warn(NULL, result->advice);
    return CLI_DONE;
}

cli_exit cli_print_written(const cli_arguments *arguments, uint64_t rows, size_t columns)
{
    if (!arguments->flags[FLAG_JSON])
        return CLI_DONE;
    return print_json(
        json_pack("{sIsI}", "rows", (json_int_t)rows, "columns", (json_int_t)columns));
}
