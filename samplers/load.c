/* Measures by name, as the command spells them. */
#include "formats/file_names.h"
#include "formats/reader.h"
#include "lib/core/number_text.h"
#include "samplers/kind.h"
#include "samplers/mixture.h"
#include "samplers/origin.h"
#include "samplers/plugin.h"
#include "samplers/point_file.h"
#include "samplers/standard.h"
#include "samplers/stream.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

typedef enum form { NORMAL, UNIFORM, COMMAND, PLUGIN, MIXTURE, PIPE, POINTS } form;

/* `rest` gets what follows the prefix, if there is one. */
static form form_of(const char *name, const char **rest)
{
    static const char *const prefixes[] = {
        [NORMAL] = "normal:", [UNIFORM] = "uniform:", [COMMAND] = "exec:", [PLUGIN] = "plugin:"};
    *rest = name;
    for (size_t i = 0; i < SOT_COUNT_OF(prefixes); i++) {
        if (strncmp(name, prefixes[i], strlen(prefixes[i])) == 0) {
            *rest += strlen(prefixes[i]);
            return (form)i;
        }
    }
    if (sot_has_extension(name, ".json"))
        return MIXTURE;
    const mode_t type = strcmp(name, "-") == 0 ? S_IFIFO : sot_file_type(name);
    return type == S_IFIFO || type == S_IFCHR || type == S_IFSOCK ? PIPE : POINTS;
}

bool sot_measure_is_stream(const char *name)
{
    const char *rest = NULL;
    const form found = name ? form_of(name, &rest) : POINTS;
    return found == COMMAND || found == PIPE;
}

static sot_status load_standard(form kind, const char *dim_text, sot_measure **measure)
{
    uint64_t dim = 0;
    if (!sot_parse_whole(dim_text, &dim) || dim < 1 || dim > SOT_MAX_COLUMNS)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the dimension must be a whole number from 1 to %d",
                        SOT_MAX_COLUMNS);
    return kind == NORMAL ? sot_measure_normal(dim, measure) : sot_measure_uniform(dim, measure);
}

static sot_status check_fitness(form kind, const char *rest, const char *weights_path,
                                const sot_read_options *options)
{
    if (weights_path && kind != POINTS)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "this is a sampler, and weights need a file of points");
    if ((options->columns || options->header) && kind != POINTS && kind != PIPE && kind != COMMAND)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "this is a sampler, and has no columns or header");
    const bool shapes_rows =
        options->point_axes || options->weight_column || options->grid || sot_drops_steps(options);
    if (shapes_rows && kind != POINTS && kind != PIPE && kind != COMMAND)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "this is a sampler, and has no axes, weights or steps; such options have "
                        "forms for one side alone, as ⟦target-burn-in⟧");
    if (kind == COMMAND && !*rest)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a command must follow");
    if (kind == POINTS && rest[strcspn(rest, ":./,*?")] == ':' && !sot_file_type(rest))
        return SOT_FAIL(SOT_ERROR_INPUT, "there is no such file; samplers are normal:D, uniform:D, "
                                         "exec:COMMAND and plugin:LIBRARY");
    return SOT_OK;
}

static sot_status load(const sot_origin *origin, sot_measure **measure)
{
    const char *name = origin->name, *rest = NULL;
    const form kind = form_of(name, &rest);
    SOT_TRY(sot_about(name, check_fitness(kind, rest, origin->weights_path, &origin->options)));
    switch (kind) {
    case NORMAL:
    case UNIFORM:
        return sot_about(name, load_standard(kind, rest, measure));
    case PLUGIN:
        return sot_about(name, sot_measure_plugin(rest, &origin->options, measure));
    case COMMAND:
    case PIPE:
        return sot_measure_stream(name, kind == COMMAND ? rest : NULL, &origin->options, measure);
    case MIXTURE:
        return sot_measure_mixture_file(name, measure);
    default:
        return sot_measure_point_file(origin, measure);
    }
}

static sot_status record(const sot_origin *origin, sot_measure **measure)
{
    sot_measure *made = *measure;
    made->name = sot_copy_text(&made->pool, origin->name);
    made->weights_path = sot_copy_text(&made->pool, origin->weights_path);
    made->has_chosen_order = origin->options.columns || origin->options.as_stored;
    made->origin = sot_origin_to_text(origin, &made->pool);
    return sot_measure_settle(sot_pool_status(&made->pool), measure);
}

sot_status sot_measure_load_with(const char *name, const char *weights_path,
                                 const sot_read_options *options, sot_measure **measure)
{
    if (!name || !measure)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the name or the place for the measure is NULL");
    *measure = NULL;
    char folder[PATH_MAX];
    sot_origin origin = {
        .name = name, .weights_path = weights_path, .folder = getcwd(folder, sizeof folder)};
    SOT_TRY(sot_adopt_read_options(&origin.options, options));
    SOT_TRY(load(&origin, measure));
    return record(&origin, measure);
}

sot_status sot_measure_load(const char *name, sot_measure **measure)
{
    return sot_measure_load_with(name, NULL, NULL, measure);
}

/* A relative path is tried where it was, and then here, in case the whole folder has moved. */
static sot_status locate(const char *folder, const char **path, sot_pool *pool, bool *is_in_folder)
{
    sot_file_list files = {0};
    *is_in_folder = folder && *folder == '/' &&
                    sot_list_files(folder, *path, pool, &files) == SOT_OK && files.exists;
    if (!*is_in_folder)
        SOT_TRY(sot_list_files(NULL, *path, pool, &files));
    if (!files.exists)
        return SOT_FAIL(SOT_ERROR_INPUT, "%s is gone", *path);
    for (size_t i = 0; i < files.count; i++)
        if (strcmp(files.names[i], "-") == 0 || sot_file_type(files.names[i]) != S_IFREG)
            return SOT_FAIL(SOT_ERROR_ARGUMENT, "%s is a stream, which cannot be read again",
                            sot_input_name(files.names[i]));
    if (files.count == 1) {
        *path = files.names[0];
        *is_in_folder = false;
    }
    return SOT_OK;
}

static sot_status reopen(const sot_origin *origin, sot_pool *pool, sot_measure **measure)
{
    const char *rest = NULL;
    const form kind = form_of(origin->name, &rest);
    if (kind == COMMAND || kind == PLUGIN)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "it was %s, and a checkpoint never %s by itself",
                        origin->name, kind == COMMAND ? "runs a command" : "loads a library");
    sot_origin located = *origin;
    if (kind != NORMAL && kind != UNIFORM)
        SOT_TRY(locate(origin->folder, &located.name, pool, &located.name_is_in_folder));
    if (origin->weights_path)
        SOT_TRY(
            locate(origin->folder, &located.weights_path, pool, &located.weights_are_in_folder));
    SOT_TRY(load(&located, measure));
    return record(origin, measure);
}

sot_status sot_measure_reopen(const char *text, const sot_read_options *options,
                              sot_measure **measure)
{
    *measure = NULL;
    sot_origin origin = {0};
    SOT_TRY(sot_adopt_read_options(&origin.options, options));
    sot_pool pool = {0};
    sot_status status = sot_origin_from_text(text, &pool, &origin);
    if (status == SOT_OK)
        status = reopen(&origin, &pool, measure);
    sot_pool_free(&pool);
    return status;
}
