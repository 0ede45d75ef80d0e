#include "formats/text/dialect.h"

#include <inttypes.h>
#include <string.h>

static bool occurs(const sot_preview *preview, char character)
{
    for (size_t i = 0; i < preview->count; i++)
        if (sot_span_holds(preview->lines[i].text, character))
            return true;
    return false;
}

/* The separator that sets the most digits apart as numbers. On a tie, the earlier one. */
static char find_separator(sot_preview *preview, char given_mark)
{
    static const char candidates[] = {'\t', ';', ',', '|', SOT_SPACES};
    char best = SOT_SPACES;
    size_t best_score = 0, best_alike = 0;
    for (size_t k = 0; k < sizeof candidates; k++) {
        const char separator = candidates[k];
        if (separator != SOT_SPACES && !occurs(preview, separator))
            continue;
        if (separator == ',' && given_mark == ',' && !occurs(preview, '"'))
            continue;
        sot_preview_split(preview, separator);
        size_t alike = 0, score = 1;
        const sot_text_line *typical = sot_typical_line(preview, true, &alike);
        if (!typical)
            continue;
        const size_t cells = separator == '\t' ? typical->counts.width : typical->counts.cells;
        if (cells < 2 && separator != SOT_SPACES)
            continue;
        for (size_t i = 0; i < preview->count; i++)
            score += preview->lines[i].counts.score;
        /* Tabs that line columns up, rather than part them, give uneven rows. */
        const bool evens_out = best == '\t' && separator == SOT_SPACES && alike > best_alike;
        if (score > best_score || (score == best_score && evens_out)) {
            best = separator;
            best_score = score;
            best_alike = alike;
        }
    }
    return best;
}

/* What is known of lines like 1,5, which are two numbers, or one with a comma in it. */
typedef struct pairs {
    const sot_text_line *first;
    sot_span example;
    size_t count;
    size_t below_one;    /* 0,5 */
    size_t long_tailed;  /* 1,234 or 1,2345 */
    size_t grouped;      /* 1,234 or 1,234.5 */
    size_t decimal_only; /* 1,05 or -0,5 */
    size_t ending_zero;  /* 1,50 or 1,0 */
    size_t like_single;  /* 1,000, or a 1,5, or a line with no comma */
} pairs;

static void note_pair(pairs *found, const sot_text_line *line, sot_span cell, sot_meaning meaning)
{
    const char *comma = memchr(cell.start, ',', sot_span_length(cell));
    const sot_span whole = {cell.start + (*cell.start == '-'), comma}, tail = {comma + 1, cell.end};
    const bool below_one = sot_span_length(whole) == 1 && *whole.start == '0';
    const bool is_grouped = meaning.is_doubtful || meaning.mark == '.';
    const bool is_padded =
        *tail.start == '0' && sot_span_length(tail) > 1 && (is_grouped || sot_is_plain_count(tail));
    if (found->count++ == 0) {
        found->first = line;
        found->example = cell;
    }
    found->below_one += below_one;
    found->long_tailed +=
        meaning.mark == ',' && sot_span_length(whole) <= 3 && sot_span_length(tail) >= 3;
    found->grouped += is_grouped;
    found->decimal_only += (is_padded && !is_grouped) || (below_one && *cell.start == '-');
    found->ending_zero += tail.end[-1] == '0' || meaning.mark == '.';
    found->like_single += is_padded;
}

static size_t count_commas(sot_span text)
{
    size_t count = 0;
    for (; text.start < text.end; text.start++)
        count += *text.start == ',';
    return count;
}

