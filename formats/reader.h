/* One reader for every format. A format fills in the table's shape and its operations. */
#ifndef SOT_FORMATS_READER_H
#define SOT_FORMATS_READER_H

#include "formats/bytes.h"
#include "formats/limits.h"
#include "formats/values.h"

#include <float.h>
#include <math.h>

/* How messages name the options that settle a doubt. */
#define SOT_COLUMN_FLAGS "⟦source-columns⟧, ⟦target-columns⟧ or ⟦columns⟧"
#define SOT_HEADER_FLAGS "⟦source-header⟧, ⟦target-header⟧ or ⟦header⟧"
#define SOT_WEIGHT_FLAGS "⟦source-weight-column⟧, ⟦target-weight-column⟧ or ⟦weight-column⟧"

/* Larger pieces take fewer calls, and more memory. */
enum { SOT_PIECE_NUMBERS = 1 << 16 };

/* Of the rules for reading. A release that reads some file otherwise than the one before adds an
 * edition, so that older jobs go on with the numbers that they began on. */
enum { SOT_EDITION = 2 };

/* The chain of each row read. `numbers` is from malloc, and NULL while all are in the first. */
typedef struct sot_chain_list {
    uint32_t *numbers;
    size_t count, room;
} sot_chain_list;

typedef struct sot_format {
    /* Reads from row reader->row on: at least one row, unless they have ended, and no more than
     * are at hand in a pipe. On failure, *count rows are still good. */
    sot_status (*read)(sot_reader *reader, size_t capacity, double *values, size_t *count);
    /* The rest are optional. This one reads exactly these rows, in any thread. */
    sot_status (*read_at)(const sot_reader *reader, uint64_t row, size_t rows, double *values);
    void (*expect)(const sot_reader *reader, uint64_t row);       /* it will be read soon */
    uint32_t (*chain_of)(const sot_reader *reader, uint64_t row); /* see sot_chain_of */
    void (*close)(sot_reader *reader);
} sot_format;

typedef enum sot_access {
    SOT_ACCESS_IN_ORDER = 0,
    SOT_ACCESS_ANYWHERE, /* `row` may be set, but a short read costs as much as a long one */
    SOT_ACCESS_CHEAP     /* and a read costs what its rows do */
} sot_access;

struct sot_reader {
    sot_pool pool;
    const char *name; /* for messages */
    const char *path; /* of its file, while that is opened; else NULL */
    sot_read_options options;
    sot_content content;
    bool keeps_unfit; /* the caller checks the values itself */
    sot_bytes *bytes;
    uint64_t row; /* the next one, from 0 */

    /* Set by the format. */
    const sot_format *format;
    void *state;
    size_t columns;
    uint64_t rows; /* or SOT_UNKNOWN */
    sot_access access;
    bool fits_float;      /* single precision holds every value exactly */
    bool may_have_header; /* its first row might be a name, as in pandas's "0" */
    bool is_text;
    bool chooses_columns; /* it calls sot_assign_roles itself, and reads those columns alone */
    /* Optional, one for each of `columns`. With names, the rules of tables choose among them. */
    const char *const *column_names;
    const bool *is_label; /* it holds words or dates; what `read` gives there is not used */
    bool is_picture;
    bool has_fill_value; /* which it reads as NaN */
    size_t most_columns; /* unless they are chosen; 0 for no limit */
    size_t axes;         /* of an array or a picture, as its maker sees them; else 0 */
    uint64_t shape[SOT_MAX_AXES];
    /* Where an array holds several chains, row r is at step r / rows_a_step % steps of its own. */
    uint64_t steps, rows_a_step;
    uint64_t warm_up; /* the first steps, which are no draws, and the least burn-in */

    /* The columns chosen from those of the format. */
    size_t dim;
    size_t *chosen; /* NULL for all */
    double *unchosen;
    size_t unchosen_rows;
    const double *head; /* the first rows, which were read to choose the columns */
    size_t head_rows;
    const char **names; /* of a point's columns, or NULL */
    /* The last of the `dim` numbers are a weight, and then the number of a chain, until layers take
     * them off. */
    bool has_weight, has_chain;
    bool has_log_weight;
    size_t chains;              /* among the rows read so far, or all; 0 may stand for 1 */
    sot_chain_list *chain_list; /* optional: gathers those of the rows read */

    /* A layer is a format that reads the rows of another reader. */
    sot_reader *inner;
    bool is_weighted;
    double **weights; /* optional: an array from malloc that gathers those of the rows read */
};

/* Fills `known` with the options, or the defaults, and checks them. */
sot_status sot_adopt_read_options(sot_read_options *known, const sot_read_options *given);

