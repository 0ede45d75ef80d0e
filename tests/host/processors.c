#include "host/processors.h"

#include "tests/streams/fixture.h"

#include <sched.h>
#include <sys/stat.h>

typedef struct container {
    const char *name;
    double quota;
    const char *groups;
    const char *files[3][2]; /* below sys/fs/cgroup, and their contents */
} container;

static const container containers[] = {
    {"version 2", 1.5, "0::/\n", {{"cpu.max", "150000 100000\n"}}},
    {"no limit", INFINITY, "0::/a\n", {{"a/cpu.max", "max 100000\n"}}},
    {"a tighter parent",
     2,
     "0::/pod/a b:c\n",
     {{"pod/cpu.max", "100000 50000\n"}, {"pod/a b:c/cpu.max", "800000 100000\n"}}},
    {"version 1, seen as the top",
     3,
     "5:memory:/docker/f0\n4:cpu,cpuacct:/docker/f0\n0::/\n",
     {{"cpu/cpu.cfs_quota_us", "300000\n"}, {"cpu/cpu.cfs_period_us", "100000\n"}}},
    {"version 1, no limit",
     INFINITY,
     "1:cpu:/\n",
     {{"cpu/cpu.cfs_quota_us", "-1\n"}, {"cpu/cpu.cfs_period_us", "100000\n"}}},
    {"another controller's group",
     INFINITY,
     "2:cpuset:/other\n1:cpu:/\n",
     {{"cpu/other/cpu.cfs_quota_us", "100000\n"}, {"cpu/other/cpu.cfs_period_us", "100000\n"}}},
    {"nonsense", INFINITY, "\n:\n0::/", {{"cpu.max", "5 0"}}}};

/* Writes a file and its folders; or, without text, removes it and those that become empty. */
static void place(const char *folder, const char *name, const char *text)
{
    char path[128];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    for (char *slash = NULL; !text && remove(path) == 0 && (slash = strrchr(path, '/'));)
        *slash = '\0';
    for (char *slash = path; text && (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    FILE *file = text ? fopen(path, "w") : NULL;
    if (file) {
        fputs(text, file);
        fclose(file);
    }
}

static void furnish(const container *each, bool present)
{
    place("proc/self", "cgroup", present ? each->groups : NULL);
    for (size_t i = 0; each->files[i][0]; i++)
        place("sys/fs/cgroup", each->files[i][0], present ? each->files[i][1] : NULL);
}

int main(void)
{
    enter_scratch_folder();
    tap_check(sot_processor_quota(".") == INFINITY, "there is no quota without control groups");
    for (size_t i = 0; i < sizeof containers / sizeof *containers; i++) {
        furnish(&containers[i], true);
        tap_check(sot_processor_quota(".") == containers[i].quota, "quota: %s", containers[i].name);
        furnish(&containers[i], false);
    }
    leave_scratch_folder();

    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    sched_setaffinity(0, sizeof one, &one);
    setenv("OMP_NUM_THREADS", "many", 1);
    tap_check(sot_default_threads() == 1, "the default is the processors that are allowed");
    setenv("OMP_NUM_THREADS", "3,2", 1);
    tap_check(sot_default_threads() == 3, "OMP_NUM_THREADS overrides it");
    return tap_finish();
}
