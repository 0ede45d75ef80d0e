#include "formats/text/molecules.h"

#include "formats/reader.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* More atoms tell a type from a coordinate more surely, and delay the first. */
enum { SURVEYED_ATOMS = 256 };

enum { AT_START, AT_TITLE, AT_COUNT, AMONG_ATOMS };

/* The first frame's columns serve for all. */
static sot_status adopt_columns(sot_sifter *self, const sot_stated_columns *columns)
{
    if (!columns->places[0] && !self->is_chosen)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "line %" PRIu64 " names no positions among its columns: choose them "
                        "with " SOT_COLUMN_FLAGS,
                        self->cursor.number);
    if (!self->columns.count)
        self->columns = *columns;
    if (memcmp(self->columns.places, columns->places, sizeof columns->places) != 0)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "line %" PRIu64 " has the positions in other columns than the first frame",
                        self->cursor.number);
    return SOT_OK;
}

/* The value of extended XYZ's key, as in species:S:1:pos:R:3; else a span that starts at NULL. */
static sot_span find_properties(sot_span title)
{
    static const char *const key[] = {"Properties", NULL};
    bool is_quoted = false;
    const char *word = title.start;
    for (const char *at = title.start; at < title.end; at++) {
        is_quoted ^= *at == '"' && (at == title.start || at[-1] != '\\');
        if (at > title.start && strchr(" \t", at[-1]) && !strchr(" \t=", *at))
            word = at;
        if (is_quoted || *at != '=' || !sot_span_is_among(sot_trim((sot_span){word, at}), key))
            continue;
        const char *start = at + 1 + strspn(at + 1, " \t\"'");
        const sot_span value = {start, start + strcspn(start, " \t\"'\r\n")};
        return sot_span_holds(value, ':') ? value : (sot_span){0};
    }
    return (sot_span){0};
}

static sot_span take_part(sot_span *text)
{
    const char *colon = memchr(text->start, ':', sot_span_length(*text));
    const sot_span part = {text->start, colon ? colon : text->end};
    text->start = colon ? colon + 1 : text->end;
    return part;
}

static sot_status take_properties(sot_sifter *self, sot_span list)
{
    static const char *const positions[] = {"pos", "position", "positions", NULL};
    sot_stated_columns columns = {0};
    while (list.start < list.end) {
        const sot_span name = take_part(&list), type = take_part(&list), size = take_part(&list);
        const size_t count = sot_is_plain_count(size) ? strtoull(size.start, NULL, 10) : 0;
        if (sot_span_length(type) != 1 || count == 0 || count > SOT_NAMES_BYTES)
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "line %" PRIu64 ": the property \"%s\" is not NAME:TYPE:COLUMNS",
                            self->cursor.number, sot_excerpt_of(name).text);
        const bool is_position = count <= 3 && sot_span_is_among(name, positions);
        if (is_position)
            memset(columns.places, 0, sizeof columns.places);
        for (size_t k = 0; k < count; k++) {
            char text[sizeof(sot_excerpt) + 24];
            if (is_position)
                snprintf(text, sizeof text, "%c", "xyz"[k]);
            else if (count > 1)
                snprintf(text, sizeof text, "%s.%zu", sot_excerpt_of(name).text, k + 1);
            sot_state_column(&columns, is_position || count > 1 ? sot_span_of(text) : name, "");
        }
    }
    return adopt_columns(self, &columns);
}

static bool is_title(sot_span line)
{
    const sot_cell_counts counts = sot_count_cells(line, SOT_SPACES);
    return counts.numbers < 3 || counts.words > 0;
}

/* Each frame is a count, a title and its atoms. A cloud from a scanner may lack the title. */
sot_status sot_judge_xyz(sot_sifter *self, sot_span line, bool *is_point)
{
    if (self->stage == AT_TITLE) {
        self->stage = AMONG_ATOMS;
        *is_point = !self->has_titles && !is_title(line) && sot_takes_point(self, line);
        const sot_span properties = find_properties(line);
        return properties.start && !self->is_of_1_1 ? take_properties(self, properties) : SOT_OK;
    }
    *is_point = sot_takes_point(self, line);
    if (*is_point || sot_line_is_empty(line))
        return SOT_OK;
    if (sot_count_cells(line, SOT_SPACES).width > 1)
        return sot_refuse_surplus_point(self);
    self->stage = AT_TITLE;
    return sot_take_count(self, &line, &self->owed);
}

/* In a table, that is a missing value. */
static bool is_sodium(sot_span cell)
{
    return sot_span_length(cell) == 2 && memcmp(cell.start, "Na", 2) == 0;
}

