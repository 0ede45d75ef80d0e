/* Several files, one after another, as the chains of one run are. */
#include "formats/columns.h"
#include "formats/layers.h"

typedef struct joining {
    sot_layer layer;
    const char **names;
    size_t count, opened;
    sot_reader *later; /* the open one, after the first */
    size_t earlier_chains;
    uint64_t earlier_rows;
} joining;

static sot_status check_alike(const sot_reader *first, const sot_reader *next)
{
    const size_t dim = first->dim - first->has_weight;
    if (next->has_weight != first->has_weight)
        return SOT_FAIL(SOT_ERROR_INPUT, "of %s and %s, only one has weights", first->name,
                        next->name);
    if (next->has_log_weight != first->has_log_weight)
        return SOT_FAIL(SOT_ERROR_INPUT, "of %s and %s, only one has logarithms for weights",
                        first->name, next->name);
    if (next->dim != first->dim)
        return SOT_FAIL(SOT_ERROR_INPUT, "the dimensions differ: %s has %zu, and %s has %zu",
                        first->name, dim, next->name, next->dim - next->has_weight);
    const sot_likeness likeness = sot_compare_names(first->names, next->names, dim);
    if (likeness == SOT_NAMES_SHUFFLED)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "%s and %s have the same columns in different orders: choose them by name "
                        "with " SOT_COLUMN_FLAGS,
                        first->name, next->name);
    if (likeness == SOT_NAMES_DIFFER)
        sot_reader_notify(next, "its columns have other names than those of %s", first->name);
    return SOT_OK;
}

static sot_status read_joined(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    joining *self = reader->state;
    for (;;) {
        sot_reader *part = self->later ? self->later : reader->inner;
        SOT_TRY(sot_reader_read_some(part, capacity, values, count));
        if (part->row == 0)
            return sot_about(part->name, sot_refuse_empty());
        if (!reader->options.grid)
            reader->chains = self->earlier_chains + sot_max_size(part->chains, 1);
        if (*count > 0 || self->opened == self->count)
            return SOT_OK;
        self->earlier_chains = reader->chains;
        self->earlier_rows = reader->row;
        sot_reader_free(self->later);
        SOT_TRY(sot_reader_open_file(self->names[self->opened++], reader->content, &reader->options,
                                     &self->later));
        SOT_TRY(check_alike(reader->inner, self->later));
    }
}

static uint32_t chain_of(const sot_reader *reader, uint64_t row)
{
    const joining *self = reader->state;
    return (uint32_t)self->earlier_chains +
           sot_chain_of(self->later ? self->later : reader->inner, row - self->earlier_rows);
}

static void close_later(sot_reader *reader)
{
    sot_reader_free(((joining *)reader->state)->later);
}

sot_status sot_layer_files(sot_reader *reader, const char *name, const sot_file_list *files)
{
    static const sot_format format = {
        .read = read_joined, .chain_of = chain_of, .close = close_later};
    SOT_TRY(sot_reader_add_layer(reader, &format, sizeof(joining)));
    joining *self = reader->state;
    self->names = SOT_NEW(&reader->pool, const char *, files->count);
    for (; self->names && self->count < files->count; self->count++)
        self->names[self->count] = sot_copy_text(&reader->pool, files->names[self->count]);
    self->opened = 1;
    reader->name = sot_copy_text(&reader->pool, name);
    reader->fits_float = false;
    return sot_pool_status(&reader->pool);
}