/* False if some line of numbers could not be a single one. */
static bool find_pairs(const sot_preview *preview, char separator, pairs *found)
{
    for (const sot_text_line *line = preview->lines; line < preview->lines + preview->count;
         line++) {
        if (!line->counts.has_figures || (separator == ',' && line->counts.words > 0))
            continue;
        sot_cell last = {.text = line->text}, cell;
        const sot_cell_counts spaced = line->counts.numbers <= 2
                                           ? sot_count_cells(line->text, SOT_SPACES)
                                           : (sot_cell_counts){0};
        for (sot_cells cells = sot_cells_of(line->text, SOT_SPACES);
             spaced.numbers == 1 && sot_next_cell(&cells, &cell);)
            last = cell;
        const sot_meaning meaning =
            spaced.numbers == 1 ? sot_meaning_of(last.text) : (sot_meaning){0};
        const bool is_lone = meaning.kind == SOT_CELL_NUMBER && !last.is_quoted;
        if (is_lone && count_commas(last.text) == 1 &&
            (meaning.mark == '.' || !sot_span_holds(last.text, '.'))) {
            note_pair(found, line, last.text, meaning);
            found->like_single += spaced.words > 0;
        } else if (line->counts.words == 0) {
            if (!is_lone || meaning.mark)
                return false;
            found->like_single++;
        }
    }
    return found->count > 0;
}

static sot_status settle_pairs(const sot_reader *reader, const sot_preview *preview,
                               const pairs *found, sot_dialect *dialect)
{
    const sot_text_line *above = sot_words_above(preview, found->first);
    const bool is_vector = sot_content_is_vector(reader->content);
    const bool needs_two =
        reader->content == SOT_CONTENT_COSTS || (is_vector && preview->count == 1);
    const bool expects_one = above || is_vector;
    const bool like_single = expects_one || found->like_single > 0;
    const bool all_small = found->below_one == found->count && found->count > 1;
    if ((above && sot_count_cells(above->text, ',').cells == 2) ||
        (needs_two && found->decimal_only + found->like_single == 0)) {
        dialect->separator = ',';
    } else if (reader->options.decimal == '.') {
        dialect->separator = like_single && found->grouped == found->count ? SOT_SPACES : ',';
    } else if (found->decimal_only > 0 || (all_small && expects_one)) {
        *dialect = (sot_dialect){
            SOT_SPACES, ',',
            "reading one column with decimal commas; for two columns, give ⟦decimal=.⟧"};
    } else if (like_single || found->long_tailed == found->count ||
               (all_small && found->ending_zero == 0)) {
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "line %" PRIu64
                        ", column 1: \"%s\" is ambiguous: give ⟦decimal=,⟧ if its comma is a "
                        "decimal mark, or ⟦decimal=.⟧ if it is a separator",
                        found->first->number, sot_excerpt_of(found->example).text);
    } else if (found->ending_zero == 0 && found->count > 1) {
        dialect->caveat = "reading two columns of whole numbers; for one column with decimal "
                          "commas, give ⟦decimal=,⟧";
    }
    return SOT_OK;
}

/* The mark that most numbers in the rows need. */
static char find_mark(const sot_preview *preview, char separator)
{
    size_t alike = 0, points = 0, commas = 0;
    const sot_text_line *typical = sot_typical_line(preview, false, &alike);
    for (size_t i = 0; typical && i < preview->count; i++) {
        const sot_text_line *line = &preview->lines[i];
        if (line->counts.width != typical->counts.width)
            continue;
        sot_cell cell;
        for (sot_cells cells = sot_cells_of(line->text, separator); sot_next_cell(&cells, &cell);) {
            const sot_meaning meaning = sot_meaning_of(cell.text);
            points += meaning.mark == '.' && !meaning.is_doubtful;
            commas += meaning.mark == ',' && !meaning.is_doubtful;
        }
    }
    return (char)(commas > points ? ',' : points > 0 ? '.' : 0);
}

sot_status sot_find_dialect(const sot_reader *reader, sot_preview *preview, sot_dialect *dialect)
{
    const char given = reader->options.decimal;
    *dialect = (sot_dialect){.separator = find_separator(preview, given), .mark = given};
    const char separator = dialect->separator;
    sot_preview_split(preview, separator);
    pairs found = {0};
    if ((separator == ',' || separator == SOT_SPACES) && given != ',' &&
        find_pairs(preview, separator, &found))
        SOT_TRY(settle_pairs(reader, preview, &found, dialect));
    if (dialect->separator != separator)
        sot_preview_split(preview, dialect->separator);
    if (!dialect->mark)
        dialect->mark = find_mark(preview, dialect->separator);
    return SOT_OK;
}
