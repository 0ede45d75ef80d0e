/* Which axes of a stored array count its points, and which form one. */
#ifndef SOT_FORMATS_AXES_H
#define SOT_FORMATS_AXES_H

#include "formats/reader.h"

/* Axes are numbered as they are stored, with the last running fastest. */
typedef struct sot_stored_axes {
    size_t count;
    uint64_t shape[SOT_MAX_AXES];
    bool is_reversed;    /* its maker numbers them from the last, as Fortran and MATLAB do */
    uint64_t pooled;     /* a bit for each that the file says counts points; 0 if it does not say */
    size_t step_axis;    /* among those, the one that a chain runs along */
    bool has_draws;      /* the file names that axis, so the array is a variable of a posterior */
    bool has_steps_last; /* rows are to go chain after chain, wherever that axis is stored */
} sot_stored_axes;

/* Reads a box of the stored array, in its stored order. */
typedef sot_status sot_box_reader(const sot_reader *reader, const uint64_t *start,
                                  const uint64_t *extent, double *values);

typedef struct sot_arrangement {
    sot_stored_axes stored;
    size_t order[SOT_MAX_AXES]; /* first the axes that count points, then those that form one */
    size_t pooled_count;
    bool is_plain; /* the rows are stored one after another */
    double *room;  /* for a box, unless it is plain */
    size_t room_rows;
} sot_arrangement;

/* Sets the reader's rows, columns, shape and steps. */
sot_status sot_arrange(sot_reader *reader, const sot_stored_axes *stored,
                       sot_arrangement *arrangement);
/* Call once the file is known to hold what it claims. */
sot_status sot_arrangement_make_room(sot_reader *reader, sot_arrangement *arrangement);

/* As sot_format.read: takes as many rows as form one box. */
sot_status sot_read_arranged(const sot_reader *reader, const sot_arrangement *arrangement,
                             sot_box_reader *read_box, size_t capacity, double *values,
                             size_t *count);

#endif
