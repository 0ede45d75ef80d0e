/* Lends the readers and measures to the Python tests, without a new process for every case.
 * A request is a line of KEY=VALUE fields between tabs. The reply is a line for each notice, then
 * "error STATUS MESSAGE", or "ok ROWS COLUMNS TOTAL FIRST FINGERPRINT" and the doubles. */
#include "formats/reader.h"
#include "samplers/measure.h"

#include <inttypes.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct request {
    const char *fields[32];
    size_t count;
} request;

static const char *text_of(const request *asked, const char *key)
{
    const size_t length = strlen(key);
    for (size_t i = 0; i < asked->count; i++)
        if (strncmp(asked->fields[i], key, length) == 0 && asked->fields[i][length] == '=')
            return asked->fields[i] + length + 1;
    return NULL;
}

static uint64_t number_of(const request *asked, const char *key, uint64_t otherwise)
{
    const char *text = text_of(asked, key);
    return text ? strtoull(text, NULL, 10) : otherwise;
}

static void print_notice(void *data, const char *message)
{
    (void)data;
    printf("notice %s\n", message);
}

static sot_read_options options_of(const request *asked)
{
    sot_read_options options;
    sot_read_options_init(&options);
    const char *decimal = text_of(asked, "decimal");
    if (decimal)
        options.decimal = *decimal;
    options.columns = text_of(asked, "columns");
    options.header = (sot_header)number_of(asked, "header", 0);
    options.encoding = (sot_encoding)number_of(asked, "encoding", 0);
    options.dim = number_of(asked, "dim", 0);
    options.memory_limit = number_of(asked, "memory_limit", 0);
    options.rank = (int)number_of(asked, "rank", 0);
    options.ranks = (int)number_of(asked, "ranks", 1);
    options.shard = number_of(asked, "shard", 0);
    options.point_axes = text_of(asked, "point_axes");
    options.weight_column = text_of(asked, "weight_column");
    options.burn_in = number_of(asked, "burn_in", 0);
    options.thin = number_of(asked, "thin", 0);
    options.as_stored = number_of(asked, "as_stored", 0);
    options.edition = (int)number_of(asked, "edition", 0);
    options.notice = print_notice;
    return options;
}

static void reply(const double *values, size_t rows, size_t columns, const sot_measure *measure)
{
    printf("ok %zu %zu %" PRIu64 " %zu %" PRIu64 "\n", rows, columns, sot_measure_count(measure),
           measure ? sot_measure_cloud(measure).first : 0,
           measure ? sot_measure_fingerprint(measure) : 0);
    if (rows > 0)
        fwrite(values, sizeof *values * columns, rows, stdout);
}

static sot_status write_in_pieces(const request *asked, const double *values, size_t rows,
                                  size_t columns)
{
    enum { PIECE = 1000 };
    sot_writer *writer = NULL;
    sot_status status = sot_writer_open(
        text_of(asked, "out"), (sot_layout)number_of(asked, "layout", 0), columns, &writer);
    for (size_t row = 0; status == SOT_OK && row < rows; row += PIECE)
        status = sot_writer_write(writer, values + row * columns, sot_min_size(PIECE, rows - row));
    if (status == SOT_OK && !text_of(asked, "abandon"))
        status = sot_writer_finish(writer);
    sot_writer_free(writer);
    return status;
}

static sot_status serve_array(const request *asked, const sot_read_options *options)
{
    double *values = NULL;
    size_t rows = 0, columns = 0;
    SOT_TRY(sot_array_load(text_of(asked, "array"), (sot_content)number_of(asked, "content", 0),
                           options, &values, &rows, &columns));
    const sot_status status =
        text_of(asked, "out") ? write_in_pieces(asked, values, rows, columns) : SOT_OK;
    if (status == SOT_OK)
        reply(values, rows, columns, NULL);
    sot_array_free(values);
    return status;
}

/* With `growth`, every fourth batch is that much longer than the one before. */
static sot_status serve_draws(const request *asked, sot_measure *measure)
{
    const size_t batches = number_of(asked, "batches", 1), dim = sot_measure_dim(measure);
    const size_t count = number_of(asked, "count", 0), growth = number_of(asked, "growth", 0);
    double *points = NULL;
    SOT_TRY(sot_resize_values(&points, batches * (count + batches * growth), dim));
    size_t rows = 0, drawn = 0;
    sot_status status = SOT_OK;
    for (size_t batch = 0; status == SOT_OK && batch < batches; batch++, rows += drawn)
        status = sot_measure_sample(measure, number_of(asked, "seed", 1), batch,
                                    count + batch / 4 * growth, points + rows * dim, &drawn);
    if (status == SOT_OK)
        reply(points, rows, dim, measure);
    free(points);
    return status;
}

