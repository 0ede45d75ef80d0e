/* Calls to BLAS and LAPACK go between the first two. OpenBLAS's own threads would fight the
 * library's and make results depend on their number, so it is held to one meanwhile. Forks
 * wait for them (forks.h). */
#ifndef SOT_CORE_BLAS_H
#define SOT_CORE_BLAS_H

#include "lib/core/error.h"

void sot_blas_enter(void);
void sot_blas_leave(void);

/* Call before so many threads use it. OpenBLAS tries for ever to map a buffer for each. */
sot_status sot_blas_check_room(int threads);

/* The kernels that it has chosen for this processor, which decide its last bits. */
const char *sot_blas_kernels(void);

#endif
