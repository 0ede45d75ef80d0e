#include "formats/text/preview.h"

#include "formats/limits.h"

#include <stdlib.h>
#include <string.h>

/* Past this many bytes, a few lines for each that was wanted will do. More judge a wide table more
 * surely, but all are held in memory and parsed again. */
enum { AMPLE_BYTES = 1 << 18, AMPLE_SHARE = 32, LEAST_LINES = 4 };

/* PLUMED names its columns after "#! FIELDS", and follows that with other lines of "#!". */
static void note_comment(sot_span line, sot_span *comment)
{
    static const char fields[] = "#! FIELDS ";
    if (strncmp(line.start, fields, sizeof fields - 1) == 0)
        *comment = (sot_span){line.start + sizeof fields - 1, line.end};
    else if (strncmp(line.start, "#! SET ", sizeof "#! SET " - 1) != 0)
        *comment = (sot_span){line.start + strspn(line.start, " \t#"), line.end};
}

/* Passes over the lines, and records them unless `lines` is NULL. */
static sot_status walk(sot_bytes *bytes, size_t wanted, sot_preview *preview, sot_text_line *lines)
{
    const size_t ample_count = sot_max_size(wanted / AMPLE_SHARE, LEAST_LINES);
    sot_line_cursor cursor = {0};
    sot_span comment = {0};
    size_t count = 0;
    while (count < wanted && (count < ample_count || cursor.offset < AMPLE_BYTES)) {
        const sot_line_cursor before = cursor;
        sot_span text = {0};
        if (cursor.offset > SOT_MAX_LINE_BYTES && count == 0)
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "the comments and blank lines above the first row pass the limit of %d "
                            "bytes",
                            SOT_MAX_LINE_BYTES);
        if (cursor.offset <= SOT_MAX_LINE_BYTES)
            SOT_TRY(sot_next_line(bytes, &cursor, true, &text));
        preview->is_all = !text.start;
        if (!text.start)
            break;
        if (sot_line_is_comment(text)) {
            note_comment(text, &comment);
        } else if (!sot_line_is_blank(text)) {
            if (lines)
                lines[count] = (sot_text_line){text, comment, cursor.number, before, {0}};
            count++;
        }
    }
    preview->count = count;
    return SOT_OK;
}

sot_status sot_preview_extend(sot_preview *preview, sot_bytes *bytes, size_t wanted)
{
    sot_preview_free(preview);
    /* The first pass fills the buffer, which may move; the second finds it still. */
    SOT_TRY(walk(bytes, wanted, preview, NULL));
    preview->lines = calloc(preview->count + 1, sizeof *preview->lines);
    if (!preview->lines)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory");
    return walk(bytes, wanted, preview, preview->lines);
}

void sot_preview_free(sot_preview *preview)
{
    free(preview->lines);
    *preview = (sot_preview){0};
}

/* Whether splitting at spaces has cut across the cells of another separator, as in "a b,1". */
static bool is_torn(sot_span word)
{
    return (sot_span_holds(word, ',') || sot_span_holds(word, ';')) && sot_count_digits(word) > 0;
}

sot_cell_counts sot_count_cells(sot_span line, char separator)
{
    sot_cell_counts counts = {0};
    size_t holes = 0;
    const bool has_tab = sot_span_holds(line, '\t');
    bool torn = false;
    sot_cell cell;
    for (sot_cells cells = sot_cells_of(line, separator); sot_next_cell(&cells, &cell);) {
        const sot_cell_kind kind = sot_meaning_of(cell.text).kind;
        const bool is_lone_hole = kind == SOT_CELL_EMPTY && counts.cells == 0 && !cells.next;
        counts.cells++;
        if (kind != SOT_CELL_EMPTY || is_lone_hole)
            counts.width = counts.cells;
        holes += kind == SOT_CELL_MISSING || is_lone_hole;
        counts.words += kind == SOT_CELL_WORD;
        counts.numbers += kind == SOT_CELL_NUMBER || kind == SOT_CELL_GARBLED;
        if (kind == SOT_CELL_NUMBER)
            counts.score += 2 * sot_count_digits(cell.text);
        else if (kind == SOT_CELL_GARBLED)
            counts.score += sot_count_digits(cell.text);
        if (kind == SOT_CELL_WORD || kind == SOT_CELL_GARBLED)
            torn |= has_tab || is_torn(cell.text);
    }
    if (torn && separator == SOT_SPACES)
        counts.score = 0;
    counts.has_figures = counts.numbers > 0 || (holes > 0 && counts.words == 0);
    return counts;
}

void sot_preview_split(sot_preview *preview, char separator)
{
    for (size_t i = 0; i < preview->count; i++)
        preview->lines[i].counts = sot_count_cells(preview->lines[i].text, separator);
}

const sot_text_line *sot_words_above(const sot_preview *preview, const sot_text_line *line)
{
    while (line > preview->lines)
        if (!(--line)->counts.has_figures)
            return line;
    return NULL;
}

const sot_text_line *sot_typical_line(const sot_preview *preview, bool with_empty, size_t *alike)
{
    const sot_text_line *typical = NULL, *end = preview->lines + preview->count;
    size_t most_votes = 0;
    *alike = 0;
    for (const sot_text_line *line = preview->lines; (size_t)(end - line) * 3 > most_votes;
         line++) {
        if (!line->counts.has_figures)
            continue;
        size_t votes = 0, count = 0;
        for (const sot_text_line *other = line; other < end; other++) {
            const sot_cell_counts *a = &line->counts, *b = &other->counts;
            if (b->has_figures && (with_empty ? a->cells == b->cells : a->width == b->width)) {
                votes += b->words ? 2 : 3; /* a line with words may be a title */
                count++;
            }
        }
        if (votes > most_votes) {
            most_votes = votes;
            typical = line;
            *alike = count;
        }
    }
    return typical;
}
