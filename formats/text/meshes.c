#include "formats/text/meshes.h"

#include "formats/reader.h"

#include <inttypes.h>
#include <string.h>

sot_status sot_judge_obj(sot_sifter *self, sot_span line, bool *is_point)
{
    (void)self;
    *is_point = sot_after_word(line, "v").start;
    return SOT_OK;
}

enum { OFF_START, OFF_DIMENSION, OFF_AFTER_LONE_NUMBER, OFF_COUNTS, OFF_VERTICES };

/* How many whole numbers start the text; `has_others` tells whether other numbers follow. */
static size_t count_counts(sot_span text, bool *has_others)
{
    size_t counts = 0;
    sot_span word = sot_take_word(&text);
    for (; sot_is_plain_count(word); word = sot_take_word(&text))
        counts++;
    *has_others = sot_meaning_of(word).kind == SOT_CELL_NUMBER;
    return counts;
}

/* Geomview's is [ST][C][N][4][n]OFF. Qhull has none, and starts with the dimension. */
static sot_status take_keyword(sot_sifter *self, sot_span *line)
{
    const char *word = memmem(line->start, sot_span_length(*line), "OFF", 3);
    self->stage = OFF_COUNTS;
    if (word) {
        const sot_span prefix = {line->start, self->is_of_1_1 ? line->start : word};
        self->is_homogeneous = sot_span_holds(prefix, '4');
        self->stage = prefix.end > prefix.start && word[-1] == 'n' ? OFF_DIMENSION : OFF_COUNTS;
        line->start = word + 3;
        if (sot_after_word(*line, "BINARY").start)
            return SOT_FAIL(SOT_ERROR_INPUT, "this is a binary OFF file: save it as text");
        return SOT_OK;
    }
    bool has_others = false;
    if (self->is_of_1_1 || count_counts(*line, &has_others) != 1 || has_others)
        return SOT_OK;
    self->stage = OFF_AFTER_LONE_NUMBER;
    SOT_TRY(sot_take_count(self, line, &self->owed));
    line->start = line->end;
    return SOT_OK;
}

static sot_status set_dimension(sot_sifter *self, uint64_t dim)
{
    if (dim == 0 || dim > SOT_MAX_COLUMNS)
        return SOT_FAIL(SOT_ERROR_INPUT, "the OFF file gives its dimension as %" PRIu64, dim);
    self->dim = dim;
    self->stage = OFF_COUNTS;
    return SOT_OK;
}

static sot_status check_vertex(sot_sifter *self, sot_span line)
{
    if (self->is_chosen || !(self->dim != 3 || self->has_exact_width || self->is_homogeneous))
        return SOT_OK;
    sot_cells cells = sot_cells_of(line, SOT_SPACES);
    sot_cell cell;
    size_t width = 0;
    while (sot_next_cell(&cells, &cell) && width < self->dim)
        width++;
    if (width < self->dim || (self->has_exact_width && sot_span_length(cell.text) > 0))
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "line %" PRIu64 " is not a point of dimension %zu, as the header has it",
                        self->cursor.number, self->dim);
    if (self->is_homogeneous && sot_meaning_of(cell.text).value != 1)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "line %" PRIu64 " has a homogeneous coordinate other than 1: divide by it, "
                        "or choose columns with " SOT_COLUMN_FLAGS,
                        self->cursor.number);
    if (self->has_exact_width && sot_after_word(line, "-10.101").start)
        self->caveat = "reading -10.101 as a number, though Qhull marks a vertex at infinity so";
    return SOT_OK;
}

/* The keyword, the dimension and the counts may share lines. */
sot_status sot_judge_off(sot_sifter *self, sot_span line, bool *is_point)
{
    bool has_others = false;
    if (self->stage == OFF_START && !sot_line_is_empty(line))
        SOT_TRY(take_keyword(self, &line));
    if (self->stage == OFF_DIMENSION && !sot_line_is_empty(line)) {
        SOT_TRY(sot_take_count(self, &line, &self->pending));
        SOT_TRY(set_dimension(self, self->pending));
    }
    if (sot_line_is_empty(line))
        return SOT_OK;
    if (self->stage == OFF_AFTER_LONE_NUMBER) { /* a count, unless counts follow */
        self->stage = OFF_VERTICES;
        self->has_exact_width =
            count_counts(line, &has_others) > 0 && !has_others && !sot_after_word(line, "0").start;
        if (self->has_exact_width)
            SOT_TRY(set_dimension(self, self->owed));
    }
    if (self->stage == OFF_COUNTS) {
        /* Stella's 4OFF has four true coordinates, and counts its cells too. */
        if (self->is_homogeneous && count_counts(line, &has_others) == 4) {
            self->is_homogeneous = false;
            self->dim++;
        }
        self->stage = OFF_VERTICES;
        return sot_take_count(self, &line, &self->owed);
    }
    *is_point = sot_takes_point(self, line);
    return *is_point ? check_vertex(self, line) : SOT_OK;
}

