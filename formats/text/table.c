#include "formats/text/table.h"

#include "formats/limits.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static const sot_text_line *end_of(const sot_table *table)
{
    return table->preview->lines + table->preview->count;
}

/* Of the table's width, perhaps with its last cells empty. */
static bool is_row(const sot_table *table, const sot_text_line *line)
{
    const sot_cell_counts *counts = &line->counts;
    return counts->has_figures && counts->width <= table->width && counts->cells >= table->width;
}

sot_cell sot_cell_at(const sot_table *table, const sot_text_line *line, size_t column)
{
    sot_cells cells = sot_cells_of(line->text, table->separator);
    sot_cell cell;
    while (sot_next_cell(&cells, &cell) && column > 0)
        column--;
    return cell;
}

static void tally_from(sot_table *table, const sot_text_line *first)
{
    memset(table->tallies, 0, table->width * sizeof *table->tallies);
    table->rows = 0;
    for (const sot_text_line *line = first; line < end_of(table); line++) {
        if (!is_row(table, line))
            continue;
        table->rows++;
        sot_cells cells = sot_cells_of(line->text, table->separator);
        sot_cell cell;
        for (size_t k = 0; k < table->width && sot_next_cell(&cells, &cell); k++) {
            const sot_cell_kind kind = sot_meaning_of(cell.text).kind;
            sot_tally *tally = &table->tallies[k];
            if (kind == SOT_CELL_WORD)
                tally->words++;
            else if (kind == SOT_CELL_MISSING)
                tally->holes++;
            else if (kind != SOT_CELL_EMPTY)
                tally->numbers++;
            if (sot_is_plain_count(cell.text))
                tally->counts++;
        }
    }
}

bool sot_column_is_label(const sot_table *table, size_t column)
{
    const sot_tally tally = table->tallies[column];
    /* The words of a vocabulary include some numbers. Elsewhere, a number among words is a fault.
     */
    if (column == 0)
        return tally.words > tally.numbers;
    return tally.numbers == 0 && tally.words > (table->header ? 0 : 1);
}

bool sot_column_is_counter(const sot_table *table, const sot_text_line *first, size_t column)
{
    double expected = NAN;
    for (const sot_text_line *line = first; line < end_of(table); line++) {
        const sot_span text = sot_cell_at(table, line, column).text;
        const double value = sot_meaning_of(text).value;
        if (!sot_is_plain_count(text) || (line == first ? value > 1 : value != expected))
            return false;
        expected = value + 1;
    }
    return true;
}

bool sot_has_row_names(const sot_table *table)
{
    /* A title may also have one cell less than the rows, so that alone is not enough. */
    const bool is_marked = sot_cell_at(table, table->first, 0).is_quoted &&
                           !sot_cell_at(table, table->first, table->width - 1).is_quoted;
    return is_marked ||
           (table->width > 2 && table->rows > 1 && sot_column_is_counter(table, table->first, 0));
}

bool sot_columns_are_real(const sot_table *table, size_t from_column)
{
    size_t numbers = 0;
    for (size_t k = from_column; k < table->width; k++) {
        if (sot_column_is_label(table, k))
            continue;
        if (table->tallies[k].counts > 0)
            return false;
        numbers += table->tallies[k].numbers;
    }
    return numbers > 0;
}

static bool has_word_among_numbers(const sot_table *table, const sot_text_line *line)
{
    sot_cells cells = sot_cells_of(line->text, table->separator);
    sot_cell cell;
    for (size_t k = 0; k < table->width && sot_next_cell(&cells, &cell); k++)
        if (sot_meaning_of(cell.text).kind == SOT_CELL_WORD && table->tallies[k].numbers > 0 &&
            !sot_column_is_label(table, k))
            return true;
    return false;
}

/* Whether its numbers go up in ones, as pandas names columns from 0. `from_zero` asks for that. */
static bool is_numbered(const sot_table *table, const sot_text_line *line, bool from_zero)
{
    double expected = from_zero ? 0 : NAN;
    sot_cell cell;
    for (sot_cells cells = sot_cells_of(line->text, table->separator);
         sot_next_cell(&cells, &cell);) {
        const sot_meaning meaning = sot_meaning_of(cell.text);
        if (meaning.kind == SOT_CELL_EMPTY || meaning.kind == SOT_CELL_WORD)
            continue;
        if (!sot_is_plain_count(cell.text) || (!isnan(expected) && meaning.value != expected))
            return false;
        expected = meaning.value + 1;
    }
    return true;
}