/* Places the coordinates after an atom's symbol or type, if it has one. */
static void place_coordinates(sot_span atom, bool may_be_typed, size_t places[3])
{
    char separator = SOT_SPACES;
    for (const char *other = ",;"; *other; other++)
        if (sot_count_cells(atom, *other).score > sot_count_cells(atom, separator).score)
            separator = *other;
    sot_cells cells = sot_cells_of(atom, separator);
    sot_cell first, cell;
    sot_next_cell(&cells, &first);
    size_t found = 0;
    for (size_t place = 2; found < 3 && sot_next_cell(&cells, &cell); place++) {
        const sot_cell_kind kind = sot_meaning_of(cell.text).kind;
        if (kind != SOT_CELL_WORD && kind != SOT_CELL_EMPTY && (found || !is_sodium(cell.text)))
            places[found++] = place;
    }
    const bool has_symbol =
        sot_meaning_of(first.text).kind == SOT_CELL_WORD || is_sodium(first.text) ||
        (found == 3 && sot_span_is_among(first.text, (const char *[]){"NA", NULL}));
    if (!has_symbol && !(may_be_typed && found == 3))
        memset(places, 0, 3 * sizeof *places);
}

static bool starts_with_count(sot_span line)
{
    line = sot_trim(line);
    const sot_span first = {line.start, line.start + strcspn(line.start, " \t,;\r\n")};
    return sot_is_plain_count(first) &&
           (*first.end != ',' || sot_count_cells(line, SOT_SPACES).numbers < 3 ||
            first.end[1] == ' '); /* or else that comma is a decimal mark */
}

sot_status sot_survey_xyz(sot_sifter *self, sot_bytes *bytes, sot_line_cursor cursor,
                          uint64_t count)
{
    const size_t atoms = sot_min_size(count, SURVEYED_ATOMS);
    sot_span line;
    SOT_TRY(sot_next_line(bytes, &cursor, true, &line));
    if (!line.start || find_properties(line).start)
        return SOT_OK;
    const size_t title_width = sot_count_cells(line, SOT_SPACES).width;
    const bool is_wordy = is_title(line);
    size_t places[3] = {0};
    bool may_be_typed = true;
    for (size_t seen = 0; seen < atoms && may_be_typed && cursor.offset < SOT_MAX_LINE_BYTES;) {
        SOT_TRY(sot_next_line(bytes, &cursor, true, &line));
        if (!line.start)
            break;
        if (sot_line_is_empty(line))
            continue;
        /* A title may be numbers alone, such as the sides of a box. */
        const size_t width = sot_count_cells(line, SOT_SPACES).width;
        self->has_titles |= seen++ == 0 && width > 3 && (is_wordy || width != title_width);
        may_be_typed = (is_wordy || self->has_titles) && starts_with_count(line);
        memset(places, 0, sizeof places);
        place_coordinates(line, may_be_typed, places);
    }
    memcpy(self->columns.places, places, sizeof places);
    return SOT_OK;
}

/* Of the kinds of position, those in the box's own units are preferred. */
static sot_status take_atom_columns(sot_sifter *self, sot_span names)
{
    static const char *const kinds[] = {"", "u", "s", "su"};
    sot_stated_columns columns = {0};
    size_t kind = 0;
    for (; kind < SOT_COUNT_OF(kinds) && !columns.places[0]; kind++) {
        columns = (sot_stated_columns){0};
        for (sot_span rest = sot_trim(names); rest.start < rest.end;)
            sot_state_column(&columns, sot_take_word(&rest), kinds[kind]);
    }
    if (*kinds[kind - 1] == 's' && !self->is_chosen)
        self->caveat = "its positions are scaled, and are read as fractions of the box; for "
                       "lengths, dump x y z, or use dump_modify scale no";
    return adopt_columns(self, &columns);
}

/* Each frame is a series of items, of which the last holds the atoms. */
sot_status sot_judge_lammps(sot_sifter *self, sot_span line, bool *is_point)
{
    const sot_span item = sot_after_word(line, "ITEM:");
    if (item.start) {
        SOT_TRY(sot_check_none_owed(self));
        const sot_span names = sot_after_word(item, "ATOMS");
        const sot_span counted = sot_after_word(item, "NUMBER OF");
        if (counted.start && !sot_after_word(counted, "ATOMS").start)
            return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 ": this dump holds no atoms, but%s",
                            self->cursor.number, sot_excerpt_of(counted).text);
        self->stage = names.start ? AMONG_ATOMS : counted.start ? AT_COUNT : AT_START;
        self->owed = names.start ? self->pending : 0;
        return names.start ? take_atom_columns(self, names) : SOT_OK;
    }
    if (self->stage == AT_START || sot_line_is_empty(line))
        return SOT_OK;
    if (self->stage == AT_COUNT)
        return sot_take_count(self, &line, &self->pending);
    *is_point = sot_takes_point(self, line);
    return *is_point ? SOT_OK : sot_refuse_surplus_point(self);
}