/* The rows of an array are the columns of a frame, and with `weighted` the last is its weights.
 * `words` is a column, from 1, that holds none of its numbers. */
static sot_status load_frame(const request *asked, const sot_read_options *options,
                             sot_measure **measure)
{
    enum { WIDEST = 64 };
    double *values = NULL;
    const double *columns[WIDEST];
    const char *names[WIDEST];
    sot_data_frame frame = {.size = sizeof frame, .columns = columns};
    sot_reader *reader = NULL;
    SOT_TRY(sot_reader_open(text_of(asked, "frame"), NULL, &reader));
    reader->keeps_unfit = true;
    sot_status status = sot_reader_load(reader, &values, &frame.columns_count, &frame.rows);
    sot_reader_free(reader);
    char *rest = (char *)text_of(asked, "names");
    frame.names = rest ? names : NULL;
    frame.columns_count = sot_min_size(frame.columns_count, WIDEST);
    for (size_t k = 0; k < frame.columns_count; k++) {
        columns[k] = k + 1 == number_of(asked, "words", 0) ? NULL : values + k * frame.rows;
        names[k] = strsep(&rest, ",");
    }
    const bool is_weighted = text_of(asked, "weighted") && frame.columns_count > 0;
    const double *weights = is_weighted ? columns[--frame.columns_count] : NULL;
    if (status == SOT_OK)
        status = sot_measure_from_frame(&frame, weights, options, measure);
    sot_array_free(values);
    return status;
}

static void describe(const sot_measure *measure)
{
    const uint32_t *chains = NULL;
    if (sot_measure_origin(measure))
        printf("origin %s\n", sot_measure_origin(measure));
    for (size_t k = 0; sot_measure_column_name(measure, k); k++)
        printf("name %s\n", sot_measure_column_name(measure, k));
    printf("chains %zu", sot_measure_chains(measure, &chains));
    for (size_t i = 0; chains && i < sot_measure_cloud(measure).count; i++)
        printf(" %" PRIu32, chains[i]);
    printf("\n");
}

static sot_status serve_measure(const request *asked, const sot_read_options *options)
{
    sot_measure *measure = NULL;
    if (text_of(asked, "origin"))
        SOT_TRY(sot_measure_reopen(text_of(asked, "origin"), NULL, &measure));
    else if (text_of(asked, "frame"))
        SOT_TRY(load_frame(asked, options, &measure));
    else
        SOT_TRY(sot_measure_load_with(text_of(asked, "measure"), text_of(asked, "weights"), options,
                                      &measure));
    describe(measure);
    const sot_cloud cloud = sot_measure_cloud(measure);
    sot_status status = SOT_OK;
    if (text_of(asked, "count"))
        status = serve_draws(asked, measure);
    else if (text_of(asked, "shares"))
        reply(cloud.weights, cloud.count, 1, measure);
    else
        reply(cloud.points, cloud.count, sot_measure_dim(measure), measure);
    sot_measure_free(measure);
    return status;
}

int main(void)
{
    if (!setlocale(LC_ALL, ""))
        setlocale(LC_ALL, "C");
    for (char line[8192]; fgets(line, sizeof line, stdin);) {
        line[strcspn(line, "\n")] = '\0';
        request asked = {0};
        for (char *rest = line; rest && asked.count < SOT_COUNT_OF(asked.fields);)
            asked.fields[asked.count++] = strsep(&rest, "\t");
        const char *folder = text_of(&asked, "folder");
        if (!folder || chdir(folder) != 0)
            return EXIT_FAILURE;
        const sot_read_options options = options_of(&asked);
        const sot_status status = text_of(&asked, "array") ? serve_array(&asked, &options)
                                                           : serve_measure(&asked, &options);
        if (status != SOT_OK)
            printf("error %d %s\n", (int)status, sot_last_error());
        fflush(stdout);
    }
    return EXIT_SUCCESS;
}
