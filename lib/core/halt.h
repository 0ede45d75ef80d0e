/* Giving up long work half-way. Loops that can take seconds ask whether to, and then fail, leaving
 * their solver fit only to be destroyed. */
#ifndef SOT_CORE_HALT_H
#define SOT_CORE_HALT_H

#include "lib/core/error.h"

#include <stdatomic.h>

typedef struct sot_halt {
    bool (*is_due)(void *data); /* called from any thread */
    void *data;
    atomic_bool has_come; /* some loop has been told to give up */
} sot_halt;

/* What this thread heeds, and with it the helpers of its tasks; or NULL. */
sot_halt *sot_heeded_halt(void);
void sot_heed_halt(sot_halt *halt);

/* Once true, it stays so. It may cost a reading of the clock. */
bool sot_is_halted(void);
/* The same for a loop over rows of so many columns each. It asks only now and then if they are
 * short. */
static inline bool sot_is_halted_at(size_t row, size_t columns)
{
    enum { LONG_ROW = 1 << 14, SHORT_ROWS = 32 }; /* more of either ask less, and react later */
    return (columns >= LONG_ROW || row % SHORT_ROWS == 0) && sot_is_halted();
}
/* Fails if it is halted. Whoever set the halt knows that by `has_come`, and not by the status. */
sot_status sot_check_halt(void);
/* Fails only if a loop has already given up, as after tasks that cannot fail themselves. */
sot_status sot_halt_status(void);

#endif
