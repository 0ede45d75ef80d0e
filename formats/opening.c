/* From a name to a reader: its format, its columns, and the layers that its options call for. */
#include "formats/columns.h"
#include "formats/layers.h"

#include <stdlib.h>
#include <string.h>

static sot_status choose_columns(sot_reader *reader)
{
    const sot_read_options *options = &reader->options;
    reader->dim = reader->columns;
    if (options->header == SOT_HEADER_YES && !reader->is_text)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "only text can have a header");
    if (options->point_axes && (reader->axes == 0 || reader->is_picture))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "only an array has axes to choose among");
    if (reader->is_text || !(options->columns || sot_names_a_column(options->weight_column)))
        return SOT_OK;
    reader->unchosen_rows = sot_ceil_div(SOT_PIECE_NUMBERS, reader->columns);
    reader->unchosen = SOT_NEW(&reader->pool, double, reader->unchosen_rows * reader->columns);
    SOT_TRY(sot_choose_columns(options->columns ? options->columns : "1-", NULL, reader->columns,
                               &reader->pool, &reader->chosen, &reader->dim));
    if (!sot_names_a_column(options->weight_column))
        return SOT_OK;
    size_t weight = 0, kept = 0;
    SOT_TRY(sot_find_column(options->weight_column, NULL, reader->columns, &weight));
    for (size_t k = 0; k < reader->dim; k++)
        if (reader->chosen[k] != weight)
            reader->chosen[kept++] = reader->chosen[k];
    reader->chosen[kept] = weight;
    reader->dim = kept + 1;
    reader->has_weight = true;
    return SOT_OK;
}

static sot_status lay_out(sot_reader *reader, const char *path, const char *dataset)
{
    sot_read_options *options = &reader->options;
    if (reader->content != SOT_CONTENT_POINTS) {
        options->point_axes = options->weight_column = NULL;
        options->burn_in = options->thin = options->grid = 0;
    }
    if (options->grid &&
        (sot_drops_steps(options) || options->point_axes || options->weight_column))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a grid has no chains, point axes or weight column");
    if (options->grid) /* a plain table, in which no column is an index */
        reader->content = SOT_CONTENT_COSTS;
    SOT_TRY(sot_open_format(reader, path, dataset));
    SOT_TRY(choose_columns(reader));
    if (reader->dim == (size_t)reader->has_weight + reader->has_chain)
        return SOT_FAIL(SOT_ERROR_INPUT, "no column is left for the points");
    if (options->grid)
        return sot_layer_grid(reader);
    return sot_drops_steps(options) ? sot_layer_steps(reader) : SOT_OK;
}

sot_status sot_reader_start(sot_reader *reader)
{
    SOT_TRY(sot_about(reader->name, lay_out(reader, NULL, NULL)));
    return sot_layer_weights(reader);
}

sot_status sot_reader_open_file(const char *path, sot_content content,
                                const sot_read_options *options, sot_reader **reader)
{
    *reader = NULL;
    const bool is_standard_input = strcmp(path, "-") == 0;
    const char *name = sot_input_name(path);
    const size_t length = sot_file_part(path);
    char *file = strndup(path, length);
    if (!file)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    int fd = -1;
    sot_status status = sot_about(name, sot_open_input(file, &fd));
    if (status == SOT_OK)
        status = sot_reader_create(name, fd, -1, options, reader);
    if (status == SOT_OK) {
        (*reader)->content = content;
        status = sot_about(name, lay_out(*reader, is_standard_input ? NULL : file,
                                         path[length] ? path + length + 1 : NULL));
    }
    free(file);
    return sot_reader_settle(status, reader);
}

sot_status sot_reader_open_in(const char *folder, const char *name, sot_content content,
                              const sot_read_options *options, sot_reader **reader)
{
    if (!name || !reader)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the path or the place for the reader is NULL");
    *reader = NULL;
    sot_pool pool = {0};
    sot_file_list files;
    sot_status status = sot_list_files(folder, name, &pool, &files);
    if (status == SOT_OK)
        status = sot_reader_open_file(files.names[0], content, options, reader);
    if (status == SOT_OK && files.count > 1)
        status = sot_layer_files(*reader, name, &files);
    if (status == SOT_OK)
        status = sot_layer_weights(*reader);
    sot_pool_free(&pool);
    return sot_reader_settle(status, reader);
}

sot_status sot_reader_open_for(const char *path, sot_content content,
                               const sot_read_options *options, sot_reader **reader)
{
    return sot_reader_open_in(NULL, path, content, options, reader);
}

sot_status sot_reader_open(const char *path, const sot_read_options *options, sot_reader **reader)
{
    return sot_reader_open_for(path, SOT_CONTENT_POINTS, options, reader);
}
