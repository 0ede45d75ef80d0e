/* A table that the caller holds in memory, a column at a time. */
#include "formats/roles.h"
#include "formats/span.h"

#include <inttypes.h>

/* More rows at a time read longer runs of each column, and write beyond the cache. */
enum { TILE_NUMBERS = 1 << 12, FEWEST_TILE_ROWS = 64 };

typedef struct source {
    const double *values;
    size_t column; /* of the frame; SOT_NO_COLUMN for the weights given beside it */
    const char *name;
} source;

static sot_status refuse_value(const source *from, uint64_t row, double value)
{
    if (from->column == SOT_NO_COLUMN)
        return SOT_FAIL(SOT_ERROR_INPUT, "the weight of row %" PRIu64 " is %s", row + 1,
                        sot_name_not_finite(value));
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "row %" PRIu64 ", column %zu%s%s%s is %s: fill it in, or choose other columns "
                    "with " SOT_COLUMN_FLAGS,
                    row + 1, from->column + 1, *from->name ? " (" : "",
                    sot_excerpt_of(sot_span_of(from->name)).text, *from->name ? ")" : "",
                    sot_name_not_finite(value));
}

static sot_status read_rows(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    const source *sources = reader->state;
    const size_t width = reader->columns;
    const size_t rows =
        sot_min_size(capacity, sot_max_size(TILE_NUMBERS / width, FEWEST_TILE_ROWS));
    for (size_t k = 0; k < width; k++) {
        const double *column = sources[k].values + reader->row;
        for (size_t i = 0; i < rows; i++)
            values[i * width + k] = column[i];
    }
    for (size_t at = 0; (at += sot_first_not_finite(values + at, rows * width - at)) < rows * width;
         at++) {
        sot_tame_extra(reader, width, at % width, &values[at]);
        if (!isfinite(values[at])) {
            *count = at / width;
            return refuse_value(&sources[at % width], reader->row + *count, values[at]);
        }
    }
    *count = rows;
    return SOT_OK;
}

static sot_status describe(const sot_data_frame *frame, sot_pool *scratch, sot_heading *heading)
{
    sot_column_kind *kinds = SOT_NEW(scratch, sot_column_kind, heading->width);
    const char **names = frame->names ? SOT_NEW(scratch, const char *, heading->width) : NULL;
    SOT_TRY(sot_heading_make_room(heading, frame->rows, scratch));
    for (size_t k = 0; k < heading->width; k++) {
        kinds[k] = frame->columns[k] ? SOT_HOLDS_NUMBERS : SOT_HOLDS_LABELS;
        if (names)
            names[k] = frame->names[k] ? frame->names[k] : "";
        for (size_t i = 0; i < heading->rows; i++)
            heading->values[i * heading->width + k] =
                frame->columns[k] ? frame->columns[k][i] : NAN;
    }
    heading->kinds = kinds;
    heading->names = names;
    return SOT_OK;
}

static sot_status find_sources(sot_reader *reader, const sot_data_frame *frame,
                               const double *weights, sot_pool *scratch)
{
    sot_heading heading = {.reader = reader, .width = frame->columns_count};
    int32_t *roles = SOT_NEW(scratch, int32_t, heading.width);
    source *sources = reader->state = SOT_NEW(&reader->pool, source, heading.width + 2);
    SOT_TRY(sot_pool_status(&reader->pool));
    SOT_TRY(describe(frame, scratch, &heading));
    SOT_TRY(sot_assign_roles(&heading, scratch, roles, &reader->columns));
    for (size_t k = 0; k < heading.width; k++) {
        if (roles[k] >= 0 && !frame->columns[k])
            SOT_TRY(sot_leave_labels(&heading, k, roles, &reader->columns));
        if (roles[k] >= 0)
            sources[roles[k]] =
                (source){frame->columns[k], k, heading.names ? heading.names[k] : ""};
    }
    if (weights) {
        const size_t place = reader->columns++ - reader->has_chain;
        sources[reader->columns - 1] = sources[place];
        sources[place] = (source){weights, SOT_NO_COLUMN, ""};
        reader->has_weight = true;
    }
    if (frame->chains && !reader->has_chain) {
        sources[reader->columns++] = (source){frame->chains, SOT_NO_COLUMN, ""};
        reader->has_chain = true;
    }
    return SOT_OK;
}

sot_status sot_open_frame(sot_reader *reader, const sot_data_frame *frame, const double *weights)
{
    static const sot_format format = {.read = read_rows};
    if (frame->columns_count == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "it is empty: there are no columns");
    if (!frame->columns || frame->columns_count > SOT_MAX_COLUMNS)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "its columns are NULL, or more than the limit of %d",
                        SOT_MAX_COLUMNS);
    reader->format = &format;
    reader->rows = frame->rows;
    reader->access = SOT_ACCESS_CHEAP;
    reader->chooses_columns = reader->keeps_unfit = true;
    if (weights)
        reader->options.weight_column = "none";
    sot_pool scratch = {0};
    const sot_status status = find_sources(reader, frame, weights, &scratch);
    sot_pool_free(&scratch);
    return status;
}
