/* One writer for every format. */
#ifndef SOT_FORMATS_WRITER_H
#define SOT_FORMATS_WRITER_H

#include "formats/atomic_file.h"
#include "lib/core/memory.h"

typedef struct sot_output_format {
    sot_status (*begin)(sot_writer *writer); /* optional */
    sot_status (*write)(sot_writer *writer, const double *values, size_t rows);
    sot_status (*end)(sot_writer *writer); /* optional */
    void (*close)(sot_writer *writer);     /* optional */
} sot_output_format;

/* A larger buffer takes fewer writes, and holds output back for longer. */
enum { SOT_WRITER_BUFFER_BYTES = 1 << 16 };

struct sot_writer {
    const sot_output_format *format;
    sot_atomic_file file;
    sot_layout layout;
    size_t columns;
    uint64_t rows; /* written so far */
    bool is_over;  /* finished, or failed */
    char separator;
    void *state;
    size_t buffered;
    char buffer[SOT_WRITER_BUFFER_BYTES];
};

extern const sot_output_format sot_hdf5_output;

#endif
