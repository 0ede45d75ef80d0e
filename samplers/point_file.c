#include "samplers/point_file.h"

#include "formats/columns.h"
#include "formats/memory_limit.h"
#include "samplers/empirical.h"
#include "samplers/kind.h"
#include "samplers/on_disk.h"
#include "samplers/picker.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* What is held while a file loads. Whoever takes something over clears it. */
typedef struct loading {
    const char *path, *weights_path;
    const char *folder, *weights_folder; /* that relative names are in, or NULL */
    const sot_data_frame *frame;         /* in place of a file, or NULL */
    const double *frame_weights;
    const sot_read_options *options;
    sot_reader *reader;
    double *points, *weights;
    sot_chain_list chain_list;
    size_t chains;
} loading;

static sot_status open_points(loading *load, const sot_read_options *options)
{
    if (load->frame)
        return sot_reader_open_weighted_frame(load->frame, load->frame_weights, options,
                                              &load->reader);
    return sot_reader_open_in(load->folder, load->path, SOT_CONTENT_POINTS, options, &load->reader);
}

static sot_status fit_weights(loading *load, const sot_reader *reader, size_t count, uint64_t rows)
{
    if (count == rows + 1 && reader->may_have_header) {
        sot_reader_notify(reader, "taking the first line, 0, as the column's name");
        memmove(load->weights, load->weights + 1, rows * sizeof *load->weights);
    } else if (count != rows) {
        return SOT_FAIL(SOT_ERROR_INPUT, "%s: %zu weights, but %s has %" PRIu64 " points",
                        reader->name, count, load->path, rows);
    }
    return SOT_OK;
}

static sot_status load_weights(loading *load, uint64_t rows)
{
    double mass = 0;
    if (!load->weights_path)
        return load->weights ? sot_about(load->path, sot_check_weights(load->weights, rows, &mass))
                             : SOT_OK;
    sot_read_options options = *load->options;
    options.columns = NULL;
    options.header = SOT_HEADER_AUTO;
    options.encoding = SOT_ENCODING_AUTO;
    sot_reader *reader = NULL;
    SOT_TRY(sot_reader_open_in(load->weights_folder, load->weights_path, SOT_CONTENT_WEIGHTS,
                               &options, &reader));
    size_t count = 0, columns = 0;
    sot_status status = sot_reader_load(reader, &load->weights, &count, &columns);
    if (status == SOT_OK)
        status = fit_weights(load, reader, count, rows);
    sot_reader_free(reader);
    return status;
}

static sot_status hold(loading *load, sot_part part, sot_measure **measure)
{
    if (part.total == 0)
        return sot_about(load->path, sot_refuse_empty());
    SOT_TRY(load_weights(load, part.total));
    double *points = load->points;
    load->points = NULL;
    SOT_TRY(sot_measure_adopt_points(load->reader->dim, part, points, load->weights, measure));
    (*measure)->chains = sot_max_size(load->chains, load->reader->chains);
    if ((*measure)->chains > 1 && !load->chain_list.numbers) /* a shard within the first chain */
        load->chain_list.numbers = calloc(part.count, sizeof(uint32_t));
    (*measure)->row_chains = load->chain_list.numbers;
    load->chain_list.numbers = NULL;
    if ((*measure)->chains > 1 && !(*measure)->row_chains)
        return sot_measure_settle(SOT_FAIL(SOT_ERROR_MEMORY, "out of memory"), measure);
    return sot_measure_settle(sot_measure_name_columns(*measure, load->reader->names), measure);
}

static sot_status prepare_on_disk(loading *load, uint64_t limit, sot_measure *measure)
{
    const size_t weight_bytes = sot_product(measure->count, sizeof(double) + sizeof(sot_alias));
    if (load->weights_path && weight_bytes > sot_memory_left(load->options))
        return SOT_FAIL(SOT_ERROR_MEMORY,
                        "%s: weights stay in memory, and these need %zu MB; repeat rows instead",
                        load->weights_path, weight_bytes >> 20);
    SOT_TRY(load_weights(load, measure->count));
    return sot_on_disk_prepare(measure, load->weights, limit);
}