enum { PLY_BEFORE_VERTEX, PLY_IN_VERTEX, PLY_AFTER_LIST, PLY_AFTER_VERTEX, PLY_BODY };

static sot_status take_element(sot_sifter *self, sot_span element)
{
    if (self->stage != PLY_BEFORE_VERTEX) {
        self->stage = PLY_AFTER_VERTEX;
        return SOT_OK;
    }
    if (!sot_span_is_among(sot_take_word(&element), (const char *[]){"vertex", NULL}))
        return sot_take_count(self, &element, &self->pending);
    self->stage = PLY_IN_VERTEX;
    return sot_take_count(self, &element, &self->owed);
}

static sot_status take_property(sot_sifter *self, sot_span property)
{
    const bool is_list = sot_after_word(property, "list").start;
    sot_take_word(&property);
    const sot_span name = sot_take_word(&property);
    if (self->stage == PLY_BEFORE_VERTEX) { /* an element without properties has no lines */
        self->ahead += self->pending;
        self->pending = 0;
    } else if (self->stage == PLY_IN_VERTEX && is_list) {
        self->stage = PLY_AFTER_LIST;
        self->columns.has_more = true;
    } else if (self->stage == PLY_IN_VERTEX) {
        sot_state_column(&self->columns, name, "");
    } else if (self->stage == PLY_AFTER_LIST && !self->is_chosen && !self->is_of_1_1 &&
               sot_span_is_among(name, (const char *[]){"x", "y", "z", NULL})) {
        return SOT_FAIL(SOT_ERROR_INPUT, "a list comes before the coordinates of its vertices: "
                                         "choose columns with " SOT_COLUMN_FLAGS);
    }
    return SOT_OK;
}

sot_status sot_judge_ply(sot_sifter *self, sot_span line, bool *is_point)
{
    if (self->stage == PLY_BODY) {
        if (self->ahead > 0)
            self->ahead -= !sot_line_is_empty(line);
        else
            *is_point = sot_takes_point(self, line);
        return SOT_OK;
    }
    const sot_span format = sot_after_word(line, "format");
    const sot_span element = sot_after_word(line, "element");
    const sot_span property = sot_after_word(line, "property");
    if (format.start && !sot_after_word(format, "ascii").start)
        return SOT_FAIL(SOT_ERROR_INPUT, "this is a binary PLY file: save it as ASCII PLY or OBJ");
    if (element.start)
        return take_element(self, element);
    if (property.start)
        return take_property(self, property);
    if (!sot_after_word(line, "end_header").start)
        return SOT_OK;
    if (self->stage == PLY_BEFORE_VERTEX)
        return SOT_FAIL(SOT_ERROR_INPUT, "the PLY file has no element \"vertex\"");
    if (!self->columns.places[0] && !self->is_chosen)
        self->caveat = "no property of its vertices is named x, so the first three are read";
    self->stage = PLY_BODY;
    return SOT_OK;
}

/* A field of several numbers moves those after it. */
static sot_status widen_fields(sot_sifter *self, sot_span counts)
{
    sot_stated_columns *columns = &self->columns;
    size_t places[3] = {0}, width = 0;
    for (size_t field = 1; field <= columns->count; field++) {
        uint64_t count = 0;
        SOT_TRY(sot_take_count(self, &counts, &count));
        for (size_t axis = 0; axis < SOT_COUNT_OF(places); axis++)
            places[axis] = columns->places[axis] == field ? width + 1 : places[axis];
        width += sot_min_size(count, SOT_MAX_COLUMNS);
    }
    memcpy(columns->places, places, sizeof places);
    columns->has_more = width > columns->count;
    return SOT_OK;
}

sot_status sot_judge_pcd(sot_sifter *self, sot_span line, bool *is_point)
{
    enum { IN_HEADER, IN_BODY };
    if (self->stage == IN_BODY) {
        *is_point = sot_takes_point(self, line);
        return *is_point || sot_line_is_empty(line) ? SOT_OK : sot_refuse_surplus_point(self);
    }
    sot_span fields = sot_after_word(line, "FIELDS"), points = sot_after_word(line, "POINTS");
    const sot_span counts = sot_after_word(line, "COUNT"), data = sot_after_word(line, "DATA");
    while (fields.start < fields.end)
        sot_state_column(&self->columns, sot_take_word(&fields), "");
    if (counts.start)
        return widen_fields(self, counts);
    if (points.start)
        return sot_take_count(self, &points, &self->owed);
    if (!data.start)
        return SOT_OK;
    if (!sot_after_word(data, "ascii").start)
        return SOT_FAIL(SOT_ERROR_INPUT, "this is a binary PCD file: save it as ASCII");
    if (!self->columns.places[0] && !self->is_chosen)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "none of its fields is named x: choose columns with " SOT_COLUMN_FLAGS);
    self->stage = IN_BODY;
    return SOT_OK;
}
