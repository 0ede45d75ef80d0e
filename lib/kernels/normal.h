/* Random bits to normal draws. */
#ifndef SOT_KERNELS_NORMAL_H
#define SOT_KERNELS_NORMAL_H

#include "lib/kernels/isa.h"

/* The widest vector of floats. Another value would change the draws of every seed. */
enum { SOT_NORMAL_GROUP = 16 };

struct sot_normal_kernels {
    /* Turns each group of SOT_NORMAL_GROUP words into twice as many draws. Every instruction set
     * gives the same bits. */
    void (*from_words)(const uint64_t *words, size_t groups, double *normals);
};
SOT_DECLARE_KERNELS(sot_normal_kernels)

#endif
