#include "host/processors.h"

#include "lib/core/openmp.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_DEFAULT_THREADS = 1024 }; /* as for --threads */

/* The first two numbers of a file, with 0 for each that is missing. */
static void read_numbers(const char *folder, const char *name, double numbers[2])
{
    char path[2 * PATH_MAX];
    char text[64] = "";
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (file) {
        text[fread(text, 1, sizeof text - 1, file)] = '\0';
        fclose(file);
    }
    char *rest = NULL;
    numbers[0] = (double)strtoll(text, &rest, 10);
    numbers[1] = (double)strtoll(rest, NULL, 10);
}

/* Version 2 holds "QUOTA PERIOD" or "max PERIOD"; version 1 has a file for each, and -1 for none.
 */
static double quota_in(const char *folder)
{
    double quota[2];
    read_numbers(folder, "cpu.max", quota);
    if (quota[0] <= 0) {
        double period[2];
        read_numbers(folder, "cpu.cfs_quota_us", quota);
        read_numbers(folder, "cpu.cfs_period_us", period);
        quota[1] = period[0];
    }
    return quota[0] > 0 && quota[1] > 0 ? quota[0] / quota[1] : INFINITY;
}

/* A group is bound by all above it. A container may see its own as the top, under another name. */
static double least_quota(const char *root, const char *controllers, const char *group)
{
    char folder[PATH_MAX];
    const int top = snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s", root, controllers);
    if (top < 0 || (size_t)top + strlen(group) >= sizeof folder)
        return INFINITY;
    memcpy(folder + top, group, strlen(group) + 1);
    double least = quota_in(folder);
    for (char *slash = NULL; (slash = strrchr(folder + top, '/'));) {
        *slash = '\0';
        least = fmin(least, quota_in(folder));
    }
    return least;
}

double sot_processor_quota(const char *root)
{
    char line[PATH_MAX];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *file = fopen(line, "re");
    if (!file)
        return INFINITY;
    double least = INFINITY;
    /* Each line is NUMBER:CONTROLLERS:GROUP, with no controllers in version 2. */
    while (fgets(line, sizeof line, file)) {
        char *rest = line;
        strsep(&rest, ":");
        char *controllers = strsep(&rest, ":");
        const char *group = strsep(&rest, "\n");
        for (const char *name = NULL; group && (name = strsep(&controllers, ","));)
            if (!*name || strcmp(name, "cpu") == 0)
                least = fmin(least, least_quota(root, name, group));
    }
    fclose(file);
    return least;
}

static double allowed_processors(void)
{
    cpu_set_t allowed;
    if (sot_allowed_processors(&allowed))
        return CPU_COUNT(&allowed);
    return (double)sysconf(_SC_NPROCESSORS_ONLN);
}

int sot_default_threads(void)
{
    /* Reading it takes longer than a small draw. */
    static _Thread_local double quota;
    if (quota == 0)
        quota = sot_processor_quota("");
    const char *wish = getenv("OMP_NUM_THREADS");
    double threads = wish ? (double)strtol(wish, NULL, 10) : 0;
    if (threads < 1)
        threads = fmin(allowed_processors(), ceil(quota));
    if (omp_get_max_threads && omp_in_parallel)
        threads = omp_in_parallel() ? 1 : fmin(threads, omp_get_max_threads());
    return (int)fmax(fmin(threads, MOST_DEFAULT_THREADS), 1);
}
