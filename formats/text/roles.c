#include "formats/text/roles.h"

#include "formats/columns.h"
#include "formats/text/bookkeeping.h"

#include <inttypes.h>
#include <string.h>

/* NULL unless the line has a name for each column, or, as R writes, for each but the first. */
static const char **names_in(const sot_table *table, sot_span line, sot_pool *pool)
{
    const size_t width = line.start ? sot_count_cells(line, table->separator).width : 0;
    if (width == 0 || (width != table->width && width + 1 != table->width))
        return NULL;
    const char **names = SOT_NEW(pool, const char *, table->width);
    size_t room = 2 * sot_span_length(line) + table->width + 8;
    char *text = SOT_NEW(pool, char, room);
    if (!names || !text)
        return NULL;
    names[0] = "";
    sot_cells cells = sot_cells_of(line, table->separator);
    for (size_t k = table->width - width; k < table->width; k++) {
        sot_cell cell;
        sot_next_cell(&cells, &cell);
        sot_span_to_utf8(cell.text, text, room);
        names[k] = text;
        room -= strlen(text) + 1;
        text += strlen(text) + 1;
    }
    return names;
}

/* The names may be in the header, above a line of units, or in a comment, as NumPy writes them. */
static sot_status choose(const sot_table *table, sot_pool *pool, int32_t *roles, size_t *dim)
{
    const sot_text_line *header = table->header;
    const sot_span none = {0};
    const sot_span candidates[] = {header ? header->text : none, table->first->comment,
                                   header && header > table->preview->lines ? header[-1].text
                                                                            : none};
    const char *list = table->reader->options.columns;
    const char **likeliest = NULL;
    size_t *chosen = NULL;
    bool found = false;
    for (size_t i = 0; i < SOT_COUNT_OF(candidates) && !found; i++) {
        const char **names = names_in(table, candidates[i], pool);
        likeliest = likeliest ? likeliest : names;
        found =
            names && sot_choose_columns(list, names, table->width, pool, &chosen, dim) == SOT_OK;
    }
    if (!found)
        SOT_TRY(sot_choose_columns(list, likeliest, table->width, pool, &chosen, dim));
    for (size_t k = 0; k < table->width; k++)
        roles[k] = SOT_COLUMN_SKIPPED;
    for (size_t k = 0; k < *dim; k++)
        roles[chosen[k]] = (int32_t)k;
    return SOT_OK;
}

static bool is_index(const sot_table *table, size_t column, const char *name)
{
    static const char *const index_names[] = {"index", "idx", "id", "row", "no", "no.", NULL};
    const bool is_first = column == 0;
    if (table->width < 2)
        return false;
    if (!name || (is_first && table->header->counts.width < table->width)) {
        const bool is_series = sot_content_is_vector(table->reader->content) && table->width == 2 &&
                               table->rows > 1 && sot_column_is_counter(table, table->first, 0);
        return is_first && (is_series || (name && sot_has_row_names(table)));
    }
    /* R names an index X when it reads its own file back, and then writes another before it. */
    if (column == 1 && strcmp(name, "X") == 0 && !table->reader->options.as_stored &&
        sot_span_length(sot_cell_at(table, table->header, 0).text) == 0)
        return table->width > 2 && table->rows > 1 && sot_column_is_counter(table, table->first, 1);
    if ((is_first && !*name) || (column < 2 && strncmp(name, "Unnamed: 0", 10) == 0))
        return true;
    return column < 2 && table->rows > 1 && sot_span_is_among(sot_span_of(name), index_names) &&
           sot_column_is_counter(table, table->first, column);
}

/* A first column that counts the rows, with nothing to say whether it is an index. */
static sot_status question_counter(const sot_table *table, bool is_named)
{
    const sot_reader *reader = table->reader;
    if (reader->content != SOT_CONTENT_POINTS || reader->most_columns > 0 || table->rows < 3 ||
        !sot_column_is_counter(table, table->first, 0))
        return SOT_OK;
    const bool is_like_pandas =
        sot_columns_are_real(table, 1) &&
        (table->rows >= SOT_CONVINCING || *sot_cell_at(table, table->first, 0).text.start == '0');
    if (is_named || !is_like_pandas || reader->bytes->is_live) {
        sot_reader_notify(reader, "reading column 1, though it counts the rows; to leave it out, "
                                  "give " SOT_COLUMN_FLAGS " 2-");
        return SOT_OK;
    }
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "line %" PRIu64 ", column 1 is ambiguous: it counts the rows, and may be an "
                    "index; give " SOT_COLUMN_FLAGS " 2- to leave it out, or 1- to keep it",
                    table->first->number);
}

