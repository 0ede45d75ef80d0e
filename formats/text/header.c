#include "formats/text/header.h"

#include "formats/columns.h"
#include "formats/text/paramnames.h"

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

/* A list of columns may use names in the header, in a comment, as NumPy writes them, or above a
 * line of units. */
static const char **find_aliases(const sot_table *table, sot_pool *pool)
{
    const sot_text_line *header = table->header;
    const sot_span none = {0};
    const sot_span candidates[] = {header ? header->text : none, table->first->comment,
                                   header && header > table->preview->lines ? header[-1].text
                                                                            : none};
    const char *list = table->reader->options.columns;
    size_t *chosen = NULL, count = 0;
    for (size_t i = 0; list && i < SOT_COUNT_OF(candidates); i++) {
        const char **names = names_in(table, candidates[i], pool);
        if (names && sot_choose_columns(list, names, table->width, pool, &chosen, &count) == SOT_OK)
            return names;
    }
    return NULL;
}

/* Of two lines of words, the lower is units, unless the upper is a title or groups the columns. */
static bool is_units(const sot_table *table, const sot_text_line *line)
{
    if (!sot_is_under_names(table, line))
        return false;
    bool has_marks = false;
    sot_cells uppers = sot_cells_of(line[-1].text, table->separator);
    sot_cells lowers = sot_cells_of(line->text, table->separator);
    for (sot_cell upper, lower, last = {0}; sot_next_cell(&uppers, &upper); last = upper) {
        const size_t length = sot_span_length(upper.text);
        if (length > 0 && length == sot_span_length(last.text) &&
            memcmp(upper.text.start, last.text.start, length) == 0)
            return false;
        has_marks |= sot_next_cell(&lowers, &lower) && strchr("([-", *lower.text.start);
    }
    return has_marks || (table->separator != SOT_SPACES && table->width > 1);
}

/* Release 1.1.0 took units for the names, which mattered only where they made a column an index. */
static const sot_text_line *find_names_line(const sot_table *table)
{
    const sot_read_options *options = &table->reader->options;
    const bool knows_units = !options->as_stored && options->edition != 1;
    return table->header && knows_units && is_units(table, table->header) ? table->header - 1
                                                                          : table->header;
}

/* CosmoSIS names its columns SECTION--NAME in the first of many comments. Others use the last. */
static const char **names_in_comments(const sot_table *table, sot_pool *pool)
{
    const char *start = table->reader->bytes->next;
    const sot_span first = {start + (*start == '#'), start + strcspn(start, "\r\n")};
    const size_t length = strcspn(first.start, " \t\r\n");
    const bool is_cosmosis = *start == '#' && *first.start != '-' &&
                             memmem(first.start, length, "--", 2) &&
                             sot_count_cells(first, table->separator).width == table->width;
    return names_in(table, is_cosmosis ? first : table->first->comment, pool);
}

/* Whether the first column is an index, though no name says so. */
static bool has_nameless_index(const sot_table *table, const sot_heading *heading)
{
    if (table->width < 2 || !(heading->names_are_comment || heading->lacks_first_name))
        return false;
    const bool is_series = sot_content_is_vector(table->reader->content) && table->width == 2 &&
                           table->rows > 1 && sot_column_is_counter(table, table->first, 0);
    return is_series || (heading->lacks_first_name && sot_has_row_names(table));
}

static sot_column_kind kind_of(const sot_table *table, const sot_heading *heading, size_t column)
{
    const sot_tally tally = table->tallies[column];
    if (tally.numbers + tally.words + tally.holes == 0 &&
        (heading->names_are_comment || !*heading->names[column]) && table->rows > 1)
        return SOT_HOLDS_NOTHING;
    if (sot_column_is_label(table, column))
        return SOT_HOLDS_LABELS;
    if (column == 0 && has_nameless_index(table, heading))
        return SOT_HOLDS_ROW_NAMES;
    return tally.counts < tally.numbers ? SOT_HOLDS_REALS : SOT_HOLDS_NUMBERS;
}

static sot_status describe(const sot_table *table, sot_pool *pool, sot_heading *heading)
{
    const sot_text_line *line = find_names_line(table);
    const char **header = line ? names_in(table, line->text, pool) : NULL, **listed = NULL;
    if (!header)
        SOT_TRY(sot_find_paramnames(table->reader, table->width, pool, &listed));
    header = listed ? listed : header;
    sot_column_kind *kinds = SOT_NEW(pool, sot_column_kind, table->width);
    *heading =
        (sot_heading){.reader = table->reader,
                      .width = table->width,
                      .names = header ? header : names_in_comments(table, pool),
                      .aliases = find_aliases(table, pool),
                      .kinds = kinds,
                      .names_are_comment = !header,
                      .lacks_first_name = header && !listed && line->counts.width < table->width};
    const sot_text_line *end = table->preview->lines + table->preview->count;
    SOT_TRY(sot_heading_make_room(heading, (size_t)(end - table->first), pool));
    for (size_t k = 0; k < table->width; k++)
        kinds[k] = kind_of(table, heading, k);
    for (size_t i = 0; i < heading->rows; i++) {
        sot_cells cells = sot_cells_of(table->first[i].text, table->separator);
        for (size_t k = 0; k < table->width; k++) {
            sot_cell cell;
            sot_next_cell(&cells, &cell);
            const sot_meaning meaning = sot_meaning_of(cell.text);
            heading->values[i * table->width + k] =
                meaning.kind == SOT_CELL_NUMBER ? meaning.value : NAN;
        }
    }
    return SOT_OK;
}

/* A first column that counts the rows, as pandas writes an index, with no name to settle it. */
static bool looks_indexed(const sot_table *table, const sot_heading *heading)
{
    const sot_reader *reader = table->reader;
    const bool is_named = heading->names && !heading->names_are_comment && *heading->names[0];
    return reader->content == SOT_CONTENT_POINTS && reader->most_columns == 0 && table->rows >= 3 &&
           !reader->options.columns && !is_named && !reader->bytes->is_live &&
           sot_column_is_counter(table, table->first, 0) && sot_columns_are_real(table, 1) &&
           (table->rows >= SOT_CONVINCING ||
            *sot_cell_at(table, table->first, 0).text.start == '0');
}

static sot_status refuse_counter(const sot_table *table)
{
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "line %" PRIu64 ", column 1 is ambiguous: it counts the rows, and may be an "
                    "index; give " SOT_COLUMN_FLAGS " 2- to leave it out, or 1- to keep it",
                    table->first->number);
}

sot_status sot_assign_text_roles(const sot_table *table, sot_pool *scratch, int32_t *roles,
                                 size_t *count)
{
    const sot_reader *reader = table->reader;
    sot_heading heading;
    SOT_TRY(describe(table, scratch, &heading));
    heading.may_be_indexed = looks_indexed(table, &heading);
    const sot_status status = sot_assign_roles(&heading, scratch, roles, count);
    if (status == SOT_OK && heading.may_be_indexed && roles[0] == 0 &&
        *count > 1U + reader->has_weight + reader->has_chain)
        return refuse_counter(table);
    if (status != SOT_OK && !reader->options.columns && !reader->options.weight_column)
        return SOT_FAIL(status, "line %" PRIu64 ", \"%s\": %s", table->first->number,
                        sot_excerpt_of(table->first->text).text, sot_last_error());
    return status;
}
