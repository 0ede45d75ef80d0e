/* The first lines of a text, from which its dialect and layout are inferred. */
#ifndef SOT_FORMATS_TEXT_PREVIEW_H
#define SOT_FORMATS_TEXT_PREVIEW_H

#include "formats/text/cells.h"
#include "formats/text/lines.h"
#include "formats/text/meaning.h"

/* What a line holds when it is split at one separator. */
typedef struct sot_cell_counts {
    size_t cells;
    size_t width;   /* cells up to the last that is not empty */
    size_t numbers; /* garbled ones too */
    size_t words;
    size_t score;     /* how well the separator sets its digits apart as numbers */
    bool has_figures; /* numbers, or holes in place of them */
} sot_cell_counts;

typedef struct sot_text_line {
    sot_span text;
    sot_span comment; /* the last one above it, without its # */
    uint64_t number;
    sot_line_cursor before;
    sot_cell_counts counts;
} sot_text_line;

/* Blank lines and comments are left out. */
typedef struct sot_preview {
    sot_text_line *lines;
    size_t count;
    bool is_all; /* no more lines follow, or may be held */
} sot_preview;

/* Holds `wanted` lines, or fewer if they are long. Consumes no bytes. Starts zeroed. */
sot_status sot_preview_extend(sot_preview *preview, sot_bytes *bytes, size_t wanted);
void sot_preview_free(sot_preview *preview);

sot_cell_counts sot_count_cells(sot_span line, char separator);
void sot_preview_split(sot_preview *preview, char separator);

/* The nearest line above without figures, or NULL. */
const sot_text_line *sot_words_above(const sot_preview *preview, const sot_text_line *line);

/* Among the lines with figures, the first with the commonest width, or if `with_empty` the
 * commonest number of cells; NULL if there is none. `alike` gets the number of such lines. */
const sot_text_line *sot_typical_line(const sot_preview *preview, bool with_empty, size_t *alike);

#endif
