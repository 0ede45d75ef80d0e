/* A nameless copy of a file's rows, from which any row can be read cheaply. It is for files that
 * are too large for memory, and compressed, transposed or text. */
#ifndef SOT_FORMATS_SCRATCH_H
#define SOT_FORMATS_SCRATCH_H

#include "formats/reader.h"

typedef struct sot_scratch {
    const sot_reader *original;
    int fd; /* -1 if no copy is made */
    uint64_t rows;
} sot_scratch;

/* Makes no copy where none is needed, or where there is no room and the original can serve. */
sot_status sot_scratch_open(sot_scratch *scratch, const sot_reader *original);
sot_status sot_scratch_append(sot_scratch *scratch, const double *values, size_t rows);
/* Hands the copy over to a new reader. */
sot_status sot_scratch_finish(sot_scratch *scratch, sot_reader **reader);
void sot_scratch_close(sot_scratch *scratch);

#endif