static sot_status load_whole(loading *load, sot_measure **measure)
{
    sot_reader *reader = load->reader;
    const uint64_t limit = load->frame ? UINT64_MAX : sot_memory_limit(load->options);
    const uint64_t most_rows = limit / ((reader->dim + 1) * sizeof(double));
    if (reader->rows == SOT_UNKNOWN || reader->rows <= most_rows) {
        size_t rows = 0;
        reader->chain_list = &load->chain_list;
        SOT_TRY(sot_reader_collect(reader, most_rows + 1, &load->points, &rows));
        reader->chain_list = NULL;
        if (rows <= most_rows)
            return hold(load, (sot_part){0, rows, rows}, measure);
    }
    double *head = load->points;
    load->reader = NULL;
    load->points = NULL;
    SOT_TRY(sot_measure_on_disk(reader, head, measure));
    return sot_measure_settle(prepare_on_disk(load, limit, *measure), measure);
}

/* Moves on to a row, or to the end if that comes first. */
static sot_status skip_to(sot_reader *reader, uint64_t row)
{
    if (reader->access != SOT_ACCESS_IN_ORDER) {
        reader->row = row;
        return SOT_OK;
    }
    const size_t capacity = sot_piece_rows(reader);
    double *piece = NULL;
    sot_status status = sot_resize_values(&piece, capacity, reader->dim);
    for (size_t count = 1; status == SOT_OK && count > 0;)
        status = sot_reader_read(reader, sot_min_size(capacity, row - reader->row), piece, &count);
    free(piece);
    return status;
}

static sot_status load_shard(loading *load, sot_measure **measure)
{
    uint64_t total = load->reader->rows;
    if (total == SOT_UNKNOWN) { /* text must be counted first */
        SOT_TRY(skip_to(load->reader, SOT_UNKNOWN));
        total = load->reader->row;
        load->chains = load->reader->chains;
        sot_reader_free(load->reader);
        sot_read_options quiet = *load->options;
        quiet.notice = NULL;
        SOT_TRY(open_points(load, &quiet));
    }
    const uint64_t rank = (uint64_t)load->options->rank, ranks = (uint64_t)load->options->ranks;
    if (total < ranks)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "%s: %" PRIu64 " points cannot be spread over %" PRIu64 " ranks",
                        load->path, total, ranks);
    const uint64_t first = total * rank / ranks;
    const sot_part part = {first, total * (rank + 1) / ranks - first, total};
    size_t rows = 0;
    SOT_TRY(skip_to(load->reader, first));
    load->reader->chain_list = &load->chain_list;
    SOT_TRY(sot_reader_collect(load->reader, part.count, &load->points, &rows));
    if (rows != part.count)
        return SOT_FAIL(SOT_ERROR_IO, "%s: the file changed while it was read", load->path);
    return hold(load, part, measure);
}

static sot_status load_points(loading *load, sot_measure **measure)
{
    const sot_read_options *options = load->options;
    SOT_TRY(open_points(load, options));
    if (load->weights_path && (options->grid || sot_names_a_column(options->weight_column)))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "%s gives its own weights, and takes no file of them",
                        load->path);
    load->reader->weights = load->weights_path ? NULL : &load->weights;
    if (options->shard && options->ranks > 1)
        return load_shard(load, measure);
    return load_whole(load, measure);
}

static sot_status load_and_clear(loading *load, sot_measure **measure)
{
    const sot_status status = load_points(load, measure);
    sot_reader_free(load->reader);
    free(load->points);
    free(load->weights);
    free(load->chain_list.numbers);
    return status;
}

sot_status sot_measure_point_file(const sot_origin *origin, sot_measure **measure)
{
    loading load = {.path = origin->name,
                    .weights_path = origin->weights_path,
                    .folder = origin->name_is_in_folder ? origin->folder : NULL,
                    .weights_folder = origin->weights_are_in_folder ? origin->folder : NULL,
                    .options = &origin->options};
    return load_and_clear(&load, measure);
}

sot_status sot_measure_from_frame(const sot_data_frame *frame, const double *weights,
                                  const sot_read_options *options, sot_measure **measure)
{
    if (!frame || !measure)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the frame or the place for the measure is NULL");
    *measure = NULL;
    sot_read_options known;
    SOT_TRY(sot_adopt_read_options(&known, options));
    loading load = {.path = frame->name ? frame->name : "the table",
                    .frame = frame,
                    .frame_weights = weights,
                    .options = &known};
    SOT_TRY(load_and_clear(&load, measure));
    (*measure)->has_chosen_order = known.columns || known.as_stored;
    return SOT_OK;
}
