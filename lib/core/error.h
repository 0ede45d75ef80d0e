/* Failures and notices. A failing function sets the thread's message and returns its status. */
#ifndef SOT_CORE_ERROR_H
#define SOT_CORE_ERROR_H

#include "streamot.h"

#define SOT_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* Longer messages are cut. Every thread has a buffer of this size, and copies go on the stack. */
enum { SOT_MESSAGE_SIZE = 1024 };

/* Messages mark the options that they name, so that each host can spell them its own way.
 *
 *     mark                  as a flag          as a keyword
 *     ⟦max-samples⟧         --max-samples      `max_samples`
 *     ⟦method=exact⟧        --method exact     method='exact'
 *     ⟦epsilon=0⟧           --epsilon 0        epsilon=0
 *     ⟦force=⟧              --force            force=True
 *     ⟦a command|a call⟧    a command          a call
 */
void sot_spell(sot_spelling spelling, const char *marked, char text[SOT_MESSAGE_SIZE]);
sot_spelling sot_host_spelling(void);

/* The arguments may include sot_last_error(), to add context to an earlier message. */
void sot_set_error(const char *format, ...) SOT_PRINTF(1);

/* A macro, so that static analysis sees which status comes back. */
#define SOT_FAIL(status, ...) (sot_set_error(__VA_ARGS__), (sot_status)(status))

#define SOT_TRY(call)                                                                              \
    do {                                                                                           \
        const sot_status tried = (call);                                                           \
        if (tried != SOT_OK)                                                                       \
            return tried;                                                                          \
    } while (0)

/* Does nothing when `notice` is NULL. */
void sot_notify(sot_notice_fn notice, void *data, const char *format, ...) SOT_PRINTF(3);

#endif
