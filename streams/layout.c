#include "streams/layout.h"

#include "lib/solvers/option_table.h"

#include <stdio.h>
#include <string.h>

static const char options_prefix[] = "/options@";
static const char figures_prefix[] = "/result/figures@";

sot_name sot_name_of(const char *first, const char *second, const char *third)
{
    sot_name name;
    snprintf(name.text, sizeof name.text, "%s%s%s", first, second, third);
    return name;
}

static const char *after(const char *prefix, const sot_entry *entry)
{
    return strncmp(entry->name, prefix, strlen(prefix)) == 0 ? entry->name + strlen(prefix) : NULL;
}

/* Options left at their defaults are not saved, and neither is the machine's thread count. */
void sot_save_options(const sot_options *options, sot_archive *archive)
{
    const sot_option_info *info = NULL;
    for (size_t i = 0; (info = sot_option_at(i)); i++) {
        char text[SOT_OPTION_TEXT_SIZE];
        sot_option_format(options, i, text);
        if (sot_option_is_set(options, i) && strcmp(info->name, "threads") != 0)
            sot_archive_add_text(archive, sot_name_of(options_prefix, info->name, "").text, text);
    }
}

sot_status sot_load_options(const sot_archive *archive, sot_options *options)
{
    for (const sot_entry *entry = archive->first; entry; entry = entry->next) {
        const char *name = after(options_prefix, entry);
        if (name &&
            sot_options_set(options, name, sot_archive_text(archive, entry->name)) != SOT_OK)
            return SOT_FAIL(SOT_ERROR_VERSION, "%s needs a newer StreamOT: in release %s, %s",
                            archive->path, SOT_VERSION, sot_last_error());
    }
    return SOT_OK;
}

#define REAL(field)                                                                                \
    {                                                                                              \
        "/result@" #field, offsetof(sot_result, field)                                             \
    }
static const struct {
    const char *name;
    size_t offset;
} reals[] = {REAL(epsilon),
             REAL(seconds),
             REAL(value),
             REAL(value_stderr),
             REAL(transport_cost),
             REAL(transport_cost_stderr),
             REAL(marginal_error),
             REAL(marginal_error_stderr),
             REAL(value_noise),
             REAL(value_bias),
             REAL(effective_samples)};
enum { REQUIRED_REALS = 8 }; /* releases before 1.2.0 did not save the rest */

void sot_save_result(const sot_job *job, sot_archive *archive)
{
    const sot_result *result = &job->result;
    char advice[SOT_MESSAGE_SIZE];
    sot_spell(SOT_SPELLING_FLAGS, job->marked_advice, advice);
    sot_archive_add_text(archive, "/result@status", sot_job_status_name(result->status));
    sot_archive_add_text(archive, "/result@method", result->method);
    sot_archive_add_text(archive, "/result@isa", result->isa);
    sot_archive_add_text(archive, "/result@advice", *advice ? advice : NULL);
    sot_archive_add_text(archive, "/state@marked_advice", *advice ? job->marked_advice : NULL);
    sot_archive_add_whole(archive, "/result@measured", result->measured);
    sot_archive_add_whole(archive, "/result@samples", result->samples);
    sot_archive_add_whole(archive, "/result@iterations", result->iterations);
    for (size_t i = 0; i < SOT_COUNT_OF(reals); i++)
        sot_archive_add_real(archive, reals[i].name,
                             *(const double *)((const char *)result + reals[i].offset));
    for (const sot_figure *figure = result->figures;
         figure < result->figures + result->figures_count; figure++)
        sot_archive_add_real(archive, sot_name_of(figures_prefix, figure->name, "").text,
                             figure->value);
}

static sot_job_status status_named(const char *name)
{
    for (sot_job_status status = SOT_JOB_RUNNING; name && status <= SOT_JOB_STALLED; status++)
        if (strcmp(name, sot_job_status_name(status)) == 0)
            return status;
    return SOT_JOB_RUNNING;
}

sot_status sot_load_result(sot_job *job)
{
    static const char *const required[] = {"status", "isa", "measured", "samples", "iterations"};
    const sot_archive *archive = &job->saved;
    for (size_t i = 0; i < SOT_COUNT_OF(required); i++)
        SOT_TRY(sot_archive_require(archive, sot_name_of("/result@", required[i], "").text));
    for (size_t i = 0; i < REQUIRED_REALS; i++)
        SOT_TRY(sot_archive_require(archive, reals[i].name));
    const char *isa = sot_archive_text(archive, "/result@isa");
    sot_result *result = &job->result;
    result->status = status_named(sot_archive_text(archive, "/result@status"));
    result->isa = sot_job_keep_text(job, isa ? isa : "");
    const char *advice = sot_archive_text(archive, "/state@marked_advice");
    advice = advice ? advice : sot_archive_text(archive, "/result@advice");
    snprintf(job->marked_advice, sizeof job->marked_advice, "%s", advice ? advice : "");
    sot_job_spell_advice(job);
    result->measured = sot_archive_whole(archive, "/result@measured") != 0;
    result->samples = sot_archive_whole(archive, "/result@samples");
    result->iterations = sot_archive_whole(archive, "/result@iterations");
    for (size_t i = 0; i < SOT_COUNT_OF(reals); i++)
        *(double *)((char *)result + reals[i].offset) = sot_archive_real(archive, reals[i].name);
    if (!sot_archive_find(archive, "/result@value_noise")) {
        result->value_noise = result->value_stderr;
        result->effective_samples = (double)result->samples;
    }
    for (const sot_entry *entry = archive->first; entry; entry = entry->next) {
        const char *name = after(figures_prefix, entry);
        if (name && result->figures_count < SOT_MAX_FIGURES)
            job->figures[result->figures_count++] =
                (sot_figure){sot_job_keep_text(job, name), sot_archive_real(archive, entry->name)};
    }
    job->timing.seconds = job->timing.seconds_at_open = result->seconds;
    return sot_pool_status(&job->pool);
}

