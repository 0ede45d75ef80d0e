/* A child of fork has only the thread that forked, so a lock that another held would stay held.
 * Each lock of the whole process, ours or a dependency's, is therefore taken between these two, and
 * fork waits until no thread is between them. They may nest.
 *
 * Between them, never call the host, which may hold a lock of its own while it forks, as Python
 * does; nor wait for another thread that has yet to enter. */
#ifndef SOT_CORE_FORKS_H
#define SOT_CORE_FORKS_H

#include "streamot.h"

void sot_block_forks(void);
void sot_unblock_forks(void);

/* Gives the host a notice now, or else once this thread no longer blocks forks. */
void sot_deliver_notice(sot_notice_fn notice, void *data, const char *text);

#endif
