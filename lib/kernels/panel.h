/* The width of a panel of columns in this build of the kernels. */
#ifndef SOT_KERNELS_PANEL_H
#define SOT_KERNELS_PANEL_H

#include "lib/kernels/simd.h"

/* A group of rows against a panel needs as many accumulators as the registers hold. */
enum { PANEL_VECTORS = VECTOR_BYTES == 64 ? 4 : 2, PANEL_WIDTH = PANEL_VECTORS * LANES };

#endif
