/* A picture, table or array as a histogram: each cell is a point at its own indices, from 0. */
#include "formats/layers.h"

typedef struct grid {
    sot_layer layer;
    size_t channels;    /* numbers a cell */
    size_t held, taken; /* cells of the piece */
} grid;

static double weight_of(const double *cell, size_t channels)
{
    if (channels == 3) /* luma, by ITU-R BT.601 */
        return 0.299 * cell[0] + 0.587 * cell[1] + 0.114 * cell[2];
    return channels == 2 ? (cell[0] + cell[1]) / 2 : cell[0];
}

static sot_status read_cells(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    grid *self = reader->state;
    const sot_reader *inner = reader->inner;
    if (self->taken == self->held) {
        size_t rows = 0;
        SOT_TRY(sot_layer_fetch(reader, SIZE_MAX, &rows));
        SOT_TRY(sot_about(reader->name, sot_check_values(SOT_CONTENT_WEIGHTS, self->layer.piece,
                                                         inner->row - rows, rows, inner->dim)));
        self->held = rows * inner->dim / self->channels;
        self->taken = 0;
    }
    *count = sot_min_size(capacity, self->held - self->taken);
    for (size_t i = 0; i < *count; i++) {
        double *point = values + i * reader->dim;
        uint64_t rest = reader->row + i;
        for (size_t axis = reader->axes - 1; axis > 0; axis--) {
            point[axis] = (double)(rest % reader->shape[axis]);
            rest /= reader->shape[axis];
        }
        point[0] = (double)rest;
        point[reader->axes] =
            weight_of(self->layer.piece + self->taken++ * self->channels, self->channels);
    }
    return SOT_OK;
}

sot_status sot_layer_grid(sot_reader *reader)
{
    static const sot_format format = {.read = read_cells};
    SOT_TRY(sot_reader_add_layer(reader, &format, sizeof(grid)));
    ((grid *)reader->state)->channels = reader->is_picture ? reader->dim : 1;
    if (!reader->is_picture && (reader->axes == 0 || reader->options.columns)) {
        reader->axes = reader->dim > 1 ? 2 : 1;
        reader->shape[1] = reader->dim;
    }
    reader->content = SOT_CONTENT_POINTS;
    reader->dim = reader->axes + 1;
    reader->has_weight = true;
    reader->fits_float = false;
    reader->names = NULL;
    return SOT_OK;
}