bool sot_is_under_names(const sot_table *table, const sot_text_line *line)
{
    return line > table->preview->lines && !line[-1].counts.has_figures &&
           line[-1].counts.words == table->width;
}

/* As a line of units is where no column has any. */
static bool is_dashes(const sot_table *table, const sot_text_line *line)
{
    sot_cell cell;
    for (sot_cells cells = sot_cells_of(line->text, table->separator);
         sot_next_cell(&cells, &cell);)
        if (cell.text.start + strspn(cell.text.start, "-") < cell.text.end)
            return false;
    return table->width > 1 && line->counts.width == table->width;
}

/* For a line with figures that is not a sound row: whether it is clearly no row at all. */
static bool is_preamble(const sot_table *table, const sot_text_line *line)
{
    const sot_cell_counts *counts = &line->counts;
    const bool has_labels = sot_column_is_label(table, 0);
    if (sot_is_under_names(table, line) && is_dashes(table, line))
        return true;
    if (counts->words == 0) {
        const bool is_vocabulary_size =
            has_labels && counts->width == 2 &&
            sot_meaning_of(sot_cell_at(table, line, 1).text).value == (double)(table->width - 1);
        const bool names_all_but_index = counts->width + 1 == table->width &&
                                         is_numbered(table, line, true) && table->rows > 1 &&
                                         sot_column_is_counter(table, line + 1, 0) &&
                                         sot_columns_are_real(table, 1);
        return is_vocabulary_size || names_all_but_index;
    }
    if (is_row(table, line))
        return !sot_is_under_names(table, line) &&
               (counts->words > counts->numbers || is_numbered(table, line, true));
    return counts->words > counts->numbers ||
           (!has_labels && sot_meaning_of(sot_cell_at(table, line, 0).text).kind == SOT_CELL_WORD);
}

static const sot_text_line *find_first_row(const sot_table *table)
{
    const sot_text_line *first = table->preview->lines, *sound = first;
    for (; sound < end_of(table); sound++) {
        if (is_row(table, sound) && sound->counts.numbers > 0 &&
            !has_word_among_numbers(table, sound))
            break;
        if (!sound->counts.has_figures)
            first = sound + 1;
    }
    if (sound == end_of(table))
        return table->typical;
    while (first < sound && is_preamble(table, first))
        first++;
    return first;
}

/* As in 0, 0.5, 1.0, which is a grid rather than a column named 0. */
static bool is_evenly_spaced(const sot_table *table)
{
    const double step = sot_meaning_of(sot_cell_at(table, table->first + 1, 0).text).value;
    const double next = sot_meaning_of(sot_cell_at(table, table->first + 2, 0).text).value;
    return fabs(next - 2 * step) <= 1e-3 * fabs(step);
}

/* Judges a first line such as 0,1,2 by the rows below it, which have been tallied. */
static sot_status judge_numbered(const sot_table *table, bool *is_header)
{
    sot_reader *reader = table->reader;
    const sot_text_line *line = table->first;
    const size_t numbers = line->counts.numbers;
    const bool above_reals = sot_columns_are_real(table, 0);
    if (sot_span_length(sot_cell_at(table, line, 0).text) == 0) {
        *is_header = table->tallies[0].numbers + table->tallies[0].words > 0;
        return SOT_OK;
    }
    if (sot_content_is_vector(reader->content)) {
        *is_header = above_reals && line->counts.words > 0;
        reader->may_have_header = !*is_header;
        return SOT_OK;
    }
    if (!above_reals || reader->content == SOT_CONTENT_COSTS) {
        const bool stands_out =
            above_reals || (numbers >= 3 && reader->content == SOT_CONTENT_POINTS &&
                            !is_numbered(table, line + 1, false));
        *is_header = stands_out && numbers * (above_reals ? table->rows : 1) >= SOT_CONVINCING;
        if (stands_out && !*is_header)
            sot_reader_notify(reader,
                              "reading line %" PRIu64 " as a row; if it names the columns, "
                              "give " SOT_HEADER_FLAGS " yes",
                              line->number);
        return SOT_OK;
    }
    *is_header =
        numbers >= 3 || line->counts.words > 0 || (numbers == 2 && table->rows >= SOT_CONVINCING);
    if (*is_header || table->rows < 2 || reader->bytes->is_live ||
        (numbers == 1 && is_evenly_spaced(table)))
        return SOT_OK;
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "line %" PRIu64 ", column 1: \"%s\" is ambiguous: it may be a row, or the "
                    "header that pandas writes; give " SOT_HEADER_FLAGS " yes or no",
                    line->number, sot_excerpt_of(line->text).text);
}

