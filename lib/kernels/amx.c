#include "lib/kernels/amx.h"

#if defined(HAVE_AMX) && defined(__linux__)

#include "lib/core/memory.h"
#include "lib/kernels/isa.h"

#include <cpuid.h>
#include <immintrin.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define USES_AMX __attribute__((target("amx-tile,amx-bf16,avx512f,avx512bw,avx512vl,avx512bf16")))

/* A tile is 16 lines of 32 numbers: 16 rows, or 16 pairs of coordinates of 16 columns. */
enum { LINES = 16, LINE = SOT_AMX_BLOCK, TILE = LINES * LINE, LINE_BYTES = 2 * LINE };

/* Rounds up to LINE coordinates, and adds their squared changes to `change`. */
USES_AMX static __m512i round_line(const float *point, size_t count, __m512 *change)
{
    const uint32_t present = count >= LINE ? UINT32_MAX : ((uint32_t)1 << count) - 1;
    const __m512 low = _mm512_maskz_loadu_ps((__mmask16)present, point);
    const __m512 high = count > 16 ? _mm512_maskz_loadu_ps((__mmask16)(present >> 16), point + 16)
                                   : _mm512_setzero_ps();
    const __m512i rounded = (__m512i)_mm512_cvtne2ps_pbh(high, low);
    const __m256i halves[] = {_mm512_castsi512_si256(rounded),
                              _mm512_extracti64x4_epi64(rounded, 1)};
    for (int half = 0; half < 2; half++) {
        const __m512 back = (__m512)_mm512_slli_epi32(_mm512_cvtepu16_epi32(halves[half]), 16);
        const __m512 apart = (half ? high : low) - back;
        *change = _mm512_fmadd_ps(apart, apart, *change);
    }
    return rounded;
}

static uint16_t *tiles_of(uint16_t *packed, size_t dim, size_t index)
{
    return packed + index / LINES * sot_ceil_div(dim, LINE) * TILE;
}

USES_AMX static double pack_row(const float *point, size_t dim, size_t index, uint16_t *rows)
{
    __m512 change = _mm512_setzero_ps();
    uint16_t *line = tiles_of(rows, dim, index) + index % LINES * LINE;
    for (size_t k = 0; k < dim; k += LINE, line += TILE)
        _mm512_storeu_si512(line, round_line(point + k, dim - k, &change));
    return sqrt((double)_mm512_reduce_add_ps(change));
}

USES_AMX static double pack_column(const float *point, size_t dim, size_t index, uint16_t *columns)
{
    __m512 change = _mm512_setzero_ps();
    uint16_t *pair = tiles_of(columns, dim, index) + index % LINES * 2;
    for (size_t k = 0; k < dim; k += LINE) {
        uint16_t line[LINE];
        _mm512_storeu_si512(line, round_line(point + k, dim - k, &change));
        for (size_t i = 0; i < LINE; i += 2, pair += LINE)
            memcpy(pair, line + i, 2 * sizeof *line);
    }
    return sqrt((double)_mm512_reduce_add_ps(change));
}

USES_AMX static void configure_tiles(void)
{
    static const struct {
        uint8_t palette, unused[15];
        uint16_t line_bytes[16];
        uint8_t lines[16];
    } layout = {1, {0}, {64, 64, 64, 64, 64, 64, 64, 64}, {16, 16, 16, 16, 16, 16, 16, 16}};
    _tile_loadconfig(&layout);
}

/* Tiles 0 to 3 sum two strips of rows (4 and 5) against two of columns (6 and 7). */
USES_AMX static void score(const uint16_t *rows, size_t rows_count, const uint16_t *columns,
                           size_t columns_count, size_t dim, float *scores, size_t stride)
{
    const size_t strip = sot_ceil_div(dim, LINE) * TILE;
    const long row_bytes = (long)(stride * sizeof *scores);
    /* The compiler does not know that tile loads read memory. */
    __asm__ volatile("" ::: "memory");
    configure_tiles();
    for (size_t j = 0; j < columns_count; j += SOT_AMX_BLOCK)
        for (size_t i = 0; i < rows_count; i += SOT_AMX_BLOCK) {
            const uint16_t *x = rows + i / LINES * strip;
            const uint16_t *y = columns + j / LINES * strip;
            _tile_zero(0);
            _tile_zero(1);
            _tile_zero(2);
            _tile_zero(3);
            for (size_t k = 0; k < strip; k += TILE) {
                _tile_loadd(4, x + k, LINE_BYTES);
                _tile_loadd(6, y + k, LINE_BYTES);
                _tile_dpbf16ps(0, 4, 6);
                _tile_loadd(7, y + strip + k, LINE_BYTES);
                _tile_dpbf16ps(1, 4, 7);
                _tile_loadd(5, x + strip + k, LINE_BYTES);
                _tile_dpbf16ps(2, 5, 6);
                _tile_dpbf16ps(3, 5, 7);
            }
            float *block = scores + i * stride + j;
            _tile_stored(0, block, row_bytes);
            _tile_stored(2, block + LINES * stride, row_bytes);
            if (j + LINES < columns_count) {
                _tile_stored(1, block + LINES, row_bytes);
                _tile_stored(3, block + LINES * stride + LINES, row_bytes);
            }
        }
    _tile_release();
}

static bool has_units(void)
{
    enum { AMX_BF16 = 1 << 22, AMX_TILE = 1 << 24, AVX512_BF16 = 1 << 5 };
    unsigned a = 0;
    unsigned b = 0;
    unsigned c = 0;
    unsigned d = 0;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (d & AMX_BF16) && (d & AMX_TILE) &&
           __get_cpuid_count(7, 1, &a, &b, &c, &d) && (a & AVX512_BF16);
}

const struct sot_amx_kernels *sot_amx_kernels(void)
{
    enum { REQUEST_PERMISSION = 0x1023, TILE_DATA = 18 };
    static const struct sot_amx_kernels kernels = {pack_row, pack_column, score};
    const char *forced = getenv("STREAMOT_ISA");
    const bool usable = !(forced && *forced) && sot_isa_runs_here(SOT_ISA_AVX512) && has_units() &&
                        syscall(SYS_arch_prctl, REQUEST_PERMISSION, TILE_DATA) == 0;
    return usable ? &kernels : NULL;
}

#else

const struct sot_amx_kernels *sot_amx_kernels(void)
{
    return NULL;
}

#endif