typedef struct transfer {
    sot_job *job;
    sot_archive *archive;
    const char *prefix;
    sot_status status;
} transfer;

static void describe(sot_state_part part, transfer *move, void (*visit)(void *, const sot_field *))
{
    sot_job *job = move->job;
    const sot_state_visitor visitor = {visit, move};
    if (part == SOT_PART_SOLVER) {
        move->prefix = "/state/solver/";
        if (job->solver)
            job->ops->describe(job->solver, &visitor);
        else
            sot_snapshot_describe(&job->deadline.snapshot, &visitor);
        return;
    }
    move->prefix = "/trace/";
    sot_trace_describe(&job->trace, &visitor);
    move->prefix = "/state/";
    sot_state_count(&visitor, "steps", &job->steps);
    if (job->options.value_tol != SOT_AUTO)
        sot_value_watch_describe(&job->value_watch, SOT_STATE_GROUP(&visitor, "value_watch"));
    if (job->ops->family == SOT_FAMILY_DISCRETE && job->atoms_check.samples)
        sot_state_optional(&visitor, "drawn_atoms/share", &job->atoms_check.atoms.share, 1, 0);
    else if (job->atoms_check.samples)
        sot_atoms_check_describe(&job->atoms_check, SOT_STATE_GROUP(&visitor, "drawn_atoms"));
    if (job->ops->family != SOT_FAMILY_DISCRETE)
        sot_job_describe_mixing(job, SOT_STATE_GROUP(&visitor, "mixing"));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        sot_feed *feed = &job->feeds[side];
        if (!sot_job_samples(job, side))
            continue;
        move->prefix = side == SOT_SOURCE ? "/state/source/" : "/state/target/";
        sot_state_count(&visitor, "used", &feed->used);
        visit(move, &(sot_field){.name = "preview",
                                 .type = SOT_FIELD_FLOAT64,
                                 .data = feed->preview,
                                 .count = SOT_COUNT_OF(feed->preview),
                                 .used = &feed->preview_numbers});
    }
}

static void save_field(void *data, const sot_field *field)
{
    const transfer *move = data;
    sot_archive_add(move->archive,
                    (sot_entry){.name = sot_name_of(move->prefix, field->name, "").text,
                                .type = field->type,
                                .count = field->used ? *field->used : field->count,
                                .data = field->data,
                                .joined = field->per_atom && move->job->options.shard});
}

static void load_field(void *data, const sot_field *field)
{
    transfer *move = data;
    const sot_name name = sot_name_of(move->prefix, field->name, "");
    const sot_entry *entry = sot_archive_find(move->archive, name.text);
    if (move->status != SOT_OK)
        return;
    if (!entry && field->optional) {
        sot_field_fall_back(field);
        return;
    }
    if (!entry) {
        move->status = sot_archive_require(move->archive, name.text);
        return;
    }
    sot_share part = {0, field->used ? sot_min_size(entry->total, field->count) : field->count};
    size_t total = part.count;
    const sot_cloud *atoms = &move->job->problem.sides[SOT_TARGET];
    if (field->per_atom && atoms->count < atoms->total) {
        const size_t items_per_atom = field->count / atoms->count;
        part.first = atoms->first * items_per_atom;
        total = atoms->total * items_per_atom;
    }
    if (entry->total != total) {
        move->status = SOT_FAIL(SOT_ERROR_DAMAGED, "%s holds %zu numbers in %s, where %zu belong",
                                move->archive->path, entry->total, name.text, total);
        return;
    }
    move->status = sot_archive_fetch(move->archive, name.text, field->type, part.first, part.count,
                                     field->data);
    if (field->used)
        *field->used = part.count;
}

void sot_save_part(sot_job *job, sot_state_part part, sot_archive *archive)
{
    describe(part, &(transfer){.job = job, .archive = archive}, save_field);
}

sot_status sot_load_part(sot_job *job, sot_state_part part)
{
    transfer move = {.job = job, .archive = &job->saved};
    describe(part, &move, load_field);
    return move.status;
}
