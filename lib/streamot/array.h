/* Files of numbers, one point a row. Include <streamot.h> rather than this file. */
#ifndef STREAMOT_ARRAY_H
#define STREAMOT_ARRAY_H

#include "base.h"

typedef enum sot_encoding {
    SOT_ENCODING_AUTO = 0, /* by the file's content; text for a stream */
    SOT_ENCODING_TEXT,
    SOT_ENCODING_FLOAT32, /* raw little-endian, which needs `dim` */
    SOT_ENCODING_FLOAT64
} sot_encoding;

/* Whether a text's first line of numbers holds the names of its columns. */
typedef enum sot_header { SOT_HEADER_AUTO = 0, SOT_HEADER_YES, SOT_HEADER_NO } sot_header;

/* How to read a file or stream. NULL in its place means the defaults. */
typedef struct sot_read_options {
    size_t size;
    const char *columns; /* names, numbers from 1 and ranges, separated by commas; NULL for all */
    char decimal;        /* '.', ',' or 0 to detect */
    sot_header header;
    sot_encoding encoding; /* of streams, and of files whose names give no format */
    size_t dim;            /* numbers a point of raw data; a stream must match it */
    uint64_t memory_limit; /* bytes above which a measure stays on disk; 0 to detect */
    int rank, ranks;       /* this process in its team, as told to samplers */
    bool shard;            /* load only this rank's part of the rows */
    sot_notice_fn notice;
    void *notice_data; /* a stream may give notices for as long as it is drawn from */
} sot_read_options;

SOT_API void sot_read_options_init_sized(sot_read_options *options, size_t size);
static inline void sot_read_options_init(sot_read_options *options)
{
    sot_read_options_init_sized(options, sizeof *options);
}

/* What an array is for, which decides its shape and the values it may hold. */
typedef enum sot_content {
    SOT_CONTENT_POINTS = 0, /* finite */
    SOT_CONTENT_VECTOR,     /* finite; one row or one column, returned as a column */
    SOT_CONTENT_WEIGHTS,    /* a vector, not negative, with a positive sum */
    SOT_CONTENT_LABELS,     /* a vector of whole numbers */
    SOT_CONTENT_COSTS       /* finite or +inf */
} sot_content;

/* Reads a whole file, row after row. Release *values with sot_array_free. */
SOT_API sot_status sot_array_load(const char *path, sot_content content,
                                  const sot_read_options *options, double **values, size_t *rows,
                                  size_t *columns);
SOT_API void sot_array_free(double *values);

/* Reads points piece by piece, in bounded memory. */
typedef struct sot_reader sot_reader;
SOT_API sot_status sot_reader_open(const char *path, const sot_read_options *options,
                                   sot_reader **reader);
SOT_API size_t sot_reader_dim(const sot_reader *reader);
/* *count is 0 at the end. */
SOT_API sot_status sot_reader_read(sot_reader *reader, size_t capacity, double *points,
                                   size_t *count);
SOT_API void sot_reader_free(sot_reader *reader);

/* Writes .npy, .csv, .h5 or "-" piece by piece. A file appears only when it is finished. */
typedef struct sot_writer sot_writer;
typedef enum sot_layout {
    SOT_LAYOUT_MATRIX = 0, /* float64, rows x columns */
    SOT_LAYOUT_VECTOR,     /* float64, one axis */
    SOT_LAYOUT_INDICES     /* int64, one axis */
} sot_layout;
SOT_API sot_status sot_writer_open(const char *path, sot_layout layout, size_t columns,
                                   sot_writer **writer);
SOT_API sot_status sot_writer_write(sot_writer *writer, const double *values, size_t rows);
SOT_API sot_status sot_writer_finish(sot_writer *writer);
SOT_API void sot_writer_free(sot_writer *writer);

#endif
