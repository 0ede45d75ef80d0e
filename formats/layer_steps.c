/* Chains, burn-in and thinning. A file is one chain, unless its axes or a column tell several
 * apart. */
#include "formats/layers.h"
#include "lib/core/random.h"

#include <inttypes.h>
#include <string.h>

/* That a column may tell apart. More admit larger ensembles, and set aside more memory. */
enum { CHAINS = 1 << 16, SLOTS = 2 * CHAINS };

typedef struct chain {
    double label;
    uint64_t steps;  /* so far; 0 in a free slot */
    uint32_t number; /* from 1, in the order of the first rows that are kept; 0 before that */
} chain;

typedef struct thinning {
    sot_layer layer;
    chain *slots, *latest;
    size_t labels;
    uint32_t *chains; /* of the rows that were last read */
    uint64_t first;   /* of those rows */
} thinning;

/* NULL if there are too many. */
static chain *find_chain(thinning *self, double label)
{
    if (self->latest && self->latest->label == label)
        return self->latest;
    uint64_t bits = 0;
    if (label != 0) /* of either sign */
        memcpy(&bits, &label, sizeof bits);
    size_t slot = sot_mix_bits(bits) % SLOTS;
    while (self->slots[slot].steps > 0 && self->slots[slot].label != label)
        slot = (slot + 1) % SLOTS;
    if (self->slots[slot].steps == 0 && self->labels == CHAINS)
        return NULL;
    self->labels += self->slots[slot].steps == 0;
    self->slots[slot].label = label;
    return self->latest = &self->slots[slot];
}

static uint64_t burn_in_of(const sot_reader *reader)
{
    return sot_max_size(reader->options.burn_in, reader->warm_up);
}

static sot_status take_row(sot_reader *reader, uint64_t row, const double *numbers, double *values,
                           size_t *count)
{
    thinning *self = reader->state;
    const sot_reader *inner = reader->inner;
    const uint64_t burn_in = burn_in_of(reader), thin = reader->options.thin;
    uint64_t step = inner->steps > 0 ? row / inner->rows_a_step % inner->steps : row;
    chain *its = inner->has_chain ? find_chain(self, numbers[reader->dim]) : NULL;
    if (inner->has_chain && !its && sot_drops_steps(&reader->options))
        return SOT_FAIL(SOT_ERROR_INPUT, "%s: row %" PRIu64 ": there are more than %d chains",
                        reader->name, row + 1, CHAINS);
    if (its)
        step = its->steps++;
    if (step < burn_in || (thin > 1 && (step - burn_in) % thin != 0))
        return SOT_OK;
    if (its && its->number == 0)
        its->number = (uint32_t)++reader->chains;
    self->chains[*count] = its ? its->number - 1 : sot_chain_of(inner, row);
    memcpy(values + (*count)++ * reader->dim, numbers, reader->dim * sizeof *numbers);
    return SOT_OK;
}

static sot_status read_kept(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    thinning *self = reader->state;
    const sot_reader *inner = reader->inner;
    self->first = reader->row;
    sot_status status = SOT_OK;
    for (size_t rows = 1; status == SOT_OK && rows > 0 && *count == 0;) {
        status = sot_layer_fetch(reader, capacity, &rows);
        for (size_t i = 0; i < rows; i++)
            SOT_TRY(take_row(reader, inner->row - rows + i, self->layer.piece + i * inner->dim,
                             values, count));
    }
    if (status == SOT_OK && *count == 0 && reader->row == 0 && inner->row > 0)
        return SOT_FAIL(
            SOT_ERROR_INPUT, "%s: a %s of %" PRIu64 " steps leaves none of its %" PRIu64 " rows",
            reader->name, reader->warm_up > reader->options.burn_in ? "warm-up" : "burn-in",
            burn_in_of(reader), inner->row);
    return status;
}

static uint32_t chain_of(const sot_reader *reader, uint64_t row)
{
    const thinning *self = reader->state;
    return self->chains[row - self->first];
}

sot_status sot_layer_steps(sot_reader *reader)
{
    static const sot_format format = {.read = read_kept, .chain_of = chain_of};
    if (!reader->has_chain && reader->warm_up == 0 && !sot_drops_steps(&reader->options))
        return SOT_OK;
    SOT_TRY(sot_reader_add_layer(reader, &format, sizeof(thinning)));
    thinning *self = reader->state;
    self->chains = SOT_NEW(&reader->pool, uint32_t, sot_piece_rows(reader));
    if (reader->has_chain) {
        self->slots = SOT_NEW(&reader->pool, chain, SLOTS);
        reader->chains = 0;
    }
    reader->dim -= reader->has_chain;
    reader->has_chain = false;
    return sot_pool_status(&reader->pool);
}
