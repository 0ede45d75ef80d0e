/* Approximate dot products in bfloat16, on the matrix units of recent Intel processors. */
#ifndef SOT_KERNELS_AMX_H
#define SOT_KERNELS_AMX_H

#include "streamot.h"

/* Rows, columns and coordinates are padded to this many. */
enum { SOT_AMX_BLOCK = 32 };

struct sot_amx_kernels {
    /* Each rounds point number `index` into its packed array, and returns the norm of the change.
     */
    double (*pack_row)(const float *point, size_t dim, size_t index, uint16_t *rows);
    double (*pack_column)(const float *point, size_t dim, size_t index, uint16_t *columns);
    /* Writes whole blocks of rows, and whole vectors of 16 columns. */
    void (*score)(const uint16_t *rows, size_t rows_count, const uint16_t *columns,
                  size_t columns_count, size_t dim, float *scores, size_t stride);
};

/* NULL unless the processor has the units, STREAMOT_ISA is unset, and the system grants them. */
const struct sot_amx_kernels *sot_amx_kernels(void);

#endif
