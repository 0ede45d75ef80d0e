#include "samplers/plugin.h"

#include "samplers/fingerprint.h"
#include "samplers/kind.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

typedef int (*entry_point)(const sot_plugin_context *context, sot_sampler *sampler);

static sot_status find_entry(const char *library, entry_point *entry)
{
    /* Never unloaded: a plug-in's threads and exit handlers may outlive its sampler. */
    void *handle = dlopen(library, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    if (!handle)
        return SOT_FAIL(SOT_ERROR_INPUT, "cannot load the plug-in: %s", dlerror());
    void *symbol = dlsym(handle, "sot_plugin_open_v1");
    dlclose(handle);
    memcpy(entry, &symbol, sizeof *entry);
    if (!symbol)
        return SOT_FAIL(SOT_ERROR_VERSION,
                        "the library does not export sot_plugin_open_v1: it is not a plug-in, or "
                        "needs a release newer than %s",
                        SOT_VERSION);
    return SOT_OK;
}

static sot_status open_sampler(entry_point entry, const char *arguments,
                               const sot_read_options *options, sot_measure **measure)
{
    char error[SOT_MESSAGE_SIZE / 2] = "";
    const sot_plugin_context context = {.size = sizeof context,
                                        .arguments = arguments,
                                        .rank = options->rank,
                                        .ranks = options->ranks,
                                        .error = error,
                                        .error_size = sizeof error};
    /* A plug-in built for a later release may fill in a longer table before it is refused. */
    sot_sampler table[8] = {{.size = sizeof *table}};
    const int code = entry(&context, table);
    error[sizeof error - 1] = '\0';
    if (code != 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "the plug-in failed to open, with code %d%s%s", code,
                        *error ? ": " : "", error);
    const sot_status status = sot_measure_from_sampler(table, measure);
    if (status != SOT_OK && table->free)
        table->free(table->data);
    return status;
}

sot_status sot_measure_plugin(const char *request, const sot_read_options *options,
                              sot_measure **measure)
{
    const size_t length = strcspn(request, ":");
    const char *arguments = request + length + (request[length] == ':');
    if (length == 0 || length >= PATH_MAX)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a plug-in is named as plugin:LIBRARY[:ARGS]");
    /* Given a bare name, the loader would search everywhere but the working folder. */
    char local[PATH_MAX + 2];
    snprintf(local, sizeof local, "./%.*s", (int)length, request);
    const char *library = local + 2;
    entry_point entry = NULL;
    SOT_TRY(
        find_entry(!strchr(library, '/') && access(local, F_OK) == 0 ? local : library, &entry));
    SOT_TRY(open_sampler(entry, arguments, options, measure));
    const uint64_t file = sot_fingerprint_name(strrchr(local, '/'), (*measure)->dim);
    (*measure)->fingerprint = sot_fingerprint_name(arguments, file);
    return SOT_OK;
}
