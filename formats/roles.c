#include "formats/roles.h"

#include "formats/bookkeeping.h"
#include "formats/columns.h"
#include "formats/doubts.h"
#include "formats/span.h"

#include <string.h>

static sot_status choose(const sot_heading *heading, sot_pool *scratch, int32_t *roles, size_t *dim)
{
    size_t *chosen = NULL;
    SOT_TRY(sot_choose_columns(heading->reader->options.columns,
                               heading->aliases ? heading->aliases : heading->names, heading->width,
                               scratch, &chosen, dim));
    for (size_t k = 0; k < heading->width; k++)
        roles[k] = SOT_COLUMN_SKIPPED;
    for (size_t k = 0; k < *dim; k++)
        roles[chosen[k]] = (int32_t)k;
    return SOT_OK;
}

static bool counts_as_index(const sot_heading *heading, size_t column)
{
    return sot_counts_rows(heading, column) &&
           (sot_kind_of(heading, column) != SOT_HOLDS_REALS ||
            sot_reader_heeds_since(heading->reader, 2, "its row index"));
}

static bool is_index(const sot_heading *heading, size_t column)
{
    const sot_reader *reader = heading->reader;
    if (!heading->names || heading->names_are_comment || heading->width < 2 || column >= 2 ||
        (column == 0 && heading->lacks_first_name) ||
        (reader->options.as_stored && !reader->is_text))
        return false;
    const char *name = heading->names[column];
    /* R names an index X when it reads its own file back, and then writes another before it. */
    if (column == 1 && strcmp(name, "X") == 0 && !reader->options.as_stored &&
        sot_is_named(heading, 0, SOT_WORDS("")) && !heading->lacks_first_name)
        return heading->width > 2 && counts_as_index(heading, column);
    if ((column == 0 && !*name) || strncmp(name, "Unnamed: 0", strlen("Unnamed: 0")) == 0)
        return true;
    return sot_is_named(heading, column, SOT_WORDS("index", "idx", "id", "row", "no", "no.")) &&
           counts_as_index(heading, column);
}

/* Why a column is no part of a point, or NULL. */
static const char *reason_to_skip(const sot_heading *heading, const sot_bookkeeping *books,
                                  size_t column, size_t dim)
{
    const size_t most = heading->reader->most_columns;
    if (sot_kind_of(heading, column) == SOT_HOLDS_LABELS)
        return "labels";
    if (sot_kind_of(heading, column) == SOT_HOLDS_ROW_NAMES || is_index(heading, column))
        return "the row index";
    if (sot_is_bookkeeping(heading, books, column))
        return heading->names[column];
    return most > 0 && dim == most ? "no coordinate" : NULL;
}

static sot_status infer(const sot_heading *heading, const sot_bookkeeping *books, size_t weight,
                        int32_t *roles, size_t *dim)
{
    sot_listing skipped = {0};
    bool has_numbers = false;
    for (size_t k = 0; k < heading->width; k++) {
        const char *reason = reason_to_skip(heading, books, k, *dim);
        has_numbers |= k == weight || sot_is_bookkeeping(heading, books, k);
        if (sot_kind_of(heading, k) == SOT_HOLDS_NOTHING)
            roles[k] = SOT_COLUMN_BLANK;
        else
            roles[k] = reason || k == weight ? SOT_COLUMN_SKIPPED : (int32_t)(*dim)++;
        if (roles[k] == SOT_COLUMN_SKIPPED && k != weight)
            sot_listing_add(&skipped, "%zu (%s)", k + 1, sot_excerpt_of(sot_span_of(reason)).text);
    }
    if (*dim == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "no column holds numbers%s",
                        has_numbers ? " for a point" : "");
    if (skipped.items > 0)
        sot_reader_notify(heading->reader, "skipping column%s %s", skipped.items > 1 ? "s" : "",
                          skipped.text);
    return SOT_OK;
}

