/* The few best columns of a row of scores in double precision. */
#ifndef SOT_KERNELS_LEADERS_H
#define SOT_KERNELS_LEADERS_H

#include "lib/kernels/isa.h"

/* More make each pass over the pairs tell more, and cost a longer selection and a larger graph. */
enum { SOT_LEADERS = 8 };

/* Arrays are padded to whole vectors, with a bias of -inf. */
typedef struct sot_leader_search {
    const void *scores, *bias;
    size_t columns;
    /* Each score plus bias is raised by a hash of its column and `salt`, of up to `blur` plus its
     * own rounding. So rows that tie over many columns do not all name the same ones. */
    double blur;
    uint32_t salt;
} sot_leader_search;

/* Best first. Columns at -inf are never among them. */
typedef struct sot_leaders {
    size_t count;
    uint32_t columns[SOT_LEADERS];
    double bar; /* no other column is above it */
} sot_leaders;

struct sot_leader_kernels {
    void (*find)(const sot_leader_search *search, sot_leaders *leaders);
};
SOT_DECLARE_KERNELS(sot_leader_kernels)

#endif
