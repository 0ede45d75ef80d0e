/* Calls to OpenBLAS and LAPACKE go between these two. OpenBLAS's own threads would fight
 * the library's and make results depend on their number, so it is held to one meanwhile. */
#ifndef SOT_CORE_BLAS_H
#define SOT_CORE_BLAS_H

void sot_blas_enter(void);
void sot_blas_leave(void);

#endif
