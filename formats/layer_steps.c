/* Burn-in and thinning. A file is one chain, unless its axes or a column tell several apart. */
#include "formats/layers.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* Of a chain's number in a column. More admit larger ensembles, at 8 bytes each. */
enum { CHAINS = 1 << 16 };

typedef struct thinning {
    sot_layer layer;
    uint64_t *steps_by_chain;
} thinning;

static sot_status find_step(const sot_reader *reader, uint64_t row, const double *numbers,
                            uint64_t *step)
{
    const thinning *self = reader->state;
    const sot_reader *inner = reader->inner;
    *step = inner->steps > 0 ? row / inner->rows_a_step % inner->steps : row;
    if (!inner->has_chain)
        return SOT_OK;
    const double chain = numbers[reader->dim];
    if (!(chain >= 0 && chain < CHAINS && chain == floor(chain)))
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "%s: row %" PRIu64 ": its chain, %g, is not a whole number below %d",
                        reader->name, row + 1, chain, CHAINS);
    *step = self->steps_by_chain[(size_t)chain]++;
    return SOT_OK;
}

static sot_status read_kept(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const thinning *self = reader->state;
    const sot_reader *inner = reader->inner;
    const uint64_t burn_in = reader->options.burn_in, thin = sot_max_size(reader->options.thin, 1);
    sot_status status = SOT_OK;
    for (size_t rows = 1; status == SOT_OK && rows > 0 && *count == 0;) {
        status = sot_layer_fetch(reader, capacity, &rows);
        for (size_t i = 0; i < rows; i++) {
            const double *numbers = self->layer.piece + i * inner->dim;
            uint64_t step = 0;
            SOT_TRY(find_step(reader, inner->row - rows + i, numbers, &step));
            if (step >= burn_in && (step - burn_in) % thin == 0)
                memcpy(values + (*count)++ * reader->dim, numbers, reader->dim * sizeof *numbers);
        }
    }
    if (status == SOT_OK && *count == 0 && reader->row == 0 && inner->row > 0)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "%s: a burn-in of %" PRIu64 " steps leaves none of its %" PRIu64 " rows",
                        reader->name, burn_in, inner->row);
    return status;
}

sot_status sot_layer_steps(sot_reader *reader)
{
    static const sot_format format = {.read = read_kept};
    SOT_TRY(sot_reader_add_layer(reader, &format, sizeof(thinning)));
    if (reader->has_chain)
        ((thinning *)reader->state)->steps_by_chain = SOT_NEW(&reader->pool, uint64_t, CHAINS);
    reader->dim -= reader->has_chain;
    reader->has_chain = false;
    return sot_pool_status(&reader->pool);
}
