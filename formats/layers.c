/* What layers share, and the one that takes the weights off. */
#include "formats/layers.h"

#include <inttypes.h>
#include <string.h>

sot_status sot_reader_add_layer(sot_reader *reader, const sot_format *format, size_t state_size)
{
    sot_reader *inner = SOT_NEW(&reader->pool, sot_reader, 1);
    sot_layer *layer = sot_pool_alloc(&reader->pool, 1, state_size);
    double *piece = SOT_NEW(&reader->pool, double, sot_piece_rows(reader) * reader->dim);
    SOT_TRY(sot_pool_status(&reader->pool));
    layer->piece = piece;
    *inner = *reader;
    inner->pool = (sot_pool){0};
    reader->inner = inner;
    reader->format = format;
    reader->state = layer;
    reader->rows = SOT_UNKNOWN;
    reader->access = SOT_ACCESS_IN_ORDER;
    reader->chosen = NULL;
    reader->head_rows = 0;
    return SOT_OK;
}

sot_status sot_layer_fetch(sot_reader *reader, size_t capacity, size_t *count)
{
    const sot_layer *layer = reader->state;
    capacity = sot_min_size(capacity, sot_piece_rows(reader->inner));
    return sot_reader_read_some(reader->inner, capacity, layer->piece, count);
}

typedef struct weighing {
    sot_layer layer;
    size_t room; /* for weights */
    bool has_ended;
} weighing;

/* Logarithms are often known up to a constant, which is taken off where it nears a double's range.
 */
static void exponentiate(double *weights, size_t count)
{
    const double widest = log(DBL_MAX) / 2;
    double largest = -DBL_MAX;
    for (size_t i = 0; i < count; i++)
        largest = fmax(largest, weights[i]);
    const double shift = fabs(largest) > widest && largest > -DBL_MAX ? largest : 0;
    for (size_t i = 0; i < count; i++)
        weights[i] = exp(weights[i] - shift);
}

static sot_status read_unweighted(sot_reader *reader, size_t capacity, double *values,
                                  size_t *count)
{
    weighing *self = reader->state;
    size_t rows = 0;
    SOT_TRY(sot_layer_fetch(reader, capacity, &rows));
    const bool has_logs = reader->inner->has_log_weight;
    if (rows == 0 && has_logs && reader->weights && !self->has_ended)
        exponentiate(*reader->weights, reader->row);
    self->has_ended = rows == 0;
    reader->chains = reader->inner->chains;
    if (reader->weights && reader->row + rows > self->room) {
        self->room = 2 * reader->row + rows;
        SOT_TRY(sot_resize_values(reader->weights, self->room, 1));
    }
    for (size_t i = 0; i < rows; i++) {
        const double *row = self->layer.piece + i * (reader->dim + 1);
        const char *fault = has_logs ? NULL : sot_fault_of(SOT_CONTENT_WEIGHTS, row[reader->dim]);
        if (fault)
            return SOT_FAIL(SOT_ERROR_INPUT, "%s: the weight of point %" PRIu64 " %s", reader->name,
                            reader->row + i + 1, fault);
        memcpy(values + i * reader->dim, row, reader->dim * sizeof *row);
        if (reader->weights)
            (*reader->weights)[reader->row + i] = row[reader->dim];
    }
    *count = rows;
    return SOT_OK;
}

static uint32_t chain_of(const sot_reader *reader, uint64_t row)
{
    return sot_chain_of(reader->inner, row);
}

sot_status sot_layer_weights(sot_reader *reader)
{
    static const sot_format format = {.read = read_unweighted, .chain_of = chain_of};
    if (!reader->has_weight)
        return SOT_OK;
    SOT_TRY(sot_reader_add_layer(reader, &format, sizeof(weighing)));
    reader->dim--;
    reader->has_weight = reader->has_log_weight = false;
    reader->is_weighted = true;
    return SOT_OK;
}
