/* Rows of text. The first lines decide how they are read, and every later line must agree. */
#include "formats/columns.h"
#include "formats/decimal.h"
#include "formats/limits.h"
#include "formats/text/header.h"
#include "formats/text/point_lines.h"
#include "formats/text/warm_up.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* More lines settle the dialect more surely, and delay the first row. A pipe may be slow, so it is
 * judged by fewer, unless they leave doubt. */
enum { FILE_PREVIEW = 256, PIPE_PREVIEW = 4 };

typedef struct text {
    sot_line_cursor cursor;
    uint64_t row; /* the one being read, from 0 */
    char separator, mark;
    size_t width;
    int32_t *roles;
    uint64_t typical_line;
    bool starts_with_word;                            /* as the rows of a word-vector file do */
    uint64_t totals, last_total_row, last_total_line; /* labels such as "Total" */
} text;

static sot_status refuse_cell(const sot_reader *reader, size_t column, sot_span cell,
                              const char *fault)
{
    const text *self = reader->state;
    return SOT_FAIL(SOT_ERROR_INPUT, "line %" PRIu64 " (row %" PRIu64 "), column %zu: \"%s\" %s",
                    self->cursor.number, self->row + 1, column + 1, sot_excerpt_of(cell).text,
                    fault);
}

static sot_status refuse_width(const text *self, sot_span line)
{
    const size_t width = sot_count_cells(line, self->separator).width;
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "line %" PRIu64 " (row %" PRIu64 ") has %zu column%s, but line %" PRIu64
                    " has %zu: \"%s\"",
                    self->cursor.number, self->row + 1, width, width == 1 ? "" : "s",
                    self->typical_line, self->width, sot_excerpt_of(line).text);
}

/* Returns NULL, or why the number cannot be read with the file's decimal mark. */
static const char *apply_mark(const sot_reader *reader, sot_meaning meaning, double *value)
{
    text *self = reader->state;
    if (!self->mark && !(meaning.is_doubtful && meaning.mark == ','))
        self->mark = meaning.mark;
    *value = meaning.value;
    if (!meaning.mark || meaning.mark == self->mark)
        return NULL;
    *value = meaning.value_in_thousands;
    if (reader->options.decimal)
        return meaning.is_doubtful ? NULL : "does not have the mark that ⟦decimal⟧ gives";
    if (meaning.is_doubtful)
        return "is ambiguous: give the decimal mark with ⟦decimal=,⟧ or ⟦decimal=.⟧ and the other "
               "mark will separate thousands";
    return "does not have the decimal mark of the other numbers: use one mark, which ⟦decimal⟧ can "
           "give";
}

/* Returns NULL, or what is wrong with the cell. */
static const char *read_cell(const sot_reader *reader, sot_span cell, size_t place, double *value)
{
    const text *self = reader->state;
    const sot_meaning meaning = sot_meaning_of(cell);
    *value = meaning.kind == SOT_CELL_NUMBER ? meaning.value : NAN;
    if (reader->has_chain && place + 1 == reader->columns && meaning.kind == SOT_CELL_WORD)
        *value = (double)sot_hash_name(cell);
    const bool is_extra = place + reader->has_chain + reader->has_log_weight >= reader->columns;
    if (is_extra && (meaning.kind != SOT_CELL_NUMBER || !isfinite(*value))) {
        sot_tame_extra(reader, reader->columns, place, value);
        if (isfinite(*value))
            return NULL;
    }
    if (meaning.kind == SOT_CELL_EMPTY)
        return "is empty: fill it in, or choose other columns with " SOT_COLUMN_FLAGS;
    if (meaning.kind == SOT_CELL_MISSING)
        return "is a missing value: fill it in, or choose other columns with " SOT_COLUMN_FLAGS;
    if (meaning.kind != SOT_CELL_NUMBER && self->row == 0)
        return "is not a number: correct it, choose other columns with " SOT_COLUMN_FLAGS ", or, "
               "if the line names the columns, give " SOT_HEADER_FLAGS " yes";
    if (meaning.kind != SOT_CELL_NUMBER)
        return "is not a number: correct it, or choose other columns with " SOT_COLUMN_FLAGS;
    const char *fault = apply_mark(reader, meaning, value);
    if (fault || reader->keeps_unfit)
        return fault;
    if (isnan(*value))
        return "is a missing value (NaN): fill it in, or choose other columns "
               "with " SOT_COLUMN_FLAGS;
    return sot_fault_of(reader->content, *value);
}

