#include "formats/text/header.h"

#include "formats/columns.h"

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

/* Whether the first column is an index, though no name says so. */
static bool has_nameless_index(const sot_table *table, bool has_names)
{
    if (table->width < 2 || (has_names && table->header->counts.width == table->width))
        return false;
    const bool is_series = sot_content_is_vector(table->reader->content) && table->width == 2 &&
                           table->rows > 1 && sot_column_is_counter(table, table->first, 0);
    return is_series || (has_names && sot_has_row_names(table));
}

static sot_column_kind kind_of(const sot_table *table, const char *const *header, size_t column)
{
    const sot_tally tally = table->tallies[column];
    if (tally.numbers + tally.words + tally.holes == 0 && !(header && *header[column]) &&
        table->rows > 1)
        return SOT_HOLDS_NOTHING;
    if (sot_column_is_label(table, column))
        return SOT_HOLDS_LABELS;
    if (column == 0 && has_nameless_index(table, header))
        return SOT_HOLDS_ROW_NAMES;
    return tally.counts < tally.numbers ? SOT_HOLDS_REALS : SOT_HOLDS_NUMBERS;
}

static sot_status describe(const sot_table *table, sot_pool *pool, sot_heading *heading)
{
    const char **header = table->header ? names_in(table, table->header->text, pool) : NULL;
    sot_column_kind *kinds = SOT_NEW(pool, sot_column_kind, table->width);
    /* Names that fall one short may be a title. They leave the first column nameless. */
    *heading =
        (sot_heading){.reader = table->reader,
                      .width = table->width,
                      .names = header ? header : names_in(table, table->first->comment, pool),
                      .aliases = find_aliases(table, pool),
                      .kinds = kinds,
                      .names_are_comment = !header,
                      .lacks_first_name = header && table->header->counts.width < table->width};
    const sot_text_line *end = table->preview->lines + table->preview->count;
    SOT_TRY(sot_heading_make_room(heading, (size_t)(end - table->first), pool));
    for (size_t k = 0; k < table->width; k++)
        kinds[k] = kind_of(table, header, k);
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

static bool holds_warm_up(const sot_table *table)
{
    const char *start = table->reader->bytes->next;
    const size_t length = (size_t)(table->first->text.start - start);
    static const char *const statements[] = {"save_warmup = 1", "save_warmup = true",
                                             "save_warmup=1"};
    for (size_t i = 0; i < SOT_COUNT_OF(statements); i++)
        if (memmem(start, length, statements[i], strlen(statements[i])))
            return true;
    return false;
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
    SOT_TRY(status);
    if (reader->content == SOT_CONTENT_POINTS && holds_warm_up(table) &&
        reader->options.burn_in == 0)
        sot_reader_notify(reader, "it holds Stan's warm-up too; ⟦burn-in⟧ drops that");
    return SOT_OK;
}
