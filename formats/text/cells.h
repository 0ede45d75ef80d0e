/* The cells of a line. */
#ifndef SOT_FORMATS_TEXT_CELLS_H
#define SOT_FORMATS_TEXT_CELLS_H

#include "formats/span.h"

/* As a separator, it stands for any run of spaces and tabs. */
enum { SOT_SPACES = ' ' };

typedef struct sot_cells {
    const char *next; /* NULL after the last cell */
    const char *start, *end;
    char separator;
} sot_cells;

typedef struct sot_cell {
    sot_span text; /* without its quotes and padding */
    bool is_quoted;
} sot_cell;

static inline sot_cells sot_cells_of(sot_span line, char separator)
{
    return (sot_cells){line.start, line.start, line.end, separator};
}

static inline const char *sot_skip_blanks(const char *text, char separator)
{
    while (*text == ' ' || (*text == '\t' && separator != '\t'))
        text++;
    return text;
}

/* Moves on if a cell can end at `stop`. */
static inline bool sot_end_cell(sot_cells *cells, const char *stop)
{
    const char *next = sot_skip_blanks(stop, cells->separator);
    if (next == cells->end)
        cells->next = NULL;
    else if (*next == cells->separator)
        cells->next = next + 1;
    else if (cells->separator == SOT_SPACES && next > stop)
        cells->next = next;
    else
        return false;
    return true;
}

/* Past the last, returns false and an empty cell. */
bool sot_next_cell(sot_cells *cells, sot_cell *cell);

/* Drops spaces, visible or not, from both ends. */
sot_span sot_trim(sot_span text);

/* NA and its like. */
bool sot_is_missing(sot_span text);

#endif