static void withdraw(const sot_heading *heading, size_t column, int32_t *roles, size_t *dim)
{
    const int32_t place = roles[column];
    for (size_t k = 0; place >= 0 && k < heading->width; k++)
        roles[k] -= roles[k] > place;
    *dim -= place >= 0;
    roles[column] = SOT_COLUMN_SKIPPED;
}

static sot_status keep_names(const sot_heading *heading, const int32_t *roles, size_t dim)
{
    sot_reader *reader = heading->reader;
    reader->names = heading->names ? SOT_NEW(&reader->pool, const char *, dim) : NULL;
    for (size_t k = 0; reader->names && k < heading->width; k++)
        if (roles[k] >= 0)
            reader->names[roles[k]] = sot_copy_text(&reader->pool, heading->names[k]);
    return sot_pool_status(&reader->pool);
}

/* Puts a row's weight, and then its chain, after its point. One that was chosen stays in that. */
static void add_extras(const sot_heading *heading, size_t weight, size_t chain, int32_t *roles,
                       size_t *count)
{
    sot_reader *reader = heading->reader;
    reader->has_weight = weight != SOT_NO_COLUMN && roles[weight] < 0;
    if (reader->has_weight)
        roles[weight] = (int32_t)(*count)++;
    reader->has_log_weight = reader->has_weight && sot_names_log_weights(heading, weight) &&
                             sot_reader_heeds_since(reader, 2, "its weights being logarithms");
    if (reader->has_weight && !reader->options.weight_column)
        sot_reader_notify(reader,
                          "weighing the rows by %scolumn %zu; " SOT_WEIGHT_FLAGS " none does not",
                          reader->has_log_weight ? "the exponential of " : "", weight + 1);
    reader->has_chain = chain != SOT_NO_COLUMN && roles[chain] < 0;
    if (reader->has_chain)
        roles[chain] = (int32_t)(*count)++;
}

static void drop_mean(const sot_heading *heading)
{
    sot_reader *reader = heading->reader;
    if (reader->options.burn_in > 0 || reader->warm_up > 0 || !sot_starts_with_mean(heading) ||
        !sot_reader_heeds_since(reader, 2, "its first row being a mean"))
        return;
    reader->warm_up = 1;
    sot_reader_notify(reader, "dropping the first row, the mean of Stan's approximation");
}

sot_status sot_assign_roles(const sot_heading *heading, sot_pool *scratch, int32_t *roles,
                            size_t *count)
{
    const sot_read_options *options = &heading->reader->options;
    const sot_bookkeeping books = sot_find_bookkeeping(heading);
    size_t weight = options->weight_column ? SOT_NO_COLUMN : books.weight, dim = 0;
    const bool names_weight = sot_names_a_column(options->weight_column);
    if (names_weight)
        SOT_TRY(sot_find_column(options->weight_column, heading->names, heading->width, &weight));
    SOT_TRY(options->columns ? choose(heading, scratch, roles, &dim)
                             : infer(heading, &books, weight, roles, &dim));
    if (names_weight)
        withdraw(heading, weight, roles, &dim);
    SOT_TRY(keep_names(heading, roles, dim));
    *count = dim;
    add_extras(heading, weight, books.chain, roles, count);
    drop_mean(heading);
    if (!heading->may_be_indexed || roles[0] != 0)
        sot_question_columns(heading, roles, dim);
    return SOT_OK;
}

sot_status sot_leave_labels(const sot_heading *heading, size_t column, int32_t *roles,
                            size_t *count)
{
    sot_reader *reader = heading->reader;
    if (!reader->has_chain || (size_t)roles[column] + 1 != *count ||
        sot_drops_steps(&reader->options))
        return SOT_FAIL(
            SOT_ERROR_INPUT, "column %zu, \"%s\", does not hold numbers", column + 1,
            sot_excerpt_of(sot_span_of(heading->names ? heading->names[column] : "")).text);
    reader->has_chain = false;
    withdraw(heading, column, roles, count);
    return SOT_OK;
}
