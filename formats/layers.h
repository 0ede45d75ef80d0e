/* Each of these turns a reader into one that reads what it was before. */
#ifndef SOT_FORMATS_LAYERS_H
#define SOT_FORMATS_LAYERS_H

#include "formats/file_names.h"
#include "formats/reader.h"

/* Takes the chains off the rows, drops the burn-in of each, and thins the rest, if need be. */
sot_status sot_layer_steps(sot_reader *reader);
/* Gives the place of each number as a point, with the number as its weight. */
sot_status sot_layer_grid(sot_reader *reader);
/* Goes on through the other files, once its own, the first, has ended. */
sot_status sot_layer_files(sot_reader *reader, const char *name, const sot_file_list *files);
/* Takes the weights off the rows, if they have any. */
sot_status sot_layer_weights(sot_reader *reader);

/* For those. The state starts with room for a piece of the inner reader's rows, and is then zero.
 */
typedef struct sot_layer {
    double *piece;
} sot_layer;
sot_status sot_reader_add_layer(sot_reader *reader, const sot_format *format, size_t state_size);
/* Reads up to `capacity` of the inner reader's rows into the piece. */
sot_status sot_layer_fetch(sot_reader *reader, size_t capacity, size_t *count);

#endif
