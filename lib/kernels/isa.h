/* The instruction sets that kernels are built for, and the choice among them at run time.
 *
 * A kernel source is compiled once for each instruction set and precision. It includes simd.h and
 * defines one constant table named SOT_KERNEL_NAME(table). */
#ifndef SOT_KERNELS_ISA_H
#define SOT_KERNELS_ISA_H

#include "lib/core/tasks.h"
#include "streamot.h"

typedef enum sot_isa { SOT_ISA_BASELINE, SOT_ISA_AVX2, SOT_ISA_AVX512, SOT_ISA_COUNT } sot_isa;

const char *sot_isa_name(sot_isa isa);
bool sot_isa_runs_here(sot_isa isa);
sot_isa sot_isa_best(void);
/* The one that STREAMOT_ISA names, or else the best. A job checks that name when it opens. */
sot_isa sot_isa_chosen(void);
sot_status sot_isa_check(void);

/* Denormals slow kernels a hundredfold. Returns the calling thread's mode, to be restored. */
uint64_t sot_flush_denormals(void);
void sot_restore_denormals(uint64_t mode);

static inline void sot_run_kernel_tasks(int threads, size_t tasks, sot_task_fn *work, void *data)
{
    const uint64_t mode = sot_flush_denormals();
    sot_run_tasks(threads, tasks, work, data);
    sot_restore_denormals(mode);
}

#define SOT_KERNEL_PAIR(table, isa)                                                                \
    {                                                                                              \
        &table##_##isa##_single, &table##_##isa##_double                                           \
    }

#ifdef __x86_64__
#define SOT_KERNEL_BUILDS(table)                                                                   \
    SOT_KERNEL_PAIR(table, baseline), SOT_KERNEL_PAIR(table, avx2), SOT_KERNEL_PAIR(table, avx512)
#else
#define SOT_KERNEL_BUILDS(table) SOT_KERNEL_PAIR(table, baseline)
#endif

/* For a header: declares the builds of `const struct table`, and table_for(isa, precision). */
#define SOT_DECLARE_KERNELS(table)                                                                 \
    extern const struct table table##_baseline_single, table##_baseline_double,                    \
        table##_avx2_single, table##_avx2_double, table##_avx512_single, table##_avx512_double;    \
    static inline const struct table *table##_for(sot_isa isa, sot_precision precision)            \
    {                                                                                              \
        static const struct table *const builds[][2] = {SOT_KERNEL_BUILDS(table)};                 \
        return builds[isa][precision != SOT_PRECISION_SINGLE];                                     \
    }

#endif
