/* A small text that lies beside a file, and describes it with a name at the start of each line. */
#ifndef SOT_FORMATS_TEXT_COMPANION_H
#define SOT_FORMATS_TEXT_COMPANION_H

#include "formats/reader.h"
#include "formats/span.h"

typedef struct sot_named_line {
    char *name;
    const char *rest; /* of its line */
} sot_named_line;

typedef struct sot_companion {
    const char *path;
    sot_named_line *entries;
    size_t count; /* 0 if there is no such file */
} sot_companion;

/* Reads the file named STEM and then ENDING. Comments and blank lines are left out. */
sot_status sot_read_companion(sot_span stem, const char *ending, sot_pool *pool,
                              sot_companion *companion);

/* Each takes something off the end of a path, if it is there. */
bool sot_strip_ending(sot_span *path, const char *ending);
bool sot_strip_digits(sot_span *path);

#endif
