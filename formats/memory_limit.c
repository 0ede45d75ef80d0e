#include "formats/memory_limit.h"

#include "lib/core/memory.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* Word number `place` of a file's first line, or `otherwise` if that is no number. */
static uint64_t number_in(const char *path, int place, uint64_t otherwise)
{
    char line[256] = "";
    FILE *file = fopen(path, "re");
    if (!file)
        return otherwise;
    char *next = fgets(line, sizeof line, file), *start = next;
    fclose(file);
    uint64_t number = 0;
    for (int i = 0; next && i <= place; i++) {
        start = next;
        number = strtoull(start, &next, 10);
    }
    return next == start ? otherwise : number;
}

static uint64_t least_up_from(const char *root, const char *controller, char *group,
                              const char *name)
{
    uint64_t least = UINT64_MAX;
    for (char *cut = group + strlen(group); cut; cut = strrchr(group, '/')) {
        *cut = '\0';
        char path[2 * PATH_MAX];
        snprintf(path, sizeof path, "%s%s%s/%s", root, controller, group, name);
        least = sot_min_size(least, number_in(path, 0, UINT64_MAX));
    }
    return least;
}

uint64_t sot_cgroup_limit(const char *membership, const char *root)
{
    uint64_t least = UINT64_MAX;
    FILE *file = fopen(membership, "re");
    if (!file)
        return least;
    for (char line[PATH_MAX]; fgets(line, sizeof line, file);) {
        line[strcspn(line, "\n")] = '\0';
        char *version_1 = strstr(line, ":memory:");
        if (version_1)
            least =
                sot_min_size(least, least_up_from(root, "/memory", version_1 + strlen(":memory:"),
                                                  "memory.limit_in_bytes"));
        else if (strncmp(line, "0::", 3) == 0)
            least = sot_min_size(least, least_up_from(root, "", line + 3, "memory.max"));
    }
    fclose(file);
    return least;
}

/* The fields of /proc/self/statm. */
enum { MAPPED_PAGES = 0, RESIDENT_PAGES = 1, DATA_PAGES = 5 };

static uint64_t left_of(uint64_t limit, int usage)
{
    const uint64_t used = number_in("/proc/self/statm", usage, 0) * (uint64_t)getpagesize();
    return limit > used ? limit - used : 0;
}

uint64_t sot_memory_left(const sot_read_options *options)
{
    const uint64_t installed = sot_product((size_t)sysconf(_SC_PHYS_PAGES), (size_t)getpagesize());
    const uint64_t granted = sot_cgroup_limit("/proc/self/cgroup", "/sys/fs/cgroup");
    const uint64_t sharers = options->local_ranks > 1 ? (uint64_t)options->local_ranks : 1;
    uint64_t left = left_of(sot_min_size(installed, granted) / sharers, RESIDENT_PAGES);
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0)
        left = sot_min_size(left, left_of(limit.rlim_cur, MAPPED_PAGES));
    if (getrlimit(RLIMIT_DATA, &limit) == 0)
        left = sot_min_size(left, left_of(limit.rlim_cur, DATA_PAGES));
    return left;
}

uint64_t sot_memory_limit(const sot_read_options *options)
{
    /* Below this, reading from disk would cost speed and save next to no memory. */
    enum { ALWAYS_HELD = 1 << 24 };
    return options->memory_limit ? options->memory_limit
                                 : sot_max_size(sot_memory_left(options) / 3, ALWAYS_HELD);
}
