#include "streams/checkpoint/format1.h"

#include <stdio.h>
#include <string.h>

/* `count` doubles; or a struct, or `count` numbered ones. A list ends with a null name. These lists
 * describe files that exist, so they never change. */
typedef struct member {
    const char *name;
    size_t count;
    const struct member *members;
} member;

static const member running_mean[] = {{"origin", 1, NULL},       {"bins_closed", 1, NULL},
                                      {"bin_capacity", 1, NULL}, {"sums", 64, NULL},
                                      {"counts", 64, NULL},      {0}};
static const member stall_watch[] = {{"time", 1, NULL},          {"best_error", 1, NULL},
                                     {"error_fell_at", 1, NULL}, {"best_objective", 1, NULL},
                                     {"improved_at", 1, NULL},   {0}};
static const member open_window[] = {{"start", 1, NULL},
                                     {"phase", 1, NULL},
                                     {"temperature", 1, NULL},
                                     {"samples", 1, NULL},
                                     {"groups", 1, NULL},
                                     {"group_squares", 1, NULL},
                                     {"own_products", 1, NULL},
                                     {"open_samples", 1, NULL},
                                     {"open_value", 1, NULL},
                                     {"open_cost", 1, NULL},
                                     {"value", 1, running_mean},
                                     {"cost", 1, running_mean},
                                     {0}};
static const member closed_window[] = {{"samples", 1, NULL},
                                       {"groups", 1, NULL},
                                       {"value", 1, NULL},
                                       {"value_stderr", 1, NULL},
                                       {"cost", 1, NULL},
                                       {"cost_stderr", 1, NULL},
                                       {"shortfall", 1, NULL},
                                       {"doubt", 1, NULL},
                                       {"error", 1, NULL},
                                       {"error_stderr", 1, NULL},
                                       {"error_bound", 1, NULL},
                                       {"phase", 1, NULL},
                                       {0}};
static const member running_estimates[] = {
    {"value", 1, running_mean}, {"cost", 1, running_mean},       {"mass", 1, running_mean},
    {"error", 1, running_mean}, {"divergence", 1, running_mean}, {0}};
static const member progress[] = {{"count", 1, NULL},
                                  {"next_opening", 1, NULL},
                                  {"earlier_error", 1, NULL},
                                  {"trend", 1, NULL},
                                  {0}};
static const member schedule[] = {{"epsilon", 1, NULL},
                                  {"unit", 1, NULL},
                                  {"correlation_time", 1, NULL},
                                  {"steps", 1, NULL},
                                  {"clock", 1, NULL},
                                  {"cooled_clock", 1, NULL},
                                  {"noise", 1, NULL},
                                  {"damping", 1, NULL},
                                  {"support", 1, NULL},
                                  {0}};
static const member grid_layout[] = {
    {"low", 3, NULL}, {"high", 3, NULL}, {"origin", 3, NULL}, {"inverse", 3, NULL}, {0}};
static const member kernel_constants[] = {
    {"epsilon", 1, NULL}, {"step", 1, NULL}, {"clip", 1, NULL}, {"bandwidths", 2, NULL}, {0}};

/* The arrays that are structs, by the last part of their new names. */
static const member structs[] = {{"stall_watch", 1, stall_watch},
                                 {"window", 1, open_window},
                                 {"closed", 8, closed_window},
                                 {"windows", 3, running_estimates},
                                 {"progress", 1, progress},
                                 {"schedule", 1, schedule},
                                 {"layout", 1, grid_layout},
                                 {"constants", 1, kernel_constants},
                                 {0}};

static const char solver_prefix[] = "/state/solver/";

/* Of a group or an array. */
static const char *new_name(const char *name)
{
    static const char *const renamed[][2] = {
        {"judge", "estimator"},         {"verdicts", "closed"}, {"stage_windows", "stage_rounds"},
        {"frame", "whitening"},         {"dual", "model"},      {"source_dual", "source_model"},
        {"target_dual", "target_model"}};
    for (size_t i = 0; i < SOT_COUNT_OF(renamed); i++)
        if (strcmp(name, renamed[i][0]) == 0)
            return renamed[i][1];
    return name;
}

static void rename_path(const char *old, char path[SOT_ENTRY_NAME_SIZE])
{
    char parts[SOT_ENTRY_NAME_SIZE];
    snprintf(parts, sizeof parts, "%s", old);
    *path = '\0';
    char *rest = NULL;
    for (char *part = strtok_r(parts, "/", &rest); part; part = strtok_r(NULL, "/", &rest))
        snprintf(path + strlen(path), SOT_ENTRY_NAME_SIZE - strlen(path), "/%s", new_name(part));
}

/* Lists each array in `whole` as an entry of its own, from `offset` on. Returns where they end. */
static uint64_t unpack(sot_archive *archive, const char *path, const member *whole, uint64_t offset)
{
    if (!whole->members) {
        sot_archive_add(archive, (sot_entry){.name = path,
                                             .type = SOT_FIELD_FLOAT64,
                                             .count = whole->count,
                                             .offset = offset});
        return offset + whole->count * sizeof(double);
    }
    for (size_t number = 0; number < whole->count; number++)
        for (const member *part = whole->members; part->name; part++) {
            char name[2 * SOT_ENTRY_NAME_SIZE];
            if (whole->count > 1)
                snprintf(name, sizeof name, "%s/%zu/%s", path, number, part->name);
            else
                snprintf(name, sizeof name, "%s/%s", path, part->name);
            offset = unpack(archive, name, part, offset);
        }
    return offset;
}

static sot_status migrate_array(sot_archive *archive, sot_entry entry)
{
    char path[SOT_ENTRY_NAME_SIZE];
    rename_path(entry.name, path);
    const member *whole = structs;
    while (whole->name && strcmp(whole->name, strrchr(path, '/') + 1) != 0)
        whole++;
    if (!whole->name) {
        entry.name = path;
        sot_archive_add(archive, entry);
    } else if (entry.type != SOT_FIELD_FLOAT64 || unpack(archive, path, whole, entry.offset) !=
                                                      entry.offset + entry.total * sizeof(double)) {
        return SOT_FAIL(SOT_ERROR_DAMAGED, "%s is damaged: %s has the wrong form", archive->path,
                        entry.name);
    }
    return SOT_OK;
}

sot_status sot_migrate_format1(sot_archive *archive)
{
    const sot_entry *old = archive->first;
    archive->first = archive->last = NULL;
    for (; old; old = old->next)
        if (old->kind == SOT_ENTRY_ARRAY &&
            strncmp(old->name, solver_prefix, strlen(solver_prefix)) == 0)
            SOT_TRY(migrate_array(archive, *old));
        else
            sot_archive_add(archive, *old);
    return sot_pool_status(&archive->pool);
}
