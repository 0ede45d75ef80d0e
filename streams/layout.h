/* The parts of a checkpoint that are written and read by one description.
 * doc/checkpoint.md lists every name. */
#ifndef SOT_STREAMS_LAYOUT_H
#define SOT_STREAMS_LAYOUT_H

#include "streams/job.h"

typedef struct sot_name {
    char text[SOT_ENTRY_NAME_SIZE];
} sot_name;

/* As in sot_name_of("/problem/", "source", "/points"). Lasts until the end of the statement. */
sot_name sot_name_of(const char *first, const char *second, const char *third);
#define SOT_PROBLEM_NAME(side, leaf) (sot_name_of("/problem/", sot_side_name(side), leaf).text)
#define SOT_FEED_NAME(side, leaf) (sot_name_of("/state/", sot_side_name(side), leaf).text)

void sot_save_options(const sot_options *options, sot_archive *archive);
/* Sets what the checkpoint names, on top of `options`. */
sot_status sot_load_options(const sot_archive *archive, sot_options *options);

void sot_save_result(const sot_job *job, sot_archive *archive);
sot_status sot_load_result(sot_job *job);

/* The counters, previews and trace; or the solver's own state. */
typedef enum sot_state_part { SOT_PART_HISTORY, SOT_PART_SOLVER } sot_state_part;
void sot_save_part(sot_job *job, sot_state_part part, sot_archive *archive);

sot_status sot_load_part(sot_job *job, sot_state_part part);

#endif
