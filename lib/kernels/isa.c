#include "lib/kernels/isa.h"

#include "lib/core/error.h"

#include <stdlib.h>
#include <string.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

const char *sot_isa_name(sot_isa isa)
{
    static const char *const names[] = {"baseline", "avx2", "avx512"};
    return names[isa];
}

bool sot_isa_runs_here(sot_isa isa)
{
#ifdef __x86_64__
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (isa == SOT_ISA_AVX2)
        return avx2;
    if (isa == SOT_ISA_AVX512)
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
#endif
    return isa == SOT_ISA_BASELINE;
}

sot_isa sot_isa_best(void)
{
    sot_isa isa = SOT_ISA_AVX512;
    while (!sot_isa_runs_here(isa))
        isa--;
    return isa;
}

sot_isa sot_isa_chosen(void)
{
    const char *forced = getenv("STREAMOT_ISA");
    for (sot_isa named = SOT_ISA_BASELINE; forced && named < SOT_ISA_COUNT; named++)
        if (strcmp(forced, sot_isa_name(named)) == 0 && sot_isa_runs_here(named))
            return named;
    return sot_isa_best();
}

sot_status sot_isa_check(void)
{
    const char *forced = getenv("STREAMOT_ISA");
    if (!forced || !*forced || strcmp(forced, sot_isa_name(sot_isa_chosen())) == 0)
        return SOT_OK;
    for (sot_isa named = SOT_ISA_BASELINE; named < SOT_ISA_COUNT; named++)
        if (strcmp(forced, sot_isa_name(named)) == 0)
            return SOT_FAIL(SOT_ERROR_ARGUMENT, "STREAMOT_ISA is %s, which this processor lacks",
                            forced);
    return SOT_FAIL(SOT_ERROR_ARGUMENT, "STREAMOT_ISA must be baseline, avx2 or avx512, not '%s'",
                    forced);
}

/* Other processors handle denormals at full speed. */
uint64_t sot_flush_denormals(void)
{
#ifdef __x86_64__
    enum { FLUSH_RESULTS = 0x8000, FLUSH_OPERANDS = 0x40 };
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_RESULTS | FLUSH_OPERANDS);
    return mode;
#else
    return 0;
#endif
}

void sot_restore_denormals(uint64_t mode)
{
#ifdef __x86_64__
    _mm_setcsr((unsigned)mode);
#else
    (void)mode;
#endif
}