/* With no names above it, the first line of numbers may itself be the names. */
static sot_status skip_numeric_header(sot_table *table)
{
    const sot_header given = table->reader->options.header;
    const sot_text_line *line = table->first;
    bool is_header = given == SOT_HEADER_YES;
    if (given == SOT_HEADER_AUTO && is_row(table, line) && line->counts.numbers > 0 &&
        is_numbered(table, line, true)) {
        tally_from(table, line + 1);
        if (table->rows > 0)
            SOT_TRY(judge_numbered(table, &is_header));
        if (is_header)
            sot_reader_notify(table->reader,
                              "taking line %" PRIu64 " as the columns' names; if it "
                              "is a row, give " SOT_HEADER_FLAGS " no",
                              line->number);
    }
    if (is_header && line + 1 == end_of(table))
        return sot_refuse_empty();
    if (is_header)
        table->header = table->first++;
    return SOT_OK;
}

/* Names may outnumber the typical row's cells, when its last columns are often empty. */
static void widen_to_names(sot_table *table)
{
    const sot_text_line *above = sot_words_above(table->preview, table->typical);
    if (above && above->counts.width > table->width &&
        above->counts.width <= table->typical->counts.cells)
        table->width = above->counts.width;
}

static sot_status check_preamble(const sot_table *table)
{
    for (const sot_text_line *line = table->preview->lines; line < table->first; line++)
        if (line == table->header ? sot_is_under_names(table, line) : line->counts.numbers > 0)
            sot_reader_notify(table->reader, "line %" PRIu64 ", \"%s\", is not read as a row",
                              line->number, sot_excerpt_of(line->text).text);
    if (table->header || table->first == table->preview->lines || table->separator == SOT_SPACES)
        return SOT_OK;
    /* Names for other columns than the rows have are a sign of damage, as from decimal commas. */
    const sot_text_line *above = table->first - 1;
    const bool is_prose = sot_span_holds(sot_cell_at(table, above, 0).text, ' ') ||
                          sot_span_holds(sot_cell_at(table, above, 1).text, ' ');
    if (above->counts.width < 2 || above->counts.has_figures || is_prose)
        return SOT_OK;
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "the header on line %" PRIu64 " has %zu columns, but line %" PRIu64 " has %zu; "
                    "if it is a title, start it with #",
                    above->number, above->counts.width, table->typical->number, table->width);
}

sot_status sot_find_table(sot_reader *reader, const sot_preview *preview, char separator,
                          sot_pool *pool, sot_table *table)
{
    size_t alike = 0;
    *table = (sot_table){.reader = reader, .preview = preview, .separator = separator};
    table->typical = sot_typical_line(preview, false, &alike);
    table->width = table->typical->counts.width;
    widen_to_names(table);
    if (table->width > SOT_MAX_COLUMNS)
        return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 " has more columns than the limit of %d",
                        table->typical->number, SOT_MAX_COLUMNS);
    table->tallies = SOT_NEW(pool, sot_tally, table->width);
    SOT_TRY(sot_pool_status(pool));
    tally_from(table, preview->lines);
    table->first = find_first_row(table);

    const size_t names = table->first > preview->lines ? table->first[-1].counts.width : 0;
    if (names > 0 && (names == table->width || names + 1 == table->width))
        table->header = table->first - 1;
    if (names != table->width && !(table->header && sot_has_row_names(table)))
        SOT_TRY(skip_numeric_header(table));
    tally_from(table, table->first);
    return check_preamble(table);
}
