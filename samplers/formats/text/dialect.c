#include "samplers/formats/text/dialect.h"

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
        const sot_line *typical = sot_typical_line(preview, true, &alike);
        if (!typical)
            continue;
        const size_t cells = separator == '\t' ? typical->census.width : typical->census.cells;
        if (cells < 2 && separator != SOT_SPACES)
            continue;
        for (size_t i = 0; i < preview->count; i++)
            score += preview->lines[i].census.score;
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

/* What is known of lines like 1,5, which are two whole numbers or one with a decimal comma. */
typedef struct pairs {
    const sot_line *first;
    sot_span example;
    size_t count;
    size_t below_one;     /* 0,5 */
    size_t like_grouped;  /* 1,234 */
    size_t unlike_whole;  /* 1,05 or -0,5 */
    size_t ending_zero;   /* 1,50 or 1,0 */
    size_t with_label;    /* a 1,5 */
    size_t without_comma; /* 1 */
} pairs;

static void note_pair(pairs *found, const sot_line *line, sot_span cell)
{
    const char *comma = memchr(cell.start, ',', sot_span_length(cell));
    const sot_span whole = {cell.start + (*cell.start == '-'), comma}, part = {comma + 1, cell.end};
    const bool below_one = sot_span_length(whole) == 1 && *whole.start == '0';
    if (found->count++ == 0) {
        found->first = line;
        found->example = cell;
    }
    found->below_one += below_one;
    found->like_grouped += sot_span_length(whole) <= 3 && sot_span_length(part) >= 3;
    found->unlike_whole +=
        (sot_span_length(part) > 1 && *part.start == '0' && sot_is_plain_count(part)) ||
        (below_one && *cell.start == '-');
    found->ending_zero += part.end[-1] == '0';
}

/* False if some line of numbers could not be a single one. */
static bool find_pairs(const sot_preview *preview, char separator, pairs *found)
{
    for (const sot_line *line = preview->lines; line < preview->lines + preview->count; line++) {
        if (!line->census.has_figures || (separator == ',' && line->census.words > 0))
            continue;
        const sot_census spaced = sot_census_of(line->text, SOT_SPACES);
        sot_cell last = {.text = line->text}, cell;
        for (sot_cells cells = sot_cells_of(line->text, SOT_SPACES); sot_next_cell(&cells, &cell);)
            last = cell;
        const sot_meaning meaning = sot_meaning_of(last.text);
        const bool is_lone = spaced.numbers == 1 && meaning.kind == SOT_CELL_NUMBER &&
                             !last.is_quoted && !sot_span_holds(last.text, '.');
        if (is_lone && meaning.mark == ',' && sot_span_holds(last.text, ',')) {
            note_pair(found, line, last.text);
            found->with_label += spaced.words > 0;
        } else if (line->census.words == 0) {
            if (!is_lone || meaning.mark)
                return false;
            found->without_comma++;
        }
    }
    return found->count > 0;
}

static sot_status settle_pairs(const sot_reader *reader, const sot_preview *preview,
                               const pairs *found, sot_dialect *dialect)
{
    const sot_line *above = found->first;
    while (above > preview->lines && above->census.has_figures)
        above--;
    const bool has_heading = !above->census.has_figures;
    const bool is_column = sot_content_is_vector(reader->content) && found->count > 1;
    const bool all_small = found->below_one == found->count && found->count > 1;
    if (reader->options.decimal == '.' ||
        (has_heading && sot_census_of(above->text, ',').cells == 2)) {
        dialect->separator = ',';
    } else if (found->unlike_whole > 0 || (all_small && (has_heading || is_column))) {
        *dialect = (sot_dialect){SOT_SPACES, ',',
                                 "reading one column with decimal commas; for two columns, give "
                                 "--decimal ."};
    } else if (has_heading || is_column || found->with_label > 0 || found->without_comma > 0 ||
               found->like_grouped == found->count || (all_small && found->ending_zero == 0)) {
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "line %" PRIu64 ", column 1: \"%s\" is ambiguous: give --decimal , if it "
                        "is one number, or --decimal . if its comma separates columns",
                        found->first->number, sot_excerpt_of(found->example).text);
    } else if (found->ending_zero == 0 && found->count > 1) {
        dialect->caveat = "reading two columns of whole numbers; for one column with decimal "
                          "commas, give --decimal ,";
    }
    return SOT_OK;
}

/* The mark that most numbers in the rows need. */
static char find_mark(const sot_preview *preview, char separator)
{
    size_t alike = 0, points = 0, commas = 0;
    const sot_line *typical = sot_typical_line(preview, false, &alike);
    for (size_t i = 0; typical && i < preview->count; i++) {
        const sot_line *line = &preview->lines[i];
        if (line->census.width != typical->census.width)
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
