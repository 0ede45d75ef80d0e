/* Cutting a set of rows in few dimensions into boxes. */
#ifndef SOT_GEOMETRY_BOX_PRUNE_BOXES_H
#define SOT_GEOMETRY_BOX_PRUNE_BOXES_H

#include "lib/kernels/box_prune.h"

typedef float sot_corner __attribute__((vector_size(SOT_BOX_DIM * sizeof(float))));

/* Rows first .. first + count - 1 of the arrays below, and the least box around them. */
typedef struct sot_row_box {
    size_t first, count;
    sot_corner low, high;
} sot_row_box;

/* Rounded positions of rows, with their numbers. Splitting reorders both. */
typedef struct sot_boxed_rows {
    sot_corner *positions;
    uint32_t *numbers;
} sot_boxed_rows;

sot_row_box sot_box_around(const sot_boxed_rows *rows, size_t first, size_t count);

/* Cuts across the middle of the side that is longest once stretched. False if the rows all lie at
 * one place. */
bool sot_box_split(const sot_boxed_rows *rows, const sot_row_box *box, sot_corner stretch,
                   sot_row_box halves[2]);

#endif