/* The usual case: a finite number, perhaps in quotes, and then the separator. */
static inline bool read_plain_cell(sot_cells *cells, char mark, double *value)
{
    const char *start = sot_skip_blanks(cells->next, cells->separator);
    const bool is_quoted = *start == '"';
    if (mark == cells->separator && !is_quoted)
        mark = 0;
    const char *stop = sot_scan_decimal(start + is_quoted, mark, value);
    return stop && (!is_quoted || *stop++ == '"') && isfinite(*value) && sot_end_cell(cells, stop);
}

/* A leading label may be several words, as "New York" is. */
static void skip_further_words(sot_cells *cells)
{
    sot_cell cell;
    double number = 0;
    for (sot_cells ahead = *cells; ahead.next; *cells = ahead) {
        if (read_plain_cell(&ahead, '.', &number) || !sot_next_cell(&ahead, &cell) ||
            sot_meaning_of(cell.text).kind != SOT_CELL_WORD)
            return;
    }
}

static void note_label(text *self, sot_span label)
{
    static const char *const summaries[] = {"total", "totals", "grand total", "sum", NULL};
    if (!self->starts_with_word && sot_span_is_among(label, summaries)) {
        self->totals++;
        self->last_total_row = self->row;
        self->last_total_line = self->cursor.number;
    }
}

/* A spreadsheet's closing sum looks like any other labelled row. */
static sot_status check_last_row(const sot_reader *reader)
{
    const text *self = reader->state;
    if (self->totals != 1 || self->last_total_row + 1 != self->row || reader->options.columns)
        return SOT_OK;
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "line %" PRIu64 " is labelled as a total: remove it, or keep it by choosing "
                    "columns with " SOT_COLUMN_FLAGS,
                    self->last_total_line);
}

static sot_status read_row(const sot_reader *reader, sot_span line, double *point)
{
    text *self = reader->state;
    const bool any_finite_fits = sot_any_finite_fits(reader->content);
    sot_cells cells = sot_cells_of(line, self->separator);
    sot_cell cell;
    for (size_t k = 0; k < self->width; k++) {
        const int32_t role = self->roles[k];
        if (role >= 0 && cells.next && any_finite_fits &&
            read_plain_cell(&cells, self->mark, &point[role]))
            continue;
        if (!sot_next_cell(&cells, &cell))
            return refuse_width(self, line);
        const char *fault =
            role >= 0 ? read_cell(reader, cell.text, (size_t)role, &point[role]) : NULL;
        if (role == SOT_COLUMN_BLANK && sot_span_length(cell.text) > 0)
            fault = "is in a column that is empty above: fill that in, or choose columns "
                    "with " SOT_COLUMN_FLAGS;
        if (fault)
            return refuse_cell(reader, k, cell.text, fault);
        if (role == SOT_COLUMN_SKIPPED)
            note_label(self, cell.text);
        if (k == 0 && self->starts_with_word)
            skip_further_words(&cells);
    }
    while (cells.next && sot_next_cell(&cells, &cell))
        if (sot_span_length(cell.text) > 0)
            return refuse_width(self, line);
    return SOT_OK;
}

static bool holds_row(const text *self, sot_span line)
{
    if ((*line.start >= '0' && *line.start <= '9') || *line.start == '-')
        return true;
    if (!sot_line_is_comment(line))
        return !sot_line_is_blank(line);
    if (!self->starts_with_word)
        return false;
    const sot_cell_counts counts =
        sot_count_cells(line, self->separator); /* a word may start with # */
    return counts.width == self->width && counts.numbers + 1 == self->width;
}