sot_status sot_reader_open_for(const char *path, sot_content content,
                               const sot_read_options *options, sot_reader **reader);

/* The same, with relative names taken from `folder` unless that is NULL. */
sot_status sot_reader_open_in(const char *folder, const char *name, sot_content content,
                              const sot_read_options *options, sot_reader **reader);
/* For a single file, whose rows keep their weights as a last column. */
sot_status sot_reader_open_file(const char *path, sot_content content,
                                const sot_read_options *options, sot_reader **reader);

/* `weights` are optional, one for each row of the frame. */
sot_status sot_reader_open_weighted_frame(const sot_data_frame *frame, const double *weights,
                                          const sot_read_options *options, sot_reader **reader);

/* The two halves of opening a pipe: the first never waits. It takes over `fd`, even on failure,
 * or has no bytes if that is -1; see sot_bytes_open for `cancel_fd`. */
sot_status sot_reader_create(const char *name, int fd, int cancel_fd,
                             const sot_read_options *options, sot_reader **reader);
sot_status sot_reader_start(sot_reader *reader);
/* Ends an opening: on failure, frees the reader and clears the pointer. */
sot_status sot_reader_settle(sot_status status, sot_reader **reader);

/* Like sot_format.read, with columns chosen and values checked. */
sot_status sot_reader_read_some(sot_reader *reader, size_t capacity, double *values, size_t *count);

/* The chain, from 0, of one of the rows that were last read. */
uint32_t sot_chain_of(const sot_reader *reader, uint64_t row);

/* How many rows to read at a time, when any number will do. */
static inline size_t sot_piece_rows(const sot_reader *reader)
{
    return sot_ceil_div(SOT_PIECE_NUMBERS, reader->dim);
}

/* Appends rows to an array from malloc until it has `limit` of them, or they end. */
sot_status sot_reader_collect(sot_reader *reader, uint64_t limit, double **values, size_t *rows);

/* Like sot_array_load, for a reader that is open. */
sot_status sot_reader_load(sot_reader *reader, double **values, size_t *rows, size_t *columns);

/* A notice about the file, which it names. */
void sot_reader_notify(const sot_reader *reader, const char *format, ...) SOT_PRINTF(2);

static inline bool sot_drops_steps(const sot_read_options *options)
{
    return options->burn_in > 0 || options->thin > 1;
}

/* Makes finite what may be otherwise in a row of `count` numbers: the logarithm of a weight of 0,
 * and a missing chain where no steps are counted. */
static inline void sot_tame_extra(const sot_reader *reader, size_t count, size_t place,
                                  double *value)
{
    const bool is_chain = reader->has_chain && place + 1 == count;
    const bool is_log = reader->has_log_weight && place + 1 + reader->has_chain == count;
    if ((is_log && *value == -INFINITY) ||
        (is_chain && !isfinite(*value) && !sot_drops_steps(&reader->options)))
        *value = -DBL_MAX;
}

static inline sot_status sot_refuse_empty(void)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "it is empty: there are no rows of numbers");
}

/* A path as messages name it. */
const char *sot_input_name(const char *path);

/* NULL stays NULL. */
const char *sot_copy_text(sot_pool *pool, const char *text);

/* Whatever the letter case. */
bool sot_has_extension(const char *path, const char *extension);

/* Whether to act on something that a file says of itself. If not, a notice names it. */
bool sot_reader_heeds(const sot_reader *reader, const char *statement);
/* The same, for a statement that is heeded from that edition of the rules on. */
bool sot_reader_heeds_since(const sot_reader *reader, int edition, const char *statement);

/* Recognises the format and opens it. `path` is NULL for a pipe, `dataset` if none is named. */
sot_status sot_open_format(sot_reader *reader, const char *path, const char *dataset);

/* The formats. Each starts at its first byte. */
sot_status sot_open_text(sot_reader *reader);
sot_status sot_open_coda(sot_reader *reader, bool *match); /* or leaves it for sot_open_text */
sot_status sot_open_npy(sot_reader *reader);
sot_status sot_open_npz(sot_reader *reader, const char *path, const char *name);
sot_status sot_open_idx(sot_reader *reader);
sot_status sot_open_raw(sot_reader *reader);
sot_status sot_open_png(sot_reader *reader);
sot_status sot_open_jpeg(sot_reader *reader);
sot_status sot_open_hdf5(sot_reader *reader, const char *path, const char *dataset);
sot_status sot_open_frame(sot_reader *reader, const sot_data_frame *frame, const double *weights);

/* Whether a file starts as HDF5 does. */
sot_status sot_find_hdf5(sot_bytes *bytes, bool *found);

#endif
