#include "formats/text/cells.h"

#include <string.h>

/* No-break, narrow and zero-width spaces, and a stray byte-order mark. */
static const char *const wide_spaces[] = {"\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x8b",
                                          "\xef\xbb\xbf"};

static size_t space_length(sot_span text, bool at_end)
{
    if (text.start == text.end)
        return 0;
    const unsigned char outer = (unsigned char)(at_end ? text.end[-1] : *text.start);
    if (outer < 0x80)
        return outer == ' ' || outer == '\t' || outer == 0x1a;
    for (size_t i = 0; i < sizeof wide_spaces / sizeof *wide_spaces; i++) {
        const size_t length = strlen(wide_spaces[i]);
        if (length <= sot_span_length(text) &&
            memcmp(at_end ? text.end - length : text.start, wide_spaces[i], length) == 0)
            return length;
    }
    return 0;
}

sot_span sot_trim(sot_span text)
{
    for (size_t length = 1; length > 0; text.start += length)
        length = space_length(text, false);
    for (size_t length = 1; length > 0; text.end -= length)
        length = space_length(text, true);
    return text;
}

bool sot_is_missing(sot_span text)
{
    static const char *const words[] = {
        "NA",    "N/A",     "n.a.",    "<NA>",   "null",  "None",   "missing",
        "?",     "-",       "--",      ".",      "\\N",   "#N/A",   "#NV",
        "#NUM!", "#DIV/0!", "#VALUE!", "#NULL!", "#REF!", "#NAME?", NULL};
    return sot_span_is_among(text, words);
}

/* Inside quotes, two quotes stand for one. */
static const char *closing_quote(const char *text, const char *end)
{
    for (;; text += 2) {
        text = memchr(text, '"', (size_t)(end - text));
        if (!text || text[1] != '"')
            return text;
    }
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

/* As in "1 2 # remark", but not in the label "Flat #5". */
static bool starts_remark(const sot_cells *cells, const char *at)
{
    if (*at != '#' || at - cells->start < 2 || !is_blank(at[-1]))
        return false;
    return at + 1 == cells->end || is_blank(at[1]) || (at[-2] >= '0' && at[-2] <= '9');
}

bool sot_next_cell(sot_cells *cells, sot_cell *cell)
{
    *cell = (sot_cell){.text = {cells->end, cells->end}};
    if (!cells->next)
        return false;
    const char separator = cells->separator;
    const char *start = sot_skip_blanks(cells->next, separator), *stop = start;
    const char *quote = *start == '"' ? closing_quote(start + 1, cells->end) : NULL;
    if (quote && sot_end_cell(cells, quote + 1)) {
        *cell = (sot_cell){sot_trim((sot_span){start + 1, quote}), true};
        return true;
    }
    while (stop < cells->end && *stop != separator && !(separator == SOT_SPACES && *stop == '\t') &&
           !starts_remark(cells, stop))
        stop++;
    if (!sot_end_cell(cells, stop))
        cells->next = NULL;
    cell->text = sot_trim((sot_span){start, stop});
    return separator != SOT_SPACES || stop > start;
}