/* Why a column is no part of a point, or NULL. `names` are the header's. */
static const char *reason_to_skip(const sot_table *table, const char *const *names,
                                  const sot_bookkeeping *books, size_t column, size_t dim)
{
    if (sot_column_is_label(table, column))
        return "labels";
    if (is_index(table, column, names ? names[column] : NULL))
        return "the row index";
    if (sot_is_bookkeeping(table, books, column))
        return books->names[column];
    return table->reader->most_columns > 0 && dim == table->reader->most_columns ? "no coordinate"
                                                                                 : NULL;
}

static sot_status infer(const sot_table *table, const char *const *names,
                        const sot_bookkeeping *books, size_t weight, int32_t *roles, size_t *dim)
{
    sot_listing skipped = {0};
    for (size_t k = 0; k < table->width; k++) {
        const sot_tally tally = table->tallies[k];
        const char *reason = reason_to_skip(table, names, books, k, *dim);
        if (tally.numbers + tally.words + tally.holes == 0 && !(names && *names[k]) &&
            table->rows > 1)
            roles[k] = SOT_COLUMN_BLANK;
        else
            roles[k] = reason || k == weight ? SOT_COLUMN_SKIPPED : (int32_t)(*dim)++;
        if (roles[k] == SOT_COLUMN_SKIPPED && k != weight)
            sot_listing_add(&skipped, "%zu (%s)", k + 1, sot_excerpt_of(sot_span_of(reason)).text);
    }
    if (*dim == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 ", \"%s\": no column holds numbers%s",
                        table->first->number, sot_excerpt_of(table->first->text).text,
                        books->names || weight != SOT_NO_COLUMN ? " for a point" : "");
    if (skipped.items > 0)
        sot_reader_notify(table->reader, "skipping column%s %s", skipped.items > 1 ? "s" : "",
                          skipped.text);
    return roles[0] == 0 && *dim > 1 ? question_counter(table, names && *names[0]) : SOT_OK;
}

static void withdraw(const sot_table *table, size_t column, int32_t *roles, size_t *dim)
{
    const int32_t place = roles[column];
    for (size_t k = 0; place >= 0 && k < table->width; k++)
        roles[k] -= roles[k] > place;
    *dim -= place >= 0;
    roles[column] = SOT_COLUMN_SKIPPED;
}

static sot_status keep_names(const sot_table *table, const char *const *names, const int32_t *roles,
                             size_t dim)
{
    sot_reader *reader = table->reader;
    reader->names = names ? SOT_NEW(&reader->pool, const char *, dim) : NULL;
    for (size_t k = 0; reader->names && k < table->width; k++)
        if (roles[k] >= 0)
            reader->names[roles[k]] = sot_copy_text(&reader->pool, names[k]);
    return sot_pool_status(&reader->pool);
}

/* Puts a row's weight, and then its chain, after its point. One that was chosen stays in that. */
static void add_extras(const sot_table *table, const sot_bookkeeping *books, size_t weight,
                       int32_t *roles, size_t *dim)
{
    sot_reader *reader = table->reader;
    const sot_read_options *options = &reader->options;
    reader->has_weight = weight != SOT_NO_COLUMN && roles[weight] < 0;
    if (reader->has_weight)
        roles[weight] = (int32_t)(*dim)++;
    if (reader->has_weight && !options->weight_column)
        sot_reader_notify(reader,
                          "weighing the rows by column %zu; " SOT_WEIGHT_FLAGS " none does not",
                          weight + 1);
    reader->has_chain =
        sot_drops_steps(options) && books->chain != SOT_NO_COLUMN && roles[books->chain] < 0;
    if (reader->has_chain)
        roles[books->chain] = (int32_t)(*dim)++;
}

sot_status sot_assign_roles(const sot_table *table, sot_pool *pool, int32_t *roles, size_t *dim)
{
    const sot_read_options *options = &table->reader->options;
    const char **header = table->header ? names_in(table, table->header->text, pool) : NULL;
    const char **names = header ? header : names_in(table, table->first->comment, pool);
    SOT_TRY(sot_pool_status(pool));
    const sot_bookkeeping books = sot_find_bookkeeping(table, names);
    size_t weight = options->weight_column ? SOT_NO_COLUMN : books.weight;
    const bool names_weight = sot_names_a_column(options->weight_column);
    if (names_weight)
        SOT_TRY(sot_find_column(options->weight_column, names, table->width, &weight));
    *dim = 0;
    SOT_TRY(options->columns ? choose(table, pool, roles, dim)
                             : infer(table, header, &books, weight, roles, dim));
    if (names_weight)
        withdraw(table, weight, roles, dim);
    SOT_TRY(keep_names(table, names, roles, *dim));
    add_extras(table, &books, weight, roles, dim);
    sot_question_columns(table, names, roles);
    return SOT_OK;
}
