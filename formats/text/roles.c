#include "formats/text/roles.h"

#include "formats/columns.h"

#include <inttypes.h>
#include <string.h>

/* NULL unless the line has a name for each column, or, as R writes, for each but the first. */
static const char **names_in(const sot_table *table, sot_span line, sot_pool *pool)
{
    const size_t width = line.start ? sot_census_of(line, table->separator).width : 0;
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
    if (!name || (is_first && table->header->census.width < table->width)) {
        const bool is_series = sot_content_is_vector(table->reader->content) && table->width == 2 &&
                               table->rows > 1 && sot_column_is_counter(table, table->first, 0);
        return is_first && (is_series || (name && sot_has_row_names(table)));
    }
    if ((is_first && !*name) || (column < 2 && strncmp(name, "Unnamed: 0", 10) == 0))
        return true;
    return column < 2 && table->rows > 1 && sot_span_is_among(sot_span_of(name), index_names) &&
           sot_column_is_counter(table, table->first, column);
}

/* A first column that counts the rows, with nothing to say whether it is an index. */
static sot_status question_counter(const sot_table *table, bool is_named)
{
    const sot_reader *reader = table->reader;
    if (reader->content != SOT_CONTENT_POINTS || table->rows < 3 ||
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

static sot_status infer(const sot_table *table, sot_pool *pool, int32_t *roles, size_t *dim)
{
    const char **names = table->header ? names_in(table, table->header->text, pool) : NULL;
    SOT_TRY(sot_pool_status(pool));
    sot_listing skipped = {0};
    for (size_t k = 0; k < table->width; k++) {
        const sot_tally tally = table->tallies[k];
        const char *name = names ? names[k] : NULL;
        const bool is_label = sot_column_is_label(table, k);
        if (tally.numbers + tally.words + tally.holes == 0 && !(name && *name) && table->rows > 1) {
            roles[k] = SOT_COLUMN_BLANK;
        } else if (is_label || is_index(table, k, name)) {
            roles[k] = SOT_COLUMN_SKIPPED;
            sot_listing_add(&skipped, "%zu (%s)", k + 1, is_label ? "labels" : "the row index");
        } else {
            roles[k] = (int32_t)(*dim)++;
        }
    }
    if (*dim == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 ", \"%s\": no column holds numbers",
                        table->first->number, sot_excerpt_of(table->first->text).text);
    if (skipped.items > 0)
        sot_reader_notify(table->reader, "skipping column%s %s", skipped.items > 1 ? "s" : "",
                          skipped.text);
    return roles[0] == 0 && *dim > 1 ? question_counter(table, names && *names[0]) : SOT_OK;
}

sot_status sot_assign_roles(const sot_table *table, sot_pool *pool, int32_t *roles, size_t *dim)
{
    *dim = 0;
    return table->reader->options.columns ? choose(table, pool, roles, dim)
                                          : infer(table, pool, roles, dim);
}
