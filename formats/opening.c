/* From a name to a reader: its format, its columns, and the layers that its options call for. */
#include "formats/columns.h"
#include "formats/layers.h"
#include "formats/roles.h"

#include <stdlib.h>
#include <string.h>

/* Keeps the first rows for the reader to give later, since a format may not be able to go back. */
static sot_status read_head(sot_reader *reader, sot_heading *heading)
{
    SOT_TRY(sot_heading_make_room(heading, reader->rows, &reader->pool));
    for (size_t count = 1; count > 0 && reader->row < heading->rows; reader->row += count) {
        count = 0;
        if (reader->row > 0 && reader->bytes->is_live)
            break;
        SOT_TRY(reader->format->read(reader, heading->rows - reader->row,
                                     heading->values + reader->row * reader->columns, &count));
    }
    reader->head = heading->values;
    reader->head_rows = heading->rows = reader->row;
    reader->row = 0;
    return SOT_OK;
}

static sot_status apply_rules(sot_reader *reader, sot_pool *scratch)
{
    const size_t width = reader->columns;
    sot_column_kind *kinds = SOT_NEW(scratch, sot_column_kind, width);
    int32_t *roles = SOT_NEW(scratch, int32_t, width);
    SOT_TRY(sot_pool_status(scratch));
    for (size_t k = 0; reader->is_label && k < width; k++)
        kinds[k] = reader->is_label[k] ? SOT_HOLDS_LABELS : SOT_HOLDS_NUMBERS;
    sot_heading heading = {
        .reader = reader, .width = width, .names = reader->column_names, .kinds = kinds};
    if (reader->column_names)
        SOT_TRY(read_head(reader, &heading));
    SOT_TRY(sot_assign_roles(&heading, scratch, roles, &reader->dim));
    bool is_all = !reader->has_log_weight && !reader->has_chain;
    for (size_t k = 0; k < width; k++) {
        is_all &= roles[k] == (int32_t)k;
        if (roles[k] >= 0 && kinds[k] == SOT_HOLDS_LABELS)
            SOT_TRY(sot_leave_labels(&heading, k, roles, &reader->dim));
    }
    if (is_all)
        return SOT_OK;
    reader->unchosen_rows = sot_ceil_div(SOT_PIECE_NUMBERS, reader->columns);
    reader->unchosen = SOT_NEW(&reader->pool, double, reader->unchosen_rows *width);
    reader->chosen = SOT_NEW(&reader->pool, size_t, width);
    for (size_t k = 0; reader->chosen && k < width; k++)
        if (roles[k] >= 0)
            reader->chosen[roles[k]] = k;
    return sot_pool_status(&reader->pool);
}

static sot_status choose_columns(sot_reader *reader)
{
    const sot_read_options *options = &reader->options;
    reader->dim = reader->columns;
    if (options->header == SOT_HEADER_YES && !reader->is_text)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "only text can have a header");
    if (options->point_axes && (reader->axes == 0 || reader->is_picture))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "only an array has axes to choose among");
    if (reader->chooses_columns ||
        !(reader->column_names || options->columns || sot_names_a_column(options->weight_column)))
        return SOT_OK;
    sot_pool scratch = {0};
    const sot_status status = apply_rules(reader, &scratch);
    sot_pool_free(&scratch);
    return status;
}

static sot_status fit_options(sot_reader *reader)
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
    return SOT_OK;
}

/* For a reader whose format is open. */
static sot_status shape_rows(sot_reader *reader)
{
    SOT_TRY(choose_columns(reader));
    if (reader->dim == (size_t)reader->has_weight + reader->has_chain)
        return SOT_FAIL(SOT_ERROR_INPUT, "no column is left for the points");
    if (reader->steps > 0 && reader->rows != SOT_UNKNOWN)
        reader->chains = reader->rows / reader->steps;
    return reader->options.grid ? sot_layer_grid(reader) : sot_layer_steps(reader);
}

static sot_status lay_out(sot_reader *reader, const char *path, const char *dataset)
{
    SOT_TRY(fit_options(reader));
    reader->path = path;
    const sot_status status = sot_open_format(reader, path, dataset);
    reader->path = NULL;
    return status == SOT_OK ? shape_rows(reader) : status;
}

static sot_status lay_out_frame(sot_reader *reader, const sot_data_frame *frame,
                                const double *weights)
{
    if (weights && (reader->options.grid || sot_names_a_column(reader->options.weight_column)))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "it gives its own weights, and takes no others");
    reader->options.header = SOT_HEADER_AUTO;
    reader->options.as_stored |= reader->options.edition == 1; /* which had no rules for frames */
    SOT_TRY(fit_options(reader));
    SOT_TRY(sot_open_frame(reader, frame, weights));
    SOT_TRY(shape_rows(reader));
    return sot_layer_weights(reader);
}

sot_status sot_reader_open_weighted_frame(const sot_data_frame *frame, const double *weights,
                                          const sot_read_options *options, sot_reader **reader)
{
    if (!frame || !reader)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the frame or the place for the reader is NULL");
    *reader = NULL;
    sot_data_frame known = {.size = sizeof known};
    SOT_TRY(sot_adopt_sized(&known, sizeof known, frame, "sot_data_frame"));
    const char *name = known.name ? known.name : "the table";
    SOT_TRY(sot_reader_create(name, -1, -1, options, reader));
    return sot_reader_settle(sot_about(name, lay_out_frame(*reader, &known, weights)), reader);
}

sot_status sot_reader_open_frame(const sot_data_frame *frame, const sot_read_options *options,
                                 sot_reader **reader)
{
    return sot_reader_open_weighted_frame(frame, NULL, options, reader);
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
