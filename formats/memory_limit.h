/* How much memory one file may take. */
#ifndef SOT_FORMATS_MEMORY_LIMIT_H
#define SOT_FORMATS_MEMORY_LIMIT_H

#include "streamot.h"

/* What this process can still have, by its limits, its control group and the machine's memory.
 * The last two are divided among the ranks that the options say are on the machine. */
uint64_t sot_memory_left(const sot_read_options *options);

/* The options' limit, or else a third of that: the other measure and the solver need the rest. */
uint64_t sot_memory_limit(const sot_read_options *options);

/* The least limit on a control group in `membership`, a file like /proc/self/cgroup, or on any
 * group above it, in the hierarchy at `root`. UINT64_MAX if there is none. */
uint64_t sot_cgroup_limit(const char *membership, const char *root);

#endif