static sot_status read_rows(sot_reader *reader, size_t capacity, double *values, size_t *count)
{
    text *self = reader->state;
    sot_bytes *bytes = reader->bytes;
    while (*count < capacity) {
        bytes->next += self->cursor.offset;
        self->cursor.offset = 0;
        sot_span line;
        SOT_TRY(sot_next_line(bytes, &self->cursor, *count == 0, &line));
        if (!line.start)
            return *count == 0 ? check_last_row(reader) : SOT_OK;
        if (!holds_row(self, line))
            continue;
        SOT_TRY(read_row(reader, line, values + *count * reader->columns));
        if (!*line.end && (bytes->is_live || strcmp(reader->name, sot_input_name("-")) == 0))
            sot_reader_notify(reader, "line %" PRIu64 ", the last, has no end, and may be cut off",
                              self->cursor.number);
        self->row++;
        ++*count;
    }
    return SOT_OK;
}

static sot_status refuse_wordy(const sot_preview *preview)
{
    if (preview->count == 0)
        return sot_refuse_empty();
    const sot_text_line *last = &preview->lines[preview->count - 1];
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "there are no rows of numbers up to line %" PRIu64 ", which is \"%s\"",
                    last->number, sot_excerpt_of(last->text).text);
}

/* Looks at more and more lines, until enough of them agree. */
static sot_status survey(sot_reader *reader, sot_preview *preview, sot_dialect *dialect)
{
    size_t wanted = reader->bytes->is_live ? PIPE_PREVIEW : FILE_PREVIEW;
    for (;; wanted *= 2) {
        SOT_TRY(sot_preview_extend(preview, reader->bytes, wanted));
        const sot_status status = sot_find_dialect(reader, preview, dialect);
        size_t alike = 0;
        const sot_text_line *typical = sot_typical_line(preview, false, &alike);
        const bool is_last = preview->is_all || wanted >= SOT_MAX_PREAMBLE_LINES;
        if (status != SOT_OK && (is_last || wanted >= FILE_PREVIEW))
            return status;
        if (status == SOT_OK && (is_last || (alike >= PIPE_PREVIEW && 2 * alike > preview->count)))
            return typical ? SOT_OK : refuse_wordy(preview);
    }
}

static sot_status lay_out(sot_reader *reader, sot_preview *preview, sot_pool *scratch)
{
    sot_dialect dialect;
    SOT_TRY(survey(reader, preview, &dialect));
    if (dialect.caveat)
        sot_reader_notify(reader, "%s", dialect.caveat);
    sot_table table;
    SOT_TRY(sot_find_table(reader, preview, dialect.separator, scratch, &table));
    text *self = reader->state = SOT_NEW(&reader->pool, text, 1);
    int32_t *roles = SOT_NEW(&reader->pool, int32_t, table.width);
    SOT_TRY(sot_pool_status(&reader->pool));
    SOT_TRY(sot_assign_text_roles(&table, scratch, roles, &reader->columns));
    *self = (text){
        .cursor = table.first->before,
        .separator = dialect.separator,
        .mark = dialect.mark,
        .width = table.width,
        .roles = roles,
        .typical_line = table.typical->number,
        .starts_with_word =
            dialect.separator == SOT_SPACES && table.width > 1 &&
            (roles[0] < 0 || (reader->has_chain && (size_t)roles[0] + 1 == reader->columns)) &&
            sot_column_is_label(&table, 0) && table.tallies[1].words == 0};
    return sot_find_warm_up(reader, self->cursor);
}

sot_status sot_open_text(sot_reader *reader)
{
    static const sot_format format = {.read = read_rows};
    reader->format = &format;
    reader->is_text = reader->chooses_columns = true;
    SOT_TRY(sot_bytes_decode_text(&reader->bytes));
    const sot_read_options given = reader->options; /* which serve the next file too */
    SOT_TRY(sot_keep_point_lines(reader));
    sot_preview preview = {0};
    sot_pool scratch = {0};
    const sot_status status = lay_out(reader, &preview, &scratch);
    reader->options = given;
    sot_pool_free(&scratch);
    sot_preview_free(&preview);
    return status;
}
